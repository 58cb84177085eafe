"""Where this computer last saw an input whose folder a result does not name."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path


def _note(given: str, checksum: str) -> Path | None:
    """Notes are in GEOFISH_CACHE, or the user's cache folder. An empty GEOFISH_CACHE keeps none."""
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folder = os.environ.get("GEOFISH_CACHE", f"{usual}/geofish")
    name = hashlib.sha256(os.fsencode(f"{given}\n{checksum}")).hexdigest()
    return Path(os.path.expanduser(folder), "inputs", name) if folder else None


def remember(given: str, checksum: str, path: Path) -> None:
    note = _note(given, checksum)
    if note:
        with suppress(OSError):  # Without it, rerun asks for the file.
            note.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            note.write_bytes(os.fsencode(path))


def recall(given: str, checksum: str) -> Path | None:
    note = _note(given, checksum)
    return Path(os.fsdecode(note.read_bytes())) if note and os.path.isfile(note) else None
