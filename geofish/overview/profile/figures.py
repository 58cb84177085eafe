"""The stacked series, the stock's standard graphs and the lagged correlations."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from geofish.core.arrays import Floats
from geofish.core.quantity import Quantity
from geofish.core.text import counted
from geofish.figures import charts, hatching
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY, INK, PAGE_WIDTH, RED, number
from geofish.overview.indicators import Indicator, long_table
from geofish.overview.profile.areas import Area
from geofish.overview.profile.scorecard import year_ticks
from geofish.overview.profile.status import Stock
from geofish.population.stocks.precaution.display import ZONE_COLOURS, draw_path, draw_zones

MOST_STACKED = 16
_BAND, _FILLED = 0.56, 0.68
"""The inches that each stacked series takes, and the share of them under its title."""


@drawing
def stacked(sheet: Sheet, area: Area, rows: Sequence[Indicator]) -> None:
    """Draw all in one axes, each in a band with its own scale, which is far quicker than many."""
    first, last = min(s.years[0] for s in rows), max(s.years[-1] for s in rows)
    sheet.start(len(rows) * _BAND + 0.5)
    axes = sheet.axes(0.6, 0.42, PAGE_WIDTH - 0.75, len(rows) * _BAND)
    left, right = first - 0.5, last + 0.5
    axes.set(xlim=(left, right), ylim=(-0.05, len(rows)))
    axes.set_axis_off()
    floors, heights = np.arange(len(rows))[::-1], []
    for series, floor in zip(rows, floors, strict=True):
        heights.append(_draw_band(axes, series, floor, left, right))
        unit, whose = series.shown_unit[1], area.whose(series)
        title, style = f"{series.title} ({unit})" if unit else series.title, "normal"
        if whose:
            title, style = f"{title}: {whose}", "italic"
        axes.text(left, floor + _FILLED + 0.06, title, size=7.5, color=INK, style=style)
    ticks = year_ticks(first, last, 12)
    grid = [[(year, floor), (year, floor + _FILLED)] for year in ticks for floor in floors]
    axes.add_collection(LineCollection(grid, colors=GREY, lw=0.3, alpha=0.4), autolim=False)
    axes.hlines(floors, left, right, color=INK, lw=0.4)
    for year in ticks:
        axes.text(year, -0.08, str(year), ha="center", va="top", size=7.5)
    flagged = np.concatenate([each.flags for each in rows])
    years = np.concatenate([each.years for each in rows])
    hatching.mark(axes, years, np.concatenate(heights), flagged, size=3.2)
    hatching.marker_legend(sheet, flagged)


def _limits(series: Indicator) -> tuple[float, float]:
    """One wild interval must not flatten the whole series."""
    low, high = np.nanmin(series.values), np.nanmax(series.values)
    widths = series.upper - series.lower
    reach = max(high - low, np.median(np.append(widths[np.isfinite(widths)], 0)))
    lowest = max(np.nanmin(series.lower, initial=low), low - reach)
    highest = min(np.nanmax(series.upper, initial=high), high + reach)
    return 0.0 if 0 <= low < 0.6 * high else lowest, highest


def _draw_band(axes: Axes, series: Indicator, floor: int, left: float, right: float) -> Floats:
    low, high = _limits(series)

    def placed(values: Floats | float) -> Floats:
        return floor + _FILLED * np.clip((values - low) / (high - low), 0, 1)

    years = np.arange(series.years[0], series.years[-1] + 1)
    lines = np.full((3, len(years)), np.nan)
    lines[:, series.years - years[0]] = placed(
        np.array([series.values, series.lower, series.upper])
    )
    known = np.flatnonzero(np.isfinite(lines).all(axis=0))
    bands = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        x = years[run] if len(run) > 1 else years[run] + np.array([-0.2, 0.2])
        ends = [np.broadcast_to(lines[end, run], x.shape) for end in (1, 2)]
        bands.append(np.column_stack([[*x, *x[::-1]], [*ends[0], *ends[1][::-1]]]))
    axes.add_collection(PolyCollection(bands, fc=BLUE, alpha=0.2, lw=0), autolim=False)
    axes.plot(years, lines[0], "o-", c=BLUE, ms=1.6, lw=0.9, clip_on=False)
    reference = series.reference
    if reference.years:
        span = reference.years[0], reference.years[-1]
        axes.plot(span, [placed(reference.mean)] * 2, c=INK, lw=0.5, ls=(0, (4, 2)))
    locator = MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2)
    ticks = np.asarray(locator.tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    for tick in ticks[[0, -1]] if len(ticks) > 1 else ticks:
        words = number(round(tick / series.shown_unit[0], 12), 5) + " –"
        axes.text(left, float(placed(tick)), words, ha="right", va="center_baseline", size=6.5)
    return placed(series.values)


@drawing
def standard_graphs(sheet: Sheet, stock: Stock) -> None:
    """Draw catch, recruitment, F and biomass."""
    rate = stock.f_reference
    panels: Sequence[tuple[Indicator | None, dict[str, float | None]]] = (
        (stock.removals, {}),
        (stock.series.get("recruitment"), {}),
        (stock.fishing, {rate.label: rate.value} if rate else {}),
        (stock.size, {"limit": stock.limit, "trigger": stock.trigger}),
    )
    shown = [(series, lines) for series, lines in panels if series is not None]
    places = sheet.panels(len(shown), foot=0.25)
    for axes, (series, lines) in zip(places, shown, strict=True):
        guides = charts.Guides({"value": {name: at for name, at in lines.items() if at}})
        charts.draw_series(axes, long_table([series]), series.charted, guides)
    hatching.marker_legend(sheet, [*stock.size.flags, *stock.fishing.flags])


@drawing
def phase_plot(sheet: Sheet, stock: Stock) -> None:
    """Draw F against biomass, beside the verdicts."""
    sheet.start(2.6)
    _draw_phases(sheet.axes(0.65, 0.45, 3.3, 1.95), stock)
    for row, (words, zone) in enumerate(stock.verdicts()):
        colour = ZONE_COLOURS.get(zone, GREY)
        box = {"boxstyle": "square,pad=0.6", "fc": (colour, 0.25), "ec": colour, "lw": 1.2}
        sheet.text(4.3, 2.34 - 1.35 * row, textwrap.fill(words, 44), va="top", size=8, bbox=box)


def _draw_phases(axes: Axes, stock: Stock) -> None:
    table, size = stock.table.dropna(subset=["size", "mean_f"]), stock.size
    table = table[table["year"] <= stock.last_fished]
    x, y = table["size"].to_numpy(), table["mean_f"].to_numpy()
    right = 1.1 * max(x.max(), 1.2 * (stock.trigger or 0))
    top = 1.25 * np.nanmax([*y, stock.f_reference.value]) or 1.0
    if stock.limit and stock.trigger:
        draw_zones(axes, stock.limit, stock.trigger, right)
    if stock.f_reference:
        axes.axhline(stock.f_reference.value, c=RED, lw=0.9, ls="--")
    draw_path(axes, table, Quantity("size", ""), Quantity("mean_f", ""))
    hatching.mark(axes, x, y, table["flag"], size=3.2)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=size.quantity.heading, ylabel="F (per year)")
    axes.locator_params(nbins=5)


def beside(pairs: Sequence[tuple[Indicator, Indicator]]) -> Drawing:
    """Draw a model's index with the stratified one, for each place that has both."""
    tables = [
        long_table([series]).assign(method=method, region=series.place.label)
        for pair in pairs
        for method, series in zip(("Model", "Stratified"), pair, strict=True)
    ]
    table, quantity = pd.concat(tables, ignore_index=True), pairs[0][0].charted
    return charts.overlay(table, quantity, lines=charts.Lines("method"), by="region")


@drawing
def correlation_chart(
    sheet: Sheet, rows: pd.DataFrame, titles: Mapping[tuple[str, str], str]
) -> None:
    """Draw each pair's correlation with its interval, beside the names of the two."""
    height = 0.32 * len(rows) + 0.55
    sheet.start(height)
    axes = sheet.axes(4.3, 0.45, 2.7, height - 0.55)
    places = np.arange(len(rows))
    axes.axvline(0, c=GREY, lw=0.6)
    axes.hlines(places, rows["lower"], rows["upper"], color=BLUE, lw=1.4)
    axes.plot(rows["correlation"], places, "o", c=BLUE, ms=4)
    for place, row in enumerate(rows.itertuples()):
        later = f"{counted(row.lag, 'year')} later" if row.lag else "the same year"
        words = (
            f"{titles[row.leading, row.leading_region][:80]}\n"
            f"and, {later}, {titles[row.following, row.following_region][:62]}"
        )
        axes.text(-1.05, place, words, ha="right", va="center", size=6.8)
    axes.set(xlim=(-1, 1), ylim=(len(rows) - 0.4, -0.6), yticks=[], xticks=[-1, -0.5, 0, 0.5, 1])
    axes.set_xlabel("Correlation (exploratory)")
    axes.spines["left"].set_visible(False)
