"""The equations that several stock models share.

Tables have ages along their last axis. They are the engine's cells in a fit, and arrays in a
projection or a simulation. `fishing` is F, `natural` is M and `total` is their sum, Z.
"""

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.population.stocks.models.parameters import Values


def baranov(log_n: Values, fishing: Values, total: Values) -> Values:
    """Give the catch from a stock of this log size, by Baranov's equation."""
    return np.exp(log_n) * -np.expm1(-total) * fishing / total


def survivors(log_n: Values, total: Values, plus_group: bool = True) -> Values:
    """Give next year's log numbers at every age but the first."""
    left = log_n - total
    if not plus_group:
        return left[..., :-1]
    return np.concatenate([left[..., :-2], np.logaddexp(left[..., -2:-1], left[..., -1:])], axis=-1)


def spawning(
    fishing: Values, natural: Values, f_share: Floats | float, m_share: Floats | float
) -> Values:
    """Give the share of the fish of 1 January that live to spawn."""
    return np.exp(-f_share * fishing - m_share * natural)


def autoregressive(shocks: Floats, correlation: float) -> Floats:
    """Turn independent shocks into an AR(1) of the same variance, down the rows."""
    return np.concatenate([shocks[:1], carried_on(shocks[0], shocks[1:], correlation)])


def carried_on(start: Floats, shocks: Floats, correlation: float) -> Floats:
    """Continue an AR(1) from `start`, with a row for each row of shocks."""
    values = [start]
    for shock in shocks:
        values.append(correlation * values[-1] + np.sqrt(1 - correlation**2) * shock)
    return np.array(values)[1:]


def over_gaps(shocks: Floats, correlation: Floats, seen: Flags) -> Floats:
    """Turn independent shocks into an AR(1) down the rows, at the cells that are `seen`."""
    values = np.zeros(shocks.shape)
    last, kept = np.zeros((2, *shocks.shape[1:]))
    for row, shock in enumerate(shocks):
        values[row] = kept * last + np.sqrt(1 - kept**2) * shock
        last = np.where(seen[row], values[row], last)
        kept = correlation * np.where(seen[row], 1.0, kept)
    return values
