"""Candidate covariates beside the deviations they might explain (Robertson, 2023, appendix D3)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.figures import charts
from geofish.figures.charts import Lines
from geofish.figures.comparison import stacked
from geofish.figures.contents import Part, Picture, Section
from geofish.population.stocks.ecosystem.ladder import Ladder
from geofish.population.stocks.models.registry import stock_years
from geofish.population.stocks.quantities import axis, departure
from geofish.population.stocks.reading.covariates import prepared, series_key

FEWEST_YEARS = 5
LEAST_SD = 1e-3
"""Deviations that vary less than this are those of a walk that has vanished."""
_HEADINGS = {
    "candidate": "Candidate",
    "deviations_of": "Deviations of",
    "n_years": "Years",
    "correlation": "Correlation",
    "correlation_of_changes": "Correlation of changes",
}


def screened(ladder: Ladder) -> tuple[dict[str, pd.DataFrame], list[Section]]:
    if "covariates" not in ladder.tables:
        return {}, []
    series = _series(ladder)
    if series.empty:
        return {}, []
    table, among = _table(series), _candidate_correlations(series)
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
            parts += _pictures(str(stock), own)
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


def _pictures(stock: str, series: pd.DataFrame) -> list[Picture]:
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
    points = "The same deviations against each candidate."
    return [
        Picture(f"{stock}_screening", caption, by_year),
        Picture(f"{stock}_screening_points", points, against),
    ]


def _source(ladder: Ladder, stock: str, process: str) -> str:
    """Name the model whose deviations are screened, if one has converged.

    That is the model which the ladder extends or, if its M is constant, the best whose M varies.
    """
    usable, base = ladder.ranked("single_stocks", stock), ladder.bases[stock]
    if process == "recruitment":
        return base if base in set(usable["model"]) else ""
    varying = usable["model"][usable["mortality"] != "constant"].tolist()
    return base if base in varying else next(iter(varying), "")


def _series(ladder: Ladder) -> pd.DataFrame:
    """Give each candidate as it acts, by year, beside the deviations of its process."""
    parts, table = [], ladder.tables["covariates"]
    for name, model in table.loc[table["covariate"] != "", ["stock", "model"]].to_numpy():
        stock = ladder.stock(model)
        covariate = stock.settings.covariates[-1]
        values, _ = prepared(covariate, stock.tables[series_key(covariate)], stock_years(stock))
        source, found = _source(ladder, name, covariate.process), pd.Series(dtype=float)
        if source:
            rows = ladder.deviations(source).set_index("year")
            found = rows["unexplained"][rows["process"] == covariate.process]
        columns = {
            "stock": name,
            "candidate": model.removeprefix(f"{name}, "),
            "process": covariate.process,
            "deviations_of": source,
            "year": values.index,
            "value": values.to_numpy(),
            "deviation": found.reindex(values.index).to_numpy(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _table(series: pd.DataFrame) -> pd.DataFrame:
    """Correlate levels, and also yearly changes, since any two series that wander look alike."""
    keys, rows = ["stock", "candidate", "process", "deviations_of"], []
    for names, years in series.groupby(keys, sort=False):
        pair = years[["value", "deviation"]]
        varies = pair["deviation"].std() > LEAST_SD
        found = [_correlation(each) if varies else np.nan for each in (pair, pair.diff())]
        rows.append((*names, len(pair.dropna()), *found))
    return pd.DataFrame(rows, columns=[*keys, "n_years", "correlation", "correlation_of_changes"])


def _correlation(pair: pd.DataFrame) -> float:
    return float(pair.corr(min_periods=FEWEST_YEARS - 1).to_numpy()[0, 1])


def _candidate_correlations(series: pd.DataFrame) -> pd.DataFrame:
    """Correlate each stock's candidates with each other, as they act."""
    parts = []
    for stock, rows in series.groupby("stock", sort=False):
        names = rows["candidate"].unique()
        wide = rows.pivot(index="year", columns="candidate", values="value")[names]
        pairs = pd.MultiIndex.from_product(
            [[stock], names, names], names=["stock", "candidate", "other"]
        )
        values = wide.corr(min_periods=FEWEST_YEARS).to_numpy().ravel()
        parts.append(pd.DataFrame({"correlation": values}, pairs).reset_index())
    return pd.concat(parts, ignore_index=True)
