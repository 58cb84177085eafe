"""What surrounds a printed map: text, graticule and scale bar."""

from __future__ import annotations

import math
import textwrap
from typing import TypeVar

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtGui import QColor

from .labels import text_format
from .layers import DEGREES, transform
from .styles import round_below

Item = TypeVar("Item", bound=QgsLayoutItem)
MM_PER_POINT = 0.3528


def place(layout: QgsPrintLayout, item: Item, name: str, x: float, y: float, *size: float) -> Item:
    layout.addLayoutItem(item)
    item.setId(name)
    if size:
        item.attemptResize(QgsLayoutSize(*size))
    item.attemptMove(QgsLayoutPoint(x, y))
    return item


def literal(text: str) -> str:
    """Keep a label from evaluating [% %] or $CURRENT_DATE in what is only text."""
    return text.replace("[%", "[% char(91) %]%").replace("$CURRENT", "[% char(36) %]CURRENT")


def text_height(text: str, points: float, width: float, bold: bool = False) -> float:
    """Give the millimetres that a text needs, allowing for a wide font."""
    letters = max(int(width / (points * MM_PER_POINT * (0.66 if bold else 0.56))), 1)
    lines = sum(len(textwrap.wrap(line, letters)) or 1 for line in text.splitlines())
    return lines * 1.25 * points * MM_PER_POINT + 1


def add_label(
    layout: QgsPrintLayout, name: str, text: str, style: QgsTextFormat, *box: float
) -> QgsLayoutItemLabel:
    label = place(layout, QgsLayoutItemLabel(layout), name, *box)
    label.setText(text)
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(style)
    else:  # Before QGIS 3.24.
        label.setFont(style.toQFont())
        label.setFontColor(style.color())
    return label


def add_year(frame: QgsLayoutItemMap, text: str, points: float) -> None:
    """Write the year in the map's top left corner."""
    box = (frame.pos().x() + 0.5, frame.pos().y() + 0.5, 1.15 * points, 0.5 * points)
    label = add_label(frame.layout(), f"year {text}", text, text_format(points, bold=True), *box)
    label.setBackgroundEnabled(True)
    frame.addLabelBlockingItem(label)


def add_graticule(frame: QgsLayoutItemMap, points: float) -> None:
    latitude = transform(frame.crs(), DEGREES).transform(frame.extent().center()).y()
    third = _kilometres(frame) / 111 / 3
    north = round_below(third)
    grid, kinds = frame.grid(), QgsLayoutItemMapGrid
    grid.setCrs(DEGREES)
    grid.setIntervalY(north)
    grid.setIntervalX(round_below(third / max(math.cos(math.radians(latitude)), 0.1)))
    grid.setGridLineColor(QColor(102, 114, 124, 90))
    grid.setGridLineWidth(0.12)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationFormat(kinds.AnnotationFormat.DecimalWithSuffix)
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(north))))
    grid.setAnnotationTextFormat(text_format(points))
    shown, sides = kinds.DisplayMode, kinds.BorderSide
    for side, mode in (
        (sides.Left, shown.LatitudeOnly),
        (sides.Bottom, shown.LongitudeOnly),
        (sides.Right, shown.HideAll),
        (sides.Top, shown.HideAll),
    ):
        grid.setAnnotationDisplay(mode, side)
    grid.setEnabled(True)
    frame.updateBoundingRect()


def _kilometres(frame: QgsLayoutItemMap) -> float:
    unit = QgsUnitTypes.DistanceUnit.DistanceKilometers
    return frame.extent().width() * QgsUnitTypes.fromUnitToUnitFactor(frame.crs().mapUnits(), unit)


def add_scale_bar(frame: QgsLayoutItemMap, points: float) -> None:
    bar = place(frame.layout(), QgsLayoutItemScaleBar(frame.layout()), "scale bar", 0, 0)
    bar.setStyle("Single Box")
    bar.setLinkedMap(frame)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitsPerSegment(round_below(_kilometres(frame) / 7))
    bar.setHeight(0.15 * points)
    bar.setBoxContentSpace(0.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(text_format(points, halo=True))
    bar.attemptResize(bar.minimumSize())
    spare = frame.rect().size() - bar.rect().size()
    x, y = frame.pos().x() + spare.width(), frame.pos().y() + spare.height()
    bar.attemptMove(QgsLayoutPoint(x - 1, y - 1))
    frame.addLabelBlockingItem(bar)
