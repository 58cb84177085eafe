"""The design-based index of a stratified survey."""

from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.events import watcher
from geofish.core.measure import measure_for
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.figures.contents import Contents
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Folder, Year
from geofish.results.result import Result, as_input_result
from geofish.spatial.options import Divisions, RegionName
from geofish.spatial.reading import as_regions
from geofish.survey.design import cautions
from geofish.survey.design.lengths import by_region
from geofish.survey.design.lengths_report import with_abundance, with_lengths
from geofish.survey.design.outlines import outlines_of, preview_of
from geofish.survey.design.reading import (
    compared_index,
    frame_of,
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
from geofish.tables.sources import Source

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

    Strata that a year missed are filled in from other years, and a total that would rest much on
    those is blank. Abundance and numbers at length are given too, where the survey has them.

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
