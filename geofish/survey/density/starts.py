"""Start values and bounds of the density model's parameters, from the data alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.laplace import Parameter
from geofish.survey.density.families import Family
from geofish.survey.density.settings import Settings

CERTAIN = 30.0
"""An encounter intercept so high that a catch is certain, to rounding."""


def unit(family: Family, tows: pd.DataFrame) -> float:
    """Give a large change in η, so that a Gaussian fit is the same in any unit of its value."""
    return float(tows["amount"].std()) if family.link == "identity" else 1.0


def intercepts(family: Family, tows: pd.DataFrame) -> list[Parameter]:
    """Match each year's share of tows with a catch, and its mean density."""
    by_year = tows.assign(positive=tows["amount"] > 0).groupby("year")
    means = by_year[["amount", "effort", "positive"]].mean()
    labels = [[f"year_{year}_{k}" for year in means.index] for k in (1, 2)]
    if family.link == "identity":
        return [Parameter(means["amount"].to_numpy() / unit(family, tows), labels=labels[0])]
    log_density = np.log(means["amount"] / means["effort"]).to_numpy()
    if family.link == "log":
        return [Parameter(log_density, labels=labels[0])]
    full = (means["positive"] == 1).to_numpy()
    share = np.where(full, 0.5, means["positive"])
    if family.link == "poisson":
        first = np.where(full, CERTAIN, np.log(-np.log1p(-share) / means["effort"]))
        second = log_density - first
    else:
        first = np.where(full, CERTAIN, np.log(share / (1 - share)))
        second = log_density - np.log(means["positive"].to_numpy())
    groups = np.where(full, -1, np.arange(len(full)))
    both = [Parameter(first, groups=groups, labels=labels[0]), Parameter(second, labels=labels[1])]
    return both[: family.n_predictors]


def levels(family: Family, tows: pd.DataFrame) -> list[Parameter]:
    """Give each predictor one intercept for all years."""
    return [
        replace(one, labels=[f"intercept_{k}"])
        for k, one in enumerate(intercepts(family, tows.assign(year=0)), 1)
    ]


def log_sigma_of_coefficients(kind: str) -> Parameter:
    """Their columns are scaled, so this is about the standard deviation of the term in η."""
    if kind in ("year", "vessel"):
        return Parameter(np.log(0.3), np.log(1e-3), np.log(1e2), may_vanish=True)
    start = {"smooth": 1.0, "zeta": 0.4, "walk": 0.2}[kind]
    return Parameter(np.log(start), np.log(1e-3), np.log(1e3))


def log_sigma(field: str, settings: Settings) -> Parameter:
    start = 1.0 if field == "omega" else 0.3 if settings.spatiotemporal == "rw" else 0.6
    return Parameter(np.log(start), np.log(1e-3), np.log(1e3), may_vanish=True)


def correlation(settings: Settings) -> Parameter:
    limit = 2 * np.arctanh(0.99) if settings.spatiotemporal == "ar1-vast" else 9.0
    return Parameter(1.5, -limit, limit)


def dispersion(family: Family, tows: pd.DataFrame) -> dict[str, Parameter]:
    if family.distribution in ("poisson", "binomial"):
        return {}
    if family.distribution == "gaussian":
        log_sd = np.log(unit(family, tows))
        return {"log_phi": Parameter(log_sd - 0.5, log_sd - 7, log_sd + 3)}
    if family.distribution == "gengamma":
        return {"log_phi": Parameter(0.0, -7.0, 10.0), "gengamma_Q": Parameter(0.2, -5.0, 5.0)}
    if family.distribution != "tweedie":
        return {"log_phi": Parameter(0.0, -7.0, 10.0)}
    # At power 1.5 this gives a coefficient of variation near 1.4, in any unit of catch.
    log_phi = np.log(2 * np.sqrt(tows["amount"].mean()))
    return {
        "log_phi": Parameter(log_phi, log_phi - 15, log_phi + 15),
        "power_raw": Parameter(0.0, -5.0, 5.0),
    }
