"""The result of a surplus production model, led by the stock's status against MSY."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.charts import Guides, Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Sheet, drawing
from geofish.figures.style import BLUE, GREY, INK, RED, number
from geofish.geo.regions import Regions
from geofish.population.stocks.fit_report import Tables, index_picture
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.production.equations import POINTS, Curve
from geofish.population.stocks.models.production.model import ProductionModel
from geofish.population.stocks.precaution.display import draw_path
from geofish.population.stocks.quantities import (
    B_OVER_BMSY,
    F_OVER_FMSY,
    RESIDUAL,
    departure,
    interval_words,
)
from geofish.population.stocks.report import StockReport

_HEADROOM = 1.4
_MEANINGS = {
    "Fmsy": "The F that gives the greatest lasting yield",
    "Bmsy": "The biomass at which that F holds the stock",
    "MSY": "That yield",
    "K": "Carrying capacity",
    "r": "Intrinsic growth rate",
}


def production_part(fit: StockFit, area: Regions | None, limit: float | None) -> Contents:
    model, report = fit.model, StockReport(fit, area, limit)
    assert isinstance(model, ProductionModel)
    series, quantities, points = report.series, report.quantities, _points(fit, model)
    catch = replace(quantities["landings"], label="Catch")
    at = points.set_index("point")["estimate"]
    for name, point in {"biomass": "Bmsy", "annual_f": "Fmsy", "landings": "MSY"}.items():
        report.levels.setdefault(name, {})[point] = float(at[point])
    report.levels |= {B_OVER_BMSY.name: {"Bmsy": 1.0}, F_OVER_FMSY.name: {"Fmsy": 1.0}}
    for ratio in (B_OVER_BMSY, F_OVER_FMSY):
        report.map(ratio, series)
    report.map_status()

    shown = [B_OVER_BMSY, F_OVER_FMSY, quantities["biomass"], catch]
    draw = _four_panels(series, report.tables["landings"], shown, Guides(report.levels))
    own = model.curve
    curve = Curve(*fit.values(np.stack([own.log_m, own.log_k, own.log_n, own.sd])))
    status = [
        _status_words(fit, model, series, quantities["biomass"]),
        *([report.status_words()] if limit else []),
        Picture("series", "Estimates with 95% intervals. Biomass and F are on 1 January.", draw),
        report.recent(shown),
        *report.place.pictures,
    ]
    reference = [
        _points_in_words(points, model.stock.settings.weight_unit),
        Picture(
            "production",
            "The stock's path against its reference points, with the last year's 95% intervals. "
            "Beside it are the production curve, and each year's catch plus change in biomass.",
            _path_and_curve(series, curve, quantities["biomass"]),
        ),
    ]
    sections = [
        Section("Status", status),
        Section("Reference points", reference),
        Section("Fit to the data", [index_picture(report.tables), _errors(report.tables)]),
    ]
    contents = report.contents(sections, list(quantities.values()))
    return replace(contents, tables={**contents.tables, "reference_points": points})


def _points(fit: StockFit, model: ProductionModel) -> pd.DataFrame:
    curve, names = model.curve, [*POINTS, *(f"{name}_deterministic" for name in POINTS), "K", "r"]
    logs = np.concatenate(
        [model.log_points(), curve.log_points(), np.stack([curve.log_k, curve.log_r])]
    )
    columns = fit.estimated(logs).columns("estimate")
    table = pd.DataFrame({"point": names, **columns})
    return table.rename(columns=lambda name: name.removeprefix("estimate_"))


def _points_in_words(points: pd.DataFrame, unit: str) -> pd.DataFrame:
    rows = points.set_index("point").loc[list(_MEANINGS)]
    return pd.DataFrame(
        {
            "Point": rows.index,
            "Meaning": list(_MEANINGS.values()),
            "Estimate": rows["estimate"].to_numpy(),
            "Lower 95%": rows["lower"].to_numpy(),
            "Upper 95%": rows["upper"].to_numpy(),
            "Unit": ["per year", unit, unit, unit, "per year"],
        }
    )


def _status_words(
    fit: StockFit, model: ProductionModel, series: pd.DataFrame, size: Quantity
) -> str:
    status = pd.DataFrame(fit.estimated(model.log_status()).columns("ratio"))
    biomass, fishing = (
        f"{row.ratio:.2f} times {point}{interval_words(row.ratio_lower, row.ratio_upper)}"
        for point, row in zip(("Bmsy", "Fmsy"), status.itertuples(), strict=True)
    )
    amount = f"{number(series[size.name].iloc[-1])} {size.unit}".strip()
    words = f"Biomass at the start of {model.years[-1]} is {amount}, or {biomass}."
    last = model.last_fished
    if model.closed[last]:
        return f"{words} There was no fishing in {model.years[last]}."
    return f"{words} Over {model.years[last]}, F was {fishing}."


@drawing
def _four_panels(
    sheet: Sheet, series: pd.DataFrame, catches: pd.DataFrame, shown: list[Quantity], guides: Guides
) -> None:
    reported = catches[["year"]].assign(landings=catches["reported"], flag="")
    both = stacked("line", {"Estimated": series, "Reported": reported})
    lines = Lines("line", points=["Reported"])
    charts.overlay(both, *shown, lines=lines, guides=guides).paint(sheet)
    for axes in sheet.drawn:
        # Before the first index the intervals can be so wide as to flatten everything else.
        highest = max(
            np.nanmax(np.asarray(line.get_ydata(), float), initial=0) for line in axes.lines
        )
        axes.set_ylim(top=min(axes.get_ylim()[1], _HEADROOM * highest))


def _errors(tables: Tables) -> Picture:
    deviation = departure("deviation", "Process errors in log biomass")
    residuals = tables["survey_residuals"].rename(columns={"survey": "line"})
    errors = tables["deviations"][:-1].assign(line="Process errors")
    draw = charts.overlay(
        pd.concat([residuals, errors[["year", "line", deviation.name]]]),
        replace(RESIDUAL, label="Standardised residuals of the indices"),
        deviation,
        lines=Lines("line"),
    )
    caption = "Long runs of one sign suggest that a catchability, or productivity, has changed."
    return Picture("residuals", caption, draw)


@drawing
def _path_and_curve(sheet: Sheet, series: pd.DataFrame, curve: Curve, size: Quantity) -> None:
    path, production = sheet.panels(2, foot=0.2)
    b, f = series[B_OVER_BMSY.name], series[F_OVER_FMSY.name]
    path.axhline(1, c=RED, lw=0.8, ls="--")
    path.axvline(1, c=RED, lw=0.8, ls="--")
    draw_path(path, series, B_OVER_BMSY, F_OVER_FMSY)
    path.set(xlim=(0, 1.2 * max(b.max(), 1)), ylim=(0, 1.15 * max(f.max(), 1)))
    path.set(xlabel=B_OVER_BMSY.label, ylabel=F_OVER_FMSY.label)
    path.set_title("The stock's path", loc="left", y=1.0)

    scale, unit = size.shown_unit(series[size.name].max())
    biomass, shares = series[size.name] / scale, np.linspace(1e-4, 1, 200)
    along = shares * np.exp(curve.log_k) / scale
    surplus = series["landings"] / scale + biomass.diff().shift(-1)
    production.axhline(0, c=GREY, lw=0.5)
    production.plot(biomass.rolling(2).mean().shift(-1), surplus, "o", c=BLUE, ms=2.6)
    production.plot(along, along * curve.growth(np.log(shares)), c=INK)
    production.set(xlabel=replace(size, unit=unit).heading, ylabel=unit, xlim=(0, None))
    production.set_title("Surplus production", loc="left", y=1.0)
    for axes in (path, production):
        charts.set_ticks(axes, whole=False)
