"""The equations of the age-structured model (Perreault et al., 2020).

Tables have ages along their last axis. They are the engine's cells in a fit, and arrays in a
projection or a simulation. `fishing` is F, `natural` is M and `total` is their sum, Z.
"""

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.population.stocks.models.values import Values

SUMMARY = ("ssb", "biomass", "recruitment", "mean_f", "landings", "mean_m", "numbers")


def survivors(log_n: Values, total: Values) -> Values:
    """Give next year's log numbers at every age but the first. The last age is a plus group."""
    left = log_n - total
    return np.concatenate([left[..., :-2], np.logaddexp(left[..., -2:-1], left[..., -1:])], axis=-1)


def beverton_holt(log_ssb: Values, log_gamma: Values, log_beta: Values) -> Values:
    """Give the log of the recruitment γ S / (1 + β S)."""
    return log_gamma + log_ssb - np.logaddexp(0.0, log_beta + log_ssb)


def rising(terms: Values, first_step: int) -> Values:
    """Give F, where from the column `first_step` each term is a step up from the age before."""
    base = first_step - 1
    return np.concatenate([terms[:, :base], np.cumsum(terms[:, base:], axis=1)], axis=1)


def logits(caught: Values, seen: Flags | bool = True) -> Values:
    """Give the continuation-ratio logits: the log of the catch at an age over all older ages'."""
    older = np.cumsum(np.where(seen, caught, 0.0)[:, :0:-1], axis=1)[:, ::-1]
    return np.log(caught[:, :-1]) - np.log(older)


def shares(logits: Floats) -> Floats:
    """Turn rows of continuation-ratio logits back into proportions at age."""
    stopping = np.pad(1 / (1 + np.exp(-logits)), ((0, 0), (1, 1)), constant_values=(0, 1))
    return np.cumprod(1 - stopping[:, :-1], axis=1) * stopping[:, 1:]


def spawning(
    fishing: Values, natural: Values, f_share: Floats | float, m_share: Floats | float
) -> Values:
    """Give the share of the fish of 1 January that live to spawn."""
    return np.exp(-f_share * fishing - m_share * natural)
