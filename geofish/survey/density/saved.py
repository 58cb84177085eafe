"""The file of a density fit: its data, mesh and estimates, as JSON in a ZIP."""

import contextlib
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from geofish.core import account
from geofish.core.errors import Choice, InputError, Question
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.results.by_survey import keys_of
from geofish.results.migrations.density_fits import migrated
from geofish.results.result_folders import read_summary
from geofish.spatial.formula import Formula
from geofish.spatial.limits import require_memory
from geofish.survey.density.designs import formulas_of
from geofish.survey.density.document import Document, checked_settings, document_of, require
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel
from geofish.tables.checksums import note_opened
from geofish.version import __version__

FIT_FILE, MEMBER = "fit.geofish", "fit.json"
FORMAT_VERSION = 3
MOST_BYTES = 10**9
SMALL_BYTES, TIGHTEST_PACKING = 2 * 10**7, 200
"""Real fits pack less than twentyfold. A large one that packs ten times better is no fit."""
BYTES_PER_BYTE = 12


def write_fit(fitted: Fitted, path: Path) -> None:
    head = {"format_version": FORMAT_VERSION, "geofish_version": __version__, "analysis": "density"}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr(MEMBER, json.dumps(head | document_of(fitted), default=_plain))


def _plain(value: Struct | np.ndarray) -> object:
    """msgspec's own JSON has no NaN, which blanks and failed fits need."""
    return msgspec.structs.asdict(value) if isinstance(value, Struct) else value.tolist()


def chosen_survey(names: Sequence[str], survey: str | None, source: str) -> str:
    """Give the name of the survey whose fit is wanted. A lone fit has the name ""."""
    if len(names) == 1:
        return names[0]
    for spelling in (str, str.casefold):
        for name in names:
            if spelling(name) == spelling(str(survey)):
                return name
    raise Question(
        f"{source} has a fit for each of the surveys {listed(names, 24, quoted=True)}. Choose "
        "one with --survey.",
        [Choice(f"Use {name}", {"survey": name}) for name in names],
    )


def fit_file(summary: Mapping[str, Any], survey: str | None, source: str) -> str:
    """Give the path of one survey's fit within the result that has this summary."""
    names = list(summary.get("surveys") or ())
    if not names:
        return FIT_FILE
    return f"surveys/{keys_of(names)[chosen_survey(names, survey, source)]}/{FIT_FILE}"


def read_fit(path: Path, survey: str | None = None) -> Fitted:
    """Open a saved fit, or the one in a result folder, and carry over the account of its input."""
    if (path / "surveys").is_dir() and (path / SUMMARY).is_file():
        path = path / fit_file(read_summary(path), survey, str(path))
    with _opened(path) as document:
        fitted = document.fitted()
        # Rebuilding the model now shows a damaged file as one, not as a later crash.
        stated, found = fitted.estimates.nll, fitted.posterior.nll
        if not abs(found - stated) < 1e-3:
            raise InputError(
                f"The saved fit has nll {stated:.3f}, but its data and estimates give "
                f"{found:.3f}. The file has been altered; fit the model again."
            )
        _ = fitted.checks
    account.include(fitted.account)
    return fitted


def read_model(path: Path) -> DensityModel:
    """Give a saved fit's model alone, which is much quicker than `read_fit`."""
    with _opened(path) as document:
        return document.model()


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Document]:
    path = path / FIT_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give a density result folder or a saved fit.")
    note_opened(path)
    try:
        document = _unpacked(path)
        version = document["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"it was saved by geofish {document['geofish_version']} in format {version}, "
                "which is newer than this one. Update geofish."
            )
        require(version in (1, 2, 3), "format")
        with np.errstate(all="ignore"):
            yield msgspec.convert(migrated(document, _formulas_without_powers), Document)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except Exception as error:  # A damaged file can upset any library that its numbers reach.
        raise InputError(
            f"{path} is not a saved geofish fit, or is damaged ({repr(error)[:200]}). Get another "
            "copy, or fit the model again."
        ) from error


def _unpacked(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        member = archive.getinfo(MEMBER)
        # Only these two methods are unpacked a piece at a time, whatever size the header claims.
        require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "packing")
        most = min(MOST_BYTES, max(SMALL_BYTES, TIGHTEST_PACKING * path.stat().st_size))
        if member.file_size > most:
            raise InputError(
                f"it would unpack to {member.file_size / 1e6:,.0f} MB, and the limit for a file "
                f"of its size is {most / 1e6:,.0f} MB. Fit the model again."
            )
        require_memory(BYTES_PER_BYTE * member.file_size, "opening it", "a fit with a smaller grid")
        with archive.open(member) as stream:
            text = stream.read(member.file_size).decode()
    document = json.loads(text)
    if "\\ud" in text.lower():  # Half of a surrogate pair could never be written to a report.
        json.dumps(document, ensure_ascii=False).encode()
    return document


def _formulas_without_powers(document: dict[str, Any]) -> dict[str, Formula]:
    settings = checked_settings(document["settings"])
    return formulas_of(settings, list(document["covariates"]), powers=False)
