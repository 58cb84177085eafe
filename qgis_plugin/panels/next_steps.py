"""The analyses that can follow a result: buttons for the usual ones, and a menu of the rest."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QAction, QGridLayout, QGroupBox, QMenu, QPushButton

from .. import catalogue
from ..result import Result
from ..widgets import discard, narrow_button

USUAL = 3


class NextSteps(QGroupBox):
    chosen = pyqtSignal(str, object)
    """The name of an analysis, and the result to start it from."""

    def __init__(self) -> None:
        super().__init__("Next")
        self.buttons: dict[str, QPushButton] = {}
        self.others: dict[str, QAction] = {}
        self.more, self._grid = narrow_button("More"), QGridLayout(self)
        self.more.setMenu(QMenu(self, toolTipsVisible=True))
        self._grid.setSpacing(3)
        self._grid.addWidget(self.more, *divmod(USUAL, 2))

    def show_result(self, result: Result | None) -> None:
        discard(self.buttons.values())
        self.more.menu().clear()
        self.buttons, self.others = {}, {}
        for place, analysis in enumerate(catalogue.following(result.analysis) if result else []):
            start = partial(self._choose, analysis.name, result)
            if place < USUAL:
                step = self.buttons[analysis.name] = narrow_button(analysis.short)
                step.clicked.connect(start)
                self._grid.addWidget(step, *divmod(place, 2))
            else:
                step = self.more.menu().addAction(f"{analysis.title}…", start)
                self.others[analysis.name] = step
            step.setToolTip(analysis.tooltip)
        self.setEnabled(not (result and result.unfinished))
        self.more.setVisible(bool(self.others))
        self.setVisible(bool(self.buttons))

    def _choose(self, name: str, result: Result | None, *_: bool) -> None:
        self.chosen.emit(name, result)
