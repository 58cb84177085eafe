"""Rows of a table of tows that are not tows of their own: copies, and parts of one catch."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import Choice, Question
from geofish.core.text import listed, spans
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.catches import TowCatches
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import weight_columns
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables import units
from geofish.tables.table import Table

FEWEST_COPIES = 5
_KEEP = Choice("Each row is a tow of its own", {"copies": "keep"})


def distinct_tows(
    survey: SurveyRows,
    frame: pd.DataFrame,
    catches: Sequence[TowCatches],
    kept: Flags,
    options: TowOptions,
) -> tuple[Flags, list[Floats]]:
    """Give the rows that are tows, and each catch with the parts of a tow added up.

    `frame` has the year, position and effort of every row.
    """
    hauls, amounts = survey.hauls, [catch.kg for catch in catches]
    place = keys.group_numbers([frame[name] for name in ("year", "lon", "lat")], len(frame))
    if options.copies == "keep" or not catches or not _later(place, kept).any():
        return kept, amounts
    effort = keys.group_numbers([place, frame["swept_km2"], frame["hours"]], len(frame))
    copies = _copies(hauls, place, effort, amounts, kept, options)
    if copies.any():
        account.record(hauls.name, "left out", "copies of an earlier tow", copies.sum())
    kept = kept & ~copies
    if survey.rows is not None:
        return kept, amounts
    columns = keys.identifying(hauls)
    tow = keys.group_numbers([effort, keys.tow_numbers(hauls, columns, True)], len(frame))
    parts = _later(tow, kept)
    if not parts.any() or not _are_parts(hauls, frame, catches, tow, kept):
        return kept, amounts
    account.record(hauls.name, "merged", "rows, into the earlier row of their tow", parts.sum())
    return kept & ~parts, [np.bincount(tow, np.where(kept, kg, 0))[tow] for kg in amounts]


def _later(groups: Integers, kept: Flags) -> Flags:
    """Tell the kept rows that follow another of their group."""
    return pd.Series(groups).where(kept).duplicated().to_numpy() & kept


def _copies(
    hauls: Table,
    place: Integers,
    effort: Integers,
    amounts: list[Floats],
    kept: Flags,
    options: TowOptions,
) -> Flags:
    """Find the tows that have the place, effort and catch of an earlier one."""
    same = keys.group_numbers([effort, *amounts], len(hauls))
    alike, caught = _later(same, kept), np.nansum(amounts, axis=0) > 0
    if options.copies == "once" or not alike.any():
        return alike
    exact = alike & keys.repeats_exactly(hauls)
    # Where no place was fished twice, no two tows can be alike by chance.
    if not _later(place, kept & ~exact).any():
        return exact
    revisits = _later(place, kept & caught).sum()
    count = (alike & caught).sum()
    by_chance = pd.Series(amounts[0][kept & caught]).value_counts(normalize=True).pow(2).sum()
    if count < FEWEST_COPIES or by_chance > 0.5 or count < revisits * (1 + by_chance) / 2:
        return exact & caught & (by_chance < 0.01)
    raise Question(
        f"{hauls.name}: the year, position, effort and catch of an earlier tow recur in "
        f"{hauls.where(alike)}. If those are copies, use --copies=once. If they are tows of their "
        "own, use --copies=keep.",
        [Choice("They are copies", {"copies": "once"}), _KEEP],
    ).about(hauls.named(alike))


def _are_parts(
    hauls: Table, frame: pd.DataFrame, catches: Sequence[TowCatches], tow: Integers, kept: Flags
) -> bool:
    """Tell whether rows that agree in all that names a tow are parts of its catch."""
    parts = _later(tow, kept)
    rows = kept & np.isin(tow, tow[parts])
    varying = hauls.frame[rows].astype(str).groupby(tow[rows]).nunique().max() > 1
    amounts = {*weight_columns(hauls, best=False), *(catch.column for catch in catches), "column_1"}
    others = [c for c in varying.index[varying] if c not in amounts and not units.is_counts(c)]
    # A station may be fished twice, but two tows do not sweep the very same area.
    names = [c for c in hauls.frame if keys.names_a_tow(c) and not c.lower().startswith("st")]
    named = bool(names) or frame["swept_km2"].nunique() > max(tow.max() / 4, 10)
    if named and not others:
        return True
    if not names and parts.sum() <= 0.3 * kept.sum():
        return False
    choices, differing = [_KEEP], ""
    if others:
        label = f'They are parts of one catch, split by "{others[0]}"'
        choices.append(Choice(label, {"categories": others[0]}))
        differing = f", and differ in {listed(others, 5, quoted=True)}"
    raise Question(
        f"{hauls.name}: {hauls.where(parts)} have the time and place of an earlier row{differing}. "
        "If they are parts of one catch, name the column that splits it with --species-column or "
        "--categories. If each is a tow of its own, use --copies=keep.",
        choices,
    ).about(hauls.named(parts))


def ask_of_copied_years(name: str, frame: pd.DataFrame, kg: Floats) -> None:
    """Look for a year whose tows are those of another, in place and in catch."""
    caught = frame.assign(kg=kg)[kg > 0].sort_values("year", kind="stable")
    caught = caught.drop_duplicates(["year", "lon", "lat", "kg"])
    yearly = caught.duplicated(["lon", "lat", "kg"]).groupby(caught["year"]).agg(["mean", "sum"])
    copied = yearly.index[(yearly["mean"] > 0.9) & (yearly["sum"] >= FEWEST_COPIES)]
    # Small counts at fixed stations recur by chance.
    if copied.empty or caught["kg"].nunique() < 20:
        return
    others = sorted(set(frame["year"].tolist()) - set(copied))
    raise Question(
        f"{name}: the tows of {spans(copied)} have the positions and catches of an earlier year. "
        "If a survey was copied, leave it out with --years. If not, use --copies=keep.",
        [Choice(f"Leave out {spans(copied)}", {"years": others}), _KEEP],
    )
