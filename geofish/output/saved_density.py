"""The saved form of a density fit: its data, mesh and estimates, as JSON in a ZIP."""

import contextlib
import json
import zipfile
import zlib
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geofish.errors import InputError
from geofish.geo.mesh import Mesh
from geofish.inputs import numbers
from geofish.inputs.grid import Grid
from geofish.inputs.table import Table
from geofish.laplace import Estimates
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Settings
from geofish.version import __version__

FIT_FILE = "fit.geofish"
FORMAT_VERSION = 1
_MEMBER = "fit.json"


def write_fit(fitted: Fitted, path: Path) -> None:
    model = fitted.model
    document = {
        "format_version": FORMAT_VERSION,
        "geofish_version": __version__,
        "analysis": "density",
        "catch": fitted.catch,
        "notes": fitted.notes,
        "factorisation": fitted.factorisation,
        "settings": asdict(model.settings),
        "tows": model.tows.to_dict("list"),
        "covariates": model.covariates.to_dict("list"),
        "mesh": model.mesh.as_plain(),
        "grid": fitted.grid and _grid_document(fitted.grid, model),
        "estimates": fitted.estimates.as_plain(),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr(_MEMBER, json.dumps(document, default=lambda array: array.tolist()))


def _grid_document(grid: Grid, model: DensityModel) -> dict[str, Any]:
    assert grid.table is not None and grid.rows is not None
    table, covariates = grid.table, {}
    for name in model.designs.grid_columns:
        column = table.column(name, "--formula")
        is_factor = name in model.designs.factors
        values = numbers.as_text(table.frame[column]) if is_factor else table.numbers(column)
        covariates[name] = values.tolist()
    # Other numbers are kept for a later --weighted.
    used = {table.column(name, "--formula") for name in covariates}
    for column in table.frame.columns.drop_duplicates(keep=False).difference(list(used)):
        with contextlib.suppress(InputError):
            if np.isfinite(values := table.numbers(column)).all():
                covariates[column] = values.tolist()
    return {
        "cells": grid.frame.to_dict("list"),
        "warnings": grid.warnings,
        "name": table.name,
        "row_word": table.row_word,
        "lines": table.lines,
        "covariates": covariates,
        "years": grid.rows.columns.tolist(),
        "rows": grid.rows.to_numpy(),
    }


def read_fit(path: Path) -> Fitted:
    """Open a saved fit, or the one in a result folder."""
    path = path / FIT_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give a density result folder or a saved fit.")
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_MEMBER))
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} was saved by geofish {document['geofish_version']} in format "
                f"{document['format_version']}, which is newer than this one. Update geofish."
            )
        fitted = _fitted(document)
        # Rebuilding the model now shows a damaged file as one, not as a later crash.
        _ = fitted.posterior
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path} is not a saved geofish fit, or is damaged ({error!r})."
        ) from error
    return fitted


def _fitted(document: dict[str, Any]) -> Fitted:
    tows, mesh = pd.DataFrame(document["tows"]), document["mesh"]
    model = DensityModel(
        tows,
        pd.DataFrame(document["covariates"], index=tows.index),
        Mesh.from_plain(mesh),
        Settings(**document["settings"]),
    )
    return Fitted(
        model,
        Estimates.from_plain(document["estimates"]),
        document["catch"],
        document["grid"] and _grid(document["grid"]),
        tuple(document["notes"]),
        document["factorisation"] if find_spec("sksparse") else "blocks",
    )


def _grid(stored: dict[str, Any]) -> Grid:
    lines = np.array(stored["lines"], int)
    covariates = pd.DataFrame(stored["covariates"], index=range(len(lines)))
    return Grid(
        pd.DataFrame(stored["cells"]),
        tuple(stored["warnings"]),
        Table(stored["name"], covariates, lines, stored["row_word"]),
        pd.DataFrame(stored["rows"], columns=stored["years"]),
    )
