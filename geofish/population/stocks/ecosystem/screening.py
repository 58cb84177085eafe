"""Candidate covariates beside the deviations they might explain (Robertson, 2023, appendix D3)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.population.stocks.ecosystem.ladder import Ladder
from geofish.population.stocks.models.registry import stock_years
from geofish.population.stocks.reading.covariates import prepared, series_key

FEWEST_YEARS = 5
LEAST_SD = 1e-3
"""Deviations that vary less than this are those of a walk that has vanished."""


def sources(ladder: Ladder, stock: str) -> dict[str, str]:
    """Name the model whose deviations are screened, for each process that has one.

    That is the model which the ladder extends or, if its M is constant, the best whose M varies.
    """
    table, base = ladder.tables["single_stocks"].set_index("model"), ladder.bases[stock]
    usable = table[(table["stock"] == stock) & table["converged"]]
    varying = usable[usable["mortality"] != "constant"].sort_values(["data_set", "aic"]).index
    found = {"recruitment": base} if base in usable.index else {}
    return found | ({"mortality": base if base in varying else varying[0]} if len(varying) else {})


def screened_series(ladder: Ladder, deviations: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Give each candidate as it acts, by year, beside the deviations of its process, by model."""
    parts, table = [], ladder.tables["covariates"]
    tried = table[table["covariate"] != ""]
    for name, model in zip(tried["stock"], tried["model"], strict=True):
        stock = ladder.refits.problems[model].stock
        covariate = stock.settings.covariates[-1]
        values, _ = prepared(covariate, stock.tables[series_key(covariate)], stock_years(stock))
        source, found = sources(ladder, name).get(covariate.process), pd.Series(dtype=float)
        if source is not None:
            rows = deviations[source].set_index("year")
            found = rows["unexplained"][rows["process"] == covariate.process]
        columns = {
            "stock": name,
            "candidate": model.removeprefix(f"{name}, "),
            "process": covariate.process,
            "deviations_of": source or "",
            "year": values.index,
            "value": values.to_numpy(),
            "deviation": found.reindex(values.index).to_numpy(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def screening_table(series: pd.DataFrame) -> pd.DataFrame:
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


def candidate_correlations(series: pd.DataFrame) -> pd.DataFrame:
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
