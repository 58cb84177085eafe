"""The public functions that fit the density model, open a fit and predict from it."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, cast

import numpy as np

from geofish.core import account
from geofish.core.errors import InputError, warn_all
from geofish.core.events import watcher
from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.geo.regions import Regions
from geofish.results.by_species import from_atlas
from geofish.results.declaration import analysis, public
from geofish.results.options import Folder, Year
from geofish.spatial.domain import choose_projection
from geofish.spatial.options import GridTable
from geofish.spatial.reading import as_grid
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.cells import cell_sites
from geofish.survey.density.fitting import SurveyModel, settings_of
from geofish.survey.density.options import (
    CovariateOptions,
    IndexOptions,
    ModelOptions,
    SurveyName,
)
from geofish.survey.density.prediction import Request, Target, with_covariate_rasters
from geofish.survey.density.reading import read_response
from geofish.survey.density.results import DensityFit, DensityIndex, SavedFit, open_fitted
from geofish.survey.density.saved import read_fit
from geofish.survey.density.size import preview_of
from geofish.survey.density.surveys import large_enough, modelled_columns
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.options import Catch, SweptArea, SweptAreaUnit, TowTable
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.separation import SurveyTows, only_survey, separate
from geofish.survey.tows.tows import Tows


@public()
def fit_density(
    tows: Tows,
    *,
    grid: GridTable = None,
    design: StrataOptions,
    progress: Progress = silent,
    model: ModelOptions,
    covariates: CovariateOptions,
) -> DensityFit:
    """Fit a spatiotemporal model of density, in kg/km², to survey tows.

    Each predictor is an intercept for the year, the covariates, a spatial Matérn field and a
    spatiotemporal one. The model assumes that catchability is the same in every tow, but for
    `catchability` and `vessel`, and that tows were not placed where fish were expected that year.

    Parameters
    ----------
    tows
        The checked tows, from `read_tows`.
    grid
        The cells that `index` and `predict` will use. The mesh is built to cover them. By default,
        the strata, or else the sea that the survey tows.

    Returns
    -------
    DensityFit
        The estimates and their checks. Its `index` method gives biomass and maps.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> fit.converged
    True
    """
    if not isinstance(tows, Tows):
        raise InputError("fit_density takes checked tows. Pass your table to read_tows first.")
    settings = settings_of(model, tows)
    with account.opened() as read:
        account.include(tows.account)
        cells = as_grid(grid, crs=model.crs)
        survey = only_survey([tows], modelled_columns(settings, tows))
    asked = Request(rasters=covariates.by_column())
    ready = SurveyModel(survey, settings, model, design.area, cells, asked, read)
    if ready.grid is not None:
        cell_sites(ready.model, ready.grid)
    fit = DensityFit(ready.fit(progress))
    warn_all(note for note in fit._fitted.warnings if note not in tows.warnings)
    return fit


@public()
def load_fit(path: Folder, *, survey: SurveyName = None) -> DensityFit:
    """Open a saved density fit, of this or an earlier release. Nothing is refitted.

    The file is read as data, and nothing in it is run.

    Parameters
    ----------
    path
        A file from `DensityFit.save`, or the result folder of `density`.

    Returns
    -------
    DensityFit
        The fit as it was, with its warnings.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> geofish.fit_density(tows, knots=10, family="tweedie").save("plaice.geofish")
    >>> geofish.load_fit("plaice.geofish").converged
    True
    """
    fit = DensityFit(read_fit(Path(path), survey))
    warn_all(fit.warnings)
    return fit


@analysis("Density and biomass", "Surveys", preview="Preview the mesh")
def density(
    tows: TowTable,
    *,
    catch: Catch = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    design: StrataOptions,
    area: IndexOptions,
    year: Year = None,
    progress: Progress = silent,
    model: ModelOptions,
    covariates: CovariateOptions,
    reading: TowOptions,
) -> DensityIndex:
    """Fit a spatiotemporal density model to survey tows.

    It gives density maps, and biomass, centre of gravity and effective area by year and division.
    Each season or gear is a survey with a fit of its own, but gears that fished side by side are
    calibrated.

    The model assumes that catchability is the same in every tow, but for the catchability terms
    and the vessel, and that tows were not placed where fish were expected that year. In a script,
    `read_tows`, `fit_density` and `DensityFit.index` do the same in three steps.

    Returns
    -------
    DensityIndex
        The tables and maps. It also holds the fit, for `predict` and the diagnostics.

    Examples
    --------
    >>> tows = "sample_data/simulated_tows.csv"
    >>> small = {"years": "2010-2011", "knots": 10, "cell_km": 25}
    >>> result = geofish.density(tows, catch="plaice_kg", family="tweedie", **small)
    >>> list(dict.fromkeys(result.index["region"]))
    ['all', '3L', '3N', '3O']
    """
    crs = model.crs
    # The regions are no part of the fit, which keeps the account of its own input.
    asked = area.request(covariates.by_column())
    with account.opened() as read:
        checked = read_response(
            model.family, tows, catch, swept_area, swept_area_unit, year, reading, crs
        )
        cells, settings = area.read_grid(crs), settings_of(model, checked)
        surveys, left_out = large_enough(separate([checked], modelled_columns(settings, checked)))
        if len(surveys) > 1 and model.mesh is None:
            model = replace(model, crs=choose_projection(crs, checked.observed)[0].crs)
    progress(0.03, "Building the mesh and the grid")
    models = [SurveyModel(one, settings, model, design.area, cells, asked, read) for one in surveys]
    targets = [ready.target() for ready in models]
    watcher().set_up(lambda: preview_of(models[0].model, targets[0].domain, model.factorisation))
    parts, marks = {}, np.linspace(0.05, 1, len(models) + 1)
    for step, survey in enumerate(surveys):
        own = portion(progress, marks[step], marks[step + 1])
        parts[survey.name] = models[step].summarised(targets[step], own)
    return DensityIndex(parts, left_out)


def density_of(
    survey: Tows | SurveyTows,
    *,
    area: SurveyArea,
    model: ModelOptions | None = None,
    regions: Regions | None = None,
    cell_km: float | None = None,
    edges: float | None = None,
    progress: Progress = silent,
) -> DensityIndex:
    """Give what `density` does for one survey's tows of one species, in an area that is made."""
    with account.opened() as read:
        if isinstance(survey, Tows):
            survey = only_survey([survey], [])
        account.include(survey.catches[0].account)
    model, asked = model or ModelOptions(), Request(regions, cell_km, edges=edges)
    settings = settings_of(model, survey.catches[0])
    ready = SurveyModel(survey, settings, model, lambda _: area, None, asked, read)
    return DensityIndex({"": ready.summarised(ready.target(), progress)})


@analysis("Predict from a saved fit", "Surveys")
def predict(
    fit: SavedFit,
    *,
    survey: SurveyName = None,
    species: Annotated[str | None, Option(advanced=True)] = None,
    area: IndexOptions,
    progress: Progress = silent,
    covariates: CovariateOptions,
) -> DensityIndex:
    """Use a saved density fit on other divisions, your own polygons or another grid.

    Nothing is refitted. Unless a grid is given, that of the fit is used.

    Parameters
    ----------
    species
        Which species to take, if the result is an atlas.

    Returns
    -------
    DensityIndex
        The tables and maps of the new area.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> list(dict.fromkeys(geofish.predict(fit, divisions="3N", cell_km=25).index["region"]))
    ['all', '3N']
    """
    own = cast(DensityIndex | None, from_atlas(fit, species))
    fitted, asked = open_fitted(own or fit, survey), area.request(covariates.by_column())
    grid = area.read_grid() or fitted.grid
    grid = with_covariate_rasters(fitted.model, fitted.area, grid, asked, survey or "")
    target = Target.of(fitted.model, fitted.area, grid, asked)
    return DensityIndex({"": target.predict(fitted.amended(grid=grid), portion(progress, 0.3, 1))})
