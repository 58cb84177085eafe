"""Values by year and age: tidy tables, wide tables with or without a header, and ICES files."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.errors import InputError
from geofish.inputs.columns import LAST_YEAR, OLDEST, read_ages, read_years
from geofish.inputs.sources import from_rows, open_table
from geofish.inputs.table import Screen, Table
from geofish.inputs.text import decode, split_rows

_AGE_HEADER = re.compile(r"(?:age|a|x|v)?([0-9]{1,3})(?:plus|p)?")
_NUMERIC = re.compile(r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?|NA|")


def read_age_table(
    path: Path, usual: Sequence[str], first_age: int | None, key: str
) -> tuple[pd.DataFrame, Table | None]:
    """Give year, age and value, 0 or more or else NaN; and the table too if it was a tidy one."""
    if is_ices(path):
        return _ices_table(path), None
    table = _with_header(path, first_age, key)
    screen, rule = Screen(table), "Values are 0 or more, or blank where there are none."
    years = read_years(screen, None if table.find(vocabulary.YEAR) else table.frame.columns[0])
    if tidy := table.find(vocabulary.AGE):
        columns, ages = (
            [table.required(None, (*usual, "value"), f"a column called {usual[0]}")],
            read_ages(screen)[:, None],
        )
    else:
        found = {
            name: int(match[1])
            for name in table.frame
            if (match := _AGE_HEADER.fullmatch(vocabulary.spellings(name)[0]))
        }
        if not found or len(set(found.values())) < len(found):
            raise InputError(
                f"{table.name} needs an age column, or one column for each age. {table.inventory()}"
            )
        columns, ages = list(found), np.array([list(found.values())])
        screen.reject_repeats(pd.DataFrame({"year": years}))
    values = np.column_stack([screen.numbers(column, rule, blank=np.nan) for column in columns])
    screen.reject(np.sum(values < 0, axis=1) > 0, "a value is negative", rule)
    if tidy and key != "surveys":
        screen.reject_repeats(pd.DataFrame({"year": years, "age": ages[:, 0]}))
    screen.finish()
    return _long(years[:, None], ages, values), table if tidy else None


def _long(years: np.ndarray, ages: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    year, age, value = (array.ravel() for array in np.broadcast_arrays(years, ages, values))
    return pd.DataFrame({"year": year.astype(int), "age": age.astype(int), "value": value})


def _with_header(path: Path, first_age: int | None, key: str) -> Table:
    if path.suffix.lower() in (".xlsx", ".xlsm") or not path.is_file():
        return open_table(path)
    rows = [(line, fields) for line, fields in split_rows(path) if any(fields)]
    if not rows or not all(map(_NUMERIC.fullmatch, rows[0][1])):
        return open_table(path)
    head = rows[0][1]
    if not re.fullmatch(r"(1[89]|2[01])[0-9]{2}", head[0]):
        # A header of ages alone, perhaps with nothing over the years.
        ages = head if len(rows) > 1 and len(rows[1][1]) > len(head) else head[1:]
        return from_rows([(rows[0][0], ["year", *ages]), *rows[1:]], path.name, "line")
    if first_age is None:
        raise InputError(
            f"{path.name} has no header, so its ages are not known. Add one, or say in the "
            f'configuration: [files] {key} = {{ path = "{path.name}", first_age = 1 }}'
        )
    width = len(head) - (head[-1] == "")
    return from_rows(
        [(0, ["year", *map(str, range(first_age, first_age + width - 1))]), *rows],
        path.name,
        "line",
    )


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    lines = [
        (number, re.findall(r"[^\s,]+", line))
        for number, line in enumerate(decode(path).split("\n"), 1)
    ]
    return [(number, words) for number, words in lines[1:] if words]


def is_ices(path: Path) -> bool:
    """Tell by the second line, which is one or two small whole numbers, unlike a row of data."""
    if not path.is_file() or path.suffix.lower() in (".csv", ".xlsx", ".xlsm", ".gpkg"):
        return False
    lines = _lines(path)
    numbers = [word for word in lines[0][1] if _NUMERIC.fullmatch(word)] if lines else []
    return (
        len(lines) > 3
        and 0 < len(numbers) <= 2
        and all(word.isdigit() and len(word) <= 3 for word in numbers)
    )


class _Reader:
    def __init__(self, path: Path) -> None:
        self._name, self._lines, self._line = path.name, iter(_lines(path)), 1

    def words(self) -> list[str]:
        self._line, words = next(self._lines, (self._line + 1, []))
        return words

    def fault(self, wanted: str) -> InputError:
        return InputError(
            f"{self._name}: line {self._line} should have {wanted}, as the ICES format lays out."
        )

    def numbers(self, count: int, what: str) -> np.ndarray:
        words = [word for word in self.words() if _NUMERIC.fullmatch(word)]
        try:
            values = np.array([float(word.replace("NA", "nan")) for word in words[:count]])
        except ValueError:
            values = np.zeros(0)
        if len(values) < count or np.isinf(values).any():
            raise self.fault(f"{vocabulary.counted(count, 'number')} ({what})")
        return values

    def span(self, what: str, largest: int) -> np.ndarray:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (0 <= first <= last <= largest and first % 1 == last % 1 == 0):
            raise self.fault(f"the first and last {what}")
        return np.arange(first, last + 1)


def _ices_table(path: Path) -> pd.DataFrame:
    reader = _Reader(path)
    reader.words()
    years, ages = reader.span("year", LAST_YEAR), reader.span("age", OLDEST)
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if (code := reader.numbers(1, "the format code")[0]) not in shapes:
        raise reader.fault("the format code 1, 2, 3 or 5")
    rows, columns = shapes[int(code)]
    values = np.array([reader.numbers(columns, "one for each age") for _ in range(rows)])
    return _long(years[:, None], ages[None], np.where(values < 0, np.nan, values))


def ices_surveys(path: Path) -> Iterator[pd.DataFrame]:
    """Read a tuning file. Indices are divided by effort, and a negative one is missing."""
    reader = _Reader(path)
    if not 100 < (code := reader.numbers(1, "100 plus the number of fleets")[0]) < 200:
        raise reader.fault("100 plus the number of fleets")
    for _ in range(int(code) - 100):
        name, years = " ".join(reader.words()), reader.span("year", LAST_YEAR)
        timing = reader.numbers(4, "two codes, then the start and end of the survey")[2:].mean()
        ages = reader.span("age", OLDEST)
        rows = np.array(
            [reader.numbers(len(ages) + 1, "effort, then an index for each age") for _ in years]
        )
        effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        yield _long(
            years[:, None], ages[None], np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:]) / effort
        ).assign(survey=name, timing=timing)
