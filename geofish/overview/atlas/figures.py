"""The charts of the atlas's opening pages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from geofish.core.quantity import DEPARTURES, Quantity
from geofish.figures import charts
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY, INK, PAGE_WIDTH, RED, number
from geofish.geo.regions import WHOLE
from geofish.overview.atlas.page import percent
from geofish.overview.atlas.species import UNSURVEYED

DIVERSITY = Quantity("diversity", "Diversity", "effective species", from_zero=False, high="good")
PREFERRED = Quantity("preferred_temperature_c", "Preferred temperature", "°C", from_zero=False)
BOTTOM = Quantity("bottom_temperature_c", "Bottom temperature", "°C", from_zero=False)
NAMES_WIDTH, ROW_HEIGHT, LONGEST_NAME = 1.85, 0.165, 30
_FACTORS = np.log([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10, 20, 100])
_CLOSE_FACTORS = np.log([0.75, 1.5])


@dataclass(frozen=True)
class Ranked:
    """A column of species.csv with its interval, and how its values are written."""

    column: str
    heading: str
    written: Callable[[float], str]
    is_log: bool = False


def signed(value: float) -> str:
    return f"{round(value):+d}".replace("-", "−").replace("+0", "0")


@drawing
def ranking(sheet: Sheet, species: pd.DataFrame, panels: Sequence[Ranked]) -> None:
    """Give each species a row, in the order of the first panel."""
    rows = species.dropna(subset=panels[0].column).sort_values(panels[0].column)
    tall = ROW_HEIGHT * (len(rows) + 1)
    sheet.start(tall + 0.75)
    across = (PAGE_WIDTH - NAMES_WIDTH) / len(panels)
    for place, panel in enumerate(panels):
        axes = sheet.axes(NAMES_WIDTH + place * across, 0.5, across - 0.6, tall)
        _intervals(axes, rows, panel)
        names = [_short(name) for name in rows["name"]] if place == 0 else []
        axes.set_yticks(range(len(names)), names)
        axes.tick_params("y", length=0)
    ways = ("up", "down") if panels[0].is_log else ("north or east", "south or west")
    looks = (f"clearly {ways[1]}", BLUE, BLUE), ("unclear", GREY, "white")
    keys = [
        Line2D([], [], c=edge, mfc=face, marker="o", ms=4, label=words)
        for words, edge, face in (*looks, (f"clearly {ways[0]}", RED, RED))
    ]
    sheet.legend(handles=keys, loc="upper right", ncols=3, borderaxespad=0.1)


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def _intervals(axes: Axes, rows: pd.DataFrame, panel: Ranked) -> None:
    value, lower, upper = (rows[panel.column + end].to_numpy() for end in ("", "_lower", "_upper"))
    places = np.arange(len(rows))
    colours = np.select([lower > 0, upper < 0], [RED, BLUE], GREY)
    axes.barh(places[::2], 1, 1, color="#f3f5f7", transform=axes.get_yaxis_transform(), zorder=0)
    axes.axvline(0, c=INK, lw=0.6)
    axes.hlines(places, lower, upper, colors=list(colours), lw=1.2)
    faces = np.where(colours == GREY, "white", colours)
    axes.scatter(value, places, 18, faces, edgecolors=list(colours), lw=0.9, zorder=3)
    beside = axes.get_yaxis_transform()
    for place, own in enumerate(value):
        words = f"{panel.written(own):>7}" if np.isfinite(own) else ""
        axes.annotate(
            words, (1, place), (34, 0), beside, "offset points", ha="right", va="center", size=7
        )
    # One wild interval must not squeeze the rest.
    limits = np.abs([lower, upper]).max(axis=0)
    usual = max(3 * np.nanmedian(limits), 1.3 * np.nanmax(np.abs(value)))
    reach = min(np.nanmax(limits), usual) or 1
    ends = max(np.nanmin([*lower, 0]), -reach), min(np.nanmax([*upper, 0]), reach)
    axes.set(xlim=(ends[0] - 0.04 * reach, ends[1] + 0.04 * reach), ylim=(-1, len(rows)))
    ticks = _FACTORS[(ends[0] <= _FACTORS) & (ends[1] >= _FACTORS)]
    if ends[1] - ends[0] > np.log(20):
        ticks = np.setdiff1d(ticks, _CLOSE_FACTORS)
    if panel.is_log and len(ticks) > 3:
        axes.set_xticks(ticks if len(ticks) < 10 else ticks[ticks.tolist().index(0) % 2 :: 2])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    written = percent if panel.is_log else number
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: written(x) if abs(x) > 1e-9 else "0"))
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(panel.heading)


def scorecard(index: pd.DataFrame, species: pd.DataFrame, total: Quantity) -> Drawing:
    """Colour each species' years by their anomalies, with the fastest rising at the top."""
    names = species.sort_values("trend_per_decade", ascending=False)
    names = names.loc[names["converged"], ["species", "name"]]
    rows = index[(index["region"] == WHOLE) & index["recorded"] & (index[total.name] > 0)]
    rows = names.merge(rows[~rows["flag"].isin(UNSURVEYED)], on="species")
    logs = np.log(rows[total.name].astype(float)).groupby(rows["species"])
    rows["anomaly"] = logs.transform(lambda own: (own - own.mean()) / own.std())
    rows["anomaly"] = rows["anomaly"].round(1)
    anomaly = Quantity("anomaly", "Anomaly", "SD", DEPARTURES)
    return charts.matrix(rows, anomaly, Quantity("name", ""), Quantity("year", ""), reach=2.5)


def community(table: pd.DataFrame, total: Quantity) -> Drawing:
    """Give each region a row of panels."""
    quantities = [total, DIVERSITY]
    if table[PREFERRED.name].isna().all():
        return charts.series(table, *quantities, by="region")
    own = table.assign(line="The community", temperature=table[PREFERRED.name])
    water = table[["region", "year"]].assign(
        line="Bottom water, kriged", temperature=table[BOTTOM.name], flag=""
    )
    temperature = replace(BOTTOM, name="temperature", label="Temperature")
    both = pd.concat([own, water], ignore_index=True)
    return charts.overlay(both, *quantities, temperature, lines=charts.Lines("line"), by="region")
