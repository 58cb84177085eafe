"""The tables in a delimited text file, which may hold several, one below another."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.tables import headers
from geofish.tables.cells import TextCells
from geofish.tables.containers import UNNAMED, File, Tables
from geofish.tables.numbers import MISSING
from geofish.tables.table import Table
from geofish.tables.text import has_number

_RECORD_TYPE = frozenset(["recordtype", "record_type", "record type", "recordheader"])


@dataclass
class _Block:
    """The rows under a header, and under any repeat of it."""

    kind: str
    header: list[str]
    line: int
    rows: list[Integers]


def read_text(file: File) -> Tables:
    cells = headers.without_comments(TextCells.read(file.path, file.name), file.name)
    kinds = cells.column(_type_column(cells))
    marks = [word for word in pd.unique(kinds) if word.lower() in _RECORD_TYPE]
    typed = np.flatnonzero(pd.Series(kinds).isin(marks))
    if len(typed):
        starts = {int(index): cells.row(index) for index in typed}
    else:
        starts = _plain_headers(cells, file.name)
    tables, first = Tables(), min(starts)
    headers.skip_titles(cells.lines[first], file.name, "line", tables)
    blocks = _blocks(cells, starts, kinds if len(typed) else None, file.name)
    several = len({block.kind or block.line for block in blocks}) > 1
    tables.stacked = several or bool(len(typed))
    for number, block in enumerate(blocks, 1):
        key = block.kind or (f"table {number}" if several else UNNAMED)
        name, body = file.part(key, several), cells[np.concatenate(block.rows)]
        table = headers.under_header(block.header, block.line, body, name, "line", tables)
        tables[key] = _joined(tables[key], table, block.line) if key in tables else table
    return tables


def _type_column(cells: TextCells) -> int:
    """The record type comes first, unless a program has put row numbers or the like before it."""
    return next((i for i, name in enumerate(cells.row(0)) if name.lower() in _RECORD_TYPE), 0)


def _joined(first: Table, second: Table, line: int) -> Table:
    """Join records of one type from downloads of different ages, by the names of their columns."""
    spelling = {name.lower(): name for name in first.frame}
    frames = [first.frame, second.frame.rename(columns=lambda c: spelling.get(c.lower(), c))]
    if not all(frame.columns.is_unique for frame in frames):
        raise InputError(
            f"{first.name}: the header in line {line} differs from the first, and one of them "
            "names a column twice. Give all the records one header."
        )
    if partial := list(frames[0].columns.symmetric_difference(frames[1].columns)):
        detail = f"{listed(partial)} with blanks, as the header in line {line} is another"
        first.record("filled", detail)
    frame = pd.concat(frames, ignore_index=True).fillna("")
    return replace(first, frame=frame, lines=np.append(first.lines, second.lines))


def _plain_headers(cells: TextCells, name: str) -> dict[int, list[str]]:
    """Find the first header, its repeats, and any other that follows a blank line."""
    start, header = headers.find_header(cells, name)
    starts = {start: header}
    after_gap = np.diff(cells.lines, prepend=0) > 1
    for index in np.flatnonzero(after_gap | (cells.column(0) == header[0])).tolist():
        row = cells.row(index)
        if index > start and (row == header or (after_gap[index] and _heads_table(cells, index))):
            starts[index] = row
    return starts


def _heads_table(cells: TextCells, index: int) -> bool:
    """Tell a row of distinct names, between rows that have numbers."""
    names = cells.row(index)[: cells.reach[index]]
    return (
        index + 1 < len(cells)
        and not any(name.lower() in MISSING or name[0] in "+-0123456789" for name in names)
        and len(set(names)) == len(names) > 1
        and cells.lines[index + 1] == cells.lines[index] + 1
        and has_number(cells.row(index - 1))
        and has_number(cells.row(index + 1))
    )


def _blocks(
    cells: TextCells, starts: dict[int, list[str]], kinds: np.ndarray | None, name: str
) -> list[_Block]:
    blocks: dict[tuple[str, ...], _Block] = {}
    for (start, header), end in zip(starts.items(), [*list(starts)[1:], len(cells)], strict=True):
        rows, line = np.arange(start + 1, end), int(cells.lines[start])
        kind = ""
        if kinds is not None and len(rows):
            alike = kinds[rows] == kinds[rows[0]]
            if not alike.all() and len(starts) > 1:
                odd = rows[~alike][0]
                raise InputError(
                    f'{name}: line {cells.lines[odd]} is a "{kinds[odd]}" record under the header '
                    f'of "{kinds[rows[0]]}" records in line {line}. Put each under its own header.'
                )
            kind = kinds[rows[0]] if alike.all() else ""
        spelling = ",".join(header).lower().rstrip(",")
        blocks.setdefault((kind, spelling), _Block(kind, header, line, [])).rows.append(rows)
    return list(blocks.values())
