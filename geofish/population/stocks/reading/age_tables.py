"""Values by year and age: tidy tables, wide tables with or without a header, and ICES files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.stocks.reading.lowestoft import ices_table, is_ices, long_table
from geofish.population.stocks.reading.sheets import Origin, Sheet, Sheets
from geofish.tables.columns import OLDEST, read_years
from geofish.tables.sources import BINARY_SUFFIXES, from_rows
from geofish.tables.table import Table

_AGE_HEADER = re.compile(r"(?:age|a|x|v)?([0-9]{1,3})(plus|p)?")
_PLUS_HEADERS = ("gp", "pg", "plus", "plusgp", "plusgroup")
_NUMERIC = re.compile(r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?\+?|NA|")


def read_age_table(
    path: Origin,
    usual: Sequence[str],
    first_age: int | None,
    key: str,
    sheets: Sheets | None = None,
) -> tuple[pd.DataFrame, Sheet | None]:
    """Give year, age, value and whether the age is written as a plus group, as in 7+.

    A value is 0 or more, or else NaN. A tidy table is given too, for its other columns.
    """
    sheets, tidy = sheets or Sheets(), None
    if isinstance(path, Path) and is_ices(path):
        frame = ices_table(path, whole=key == "catch_at_age").assign(plus=False)
    else:
        sheet = sheets.open(_with_header(sheets, path, first_age, key))
        age_column = sheet.take(column_names.AGE)
        if age_column:
            frame, tidy = _tidy(sheet, age_column, usual, key), sheet
        else:
            frame = _wide(sheet, key)
    youngest = frame["age"].min()
    if first_age not in (None, youngest):
        what = f"first_age = {first_age}, since the file gives its own ages, from {youngest}"
        account.record(path.name, "not used", what)
    blank = frame["value"].isna().sum()
    if blank:
        what = f"cells of {key.replace('_', ' ')} that are missing"
        account.record(path.name, "left out", what, blank)
    return frame, tidy


def _years(sheet: Sheet) -> tuple[Floats, str]:
    column = sheet.table.find(column_names.YEAR) or sheet.table.frame.columns[0]
    if column == sheet.table.find(column_names.AGE):
        raise InputError(
            f"{sheet.name} has no year column. Give a row for each year and age, or a row "
            "for each year and a column for each age."
        )
    sheet.taken.add(column)
    return read_years(sheet, column), column


def _tidy(sheet: Sheet, age_column: str, usual: Sequence[str], key: str) -> pd.DataFrame:
    years, ages = _years(sheet)[0], sheet.ages()
    values, effort = sheet.amounts(sheet.require((*usual, "value"), usual[0]), ages), {}
    if key.startswith("survey"):
        effort = sheet.effort()
    else:
        sheet.reject_repeats(pd.DataFrame({"year": years, "age": ages}))
    if key.endswith("_at_age"):
        values = values * sheet.to_one_unit()[0]
    sheet.finish()
    plus = sheet.text(age_column).str.endswith("+").to_numpy()
    return long_table(years, ages, values).assign(plus=plus, **effort)


def _wide(sheet: Sheet, key: str) -> pd.DataFrame:
    years, column = _years(sheet)
    found = _age_columns(sheet.table, column)
    ages, plus = np.array(list(found.values())).T
    sheet.reject_repeats(pd.DataFrame({"year": years}))
    values = np.column_stack([sheet.amounts(name) for name in found])
    effort = sheet.effort() if key.startswith("survey") else {}
    sheet.finish()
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
        match = _AGE_HEADER.fullmatch(plain)
        if match:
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


def _with_header(sheets: Sheets, path: Origin, first_age: int | None, key: str) -> Origin:
    if isinstance(path, Table) or path.suffix.lower() in BINARY_SUFFIXES or not path.is_file():
        return path
    rows = [(line, fields) for line, fields in sheets.rows(path) if any(fields)]
    if not rows or not all(map(_NUMERIC.fullmatch, rows[0][1])):
        return path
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
