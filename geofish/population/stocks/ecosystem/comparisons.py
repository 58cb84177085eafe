"""The parts of a ladder's report that draw its models over each other and screen its covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Part, Picture, Section
from geofish.figures.style import COLOURS
from geofish.population.stocks.ecosystem import screening
from geofish.population.stocks.ecosystem.ladder import Ladder
from geofish.population.stocks.fit_report import Tables
from geofish.population.stocks.quantities import DEVIATIONS, axis, departure, quantities_in
from geofish.population.stocks.tables import deviations_table

_HEADINGS = {
    "candidate": "Candidate",
    "deviations_of": "Deviations of",
    "n_years": "Years",
    "correlation": "Correlation",
    "correlation_of_changes": "Correlation of changes",
}


def deviations_by_model(ladder: Ladder) -> dict[str, pd.DataFrame]:
    """Give those of the converged models that are extended, best or screened against."""
    names = [*ladder.bases.values(), *ladder.best.values()]
    tried = ladder.tables.get("covariates")
    if tried is not None:
        for stock, rows in tried.groupby("stock", sort=False):
            names += [*screening.sources(ladder, str(stock)).values(), *_extended(rows)]
    usable = [name for name in dict.fromkeys(names) if name in ladder.refits.converged]
    return {name: deviations_table(ladder.fit(name)) for name in usable}


def _extended(rows: pd.DataFrame) -> list[str]:
    """Name the best model with a covariate, whether or not it beats the one without."""
    return _ranked(rows[rows["covariate"] != ""])[:1]


def _ranked(rows: pd.DataFrame) -> list[str]:
    return rows[rows["converged"]].sort_values(["data_set", "aic"])["model"].tolist()


def series_table(ladder: Ladder) -> pd.DataFrame:
    """Give the series of every model, and of each stock in a linked one."""
    parts = {
        (name or ladder.stock_of[model], model): pd.DataFrame(series).assign(
            converged=result["scores"]["converged"]
        )
        for model, result in ladder.refits.results.items()
        for name, series in result["series"].items()
    }
    table = pd.concat(parts, names=["stock", "model"]).reset_index(["stock", "model"])
    return table.reset_index(drop=True)


def overlays(ladder: Ladder, rung: str, series: pd.DataFrame, found: Tables) -> list[Picture]:
    """Draw, for each stock, the converged models of one rung that are most worth comparing."""
    pictures, table = [], ladder.tables[rung]
    for stock, base in ladder.bases.items():
        rows = table if rung == "links" else table[table["stock"] == stock]
        if rung == "single_stocks":
            names, caption = _ranked(rows)[: len(COLOURS)], f"The models of {stock}"
        elif rung == "covariates":
            names = [base, *_extended(rows)] if base in _ranked(rows) else []
            caption = f"The model of {stock} without a covariate, and the best with one"
        else:
            names = sorted(_ranked(rows), key=lambda name: name != "no link")[:2]
            caption = f"The estimates of {stock} with no link, and with the best link"
        if len(names) < 2:
            continue
        own = series[series["stock"] == stock].dropna(axis=1, how="all")
        quantities = quantities_in(ladder.refits.problems[base].stock.settings)
        size = "ssb" if "ssb" in own else "biomass"
        shown = [quantities[column] for column in (size, "mean_f", "recruitment")]
        models = {name: own[own["model"] == name] for name in names}
        if np.ptp(pd.concat(models.values())["mean_m"]) >= 1e-9:
            shown.append(quantities["mean_m"])
        if rung == "covariates":
            models = {name: _with_deviations(models[name], found[name]) for name in names}
        both = stacked("line", {n.removeprefix(f"{stock}, "): t for n, t in models.items()})
        shown += [
            departure(f"{process}_deviation", f"{title}, left unexplained")
            for process, title in DEVIATIONS.items()
            if f"{process}_deviation" in both
        ]
        draw = charts.overlay(both, *shown, lines=Lines("line"))
        pictures.append(Picture(f"{stock}_{rung}", f"{caption}, with 95% intervals.", draw))
    return pictures


def _with_deviations(series: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    for process, rows in table.groupby("process"):
        columns = rows.filter(regex="^year|^unexplained")
        names = columns.columns.str.replace("unexplained", f"{process}_deviation")
        series = series.merge(columns.set_axis(names, axis=1), how="left", on="year")
    return series


def screened(ladder: Ladder, found: Tables) -> tuple[dict[str, pd.DataFrame], list[Section]]:
    if "covariates" not in ladder.tables:
        return {}, []
    series = screening.screened_series(ladder, found)
    if series.empty:
        return {}, []
    table, among = screening.screening_table(series), screening.candidate_correlations(series)
    parts: list[Part] = [
        "Each candidate is set beside the deviations that it might explain, as a model without it "
        "estimates them. Deviations are estimates that wander, so these correlations are no test: "
        "use them to see the shape of an effect, and the AIC to judge it. A correlation is blank "
        "where no converged model has such deviations."
    ]
    for stock, rows in table.groupby("stock", sort=False):
        parts.append(rows[list(_HEADINGS)].round(2).rename(columns=_HEADINGS))
        usable = rows["candidate"][rows["correlation"].notna()]
        if len(usable):
            own = series[(series["stock"] == stock) & series["candidate"].isin(usable)]
            parts += _screening_pictures(str(stock), own)
        if len(rows) > 1:
            draw = charts.matrix(
                among[among["stock"] == stock],
                departure("correlation", "Correlation"),
                axis("candidate", ""),
                axis("other", ""),
            )
            caption = f"Correlations among the candidates for {stock}, after lags and averages."
            parts.append(Picture(f"{stock}_candidates", caption, draw))
    tables = {"screening": table, "screening_series": series, "candidate_correlations": among}
    return tables, [Section("Screening of covariates", parts)]


def _screening_pictures(stock: str, series: pd.DataFrame) -> list[Picture]:
    groups, value = series.groupby("candidate")["deviation"], departure("value", "Standardised")
    standardised = (series["deviation"] - groups.transform("mean")) / groups.transform("std")
    both = stacked("line", {"Deviation": series.assign(value=standardised), "Covariate": series})
    by_year = charts.overlay(both, value, lines=Lines("line"), by="candidate")
    against = charts.overlay(
        series.assign(line="Years"),
        departure("deviation", "Deviation"),
        lines=Lines("line", points=["Years"]),
        by="candidate",
        across=replace(value, label="The candidate, standardised"),
    )
    caption = f"The candidates for {stock}, each beside its deviations."
    if len(groups) > charts.MOST_PANELS:
        caption += f" Only the first {charts.MOST_PANELS} are drawn."
    return [
        Picture(f"{stock}_screening", caption, by_year),
        Picture(
            f"{stock}_screening_points", "The same deviations against each candidate.", against
        ),
    ]
