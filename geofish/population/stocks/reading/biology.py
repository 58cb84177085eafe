"""Catching values of a stock that cannot be right, or cannot all be in one unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.reading.catch_at_age import bridged
from geofish.population.stocks.reading.folder import SPAWNING, Folder
from geofish.population.stocks.reading.questions import question
from geofish.population.stocks.reading.settings import LARGEST_M, Common

SUDDEN = 300.0
WEIGHTS_APART = 100.0
"""The factor past which two weights of one age cannot be in one unit."""


def _in_use(table: pd.DataFrame, settings: Common) -> pd.DataFrame:
    return table[table["year"].between(*settings.years or (0, np.inf))]


def checked_biology(
    files: Folder, tables: Mapping[str, pd.DataFrame], settings: Common
) -> dict[str, pd.DataFrame]:
    """Refuse what is impossible, and give the weights with any false zeros filled in."""
    limits = dict.fromkeys(("maturity", *SPAWNING), 1.0) | {"natural_mortality": LARGEST_M}
    for key, most in limits.items():
        if key not in tables:
            continue
        over = tables[key][tables[key]["value"] > most]
        if len(over):
            raise InputError(
                f"{files.sources[key].name}: {key.replace('_', ' ')} is over {most:g} in "
                f"{spans(set(over['year']))}. Give {'proportions' if most == 1 else 'yearly rates'}"
                ", not percentages or codes."
            )
    weights = {
        key: _in_use(tables[key], settings).query("value > 0").set_index(["year", "age"])["value"]
        for key in ("stock_weight", "catch_weight")
    }
    for key, values in weights.items():
        relative = values / values.groupby("age").transform("median")
        _refuse_weights(files, key, relative, "those of other years")
    relative = (weights["stock_weight"] / weights["catch_weight"]).dropna()
    _refuse_weights(files, "stock_weight", relative, "the catch weights")
    return {
        key: _without_false_zeros(files, key, tables[key], tables[other])
        for key, other in (("catch_weight", "catch_at_age"), ("stock_weight", "maturity"))
    }


def _without_false_zeros(
    files: Folder, key: str, weights: pd.DataFrame, fish: pd.DataFrame
) -> pd.DataFrame:
    """Fish that were caught or are mature weigh something, so there 0 means unknown."""
    weights = weights.sort_values(["year", "age"], ignore_index=True)
    present = weights[["year", "age"]].merge(fish, "left", on=["year", "age"])["value"] > 0
    by_age = weights["value"].groupby(weights["age"])
    false = present & (weights["value"] == 0) & (by_age.transform("median") > 0)
    if not false.any():
        return weights
    what = f"weights of 0 in {spans(set(weights['year'][false]))}, from the nearest years"
    account.record(files.sources[key].name, "filled", what, false.sum())
    nearest = by_age.transform(lambda values: bridged(values.where(values > 0)))
    return weights.assign(value=weights["value"].mask(false, nearest))


def _refuse_weights(files: Folder, key: str, relative: pd.Series, others: str) -> None:
    yearly = relative.groupby("year").median()
    odd = yearly[~yearly.between(1 / WEIGHTS_APART, WEIGHTS_APART)]
    if len(odd):
        raise InputError(
            f"{files.sources[key].name}: the {key.replace('_', ' ')}s of {spans(odd.index)} are "
            f"about {odd.iloc[0]:.2g} times {others}. Give all weights in one unit."
        )


def in_one_unit(files: Folder, wide: pd.DataFrame, what: str) -> pd.Series:
    """Give the factor for each year that puts a table by year in the unit of most years."""
    first, last = files.settings.years or (0, np.inf)
    seen = wide[(wide > 0).any(axis=1) & (wide.index >= first) & (wide.index <= last)]
    # Only the ages that both years have are compared.
    now, before = seen.where(seen.shift().notna()), seen.shift().where(seen.notna())
    steps = now.sum(axis=1) / before.sum(axis=1)
    steps = steps.where((steps > 0) & np.isfinite(steps), 1.0)
    sudden = ~steps.between(1 / SUDDEN, SUDDEN)
    if not sudden.any() or files.settings.leaps == "real":
        return pd.Series(1.0, wide.index)
    if files.settings.leaps is None:
        step, year = steps[sudden].iloc[0], steps.index[sudden][0]
        raise question("leaps", f"{what} change by a factor of {step:,.3g} in {year}.")
    powers = (np.log10(steps) / 3).round().where(sudden, 0.0).cumsum()
    powers -= powers.mode().iloc[0]
    for power, years in powers[powers != 0].groupby(powers):
        account.record(what, "unit", f"{spans(years.index)}, multiplied by {1000.0**-power:g}")
    return (1000.0**-powers).reindex(wide.index).ffill().bfill()


def levelled(files: Folder, table: pd.DataFrame, what: str) -> pd.Series:
    """Give the values of one series by year and age in one unit."""
    wide = table.pivot(index="year", columns="age", values="value")
    return table["value"] * table["year"].map(in_one_unit(files, wide, what))
