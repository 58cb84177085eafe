"""The four charts, each drawn from a table and the `Quantity` of its columns.

A table's `flag` column, if it has one, gives open markers and their legend.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from geofish.core import flags
from geofish.core.quantity import AGE, DEPARTURES, YEAR, Quantity
from geofish.figures import hatching
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    PAGE_WIDTH,
    RED,
    RoundTicks,
    colour_map,
    fix_label,
    number,
)
from geofish.geo.regions import WHOLE

MOST_PANELS, MOST_BANDS, MOST_NAMED_LINES = 25, 4, 16
_STEPS = [1, 2, 5, 10]


@dataclass(frozen=True)
class Lines:
    """How the lines of an overlay are told apart.

    Attributes
    ----------
    column
        The column that names each row's line.
    main
        A line to draw in black. It then has the only band, and each other ends in a dot.
    points, dashed
        Lines to draw as points alone, such as observations, and with dashes.
    ordered
        Whether they are a sequence, such as ages, to be coloured from dark to light.
    """

    column: str
    main: str | None = None
    points: Collection[str] = ()
    dashed: Collection[str] = ()
    ordered: bool = False


@dataclass(frozen=True)
class Guides:
    """Dashed lines at stated values, each with its words.

    Attributes
    ----------
    levels
        Level lines, such as a limit, by the name of the quantity whose panels have them.
    uprights
        Upright lines, which every panel has.
    """

    levels: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    uprights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Panel:
    title: str
    rows: pd.DataFrame
    quantity: Quantity
    names_quantity: bool


def series(
    table: pd.DataFrame,
    *quantities: Quantity,
    by: str | None = None,
    across: Quantity = YEAR,
    guides: Guides | None = None,
    shared: bool = False,
) -> Drawing:
    """Draw one line with its 95% band, in a panel for each quantity and each value of `by`.

    The whole area, if it is among them, has a row of its own. With `shared`, the panels of a
    quantity have one unit and the same limits.
    """
    return overlay(
        table, *quantities, lines=None, by=by, across=across, guides=guides, shared=shared
    )


@drawing
def overlay(
    sheet: Sheet,
    table: pd.DataFrame,
    *quantities: Quantity,
    lines: Lines | None,
    by: str | None = None,
    across: Quantity = YEAR,
    guides: Guides | None = None,
    shared: bool = False,
) -> None:
    """Draw several lines in each panel, each of which keeps its colour in all of them."""
    every = _panels(table, quantities, by)
    panels = every[:MOST_PANELS]
    colours = _colours(table, lines)
    keys = _keys(colours, lines) if lines and 1 < len(colours) <= MOST_NAMED_LINES else []
    drawn = table[table[[each.name for each in quantities]].notna().any(axis=1)]
    shown = flags.present(flags.flags_of(drawn)) if flags.is_flagged(table) else []
    lead = by is not None and len(quantities) == 1 and table[by].iloc[0] == WHOLE
    places = sheet.panels(len(panels), lead, across.heading, keys, foot=0.25 if shown else 0.0)
    _note_omitted(sheet, len(every))
    hatching.marker_legend(sheet, shown)
    for axes, panel in zip(places, panels, strict=True):
        compared = table if shared else panel.rows
        largest = compared[panel.quantity.name].astype(float).abs().max()
        _draw_panel(axes, panel, lines, colours, across, guides or Guides(), largest)
    if shared:
        for quantity in quantities:
            _share_limits(
                [a for a, p in zip(places, panels, strict=True) if p.quantity == quantity]
            )


def draw_series(
    axes: Axes, table: pd.DataFrame, quantity: Quantity, guides: Guides | None = None
) -> None:
    """Draw one panel of `series` in axes that the caller has placed."""
    panel, largest = _Panel(quantity.label, table, quantity, True), table[quantity.name].abs().max()
    _draw_panel(axes, panel, None, {"": BLUE}, YEAR, guides or Guides(), largest)


def _note_omitted(sheet: Sheet, count: int) -> None:
    if count > MOST_PANELS:
        words = f"The first {MOST_PANELS} of {count} panels. The tables have all."
        sheet.text(0.1, 0.03, words, size=7)


def _share_limits(places: Sequence[Axes]) -> None:
    ends = [end for axes in places if axes.has_data() for end in axes.get_ylim()]
    for axes in places:
        axes.set_ylim(min(ends, default=0), max(ends, default=1))


def _panels(table: pd.DataFrame, quantities: Sequence[Quantity], by: str | None) -> list[_Panel]:
    if by is None:
        return [_Panel(each.label, table, each, True) for each in quantities]
    panels = []
    for value, rows in table.groupby(by, sort=False):
        name = "Whole area" if value == WHOLE else str(value)
        if len(quantities) == 1:
            panels.append(_Panel(name, rows, quantities[0], False))
        else:
            panels += [_Panel(f"{each.label}, {name}", rows, each, True) for each in quantities]
    return panels


def _colours(table: pd.DataFrame, lines: Lines | None) -> dict[object, str]:
    if lines is None:
        return {"": BLUE}
    names = [name for name in table[lines.column].unique() if name != lines.main]
    palette: Sequence[str] = COLOURS
    if lines.ordered or len(names) > len(COLOURS):
        palette = list(map(to_hex, mpl.colormaps["viridis"](np.linspace(0, 0.9, len(names)))))
    colours: dict[object, str] = dict(zip(names, palette, strict=False))
    return colours if lines.main is None else {lines.main: INK, **colours}


def _line_style(name: object, lines: Lines | None) -> str:
    if lines and name in lines.points:
        return ""
    return "--" if lines and name in lines.dashed else "-"


def _keys(colours: Mapping[object, str], lines: Lines) -> list[Line2D]:
    keys = []
    for name, colour in colours.items():
        style = _line_style(name, lines)
        marker = "" if style else "o"
        keys.append(Line2D([], [], c=colour, ls=style, marker=marker, ms=2.6, label=str(name)))
    return keys


def _draw_panel(
    axes: Axes,
    panel: _Panel,
    lines: Lines | None,
    colours: Mapping[object, str],
    across: Quantity,
    guides: Guides,
    unit_for: float,
) -> None:
    quantity, table = panel.quantity, panel.rows
    size, unit = quantity.shown_unit(unit_for)
    lower, upper = quantity.interval(table)
    points = pd.DataFrame(
        {
            "x": table[across.name],
            "value": table[quantity.name].astype(float) / size,
            "lower": lower / size,
            "upper": upper / size,
            "flag": table["flag"] if flags.is_flagged(table) else flags.SUPPORTED,
            "line": table[lines.column] if lines else "",
        }
    )
    main = lines.main if lines else None
    if main is not None:
        points.loc[(points["line"] != main).to_numpy(), ["lower", "upper"]] = np.nan
    elif len(colours) > MOST_BANDS:
        points[["lower", "upper"]] = np.nan
    points["flag"] = flags.worst(points["flag"])
    for name, own in points.groupby("line", sort=False):
        ending = main is not None and name != main
        _draw_line(axes, own, colours[name], _line_style(name, lines), across == YEAR, ending)
    levels = {words: at / size for words, at in guides.levels.get(quantity.name, {}).items()}
    _draw_guides(axes, levels, guides.uprights)
    largest = np.nanmax([0, points["value"].max(), *levels.values()])
    if quantity.from_zero and points["value"].min() >= 0:
        # One wild interval must not flatten the whole series.
        top = min(np.nanmax([largest, points["upper"].max()]), 3 * largest or np.inf)
        axes.set_ylim(0, 1.05 * top or 1.0)
    elif quantity.palette == DEPARTURES:
        axes.axhline(0, c=GREY, lw=0.5)
    drawn = points["x"][points["value"].notna()]
    if drawn.nunique() == 1:
        axes.set_xlim(drawn.iloc[0] - 1, drawn.iloc[0] + 1)
    axes.set_title(panel.title, loc="left", y=1.0)
    heading = f"{quantity.label} ({unit})" if unit else quantity.label
    axes.set_ylabel(unit if panel.names_quantity else heading)
    set_ticks(axes, whole=points["x"].dtype.kind in "iu" or across == YEAR)


def _draw_line(
    axes: Axes, points: pd.DataFrame, colour: str, style: str, yearly: bool, ending: bool
) -> None:
    """Break the line at missing years, and draw a bar where a band would have no width."""
    given = points["x"].to_numpy()
    columns = np.array([points[name].to_numpy(float) for name in ("value", "lower", "upper")])
    x = given
    if yearly and len(np.unique(given)) == len(given):
        x = np.append(given, np.setdiff1d(np.arange(given.min(), given.max()), given))
    order = np.argsort(x, kind="stable")
    gaps = np.full((3, len(x) - len(given)), np.nan)
    x, (value, lower, upper) = x[order], np.hstack([columns, gaps])[:, order]
    known = ~np.isnan(upper)
    lone = known & ~np.append(False, known[:-1]) & ~np.append(known[1:], False)
    bars = lone if style else known
    if style and known.any():
        axes.fill_between(x, lower, upper, color=colour, alpha=0.17, lw=0)
    if bars.any():
        axes.vlines(x[bars], lower[bars], upper[bars], color=colour, alpha=0.3, lw=4)
    marker = "o" if yearly or not style or len(x) < 25 else ""
    axes.plot(
        x,
        value,
        c=colour,
        ls=style,
        lw=0.8 if ending else 1.2,
        marker=marker,
        ms=2.6,
        markevery=[-1] if ending else None,
    )
    hatching.mark(axes, given, columns[0], points["flag"], colour)


def _draw_guides(axes: Axes, levels: Mapping[str, float], uprights: Mapping[str, float]) -> None:
    for words, at in levels.items():
        axes.axhline(at, c=RED, lw=0.8, ls="--")
        axes.text(0.01, at, words, size=7, c=RED, va="bottom", transform=axes.get_yaxis_transform())
    for place, (words, at) in enumerate(uprights.items()):
        axes.axvline(at, c=GREY, lw=0.6, ls="--")
        height = 0.04 + 0.09 * place
        axes.text(at, height, f" {words}", size=7.5, transform=axes.get_xaxis_transform())


def set_ticks(axes: Axes, whole: bool = True) -> None:
    """Give short numbers at round values. With `whole`, those across are years or ages."""
    count = 10 if axes.get_position().width > 0.6 else 4
    axes.xaxis.set_major_locator(RoundTicks(count, integer=whole, steps=_STEPS))
    axes.xaxis.set_major_formatter(FuncFormatter(_whole_tick if whole else _tick))
    fix_label(axes.xaxis, 18)
    axes.yaxis.set_major_locator(RoundTicks(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    axes.grid(axis="y", color=GREY, alpha=0.2, lw=0.5)


def _whole_tick(value: float, _: object = None) -> str:
    return f"{value:.0f}"


def _tick(value: float, _: object = None) -> str:
    """Write a tick in few characters.

    >>> _tick(2.5e7), _tick(40000.0), _tick(0.25)
    ('25 M', '40,000', '0.25')
    """
    return f"{number(value / 1e6, 5)} M" if abs(value) >= 1e6 else number(round(value, 12), 5)


@drawing
def year_by_age(
    sheet: Sheet, table: pd.DataFrame, quantity: Quantity, by: str | None = None, up: Quantity = AGE
) -> None:
    """Draw bubbles on one scale of area, red above 0 and blue below, in a panel for each `by`."""
    table = table.dropna(subset=quantity.name)
    every = list(table.groupby(by, sort=False)) if by else [(quantity.label, table)]
    groups = every[:MOST_PANELS]
    years, ages = table["year"], table[up.name]
    usual = float(f"{np.quantile(table[quantity.name].abs(), 0.95):.1g}") or 1.0
    widest = 9.0 if len(groups) == 1 else 5.5
    across = 400 if len(groups) == 1 else 200 if len(groups) in (2, 4) else 130
    area = min(across / (np.ptp(years) + 2), widest) ** 2 / usual
    keys = [
        Line2D([], [], c=c, ls="", marker="o", alpha=0.65, mew=0, ms=(area * usual) ** 0.5, label=x)
        for c, x in ((RED, f"+{number(usual)}"), (BLUE, number(-usual)))
    ]
    places = sheet.panels(len(groups), keys=keys)
    _note_omitted(sheet, len(every))
    for axes, (name, rows) in zip(places, groups, strict=True):
        values = rows[quantity.name]
        sizes = area * values.abs().clip(upper=3 * usual)
        colours = np.where(values > 0, RED, BLUE).tolist()
        axes.scatter(rows["year"], rows[up.name], sizes, colours, alpha=0.65, lw=0)
        axes.set_xlim(years.min() - 1, years.max() + 1)
        axes.set_ylim(ages.min() - 0.8, ages.max() + 0.8)
        axes.set_title(str(name), loc="left", y=1.0)
        axes.set_ylabel(up.heading)
        set_ticks(axes)
        axes.yaxis.set_major_locator(RoundTicks(6, integer=True, steps=_STEPS))


@drawing
def matrix(
    sheet: Sheet,
    table: pd.DataFrame,
    quantity: Quantity,
    down: Quantity,
    across: Quantity,
    notes: str = "",
    reach: float | None = None,
) -> None:
    """Colour a cell for each pair of `down` and `across`, in the order of the table's rows.

    A small matrix has each value written in it. `notes` is a column of text to add, such as stars.
    Departures are coloured from -`reach` to `reach`, by default the largest of them.
    """
    rows, columns = (_axis_values(table[each.name]) for each in (down, across))

    def wide(column: str) -> pd.DataFrame:
        cells = table.pivot(index=down.name, columns=across.name, values=column)
        return cells.reindex(index=rows, columns=columns)

    values = wide(quantity.name).to_numpy(float)
    left, foot = (min(0.5 + 0.065 * max(len(str(x)) for x in own), 2.6) for own in (rows, columns))
    tall = float(np.clip(0.35 * len(rows), 1.5, 4.5))
    broad = min(max(0.5 * len(columns), 1.5), PAGE_WIDTH - left - 1.1)
    sheet.start(tall + foot + 0.15)
    axes = sheet.axes(left, foot, broad, tall)
    key = sheet.axes(left + broad + 0.15, foot, 0.144, tall)
    reach = reach or np.nanmax(np.abs(values), initial=0) or 1.0
    low, high = (-reach, reach) if quantity.palette == DEPARTURES else (None, None)
    palette = colour_map(quantity.palette).with_extremes(bad="#d9d9d9")
    image = axes.imshow(values, palette, vmin=low, vmax=high, aspect="auto")
    sheet.figure.colorbar(image, key, label=quantity.heading)
    added = wide(notes).fillna("").to_numpy() if notes else np.full(values.shape, "")
    for (row, column), value in np.ndenumerate(values):
        written = number(value, 2) if max(values.shape) <= 12 and np.isfinite(value) else ""
        text = written + str(added[row, column])
        if text:
            colour = "white" if sum(image.to_rgba(value)[:3]) < 1.4 else INK
            axes.text(column, row, text, ha="center", va="center", size=7, c=colour)
    for axis, own, named in ((axes.xaxis, columns, across), (axes.yaxis, rows, down)):
        step = -(-len(own) // 30)
        axis.set_ticks(range(0, len(own), step), list(map(str, own[::step])))
        axis.set_label_text(named.heading)
    axes.tick_params("x", rotation=90)


def _axis_values(values: pd.Series) -> list[object]:
    """Leave room for the years that are missing."""
    if values.dtype.kind in "iu":
        return list(range(values.min(), values.max() + 1))
    return list(values.unique())
