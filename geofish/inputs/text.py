"""Splitting a delimited text file into rows, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from pathlib import Path

from geofish.errors import InputError

Rows = list[tuple[int, list[str]]]
"""Each row's line number and fields."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "latin-1")
# Western words have few accents in a row. Another alphabet, or UTF-8, read as Latin-1 has many.
_FOREIGN = re.compile("[^\x00-\x7f\xa0–—…•]{4}|Ã[\xa0-\xbf]")
_SAMPLE_LINES = 200
MOST_BYTES, MOST_ROWS = 10**9, 10_000_000


def require_size(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES:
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


def decode(path: Path) -> str:
    """Read by the byte-order mark, else as UTF-8, else as Windows' Latin-1."""
    require_size(path)
    raw = path.read_bytes()
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    head = raw[:400]
    if not encodings and head.count(0) > len(head) / 3:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", *_WESTERN]:
        try:
            text = unicodedata.normalize("NFC", raw.decode(encoding))
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding in _WESTERN:
                _require_western(text, path.name)
            return (
                text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            )
    raise InputError(f"{path.name} is not a text table. Save it as CSV, xlsx or GeoPackage.")


def _require_western(text: str, name: str) -> None:
    if found := _FOREIGN.search(text):
        line = len(re.findall("\r\n?|\n", text[: found.start()])) + 1
        raise InputError(
            f"{name} is in neither UTF-8 nor a Western code page, or mixes them: line {line} "
            f'reads as "{found[0]}". Save it as "CSV UTF-8" or xlsx.'
        )


def split_rows(path: Path) -> Rows:
    text = decode(path)
    require_rows(text.count("\n") - 1, path.name)
    lines = [line for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    separator = _separator(lines)
    if separator == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for fields in reader:
            if any("\n" in field and field.count(separator) > len(fields) for field in fields):
                raise csv.Error("a quotation mark that swallows the rows after it")
            rows.append((line, [field.strip() for field in fields]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path.name}: line {line} cannot be read ({error}). "
            "Look for a quotation mark that is never closed."
        ) from error
    return rows


def _separator(lines: list[str]) -> str:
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
