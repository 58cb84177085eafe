"""Which rows of a catch are added up, and which only repeat an amount that is on another row."""

import re

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import is_total, number_columns
from geofish.survey.tows.reading.formats import column_in, columns_in, meets
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.survey import SurveyRows, categories_in, length_column
from geofish.tables import units
from geofish.tables.table import Table

FEWEST_CASES = 5
NEARLY_ALWAYS, MOSTLY, HARDLY_EVER = 0.9, 0.7, 0.3
"""How often rows agree, beyond chance, if they repeat one amount and if each has its own."""
_SPECIMEN = re.compile(
    r"age(?:rings|years)?|otolith.*|(?:fish|specimen|individual|indiv)(?:id|no|nr|num|number)?"
    r"|(?:ind|indiv|individual|fish|specimen)(?:wgt|wt|weight).*|fshno|fwt|maturity"
)


def weighings(
    survey: SurveyRows, rows: Table, column: str, amounts: Floats, counts: bool, options: TowOptions
) -> pd.DataFrame:
    """Give each row's `weight`, and number its `catch` (tow and species) and the `part` weighed.

    A weight is taken `once` where the rows of a part repeat it, and is otherwise added up. Where
    it is `shared` by a catch's sexes or categories, those are one part. Only the rows that are
    `counted` go into a total.
    """
    species, form = survey.species, survey.form
    codes = [species.written[0].codes] if species else []
    catch = keys.group_numbers([survey.tow, *codes], len(rows))
    categories = categories_in(rows, form, options, species.columns if species else [])
    part = _within(catch, rows, categories)
    weighed = pd.DataFrame({"catch": catch, "part": part, "weight": amounts})
    repeats: str | None = options.repeats
    if repeats not in (None, "once", "add"):
        raise InputError("--repeats must be once or add.")
    if column == column_in(rows, form.lengths.number):
        repeats = repeats or "add"
    if form.catches.weight is None or column in columns_in(
        rows, [form.catches.weight, form.catches.number]
    ):
        repeats = repeats or form.catches.repeats
    length = length_column(rows, form)
    if repeats is None:
        repeats = _repeats_in(survey, rows, weighed, column, counts)
    if repeats == "each length" and length is not None:
        weighed["part"] = _within(part, rows, [length])
    shared = np.zeros(len(rows), bool)
    may_share = options.repeats != "add" and (repeats == "once" or length is None)
    if options.categories is None and may_share:
        shared = _tows_sharing(survey, rows, weighed, column, counts, options)[survey.tow]
    weighed["part"] = np.where(shared, -1 - catch, weighed["part"])
    weighed = weighed.assign(shared=shared, once=shared | (repeats != "add"))
    counted = ~(weighed["once"] & weighed.duplicated(["part", "weight"])).to_numpy()
    if repeats == "add":
        counted &= ~_copies(rows, weighed, length, options)
    return weighed.assign(counted=counted)


def _within(groups: Integers, rows: Table, columns: list[str]) -> Integers:
    parts = [keys.comparable(rows.frame[column]) for column in columns]
    return keys.group_numbers([groups, *parts], len(rows))


def _further_rows(weighed: pd.DataFrame, group: str) -> pd.Series:
    """Tell, of each weighed row after a group's first, whether it has an earlier row's amount."""
    weighed = weighed[weighed["weight"] > 0]
    return weighed.duplicated([group, "weight"])[weighed.duplicated(group)]


def _beyond_chance(share: float, weighed: pd.DataFrame) -> float:
    """Discount the agreement that any two rows would show, as where most counts are 1."""
    amounts = weighed.loc[weighed["weight"] > 0].drop_duplicates("part")["weight"]
    times = amounts.value_counts()
    chance = (times * (times - 1)).sum() / max(len(amounts) * (len(amounts) - 1), 1)
    return float((share - chance) / (1 - chance)) if chance < 1 else 0.0


def _repeats_in(
    survey: SurveyRows, rows: Table, weighed: pd.DataFrame, column: str, counts: bool
) -> str:
    """Tell whether a part's rows are added, or repeat its amount "once" or for "each length".

    The columns say what a row is: a length class, a single fish, or a share of the catch. The
    amounts can only rule out a repeat, by differing. Where both readings stand, the user is asked.
    """
    repeated = _further_rows(weighed, "part")
    length = length_column(rows, survey.form)
    if repeated.empty:
        return "add" if length is None or counts else "once"
    by_fish = any(_SPECIMEN.fullmatch(spellings(name)[0]) for name in rows.frame if name != column)
    if length is None and not by_fish:
        repeated = _further_rows(weighed[~keys.repeats_exactly(rows)], "part")
        if repeated.sum() < FEWEST_CASES or _beyond_chance(repeated.mean(), weighed) < HARDLY_EVER:
            return "add"
        raise _question(rows, column, repeated)
    always, sign = repeated.mean() > NEARLY_ALWAYS, _beyond_chance(repeated.mean(), weighed)
    if not counts and (always or sign > MOSTLY):
        return "once"
    if counts and always and not (units.is_rate(column) or re.search("len|lng", column.lower())):
        beside_another = len(number_columns(rows, survey.form)) > 1
        if (is_total(column) or beside_another) and (
            sign > NEARLY_ALWAYS or _holds_its_rows(weighed)
        ):
            return "once"
        if sign > NEARLY_ALWAYS:
            raise _question(rows, column, repeated)
    if length is not None and by_fish:
        classes = weighed.assign(part=_within(weighed["part"].to_numpy(), rows, [length]))
        of_class = _further_rows(classes, "part")
        # A weight at length would be the fish's own, and so is a count of 1 on each of its rows.
        if counts and of_class.mean() > NEARLY_ALWAYS and _holds_its_rows(classes):
            return "each length"
    if not counts and repeated.sum() >= FEWEST_CASES and sign > HARDLY_EVER:
        raise _question(rows, column, repeated)
    return "add"


def _holds_its_rows(weighed: pd.DataFrame) -> bool:
    """Tell whether counts can be totals, which are never less than the rows that repeat them."""
    parts = weighed[weighed["weight"] > 0].groupby("part")["weight"].agg(["first", "size"])
    several = parts[parts["size"] > 1]
    return bool((several["first"] >= several["size"]).mean() > NEARLY_ALWAYS)


def _question(rows: Table, column: str, repeated: pd.Series) -> Question:
    same = np.isin(np.arange(len(rows)), repeated.index[repeated])
    return Question(
        f'{rows.name}: a tow has several rows for one species, and "{column}" is that of an '
        f"earlier one in {rows.where(same)}. If such rows repeat the amount of the catch, use "
        "--repeats=once; if each has an amount of its own, use --repeats=add.",
        [
            Choice("The rows repeat the amount of one catch", {"repeats": "once"}),
            Choice("Each row has an amount of its own", {"repeats": "add"}),
        ],
    ).about(rows.named(same))


def _tows_sharing(
    survey: SurveyRows,
    rows: Table,
    weighed: pd.DataFrame,
    column: str,
    counts: bool,
    options: TowOptions,
) -> Flags:
    """Find the tows in which a species' weight is repeated for each sex or category.

    In a survey of several countries, one vessel may do so, or do so in some years.
    """
    hauls, form = survey.hauls, survey.form
    stated = meets(hauls, form.catches.shared_weight)
    habit = np.zeros(len(hauls), bool)
    if counts and form.catches.number is not None:
        return habit
    repeated = _further_rows(weighed.drop_duplicates("part"), "catch")
    if repeated.sum() < FEWEST_CASES:
        return stated
    vessel, year = (hauls.find_all(usual)[:1] for usual in (column_names.VESSEL, column_names.YEAR))
    for columns in ([], vessel, vessel + year):
        groups = _within(np.zeros(len(hauls), int), hauls, columns)
        cases = repeated.groupby(groups[survey.tow[repeated.index]]).agg(["mean", "size"])
        for group, share in cases.loc[cases["size"] >= FEWEST_CASES, "mean"].items():
            if share > NEARLY_ALWAYS and _beyond_chance(share, weighed) > NEARLY_ALWAYS:
                habit |= groups == group
    if form.catches.weight is not None:
        return stated | habit
    # Weights that are repeated for each length were joined to those rows, and so to the sexes.
    joined = habit if length_column(rows, form) is not None else np.zeros(len(hauls), bool)
    rest = repeated[~(stated | joined)[survey.tow[repeated.index]]]
    doubtful = rest.sum() >= FEWEST_CASES and _beyond_chance(rest.mean(), weighed) > HARDLY_EVER
    if not (doubtful or (habit & ~joined).any()):
        return stated | joined
    if options.repeats == "once":
        return np.ones(len(hauls), bool)
    species = survey.species.columns if survey.species else []
    categories = ",".join(categories_in(rows, form, options, species))
    same = np.isin(np.arange(len(rows)), rest.index[rest])
    raise Question(
        f'{rows.name}: "{column}" equals that of another sex or category of the same catch in '
        f"{rows.where(same)}. If they repeat the amount of the whole catch, use --repeats=once. "
        f'If each has its own, use --categories="{categories}".',
        [
            Choice("They repeat the amount of the whole catch", {"repeats": "once"}),
            Choice("Each sex or category has its own amount", {"categories": categories}),
        ],
    ).about(rows.named(same))


def _copies(rows: Table, weighed: pd.DataFrame, length: str | None, options: TowOptions) -> Flags:
    """Find the copied rows among those that are added.

    Where a part has only one row elsewhere in the table, a second one that is the same is a copy.
    """
    choice = options.copies or ("keep" if options.repeats == "add" else None)
    unit = _within(weighed["part"].to_numpy(), rows, [length] if length else [])
    several = (np.bincount(unit)[unit] > 1) & ~weighed["shared"].to_numpy()
    copies = np.zeros(len(rows), bool)
    if choice == "keep" or not several.any():
        return copies
    copies[several] = keys.repeats_exactly(rows.keep(several))
    copies &= (weighed["weight"] > 0).to_numpy()
    if choice == "once" or not copies.any():
        return copies
    # With a row for each fish, or for each basket, two may well be the same.
    by_fish = length is not None and weighed["weight"].groupby(weighed["part"]).nunique().max() == 1
    split = pd.Series(unit[~copies]).duplicated().any()
    if not (split or by_fish) or copies.sum() * 2 == (weighed["weight"] > 0).sum():
        return copies
    raise Question(
        f"{rows.name}: an earlier row is repeated exactly in {rows.where(copies)}. If those are "
        "copies, use --copies=once. If they are further fish or baskets, use --copies=keep.",
        [
            Choice("They are copies", {"copies": "once"}),
            Choice("They are further fish or baskets", {"copies": "keep"}),
        ],
    ).about(rows.named(copies))


def account_for(table: Table, weighed: pd.DataFrame, column: str, options: TowOptions) -> list[str]:
    """Record how one species' rows were summed, and warn of copies that may be equal shares."""
    once, shared, counted = (weighed[name].to_numpy() for name in ("once", "shared", "counted"))
    for rows, each in ((shared, "species"), (once & ~shared, "species and sex or category")):
        if count := (rows & ~counted).sum():
            detail = f'rows that repeat "{column}", which was taken once for each tow, {each}'
            account.record(table.name, "merged", detail, count)
    copies = ~once & ~counted
    if copies.any():
        account.record(table.name, "left out", "exact copies of an earlier row", copies.sum())
    parts = weighed["part"].where(counted & ~shared & (weighed["weight"] > 0))
    several = (parts.duplicated(keep=False) & parts.notna()).to_numpy()
    if several.any():
        detail = f'rows of one catch, whose "{column}" was added up'
        account.record(table.name, "merged", detail, several.sum())
    if not copies.any() or options.copies:
        return []
    return [
        Message(
            f"{table.name}: an earlier row is repeated exactly in {table.where(copies)}. Each was "
            "taken once, as no other catch has two rows. Check that they are not equal shares."
        ).about(table.named(copies))
    ]
