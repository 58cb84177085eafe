"""Finding the Python that has geofish, and running an analysis in it."""

from __future__ import annotations

import glob
import os
import re
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProcessingFeedback, QgsSettings

from . import processes
from .catalogue import VERSION

SETTING = "geofish/python"
VARIABLE = "GEOFISH_PYTHON"
_SET_UP = 'Choose "Set up geofish" in the geofish menu'
_PROGRESS = re.compile(r"\[\s*(\d+)%\] (.*)")
_PROBE_SECONDS = 60
DONE, BAD_INPUT, NOT_CONVERGED = 0, 2, 3


class EngineError(Exception):
    """The message is for the user."""


def interpreter() -> str:
    return os.environ.get(VARIABLE) or QgsSettings().value(SETTING, "", str)


def probe(command: Sequence[str]) -> processes.Outcome:
    deadline = time.monotonic() + _PROBE_SECONDS
    return processes.run(command, cancelled=lambda: time.monotonic() > deadline)


def check(python: str) -> None:
    """Raise `EngineError` unless this Python has the plugin's own version of geofish."""
    remedy = f"Correct or remove {VARIABLE}" if python == os.environ.get(VARIABLE) else _SET_UP
    if not python:
        raise EngineError(f"geofish is not set up yet. {_SET_UP}; that is needed only once.")
    try:
        outcome = probe([python, "-m", "geofish", "--version"])
    except OSError as error:
        raise EngineError(
            f"geofish's Python, {python}, cannot be started ({error.strerror}). {remedy}."
        ) from error
    last = outcome.lines[-1] if outcome.lines else "no answer"
    if outcome.status != 0 or not last.startswith("geofish "):
        raise EngineError(f"geofish does not run in {python} ({last}). {remedy}.")
    if last != f"geofish {VERSION}":
        raise EngineError(
            f"This plugin is version {VERSION}, but {python} has {last}. {remedy} to update it."
        )


def run(arguments: Sequence[str], out: Path, feedback: QgsProcessingFeedback) -> None:
    """Run a command to a result folder, converged or not, or raise `EngineError`."""
    python, messages = interpreter(), []
    check(python)

    def show(line: str) -> None:
        if found := _PROGRESS.fullmatch(line):
            feedback.setProgress(int(found[1]))
            feedback.setProgressText(found[2])
        elif line.startswith("Warning: "):
            feedback.pushWarning(line.removeprefix("Warning: "))
        else:
            messages.append(line)

    command = ["geofish", *arguments, f"--out={out}"]
    feedback.pushCommandInfo(" ".join(command))
    outcome = processes.run([python, "-m", *command], show, feedback.isCanceled)
    if outcome.status in (DONE, NOT_CONVERGED) and (out / "summary.json").is_file():
        feedback.setProgress(100)
        return
    # A process that was killed could not remove what it had begun to write.
    for partial in out.parent.glob(f".{glob.escape(out.name)}.partial-*"):
        shutil.rmtree(partial, ignore_errors=True)
    if outcome.status is None:
        raise EngineError("Cancelled.")
    if outcome.status == BAD_INPUT:
        raise EngineError("\n".join(messages))
    for line in messages:
        feedback.pushConsoleInfo(line)
    hint = " The system may have run out of memory." if outcome.status == -9 else ""
    raise EngineError(
        f"geofish stopped unexpectedly (status {outcome.status}), and wrote no result.{hint} "
        f"Its last words: {messages[-1] if messages else 'none'}"
    )
