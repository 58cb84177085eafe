"""The data frames in R's .rds and .RData files."""

import unicodedata
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from rdata.parser import RObject
from rdata.parser import RObjectType as Kind

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.tables import r_parser
from geofish.tables.containers import File, Tables, from_columns, from_frame, number_column

Names = tuple[str, ...]
"""The names that lead to an object through the lists that hold it."""

_LAST_SECOND = 2.5e11
"""Near the end of the year 9999. R allows infinite dates."""


def read_r(file: File) -> Tables:
    try:
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):
            warnings.simplefilter("ignore", UserWarning)  # About objects that are not tables.
            stored, encoding = r_parser.parse(file.decompressed(), file)
            tables = _Reader(file, encoding).tables(stored)
    except InputError:
        raise
    except Exception as error:  # The parser raises many kinds for a damaged file.
        raise InputError(
            f"{file.name} cannot be read as an R file ({error}). In R, save the table alone with "
            "saveRDS or write.csv."
        ) from error
    if not tables:
        raise InputError(
            f"{file.name} holds no data frame. In R, make one with as.data.frame and save that."
        )
    return tables


class _Reader:
    def __init__(self, file: File, encoding: str | None) -> None:
        self._file, self._encoding, self._tables = file, encoding, Tables()

    def tables(self, stored: RObject) -> Tables:
        found = list(self._objects(stored, ()))
        frames = [(names, item) for names, item in found if self._is_frame(item)]
        short = ["".join(names[-1:]) for names, _ in frames]
        for (names, item), key in zip(frames, short, strict=True):
            key = key if short.count(key) == 1 and not key.isdigit() else "/".join(names)
            while key in self._tables:
                key += "+"
            name = self._file.part(key, len(frames) > 1)
            self._tables[key] = from_frame(self._frame(item, name), name, "row")
        others = [names for names, item in found if not self._is_frame(item)]
        for place in dict.fromkeys("/".join(names) for names in others):
            self._tables.skip(self._file.part(place), "an R object that is not a data frame")
        return self._tables

    def _objects(self, item: RObject, names: Names) -> Iterator[tuple[Names, RObject]]:
        """Open the lists that hold a data frame, and give every other object whole."""
        inside = [
            found
            for name, element in ([] if self._is_frame(item) else self._elements(item))
            for found in self._objects(element, (*names, name))
        ]
        yield from inside if any(self._is_frame(found) for _, found in inside) else [(names, item)]

    def _elements(self, item: RObject | None) -> list[tuple[str, RObject]]:
        elements: list[tuple[str, RObject]] = []
        if item is not None and item.info.type is Kind.VEC:
            names = self._words(item, "names") or [""] * len(item.value)
            elements = list(zip(names, item.value, strict=True))
        while item is not None and item.info.type is Kind.LIST:
            symbol = item.tag and (item.tag.referenced_object or item.tag)
            elements.append(((symbol and self._text(symbol.value)) or "", item.value[0]))
            item = item.value[1]
        return [(name or str(i), element) for i, (name, element) in enumerate(elements, 1)]

    def _attribute(self, item: RObject, name: str) -> RObject | None:
        return dict(self._elements(item.attributes)).get(name)

    def _words(self, item: RObject, attribute: str) -> list[str]:
        found = self._attribute(item, attribute)
        if found is None or found.info.type is not Kind.STR:
            return []
        return self._strings(found).fillna("").tolist()

    def _is_frame(self, item: RObject) -> bool:
        return item.info.type is Kind.VEC and "data.frame" in self._words(item, "class")

    def _text(self, item: RObject) -> str | None:
        if item.value is None:
            return None
        return r_parser.decode(item.value, item.info.gp, self._encoding)

    def _strings(self, item: RObject) -> pd.Series:
        texts = item.value
        if isinstance(texts, list):
            texts = np.array([self._text(text) for text in texts], object)
        codes, distinct = pd.factorize(texts)
        return _labels([unicodedata.normalize("NFC", text).strip() for text in distinct], codes)

    def _frame(self, item: RObject, name: str) -> pd.DataFrame:
        columns = list(self._columns(item, "", name))
        if len({len(values) for _, values in columns}) > 1:
            raise ValueError("the columns of a data frame differ in length")
        row_names = self._words(item, "row.names")
        if columns and not all(label.replace(".", "").isdigit() for label in row_names):
            columns.append(("row_name", pd.Series(row_names, dtype="str")))
        return from_columns(columns)

    def _columns(self, frame: RObject, prefix: str, table: str) -> Iterator[tuple[str, pd.Series]]:
        for name, item in self._elements(frame):
            if self._is_frame(item):
                yield from self._columns(item, f"{prefix}{name}.", table)
                continue
            values = self._column(item)
            if values is None:
                self._tables.skip(table, f'column "{prefix}{name}", which is a list or a matrix')
            else:
                yield prefix + name, values

    def _column(self, item: RObject) -> pd.Series | None:
        kind, classes = item.info.type, self._words(item, "class")
        shape = self._attribute(item, "dim")
        if shape and np.prod(shape.value[1:]) != 1:
            return None
        if "POSIXlt" in classes:
            return self._clock_times(item)
        if kind is Kind.STR:
            return self._strings(item)
        if kind not in (Kind.LGL, Kind.INT, Kind.REAL):
            return None
        if "integer64" in classes:
            whole = item.value.view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
        values = _floats(item)
        if "factor" in classes:
            return _labels(self._words(item, "levels"), np.nan_to_num(values).astype(int) - 1)
        if kind is Kind.LGL:
            # As write.csv spells them, so that a filter is the same for either file.
            return _labels(["FALSE", "TRUE"], np.nan_to_num(values, nan=-1).astype(int))
        if "Date" in classes:
            return _moments(np.floor(values) * 86_400, "")
        if "POSIXct" in classes:
            return _moments(values, "".join(self._words(item, "tzone")[:1]))
        return number_column(values)

    def _clock_times(self, item: RObject) -> pd.Series:
        second, minute, hour, day, month, year = map(_floats, item.value[:6])
        months = np.nan_to_num((year - 70) * 12 + month).astype(int).astype("datetime64[M]")
        start = months.astype("datetime64[s]").astype(float)
        return _moments(start + (day - 1) * 86_400 + hour * 3600 + minute * 60 + second, "")


def _floats(item: RObject) -> Floats:
    return np.ma.filled(item.value.astype(float, copy=False), np.nan)


def _labels(labels: list[str], codes: Floats) -> pd.Series:
    """A code of -1 is missing."""
    return pd.Series(pd.array([*labels, None], dtype="str").take(codes), copy=False)


def _moments(seconds: Floats, zone: str) -> pd.Series:
    """Give the clock time in the column's own zone, which decides the day and the year."""
    known = np.abs(seconds) < _LAST_SECOND
    whole = np.rint(np.where(known, seconds, 0)).astype(np.int64)
    moments = pd.Series(whole.astype("datetime64[s]")).where(known)
    try:
        return moments.dt.tz_localize("UTC").dt.tz_convert(zone or "UTC").dt.tz_localize(None)
    except (KeyError, ValueError):
        return moments
