"""Work that runs in the background, so that QGIS stays usable."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsTask
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from . import engine
from .algorithms.arguments import Arguments, new_context
from .catalogue import Entry, Option
from .engine import Feedback

under_way: set[Job] = set()
"""A task's Python half must outlive its thread, whatever becomes of its dialog."""


class Job(QgsTask):
    """Runs `work`, which must touch no widget. It leaves an `answer`, or its feedback's `fault`."""

    def __init__(
        self, title: str, work: Callable[[], object], feedback: Feedback, quiet: bool = False
    ) -> None:
        flags = QgsTask.Flag.CanCancel
        if quiet and hasattr(QgsTask.Flag, "Silent"):  # From QGIS 3.26, no notice at its end.
            flags |= QgsTask.Flag.Silent
        super().__init__(title, flags)
        self.answer: Any = None
        self._work, self.feedback = work, feedback
        under_way.add(self)
        for signal in (self.taskCompleted, self.taskTerminated):
            signal.connect(lambda: under_way.discard(self))

    def run(self) -> bool:
        try:
            self.answer = self._work()
        except (engine.EngineError, QgsProcessingException, OSError) as error:
            self.feedback.reportError(str(error))
            return False
        return True

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()


def inquiry(
    question: list[str], options: Sequence[Option], values: Entry, feedback: Feedback
) -> Job:
    """Ask the engine for lists, or to check or preview a command, with a dialog's `values`."""
    scratch = tempfile.TemporaryDirectory(prefix="geofish-")
    given = Arguments(options, values, new_context(), Path(scratch.name))
    words = [*question, *given.words]
    if question[0] != "lists":
        words.append(f"--out={Path(scratch.name, 'result')}")

    def ask() -> Entry:
        with scratch:
            given.copy_layers(feedback)
            return engine.Call(feedback).ask(words)

    feedback.layers = given.copied
    return Job("Reading the input", ask, feedback, quiet=True)


class Latest(QObject):
    """A job that is made anew whenever its input changes. Only the last one's answer is wanted."""

    answered = pyqtSignal(object)
    failed = pyqtSignal(str)

    def __init__(self, make: Callable[[], Job], parent: QObject, pause_ms: int = 300) -> None:
        """The pause lets the user finish typing."""
        super().__init__(parent)
        self._make = make
        self._job: Job | None = None
        self._timer = QTimer(self, singleShot=True, interval=pause_ms)
        self._timer.timeout.connect(self._begin)

    @property
    def busy(self) -> bool:
        return self._job is not None or self._timer.isActive()

    def start(self) -> None:
        self.stop()
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        job, self._job = self._job, None
        if job is not None:
            job.cancel()

    def _begin(self) -> None:
        try:
            self._job = self._make()
        except QgsProcessingException as error:
            self.failed.emit(str(error))
            return
        self._job.taskCompleted.connect(self._end)
        self._job.taskTerminated.connect(self._end)
        QgsApplication.taskManager().addTask(self._job)

    def _end(self) -> None:
        job = self._job
        if job is None or self.sender() is not job:
            return
        self._job = None
        if job.answer is None:
            self.failed.emit(job.feedback.fault)
        else:
            self.answered.emit(job.answer)
