"""Yearly landings and indices without ages: closures, their likelihood, and new draws of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.laplace import cells
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Observed, Part, deviation
from geofish.population.stocks.models.values import Values
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.survey_results import relative_errors

CLOSED_SHARE = 1e-12
"""A closed year keeps this trace of F, so that its log exists. Results give it as 0."""
_NO_LOWER_BOUND = 1e-3


def baranov(log_n: Values, fishing: Values, total: Values) -> Values:
    """Give the catch from a stock of this log size, by Baranov's equation."""
    return np.exp(log_n) * -np.expm1(-total) * fishing / total


def closed_years(table: pd.DataFrame, years: Integers, censored: bool) -> Flags:
    """Tell the years with no fishing. A simulation of one gives a trace in place of 0."""
    most = table.set_index("year")["upper" if censored else "landings"].reindex(years)
    return (most <= 1e3 * CLOSED_SHARE * most.max()).to_numpy()


def closure(closed: Flags) -> Floats:
    """Give what to add to log F, to bring it to nothing in the years that are `closed`."""
    return np.where(closed, np.log(CLOSED_SHARE), 0.0)


def landings_data(
    table: pd.DataFrame, years: Integers, censored: bool, due: Flags | bool = True
) -> tuple[dict[str, Floats], list[str]]:
    """Lay out by year the landings, which are `due` in some. A closed year has none to fit."""
    values = table.set_index("year").reindex(years)[
        ["lower", "upper"] if censored else ["landings"] * 2
    ]
    closed, missing = closed_years(table, years, censored), values.isna().any(axis=1).to_numpy()
    if (closed | missing).all():
        raise InputError(f"There are no landings above 0 in {spans(years)}.")
    notes = []
    if (missing & due).any():
        notes.append(
            f"There are no landings for {spans(years[missing & due])}, so they were estimated. "
            "Give them if they are known, and 0 if the fishery was closed."
        )
    lower, upper = np.where((closed | missing)[:, None], 1.0, values).T
    lower = np.where(lower > 0, lower, upper * _NO_LOWER_BOUND)
    return {
        "year": years * 1.0,
        "log_lower": np.log(lower),
        "log_upper": np.log(np.maximum(upper, lower)),
        "landed": ~(closed | missing) * 1.0,
    }, notes


def fit_landings(
    part: Part, log_landings: Values, data: Mapping[str, Floats], usual_sd: float
) -> None:
    """Use the chance of lying between the bounds or, where they meet, the lognormal density."""
    sd = part.one(deviation("landings_sd", usual_sd, fixed=True)).offset
    lower, upper, landed = data["log_lower"], data["log_upper"], data["landed"] > 0
    bounded = upper > lower
    errors = cells.normal((upper - log_landings)[:, None], sd, (landed & ~bounded)[:, None])
    between = cells.normal_between(log_landings[bounded], sd, lower[bounded], upper[bounded])
    years, ages = data["year"].astype(int), np.array([NO_AGES])
    part.builder.observe(
        Observed(
            "Landings",
            years,
            ages,
            np.exp(upper)[:, None],
            log_landings[:, None],
            errors,
            censored=(years[bounded], between),
        )
    )
    part.builder.n_observations += int(landed.sum())


def fit_indices(part: Part, rows: pd.DataFrame, log_expected: Values, sd: Values) -> Observed:
    """Errors are lognormal, and each index's `sd` is scaled by any standard error of its own."""
    values, expected = rows[["value"]].to_numpy(), log_expected[:, None]
    spread = sd * relative_errors(rows).to_numpy()
    errors = cells.normal(np.log(values) - expected, spread[:, None])
    surveys, years = rows["survey"].to_numpy(), rows["year"].to_numpy()
    indices = Observed(surveys, years, np.array([NO_AGES]), values, expected, errors)
    part.builder.observe(indices)
    part.builder.n_observations += len(rows)
    return indices


def redrawn_landings(
    fit: Fitted, table: pd.DataFrame, has_bounds: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Bounds stay as they are. Landings without bounds are drawn anew."""
    expected = table["year"].map(fit.series().set_index("year")["landings"])
    drawn = expected * np.exp(rng.normal(0, fit.value("landings_sd"), len(table)))
    kept = ((table["upper"] > table["lower"]) & has_bounds) | drawn.isna()
    return table.assign(
        **{name: table[name].where(kept, drawn) for name in ("landings", "lower", "upper")}
    )
