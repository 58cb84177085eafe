"""The widget for an input: a layer of the project, an earlier result, or a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsIconUtils,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFileDialog, QToolButton, QWidget

from ..algorithms.parameters import READ_BY_THE_ENGINE
from ..catalogue import Declared, icon
from ..maps.base import BASE
from ..maps.groups import PART, results_in_project
from ..maps.indicator import INDICATOR
from ..maps.preview import PREVIEW
from ..runs import results_home
from .editors import arrange, narrow
from .lists import likely

_ENDINGS = (*READ_BY_THE_ENGINE, ".RData", ".gpkg", ".shp", ".geojson", ".fgb", ".geofish")
_FILES = f"Tables and layers ({' '.join(f'*{ending}' for ending in _ENDINGS)});;All files (*)"


class Source(NamedTuple):
    """`kind` is layer, file, result or word, and `address` a layer's id, a path or that word."""

    kind: str = ""
    address: str = ""


def _is_ours(layer: QgsVectorLayer) -> bool:
    return any(layer.customProperty(mark) for mark in (PART, BASE, INDICATOR))


class SourceEditor(QWidget):
    changed = pyqtSignal()

    def __init__(self, option: Declared, polygons: bool = False) -> None:
        super().__init__()
        self._option, self._polygons = option, polygons
        self._takes_layers = polygons or option["kind"] == "table" or option["or_table"]
        self.source, self._offered = Source(), [Source()]
        self._browsed: list[Source] = []
        self.box, self.selected = narrow(QComboBox()), QCheckBox("Selected features only")
        self.browse = QToolButton(text="…", toolTip="Choose a file")
        self.browse_folder = QToolButton(toolTip="Choose a folder")
        self.browse_folder.setIcon(QgsApplication.getThemeIcon("/mIconFolder.svg"))
        arrange(self, [self.box, self.browse, self.browse_folder], [self.selected])
        self.browse_folder.setVisible(option["kind"] == "result" or bool(option["results"]))
        self.browse.clicked.connect(self._choose_file)
        self.browse_folder.clicked.connect(self._choose_folder)
        self.box.currentIndexChanged.connect(lambda index: self._take(self._offered[index]))
        self.selected.toggled.connect(self.changed)
        self.refresh()

    @property
    def layer(self) -> QgsVectorLayer | None:
        is_layer = self.source.kind == "layer"
        return QgsProject.instance().mapLayer(self.source.address) if is_layer else None

    def _layers(self) -> list[QgsVectorLayer]:
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        layers = [node.layer() for node in nodes if isinstance(node.layer(), QgsVectorLayer)]
        layers = [layer for layer in layers if not layer.customProperty(PREVIEW)]
        if self._polygons:
            polygon = QgsWkbTypes.GeometryType.PolygonGeometry
            layers = [layer for layer in layers if layer.geometryType() == polygon]
        # The layers of results and of the base map are seldom inputs, so they come last.
        return sorted(layers, key=_is_ours)

    def refresh(self) -> None:
        """List the project again. The choice stays, unless it was a layer that has gone."""
        items = {Source(): (None, "")}
        if self._option["kind"] == "table":
            items |= {Source("word", w): (None, text) for w, text in self._option["words"].items()}
        for result in results_in_project():
            if result.analysis in self._option["results"] and not result.unfinished:
                items[Source("result", str(result.folder))] = (icon("results"), result.name)
        for layer in self._layers() if self._takes_layers else []:
            items[Source("layer", layer.id())] = (QgsIconUtils.iconForLayer(layer), layer.name())
        for source in [*self._browsed, self.source]:
            if source.kind != "layer":
                picture = QgsApplication.getThemeIcon("/mIconFile.svg")
                items.setdefault(source, (picture, Path(source.address).name))
        kept = self.source if self.source in items else Source()
        labels = [label for _, label in items.values()]
        listed = [self.box.itemText(place) for place in range(self.box.count())]
        # A dialog is refreshed when it gains the focus, perhaps by the click that opens this list.
        if (list(items), labels) != (self._offered, listed):
            self._fill(items, kept)
        self._take(kept)

    def _fill(self, items: dict[Source, tuple[Any, str]], kept: Source) -> None:
        self._offered = list(items)
        self.box.blockSignals(True)
        self.box.clear()
        for place, (source, (picture, label)) in enumerate(items.items()):
            self.box.addItem(*([picture, label] if picture else [label]))
            if source.kind != "layer":
                self.box.setItemData(place, source.address, Qt.ItemDataRole.ToolTipRole)
        self.box.setCurrentIndex(self._offered.index(kept))
        self.box.blockSignals(False)

    def _take(self, source: Source) -> None:
        other, self.source = source != self.source, source
        layer = self.layer
        # A tick stays when the selection is lost, lest the run take every row unnoticed.
        self.selected.blockSignals(True)
        self.selected.setChecked(self.selected.isChecked() and not other)
        self.selected.blockSignals(False)
        selection = layer is not None and layer.selectedFeatureCount() > 0
        self.selected.setVisible(selection or self.selected.isChecked())
        if other:
            self.changed.emit()

    def preselect(self, active: Any = None) -> None:
        """Pick the `active` layer if it suits, or else a result, or a layer with a likely name."""
        offered = [Source("layer", layer.id()) for layer in self._layers()]
        fresh = {
            source: layer.name()
            for source, layer in zip(offered, self._layers())
            if source in self._offered and not _is_ours(layer)
        }
        named = likely(fresh.values(), self._option["likely"])
        matches = [source for name in named for source in fresh if fresh[source] == name]
        results = [source for source in self._offered if source.kind == "result"]
        chosen = Source("layer", active.id()) if active is not None else None
        usable = matches or (fresh if self._option["kind"] == "table" else [])
        if chosen in usable:
            self.set(chosen)
        elif results or matches:
            self.set([*results, *matches][0])

    def _choose_file(self) -> None:
        near = str(Path(self.source.address).parent) if self.source.kind == "file" else ""
        if path := QFileDialog.getOpenFileName(self, self._option["label"], near, _FILES)[0]:
            self.set(path)

    def _choose_folder(self) -> None:
        title = "Choose the folder of a result or a survey"
        if path := QFileDialog.getExistingDirectory(self, title, str(results_home())):
            self.set(path)

    def set(self, value: Any) -> None:
        """Take a layer, a path, what `saved` gave, or None."""
        if isinstance(value, QgsVectorLayer):
            value = Source("layer", value.id())
        elif isinstance(value, str) and value in self._option["words"]:
            value = Source("word", value)
        elif isinstance(value, (str, Path)):
            path = Path(value).parent if Path(value).name == "summary.json" else Path(value)
            value = Source("result" if (path / "summary.json").is_file() else "file", str(path))
        source = value or Source()
        if source not in self._browsed:
            self._browsed.append(source)
        self.refresh()
        self.box.setCurrentIndex(self._offered.index(source) if source in self._offered else 0)

    def saved(self) -> Source:
        return self.source

    def value(self) -> Any:
        if self.source.kind != "layer":
            return self.source.address or None
        return QgsProcessingFeatureSourceDefinition(self.source.address, self.selected.isChecked())

    def fault(self) -> str:
        layer = self.layer
        if layer is None:
            is_lost = (
                self.source.kind in ("file", "result") and not Path(self.source.address).exists()
            )
            return f"{self.source.address} does not exist" if is_lost else ""
        if not layer.isValid():
            return f"QGIS cannot open {layer.name()}"
        if self.selected.isChecked() and not layer.selectedFeatureCount():
            return f"no feature of {layer.name()} is selected"
        if layer.featureCount() == 0:
            return f"{layer.name()} has no features; check its filter"
        return ""
