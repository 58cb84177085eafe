"""A fitted surplus production model, run on under chosen rates of fishing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geofish.core.arrays import Floats
from geofish.population.stocks.models.dynamics import (
    Assumptions,
    Dynamics,
    Fish,
    Rate,
    Sampler,
    Year,
    carried_forward,
)
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.production.equations import POINTS, STEPS, Curve
from geofish.population.stocks.models.production.settings import FLATTEST, STEEPEST

if TYPE_CHECKING:
    from geofish.population.stocks.models.production.model import ProductionModel

LARGE_NOISE = 0.2
"""A small deviation has so wide an error in its log that its draws need this ceiling."""


@dataclass(frozen=True)
class FishedYear(Year):
    log_left: Floats
    """The log of the biomass at its end."""


class ProductionDynamics(Dynamics):
    """F is constant within each year ahead, so that of past years is their mean too."""

    def __init__(
        self,
        model: "ProductionModel",
        fit: Fitted,
        sampler: Sampler,
        assumptions: Assumptions,
        ahead: int,
    ) -> None:
        assumptions.require_fitted_recruits("A surplus production model has no recruitment")
        drawn = sampler.joint(
            fit,
            **model.past(),
            errors=model.deviations()["production"][model.has_catch],
            points=model.log_points(),
            noiseless=model.curve.log_points(),
            shape=model.curve.log_n,
            sd=np.log(model.curve.sd),
        )
        super().__init__(drawn)
        self._points, fished = np.exp(drawn["points"]), model.has_catch.sum()
        self._first, self._log_start = int(model.years[fished]), self.log_size[:, fished]

        sd = np.exp(drawn["sd"])
        sd = sd.clip(max=max(2 * sd[0], LARGE_NOISE))
        noise = sampler.noise(ahead + 1, STEPS, sampler.draws + 1)
        noise[..., 0] = 0.0
        self._drift = np.zeros(1) if assumptions.plain else carried_forward(drawn["errors"])
        self._shocks = noise * sd / np.sqrt(STEPS) + self._drift / STEPS

        # Bmsy is far nearer to normal than K is, so each draw's K follows from its Bmsy and shape.
        _, log_bmsy, log_m = drawn["noiseless"].T
        curve = Curve(log_m, log_bmsy, drawn["shape"].clip(*np.log([FLATTEST, STEEPEST])), sd)
        self._curve = replace(curve, log_k=log_bmsy - curve.log_peak)

    def first_year(self, shift: Floats) -> Fish:
        return lambda mean_f: self._fished(self._first, self._log_start + shift, mean_f)

    def after(self, year: Year, shift: Floats) -> Fish:
        assert isinstance(year, FishedYear)
        return lambda mean_f: self._fished(year.year + 1, year.log_left + shift, mean_f)

    def _fished(self, year: int, log_b: Floats, mean_f: Rate) -> FishedYear:
        curve, fishing = self._curve, np.broadcast_to(mean_f, log_b.shape)
        log_share, mean_share = log_b - curve.log_k, np.zeros(len(log_b))
        for shock in self._shocks[year - self._first]:
            mean_share += np.exp(log_share) / STEPS
            # Under a steep curve, one step could carry a draw far past the carrying capacity.
            reach = np.abs(log_share) * STEPS
            growth = np.clip(curve.growth(log_share), -reach, reach)
            log_share = log_share + (growth - fishing - curve.sd**2 / 2) / STEPS + shock
        catch = fishing * mean_share * np.exp(curve.log_k)
        return FishedYear(year, np.exp(log_b), fishing, catch, log_share + curve.log_k)

    def points(self, percentages: Sequence[float] = ()) -> dict[str, Floats]:
        return dict(zip(POINTS, self._points.T, strict=True))

    @property
    def facts(self) -> dict[str, str]:
        facts = {"F": "the mean over each year, while biomass is on 1 January"}
        if self._drift[0]:
            facts["Process error"] = f"{self._drift[0]:+.1%} of biomass a year, as in recent years"
        return facts
