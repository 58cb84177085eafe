"""The tables in a zip archive or a folder, or in a compressed file such as tows.csv.gz."""

import re
import shutil
import tempfile
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.staging import SUMMARY
from geofish.tables import darwin_archive
from geofish.tables.checksums import SHAPEFILE_PARTS, note_opened
from geofish.tables.containers import UNNAMED, File, Tables, TooLargeError
from geofish.tables.layers import LAYER_SUFFIXES
from geofish.tables.text import require_size
from geofish.tables.workbooks import WORKBOOK_SUFFIXES

Reader = Callable[[File], Tables]
Members = dict[PurePosixPath, Path]
"""Where each member's contents are."""

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat")
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
R_SUFFIXES, PARQUET_SUFFIXES = (".rds", ".rda", ".rdata"), (".parquet", ".geoparquet", ".pq")
BINARY_SUFFIXES = (
    *(".zip", *COMPRESSED_SUFFIXES, *R_SUFFIXES, *PARQUET_SUFFIXES),
    *(*WORKBOOK_SUFFIXES, *LAYER_SUFFIXES),
)
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *BINARY_SUFFIXES)
_DOCUMENT = re.compile(r"read.?me|lisez.?moi|disclaimer|licen[cs]e|citation|copyright", re.I)
_MOST_DEPTH, _MOST_MEMBERS, _MOST_IN_FOLDER, _HEAD_BYTES = 3, 10_000, 200, 8192


def read_packed(file: File, read: Reader) -> Tables:
    """Read a compressed file, or each table of a zip archive, and say why any other is not read."""
    if file.depth >= _MOST_DEPTH:
        raise InputError(f"{file.name} is packed many times over. Unpack it first.")
    with tempfile.TemporaryDirectory() as folder:
        if file.path.suffix.lower() == ".zip":
            tables = Tables()
            return _read_members(file, _extract(file, Path(folder), tables), read, tables)
        path = Path(folder, file.path.stem)
        path.write_bytes(file.decompressed())
        return read(file.inner(path, file.name))


def read_folder(file: File, read: Reader) -> Tables:
    """Read a folder as the zip of it would be read, but for the results that were put in it."""
    paths = {}
    for path in sorted([*file.path.glob("*"), *file.path.glob("*/*")]):
        name = PurePosixPath(path.relative_to(file.path).as_posix())
        is_own = not name.parts[0].startswith(".") and not path.with_name(SUMMARY).exists()
        if path.is_file() and is_own and not _reason_to_skip(name):
            paths[name] = path
    if len(paths) > _MOST_IN_FOLDER:
        raise InputError(
            f"{file.name} is a folder of {len(paths):,} tables. Give the survey's table of hauls, "
            "or a folder that holds only the survey."
        )
    for path in paths.values():
        require_size(path)
        note_opened(path)
    return _read_members(file, paths, read, Tables())


def _reason_to_skip(name: PurePosixPath) -> str | None:
    if "__MACOSX" in name.parts or name.name.startswith((".", "~$")):
        return "a hidden file of the system that packed it"
    if name.suffix.lower() not in TABLE_SUFFIXES and name.name != darwin_archive.DESCRIPTOR:
        return "not a kind of file that holds a table"
    if name.suffix.lower() == ".txt" and _DOCUMENT.search(name.stem):
        return "a document, not a table"
    return None


def _extract(file: File, folder: Path, tables: Tables) -> Members:
    """Unpack under names of our own, so that no member can land outside `folder`."""
    with file.unpacking(), zipfile.ZipFile(file.path) as archive:
        members, owners, paths = _listed(file, archive), {}, {}
        shapefiles = {n.with_suffix(""): n for n in members if n.suffix.lower() == ".shp"}
        for name in members:
            is_part = name.suffix.lower() in SHAPEFILE_PARTS
            owner = shapefiles.get(name.with_suffix(""), name) if is_part else name
            if reason := _reason_to_skip(owner):
                tables.skip(file.part(str(name)), reason)
            else:
                owners[name] = owner
        file.count_unpacked(sum(members[name].file_size for name in owners))
        numbers = {name: number for number, name in enumerate(owners)}
        for name, owner in owners.items():
            ending = re.sub(r"[^a-z0-9.]", "_", "".join(name.suffixes[-2:]).lower())[-30:]
            paths[name] = folder / f"{numbers[owner]}{ending}"
            with archive.open(members[name]) as member, paths[name].open("xb") as copy:
                shutil.copyfileobj(member, copy)
    return {name: paths[name] for name, owner in owners.items() if name == owner}


def _listed(file: File, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    members = {}
    for member in archive.infolist():
        spelt = unicodedata.normalize("NFC", member.filename).replace("\\", "/")
        name = PurePosixPath(spelt)
        if name in members:
            raise InputError(f"{file.name} has two files named {name}. Pack it again with one.")
        if name.name and not spelt.endswith("/"):
            members[name] = member
    if len(members) > _MOST_MEMBERS:
        raise InputError(
            f"{file.name} has {len(members):,} files, and the limit is {_MOST_MEMBERS:,}. "
            "Pack only those that are needed."
        )
    return members


def _read_members(file: File, paths: Members, read: Reader, tables: Tables) -> Tables:
    found = darwin_archive.read_described(file, paths)
    for member, path in paths.items():
        if member in found or member.name == darwin_archive.DESCRIPTOR:
            continue
        try:
            found[member] = read(file.inner(path, file.part(str(member))))
        except TooLargeError:
            raise
        except InputError as error:
            tables.fail(str(member), file.part(str(member)), error)
    if not found:
        names = ", ".join(name for name, _ in tables.skipped[:10]) or "nothing"
        raise tables.first_failure(f"{file.name} holds no table. It has {names}.")
    unread = dict(tables.failures)
    _gather(file, found, tables)
    for name, failure in unread.items():
        if _belongs_with(paths[PurePosixPath(name)], tables):
            tables.damaged[name] = failure
    return tables


def _belongs_with(path: Path, tables: Tables) -> bool:
    """Tell a damaged table from a page of notes: one of its lines names the others' columns."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if path.suffix.lower() not in TEXT_SUFFIXES or b"\0" in head:
        return True
    columns = {spellings(column)[0] for table in tables.values() for column in table.frame} - {""}
    lines = (re.split("[,;|\t]", line) for line in head.decode(errors="ignore").splitlines())
    return any(len(columns & {spellings(field)[0] for field in line}) > 1 for line in lines)


def _gather(file: File, found: dict[PurePosixPath, Tables], tables: Tables) -> None:
    """Give each table the shortest name that tells it from the others."""
    choices = {
        (member, key): _names(member, key, len(inner) > 1 or inner.stacked)
        for member, inner in found.items()
        for key in inner
    }
    taken = Counter(name for names in choices.values() for name in set(names))
    for (member, key), names in choices.items():
        name = next((name for name in names if taken[name] == 1), names[-1])
        tables[name] = replace(found[member][key], name=file.part(name, len(choices) > 1))
    for inner in found.values():
        tables.skipped += inner.skipped
        tables.failures |= inner.failures
        tables.damaged |= inner.damaged
        tables.stacked |= inner.stacked


def _names(member: PurePosixPath, key: str, by_key: bool) -> list[str]:
    packed = member.suffix.lower() in COMPRESSED_SUFFIXES
    stem = PurePosixPath(member.stem).stem if packed else member.stem
    if key == UNNAMED or not by_key:
        return [stem, member.name, str(member)]
    return [key, f"{stem}/{key}", f"{member}/{key}"]
