"""The state-space Deriso-Schnute delay-difference model of Robertson (2023, appendix D1).

With survival S = exp(-M - F), recruit age k and juvenile survival s::

    R[y] = N[y-k] s^k logistic(δ[y])        (N[y-1] s logistic(δ[y]) in the first k years)
    N[y] = N[y-1] S[y-1] + R[y]
    B[y] = (α N[y-1] + ρ B[y-1]) S[y-1] + w_k R[y]
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.stocks.models.delay_difference.settings import BiomassSettings
from geofish.population.stocks.models.parameters import Values
from geofish.population.stocks.reading.stock import Stock


def recruits(
    log_spawners: Values, log_juvenile_survival: Floats | float, deviation: Values
) -> Values:
    """Give log R."""
    return log_spawners + log_juvenile_survival - np.logaddexp(0.0, -deviation)


def parents(now: int, settings: BiomassSettings) -> tuple[int, float]:
    """Give the place of the year whose numbers give this one's recruits, and their log survival."""
    lag = 1 if now < settings.recruit_age else settings.recruit_age
    return now - lag, lag * np.log(settings.juvenile_survival)


@dataclass(frozen=True)
class Growth:
    """The Ford-Walford line, by which a fish of weight w weighs α + ρ w a year later."""

    alpha: float
    rho: float
    recruit_weight: float
    starting_weight: float

    @classmethod
    def of(cls, stock: Stock) -> "Growth":
        settings = stock.settings.of_kind(BiomassSettings)
        weights = stock.tables["weights"].set_index("age")["value"]
        pairs = growth_pairs(stock).query("fitted")
        ages = [settings.recruit_age, settings.starting_age]
        if pairs["younger"].nunique() < 3 or not set(ages) <= set(weights.index):
            raise InputError(
                "The weights at age must include recruit_age, starting_age, and at least four ages "
                "in a row from recruitment on."
            )
        rho, alpha = np.polyfit(pairs["younger"], pairs["older"], 1)
        if rho <= 0 or alpha + rho * weights[settings.recruit_age] <= 0:
            raise InputError(
                f"The weights at age give the growth line {alpha:.3g} + {rho:.3g} w, by which fish "
                "vanish. Check them."
            )
        return cls(alpha, rho, *weights[ages])

    def advance(
        self, log_n: Values, log_b: Values, total: Values, log_recruits: Values
    ) -> tuple[Values, Values]:
        """Give log N and log B, from last year's with its Z, and from this year's log R."""
        log_grown = np.log(self.alpha * np.exp(log_n) + self.rho * np.exp(log_b))
        return (
            np.logaddexp(log_n - total, log_recruits),
            np.logaddexp(log_grown - total, np.log(self.recruit_weight) + log_recruits),
        )


def growth_pairs(stock: Stock) -> pd.DataFrame:
    """Give the weights at each age and the next, and whether the line is fitted to them."""
    weights = stock.tables["weights"].set_index("age")["value"]
    pairs = pd.DataFrame(
        {"younger": weights, "older": weights.set_axis(weights.index - 1)}
    ).dropna()
    first, last = stock.settings.of_kind(BiomassSettings).ages_of_growth
    return pairs.assign(fitted=(pairs.index >= first) & (pairs.index < last))
