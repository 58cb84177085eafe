"""The answers to a question that the engine has asked."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QMenu, QPushButton, QWidget

from ..catalogue import Entry
from ..widgets import arrange, discard, narrow_button

MOST_BUTTONS = 6


class Choices(QWidget):
    chosen = pyqtSignal(object)
    """The options that give the answer, by their keywords."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        arrange(self).setContentsMargins(0, 0, 0, 6)
        self.hide()

    def offer(self, choices: list[Entry]) -> None:
        discard(self.buttons)
        self.buttons = []
        if len(choices) > MOST_BUTTONS:
            self._add("Choose an answer").setMenu(QMenu(self.buttons[0]))
        for choice in choices:
            label = choice["label"].replace("&", "&&")
            choose = partial(self._choose, choice["options"])
            if len(choices) > MOST_BUTTONS:
                self.buttons[0].menu().addAction(label, choose)
            else:
                self._add(label).clicked.connect(choose)
        self.setVisible(bool(choices))

    def _add(self, label: str) -> QPushButton:
        self.buttons.append(narrow_button(label))
        self.layout().addWidget(self.buttons[-1])
        return self.buttons[-1]

    def _choose(self, options: Entry, *_: bool) -> None:
        self.chosen.emit(options)
