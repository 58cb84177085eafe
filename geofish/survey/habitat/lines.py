"""A straight line at each knot, where densities are correlated between years and between knots.

Each knot's errors have their own variance, and a correlation over time that all knots share::

    cor(year s, year t) = lasting · ρ^|s - t|

It is weighed over a grid by its restricted likelihood, in which correlated knots count as fewer.
A slope's variance is its residual sum of squares times a factor that this correlation gives, and
Student's t has Satterthwaite's degrees of freedom.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from geofish.core.arrays import Floats, Integers

_RHOS, _LASTING = np.linspace(0, 0.96, 25), (0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 1.0)


@dataclass(frozen=True)
class SlopeErrors:
    """`inflation` is a slope's variance over that with independent years.

    `degrees` are those of one knot's variance, and `doubt` is the variance of log `inflation`.
    `knots` is the number of independent knots that would tell as much.
    """

    inflation: float
    degrees: float
    doubt: float
    knots: float
    carried: float
    """The same ratio for errors of a known variance, with no allowance for the residuals' loss."""

    def pooled_degrees(self, knots: float) -> float:
        return 2 / (2 / (knots * self.degrees) + self.doubt)

    @property
    def reach(self) -> float:
        """The number of standard errors to either end of a 95% interval."""
        return float(stats.t.ppf(0.975, self.pooled_degrees(1)))


@dataclass(frozen=True)
class Lines:
    """Each knot's line on `x`, and the `variance` of its slope."""

    x: Floats
    level: Floats
    slope: Floats
    variance: Floats
    errors: SlopeErrors


def fit_lines(values: pd.DataFrame, x: Floats) -> Lines:
    """Take a table of years by knots."""
    slope, level = np.polyfit(x, values, 1)
    residuals = values.to_numpy() - level - np.outer(x, slope)
    errors = _slope_errors(residuals, x, values.index.to_numpy())
    scatter = errors.inflation * (residuals**2).sum(axis=0) / (len(x) - 2)
    return Lines(x, level, slope, scatter / (len(x) * x.var()), errors)


def _slope_errors(residuals: Floats, x: Floats, years: Integers) -> SlopeErrors:
    count, centred = len(x) - 2, x - x.mean()
    varied = residuals.std(axis=0) > 1e-9
    if not varied.any():
        return SlopeErrors(1.0, count, 0.0, 1.0, 1.0)
    # The residuals are turned into as many contrasts as they have degrees of freedom.
    basis = linalg.null_space(np.vstack([np.ones(len(x)), x]))
    contrasts, lags = basis.T @ residuals[:, varied], np.abs(np.subtract.outer(years, years))
    grid = np.array([np.where(lags, a * rho**lags, 1.0) for rho, a in product(_RHOS, _LASTING)])
    among = basis.T @ grid @ basis
    whitened = np.linalg.solve(np.linalg.cholesky(among), contrasts)
    squares = (whitened**2).sum(axis=1)
    nll = (count * np.log(squares).mean(axis=1) + np.linalg.slogdet(among)[1]) / 2
    best = nll.argmin()
    knots = _independent_knots(whitened[best] / np.sqrt(squares[best]))
    weights, traces = special.softmax(-knots * nll), np.trace(among, axis1=1, axis2=2)
    carried = centred @ grid @ centred / (centred @ centred)
    logs = np.log(carried * count / traces)
    mean = weights @ logs
    degrees = weights @ (traces**2 / (among**2).sum(axis=(1, 2)))
    doubt = weights @ (logs - mean) ** 2
    return SlopeErrors(np.exp(mean), degrees, doubt, knots, weights @ carried)


def _independent_knots(contrasts: Floats) -> float:
    """Count the knots as Huynh and Feldt (1976) do, from independent contrasts by knots."""
    count, size = contrasts.shape
    products = contrasts @ contrasts.T
    plain = np.trace(products) ** 2 / (products**2).sum()
    return float(np.clip(((count + 1) * plain - 2) / max(count - plain, 1e-9), 1, size))
