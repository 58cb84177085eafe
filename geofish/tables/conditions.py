"""Choosing rows by --keep and --years."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from geofish.core.arrays import Flags
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.tables import numbers
from geofish.tables.columns import YearsLike, periods_in, years_in, years_of
from geofish.tables.table import Table

Keep = str | Sequence[str] | Mapping[str, object] | None
_RANGE = re.compile(r"([0-9]+)-([0-9]+)")


@dataclass(frozen=True, eq=False)
class Condition:
    """`values` is a list, or text that has yet to be split at its commas.

    Rows that are `exempt` meet it whatever their value.
    """

    column: str
    values: str | Sequence[object]
    negated: bool = False
    by_format: bool = False
    exempt: Flags | bool = False

    def __str__(self) -> str:
        values = self.values if isinstance(self.values, str) else ",".join(self.wanted())
        return f"{self.column}{self.sign}{values}"

    @property
    def sign(self) -> str:
        return "!=" if self.negated else "="

    def wanted(self, present: Iterable[str] = ()) -> dict[str, str]:
        """Give each value as it is compared, and as it was written."""
        values = self.values
        if isinstance(values, str):
            values = [values] if numbers.as_label(values) in present else values.split(",")
        return {numbers.as_label(value): str(value).strip() or "blank" for value in values}

    def holds(self, table: Table) -> Flags:
        labels = pd.Series(table.labels(table.column(self.column, "--keep")))
        present = set(labels.unique())
        named = {each for label in self.wanted(present) for each in _named_by(label, present)}
        return (labels.isin(named).to_numpy() != self.negated) | self.exempt

    def is_about(self, columns: Iterable[str]) -> bool:
        return any(spellings(self.column)[0] in spellings(column) for column in columns)


def _named_by(label: str, present: set[str]) -> set[str]:
    """Give the values that a label stands for: itself, or the whole numbers of a range.

    >>> sorted(_named_by("440-445", {"5z1", "440", "443", "446"}))
    ['440', '443']
    """
    ends = _RANGE.fullmatch(label)
    if ends is None or any(map(_RANGE.fullmatch, present)):
        return {label} & present
    return {
        each for each in present if each.isdecimal() and int(ends[1]) <= int(each) <= int(ends[2])
    }


def conditions_in(keep: Keep) -> list[Condition]:
    if isinstance(keep, Mapping):
        return [
            Condition(name, list(cast(Iterable[object], value)) if is_list_like(value) else [value])
            for name, value in keep.items()
        ]
    texts = [keep] if isinstance(keep, str) else keep or []
    return [_parsed(part) for text in texts for part in re.split(r";(?=[^;=]+=)", str(text))]


def _parsed(text: str) -> Condition:
    name, equals, values = text.partition("=")
    if not (name.strip(" !") and equals) or name.endswith(("<", ">")):
        raise InputError(
            f'--keep: "{text}" should read like TYPE=1, season=spring,fall or quality!=bad.'
        )
    return Condition(name.removesuffix("!").strip(), values.removeprefix("="), name.endswith("!"))


def choose(
    table: Table,
    conditions: Sequence[Condition],
    years: YearsLike | None = None,
    year: str | None = None,
) -> tuple[Flags, list[str]]:
    """Tell which rows meet every condition, and count those that each leaves out."""
    kept, notes = np.ones(len(table), bool), []
    for condition in conditions:
        column, holds = table.column(condition.column, "--keep"), condition.holds(table)
        present = set(table.labels(column))
        wanted = condition.wanted(present)
        if not (holds & kept).any():
            others = "" if kept.all() else " that the other conditions leave"
            values = list(pd.unique(table.labels(column, fold=False)[kept]))
            raise InputError(
                f"{table.name}: no row{others} has {column}{condition.sign}"
                f"{','.join(wanted.values())}. That column has {listed(values, quoted=True)}. "
                "Choose among them with --keep."
            )
        absent = [text for label, text in wanted.items() if not _named_by(label, present)]
        if absent and not condition.by_format:
            _refuse_misspelt(table, column, absent, present - set(wanted))
            notes.append(
                f'{table.name}: column "{column}" has no {listed(absent, last=" or ", quoted=True)}'
                " (--keep). Check the spelling."
            )
        reason = f"{'' if condition.negated else 'not '}{listed([*wanted.values()], 20, ' or ')}"
        origin = "the format's rule, which --keep replaces" if condition.by_format else "--keep"
        table.record("left out", f"rows in which {column} is {reason} ({origin})", kept & ~holds)
        kept &= holds
    if years is not None:
        found = years_of(table.keep(kept), year)[1]
        # A row with no year stays, to be refused with its line.
        within = np.ones(len(table), bool)
        within[kept] = years_in(years, found) | np.isnan(found)
        periods = periods_in(years, "--years")
        empty = [(a, b) for a, b in periods if not ((a <= found) & (found <= b)).any()]
        if empty:
            lacking = spans({year for a, b in empty for year in range(a, b + 1)})
            notes.append(f"{table.name} has no chosen row of {lacking}. Check --years and --keep.")
        table.record("left out", "rows of other years (--years)", ~within)
        kept &= within
    return kept, notes


def _refuse_misspelt(table: Table, column: str, absent: list[str], others: set[str]) -> None:
    for text in filter(str.isalpha, absent):
        if close := difflib.get_close_matches(text.casefold(), others, n=1, cutoff=0.75):
            raise InputError(
                f'{table.name}: column "{column}" has no "{text}" (--keep), but it has '
                f'"{close[0]}". Correct that value, or take it out.'
            )
