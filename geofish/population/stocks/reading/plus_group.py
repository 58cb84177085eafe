"""Pooling the ages that the model's plus group gathers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.stock import known_cells, wide

NEGLIGIBLE_SHARE = 0.05
_WEIGHTED_BY = {
    "stock_weight": (),
    "natural_mortality": (),
    "maturity": ("stock_weight",),
    "f_before_spawning": ("stock_weight", "maturity"),
    "m_before_spawning": ("stock_weight", "maturity"),
}
"""What, besides numbers, weights each mean, so that the pooled values give the same SSB."""


def nearly_whole_sums(table: pd.DataFrame) -> pd.Series:
    """Add up each row, or give NaN where the missing columns usually hold over a small share."""
    usual = table.mean().fillna(0.0)
    return table.sum(axis=1, min_count=1).mask(
        table.isna() @ usual > NEGLIGIBLE_SHARE * usual.sum()
    )


def partial_years(older: pd.DataFrame) -> pd.Index:
    """Give the years whose sum lacks too much. A row that is absent is no fish, unlike a blank."""
    blank = wide(older.assign(value=older["value"].isna() * 1.0)) == 1
    table = wide(older).fillna(0.0).mask(blank)
    return table.index[nearly_whole_sums(table).isna() & (table > 0).any(axis=1)]


def whole_catches(files: Folder, catches: pd.DataFrame, last: int) -> pd.DataFrame:
    """Blank out what would pass for an age or for the plus group, and is not."""
    source = files.source("catch_at_age")
    plus = catches["age"].where(catches["plus"] & catches["value"].notna())
    plus = plus.groupby(catches["year"]).transform("min")
    twice = (catches["age"] > plus) & (catches["value"] > 0)
    if twice.any():
        raise InputError(
            f"{source} has a plus group and older ages too in "
            f"{spans(set(catches['year'][twice]))}. Those fish would count twice. Keep the plus "
            "group or the single ages."
        )
    early = plus < last
    if early.any():
        years = spans(set(catches["year"][early]))
        what = f"the plus group {plus.min():.0f}+ of {years}, since the model's is {last}+"
        account.record(source, "left out", what)
    older = catches["age"] >= last
    partial = catches["year"].isin(partial_years(catches[older])) if older.any() else False
    if catches["age"].max() > last:
        pooled = spans(set(catches["age"][older]))
        account.record(source, "merged", f"ages {pooled}, added up as the plus group {last}+")
    return catches.assign(value=catches["value"].mask(older & (early | partial)))


def pooled_by_catch(table: pd.DataFrame, catches: pd.DataFrame, last: int) -> pd.DataFrame:
    if table["age"].max() <= last:
        return table
    older = table[table["age"] >= last].merge(catches, "left", on=["year", "age"])
    # In a year with no such catch, the ages count equally.
    older["count"] = older["value_y"].fillna(0.0) + 1e-30
    sums = older.assign(value=older["value_x"] * older["count"]).groupby("year")[["value", "count"]]
    plus = (sums.sum()["value"] / sums.sum()["count"]).rename("value").reset_index()
    return pd.concat([table[table["age"] < last], plus.assign(age=last)], ignore_index=True)


def pooled_biology(
    files: Folder, tables: Mapping[str, pd.DataFrame], last: int
) -> dict[str, pd.DataFrame]:
    """Give the tables that run past the plus group, ending in their means over its ages."""
    longer = [key for key in _WEIGHTED_BY if key in tables and tables[key]["age"].max() > last]
    if not longer:
        return {}
    ages = np.arange(last, max(tables[key]["age"].max() for key in longer) + 1)
    shares, pooled = _shares(files, tables["catch_at_age"], ages), {}
    for key in longer:
        table = tables[key]
        years = table["year"][table["age"] == last].sort_values().to_numpy()
        weights = _in_years(shares, years)
        for other in _WEIGHTED_BY[key]:
            weights = weights * _in_years(_at_ages(tables[other], ages), years)
        values = _at_ages(table, ages).loc[years]
        mean = ((values * weights).sum(axis=1) / weights.sum(axis=1)).fillna(values[last])
        plus = pd.DataFrame({"year": years, "age": last, "value": mean.to_numpy()})
        pooled[key] = pd.concat([table[table["age"] < last], plus], ignore_index=True)
        account.record(
            files.source(key),
            "merged",
            f"{key.replace('_', ' ')} at ages {last}-{table['age'].max()}, averaged as {last}+ by "
            "their shares of the catch",
        )
    return pooled


def _at_ages(table: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """An age with no value, or with the 0 written for no fish, takes that of the age before."""
    values = wide(table, ages=ages)
    return values.mask(values == 0).ffill(axis=1).fillna(0.0)


def _in_years(table: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    return table.apply(lambda values: pd.Series(np.interp(years, table.index, values), years))


def _shares(files: Folder, catches: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """Give each age's share of the group. F is one within it, so the catch has the same shares."""
    older = known_cells(catches[catches["age"] >= ages[0]])
    caught = wide(older.assign(age=older["age"].clip(upper=ages[-1])), ages=ages).fillna(0.0)
    if not caught.any(axis=None):
        raise InputError(
            f"There is no catch from age {ages[0]} on. End ages earlier in the configuration."
        )
    end = catches["age"].max()
    if end < ages[-1]:
        # In a steady stock, a plus group is the yearly survival times itself and the age before.
        totals = catches.groupby("age")["value"].sum()
        survival = totals[end] / max(totals[end] + totals.get(end - 1, 0.0), 1e-300)
        beyond = ages[ages >= end]
        spread = survival ** (beyond - end) * np.where(beyond < ages[-1], 1 - survival, 1)
        caught[beyond] = np.outer(caught[end], spread)
        what = (
            f"the biology past the catch's {end}+ is averaged as if {survival:.0%} survive a year"
        )
        account.record(files.source("stock_weight"), "assumed", what)
    caught = caught[caught.any(axis=1)]
    return caught.div(caught.sum(axis=1), axis=0)
