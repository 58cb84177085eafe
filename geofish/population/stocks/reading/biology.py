"""A stock's weights, maturity and mortality at age: read, checked, and carried on if they end."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.reading.folder import BIOLOGY, SPAWNING, Folder
from geofish.population.stocks.reading.settings import LARGEST_M, Common
from geofish.population.stocks.reading.stock import Tables, bridged, known_cells, wide

MOST_LATER = 2
"""A survey that runs on for longer than this shows that the catch is out of date."""
_AVERAGED = 3
WEIGHTS_APART = 100.0
"""The factor past which two weights of one age cannot be in one unit."""


def read_biology(files: Folder) -> Tables:
    settings = files.settings
    overruling = {"natural_mortality": "mortality.base"} if settings.mortality.base else {}
    for key in SPAWNING:
        for setting in ("spawning_time", key):
            if getattr(settings, setting) is not None:
                overruling[key] = setting
    tables = {}
    for key in BIOLOGY:
        if key in overruling:
            files.overruled(key, overruling[key])
        elif key not in SPAWNING or files.find(key):
            tables[key] = known_cells(files.by_age(key, files.require(key))[0])
    for key, other in (SPAWNING, SPAWNING[::-1]):
        if key in tables and other not in tables and other not in overruling:
            # Both rates then run evenly through the year, and spawning is at that time.
            tables[other], files.sources[other] = tables[key], files.sources[key]
            account.record(files.source(key), "assumed", f"{other} is the same as {key}")
    return tables


def check_m_ages(settings: Common, first: int, last: int) -> None:
    base, count = settings.mortality.base, last - first + 1
    if len(set(base[count - 1 :])) > 1:
        raise InputError(
            f"mortality.base has {len(base)} values, and the model has the {count} ages from "
            f"{first}. Give one for each of those ages."
        )


def checked_biology(files: Folder, tables: Tables) -> Tables:
    """Refuse what is impossible, and give the weights with any false zeros filled in."""
    limits = dict.fromkeys(("maturity", *SPAWNING), 1.0) | {"natural_mortality": LARGEST_M}
    for key, most in limits.items():
        if key not in tables:
            continue
        over = tables[key][tables[key]["value"] > most]
        if len(over):
            raise InputError(
                f"{files.source(key)}: {key.replace('_', ' ')} is over {most:g} in "
                f"{spans(set(over['year']))}. Give {'proportions' if most == 1 else 'yearly rates'}"
                ", not percentages or codes."
            )
    weights, (first, last) = {}, files.settings.span
    for key in ("stock_weight", "catch_weight"):
        values = wide(tables[key]).loc[first:last]
        weights[key] = values = values.where(values > 0)
        _refuse_weights(files, key, values / values.median(), "those of other years")
    relative = weights["stock_weight"] / weights["catch_weight"]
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
    account.record(files.source(key), "filled", what, false.sum())
    nearest = by_age.transform(lambda values: bridged(values.where(values > 0)))
    return weights.assign(value=weights["value"].mask(false, nearest))


def _refuse_weights(files: Folder, key: str, relative: pd.DataFrame, others: str) -> None:
    yearly = relative.dropna(how="all").median(axis=1)
    odd = yearly[~yearly.between(1 / WEIGHTS_APART, WEIGHTS_APART)]
    if len(odd):
        raise InputError(
            f"{files.source(key)}: the {key.replace('_', ' ')}s of {spans(odd.index)} are "
            f"about {odd.iloc[0]:.2g} times {others}. Give all weights in one unit."
        )


def biology_until(files: Folder, tables: Tables, last_catch: int, last_survey: int) -> Tables:
    """Give the tables that end too soon, with the means of their last years in those they lack."""
    last_asked, longer = files.settings.span[1], {}
    for key in BIOLOGY:
        if key not in tables or tables[key].empty:
            continue
        table, source, what = tables[key], files.source(key), key.replace("_", " ")
        needed = last_catch if key == "catch_weight" else max(last_catch, last_survey)
        end = table["year"].max()
        years = np.arange(end + 1, int(min(needed, last_asked)) + 1)
        if not len(years):
            continue
        if table["value"].any() and min(last_catch, last_asked) - end > MOST_LATER:
            raise InputError(
                f"{source} has no {what} after {end}, but the catch runs to {last_catch}. It may "
                f"have been cut short. Complete it, or end years at {end} in the configuration."
            )
        means = table[table["year"] > end - _AVERAGED].groupby("age")["value"].mean()
        added = pd.DataFrame({"year": years}).merge(means.reset_index(), how="cross")
        longer[key] = pd.concat([table, added], ignore_index=True)
        rule = f"{what} of {spans(years)}, as the mean of its last {_AVERAGED} years"
        account.record(source, "filled", rule, len(added))
        if years[0] <= last_catch and table.groupby("age")["value"].nunique().max() > 1:
            files.warnings.append(
                f"{source} ends in {end}, before the catch does, so the later {what} is the mean "
                "of its last years. Add the true values when they are known."
            )
    return longer
