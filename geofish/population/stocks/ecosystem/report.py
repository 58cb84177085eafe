"""The result folder of the ladder of models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.messages import Message
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import comparison_table, rival_warnings, stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.style import COLOURS
from geofish.population.stocks.ecosystem.ladder import NO_LINK, Ladder
from geofish.population.stocks.ecosystem.screening import screened
from geofish.population.stocks.inputs import stock_area
from geofish.population.stocks.quantities import DEVIATIONS, departure, quantities_in
from geofish.population.stocks.report import side_by_side, stock_part, with_effects
from geofish.population.stocks.stored_fits import as_documents
from geofish.population.stocks.tables import effect_curves, natural_parameters

_RUNGS = {
    "single_stocks": "Natural mortality",
    "covariates": "Covariates",
    "links": "Links between stocks",
}


def ladder_contents(title: str, ladder: Ladder) -> Contents:
    fits, refits = {name: ladder.fit(model) for name, model in ladder.best.items()}, ladder.refits
    stocks = side_by_side(
        {
            name: stock_part(fit, stock_area(fit.model.stock), None, name)
            for name, fit in fits.items()
        }
    )
    screening_tables, screening = screened(ladder)
    sections = []
    for rung, table in ladder.tables.items():
        scores = [_shown(rows) for _, rows in table.groupby("stock", sort=False)]
        pictures = filter(None, (_overlay(ladder, rung, stock) for stock in ladder.bases))
        sections.append(Section(_RUNGS[rung], [*scores, *pictures]))
    rungs = with_effects(replace(stocks, tables=ladder.tables, sections=sections), _effects(ladder))
    notes = [
        Message.of(note).reworded(f"{name}, best model: {note}")
        for name, fit in fits.items()
        for note in fit.warnings
    ]
    best = {
        f"Best by AIC ({name})": model if model in refits.converged else "None converged"
        for name, model in ladder.best.items()
    }
    return replace(
        stocks,
        title=f"{title or stocks.title}: ladder of models",
        facts={"Fits": f"{len(refits.converged)} of {len(refits.problems)} converged"} | best,
        warnings=[*refits.warnings, *ladder.notes, *notes, *_rivals(ladder)],
        tables={
            **rungs.tables,
            "estimates": natural_parameters(refits.parameters()),
            "series": ladder.series,
            **screening_tables,
            **stocks.tables,
        },
        sections=[*rungs.sections, *screening, *stocks.sections],
        documents=as_documents(fits),
        extra={"best": ladder.best, "failures": refits.outcomes.failures},
        rests_on_unconverged=not all(fit.checks() for fit in fits.values()),
    )


def _rivals(ladder: Ladder) -> list[str]:
    refits = ladder.refits
    doubts = [model for model in refits.with_other_optima if model not in ladder.best.values()]
    unsettled = [
        model
        for model in doubts
        if any(check.get("unsettled") for check in refits.results[model]["estimates"]["checks"])
    ]
    rivals = rival_warnings(
        [model for model in doubts if model not in unsettled],
        "Each is ranked by its best, and its slope is less sure than its standard error says.",
    )
    return rivals + [
        f'For "{model}", a search that did not converge reached a lower nll, so it may deserve a '
        "better rank. Fit it alone to see by how much."
        for model in unsettled
    ]


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=["stock", "mortality", "process", "covariate"], errors="ignore")
    if table["data_set"].max() == 1:
        del shown["data_set"]
    return comparison_table(shown.rename(columns={"slope": "Slope", "slope_se": "SE"}))


def _effects(ladder: Ladder) -> pd.DataFrame:
    """Give the curve of each covariate and link, from the first model that has it."""
    parts = []
    for model in ladder.refits.converged:
        curves = effect_curves(pd.DataFrame(ladder.refits.results[model]["parameters"]))
        # The terms of linked stocks have their stock's name already.
        prefix = f"{ladder.stock_of[model]}." if model in ladder.stock_of else ""
        if len(curves):
            parts.append(curves.assign(term=prefix + curves["term"], model=model))
    return pd.concat(parts).drop_duplicates(["term", "standardised"]) if parts else pd.DataFrame()


def _overlay(ladder: Ladder, rung: str, stock: str) -> Picture | None:
    """Draw the converged models of one stock and rung that are most worth comparing."""
    names, base = ladder.ranked(rung, stock)["model"].tolist(), ladder.bases[stock]
    if rung == "single_stocks":
        names, caption = names[: len(COLOURS)], f"The models of {stock}"
    elif rung == "covariates":
        # The best model with a covariate is shown whether or not it beats the one without.
        names = sorted(names, key=lambda name: name != base)[:2] if base in names else []
        caption = f"The model of {stock} without a covariate, and the best with one"
    else:
        names = sorted(names, key=lambda name: name != NO_LINK)[:2]
        caption = f"The estimates of {stock} with no link, and with the best link"
    if len(names) < 2:
        return None
    own = ladder.series[ladder.series["stock"] == stock].dropna(axis=1, how="all")
    models = {name: own[own["model"] == name] for name in names}
    if rung == "covariates":
        models = {name: _with_deviations(models[name], ladder.deviations(name)) for name in names}
    both = stacked("line", {name.removeprefix(f"{stock}, "): models[name] for name in names})
    columns = ["ssb" if "ssb" in own else "biomass", "mean_f", "recruitment"]
    if np.ptp(both["mean_m"]) >= 1e-9:
        columns.append("mean_m")
    shown = [quantities_in(ladder.stock(base).settings)[column] for column in columns]
    shown += [
        departure(f"{process}_deviation", f"{title}, left unexplained")
        for process, title in DEVIATIONS.items()
        if f"{process}_deviation" in both
    ]
    draw = charts.overlay(both, *shown, lines=Lines("line"))
    return Picture(f"{stock}_{rung}", f"{caption}, with 95% intervals.", draw)


def _with_deviations(series: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    for process, rows in table.groupby("process"):
        columns = rows.filter(regex="^year|^unexplained")
        names = columns.columns.str.replace("unexplained", f"{process}_deviation")
        series = series.merge(columns.set_axis(names, axis=1), how="left", on="year")
    return series
