"""Naming the regions under a point of the map, and outlining one of them."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor
from qgis.utils import iface

from ..result import Result
from . import base, groups, layers
from .layers import POLYGON
from .parts import background
from .styles import ORANGE


def _outlines(result: Result) -> list[QgsVectorLayer]:
    found = (result.vector(each["name"]) for each in result.layers if each["role"] == "outlines")
    return [layer for layer in found if layer.isValid()]


def _names_at(layer: QgsVectorLayer, column: str, point: QgsPointXY) -> list[str]:
    place = QgsGeometry.fromPointXY(point)
    place.transform(layers.transform(iface.mapCanvas().mapSettings().destinationCrs(), layer.crs()))
    near = layer.getFeatures(QgsFeatureRequest(place.boundingBox()))
    return [item[column] for item in near if item.geometry().intersects(place)]


def regions_at(result: Result, point: QgsPointXY) -> list[str]:
    """Name the result's regions that hold a point, whether or not that part was surveyed."""
    found = (name for layer in _outlines(result) for name in _names_at(layer, "region", point))
    return list(dict.fromkeys(filter(None, found)))


def areas_at(point: QgsPointXY, shown: Result | None) -> tuple[list[str], bool]:
    """Name what holds a point, with its division before any stock area but after own polygons.

    Also tell whether any result covers it.
    """
    found = {result.folder: regions_at(result, point) for result in groups.results_in_project()}
    names, divisions = [], base.layer("divisions")
    if shown and shown.extent and any(part.role == "outlines" for part in background(shown)):
        names += found.get(shown.folder, [])
    if divisions is not None:
        names += _names_at(divisions, "division", point)
    return names + [name for each in found.values() for name in each], any(found.values())


class Highlight(QgsRubberBand):
    """An outline over the map. It is no layer, so it is neither saved nor printed."""

    def __init__(self) -> None:
        super().__init__(iface.mapCanvas(), POLYGON)
        self.setStrokeColor(QColor(ORANGE))
        self.setSecondaryStrokeColor(QColor("white"))
        self.setFillColor(QColor(0, 0, 0, 0))
        self.setWidth(3)

    def outline(self, result: Result | None, region: str = "") -> None:
        self.reset(POLYGON)
        named = QgsExpression.createFieldEqualityExpression("region", region)
        for layer in _outlines(result) if result else []:
            for feature in layer.getFeatures(named):
                self.setToGeometry(feature.geometry(), layer)
                return
