"""Where the result of a run goes, what it is called, and where its layers' copies are kept."""

from __future__ import annotations

import contextlib
import itertools
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import QStandardPaths

from .catalogue import Option
from .result import Result
from .text import column_in_words

READING = ("Survey", "Positions", "Catches", "Effort", "Strata", "Doubts")
"""The topics of the options that say how a survey is read."""
MOST_NAMED = 3
LONGEST_NAME = 70
"""Windows allows 260 characters for a whole path."""
_CHOSEN_HOME, _COPIES = "geofish/results", "geofish inputs"
_POLYGONS, _LIMIT = "share in polygons", "share beyond 200 miles"


def results_home() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    usual = Path(QgsProject.instance().homePath() or documents) / "geofish results"
    chosen = QgsSettings().value(_CHOSEN_HOME, "", str)
    # The folder that was last chosen may have moved with its project.
    return Path(chosen) if chosen and Path(chosen).is_dir() else usual


def remember_home(folder: Path) -> None:
    QgsSettings().setValue(_CHOSEN_HOME, str(folder))


def numbered(first: str, later: str) -> Iterator[str]:
    """Give names to try in turn. The `later` ones end in a number, from 2."""
    return itertools.chain([first], (f"{later}{count}" for count in itertools.count(2)))


def unused_folder(analysis: str, settings: Sequence[str]) -> Path:
    """Name a run by as many of its settings as fit, as in "density, cod, FALL, knots 60"."""
    name = analysis
    for setting in settings:
        safe = re.sub(r"[^\w =+()-]+", " ", re.sub(r"(?<=\d)\.(?=\d)", "_", setting))
        safe = " ".join(safe.split())[:30].strip()
        if safe and len(f"{name}, {safe}") <= LONGEST_NAME:
            name += f", {safe}"
    folders = map(results_home().joinpath, numbered(name, f"{name}, run "))
    return next(folder for folder in folders if not folder.exists())


def inherited(earlier: Result) -> list[str]:
    """Give the words that a result passes on. An import's species are only those on offer."""
    if earlier.analysis != "tows":
        words = earlier.settings or [earlier.folder.name]
        return [word for word in words if word not in (_POLYGONS, _LIMIT)]
    if earlier.settings is None:
        return []
    # The dialog that named it gave conditions as a list, and years as text.
    keep, years = (earlier.summary["options"].get(name) for name in ("keep", "years"))
    return [*_conditions_in_words(keep or []), *([years] if years else [])]


def _conditions_in_words(conditions: list[str]) -> list[str]:
    parts = (text.partition("=") for text in conditions)
    return [
        values if values.isalpha() and "!" not in name else f"{name.replace('!', ' not')} {values}"
        for name, _, values in parts
    ]


def in_words(option: Option, value: Any) -> list[str]:
    """Give the words that a setting adds to the name of a run, if any."""
    kind, label = option.kind, option.label.lower()
    if option.name == "input":
        return [Path(value).stem] if kind in ("folder", "file") else []
    if kind == "conditions":
        return _conditions_in_words(value)
    if option.picks == "species":
        # As titles name it, so that a group of layers does not name it twice.
        names = value if isinstance(value, list) else value.split(",")
        if len(names) > MOST_NAMED:
            return [f"{len(names)} species"]
        return [name if name.isdigit() else column_in_words(name) for name in names]
    if option.picks == "years" or kind == "regions":
        return [" ".join(value) if isinstance(value, list) else value]
    if option.name == "split":
        return [_LIMIT if value == "200nm" else _POLYGONS]
    if kind == "column" and option.required:
        return [value]
    if option.topic in (*READING, "Computing") or str(value) == str(option.default):
        return []
    if kind == "file":
        return [Path(value).stem]
    if kind == "flag":
        return [label]
    if kind == "choice" or option.picks:
        return [str(value)]
    return [f"{label} {value}"] if kind in ("integer", "number", "text") else []


@contextlib.contextmanager
def folder_for_copies(out: Path) -> Iterator[Path]:
    """Name a folder for the copies of a run's layers, which its result will record as its input.

    Whoever writes there makes it. If the run fails, it is removed.
    """
    folder = out.parent / _COPIES / uuid.uuid4().hex[:8]
    try:
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            folder.parent.rmdir()
        raise


def copied_layers(result: Result) -> list[str]:
    """Name the layers that the result read copies of."""
    inputs = result.summary.get("run", {}).get("inputs", [])
    paths = [Path(each["path"]) for each in inputs if each["path"]]
    return [path.stem for path in paths if path.parent.parent.name == _COPIES]
