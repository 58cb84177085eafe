"""Which column holds a survey's catches, and what they are measured in."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.survey.tows.reading.checked import is_converted
from geofish.survey.tows.reading.formats import Format, column_in, columns_in
from geofish.survey.tows.reading.options import TowOptions
from geofish.tables import numbers, units
from geofish.tables.table import Table

_WEIGHT = {"weight", "wgt", "wt", "biomass", "poids", "pds"}
_WEIGHING = {*_WEIGHT, "catch", "cpue", "density"}
_OF_ANY_CATCH = re.compile(
    r"kgs?|g|t|lbs?|grams|tonnes|tot|total|caught|captures?|fish|individual|of|at|len|length|cpua"
    r"|per|tow|haul|in|the"
)
_LIKE_A_WEIGHT = re.compile(r"weight|poids|pds|wgt|wt|kg|biomass|catch|captur")
_NOT_THE_CATCH = re.compile(
    r"samp|sub|ind|mean|avg|cal|num|count|quantit|^nb|no$|sex|cat[ei]|date|comment|unit|flag|code"
    r"|stom|gonad|liver|otolith"
)
_SERIAL_NUMBER = re.compile(r"n[or]|(?:tow|haul|fish) \w+|\w+ (?:tow|haul)")


@dataclass(frozen=True)
class CatchColumn:
    """`size` turns each row into kg or numbers, and into a rate `per` km², hour or km if it is one.

    A rate is `unexplained` if nothing says by what effort it was divided.
    """

    name: str
    size: Floats
    counts: bool
    per: units.EffortKind | None
    unexplained: bool = False
    warnings: list[str] = field(default_factory=list)


def _words(column: str) -> str:
    return units.words_of(column)[0]


def subject(column: str) -> list[str]:
    """Give the words of a column's name that say what was measured, and not how.

    >>> subject("atlantic_cod_kg"), subject("atlantic_cod_n"), subject("Total catch (kg/ha)")
    (['atlantic', 'cod'], ['atlantic', 'cod'], [])
    """
    words = _words(units.split_rate(column)[0]).split()
    how = [w for w in words if w in _WEIGHING or _OF_ANY_CATCH.fullmatch(w) or units.is_counts(w)]
    return [word for word in words if word not in how or word.startswith("age")]


def is_total(column: str) -> bool:
    """Tell by its name that a column is about the whole catch."""
    return bool(re.search("tot|catch|caught|captur|abund", _words(column)))


def weight_columns(table: Table, best: bool = True) -> list[str]:
    """Find the columns that may hold the weight of a whole catch, by their names, or the `best`."""
    names = {str(column): spellings(column)[0] for column in table.frame.columns}
    found = [
        c for c, n in names.items() if _LIKE_A_WEIGHT.search(n) and not _NOT_THE_CATCH.search(n)
    ]
    if best:
        for preferred in (
            lambda name: not re.search("cpu[ea]|per|km2|dens", name),
            lambda name: _LIKE_A_WEIGHT.search(re.sub("catch|captur", "", name)),
            lambda name: re.search("tot|catch|caught", name),
        ):
            found = [column for column in found if preferred(names[column])] or found
    return found


def number_columns(table: Table, form: Format, about: str = "") -> list[str]:
    """Find the columns that count the fish of the column `about`, or else those of each row."""
    stated = [] if about else columns_in(table, [form.catches.number, form.lengths.number])
    found = (
        column
        for column in filter(units.is_counts, table.single_columns)
        if subject(column) == subject(about) and not _SERIAL_NUMBER.fullmatch(_words(column))
    )
    return stated or sorted(found, key=lambda c: (units.is_rate(c), not is_total(c)))


def partner_column(table: Table, column: CatchColumn, form: Format, long: bool) -> str | None:
    """Find the column that counts the fish that `column` weighs, or weighs those that it counts.

    In a `long` table, every such column is about the species of its row.
    """
    name = column.name
    if not column.counts:
        is_stated = name == column_in(table, form.catches.weight)
        found = number_columns(table, form, "" if is_stated else name)
        found = found or (number_columns(table, form) if long else [])
    elif name == column_in(table, form.lengths.number):
        return None  # The weight of a catch says nothing of the number at one of its lengths.
    else:
        found = columns_in(table, [form.catches.weight]) or weight_columns(table, best=long)
        found = [
            c for c in found if not units.is_counts(c) and (long or subject(c) == subject(name))
        ]
    return next((other for other in found if other != name), None)


def counts_fish(amounts: Floats, partner: Floats) -> bool:
    """A column that is never 0, and does not rise with the catch, counts something else."""
    if not (partner > 0).all():
        return True
    both = pd.DataFrame({"amount": amounts, "partner": partner})[amounts > 0]
    return bool(both.corr("spearman").to_numpy()[0, 1] > 0.4)


def named_column(table: Table, name: str, options: TowOptions) -> str:
    """Find the column that --catch names, or with --numbers the one that counts its fish."""
    if options.numbers and not units.is_counts(name):
        if counting := number_columns(table, Format(), name):
            table.record("used", f'"{counting[0]}", for the numbers of "{name}"')
            return counting[0]
        if units.weight_in_name(name) or _WEIGHT & set(_words(name).split()):
            raise InputError(
                f'{table.name}: "{name}" holds weights. With --numbers, give --catch a column of '
                f"numbers. {table.inventory()}"
            )
    if not table.has(name) and not name.isdigit():  # A number could be in any column by chance.
        label = numbers.as_label(name)
        holding = [c for c, v in table.frame.items() if label in numbers.as_labels(v.astype(str))]
        if holding:
            raise InputError(
                f'{table.name} has no column "{name}" (--catch), but that is a value of '
                f"{listed(holding, 5, quoted=True)}. If it is a species, name its column with "
                "--species-column."
            )
    column = table.column(name, "--catch")
    if not (options.as_written or is_converted(table, column)):
        _refuse_unfilled(table, column, "catch")
    return column


def weight_column(rows: Table, form: Format, options: TowOptions) -> str:
    """Find the column of catches in a table with a row for each species caught."""
    if options.weight_column is not None:
        column = rows.column(options.weight_column, "--weight-column")
        if not options.as_written:
            _refuse_unfilled(rows, column, "weight_column")
        return column
    stated = columns_in(rows, [form.catches.weight])
    found = stated or weight_columns(rows)
    if options.numbers or not found:
        counting = number_columns(rows, form)
        if not counting:
            what = "with --numbers, name the column of numbers"
            what = what if options.numbers else "name the column of catch weights"
            raise InputError(f"{rows.name}: {what} with --weight-column. {rows.inventory()}")
        rows.record("used", f'"{counting[0]}", for the numbers of fish')
        return counting[0]
    filled = _filled(rows, found) or _filled(rows, weight_columns(rows, best=False)) or found
    if found[0] not in filled:
        rows.record("not used", f'"{found[0]}", which is 0 or blank throughout')
    if len(filled) > 1:
        raise Question(
            f"{rows.name}: name the column of catch weights with --weight-column. It could be "
            f"{listed(filled, last=' or ', quoted=True)}.",
            [Choice(f'Use "{column}"', {"weight_column": column}) for column in filled],
        )
    if filled != stated:
        rows.record("assumed", f'"{filled[0]}" holds the weights, by its name')
    return filled[0]


def _filled(table: Table, columns: list[str]) -> list[str]:
    """Keep the columns that have anything but blanks and zeros."""
    values = {column: table.numbers(column) for column in columns}
    return [c for c, v in values.items() if (v > 0).any() or (~table.is_blank(c) & (v != 0)).any()]


def _refuse_unfilled(table: Table, column: str, option: str) -> None:
    """Ask about a column of zeros, where another has the catches of the same fish."""
    if _filled(table, [column]):
        return
    weights = [c for c in weight_columns(table, best=False) if subject(c) == subject(column)]
    if others := _filled(table, [*weights, *number_columns(table, Format(), column)]):
        raise Question(
            f'{table.name}: "{column}" is 0 or blank throughout, though '
            f"{listed(others, quoted=True)} has catches. Name the column that holds them with "
            f"--{option.replace('_', '-')}, or if nothing was caught use --as-written.",
            [
                *(Choice(f'Use "{other}"', {option: other}) for other in others),
                Choice("Nothing was caught", {"as_written": True}),
            ],
        )


def with_unit(table: Table, column: str, form: Format, options: TowOptions) -> CatchColumn:
    """Take the unit from a column of units, the user, the format or the name, in that order."""
    given, stated, is_own = options.catch_unit, form.unit(column), is_converted(table, column)
    if options.numbers and given is not None:
        raise InputError("Give --numbers or --catch-unit, but not both.")
    counting = columns_in(table, [form.catches.number, form.lengths.number])
    named_counts = stated is None and units.is_counts(column)
    counts = given is None and bool(options.numbers or column in counting or named_counts)
    per = _per(table, column, form, options.catch_per)
    size, notes = np.ones(len(table)), list[str]()
    stating = None if counts or is_own else units.unit_column(table, column, _WEIGHING, _unit_in)
    if stating is not None:
        if given is not None:
            account.record("--catch-unit", "not used", f'"{stating}" gives the units')
        size, counts, own_per = _by_row(table, column, stating)
        per = own_per or per
    elif not counts:
        unit, notes = units.unit_of(
            table.name, column, given, units.WEIGHT, "--catch-unit", "kg", stated
        )
        size *= units.WEIGHT[unit]
        if not (is_own or options.as_written):
            _ask_of_points(table, column)
    if per is not None:
        return CatchColumn(column, size / per.size, counts, per.of, warnings=notes)
    unexplained = units.is_rate(column) and options.catch_per is None
    return CatchColumn(column, size, counts, None, unexplained, notes)


def _per(table: Table, column: str, form: Format, given: str | None) -> units.Per | None:
    if given is not None:
        per = units.per_in(given)
        if per is None and given.lower() != "tow":
            raise InputError(
                f'--catch-per is "{given}". Give an area, time or distance, such as km2, ha, h, '
                "30min or nmi, or else tow."
            )
        return per
    stated = form.catches
    if stated.per and column in columns_in(table, [stated.weight, stated.number]):
        return units.per_in(stated.per)
    return units.split_rate(column)[1]


def _unit_in(text: str) -> tuple[float, bool, units.EffortKind | None] | None:
    """Read a unit such as g, t/km2 or individuals: its size, whether it counts, and its effort."""
    amount, per = units.split_rate(text)
    weight = units.unit_in_name(f"in {amount}", units.WEIGHT)
    if weight is None and not units.is_counts(amount):
        return None
    size, counts = (1.0, True) if weight is None else (units.WEIGHT[weight], False)
    return (size, counts, None) if per is None else (size / per.size, counts, per.of)


def _by_row(table: Table, column: str, stating: str) -> tuple[Floats, bool, units.Per | None]:
    """Units of another kind than the first, such as numbers among weights, are refused."""
    _, counts, per = next(filter(None, map(_unit_in, dict.fromkeys(table.labels(stating)))))

    def size_of(text: str) -> float | None:
        unit = _unit_in(text)
        return unit[0] if unit is not None and unit[1:] == (counts, per) else None

    sizes = units.sizes_by_row(table, column, stating, size_of)
    return sizes, counts, None if per is None else units.Per(per, 1.0)


def _ask_of_points(table: Table, column: str) -> None:
    if numbers.has_thousands_points(table.frame[column]) and (table.numbers(column) % 1 > 0).any():
        raise Question(
            f'{table.name}: "{column}" has whole numbers and others with exactly three decimals. '
            "If its points stand between thousands, save the file without them. If they are "
            "decimal points, use --as-written.",
            [Choice("They are decimal points", {"as_written": True})],
        )
