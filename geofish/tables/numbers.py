"""Reading numbers and years as people write them, and never by guessing."""

import contextlib
import re
import unicodedata
from decimal import Decimal
from typing import Literal

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers, Labels

Mark = Literal[".", ","]
MISSING = frozenset(
    ["", ".", "-", "?", "na", "n/a", "n.a.", "n/d", "nan", "null", "none", "#n/a", "<na>"]
)

_CODES = (
    *(-99999, -9999.9, -9999, -999.99, -999.9, -999, -99.99, -99.9, -99, -9),
    *(99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999),
)
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_EXPONENT = re.compile(r"-?[0-9](?:\.[0-9]+)?[eE]\+[0-9]{1,2}")
_WHOLE = re.compile(r"(-?)0*([0-9]+)(?:\.0+)?")
_ALL_PLAIN = re.compile(r"[0-9.eE+\n-]*")
_SPACED = r"[+-]?[0-9]{1,3}(?:[ '\u2019\u00a0\u202f][0-9]{3})+(?:[.,][0-9]*)?"


class AmbiguousNumberError(ValueError):
    """Values such as 1,234 could have a decimal mark or a thousands separator."""

    def __init__(self, rows: Flags) -> None:
        self.rows = rows


def _distinct(values: pd.Series) -> tuple[Integers, list[str]]:
    """Give a code for each row, and the trimmed text of each code.

    Long columns have few values, on which plain Python is far quicker than pandas' strings.
    """
    codes = np.arange(len(values))
    if values.dtype != object:  # Among objects, 1 and True would be one value, and lists none.
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        values = pd.Series(distinct)
    cells = np.where(values.isna(), "", values.astype(object).to_numpy())
    return codes, [str(cell).strip() for cell in cells.tolist()]


def as_text(values: pd.Series) -> pd.Series:
    codes, cells = _distinct(values)
    return pd.Series(np.array(cells, object)[codes], values.index, str, values.name)


def is_missing(values: pd.Series) -> Flags:
    if values.dtype.kind in "fiubM":
        return values.isna().to_numpy()
    codes, cells = _distinct(values)
    return np.array([cell.lower() in MISSING for cell in cells], bool)[codes]


def as_labels(values: pd.Series, fold: bool = True) -> Labels:
    """Give text to compare by, in which 440, 440.0 and "0440" agree and what is missing is blank.

    >>> as_labels(pd.Series(["0440", "440.0", "-7.0", " Fall ", "NA"])).tolist()
    ['440', '440', '-7', 'fall', '']

    R writes 100000 as 1e+05. Without the sign it may be an ICES rectangle, which stays text.

    >>> as_labels(pd.Series(["1e+05", "4.4E+02", "1.25e+01", "37E9"])).tolist()
    ['100000', '440', '12.5', '37e9']
    """
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    labels = [as_label(text, fold) for text in as_text(pd.Series(distinct)).tolist()]
    return np.array(labels, object)[codes]


def as_label(value: object, fold: bool = True) -> str:
    text = str(value).strip()
    if text.lower() in MISSING:
        return ""
    if _EXPONENT.fullmatch(text):
        text = f"{Decimal(text):f}"
    if whole := _WHOLE.fullmatch(text):
        return whole[1] + whole[2]
    text = " ".join(text.split()).removesuffix(" 00:00:00")
    return unicodedata.normalize("NFKC", text).casefold() if fold else text


def missing_codes(values: Floats) -> Flags:
    """Find codes such as -999, where they lie far from all the other values.

    >>> missing_codes(np.array([-999, 2.5, -1.2])), missing_codes(np.array([999, 800, 650]))
    (array([ True, False, False]), array([False, False, False]))
    """
    coded = np.isin(values, _CODES)
    others = values[~coded & np.isfinite(values)]
    if not (coded.any() and len(others)):
        return coded & (values <= -99.9)
    low, high = others.min(), others.max()
    gap = np.maximum(low - values, values - high)
    far_below = (gap > np.maximum((high - low) / 4, -values / 3)) | (low >= 0)
    return coded & np.where(values < 0, far_below, values > 2 * max(high, -low))


def _thousands(separator: str) -> str:
    """Give the pattern of a value that could be using `separator` between thousands."""
    decimal = re.escape("," if separator == "." else ".")
    return rf"[+-]?[1-9][0-9]{{0,2}}(?:{re.escape(separator)}[0-9]{{3}})+(?:{decimal}[0-9]*)?"


def _grouped(text: pd.Series, separator: str) -> pd.Series:
    return text.str.fullmatch(_thousands(separator))


def has_thousands_points(values: pd.Series) -> bool:
    """Tell a column such as 950, 2.354 and 12.100, whose points may not be decimal marks."""
    if values.dtype.kind in "fiub":
        return False
    text = as_text(values.head(2000))
    pointed = text[text.str.contains(".", regex=False)]
    whole = text.str.fullmatch("[1-9][0-9]{1,2}")
    return bool(len(pointed) >= 5 and whole.sum() >= 3 and _grouped(pointed, ".").all())


def decimal_marks(text: pd.Series) -> set[Mark]:
    """Find the marks that some value can only be using as a decimal mark."""
    found: set[Mark] = set()
    marks: tuple[tuple[Mark, Mark], ...] = ((".", ","), (",", "."))
    for mark, other in marks:
        simple = re.compile(rf"[+-]?[0-9]*{re.escape(mark)}[0-9]+(?:[eE][+-]?[0-9]+)?").fullmatch
        by_mark, by_other = (re.compile(_thousands(each)).fullmatch for each in (mark, other))
        using = (cell for cell in text.tolist() if mark in cell)
        if any((simple(cell) and not by_mark(cell)) or by_other(cell) for cell in using):
            found.add(mark)
    return found


def parse_numbers(values: pd.Series, file_marks: frozenset[Mark] = frozenset()) -> Floats:
    """Give NaN for whatever is missing or no number.

    `file_marks` are the decimal marks of the whole file, for a column that does not show its own.
    """
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan)
    codes, cells = _distinct(values)
    if file_marks != {","} and _ALL_PLAIN.fullmatch("\n".join(cells)):
        with contextlib.suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], object).astype(float)[codes]
    text = pd.Series(cells, dtype=str).str.replace("\u2212", "-")
    spaced = text.str.fullmatch(_SPACED)
    text = text.mask(spaced, text[spaced].str.replace(r"[^0-9.,+-]", "", regex=True))
    own = decimal_marks(text)
    marks = own or file_marks
    with_commas, with_points = _grouped(text, ","), _grouped(text, ".")
    if marks == {","}:
        if not own and with_points.any():
            raise AmbiguousNumberError(with_points.to_numpy()[codes])
        text = text.mask(with_points, text.str.replace(".", "")).str.replace(",", ".")
    elif own == {"."}:
        # Beside values such as 12.345, a lone 1,234 could as well be a slip of the hand.
        doubtful = with_commas & ~text.str.contains(r"\.|,.*,")
        if doubtful.any() and with_points.any():
            raise AmbiguousNumberError(doubtful.to_numpy()[codes])
        text = text.mask(with_commas, text.str.replace(",", ""))
    elif with_commas.any():
        raise AmbiguousNumberError(with_commas.to_numpy()[codes])
    return text.where(text.str.fullmatch(_PLAIN), "nan").to_numpy(object).astype(float)[codes]
