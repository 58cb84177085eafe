"""From checked tows and options to a model that is ready to fit."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from geofish.errors import InputError
from geofish.geo.knots import place_knots
from geofish.geo.mesh import Mesh, build_mesh
from geofish.geo.projection import Projection
from geofish.inputs.grid import Grid
from geofish.inputs.mesh import read_mesh
from geofish.inputs.tows import Tows, with_covariates
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.formula import parse_formula
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Calendar, Settings, adapt, unusual_years
from geofish.survey.domain import check_projection, choose_projection
from geofish.vocabulary import counted

USUAL_KNOTS, FEWEST_KNOTS, MOST_VERTICES = 100, 5, 20_000
FEWEST_CATCHES = 5


def set_up(
    tows: Tows,
    settings: Settings,
    *,
    knots: int | None,
    mesh: str | os.PathLike[str] | None,
    crs: Any,
    grid: Grid | None,
    factorisation: str,
) -> tuple[DensityModel, list[str]]:
    """Give the model, and all that the user should know about how the data went into it."""
    tows, covariates = with_covariates(tows, parse_formula(settings.formula).columns)
    frame = tows.frame
    require_catches(tows)
    calendar = Calendar(frame)
    settings, notes = adapt(settings, len(calendar.fitted))
    notes += unusual_years(settings, calendar)
    if mesh is not None:
        if knots is not None:
            raise InputError("Give either --mesh or --knots, not both.")
        triangles = _supplied_mesh(Path(mesh), crs, tows)
        notes += check_projection(triangles.projection, frame)
    else:
        projection, distorted = choose_projection(crs, frame)
        notes += distorted
        count = USUAL_KNOTS if knots is None else knots
        require_size(count, settings, calendar, factorisation)
        triangles = _new_mesh(tows, count, projection, grid)
        if len(triangles.knots) < count:
            notes.append(f"There are {len(triangles.knots)} knots, one for each position fished.")
    require_size(len(triangles.vertices), settings, calendar, factorisation)
    model = DensityModel(frame, covariates, triangles, settings)
    if (undefined := model.design.undefined(covariates) & model.used).any():
        raise InputError(
            f"{tows.table.name}: the formula has no finite value in {tows.table.where(undefined)}."
            "\nCorrect those rows, or change the formula."
        )
    return model, [*tows.warnings, *notes]


def require_catches(tows: Tows) -> None:
    if (catches := int((tows.frame["catch_kg"] > 0).sum())) < FEWEST_CATCHES:
        raise InputError(
            f'{tows.table.name}: column "{tows.catch}" is above 0 in {counted(catches, "row")}. '
            f"A density model needs at least {FEWEST_CATCHES} catches. Check --catch."
        )


def _supplied_mesh(folder: Path, crs: Any, tows: Tows) -> Mesh:
    mesh = read_mesh(folder, crs, tows)
    points = mesh.projection.to_km(tows.frame["lon"], tows.frame["lat"])
    if (outside := mesh.locate(points) < 0).any():
        raise InputError(
            f"{tows.table.name}: the position is outside the mesh in {tows.table.where(outside)}.\n"
            f"Check that the mesh is in kilometres of {mesh.projection.name} (--crs), or use "
            "--knots to have one built."
        )
    return mesh


def _new_mesh(tows: Tows, count: int, projection: Projection, grid: Grid | None) -> Mesh:
    points = cover = projection.to_km(tows.frame["lon"], tows.frame["lat"])
    if grid is not None:
        cells = projection.to_km(grid.frame["lon"], grid.frame["lat"])
        # A cell far beyond the survey is a mistake, to be refused rather than meshed.
        reach = 1.5 * np.linalg.norm(np.ptp(points, axis=0))
        cover = np.vstack([points, cells[np.linalg.norm(cells - points.mean(0), axis=1) < reach]])
    return build_mesh(place_knots(points, count), cover, projection)


def require_size(
    vertices: int, settings: Settings, calendar: Calendar, method: str, copies: int = 1
) -> None:
    """Refuse a mesh that is too small, or too large for `copies` of each field."""
    if vertices < FEWEST_KNOTS:
        raise InputError(f"A mesh needs at least {FEWEST_KNOTS} knots, not {vertices}.")
    if vertices > MOST_VERTICES:
        raise InputError(
            f"The mesh would have at least {vertices:,} vertices, and the limit is "
            f"{MOST_VERTICES:,}. Use fewer knots."
        )
    family = FAMILIES[settings.family]
    squares = sum((len(part.predictors) * copies * vertices) ** 2 for part in family.parts)
    per_year = {"off": 0, "iid": 2}.get(settings.spatiotemporal, 3)
    needed = 8 * squares * (per_year * len(calendar.fitted) + 12)
    if method == "blocks" and needed > (memory := psutil.virtual_memory().total):
        raise InputError(
            f"A mesh of {vertices:,} vertices over {counted(len(calendar.fitted), 'year')} needs "
            f"about {needed / 1e9:,.0f} GB of memory, and this machine has {memory / 1e9:.0f} GB. "
            "Use fewer knots, or --spatiotemporal iid with --factorisation cholmod."
        )
