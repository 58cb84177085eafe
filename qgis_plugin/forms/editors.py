"""What every editor does, and the editors of options that do not depend on the input."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsCheckableComboBox, QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit

from ..catalogue import DIVISIONS, Option
from ..widgets import narrow
from .lists import Lists

if TYPE_CHECKING:
    from qgis.PyQt.QtWidgets import QWidget as _Widget
else:
    _Widget = object  # Each editor brings its own, and Qt allows it only one.


class Editor(_Widget):
    """It is mixed into the widget for one option. A value of None is the option's default."""

    changed = pyqtSignal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option = option

    def value(self) -> Any:
        raise NotImplementedError

    def set(self, value: Any) -> None:
        raise NotImplementedError

    def fault(self) -> str:
        """Say what is wrong with the value, if anything."""
        return ""

    def saved(self) -> object:
        """Give what `set` needs to bring this value back."""
        return self.value()

    def state(self) -> str:
        """Give the value as the conditions of other options name it."""
        return str(self.value() or "")

    def fingerprint(self) -> object:
        """Give something that changes whenever what the engine would get does."""
        return self.value()

    def hint(self, words: str) -> None:
        """Say in grey what holds if it is left blank."""


class Picker(Editor):
    """An editor that offers what a table holds."""

    def offer(self, lists: Lists) -> None:
        """Fill the lists, and change no choice."""

    def guess(self) -> None:
        """Make the first choice for new data."""


class Ticks(QgsCheckableComboBox):
    """A list to tick in, whose entries have a label and a value."""

    def __init__(self, blank: str = "") -> None:
        super().__init__()
        narrow(self)
        self.setDefaultText(blank)
        self._values: list[str] = []

    def fill(self, labels: dict[str, str], ticked: list[str]) -> None:
        """What is `ticked` stays so, even if it is not among the values."""
        labels = {**labels, **{value: value for value in ticked if value not in labels}}
        on, off = Qt.CheckState.Checked, Qt.CheckState.Unchecked
        with QSignalBlocker(self):
            self.clear()
            self._values = list(labels)
            self.addItems(list(labels.values()))
            for place, value in enumerate(self._values):
                self.setItemCheckState(place, on if value in ticked else off)
        self.checkedItemsChanged.emit(self.checkedItems())

    def ticked(self) -> list[str]:
        checked = Qt.CheckState.Checked
        return [v for i, v in enumerate(self._values) if self.itemCheckState(i) == checked]


class DivisionsEditor(Editor, Ticks):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self.hint("Tick divisions" if option.required else "From the data")
        self.set(None)
        self.checkedItemsChanged.connect(self.changed)

    def hint(self, words: str) -> None:
        self.setDefaultText(words)

    def set(self, value: str | None) -> None:
        self.fill({name: name for name in DIVISIONS}, value.split(",") if value else [])

    def value(self) -> str | None:
        return ",".join(self.ticked()) or None


class ChoiceEditor(Editor, QComboBox):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        if option.default is None:
            self.addItem("" if option.required else "Automatic", "")
        for choice in option.choices:
            self.addItem(option.words[choice], choice)
        narrow(self)
        self.set(None)
        self.currentIndexChanged.connect(self.changed)

    def set(self, value: str | None) -> None:
        self.setCurrentIndex(self.findData((self.option.default or "") if value is None else value))

    def value(self) -> str | None:
        return self.currentData() or None


class FlagEditor(Editor, QCheckBox):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self.setText(option.label)
        self.toggled.connect(self.changed)

    def set(self, value: bool | None) -> None:
        self.setChecked(bool(value))

    def value(self) -> bool:
        return self.isChecked()


class TextEditor(Editor, QLineEdit):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._is_numeric = option.kind in ("integer", "number")
        if not option.required:
            self.hint("Default" if self._is_numeric else "Optional")
        self.set(None)
        self.textChanged.connect(self.changed)

    def hint(self, words: str) -> None:
        self.setPlaceholderText(words)

    def set(self, value: object) -> None:
        value = self.option.default if value is None else value
        self.setText("" if value is None else str(value))

    def value(self) -> str | None:
        return self.text().strip() or None

    def fault(self) -> str:
        text, whole = self.value(), self.option.kind == "integer"
        if not (self._is_numeric and text):
            return ""
        try:
            readable = math.isfinite(int(text) if whole else float(text)) and "_" not in text
        except (ValueError, OverflowError):
            readable = False
        wanted = "a whole number" if whole else "a number such as 2.5"
        return "" if readable and text.isascii() else f'"{text}" is not {wanted}'


class PathEditor(Editor, QgsFileWidget):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        modes = QgsFileWidget.StorageMode
        self.setStorageMode(modes.GetFile if option.kind == "file" else modes.GetDirectory)
        self.lineEdit().textChanged.connect(self.changed)

    def hint(self, words: str) -> None:
        self.lineEdit().setPlaceholderText(words)

    def set(self, value: Path | str | None) -> None:
        self.setFilePath(str(value or ""))

    def value(self) -> str | None:
        return self.filePath() or None

    def fault(self) -> str:
        path, is_read = self.value(), self.option.kind == "file" or self.option.name == "input"
        return f"{path} does not exist" if is_read and path and not Path(path).exists() else ""


class CrsEditor(Editor, QgsProjectionSelectionWidget):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.setNotSetText("Default")
        self.set(None)
        self.crsChanged.connect(self.changed)

    def set(self, value: QgsCoordinateReferenceSystem | None) -> None:
        self.setCrs(value or QgsCoordinateReferenceSystem())

    def value(self) -> QgsCoordinateReferenceSystem | None:
        return self.crs() if self.crs().isValid() else None
