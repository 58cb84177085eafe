"""The cohort model's figures."""

from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from scipy.cluster import hierarchy

from geofish.core.quantity import DEPARTURES, Quantity
from geofish.core.text import Z_95
from geofish.figures import charts, hatching
from geofish.figures.charts import Guides, Lines
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY
from geofish.population.cohorts import synchrony

_ESTIMATE = Quantity(
    "estimate", "Survey year effect", "log scale", DEPARTURES, "lower", "upper", from_zero=False
)
EFFECTS = {
    "cohort": replace(_ESTIMATE, label="Cohort strength", high="good"),
    "mortality": replace(_ESTIMATE, label="Mortality deviation", high="bad"),
    "year": _ESTIMATE,
}


def correlations(matrix: pd.DataFrame, tests: pd.DataFrame) -> Drawing:
    """Order the series as their dendrogram does."""
    order = hierarchy.leaves_list(synchrony.linkage(matrix))
    cells = matrix.iloc[order, order].rename_axis(index="group", columns="other").stack()
    stars = {
        frozenset((pair.group, pair.other_group)): _stars(pair.p_value)
        for pair in tests.itertuples()
    }
    table = cells.to_frame("r").assign(stars=[stars.get(frozenset(p), "") for p in cells.index])
    correlation = Quantity("r", "Correlation", palette=DEPARTURES)
    down, across = Quantity("group", ""), Quantity("other", "")
    return charts.matrix(table.round(2).reset_index(), correlation, down, across, "stars", reach=1)


def _stars(p_value: float) -> str:
    return "".join("*" for level in (0.05, 0.01, 0.001) if p_value < level)


@drawing
def dendrogram(sheet: Sheet, matrix: pd.DataFrame) -> None:
    [axes] = sheet.panels(1, foot=0.06 * max(map(len, matrix.index)))
    hierarchy.dendrogram(
        synchrony.linkage(matrix),
        labels=list(matrix.index),
        leaf_rotation=90,
        leaf_font_size=7.5,
        link_color_func=lambda _: BLUE,
        ax=axes,
    )
    axes.set(ylabel="1 - correlation", ylim=(0, max(axes.get_ylim()[1], 0.2)))


def autocorrelation(rows: pd.DataFrame, n_years: int) -> Drawing:
    quantity = Quantity("autocorrelation", "Autocorrelation", palette=DEPARTURES, from_zero=False)
    limit, lag = Z_95 / np.sqrt(n_years), Quantity("lag", "Lag", "years")
    guides = Guides({quantity.name: {"": limit, "95% limits": -limit}})
    return charts.series(rows, quantity, by="group", across=lag, guides=guides, shared=True)


def by_cluster(table: pd.DataFrame, effect: Quantity) -> Drawing:
    table = table.sort_values(["cluster", "region"]).drop(columns=["lower", "upper"])
    table["cluster"] = table["cluster"].map("Cluster {}".format)
    return charts.overlay(table, effect, lines=Lines("region"), by="cluster")


def with_outside(both: pd.DataFrame) -> Drawing:
    strength = EFFECTS["cohort"]
    outside = both[["series", "region", "year"]].assign(estimate=both["scaled"])
    table = pd.concat([both.assign(series=strength.label), outside], ignore_index=True)
    return charts.overlay(table.fillna({"flag": ""}), strength, lines=Lines("series"), by="region")


@drawing
def observed_and_fitted(sheet: Sheet, residuals: pd.DataFrame) -> None:
    """Give each age one colour for both its points and its line."""
    surveys, ages = residuals.groupby("survey"), sorted(set(residuals["age"]))
    palette = mpl.colormaps["viridis"](np.linspace(0, 0.88, len(ages)))
    colours = dict(zip(ages, palette, strict=True))
    keys = [Line2D([], [], c=colours[age], marker="o", ms=2.4, label=f"Age {age}") for age in ages]
    panels = sheet.panels(len(surveys), keys=keys, foot=0.25)
    for axes, (survey, rows) in zip(panels, surveys, strict=True):
        for age, own in rows.groupby("age"):
            years, logs = range(own["year"].min(), own["year"].max() + 1), np.log(own["index"])
            fitted = np.log(own.set_index("year")["fitted"].reindex(years))
            axes.plot(years, fitted, "_-", color=colours[age], lw=1, ms=3)
            axes.plot(own["year"], logs, "o", color=colours[age], ms=2.4)
            hatching.mark(axes, own["year"], logs, own["flag"], colours[age])
        axes.set_title(str(survey), loc="left", y=1.0)
        axes.set_ylabel("Log index")
        charts.set_ticks(axes)
    hatching.marker_legend(sheet, residuals["flag"], GREY)
