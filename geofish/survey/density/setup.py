"""From checked tows and options to a model that is ready to fit."""

import os
from pathlib import Path

import numpy as np

from geofish.core import account
from geofish.core.errors import InputError
from geofish.geo.knots import place_knots
from geofish.geo.mesh import Mesh, build_mesh
from geofish.geo.projection import CrsLike, Projection
from geofish.spatial.domain import check_projection, choose_projection
from geofish.spatial.grid import Grid
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.survey.density.calibration import calibration_notes
from geofish.survey.density.families import FAMILIES
from geofish.survey.density.mesh_files import read_mesh
from geofish.survey.density.model import DensityModel
from geofish.survey.density.reading import (
    account_for_terms,
    as_response,
    read_formulas,
    require_catches,
    tow_covariates,
    with_centred_slopes,
    with_usable_weights,
)
from geofish.survey.density.settings import Calendar, Settings, adapt, unusual_years
from geofish.survey.density.size import factorisation_for, method_for
from geofish.survey.tows.tows import Tows


def set_up(
    tows: Tows,
    settings: Settings,
    *,
    knots: int | None = None,
    mesh: str | os.PathLike[str] | None = None,
    crs: CrsLike | None = None,
    grid: Grid | None = None,
    factorisation: str = "auto",
    area: SurveyArea = OUTLINE,
) -> tuple[DensityModel, str, list[str]]:
    """Give the model, its factorisation, and what to know about how the data went into it."""
    settings = read_formulas(settings, tows)
    tows, covariates = tow_covariates(settings, with_usable_weights(tows, settings.weights))
    family = FAMILIES[settings.family]
    tows = as_response(tows, family)
    frame = tows.observed
    if family.response != "value":
        require_catches(tows)
    if settings.intercepts != "fixed" and frame["year"].nunique() < 3:
        raise InputError(f"--intercepts={settings.intercepts} needs at least 3 years with tows.")
    calendar = Calendar(frame, settings)
    if settings.time_varying and len(np.setdiff1d(frame["year"], calendar.empty)) < 3:
        raise InputError("--time-varying needs at least 3 years with catches.")
    settings = adapt(settings, len(calendar.fitted), tows.table.name)
    notes = unusual_years(settings, calendar, tows.table.name)
    if mesh is not None:
        if knots is not None:
            raise InputError("Give either --mesh or --knots, not both.")
        triangles = read_mesh(Path(mesh), crs, tows)
        notes += check_projection(triangles.projection, frame)
    else:
        projection, distorted = choose_projection(crs, frame)
        notes += distorted
        count = usual_knots(len(frame)) if knots is None else knots
        factorisation_for(count, settings, len(calendar.fitted), factorisation)
        triangles = _new_mesh(tows, count, projection, area, grid, settings.barrier)
        if len(triangles.knots) < count:
            account.record("--knots", "used", "knots, one at each position", len(triangles.knots))
    factorisation_for(len(triangles.vertices), settings, len(calendar.fitted), factorisation)
    if settings.barrier:
        triangles = triangles.blocked_by_land()
        _account_for_barrier(triangles, tows)
    model = DensityModel(frame, covariates, triangles, settings)
    undefined = model.used.copy()
    undefined[model.used] = model.designs.undefined(covariates[model.used])
    if undefined.any():
        raise InputError(
            f"{tows.table.name}: the formula has no finite value in {tows.table.where(undefined)}."
            "\nCorrect those rows, or change the formula."
        )
    centred = with_centred_slopes(model)
    if centred != settings:
        model = model.with_settings(centred)
    account_for_terms(model)
    notes = [*tows.warnings, *calibration_notes(model), *notes]
    return model, method_for(model, factorisation), notes


def usual_knots(n_tows: int) -> int:
    """Give a knot to every 40 tows, from 50 to 100. A small survey gets one to every 5.

    On 1,200 tows, 100 knots predicted other tows no better than 50, in over twice the time.
    """
    return int(np.clip(n_tows // 40, np.clip(n_tows // 5, 10, 50), 100))


def _account_for_barrier(mesh: Mesh, tows: Tows) -> None:
    if mesh.barrier is None or not mesh.barrier.any():
        account.record("--barrier", "not used", "no triangle of the mesh is mostly land")
        return
    points = mesh.projection.to_km(tows.observed["lon"], tows.observed["lat"])
    inside = mesh.barrier[mesh.locate(points)].sum()
    if inside:
        account.record("--barrier", "used", "tows in triangles that are mostly land", inside)


def _new_mesh(
    tows: Tows, count: int, projection: Projection, area: SurveyArea, grid: Grid | None, coast: bool
) -> Mesh:
    points = projection.to_km(tows.observed["lon"], tows.observed["lat"])
    cover = np.vstack([points, area.corners(projection)])
    if grid is not None:
        cells = projection.to_km(grid.frame["lon"], grid.frame["lat"])
        # A cell far beyond the survey is a mistake, to be refused rather than meshed.
        reach = 1.5 * np.linalg.norm(np.ptp(points, axis=0))
        cover = np.vstack([points, cells[np.linalg.norm(cells - points.mean(0), axis=1) < reach]])
    return build_mesh(place_knots(points, count), cover, projection, coast=coast)
