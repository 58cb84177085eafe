"""The design-based survey index, and indices at age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, cast

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.events import watcher
from geofish.core.measure import measure_for
from geofish.core.option import Option, OptionGroup, described
from geofish.core.progress import Progress, silent
from geofish.figures.contents import Contents
from geofish.figures.scene import Scene
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Batch, Folder, SurveyTime, Year
from geofish.results.result import Result, as_input_result
from geofish.spatial.options import CellKm, Divisions, GridCrs, GridTable, RegionName
from geofish.spatial.reading import as_grid, as_regions
from geofish.survey.density.families import WeightFamily
from geofish.survey.density.options import Spatiotemporal
from geofish.survey.density.settings import Settings
from geofish.survey.density.surveys import modelled_columns
from geofish.survey.design import cautions
from geofish.survey.design.ages.ageing import age_tows
from geofish.survey.design.ages.density import ClassModel
from geofish.survey.design.ages.indices import indices_at_age
from geofish.survey.design.ages.key_report import with_keys
from geofish.survey.design.ages.report import age_index_contents
from geofish.survey.design.lengths import by_region
from geofish.survey.design.lengths_report import with_abundance, with_lengths
from geofish.survey.design.outlines import outlines_of, preview_of
from geofish.survey.design.reading import (
    by_season,
    compared_index,
    frame_of,
    has_design,
    read_aged,
    sizes_of,
    with_design,
)
from geofish.survey.design.report import named_index, stratified_contents
from geofish.survey.stratified.design import Design, design_of
from geofish.survey.stratified.model import estimate
from geofish.survey.tows.options import (
    Catch,
    StrataTable,
    StrataUnit,
    Stratum,
    SweptArea,
    SweptAreaUnit,
    TowTable,
)
from geofish.survey.tows.reading.counted import Fish, read_fish
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.reading.separation import separate
from geofish.survey.tows.reading.whole import read_catches
from geofish.survey.tows.strata import Strata
from geofish.survey.tows.tows import Tows
from geofish.tables.columns import names_in
from geofish.tables.sources import Source

_MODELLED = Option(advanced=True, topic="Model", when=("estimator=density",))
_GRIDDED = Option(when=("estimator=density",))
LengthTable = Annotated[
    Source | None,
    Option(
        "Table of lengths",
        "table",
        "The fish that were measured in each tow, one to a row or as numbers at length. By "
        "default, those that came with the survey.",
        likely=("length",),
        advanced=True,
        topic="Survey",
    ),
]


class StratifiedIndex(Result):
    """Biomass by region and year from a stratified random survey, as `stratified` gives it.

    Numbers of fish give abundance in place of biomass_kg. For catch per hour, the columns are named
    for kg per hour and hold means, not totals. Several surveys are told apart by a survey column.
    """

    index: pd.DataFrame
    """A row for each region and year. biomass_kg is of the same area_km2 in every year, with se_kg,
    the 95% limits lower_kg and upper_kg, and the log_se by which to weigh years. Where it is blank,
    reason says why. fished_biomass_kg and fished_se_kg are of the strata that were fished, as
    agencies publish them. It also has density_kg_km2, sampled_share, filled_share, n_unsampled,
    unsampled_strata, n_single_tow, survey_time and flag."""
    strata: pd.DataFrame
    """Each stratum's tows, mean density and variance in each year, unsampled ones included, and
    whether it is in_area."""
    abundance: pd.DataFrame | None
    """The same as index for the numbers of fish, if the survey counted or measured them too."""
    lengths: pd.DataFrame | None
    """The number, its se and its share at each length in cm, for each region and year, if the
    survey has lengths. They add up to the abundance. A length with no fish has no row."""
    calibration: pd.DataFrame | None
    """The ratio of each gear's catch to the first's, if gears fished side by side."""


@analysis("Stratified index", "Surveys", preview="Draw the strata")
def stratified(
    tows: TowTable,
    *,
    catch: Catch = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    stratum: Stratum = None,
    strata: StrataTable = None,
    strata_unit: StrataUnit = None,
    divisions: Divisions = None,
    region_name: RegionName = None,
    lengths: LengthTable = None,
    compare: Annotated[
        Result | Folder | None,
        Option("Density result to compare", "result", likely=("density",), topic="Further results"),
    ] = None,
    year: Year = None,
    progress: Progress = silent,
    reading: TowOptions,
) -> StratifiedIndex:
    """Estimate mean density and biomass by year and division from a stratified random design.

    The total is the sum over strata of area times mean density. Tows are taken to be placed at
    random within each stratum, and to catch all that is in the area they sweep. Strata that a year
    missed are filled in from other years, and a total that would rest much on those is blank.
    Abundance and numbers at length are given too, where the survey has them.

    Parameters
    ----------
    compare
        A density result folder, whose index is drawn beside this one.

    Returns
    -------
    StratifiedIndex
        The `index` for each region and year, and the means of the `strata` behind it.

    Examples
    --------
    >>> result = geofish.stratified(
    ...     "sample_data/simulated_tows.csv",
    ...     catch="plaice_kg",
    ...     strata="sample_data/simulated_strata.csv",
    ...     years=[2020, 2021],
    ... )
    >>> result.index.query("year == 2021")["region"].tolist()
    ['all', '3L', '3N', '3O']
    """
    options = widened(reading, swept_area, swept_area_unit)
    fish = read_fish(tows, catch, year, options, FishFiles(lengths))
    catches, areas = with_design([fish.asked], stratum, strata, strata_unit)
    regions, surveys = as_regions(divisions, region_name), separate(catches)
    model = None if compare is None else as_input_result(compare)
    if compare is not None and model is None:
        raise InputError("--compare takes the result folder of a density analysis.")
    outlines = outlines_of(catches[0].frame, areas)
    watcher().set_up(lambda: preview_of(design_of(catches[0].frame, areas, regions), outlines))
    parts = {}
    for survey in surveys:
        [own] = survey.catches
        design = design_of(frame_of(own, survey.gear), areas, regions)
        found = estimate(design)
        cautions.record(found, survey.name)
        beside, notes = None, list[str]()
        if model is not None:
            beside, notes = compared_index(model, survey.name, own, found.index)
        notes = [*design.warnings, *notes]
        parts[survey.name] = stratified_contents(found, own, outlines, beside, notes)
    if fish.counted is not None:
        with account.paused():
            counted = separate(with_design([fish.counted], stratum, strata, strata_unit)[0])
            for survey in counted:
                if survey.name in parts:
                    design = design_of(frame_of(survey.catches[0], survey.gear), areas, regions)
                    parts[survey.name] = _with_numbers(parts[survey.name], design, fish)
    unconverged = model is not None and not model.converged
    return StratifiedIndex(replace(combined(parts), rests_on_unconverged=unconverged))


def _with_numbers(contents: Contents, design: Design, fish: Fish) -> Contents:
    design = replace(design, tows=design.tows.set_index("haul"))
    found, measure = estimate(design), measure_for(fish.asked.effort, counts=True)
    if fish.counted is not None and not fish.asked.counts:
        notes = [note for note in fish.counted.warnings if note not in fish.asked.warnings]
        contents = with_abundance(contents, named_index(found.index, measure), measure.total, notes)
    if fish.lengths is None or not fish.lengths["tow"].isin(design.tows.index).any():
        return contents
    table = by_region(design, found, fish.lengths)
    return with_lengths(contents, table, fish.width, found.index, measure)


@described
@dataclass(frozen=True, kw_only=True)
class ClassOptions(OptionGroup):
    """The density model that each age or length gets.

    Attributes
    ----------
    family
        How the numbers caught vary, in each density model.
    formula
        Columns of both the tows and the grid, as in "smooth(depth)". Each age has its own effects.
    catchability
        Columns of the tows that change the catch and not the density, as in "C(gear)".
    knots
        The number of knots in each density model.
    """

    knots: Annotated[int, _MODELLED] = 50
    family: Annotated[WeightFamily | Literal["negative-binomial"], _MODELLED] = "poisson-link-gamma"
    spatiotemporal: Annotated[Spatiotemporal, _MODELLED] = "ar1"
    formula: Annotated[str | None, _MODELLED, Option("Covariates", picks="covariates")] = None
    catchability: Annotated[str | None, _MODELLED, Option("Catchability terms")] = None
    grid: Annotated[GridTable, _GRIDDED] = None
    grid_crs: GridCrs = None
    cell_km: Annotated[CellKm, _GRIDDED] = None

    def changed(self) -> list[str]:
        """Name the options that are not at their defaults."""
        usual = ClassOptions().keywords()
        return [
            name
            for name, value in self.keywords().items()
            if value is not None and (usual[name] is None or value != usual[name])
        ]


class IndicesAtAge(Result):
    """Survey indices by age and division, which `age_indices` gives to `cohort` or `assess`.

    Files
    -----
    fits/
        The density model of each age and season, if there is one, for `predict` and `residuals`.
    """

    indices: pd.DataFrame
    """A row for each survey (a division in one season), year and age, with its survey_time, the
    index, its unit, n_tows, flag, the standard error of its log (log_se) and its area_km2. The
    column numbers has the fish in that area. Length classes have length in place of age. The
    stratified mean is blank where too much was missed, and also gives the fished_index and
    fished_numbers of the strata that were fished."""
    whole: pd.DataFrame | None
    """The same for all the regions together, with errors that allow for what they share."""
    keys: pd.DataFrame | None
    """The share of each age at each length in each year, if the ages come from aged fish. The
    indices then also have the key_log_se that is part of their log_se, and the modelled_share that
    came from lengths with no aged fish."""
    keys_by_sex: pd.DataFrame | None
    """The keys that were used, where each sex has its own."""
    aged: pd.DataFrame | None
    """The fish that were aged in each year, and whether they made a key."""


@analysis("Indices at age from tows", "Cohorts, prey and lengths")
def age_indices(
    tows: Annotated[TowTable, Option(likely=("atage",))],
    *,
    ages: Annotated[
        str | Sequence[str] | None, Option("Numbers at age", "columns", likely=("age",))
    ] = None,
    catch: Annotated[Catch, Option("Or a species to age", when=("!ages",))] = None,
    lengths: LengthTable = None,
    aged: Annotated[
        Source | None,
        Option("Table of aged fish", "table", advanced=True, topic="Survey", when=("!ages",)),
    ] = None,
    plus_age: Annotated[
        int | None, Option("Age of the plus group", advanced=True, when=("!ages",))
    ] = None,
    classes: Annotated[Literal["age", "length"], Option("Those columns are by")] = "age",
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    estimator: Annotated[
        Literal["stratified", "density"],
        Option(
            topic="Model",
            words={"stratified": "Stratified mean", "density": "A density model for each age"},
        ),
    ] = "stratified",
    stratum: Stratum = None,
    strata: StrataTable = None,
    strata_unit: StrataUnit = None,
    model: ClassOptions,
    season: Annotated[str | None, Option(kind="column", advanced=True)] = None,
    survey_time: SurveyTime = None,
    divisions: Divisions = None,
    region_name: RegionName = None,
    year: Year = None,
    batch: Batch,
    progress: Progress = silent,
    reading: TowOptions,
) -> IndicesAtAge:
    """Give a survey's numbers at age per km² by division, for `cohort` or `assess`.

    The ages come from the survey's lengths and aged fish, by a key for each year, or else from
    columns of the tows. Each age is estimated by itself, and each season or separate gear is a
    survey of its own.

    Parameters
    ----------
    ages
        For tows that have been aged already, the columns of numbers caught, each named with its
        age last, as in age_2,age_3. A plus group is written like age_9+ or age_9plus.
    aged
        The length and age of each fish that was aged, with its tow or year. By default, those
        that came with the survey.
    plus_age
        Aged fish of this age and over are one group. By default, the oldest age that leaves five
        of them a year in the group.
    classes
        Whether those columns are ages or length classes. A length class goes by the first number
        in its name, as in cm_20_24.
    estimator
        The stratified mean, or a density model for each age.
    season
        The column that tells surveys apart, if it is not called season.

    Returns
    -------
    IndicesAtAge
        The table of `indices`. A division with no tow in a year has no row for it.

    Examples
    --------
    >>> result = geofish.age_indices(
    ...     "sample_data/simulated_tows_at_age.csv",
    ...     ages=["age_2", "age_3"],
    ...     strata="sample_data/simulated_strata.csv",
    ... )
    >>> result.indices["survey"].unique().tolist()
    ['3L_all', '3N_all', '3O_all']
    >>> survey = "sample_data/simulated_aged_survey"
    >>> list(geofish.age_indices(survey, catch="plaice", years=[2021]).keys)[:4]
    ['year', 'length', 'age', 'share']
    """
    fish = None
    if ages is None:
        options = widened(reading, swept_area, swept_area_unit)
        fish = read_aged(tows, catch, year, options, FishFiles(lengths, aged, True), classes)
        catches = [cast(Tows, fish.counted)]
    else:
        keyed = {"catch": catch, "lengths": lengths, "aged": aged, "plus-age": plus_age}
        given = [name for name, value in keyed.items() if value is not None]
        if given:
            raise InputError(f"--ages is for tows that are aged already. Leave out --{given[0]}.")
        names = names_in(ages, "--ages")
        catches = read_catches(
            tows, names, swept_area, swept_area_unit, year, reading, several=True
        )
    settings = Settings(
        family=model.family,
        spatiotemporal=model.spatiotemporal,
        formula=model.formula,
        catchability=model.catchability,
    )
    method: Strata | ClassModel
    if estimator == "density":
        grid = as_grid(model.grid, model.grid_crs, model.cell_km)
        method = ClassModel(settings, model.knots, grid, model.cell_km)
        design = {"strata": strata, "stratum": stratum, "strata_unit": strata_unit}
        idle = [name for name, value in design.items() if value is not None]
    elif strata is not None or has_design(catches[0]):
        catches, method = with_design(catches, stratum, strata, strata_unit)
        idle = model.changed()
    else:
        raise InputError("Give --stratum and --strata, or use --estimator=density.")
    for name in idle:
        option = "--" + name.replace("_", "-")
        account.record(option, "not used", f"the {estimator} estimator has no need of it")
    modelled = modelled_columns(settings, catches[0]) if estimator == "density" else ()
    ageing = None if fish is None else age_tows(fish, catches[0], season, plus_age)
    catches = ageing.catches if ageing else catches
    found = indices_at_age(
        by_season(catches, season, survey_time, modelled),
        sizes_of(catches, classes),
        classes,
        method,
        as_regions(divisions, region_name),
        batch.runner(),
        progress,
        ageing,
    )
    scene = Scene.of_tows(catches[0].frame, found.regions) if found.regions else None
    contents = age_index_contents(found, scene, estimator)
    if ageing is not None:
        contents = with_keys(contents, ageing, catches[0].name)
    return IndicesAtAge(contents)
