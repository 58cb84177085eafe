"""Trends and periods.

A trend is the slope b of a line through yearly estimates y, which have errors of their own, and
whose true values stray from the line for years at a time::

    y = a + b t + e + ε        cov(e_s, e_t) = σ² ρ^|s - t|        var(ε) = the estimate's se²

A short series says little of σ and ρ, so the interval is that of b over all their likely values.
They are weighed by their restricted likelihood, with even priors on ρ from 0 to 0.9, and on the
log of the whole variance, σ² + se².
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

FEWEST_YEARS = 5
PERIODS = 4
_RHOS = np.linspace(0, 0.9, 10)
_SIGMAS = np.geomspace(0.02, 10, 24)
"""As multiples of the scatter about a plain line."""


class Trend(NamedTuple):
    """A change in ten years, with its 95% limits."""

    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def trend(years: ArrayLike, values: ArrayLike, errors: ArrayLike) -> Trend:
    """Fit the line to the years that have a value and an error.

    >>> round(trend(range(2000, 2010), [0.1 * t for t in range(10)], [0.01] * 10).estimate, 2)
    1.0
    """
    rows = np.array([years, values, errors], float)
    t, y, se = rows[:, np.isfinite(rows).all(axis=0)]
    if len(t) < FEWEST_YEARS:
        return Trend()
    design = np.column_stack([np.ones(len(t)), (t - t.mean()) / 10])
    y = y - y.mean()
    scatter = np.std(y - design @ np.linalg.lstsq(design, y)[0]) + se.mean() + 1e-9
    sigma, rho = np.array(list(product(scatter * _SIGMAS, _RHOS))).T[..., None, None]
    covariance = sigma**2 * rho ** np.abs(np.subtract.outer(t, t)) + np.diag(se**2)
    precision = np.linalg.inv(covariance)
    spread = np.linalg.inv(design.T @ precision @ design)
    lines = spread @ design.T @ precision @ y
    left = y - lines @ design.T
    deviance = np.einsum("ks,kst,kt->k", left, precision, left)
    deviance += np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(spread)[1]
    # This is the prior, times steps in σ that are in proportion to it.
    prior = 1 / (1 + np.mean(se**2) / sigma.ravel() ** 2)
    weights = special.softmax(np.log(prior) - deviance / 2)
    slopes, sds = lines[:, 1], np.sqrt(spread[:, 1, 1])

    def quantile(share: float) -> float:
        ends = (slopes - 5 * sds).min(), (slopes + 5 * sds).max()
        return optimize.brentq(lambda b: weights @ special.ndtr((b - slopes) / sds) - share, *ends)

    return Trend(*map(quantile, (0.5, 0.025, 0.975)))


def periods_of(years: list[int]) -> list[list[int]]:
    """Cut the years into runs of nearly one length.

    >>> periods_of([2001, 2002, 2003, 2004, 2006])
    [[2001, 2002], [2003], [2004], [2006]]
    """
    return [part.tolist() for part in np.array_split(years, min(PERIODS, len(years)))]
