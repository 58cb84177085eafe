"""A file that holds tables, and the tables that were found in it."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.column_names import FEATURE_ID, LAYER_MARK
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.tables import numbers, text
from geofish.tables.table import Table

UNNAMED = ""
"""The key of a table that has no name but its file's."""

FEATURE_WORD = "feature id"
_MOST_LISTED, _CHUNK_BYTES = 20, 2**20
_COMPRESSIONS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
"""By their first bytes, since an R file's name does not say."""


@dataclass
class Unpacked:
    """The bytes that have come out of one file so far, through every level of packing."""

    size: int = 0


class TooLargeError(InputError):
    """A file unpacks past the limit, so none of it is read."""


@dataclass(frozen=True)
class File:
    """`name` is what the user knows it as, for `path` may be an unpacked copy."""

    path: Path
    name: str
    depth: int = 0
    unpacked: Unpacked = field(default_factory=Unpacked)

    def part(self, key: str, several: bool = True) -> str:
        return f"{self.name} ({key})" if several else self.name

    def inner(self, path: Path, name: str) -> "File":
        return replace(self, path=path, name=name, depth=self.depth + 1)

    def head(self) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(512)

    def count_unpacked(self, size: int) -> None:
        self.unpacked.size += size
        if self.unpacked.size > text.MOST_BYTES:
            raise TooLargeError(
                f"{self.name} unpacks to more than the limit of {text.MOST_BYTES / 1e6:,.0f} MB. "
                "Keep only the rows and columns that are needed."
            )

    @contextmanager
    def unpacking(self) -> Iterator[None]:
        try:
            yield
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.error,
        ) as error:
            remedy = "Download it or pack it again."
            raise InputError(f"{self.name} cannot be unpacked ({error}). {remedy}") from error

    def decompressed(self) -> bytes:
        """Give the contents of a gzip, bzip2 or xz file, and any other file as it is."""
        head, chunks = self.head(), []
        kind = next((kind for mark, kind in _COMPRESSIONS.items() if head.startswith(mark)), None)
        if kind is None:
            return self.path.read_bytes()
        with self.unpacking(), kind.open(self.path) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self.count_unpacked(len(chunk))
                chunks.append(chunk)
        return b"".join(chunks)

    def choose(self, what: str, names: list[str], rows: Sequence[int] = ()) -> InputError:
        sizes = f", with {listed([f'{n:,}' for n in rows], most=30)} rows" if rows else ""
        return InputError(
            f"{self.name} has the {what} {listed(names, most=30)}{sizes}. "
            f'Pick one by writing the file as "{self.name}{LAYER_MARK}NAME".'
        )


class Tables(dict[str, Table]):
    """A file's tables by name. `skipped` has the name of all else in it, and the reason.

    `stacked` tells that they stood one below another in a text file, as parts of one whole.
    `damaged` are those of the `failures` that belong with the tables, and so may be needed.
    """

    def __init__(self, tables: dict[str, Table] | None = None) -> None:
        super().__init__(tables or {})
        self.skipped: list[tuple[str, str]] = []
        self.failures: dict[str, InputError] = {}
        self.damaged: dict[str, InputError] = {}
        self.stacked = False

    def skip(self, name: str, reason: str) -> None:
        self.skipped.append((name, reason))

    def fail(self, key: str, name: str, error: InputError) -> None:
        """Note a sheet or member that cannot be read, which need not stop the others."""
        self.failures[key] = error
        self.skip(name, "could not be read as a table")

    def first_failure(self, otherwise: str) -> InputError:
        return next(iter(self.failures.values()), InputError(otherwise))

    def require_whole(self, needed: Callable[[str], bool] = bool) -> None:
        """Refuse to go on without a damaged member, whose place another table could take."""
        for member, error in self.damaged.items():
            if needed(member):
                raise InputError(
                    f"{error}\nIf {member} is not needed, take it out, or name each table that is "
                    f'by writing its file as "FILE{LAYER_MARK}NAME".'
                )

    def drop_copies(self) -> None:
        """Take a table once, though it was packed twice or saved as two kinds of file."""
        for first, second in combinations(list(self), 2):
            if first in self and second in self and _are_same(self[first], self[second]):
                self.skip(self.pop(second).name, f"a copy of {first}")

    def record_skipped(self) -> None:
        for name, reason in self.skipped[:_MOST_LISTED]:
            account.record(name, "not used", reason)
        if rest := self.skipped[_MOST_LISTED:]:
            names = listed([name for name, _ in rest], most=3)
            account.record(names, "not used", "further parts that are not tables", len(rest))


def _are_same(first: Table, second: Table) -> bool:
    if len(first) != len(second) or list(first.frame) != list(second.frame):
        return False
    if first.geometry is not None or second.geometry is not None:
        return False
    for (_, ours), (_, theirs) in zip(first.frame.items(), second.frame.items(), strict=True):
        labels = [numbers.as_labels(values.astype(str)) for values in (ours, theirs)]
        differing = labels[0] != labels[1]
        # Text keeps 15 digits of a number.
        values = [pd.to_numeric(each[differing], errors="coerce") for each in labels]
        if not np.allclose(values[0], values[1], rtol=1e-12, atol=0):
            return False
    return True


def from_frame(frame: pd.DataFrame, name: str, row_word: str) -> Table:
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has more than one row of column names. Flatten them to one.")
    geometry = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns:
        geometry = frame.geometry
        # GeoPackage has stand-in systems for layers that have none.
        if geometry.crs is not None and geometry.crs.name.startswith("Undefined"):
            geometry = geometry.set_crs(None, allow_override=True)
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    named_index = [level for level in frame.index.names if level and level not in frame.columns]
    frame = (frame.reset_index(named_index) if named_index else frame).reset_index(drop=True)
    lines = np.arange(len(frame)) + 1
    if FEATURE_ID in frame.columns:
        name, row_word = name.removesuffix(".gpkg"), FEATURE_WORD
        lines = frame.pop(FEATURE_ID).to_numpy(np.int64)
    return Table(name, frame.rename(columns=str), lines, row_word, geometry)


def from_columns(columns: list[tuple[str, pd.Series]]) -> pd.DataFrame:
    """Keep every column, even where two have one name."""
    frame = pd.DataFrame({i: values for i, (_, values) in enumerate(columns)}, copy=False)
    return frame.set_axis([name for name, _ in columns], axis="columns")


def number_column(values: Floats) -> pd.Series:
    """Hold whole numbers as integers, so that the code 103 is not spelt 103.0."""
    missing = np.isnan(values)
    known = np.where(missing, 0, values)
    if missing.all() or np.abs(known).max() > 2**53 or (known != np.rint(known)).any():
        # R's NA is a signalling NaN, which makes arithmetic warn.
        return pd.Series(np.where(missing, np.nan, values), copy=False)
    whole = known.astype(np.int64)
    return pd.Series(pd.arrays.IntegerArray(whole, missing) if missing.any() else whole, copy=False)
