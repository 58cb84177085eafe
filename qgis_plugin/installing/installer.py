"""Building the engine's environment with uv, from the wheel that is packed with the plugin."""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsSettings

from .. import engine, processes, systems
from ..catalogue import HOME, VERSION
from ..engine import EngineError
from . import causes, network, pythons

WHEEL = HOME / "engine" / f"geofish-{VERSION}-py3-none-any.whl"
PINS = HOME / "pins.txt"
_PIP_DOWNLOAD = (
    *("-m", "pip", "download", "--disable-pip-version-check", "--no-input"),
    *("--only-binary=:all:", f"--constraint={PINS}"),
)
# Each of these loads compiled code, or finds data files by their path.
_TRIAL = (
    "import geofish, pyogrio, pyproj, rasterio, scipy.linalg; geofish.fit_density; "
    "pyproj.CRS(4326); rasterio.CRS.from_epsg(4326); scipy.linalg.det([[1.0]])"
)


@dataclass(frozen=True)
class Choices:
    """What the user chose. An empty path leaves that choice to set-up."""

    python: str = ""
    folder: str = ""
    wheels: str = ""
    fetch_python: bool = False


class NoPython(EngineError):
    """The Python that was found would not do, though a downloaded one might."""


class _Failed(EngineError):
    def __init__(self, title: str, cause: causes.Cause) -> None:
        super().__init__(f"{title} failed. {cause.remedy}")
        self.cause = cause


def _profile() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()).resolve()


def home(chosen: str = "") -> Path:
    return systems.home(_profile(), chosen)


def install(feedback: QgsProcessingFeedback, choices: Choices) -> None:
    """Build a new environment, and switch to it only once it works."""
    if choices.wheels and not any(Path(choices.wheels).glob("*.whl")):
        raise EngineError(f"The folder {choices.wheels} has no wheels (files that end in .whl).")
    places = {home(choices.folder), home(), _profile() / "geofish"}
    # The engine in use may be in a folder that was chosen before.
    in_use = Path(QgsSettings().value(engine.SETTING, "", str))
    places |= {place for place in in_use.parents if place.name == systems.home_name(_profile())}
    with _set_up(choices, choices.wheels) as scratch, _folder(scratch.parent, "engine-") as folder:
        uv = _get_uv(feedback, choices, scratch, offline=choices.wheels)
        python = uv.make_environment(folder)
        # uv would split a path at its spaces.
        pins = [f"--directory={PINS.parent}", f"--constraint={PINS.name}"]
        arguments = ["install", f"--python={python}", "--only-binary=:all:", *pins, str(WHEEL)]
        uv.run(8, "Installing the libraries", "pip", *arguments)
        use(feedback, python)
    for place in places:
        for earlier in place.glob("engine-*"):
            if earlier.name != folder.name:
                shutil.rmtree(earlier, ignore_errors=True)


def download(feedback: QgsProcessingFeedback, choices: Choices) -> None:
    """Fill `choices.wheels` with all that `install` needs on a computer like this one."""
    with _set_up(choices) as scratch:
        uv = _get_uv(feedback, choices, scratch)
        # uv cannot save wheels, so this environment is given pip.
        python = uv.make_environment(scratch / "environment", "--seed")
        command = [python, *_PIP_DOWNLOAD, f"--dest={choices.wheels}", str(WHEEL), "uv"]
        _step(feedback, 8, "Downloading the libraries", command, uv.variables)


def use(feedback: QgsProcessingFeedback, python: str) -> None:
    engine.check(python)
    _step(feedback, 92, "Trying it out", [python, "-c", _TRIAL])
    QgsSettings().setValue(engine.SETTING, python)


@contextmanager
def _set_up(choices: Choices, offline: str = "") -> Iterator[Path]:
    """Give a scratch folder in the engine's home, and say what to try if a step fails."""
    place = home(choices.folder)
    if obstacle := systems.obstacle():
        raise EngineError(obstacle)
    if systems.too_long(place):
        raise EngineError(
            f"The path {place} is too long for Windows to hold geofish's files. Choose a short "
            'folder under "Install in".'
        )
    try:
        with _folder(place, "scratch-") as scratch:
            yield scratch
        shutil.rmtree(scratch, ignore_errors=True)
    except _Failed as failure:
        if failure.cause.final:
            raise
        told = str(failure)
        if not place.as_posix().isascii():
            told += ' If the accents in its path are at fault, choose a folder under "Install in".'
        if offline:
            raise EngineError(f"{told} {versions_served(offline)}") from failure
        if failure.cause is causes.NO_WHEEL:
            told += " Check the network too, as a blocked download can look the same."
        raise (EngineError if choices.fetch_python else NoPython)(told) from failure


@contextmanager
def _folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Make a folder that is removed after a failure."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    except OSError as error:
        raise EngineError(
            f"The folder {parent} cannot be written to ({error.strerror}). Choose another under "
            '"Install in".'
        ) from error
    try:
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


@dataclass(frozen=True)
class _Uv:
    """`python` is the program or the versions to build on."""

    program: Path
    python: str
    variables: dict[str, str]
    feedback: QgsProcessingFeedback

    def run(self, percent: int, title: str, *arguments: str) -> None:
        _step(self.feedback, percent, title, [str(self.program), *arguments], self.variables)

    def make_environment(self, folder: Path, *options: str) -> str:
        arguments = ["--no-project", f"--python={self.python}", *options, str(folder)]
        self.run(6, "Making an environment", "venv", *arguments)
        return pythons.inside(folder)


def _get_uv(
    feedback: QgsProcessingFeedback, choices: Choices, scratch: Path, offline: str = ""
) -> _Uv:
    """Take uv from the folder of wheels that is `offline`, or else have pip download it."""
    chosen = "" if systems.bundle_home(choices.python) else choices.python
    if offline:
        variables = {"UV_OFFLINE": "1", "UV_FIND_LINKS": Path(offline).as_uri()}
        python = chosen or pythons.request(*_served(offline) or pythons.KNOWN_GOOD)
    else:
        variables = _download_uv(feedback, choices, scratch)
        python = chosen or pythons.request(*pythons.KNOWN_GOOD)
    fetch = choices.fetch_python and not offline
    if fetch:
        python = pythons.request(pythons.KNOWN_GOOD[0])
    variables |= {
        "PATH": pythons.search_path(),
        "UV_CACHE_DIR": str(scratch / "cache"),
        "UV_PYTHON_INSTALL_DIR": str(scratch.parent / "python"),
        "UV_PYTHON_DOWNLOADS": "automatic" if fetch else "never",
        "UV_PYTHON_PREFERENCE": "only-managed" if fetch else "managed",
    }
    return _Uv(_unpack_uv(Path(offline or scratch), scratch), python, variables, feedback)


def _download_uv(
    feedback: QgsProcessingFeedback, choices: Choices, scratch: Path
) -> dict[str, str]:
    """Give the variables with which uv then reaches what pip did."""
    feedback.setProgressText("Looking for Python")
    programs = list(filter(None, [choices.python, *pythons.candidates()]))
    found = pythons.find_pip(programs, scratch / "pip")
    if found is None:
        raise EngineError(
            f"No Python here has a pip that can download uv. Install Python {pythons.RANGE} "
            "from python.org (on Debian and Ubuntu, the package python3-venv), and try again."
        )
    python, index = found
    variables = network.variables(index, scratch)
    command = [python, *_PIP_DOWNLOAD, f"--dest={scratch}", "uv"]
    _step(feedback, 2, "Downloading uv", command, variables)
    return variables


def _unpack_uv(wheels: Path, scratch: Path) -> Path:
    program = scratch / ("uv.exe" if sys.platform == "win32" else "uv")
    for path in wheels.glob("uv-*.whl"):
        with zipfile.ZipFile(path) as wheel:
            for member in wheel.namelist():
                if member.endswith(f"/scripts/{program.name}"):
                    program.write_bytes(wheel.read(member))
                    program.chmod(0o700)
                    return program
    raise EngineError(
        f"The folder {wheels} has no wheel of uv for this computer. Save the wheels again, with "
        "this version of the plugin."
    )


def _served(wheels: str) -> list[tuple[int, int]]:
    minors = set(re.findall(r"-cp3(\d+)-cp3", " ".join(os.listdir(wheels))))
    return sorted((3, int(minor)) for minor in minors)


def versions_served(wheels: str) -> str:
    """Say which Python a folder of wheels is for."""
    versions = " and ".join(f"3.{minor}" for _, minor in _served(wheels)) or "of no version"
    return (
        f"The wheels in {wheels} are for Python {versions}, on the kind of computer and the "
        "version of the plugin that saved them."
    )


def _step(
    feedback: QgsProcessingFeedback,
    percent: int,
    title: str,
    command: list[str],
    variables: dict[str, str] | None = None,
) -> None:
    def show(line: str) -> None:
        feedback.pushConsoleInfo(line)
        feedback.setProgress(max(feedback.progress(), min(feedback.progress() + 0.4, 85)))

    feedback.setProgress(percent)
    feedback.setProgressText(title)
    try:
        outcome = processes.run(command, show, feedback.isCanceled, variables)
    except OSError as error:
        raise _Failed(title, causes.cause_of([str(error)])) from error
    if outcome.status is None:
        raise EngineError("Cancelled.")
    if outcome.status != 0:
        raise _Failed(title, causes.cause_of(outcome.lines))
