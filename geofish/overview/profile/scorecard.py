"""The scorecard of anomalies: a row for each indicator and division, a column for each year."""

import textwrap
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from geofish.core import flags
from geofish.core.arrays import Floats, Integers
from geofish.core.text import spans
from geofish.figures import hatching
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import GREY, INK, PAGE_WIDTH, number
from geofish.overview.indicators import UNSTATED, Indicator, by_key
from geofish.overview.profile.areas import Area
from geofish.population.stocks.precaution.display import ZONE_COLOURS, ZONE_TINTS
from geofish.results.files import plain

BREAKS = (-2.5, -2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2, 2.5)
COLOURS = [
    "#ffffff" if abs(share - 0.5) < 0.01 else mpl.colors.to_hex(mpl.colormaps["RdBu_r"](share))
    for share in np.linspace(0.04, 0.96, len(BREAKS) + 1)
]
NO_DATA = "#c3c8cc"
MOST_DEPTH = 52
"""The rows, with their gaps and titles, that fill a page."""
_ZONE_MARKS = {"critical": "Cr", "cautious": "Ca", "healthy": "H"}
_ROW, _SIZE = 0.135, 6.5
_LINE, _GAP = 0.78, 0.35
"""A line of a title, and the gap between quantities, in rows."""
_LEFT, _RIGHT, _TOP, _FOOT = 2.45, 1.3, 0.5, 0.68


def colours_of(anomalies: Floats) -> Floats:
    palette = mpl.colors.to_rgba_array([*COLOURS, NO_DATA])
    return palette[np.where(np.isfinite(anomalies), np.digitize(anomalies, BREAKS), -1)]


def year_ticks(first: int, last: int, most: int) -> Integers:
    locator = MaxNLocator(most, integer=True, steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(first, last + 0.01))
    return np.unique(ticks[(ticks >= first) & (ticks <= last)].round().astype(int))


def draw_key(sheet: Sheet, left: float, bottom: float, width: float) -> None:
    """Add the classes of anomaly, and the grey of no data, at a place given in inches."""
    axes = sheet.axes(left, bottom, width, 0.1)
    count = len(COLOURS)
    edges = [*range(count + 1), count + 0.7, count + 1.7]
    colours = mpl.colors.to_rgba_array([*COLOURS, "none", NO_DATA])
    axes.pcolormesh(edges, [0, 1], colours[None])
    axes.plot([0, count, count, 0, 0], [0, 0, 1, 1, 0], c=GREY, lw=0.4, clip_on=False)
    axes.set_axis_off()
    below = {"ha": "center", "va": "top", "size": _SIZE}
    for edge, value in enumerate(BREAKS, 1):
        axes.text(edge, -0.3, f"{value:g}".replace("-", "−"), below)
    axes.text(count + 1.2, -0.3, "no data", below)
    axes.text(-0.25, 0.4, "Anomaly (SD)", ha="right", va="center", size=_SIZE + 0.5)


@drawing
def scorecard(sheet: Sheet, area: Area, rows: Sequence[Indicator], title: str) -> None:
    first, last = min(s.years[0] for s in area.rows), max(s.years[-1] for s in area.rows)
    tops, depth = tops_of(rows)
    height, width = depth * _ROW + _TOP + _FOOT, PAGE_WIDTH - _LEFT - _RIGHT
    sheet.start(height)
    axes = sheet.axes(_LEFT, _FOOT, width, depth * _ROW)
    axes.set(xlim=(first - 0.5, last + 0.5), ylim=(depth, 0))
    axes.set_axis_off()
    _draw_cells(axes, rows, tops, np.arange(first, last + 1))

    def write(inches: float, row: float, words: str, **look: object) -> None:
        x = first - 0.5 + (inches - _LEFT) / width * (last - first + 1)
        axes.text(x, row, words, {"size": _SIZE, "va": "center_baseline", "color": INK} | look)

    end = PAGE_WIDTH - _RIGHT
    for series, top in zip(rows, tops + 0.5, strict=True):
        own, size = series.place == area.place, series.shown_unit[0]
        region = "unstated" if series.place == UNSTATED and not own else series.place.label
        write(_LEFT - 0.04, top, _cut(region, 10), ha="right", weight="bold" if own else "normal")
        reference = series.reference
        if series.zones is not None:
            year = series.years[series.zones != ""][-1]
            zone = f"{series.last_zone.capitalize()}, {year}"
            write(end + 0.9, top, zone, ha="right", weight="bold")
            _name_zones(axes, series, top, width / (last - first + 1))
        elif reference.years:
            digits = 4 if abs(reference.mean) > 30 * reference.sd else 3
            mean = number(round(reference.mean / size, 4), digits)
            write(end + 0.48, top, f"{mean}*" if reference.fallback else mean, ha="right")
            write(end + 0.9, top, number(reference.sd / size, 2), ha="right")
    for group in by_key(rows).values():
        top = tops[rows.index(group[0])] + 0.5
        for line, words in enumerate(_label(group[0])):
            write(0.06, top + _LINE * line, words)
        if group[0].quantity.high != "neither":
            write(end + 0.98, top, group[0].quantity.high)
    write(end + 0.48, -0.6, "Mean", ha="right", weight="bold")
    write(end + 0.9, -0.6, "SD", ha="right", weight="bold")
    write(end + 0.98, -0.6, "High", weight="bold")
    for year in year_ticks(first, last, 8):
        axes.text(year, -0.35, str(year), ha="center", size=_SIZE)
        axes.plot([year, year], [-0.22, 0], c=INK, lw=0.5, clip_on=False)
    write(0.06, -2.4, title, size=9.5, weight="bold")
    draw_key(sheet, _LEFT, _FOOT - 0.22, width)
    hatching.marker_legend(sheet, np.concatenate([each.flags for each in rows]), INK)


def _draw_cells(axes: Axes, rows: Sequence[Indicator], tops: Floats, years: Integers) -> None:
    # Every other band of the mesh is the gap between two rows.
    cells = np.zeros((2 * len(rows) - 1, len(years), 4))
    for band, series in zip(cells[::2], rows, strict=True):
        anomalies = np.full(len(years), np.nan)
        anomalies[series.years - years[0]] = series.anomalies
        band[:] = colours_of(anomalies)
        if series.zones is not None:
            colours = [ZONE_COLOURS.get(zone, NO_DATA) for zone in series.zones]
            band[series.years - years[0]] = mpl.colors.to_rgba_array(colours)
    edges = np.column_stack([tops + 0.04, tops + 0.96]).ravel()
    axes.pcolormesh(np.append(years, years[-1] + 1) - 0.5, edges, cells)
    axes.hlines(edges, years[0] - 0.5, years[-1] + 0.5, color=NO_DATA, lw=0.3)
    hatching.mark(
        axes,
        np.concatenate([each.years for each in rows]),
        np.repeat(tops + 0.5, [len(each.years) for each in rows]),
        np.concatenate([each.flags for each in rows]),
        INK,
        size=min(3.5, 190 / len(years)),
    )


def _name_zones(axes: Axes, series: Indicator, row: float, inches: float) -> None:
    """Write each zone across its run of years, as fully as there is room for."""
    assert series.zones is not None
    for zone, run in groupby(zip(series.zones, series.years, strict=True), key=itemgetter(0)):
        years = [year for _, year in run]
        fitting = [
            w for w in (zone, _ZONE_MARKS.get(zone, "")) if 0.055 * len(w) <= inches * len(years)
        ]
        if zone and fitting:
            look = {"size": 6, "ha": "center", "va": "center_baseline", "zorder": 9}
            box = {"fc": ZONE_TINTS[zone], "lw": 0, "pad": 0.3}
            axes.text(float(np.mean(years)), row, fitting[0], look, bbox=box)


def _label(series: Indicator) -> list[str]:
    unit = series.shown_unit[1].replace(" ", "\N{NO-BREAK SPACE}")
    title = _cut(series.title, 90)
    return textwrap.wrap(f"{title} ({unit})" if unit else title, 40)


def tops_of(rows: Sequence[Indicator]) -> tuple[Floats, float]:
    """Give the top of each row and the depth of all, with room for each quantity's title."""
    tops, depth = [], 0.0
    for group in by_key(rows).values():
        tops += [depth + at for at in range(len(group))]
        depth += max(len(group), 1 + _LINE * (len(_label(group[0])) - 1)) + _GAP
    return np.array(tops), depth - _GAP


def _cut(words: str, most: int) -> str:
    """Shorten in the middle, since the end tells like titles apart."""
    if len(words) <= most:
        return words
    kept = max(most, 8) - 1
    return f"{words[: kept - kept // 2]}…{words[-(kept // 2) :]}"


def as_document(series: Sequence[Indicator], areas: Sequence[Area], years: Sequence[int]) -> object:
    """Describe the scorecards for a program that draws its own."""
    place = {each: at for at, each in enumerate(series)}
    document = {
        "reference_years": spans(years),
        "breaks": BREAKS,
        "colours": COLOURS,
        "no_data_colour": NO_DATA,
        "zone_colours": ZONE_COLOURS,
        "zone_marks": _ZONE_MARKS,
        "flags": flags.WORDING,
        "areas": [
            {
                "name": area.place.name,
                "divisions": [part.name for part in area.place.parts()],
                "rows": [{"row": place[s], "whose": area.whose(s)} for s in area.rows],
            }
            for area in areas
        ],
        "rows": [
            {k: v for k, v in each.columns().items() if k != "zone" or each.zones is not None}
            | {
                "title": each.title,
                "palette": each.quantity.palette,
                "divisions": [part.name for part in each.place.parts()],
                "mean": each.reference.mean,
                "sd": each.reference.sd,
                "reference_years": spans(each.reference.years),
                "fallback": each.reference.fallback,
            }
            for each in series
        ],
    }
    return plain(document)
