"""The legends of a print: one of colours, one of the sizes of catches, and one of all else."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from qgis.core import (
    QgsLayoutItemLegend,
    QgsLayoutSize,
    QgsLayoutUtils,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRasterLayer,
    QgsVectorLayer,
)

from . import furniture
from .design import FULL_SIZE_MM, Box, Design
from .labels import text_format
from .layers import PART, role_of
from .styles import is_split

GAP = 3.0
LETTERS = 22
"""The most on a line, in a legend of one column."""
MOST_CLASSES = 12
"""A layer of the user's with more would crowd the map off the page, and is not listed."""


def add(
    layout: QgsPrintLayout, design: Design, layers: list[QgsMapLayer]
) -> list[QgsLayoutItemLegend]:
    """Add the legends at their full size, to be arranged."""
    part, points, columns = design.part, design.paper.points, 1
    if design.has_legend_below:
        columns = 2 if design.page.width < FULL_SIZE_MM else 3
    own = next(layer for layer in layers if layer.customProperty(PART) == part.name)
    marks = [layer for role in ("clear", "flags") for layer in layers if role_of(layer) == role]
    title = f"Ratio, {part.label}" if part.stem == "ratio" else part.label
    has_colours = bool(part.scale) and part.role != "catches"
    found = [_legend(layout, "legend", title, [own, *marks], points, columns if has_colours else 1)]
    if has_colours:
        _put_highest_first(found[0], own, len(part.scale["labels"]))
    others = [layer for layer in layers if layer is not own and isinstance(layer, QgsVectorLayer)]
    for layer in others:
        if role_of(layer) in ("catches", "points"):
            name = layer.name()
            found.append(_legend(layout, f"legend of {name}", name, [layer], points))
    listed = [layer for layer in others if _is_listed(layer)]
    if listed:
        found.append(_legend(layout, "legend of other layers", "", listed, points, min(columns, 2)))
    context = QgsLayoutUtils.createRenderContextForLayout(layout, None)
    for legend in found:
        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize(context)
        legend.attemptResize(QgsLayoutSize(size.width(), size.height()))
    return found


def _is_listed(layer: QgsVectorLayer) -> bool:
    if role_of(layer) == "track":
        return "year" in layer.fields().names()  # The points stand for their line too.
    if role_of(layer) is not None:
        return role_of(layer) == "limit" or is_split(layer.customProperty(PART) or "")
    renderer = layer.renderer()
    return renderer is not None and 0 < len(renderer.legendSymbolItems()) <= MOST_CLASSES


def _legend(
    layout: QgsPrintLayout,
    name: str,
    title: str,
    layers: list[QgsMapLayer],
    points: float,
    columns: int = 1,
) -> QgsLayoutItemLegend:
    legend = furniture.place(layout, QgsLayoutItemLegend(layout), name, 0, 0)
    legend.setAutoUpdateModel(False)
    legend.setTitle(_wrapped(title, columns))
    legend.setColumnCount(columns)
    legend.setSplitLayer(True)
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0.3)
    legend.setSymbolWidth(0.7 * points)
    legend.setSymbolHeight(0.42 * points)
    parts, sides = QgsLegendStyle.Style, QgsLegendStyle.Side
    for part in (parts.Title, parts.Subgroup, parts.SymbolLabel):
        style, lettering = legend.rstyle(part), text_format(points, bold=part == parts.Title)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(lettering)
        else:  # Before QGIS 3.30.
            style.setFont(lettering.toQFont())
            legend.setLineSpacing(0.05 * points)
    legend.rstyle(parts.Title).setMargin(sides.Bottom, 0.2 * points)
    legend.rstyle(parts.Symbol).setMargin(sides.Top, 0.12 * points)
    legend.rstyle(parts.SymbolLabel).setMargin(sides.Left, 0.2 * points)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        words = "clear change" if role_of(layer) == "clear" else _wrapped(layer.name())
        node.setCustomProperty("legend/title-label", furniture.literal(words))
        if role_of(layer) is not None:
            QgsLegendRenderer.setNodeLegendStyle(node, parts.Hidden)
        legend.model().refreshLayerLegend(node)
    return legend


def _wrapped(text: str, columns: int = 1) -> str:
    return "\n".join(textwrap.wrap(text, LETTERS * columns, break_on_hyphens=False))


def _put_highest_first(legend: QgsLayoutItemLegend, layer: QgsMapLayer, classes: int) -> None:
    node = legend.model().rootGroup().findLayer(layer)
    order = list(range(len(legend.model().layerOriginalLegendNodes(node))))
    if len(order) > 1:
        first = int(isinstance(layer, QgsRasterLayer))  # Its first entry only names its band.
        end = first + classes
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, order[first:end][::-1] + order[end:])
        legend.model().refreshLayerLegend(node)


def arranged(legends: Sequence[QgsLayoutItemLegend], room: Box, below: bool) -> list[Box]:
    """Set the legends in rows as wide as the room, or in columns as tall, from (0, 0)."""
    boxes, along, start, end = [], 0.0, 0.0, 0.0
    for legend in legends:
        width, height = legend.rect().width(), legend.rect().height()
        length, depth = (width, height) if below else (height, width)
        if along and along + length > (room.width if below else room.height):
            along, start = 0.0, end + GAP
        x, y = (along, start) if below else (start, along)
        boxes.append(Box(x, y, width, height))
        along, end = along + length + GAP, max(end, start + depth)
    return boxes
