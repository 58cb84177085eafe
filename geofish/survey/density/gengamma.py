"""The generalised gamma of Prentice (1974), with scale σ and shape Q, by its mean.

With g = 1 / Q² and X gamma of shape g, ``log y = μ + (σ / Q) log(X / g)``. Q = σ gives the gamma,
Q = 1 the Weibull and Q = 0 the lognormal. A search must be able to cross Q = 0, so each ratio
that is 0 / 0 there is summed as a series near it.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

from geofish.laplace.model import Rows
from geofish.laplace.taylor import Smooth, value_of

NEAR = 0.1
_EXPONENTIAL = [1 / math.factorial(n + 2) for n in range(9)]
_LOGARITHMIC = [(-1) ** n / ((n + 1) * (n + 2)) for n in range(13)]
_STIRLING = [0, 1 / 12, 0, -1 / 360, 0, 1 / 1260, 0, -1 / 1680, 0, 1 / 1188]


def _through_zero(x: Smooth, series: list[float], closed: Callable[[Smooth], Smooth]) -> Smooth:
    near = np.abs(value_of(x)) < NEAR
    total: Smooth = 0.0
    for coefficient in reversed(series):
        total = total * x + coefficient
    return np.where(near, total, closed(np.where(near, 1.0, x)))


def _stirling_remainder(inverse: Smooth) -> Smooth:
    """Give what Stirling's formula leaves out of log Γ(g), from 1 / g."""

    def closed(q: Smooth) -> Smooth:
        return gammaln(1 / q) + (1 / q - 0.5) * np.log(q) + 1 / q - np.log(2 * np.pi) / 2

    return _through_zero(inverse, _STIRLING, closed)


def log_mean_less_location(sigma: Smooth, q: Smooth) -> Smooth:
    """Give log E[y] - μ, which exists only where 1 + σQ > 0."""
    a = sigma * q
    ratio = _through_zero(a, _LOGARITHMIC, lambda a: ((1 + a) * np.log1p(a) - a) / a**2)
    remainders = _stirling_remainder(q**2 / (1 + a)) - _stirling_remainder(q**2)
    return sigma**2 * ratio - np.log1p(a) / 2 + remainders


def rows(tows: Rows, log_phi: Smooth, q: Smooth) -> Rows:
    sigma = np.exp(log_phi)
    constant = np.log(2 * np.pi) / 2 + _stirling_remainder(q**2) + log_phi + tows["log_catch"]
    shift = log_mean_less_location(sigma, q)
    return tows | {"phi": sigma, "q": q, "shift": shift, "constant": constant}


def nll(log_mean: Smooth, tow: Rows) -> Smooth:
    w = (tow["log_catch"] - log_mean + tow["shift"]) / tow["phi"]
    ratio = _through_zero(tow["q"] * w, _EXPONENTIAL, lambda x: (np.expm1(x) - x) / x**2)
    return w**2 * ratio + tow["constant"]
