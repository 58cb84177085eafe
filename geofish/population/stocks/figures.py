"""The figures of stock models that are none of the four charts."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from geofish.core.quantity import Quantity
from geofish.figures.charts import set_ticks
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import BLUE, GREY, INK, ORANGE, PAGE_WIDTH, RED, number
from geofish.population.stocks.reading.stock import wide

EXPECTED_GROUPS = 10
"""Residuals are averaged over this many equal groups of their expected values."""
_COLUMNS, _PANEL_HEIGHT, _LEFT, _FOOT = 4, 1.15, 0.2, 0.25
"""The layout of panels by age, in inches."""


@drawing
def age_panels(sheet: Sheet, table: pd.DataFrame, quantity: Quantity, plus_age: int | None) -> None:
    """Draw `observed` points and an `expected` line by year, in a panel for each age.

    All the panels lie in one pair of axes, in inches. Axes for each take three times as long.
    """
    years, ages = np.arange(table["year"].min(), table["year"].max() + 1), np.unique(table["age"])
    by_age = np.dstack([wide(table, years, ages, name).T for name in ("expected", "observed")])
    ticks = MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]).tick_values(*years[[0, -1]])
    named = np.intersect1d(ticks, years)
    height = -(-len(ages) // _COLUMNS) * _PANEL_HEIGHT + _FOOT
    sheet.start(height)
    axes = sheet.axes(0, 0, PAGE_WIDTH, height)
    axes.set(xlim=(0, PAGE_WIDTH), ylim=(0, height))
    axes.set_axis_off()
    axes.text(0.1, height / 2, quantity.heading, rotation=90, ha="center", va="center")
    width = (PAGE_WIDTH - _LEFT) / _COLUMNS
    frames, rules, lines, points = [], [], [], []
    for place, (age, values) in enumerate(zip(ages, by_age, strict=True)):
        row, column = divmod(place, _COLUMNS)
        left, right = _LEFT + column * width + 0.45, _LEFT + (column + 1) * width - 0.08
        bottom, top = height - (row + 1) * _PANEL_HEIGHT, height - row * _PANEL_HEIGHT - 0.3
        lowest = 0.0 if quantity.from_zero else np.nanmin(values)
        levels = np.array(MaxNLocator(2).tick_values(lowest, np.nanmax(values)))
        across = np.linspace(left + 0.05, right, len(years))
        up = bottom + (top - bottom) * (values - levels[0]) / np.ptp(levels)
        lines.append(np.column_stack([across, up[:, 0]]))
        points.append(np.column_stack([across, up[:, 1]]))
        frames.append([(left, top), (left, bottom), (right, bottom)])
        axes.text(left, top + 0.07, f"Age {age}+" if age == plus_age else f"Age {age}", size=8.5)
        for level, y in zip(levels, np.linspace(bottom, top, len(levels)), strict=True):
            rules.append([(left, y), (right, y)])
            label = number(round(level, 12)) if level < 1e6 else f"{number(level / 1e6)} M"
            axes.text(left - 0.04, y - 0.03, label, size=7, ha="right")
        for year, x in zip(named, np.interp(named, years, across), strict=True):
            frames.append([(x, bottom), (x, bottom - 0.04)])
            if place >= len(ages) - _COLUMNS:
                axes.text(x, bottom - 0.17, f"{year:.0f}", size=7, ha="center")
    axes.add_collection(LineCollection(rules, colors=GREY, alpha=0.2, lw=0.5))
    axes.add_collection(LineCollection(frames, colors=INK, lw=0.6))
    broken = np.vstack([np.vstack([line, [np.nan, np.nan]]) for line in lines])
    axes.plot(*broken.T, c=BLUE, lw=1, marker="o", ms=1.4, mew=0)
    axes.plot(*np.vstack(points).T, "o", c=ORANGE, ms=2.4, mew=0)


@drawing
def residual_panels(sheet: Sheet, table: pd.DataFrame, expected: str) -> None:
    """Draw residuals against year, cohort, age and `expected`, each with a line of their means."""
    table = table.dropna(subset="residual")
    across = {
        "year": table["year"],
        "cohort": table["year"] - table["age"],
        "age": table["age"],
        expected: table["expected"],
    }
    panels = sheet.panels(len(across))
    for axes, (title, values) in zip(panels, across.items(), strict=True):
        whole = title != expected
        groups = values if whole else np.ceil(values.rank(pct=True) * EXPECTED_GROUPS)
        points = np.column_stack([values, table["residual"]])
        axes.axhline(0, c=GREY, lw=0.6)
        axes.plot(*points.T, "o", c=BLUE, ms=2.2, mew=0, alpha=0.45)
        axes.plot(*pd.DataFrame(points).groupby(np.asarray(groups)).mean().to_numpy().T, c=RED)
        axes.set_title(f"By {title}", loc="left", y=1.0)
        axes.set_ylabel("Standardised residual")
        set_ticks(axes, whole)


@drawing
def parameter_boxes(sheet: Sheet, fitted: pd.DataFrame, refitted: pd.DataFrame) -> None:
    """Draw how far refitted parameters fall from the fitted ones, in the latter's errors."""
    fitted = fitted.dropna(subset="se").set_index("name")
    refits = refitted[refitted["converged"]].pivot(index="model", columns="name", values="estimate")
    scaled = (refits.reindex(columns=fitted.index) - fitted["estimate"]) / fitted["se"]
    height = 0.8 + 0.14 * len(fitted)
    sheet.start(height)
    axes = sheet.axes(0.3 * PAGE_WIDTH, 0.5, 0.68 * PAGE_WIDTH, height - 0.6)
    axes.boxplot(
        [scaled[name].dropna() for name in scaled],
        orientation="horizontal",
        showfliers=False,
        medianprops={"color": BLUE},
        manage_ticks=False,
        widths=0.6,
    )
    axes.set_yticks(np.arange(len(fitted)) + 1, fitted.index, size=6.5)
    axes.set(ylim=(len(fitted) + 1, 0), xlabel="Standard errors from the estimate")
    axes.axvline(0, c=RED, lw=0.6)
