"""Splitting a delimited text file into rows, however it was saved."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from geofish.core.errors import InputError
from geofish.tables.checksums import note_opened

Rows = list[tuple[int, list[str]]]
"""Each row's line number and fields."""

# Naming them keeps out the library's guess, which takes French in Latin-1 for a Baltic code page.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]
NUMBER = re.compile(r"[+-]?[0-9]*[.,]?[0-9]+")
_COMMENT_OR_BLANK = re.compile(r'\s*"?#|[\s,;]*$')
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|\w*VRTData)", re.I)
_SAMPLE_LINES = 200
MOST_BYTES, MOST_ROWS = 10**9, 10_000_000


def require_size(path: Path) -> None:
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise InputError(
            f"{path.name} is {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
            "Keep only the rows and columns that are needed."
        )


def require_rows(count: int, name: str) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{name} has about {count:,} rows, and the limit is {MOST_ROWS:,}. Keep only those "
            "that are needed."
        )


def decode(path: Path, name: str | None = None) -> str:
    from bs4 import UnicodeDammit

    require_size(path)
    note_opened(path)
    text = UnicodeDammit(path.read_bytes() or b"\n", user_encodings=_ENCODINGS).unicode_markup or ""
    if "\0" in text:
        raise InputError(
            f"{name or path.name} is not a text table. Save it as CSV, xlsx or GeoPackage."
        )
    text = unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def has_number(fields: Iterable[str]) -> bool:
    return any(NUMBER.fullmatch(field.strip()) for field in fields)


def split_rows(path: Path) -> Rows:
    rows = parse_rows(*read_lines(path, path.name), path.name)
    return [(line, [field.strip() for field in fields]) for line, fields in rows]


def read_lines(path: Path, name: str) -> tuple[Iterator[str], str]:
    """Give a file's lines, and the separator of their fields."""
    text = decode(path, name)
    require_rows(text.count("\n") - 1, name)
    if _MARKUP.match(text):
        raise InputError(f"{name} is XML or HTML, not a text table. Save it as CSV or xlsx.")
    # StringIO would take four bytes for each character.
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n")
    del text
    head, separator = _head(lines)
    lines = chain(head, lines)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return lines, separator


def parse_rows(
    lines: Iterable[str], separator: str, name: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Give each row's line number and fields, which may still have spaces around them."""
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), first
    try:
        for fields in reader:
            if (first + reader.line_num > line + 1 or (fields and "\n" in fields[-1])) and any(
                "\n" in field and field.count(separator) > len(fields) for field in fields
            ):
                raise csv.Error("a quotation mark that swallows the rows after it")
            yield line, fields
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{name}: line {line} cannot be read ({error}). "
            "Look for a quotation mark that is never closed."
        ) from error


def _head(lines: Iterator[str]) -> tuple[list[str], str]:
    """Take the first lines, with the comments above the header blanked, and find the separator."""
    marked, rest = [], []
    for line in lines:
        if not _COMMENT_OR_BLANK.match(line):
            rest = [line, *islice(lines, _SAMPLE_LINES - 1)]
            break
        marked.append(line)
    sample = [line.rstrip("\n") for line in rest or marked[-_SAMPLE_LINES:] if line.strip()]
    separator = _separator(sample)
    below = _sample(sample[:1], separator)[0] if sample else []
    if rest and not has_number(below):
        return ["\n"] * len(marked) + rest, separator

    # No header follows, so it may be among them, with a first column such as "#" or "#tow".
    def is_row(line: str) -> bool:
        fields = _sample([line], separator)[0]
        return not line.lstrip('"').startswith("# ") and sum(map(bool, fields)) > 0.7 * len(below)

    return [line if is_row(line) else "\n" for line in marked] + rest, separator


def _separator(lines: list[str]) -> str:
    # csv.Sniffer gives up on titles and on stacked tables of different widths.
    # The comma comes last because it is also a decimal mark.
    best, best_share = " ", 0.0
    for separator in "\t;|,":
        counts = Counter(len(row) for row in _sample(lines, separator))
        shares = [rows / len(lines) for width, rows in counts.items() if width > 1]
        if sum(shares) >= 0.8:
            return separator
        if sum(shares) > max(best_share, 0.3):
            best, best_share = separator, sum(shares)
    return best


def _sample(lines: list[str], separator: str) -> list[list[str]]:
    return [next(csv.reader([line[:100_000]], delimiter=separator)) for line in lines]
