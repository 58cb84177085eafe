"""Finding the Python that has geofish, and running an analysis in it."""

from __future__ import annotations

import glob
import json
import os
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsSettings
from qgis.PyQt.QtCore import pyqtSignal

from . import processes
from .catalogue import VERSION, Entry
from .widgets import AMBER, RED

SETTING = "geofish/python"
VARIABLE = "GEOFISH_PYTHON"
_SET_UP = 'Choose "Set up geofish" in the geofish menu'
_BRIDGE = ("-m", "geofish.app.bridge")
_NOTE = re.compile(r"geofish:(\w+) (.*)")
_OWNER = re.compile(r".*\.partial-(\d+)-[\w-]+")


class EngineError(Exception):
    """The message is for the user."""


class Feedback(QgsProcessingFeedback):
    """Passes what a job says from its thread to a dialog, and keeps the engine's own notes."""

    said = pyqtSignal(str, str)
    """A line for the log, and its colour."""
    stage = pyqtSignal(str)
    layers_ready = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(False)
        self.fault = ""
        """The first error."""
        self.refusal: Entry = {}
        """The engine's error, with its rows and, if it is a question, its choices."""
        self.warnings: list[Entry] = []
        self.layers: dict[str, str] = {}
        """The parameter that each copy of a layer came from, by the name that its rows have."""

    def setProgressText(self, text: str) -> None:
        self.stage.emit(text)
        self.said.emit(text, "")

    def pushInfo(self, text: str) -> None:
        self.said.emit(text, "")

    pushConsoleInfo = pushInfo

    def pushCommandInfo(self, text: str) -> None:
        """A dialog speaks of its own settings. The command is in the report."""

    def pushWarning(self, text: str) -> None:
        self.said.emit(text, AMBER)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.fault = self.fault or text
        self.said.emit(text, RED)


def interpreter() -> str:
    return os.environ.get(VARIABLE) or QgsSettings().value(SETTING, "", str)


def _note(line: str) -> tuple[str, Any]:
    """Give the kind and contents of a note for the plugin. Any other line is of no kind."""
    found = _NOTE.fullmatch(line)
    try:
        return (found[1], json.loads(found[2])) if found else ("", line)
    except ValueError:  # A kill can cut the line short.
        return "", line


def check(python: str) -> None:
    """Raise `EngineError` unless this Python has the plugin's own version of geofish."""
    remedy = f"Correct or remove {VARIABLE}" if python == os.environ.get(VARIABLE) else _SET_UP
    if not python:
        raise EngineError(f"geofish is not set up yet. {_SET_UP}; that is needed only once.")
    try:
        if ("version", VERSION) in map(_note, processes.probe([python, *_BRIDGE, "version"]).lines):
            return
        # Every release answers this, even one whose bridge is elsewhere.
        outcome = processes.probe([python, "-m", "geofish", "--version"])
    except OSError as error:
        raise EngineError(
            f"geofish's Python, {python}, cannot be started ({error.strerror}). {remedy}."
        ) from error
    last = outcome.lines[-1] if outcome.lines else "no answer"
    if outcome.status != 0 or not last.startswith("geofish "):
        raise EngineError(f"geofish does not run in {python} ({last}). {remedy}.")
    other = f"another build of {last}" if last == f"geofish {VERSION}" else last
    raise EngineError(
        f"This plugin is version {VERSION}, but {python} has {other}. {remedy} to update it."
    )


class Call:
    """One run of the engine.

    With a `handover` folder, a copy of the layers is put there as soon as they exist, and
    `on_layers` is called.
    """

    def __init__(
        self,
        feedback: QgsProcessingFeedback,
        handover: Path | None = None,
        on_layers: Callable[[], None] = lambda: None,
    ) -> None:
        self._feedback, self._handover, self._on_layers = feedback, handover, on_layers
        self._notes: dict[str, Any] = {}
        """The last of each kind."""
        self._percent = 0

    @property
    def has_layers(self) -> bool:
        return "layers" in self._notes

    def run(self, arguments: Sequence[str], out: Path) -> Path:
        """Run a command and give its result folder, converged or not, or raise `EngineError`.

        The folder is beside `out` if that could not be replaced.
        """
        arguments = [*arguments, f"--out={out}"]
        self._feedback.pushCommandInfo(" ".join(["geofish", *arguments]))
        try:
            result = self.ask(arguments, "result")
        except EngineError:
            self._remove_partial_folders(out)
            raise
        self._feedback.setProgress(100)
        return Path(result["folder"])

    def ask(self, arguments: Sequence[str], wanted: str = "answer") -> Entry:
        """Give the engine's note of this kind, or raise `EngineError`."""
        python, variables = interpreter(), {"GEOFISH_HANDOVER": str(self._handover or "")}
        check(python)
        command = [python, *_BRIDGE, *arguments]
        outcome = processes.run(command, self._hear, self._feedback.isCanceled, variables)
        if wanted in self._notes:
            return self._notes[wanted]
        if outcome.status is None:
            raise EngineError("Cancelled.")
        if "error" in self._notes:
            raise EngineError(self._notes["error"]["text"])
        others = [line for line in outcome.lines if not _note(line)[0]]
        for line in others:
            self._feedback.pushConsoleInfo(line)
        hint = " The system may have run out of memory." if outcome.status == -9 else ""
        raise EngineError(
            f"geofish stopped unexpectedly (status {outcome.status}), and wrote no result.{hint} "
            f"Its last words: {others[-1] if others else 'none'}"
        )

    def _hear(self, line: str) -> None:
        (kind, note), feedback = _note(line), self._feedback
        self._notes[kind] = note
        if kind == "progress":
            # A fit's share is an estimate, which can fall. The bar does not go back.
            self._percent = max(round(100 * note["share"]), self._percent)
            feedback.setProgress(self._percent)
            feedback.setProgressText(note["stage"])
        elif kind == "warning":
            feedback.pushWarning(note["text"])
        elif kind == "layers":
            self._on_layers()
        if isinstance(feedback, Feedback):
            if kind == "error":
                feedback.refusal = note
            elif kind == "warning":
                feedback.warnings.append(note)
            elif kind == "layers":
                feedback.layers_ready.emit()

    def _remove_partial_folders(self, out: Path) -> None:
        """Remove what a killed process had begun to write, but not what another is writing."""
        for partial in out.parent.glob(f".{glob.escape(out.name)}.partial-*"):
            owner = _OWNER.fullmatch(partial.name)
            if owner is None or int(owner[1]) == self._notes.get("process"):
                shutil.rmtree(partial, ignore_errors=True)
