"""The sheets of an Excel workbook, xlsx or xls."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.tables.containers import File, Tables
from geofish.tables.headers import from_rows

Filled = dict[int, dict[int, str]]
"""The text of each filled cell, by row and column."""

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_ZIP, _OLD_EXCEL = b"PK", (b"\xd0\xcf\x11\xe0", b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")
_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:NULL|DIV/0|VALUE|REF|NUM)!)")
_FAR_COLUMNS, _FAR_ROWS, _STRAY_CELLS = 10, 100, 3


def is_workbook(file: File) -> bool:
    """Many programs give the name .xls to what is delimited text."""
    suffix = file.path.suffix.lower()
    if suffix == ".xls":
        return file.head().startswith((_ZIP, *_OLD_EXCEL))
    return suffix in WORKBOOK_SUFFIXES


def read_workbook(file: File, wanted: str | None, first_only: bool = False) -> Tables:
    sheets = _sheets(file, wanted)
    names = [wanted] if wanted else list(sheets)
    if first_only and not wanted and sheets:
        names = [_first_table(file, sheets)]
    tables = Tables()
    for name in names:
        part = file.part(name, len(sheets) > 1)
        try:
            rows = _packed(dict(_filled_rows(sheets[name])) if name in sheets else {}, part, tables)
            tables[name] = from_rows(rows, part, "row", tables)
        except InputError as error:
            tables.fail(name, part, error)
    if not tables:
        raise tables.first_failure(f"{file.name} is empty.")
    for name in sheets:
        if name not in names and not wanted:
            tables.skip(file.part(name), "another sheet")
    return tables


def _sheets(file: File, wanted: str | None) -> dict[str, CalamineSheet]:
    """Give the sheets that are not empty."""
    try:
        if file.head().startswith(_ZIP):
            with file.unpacking(), zipfile.ZipFile(file.path) as archive:
                file.count_unpacked(sum(member.file_size for member in archive.infolist()))
        # Given a name, calamine would go by its ending, which is often wrong.
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            sheets = {name: book.get_sheet_by_name(name, load_merged_cells=False) for name in names}
    except CalamineError as error:
        raise InputError(
            f"{file.name} cannot be opened as a workbook ({error}). Clear any cell that is far "
            "from the table, and save it again as xlsx or CSV."
        ) from error
    if wanted is not None and wanted not in sheets:
        raise file.choose("sheets", names)
    return {name: sheet for name, sheet in sheets.items() if sheet.start and _top(sheet)}


def _first_table(file: File, sheets: dict[str, CalamineSheet]) -> str:
    """Pass over a cover sheet, which has one cell to a row."""
    fullest = {name: max(_top(sheet), key=len).values() for name, sheet in sheets.items()}
    first = next((name for name, row in fullest.items() if len(row) > 1), next(iter(sheets)))
    headers = {name: {text.casefold() for text in row} for name, row in fullest.items()}
    alike = [name for name in sheets if headers[name] == headers[first]]
    if len(alike) > 1:
        raise InputError(
            f"{file.choose('sheets', alike)} They have the same columns, so if they are parts of "
            "one table, put them on one sheet."
        )
    return first


def _top(sheet: CalamineSheet) -> list[dict[int, str]]:
    return [cells for _, cells in islice(_filled_rows(sheet), _FAR_ROWS)]


def _filled_rows(sheet: CalamineSheet) -> Iterator[tuple[int, dict[int, str]]]:
    for number, row in enumerate(sheet.iter_rows(), 1):
        texts = ((column, _text(cell)) for column, cell in enumerate(row) if cell != "")
        if cells := {column: text for column, text in texts if text}:
            yield number, cells


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        text = str(cell).strip()
        return "nan" if _ERROR.fullmatch(text) else text
    text = str(int(cell) if cell.is_integer() else cell)
    # A true number must not be mistaken for one with a thousands separator.
    return text + "0" if re.search(r"\.[0-9]{3}$", text) else text


def _packed(rows: Filled, name: str, tables: Tables) -> Iterator[tuple[int, list[str]]]:
    """Close up the empty columns, and leave out stray cells far from the table."""
    in_column = Counter(column for cells in rows.values() for column in cells)
    columns = _without_strays(in_column, _FAR_COLUMNS)
    kept = set(columns)
    in_row = {number: len(kept.intersection(cells)) for number, cells in rows.items()}
    numbers = _without_strays({n: count for n, count in in_row.items() if count}, _FAR_ROWS)
    if numbers and sum(in_row[n] for n in rows if n > numbers[-1]) > len(columns) / 2:
        numbers = [n for n in rows if in_row[n]]  # So full a row is data, however far down.
    if strays := in_column.total() - sum(in_row[number] for number in numbers):
        tables.skip(name, f"{counted(strays, 'stray cell')} far from the table")
    return ((number, [rows[number].get(column, "") for column in columns]) for number in numbers)


def _without_strays(filled: dict[int, int], far: int) -> list[int]:
    """Give the filled rows or columns, up to a wide gap that has only a few cells beyond it."""
    places = sorted(filled)
    end, beyond = len(places), 0
    for before, after in reversed(list(pairwise(range(len(places))))):
        beyond += filled[places[after]]
        if beyond > _STRAY_CELLS:
            break
        if places[after] - places[before] > far:
            end = after
    return places[:end]
