"""Making a table of rows of text: finding its header, and checking the rows against it."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags
from geofish.core.errors import InputError
from geofish.tables.cells import TextCells
from geofish.tables.containers import Tables, from_columns
from geofish.tables.free_text import FreeText, shape_of
from geofish.tables.table import Table
from geofish.tables.text import NUMBER, has_number

_HEADER_SEARCH_ROWS = 100


def from_rows(
    rows: Iterable[tuple[int, list[str]]], name: str, row_word: str, file: Tables | None = None
) -> Table:
    """Make one table. What it leaves out is listed with the tables of its `file`."""
    file = Tables() if file is None else file
    cells = without_comments(TextCells.of(rows), name)
    start, header = find_header(cells, name)
    skip_titles(cells.lines[start], name, row_word, file)
    return under_header(header, cells.lines[start], cells[start + 1 :], name, row_word, file)


def without_comments(cells: TextCells, name: str) -> TextCells:
    kept = np.ones(len(cells), bool)
    for index, first in enumerate(cells.column(0)):
        if first.startswith("# "):
            kept[index] = has_number(cells.row(index)[1:])
        elif first == "#":
            kept[index] = cells.reach[index] > 1
    if not kept.any():
        raise InputError(f"{name} is empty.")
    return cells[kept]


def find_header(cells: TextCells, name: str) -> tuple[int, list[str]]:
    """Skip titles: the header is the first row that is about as full as the data."""
    head = [cells.row(index) for index in range(min(len(cells), _HEADER_SEARCH_ROWS))]
    filled = [sum(map(bool, fields)) for fields in head]
    usual = max(Counter(filled).items(), key=lambda item: item[0] * item[1])[0]
    start = next(i for i, count in enumerate(filled) if count > 0.7 * usual)
    if start and _is_header_with_row_names(head[start - 1], head[start]):
        start -= 1
    if all(NUMBER.fullmatch(field) for field in head[start] if field):
        raise InputError(f"{name} has no header. Add a first row that names the columns.")
    if start and len(head[start - 1]) == 1:
        # R can write a header joined by dots above rows that have another separator.
        names = re.split(r"\.+|[,;|\t]", head[start - 1][0])
        if len(names) == len(head[start]) and has_number(head[start]):
            return start - 1, names
    return start, head[start]


def _is_header_with_row_names(fields: list[str], below: list[str]) -> bool:
    """R leaves the first name blank, so the header of a narrow table looks like a title."""
    return len(fields) == len(below) and not fields[0] and all(fields[1:]) and below[0].isdigit()


def skip_titles(header_line: int, name: str, row_word: str, file: Tables) -> None:
    if header_line > 1:
        file.skip(name, f"what stands above the header in {row_word} {header_line}")


def under_header(
    header: list[str], line: int, body: TextCells, name: str, row_word: str, file: Tables
) -> Table:
    reach = body.reach.max(initial=0)
    while not header[-1] and reach < len(header):
        header = header[:-1]
    columns = [
        (column or f"column_{i + 1}", pd.Series(body.column(i), dtype="str", copy=False))
        for i, column in enumerate(header)
    ]
    width = len(header)
    ragged = ((body.widths > 1) & (body.widths < width)) | (body.reach > width)
    if width > 1 and len(body) > 1 and body.widths[-1] == 1:
        # A last line of one field is a footnote, unless it is like the first field above it.
        above, last = columns[0][1].tail(2)
        ragged[-1] = shape_of(above) == shape_of(last) and " " not in last
    if width > 1 and (body.widths > width).any():
        ragged = _join_free_text([values for _, values in columns], body, ragged)
    if not header[0] and _are_row_numbers(columns[0][1], header[1:]):
        file.skip(name, "the first column, which has no name and numbers the rows")
        del columns[0]
    table = Table(name, from_columns(columns), body.lines, row_word)
    if ragged.any() and _trimmed_by_excel(body.widths, width):
        table.record("filled", "rows whose last fields Excel left off, with blanks", ragged)
        return table
    if ragged.sum() == 1 and ragged[-1] and body.widths[-1] < width:
        raise InputError(
            f"{name} seems to be cut short: its last {row_word} ({body.lines[-1]}) has "
            f"{body.widths[-1]} of the header's {width} fields. Copy or download it again, or "
            f"complete that {row_word}."
        )
    if ragged.any():
        raise InputError(
            f"{name}: the header ({row_word} {line}) has {width} fields, but there are "
            f"more or fewer in {table.where(ragged)}.\nValues would land in the wrong columns. "
            "Look for a missing or stray separator, or a decimal comma without quotation marks."
        ).about(table.named(ragged))
    return table


def _join_free_text(columns: list[pd.Series], body: TextCells, ragged: Flags) -> Flags:
    """Mend the rows whose surplus fields are parts of a text. Give those that are still ragged."""
    width = len(columns)
    regular, ragged = body.widths == width, ragged.copy()
    if not regular.any():
        return ragged
    text, mended = FreeText([column[regular] for column in columns]), {}
    for row in np.flatnonzero(body.widths > width):
        fields = body.row(row)
        if ragged[row] or fields[width - 1]:
            if joined := text.joined(fields):
                mended[row], ragged[row] = joined, False
            elif not text.is_numeric[-1] and NUMBER.fullmatch(fields[width - 1]):
                ragged[row] = True  # A decimal comma has pushed a number into a blank comment.
    for column, values in zip(columns, zip(*mended.values(), strict=True), strict=False):
        column.iloc[list(mended)] = values
    return ragged


def _are_row_numbers(values: pd.Series, others: list[str]) -> bool:
    """Tell the row numbers that R and pandas write from the years or ages beside a matrix."""
    if len(others) < 2 or all(re.search(r"[0-9]\+?$", name) for name in others):
        return False
    years = values.str.fullmatch(r"(?:1[89]|2[01])[0-9]{2}")
    return values.is_unique and bool(values.str.isdigit().all()) and not years.all()


def _trimmed_by_excel(widths: np.ndarray, width: int) -> bool:
    """Excel drops trailing blanks by blocks of 16 rows, unlike a lost separator or column."""
    runs = np.diff([0, *(np.flatnonzero(np.diff(widths)) + 1), len(widths)])
    return (
        len(runs) > 2
        and not any(runs[1:-1] % 16)
        and 0.9 * width <= widths.min() <= widths.max() <= width
    )
