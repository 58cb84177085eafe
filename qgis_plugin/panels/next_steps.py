"""The analyses that can follow a result: buttons for the usual ones, and a menu of the rest."""

from __future__ import annotations

import html
from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QAction, QGridLayout, QGroupBox, QMenu, QPushButton, QSizePolicy

from .. import catalogue
from ..result import Result

USUAL = 3


class NextSteps(QGroupBox):
    chosen = pyqtSignal(str, str)
    """The name of an analysis, and the result folder to start it from."""

    def __init__(self) -> None:
        super().__init__("Next")
        self.buttons: dict[str, QPushButton] = {}
        self.others: dict[str, QAction] = {}
        self.more, self._grid = QPushButton("More"), QGridLayout(self)
        self.more.setMenu(QMenu(self))
        self.more.menu().setToolTipsVisible(True)
        self.more.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._grid.setSpacing(3)
        self._grid.addWidget(self.more, *divmod(USUAL, 2))

    def show_result(self, result: Result | None) -> None:
        for button in self.buttons.values():
            self._grid.removeWidget(button)
            button.hide()
            button.deleteLater()
        self.more.menu().clear()
        self.buttons, self.others = {}, {}
        if result is not None:
            for analysis in catalogue.following(result.analysis):
                self._add(analysis, result)
            self.setEnabled(not result.unfinished)
        self.more.setVisible(bool(self.others))
        self.setVisible(bool(self.buttons))

    def _add(self, analysis: catalogue.Declared, result: Result) -> None:
        name = analysis["name"]
        start = partial(self.chosen.emit, name, str(result.folder))
        if len(self.buttons) < USUAL:
            step = QPushButton(analysis["short"])
            step.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            step.clicked.connect(lambda: start())
            self._grid.addWidget(step, *divmod(len(self.buttons), 2))
            self.buttons[name] = step
        else:
            step = self.others[name] = self.more.menu().addAction(f"{analysis['title']}…", start)
        title, summary = html.escape(analysis["title"]), html.escape(analysis["summary"])
        step.setToolTip(f"<p><b>{title}</b></p><p>{summary}</p>")
