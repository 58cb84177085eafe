"""A user's table, with what is needed to say exactly where a problem lies."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank, Rows
from geofish.core.text import listed
from geofish.tables import numbers
from geofish.tables.numbers import Mark

SAMPLE_ROWS = 500
FEW_ROWS, FEW_SHARE = 5, 0.1
"""Leaving out more rows than both of these is more likely to harm than to help."""


@dataclass(frozen=True, eq=False)
class Table:
    """Values as they were read, with each row's number in its source."""

    name: str
    frame: pd.DataFrame
    lines: Integers
    row_word: str = "line"
    geometry: gpd.GeoSeries | None = None

    def __len__(self) -> int:
        return len(self.frame)

    def keep(self, rows: Flags | Integers) -> "Table":
        geometry = None if self.geometry is None else self.geometry.iloc[rows]
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, lines=self.lines[rows], geometry=geometry)

    def assign(self, **columns: ArrayLike) -> "Table":
        return replace(self, frame=self.frame.assign(**columns))

    def find(self, usual: Sequence[str]) -> str | None:
        """Find the column with the first of the usual names that occurs."""
        for name in usual:
            matches = self._spelled.get(name, [])
            if len(matches) > 1:
                raise InputError(
                    f"{self.name} has {len(matches)} columns that could be {name}: "
                    f"{listed(matches, quoted=True)}. Name the right one, or rename the others."
                )
            if matches:
                return str(matches[0])
        return None

    def find_all(self, usual: Sequence[str]) -> list[str]:
        """Find every column with a usual name, but for any that the header repeats."""
        found = [column for name in usual for column in self._spelled.get(name, [])]
        single = set(self.single_columns)
        return [column for column in dict.fromkeys(found) if column in single]

    def first(self, usual: Sequence[str]) -> str | None:
        """Find a column that nothing rests on, so that two spellings of it are no fault."""
        return next(iter(self.find_all(usual)), None)

    @property
    def single_columns(self) -> list[str]:
        """The columns whose names the header does not repeat."""
        return list(self.frame.columns.drop_duplicates(keep=False))

    def has(self, name: str) -> bool:
        return name in self.frame.columns or spellings(name)[0] in self._spelled

    @cached_property
    def _spelled(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for column in self.frame.columns:
            for name in set(spellings(column)) - {""}:
                found.setdefault(name, []).append(column)
        return found

    def column(self, name: str, option: str) -> str:
        """Find the column that the user named, forgiving case, accents and punctuation."""
        columns = list(self.frame.columns)
        found = name if columns.count(name) == 1 else self.find(spellings(name)[:1])
        if found is None:
            close = difflib.get_close_matches(name, columns, n=1)
            raise InputError(
                f'{self.name} has no column "{name}" ({option}). '
                + (f'Did you mean "{close[0]}"? ' if close else "")
                + self.inventory()
            )
        return found

    def optional(self, name: str | None, usual: Sequence[str], option: str) -> str | None:
        return self.find(usual) if name is None else self.column(name, option)

    def required(self, name: str | None, usual: Sequence[str], option: str) -> str:
        """Find the column that the user named, or else one with a usual name."""
        found = self.optional(name, usual, option)
        if found is None:
            remedy = f"Name it with {option}" if option.startswith("--") else f"It needs {option}"
            raise InputError(f"{self.name} has no {usual[0]} column. {remedy}. {self.inventory()}")
        return found

    def inventory(self) -> str:
        return f"Its columns are {listed(list(self.frame.columns), most=30)}."

    def labels(self, column: str, fold: bool = True) -> Labels:
        """Read a column as text to compare by, in lower case if it is to `fold`."""
        return numbers.as_labels(self.frame[column], fold)

    def is_blank(self, column: str) -> Flags:
        return numbers.is_missing(self.frame[column])

    def numbers(self, column: str) -> Floats:
        """Read a column as numbers, with NaN for whatever is none."""
        try:
            try:
                values = numbers.parse_numbers(self.frame[column])
            except numbers.AmbiguousNumberError:
                return numbers.parse_numbers(self.frame[column], self._decimal_marks)
            if np.nanmax(np.abs(values), initial=0) < 1000 and self._could_be_grouped(column):
                return numbers.parse_numbers(self.frame[column], self._decimal_marks)
        except numbers.AmbiguousNumberError as error:
            raise InputError(
                f'{self.name}: column "{column}" has values such as '
                f"{self.frame[column][error.rows].iloc[0]} in {self.where(error.rows)}.\n"
                "That could be a decimal mark or a thousands separator. Save the file with "
                "decimal points and no thousands separators."
            ).about(self.named(error.rows)) from error
        return values

    def _could_be_grouped(self, column: str) -> bool:
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values):
            return False
        return not numbers.decimal_marks(numbers.as_text(values.head(SAMPLE_ROWS)))

    @cached_property
    def _decimal_marks(self) -> frozenset[Mark]:
        cells = pd.Series(self.frame.head(SAMPLE_ROWS).to_numpy(object).ravel())
        return frozenset(numbers.decimal_marks(numbers.as_text(cells)))

    def where(self, rows: Flags) -> str:
        """Say how many rows are meant, and which."""
        lines = self.lines[rows].tolist()
        word = f"{self.row_word}s" if len(lines) > 1 else self.row_word
        return f"{len(lines):,} of {len(self):,} rows ({word} {listed(lines, most=5, last=', ')})"

    def named(self, rows: Flags) -> Rows:
        """Give the rows that a message is `about`, so that QGIS can select them."""
        return Rows(self.name, self.row_word, self.lines[rows].tolist())

    def error(self, fault: str, rows: Flags, remedy: str) -> InputError:
        """Word a fault as "FILE: `fault` in 3 of 90 rows (lines 4, 7, 9). `remedy`"."""
        return InputError(self._sentence(fault, rows, remedy)).about(self.named(rows))

    def question(self, fault: str, rows: Flags, remedy: str, choices: Iterable[Choice]) -> Question:
        return Question(self._sentence(fault, rows, remedy), choices).about(self.named(rows))

    def warning(self, fault: str, rows: Flags, remedy: str, rank: Rank = Rank.USUAL) -> Message:
        return Message(self._sentence(fault, rows, remedy), rank).about(self.named(rows))

    def _sentence(self, fault: str, rows: Flags, remedy: str) -> str:
        return f"{self.name}: {fault} in {self.where(rows)}. {remedy}".rstrip()

    def record(self, step: account.Step, detail: str, rows: ArrayLike | None = None) -> None:
        """Put a step in the account. Given `rows`, as flags or a count, only if there are any."""
        count = None if rows is None else np.sum(rows)
        if count != 0:
            account.record(self.name, step, detail, count)


class Screen:
    """Gathers every fault in a table, so that the user hears of them all at once.

    `drop_invalid` is None where leaving rows out is not on offer.
    """

    def __init__(self, table: Table, drop_invalid: bool | None = None) -> None:
        self.table = table
        self._drop_invalid = drop_invalid
        self._faults: list[tuple[str, str]] = []
        self._lost: list[tuple[str, int]] = []
        self._explained = False
        self.bad = np.zeros(len(table), bool)

    def reject(self, rows: Flags, fault: str, rule: str, explained: bool = False) -> None:
        """Note a fault. If `rule` gives its likely cause, it is `explained`."""
        if rows.any():
            self._explained |= explained
            self._faults.append((f"{self.table.name}: {fault} in {self.table.where(rows)}.", rule))
            self._lost.append((fault.rstrip(","), int((rows & ~self.bad).sum())))
            self.bad |= rows

    def reject_repeats(self, keys: pd.DataFrame) -> None:
        repeated = keys.duplicated().to_numpy() & ~self.bad
        self.reject(
            repeated, f"the {listed(list(keys))} of an earlier row recur", "Give each once."
        )

    def numbers(
        self, column: str, rule: str, blank: float | None = None, values: Floats | None = None
    ) -> Floats:
        """Read a column that must hold a finite number in every row, unless `blank` stands in.

        `values` are the column's numbers, where they have been parsed in some other way.
        """
        raw = self.table.frame[column]
        values = self.table.numbers(column) if values is None else values
        coded = numbers.missing_codes(values)
        unread = ~np.isfinite(values)
        if unread.any():
            missing = numbers.is_missing(raw)
            if blank is None:
                self.reject(missing, f'column "{column}" is blank', rule)
            wrong = unread & ~missing
            if wrong.any():
                fault = f'column "{column}" has "{raw[wrong].iloc[0]}" or the like, not a number,'
                self.reject(wrong, fault, rule)
            values = np.where(unread, np.nan, values)
            values[missing] = np.nan if blank is None else blank
        if coded.any():
            fault = f'column "{column}" has a code for missing, such as {values[coded][0]:g},'
            self.reject(coded, fault, rule)
            values = np.where(coded, np.nan, values)
        return values

    def finish(self) -> tuple[Flags, tuple[str, ...]]:
        """Give the rows to keep and a note on those dropped, or refuse the table."""
        many = self.bad.sum() > max(FEW_ROWS, FEW_SHARE * len(self.bad))
        named = self.table.named(self.bad)
        if self._faults and not (self._drop_invalid and not self.bad.all()):
            faults = "\n".join(f"{fault}\n{rule}" for fault, rule in self._faults)
            if self._explained:
                raise InputError(faults).about(named)
            if self._drop_invalid is None or self.bad.all() or many:
                raise InputError(f"{faults} Correct those rows.").about(named)
            raise Question(
                f"{faults} Correct those rows, or leave them out with --drop-invalid.",
                [Choice("Leave those rows out", {"drop_invalid": True})],
            ).about(named)
        notes = []
        for fault, count in self._lost:
            self.table.record("left out", f"rows in which {fault}", count)
        if self._faults:
            reasons = " ".join(fault for fault, _ in self._faults)
            note = f"Left out {self.bad.sum():,} of {len(self.bad):,} rows. {reasons}"
            harm = " So many can bias the result: find the cause, and correct them."
            message = Message(note + harm, Rank.GRAVE) if many else Message(note)
            notes.append(message.about(named))
        return ~self.bad, tuple(notes)
