"""Maps of change, from a density or kriged result."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.core.text import listed, spans
from geofish.overview.change_maps import model
from geofish.overview.change_maps.cells import MappedCells
from geofish.overview.change_maps.report import ChangeViews, change_contents
from geofish.results.by_species import from_atlas
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Folder
from geofish.results.result import Result, as_input_result
from geofish.results.stored_maps import cell_maps
from geofish.survey.density.results import DensityIndex, open_fitted
from geofish.tables.columns import YearsLike, periods_in, years_in

_MAPPED = ("density", "predict", "krige")


class ChangeMaps(Result):
    """How a map changed between two periods, as `change_maps` gives it.

    Files
    -----
    mean.tif, baseline_mean.tif, difference.tif, ratio.tif
        The two periods and their change. Only a density has a ratio.
    se_log.tif, se.tif
        The standard error of the log of the ratio, or else of the difference.
    anomaly.tif
        Each year's ratio to the mean of the reference years or, if not of density, its difference.
    change.nc
        All of those, with each cell's flag, and clear: 1 for a clear rise and -1 for a clear fall.
    """

    change: pd.DataFrame
    """Each region's mean in the baseline and in the chosen years, their difference and ratio, and
    the areas of clear rise and fall. A cell counts in the region that holds its centre."""


@analysis("Maps of change", "Surveys")
def change_maps(
    result: Annotated[
        Result | Folder, Option("Density or kriged result", "result", likely=(*_MAPPED, "atlas"))
    ],
    *,
    years: Annotated[YearsLike | None, Option(picks="years")] = None,
    baseline: Annotated[YearsLike | None, Option("Years to compare with")] = None,
    reference_years: Annotated[YearsLike | None, Option(advanced=True)] = None,
    species: Annotated[str | None, Option(advanced=True)] = None,
    progress: Progress = silent,
) -> ChangeMaps:
    """Map the mean of some years, its change from other years, and each year's anomaly.

    A change is clear where its 95% interval leaves out no change, and tows were near in at least
    three quarters of each period's years. Nothing is refitted.

    Parameters
    ----------
    result
        The result folder of `density`, `predict` or `krige`, or an atlas.
    years
        The years to average, such as 2015-2019. By default the last five, or half of them all.
    baseline
        The years to compare those with. By default, the first five of the years before them.
    reference_years
        The years from whose mean the anomalies are measured. By default, all.
    species
        Which species to take, if the result is an atlas.

    Returns
    -------
    ChangeMaps
        The maps, and each region's means and areas of clear change.

    Examples
    --------
    >>> tows = "sample_data/simulated_tows.csv"
    >>> kriged = geofish.krige(tows, value="bottom_temp_c", years="2010,2015", cell_km=30)
    >>> geofish.change_maps(kriged).change["difference"].round().tolist()[0]
    -1.0
    """
    source = from_atlas(result, species) or as_input_result(result)
    if source is None:
        raise InputError(f"{result} is not a result folder. Give one of density, predict or krige.")
    if source.analysis not in _MAPPED:
        source.require(*_MAPPED)
    surveys = list(source.summary.get("surveys") or [""])
    parts, faults = {}, {}
    for step, survey in enumerate(surveys):
        progress(step / len(surveys), "Comparing the periods")
        cells, areas = cell_maps(source, survey)
        held = cells.values["year"].to_numpy()
        try:
            periods = _periods(held, years, baseline)
            reference = _chosen(held, reference_years, "--reference-years")
        except InputError as fault:
            faults[survey] = fault
            continue
        is_kriged = source.analysis == "krige"
        is_amount = not is_kriged and source.summary.get("response") != "value"
        yearly = MappedCells(cells.values, cells.flags, is_amount, is_kriged, scene=cells.scene)
        change = None
        if len(periods) > 1 and is_kriged:
            change = yearly.change(periods, model.kriging_error(yearly, cells.errors, periods))
        elif len(periods) > 1:
            with account.paused():
                given = source if isinstance(source, DensityIndex) else source.path
                fitted = open_fitted(given, survey or None)
            error = model.model_error(yearly, fitted, yearly.centres, periods)
            change = yearly.change(periods, error)
        if is_kriged and cells.flags.any():
            detail = "from the mean of a cell, the years with no tow near it"
            account.record(source.name, "left out", detail)
        views = ChangeViews(cells, yearly, areas.to_numpy(), periods, change, reference)
        parts[survey] = change_contents(views, source.title, source.summary.get("method", ""))
    if not parts:
        raise faults[surveys[0]]
    contents = combined(parts)
    notes = [f'The survey "{name}" has no maps. {why}' for name, why in faults.items()]
    if len(surveys) > 1:
        title = f"{source.title}: change in {listed(list(parts))}"
        contents = replace(contents, title=title, warnings=notes)
    return ChangeMaps(contents.resting_on(source))


def _chosen(held: np.ndarray, given: YearsLike | None, option: str) -> list[int]:
    chosen = held[years_in(given, held, option)].tolist()
    if given is not None:
        asked = {y for first, last in periods_in(given, option) for y in range(first, last + 1)}
        if asked - set(chosen):
            account.record(option, "left out", f"{spans(asked - set(chosen))}, which have no map")
    return chosen


def _periods(
    held: np.ndarray, years: YearsLike | None, baseline: YearsLike | None
) -> list[list[int]]:
    """Give the baseline and the chosen years, or those alone if no other year is left."""
    count = max(min(model.USUAL_PERIOD, len(held) // 2), 1)
    before = [] if baseline is None else _chosen(held, baseline, "--baseline")
    if years is None:
        after = [year for year in held.tolist() if year not in before][-count:]
    else:
        after = _chosen(held, years, "--years")
    if baseline is None:
        before = [year for year in held.tolist() if year < after[0]][:count]
    if not after or before == after:
        raise InputError(
            f"--baseline has the same years as --years, {spans(before)}. Choose two periods from "
            f"{spans(held.tolist())}."
        )
    return [before, after] if before else [after]
