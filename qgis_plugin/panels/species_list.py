"""The list of an atlas's species, with how each has changed."""

from __future__ import annotations

import math
from pathlib import Path

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem
from qgis.utils import iface

from ..catalogue import Entry
from ..maps.species import atlas_of
from ..result import Result
from ..widgets import paragraph

ALL = "All species"
_FOLDER = Qt.ItemDataRole.UserRole


class SpeciesList(QTreeWidget):
    """It has a `dock` of its own, since the results panel has no room for a long list."""

    chosen = pyqtSignal(object, object)
    """The atlas, and the folder of a species or its own."""

    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True)
        self.dock = QgsDockWidget("Species, and change in a decade", iface.mainWindow())
        self.dock.setObjectName("geofish_species")
        self.dock.setWidget(self)
        iface.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, self.dock)
        self.atlas: Result | None = None
        self._listed = ""
        """The checksum of the atlas in the list, which may be run again into the same folder."""
        self.setHeaderLabels(["Species", "Biomass", "Centre"])
        self.headerItem().setToolTip(1, "The trend in a decade. The page has its interval.")
        self.headerItem().setToolTip(2, "The move in a decade. The page has its interval.")
        self.setMinimumHeight(180)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.currentItemChanged.connect(self._choose)

    def show_result(self, result: Result | None) -> None:
        self.atlas = atlas_of(result) if result else None
        self.dock.setUserVisible(self.atlas is not None)
        if result is None or self.atlas is None:
            return
        self.setEnabled(not result.unfinished)
        with QSignalBlocker(self):
            if self._listed != self.atlas.checksum:
                self._fill(self.atlas)
            for item in map(self.topLevelItem, range(self.topLevelItemCount())):
                if (
                    item.data(0, _FOLDER)
                    and self.atlas.folder / item.data(0, _FOLDER) == result.folder
                ):
                    self.setCurrentItem(item)

    def _fill(self, atlas: Result) -> None:
        self._listed = atlas.checksum
        self.clear()
        whole = QTreeWidgetItem([ALL])
        whole.setData(0, _FOLDER, ".")
        self.addTopLevelItems([whole, *map(_item, atlas.summary["species"])])
        for column, name in enumerate(("trend_per_decade", "north_km_per_decade"), 1):
            has_trends = any(each[name] is not None for each in atlas.summary["species"])
            self.setColumnHidden(column, not has_trends)

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if self.atlas is not None and item is not None and item.data(0, _FOLDER):
            self.chosen.emit(self.atlas, self.atlas.folder / item.data(0, _FOLDER))

    def page(self, result: Result) -> Path | None:
        """Give a species' page, or for the whole atlas the chart of every species' trend."""
        if self.atlas is None:
            return None
        for species in self.atlas.summary["species"]:
            if species["folder"] and self.atlas.folder / species["folder"] == result.folder:
                return self.atlas.folder / species["page"]
        trends = self.atlas.folder / "figures/trends.png"
        return trends if trends.exists() else self.atlas.folder / "figures/community.png"


def _item(species: Entry) -> QTreeWidgetItem:
    trend, north = species["trend_per_decade"], species["north_km_per_decade"]
    item = QTreeWidgetItem([species["name"]])
    item.setData(0, _FOLDER, species["folder"])
    item.setToolTip(0, paragraph(species["failure"] or species["scientific_name"]))
    if not species["folder"]:
        item.setText(0, f"{species['name']} (no fit)")
        item.setDisabled(True)
    elif not species["converged"]:
        item.setText(0, f"{species['name']} (not converged)")
    else:
        if trend is not None:
            item.setText(1, f"{math.expm1(trend):+,.0%}".replace("-", "\N{MINUS SIGN}"))
        if north is not None:
            item.setText(2, f"{abs(north):.0f} km {'N' if north >= 0 else 'S'}")
    for column in (1, 2):
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item
