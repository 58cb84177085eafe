"""The project's layers, and the properties by which the plugin knows its own."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..result import ResultError

PART = "geofish/part"
"""Holds a layer's name in results.gpkg, or its raster's file."""
QUANTITY = "geofish/quantity"
"""Holds the part which a layer or a group helps to show."""
ROLE = "geofish/role"
BASE = "geofish/base"
"""Marks the base map's group, and holds the role of each of its layers."""
ASIDE = "geofish/aside"
"""Marks a group that is no result, but is switched off when a result is shown."""
INDICATOR, PREVIEW = "geofish/indicator", "geofish/preview"
"""They mark temporary layers, and their groups."""
POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry
DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")


def project() -> QgsProject:
    return QgsProject.instance()


def tree() -> QgsLayerTree:
    return project().layerTreeRoot()


def listed_layers() -> list[QgsMapLayer]:
    """Give those in the layers panel, top first. A print may have others."""
    return [node.layer() for node in tree().findLayers() if node.layer()]


def transform(
    source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsCoordinateTransform:
    return QgsCoordinateTransform(source, target, project())


def role_of(layer: QgsMapLayer) -> str | None:
    """A layer of the user's own has none."""
    return layer.customProperty(ROLE) or layer.customProperty(BASE)


def folder_of(layer: QgsMapLayer) -> Path | None:
    # The source, unlike a stored path, follows a project that is moved with its results.
    return _home(layer.source().split("|")[0]) if layer.customProperty(PART) else None


@lru_cache(maxsize=1024)
def _home(file: str) -> Path:
    """Each year's layer is asked for its folder many times in one switch of results."""
    return Path(file).parent.resolve()


def opened(layer: QgsMapLayer) -> QgsMapLayer:
    if not layer.isValid():
        raise ResultError(f"QGIS cannot open {layer.source()}.")
    return layer


def add(
    group: QgsLayerTreeGroup,
    layer: QgsMapLayer,
    visible: bool = True,
    expanded: bool = False,
    place: int = -1,
) -> None:
    node = group.insertLayer(place, project().addMapLayer(opened(layer), False))
    node.setItemVisibilityChecked(visible)
    node.setExpanded(expanded)


def in_memory(
    name: str,
    crs: QgsCoordinateReferenceSystem,
    rows: list[tuple[QgsGeometry, list[object]]],
    fields: Iterable[str] = (),
) -> QgsVectorLayer:
    """Make a layer of shapes and their values. Each field is given as in "year:integer"."""
    kind = QgsWkbTypes.displayString(QgsWkbTypes.multiType(rows[0][0].wkbType()))
    address = f"{kind}?{'&'.join(f'field={field}' for field in fields)}"
    layer, features = QgsVectorLayer(address, name, "memory"), []
    layer.setCrs(crs)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    for shape, values in rows:
        features.append(QgsFeature(layer.fields()))
        shape.convertToMultiType()
        features[-1].setGeometry(shape)
        features[-1].setAttributes(values)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    return layer


def remove_marked(mark: str) -> None:
    marked = [name for name, each in project().mapLayers().items() if each.customProperty(mark)]
    if marked:
        project().removeMapLayers(marked)
    for group in tree().findGroups():
        if group.customProperty(mark):
            tree().removeChildNode(group)
