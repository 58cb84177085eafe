"""Telling the plugin about a run, in lines such as ``geofish:result {"folder": ...}``."""

import json
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from geofish.app.cli import Terminal
from geofish.core.errors import FitError, InputError, Question, spell
from geofish.core.events import Preview
from geofish.core.messages import AboutRows, Message, ranked
from geofish.core.staging import SUMMARY
from geofish.core.text import counted, spans

if TYPE_CHECKING:
    from geofish.survey.tows.reading.whole import WholeSurvey

HANDOVER = "GEOFISH_HANDOVER"
"""Names a folder of the plugin's own, for a copy of the layers to show until the result lands."""


def tell(kind: str, what: object) -> None:
    print(f"geofish:{kind} {json.dumps(what, default=str)}", flush=True)


def choices_of(error: Exception) -> list[dict[str, object]]:
    offered = error.choices if isinstance(error, Question) else ()
    return [{"label": each.label, "options": dict(each.options)} for each in offered]


def _features(message: object) -> list[dict[str, object]]:
    """Give the ids of the features that a message is about, in each layer."""
    from geofish.tables.containers import FEATURE_WORD

    named = message.rows if isinstance(message, AboutRows) else ()
    return [
        {"table": each.table, "ids": each.numbers} for each in named if each.word == FEATURE_WORD
    ]


class Running(Terminal):
    """Says in JSON what the command says in sentences."""

    caller = "qgis"

    def show_progress(self, share: float, stage: str) -> None:
        tell("progress", {"share": share, "stage": stage})

    def show_warning(self, warning: Message) -> None:
        about = {"options": warning.options, "rows": _features(warning)}
        tell("warning", {"rank": warning.rank.name.lower(), "text": warning, **about})

    def show_error(self, error: InputError | FitError) -> None:
        options = error.options if isinstance(error, InputError) else ()
        about = {"options": options, "rows": _features(error)}
        tell("error", {"text": str(error), "choices": choices_of(error), **about})

    def show_result(self, folder: Path, converged: bool) -> None:
        tell("result", {"folder": folder, "converged": converged})

    def data_written(self, folder: Path, summary: Callable[[], dict[str, Any]]) -> None:
        from geofish.results.files import write_json

        copy = os.environ.get(HANDOVER)
        if not copy:
            return
        try:
            shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("*.nc", "*.geofish"))
            write_json(summary() | {"unfinished": True}, Path(copy, SUMMARY))
        except OSError:
            return  # The layers then appear with the report.
        tell("layers", copy)


class Checking(Running):
    """Ends the run once the tows are read."""

    def tows_read(self, reading: "WholeSurvey") -> None:
        _finish(_of_tows(reading))


class Previewing(Running):
    """Ends the run before its slow part."""

    _tows = Preview(())

    def tows_read(self, reading: "WholeSurvey") -> None:
        self._tows = _of_tows(reading)

    def set_up(self, preview: Callable[[], Preview]) -> None:
        tows, own = self._tows, preview()
        facts, warnings = [*tows.facts, *own.facts], [*tows.warnings, *own.warnings]
        _finish(Preview(facts, warnings, tows.shapes | own.shapes))


def _of_tows(reading: "WholeSurvey") -> Preview:
    import geopandas as gpd

    frame = reading.frame
    caught = [f"{(each.amount > 0).sum():,} caught {each.name}" for each in reading.catches[:3]]
    fact = f"{counted(len(frame), 'tow')} in {spans(set(frame['year']))}"
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(frame["lon"], frame["lat"]), crs=4326)
    warnings = [*reading.warnings, *reading.doubts]
    return Preview(["; ".join([fact, *caught]) + "."], warnings, {"Tows": points})


def _finish(preview: Preview) -> NoReturn:
    layers = [
        {
            "title": title,
            "shapes": shapes.to_crs(4326).geometry.to_wkt(rounding_precision=5).tolist(),
            "labels": list(map(str, shapes.get("label", ()))),
        }
        for title, shapes in preview.shapes.items()
    ]
    for warning in ranked(preview.warnings):
        Running().show_warning(Message.of(spell(warning)))
    tell("answer", {"facts": list(preview.facts), "layers": layers})
    sys.exit(0)
