"""The widgets for options that do not depend on the input.

Every editor has the signal `changed`, and `value` and `set`, for which None is the default. One
may have `fault`, which says what is wrong with its value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsCheckableComboBox, QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from ..catalogue import DIVISIONS, Declared


def narrow(box: Any) -> Any:
    """Keep a long entry from widening the dialog."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMaxVisibleItems(20)
    return box


def refill(box: QComboBox, labels: list[str], index: int, values: Sequence[str] = ()) -> None:
    """Change a list's entries without a signal."""
    box.blockSignals(True)
    box.clear()
    box.addItems(labels)
    for place, value in enumerate(values):
        box.setItemData(place, value)
    box.setCurrentIndex(index)
    box.blockSignals(False)


def arrange(parent: QWidget, *lines: list[QWidget]) -> None:
    column = QVBoxLayout(parent)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(3)
    for widgets in lines:
        line = QHBoxLayout()
        column.addLayout(line)
        for place, widget in enumerate(widgets):
            line.addWidget(widget, int(place == 0))


class Ticks(QgsCheckableComboBox):
    """A list to tick in, whose entries have a label and a value."""

    changed = pyqtSignal()

    def __init__(self, blank: str = "") -> None:
        super().__init__()
        narrow(self).setDefaultText(blank)
        self._values: list[str] = []
        self.checkedItemsChanged.connect(lambda _: self.changed.emit())

    def fill(self, labels: dict[str, str], ticked: list[str]) -> None:
        """What is `ticked` stays so, even if it is not among the values."""
        labels = {**labels, **{value: value for value in ticked if value not in labels}}
        self.blockSignals(True)
        self.clear()
        self._values = list(labels)
        self.addItems(list(labels.values()))
        on, off = Qt.CheckState.Checked, Qt.CheckState.Unchecked
        for place, value in enumerate(self._values):
            self.setItemCheckState(place, on if value in ticked else off)
        self.blockSignals(False)
        self.changed.emit()

    def ticked(self) -> list[str]:
        checked = Qt.CheckState.Checked
        return [v for i, v in enumerate(self._values) if self.itemCheckState(i) == checked]


class DivisionsEditor(Ticks):
    def __init__(self, option: Declared) -> None:
        super().__init__("Tick divisions" if option["required"] else "From the data")
        self.set(None)

    def set(self, value: str | None) -> None:
        self.fill({name: name for name in DIVISIONS}, value.split(",") if value else [])

    def value(self) -> Any:
        return ",".join(self.ticked()) or None


class ChoiceEditor(QComboBox):
    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._default = option["default"]
        if self._default is None:
            self.addItem("" if option["required"] else "Automatic", "")
        for choice in option["choices"]:
            self.addItem(option["words"][choice], choice)
        narrow(self).set(None)
        self.currentIndexChanged.connect(lambda _: self.changed.emit())

    def set(self, value: str | None) -> None:
        self.setCurrentIndex(self.findData(value or self._default or ""))

    def value(self) -> Any:
        return self.currentData() or None


class FlagEditor(QCheckBox):
    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__(option["label"])
        self.toggled.connect(lambda _: self.changed.emit())

    def set(self, value: bool | None) -> None:
        self.setChecked(bool(value))

    def value(self) -> Any:
        return self.isChecked()


class TextEditor(QLineEdit):
    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._option, self._numeric = option, option["kind"] in ("integer", "number")
        if not option["required"]:
            self.setPlaceholderText("Default" if self._numeric else "Optional")
        self.set(None)
        self.textChanged.connect(lambda _: self.changed.emit())

    def set(self, value: Any) -> None:
        value = self._option["default"] if value is None else value
        self.setText("" if value is None else str(value))

    def value(self) -> Any:
        return self.text().strip() or None

    def fault(self) -> str:
        if not (self._numeric and (text := self.value())):
            return ""
        whole = self._option["kind"] == "integer"
        try:
            readable = math.isfinite(int(text) if whole else float(text)) and "_" not in text
        except (ValueError, OverflowError):
            readable = False
        wanted = "a whole number" if whole else "a number such as 2.5"
        return "" if readable and text.isascii() else f'"{text}" is not {wanted}'


class PathEditor(QgsFileWidget):
    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._is_input = option["kind"] == "file" or option["name"] == "input"
        modes = QgsFileWidget.StorageMode
        self.setStorageMode(modes.GetFile if option["kind"] == "file" else modes.GetDirectory)
        self.lineEdit().textChanged.connect(lambda _: self.changed.emit())

    def set(self, value: Any) -> None:
        self.setFilePath(str(value or ""))

    def value(self) -> Any:
        return self.filePath() or None

    def fault(self) -> str:
        absent = self._is_input and self.value() and not Path(self.value()).exists()
        return f"{self.value()} does not exist" if absent else ""


class CrsEditor(QgsProjectionSelectionWidget):
    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.setNotSetText("Default")
        self.set(None)
        self.crsChanged.connect(lambda _: self.changed.emit())

    def set(self, value: Any) -> None:
        self.setCrs(value or QgsCoordinateReferenceSystem())

    def value(self) -> Any:
        return self.crs() if self.crs().isValid() else None


BY_KIND = {
    "regions": DivisionsEditor,
    "choice": ChoiceEditor,
    "flag": FlagEditor,
    "file": PathEditor,
    "folder": PathEditor,
    "crs": CrsEditor,
}
