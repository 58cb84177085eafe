"""Carrying draws of an age-structured fit's last year forward."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.text import spans
from geofish.population.stocks.models import equations
from geofish.population.stocks.models.at_age import futures
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import (
    CARRIED_YEARS,
    Assumptions,
    Dynamics,
    Fish,
    Rate,
    Year,
    filled,
)
from geofish.population.stocks.models.observations import baranov
from geofish.population.stocks.models.per_recruit import Schedule


@dataclass(frozen=True)
class YearAtAge(Year):
    """`log_ssb` has this year's and those before."""

    log_n: Floats
    total: Floats
    landings: Floats | None
    log_ssb: Mapping[int, Floats]

    def others(self) -> Mapping[str, Floats]:
        landed = {} if self.landings is None else {"landings": self.landings}
        return {"recruitment": np.exp(self.log_n[:, 0]), **landed}


class AgeDynamics(Dynamics):
    """If the fit's last year has a survey but no catch, it is the first year to be fished."""

    def __init__(self, terminal: Terminal, assumptions: Assumptions, ahead: int) -> None:
        self._terminal, self._end = terminal, int(terminal.data.years[-1])
        super().__init__(terminal.logs)
        self._assumptions = assumptions
        unseen = ahead + int(terminal.data.has_catch[-1])
        self._recruits = futures.future_recruits(terminal, unseen, assumptions)
        self._lasting = futures.lasting_errors(terminal, assumptions)
        self._errors = futures.process_errors(terminal, unseen, self._lasting)
        self._natural = futures.natural_mortality(terminal, unseen, assumptions)
        self._usual = usual = terminal.schedule
        self._pattern, self._landed_weight = terminal.fishing.mean(axis=1), terminal.landed_weight
        self.f_before_size = np.average(usual.f_before_spawning, weights=usual.mature_weight)

    def first_year(self, shift: Floats) -> Fish:
        terminal, log_n = self._terminal, self._terminal.logs["numbers"]
        log_ssb = dict(zip(terminal.data.years.tolist(), self.log_size.T, strict=True))
        if terminal.data.has_catch[-1]:
            total = terminal.fishing[:, -1] + terminal.natural[:, -1]
            return self._following(self._end, log_n, total, log_ssb, shift)
        # The fit has this year's numbers and biology, but not its catch.
        known = terminal.schedule_of(self._usual.selectivity, terminal.final_m, slice(-1, None))
        schedule = replace(known, catch_weight=self._usual.catch_weight)
        return self._fishing(self._end, log_n + shift[:, None], schedule, log_ssb)

    def after(self, year: Year, shift: Floats) -> Fish:
        assert isinstance(year, YearAtAge)
        return self._following(year.year, year.log_n, year.total, year.log_ssb, shift)

    def _following(
        self, year: int, log_n: Floats, total: Floats, log_ssb: Mapping[int, Floats], shift: Floats
    ) -> Fish:
        step, curve = year - self._end, self._recruits.curve
        schedule = replace(self._usual, natural=self._natural[step])
        left = equations.survivors(log_n, total) if schedule.plus_group else (log_n - total)[:, :-1]
        older = left + self._errors[step] + shift[:, None]

        def joined_by(log_recruits: Floats) -> Fish:
            numbers = np.column_stack([log_recruits + self._recruits.logs[step], older])
            return self._fishing(year + 1, numbers, schedule, log_ssb)

        if curve is None:
            return joined_by(np.zeros(1))
        if curve.lag:
            return joined_by(curve.log_recruits(log_ssb[year + 1 - curve.lag]))

        def spawned_this_year(mean_f: Rate) -> Year:
            found = joined_by(log_n[:, 0])(mean_f)
            # If any recruits are mature, they add to the SSB that gives them.
            for _ in range(10 if schedule.mature_weight[0] else 1):
                found = joined_by(curve.log_recruits(_logged(found.size)))(mean_f)
            return found

        return spawned_this_year

    def _fishing(
        self, year: int, log_n: Floats, usual: Schedule, log_ssb: Mapping[int, Floats]
    ) -> Fish:
        schedule = replace(usual, selectivity=self._terminal.selectivity(self._pattern, log_n))
        numbers, landed = np.exp(log_n), self._landed_weight

        def fish(mean_f: Rate) -> Year:
            mean_f = np.broadcast_to(mean_f, len(log_n))
            fishing, total, spawning_weight = schedule.at_rate(mean_f)
            caught = np.asarray(baranov(log_n, fishing, total))
            ssb, catch = np.sum(numbers * spawning_weight, axis=1), caught @ schedule.catch_weight
            landings = None if landed is None else caught @ landed
            history = {**log_ssb, year: _logged(ssb)}
            return YearAtAge(year, ssb, mean_f, catch, log_n, total, landings, history)

        return fish

    def points(self, percentages: Sequence[float] = ()) -> dict[str, Floats]:
        schedule, curve = self._usual, self._recruits.curve or self._terminal.curve()
        points = self._terminal.points(schedule, percentages, curve, drawn=True)
        if curve is None:
            return points
        fmsy = schedule.with_barren_draws(points["Fmsy"], curve)
        settled = schedule.equilibrium(filled(fmsy), curve)
        return points | {"Fmsy": fmsy, "Bmsy": settled["ssb"], "MSY": settled["yield"]}

    @property
    def facts(self) -> dict[str, str]:
        terminal = self._terminal
        facts = terminal.facts | {"Recruitment": self._recruits.words}
        if self._lasting[0].any():
            facts["Process error"] = (
                f"that of {spans(terminal.data.years[1:][-CARRIED_YEARS:])} goes on, which changes "
                f"survival by {np.expm1(self._lasting[0].mean()):+.0%} a year"
            )
        if "m_sd" in terminal.fit.posterior.parameters and not self._assumptions.plain:
            facts["Changes in M"] = f"M walks on from that of {terminal.data.years[terminal.last]}"
        return facts

    @property
    def warnings(self) -> list[str]:
        curve = self._recruits.curve
        return [*(curve.warnings if curve else ()), *self._terminal.warnings]


def _logged(ssb: Floats) -> Floats:
    return np.log(ssb.clip(np.finfo(float).tiny))
