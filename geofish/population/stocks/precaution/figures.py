"""The four panels of a stock's status, and the figure of the framework."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geofish.core import flags
from geofish.core.quantity import Quantity
from geofish.figures import charts, hatching
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import BLUE, INK, PAGE_WIDTH, RED
from geofish.population.stocks.precaution.display import draw_path, draw_zones
from geofish.population.stocks.precaution.framework import LEAF, leaf
from geofish.population.stocks.precaution.risks import Future
from geofish.population.stocks.precaution.status import Status

MOST_PATHS = 3
_PATHS = (("#5b2a86", "s"), ("#b35400", "^"), ("#00686b", "D"))
_RISK = Quantity("p_below_limit", "Chance of being below Blim")
_ROW, _FOOT = 1.72, 0.22


@drawing
def status_panels(sheet: Sheet, status: Status) -> None:
    """Draw whichever it has of catch, biomass, F and recruitment, on one time axis."""
    table, history = status.table, status.history
    catches = _catches(status)
    shown = [status.size, status.fishing, history.quantities.get("recruitment")]
    quantities = [each for each in shown if each is not None]
    count = len(quantities) + (not catches.empty)
    if count % 2 and table[_RISK.name].notna().any():
        quantities, count = [*quantities, _RISK], count + 1
    columns, rows = min(count, 2), -(-count // 2)
    flagged = flags.present(table["flag"][table["size"].notna()])
    flagged = [flag for flag in flagged if flag != flags.NO_TOWS]  # The caption explains those.
    height = rows * _ROW + (_FOOT if flagged else 0)
    sheet.start(height)
    wide, places = PAGE_WIDTH / columns, []
    for row, column in (divmod(place, 2) for place in range(count)):
        bottom = height - (row + 1) * _ROW + 0.25
        places.append(sheet.axes(column * wide + 0.62, bottom, wide - 0.75, _ROW - 0.5))
    if not catches.empty:
        _draw_catches(places[0], catches, "t" if history.tonnes or not history.outlook else "")
    for axes, quantity in zip(places[-len(quantities) :], quantities, strict=True):
        charts.draw_series(axes, table, quantity)
        _draw_levels(axes, status, quantity)
    years = [*table["year"], *catches.index]
    for axes in places if history.outlook else ():
        axes.set_xlim(min(years) - 1, max(years) + 1)
    hatching.marker_legend(sheet, flagged)


def _catches(status: Status) -> pd.DataFrame:
    """Give the catch that was fitted or else reported, and the TAC, in tonnes if they can be."""
    history, fishery = status.history, status.fishery
    if history.outlook and history.tonnes is None:
        return pd.DataFrame({"catch": history.fitted_catch, "tac": np.nan})
    catch = history.fitted_catch * history.tonnes if history.outlook else fishery.catch
    return pd.DataFrame({"catch": catch, "tac": fishery.tonnes["tac"]}).dropna(how="all")


def _draw_catches(axes: Axes, catches: pd.DataFrame, unit: str) -> None:
    size, unit = Quantity("catch", "Catch", unit).shown_unit(catches.max().max())
    axes.bar(catches.index, catches["catch"] / size, 0.8, color=BLUE, alpha=0.75, lw=0)
    if catches["tac"].notna().any():
        tac = catches["tac"].dropna() / size
        axes.hlines(tac, tac.index - 0.5, tac.index + 0.5, color=INK, lw=1.3, label="TAC")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), borderpad=0, fontsize=7.5)
    axes.set_title("Catch", loc="left", y=1.0)
    axes.set_ylabel(unit)
    charts.set_ticks(axes)


def _draw_levels(axes: Axes, status: Status, quantity: Quantity) -> None:
    """Name the lines above the panel, where no name can cover another or the series."""
    largest = status.table[quantity.name].max()
    scale = quantity.shown_unit(largest)[0]
    if quantity == status.size:
        names = "Blim", "Btrigger"
    elif quantity == status.fishing and status.points.f_limit:
        names = "Flim", "Ftarget"
    else:
        axes.set_ylim((0, 1.03) if quantity == _RISK else axes.get_ylim())
        return
    levels = [status.levels[name] / scale for name in names]
    lines = [
        axes.axhline(level, c=colour, ls=style, lw=0.9, label=name)
        for name, level, colour, style in zip(names, levels, (RED, INK), ("-", "--"), strict=True)
    ]
    axes.set_ylim(0, max(min(axes.get_ylim()[1], 1.4 * largest / scale), 1.1 * max(levels)))
    look = {"borderpad": 0, "fontsize": 7.5, "handlelength": 1.5, "columnspacing": 0.8}
    axes.legend(handles=lines, loc="lower right", bbox_to_anchor=(1.02, 0.97), ncols=2, **look)


@drawing
def leaf_figure(sheet: Sheet, status: Status, future: Future | None) -> None:
    """Draw the stock's path over the zones, with biomass across and F up."""
    size, fishing, levels = status.size, status.fishing, status.levels
    assert fishing is not None
    path = status.table.dropna(subset=[size.name, fishing.name])
    scale, unit = size.shown_unit(path[size.name].max())
    limit, trigger = levels["Blim"] / scale, levels["Btrigger"] / scale
    path = path.assign(**path[[size.name, size.lower, size.upper]] / scale)
    sheet.start(3.0)
    axes = sheet.axes(0.085 * PAGE_WIDTH, 0.435, 0.68 * PAGE_WIDTH, 2.34)
    keys, last = draw_path(axes, path, size, fishing), path.iloc[-1]
    if future is not None:
        keys += _draw_futures(axes, future.table, [size.name, fishing.name], scale)
    widest, highest = np.max([np.max(line.get_xydata(), axis=0) for line in keys], axis=0)
    right = 1.1 * max(widest, 1.3 * trigger, min(last[size.upper], 1.5 * widest))
    draw_zones(axes, limit, trigger, right)
    if "Flim" in levels:
        x, target = np.linspace(limit, trigger, 60), levels["Ftarget"]
        lower, middle, upper = (target * leaf(x, limit, trigger, bend) for bend in LEAF.values())
        axes.fill_between(x, lower, upper, fc="white", ec=INK, alpha=0.6, lw=0.6)
        keys.append(axes.axhline(levels["Flim"], c=RED, lw=1, label="Flim"))
        keys += axes.plot([trigger, right], [target] * 2, "--", c=INK, lw=1, label="Ftarget")
        keys += axes.plot(x, middle, ":", c=INK, lw=1, label="Middle of the leaf")
    top = 1.2 * max(highest, levels.get("Flim", 0), min(last[fishing.upper], 1.5 * highest)) or 1.0
    axes.set(xlim=(0, right), ylim=(-0.015 * top, top), ylabel=fishing.heading)
    axes.set_xlabel(f"{size.label} ({unit})" if unit else size.label)
    charts.set_ticks(axes, whole=False)
    axes.grid(False)
    sheet.legend(keys, at=(0.77 * PAGE_WIDTH, 1.65), loc="center left", fontsize=7.5)


def _draw_futures(
    axes: Axes, table: pd.DataFrame, columns: list[str], scale: float
) -> list[Line2D]:
    """Draw the lightest and the heaviest fishing, and a scenario between them."""
    fished = table.dropna(subset=columns)
    names = fished.groupby("scenario", sort=False)["catch"].sum().sort_values(kind="stable").index
    chosen = np.unique(np.linspace(0, len(names) - 1, MOST_PATHS).round().astype(int))
    lines = []
    for name, (colour, marker) in zip(names[chosen], _PATHS, strict=False):
        x, y = fished.loc[fished["scenario"] == name, columns].to_numpy().T
        [line] = axes.plot(x / scale, y, c=colour, marker=marker, ms=3, lw=0.9, zorder=5)
        line.set_label(name.replace("*", " "))
        lines.append(line)
    return lines
