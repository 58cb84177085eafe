"""Pella and Tomlinson's production curve with noise, as in Pedersen and Berg (2017).

With capacity K, peak production m and shape n, biomass B follows::

    dB = (γ m [B/K - (B/K)^n] - F B) dt + σ B dW,        γ = n^(n/(n-1)) / (n - 1)
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geofish.population.stocks.models.parameters import Values

STEPS = 16
"""The steps into which a year is cut."""
POINTS = ("Fmsy", "Bmsy", "MSY")
_OFF_FOX = 1e-12
"""Keeps n - 1 from 0, so that Fox's curve needs no equations of its own."""


@dataclass(frozen=True)
class Curve:
    """The logs of m, K and n, and the deviation σ of log biomass over one year."""

    log_m: Values
    log_k: Values
    log_n: Values
    sd: Values

    @cached_property
    def bend(self) -> Values:
        """Give n - 1."""
        return np.expm1(self.log_n) + _OFF_FOX

    @cached_property
    def log_peak(self) -> Values:
        """Give the log of the share of K at which production is greatest."""
        return -np.log1p(self.bend) / self.bend

    @cached_property
    def log_r(self) -> Values:
        return self.log_m - self.log_k - self.log_peak + self.log_n

    def growth(self, log_share: Values) -> Values:
        """Give the yearly production of each unit of biomass, at the log of B/K."""
        return -np.exp(self.log_r) / self.bend * np.expm1(self.bend * log_share)

    def stepped(self, log_share: Values, fishing: Values) -> Values:
        """Give the log of B/K that is expected one step later."""
        return log_share + (self.growth(log_share) - fishing - self.sd**2 / 2) / STEPS

    def log_points(self) -> Values:
        """Give the logs of Fmsy, Bmsy and MSY for a stock with no noise."""
        log_bmsy = self.log_k + self.log_peak
        return np.stack([self.log_m - log_bmsy, log_bmsy, self.log_m])

    def losses(self) -> Values:
        """Give the share of each of those that noise takes away (Bordet and Rivest, 2014)."""
        f, n = np.exp(self.log_r - self.log_n), self.bend + 1
        of_f = self.bend * (1 - f) / (2 - f)
        of_b = (1 + f * (n - 2) / 2) / (2 - f)
        return np.stack([of_f, of_b, n / 2]) * (self.sd**2 / (f * (2 - f)))
