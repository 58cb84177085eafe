"""The account of what a stock's model took from its tables and settings, and what it left."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account
from geofish.core.arrays import Integers
from geofish.core.text import spans
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.reading.covariates import series_key, years_behind
from geofish.population.stocks.reading.settings import CONFIGURATION
from geofish.population.stocks.reading.stock import Stock


def record_usage(model: StockModel) -> None:
    """Put the reading of a fitted stock, and the use made of it, in the open account."""
    stock = model.stock
    account.include(stock.read)
    model.record_use()
    late = model.surveyed_after_catch
    if late:
        what = f"{late}, with surveys but no catch. F carries on from earlier years"
        account.record("The last year", "used", what)
    first, last = stock.settings.years or model.years[[0, -1]]
    if first < model.years[0] or last > model.years[-1]:
        account.record(CONFIGURATION, "not used", f"years beyond the data, {spans(model.years)}")
    for driver in model.drivers.covariates:
        covariate = driver.covariate
        needed = years_behind(covariate, driver.values.index.to_numpy())
        key, what = series_key(covariate), f'values of "{covariate.name}"'
        record_rows(stock.source(key), what, stock.tables[key], needed)
        gaps = np.setdiff1d(needed, stock.tables[key]["year"])
        if len(gaps):
            rule = f"{what} in {spans(gaps)} ({covariate.gaps})"
            account.record(stock.source(key), "filled", rule, len(gaps))


def record_rows(
    source: str,
    what: str,
    table: pd.DataFrame,
    years: ArrayLike | None,
    ages: ArrayLike | None = None,
) -> pd.DataFrame:
    """Record the rows within and outside some years and ages, and give the former."""
    for axis, kept in (("year", years), ("age", ages)):
        if kept is None:
            continue
        out = ~table[axis].isin(kept)
        if out.any():
            which = f"{what} in the {axis}s {spans(set(table[axis][out]))}, outside those fitted"
            account.record(source, "left out", which, out.sum())
            table = table[~out]
    if len(table):
        extent = [f"{axis}s {spans(set(table[axis]))}" for axis in ("year", "age") if axis in table]
        account.record(source, "used", f"{what}, {', '.join(extent)}", len(table))
    return table


def record_surveys(
    stock: Stock, years: Integers, ages: Integers | None, fitted: pd.DataFrame
) -> None:
    for name, rows in stock.tables["surveys"].groupby("survey"):
        source = f'Survey "{name}"'
        own = fitted["survey"] == name
        if not own.any():
            what = "indices, none of which is above 0 in the model's years and ages"
            account.record(source, "left out", what, len(rows))
            continue
        zeros = (record_rows(source, "indices", rows, years, ages)["value"] == 0).sum()
        if (fitted["value"][own] == 0).any():
            account.record(source, "used", "indices of 0, as ordinary observations", zeros)
        elif zeros:
            account.record(source, "left out", "of those, indices of 0, as missing", zeros)
