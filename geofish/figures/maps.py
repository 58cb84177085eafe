"""Maps of rasters, regions, tracks and meshes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.quantity import Quantity
from geofish.figures.basemap import HALO, Basemap
from geofish.figures.contents import Scale
from geofish.figures.hatching import Paths, hatch, hatch_legend, mark, marker_legend
from geofish.figures.palettes import NO_DATA, NO_DATA_COLOUR
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PAGE_WIDTH,
    colour_map,
    fix_label,
    number,
)
from geofish.geo.mesh import Mesh
from geofish.geo.raster import Lattice

LARGEST_MAP_HEIGHT = 5.6
MOST_PANELS = 72


def _colours(scale: Scale) -> ScalarMappable:
    norm = LogNorm if scale.quantity.log else Normalize
    span = (0, 2) if scale.status else (scale.low, scale.high)
    return ScalarMappable(norm(*span), colour_map(scale.quantity.palette))


def _paint(scale: Scale, values: ArrayLike) -> Floats:
    """Give colours, with what is beyond the scale at its ends and what is missing transparent."""
    return _colours(scale).to_rgba(np.ma.masked_invalid(np.clip(values, scale.low, scale.high)))


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes by their place in inches, which is far quicker than automatic layout."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def colour_bar(axes: Axes, scale: Scale, open_ended: bool, whole: bool = False) -> None:
    bar = axes.figure.colorbar(
        _colours(scale),
        cax=axes,
        orientation="horizontal",
        extend="both" if open_ended else "neither",
        format=FuncFormatter(lambda value, _: f"{value:.0f}" if whole else number(value)),
    )
    span = scale.high / scale.low if scale.quantity.log else 0
    steps = (1,) if span > 200 else (1, 3) if span > 40 else (1, 2, 5)
    bar.locator = LogLocator(subs=steps) if span > 6 else MaxNLocator(4, integer=whole)
    if scale.status:
        bar.set_ticks(scale.status.middles, labels=scale.status.words)
    axes.xaxis.set_minor_locator(NullLocator())
    bar.set_label(scale.label)
    fix_label(axes.xaxis, 18)
    axes.yaxis.set_visible(False)


def _large_maps(
    sheet: Sheet,
    basemaps: Sequence[Basemap],
    titles: Sequence[str],
    scales: Sequence[Scale | None],
    open_ended: bool = True,
    whole: bool = False,
) -> list[Axes]:
    """Lay out full maps, each over the colour bar of its scale if it has one."""
    basemap = basemaps[0]
    columns = len(titles) if basemap.aspect > 0.62 else 1
    rows = len(titles) // columns
    width = min(PAGE_WIDTH / columns - 0.7, LARGEST_MAP_HEIGHT / basemap.aspect)
    foot = 0.9 if any(scales) else 0.35
    across, up = width + 0.7, width * basemap.aspect + foot + 0.3
    sheet.start(up * rows, across * columns, captioned=True)
    panels = []
    for place, (title, scale) in enumerate(zip(titles, scales, strict=True)):
        left = across * (place % columns) + 0.5
        bottom = up * (rows - 1 - place // columns)
        axes = sheet.axes(left, bottom + foot, width, width * basemap.aspect)
        basemaps[place].draw(axes)
        axes.set_title(title, loc="left", y=1.0, size=min(9, 125 * width / max(len(title), 1)))
        if scale is not None:
            bar = min(0.9 * width, 3.6)
            key = sheet.axes(left + (width - bar) / 2, bottom + 0.45, bar, 0.11)
            colour_bar(key, scale, open_ended, whole)
        panels.append(axes)
    return panels


def _small_maps(
    sheet: Sheet, basemap: Basemap, years: Sequence[object], scale: Scale | None, open_ended: bool
) -> list[Axes]:
    columns = int(np.clip(np.ceil(np.sqrt(len(years) * basemap.aspect * 0.95)), 2, 9))
    rows, gap = -(-len(years) // columns), 0.05
    width = (PAGE_WIDTH - gap) / columns - gap
    height = width * basemap.aspect
    sheet.start(rows * (height + gap) + 0.7, captioned=True)
    panels = []
    for place, year in enumerate(years):
        row, column = divmod(place, columns)
        bottom = 0.7 + (rows - 1 - row) * (height + gap)
        axes = sheet.axes(gap + column * (width + gap), bottom, width, height)
        basemap.draw(axes, small=True)
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)
        label = axes.text(0.04, 0.96, str(year), transform=axes.transAxes, va="top", size=7.5)
        label.set(path_effects=HALO, zorder=8)
        panels.append(axes)
    if scale is not None:
        key = sheet.axes(PAGE_WIDTH / 2 - 1.8, 0.45, 3.6, 0.11)
        colour_bar(key, scale, open_ended)
    return panels


def _page_legend(sheet: Sheet, flags: list[str], no_data: bool) -> None:
    """Put the legend beside the colour bar, under the last row of small maps."""
    hatch_legend(sheet, flags, no_data, at=(PAGE_WIDTH, 0.7), loc="upper right", borderaxespad=0.1)


def panel_years(years: Sequence[int]) -> list[int]:
    """Thin a series too long for one page, keeping its last year."""
    step = math.ceil(len(years) / MOST_PANELS) or 1
    return list(years)[(len(years) - 1) % step :: step]


def show_cells(axes: Axes, lattice: Lattice, values: Floats, scale: Scale) -> None:
    west, south, east, north = lattice.bounds
    pixels = (255 * _paint(scale, lattice.image(values))).astype(np.uint8)
    limits = axes.axis()
    axes.imshow(
        pixels, extent=(west, east, south, north), aspect="auto", interpolation="nearest", zorder=2
    )
    axes.axis(limits)


def hatch_cells(axes: Axes, outlines: Paths, small: bool = False) -> list[str]:
    return hatch(axes, outlines, pd.Series(list(outlines), list(outlines)), small)


@drawing
def cell_maps(
    sheet: Sheet,
    basemap: Basemap,
    lattice: Lattice,
    layers: Sequence[tuple[str, Floats, Scale]],
    points: Floats | None,
    flagged: Paths,
) -> None:
    """Draw a full map for each title, set of cell values and scale, with `points` on the last.

    `flagged` has the outline of the cells with each flag, which are hatched on the first.
    """
    titles, _, scales = zip(*layers, strict=True)
    panels = _large_maps(sheet, [basemap] * len(layers), titles, scales)
    for axes, (_, values, scale) in zip(panels, layers, strict=True):
        show_cells(axes, lattice, values, scale)
        basemap.label_regions(axes)
    hatch_legend(panels[0], hatch_cells(panels[0], flagged))
    if points is not None:
        panels[-1].scatter(points[:, 0], points[:, 1], s=3, c="white", ec=INK, lw=0.25, zorder=6)


def stipple(axes: Axes, path: Path, small: bool = False) -> None:
    """Outline and dot the cells where a change is clear."""
    halo, dots = (0.35, "....") if small else (0.7, "...")
    for colour, width, edge in (("white", halo, 0), (INK, 0.01, 0.3)):  # It shows on any colour.
        patch = PathPatch(path, fc="none", ec=colour, lw=edge, hatch=dots, zorder=2.25)
        patch.set_hatch_linewidth(width)
        axes.add_artist(patch)


@drawing
def change_map(
    sheet: Sheet,
    basemap: Basemap,
    lattice: Lattice,
    values: Floats,
    scale: Scale,
    clear: Path,
    flagged: Paths,
) -> None:
    [axes] = _large_maps(sheet, [basemap], [scale.title], [scale])
    show_cells(axes, lattice, values, scale)
    stipple(axes, clear)
    basemap.label_regions(axes)
    hatch_legend(axes, hatch_cells(axes, flagged))


@drawing
def cell_maps_by_year(
    sheet: Sheet,
    basemap: Basemap,
    lattice: Lattice,
    values: Mapping[int, Floats],
    scale: Scale,
    flagged: Mapping[int, Paths],
) -> None:
    panels = _small_maps(sheet, basemap, list(values), scale, open_ended=True)
    shown = []
    for axes, (year, cells) in zip(panels, values.items(), strict=True):
        show_cells(axes, lattice, cells, scale)
        shown += hatch_cells(axes, flagged[year], small=True)
    _page_legend(sheet, shown, no_data=False)


def _fill(axes: Axes, paths: Paths, values: pd.Series, scale: Scale) -> bool:
    """Colour the shapes, in grey where the value is missing, and tell whether any is."""
    values = values[values.index.isin(paths)]
    colours = _paint(scale, values.to_numpy(float))
    colours[values.isna()] = to_rgba(NO_DATA_COLOUR)
    shapes = [paths[name] for name in values.index]
    fills = PathCollection(shapes, facecolors=colours, edgecolors="face", linewidths=0.2, zorder=2)
    axes.add_collection(fills, autolim=False)
    return bool(values.isna().any())


def _in_words(value: float, scale: Scale) -> str:
    if np.isnan(value):
        return NO_DATA
    if scale.status and len(scale.status.words) > 2:  # Its values only number the classes.
        return scale.status.words[np.digitize(value, scale.status.breaks)]
    text = f"{number(value)} {scale.quantity.unit}".strip()
    return f"{text}\n{scale.status.words[int(value >= 1)]}" if scale.status else text


@drawing
def region_map(
    sheet: Sheet,
    basemap: Basemap,
    values: pd.Series,
    scale: Scale,
    title: str,
    flagged: pd.Series | None = None,
    details: Mapping[str, str] | None = None,
) -> None:
    """Colour and label each region by its value. `details` has a further line for some labels."""
    [axes] = _large_maps(sheet, [basemap], [title], [scale], open_ended=scale.quantity.log)
    gaps = _fill(axes, basemap.paths, values, scale)
    hatch_legend(axes, [] if flagged is None else hatch(axes, basemap.paths, flagged), gaps)
    notes = {}
    for name, value in values.items():
        flag = flags.WORDING.get("" if flagged is None else flagged.get(name, ""))
        lines = [_in_words(value, scale), (details or {}).get(str(name)), flag and f"({flag})"]
        notes[str(name)] = "\n".join(filter(None, lines))
    basemap.label_regions(axes, notes)


@drawing
def shape_map(
    sheet: Sheet,
    basemap: Basemap,
    paths: Paths,
    values: pd.Series,
    scale: Scale,
    title: str,
    flags: pd.Series | None = None,
) -> None:
    """Colour shapes other than the regions, such as the cells of knots."""
    [axes] = _large_maps(sheet, [basemap], [title], [scale])
    gaps = _fill(axes, paths, values, scale)
    hatch_legend(axes, [] if flags is None else hatch(axes, paths, flags), gaps)
    axes.add_collection(
        PathCollection(list(paths.values()), fc="none", ec="white", lw=0.4, zorder=2.2),
        autolim=False,
    )
    basemap.label_regions(axes)


@drawing
def shape_maps_by_year(
    sheet: Sheet,
    basemap: Basemap,
    values: pd.DataFrame,
    scale: Scale,
    paths: Paths | None = None,
    flags: pd.DataFrame | None = None,
) -> None:
    """Draw a small map for each year of a table with a column for each region, or each path."""
    values = values.loc[panel_years(values.index)]
    panels = _small_maps(
        sheet, basemap, list(values.index), scale, open_ended=scale.quantity.log or bool(paths)
    )
    shown, gaps = [], False
    for axes, (year, row) in zip(panels, values.iterrows(), strict=True):
        gaps |= _fill(axes, paths or basemap.paths, row, scale)
        if flags is not None:
            shown += hatch(axes, paths or basemap.paths, flags.loc[year], small=True)
    _page_legend(sheet, shown, gaps)


@drawing
def track_map(
    sheet: Sheet,
    basemap: Basemap,
    years: Integers,
    points: Floats,
    errors: Floats,
    title: str,
    flags: ArrayLike,
) -> None:
    """Draw a track on the whole area, and close up with bars of one standard error."""
    reach = np.nan_to_num(errors)
    close = Basemap(
        basemap.projection,
        (*(points - reach).min(axis=0), *(points + reach).max(axis=0)),
        basemap.regions,
        aspect=basemap.aspect,
    )
    scale = Scale.of(Quantity("year", "Year"), years)
    [wide, near] = _large_maps(
        sheet, [basemap, close], [title, "Close up"], [scale, None], open_ended=False, whole=True
    )
    basemap.label_regions(wide)
    west, _, east, _ = close.bounds
    wide.plot(*shapely.box(*close.bounds).exterior.xy, c=ORANGE, lw=0.8, zorder=6)
    bars = [
        [point - step, point + step]
        for point, error in zip(points, reach, strict=True)
        for step in np.diag(error)
    ]
    near.add_collection(
        LineCollection(bars, colors=GREY, linewidths=0.4, alpha=0.6, zorder=5), autolim=False
    )
    x, y = points.T
    for axes, size in ((wide, 6), (near, 22)):
        axes.plot(x, y, c=INK, lw=0.5, zorder=6)
        axes.scatter(x, y, s=size, c=_paint(scale, years), ec=INK, lw=0.3, zorder=7)
    mark(near, x, y, flags, INK)
    marker_legend(near, flags, INK)
    labelled: list[int] = []
    label_size = (east - west) * np.array([0.13, 0.05])
    for place in (len(years) - 1, 0, *points.argmin(axis=0), *points.argmax(axis=0)):
        if (np.abs(points[labelled] - points[place]) < label_size).all(axis=1).any():
            continue
        labelled.append(place)
        near.annotate(
            str(years[place]), points[place], (4, 3), textcoords="offset points", size=7.5,
            path_effects=HALO, zorder=8,
        )  # fmt: skip


@drawing
def mesh_map(sheet: Sheet, mesh: Mesh, tows: Floats, basemap: Basemap) -> None:
    [axes] = _large_maps(sheet, [basemap], ["Tows, knots and mesh"], [None])
    axes.plot(*tows.T, ".", ms=2, mew=0, c=BLUE, alpha=0.6, zorder=5, label="Tows")
    if mesh.barrier is not None:
        triangles = list(mesh.vertices[mesh.triangles[mesh.barrier]])
        barrier = PolyCollection(triangles, fc=ORANGE, alpha=0.3, lw=0, zorder=5, label="Barrier")
        axes.add_collection(barrier, autolim=False)
    axes.triplot(*mesh.vertices.T, mesh.triangles, c=INK, lw=0.3, alpha=0.7, zorder=6)
    axes.plot(*mesh.knots.T, "o", ms=3, mew=0, c=ORANGE, zorder=7, label="Knots")
    axes.legend(loc="upper right", frameon=True, markerscale=2).set_zorder(10)


@drawing
def value_maps(
    sheet: Sheet, basemap: Basemap, groups: Mapping[str, tuple[Floats, Floats]], scale: Scale
) -> None:
    """Colour points by value, on a small map for each group or one large map."""
    if len(groups) > 1:
        panels = _small_maps(sheet, basemap, list(groups), scale, open_ended=True)
    else:
        panels = _large_maps(sheet, [basemap], list(groups), [scale], open_ended=False, whole=True)
    size = 9 if len(groups) < 20 else 4
    for axes, (points, values) in zip(panels, groups.values(), strict=True):
        x, y = points.T
        axes.scatter(x, y, s=size, c=_paint(scale, values), ec=GREY, lw=0.15, zorder=6)


@drawing
def catch_maps(
    sheet: Sheet, basemap: Basemap, groups: Mapping[str, tuple[Floats, Floats]], scale: Scale | None
) -> None:
    """Colour tows by their catch, with the largest on top and a small dot where there was none."""
    if len(groups) > 1:
        panels = _small_maps(sheet, basemap, list(groups), scale, open_ended=True)
    else:
        panels = _large_maps(sheet, [basemap], list(groups), [scale])
        basemap.label_regions(panels[0])
    size = 16 if len(groups) == 1 else 10 if len(groups) < 20 else 4
    for axes, (points, values) in zip(panels, groups.values(), strict=True):
        colour = BLUE if scale is None else GREY
        x, y = points.T
        axes.scatter(x[values == 0], y[values == 0], s=size / 3, c=colour, lw=0, zorder=5)
        if scale is not None:
            order = np.argsort(values)[np.sort(values) > 0]
            colours = _paint(scale, values[order])
            axes.scatter(x[order], y[order], s=size, c=colours, ec=INK, lw=0.1, zorder=6)


@drawing
def point_map(sheet: Sheet, basemap: Basemap, points: Floats, placed: Flags, title: str) -> None:
    """Draw points, marking those that are in no region."""
    [axes] = _large_maps(sheet, [basemap], [title], [None])
    axes.plot(*points[placed].T, ".", ms=3.5, mew=0, c=BLUE, zorder=6)
    if not placed.all():
        axes.plot(*points[~placed].T, "x", ms=4, c=ORANGE, zorder=7, label="In no region")
        axes.legend(loc="upper right", frameon=True).set_zorder(10)
    basemap.label_regions(axes)
