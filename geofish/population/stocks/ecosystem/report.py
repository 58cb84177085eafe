"""The result folders of the ladder of models and of recovery simulations."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from geofish.core.messages import Message
from geofish.core.quantity import Series
from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import comparison_table, rival_warnings, stacked
from geofish.figures.contents import Contents, Picture, Section
from geofish.geo.regions import Regions
from geofish.population.stocks.ecosystem import comparisons
from geofish.population.stocks.ecosystem.ladder import Ladder
from geofish.population.stocks.ecosystem.recovery import recovery_warnings
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.maps import StockMap
from geofish.population.stocks.quantities import quantities_in
from geofish.population.stocks.report import side_by_side, stock_part, stock_title, with_effects
from geofish.population.stocks.stored_fits import as_documents
from geofish.population.stocks.tables import effect_curves, natural_parameters

_RUNGS = {
    "single_stocks": "Natural mortality",
    "covariates": "Covariates",
    "links": "Links between stocks",
}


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


def ladder_contents(
    title: str, ladder: Ladder, fits: Mapping[str, StockFit], areas: Mapping[str, Regions | None]
) -> Contents:
    stocks = side_by_side(
        {name: stock_part(fit, areas[name], None, label=name) for name, fit in fits.items()}
    )
    series, deviations = comparisons.series_table(ladder), comparisons.deviations_by_model(ladder)
    screened, screening = comparisons.screened(ladder, deviations)
    sections = [
        Section(
            _RUNGS[rung],
            [
                *(_shown(rows) for _, rows in table.groupby("stock", sort=False)),
                *comparisons.overlays(ladder, rung, series, deviations),
            ],
        )
        for rung, table in ladder.tables.items()
    ]
    rungs = with_effects(replace(stocks, tables=ladder.tables, sections=sections), _effects(ladder))
    refits = ladder.refits
    notes = [
        Message.of(note).reworded(f"{name}, best model: {note}")
        for name, fit in fits.items()
        for note in fit.warnings
    ]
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
    rivals += [
        f'For "{model}", a search that did not converge reached a lower nll, so it may deserve a '
        "better rank. Fit it alone to see by how much."
        for model in unsettled
    ]
    best = {
        f"Best by AIC ({name})": model if model in refits.converged else "None converged"
        for name, model in ladder.best.items()
    }
    return replace(
        stocks,
        analysis="ladder",
        title=f"{title or stocks.title}: ladder of models",
        facts={"Fits": f"{len(refits.converged)} of {len(refits.problems)} converged"} | best,
        warnings=[*refits.warnings, *ladder.notes, *notes, *rivals],
        tables={
            **rungs.tables,
            "estimates": natural_parameters(refits.parameters()),
            "series": series,
            **screened,
            **stocks.tables,
        },
        sections=[*rungs.sections, *screening, *stocks.sections],
        documents=as_documents(fits),
        extra={"best": ladder.best, "failures": refits.outcomes.failures},
        rests_on_unconverged=not all(fit.checks() for fit in fits.values()),
    )


def recovery_contents(
    fit: StockFit, name: str, table: pd.DataFrame, covariate: str, first: int, area: Regions | None
) -> Contents:
    model, place = fit.models[name], StockMap(area)
    size = quantities_in(model.stock.settings)[model.size]
    median = replace(size, name="q50", lower="q10", upper="q90", log_se="")
    groups = dict(iter(table[table["year"] >= first - 1].groupby("history", sort=False)))
    titles = {history: f"{size.label} if {covariate} had been {history}" for history in groups}
    place.add(median, {history: (titles[history], rows) for history, rows in groups.items()})
    fitted, fans = table.groupby("year", as_index=False).agg(q50=("fitted", "first")), {}
    for history, rows in groups.items():
        outer = rows[["year", "q10", "q50", "q90"]]
        inner = outer.assign(q10=rows["q20"], q90=rows["q80"])
        lines = {"The fit": fitted, "10-90%": outer, "20-80%": inner}
        fans[f"{str(history).capitalize()} {covariate}"] = stacked("line", lines)
    draw = charts.overlay(stacked("fan", fans), median, lines=Lines("line"), by="fan", shared=True)
    caption = "The fit, and the median of the simulations with their 20-80% and 10-90% ranges."
    parts: list[str | Picture] = [
        "These are histories that did not happen. Parameters, F and all other deviations are held "
        "as fitted, so the ranges show only how the covariate wanders.",
        Picture("fans", caption, draw),
        *place.pictures,
    ]
    return Contents(
        analysis="recovery",
        title=f"{stock_title(fit, name)}: other histories of {covariate}",
        facts={"From": str(first)},
        warnings=[*fit.warnings, *recovery_warnings(table, covariate)],
        tables={"recovery": table},
        sections=[Section("Recovery", parts)],
        frame=place.frame,
        layers=place.layers(),
        series=[
            Series("recovery", median, title=f"{size.label}, {h} {covariate}", where={"history": h})
            for h in map(str, groups)
        ],
        rests_on_unconverged=not fit.checks(),
    )
