"""Reading the columns of a stock's tables, and accounting for those that nothing takes."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account, column_names
from geofish.core.account import Account
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.population.stocks.reading.stock import WEIGHT
from geofish.population.stocks.reading.units import conversion, usual_name
from geofish.tables import numbers
from geofish.tables.columns import read_ages, read_labels, read_years
from geofish.tables.sources import open_table
from geofish.tables.table import Screen, Table
from geofish.tables.text import split_rows

Origin = Path | Table
RULE = "Values are 0 or more. Where there is none, leave the cell blank, with no code such as -1."


class Sheet(Screen):
    """A table under scrutiny. Each column that it finds or reads is added to those `taken`."""

    def __init__(self, table: Table, taken: set[str]) -> None:
        super().__init__(table)
        self.name, self.taken = table.name, taken

    def take(self, usual: Sequence[str]) -> str | None:
        column = self.table.find(usual)
        if column is not None:
            self.taken.add(column)
        return column

    def require(self, usual: Sequence[str], called: str) -> str:
        column = self.table.required(None, usual, f"a column called {called}")
        self.taken.add(column)
        return column

    def only(self, rows: Flags, others: str) -> "Sheet":
        self.table.record("left out", others, ~rows)
        return Sheet(self.table.keep(rows), self.taken)

    def text(self, column: str) -> pd.Series:
        return numbers.as_text(self.table.frame[column])

    def years(self) -> Floats:
        self.take(column_names.YEAR + column_names.DATE)
        return read_years(self)

    def ages(self) -> Floats:
        self.take(column_names.AGE)
        return read_ages(self)

    def labels(self, usual: Sequence[str], what: str) -> pd.Series | None:
        column, rule = self.take(usual), f"Each row needs its {what}."
        return None if column is None else pd.Series(read_labels(self, column, rule))

    def amounts(self, column: str, groups: ArrayLike = 0) -> Floats:
        """Read numbers that are 0 or more, or blank. `groups` tells which are of like size."""
        self.taken.add(column)
        values = self.numbers(column, RULE, blank=np.nan)
        self.reject(values < 0, f'column "{column}" is negative', RULE)
        coded = np.zeros(len(values), bool)
        for rows in (
            pd.Series(values).groupby(np.broadcast_to(groups, len(values))).indices.values()
        ):
            coded[rows] = numbers.missing_codes(values[rows])
        fault = f'column "{column}" has a code for missing, such as 9999,'
        self.reject(coded & ~self.bad, fault, RULE)
        return values

    def effort(self) -> dict[str, Floats]:
        """Give the column of effort, if there is one."""
        column = self.take(["effort"])
        return {} if column is None else {"effort": self.amounts(column)}

    def observation_weights(self) -> dict[str, Floats]:
        """Give the column that weights the observations, if there is one."""
        column, rule = self.take([WEIGHT.replace("_", "")]), "Weights are positive, or blank."
        if column is None:
            return {}
        weights = self.numbers(column, rule, blank=np.nan)
        self.reject(weights <= 0, f'column "{column}" is not positive', rule)
        self.finish()
        return {WEIGHT: np.nan_to_num(weights)}

    def to_one_unit(self, series: pd.Series | None = None) -> tuple[Floats, str]:
        """Give the factors that put each series in its commonest unit, and the last one's unit."""
        factors, usual, column = np.ones(len(self.table)), "", self.take(("unit", "units"))
        if column is None:
            return factors, usual
        units = self.text(column).map(usual_name)[~self.table.is_blank(column)]
        for _, own in units.groupby(
            np.zeros(len(units)) if series is None else series[units.index]
        ):
            usual = own.mode().iloc[0]
            for unit in sorted(set(own) - {usual}):
                factor = conversion(unit, usual)
                if factor is None:
                    raise InputError(
                        f'{self.name}: column "{column}" has {listed([usual, unit], quoted=True)} '
                        "within one series. Give all its rows in one unit."
                    )
                factors[own.index[own == unit]] = factor
                self.table.record("unit", f"rows in {unit}, converted to {usual}", own == unit)
        return factors, usual


class Sheets:
    """The tables of one stock. A file is read once, though it may hold several of them."""

    def __init__(self) -> None:
        self._read = cache(_read)
        self.rows = cache(split_rows)
        self._tables: dict[str, Table] = {}
        self._taken: dict[str, set[str]] = defaultdict(set)

    def peek(self, origin: Origin) -> Table:
        """Look at a table, which stays out of the account."""
        return origin if isinstance(origin, Table) else self._read(origin)[0]

    def open(self, origin: Origin) -> Sheet:
        if isinstance(origin, Path):
            account.include(self._read(origin)[1])
        table = self.peek(origin)
        self._tables.setdefault(table.name, table)
        return Sheet(table, self._taken[table.name])

    def record_other_columns(self) -> None:
        for name, table in self._tables.items():
            for column in table.frame.columns.difference(list(self._taken[name]), sort=False):
                table.record("not used", f'column "{column}", which the model does not need')


def _read(path: Path) -> tuple[Table, Account]:
    with account.paused(), account.opened() as read:
        return open_table(path), read
