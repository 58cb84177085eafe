"""Opening a file or a data frame as a `Table`, or as the several that it holds."""

import os
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import InputError
from geofish.core.staging import SUMMARY
from geofish.tables import archives
from geofish.tables.archives import BINARY_SUFFIXES
from geofish.tables.checksums import note_opened
from geofish.tables.containers import UNNAMED, File, Tables, from_frame
from geofish.tables.headers import from_rows
from geofish.tables.layers import LAYER_SUFFIXES, read_layers
from geofish.tables.stacks import read_text
from geofish.tables.table import Table
from geofish.tables.text import require_rows, require_size
from geofish.tables.workbooks import is_workbook, read_workbook

__all__ = ["BINARY_SUFFIXES", "LAYER_SUFFIXES", "Source", "from_rows", "open_table", "open_tables"]

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table
_MOST_METADATA_ROWS, _TIMES_LARGER = 100, 10


def open_tables(source: Source) -> Tables:
    """Give the tables of a file or folder by name, or the one that ``FILE|layername=NAME`` picks.

    Nothing is put in the account. `record_skipped` of the result lists what was no table.
    """
    return _open(source, first_sheet=False)


def open_table(source: Source) -> Table:
    """Give the evident table of a file, or the one that ``FILE|layername=NAME`` picks."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        raise InputError(
            f"{source} is a folder, not a file, and is no geofish result: it has no {SUMMARY}. "
            "Name the file in it."
        )
    tables = _open(source, first_sheet=True)
    tables.require_whole()
    table = _evident(tables)
    if table is None:
        sizes = [len(found) for found in tables.values()]
        layers = all(found.row_word == "feature" for found in tables.values())
        raise _named(source)[0].choose("layers" if layers else "tables", list(tables), sizes)
    table.record("read", "rows", len(table))
    for other in tables.values():
        if other is not table:
            other.record("not used", "rows of another table in the file", len(other))
    tables.record_skipped()
    return table


def stem_of(source: object) -> str:
    """Give a file's name without its folder, ending or layer. Anything but a file has none."""
    if not isinstance(source, str | os.PathLike):
        return ""
    path = _named(source)[0].path
    return path.stem if path.suffix else ""


def _evident(tables: Tables) -> Table | None:
    """Find the only table, or the one beside which the others are plainly notes."""
    largest, *others = sorted(tables.values(), key=len, reverse=True)

    def is_note(table: Table) -> bool:
        shared = set(table.frame.columns) & set(largest.frame.columns)
        return (
            len(table) <= min(_MOST_METADATA_ROWS, len(largest) / _TIMES_LARGER)
            and len(shared) <= len(largest.frame.columns) / 2
            and table.geometry is None
            and not tables.stacked
        )

    return largest if all(map(is_note, others)) else None


def _named(source: Source) -> tuple[File, str | None]:
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"A table must be a file's path or a data frame, and this is a {kind}.")
    name, _, part = os.fspath(source).partition(LAYER_MARK)
    return File(Path(name), Path(os.path.abspath(name)).name), part or None


def _open(source: Source, first_sheet: bool) -> Tables:
    if isinstance(source, Table):
        return Tables({source.name: source})
    if isinstance(source, pd.DataFrame):
        name = "The data frame"
        return _with_rows(Tables({name: from_frame(source, name, "row")}), name)
    file, wanted = _named(source)
    try:
        if file.path.is_dir():
            tables = archives.read_folder(file, _read)
        elif file.path.is_file():
            require_size(file.path)
            note_opened(file.path)
            tables = _read(file, wanted, first_sheet)
        else:
            raise InputError(f"{file.path} does not exist. Check the name and the folder.")
    except OSError as error:
        raise InputError(f"{file.path} cannot be read: {error.strerror or error}.") from error
    if UNNAMED in tables:
        tables[file.path.stem] = tables.pop(UNNAMED)
    elif wanted is not None:
        _keep_only(wanted, tables, file)
    else:
        tables.drop_copies()
    return _with_rows(tables, file.name)


def _read(file: File, wanted: str | None = None, first_sheet: bool = False) -> Tables:
    suffix = file.path.suffix.lower()
    if suffix == ".zip":
        return archives.read_packed(file, _read)
    if suffix in archives.COMPRESSED_SUFFIXES:
        return archives.read_packed(file, partial(_read, first_sheet=first_sheet and not wanted))
    if suffix in LAYER_SUFFIXES:
        return read_layers(file, wanted)
    if is_workbook(file):
        return read_workbook(file, wanted, first_sheet)
    if suffix in archives.R_SUFFIXES:
        from geofish.tables.r_files import read_r

        return read_r(file)
    if suffix in archives.PARQUET_SUFFIXES:
        from geofish.tables.parquet import read_parquet

        return read_parquet(file)
    return read_text(file)


def _keep_only(wanted: str, tables: Tables, file: File) -> None:
    """A member of an archive may be named with its folder and its ending, or without."""
    for key, error in tables.failures.items():
        if wanted not in tables and wanted in (key, Path(key).name, Path(key).stem):
            raise error
    spelt = {wanted.lower(), Path(wanted).stem.lower()}
    keys = [wanted] if wanted in tables else [key for key in tables if key.lower() in spelt]
    if len(keys) != 1:
        raise file.choose("tables", list(tables))
    for key in tables.keys() - set(keys):
        del tables[key]
    tables.damaged.clear()


def _with_rows(tables: Tables, name: str) -> Tables:
    for key, table in list(tables.items()):
        require_rows(len(table), table.name)
        if len(table) == 0:
            tables.skip(tables.pop(key).name, "a table with no rows")
    if not tables:
        raise InputError(f"{name} has no rows of data.")
    return tables
