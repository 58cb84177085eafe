"""Carrying draws of an age-structured fit's last year forward.

What chance brings has a row for each year after the fit's last, and a column for each draw.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import (
    CARRIED_YEARS,
    Assumptions,
    Dynamics,
    Fish,
    Rate,
    Year,
    carried_forward,
    filled,
)
from geofish.population.stocks.models.equations import baranov, carried_on, survivors
from geofish.population.stocks.models.per_recruit import Schedule
from geofish.population.stocks.models.stock_recruit import NAMES, Curve, chosen_years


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


@dataclass(frozen=True)
class Recruits:
    """Log recruitment is `logs`, plus the curve's value if there is one."""

    logs: Floats
    words: str
    curve: Curve | None = None


class AgeDynamics(Dynamics):
    """If the fit's last year has a survey but no catch, it is the first year to be fished."""

    def __init__(self, terminal: Terminal, assumptions: Assumptions, ahead: int) -> None:
        super().__init__(terminal.logs)
        self._terminal, self._end = terminal, int(terminal.data.years[-1])
        self._plain, model, sampler = assumptions.plain, terminal.model, terminal.sampler
        self._shape = ahead + int(terminal.data.has_catch[-1]), sampler.draws + 1
        self._recent = spans(model.years[1:][-CARRIED_YEARS:])
        self._recruits = self._future_recruits(assumptions)
        self._lasting, self._errors = self._future_errors()
        self._natural = self._future_m()
        self._usual = usual = terminal.schedule
        self._pattern, self._landed_weight = terminal.fishing.mean(axis=1), terminal.landed_weight
        self.f_before_size = np.average(usual.f_before_spawning, weights=usual.mature_weight)

    def _future_recruits(self, assumptions: Assumptions) -> Recruits:
        terminal, years, shape = self._terminal, assumptions.recruitment_years, self._shape
        model, sampler = terminal.model, terminal.sampler
        how = assumptions.recruitment or ("fitted" if years is None else "resampled")
        if how == "resampled":
            past = chosen_years(terminal.series, years)
            logs, when = np.log(past["recruitment"].to_numpy()), spans(past["year"])
            if not sampler.draws:
                return Recruits(np.full(shape, logs.mean()), f"the geometric mean of {when}")
            return Recruits(sampler.rng.choice(logs, shape), f"resampled from {when}")
        if how == "fitted" and years is not None:
            raise InputError(
                "--recruitment-years needs a --recruitment that is resampled or a curve."
            )
        curve = terminal.curve(how if how in NAMES else None, years)
        deviations = terminal.logs["recruits"]
        level = np.zeros(1) if self._plain else carried_forward(deviations)
        if curve is not None:
            shocks = curve.sd * sampler.noise(*shape)
            if curve.years is not None:
                return Recruits(shocks, str(curve), curve)
            if model.curve_wanders:
                return Recruits(shocks.cumsum(axis=0), str(curve), curve)
            height = f", at its height of {self._recent}" if level[0] else ""
            return Recruits(level + shocks, f"{curve}{height}", curve)
        shocks = model.recruitment_sd(terminal.fit) * sampler.noise(*shape)
        form, last = model.recruitment_form, terminal.logs["numbers"][:, 0]
        if form == "random-walk":
            return Recruits(last + shocks.cumsum(axis=0), "a random walk from the last year's")
        correlation = terminal.fit.value("recruitment_corr_year") if form == "regimes" else 0.0
        departure = deviations[:, -1] - level
        logs = last - departure + carried_on(departure, shocks, correlation)
        mean = f"level of {self._recent}" if level[0] else "mean of the last period"
        return Recruits(logs, f"about the {mean}, whatever the SSB")

    def _future_errors(self) -> tuple[Floats, Floats]:
        """Give the mean that the errors in log survival keep, and the errors themselves."""
        terminal, model = self._terminal, self._terminal.model
        level = np.zeros((1, len(model.ages) - 1))
        if not model.has_process_errors:
            return level, np.zeros((self._shape[0], *level.shape))
        past, noise = terminal.logs["errors"], terminal.sampler.noise
        if not self._plain:
            level = carried_forward(past)
        errors = model.future_errors(terminal.fit, noise, self._shape, past[:, -1] - level)
        return level, level + errors

    def _future_m(self) -> Floats:
        """A walk in M goes on from where it has got to, which a mean of last years lags behind."""
        terminal = self._terminal
        start, walk = (
            terminal.natural.mean(axis=1),
            np.zeros((*self._shape, len(terminal.data.ages))),
        )
        log_sd = terminal.fit.posterior.parameters.get("m_sd")
        if log_sd is not None:
            steps = np.exp(log_sd) * terminal.sampler.noise(*self._shape, len(log_sd))
            walk[..., terminal.model.mortality_from :] = steps.cumsum(axis=0)
            start = start if self._plain else terminal.natural[:, -1]
        return start * np.exp(walk)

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
        left = survivors(log_n, total, schedule.plus_group)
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
                f"that of {self._recent} goes on, which changes survival by "
                f"{np.expm1(self._lasting[0].mean()):+.0%} a year"
            )
        if "m_sd" in terminal.fit.posterior.parameters and not self._plain:
            facts["Changes in M"] = f"M walks on from that of {terminal.data.years[terminal.last]}"
        return facts

    @property
    def warnings(self) -> list[str]:
        curve = self._recruits.curve
        return [*(curve.warnings if curve else ()), *self._terminal.warnings]


def _logged(ssb: Floats) -> Floats:
    return np.log(ssb.clip(np.finfo(float).tiny))
