"""The files of a stored result of any format, checked and migrated as they are read."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, TypeVar

import geopandas as gpd
import pandas as pd

from geofish.core.errors import InputError, warn_all
from geofish.core.quantity import Series
from geofish.core.staging import (
    CHECKSUMS,
    SUMMARY,
    Outcome,
    check_destination,
    read_checksums,
    staged_folder,
    write_checksums,
)
from geofish.core.text import listed
from geofish.figures.contents import Picture
from geofish.figures.sheet import Drawing, saved_picture
from geofish.results import files
from geofish.results.migrations.indicators import series_of
from geofish.results.migrations.listings import with_flags, with_listings
from geofish.results.migrations.results import FORMAT_VERSION, Migration
from geofish.tables.checksums import note_opened
from geofish.tables.layers import read_layer

Part = TypeVar("Part")
LAYERS = "results.gpkg"
_TEXT = (".csv", ".json")
_BACKGROUND = ("land", "years")
_DATA = (*_TEXT, ".nc", ".gpkg")


class Parts(Mapping[str, Part]):
    """Tables or the like by name, each read when it is first asked for."""

    def __init__(self, names: Iterable[str], read: Callable[[str], Part]) -> None:
        self._names, self._read = list(names), cache(read)

    def __getitem__(self, name: str) -> Part:
        return self._read(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._names else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def folder_of(given: object) -> Path | None:
    """Give the result folder that is named, by itself or by its summary.json."""
    if not isinstance(given, str | os.PathLike):
        return None
    path = Path(given)
    if path.name == SUMMARY:
        return path.parent
    return path if os.path.isfile(path / SUMMARY) else None


class ResultFolder:
    """`manifest` is its summary.json, and `names` are its other files, present or not.

    With `hold`, every file is kept in memory, so that what becomes of the folder no longer matters.
    """

    def __init__(self, path: Path, hold: bool = False) -> None:
        self.path = path
        stored = read_summary(path)
        self._checksums = read_checksums(path)
        self._held: dict[str, bytes] = {}

        def read(name: str) -> bytes:
            return self._held.get(name) or (path / name).read_bytes()

        with damage_reported(path, SUMMARY):
            self.names: list[str] = [name for name in stored["files"] if name != SUMMARY]
            if not all(map(_is_within, self.names)):
                raise ValueError("it lists a file outside the folder")
            self._migration = Migration(stored, read)
            self.manifest = with_listings(self._migration.summary(), read)
            layers = [e["name"] for e in self.manifest["layers"] if e["role"] not in _BACKGROUND]
            tables = [f"{name}.csv" for name in self.manifest["tables"]]
        present = [name for name in self.names if os.path.isfile(path / name)]
        self.missing = [name for name in self.names if name not in (*present, CHECKSUMS)]
        if hold:
            self._held = {name: self._bytes(name) for name in (*present, SUMMARY)}
        tables = [name for name in tables if name in present]
        self.tables = self._parts(tables, ".csv", self._table)
        self.layers = Parts(layers if LAYERS in present else [], self._layer)
        own = [name for name in present if "/" not in name]  # A subfolder may be a whole result.
        self.datasets = self._parts(own, ".nc", lambda _, data: files.read_dataset(data))
        self.documents = self._parts(own, ".json", lambda _, data: json.loads(data))

    def _parts(
        self, names: Iterable[str], suffix: str, parse: Callable[[str, bytes], Part]
    ) -> Parts[Part]:
        def read(stem: str) -> Part:
            with damage_reported(self.path, stem + suffix):
                return parse(stem, self._read(stem + suffix))

        return Parts([name.removesuffix(suffix) for name in names if name.endswith(suffix)], read)

    def _bytes(self, name: str) -> bytes:
        if name in self._held:
            return self._held[name]
        with damage_reported(self.path, name):
            return (self.path / name).read_bytes()

    def changed(self, names: Iterable[str]) -> list[str]:
        """Give those of its files that are not as they were written."""
        return [name for name in names if self._differs(name, self._bytes(name))]

    def _differs(self, name: str, data: bytes) -> bool:
        if name not in self._checksums:
            # All that tells a table with no checksum from a whole one is its last line.
            return name.endswith(".csv") and not data.endswith(b"\n")
        marks = (hashlib.sha256(each).hexdigest() for each in _as_written(name, data))
        return self._checksums[name] not in marks

    def faults(self) -> list[str]:
        found = {"cannot be found": self.missing, "changed after the run": self.changed(self._held)}
        return [
            f"{self.path}: {listed(names)} {fault}. For the whole result, run that analysis again."
            for fault, names in found.items()
            if names
        ]

    def require_unchanged(self) -> None:
        """Check its tables and documents. Larger files on disk are checked if they are read."""
        kinds = _DATA if self._held else _TEXT
        names = [name for name in self.names if name.endswith(kinds) and name not in self.missing]
        self._refuse(self.changed(names))

    def _refuse(self, changed: Sequence[str]) -> None:
        if changed:
            raise InputError(
                f"{self.path} is damaged, and cannot be an input. Cut short or changed after the "
                f"run: {listed(changed)}. Get another copy, or run that analysis again. If you "
                "edited a table on purpose, give that file in place of the folder."
            )

    def unchanged(self, name: str) -> bytes:
        """Give a file as it is stored. One on disk must be as it was written."""
        data = self._bytes(name)
        if not self._held:
            note_opened(self.path / name)
            if self._differs(name, data):
                self._refuse([name])
        return data

    def _read(self, name: str) -> bytes:
        """Give a file under the present format's names."""
        data = self.unchanged(name)
        with damage_reported(self.path, name):
            return self._migration.table(data) if name.endswith(".csv") else data

    def _table(self, name: str, data: bytes) -> pd.DataFrame:
        table = files.read_table(data, self.manifest["tables"].get(name, {}))
        return with_flags(name, table, self.manifest, self.tables)

    def _layer(self, name: str) -> gpd.GeoDataFrame:
        self._read(LAYERS)
        with damage_reported(self.path, f"{LAYERS} (layer {name})"):
            features = read_layer(self.path / LAYERS, name)
            if not self._migration.alters(list(features)):
                return features
            columns = self._migration.layer(name, features.to_dict("list"))
            return gpd.GeoDataFrame(columns, crs=features.crs)

    @cached_property
    def series(self) -> list[Series]:
        with damage_reported(self.path, SUMMARY):
            return series_of(self.manifest, self.tables)

    @property
    def pictures(self) -> dict[str, Picture]:
        saved = {name: f"figures/{name}.png" for name in self.manifest["figures"]}
        return {
            name: Picture(name, self.manifest["figures"][name], partial(self._picture, file))
            for name, file in saved.items()
            if file in self.names and file not in self.missing
        }

    def _picture(self, file: str) -> Drawing:
        return saved_picture(self._bytes(file))

    @contextmanager
    def on_disk(self, name: str) -> Iterator[Path]:
        """Give one file to a reader that needs a path."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(name).name)
            path.write_bytes(self._bytes(name))
            yield path

    def write(self, folder: Path, overwrite: bool) -> None:
        """Write the files that it holds again, in the present format."""
        if self._migration.needed:  # New checksums would vouch for the damage.
            self.require_unchanged()
        check_destination(folder, overwrite)
        outcome = Outcome()
        with staged_folder(folder, overwrite, outcome) as staging:
            for name in self._held:
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).write_bytes(self._read(name))
            if self._migration.needed:
                self._bring_up_to_date(staging)
        warn_all(outcome.warnings)

    def _bring_up_to_date(self, folder: Path) -> None:
        files.write_layers(self.layers, folder / LAYERS, {})
        names = list(dict.fromkeys([*self.names, CHECKSUMS]))
        manifest = {**self.manifest, "format_version": FORMAT_VERSION, "files": names}
        files.write_json(manifest, folder / SUMMARY)
        (folder / CHECKSUMS).unlink(missing_ok=True)
        write_checksums(folder)


def _as_written(name: str, data: bytes) -> Iterator[bytes]:
    yield data
    if name.endswith(_TEXT):  # Git changes the line ends on Windows.
        yield data.replace(b"\r\n", b"\n")


def _is_within(name: str) -> bool:
    paths = (PurePosixPath(name), PureWindowsPath(name))
    return not any(path.anchor or ".." in path.parts for path in paths)


def read_summary(folder: Path) -> dict[str, Any]:
    note_opened(folder / SUMMARY)
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        newer = summary["format_version"] > FORMAT_VERSION
        _ = summary["frame"], summary["analysis"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} is not a geofish result folder: it has no usable {SUMMARY}."
        ) from error
    if newer:
        raise InputError(
            f"{folder} was written by a newer geofish ({summary.get('geofish_version')}). Update "
            "geofish."
        )
    return summary


@contextmanager
def damage_reported(folder: Path, part: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"{folder}: its {part} is missing or damaged ({error}). Run that analysis again."
        ) from error
