"""Forecasts and reference points of the delay-difference model.

Recruits are in proportion to the stock, which therefore has no equilibrium, and no MSY. It grows
at an F below Frep, and shrinks above it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.stocks.models.delay_difference.equations import parents, recruits
from geofish.population.stocks.models.dynamics import (
    Assumptions,
    Dynamics,
    Fish,
    Rate,
    Sampler,
    Year,
)
from geofish.population.stocks.models.equations import baranov
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.per_recruit import (
    is_meaningless,
    points_per_recruit,
    values_per_recruit,
)

if TYPE_CHECKING:
    from geofish.population.stocks.models.delay_difference.model import DelayModel


@dataclass(frozen=True)
class DelayedYear(Year):
    """`log_n` has this year's numbers last, after all those before."""

    log_n: tuple[Floats, ...]
    log_recruits: Floats
    total: Floats

    def others(self) -> Mapping[str, Floats]:
        return {"recruitment": np.exp(self.log_recruits)}


class DelayDynamics(Dynamics):
    """The walks of recruitment and M go on from their last years.

    Surveys may run on past the last catch. Those years keep their fitted recruitment and M.
    """

    def __init__(
        self,
        model: "DelayModel",
        fit: Fitted,
        sampler: Sampler,
        assumptions: Assumptions,
        ahead: int,
    ) -> None:
        assumptions.require_fitted_recruits("This model's recruits follow from its numbers")
        self._model, self._settings, self._last = model, model.settings, model.last_fished
        if not 1 <= assumptions.recent <= self._last + 1:
            raise InputError(f"--recent must be from 1 to {self._last + 1}.")
        drawn = sampler.joint(
            fit,
            log_n=model.log_n,
            log_m=np.log(model.natural),
            deviations=model.recruitment_deviations,
            **model.past(),
        )
        super().__init__(drawn)
        self._log_n, log_m = drawn["log_n"].T, drawn["log_m"].T
        self._usual_m = np.exp(log_m[: self._last + 1][-assumptions.recent :]).mean(axis=0)
        walks = "m_sd" in fit.posterior.parameters
        start = log_m[-1] if walks and not assumptions.plain else np.log(self._usual_m)

        def walk(name: str) -> Floats:
            sd = fit.value(name) if name in fit.posterior.parameters else 0.0
            return sd * sampler.noise(ahead + 1, sampler.draws + 1).cumsum(axis=0)

        deviations = drawn["deviations"].T
        self._last_deviation = deviations[-1]
        self._deviations = np.vstack([deviations, deviations[-1] + walk("recruitment_sd")])
        self._natural = np.exp(np.vstack([log_m, start + walk("m_sd")]))

    def first_year(self, shift: Floats) -> Fish:
        last = self._last
        total = np.exp(self.log_f[:, last]) + self._natural[last]
        # Recruits come from the numbers of years ago, which share any error in the last year's.
        log_n = tuple(self._log_n[: last + 1] + shift)
        return self._following(log_n, self.log_size[:, last] + shift, total)

    def after(self, year: Year, shift: Floats) -> Fish:
        assert isinstance(year, DelayedYear)
        log_n = (*year.log_n[:-1], year.log_n[-1] + shift)
        return self._following(log_n, np.log(year.size) + shift, year.total)

    def _following(self, log_n: tuple[Floats, ...], log_b: Floats, total: Floats) -> Fish:
        now, growth = len(log_n), self._model.growth
        spawned, survival = parents(now, self._settings)
        log_r = np.asarray(recruits(log_n[spawned], survival, self._deviations[now]))
        numbers, biomass = np.array(growth.advance(log_n[-1], log_b, total, log_r))
        year, size = int(self._model.years[0]) + now, np.exp(biomass)

        def fish(mean_f: Rate) -> Year:
            mean_f = np.broadcast_to(mean_f, len(size))
            total = mean_f + self._natural[now]
            catch = np.asarray(baranov(biomass, mean_f, total))
            return DelayedYear(year, size, mean_f, catch, (*log_n, numbers), log_r, total)

        return fish

    def _per_recruit(self, mean_f: Rate) -> tuple[Floats, Floats]:
        """Give yield and biomass. If growth outruns deaths without end, they are NaN."""
        growth, total = self._model.growth, mean_f + self._usual_m
        survival = np.exp(-total)
        kept = np.where(growth.rho * survival < 1, 1 - growth.rho * survival, np.nan)
        biomass = (growth.alpha * survival / (1 - survival) + growth.recruit_weight) / kept
        return biomass * (1 - survival) * mean_f / total, biomass

    def equilibrium(self, mean_f: Rate) -> dict[str, Floats]:
        return values_per_recruit(self._per_recruit, mean_f)

    def points(self, percentages: Sequence[float] = ()) -> dict[str, Floats]:
        log_juvenile = self._settings.recruit_age * np.log(self._settings.juvenile_survival)
        gained = np.exp(recruits(np.zeros(1), log_juvenile, self._last_deviation))
        replacing = np.maximum(-np.log1p(-gained) - self._usual_m, 0.0)
        points = points_per_recruit(self._per_recruit, percentages) | {"Frep": replacing}
        fitted = np.exp(self.log_f[0, : self._last + 1])
        for name, f in points.items():
            if f[0] == 0 or is_meaningless(name, f, self._per_recruit, fitted)[0]:
                f[0] = np.nan
        return points

    @property
    def facts(self) -> dict[str, str]:
        age = self._settings.recruit_age
        return {
            "Recruitment": f"in proportion to the numbers {age} years before, at the last rate",
            "M": f"{self._natural[len(self._model.years), 0]:.3g}",
        }
