"""The geofish plugin for QGIS. It imports only the standard library and qgis."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
