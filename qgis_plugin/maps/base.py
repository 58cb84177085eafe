"""The layers that are packed with the plugin: the one base map, and the sample data."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsRectangle, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ..catalogue import HOME
from . import layers, styles
from .layers import ASIDE, BASE, DEGREES, project, tree

_LAYERS = {
    "land": ("land.geojson", "Land"),
    "divisions": ("nafo_divisions.geojson", "NAFO divisions"),
    "depth": ("depth.geojson", "Depth contours"),
    "limit": ("limit.geojson", "200-mile limit (approximate)"),
}
_PACKED_COAST = QgsRectangle(-100, 25, -20, 84)
_PACKED_FILE = re.compile(rf"[/\\]{re.escape(HOME.name)}[/\\]data[/\\](\w+\.geojson)$")


def covers(extent: QgsReferencedRectangle) -> bool:
    """Tell whether the packed coast reaches this far. Elsewhere a result brings its own."""
    to_degrees = layers.transform(extent.crs(), DEGREES)
    return all(
        _PACKED_COAST.contains(to_degrees.transform(x, y))
        for x in (extent.xMinimum(), extent.xMaximum())
        for y in (extent.yMinimum(), extent.yMaximum())
    )


def _group() -> QgsLayerTreeGroup | None:
    return next((group for group in tree().findGroups() if group.customProperty(BASE)), None)


def layer(role: str) -> QgsVectorLayer | None:
    found = project().mapLayers().values()
    return next((each for each in found if each.customProperty(BASE) == role), None)


def load() -> None:
    """Add to the project whatever it lacks of the base map."""
    for place, (role, (file, title)) in enumerate(_LAYERS.items()):
        if layer(role) is not None:
            continue
        group = _group()
        if group is None:
            group = tree().insertGroup(0, "Base map")
            group.setCustomProperty(BASE, True)
        added = QgsVectorLayer(str(HOME / "data" / file), title, "ogr")
        added.setCustomProperty(BASE, role)
        added.setReadOnly(True)
        styles.style_vector(added, {"role": role})
        layers.add(group, added, role != "limit", place=min(place, len(group.children())))
        group.setExpanded(False)


def new_group(name: str) -> QgsLayerTreeGroup:
    """Add a group just under the base map, whose lines are drawn over every result."""
    above = _group()
    return tree().insertGroup(0 if above is None else tree().children().index(above) + 1, name)


def relocated(path: str) -> str:
    """Find the base map of a project that was saved on another computer."""
    found = _PACKED_FILE.search(path)
    return str(HOME / "data" / found[1]) if found and not Path(path).exists() else path


def load_divisions() -> QgsVectorLayer:
    load()
    node = tree().findLayer(layer("divisions"))
    if node is not None:
        node.setItemVisibilityCheckedParentRecursive(True)
    return layer("divisions")


def load_samples() -> QgsVectorLayer:
    """Add each sample table, as points if it has positions, and give the tows."""
    load()
    group, tows = new_group("Sample data (simulated)"), HOME / "sample_data/simulated_tows.csv"
    group.setCustomProperty(ASIDE, True)
    for path in sorted(tows.parent.glob("*.csv"), key=lambda path: path != tows):
        with path.open(encoding="utf-8") as file:
            located = {"lon", "lat"} <= set(file.readline().strip().split(","))
        geometry = "xField=lon&yField=lat&crs=EPSG:4326" if located else "geomType=none"
        address = f"{QUrl.fromLocalFile(str(path)).toString()}?type=csv&{geometry}"
        table = QgsVectorLayer(address, path.stem, "delimitedtext")
        if located:
            styles.style_vector(table, {"role": "points"})
        layers.add(group, table, visible=path == tows)
    return group.findLayers()[0].layer()
