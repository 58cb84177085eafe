"""Values by year and age: tidy tables, wide tables with or without a header, and ICES files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account, column_names
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.stocks.reading.given import Origin
from geofish.population.stocks.reading.lowestoft import ices_table, is_ices, long_table
from geofish.population.stocks.reading.sheets import Notes
from geofish.population.stocks.reading.stated_units import to_one_unit
from geofish.population.stocks.reading.stock import WEIGHT
from geofish.tables import numbers
from geofish.tables.columns import OLDEST, read_ages, read_years
from geofish.tables.sources import BINARY_SUFFIXES, from_rows, open_table
from geofish.tables.table import Screen, Table
from geofish.tables.text import split_rows

RULE = "Values are 0 or more. Where there is none, leave the cell blank, with no code such as -1."
_AGE_HEADER = re.compile(r"(?:age|a|x|v)?([0-9]{1,3})(plus|p)?")
_PLUS_HEADERS = ("gp", "pg", "plus", "plusgp", "plusgroup")
_NUMERIC = re.compile(r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?\+?|NA|")


def read_age_table(
    path: Origin, usual: Sequence[str], first_age: int | None, key: str, notes: Notes | None = None
) -> tuple[pd.DataFrame, Table | None]:
    """Give year, age, value and whether the age is written as a plus group, as in 7+.

    A value is 0 or more, or else NaN. A tidy table is given too, for its other columns.
    """
    notes, tidy = notes or Notes(), None
    if isinstance(path, Path) and is_ices(path):
        frame = ices_table(path, whole=key == "catch_at_age").assign(plus=False)
    elif (table := _with_header(path, first_age, key)).find(column_names.AGE):
        frame, tidy = _tidy(table, usual, key, notes), table
    else:
        frame = _wide(table, key, notes)
    youngest = frame["age"].min()
    if first_age not in (None, youngest):
        what = f"first_age = {first_age}, since the file gives its own ages, from {youngest}"
        account.record(path.name, "not used", what)
    if blank := frame["value"].isna().sum():
        what = key.replace("_", " ")
        account.record(path.name, "left out", f"cells of {what} that are missing", blank)
    return frame, tidy


def read_amounts(screen: Screen, column: str, groups: ArrayLike = 0) -> Floats:
    """Read numbers that are 0 or more, or blank. `groups` tells which are of like size."""
    values = screen.numbers(column, RULE, blank=np.nan)
    screen.reject(values < 0, f'column "{column}" is negative', RULE)
    coded = np.zeros(len(values), bool)
    for rows in pd.Series(values).groupby(np.broadcast_to(groups, len(values))).indices.values():
        coded[rows] = numbers.missing_codes(values[rows])
    fault = f'column "{column}" has a code for missing, such as 9999,'
    screen.reject(coded & ~screen.bad, fault, RULE)
    return values


def read_weights(table: Table | None, notes: Notes) -> dict[str, Floats]:
    """Give a tidy table's column of weights for its observations, if it has one."""
    column = None if table is None else table.find([WEIGHT.replace("_", "")])
    if table is None or column is None:
        return {}
    screen, rule = Screen(table), "Weights are positive, or blank."
    weights = screen.numbers(column, rule, blank=np.nan)
    screen.reject(weights <= 0, f'column "{column}" is not positive', rule)
    screen.finish()
    notes.took(table, column)
    return {WEIGHT: np.nan_to_num(weights)}


def read_effort(screen: Screen, notes: Notes) -> dict[str, Floats]:
    """Give a table's column of effort, if it has one."""
    column = screen.table.find(["effort"])
    if column is None:
        return {}
    notes.took(screen.table, column)
    return {"effort": read_amounts(screen, column)}


def year_column(table: Table) -> str | None:
    return table.find(column_names.YEAR + column_names.DATE)


def _years(screen: Screen, notes: Notes) -> tuple[Floats, str]:
    column = screen.table.find(column_names.YEAR) or screen.table.frame.columns[0]
    if column == screen.table.find(column_names.AGE):
        raise InputError(
            f"{screen.table.name} has no year column. Give a row for each year and age, or a row "
            "for each year and a column for each age."
        )
    notes.took(screen.table, column)
    return read_years(screen, column), column


def _tidy(table: Table, usual: Sequence[str], key: str, notes: Notes) -> pd.DataFrame:
    screen, age_column = Screen(table), table.find(column_names.AGE)
    years, ages = _years(screen, notes)[0], read_ages(screen)
    column = table.required(None, (*usual, "value"), f"a column called {usual[0]}")
    values = read_amounts(screen, column, ages)
    effort = read_effort(screen, notes) if key.startswith("survey") else {}
    if not key.startswith("survey"):
        screen.reject_repeats(pd.DataFrame({"year": years, "age": ages}))
    if key.endswith("_at_age"):
        values = values * to_one_unit(table, None, notes)[0]
    screen.finish()
    notes.took(table, age_column, column)
    plus = numbers.as_text(table.frame[age_column]).str.endswith("+").to_numpy()
    return long_table(years, ages, values).assign(plus=plus, **effort)


def _wide(table: Table, key: str, notes: Notes) -> pd.DataFrame:
    screen = Screen(table)
    years, column = _years(screen, notes)
    found = _age_columns(table, column)
    ages, plus = np.array(list(found.values())).T
    screen.reject_repeats(pd.DataFrame({"year": years}))
    values = np.column_stack([read_amounts(screen, name) for name in found])
    effort = read_effort(screen, notes) if key.startswith("survey") else {}
    screen.finish()
    notes.took(table, *found)
    frame = long_table(years[:, None], ages[None], values)
    by_cell = {name: np.repeat(column, len(ages)) for name, column in effort.items()}
    return frame.assign(plus=np.tile(plus > 0, len(years)), **by_cell)


def _age_columns(table: Table, years: str) -> dict[str, tuple[int, bool]]:
    """Give each column's age, and whether it is a plus group."""
    found: dict[str, tuple[int, bool]] = {}
    unclear = table.frame.columns.duplicated().any()
    for name in table.frame:
        written = re.sub(r"(?<=[0-9])\.0+$", "", name)
        plain = column_names.spellings(written)[0]
        if match := _AGE_HEADER.fullmatch(plain):
            # R writes 7+ as X7. and numbers the columns of a bare matrix V1, V2, years and all.
            found[name] = int(match[1]), bool(match[2]) or written.endswith(("+", "."))
            unclear |= name == years or match[1] not in written or int(match[1]) > OLDEST
        elif plain in _PLUS_HEADERS and found:
            found[name] = max(found.values())[0] + 1, True
    if unclear or not found or len({age for age, _ in found.values()}) < len(found):
        raise InputError(
            f"{table.name} needs an age column, or a year column and one column for each age, "
            f"named as in 6 and 7+. {table.inventory()}"
        )
    return found


def _with_header(path: Origin, first_age: int | None, key: str) -> Table:
    if isinstance(path, Table) or path.suffix.lower() in BINARY_SUFFIXES or not path.is_file():
        return open_table(path)
    rows = [(line, fields) for line, fields in split_rows(path) if any(fields)]
    if not rows or not all(map(_NUMERIC.fullmatch, rows[0][1])):
        return open_table(path)
    head = rows[0][1]
    if not re.fullmatch(r"(1[89]|2[01])[0-9]{2}", head[0]):
        # A header of ages alone, perhaps with nothing over the years.
        ages = head if len(rows) > 1 and len(rows[1][1]) > len(head) else head[1:]
        rows[0] = (rows[0][0], ["year", *ages])
    elif first_age is None:
        raise InputError(
            f"{path.name} has no header, so its ages are not known. Add one, or say in the "
            f'configuration: [files] {key} = {{ path = "{path.name}", first_age = 1 }}'
        )
    else:
        width = len(head) - (head[-1] == "")
        rows.insert(0, (0, ["year", *map(str, range(first_age, first_age + width - 1))]))
    table = from_rows(rows, path.name, "line")
    if len(table) == 0:
        raise InputError(f"{path.name} has no rows of data.")
    account.record(path.name, "read", "rows", len(table))
    return table
