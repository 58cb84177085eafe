"""The widget for each kind of option."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayerProxyModel,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import (
    QgsCheckableComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
    QgsProjectionSelectionWidget,
)
from qgis.PyQt.QtCore import QLocale, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator, QIntValidator
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QMenu,
    QToolButton,
    QWidget,
)

from ..catalogue import DIVISIONS, Declared
from ..maps.groups import PART, results_in_project
from ..vocabulary import spellings

_FILES = "Tables and layers (*.csv *.tsv *.txt *.xlsx *.gpkg *.shp *.geojson);;All files (*)"


def likely(names: Iterable[str], parts: list[str]) -> list[str]:
    """Give the names that contain one of `parts`, best first."""
    names = list(names)
    return list(
        dict.fromkeys(name for part in parts for name in names if part in spellings(name)[0])
    )


def _narrow(box: QComboBox) -> None:
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)


class LayerEditor(QWidget):
    """A layer of the project, or its selection, or a file."""

    changed = pyqtSignal()

    def __init__(self, required: bool, polygons: bool = False) -> None:
        super().__init__()
        self.box, self.selected = QgsMapLayerComboBox(), QCheckBox("Selected features only")
        filters = QgsMapLayerProxyModel.Filter
        self.box.setFilters(filters.PolygonLayer if polygons else filters.VectorLayer)
        self.box.setAllowEmptyLayer(not required)
        self.box.setCurrentIndex(0)
        _narrow(self.box)
        browse = QToolButton(text="…", toolTip="Choose a file")
        browse.clicked.connect(self._browse)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.box, 0, 0)
        layout.addWidget(browse, 0, 1)
        layout.addWidget(self.selected, 1, 0)
        self.box.currentIndexChanged.connect(self.refresh)
        self.box.currentIndexChanged.connect(self.changed)
        self.refresh()

    def refresh(self) -> None:
        layer = self.box.currentLayer()
        has_selection = layer is not None and layer.selectedFeatureCount() > 0
        self.selected.setVisible(has_selection)
        self.selected.setChecked(has_selection and self.selected.isChecked())

    def preselect(self, parts: list[str], active: Any, usual: bool) -> None:
        """Pick a layer with a likely name or, for the `usual` input, the active one."""
        layers = [layer for i in range(self.box.count()) if (layer := self.box.layer(i))]
        named = likely((layer.name() for layer in layers), parts)
        # Layers of earlier results have likely names too, but are not inputs.
        fresh = [layer for layer in layers if not layer.customProperty(PART)]
        matches = [layer for name in named for layer in fresh if layer.name() == name]
        if choices := [active] * (active in (matches or fresh * usual)) + matches:
            self.box.setLayer(choices[0])

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose a file", "", _FILES)[0]:
            self.set_file(path)

    def set_file(self, path: str) -> None:
        self.box.setAdditionalItems([*self.box.additionalItems(), path])
        self.box.setCurrentIndex(self.box.findText(path))

    def columns(self) -> list[str]:
        layer = self.box.currentLayer()
        if layer is None and self.box.currentText():
            layer = QgsVectorLayer(self.box.currentText(), "", "ogr")
        return [] if layer is None else layer.fields().names()

    def value(self) -> Any:
        layer = self.box.currentLayer()
        if layer is None:
            return self.box.currentText() or None
        return QgsProcessingFeatureSourceDefinition(layer.id(), self.selected.isChecked())


class ColumnEditor(QComboBox):
    """It can be typed in, for a file whose header QGIS misreads or for a constant."""

    def __init__(self, option: Declared, source: LayerEditor) -> None:
        super().__init__(editable=True)
        self._option, self._source = option, source
        _narrow(self)
        source.changed.connect(self._refill)
        self._refill()

    def _refill(self) -> None:
        columns = self._source.columns()
        self.clear()
        self.addItems(["", *columns])
        self.setCurrentText(next(iter(likely(columns, self._option["likely"])), ""))

    def value(self) -> Any:
        return self.currentText() or None


class ColumnsEditor(QWidget):
    """Names can be typed too, since in a long table they are species and not columns."""

    def __init__(self, option: Declared, source: LayerEditor) -> None:
        super().__init__()
        self._option, self._source = option, source
        self.box, self.typed = QgsCheckableComboBox(), QLineEdit()
        self.typed.setPlaceholderText("Or type names, with commas")
        self.typed.textChanged.connect(lambda text: self.box.setEnabled(not text.strip()))
        _narrow(self.box)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.box, 0, 0)
        layout.addWidget(self.typed, 1, 0)
        source.changed.connect(self._refill)
        self._refill()

    def _refill(self) -> None:
        columns = self._source.columns()
        self.box.clear()
        self.box.addItems(columns)
        self.box.setCheckedItems(likely(columns, self._option["likely"]))

    def value(self) -> Any:
        return self.typed.text().strip() or self.box.checkedItems() or None


class DivisionsEditor(QgsCheckableComboBox):
    def __init__(self, option: Declared) -> None:
        super().__init__()
        self.addItems(DIVISIONS)
        self.setDefaultText("Tick divisions" if option["required"] else "From the data")

    def value(self) -> Any:
        return ",".join(self.checkedItems()) or None


class ChoiceEditor(QComboBox):
    def __init__(self, option: Declared) -> None:
        super().__init__()
        self.addItems([""] * (option["default"] is None) + option["choices"])
        self.setCurrentText(option["default"] or "")

    def value(self) -> Any:
        return self.currentText() or None


class FlagEditor(QCheckBox):
    def __init__(self, option: Declared) -> None:
        super().__init__(option["label"])

    def value(self) -> Any:
        return self.isChecked()


class TextEditor(QLineEdit):
    def __init__(self, option: Declared) -> None:
        super().__init__("" if option["default"] is None else str(option["default"]))
        self._numeric = option["kind"] in ("integer", "number")
        if self._numeric:
            validator = (QIntValidator if option["kind"] == "integer" else QDoubleValidator)(self)
            validator.setLocale(QLocale.c())
            self.setValidator(validator)
        self.setPlaceholderText(
            "" if option["required"] else "Default" if self._numeric else "Optional"
        )

    def value(self) -> Any:
        return self.text().strip() or None


class PathEditor(QgsFileWidget):
    def __init__(self, option: Declared) -> None:
        super().__init__()
        modes = QgsFileWidget.StorageMode
        self.setStorageMode(modes.GetFile if option["kind"] == "file" else modes.GetDirectory)

    def value(self) -> Any:
        return self.filePath() or None


class ResultEditor(QWidget):
    """A result in the project, or any result folder, or a table file."""

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._option, self.box = option, QComboBox(editable=True)
        _narrow(self.box)
        browse, choices = QToolButton(text="…"), QMenu(self)
        choices.addAction(
            "Result folder…", lambda: self._take(QFileDialog.getExistingDirectory(self))
        )
        choices.addAction(
            "Table…", lambda: self._take(QFileDialog.getOpenFileName(self, "", "", _FILES)[0])
        )
        browse.setMenu(choices)
        browse.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.box, 0, 0)
        layout.addWidget(browse, 0, 1)

    def _take(self, path: str) -> None:
        self.box.setCurrentText(path or self.box.currentText())

    def refresh(self) -> None:
        """Offer the project's likely results, then its likely tables."""
        before = self.box.currentText()
        folders = [
            str(r.folder) for r in results_in_project() if r.analysis in self._option["likely"]
        ]
        sources = [
            QUrl(layer.source()).toLocalFile() or layer.source().split("|")[0]
            for layer in QgsProject.instance().mapLayers().values()
            if not layer.customProperty(PART)
        ]
        folders += [
            path
            for path in sources
            if likely([Path(path).stem], self._option["likely"]) and Path(path).is_file()
        ]
        self.box.clear()
        self.box.addItems(folders)
        self.box.setCurrentText(
            before or (folders[0] if folders and self._option["required"] else "")
        )

    def value(self) -> Any:
        return self.box.currentText() or None


class CrsEditor(QgsProjectionSelectionWidget):
    def __init__(self, option: Declared) -> None:
        super().__init__()
        self.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.setNotSetText("Default")
        self.setCrs(QgsCoordinateReferenceSystem())

    def value(self) -> Any:
        return self.crs() if self.crs().isValid() else None


def editor_for(option: Declared, source: LayerEditor | None) -> Any:
    kind = option["kind"]
    if kind == "table":
        return LayerEditor(option["required"])
    if kind in ("column", "columns") and source is not None:
        return (ColumnEditor if kind == "column" else ColumnsEditor)(option, source)
    editors = {
        "regions": DivisionsEditor,
        "choice": ChoiceEditor,
        "flag": FlagEditor,
        "file": PathEditor,
        "folder": PathEditor,
        "result": ResultEditor,
        "crs": CrsEditor,
    }
    return editors.get(kind, TextEditor)(option)
