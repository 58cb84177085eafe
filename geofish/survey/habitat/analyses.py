"""Habitat selection at knots, and fish against temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described
from geofish.core.progress import Progress, silent
from geofish.core.text import spans
from geofish.figures.contents import Contents
from geofish.figures.scene import Scene
from geofish.results.by_species import from_atlas
from geofish.results.declaration import analysis
from geofish.results.options import Species, Year, Years
from geofish.results.result import Result
from geofish.spatial.knot_maps import for_each_survey
from geofish.spatial.knot_tables import read_knot_surveys
from geofish.spatial.knots import KnotDensities
from geofish.spatial.options import (
    Divisions,
    KnotCrs,
    KnotDensity,
    KnotTable,
    RegionName,
)
from geofish.spatial.reading import as_regions
from geofish.survey.habitat.correlation import fish_maps
from geofish.survey.habitat.model import fit_habitat
from geofish.survey.habitat.preference import preference
from geofish.survey.habitat.reading import read_knot_temperatures, read_periods, weighted_tows
from geofish.survey.habitat.report import habitat_contents
from geofish.survey.habitat.temperature_report import correlation_contents, preference_contents
from geofish.survey.tows.loading import read_design
from geofish.survey.tows.options import Catches, StrataUnit, SweptArea, SweptAreaUnit, TowTable
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.separation import SurveyTows, separate
from geofish.survey.tows.reading.whole import read_catches
from geofish.tables.sources import Source

RandomEffects = Annotated[
    bool,
    Option(
        "Shrink a and b across knots",
        help="Draw the knots' habitat curves from one distribution, in place of fitting each "
        "alone.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class KnotOptions(OptionGroup):
    """Which densities at knots are used, and where the knots are."""

    knot_table: KnotTable = None
    species: Species = None
    years: Years = None
    crs: KnotCrs = None

    def for_each_survey(
        self, density: Result | Source, analyse: Callable[[KnotDensities], Contents]
    ) -> Contents:
        own = from_atlas(density, self.species)
        surveys = read_knot_surveys(own or density, self.knot_table, self.crs)
        species = None if own else self.species
        return for_each_survey(surveys, lambda knots: analyse(knots.choose(species, self.years)))


@described
@dataclass(frozen=True, kw_only=True)
class PreferenceOptions(OptionGroup):
    """The tows' temperatures, and how they are pooled and weighted.

    Attributes
    ----------
    temperature
        The column of bottom temperatures. It may have blanks.
    periods
        Years to pool in the curves of occupied temperature, such as 1985-1992,1993-2018. By
        default, each year alone.

        In a list, each range of years is one period.
    stratum
        The column of the tows' strata, if it does not have a usual name.
    strata
        Strata and their areas, as a table or polygons, to weight tows by. By default, any that came
        with the survey.
    """

    temperature: Annotated[str, Option("Temperature (°C)", "column", likely=("bottomtemp", "temp"))]
    periods: str | Sequence[str | int | range] | None = None
    stratum: Annotated[str | None, Option(kind="column", advanced=True, topic="Strata")] = None
    strata: Annotated[Source | None, Option(kind="table", advanced=True, topic="Strata")] = None
    strata_unit: Annotated[StrataUnit, Option(advanced=True)] = None


class HabitatSelection(Result):
    """The result of `habitat`."""

    knots: pd.DataFrame
    """Each knot's slope of log density on log biomass, with its 95% interval, its habitat (core or
    marginal), and whether that is clear. The paper's curve has a, b and sigma, and proportional_b
    is the b of a density that keeps its share of the stock."""
    residuals: pd.DataFrame
    """What the curve leaves of the log density at each knot in each year."""
    linear_model: pd.DataFrame
    """The line through all knots, and the checks of its residuals."""
    series: pd.DataFrame
    """Biomass, centre of gravity and effective area by year, summed over the knots."""
    biomass_area: pd.DataFrame
    """The correlation of biomass with effective area."""
    parameters: pd.DataFrame | None
    """With random effects, the distribution of the knots' curves."""


@analysis("Habitat selection", "Habitat and temperature")
def habitat(
    density: KnotDensity,
    *,
    chosen: KnotOptions,
    random_effects: RandomEffects = False,
    progress: Progress = silent,
) -> HabitatSelection:
    """Test for density-dependent habitat selection, and map core and marginal habitat.

    Habitat is core where density changes less than in proportion to the stock, and marginal where
    it changes more. The intervals allow for densities that are alike from year to year.

    Returns
    -------
    HabitatSelection
        The slope at each knot, which is under 1 in core habitat, and the paper's curve y = a x^b.

    Examples
    --------
    The first of these knots keeps its fish while the stock grows, so it is core habitat.

    >>> import pandas as pd
    >>> knots = pd.DataFrame(
    ...     {"knot": [1, 2, 3], "lon": [-50, -51, -50], "lat": [45, 45, 46], "area_km2": 100}
    ... )
    >>> years = [knots.assign(year=2000 + t, density=[90 + t, 2**t, 3**t]) for t in range(5)]
    >>> geofish.habitat(pd.concat(years)).knots["habitat"].tolist()
    ['core', 'marginal', 'marginal']
    """

    def selection(knots: KnotDensities) -> Contents:
        fits = [fit_habitat(knots, name, random_effects, progress) for name in knots.densities]
        return habitat_contents(knots, fits)

    return HabitatSelection(chosen.for_each_survey(density, selection))


class TemperatureCorrelation(Result):
    """The result of `temperature_correlation`."""

    spearman_temperature: pd.DataFrame
    """The correlation of each field's map in each fish_year with the map of temperature in each
    temperature_year. A field is a species' density or habitat residual."""
    spearman_self: pd.DataFrame
    """The correlation of each field's map, and of temperature's, between every two years."""
    mean_temperature: pd.DataFrame
    """Each year's mean over the knots, plain and weighted by their areas."""


@analysis("Rank correlation with temperature", "Habitat and temperature")
def temperature_correlation(
    density: KnotDensity,
    *,
    temperature: Annotated[
        Result | Source, Option("Temperatures", "result", likely=("krige", "shifts"), or_table=True)
    ],
    chosen: KnotOptions,
    progress: Progress = silent,
) -> TemperatureCorrelation:
    """Correlate the ranks of density, and of habitat residuals, with temperature between years.

    Each knot counts equally. Knots are not independent, so there are no p values.

    Parameters
    ----------
    temperature
        A krige result folder, or a table of year, knot and temperature. All its years are used.

    Returns
    -------
    TemperatureCorrelation
        A correlation for every pair of years, with the worse flag of its two maps.

    Examples
    --------
    >>> import pandas as pd
    >>> knots = pd.DataFrame({"knot": range(5), "lon": -50, "lat": [44, 44.5, 45, 45.5, 46]})
    >>> knots = knots.assign(area_km2=100, year=2020)
    >>> found = geofish.temperature_correlation(
    ...     knots.assign(density=[50, 40, 30, 10, 20]),
    ...     temperature=knots.assign(temperature=[4, 3, 2, 1, 0]),
    ... )
    >>> found.spearman_temperature["spearman"].round(2).tolist()
    [0.9]
    """

    def correlation(knots: KnotDensities) -> Contents:
        temperatures, flags, notes = read_knot_temperatures(temperature, knots)
        fits = []
        for name in knots.densities:
            try:
                fits.append(fit_habitat(knots, name, False, progress))
                notes += fits[-1].warnings
            except InputError as error:
                notes.append(f"There are no habitat residuals to correlate. {error}")
        return correlation_contents(knots, fish_maps(knots, fits), temperatures, flags, notes)

    return TemperatureCorrelation(chosen.for_each_survey(density, correlation))


class TemperaturePreference(Result):
    """The result of `temperature_preference`."""

    preference: pd.DataFrame
    """For each species and period, the quartiles of occupied and available temperature, the largest
    gap between the two distributions, its p value and a flag."""
    preference_curves: pd.DataFrame
    """The two cumulative distributions, at each temperature that was measured."""
    preference_by_region: pd.DataFrame
    """The quartiles for each species, region and year."""


@analysis("Occupied and available temperature", "Habitat and temperature")
def temperature_preference(
    tows: TowTable,
    *,
    catch: Catches = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    curves: PreferenceOptions,
    divisions: Divisions = None,
    region_name: RegionName = None,
    year: Year = None,
    progress: Progress = silent,
    reading: TowOptions,
) -> TemperaturePreference:
    """Compare the temperatures that fish occupy with those available, after Perry and Smith (1994).

    The tows with a temperature are taken to be a random sample of each stratum or, where no strata
    are known, of the area. Each season or gear has its own curves.

    Returns
    -------
    TemperaturePreference
        The two distributions and a test of their difference, for each species and period.

    Examples
    --------
    >>> found = geofish.temperature_preference(
    ...     "sample_data/simulated_tows.csv",
    ...     catch="yellowtail_kg",
    ...     temperature="bottom_temp_c",
    ...     periods=[range(2010, 2016), range(2016, 2022)],
    ... )
    >>> found.preference[["period", "occupied_median", "available_median"]]
          period  occupied_median  available_median
    0  2010-2015              0.9               1.2
    1  2016-2021              1.3               1.3
    """
    catches = read_catches(tows, catch, swept_area, swept_area_unit, year, reading, several=True)
    design, areas = (curves.stratum, curves.strata, curves.strata_unit), None
    if any(each is not None for each in (*design, catches[0].strata)):
        catches, areas = read_design(catches, *design)
    asked = as_regions(divisions, region_name)
    weights = "equal for all tows" if areas is None else "stratum area over tows"

    names = {each.catch: each.name or each.catch for each in catches}

    def occupied(survey: SurveyTows) -> Contents:
        rows, regions, notes = weighted_tows(survey.catches, curves.temperature, areas, asked)
        found = preference(rows, read_periods(curves.periods))
        facts = {"Years": spans(set(rows["year"])), "Weights": weights}
        return preference_contents(found, names, Scene.of_tows(rows, regions), facts, notes)

    surveys = {survey.name: survey for survey in separate(catches)}
    return TemperaturePreference(for_each_survey(surveys, occupied))
