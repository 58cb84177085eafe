"""The Pythons that the engine can be built on, and a pip with which to download uv."""

from __future__ import annotations

import json
import os
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path

from .. import processes, systems

KNOWN_GOOD = ((3, 13), (3, 12), (3, 11), (3, 14))
"""The versions for which every pinned library has a wheel. The first is the one to download."""
RANGE = "{}.{} to {}.{}".format(*min(KNOWN_GOOD), *max(KNOWN_GOOD))
_ASK_PIP = """
import json, ssl
from pip._internal.commands import create_command
from pip._vendor import certifi
options = create_command("install").parse_args([])[0]
print(json.dumps({
    "url": options.index_url,
    "certificates": [options.cert or certifi.where(), certifi.where()],
    "other_urls": options.extra_index_urls,
    "links": options.find_links,
    "trusted_hosts": options.trusted_hosts,
    "proxy": options.proxy,
}))
"""


@dataclass(frozen=True)
class Index:
    """Where a Python's pip downloads from, and the files of the certificates that it trusts."""

    url: str = ""
    certificates: list[str] = field(default_factory=list)
    other_urls: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    trusted_hosts: list[str] = field(default_factory=list)
    proxy: str = ""


def request(*versions: tuple[int, int]) -> str:
    """Ask uv for a Python from the oldest to the newest of these, built for this computer."""
    (major, oldest), (_, newest) = min(versions), max(versions)
    wanted = f"cpython->={major}.{oldest},<{major}.{newest + 1}"
    if systems.apple_silicon():
        return f"{wanted}-macos-aarch64"
    return f"{wanted}-windows-x86_64" if sys.platform == "win32" else wanted


def inside(environment: Path) -> str:
    return str(environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def candidates() -> list[str]:
    """List QGIS's Python and those on the PATH. sys.executable is often QGIS itself."""
    beside = Path(sys.executable).parent
    folders = (Path(sys.prefix), Path(sys.prefix) / "bin", beside, beside / "bin")
    names = ("python.exe", "python3", "python{}.{}".format(*sys.version_info), "python")
    own = [str(folder / name) for folder in folders for name in names if (folder / name).is_file()]
    return list(
        dict.fromkeys([*own, *filter(None, map(shutil.which, ("python3", "python", "py")))])
    )


def search_path() -> str:
    """Give the PATH on which uv is to look. QGIS's Python comes last, as an upgrade removes it.

    That inside QGIS.app is left out: it is signed, so macOS lets it load no compiled wheel.
    """
    folders = [*os.get_exec_path(), *map(os.path.dirname, candidates())]
    return os.pathsep.join(f for f in folders if not systems.bundle_home(os.path.join(f, "python")))


def has_only_the_bundle() -> bool:
    """Tell a Mac with no Python but QGIS's and Apple's, which is too old or only a stub."""
    others = [each for each in candidates() if each != "/usr/bin/python3"]
    return bool(others) and all(map(systems.bundle_home, others))


def _output(*command: str) -> list[str]:
    try:
        outcome = processes.probe(command)
    except OSError:
        return []
    return outcome.lines if outcome.status == 0 else []


def index_of(program: str) -> Index | None:
    """Ask pip itself, since its settings come from several files and variables."""
    try:
        return Index(**json.loads(_output(program, "-c", _ASK_PIP)[-1]))
    except (ValueError, IndexError, TypeError):
        return None


def find_pip(programs: list[str], scratch: Path) -> tuple[str, Index] | None:
    """Give the first Python that has pip. It may be too old for geofish, as QGIS's may be."""
    for program in programs:
        index = index_of(program)
        if index is None:  # Debian's Python has pip only inside an environment.
            _output(program, "-m", "venv", "--clear", str(scratch))
            program, index = inside(scratch), index_of(inside(scratch))
        if index is not None:
            return program, index
    return None
