"""The figures of habitat selection at knots, and of fish against temperature."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from geofish.core import flags
from geofish.core.measure import Measure
from geofish.core.quantity import DEPARTURES, Quantity
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.contents import Picture
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, COLOURS, INK, ORANGE
from geofish.survey.habitat.curves import SHIFT
from geofish.survey.habitat.model import HabitatFit

SLOPE = Quantity("slope", "Slope", "", DEPARTURES, se="slope_se", from_zero=False).with_interval()
EXPONENT = Quantity("b", "Exponent b", from_zero=False).with_interval()
PANELS_IN_A_PAGE, MOST_CURVES = 24, 72


def paged(
    name: str, caption: str, draw: Callable[[pd.DataFrame], Drawing], table: pd.DataFrame, by: str
) -> list[Picture]:
    """Share out the panels, one for each value of `by`, among figures NAME, NAME_2 and so on."""
    pages = table.groupby(pd.factorize(table[by])[0] // PANELS_IN_A_PAGE + 1)
    return [
        Picture(name if page == 1 else f"{name}_{page}", caption, partial(draw, rows))
        for page, rows in pages
    ]


def exponents(knots: pd.DataFrame) -> Drawing:
    rows = knots.dropna(subset="slope").sort_values("slope").drop(columns="flag")
    rows["rank"] = np.arange(1, len(rows) + 1)
    rows["kind"] = rows["habitat"].str.capitalize().where(rows["clear"].eq(True), "Not clear")
    neutral = rows[["rank"]].assign(slope=1.0, b=rows["proportional_b"], kind="Proportional")
    table = pd.concat([rows.sort_values("kind"), neutral], ignore_index=True)
    lines = Lines("kind", points=set(rows["kind"]), dashed=["Proportional"])
    across = Quantity("rank", "Knots in order of slope")
    return charts.overlay(table, SLOPE, EXPONENT, lines=lines, across=across)


def curve_points(fit: HabitatFit) -> pd.DataFrame:
    """Give each knot's densities and its curve. Of very many knots, only some are taken."""
    knots = fit.knots.dropna(subset="b")
    x, tables = fit.log_biomass + SHIFT, []
    along = np.linspace(x.min(), x.max(), 30)
    for knot in knots.iloc[:: 1 + (len(knots) - 1) // MOST_CURVES].itertuples():
        curve = np.exp(knot.log_a + knot.b * np.log(along))
        for line, xs, ys in (("Density", x, fit.logs[knot.knot] + SHIFT), ("Curve", along, curve)):
            tables.append(pd.DataFrame({"knot": knot.knot, "line": line, "x": xs, "y": ys}))
    return pd.concat(tables, ignore_index=True)


def curves(measure: Measure, points: pd.DataFrame) -> Drawing:
    y = Quantity("y", "y = ln density + 10", from_zero=False)
    x = Quantity("x", f"x = {_log_stock(measure)} + 10")
    lines = Lines("line", points=["Density"])
    return charts.overlay(points, y, lines=lines, by="knot", across=x, shared=True)


def _log_stock(measure: Measure) -> str:
    return f"ln {measure.total.label.lower()} ({'thousands' if measure.counts else 't'})"


@drawing
def pooled_line(sheet: Sheet, fit: HabitatFit, measure: Measure) -> None:
    (line, histogram, spread, area) = sheet.panels(4, foot=0.2)
    x, pooled = fit.log_biomass, fit.linear
    every, left = np.repeat(x, fit.logs.shape[1]), fit.linear_residuals.to_numpy().ravel()
    for axes, y, label in (
        (line, fit.logs.to_numpy().ravel(), "ln density"),
        (spread, left, "Residual"),
    ):
        axes.plot(every, y, ".", ms=2, mew=0, c=BLUE, alpha=0.5)
        axes.set(xlabel=_log_stock(measure), ylabel=label)
    line.plot(np.sort(x), pooled["intercept"] + pooled["slope"] * np.sort(x), c=ORANGE)
    spread.axhline(0, c=ORANGE)
    histogram.hist(left[np.isfinite(left)], 40, color=BLUE, alpha=0.7)
    histogram.set(xlabel="Residual", ylabel="Knots and years")
    totals = fit.fitted_series
    size, unit = measure.total.shown_unit(totals["biomass_kg"].max())
    area.plot(totals["biomass_kg"] / size, totals["effective_area_km2"] / 1000, "o", ms=3, c=BLUE)
    area.set(xlabel=f"{measure.total.label} ({unit})", ylabel="Effective area (thousand km²)")


def rank_correlations(rows: pd.DataFrame, down: Quantity, across: Quantity) -> Drawing:
    spearman = Quantity("spearman", "Spearman correlation", palette=DEPARTURES)
    rows = rows.round(2).assign(mark=np.where(rows["flag"] == flags.SUPPORTED, "", "°"))
    return charts.matrix(rows, spearman, down, across, "mark", reach=1)


@drawing
def cumulative_shares(sheet: Sheet, curves: pd.DataFrame) -> None:
    """Draw each species' own curve of available temperature, since their years may differ."""
    colours = dict(zip(sorted(set(curves["species"])), cycle(COLOURS)))
    keys = [Line2D([], [], c=c, label=name) for name, c in {"Available": INK, **colours}.items()]
    periods = curves.groupby("period")
    panels = sheet.panels(len(periods), across="Temperature (°C)", keys=keys)
    limits = curves["temperature"].quantile([0, 0.998]).to_numpy() + np.array([-0.2, 0.2])
    for axes, (period, own) in zip(panels, periods, strict=True):
        for name, rows in own.groupby("species"):
            steps = np.r_[limits[0], rows["temperature"], limits[1]]
            dashes = "-" if rows["flag"].iloc[0] == flags.SUPPORTED else "--"
            for column, colour in (("available", INK), ("occupied", colours[name])):
                axes.step(steps, np.r_[0, rows[column], 1], dashes, where="post", c=colour, lw=0.9)
        axes.set(xlim=limits, ylim=(0, 1.02), ylabel="Cumulative share")
        axes.set_title(str(period), loc="left")
