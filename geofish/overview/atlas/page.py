"""A species' page, which has everything in the same place for every species.

Places are in inches from the page's lower left corner.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from geofish.core import flags
from geofish.core.quantity import AMOUNTS, Quantity
from geofish.core.text import spans
from geofish.figures import hatching, maps
from geofish.figures.basemap import Basemap, to_path
from geofish.figures.contents import Scale
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import BLUE, GREY, INK, ORANGE, PAGE_WIDTH, colour_map, number
from geofish.figures.totals import EFFECTIVE_AREA, LATITUDE
from geofish.geo.projection import wrap
from geofish.geo.regions import WHOLE
from geofish.overview.atlas.model import PERIODS, Trend
from geofish.overview.atlas.reading import DEPTH, TEMPERATURE
from geofish.overview.atlas.species import TRENDS, Portrait, density_scale, main_regions
from geofish.overview.change_maps.cells import ratio_scale
from geofish.survey.habitat.preference import quantiles_of

KEY = (
    "Maps show mean density by period, without any year that missed much of the area. The map of "
    "change is grey where both periods had only traces. Density changes less than the stock in "
    "core habitat, and more in marginal. Scarce ground holds 2% of the stock. Dots mark what is "
    "clear at 95%, and hatched cells were seldom near a tow. Bands and bars are 95% intervals, and "
    "open markers are flagged years. Each range edge has 5% of the stock beyond it. The curves "
    "give the share of the stock, and of the sea floor, that is shallower or colder than that."
)
HEIGHT, SMALL, MOST_REGIONS = 9.1, 6.3, 6
MAP_WIDTH, MAP_HEIGHT, MAP_GAP = 2.33, 1.72, 0.055
_TITLE = {"size": 7.5, "weight": "bold", "va": "bottom", "color": INK}
_MUTED, _TRACE = "#56636e", "#c9c9c9"
_SEA = "#e6eef5"
"""Deeper than on other maps, to stay apart from the white of scarce ground."""
_BASEMAPS: dict[object, Basemap] = {}


@drawing
def draw(sheet: Sheet, portrait: Portrait) -> None:
    sheet.start(HEIGHT)
    _heading(sheet, portrait)
    _maps(sheet, portrait)
    _indices(sheet, portrait)
    left = [0.42 + 2.385 * column for column in range(3)]
    middle = [_panel(sheet, x, 1.52, 1.88, 0.8) for x in left]
    _position(middle[0], portrait, "lat", ("south", "north"))
    _position(middle[1], portrait, "lon", ("west", "east"))
    _series(middle[2], _whole(portrait.tables["distribution"]), EFFECTIVE_AREA)
    bottom = [_panel(sheet, x, 0.22, 1.88, 0.85) for x in left]
    _occupied(bottom[0], portrait.curves.get(DEPTH), "Depth", "m")
    _occupied(bottom[1], portrait.curves.get(TEMPERATURE), "Temperature", "°C")
    if "lengths" in portrait.tables:
        _lengths(bottom[2], portrait.tables["lengths"])
    else:
        rows = portrait.tables["occurrence"]
        share = Quantity("share", "Tows with a catch", "%")
        _series(bottom[2], rows.assign(share=100 * rows["n_with_catch"] / rows["n_tows"]), share)
    for axes in (*middle, bottom[2]):
        _span_years(axes, portrait)


def percent(change: float) -> str:
    """Write a change in a logarithm as a percentage.

    >>> percent(0.1), percent(-2.0)
    ('+11%', '−86%')
    """
    return f"{np.expm1(change):+,.0%}".replace("-", "−")


def _moved(own: Trend, ways: tuple[str, str]) -> str:
    sign = 1 if own.estimate >= 0 else -1
    low, high = (round(end) for end in sorted([sign * own.lower, sign * own.upper]))
    return f"{abs(own.estimate):.0f} km {ways[sign > 0]} ({low} to {high})".replace("-", "−")


def _heading(sheet: Sheet, portrait: Portrait) -> None:
    size = min(15, 480 / len(portrait.name))
    sheet.text(0.05, 8.86, portrait.name, size=size, weight="bold", color=INK)
    if portrait.scientific_name != portrait.name:
        right = {"ha": "right", "style": "italic", "size": 10, "color": INK}
        sheet.text(PAGE_WIDTH - 0.05, 8.86, portrait.scientific_name, **right)
    sheet.rule(8.77, color=BLUE, lw=1.2)
    total, north, east = (portrait.trends[name] for name in TRENDS)
    words = "There is no trend, which needs a fit that converged and five surveyed years."
    if np.isfinite([*total, *north, *east]).all():
        words = (
            f"In a decade:  {portrait.measure.total.label.lower()} {percent(total.estimate)} "
            f"({percent(total.lower)} to {percent(total.upper)});  centre "
            f"{_moved(north, ('south', 'north'))} and {_moved(east, ('west', 'east'))}."
        )
    sheet.text(0.05, 8.6, words, size=8, color=INK)


def _basemap(portrait: Portrait) -> Basemap:
    """Keep the last one, since the species of an atlas nearly always share it."""
    scene = portrait.yearly.scene
    shapes = () if scene.regions is None else tuple(scene.regions.shapes)
    key = scene.projection.crs.to_wkt(), scene.bounds, shapes
    if key not in _BASEMAPS:
        _BASEMAPS.clear()
        aspect = MAP_HEIGHT / MAP_WIDTH
        _BASEMAPS[key] = Basemap(scene.projection, scene.bounds, scene.regions, 0.015, aspect)
    return _BASEMAPS[key]


def _map(sheet: Sheet, basemap: Basemap, place: int, title: str, size: int = 1) -> Axes:
    left, bottom = 0.05 + (MAP_WIDTH + MAP_GAP) * (place % 3), 6.6 - 1.93 * (place // 3)
    axes = sheet.axes(left, bottom, size * MAP_WIDTH, size * MAP_HEIGHT)
    basemap.draw(axes, small=place <= PERIODS)
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc=_SEA, zorder=0.5))
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)
    sheet.text(left, bottom + size * MAP_HEIGHT + 0.02, title, **_TITLE)
    return axes


def _key(sheet: Sheet, column: int, scale: Scale) -> None:
    axes = sheet.axes(0.2 + (MAP_WIDTH + MAP_GAP) * column, 4.53, MAP_WIDTH - 0.3, 0.07)
    maps.colour_bar(axes, scale, open_ended=not scale.status)
    axes.tick_params(labelsize=SMALL, length=0 if scale.status else 2, pad=1.5)
    axes.set_xlabel("")


def _maps(sheet: Sheet, portrait: Portrait) -> None:
    yearly, periods, change = portrait.yearly, portrait.periods, portrait.change
    basemap, lattice = _basemap(portrait), yearly.lattice
    means = [yearly.mean(years) for years in periods]
    scale = density_scale(yearly, portrait.periods, portrait.measure)
    places = [*range(len(periods) - 1), PERIODS - 1]  # The last period is always over the key.
    for place, years, mean in zip(places, periods, means, strict=True):
        title = f"{scale.label}, {spans(range(years[0], years[-1] + 1))}"
        axes = _map(sheet, basemap, place, title, size=2 if change is None else 1)
        maps.show_cells(axes, lattice, mean, scale)
        maps.hatch_cells(axes, yearly.hatching(years), small=True)
    _key(sheet, 0, scale)
    if change is not None:
        ratio = ratio_scale("")
        axes = _map(sheet, basemap, PERIODS, "Last period over first (dots: clear)")
        maps.show_cells(axes, lattice, change.ratio, ratio)
        maps.stipple(axes, yearly.path(change.clear != 0), small=True)
        maps.hatch_cells(axes, yearly.hatching(periods[0], periods[-1]), small=True)
        # It shows through where both periods had traces, and parts a slight fall from the sea.
        area = PathPatch(to_path(lattice.outline), fc=_TRACE, ec=GREY, lw=0.6, zorder=1.9)
        axes.add_artist(area)
        _key(sheet, 1, ratio)
    title = "Too few years for habitat" if portrait.habitat is None else "Habitat (dots: clear)"
    axes = _map(sheet, basemap, PERIODS + 1, title)
    basemap.label_regions(axes)
    index = portrait.tables["index"]
    slivers = set(index["region"]) - set(main_regions(index, len(index)))
    for text in axes.texts:
        text.set(fontsize=SMALL, visible=text.get_text() not in slivers)
    for limit in axes.findobj(Legend):
        limit.set_loc("lower right")
        limit.get_texts()[0].set_fontsize(SMALL - 0.5)
    if portrait.habitat is not None:
        classes = Scale.of(Quantity("habitat", "", palette="ground"), [])
        maps.show_cells(axes, lattice, portrait.habitat["kind"].to_numpy(), classes)
        maps.stipple(axes, yearly.path(portrait.habitat["clear"].to_numpy()), small=True)
        _key(sheet, 2, classes)


def _panel(sheet: Sheet, left: float, bottom: float, width: float, height: float) -> Axes:
    axes = sheet.axes(left, bottom, width, height)
    axes.tick_params(labelsize=SMALL, length=2, pad=1.5)
    axes.yaxis.set_major_locator(MaxNLocator(4 if height > 0.7 else 2, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 9), 4)))
    axes.grid(axis="y", color=GREY, alpha=0.2, lw=0.4)
    return axes


def _title(axes: Axes, words: str) -> None:
    """Start it over the labels of the axis."""
    axes.annotate(words, (0, 1), (-26.6, 4.3), "axes fraction", "offset points").set(**_TITLE)


def _span_years(axes: Axes, portrait: Portrait, ticks: int = 5) -> None:
    first, last = portrait.tables["occurrence"]["year"].agg(["min", "max"])
    axes.set_xlim(first - 0.7, last + 0.7)
    locator = MaxNLocator(ticks + 1, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["region"] == WHOLE]


def _line(axes: Axes, rows: pd.DataFrame, quantity: Quantity, size: float = 1.0) -> None:
    """Draw a line with its band, broken at years with no survey."""
    rows = rows.set_index("year")
    marks = flags.flags_of(rows) if "flag" in rows else np.full(len(rows), "")
    hatching.mark(axes, rows.index, rows[quantity.name] / size, marks, size=2.6)
    rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
    lower, upper = quantity.interval(rows)
    axes.fill_between(rows.index, lower / size, upper / size, color=BLUE, alpha=0.2, lw=0)
    lone = upper.shift(1).isna() & upper.shift(-1).isna()  # A band there would have no width.
    axes.vlines(rows.index[lone], lower[lone] / size, upper[lone] / size, BLUE, alpha=0.2, lw=4)
    axes.plot(rows.index, rows[quantity.name] / size, c=BLUE, lw=1, marker="o", ms=1.3)


def _from_zero(axes: Axes, largest: float, upper: float) -> None:
    """One wild interval must not flatten the whole series."""
    axes.set_ylim(0, 1.06 * min(np.nanmax([largest, upper]), 1.6 * largest) or 1)


def _series(axes: Axes, rows: pd.DataFrame, quantity: Quantity) -> None:
    largest = rows[quantity.name].max()
    size, unit = quantity.shown_unit(largest)
    _line(axes, rows, quantity, size)
    _from_zero(axes, largest / size, quantity.interval(rows)[1].max() / size)
    _title(axes, replace(quantity, unit=unit).heading)


def _index(axes: Axes, portrait: Portrait, region: str, size: float) -> None:
    total, index = portrait.measure.total, portrait.tables["index"]
    rows = index[index["region"] == region]
    _line(axes, rows, total, size)
    largest = rows[total.name].max()
    if "stratified" in portrait.tables:
        design = portrait.tables["stratified"]
        design = design[(design["region"] == region) & design[total.name].notna()]
        if region == WHOLE:
            ends = (end / size for end in total.interval(design))
            axes.vlines(design["year"], *ends, color=ORANGE, lw=0.5, alpha=0.4)
        dot = 2.4 if region == WHOLE else 1.5
        axes.plot(design["year"], design[total.name] / size, "o", c=ORANGE, ms=dot, mew=0, zorder=8)
        largest = np.nanmax([largest, design[total.name].max()])
    _from_zero(axes, largest / size, rows[total.upper].max() / size)


def _indices(sheet: Sheet, portrait: Portrait) -> None:
    total, index = portrait.measure.total, portrait.tables["index"]
    regions = main_regions(index, MOST_REGIONS)
    size, unit = total.shown_unit(index[total.name].max())
    axes = _panel(sheet, 0.42, 2.77, 2.9 if regions else 6.7, 1.3)
    _index(axes, portrait, WHOLE, size)
    _span_years(axes, portrait)
    _title(axes, replace(total, unit=unit).heading)
    keys = [Line2D([], [], c=BLUE, lw=1, label="Model")]
    if "stratified" in portrait.tables:
        keys.append(Line2D([], [], c=ORANGE, ls="", marker="o", ms=2.4, mew=0, label="Stratified"))
    _legend(axes, keys, columns=2)
    columns = 2 if len(regions) in (2, 4) else 3
    rows = -(-len(regions) // columns)
    for place, region in enumerate(regions):
        across, up = 3.7 / columns, 1.49 / rows
        left, bottom = 3.72 + across * (place % columns), 2.77 + up * (rows - 1 - place // columns)
        axes = _panel(sheet, left, bottom, across - 0.35, up - 0.19)
        _index(axes, portrait, region, size)
        _span_years(axes, portrait, ticks=2)
        axes.tick_params(labelbottom=place + columns >= len(regions))
        sheet.text(left, bottom + up - 0.18, region[:24], **{**_TITLE, "size": 7})


def _legend(axes: Axes, keys: list[Line2D], columns: int) -> None:
    """Set it above the panel's right corner, in line with its title."""
    axes.legend(
        handles=keys, ncols=columns, fontsize=SMALL - 0.3, loc="lower right",
        bbox_to_anchor=(1, 1.03), handlelength=1, handletextpad=0.4, columnspacing=0.9,
        labelspacing=0.15, borderpad=0, borderaxespad=0,
    )  # fmt: skip


def _position(axes: Axes, portrait: Portrait, axis: str, sides: tuple[str, str]) -> None:
    """Draw the centre of gravity between the two range edges."""
    rows, centre = _whole(portrait.tables["distribution"]), LATITUDE
    middle = rows[f"cog_{axis}"].max()
    if axis == "lon":
        shorter = np.cos(np.radians(rows["cog_lat"].mean())) * LATITUDE.error_divisor
        centre = replace(LATITUDE, name="cog_lon", se="cog_x_se_km", error_divisor=shorter)
        rows = rows.assign(cog_lon=wrap(rows["cog_lon"], middle))
    _line(axes, rows, centre)
    edges = portrait.tables["ranges"].pivot(index="year", columns="quantity", values="estimate")
    edges = edges.reindex(range(rows["year"].min(), rows["year"].max() + 1))
    for side in sides:
        edge = wrap(edges[f"{side}_edge_{axis}"], middle)
        axes.plot(edges.index, edge, c=_MUTED, lw=0.7, marker="_", ms=1.5, mew=0.7)

    def degrees(value: float, _: object) -> str:
        own = float(wrap(value))
        return f"{abs(round(own, 6)):g}°{sides[own > 0][0].upper()}"

    axes.yaxis.set_major_formatter(FuncFormatter(degrees))
    _title(axes, f"Centre, and {sides[0]} and {sides[1]} edges")


def _occupied(axes: Axes, curve: pd.DataFrame | None, what: str, unit: str) -> None:
    _title(axes, f"{what} ({unit})")
    if curve is None:
        axes.set_axis_off()
        axes.text(0.4, 0.5, "too few measurements", size=SMALL, c=_MUTED, ha="center")
        return
    values, medians = curve["temperature"], quantiles_of(curve)
    keys: list[Line2D] = []
    for kind, colour in (("available", GREY), ("occupied", BLUE)):
        axes.plot(values, 100 * curve[kind], c=colour, lw=1.1, drawstyle="steps-post")
        label = f"{kind.capitalize()}, median {medians[f'{kind}_median']:.{int(unit != 'm')}f}"
        keys.insert(0, Line2D([], [], c=colour, lw=1.1, label=label))
    axes.fill_between(
        values, 100 * curve["available"], 100 * curve["occupied"], step="post", color=BLUE,
        alpha=0.12, lw=0,
    )  # fmt: skip
    shown = values[np.minimum(curve["available"], curve["occupied"]).shift(fill_value=0) < 0.99]
    axes.set(xlim=(min(values.min(), 0), shown.max()), ylim=(0, 102), yticks=[0, 50, 100])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}%"))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    _legend(axes, keys, columns=1)


def _lengths(axes: Axes, table: pd.DataFrame) -> None:
    """Shade each year's shares at length, with a line through the means."""
    pooled = table.groupby("length")["share"].sum()
    longest = pooled.index[np.searchsorted(pooled.cumsum() / pooled.sum(), 0.998)]
    width = max(np.median(np.diff(pooled.index)) if len(pooled) > 1 else 1, 1e-3)
    width *= np.ceil((longest - pooled.index[0]) / width / 40) or 1
    bins = np.arange(pooled.index[0] - width / 4, longest + width, width)
    years = np.arange(table["year"].min() - 0.5, table["year"].max() + 1)
    binned = np.histogram2d(table["year"], table["length"], [years, bins], weights=table["share"])
    shares = np.ma.masked_equal(binned[0].T, 0)
    axes.pcolormesh(years, bins, np.sqrt(shares / shares.max(axis=0)), cmap=colour_map(AMOUNTS))
    mean = (table["length"] * table["share"]).groupby(table["year"]).sum()
    mean = mean.reindex(range(mean.index.min(), mean.index.max() + 1))
    axes.plot(mean.index, mean, c=ORANGE, lw=0.8, marker="o", ms=1.3)
    axes.grid(visible=False, axis="y")
    _title(axes, "Lengths, and their mean")
