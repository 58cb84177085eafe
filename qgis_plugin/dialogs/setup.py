"""The "Set up geofish" dialog."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial

from qgis.core import QgsSettings, QgsTask
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QRadioButton, QVBoxLayout, QWidget

from .. import engine, systems
from ..installing import installer, pythons
from .progress import RED, Feedback, JobDialog, plain_label

_FOLDER = "geofish/install_in"
_INTRODUCTION = (
    "geofish runs its analyses in a Python of its own, apart from QGIS. Setting that up takes a "
    "few minutes and about 1 GB of disk. It is needed once, and again after the plugin is updated."
)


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


def _path_box(hint: str, folder: bool = True) -> QgsFileWidget:
    box = QgsFileWidget()
    box.lineEdit().setPlaceholderText(hint)
    if folder:
        box.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
    return box


class SetupDialog(JobDialog):
    def __init__(self, parent: QWidget) -> None:
        form = QWidget()
        self.build = QRadioButton("Download and install what geofish needs (recommended)")
        self.offline = QRadioButton("Install from a folder of wheels, with no network")
        self.save = QRadioButton("Save a folder of wheels, for a computer with no network")
        self.existing = QRadioButton("Use a Python that already has geofish")
        self.wheels = _path_box("")
        self.python = _path_box("", folder=False)
        self.folder = _path_box("The usual place")
        self.folder.setFilePath(QgsSettings().value(_FOLDER, "", str))
        self.fetch = QCheckBox("Download a Python for geofish alone")
        self.fetch.setChecked(pythons.has_only_the_bundle())
        self._rows = QFormLayout()
        self._rows.addRow("Folder of wheels", self.wheels)
        self._rows.addRow("Python program", self.python)
        self._rows.addRow("Install in", self.folder)
        layout = QVBoxLayout(form)
        layout.addWidget(plain_label(_INTRODUCTION))
        ways = (self.build, self.offline, self.save, self.existing)
        for way in ways:
            layout.addWidget(way)
        layout.addSpacing(8)
        layout.addLayout(self._rows)
        layout.addWidget(self.fetch)
        layout.addStretch()
        super().__init__("Set up geofish", form, "Set up", parent, "installing")
        self.setObjectName("geofish_setup")
        self.resize(620, 460)
        obstacle = systems.obstacle()
        for way in ways:
            way.toggled.connect(self._show_what_applies)
            way.setEnabled(way is self.existing or not obstacle)
        (self.existing if obstacle else self.build).setChecked(True)
        self._saving = self._lacked_python = False
        if obstacle and not engine.interpreter():
            self.say(obstacle, RED)
        else:
            self._describe("In use: ")

    def _show_what_applies(self) -> None:
        offline, save = self.offline.isChecked(), self.save.isChecked()
        for box, shown in (
            (self.wheels, offline or save),
            (self.folder, not self.existing.isChecked()),
        ):
            box.setVisible(shown)
            self._rows.labelForField(box).setVisible(shown)
        self.fetch.setVisible(self.build.isChecked() or save)
        hint = "" if self.existing.isChecked() else "The first suitable one found"
        self.python.lineEdit().setPlaceholderText(hint)

    def _describe(self, lead: str) -> None:
        python = engine.interpreter()
        text = f"{lead}{python}" if python else "geofish is not set up yet."
        if os.environ.get(engine.VARIABLE):
            text += f". {engine.VARIABLE} is set, and overrides what is chosen here."
        self.say(text)

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        python, wheels = self.python.filePath(), self.wheels.filePath()
        self._saving, self._lacked_python = self.save.isChecked(), False
        if self.existing.isChecked():
            if not python:
                self.say("Choose the Python program.", RED)
                return None
            return _Task(partial(installer.use, feedback, python), feedback)
        if not self.build.isChecked() and not wheels:
            self.say("Choose the folder of wheels.", RED)
            return None
        folder = self.folder.filePath()
        if not all(os.path.isabs(path) for path in (folder, wheels) if path):
            self.say("Give each folder's whole path, or pick it with the … button.", RED)
            return None
        QgsSettings().setValue(_FOLDER, folder)
        wheels = "" if self.build.isChecked() else wheels
        choices = installer.Choices(python, folder, wheels, self.fetch.isChecked())
        task = _Task(partial(self._work, feedback, choices), feedback)
        task.taskTerminated.connect(self._offer_python)
        return task

    def _work(self, feedback: Feedback, choices: installer.Choices) -> None:
        """This runs in the task's thread, so it touches no widget."""
        try:
            (installer.download if self._saving else installer.install)(feedback, choices)
        except installer.NoPython as error:
            self._lacked_python = True
            offer = 'Press "Set up" again to have uv download a Python for geofish alone.'
            raise engine.EngineError(f"{error} {offer}") from error

    def _offer_python(self) -> None:
        if self._lacked_python:
            self.fetch.setChecked(True)

    def succeeded(self) -> None:
        if self._saving:
            self.say(installer.versions_served(self.wheels.filePath()))
        else:
            self._describe("geofish is ready. It runs in ")
