"""Which rows of a catch are added up, and which only repeat an amount that is on another row."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.survey.tows.reading import copies, keys
from geofish.survey.tows.reading.amounts import is_total, number_columns
from geofish.survey.tows.reading.formats import (
    category_columns,
    column_in,
    columns_in,
    length_column,
    meets,
)
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables import units
from geofish.tables.table import Table

FEWEST_CASES = 5
NEARLY_ALWAYS, MOSTLY, HARDLY_EVER = 0.9, 0.7, 0.3
"""How often rows agree, beyond chance, if they repeat one amount and if each has its own."""
_SPECIMEN = re.compile(
    r"age(?:rings|years)?|otolith.*|(?:fish|specimen|individual|indiv)(?:id|no|nr|num|number)?"
    r"|(?:ind|indiv|individual|fish|specimen)(?:wgt|wt|weight).*|fshno|fwt|maturity"
)


@dataclass(frozen=True)
class Weighings:
    """A column of the rows of catch, which `counts` fish or weighs them in units of `size`."""

    survey: SurveyRows
    column: str
    counts: bool
    options: TowOptions = TowOptions()  # noqa: RUF009
    size: Floats | float = 1.0

    @property
    def rows(self) -> Table:
        return self.survey.catches

    @cached_property
    def length(self) -> str | None:
        return length_column(self.rows, self.survey.form)

    @cached_property
    def categories(self) -> list[str]:
        species = self.survey.species.columns if self.survey.species else []
        return category_columns(self.rows, self.survey.form, species, self.options.categories)

    def frame(self) -> pd.DataFrame:
        """Give each row's `amount`, and number its `catch` (tow and species) and `part` weighed.

        An amount is taken `once` where the rows of a part repeat it, and is otherwise added up.
        Where it is `shared` by a catch's sexes or categories, those are one part. Only the rows
        that are `counted` go into a total.
        """
        survey, rows, options = self.survey, self.rows, self.options
        codes = [survey.species.written[0].codes] if survey.species else []
        catch = keys.groups(rows, [], survey.tow, *codes)
        amounts, part = rows.numbers(self.column), keys.groups(rows, self.categories, catch)
        weighed = pd.DataFrame({"catch": catch, "part": part, "amount": amounts * self.size})
        repeats = self._stated() or self._evident(weighed)
        if repeats == "each length":
            weighed["part"] = keys.groups(rows, [self.length], part)
        shared = np.zeros(len(rows), bool)
        may_share = options.repeats != "add" and (repeats == "once" or self.length is None)
        if options.categories is None and may_share:
            shared = self._tows_sharing(weighed)[survey.tow]
        weighed["part"] = np.where(shared, -1 - catch, weighed["part"])
        weighed = weighed.assign(shared=shared, once=shared | (repeats != "add"))
        counted = ~(weighed["once"] & weighed.duplicated(["part", "amount"])).to_numpy()
        if repeats == "add":
            choice = options.copies or ("keep" if options.repeats == "add" else None)
            counted &= ~copies.among_added(rows, weighed, self.length, choice)
        return weighed.assign(counted=counted)

    def _stated(self) -> str | None:
        given, form = self.options.repeats, self.survey.form
        if given not in (None, "once", "add"):
            raise InputError("--repeats must be once or add.")
        if self.column == column_in(self.rows, form.lengths.number):
            return given or "add"
        own = columns_in(self.rows, [form.catches.weight, form.catches.number])
        is_ruled = form.catches.weight is None or self.column in own
        return given or (form.catches.repeats if is_ruled else None)

    def _evident(self, weighed: pd.DataFrame) -> str:
        """Tell whether a part's rows are added, or repeat its amount "once" or for "each length".

        The columns say what a row is: a length class, a single fish, or a share of the catch. The
        amounts can only rule out a repeat, by differing. If both readings stand, the user is asked.
        """
        rows, column, length = self.rows, self.column, self.length
        repeated = _further_rows(weighed, "part")
        if repeated.empty:
            return "add" if length is None or self.counts else "once"
        by_fish = any(_SPECIMEN.fullmatch(spellings(c)[0]) for c in rows.frame if c != column)
        if length is None and not by_fish:
            repeated = _further_rows(weighed[~keys.repeats_exactly(rows)], "part")
        elif not self.counts:
            if repeated.mean() > NEARLY_ALWAYS or _beyond_chance(repeated.mean(), weighed) > MOSTLY:
                return "once"
        else:
            return self._evident_of_counts(weighed, repeated, by_fish)
        if _is_suspect(repeated, weighed):
            raise self._question(repeated)
        return "add"

    def _evident_of_counts(self, weighed: pd.DataFrame, repeated: pd.Series, by_fish: bool) -> str:
        column = self.column
        at_length = units.is_rate(column) or re.search("len|lng", column.lower())
        if repeated.mean() > NEARLY_ALWAYS and not at_length:
            is_plain = _beyond_chance(repeated.mean(), weighed) > NEARLY_ALWAYS
            of_catch = is_total(column) or len(number_columns(self.rows, self.survey.form)) > 1
            if of_catch and (is_plain or _holds_its_rows(weighed)):
                return "once"
            if is_plain:
                raise self._question(repeated)
        if self.length is not None and by_fish:
            classes = weighed.assign(part=keys.groups(self.rows, [self.length], weighed["part"]))
            # A count of 1 on each of a length's rows is the fish's own.
            if _further_rows(classes, "part").mean() > NEARLY_ALWAYS and _holds_its_rows(classes):
                return "each length"
        return "add"

    def _marked(self, repeated: pd.Series) -> Flags:
        return repeated.reindex(range(len(self.rows)), fill_value=False).to_numpy()

    def _question(self, repeated: pd.Series) -> Question:
        fault = "a tow has several rows for one species"
        return self.rows.question(
            f'{fault}, and "{self.column}" is that of an earlier one',
            self._marked(repeated),
            "If such rows repeat the amount of the catch, use --repeats=once; if each has an "
            "amount of its own, use --repeats=add.",
            [
                Choice("The rows repeat the amount of one catch", {"repeats": "once"}),
                Choice("Each row has an amount of its own", {"repeats": "add"}),
            ],
        )

    def _tows_sharing(self, weighed: pd.DataFrame) -> Flags:
        """Find the tows in which a species' amount is repeated for each sex or category.

        In a survey of several countries, one vessel may do so, or do so in some years.
        """
        hauls, form, tow = self.survey.hauls, self.survey.form, self.survey.tow
        stated, habit = meets(hauls, form.catches.shared_weight), np.zeros(len(hauls), bool)
        if self.counts and form.catches.number is not None:
            return habit
        repeated = _further_rows(weighed.drop_duplicates("part"), "catch")
        if repeated.sum() < FEWEST_CASES:
            return stated
        vessel, year = hauls.first(column_names.VESSEL), hauls.first(column_names.YEAR)
        for columns in ([], [vessel], [vessel, year]):
            groups = keys.groups(hauls, columns)
            cases = repeated.groupby(groups[tow[repeated.index]]).agg(["mean", "size"])
            for group, share in cases.loc[cases["size"] >= FEWEST_CASES, "mean"].items():
                if share > NEARLY_ALWAYS and _beyond_chance(share, weighed) > NEARLY_ALWAYS:
                    habit |= groups == group
        if form.catches.weight is not None:
            return stated | habit
        # Weights that are repeated for each length were joined to those rows, and so to the sexes.
        joined = habit & (self.length is not None)
        rest = repeated[~(stated | joined)[tow[repeated.index]]]
        if not (_is_suspect(rest, weighed) or (habit & ~joined).any()):
            return stated | joined
        if self.options.repeats == "once":
            return np.ones(len(hauls), bool)
        categories = ",".join(self.categories)
        raise self.rows.question(
            f'"{self.column}" equals that of another sex or category of the same catch',
            self._marked(rest),
            "If they repeat the amount of the whole catch, use --repeats=once. If each has its "
            f'own, use --categories="{categories}".',
            [
                Choice("They repeat the amount of the whole catch", {"repeats": "once"}),
                Choice("Each sex or category has its own amount", {"categories": categories}),
            ],
        )


def _further_rows(weighed: pd.DataFrame, group: str) -> pd.Series:
    """Tell, of each weighed row after a group's first, whether it has an earlier row's amount."""
    weighed = weighed[weighed["amount"] > 0]
    return weighed.duplicated([group, "amount"])[weighed.duplicated(group)]


def _beyond_chance(share: float, weighed: pd.DataFrame) -> float:
    """Discount the agreement that any two rows would show, as where most counts are 1."""
    amounts = weighed.loc[weighed["amount"] > 0].drop_duplicates("part")["amount"]
    times = amounts.value_counts()
    chance = (times * (times - 1)).sum() / max(len(amounts) * (len(amounts) - 1), 1)
    return float((share - chance) / (1 - chance)) if chance < 1 else 0.0


def _is_suspect(repeated: pd.Series, weighed: pd.DataFrame) -> bool:
    return repeated.sum() >= FEWEST_CASES and _beyond_chance(repeated.mean(), weighed) > HARDLY_EVER


def _holds_its_rows(weighed: pd.DataFrame) -> bool:
    """Tell whether counts can be totals, which are never less than the rows that repeat them."""
    parts = weighed[weighed["amount"] > 0].groupby("part")["amount"].agg(["first", "size"])
    several = parts[parts["size"] > 1]
    return bool((several["first"] >= several["size"]).mean() > NEARLY_ALWAYS)


def account_for(table: Table, weighed: pd.DataFrame, column: str, options: TowOptions) -> list[str]:
    """Record how one species' rows were summed, and warn of copies that may be equal shares."""
    once, shared, counted = (weighed[name].to_numpy() for name in ("once", "shared", "counted"))
    for rows, each in ((shared, "species"), (once & ~shared, "species and sex or category")):
        detail = f'rows that repeat "{column}", which was taken once for each tow, {each}'
        table.record("merged", detail, rows & ~counted)
    copied = ~once & ~counted
    copies.record(table, copied)
    parts = weighed["part"][counted & ~shared & (weighed["amount"] > 0)]
    detail = f'rows of one catch, whose "{column}" was added up'
    table.record("merged", detail, parts.duplicated(keep=False))
    if not copied.any() or options.copies:
        return []
    remedy = (
        "Each was taken once, as no other catch has two rows. Check that they are not equal shares."
    )
    return [table.warning("an earlier row is repeated exactly", copied, remedy)]
