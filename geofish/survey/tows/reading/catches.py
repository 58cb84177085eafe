"""The weight of a species in each tow, with each weight counted once and 0 where there is none."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.survey.tows.reading import unweighed, weighings
from geofish.survey.tows.reading.amounts import (
    Amount,
    amount_in,
    named_column,
    partner_column,
    weight_column,
)
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.reading.tidy import is_converted, trace_column
from geofish.survey.tows.reading.unweighed import RULE, completed
from geofish.tables import numbers
from geofish.tables.table import Screen


@dataclass(frozen=True)
class TowCatches:
    """`kg` is NaN for a tow whose catch is not known. `column` is where the weights were."""

    name: str
    column: str
    amount: Amount
    kg: Floats
    trace: Flags
    """The tows whose few fish were weighed as 0, and have been given a small weight."""
    has_zeros: bool
    """Whether the file shows any sign of holding the tows that caught nothing."""
    warnings: list[str] = field(default_factory=list)
    heaviest_kg: Floats | None = None
    """Each tow's largest weight of any species, where the table has others in the same unit."""

    @property
    def counts(self) -> bool:
        return self.amount.counts


def read_catch(
    survey: SurveyRows, screen: Screen, years: Floats, name: str, options: TowOptions
) -> TowCatches:
    """`screen` and `years` are those of the hauls."""
    rows = survey.rows
    is_species = survey.in_file is not None and survey.in_file.rows_of(name).any()
    if rows is None or (not is_species and not rows.has(name) and survey.hauls.has(name)):
        return _from_hauls(survey, screen, years, name, options)
    if survey.in_file is not None and survey.species is not None:
        if is_species or not rows.has(name) or options.weight_column is not None:
            survey.in_file.require(name)
            column = weight_column(rows, survey.form, options)
            return _from_rows(survey, years, survey.species.rows_of(name), name, column, options)
        if len(survey.species.written[0].categories) > 1 and not survey.one_species:
            raise InputError(
                f"{rows.name} has a row for each species caught, so its rows are not tows. Use "
                f'--species-column="{",".join(survey.species.namings[0])}" --weight-column='
                f'"{rows.column(name, "--catch")}", and give --catch a species. Tows without it '
                f"then get 0. The commonest are {survey.species.commonest(5)}."
            )
    column = named_column(rows, name, options)
    return _from_rows(survey, years, np.ones(len(rows), bool), name, column, options)


def _from_hauls(
    survey: SurveyRows, screen: Screen, years: Floats, name: str, options: TowOptions
) -> TowCatches:
    hauls = survey.hauls
    if options.weight_column is not None:
        raise InputError("--weight-column goes with --species-column. Give both, or neither.")
    for option in ("categories", "repeats"):
        if getattr(options, option) is not None:
            account.record(f"--{option}", "not used", f"{hauls.name} has one row for each tow")
    if not hauls.has(name) and survey.form.catches.species:
        usual = survey.form.catches.file
        raise InputError(
            f"{hauls.name} is a table of hauls in the format {survey.form.name}. Give the table of "
            f"their catches{f' ({usual})' if usual else ''} with --catches."
        )
    column = named_column(hauls, name, options)
    amount = amount_in(hauls, column, survey.form, options)
    kg = screen.numbers(column, RULE, np.nan) * amount.size
    screen.reject(kg < 0, f'column "{column}" is negative', RULE)
    blank, trace = numbers.is_missing(hauls.frame[column]), np.zeros(len(hauls), bool)
    notes = list(amount.warnings)
    if is_converted(hauls, column):
        if trace_column(column) in hauls.frame:
            trace = hauls.numbers(trace_column(column)) == 1
        if blank.any():
            account.record(hauls.name, "left out", f'tows with no "{column}"', blank.sum())
        return TowCatches(column, column, amount, kg, trace, True, notes)
    number = np.full(len(hauls), np.nan)
    if partner := partner_column(hauls, column, amount.counts, survey.form, long=False):
        number = hauls.numbers(partner)
        # A column that is never 0, and does not rise with the catch, counts something else.
        if (number > 0).all() and not rise_together(kg, number):
            number = np.full(len(hauls), np.nan)
    catches = pd.DataFrame({"year": years, "weight": kg, "number": number, "cube": np.nan})
    catches = catches.assign(unit=amount.size, blank=blank)
    place = np.arange(len(hauls))
    found, more = completed(screen, catches, place, column, amount.counts, survey.form, options)
    kg, trace = found["weight"].to_numpy(), found["trace"].to_numpy()
    return TowCatches(column, column, amount, kg, trace, bool((kg == 0).any()), notes + more)


def rise_together(first: Floats, second: Floats) -> bool:
    both = pd.DataFrame({"first": first, "second": second})[first > 0]
    return bool(both.corr("spearman").to_numpy()[0, 1] > 0.4)


def _weighed(
    survey: SurveyRows, years: Floats, column: str, amount: Amount, options: TowOptions
) -> pd.DataFrame:
    """Give every row of catch as `weighings.weighings` does, with the `unit` it was written in."""
    rows, form = survey.rows, survey.form
    assert rows is not None
    values = rows.numbers(column) * amount.size
    weighed = weighings.weighings(survey, rows, column, values, amount.counts, options)
    factors = np.ones(len(rows))
    has_lengths = survey.species is not None and column_in(rows, form.lengths.code)
    overruled = options.as_written or options.catch_unit or survey.by_length
    if has_lengths and column == column_in(rows, form.catches.weight) and not overruled:
        factors = unweighed.unit_by_lengths(survey, weighed, years, column)[survey.tow]
    return weighed.assign(weight=values * factors, unit=amount.size * factors)


def _from_rows(
    survey: SurveyRows, years: Floats, wanted: Flags, name: str, column: str, options: TowOptions
) -> TowCatches:
    rows, n_tows = survey.rows, len(survey.hauls)
    assert rows is not None
    amount = amount_in(rows, column, survey.form, options)
    kg, trace, notes = np.zeros(n_tows), np.zeros(n_tows, bool), list(amount.warnings)
    has_zeros, heaviest = False, None
    if wanted.any():
        every = _weighed(survey, years, column, amount, options)
        _refuse_choice_within(survey, every[wanted], column, amount, options)
        kg, trace = _summed(survey, years, every, wanted, column, amount, options, notes)
        has_zeros = bool((every["weight"] == 0).any() or (kg[survey.tow[wanted]] == 0).any())
        if survey.species and (nameless := survey.species.nameless & (every["weight"] > 0)).any():
            notes.append(
                Message(
                    f"{rows.name}: a weight has no species in {rows.where(nameless.to_numpy())}, "
                    "and was not counted. Give those rows their species."
                ).about(rows.named(nameless.to_numpy()))
            )
        if not wanted.all():
            heaviest = every["weight"].groupby(survey.tow).max().reindex(range(n_tows)).to_numpy()
    else:
        notes.append(Message(f'No chosen tow has "{name}". Check --keep and --years.', Rank.GRAVE))
    account.record(rows.name, "used", f'rows of "{name}"', wanted.sum())
    if others := (~wanted).sum():
        account.record(rows.name, "left out", f'rows of other species than "{name}"', others)
    if not options.blank_is_zero and (unrecorded := survey.unrecorded(name)).any():
        detail = f'tows at which "{name}" was not recorded'
        account.record(survey.hauls.name, "left out", detail, unrecorded.sum())
        kg[unrecorded] = np.nan
    if absent := (~np.isin(np.arange(n_tows), survey.tow[wanted]) & (kg == 0)).sum():
        account.record(rows.name, "filled", f'tows with no row of "{name}", with 0', absent)
    return TowCatches(name, column, amount, kg, trace, has_zeros, notes, heaviest)


def _summed(
    survey: SurveyRows,
    years: Floats,
    every: pd.DataFrame,
    wanted: Flags,
    column: str,
    amount: Amount,
    options: TowOptions,
    notes: list[str],
) -> tuple[Floats, Flags]:
    """Give each tow's catch from the `wanted` rows, and whether that is only a trace."""
    assert survey.rows is not None
    table, tow, n_tows = survey.rows.keep(wanted), survey.tow[wanted], len(survey.hauls)
    weighed = every[wanted].reset_index(drop=True)
    screen = Screen(table, options.drop_invalid)
    screen.reject(screen.numbers(column, RULE, np.nan) < 0, f'column "{column}" is negative', RULE)
    notes += weighings.account_for(table, weighed, column, options)
    # One weighing is a part whose rows repeat its weight, or else a single row.
    place = pd.factorize(weighed["part"].where(weighed["once"], -1 - len(every) - weighed.index))[0]
    weighed["weight"] = weighed["weight"].mask(weighed["weight"].notna() & ~weighed["counted"], 0)
    weighed = weighed.assign(tow=tow, blank=weighed["weight"].isna() & ~screen.bad)
    groups = weighed.groupby(place)
    catches = groups.agg({"tow": "first", "unit": "first", "blank": "all"})
    catches = catches.assign(weight=groups["weight"].sum(min_count=1), year=years[catches["tow"]])
    catches = catches.assign(number=np.nan, cube=np.nan)
    # Beside a weight of the same catch, a 0 may only mean that it is written on the other row.
    lacking = catches["blank"] | (catches.groupby("tow")["weight"].transform("sum") == 0)
    if lacking.any():
        fish = _fish(survey, wanted, place, column, amount.counts)
        catches[["number", "cube"]] = fish[lacking | (catches["weight"] > 0)]
    found, more = completed(screen, catches, place, column, amount.counts, survey.form, options)
    kept, dropped = screen.finish()
    notes += [*more, *dropped]
    kg = np.bincount(catches["tow"], found["weight"], n_tows)
    written = np.bincount(catches["tow"], found["weight"] * ~found["trace"], n_tows)
    if amount.counts:
        kg = np.where(written > 0, written, kg)
    # A tow whose catch is not known goes whole. Without that row it would count as empty.
    kg[tow[~kept]] = np.nan
    return kg, (kg > 0) & (written == 0)


def _fish(
    survey: SurveyRows, wanted: Flags, place: Integers, column: str, counts: bool
) -> pd.DataFrame:
    """Give the number of fish in each weighing, and the mean cube of their lengths.

    Where `column` `counts` the fish, the number is their weight.
    """
    rows = survey.rows
    assert rows is not None
    measured = unweighed.measured(survey, rows.keep(wanted)).groupby(place).sum()
    number = pd.Series(np.nan, measured.index)
    if partner := partner_column(rows, column, counts, survey.form, survey.species is not None):
        values = pd.Series(rows.numbers(partner))
        # Where it is unclear whether rows repeat, either reading shows that fish were caught.
        with contextlib.suppress(Question):
            once = weighings.weighings(
                survey, rows, partner, values.to_numpy(), not counts, TowOptions()
            )
            values = values.mask(~once["counted"] & values.notna(), 0)
        number = values[wanted].groupby(place).sum(min_count=1)
        if not counts:
            number = number.mask(~(number > 0) & (measured["fish"] > 0), measured["fish"])
    return pd.DataFrame({"number": number, "cube": measured["cubes"] / measured["fish"]})


def _refuse_choice_within(
    survey: SurveyRows, weighed: pd.DataFrame, column: str, amount: Amount, options: TowOptions
) -> None:
    """A weight of all lengths, or of both sexes, says nothing of the share that --keep chose."""
    assert survey.rows is not None
    fault = f'{survey.rows.name}: "{column}" is of all'
    if survey.by_length and weighed["once"].any():
        at_length = column_in(survey.rows, survey.form.lengths.number)
        choices = [Choice("It is the amount at each length", {"repeats": "add"})]
        remedy = "If it is the amount at each length after all, use --repeats=add."
        if at_length is not None:
            choices = [Choice("Use the numbers at length", {"weight_column": at_length})]
            remedy = f'For the numbers at length, use --weight-column="{at_length}".'
        raise Question(
            f"{fault} lengths together, so --keep cannot choose some of them. {remedy}", choices
        )
    whole = survey.all_categories
    if whole is None or whole.rows is None:
        return
    values = whole.rows.numbers(column)
    every = weighings.weighings(whole, whole.rows, column, values, amount.counts, options)
    if every["shared"].any():
        raise InputError(
            f"{fault} sexes and categories together, so --keep cannot choose one. Leave out that "
            "condition, or use a column of numbers."
        )


def species_totals(
    survey: SurveyRows, options: TowOptions, years: Floats, kept: Flags, scale: Floats
) -> pd.DataFrame:
    """List the species with their tows and total catch. `scale` is each tow's, to as hauled."""
    rows, species = survey.rows, survey.species
    assert rows is not None and species is not None
    code, *names = (np.asarray(written, object) for written in species.written)
    table = pd.DataFrame({"species": code, "name": names[-1] if names else "", "tow": survey.tow})
    total = "catch_kg"
    with account.paused():
        try:
            column = weight_column(rows, survey.form, options)
            amount = amount_in(rows, column, survey.form, options)
            weighed = _weighed(survey, years, column, amount, options)
        except InputError:
            table["catch"] = np.nan
        else:
            kg = weighed["weight"] * scale[survey.tow]
            table["catch"] = np.where(weighed["counted"] & (kg >= 0), kg, 0.0)
            partner = partner_column(rows, column, amount.counts, survey.form, long=True)
            seen = rows.numbers(partner) > 0 if partner else False
            table["tow"] = table["tow"].mask((weighed["weight"] == 0) & ~np.asarray(seen))
            total = "catch_number" if amount.counts else total
    totals = table[(code != "") & kept[survey.tow]].groupby("species", sort=False)
    found = pd.DataFrame(
        {
            "name": totals["name"].first(),
            "n_tows": totals["tow"].nunique(),
            total: totals["catch"].sum(min_count=1),
        }
    )
    return found.sort_values([total, "n_tows"], ascending=False).reset_index()
