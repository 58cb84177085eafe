"""Indices at age or length from tows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, cast

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup, described
from geofish.core.progress import Progress, silent
from geofish.results.declaration import analysis
from geofish.results.options import Batch, SurveyTime, Year
from geofish.results.result import Result
from geofish.spatial.options import CellKm, Divisions, GridCrs, GridTable, RegionName
from geofish.spatial.reading import as_grid, as_regions
from geofish.survey.density.families import WeightFamily
from geofish.survey.density.fitting import settings_of
from geofish.survey.density.options import ModelOptions, SuitedChange
from geofish.survey.density.surveys import modelled_columns
from geofish.survey.design.ages.ageing import age_tows
from geofish.survey.design.ages.density import ClassModel, by_density_models
from geofish.survey.design.ages.indices import by_strata, tabulated
from geofish.survey.design.ages.key_report import with_keys
from geofish.survey.design.ages.reading import ClassTows, by_season, read_aged, sizes_of
from geofish.survey.design.ages.report import age_index_contents
from geofish.survey.design.analyses import LengthTable
from geofish.survey.design.reading import has_design, with_design
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.options import (
    Catch,
    StrataTable,
    StrataUnit,
    Stratum,
    SweptArea,
    SweptAreaUnit,
    TowTable,
)
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.reading.whole import read_catches
from geofish.survey.tows.tows import Tows
from geofish.tables.columns import names_in
from geofish.tables.sources import Source

_MODELLED = Option(advanced=True, topic="Model", when=("estimator=density",))
_GRIDDED = Option(when=("estimator=density",))


@described
@dataclass(frozen=True, kw_only=True)
class ClassOptions(OptionGroup):
    """The density model that each age or length gets.

    Attributes
    ----------
    family
        How the numbers caught vary, in each density model. auto chooses as `density` does.
    spatiotemporal
        How each year's departure from the lasting pattern follows from the year before. auto is
        ar1, or something simpler if the tows cannot carry that.
    formula
        Columns of both the tows and the grid, as in "s(depth)". Each age has its own effects.
    catchability
        Columns of the tows that change the catch and not the density, as in "C(gear)".
    knots
        The number of knots in each density model.
    """

    knots: Annotated[int, _MODELLED] = 50
    family: Annotated[WeightFamily | Literal["negative-binomial", "auto"], _MODELLED] = "auto"
    spatiotemporal: Annotated[SuitedChange, _MODELLED] = "auto"
    formula: Annotated[str | None, _MODELLED, Option("Covariates", picks="covariates")] = None
    catchability: Annotated[str | None, _MODELLED, Option("Catchability terms")] = None
    grid: Annotated[GridTable, _GRIDDED] = None
    grid_crs: GridCrs = None
    cell_km: Annotated[CellKm, _GRIDDED] = None

    def options(self) -> ModelOptions:
        return ModelOptions(
            knots=self.knots,
            family=self.family,
            spatiotemporal=self.spatiotemporal,
            formula=self.formula,
            catchability=self.catchability,
        )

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
        The stratified mean, or a density model for each age. As in `density`, the models cover any
        strata and are brought to the level of the catches.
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
    is_modelled = estimator == "density"
    if is_modelled:
        grid = as_grid(model.grid, model.grid_crs, model.cell_km)
    elif strata is not None or has_design(catches[0]):
        catches, areas = with_design(catches, stratum, strata, strata_unit)
        for name in model.changed():
            option = "--" + name.replace("_", "-")
            account.record(option, "not used", "the stratified estimator has no need of it")
    else:
        raise InputError("Give --stratum and --strata, or use --estimator=density.")
    settings = settings_of(model.options(), catches[0])
    columns = modelled_columns(settings, catches[0]) if is_modelled else ()
    ageing = None if fish is None else age_tows(fish, catches[0], season, plus_age)
    catches = ageing.catches if ageing else catches
    surveys, sizes = by_season(catches, season, survey_time, columns), sizes_of(catches, classes)
    caught = ClassTows(classes, sizes, surveys, as_regions(divisions, region_name))
    if is_modelled:
        asked = ClassModel(model.options(), grid, model.cell_km)
        design = StrataOptions(strata=strata, stratum=stratum, strata_unit=strata_unit)
        found = by_density_models(caught, asked, design, batch.runner(), progress)
    else:
        found = by_strata(caught, areas)
    contents = age_index_contents(tabulated(caught, found, ageing), catches[0].frame, estimator)
    return IndicesAtAge(with_keys(contents, ageing, catches[0].name) if ageing else contents)
