"""Core and marginal habitat from a density fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.geo.regions import WHOLE
from geofish.laplace.fitting import MOST_STEPS
from geofish.results.declaration import analysis
from geofish.results.options import MaxSteps
from geofish.results.result import Result
from geofish.spatial.options import CellKm, Divisions, RegionName
from geofish.spatial.reading import as_regions
from geofish.survey.density.options import SurveyName
from geofish.survey.density.prediction import Request, Target, place
from geofish.survey.density.results import SavedFit, open_fitted
from geofish.survey.habitat.reading import read_periods
from geofish.survey.habitat.slopes.fitting import fit_selection
from geofish.survey.habitat.slopes.report import slope_contents
from geofish.survey.habitat.slopes.terms import habitat_terms


class HabitatSlopes(Result):
    """The result of `habitat_slopes`."""

    slopes: pd.DataFrame
    """Each cell's slope of log density on log stock size, with its 95% interval, its habitat (core,
    marginal or uncertain), its mean share of the stock and a flag."""
    regions: pd.DataFrame | None
    """The same for each division or polygon, if there are any."""
    tests: pd.DataFrame
    """Whether the slopes differ from place to place, with usual density, and between periods."""
    stock_size: pd.DataFrame
    """The index of the model without slopes by year, and the covariate that was made of it. Where
    the fit was brought to the level of the catches, the years add up to what its index does."""
    temperature_slopes: pd.DataFrame | None
    """With a temperature, each cell's change in log density for one degree."""
    temperature_periods: pd.DataFrame | None
    """With periods, the mean of that slope over the area in each."""
    parameters: pd.DataFrame
    """Estimates and standard errors of the model that is mapped."""


@analysis("Core habitat", "Habitat and temperature")
def habitat_slopes(
    fit: SavedFit,
    *,
    temperature: Annotated[str | None, Option("Temperature covariate", "text")] = None,
    periods: Annotated[
        str | Sequence[str | int | range] | None, Option(kind="text", when=("temperature",))
    ] = None,
    survey: SurveyName = None,
    divisions: Divisions = None,
    region_name: RegionName = None,
    cell_km: CellKm = None,
    max_steps: MaxSteps = MOST_STEPS,
    progress: Progress = silent,
) -> HabitatSlopes:
    """Test for habitat selection inside the density model, and map core and marginal habitat.

    The fit is made again with a slope on log stock size that varies in space. Habitat is core where
    density changes less than the stock does, and marginal where it changes more. The stock is all
    that is in the divisions given, whichever the density result showed. This takes three or four
    fits, and at least 8 years.

    Parameters
    ----------
    temperature
        A covariate in the formula of the fit, whose slope is to vary in space as well.
    periods
        Periods between which the slope on temperature may differ, such as 1985-1992,1993-2018.
        Each year of the fit must be in one.

        In a list, each range of years is one period.

    Returns
    -------
    HabitatSlopes
        The slopes with their errors, the classes of habitat, and the tests.

    Examples
    --------
    >>> tows = geofish.read_tows("sample_data/simulated_habitat_tows.csv", catch="flounder_kg")
    >>> fit = geofish.fit_density(tows, knots=15, family="tweedie")
    >>> geofish.habitat_slopes(fit, cell_km=30).tests["test"].tolist()
    ['stock size in space', 'stock size by usual density']
    """
    fitted, regions = open_fitted(fit, survey), as_regions(divisions, region_name)
    terms = habitat_terms(fitted.model, temperature, read_periods(periods))
    domain, cells = place(terms.base, fitted.grid, regions, cell_km, area=fitted.area)
    found = fit_selection(terms, domain, max_steps, progress)
    if fitted.level is not None:
        target = Target.of(fitted.model, fitted.area, fitted.grid, Request(regions, cell_km))
        index = target.predict(fitted).biomass
        stock = found.stock.scaled_to(index[index["region"] == WHOLE].set_index("year"))
        found = replace(found, stock=stock)
    return HabitatSlopes(slope_contents(fitted, found, domain, [*domain.notes, *cells.warnings]))
