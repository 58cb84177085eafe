"""Rows of text, held compactly enough for files of a million lines."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geofish.core.arrays import Flags, Integers
from geofish.tables.text import parse_rows, read_lines

_ROWS_AT_ONCE = 20_000


class _Batch(NamedTuple):
    """Some rows, with their fields end to end as codes for the `words`."""

    lines: Integers
    widths: Integers
    codes: Integers
    words: Iterable[str]


@dataclass(frozen=True)
class TextCells:
    """The rows that are not blank. Each field is a code for one of the `words`, and 0 is blank.

    A row's codes begin at its `starts`. `reach` counts its fields up to the last that is filled.
    """

    words: NDArray[np.object_]
    codes: NDArray[np.int32]
    lines: Integers
    starts: Integers
    widths: Integers
    reach: Integers

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> "TextCells":
        return cls._joined(_row_batches(rows))

    @classmethod
    def read(cls, path: Path, name: str) -> "TextCells":
        return cls._joined(_text_batches(*read_lines(path, name), name))

    @classmethod
    def _joined(cls, batches: Iterable[_Batch]) -> "TextCells":
        words, codes, lines, widths, reach = [""], [], [], [], []
        for batch in batches:
            stripped = [word.strip() for word in batch.words]
            own = np.where(list(map(bool, stripped)), len(words) + np.arange(len(stripped)), 0)
            words += stripped
            codes.append(own.astype(np.int32)[batch.codes])
            lines.append(batch.lines)
            widths.append(batch.widths)
            reach.append(_reach(codes[-1], batch.widths))
        code, line, width, far = (
            np.concatenate(parts or [np.zeros(0, int)]) for parts in (codes, lines, widths, reach)
        )
        cells = cls(np.array(words, object), code, line, np.cumsum(width) - width, width, far)
        return cells[far > 0]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Flags | Integers) -> "TextCells":
        names = ("lines", "starts", "widths", "reach")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def row(self, index: int | np.integer) -> list[str]:
        start = self.starts[index]
        return self.words[self.codes[start : start + self.widths[index]]].tolist()

    def column(self, index: int) -> NDArray[np.object_]:
        """Give one field of every row, blank where a row is too short to have it."""
        codes = self.codes.take(self.starts + index, mode="clip")
        return self.words[np.where(index < self.widths, codes, 0)]


def _row_batches(rows: Iterable[tuple[int, list[str]]]) -> Iterator[_Batch]:
    rows = (row for row in rows if row[1])
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lines, fields = zip(*batch, strict=True)
        codes, words = pd.factorize(np.fromiter(chain.from_iterable(fields), object))
        yield _Batch(np.array(lines), np.array(list(map(len, fields))), codes, words)


def _text_batches(lines: Iterator[str], separator: str, name: str) -> Iterator[_Batch]:
    """Runs of lines of one width with no quotation marks go to pandas, which is much faster."""
    first = 1
    while batch := list(islice(lines, _ROWS_AT_ONCE)):
        text, counts = "".join(batch), {line.count(separator) for line in batch}
        if '"' in text or separator == " ":
            yield from _row_batches(parse_rows(chain(batch, lines), separator, name, first))
        elif len(counts) == 1 and 0 not in counts:
            yield _even_batch(text, separator, first)
        else:
            yield from _row_batches(parse_rows(batch, separator, name, first))
        first += len(batch)


def _even_batch(text: str, separator: str, first: int) -> _Batch:
    frame = pd.read_csv(
        io.BytesIO(text.encode()),
        sep=separator,
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        low_memory=False,
    )
    count, width = frame.shape
    codes, words = pd.factorize(frame.to_numpy().ravel("F"))
    by_row = codes.reshape(width, count).T.ravel()
    return _Batch(first + np.arange(count), np.full(count, width), by_row, words)


def _reach(codes: NDArray[np.int32], widths: Integers) -> Integers:
    starts = np.cumsum(widths) - widths
    ends = np.maximum.reduceat(np.where(codes > 0, np.arange(1, len(codes) + 1), 0), starts)
    return np.maximum(ends - starts, 0)
