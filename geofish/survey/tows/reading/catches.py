"""The catch of a species in each tow, with each amount counted once and 0 where there is none."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.survey.tows.reading import amounts, copies, keys, unweighed
from geofish.survey.tows.reading.amounts import CatchColumn, partner_column
from geofish.survey.tows.reading.checked import is_converted, trace_column
from geofish.survey.tows.reading.formats import column_in, length_column
from geofish.survey.tows.reading.options import TowOptions, flags_given
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.reading.weighings import Weighings, account_for
from geofish.tables import units
from geofish.tables.table import Screen, Table


@dataclass(frozen=True)
class TowCatches:
    """`amount` is in kg or in fish, and is NaN for a tow whose catch is not known."""

    name: str
    column: CatchColumn
    amount: Floats
    trace: Flags
    """The tows whose few fish were weighed as 0, and have been given a small weight."""
    has_zeros: bool
    """Whether the file shows any sign of holding the tows that caught nothing."""
    warnings: list[str]
    heaviest: Floats | None = None
    """Each tow's largest amount of any species, where the table has others in the same unit."""

    @property
    def counts(self) -> bool:
        return self.column.counts

    def of_tows(self, amount: Floats, kept: Flags) -> "TowCatches":
        """Keep some tows. One to which another row has added is no longer a trace."""
        heaviest = None if self.heaviest is None else self.heaviest[kept]
        trace = self.trace & (amount == self.amount)
        return replace(self, amount=amount[kept], trace=trace[kept], heaviest=heaviest)


@dataclass(frozen=True)
class CatchReader:
    """`years` are those of the hauls."""

    survey: SurveyRows
    years: Floats
    options: TowOptions

    def read(self, name: str, screen: Screen) -> TowCatches:
        """Read a species, or a column of catches. `screen` is that of the hauls."""
        survey, rows, species = self.survey, self.survey.rows, self.survey.species
        is_species = survey.in_file is not None and survey.in_file.rows_of(name).any()
        if rows is None or (not is_species and not rows.has(name) and survey.hauls.has(name)):
            return self._from_hauls(name, screen)
        if survey.in_file is not None and species is not None:
            if is_species or not rows.has(name) or self.options.weight_column is not None:
                survey.in_file.require(name)
                column = amounts.weight_column(rows, survey.form, self.options)
                return self._from_rows(name, species.rows_of(name), column)
            if len(species.written[0].categories) > 1 and not survey.is_chosen_by(*species.columns):
                raise InputError(
                    f"{rows.name} has a row for each species caught, so its rows are not tows. Use "
                    f'--species-column="{",".join(species.namings[0])}" --weight-column='
                    f'"{rows.column(name, "--catch")}", and give --catch a species. Tows without '
                    f"it then get 0. The commonest are {species.commonest(5)}."
                )
        column = amounts.named_column(rows, name, self.options)
        return self._from_rows(name, np.ones(len(rows), bool), column)

    def _from_hauls(self, name: str, screen: Screen) -> TowCatches:
        hauls, form, options = self.survey.hauls, self.survey.form, self.options
        if options.weight_column is not None:
            raise InputError("--weight-column goes with --species-column. Give both, or neither.")
        for flag in flags_given(options, ["categories", "repeats"]):
            account.record(flag, "not used", f"{hauls.name} has one row for each tow")
        if not hauls.has(name) and form.catches.species:
            usual = f" ({form.catches.file})" if form.catches.file else ""
            raise InputError(
                f"{hauls.name} is a table of hauls in the format {form.name}. Give the table of "
                f"their catches{usual} with --catches."
            )
        name = amounts.named_column(hauls, name, options)
        column = amounts.with_unit(hauls, name, form, options)
        amount, blank = _screened(screen, name) * column.size, hauls.is_blank(name)
        if is_converted(hauls, name):
            trace = np.zeros(len(hauls), bool)
            if trace_column(name) in hauls.frame:
                trace = hauls.numbers(trace_column(name)) == 1
            hauls.record("left out", f'tows with no "{name}"', blank)
            return TowCatches(name, column, amount, trace, True, column.warnings)
        catches = pd.DataFrame({"year": self.years, "amount": amount, "blank": blank})
        catches = catches.assign(unit=column.size, partner=np.nan, cube=np.nan)
        partner = partner_column(hauls, column, form, long=False)
        if partner and amounts.counts_fish(amount, hauls.numbers(partner)):
            catches["partner"] = hauls.numbers(partner)
        place = np.arange(len(hauls))
        found, notes = unweighed.completed(screen, catches, place, column, form, options)
        amount, trace = found["amount"].to_numpy(), found["trace"].to_numpy()
        return TowCatches(name, column, amount, trace, 0 in amount, column.warnings + notes)

    def weighed(self, column: CatchColumn) -> pd.DataFrame:
        """Give every row of catch as `Weighings` does, with the `unit` that it was written in."""
        survey, rows, form = self.survey, self.survey.catches, self.survey.form
        weighed = Weighings(survey, column.name, column.counts, self.options, column.size).frame()
        factors = np.ones(len(rows))
        is_stated = column.name == column_in(rows, form.catches.weight)
        overruled = self.options.as_written or self.options.catch_unit or self._is_by_length()
        if survey.species and column_in(rows, form.lengths.code) and is_stated and not overruled:
            codes = survey.species.written[0].codes
            by_tow = unweighed.unit_by_lengths(survey, weighed, codes, self.years, column.name)
            factors = by_tow[survey.tow]
        return weighed.assign(amount=weighed["amount"] * factors, unit=column.size * factors)

    def _is_by_length(self) -> bool:
        return self.survey.is_chosen_by(length_column(self.survey.catches, self.survey.form))

    def _from_rows(self, name: str, wanted: Flags, column_name: str) -> TowCatches:
        survey, rows, n_tows = self.survey, self.survey.catches, len(self.survey.hauls)
        column = amounts.with_unit(rows, column_name, survey.form, self.options)
        amount, trace, notes = np.zeros(n_tows), np.zeros(n_tows, bool), list(column.warnings)
        has_zeros, heaviest = False, None
        if wanted.any():
            every = self.weighed(column)
            self._refuse_choice_within(every[wanted], column)
            amount, trace, more = self._summed(every, wanted, column)
            notes += more
            has_zeros = 0 in every["amount"].to_numpy() or 0 in amount[survey.tow[wanted]]
            nameless = survey.species.nameless if survey.species else np.zeros(len(rows), bool)
            nameless = nameless & (every["amount"] > 0).to_numpy()
            if nameless.any():
                note = (
                    f"{rows.name}: a weight has no species in {rows.where(nameless)}, and was not "
                    "counted. Give those rows their species."
                )
                notes.append(Message(note).about(rows.named(nameless)))
            if not wanted.all():
                heaviest = np.full(n_tows, np.nan)
                np.fmax.at(heaviest, survey.tow, every["amount"].to_numpy())
        else:
            note = f'No chosen tow has "{name}". Check --keep and --years.'
            notes.append(Message(note, Rank.GRAVE))
        account.record(rows.name, "used", f'rows of "{name}"', wanted.sum())
        rows.record("left out", f'rows of other species than "{name}"', ~wanted)
        if not self.options.blank_is_zero:
            unrecorded = survey.unrecorded(name)
            survey.hauls.record("left out", f'tows at which "{name}" was not recorded', unrecorded)
            amount[unrecorded] = np.nan
        absent = ~survey.having(wanted) & (amount == 0)
        rows.record("filled", f'tows with no row of "{name}", with 0', absent)
        return TowCatches(name, column, amount, trace, has_zeros, notes, heaviest)

    def _summed(
        self, every: pd.DataFrame, wanted: Flags, column: CatchColumn
    ) -> tuple[Floats, Flags, list[str]]:
        """Give each tow's catch from the `wanted` rows, whether it is only a trace, and notes."""
        survey, options, n_tows = self.survey, self.options, len(self.survey.hauls)
        table, tow = survey.catches.keep(wanted), survey.tow[wanted]
        weighed, screen = every[wanted].reset_index(drop=True), Screen(table, options.drop_invalid)
        _screened(screen, column.name)
        notes = account_for(table, weighed, column.name, options)
        # One weighing is a part whose rows repeat its amount, or else a single row.
        single = -1 - len(every) - weighed.index
        place = pd.factorize(weighed["part"].where(weighed["once"], single))[0]
        blank = weighed["amount"].isna()
        weighed["amount"] = weighed["amount"].where(blank | weighed["counted"], 0)
        groups = weighed.assign(tow=tow, blank=blank & ~screen.bad).groupby(place)
        catches = groups.agg({"tow": "first", "unit": "first", "blank": "all"})
        catches["amount"] = groups["amount"].sum(min_count=1)
        catches = catches.assign(year=self.years[catches["tow"]], partner=np.nan, cube=np.nan)
        # Beside an amount of the same catch, a 0 may only mean that it is written on the other row.
        lacking = catches["blank"] | (catches.groupby("tow")["amount"].transform("sum") == 0)
        if lacking.any():
            fish = self._fish(wanted, place, column)
            catches[["partner", "cube"]] = fish[lacking | (catches["amount"] > 0)]
        found, more = unweighed.completed(screen, catches, place, column, survey.form, options)
        kept, dropped = screen.finish()
        amount = np.bincount(catches["tow"], found["amount"], n_tows)
        written = np.bincount(catches["tow"], found["amount"] * ~found["trace"], n_tows)
        if column.counts:
            amount = np.where(written > 0, written, amount)
        # A tow whose catch is not known goes whole. Without that row it would count as empty.
        amount[tow[~kept]] = np.nan
        return amount, (amount > 0) & (written == 0), [*notes, *more, *dropped]

    def _fish(self, wanted: Flags, place: Integers, column: CatchColumn) -> pd.DataFrame:
        """Give the partner of each weighing's amount, and the mean cube of its fish's lengths."""
        survey, rows = self.survey, self.survey.catches
        measured = unweighed.measured(rows.keep(wanted), survey.form).groupby(place).sum()
        other, fish = pd.Series(np.nan, measured.index), measured["fish"]
        if partner := partner_column(rows, column, survey.form, survey.species is not None):
            values = pd.Series(rows.numbers(partner))
            # Where it is unclear whether rows repeat, either reading shows that fish were caught.
            with contextlib.suppress(Question):
                counted = Weighings(survey, partner, not column.counts).frame()["counted"]
                values = values.where(counted | values.isna(), 0)
            other = values[wanted].groupby(place).sum(min_count=1)
            if not column.counts:
                other = other.mask(~(other > 0) & (fish > 0), fish)
        return pd.DataFrame({"partner": other, "cube": measured["cubes"] / fish})

    def _refuse_choice_within(self, weighed: pd.DataFrame, column: CatchColumn) -> None:
        """A weight of all lengths or both sexes says nothing of the share that --keep chose."""
        rows, whole = self.survey.catches, self.survey.all_categories
        fault = f'{rows.name}: "{column.name}" is of all'
        if self._is_by_length() and weighed["once"].any():
            choice = Choice("It is the amount at each length", {"repeats": "add"})
            remedy = "If it is the amount at each length after all, use --repeats=add."
            if at_length := column_in(rows, self.survey.form.lengths.number):
                choice = Choice("Use the numbers at length", {"weight_column": at_length})
                remedy = f'For the numbers at length, use --weight-column="{at_length}".'
            fault += " lengths together, so --keep cannot choose some of them."
            raise Question(f"{fault} {remedy}", [choice])
        if (
            whole
            and Weighings(whole, column.name, column.counts, self.options).frame()["shared"].any()
        ):
            raise InputError(
                f"{fault} sexes and categories together, so --keep cannot choose one. Leave out "
                "that condition, or use a column of numbers."
            )


def _screened(screen: Screen, column: str) -> Floats:
    values = screen.numbers(column, unweighed.RULE, np.nan)
    screen.reject(values < 0, f'column "{column}" is negative', unweighed.RULE)
    return values


def distinct_tows(
    survey: SurveyRows,
    frame: pd.DataFrame,
    catches: list[TowCatches],
    kept: Flags,
    choice: str | None,
) -> tuple[Flags, list[Floats]]:
    """Give the hauls that are tows, and each catch with the parts of a tow added up.

    `frame` has the year, position and effort of every haul, and `choice` is that of --copies.
    """
    hauls, values = survey.hauls, [catch.amount for catch in catches]
    place = keys.groups(hauls, [], frame["year"], frame["lon"], frame["lat"])
    if choice == "keep" or not catches or not keys.later(place, kept).any():
        return kept, values
    effort = keys.groups(hauls, [], place, frame["swept_km2"], frame["hours"])
    copied = keys.later(keys.groups(hauls, [], effort, *values), kept)
    if choice != "once" and copied.any():
        copied = copies.of_tows(hauls, place, copied, values, kept)
    hauls.record("left out", "copies of an earlier tow", copied)
    kept = kept & ~copied
    if survey.rows is not None:
        return kept, values
    tow = keys.groups(hauls, [], effort, keys.tow_numbers(hauls, keys.identifying(hauls), True))
    parts, columns = keys.later(tow, kept), [catch.column.name for catch in catches]
    if not parts.any() or not _are_parts(hauls, frame["swept_km2"], columns, tow, kept):
        return kept, values
    hauls.record("merged", "rows, into the earlier row of their tow", parts)
    return kept & ~parts, [np.bincount(tow, np.where(kept, each, 0))[tow] for each in values]


def _are_parts(
    hauls: Table, swept: pd.Series, catches: list[str], tow: Integers, kept: Flags
) -> bool:
    """Tell whether rows that agree in all that names a tow are parts of its catch."""
    parts = keys.later(tow, kept)
    rows = kept & np.isin(tow, tow[parts])
    varying = hauls.frame[rows].astype(str).groupby(tow[rows]).nunique().max() > 1
    expected = {*amounts.weight_columns(hauls, best=False), *catches, "column_1"}
    others = [c for c in varying.index[varying] if c not in expected and not units.is_counts(c)]
    # A station may be fished twice, but two tows do not sweep the very same area.
    named = any(keys.names_a_tow(c) and not c.lower().startswith("st") for c in hauls.frame)
    if not others and (named or swept.nunique() > max(tow.max() / 4, 10)):
        return True
    if not named and parts.sum() <= 0.3 * kept.sum():
        return False
    choices, differing = [copies.OWN_TOWS], ""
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
