"""The editors of an input: a layer of the project, a file, or one or more earlier results."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsApplication,
    QgsIconUtils,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSignalBlocker, Qt
from qgis.PyQt.QtGui import QIcon, QShowEvent
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QListWidget,
    QListWidgetItem,
    QToolButton,
    QWidget,
)

from ..algorithms.parameters import READ_BY_THE_ENGINE
from ..catalogue import Option, icon
from ..maps.groups import results_in_project
from ..maps.layers import BASE, INDICATOR, PART, POLYGON, PREVIEW, listed_layers
from ..runs import results_home
from ..widgets import arrange, narrow
from .editors import Editor
from .lists import likely

_ENDINGS = (*READ_BY_THE_ENGINE, ".RData", ".gpkg", ".shp", ".geojson", ".fgb", ".geofish")
_FILES = f"Tables and layers ({' '.join(f'*{ending}' for ending in _ENDINGS)});;All files (*)"


class Source(NamedTuple):
    """`kind` is layer, file, result or word, and `address` a layer's id, a path or that word."""

    kind: str = ""
    address: str = ""


def _is_ours(layer: QgsVectorLayer) -> bool:
    return any(layer.customProperty(mark) for mark in (PART, BASE, INDICATOR))


class SourceEditor(Editor, QWidget):
    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self.source = Source()
        self._offered: list[tuple[Source, str]] = []
        self._browsed: list[Source] = []
        self.box, self.selected = narrow(QComboBox()), QCheckBox("Selected features only")
        self.browse = QToolButton(text="…", toolTip="Choose a file")
        self.browse_folder = QToolButton(toolTip="Choose a folder")
        self.browse_folder.setIcon(QgsApplication.getThemeIcon("/mIconFolder.svg"))
        arrange(self, [self.box, self.browse, self.browse_folder], [self.selected])
        self.browse_folder.setVisible(option.kind == "result" or bool(option.results))
        self.browse.clicked.connect(self._choose_file)
        self.browse_folder.clicked.connect(self._choose_folder)
        self.box.currentIndexChanged.connect(lambda index: self._take(self._offered[index][0]))
        self.selected.toggled.connect(self.changed)
        self.refresh()

    @property
    def layer(self) -> QgsVectorLayer | None:
        is_layer = self.source.kind == "layer"
        return QgsProject.instance().mapLayer(self.source.address) if is_layer else None

    def _layers(self) -> dict[Source, QgsVectorLayer]:
        if self.option.kind == "result" and not self.option.or_table:
            return {}
        layers = [each for each in listed_layers() if isinstance(each, QgsVectorLayer)]
        layers = [layer for layer in layers if not layer.customProperty(PREVIEW)]
        if self.option.kind == "polygons":
            layers = [layer for layer in layers if layer.geometryType() == POLYGON]
        # The layers of results and of the base map are seldom inputs, so they come last.
        return {Source("layer", layer.id()): layer for layer in sorted(layers, key=_is_ours)}

    def refresh(self, wanted: Source | None = None) -> None:
        """List the project again. The choice stays, unless it was a layer that has gone."""
        items = {Source(): (QIcon(), "")}
        items |= {Source("word", word): (QIcon(), text) for word, text in self.option.words.items()}
        for result in results_in_project() if self.option.results else []:
            if result.analysis in self.option.results and not result.unfinished:
                items[Source("result", str(result.folder))] = (icon("results"), result.name)
        for source, layer in self._layers().items():
            items[source] = (QgsIconUtils.iconForLayer(layer), layer.name())
        for source in [*self._browsed, self.source]:
            if source.kind != "layer":
                picture = QgsApplication.getThemeIcon("/mIconFile.svg")
                items.setdefault(source, (picture, Path(source.address).name))
        wanted = wanted or self.source
        wanted = wanted if wanted in items else Source()
        offered = [(source, label) for source, (_, label) in items.items()]
        with QSignalBlocker(self.box):
            # A dialog is refreshed when it gains the focus, perhaps by a click that opens the list.
            if offered != self._offered:
                self._offered = offered
                self.box.clear()
                for place, (source, item) in enumerate(items.items()):
                    self.box.addItem(*item)
                    if source.kind != "layer":
                        self.box.setItemData(place, source.address, Qt.ItemDataRole.ToolTipRole)
            self.box.setCurrentIndex(list(items).index(wanted))
        self._take(wanted)

    def _take(self, source: Source) -> None:
        is_other, self.source = source != self.source, source
        # A tick stays when the selection is lost, lest the run take every row unnoticed.
        with QSignalBlocker(self.selected):
            self.selected.setChecked(self.selected.isChecked() and not is_other)
        has_selection = self.layer is not None and self.layer.selectedFeatureCount() > 0
        self.selected.setVisible(has_selection or self.selected.isChecked())
        if is_other:
            self.changed.emit()

    def preselect(self, active: QgsMapLayer | None = None) -> None:
        """Pick the `active` layer if it suits, or else a result, or a layer with a likely name."""
        own = {source: each.name() for source, each in self._layers().items() if not _is_ours(each)}
        named = likely(own.values(), self.option.likely)
        matches = [source for name in named for source in own if own[source] == name]
        results = [source for source, _ in self._offered if source.kind == "result"]
        chosen = Source("layer", active.id()) if active is not None else None
        if chosen in (matches or (own if self.option.kind == "table" else [])):
            self.set(chosen)
        elif results or matches:
            self.set([*results, *matches][0])

    def _choose_file(self) -> None:
        near = str(Path(self.source.address).parent) if self.source.kind == "file" else ""
        path, _ = QFileDialog.getOpenFileName(self, self.option.label, near, _FILES)
        if path:
            self.set(path)

    def _choose_folder(self) -> None:
        title = "Choose the folder of a result or a survey"
        path = QFileDialog.getExistingDirectory(self, title, str(results_home()))
        if path:
            self.set(path)

    def set(self, value: QgsVectorLayer | Path | str | Source | None) -> None:
        if isinstance(value, QgsVectorLayer):
            value = Source("layer", value.id())
        elif isinstance(value, str) and value in self.option.words:
            value = Source("word", value)
        elif isinstance(value, (str, Path)):
            path = Path(value).parent if Path(value).name == "summary.json" else Path(value)
            value = Source("result" if (path / "summary.json").is_file() else "file", str(path))
        self._browsed.append(value or Source())
        self.refresh(self._browsed[-1])

    def saved(self) -> Source:
        return self.source

    def state(self) -> str:
        return self.source.kind

    def value(self) -> QgsProcessingFeatureSourceDefinition | str | None:
        if self.source.kind != "layer":
            return self.source.address or None
        return QgsProcessingFeatureSourceDefinition(self.source.address, self.selected.isChecked())

    def fingerprint(self) -> object:
        layer, shape = self.layer, None
        if layer is not None:
            shape = layer.subsetString(), layer.fields().names(), layer.featureCount()
        return self.source, shape, self.selected.isChecked()

    def fault(self) -> str:
        layer, (kind, address) = self.layer, self.source
        if layer is None:
            is_lost = kind in ("file", "result") and not Path(address).exists()
            return f"{address} does not exist" if is_lost else ""
        if not layer.isValid():
            return f"QGIS cannot open {layer.name()}"
        if self.selected.isChecked() and not layer.selectedFeatureCount():
            return f"no feature of {layer.name()} is selected"
        if layer.featureCount() == 0:
            return f"{layer.name()} has no features; check its filter"
        return ""


class ResultsEditor(Editor, QWidget):
    """Lists the project's results, ticked at first, and any other folders that are added."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._items: dict[str, QListWidgetItem] = {}
        self.list, self.browse = QListWidget(), QToolButton(text="…", toolTip="Add a result folder")
        self.list.setMaximumHeight(150)
        arrange(self, [self.list, self.browse])
        self.list.itemChanged.connect(self.changed)
        self.browse.clicked.connect(self._choose_folder)
        self._list_project()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list_project()

    def _tick(self, folder: str, ticked: bool, name: str = "") -> None:
        if folder not in self._items:
            self._items[folder] = QListWidgetItem(name or Path(folder).name, self.list)
        state = Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked
        self._items[folder].setCheckState(state)

    def _list_project(self) -> None:
        for result in results_in_project():
            suits = not self.option.results or result.analysis in self.option.results
            is_new = str(result.folder) not in self._items
            if suits and is_new and not (result.unfinished or result.is_profile):
                ticked = not (self.option.one_at_first and self.value())
                self._tick(str(result.folder), ticked, result.name)

    def start_from(self, folder: Path) -> None:
        if self.option.one_at_first:
            self.set(None)
        self._tick(str(folder), True)

    def _choose_folder(self) -> None:
        path = QFileDialog.getExistingDirectory(self, "Add a result", str(results_home()))
        if path:
            self._tick(str(Path(path).resolve()), True)

    def set(self, value: list[str] | str | None) -> None:
        """Tick these folders alone, given as a list or one to a line."""
        folders = value if isinstance(value, list) else str(value or "").splitlines()
        for folder in [*self._items, *folders]:
            self._tick(folder, folder in folders)

    def value(self) -> str | None:
        on = Qt.CheckState.Checked
        return "\n".join(f for f, item in self._items.items() if item.checkState() == on) or None
