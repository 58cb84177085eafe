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
from dataclasses import dataclass, field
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


def _profile() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()).resolve()


def home(chosen: str = "") -> Path:
    return systems.home(_profile(), chosen)


@dataclass
class Installer:
    """One attempt at set-up, with what the user chose. An empty path leaves that choice to it.

    `offline` is a folder of wheels to install from.
    """

    feedback: QgsProcessingFeedback
    python: str = ""
    folder: str = ""
    offline: str = ""
    fetch_python: bool = False
    lacks_python: bool = field(default=False, init=False)
    """Whether the Python that was found would not do, though a downloaded one might."""
    _variables: dict[str, str] = field(default_factory=dict, init=False)

    def install(self) -> None:
        """Build a new environment, and switch to it only once it works."""
        if self.offline and not any(Path(self.offline).glob("*.whl")):
            raise EngineError(f"The folder {self.offline} has no wheels (files that end in .whl).")
        places = {home(self.folder), home(), _profile() / "geofish"}
        # The engine in use may be in a folder that was chosen before.
        in_use = Path(QgsSettings().value(engine.SETTING, "", str))
        places |= {place for place in in_use.parents if place.name == systems.home_name(_profile())}
        with self._uv() as uv, _folder(home(self.folder), "engine-") as folder:
            python = self._make_environment(uv, folder)
            # uv would split a path at its spaces.
            pins = [f"--directory={PINS.parent}", f"--constraint={PINS.name}"]
            command = [str(uv), "pip", "install", f"--python={python}", "--only-binary=:all:"]
            self._step(8, "Installing the libraries", *command, *pins, str(WHEEL))
            self.use(python)
        for place in places:
            for earlier in place.glob("engine-*"):
                if earlier.name != folder.name:
                    shutil.rmtree(earlier, ignore_errors=True)

    def download(self, wheels: str) -> None:
        """Fill a folder with all that `install` needs on a computer like this one."""
        with self._uv() as uv:
            # uv cannot save wheels, so this environment is given pip.
            python = self._make_environment(uv, uv.with_name("environment"), "--seed")
            command = [python, *_PIP_DOWNLOAD, f"--dest={wheels}", str(WHEEL), "uv"]
            self._step(8, "Downloading the libraries", *command)

    def use(self, python: str) -> None:
        engine.check(python)
        self._variables = {}  # It must work as it will be run.
        self._step(92, "Trying it out", python, "-c", _TRIAL)
        QgsSettings().setValue(engine.SETTING, python)

    @contextmanager
    def _uv(self) -> Iterator[Path]:
        """Give the program uv, in a scratch folder of the engine's home."""
        place, obstacle = home(self.folder), systems.obstacle()
        if obstacle:
            raise EngineError(obstacle)
        if systems.too_long(place):
            raise EngineError(
                f"The path {place} is too long for Windows to hold geofish's files. Choose a short "
                'folder under "Install in".'
            )
        try:
            with _folder(place, "scratch-") as scratch:
                if self.offline:
                    links = Path(self.offline).as_uri()
                    self._variables = {"UV_OFFLINE": "1", "UV_FIND_LINKS": links}
                else:
                    self._download_uv(scratch)
                self._variables |= {
                    "PATH": pythons.search_path(),
                    "UV_CACHE_DIR": str(scratch / "cache"),
                    "UV_PYTHON_INSTALL_DIR": str(place / "python"),
                    "UV_PYTHON_DOWNLOADS": "automatic" if self.fetch_python else "never",
                    "UV_PYTHON_PREFERENCE": "only-managed" if self.fetch_python else "managed",
                }
                yield _unpack_uv(Path(self.offline or scratch), scratch)
            shutil.rmtree(scratch, ignore_errors=True)
        except _Failed as failure:
            if failure.cause.final:
                raise
            raise EngineError(" ".join([str(failure), *self._hints(failure.cause)])) from failure

    def _hints(self, cause: causes.Cause) -> Iterator[str]:
        """Say what else to try, after a failure that another Python might not have."""
        if not home(self.folder).as_posix().isascii():
            yield 'If the accents in its path are at fault, choose a folder under "Install in".'
        if self.offline:
            yield versions_served(self.offline)
            return
        if cause is causes.NO_WHEEL:
            yield "Check the network too, as a blocked download can look the same."
        self.lacks_python = not self.fetch_python
        if self.lacks_python:
            yield 'Press "Set up" again to have uv download a Python for geofish alone.'

    def _download_uv(self, scratch: Path) -> None:
        """Have pip do it, and keep the variables with which uv then reaches what pip did."""
        self.feedback.setProgressText("Looking for Python")
        programs = list(filter(None, [self.python, *pythons.candidates()]))
        found = pythons.find_pip(programs, scratch / "pip")
        if found is None:
            raise EngineError(
                f"No Python here has a pip that can download uv. Install Python {pythons.RANGE} "
                "from python.org (on Debian and Ubuntu, the package python3-venv), and try again."
            )
        python, index = found
        self._variables = network.variables(index, scratch)
        self._step(2, "Downloading uv", python, *_PIP_DOWNLOAD, f"--dest={scratch}", "uv")

    def _make_environment(self, uv: Path, folder: Path, *options: str) -> str:
        if self.fetch_python:
            python = pythons.request(pythons.KNOWN_GOOD[0])
        elif self.python and not systems.bundle_home(self.python):
            python = self.python
        else:
            served = _served(self.offline) if self.offline else []
            python = pythons.request(*served or pythons.KNOWN_GOOD)
        command = [str(uv), "venv", "--no-project", f"--python={python}", *options, str(folder)]
        self._step(6, "Making an environment", *command)
        return pythons.inside(folder)

    def _step(self, percent: int, title: str, *command: str) -> None:
        self.feedback.setProgress(percent)
        self.feedback.setProgressText(title)
        try:
            outcome = processes.run(command, self._show, self.feedback.isCanceled, self._variables)
        except OSError as error:
            raise _Failed(title, [str(error)]) from error
        if outcome.status is None:
            raise EngineError("Cancelled.")
        if outcome.status != 0:
            raise _Failed(title, outcome.lines)

    def _show(self, line: str) -> None:
        self.feedback.pushConsoleInfo(line)
        percent = self.feedback.progress()
        self.feedback.setProgress(max(percent, min(percent + 0.4, 85)))


class _Failed(EngineError):
    def __init__(self, title: str, log: list[str]) -> None:
        self.cause = causes.cause_of(log)
        super().__init__(f"{title} failed. {self.cause.remedy}")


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
