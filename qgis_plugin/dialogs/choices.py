"""The answers to a question that the engine has asked."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QMenu, QPushButton, QSizePolicy, QVBoxLayout, QWidget

MOST_BUTTONS = 6


class Choices(QWidget):
    chosen = pyqtSignal(object)
    """The options that give the answer, by their keywords."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 6)
        self._column.setSpacing(3)
        self.hide()

    def offer(self, choices: list[dict[str, Any]]) -> None:
        for button in self.buttons:
            button.hide()
            button.deleteLater()
        self.buttons = []
        answers = [
            (each["label"].replace("&", "&&"), partial(self._choose, each["options"]))
            for each in choices
        ]
        if len(answers) > MOST_BUTTONS:
            button = self._add("Choose an answer")
            button.setMenu(QMenu(button))
            for label, choose in answers:
                button.menu().addAction(label, choose)
        else:
            for label, choose in answers:
                self._add(label).clicked.connect(choose)
        self.setVisible(bool(choices))

    def _add(self, label: str) -> QPushButton:
        button = QPushButton(label, autoDefault=False)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._column.addWidget(button)
        self.buttons.append(button)
        return button

    def _choose(self, options: dict[str, Any], *_: Any) -> None:
        self.chosen.emit(options)
