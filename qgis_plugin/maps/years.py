"""Stepping layers by year with the Temporal Controller."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsRasterLayer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.utils import iface

from .layers import project


def _moment(year: int, month: int, day: int) -> QDateTime:
    return QDateTime(QDate(year, month, day), QTime(0, 0), Qt.TimeSpec.UTC)


def inside(year: int) -> QgsDateTimeRange:
    """Stop a day short at each end, so that no time zone or shared endpoint shows two years."""
    return QgsDateTimeRange(_moment(year, 1, 2), _moment(year, 12, 31))


def fix_to_year(layer: QgsRasterLayer, year: int) -> None:
    properties = layer.temporalProperties()
    properties.setMode(Qgis.RasterTemporalMode.FixedTemporalRange)
    properties.setFixedTemporalRange(inside(year))
    properties.setIsActive(True)


def step_by_year(layer: QgsVectorLayer) -> None:
    properties = layer.temporalProperties()
    properties.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    properties.setStartExpression('make_datetime("year", 1, 2, 0, 0, 0)')
    properties.setEndExpression('make_datetime("year", 12, 31, 0, 0, 0)')
    properties.setIsActive(True)


def animate(years: list[int], opening: int | None) -> None:
    """Give the controller one frame for each calendar year, and go to `opening` or the last."""
    controller = iface.mapCanvas().temporalController()
    if not years or not isinstance(controller, QgsTemporalNavigationObject):
        return
    span = QgsDateTimeRange(_moment(years[0], 1, 1), _moment(years[-1], 12, 31))
    unit, settings = QgsUnitTypes.TemporalUnit.TemporalYears, project().timeSettings()
    mode = QgsTemporalNavigationObject.NavigationMode.Animated
    settings.setTemporalRange(span)
    settings.setTimeStep(1)
    settings.setTimeStepUnit(unit)
    controller.setTemporalExtents(span)
    controller.setFrameDuration(QgsInterval(1, unit))
    controller.setNavigationMode(mode)
    controller.setCurrentFrameNumber((opening or years[-1]) - years[0])
    # The controller's panel restores itself from these, and writes them only when clicked.
    for name, value in (
        ("NavigationMode", int(getattr(mode, "value", mode))),
        ("StartDateTime", span.begin().toString(Qt.DateFormat.ISODate)),
        ("EndDateTime", span.end().toString(Qt.DateFormat.ISODate)),
    ):
        project().writeEntry("TemporalControllerWidget", f"/{name}", value)


def shown() -> int | None:
    settings = iface.mapCanvas().mapSettings()
    start = settings.temporalRange().begin()
    return start.addDays(2).date().year() if settings.isTemporal() else None


def forget_hidden() -> None:
    """Drop the canvas's pictures of hidden layers. At a new year QGIS drops only those in sight."""
    shown = {layer.id() for layer in iface.mapCanvas().layers()}
    for name, layer in project().mapLayers().items():
        properties = layer.temporalProperties()
        if name not in shown and properties is not None and properties.isActive():
            layer.triggerRepaint(True)
