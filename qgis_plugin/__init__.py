"""The geofish plugin for QGIS. It imports only the standard library and qgis."""


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin()
