"""Making a result folder or file appear whole or not at all, and losing nothing on the way.

It is written under a hidden name beside its place, and then renamed. An earlier result is deleted
only if all that is left in it is as geofish wrote it.
"""

import contextlib
import glob
import hashlib
import itertools
import json
import os
import platform
import re
import secrets
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from geofish.core import process
from geofish.core.errors import InputError, warn_all
from geofish.core.messages import Message, Rank
from geofish.core.text import listed

SUMMARY, CHECKSUMS = "summary.json", ".checksums"
_SIDECAR = re.compile(r"(\.aux\.xml|\.ovr|-wal|-shm|-journal)$")
"""What GDAL and SQLite keep about a file. It would misdescribe another file of the same name."""
_OWNER = re.compile(r"(?P<pid>\d{1,9})(?:-[0-9a-z]+(?:-(?P<machine>[0-9a-f]+))?)?")
_CLOCK_SECONDS = 2
_DAY_SECONDS = 24 * 3600


@dataclass
class Outcome:
    """`elsewhere` is where a result was kept, if it could not go where it was meant to."""

    elsewhere: Path | None = None
    warnings: list[str] = field(default_factory=list)


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse now, before any work, a folder that could not be written afterwards."""
    folder = folder.resolve()
    with _plain_errors(folder):
        for partial in _abandoned_beside(folder, "partial"):
            shutil.rmtree(partial, ignore_errors=True)
        for earlier in _abandoned_beside(folder, "earlier"):
            if not folder.exists():
                earlier.rename(folder)
            elif _listed_files(folder) is not None:
                _retire(earlier, folder)
            else:
                earlier.rename(_unused(folder, "earlier"))
        _require_replaceable(folder, overwrite)


def unwritable(folder: Path) -> Path | None:
    """Give what stands in the way of making `folder` and writing in it, if anything does."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    return None if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK) else nearest


@contextlib.contextmanager
def staged_folder(folder: Path, overwrite: bool, outcome: Outcome | None = None) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if all goes well.

    If that is no longer allowed or possible, it is kept under another name, as `outcome` tells.
    """
    folder, outcome = folder.resolve(), outcome or Outcome()
    with _plain_errors(folder):
        staging = _hidden_beside(folder, "partial")
        try:
            staging.mkdir(parents=True)
        except OSError:
            # The folder above has gone, or become read-only, since the run began.
            staging = Path(tempfile.mkdtemp(prefix="geofish-"), staging.name)
            staging.mkdir()
        _copy_permissions(folder, staging)
        try:
            yield staging
            _land(staging, folder, overwrite, outcome)
        finally:
            if staging != outcome.elsewhere:
                shutil.rmtree(staging, ignore_errors=True)


@contextlib.contextmanager
def staged_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Give a name to write to, which takes the place of `path` if all goes well."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Name another file, or pass overwrite=True.")
    path = path.resolve()
    staging = _hidden_beside(path, "partial")
    try:
        with _plain_errors(path):
            yield staging
            _land_file(staging, path, overwrite)
    finally:
        for partial in [staging, *_abandoned_beside(path, "partial")]:
            with contextlib.suppress(OSError):
                partial.unlink()


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def write_checksums(folder: Path) -> None:
    checksums = {name: _checksum(folder / name) for name in files_in(folder)}
    (folder / CHECKSUMS).write_text(json.dumps(checksums, indent=2), encoding="utf-8")


def read_checksums(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / CHECKSUMS).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listed_files(folder: Path) -> set[str] | None:
    """Give the files that a result says it has, or None if the folder is no result."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return {*map(str, summary["files"]), SUMMARY} if "geofish_version" in summary else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextlib.contextmanager
def _plain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} could not be written ({error.strerror or error}). Whatever was there is "
            "unchanged. Free some space, close programs that have it open, or write elsewhere."
        ) from error


def _require_replaceable(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file. Name a folder.")
    if folder.is_dir() and any(folder.iterdir()):
        if _listed_files(folder) is None:
            raise InputError(
                f"--out: {folder} is not empty and is not a geofish result, so it will not be "
                "replaced. Name a new folder."
            )
        if not overwrite:
            raise InputError(
                f"--out: {folder} holds an earlier result. Name another folder, or replace it "
                "with --overwrite."
            )
    if folder == Path.cwd() or folder in Path.cwd().parents:
        raise InputError(f"--out: {folder} is in use as the current folder. Name one inside it.")
    parent = unwritable(folder.parent)
    if parent:
        raise InputError(f"--out: {parent} is not a folder that can be written to. Name another.")


def _land(staging: Path, folder: Path, overwrite: bool, outcome: Outcome) -> None:
    earlier = _hidden_beside(folder, "earlier")
    try:
        _require_replaceable(folder, overwrite)
        if folder.exists():
            folder.rename(earlier)
        staging.rename(folder)
        if earlier.exists():
            outcome.warnings += _retire(earlier, folder)
    except (InputError, OSError) as error:
        why = (
            f"could not be replaced ({error.strerror or error}), perhaps because QGIS or another "
            "program has its files open"
            if isinstance(error, OSError)
            else "changed during the run, and may no longer be replaced"
        )
        outcome.elsewhere = _keep(staging, folder)
        text = (
            f"The new result is in {outcome.elsewhere}, because {folder} {why}. Use the new "
            "folder, or rename it."
        )
        outcome.warnings.append(Message(text, Rank.GRAVE))
    finally:
        # After a failure or an interruption, the user's files must not stay hidden.
        if earlier.exists() and not folder.exists():
            earlier.rename(folder)
        elif earlier.exists():
            _retire(earlier, folder)


def _keep(staging: Path, folder: Path) -> Path:
    kept = _unused(staging.with_name(folder.name), "new")
    with contextlib.suppress(OSError):
        return staging.rename(kept)
    # A virus scanner may hold the new files open too, which stops a rename but not a copy.
    with contextlib.suppress(OSError):
        return shutil.copytree(staging, kept)
    return staging


def _land_file(staging: Path, path: Path, overwrite: bool) -> None:
    try:
        if path.exists() and not overwrite:
            raise FileExistsError("another program has just made it")
        _copy_permissions(path, staging)
        staging.replace(path)
    except OSError as error:
        kept = shutil.move(staging, _unused(path, "new", path.suffix))
        why = f"{path} could not be replaced ({error.strerror or error})"
        text = f"The new file is {kept}, because {why}. Use that file, or rename it."
        warn_all([Message(text, Rank.GRAVE)])


def _retire(earlier: Path, folder: Path) -> list[str]:
    """Move the user's additions to `folder`. Delete `earlier`, or keep it if it has more of theirs.

    Give what the user must be told.
    """
    own = _listed_files(earlier) or set()
    try:
        taken = {Path(name).parts[0] for name in own} | set(os.listdir(folder))
        for name in os.listdir(earlier):
            if _SIDECAR.sub("", name) not in taken and not os.path.lexists(folder / name):
                (earlier / name).rename(folder / name)
        theirs = _users_files(earlier, own)
        if not theirs:
            shutil.rmtree(earlier)
            return []
        why, rank = f"has files that you added or edited: {listed(theirs)}", Rank.MINOR
    except OSError as error:
        why, rank = f"could not be cleared away ({error.strerror or error})", Rank.USUAL
    with contextlib.suppress(OSError):
        earlier = earlier.rename(_unused(folder, "earlier"))
    text = (
        f"The earlier result was kept as {earlier}, because it {why}. Take any files of your own "
        "from there, and delete it."
    )
    return [Message(text, rank)]


def _users_files(folder: Path, own: set[str]) -> list[str]:
    """List all in a result that is not as geofish wrote it. `own` are the files that it lists."""
    checksums = read_checksums(folder)
    subfolders = {parent.as_posix() for name in own for parent in Path(name).parents}

    def is_disposable(name: str) -> bool:
        path = folder / name
        if path.is_symlink():
            return False
        if path.is_dir():
            return name in subfolders and os.access(path, os.R_OK)
        if name not in own:
            # Edits to a GeoPackage wait in its log until it is closed.
            has_edits = name.endswith("-wal") and path.stat().st_size > 0
            return _SIDECAR.sub("", name) in own and not has_edits
        if name in checksums:
            return _checksum(path) == checksums[name]
        # Format 1 has no checksums, but its summary was written last.
        written = (folder / SUMMARY).stat().st_mtime
        return name == CHECKSUMS or path.stat().st_mtime <= written + _CLOCK_SECONDS

    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
    return [name for name in names if not is_disposable(name)]


def _copy_permissions(source: Path, target: Path) -> None:
    """Keep a private result from being open to others, even while it is written."""
    if source.is_dir() != target.is_dir():
        return
    with contextlib.suppress(OSError):
        status = source.stat()
        for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():
            with contextlib.suppress(OSError):
                os.chown(target, owner, status.st_gid)
        shutil.copystat(source, target)
        writable = stat.S_IRWXU if target.is_dir() else stat.S_IWUSR
        target.chmod(stat.S_IMODE(status.st_mode) | writable)
        os.utime(target)


def _unused(path: Path, word: str, suffix: str = "") -> Path:
    """Give the first of NAME_WORD, NAME_WORD_2 and so on that is free."""
    stem = f"{path.name.removesuffix(suffix)}_{word}"
    names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
    return next(itertools.filterfalse(os.path.lexists, (path.with_name(n + suffix) for n in names)))


def _hidden_beside(path: Path, purpose: str) -> Path:
    owner = f"{os.getpid()}-{secrets.token_hex(3)}-{_machine()}"
    return path.with_name(f".{path.name}.{purpose}-{owner}")


def _abandoned_beside(path: Path, purpose: str) -> list[Path]:
    """Find what `_hidden_beside` named for runs that are over."""
    prefix = f".{path.name}.{purpose}-"
    hidden = sorted(path.parent.glob(f"{glob.escape(prefix)}*"))
    return [each for each in hidden if _is_over(each, each.name.removeprefix(prefix))]


def _is_over(hidden: Path, owner: str) -> bool:
    run = _OWNER.fullmatch(owner)
    if run and run["machine"] in (None, _machine()):
        return not process.is_alive(int(run["pid"]))
    # Another machine's processes cannot be seen, but no result takes a day to write.
    with contextlib.suppress(OSError):
        return bool(run) and time.time() - hidden.lstat().st_ctime > _DAY_SECONDS
    return False


def _machine() -> str:
    """Identify the machine, or container, within which a process number means something."""
    name = platform.node()
    with contextlib.suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:6]
