"""A print layout of one part of a result: one year, an atlas, or a page of small maps."""

from __future__ import annotations

import itertools
import math

from qgis.core import (
    QgsGeometry,
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProperty,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QColor

from ..captions import ISOBATHS_M, caption
from ..result import ResultError
from . import furniture, labels, legends, printed, saving, unclipped, years
from .design import FULL_SIZE_MM, Box, Design
from .labels import text_format
from .layers import PART, project, role_of, transform
from .parts import FILLS

GAP = 1.5
TITLE_POINTS, CAPTION_POINTS = 14, 7
_PAGE_YEAR = "[% @atlas_pagename %]"
_NOTES = {
    "catches": "Each circle is a tow.",
    "clear": "Dots mark where the 95% interval of the change leaves out no change.",
    "track": "The line joins each year's centre of gravity.",
    "limit": "The 200-mile limit is approximate.",
    "depth": f"Depth contours at {' and '.join(f'{m:,}' for m in ISOBATHS_M)} m: ETOPO5.",
    "land": "Coast: Natural Earth.",
}


def build(design: Design) -> QgsPrintLayout:
    """Add a layout to the project."""
    drawn = _layers(design)
    page = _Page(design, drawn, drawn)
    # The legends shape the map, so only now is it known whether the limit is in sight.
    named = [each for each in drawn if role_of(each) != "limit" or _crosses(each, page.frame)]
    layout = page.layout if len(named) == len(drawn) else _Page(design, drawn, named).layout
    if design.is_atlas:
        _make_atlas(layout.itemById("map"), design)
    when = design.year or ("small maps" if design.small else "atlas")
    name = f"{design.title}, {when}" if design.part.years else design.title
    layouts = project().layoutManager()
    names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
    layout.setName(next(each for each in names if layouts.layoutByName(each) is None))
    layouts.addLayout(layout)
    return layout


def _layers(design: Design) -> list[QgsMapLayer]:
    found, width = printed.layers(design.part, design.overlays), design.page.width
    if design.small:
        found = [layer for layer in found if role_of(layer) != "depth"]
        width = _panels(design, design.page)[1]
    if design.is_for_svg:
        found = list(map(unclipped.with_cut_patterns, found))
    if width >= FULL_SIZE_MM:
        return found
    roles = ("catches", "points") if design.part.role == "track" else ("catches", "points", "track")
    factor = max(width / FULL_SIZE_MM, 0.3)
    return [printed.shrunk(each, factor) if role_of(each) in roles else each for each in found]


def _crosses(lines: QgsMapLayer, frame: QgsLayoutItemMap) -> bool:
    view = QgsGeometry.fromRect(frame.extent()).densifyByCount(10)
    view.transform(transform(frame.crs(), lines.crs()))
    return any(feature.geometry().intersects(view) for feature in lines.getFeatures())


def _panels(design: Design, room: Box) -> tuple[int, float]:
    """Give the number of columns that makes small maps widest, and that width."""
    count = len(design.part.years)

    def width_in(columns: int) -> float:
        tallest = (room.height + GAP) / math.ceil(count / columns) - GAP
        return min((room.width + GAP) / columns - GAP, tallest / design.aspect)

    columns = max(range(1, count + 1), key=width_in)
    return columns, width_in(columns)


class _Page:
    """Lays out the layers that are `drawn`. Its legends and caption speak of those `named`."""

    frame: QgsLayoutItemMap
    """The map, or the last of several."""

    def __init__(self, design: Design, drawn: list[QgsMapLayer], named: list[QgsMapLayer]) -> None:
        self._design, self._drawn, self._named = design, drawn, named
        self._styles = printed.label_styles(drawn, design)
        self.layout, paper, below = QgsPrintLayout(project()), design.paper, design.has_legend_below
        self.layout.initializeDefaults()
        self.layout.renderContext().setDpi(paper.dpi)
        self._set_height(design.page.height)
        room = self._add_words()
        keys = legends.add(self.layout, design, named)
        boxes = legends.arranged(keys, room, below)
        depth = max(box.y + box.height for box in boxes)
        if below:
            room = room._replace(height=room.height - depth - legends.GAP)
        else:
            room = room._replace(width=room.width - max(b.x + b.width for b in boxes) - legends.GAP)
        if min(room.width, room.height) < 30:
            raise ResultError("The legends leave no room for the map. Choose a larger size.")
        used = self._add_small_maps(room) if design.small else self._add_large_map(room)
        x, y = (room.x, used.y + used.height + 2) if below else (used.x + used.width + 3, used.y)
        for key, box in zip(keys, boxes):
            key.setLinkedMap(self.frame)
            key.attemptMove(QgsLayoutPoint(x + box.x, y + box.y))
        if paper.is_figure:
            self._set_height(math.ceil(max(y + depth, used.y + used.height) + paper.margin))

    def _set_height(self, height: float) -> None:
        size = QgsLayoutSize(self._design.page.width, height)
        self.layout.pageCollection().page(0).setPageSize(size)

    def _add_words(self) -> Box:
        """Write the title and the caption, and give the room that is left between them."""
        design, layout = self._design, self.layout
        result, span, paper = design.part.result, design.part.years, design.paper
        left = top = paper.margin
        across, bottom = design.page.width - 2 * left, design.page.height - top
        title = result.flagged(design.title)
        when = f", {design.year or f'{span[0]}-{span[-1]}'}" if span else ""
        text = "\n".join([*caption(result.summary), self._how_to_read()])
        if paper.is_figure:
            layout.setCustomProperty(saving.CAPTION, f"{title}{when}.\n{text}")
        else:
            foot = furniture.text_height(text, CAPTION_POINTS, across)
            style, box = text_format(CAPTION_POINTS), (left, bottom - foot, across, foot)
            furniture.add_label(layout, "caption", furniture.literal(text), style, *box)
            bottom -= foot + 2
        # Even a figure must say that its fit failed.
        if not paper.is_figure or not result.converged:
            points = paper.points if paper.is_figure else TITLE_POINTS
            head = furniture.text_height(title + when, points, across, bold=True)
            style = text_format(points, True, colour=labels.INK if result.converged else "#b3261e")
            text = furniture.literal(title) + (f", {_PAGE_YEAR}" if design.is_atlas else when)
            furniture.add_label(layout, "title", text, style, left, top, across, head)
            top += head + 3
        return Box(left, top, across, bottom - top)

    def _how_to_read(self) -> str:
        notes, roles = [], set(map(role_of, self._named))
        if self._design.part.role in FILLS:
            notes.append("Blank sea has no data.")
        if self._design.labels == "interval" and not self._design.small:
            notes.append("Labels give the 95% interval.")
        notes += [note for role, note in _NOTES.items() if role in roles]
        return " ".join([*notes, "Division lines are not for legal use."])

    def _add_map(self, name: str, year: int | None, box: Box) -> None:
        frame = self.frame = furniture.place(self.layout, QgsLayoutItemMap(self.layout), name, *box)
        frame.setCrs(self._design.extent.crs())
        frame.zoomToExtent(self._design.extent)
        if self._design.is_for_svg:
            unclipped.cut_at_the_frame(frame)
        drawn = self._drawn
        if year is not None:
            frame.setIsTemporal(True)
            frame.setTemporalRange(years.inside(year))
            drawn = [
                layer
                for layer in drawn
                if not isinstance(layer, QgsRasterLayer)
                or layer.temporalProperties().isVisibleInTemporalRange(years.inside(year))
            ]
        frame.setLayers(drawn)
        frame.setKeepLayerSet(True)
        frame.setKeepLayerStyles(True)
        frame.setLayerStyleOverrides(self._styles)
        frame.setBackgroundColor(QColor("white"))
        frame.setFrameEnabled(True)

    def _add_large_map(self, room: Box) -> Box:
        """Give the part of the room that it takes."""
        design, paper, aspect = self._design, self._design.paper, self._design.aspect
        # The degrees are written to the left and below, and the last may stand out to the right.
        left, foot = 1.5 * paper.points, 0.65 * paper.points
        right = 0.5 * paper.points if design.has_legend_below else 0
        width, height = room.width - left - right, room.height - foot
        # More than this around the area would run past the coast that a result has.
        spare = 1.0 if paper.is_figure else 1.6
        width, height = min(width, 1.6 * height / aspect), min(height, spare * width * aspect)
        box = Box(room.x + left, room.y + 1, width, height - 1)
        self._add_map("map", design.year, box)
        if paper.is_figure and design.part.role == "regions":
            self.frame.setScale(1.15 * self.frame.scale())  # The labels at the edge need more room.
        if paper.is_figure and design.part.years:
            furniture.add_year(self.frame, str(design.year or _PAGE_YEAR), paper.points + 1)
        furniture.add_graticule(self.frame, max(paper.points - 1, 7))
        furniture.add_scale_bar(self.frame, max(paper.points - 1, 7))
        return box._replace(height=box.height + foot)

    def _add_small_maps(self, room: Box) -> Box:
        """Give the part of the room that they all take."""
        columns, width = _panels(self._design, room)
        height = width * self._design.aspect
        for place, year in enumerate(self._design.part.years):
            row, column = divmod(place, columns)
            box = Box(room.x + column * (width + GAP), room.y + row * (height + GAP), width, height)
            self._add_map(f"map {year}", year, box)
            furniture.add_year(
                self.frame, str(year), self._design.paper.points if width > 40 else 7
            )
        return Box(room.x, room.y, columns * (width + GAP) - GAP, box.y + height - room.y)


def _make_atlas(frame: QgsLayoutItemMap, design: Design) -> None:
    pages, atlas = design.part.result.vector("years", "Years"), frame.layout().atlas()
    pages.setCustomProperty(PART, "years")
    atlas.setCoverageLayer(project().addMapLayer(pages, False))
    atlas.setPageNameExpression('"year"')
    atlas.setFilterFeatures(True)
    atlas.setFilterExpression(f'"year" IN ({", ".join(map(str, design.part.years))})')
    atlas.setEnabled(True)
    frame.setIsTemporal(True)
    frame.setTemporalRange(years.inside(design.part.years[-1]))
    properties = QgsLayoutObject.DataDefinedProperty
    for name, day in ((properties.StartDateTime, "1, 2"), (properties.EndDateTime, "12, 31")):
        moment = f"make_datetime(to_int(@atlas_pagename), {day}, 0, 0, 0)"
        frame.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(moment))
