"""One coordinate: a number, text such as 47°30.5'N, or degrees and minutes in separate columns."""

import re
from collections.abc import Sequence

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.tables import numbers
from geofish.tables.table import Screen, Table

RULE = "Every row needs a position."
_DEGREES = ("degrees", "degree", "degres", "deg", "dd", "d")
_MINUTES = ("minutes", "minute", "mins", "min", "decmin", "mm", "m")
_SECONDS = ("seconds", "secs", "sec", "ss", "s")
_HEMISPHERE = ("hemisphere", "hem", "direction", "dir", "ns", "ew")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_WRITTEN = re.compile(
    rf"^([-NSEW]?) ?{_PART}(?:[°º: ]+{_PART})?(?:['′’: ]+{_PART})?[°º'′’\"″ ]*([NSEWO]?)$", re.I
)


def coordinate_columns(
    table: Table, name: str | None, usual: Sequence[str], option: str
) -> list[str]:
    """Find the column, or those of its degrees, minutes and perhaps seconds and hemisphere."""
    if name is not None and "," in name and name not in table.frame:
        return [table.column(part.strip(), option) for part in name.split(",")]
    short = [stem + "d" for stem in usual[:3] if table.has(stem + "m")]
    column = table.required(name, [*usual, *short], option)
    plain = spellings(column)[0]
    stems = [plain.removesuffix(end) for end in _DEGREES if plain.endswith(end)] + [plain]
    minutes, seconds, hemisphere = (
        table.find_all([stem + end for stem in stems for end in ends])[:1]
        for ends in (_MINUTES, _SECONDS, _HEMISPHERE)
    )
    # Beside decimal degrees, lat_min is more likely a minimum.
    if not minutes or (table.numbers(column) % 1 > 0).any():
        minutes = seconds = []
    return [column, *minutes, *seconds, *filter(lambda c: _is_hemisphere(table, c), hemisphere)]


def _is_hemisphere(table: Table, column: str) -> bool:
    letters = {label[:1] for label in set(table.labels(column))} - {""}
    return bool(letters) and letters <= set("nsewo")


def read_coordinate(screen: Screen, columns: Sequence[str]) -> Floats:
    table, (first, *rest) = screen.table, columns
    signs = [column for column in rest if _is_hemisphere(table, column)]
    parts = [column for column in rest if column not in signs]
    if len(parts) > 2:
        raise InputError("A position has at most degrees, minutes, seconds and a hemisphere.")
    degrees = _read_written(screen, first)
    negative, size = np.signbit(degrees), np.abs(degrees)
    for column, per_degree in zip(parts, (60, 3600), strict=False):
        values = screen.numbers(column, RULE)
        rule = "Minutes and seconds are under 60."
        screen.reject(np.abs(values) >= 60, f'column "{column}" is 60 or more', rule)
        negative, size = negative | (values < 0), size + np.abs(values) / per_degree
    for column in signs:
        negative |= _is_south_or_west(table.labels(column))
    return np.where(negative, -size, size)


def _is_south_or_west(letters: np.ndarray) -> Flags:
    return np.isin(letters.astype("U1"), list("-swoSWO"))


def _read_written(screen: Screen, column: str) -> Floats:
    """Read numbers, and among them positions that are written out."""
    table = screen.table
    values = table.numbers(column)
    unread = np.isnan(values) & ~table.is_blank(column)
    if not unread.any():
        return screen.numbers(column, RULE)
    found = numbers.as_text(table.frame[column][unread]).str.extract(_WRITTEN)
    degrees, minutes, seconds = (
        found[part].str.replace(",", ".").astype(float).to_numpy() for part in (1, 2, 3)
    )
    size = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    size[(minutes >= 60) | (seconds >= 60) | (~np.isnan(minutes) & (degrees % 1 > 0))] = np.nan
    negative = _is_south_or_west((found[0] + found[4]).fillna("").to_numpy(object))
    values = values.copy()
    values[unread] = np.where(negative, -size, size)
    return screen.numbers(column, RULE, values=values)
