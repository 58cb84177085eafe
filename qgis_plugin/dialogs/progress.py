"""A dialog that runs something in the background, with progress, a log and Cancel."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from .. import widgets as manual
from ..catalogue import icon

RED, AMBER = "#d0342c", "#b87400"


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


class Feedback(QgsProcessingFeedback):
    """Passes what a job says from its thread to the dialog."""

    said = pyqtSignal(str, str)
    stage = pyqtSignal(str)
    layers_ready = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(False)
        self.errors: list[str] = []
        self.refusal: dict[str, Any] = {}
        """The engine's error, with its rows and, if it is a question, its choices."""
        self.warnings: list[dict[str, Any]] = []

    def hear(self, kind: str, note: Any) -> None:
        if kind == "error":
            self.refusal = note
        elif kind == "warning":
            self.warnings.append(note)
        elif kind == "layers":
            self.layers_ready.emit()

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
        self.errors.append(text)
        self.said.emit(text, RED)


class JobDialog(QDialog):
    """Subclasses give the form, `make_task`, and `succeeded`."""

    def __init__(
        self, title: str, form: QWidget, action: str, parent: QWidget, page: str = "qgis"
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setWindowIcon(icon())
        self.running = False
        self._task: Any = None
        self._feedback = Feedback()
        self.log = QPlainTextEdit(readOnly=True)
        self.tabs = QTabWidget()
        self.tabs.addTab(form, "Settings")
        self.tabs.addTab(self.log, "Log")
        self.status, self.bar = plain_label(), QProgressBar(value=0)
        buttons, roles = QDialogButtonBox(), QDialogButtonBox.ButtonRole
        self.buttons, self.help_button = buttons, manual.add_button(buttons, page)
        self.run_button = buttons.addButton(action, roles.ActionRole)
        self.run_button.setDefault(True)
        self.cancel_button = buttons.addButton("Close", roles.ActionRole)
        self.cancel_button.setAutoDefault(False)
        self.run_button.clicked.connect(lambda: self.start(self.make_task, self.succeeded))
        self.cancel_button.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.tabs, self.status, self.bar, buttons):
            layout.addWidget(widget)
        self.bar.hide()

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        """Give the job, or say what is missing and give None."""
        raise NotImplementedError

    def succeeded(self) -> None:
        raise NotImplementedError

    def say(self, text: str, colour: str = "") -> None:
        self.status.setText(text)
        self.status.setStyleSheet(f"color: {colour}" if colour else "")

    def start(self, make: Callable[[Feedback], QgsTask | None], done: Callable[[], None]) -> None:
        self._feedback, self._done = Feedback(), done
        self._feedback.said.connect(self._record)
        self._feedback.stage.connect(self.say)
        self._feedback.progressChanged.connect(self._advance)
        self._task = make(self._feedback)
        if self._task is not None:
            self._task.taskCompleted.connect(self._completed)
            self._task.taskTerminated.connect(self._terminated)
            self._set_running(True)
            self.say("Starting")
            QgsApplication.taskManager().addTask(self._task)

    def reject(self) -> None:
        if self.running:
            self.say("Cancelling")
            self._task.cancel()
        else:
            super().reject()

    def _advance(self, percent: float) -> None:
        self.bar.setValue(int(percent))

    def _record(self, text: str, colour: str) -> None:
        escaped = html.escape(text).replace("\n", "<br>")
        self.log.appendHtml(
            f'<span style="color: {colour}">{escaped}</span>'
            if colour
            else f"<span>{escaped}</span>"
        )

    def _set_running(self, running: bool) -> None:
        self.running = running
        self.run_button.setEnabled(not running)
        self.bar.setVisible(running)
        self.cancel_button.setText("Cancel" if running else "Close")
        self.tabs.setCurrentIndex(int(running))
        self.bar.setValue(0)

    def _completed(self) -> None:
        self._set_running(False)
        self.bar.setValue(100)
        self._done()

    def _terminated(self) -> None:
        self._set_running(False)
        if self._feedback.isCanceled():
            self.say("Cancelled.")
        else:
            self.say("\n".join(self._feedback.errors[:1]) or "It failed. See the log.", RED)
