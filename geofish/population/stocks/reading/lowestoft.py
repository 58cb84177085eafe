"""The ICES (Lowestoft) formats: a table by year and age, and a tuning file of several fleets."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import counted, listed, spans
from geofish.tables.columns import LAST_YEAR, OLDEST
from geofish.tables.numbers import missing_codes
from geofish.tables.sources import BINARY_SUFFIXES
from geofish.tables.table import Table
from geofish.tables.text import decode

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|NA")
_FIRST_YEAR = 1500
NO_AGES = -1
"""The age of an index that has none, such as one of biomass."""
_INNER_COMMA = re.compile(r"[0-9],[0-9]")


def long_table(years: np.ndarray, ages: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    year, age, value = (array.ravel() for array in np.broadcast_arrays(years, ages, values))
    return pd.DataFrame({"year": year.astype(int), "age": age.astype(int), "value": value})


def _lines(path: Path) -> list[tuple[int, str]]:
    """Give the lines after the title that are not blank, with their numbers."""
    lines = list(enumerate(decode(path).split("\n"), 1))[1:]
    return [(number, line.strip()) for number, line in lines if _words(line)]


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,]+", line)


def _leading(line: str) -> list[float]:
    """Give the numbers before any remark."""
    values = []
    for word in _words(line.partition("#")[0]):
        if not _NUMBER.fullmatch(word):
            break
        values.append(float(word.replace("NA", "nan")))
    return values


def is_ices(path: Path | Table) -> bool:
    """Tell by the codes on the second line or, since that may hold anything, by the header."""
    if isinstance(path, Table) or path.suffix.lower() in (".csv", *BINARY_SUFFIXES):
        return False
    try:
        lines = _lines(path) if path.is_file() else []
    except (InputError, OSError):
        return False
    if len(lines) > 3 and _is_codes(lines[0][1]):
        return True
    rows = [_leading(line) for number, line in lines[:8] if number > 2 and line[0] != "#"]
    rows = rows[1:] if rows and len(rows[0]) < 2 else rows
    if (
        len(rows) < 4
        or len(rows[0]) != 2
        or not _FIRST_YEAR <= rows[0][0] <= rows[0][1] <= LAST_YEAR
    ):
        return False
    # The years are followed by a table's ages, or by a fleet's two codes and times.
    return len(rows[1]) in (2, 4) and all(value <= OLDEST for value in rows[1])


def is_tuning(path: Path | Table) -> bool:
    """Tell a file of fleets, in which a name comes before the years and then four numbers."""
    if isinstance(path, Table) or not is_ices(path):
        return False
    rows = [_leading(line) for number, line in _lines(path)[:8] if number > 2 and line[0] != "#"]
    return len(rows) > 2 and len(rows[0]) < 2 and len(rows[1]) >= 2 and len(rows[2]) >= 4


def _is_codes(line: str) -> bool:
    codes = _leading(line)
    return 0 < len(codes) <= 2 and all(code % 1 == 0 and 0 <= code < 1000 for code in codes)


class _Reader:
    def __init__(self, path: Path) -> None:
        self.name, self._line = path.name, 1
        self._left = _lines(path)[::-1]
        self.surplus: list[int] = []
        """The lines that have more numbers than the header has ages."""
        for number, line in self._left:
            if line.startswith("#'"):
                raise InputError(
                    f"{self.name}: line {number} is R code for SAM, which geofish does not run. "
                    "Remove it if the table stands without it."
                )

    @property
    def has_numbers_left(self) -> bool:
        return any(_leading(line) for _, line in reversed(self._left))

    def line(self) -> str:
        self._line, line = self._left.pop() if self._left else (self._line + 1, "")
        return line

    def codes(self) -> list[float]:
        """Take line 2, which may hold anything or be blank."""
        if self._left and (self._left[-1][0] == 2 or _is_codes(self._left[-1][1])):
            return _leading(self.line())
        return []

    def fault(self, wanted: str) -> InputError:
        return InputError(
            f"{self.name}: line {self._line} should have {wanted}, as the ICES format lays out."
        )

    def numbers(self, count: int, what: str, is_data: bool = False) -> Floats:
        line = self.line()
        while line.startswith("#"):
            line = self.line()
        data = line.partition("#")[0]
        if is_data and _INNER_COMMA.search(data) and len(data.split()) >= count:
            raise self.fault("decimal points, and no commas within numbers")
        values = np.array(_leading(line))
        if len(values) < count or np.isinf(values).any():
            raise self.fault(f"{counted(count, 'number')} ({what})")
        if is_data and (values[count:] > 0).any():
            self.surplus.append(self._line)
        return values[:count]

    def span(self, what: str, largest: int, least: int = 0) -> Floats:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (least <= first <= last <= largest and first % 1 == last % 1 == 0):
            raise self.fault(f"the first and last {what}")
        return np.arange(first, last + 1)

    def rows(self, count: int, width: int, what: str) -> Floats:
        """Read a block of data, in which a negative value is a missing one."""
        values = np.array([self.numbers(width, what, is_data=True) for _ in range(count)])
        values = np.where(values < 0, np.nan, values)
        coded = np.apply_along_axis(missing_codes, 0, values)
        if coded.any():
            raise InputError(
                f"{self.name}: the block that ends on line {self._line} has "
                f"{values[coded][0]:g}, which looks like a code for missing. Write -1."
            )
        return values

    def fleet_name(self) -> str:
        line = self.line()
        while line.startswith("#") and self._left and not _leading(self._left[-1][1]):
            line = self.line()
        if not line or len(_leading(line)) > 1:
            raise InputError(
                f"{self.name}: line {self._line} should have the name of a fleet. Check the count "
                "of fleets on line 2, and the years of the fleet before."
            )
        return " ".join(_words(line))

    def finish(self) -> None:
        if self._left:
            account.record(self.name, "not used", "lines of remarks at the end", len(self._left))
        if self.surplus:
            what = "numbers past the last age of the header, on lines"
            account.record(self.name, "not used", what, len(self.surplus))


def ices_table(path: Path, whole: bool = False) -> pd.DataFrame:
    """Read a table by year and age. If it must be `whole`, it may not have further ages."""
    reader = _Reader(path)
    reader.codes()
    years, ages = reader.span("year", LAST_YEAR), reader.span("age", OLDEST)
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    code = reader.numbers(1, "the format code")[0]
    if code not in shapes:
        raise reader.fault("the format code 1, 2, 3 or 5")
    values = reader.rows(*shapes[int(code)], "one for each age")
    if len(values) > 1 and np.array_equal(values[:, 0], years):
        raise InputError(f"{path.name}: its rows begin with the year. Remove that column.")
    if whole and reader.surplus:
        raise InputError(
            f"{path.name} has numbers past the last age, on lines "
            f"{listed(reader.surplus, most=5)}. Correct the ages in its header, or add those "
            "numbers to the plus group."
        )
    if reader.has_numbers_left:
        raise InputError(
            f"{path.name} has more than the {counted(len(values), 'row')} of data that its header "
            f"gives (years {spans(years.astype(int))}, format {code:g}). Correct the header, or "
            "remove the other rows."
        )
    reader.finish()
    account.record(path.name, "read", "rows in the ICES format", len(values))
    return long_table(years[:, None], ages[None], values)


def ices_surveys(path: Path, every_fleet: bool = False) -> list[pd.DataFrame]:
    """Read a tuning file. Unless `every_fleet`, a line 2 of 100 plus a count picks the first."""
    reader, fleets = _Reader(path), list[tuple[str, pd.DataFrame]]()
    code = next(iter(reader.codes()), 0)
    declared = int(code) - 100 if 100 < code < 200 and not every_fleet else 0
    while len(fleets) < max(declared, 1) or reader.has_numbers_left:
        fleets.append(_fleet(reader))
    reader.finish()
    if declared and len(fleets) > declared:
        names = listed([name for name, _ in fleets[declared:]], quoted=True)
        what = f"{names}, since line 2 declares {counted(declared, 'fleet')}"
        account.record(path.name, "not used", what)
    return [table for _, table in fleets[: declared or None]]


def _fleet(reader: _Reader) -> tuple[str, pd.DataFrame]:
    """Give a fleet's name, and its indices per unit of effort."""
    name, years = reader.fleet_name(), reader.span("year", LAST_YEAR)
    times = reader.numbers(4, "two codes, then the start and end of the survey")[2:]
    ages = reader.span("age", OLDEST, least=-OLDEST)
    if ages[0] < 0:
        ages, times = np.array([NO_AGES]), times.clip(0, 1)
    rows = reader.rows(len(years), len(ages) + 1, "effort, then an index for each age")
    account.record(reader.name, "read", f'rows of "{name}", from {years[0]:.0f}', len(rows))
    if len(years) > 1 and np.array_equal(rows[:, 0], years):
        raise reader.fault("the effort first, and not the year")
    effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
    if (effort != 1).any():
        account.record(reader.name, "used", f'the effort of "{name}", to divide its indices')
    with np.errstate(over="ignore"):
        table = long_table(years[:, None], ages[None], rows[:, 1:] / effort)
    measures = "ssb" if ages[0] < 0 else ""
    return name, table.assign(survey=name, timing=times.mean(), measures=measures)
