"""The widget for an input of several results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QToolButton, QWidget

from ..catalogue import Declared
from ..indicators import is_profile
from ..maps.groups import results_in_project
from ..runs import results_home
from .editors import arrange

_FOLDER = Qt.ItemDataRole.UserRole


class ResultsEditor(QWidget):
    """Lists the project's results, ticked at first, and any other folders that are added."""

    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._kinds, self._one_at_first = option["results"], option["one_at_first"]
        self.list, self.browse = QListWidget(), QToolButton(text="…", toolTip="Add a result folder")
        self.list.setMaximumHeight(150)
        arrange(self, [self.list, self.browse])
        self.list.itemChanged.connect(lambda _: self.changed.emit())
        self.browse.clicked.connect(self._choose_folder)
        self._list_project()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._list_project()

    def _items(self) -> dict[str, QListWidgetItem]:
        items = map(self.list.item, range(self.list.count()))
        return {item.data(_FOLDER): item for item in items}

    def _add(self, folder: str, name: str = "", ticked: bool = True) -> None:
        if folder not in self._items():
            item = QListWidgetItem(name or Path(folder).name)
            item.setData(_FOLDER, folder)
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
            self.list.addItem(item)
            self.changed.emit()

    def _list_project(self) -> None:
        for result in results_in_project():
            suits = not self._kinds or result.analysis in self._kinds
            if suits and not (result.unfinished or is_profile(result)):
                ticked = not (self._one_at_first and self.value())
                self._add(str(result.folder), result.name, ticked)

    def start_from(self, folder: Path) -> None:
        others = [] if self._one_at_first else (self.value() or "").splitlines()
        self.set([*others, str(folder)])

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Add a result", str(results_home())):
            self._add(str(Path(path).resolve()))

    def set(self, value: Any) -> None:
        """Tick these folders alone, given as a list or one to a line."""
        folders = value if isinstance(value, list) else str(value or "").splitlines()
        for folder in folders:
            self._add(folder)
        for folder, item in self._items().items():
            item.setCheckState(
                Qt.CheckState.Checked if folder in folders else Qt.CheckState.Unchecked
            )

    def value(self) -> Any:
        items = self._items().items()
        ticked = [folder for folder, item in items if item.checkState() == Qt.CheckState.Checked]
        return "\n".join(ticked) or None
