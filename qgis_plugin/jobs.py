"""Asking the engine about a dialog's input, in the background."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsTask,
)

from . import engine
from .algorithms.arguments import Arguments
from .catalogue import Declared
from .dialogs.progress import Feedback

# A task's Python half must outlive its thread, whatever becomes of the dialog.
_under_way: set[QgsTask] = set()


class Inquiry(QgsTask):
    """`question` is lists, or else check or preview with the command. It leaves an `answer`."""

    def __init__(
        self,
        question: list[str],
        algorithm: QgsProcessingAlgorithm,
        options: list[Declared],
        values: dict[str, Any],
        feedback: Feedback,
    ) -> None:
        flags = QgsTask.Flag  # Silent, from QGIS 3.26, spares the user a notice when it ends.
        super().__init__(
            "Reading the input", flags.CanCancel | getattr(flags, "Silent", flags.CanCancel)
        )
        self.answer: Any = None
        self.feedback = feedback
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._scratch = tempfile.TemporaryDirectory(prefix="geofish-")
        self._given = Arguments(algorithm, values, self._context, Path(self._scratch.name))
        self._words = [*question, *self._given.words(options)]
        if question[0] in ("check", "preview"):
            self._words.append(f"--out={Path(self._scratch.name, 'result')}")
        keep_until_done(self)

    def run(self) -> bool:
        def listen(kind: str, note: Any) -> None:
            self.feedback.hear(kind, self._given.traced(kind, note))

        try:
            with self._scratch:
                self._given.copy_layers(self.feedback)
                self.answer = engine.ask(self._words, self.feedback, listen)
        except (engine.EngineError, QgsProcessingException, OSError) as error:
            self.feedback.reportError(str(error))
            return False
        return True

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()


def keep_until_done(task: QgsTask) -> None:
    _under_way.add(task)
    for signal in (task.taskCompleted, task.taskTerminated):
        signal.connect(lambda: _under_way.discard(task))


def under_way() -> bool:
    return bool(_under_way)


def cancel_all() -> None:
    for task in list(_under_way):
        task.cancel()
