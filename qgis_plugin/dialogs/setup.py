"""The "Set up geofish" dialog."""

from __future__ import annotations

import os
from functools import partial

from qgis.core import QgsSettings, QgsTask
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QRadioButton, QVBoxLayout, QWidget

from .. import engine, systems
from ..catalogue import Option
from ..forms.editors import PathEditor
from ..installing import installer, pythons
from ..jobs import Job
from ..widgets import RED, Words
from .progress import JobDialog, NotReady

_FOLDER = "geofish/install_in"
_INTRODUCTION = (
    "geofish runs its analyses in a Python of its own, apart from QGIS. Setting that up takes a "
    "few minutes and about 1 GB of disk. It is needed once, and again after the plugin is updated."
)


class SetupDialog(JobDialog):
    def __init__(self) -> None:
        self.build = QRadioButton("Download and install what geofish needs (recommended)")
        self.offline = QRadioButton("Install from a folder of wheels, with no network")
        self.save = QRadioButton("Save a folder of wheels, for a computer with no network")
        self.existing = QRadioButton("Use a Python that already has geofish")
        self.wheels, self.folder = (PathEditor(Option(kind="folder")) for _ in range(2))
        self.python = PathEditor(Option(kind="file"))
        self.folder.hint("The usual place")
        self.folder.set(QgsSettings().value(_FOLDER, "", str))
        self.fetch = QCheckBox("Download a Python for geofish alone")
        self.fetch.setChecked(pythons.has_only_the_bundle())
        self._rows, form = QFormLayout(), QWidget()
        self._rows.addRow("Folder of wheels", self.wheels)
        self._rows.addRow("Python program", self.python)
        self._rows.addRow("Install in", self.folder)
        layout, ways = QVBoxLayout(form), (self.build, self.offline, self.save, self.existing)
        for widget in (Words(_INTRODUCTION), *ways):
            layout.addWidget(widget)
        layout.addSpacing(8)
        layout.addLayout(self._rows)
        layout.addWidget(self.fetch)
        layout.addStretch()
        super().__init__("Set up geofish", form, "installing", "Set up")
        self.setObjectName("geofish_setup")
        self.resize(620, 460)
        obstacle = systems.obstacle()
        for way in ways:
            way.toggled.connect(self._show_what_applies)
            way.setEnabled(way is self.existing or not obstacle)
        (self.existing if obstacle else self.build).setChecked(True)
        if obstacle and not engine.interpreter():
            self.say(obstacle, RED)
        else:
            self._describe("In use: ")

    def _show_what_applies(self) -> None:
        offline, save, existing = (w.isChecked() for w in (self.offline, self.save, self.existing))
        for box, shown in ((self.wheels, offline or save), (self.folder, not existing)):
            box.setVisible(shown)
            self._rows.labelForField(box).setVisible(shown)
        self.fetch.setVisible(not (offline or existing))
        self.python.hint("" if existing else "The first suitable one found")

    def _describe(self, lead: str) -> None:
        python = engine.interpreter()
        text = f"{lead}{python}" if python else "geofish is not set up yet."
        if os.environ.get(engine.VARIABLE):
            text += f". {engine.VARIABLE} is set, and overrides what is chosen here."
        self.say(text)

    def make_task(self) -> QgsTask:
        python, wheels, folder = (box.filePath() for box in (self.python, self.wheels, self.folder))
        self._saved_in = wheels if self.save.isChecked() else ""
        offline = wheels if self.offline.isChecked() else ""
        fetch = self.fetch.isChecked() and not offline
        self._installer = installer.Installer(self.feedback, python, folder, offline, fetch)
        if self.existing.isChecked():
            if not python:
                raise NotReady("Choose the Python program.")
            return Job("Setting up geofish", partial(self._installer.use, python), self.feedback)
        if not self.build.isChecked() and not wheels:
            raise NotReady("Choose the folder of wheels.")
        if not all(os.path.isabs(path) for path in (folder, wheels) if path):
            raise NotReady("Give each folder's whole path, or pick it with the … button.")
        QgsSettings().setValue(_FOLDER, folder)
        download = partial(self._installer.download, wheels)
        work = download if self._saved_in else self._installer.install
        return Job("Setting up geofish", work, self.feedback)

    def failed(self) -> None:
        super().failed()
        if self._installer.lacks_python:
            self.fetch.setChecked(True)

    def succeeded(self) -> None:
        if self._saved_in:
            self.say(installer.versions_served(self._saved_in))
        else:
            self._describe("geofish is ready. It runs in ")
