"""Signs that some catches or swept areas are in another unit than the rest."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import Choice, Question
from geofish.survey.tows.reading.catches import TowCatches
from geofish.survey.tows.reading.options import AS_WRITTEN
from geofish.tables.table import Table

LARGEST_CATCH_KG = 200_000
SWEEP_JUMP, CATCH_JUMP, STRAY_SWEEP = 3, 100, 10
"""Ratios that a change of gear or of abundance seldom reaches, and a change of unit does."""


def _jumps(
    table: Table, years: Floats, values: Floats, ratio: float, fewest: int, by: Sequence[str]
) -> Iterator[str]:
    """Describe the years, and the values of the columns `by`, that are out of step."""

    def levels(rows: Flags) -> Floats:
        # Another unit moves large values as far as usual ones, which a poor ground does not.
        known = values[rows & (values > 0)]
        return np.quantile(known, [0.5, 0.9]) if len(known) >= fewest else np.full(2, np.nan)

    def apart(first: Floats, second: Floats) -> bool:
        return bool((first > ratio * second).all() or (second > ratio * first).all())

    by_year = {year: levels(years == year) for year in np.unique(years)}
    yearly = [(year, found) for year, found in by_year.items() if found[0] > 0]
    for (before, old), (year, new) in itertools.pairwise(yearly):
        if apart(old, new):
            yield f"{_rounded(new[0])} in {year}, after {_rounded(old[0])} in {before}"
    for column in table.find_all(by):
        codes, labels = pd.factorize(table.labels(column, fold=False))
        for code, label in enumerate(labels[:200]):
            # Against the same years only, so that a stock's decline is not laid on a vessel.
            same = codes == code
            own, others = levels(same), levels(~same & np.isin(years, years[same]))
            if apart(own, others):
                theirs, usual = _rounded(own[0]), _rounded(others[0])
                yield f'{theirs} where {column} is "{label}", and {usual} elsewhere'


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _out_of_step(table: Table, what: str, jumps: list[str]) -> Question:
    return Question(
        f"{table.name}: the usual {what} is {'; '.join(jumps[:3])}. If some tows are in another "
        "unit, convert them, add a column that gives each row's unit, or leave them out with "
        "--years or --keep. If the values are right, use --as-written.",
        [AS_WRITTEN],
    )


def check_sweeps(table: Table, frame: pd.DataFrame, settled: bool) -> list[str]:
    """Ask of a step in swept area that neither the gear nor the duration explains."""
    years, swept = frame["year"].to_numpy(), frame["swept_km2"].to_numpy()
    gears = [table.frame[column].nunique() > 1 for column in table.find_all(column_names.GEAR)]
    if not (settled or any(gears)):
        duration = table.first(column_names.DURATION)
        hourly = swept / table.numbers(duration).clip(1e-9) if duration else swept
        jumps, unexplained = (
            list(_jumps(table, years, values, SWEEP_JUMP, 3, column_names.VESSEL))
            for values in (swept, hourly)
        )
        if jumps and unexplained:
            raise _out_of_step(table, "swept area in km²", jumps)
    usual = pd.Series(swept).median()
    stray = (swept > STRAY_SWEEP * usual) | (swept < usual / STRAY_SWEEP)
    if not stray.any():
        return []
    fault = f"is over {STRAY_SWEEP} times, or under a tenth of, the usual {usual:.3g} km²"
    return [table.warning(f"the swept area {fault}", stray, "Check those tows.")]


def check_catches(
    table: Table, frame: pd.DataFrame, catch: TowCatches, unit_is_known: bool
) -> None:
    """Ask of weights that no survey takes, or that are out of step with the others.

    The other species of a table share its unit, which they show better than one that is scarce.
    """
    kg, years = np.where(catch.trace, 0, catch.amount), frame["year"].to_numpy()
    swept = frame["swept_km2"].fillna(0.05).to_numpy()
    # Whole numbers are what grams look like, so less is needed to suspect them.
    what, weights, limit = f'catch of "{catch.name}"', kg, 1000 if (kg % 1 > 0).any() else 300
    if catch.heaviest is not None:
        what, weights, limit = "catch of the heaviest species", catch.heaviest, 2000
    caught = weights > 0
    if not unit_is_known and caught.sum() >= 5:
        usual = np.median(weights[caught])
        if usual > limit and np.median((weights / swept)[caught]) > 25 * limit:
            raise Question(
                f"{table.name}: the usual {what} is {usual:,.0f} kg, far more than a survey takes. "
                "If the weights are in grams, use --catch-unit=g. If not, use --as-written.",
                [Choice("The weights are in grams", {"catch_unit": "g"}), AS_WRITTEN],
            )
    by = column_names.VESSEL + column_names.GEAR
    if jumps := list(_jumps(table, years, weights, CATCH_JUMP, 5, by)):
        raise _out_of_step(table, f"{what} in kg, where there is any,", jumps)
    too_large = (kg > LARGEST_CATCH_KG) & (swept < 1)
    if too_large.any():
        raise Question(
            f'{table.name}: "{catch.name}" is over {LARGEST_CATCH_KG // 1000} t in '
            f"{table.where(too_large)}, more than a trawl holds. Correct those rows or their unit "
            "(--catch-unit). If they are right, use --as-written.",
            [AS_WRITTEN],
        ).about(table.named(too_large))
