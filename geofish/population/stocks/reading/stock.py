"""A stock's folder of data with its configuration, checked and ready for a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.account import Account
from geofish.core.arrays import Integers, Labels
from geofish.core.errors import InputError
from geofish.core.messages import Message
from geofish.population.stocks.reading.settings import Common
from geofish.tables.columns import LAST_YEAR, OLDEST
from geofish.tables.settings import read_settings

LARGEST, MOST_SERIES = 1e30, 100
WEIGHT = "observation_weight"
"""The column that weights observations in SAM's model. It is 0 where there is no weight."""
_WHOLE = {"year": (0, LAST_YEAR), "age": (0, OLDEST), "plus_age": (-1, OLDEST)}
_AMOUNTS = dict.fromkeys(("value", "landings", "lower", "upper", "log_se", WEIGHT), (0, LARGEST))
_RANGES = {**_WHOLE, **_AMOUNTS, "timing": (0, 1)}
_LABELS = ("survey", "gear", "flag", "measures")
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Stock:
    """`tables` are long: year, age and value, or for surveys and landings their own columns.

    `settings` are of the model's own type. `sources` names the file of each table, and `read` is
    the account of reading them.
    """

    model: str
    settings: Common
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    read: Account = field(default_factory=Account)

    def changed(self, **settings: object) -> "Stock":
        return replace(self, settings=msgspec.structs.replace(self.settings, **settings))

    def with_mortality(self, **settings: object) -> "Stock":
        return self.changed(mortality=msgspec.structs.replace(self.settings.mortality, **settings))

    def with_tables(self, **tables: pd.DataFrame) -> "Stock":
        return replace(self, tables={**self.tables, **tables})

    def source(self, key: str) -> str:
        return self.sources.get(key, key.replace("_", " ").capitalize())

    def survey_flags(self, years: Integers) -> Labels:
        """Give the worst flag among each year's indices."""
        yearly = (table.groupby("year")["flag"].agg(flags.worst_of) for table in self._flagged())
        return flags.worst(np.full(len(years), ""), *(each.reindex(years) for each in yearly))

    def unconverged_surveys(self) -> set[str]:
        """Name the surveys that come from a model that did not converge."""
        names = (table["survey"][table["flag"] == flags.NOT_CONVERGED] for table in self._flagged())
        return set().union(*names)

    def _flagged(self) -> list[pd.DataFrame]:
        tables = (self.tables[key] for key in ("surveys", "indices") if key in self.tables)
        return [table for table in tables if "flag" in table]

    def as_plain(self) -> dict[str, object]:
        tables = {name: table.to_dict("list") for name, table in self.tables.items()}
        return {
            "model": self.model,
            "settings": msgspec.to_builtins(self.settings),
            "tables": tables,
            "warnings": [Message.of(note).as_json() for note in self.warnings],
            "sources": dict(self.sources),
            "account": self.read.as_json(),
        }

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any], settings_type: type[Common]) -> "Stock":
        return cls(
            stored["model"],
            read_settings(dict(stored["settings"]), settings_type),
            {name: checked_table(name, pd.DataFrame(t)) for name, t in stored["tables"].items()},
            tuple(map(Message.from_json, stored["warnings"])),
            {key: str(name) for key, name in stored["sources"].items()},
            _stored_account(stored["account"]),
        )


def _stored_account(stored: Mapping[str, Any]) -> Account:
    with account.paused(), account.opened() as read:
        for entry in Account.from_json(stored).entries:
            count = None if entry.count is None else min(max(entry.count, 0), 10**15)
            account.record(str(entry.source), entry.step, str(entry.detail), count)
    return read


def checked_table(key: str, table: pd.DataFrame) -> pd.DataFrame:
    name, is_covariate = f"The table of {key.replace('_', ' ')}", "|" in key
    if table.empty:
        raise InputError(f"{name} has no values.")
    ranges = _RANGES | ({"value": (-LARGEST, LARGEST)} if is_covariate else {})
    ranges |= {"age": (-1, OLDEST)} if key == "surveys" else {}
    for column, values in table.items():
        if column in _LABELS:
            sound = values.map(type).eq(str).all()
        else:
            kinds = "i" if column in _WHOLE else "if"
            sound = values.dtype.kind in kinds and values.between(*ranges[str(column)]).all()
        if not sound:
            raise InputError(f'{name} has an impossible value in column "{column}". Check it.')
    if "survey" in table and len(table.filter(["survey", "gear"]).drop_duplicates()) > MOST_SERIES:
        raise InputError(
            f"{name} has over {MOST_SERIES} surveys and gears. Check those columns, which should "
            "name each series."
        )
    return table


def wide(
    table: pd.DataFrame,
    years: Integers | None = None,
    ages: Integers | None = None,
    column: str = "value",
) -> pd.DataFrame:
    """Lay a column out by year and age. Rows of one cell add up, and a cell with none is NaN."""
    rows = pd.Index(np.unique(table["year"]) if years is None else years, name="year")
    columns = pd.Index(np.unique(table["age"]) if ages is None else ages, name="age")
    row, place = rows.get_indexer(table["year"]), columns.get_indexer(table["age"])
    kept = (row >= 0) & (place >= 0)
    sums = np.full((len(rows), len(columns)), np.nan)
    sums[row[kept], place[kept]] = 0.0
    np.add.at(sums, (row[kept], place[kept]), table[column].to_numpy()[kept])
    return pd.DataFrame(sums, rows, columns)


def known_cells(table: pd.DataFrame) -> pd.DataFrame:
    return table[["year", "age", "value"]].dropna()


def bridged(values: pd.Series) -> pd.Series:
    """Fill gaps by straight lines, and the ends by the nearest value."""
    return values.interpolate(limit_direction="both")


def relative_errors(table: pd.DataFrame) -> pd.Series:
    """Give each index's standard error over the median of its survey, or 1 if it has none."""
    errors = table.get("log_se", pd.Series(0.0, table.index))
    errors = errors.where(errors > 0)
    return (errors / errors.groupby(table["survey"]).transform("median")).fillna(1.0)
