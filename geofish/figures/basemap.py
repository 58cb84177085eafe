"""The coast, region lines, depth contours and graticule under every map."""

from collections.abc import Iterable
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator
from shapely import Geometry

from geofish.core.arrays import Floats
from geofish.figures.captions import ISOBATHS_M
from geofish.figures.style import INK, fix_label, number
from geofish.geo.coast import GRAND_BANK, LIMIT_NAME, depth_m, land_within, limit_within, polygonal
from geofish.geo.projection import Bounds, Projection, wrap
from geofish.geo.regions import Regions

SEA, LAND, SHORE, CONTOUR, LIMIT = "#f4f8fb", "#ddd8cc", "#8a857a", "#9fb4c4", "#c2185b"
LETTER_INCHES, MOST_LABELS = 0.08, 40
HALO = [patheffects.withStroke(linewidth=2.6, foreground="white")]


def to_path(shape: Geometry) -> Path:
    polygons = shapely.get_parts(shapely.orient_polygons(polygonal(shape)))
    points, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    codes = np.full(len(points), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    return Path(points, codes)


def surveyed_part(region: Geometry, surveyed: Geometry | None) -> Geometry:
    """Cut a region to the survey area. One that the area misses stays whole, so as to be seen."""
    part = region if surveyed is None else polygonal(region & surveyed)
    return region if part.is_empty else part


def _line_path(lines: Iterable[Floats]) -> Path:
    return Path.make_compound_path(*map(Path, lines))


def _lines(shape: Geometry) -> list[Floats]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [shapely.get_coordinates(part) for part in parts if part.length]


def tiled(paths: Iterable[Path], shifts: Floats) -> Path:
    """Join paths into one, each moved by its row of `shifts`."""
    moved = zip(paths, shifts, strict=False)
    return Path.make_compound_path(*(Path(p.vertices + shift, p.codes) for p, shift in moved))


class NamedLine(NamedTuple):
    name: str
    shape: Geometry
    """In kilometres."""


class Basemap:
    """The background of one area, worked out once and drawn on any number of axes.

    Given the `surveyed` area, in kilometres, regions are filled and labelled only within it.
    A `split` is the line that shares are given for. Without one, the Grand Bank has the 200-mile
    limit.
    """

    def __init__(
        self,
        projection: Projection,
        around: Bounds,
        regions: Regions | None,
        margin: float = 0.06,
        aspect: float | None = None,
        surveyed: Geometry | None = None,
        split: NamedLine | None = None,
    ) -> None:
        self._split = split
        self.projection, self.regions, self._surveyed = projection, regions, surveyed
        low, high = np.array(around[:2]), np.array(around[2:])
        longest = max(np.max(high - low), 1.0)
        half = np.maximum(high - low, 0.45 * longest) / 2 + margin * longest
        if aspect is not None:
            half = np.maximum(half, [half[1] / aspect, half[0] * aspect])
        (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
        self.bounds = (west, south, east, north)
        self.aspect = (north - south) / (east - west)
        self._frame = shapely.box(*self.bounds)
        self._detail = longest / 1500
        self._land = land_within(projection, self._frame.buffer(longest / 50).bounds)

    @cached_property
    def _inner(self) -> Geometry:
        return self._frame.buffer(-45 * self._detail)

    @cached_property
    def _land_path(self) -> Path:
        return to_path(self._land.simplify(self._detail))

    @cached_property
    def _small_land_path(self) -> Path:
        """A small map is at most half as wide, and a page draws its coast many times."""
        return to_path((self._land & self._frame).simplify(2 * self._detail))

    @cached_property
    def shapes(self) -> dict[str, Geometry]:
        """Give each region's shape in kilometres, cut just outside the frame."""
        if self.regions is None:
            return {}
        cut = self.regions.in_km(self.projection) & self._frame.buffer(20 * self._detail)
        return dict(zip(self.regions.names, cut, strict=True))

    @cached_property
    def _filled(self) -> dict[str, Geometry]:
        parts = {name: surveyed_part(shape, self._surveyed) for name, shape in self.shapes.items()}
        return {name: part & self._frame for name, part in parts.items()}

    @cached_property
    def paths(self) -> dict[str, Path]:
        return {name: to_path(shape.simplify(self._detail)) for name, shape in self._filled.items()}

    @cached_property
    def _borders(self) -> Path:
        edges = shapely.union_all([polygonal(shape).boundary for shape in self.shapes.values()])
        at_sea = edges - self._land.simplify(self._detail).buffer(2 * self._detail, quad_segs=1)
        merged = at_sea if at_sea.is_empty else shapely.line_merge(at_sea)
        return _line_path(_lines(shapely.clip_by_rect(merged, *self.bounds)))

    @cached_property
    def _isobaths(self) -> list[Floats]:
        west, south, east, north = self.bounds
        # The depths are some 9 km apart.
        count = int(np.clip(max(east - west, north - south) / 3, 40, 200))
        x, y = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
        depths = depth_m(*self.projection.to_degrees(np.column_stack([x.ravel(), y.ravel()])))
        contours = contour_generator(x, y, np.ma.masked_invalid(depths.reshape(x.shape)))
        return [np.asarray(line) for depth in ISOBATHS_M for line in contours.lines(depth)]

    @cached_property
    def _limit(self) -> NamedLine:
        if self._split is not None:
            return NamedLine(self._split.name, self._split.shape & self._frame)
        if GRAND_BANK.intersects(shapely.box(*self.projection.degree_bounds(self.bounds))):
            return NamedLine(LIMIT_NAME, limit_within(self.projection, self.bounds))
        return NamedLine("", shapely.LineString())

    def draw(self, axes: Axes, small: bool = False) -> None:
        """Draw on axes of this map's aspect. Data go at zorder 2, under the land and lines."""
        self.draw_tiles(axes, np.zeros((1, 2)), small)
        if small:
            return
        contours = LineCollection(self._isobaths, colors=CONTOUR, linewidths=0.4, zorder=2.1)
        axes.add_collection(contours, autolim=False)
        self._graticule(axes)
        self._scale_bar(axes)

    def draw_tiles(self, axes: Axes, shifts: Floats, small: bool = True) -> None:
        """Fill the axes with a copy of the map for each shift, in kilometres."""
        west, south = self.bounds[:2] + shifts.min(axis=0)
        east, north = self.bounds[2:] + shifts.max(axis=0)
        axes.set(xlim=(west, east), ylim=(south, north), facecolor="none")
        axes.set_box_aspect((north - south) / (east - west))
        axes.xaxis.set_major_locator(NullLocator())
        axes.yaxis.set_major_locator(NullLocator())
        axes.spines[:].set_visible(False)

        def add(path: Path, **look: Any) -> None:
            axes.add_artist(PathPatch(tiled(repeat(path), shifts), **{"fc": "none", **look}))

        width, frame = 0.2 if small else 0.4, to_path(self._frame)
        add(frame, fc=SEA, lw=0, zorder=0)
        add(self._borders, ec=INK, lw=1.7 * width, joinstyle="round", zorder=3)
        land = self._small_land_path if small else self._land_path
        add(land, fc=LAND, ec=SHORE, lw=width, zorder=4)
        add(frame, ec=INK, lw=width + 0.2, zorder=9, clip_on=False)
        if self._limit.shape.length:
            edged = [patheffects.withStroke(linewidth=4.5 * width, foreground="white")]
            course = np.vstack([(*part, [np.nan] * 2) for part in _lines(self._limit.shape)])
            x, y = (shifts[:, None] + course).reshape(-1, 2).T
            [line] = axes.plot(x, y, c=LIMIT, lw=2.5 * width, dashes=(4, 2), zorder=6)
            line.set(path_effects=edged)
            # A line that only clips a corner cannot be seen, and so is not named.
            if not small and self._limit.shape.intersects(self._inner):
                name = self._limit.name
                key = Legend(axes, [line], [name], loc=(0.02, 0.1), fontsize=7, frameon=False)
                key.get_texts()[0].set(path_effects=HALO, parse_math=False)
                axes.add_artist(key).set_zorder(8)

    def label_regions(self, axes: Axes, notes: dict[str, str] | None = None) -> None:
        shapes = self._filled if notes else self.shapes
        if len(shapes) > MOST_LABELS:
            return
        for name, shape in shapes.items():
            parts = shapely.get_parts(polygonal(shape & self._inner))
            if len(parts):
                room = shapely.maximum_inscribed_circle(
                    max(parts, key=shapely.area), 5 * self._detail
                )
                text = f"{name}\n{notes[name]}" if notes and name in notes else name
                x, y = room.coords[0]
                axes.text(
                    x, y, text, ha="center", va="center", size=8 if len(self.shapes) < 25 else 6,
                    weight="bold", color=INK, path_effects=HALO, zorder=8, clip_on=True,
                )  # fmt: skip

    def _graticule(self, axes: Axes) -> None:
        west, south, east, north = self.projection.degree_bounds(self.bounds)
        left, bottom, right, top = self.bounds
        # Meridians converge, so those that meet the lower edge are the ones to label.
        lowest = self.projection.degree_bounds((left, bottom, right, bottom + self._detail))
        width = axes.bbox.width / axes.figure.dpi
        locator = MaxNLocator(int(np.clip(width * 1.5, 3, 7)), steps=[1, 2, 5, 10], min_n_ticks=3)
        across, along = np.linspace(west, east, 80), np.linspace(south, north, 80)
        lines = []
        for axis, edge, values, sides in (
            (
                axes.xaxis,
                [(left, bottom), (right, bottom)],
                locator.tick_values(lowest[0], lowest[2]),
                "WE",
            ),
            (axes.yaxis, [(left, bottom), (left, top)], locator.tick_values(south, north), "SN"),
        ):
            ticks, meridians = {}, sides == "WE"
            for value in (value for value in values if meridians or abs(value) < 90):
                course = np.broadcast_arrays(*((value, along) if meridians else (across, value)))
                lines.append(self.projection.to_km(*course))
                crossing = shapely.LineString(lines[-1]) & shapely.LineString(edge)
                for point in shapely.get_coordinates(crossing)[:1]:
                    degrees = float(wrap(value))
                    side = sides[degrees > 0] if abs(degrees) % 180 > 1e-9 else ""
                    ticks[point[0 if meridians else 1]] = f"{abs(round(degrees, 6)):g}°{side}"
            labels = list(ticks.values())
            if meridians and len(ticks) > 1:
                inches = np.abs(np.diff(list(ticks))).min() / (right - left) * width
                stride = int(np.ceil(max(map(len, labels)) * LETTER_INCHES / inches))
                labels = ["" if place % stride else label for place, label in enumerate(labels)]
            axis.set_major_locator(FixedLocator(list(ticks)))
            axis.set_major_formatter(FixedFormatter(labels))
        grid = LineCollection(lines, colors="#66727c", linewidths=0.3, alpha=0.35, zorder=5)
        axes.add_collection(grid, autolim=False)
        axes.tick_params(length=2, pad=2)
        fix_label(axes.xaxis, 15)
        fix_label(axes.yaxis, 34)

    def _scale_bar(self, axes: Axes) -> None:
        west, south, east, north = self.bounds
        rough = (east - west) / 5
        length = max(n for n in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(rough)) if n <= rough)
        x, y = west + 0.04 * (east - west), south + 0.04 * (north - south)
        axes.plot([x, x + length], [y, y], color=INK, lw=2, solid_capstyle="butt", zorder=8)
        axes.annotate(
            f"{number(length)} km", (x + length / 2, y), (0, 3), textcoords="offset points",
            ha="center", size=7, path_effects=HALO, zorder=8,
        )  # fmt: skip
