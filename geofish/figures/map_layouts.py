"""Where maps and their colour bars go on a sheet: a few large ones, or a page of small ones."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from geofish.figures.basemap import HALO, Basemap, tiled
from geofish.figures.contents import Scale
from geofish.figures.hatching import hatch_cells, hatch_legend
from geofish.figures.sheet import Sheet
from geofish.figures.style import PAGE_WIDTH, colour_map, fix_label, number

LARGEST_MAP_HEIGHT = 5.6
MOST_PANELS = 72
_GAP, _FOOT = 0.05, 0.7


def colours_of(scale: Scale) -> ScalarMappable:
    norm = LogNorm if scale.quantity.log else Normalize
    span = (0, 2) if scale.status else (scale.low, scale.high)
    return ScalarMappable(norm(*span), colour_map(scale.quantity.palette))


def colour_bar(axes: Axes, scale: Scale, open_ended: bool, whole: bool = False) -> None:
    bar = axes.figure.colorbar(
        colours_of(scale),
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


def large_maps(
    sheet: Sheet,
    maps: Sequence[tuple[Basemap, str, Scale | None]],
    open_ended: bool = True,
    whole: bool = False,
) -> list[Axes]:
    """Lay out full maps, each under its title and over the colour bar of its scale, if any."""
    aspect = maps[0][0].aspect
    columns = len(maps) if aspect > 0.62 else 1
    rows = len(maps) // columns
    width = min(PAGE_WIDTH / columns - 0.7, LARGEST_MAP_HEIGHT / aspect)
    foot = 0.9 if any(scale for _, _, scale in maps) else 0.35
    across, up = width + 0.7, width * aspect + foot + 0.3
    sheet.start(up * rows, across * columns, captioned=True)
    panels = []
    for place, (basemap, title, scale) in enumerate(maps):
        left = across * (place % columns) + 0.5
        bottom = up * (rows - 1 - place // columns)
        axes = sheet.axes(left, bottom + foot, width, width * aspect)
        basemap.draw(axes)
        axes.set_title(title, loc="left", y=1.0, size=min(9, 125 * width / max(len(title), 1)))
        if scale is not None:
            bar = min(0.9 * width, 3.6)
            key = sheet.axes(left + (width - bar) / 2, bottom + 0.45, bar, 0.11)
            colour_bar(key, scale, open_ended, whole)
        panels.append(axes)
    return panels


def panel_years(years: Sequence[int]) -> list[int]:
    """Thin a series too long for one page, keeping its last year."""
    step = math.ceil(len(years) / MOST_PANELS) or 1
    return list(years)[(len(years) - 1) % step :: step]


class SmallMaps:
    """A page of named maps on one scale.

    They share one `axes`, in which each is moved by its row of `shifts`. That is several times
    quicker than axes for each, above all for hatching.
    """

    def __init__(
        self,
        sheet: Sheet,
        basemap: Basemap,
        names: Sequence[object],
        scale: Scale | None,
        open_ended: bool = True,
    ) -> None:
        columns = int(np.clip(np.ceil(np.sqrt(len(names) * basemap.aspect * 0.95)), 2, 9))
        width = (PAGE_WIDTH - _GAP) / columns - _GAP
        size = np.array([width, width * basemap.aspect])
        row, column = np.divmod(np.arange(len(names)), columns)
        corners = np.column_stack([column, row[-1] - row]) * (size + _GAP)
        across, up = corners.max(axis=0) + size
        sheet.start(up + _GAP + _FOOT, captioned=True)
        west, south, east, north = basemap.bounds
        self._sheet, self.axes = sheet, sheet.axes(_GAP, _FOOT, across, up)
        self.shifts = corners * (east - west) / width
        basemap.draw_tiles(self.axes, self.shifts)
        corner = west + 0.04 * (east - west), north - 0.04 * (north - south)
        for name, (x, y) in zip(names, self.shifts + corner, strict=True):
            self.axes.text(x, y, str(name), va="top", size=7.5, path_effects=HALO, zorder=8)
        if scale is not None:
            colour_bar(sheet.axes(PAGE_WIDTH / 2 - 1.8, 0.45, 3.6, 0.11), scale, open_ended)

    def hatch(self, flagged: Iterable[Mapping[str, Path]], no_data: bool = False) -> None:
        """Hatch each map's outline of each flag, and put the legend beside the colour bar."""
        parts = defaultdict(list)
        for outlines, shift in zip(flagged, self.shifts, strict=False):
            for flag, outline in outlines.items():
                parts[flag].append(tiled([outline], shift[None]))
        joined = {flag: Path.make_compound_path(*paths) for flag, paths in parts.items()}
        shown = hatch_cells(self.axes, joined, small=True)
        corner = {"at": (PAGE_WIDTH, _FOOT), "loc": "upper right", "borderaxespad": 0.1}
        hatch_legend(self._sheet, shown, no_data, **corner)
