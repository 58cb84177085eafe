"""Temporary layers that show what an analysis is about to work on."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..catalogue import Entry
from . import base, layers, styles
from .layers import DEGREES, POLYGON, PREVIEW


def show(title: str, drawings: list[Entry]) -> QgsReferencedRectangle:
    """Add the layers on top, in place of any earlier preview, and give their extent."""
    layers.remove_marked(PREVIEW)
    base.load()
    group = layers.tree().insertGroup(0, f"Preview: {title}")
    group.setCustomProperty(PREVIEW, True)
    made = [_layer(drawing) for drawing in drawings if drawing["shapes"]]
    extent = QgsRectangle(made[0].extent())
    for layer in made:
        extent.combineExtentWith(layer.extent())
        layer.setCustomProperty(PREVIEW, True)
        layers.add(group, layer, expanded=True)
    extent.scale(1.1)
    return QgsReferencedRectangle(extent, DEGREES)


def _layer(drawing: Entry) -> QgsVectorLayer:
    shapes, labels = map(QgsGeometry.fromWkt, drawing["shapes"]), drawing["labels"]
    rows = [(shape, [labels[at] if labels else ""]) for at, shape in enumerate(shapes)]
    layer = layers.in_memory(drawing["title"], DEGREES, rows, ["label:string"])
    styles.style_vector(layer, {"role": "outlines" if labels else "points", "column": "label"})
    if layer.geometryType() == POLYGON:
        fill = {"color": "43,123,186,60", "outline_color": styles.INK, "outline_width": "0.2"}
        layer.renderer().setSymbol(QgsFillSymbol.createSimple(fill))
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        line = {"color": styles.ORANGE, "width": "0.2"}
        layer.renderer().setSymbol(QgsLineSymbol.createSimple(line))
    else:
        layer.renderer().symbol().setSize(0.9)
    return layer
