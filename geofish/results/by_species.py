"""One species of an atlas, which is a whole density result in a subfolder."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from zipfile import ZipFile

from geofish.core import account
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.results.files import write_files
from geofish.results.opening import open_result
from geofish.results.result import Result, find_result
from geofish.results.result_folders import ResultFolder, folder_of, read_summary


@dataclass(frozen=True)
class Packed:
    """A file in an archive in memory, which writes itself as one of `Contents.files`."""

    archive: ZipFile
    name: str

    def read(self) -> bytes:
        return self.archive.read(self.name)

    def __call__(self, path: Path) -> None:
        path.write_bytes(self.read())


def unpacked(files: Mapping[str, Callable[[Path], object]]) -> Result:
    """Open the files of a result folder, each given as the function that writes it."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(files, Path(folder))
        result = open_result(folder)
    result.path = ""
    return result


def species_result(atlas: Result, species: str | int | None) -> Result:
    """Find a species by its code, column, common name or scientific name."""
    start, stored = f"{_folder(atlas, species)}/", atlas._stored
    if stored is None:
        files = atlas._contents.files
    else:
        files = {name: partial(_copy, stored, name) for name in stored.names}
    return unpacked(
        {n.removeprefix(start): file for n, file in files.items() if n.startswith(start)}
    )


def _copy(stored: ResultFolder, name: str, path: Path) -> None:
    path.write_bytes(stored.unchanged(name))


def _folder(atlas: Result, species: str | int | None) -> str:
    entries = atlas.summary["species"]
    mapped = [entry for entry in entries if entry["folder"]]
    if species is None and len(mapped) == 1:
        return mapped[0]["folder"]
    wanted = "" if species is None else str(species).strip().casefold()
    found = [entry for entry in entries if wanted and wanted in _names(entry)]
    exact = [entry for entry in found if entry["species"].casefold() == wanted]
    found = exact or found
    if len(found) == 1:
        if not found[0]["folder"]:
            raise InputError(f'{atlas.name} has no fit of "{species}". {found[0]["failure"]}')
        return found[0]["folder"]
    fault = f'has no "{species}"' if wanted and not found else "has several to choose from"
    names = [entry["name"] for entry in found if entry["folder"]] or [e["name"] for e in mapped]
    raise Question(
        f"{atlas.name} {fault}. Give {listed(names, 30, ' or ', quoted=True)} with --species.",
        [Choice(f"Use {name}", {"species": name}) for name in names],
    )


def _names(entry: Mapping[str, str]) -> set[str]:
    return {entry[key].casefold() for key in ("species", "name", "scientific_name")}


def from_atlas(source: object, species: str | int | None) -> Result | None:
    """Give the species' own result if the source is an atlas, and otherwise None."""
    folder = folder_of(source)
    kind = read_summary(folder)["analysis"] if folder else getattr(source, "analysis", None)
    atlas = find_result(source) if isinstance(kind, str) and kind == "atlas" else None
    if atlas is None:
        return None
    found = species_result(atlas, species)
    account.record(atlas.name, "read", f"the result {found.name}")
    return found
