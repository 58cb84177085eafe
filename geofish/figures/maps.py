"""Maps of rasters, regions, tracks and meshes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.quantity import Quantity
from geofish.figures.basemap import HALO, Basemap
from geofish.figures.contents import Scale
from geofish.figures.hatching import (
    Paths,
    hatch,
    hatch_cells,
    hatch_legend,
    mark,
    marker_legend,
    outlines_by_flag,
)
from geofish.figures.map_layouts import SmallMaps, colours_of, large_maps, panel_years
from geofish.figures.map_layouts import colour_bar as colour_bar
from geofish.figures.palettes import NO_DATA, NO_DATA_COLOUR
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    number,
)
from geofish.geo.mesh import Mesh
from geofish.geo.raster import Lattice

Groups = Mapping[str, tuple[Floats, Floats]]
"""Points and their values, by the name of their map."""


def _paint(scale: Scale, values: ArrayLike) -> Floats:
    """Give colours, with what is beyond the scale at its ends and what is missing transparent."""
    return colours_of(scale).to_rgba(np.ma.masked_invalid(np.clip(values, scale.low, scale.high)))


def show_cells(
    axes: Axes, lattice: Lattice, values: Floats, scale: Scale, shift: ArrayLike = (0, 0)
) -> None:
    west, south, east, north = lattice.bounds + np.tile(shift, 2)
    pixels = (255 * _paint(scale, lattice.image(values))).astype(np.uint8)
    extent = west, east, south, north
    axes.imshow(pixels, extent=extent, aspect="auto", interpolation="nearest", zorder=2)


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
    panels = large_maps(sheet, [(basemap, title, scale) for title, _, scale in layers])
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
    [axes] = large_maps(sheet, [(basemap, scale.title, scale)])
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
    page = SmallMaps(sheet, basemap, list(values), scale)
    for shift, cells in zip(page.shifts, values.values(), strict=True):
        show_cells(page.axes, lattice, cells, scale, shift)
    page.hatch(flagged[year] for year in values)


def _fill(axes: Axes, paths: Paths, values: pd.DataFrame, scale: Scale, shifts: Floats) -> bool:
    """Colour the shapes of each row's map, in grey where there is no value, and tell if any is."""
    values = values.loc[:, values.columns.isin(paths)]
    flat = values.to_numpy(float).ravel()
    colours = _paint(scale, flat)
    colours[np.isnan(flat)] = to_rgba(NO_DATA_COLOUR)
    own = [paths[name] for name in values.columns]
    shapes = [Path(path.vertices + shift, path.codes) for shift in shifts for path in own]
    fills = PathCollection(shapes, facecolors=colours, edgecolors="face", linewidths=0.2, zorder=2)
    axes.add_collection(fills, autolim=False)
    return bool(np.isnan(flat).any())


def _fill_large(
    axes: Axes, paths: Paths, values: pd.Series, scale: Scale, flagged: pd.Series | None
) -> None:
    gaps = _fill(axes, paths, values.to_frame().T, scale, np.zeros((1, 2)))
    hatch_legend(axes, [] if flagged is None else hatch(axes, paths, flagged), gaps)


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
    [axes] = large_maps(sheet, [(basemap, title, scale)], open_ended=scale.quantity.log)
    _fill_large(axes, basemap.paths, values, scale, flagged)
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
    [axes] = large_maps(sheet, [(basemap, title, scale)])
    _fill_large(axes, paths, values, scale, flags)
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
    page = SmallMaps(sheet, basemap, list(values.index), scale, scale.quantity.log or bool(paths))
    shapes = paths or basemap.paths
    gaps = _fill(page.axes, shapes, values, scale, page.shifts)
    rows = [] if flags is None else [flags.loc[year] for year in values.index]
    page.hatch((outlines_by_flag(shapes, row) for row in rows), gaps)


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
    both = [(basemap, title, scale), (close, "Close up", None)]
    wide, near = large_maps(sheet, both, open_ended=False, whole=True)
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
    [axes] = large_maps(sheet, [(basemap, "Tows, knots and mesh", None)])
    axes.plot(*tows.T, ".", ms=2, mew=0, c=BLUE, alpha=0.6, zorder=5, label="Tows")
    if mesh.barrier is not None:
        triangles = list(mesh.vertices[mesh.triangles[mesh.barrier]])
        barrier = PolyCollection(triangles, fc=ORANGE, alpha=0.3, lw=0, zorder=5, label="Barrier")
        axes.add_collection(barrier, autolim=False)
    axes.triplot(*mesh.vertices.T, mesh.triangles, c=INK, lw=0.3, alpha=0.7, zorder=6)
    axes.plot(*mesh.knots.T, "o", ms=3, mew=0, c=ORANGE, zorder=7, label="Knots")
    axes.legend(loc="upper right", frameon=True, markerscale=2).set_zorder(10)


def _point_maps(
    sheet: Sheet, basemap: Basemap, groups: Groups, scale: Scale | None, closed: bool = False
) -> tuple[Axes, Floats, Floats]:
    """Start a small map for each group or one large map, and give all their points and values."""
    if len(groups) == 1:
        [(title, (points, values))] = groups.items()
        [axes] = large_maps(sheet, [(basemap, title, scale)], open_ended=not closed, whole=closed)
        return axes, points, values
    page = SmallMaps(sheet, basemap, list(groups), scale)
    points, values = map(np.concatenate, zip(*groups.values(), strict=True))
    shifts = page.shifts.repeat([len(own) for own, _ in groups.values()], axis=0)
    within = shapely.intersects_xy(shapely.box(*basemap.bounds), points)
    return page.axes, (points + shifts)[within], values[within]


@drawing
def value_maps(sheet: Sheet, basemap: Basemap, groups: Groups, scale: Scale) -> None:
    """Colour points by value."""
    axes, points, values = _point_maps(sheet, basemap, groups, scale, closed=True)
    size = 9 if len(groups) < 20 else 4
    x, y = points.T
    axes.scatter(x, y, s=size, c=_paint(scale, values), ec=GREY, lw=0.15, zorder=6)


@drawing
def catch_maps(sheet: Sheet, basemap: Basemap, groups: Groups, scale: Scale | None) -> None:
    """Colour tows by their catch, with the largest on top and a small dot where there was none."""
    axes, points, values = _point_maps(sheet, basemap, groups, scale)
    if len(groups) == 1:
        basemap.label_regions(axes)
    size = 16 if len(groups) == 1 else 10 if len(groups) < 20 else 4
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
    [axes] = large_maps(sheet, [(basemap, title, None)])
    axes.plot(*points[placed].T, ".", ms=3.5, mew=0, c=BLUE, zorder=6)
    if not placed.all():
        axes.plot(*points[~placed].T, "x", ms=4, c=ORANGE, zorder=7, label="In no region")
        axes.legend(loc="upper right", frameon=True).set_zorder(10)
    basemap.label_regions(axes)
