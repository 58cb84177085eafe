"""A print layout of one quantity of a result: one year, an atlas, or a page of small maps."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateTransform,
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..captions import ISOBATHS_M, caption
from ..result import Result, ResultError
from . import furniture, labels, legends, printed, saving, unclipped, years
from .labels import text_format
from .papers import PAPERS, Box, Paper
from .parts import FILLS, PART, Quantity, parts_of
from .parts import quantities as coloured
from .printed import role_of

GAP = 1.5
TITLE_POINTS, CAPTION_POINTS = 14, 7
FULL_SIZE_MM = 170
"""On a map narrower than this, points are drawn smaller than on screen."""
LEAST_SPAN_M = 60_000
_NOTES = {
    "catches": "Each circle is a tow.",
    "clear": "Dots mark where the 95% interval of the change leaves out no change.",
    "track": "The line joins each year's centre of gravity.",
    "limit": "The 200-mile limit is approximate.",
    "depth": f"Depth contours at {' and '.join(f'{m:,}' for m in ISOBATHS_M)} m: ETOPO5.",
    "land": "Coast: Natural Earth.",
}


@dataclass(frozen=True)
class Design:
    """With no `year`, every year is drawn: on pages of its own, or with `small` all on one."""

    title: str
    extent: QgsReferencedRectangle
    year: int | None = None
    small: bool = False
    labels: str = "value"
    paper: Paper = PAPERS["A4"]
    portrait: bool | None = None
    """None turns the paper to suit the area."""
    overlays: Collection[str] = ()
    is_for_svg: bool = False

    @property
    def aspect(self) -> float:
        return self.extent.height() / self.extent.width()

    @property
    def has_legend_below(self) -> bool:
        if self.paper.is_figure:
            return self.small or self.paper.width < FULL_SIZE_MM
        return self.aspect > 1.15 if self.portrait is None else self.portrait

    @property
    def page(self) -> Box:
        is_upright = self.paper.is_figure or self.has_legend_below
        return Box(0, 0, *sorted(self.paper[:2], reverse=not is_upright))


def quantities(result: Result) -> list[Quantity]:
    """List what can be printed. A track is listed by its points, and not again by its line."""
    tracks = [part for part in parts_of(result) if part.role == "track"]
    return coloured(result) + [part for part in tracks if not part.part.endswith("_track")]


def around(result: Result, track: Quantity) -> QgsReferencedRectangle:
    """Give a close view of a track."""
    layer = QgsVectorLayer(result.source(track.part), "", "ogr")
    box = in_frame(result, QgsReferencedRectangle(layer.extent(), layer.crs()))
    box.grow(max(0.2 * box.width(), 0.2 * box.height(), (LEAST_SPAN_M - box.width()) / 2))
    return box


def in_frame(result: Result, extent: QgsReferencedRectangle) -> QgsReferencedRectangle:
    """Give an extent in the result's own projection, in which north is up and km are true."""
    assert result.extent is not None  # nosec B101
    crs = result.extent.crs()
    transform = QgsCoordinateTransform(extent.crs(), crs, QgsProject.instance())
    return QgsReferencedRectangle(transform.transformBoundingBox(extent), crs)


def build(result: Result, quantity: Quantity, design: Design) -> QgsPrintLayout:
    """Add a layout to the project."""
    project, paper, page = QgsProject.instance(), design.paper, design.page
    below = design.has_legend_below
    layers = _layers(result, quantity, design)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.renderContext().setDpi(paper.dpi)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page.width, page.height))

    room = _add_words(layout, result, quantity, design, layers)
    columns = (2 if page.width < FULL_SIZE_MM else 3) if below else 1
    keys = legends.add(layout, result, quantity, layers, paper.points, columns)
    boxes = legends.arranged(keys, room, below)
    depth = max(box.y + box.height for box in boxes)
    if below:
        room = room._replace(height=room.height - depth - legends.GAP)
    else:
        room = room._replace(width=room.width - max(b.x + b.width for b in boxes) - legends.GAP)
    if min(room.width, room.height) < 30:
        raise ResultError("The legends leave no room for the map. Choose a larger size.")
    draw = _small_maps if design.small else _large_map
    frame, used = draw(layout, result, quantity, design, layers, room)
    x, y = (room.x, used.y + used.height + 2) if below else (used.x + used.width + 3, used.y)
    for key, box in zip(keys, boxes):
        key.setLinkedMap(frame)
        key.attemptMove(QgsLayoutPoint(x + box.x, y + box.y))
    if paper.is_figure:
        bottom = max(y + depth, used.y + used.height) + paper.margin
        layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page.width, math.ceil(bottom)))
    when = design.year or ("small maps" if design.small else "atlas")
    layout.setName(_unused_name(f"{design.title}, {when}" if quantity.years else design.title))
    project.layoutManager().addLayout(layout)
    return layout


def _layers(result: Result, quantity: Quantity, design: Design) -> list[QgsMapLayer]:
    layers, width = printed.layers(result, quantity, design.overlays), design.page.width
    if design.small:
        layers = [layer for layer in layers if role_of(layer) != "depth"]
        width = _panels(len(quantity.years), design.aspect, design.page)[1]
    if design.is_for_svg:
        layers = list(map(unclipped.with_cut_patterns, layers))
    if width >= FULL_SIZE_MM:
        return layers
    roles = ("catches", "points") if quantity.role == "track" else ("catches", "points", "track")
    factor = max(width / FULL_SIZE_MM, 0.3)
    return [printed.shrunk(each, factor) if role_of(each) in roles else each for each in layers]


def _unused_name(wanted: str) -> str:
    name, count = wanted, 1
    while QgsProject.instance().layoutManager().layoutByName(name) is not None:
        count += 1
        name = f"{wanted} ({count})"
    return name


def _add_words(
    layout: QgsPrintLayout,
    result: Result,
    quantity: Quantity,
    design: Design,
    layers: list[QgsMapLayer],
) -> Box:
    """Write the title and the caption, and give the room that is left between them."""
    paper, page, margin = design.paper, design.page, design.paper.margin
    across, top, bottom = page.width - 2 * margin, margin, page.height - margin
    title, when = result.flagged(design.title), ""
    if quantity.years:
        when = f", {design.year or f'{quantity.years[0]}-{quantity.years[-1]}'}"
    text = "\n".join([*caption(result.summary), _how_to_read(quantity, design, layers)])
    if paper.is_figure:
        layout.setCustomProperty(saving.CAPTION, f"{title}{when}.\n{text}")
    else:
        foot = furniture.text_height(text, CAPTION_POINTS, across)
        style, box = text_format(CAPTION_POINTS), (margin, bottom - foot, across, foot)
        furniture.add_label(layout, "caption", furniture.literal(text), style, *box)
        bottom -= foot + 2
    # Even a figure must say that its fit failed.
    if not paper.is_figure or not result.converged:
        points = paper.points if paper.is_figure else TITLE_POINTS
        head = furniture.text_height(title + when, points, across, bold=True)
        if quantity.years and design.year is None and not design.small:
            when = ", [% @atlas_pagename %]"
        style = text_format(points, True, colour=labels.INK if result.converged else "#b3261e")
        text = furniture.literal(title) + when
        furniture.add_label(layout, "title", text, style, margin, top, across, head)
        top += head + 3
    return Box(margin, top, across, bottom - top)


def _how_to_read(quantity: Quantity, design: Design, layers: list[QgsMapLayer]) -> str:
    notes, roles = [], set(map(role_of, layers))
    if quantity.role in FILLS:
        notes.append("Blank sea has no data.")
    if design.labels == "interval" and not design.small:
        notes.append("Labels give the 95% interval.")
    notes += [note for role, note in _NOTES.items() if role in roles]
    return " ".join([*notes, "Division lines are not for legal use."])


def _add_map(
    layout: QgsPrintLayout,
    name: str,
    design: Design,
    year: int | None,
    layers: list[QgsMapLayer],
    overrides: dict[str, str],
    box: Box,
) -> QgsLayoutItemMap:
    frame = furniture.place(layout, QgsLayoutItemMap(layout), name, *box)
    frame.setCrs(design.extent.crs())
    frame.zoomToExtent(design.extent)
    if design.is_for_svg:
        unclipped.cut_at_the_frame(frame)
    if year is not None:
        frame.setIsTemporal(True)
        frame.setTemporalRange(years.inside(year))
        layers = [
            layer
            for layer in layers
            if not isinstance(layer, QgsRasterLayer)
            or layer.temporalProperties().isVisibleInTemporalRange(years.inside(year))
        ]
    frame.setLayers(layers)
    frame.setKeepLayerSet(True)
    frame.setKeepLayerStyles(True)
    frame.setLayerStyleOverrides(overrides)
    frame.setBackgroundColor(QColor("white"))
    frame.setFrameEnabled(True)
    return frame


def _large_map(
    layout: QgsPrintLayout,
    result: Result,
    quantity: Quantity,
    design: Design,
    layers: list[QgsMapLayer],
    room: Box,
) -> tuple[QgsLayoutItemMap, Box]:
    """Give the map, and the part of the room that it takes."""
    paper, aspect = design.paper, design.aspect
    # The degrees are written to the left and below, and the last may stand out to the right.
    left, foot = 1.5 * paper.points, 0.65 * paper.points
    right = 0.5 * paper.points if design.has_legend_below else 0
    width, height = room.width - left - right, room.height - foot
    # More than this around the area would run past the coast that a result has.
    spare = 1.0 if paper.is_figure else 1.6
    width, height = min(width, 1.6 * height / aspect), min(height, spare * width * aspect)
    box = Box(room.x + left, room.y + 1, width, height - 1)
    overrides = printed.label_styles(layers, quantity, design.labels, paper)
    frame = _add_map(layout, "map", design, design.year, layers, overrides, box)
    if paper.is_figure and quantity.role == "regions":
        frame.setScale(1.15 * frame.scale())  # The labels at the edge need more room.
    if design.year is None and quantity.years:
        _make_atlas(frame, result, quantity)
    if paper.is_figure and quantity.years:
        furniture.add_year(frame, str(design.year or "[% @atlas_pagename %]"), paper.points + 1)
    furniture.add_graticule(frame, max(paper.points - 1, 7))
    furniture.add_scale_bar(frame, max(paper.points - 1, 7))
    return frame, box._replace(height=box.height + foot)


def _panels(count: int, aspect: float, room: Box) -> tuple[int, float]:
    """Give the number of columns that makes small maps widest, and that width."""

    def width_in(columns: int) -> float:
        tallest = (room.height + GAP) / math.ceil(count / columns) - GAP
        return min((room.width + GAP) / columns - GAP, tallest / aspect)

    columns = max(range(1, count + 1), key=width_in)
    return columns, width_in(columns)


def _small_maps(
    layout: QgsPrintLayout,
    _: Result,
    quantity: Quantity,
    design: Design,
    layers: list[QgsMapLayer],
    room: Box,
) -> tuple[QgsLayoutItemMap, Box]:
    """Give the last map, and the part of the room that they all take."""
    columns, width = _panels(len(quantity.years), design.aspect, room)
    height = width * design.aspect
    overrides = printed.label_styles(layers, quantity, None, design.paper)
    for place, year in enumerate(quantity.years):
        row, column = divmod(place, columns)
        box = Box(room.x + column * (width + GAP), room.y + row * (height + GAP), width, height)
        frame = _add_map(layout, f"map {year}", design, year, layers, overrides, box)
        furniture.add_year(frame, str(year), design.paper.points if width > 40 else 7)
    return frame, Box(room.x, room.y, columns * (width + GAP) - GAP, box.y + height - room.y)


def _make_atlas(frame: QgsLayoutItemMap, result: Result, quantity: Quantity) -> None:
    pages = QgsVectorLayer(result.source("years"), "Years", "ogr")
    pages.setCustomProperty(PART, "years")
    QgsProject.instance().addMapLayer(pages, False)
    atlas = frame.layout().atlas()
    atlas.setCoverageLayer(pages)
    atlas.setPageNameExpression('"year"')
    atlas.setFilterFeatures(True)
    atlas.setFilterExpression(f'"year" IN ({", ".join(map(str, quantity.years))})')
    atlas.setEnabled(True)
    frame.setIsTemporal(True)
    frame.setTemporalRange(years.inside(quantity.years[-1]))
    properties = QgsLayoutObject.DataDefinedProperty
    for name, day in ((properties.StartDateTime, "1, 2"), (properties.EndDateTime, "12, 31")):
        moment = f"make_datetime(to_int(@atlas_pagename), {day}, 0, 0, 0)"
        frame.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(moment))
