"""A dialog that runs something in the background, with progress, a log and Cancel."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsTask
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QPlainTextEdit,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)
from qgis.utils import iface

from ..catalogue import icon
from ..engine import Feedback
from ..jobs import Job
from ..widgets import RED, Words, add_help_button


class NotReady(Exception):
    """The message says what the user must first mend."""


class JobDialog(QDialog):
    """Subclasses give the form, `make_task`, and `succeeded`."""

    def __init__(self, title: str, form: QWidget, page: str, action: str = "Run") -> None:
        super().__init__(iface.mainWindow(), windowTitle=title, windowIcon=icon())
        self.running = False
        self._task: QgsTask = None
        self.feedback = Feedback()
        self.log, self.tabs = QPlainTextEdit(readOnly=True), QTabWidget()
        self.tabs.addTab(form, "Settings")
        self.tabs.addTab(self.log, "Log")
        self.status, self.bar, self.buttons = Words(), QProgressBar(value=0), QDialogButtonBox()
        self.help_button = add_help_button(self.buttons, page)
        self.run_button = self.buttons.addButton(action, QDialogButtonBox.ButtonRole.ActionRole)
        self.run_button.setDefault(True)
        self.cancel_button = self.buttons.addButton("Close", QDialogButtonBox.ButtonRole.ActionRole)
        self.cancel_button.setAutoDefault(False)
        self.run_button.clicked.connect(lambda: self.start(self.make_task, self.succeeded))
        self.cancel_button.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.tabs, self.status, self.bar, self.buttons):
            layout.addWidget(widget)
        self.bar.hide()

    @property
    def answer(self) -> Any:
        """Give that of the last job."""
        return self._task.answer if isinstance(self._task, Job) else None

    def make_task(self) -> QgsTask:
        """Give a task that reports to `feedback`, or raise `NotReady`."""
        raise NotImplementedError

    def succeeded(self) -> None:
        raise NotImplementedError

    def failed(self) -> None:
        self.say(self.feedback.fault or "It failed. See the log.", RED)

    def say(self, text: str, colour: str = "") -> None:
        self.status.say(text, colour)

    def start(self, make: Callable[[], QgsTask], done: Callable[[], None]) -> None:
        self.feedback, self._done = Feedback(), done
        self.feedback.said.connect(self._record)
        self.feedback.stage.connect(self.say)
        self.feedback.progressChanged.connect(self._advance)
        try:
            self._task = make()
        except (NotReady, QgsProcessingException) as error:
            self.say(str(error), RED)
            return
        self._task.taskCompleted.connect(self._completed)
        self._task.taskTerminated.connect(self._terminated)
        self.set_running(True)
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
        style = f" style='color: {colour}'" if colour else ""
        lines = "<br>".join(html.escape(text).split("\n"))
        self.log.appendHtml(f"<span{style}>{lines}</span>")

    def set_running(self, running: bool) -> None:
        self.running = running
        self.run_button.setEnabled(not running)
        self.bar.setVisible(running)
        self.cancel_button.setText("Cancel" if running else "Close")
        self.tabs.setCurrentIndex(int(running))
        self.bar.setValue(0)

    def _completed(self) -> None:
        self.set_running(False)
        self._done()

    def _terminated(self) -> None:
        self.set_running(False)
        if self.feedback.isCanceled():
            self.say("Cancelled.")
        else:
            self.failed()
