"""The files that a run opens, with their checksums.

Readers note each file as they open it, so those that a configuration names, or that lie in a
stock's folder, are noted like any other.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from geofish.core import running

_PACKAGE = Path(__file__).parents[1]
SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
Guard = Callable[[Path, str], None]


def checksum(path: str | os.PathLike[str]) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def watching(guard: Guard | None = None) -> Iterator[dict[str, str]]:
    """Collect the SHA-256 of each file that is opened within, by its path as it was given.

    `guard` is shown each file and its checksum before it is read, so that it can refuse.
    """
    watch = running.FileWatch({}, guard)
    with running.changed(files=(*running.now().files, watch)):
        yield watch.opened


def note_opened(path: Path) -> None:
    watches = running.now().files
    if not watches or str(path) in watches[-1].opened:
        return
    if Path(os.path.abspath(path)).is_relative_to(_PACKAGE):
        return
    parts = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    for file in (path, *map(path.with_suffix, parts)):
        with suppress(OSError):  # The reader says what is wrong.
            if file.is_file():
                mark = checksum(file)
                for watch in watches:
                    if watch.guard is not None:
                        watch.guard(file, mark)
                note_known({str(file): mark})


def note_known(files: Mapping[str, str]) -> None:
    """Carry over files that were read earlier."""
    for watch in running.now().files:
        watch.opened.update(files)
