"""The share of a stock inside a polygon that is drawn or selected, from a saved density fit."""

from __future__ import annotations

import math

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.gui import QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent
from qgis.PyQt.QtWidgets import QMenu, QPushButton
from qgis.utils import iface

from ..maps import layers
from ..maps.layers import POLYGON
from ..maps.styles import ORANGE
from ..result import WHOLE, Result, ResultError
from ..widgets import tell

SHARES = "shares"
"""The table of a result that has been split."""


class _DrawTool(QgsMapTool):
    """Each click adds a corner, and a right click or a double click ends the polygon."""

    drawn = pyqtSignal(QgsGeometry)

    def __init__(self) -> None:
        super().__init__(iface.mapCanvas())
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._corners: list[QgsPointXY] = []
        self.band = QgsRubberBand(iface.mapCanvas(), POLYGON)
        self.band.setStrokeColor(QColor(ORANGE))
        self.band.setFillColor(QColor(255, 255, 255, 90))
        self.band.setWidth(2)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.band.setToGeometry(QgsGeometry.fromPolygonXY([[*self._corners, event.mapPoint()]]))

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
        else:
            self._finish()

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        self._finish()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._start_again()

    def deactivate(self) -> None:
        self._start_again()
        super().deactivate()

    def _start_again(self) -> None:
        self._corners = []
        self.band.reset(POLYGON)

    def _finish(self) -> None:
        if len(self._corners) >= 3:
            polygon = QgsGeometry.fromPolygonXY([self._corners])
            self._start_again()
            self.drawn.emit(polygon)


class ShareButton(QPushButton):
    wanted = pyqtSignal(object)
    """A layer of polygons that is not in the project, or the word for the 200-mile limit."""

    def __init__(self) -> None:
        super().__init__("Share of the stock")
        self.tool = _DrawTool()
        self.setToolTip("<p>The share of the biomass in a part of the area, with no refit.</p>")
        self.setMenu(QMenu(self))
        self.draw = self.menu().addAction("In a polygon that I draw", self._start_drawing)
        self.selected = self.menu().addAction("In the selected polygons", self._take_selection)
        self.limit = self.menu().addAction("Beyond 200 miles", lambda: self.wanted.emit("200nm"))
        self.tool.drawn.connect(self._take_drawing)

    def show_result(self, result: Result | None) -> None:
        self.setVisible(result is not None and result.analysis == "density")
        self.setEnabled(result is not None and not result.unfinished)
        iface.mapCanvas().unsetMapTool(self.tool)

    def _start_drawing(self) -> None:
        iface.mapCanvas().setMapTool(self.tool)
        tell("Click the polygon's corners, and right-click to end. Esc starts again.")

    def _take_drawing(self, polygon: QgsGeometry) -> None:
        # A side must stay where it was drawn, in whatever projection the fit has.
        shape, crs = polygon.densifyByCount(20), iface.mapCanvas().mapSettings().destinationCrs()
        iface.mapCanvas().unsetMapTool(self.tool)
        self.wanted.emit(layers.in_memory("Drawn polygon", crs, [(shape, [])]))

    def _take_selection(self) -> None:
        """The active layer counts first, as a selection in another may be long forgotten."""
        shown = [iface.activeLayer(), *layers.tree().checkedLayers()]
        for layer in [each for each in shown if isinstance(each, QgsVectorLayer)]:
            if layer.geometryType() == POLYGON and layer.selectedFeatureCount():
                request = QgsFeatureRequest().setFilterFids(layer.selectedFeatureIds())
                polygons = layer.materialize(request)
                layer.removeSelection()  # Its fill would hide the map, which will outline it.
                self.wanted.emit(polygons)
                return
        iface.actionSelect().trigger()
        tell("Click a layer of polygons, select some on the map, and choose this again.")


def share_in_words(result: Result, region: str, year: int | None) -> str:
    """Give the share in a year, or else in the last, if the result has been split."""
    series = next((each for each in result.series if each["table"] == SHARES), None)
    try:
        points = result.read(series).get(region, []) if series else []
    except ResultError as error:
        return str(error)
    known = [point for point in points if math.isfinite(point.value)]
    if not (series and known):
        return ""
    point = max(known, key=lambda each: (each.year == year, each.year))
    place = "" if region == WHOLE else f", {region}"
    text = f"{series['quantity']['label']}{place}, {point.year}: {point.value:.1%}"
    if math.isfinite(point.lower + point.upper):
        text += f" (95% interval {point.lower:.1%} to {point.upper:.1%})"
    return f"{text}; {point.flag}" if point.flag else text
