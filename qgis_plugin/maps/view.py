"""Where the map looks, and in which projection."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle, QgsReferencedRectangle
from qgis.utils import iface

from .layers import DEGREES, project, transform


def _utm_zone(extent: QgsReferencedRectangle) -> QgsCoordinateReferenceSystem:
    centre = transform(extent.crs(), DEGREES).transform(extent.center())
    zone = int((centre.x() + 180) // 6) % 60 + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")


def box_in(extent: QgsReferencedRectangle, crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
    return transform(extent.crs(), crs).transformBoundingBox(extent)


def zoom_to(extent: QgsReferencedRectangle) -> None:
    """First give the project a projection if it has none of its own.

    A result's own projection mostly has no code, and QGIS would call it "Unknown".
    """
    # QGIS answers a project's first layers with a zoom and a CRS of its own. Let that go first.
    iface.layerTreeCanvasBridge().setCanvasLayers()
    crs, own = project().crs(), extent.crs()
    if not crs.isValid() or crs.isGeographic() or (crs == own and not crs.authid()):
        project().setCrs(own if own.authid() and not own.isGeographic() else _utm_zone(extent))
    iface.mapCanvas().setExtent(box_in(extent, project().crs()))
    iface.mapCanvas().refresh()


def is_in_view(extent: QgsReferencedRectangle) -> bool:
    """Tell whether the map is centred within an extent, and near enough to make it out."""
    view, box = iface.mapCanvas().extent(), box_in(extent, project().crs())
    share = max(box.width() / view.width(), box.height() / view.height())
    return box.contains(view.center()) and share > 0.5
