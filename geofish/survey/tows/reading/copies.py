"""Rows that were given twice: hauls, rows of catch, whole tows and whole years.

Rows that are alike are copies only where chance, or a row for each fish, could not make them so.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import Choice, Question
from geofish.core.text import spans
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.formats import Format, columns_in, has_all
from geofish.survey.tows.reading.options import without_years
from geofish.tables.table import Table

FEWEST_COPIES = 5
_ONCE = Choice("They are copies", {"copies": "once"})
OWN_TOWS = Choice("Each row is a tow of its own", {"copies": "keep"})


def record(table: Table, copies: Flags) -> None:
    table.record("left out", "exact copies of an earlier row", copies)


def at_length(rows: Table, tow: Integers, columns: Sequence[str], form: Format) -> Flags:
    """Find the rows at length that were given twice. `columns` have the length and species."""
    classes = keys.groups(rows, columns_in(rows, [*columns, *form.catches.categories]), tow)
    alike, copies = np.bincount(classes)[classes] > 1, np.zeros(len(rows), bool)
    whole = ~np.isin(tow, tow[~alike])
    if form.lengths.number and has_all(rows, [form.lengths.number, *form.catches.categories]):
        # The format has one row for each category and length.
        copies[alike] = keys.repeats_exactly(rows.keep(alike))
    elif whole.any():
        # Two fish can make rows that are alike, so every row of the tow must recur.
        row, own = pd.Series(keys.row_numbers(rows.keep(whole))), tow[whole]
        count = row.groupby(row).transform("size")
        surplus = row.groupby(row).cumcount() >= count / count.groupby(own).transform("min")
        # Unless that is usual in the survey, it may be chance in a tow of very few rows.
        copies[whole] = surplus & (
            (row.groupby(own).transform("nunique") > 3) | (whole.mean() > 0.5)
        )
    return copies


def among_added(
    rows: Table, weighed: pd.DataFrame, length: str | None, choice: str | None
) -> Flags:
    """Find the copies among rows of catch that are added. `choice` is that of --copies.

    Where a part has only one row elsewhere in the table, a second one that is the same is a copy.
    """
    unit = keys.groups(rows, [length], weighed["part"])
    several = (np.bincount(unit)[unit] > 1) & ~weighed["shared"].to_numpy()
    copies, caught = np.zeros(len(rows), bool), (weighed["amount"] > 0).to_numpy()
    if choice == "keep" or not several.any():
        return copies
    copies[several] = keys.repeats_exactly(rows.keep(several))
    copies &= caught
    if choice == "once" or not copies.any():
        return copies
    # With a row for each fish, or for each basket, two may well be the same.
    by_fish = length is not None and weighed.groupby("part")["amount"].nunique().max() == 1
    by_basket = keys.later(unit[~copies]).any()
    if not (by_basket or by_fish) or copies.sum() * 2 == caught.sum():
        return copies
    raise rows.question(
        "an earlier row is repeated exactly",
        copies,
        "If those are copies, use --copies=once. If they are further fish or baskets, use "
        "--copies=keep.",
        [_ONCE, Choice("They are further fish or baskets", {"copies": "keep"})],
    )


def of_tows(
    hauls: Table, place: Integers, alike: Flags, amounts: list[Floats], kept: Flags
) -> Flags:
    """Find the copies among tows that are `alike` an earlier one in place, effort and catch."""
    exact, caught = alike & keys.repeats_exactly(hauls), np.nansum(amounts, axis=0) > 0
    # Where no place was fished twice, no two tows can be alike by chance.
    if not keys.later(place, kept & ~exact).any():
        return exact
    revisits, count = keys.later(place, kept & caught).sum(), (alike & caught).sum()
    by_chance = pd.Series(amounts[0][kept & caught]).value_counts(normalize=True).pow(2).sum()
    if count < FEWEST_COPIES or by_chance > 0.5 or count < revisits * (1 + by_chance) / 2:
        return exact & caught & (by_chance < 0.01)
    raise hauls.question(
        "the year, position, effort and catch of an earlier tow recur",
        alike,
        "If those are copies, use --copies=once. If they are tows of their own, use --copies=keep.",
        [_ONCE, OWN_TOWS],
    )


def ask_of_years(name: str, frame: pd.DataFrame, amounts: Floats) -> None:
    """Look for a year whose tows are those of another, in place and in catch."""
    tow = ["lon", "lat", "amount"]
    caught = frame.assign(amount=amounts)[amounts > 0].sort_values("year", kind="stable")
    caught = caught.drop_duplicates(["year", *tow])
    yearly = caught.duplicated(tow).groupby(caught["year"]).agg(["mean", "sum"])
    copied = yearly.index[(yearly["mean"] > 0.9) & (yearly["sum"] >= FEWEST_COPIES)]
    # Small counts at fixed stations recur by chance.
    if len(copied) and caught["amount"].nunique() >= 20:
        raise Question(
            f"{name}: the tows of {spans(copied)} have the positions and catches of an earlier "
            "year. If a survey was copied, leave it out with --years. If not, use --copies=keep.",
            [*without_years(copied, frame["year"]), OWN_TOWS],
        )
