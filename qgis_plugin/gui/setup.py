"""The "Set up geofish" dialog."""

from __future__ import annotations

import os
from collections.abc import Callable

from qgis.core import QgsTask
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QRadioButton, QVBoxLayout, QWidget

from .. import engine, installer
from .jobs import RED, Feedback, JobDialog, plain_label


class _Task(QgsTask):
    def __init__(self, work: Callable[[], object], feedback: Feedback) -> None:
        super().__init__("Setting up geofish")
        self._work, self._feedback = work, feedback

    def run(self) -> bool:
        try:
            self._work()
        except (engine.EngineError, OSError) as error:
            self._feedback.reportError(str(error))
            return False
        return True

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()


class SetupDialog(JobDialog):
    def __init__(self, parent: QWidget) -> None:
        form = QWidget()
        self.build = QRadioButton("Install what geofish needs (recommended)", checked=True)
        self.existing = QRadioButton("Use a Python that already has geofish")
        self.python = QgsFileWidget()
        layout = QVBoxLayout(form)
        for widget in (
            plain_label(
                "geofish runs its analyses in a Python of its own, apart from QGIS. Setting that "
                "up "
                "takes a few minutes, an internet connection and about 1 GB of disk. It is needed "
                "once, and again after the plugin is updated."
            ),
            self.build,
            self.existing,
            plain_label("Python program. When installing, leave this empty to have one found:"),
            self.python,
        ):
            layout.addWidget(widget)
        layout.addStretch()
        super().__init__("Set up geofish", form, "Set up", parent)
        self.setObjectName("geofish_setup")
        self.resize(600, 380)
        self._describe("In use: ")

    def _describe(self, lead: str) -> None:
        text = (
            f"{lead}{engine.interpreter()}"
            if engine.interpreter()
            else "geofish is not set up yet."
        )
        if os.environ.get(engine.VARIABLE):
            text += f". {engine.VARIABLE} is set, and overrides what is chosen here."
        self.say(text)

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        python = self.python.filePath()
        if self.build.isChecked():
            return _Task(lambda: installer.install(feedback, python), feedback)
        if not python:
            self.say("Choose the Python program.", RED)
            return None
        return _Task(lambda: installer.use(python), feedback)

    def succeeded(self) -> None:
        self._describe("geofish is ready. It runs in ")
