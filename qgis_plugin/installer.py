"""Building the engine's environment from the source that is packed with the plugin."""

from __future__ import annotations

import glob
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsSettings

from . import engine, processes
from .catalogue import HOME
from .engine import EngineError

SOURCE = HOME / "engine" / "geofish-source.tar.gz"
OLDEST = (3, 11)
_USUAL_PLACES = (
    "/usr/bin/python3",
    "/usr/local/bin/python3",
    "/opt/homebrew/bin/python3",
    "/Library/Frameworks/Python.framework/Versions/3.*/bin/python3",
    "~/mini*/bin/python3",
    "~/anaconda3/bin/python3",
    "~/AppData/Local/Programs/Python/Python3*/python.exe",
    "~/AppData/Local/Python/*/python.exe",
    "~/mini*/python.exe",
    "~/anaconda3/python.exe",
    "C:/Program Files/Python3*/python.exe",
)
_DESCRIBE = (
    "import sys, importlib.util as u;"
    "print(*sys.version_info[:2], int(sys.maxsize > 2**32), int(bool(u.find_spec('ensurepip'))))"
)
_CAUSES = (
    (("No space left", "not enough space"), "The disk is full. About 1.5 GB is needed."),
    (
        ("Permission denied", "Read-only file system", "Access is denied"),
        "A folder could not be written to.",
    ),
    (
        ("CERTIFICATE_VERIFY_FAILED", "SSLError"),
        "The secure connection to the package index failed, as it can behind a company proxy.",
    ),
    (
        ("ConnectionError", "ProxyError", "ConnectTimeout", "Retrying (", "(from versions: none)"),
        "The libraries could not be downloaded. Check the network and any proxy. If those work, "
        "some library has no release for this Python, so try another.",
    ),
    (
        ("No matching distribution", "ResolutionImpossible"),
        "Some library has no release for this Python on this kind of computer. Try another Python.",
    ),
)


def home() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()).resolve() / "geofish"


def candidates() -> Iterator[str]:
    """List programs that may be a Python. sys.executable is not one: it is often QGIS itself."""
    for name in ("python3", *(f"python3.{minor}" for minor in range(OLDEST[1], 16)), "python"):
        if found := shutil.which(name):
            yield found
    for pattern in _USUAL_PLACES:
        yield from sorted(glob.glob(os.path.expanduser(pattern)), reverse=True)
    for folder in (Path(sys.prefix), Path(sys.prefix) / "bin", Path(sys.executable).parent):
        yield from (str(p) for name in ("python.exe", "python3") if (p := folder / name).is_file())


def fault_of(python: str) -> str | None:
    """Say why an environment cannot be built with this Python, if it cannot."""
    try:
        major, minor, wide, has_pip = map(
            int, engine.probe([python, "-c", _DESCRIBE]).lines[-1].split()
        )
    except (OSError, ValueError, IndexError):
        return "does not run as Python"
    if (major, minor) < OLDEST:
        return f"is Python {major}.{minor}, which is too old"
    if not has_pip:
        return "has no pip (on Debian and Ubuntu, install the package python3-venv)"
    return None if wide else "is 32-bit"


def find_python(choices: Sequence[str]) -> str:
    faults = []
    for python in dict.fromkeys(choices):
        if (fault := fault_of(python)) is None:
            return python
        faults.append(f"{python} {fault}.")
    raise EngineError(
        f"geofish needs a 64-bit Python {OLDEST[0]}.{OLDEST[1]} or later with pip, and none was "
        f"found. Install one from python.org, then try again. {' '.join(faults)}"
    )


def install(feedback: QgsProcessingFeedback, base: str = "") -> str:
    """Build a new environment, and switch to it only once it works."""
    feedback.setProgressText("Looking for Python")
    base = find_python([base] if base else list(candidates()))
    try:
        home().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="engine-", dir=home()))
    except OSError as error:
        raise EngineError(
            f"The folder {home()} cannot be written to ({error.strerror}). Make it writable, or "
            "use a Python that already has geofish."
        ) from error
    python = str(folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))
    pip = [
        "-m",
        "pip",
        "install",
        "--disable-pip-version-check",
        "--no-input",
        "--only-binary=:all:",
    ]
    try:
        _step(feedback, 2, f"Making an environment from {base}", [base, "-m", "venv", str(folder)])
        _step(feedback, 8, "Downloading and installing libraries", [python, *pip, str(SOURCE)])
        _step(feedback, 92, "Trying it out", [python, "-c", "import geofish; geofish.fit_density"])
        use(python)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for earlier in set(home().glob("engine-*")) - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)
    return python


def use(python: str) -> str:
    engine.check(python)
    QgsSettings().setValue(engine.SETTING, python)
    return python


def _step(feedback: QgsProcessingFeedback, percent: int, title: str, command: list[str]) -> None:
    def show(line: str) -> None:
        feedback.pushConsoleInfo(line)
        feedback.setProgress(max(feedback.progress(), min(feedback.progress() + 0.4, 85)))

    feedback.setProgress(percent)
    feedback.setProgressText(title)
    outcome = processes.run(command, show, feedback.isCanceled)
    if outcome.status is None:
        raise EngineError("Cancelled.")
    if outcome.status != 0:
        log = "\n".join(outcome.lines)
        causes = [cause for signs, cause in _CAUSES if any(sign in log for sign in signs)]
        raise EngineError(f"{title} failed. {(causes or outcome.lines[-1:] or [''])[0]}")
