"""What the user asks of a print: its part of a result, its area and its paper."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from qgis.core import QgsReferencedRectangle

from .parts import Part

FULL_SIZE_MM = 170
"""On a map narrower than this, points are drawn smaller than on screen."""


class Box(NamedTuple):
    """A part of the page, in millimetres."""

    x: float
    y: float
    width: float
    height: float


class Paper(NamedTuple):
    """A figure has no title or caption on it, and its page is cut off below what it holds."""

    width: float
    height: float
    is_figure: bool = False
    margin: float = 10.0
    points: float = 9
    """The size of the lettering."""
    dpi: int = 200


_FIGURE = Paper(170, 225, is_figure=True, margin=1.0, points=7, dpi=600)
PAPERS = {
    "A4": Paper(210, 297),
    "Letter": Paper(215.9, 279.4),
    "A3": Paper(297, 420),
    "Tabloid": Paper(279.4, 431.8),
    "Journal figure, one column (85 mm)": _FIGURE._replace(width=85),
    "Journal figure, two columns (170 mm)": _FIGURE,
}


@dataclass(frozen=True)
class Design:
    """With no `year`, every year is drawn: on pages of its own, or with `small` all on one."""

    part: Part
    title: str
    extent: QgsReferencedRectangle
    year: int | None
    small: bool
    labels: str
    paper: Paper
    portrait: bool | None
    """None turns the paper to suit the area."""
    overlays: Collection[str]
    is_for_svg: bool

    @property
    def is_atlas(self) -> bool:
        return bool(self.part.years) and self.year is None and not self.small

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
