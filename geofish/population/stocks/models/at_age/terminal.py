"""The last years of either age-structured fit, with draws of what is uncertain in them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.dynamics import CARRIED_YEARS, Assumptions, Sampler
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Values
from geofish.population.stocks.models.per_recruit import Schedule, is_meaningless
from geofish.population.stocks.models.stock_recruit import (
    NAMES,
    Curve,
    chosen_years,
    fitted_curve,
    pairs_of,
)
from geofish.tables.columns import YearsLike

if TYPE_CHECKING:
    from geofish.population.stocks.models.at_age.model import AgeStructuredModel

_LEAST_M = 1e-12
"""Keeps F / Z defined at an age with no deaths at all."""


class Terminal:
    """Draws of the last years, one to a row. The first row is the estimates themselves.

    Means end with the last year that has a catch, the row `last`. A survey may run later.
    """

    def __init__(
        self, model: "AgeStructuredModel", fit: Fitted, sampler: Sampler, assumptions: Assumptions
    ) -> None:
        self.fit, self.model, self.data, self.sampler = fit, model, model.data, sampler
        logs = model.log_series()
        series = np.exp(fit.values(np.stack(list(logs.values()))))
        self.series = pd.DataFrame({"year": model.years, **dict(zip(logs, series, strict=True))})
        self.series.loc[model.closed, "mean_f"] = 0.0
        self.last = model.last_fished
        self.recent = recent = assumptions.recent
        selected = assumptions.selectivity_years
        self.selected = recent if selected is None else selected
        for flag, count in (("--recent", recent), ("--selectivity-years", self.selected)):
            if not 1 <= count <= self.last + 1:
                raise InputError(f"{flag} must be from 1 to {self.last + 1}.")
        if self.data.plus_group and not self.data.natural[self.window(recent), -1].any():
            raise InputError("M is 0 in the plus group, so an unfished stock has no equilibrium.")
        self.logs = sampler.joint(fit, **self._uncertain())
        self.fishing = self.at_all_ages(np.exp(self.logs["f"]))
        known_m = self.data.natural[None, self.window(recent)].clip(_LEAST_M)
        self.natural = np.exp(self.logs["m"]) if "m" in self.logs else known_m

    def window(self, count: int, last: int | None = None) -> slice:
        end = 1 + (self.last if last is None else last)
        return slice(max(end - count, 0), end)

    def fished_window(self, last: int | None = None) -> slice:
        """Give the years of selectivity. Closed ones have no F, so they reach back past those."""
        last = self.last if last is None else last
        fished = np.flatnonzero(~self.model.closed[: last + 1])[-self.selected :]
        return slice(int(fished[0]) if len(fished) else 0, last + 1)

    def points(
        self,
        schedule: Schedule,
        percentages: Sequence[float],
        curve: Curve | None,
        drawn: bool = False,
    ) -> dict[str, Floats]:
        """Give the reference points, blank where they mean nothing. Draws are left as they are."""
        points = {}
        for name, f in schedule.reference_points(percentages, curve).items():
            blank = is_meaningless(name, f, schedule.per_recruit, self.series["mean_f"].to_numpy())
            if curve is not None:
                blank |= (schedule.equilibrium(f, curve)["ssb"] == 0) & curve.falls
                blank |= name == "Fmsy" and not curve.is_determined
            blanked = np.where(blank, np.nan, f)
            points[name] = np.append(blanked[0], f[1:]) if drawn else blanked
        return points

    @property
    def final_m(self) -> Floats:
        """Give the estimate of M in the fit's very last year."""
        return self.fit.values(self.model.population.natural[-1]).clip(_LEAST_M)

    def _uncertain(self) -> dict[str, Values]:
        model, logs = self.model, self.model.logs_at_age()
        wanted = {
            "numbers": logs["numbers"][-1],
            "f": logs["f"][self.fished_window()],
            "recruits": model.recruitment_deviations[1:][-CARRIED_YEARS:],
            **model.past(),
        }
        if model.has_process_errors:
            wanted["errors"] = model.process_errors[-CARRIED_YEARS:]
        if model.drivers.mortality_varies:
            wanted["m"] = logs["m"][self.window(self.recent)]
        if model.recruitment_form in NAMES:
            wanted["curve"] = model.recruitment_curve
        return wanted

    def at_all_ages(self, by_fished_age: Floats) -> Floats:
        table = np.zeros((*by_fished_age.shape[:-1], len(self.data.ages)))
        table[..., self.data.is_fished] = by_fished_age
        return table

    def selectivity(self, fishing: Floats, log_n: Floats) -> Floats:
        """Divide F by its mean, which SAM's model takes plainly and ours weights by numbers."""
        weights = self.model.mean_f_weights(log_n)
        return fishing / np.average(fishing, axis=-1, weights=weights, keepdims=True)

    def schedule_of(self, selectivity: Floats, natural: Floats, rows: slice) -> Schedule:
        """Add the means over some years of all in a schedule that is taken as known."""
        data = self.data
        return Schedule(
            selectivity,
            natural,
            catch_weight=self.at_all_ages(data.catch_weight[rows].mean(axis=0)),
            mature_weight=self.model.mean_mature_weight(rows),
            f_before_spawning=data.f_share[rows].mean(axis=0),
            m_before_spawning=data.m_share[rows].mean(axis=0),
            plus_group=data.plus_group,
        )

    @property
    def schedule(self) -> Schedule:
        selectivity = self.selectivity(self.fishing.mean(axis=1), self.logs["numbers"])
        return self.schedule_of(selectivity, self.natural.mean(axis=1), self.window(self.recent))

    @property
    def yearly_schedule(self) -> Schedule:
        """Give the estimates, with a row for each year, as if the data had ended then."""
        stock, rows = self.model.population, []
        tables = np.stack([stock.log_n, stock.fishing, stock.natural])
        log_numbers, fishing, natural = self.fit.values(tables)
        natural = natural.clip(_LEAST_M)
        for year in range(self.last + 1):
            log_n = log_numbers[-1 if year == self.last else year]
            selectivity = self.selectivity(fishing[self.fished_window(year)].mean(axis=0), log_n)
            recent = self.window(self.recent, year)
            rows.append(self.schedule_of(selectivity, natural[recent].mean(axis=0), recent).tables)
        by_year = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Schedule(**by_year, plus_group=self.data.plus_group)

    @property
    def landed_weight(self) -> Floats | None:
        """Give the weight landed for each fish caught, if some of the catch is discarded."""
        rows, data = self.window(self.recent), self.data
        landed = data.split.landed[rows]
        if np.allclose(landed, data.catch_weight[rows]):
            return None
        return self.at_all_ages(landed.mean(axis=0))

    def curve(self, form: str | None = None, years: YearsLike | None = None) -> Curve | None:
        """Give the assessment's own curve, unless another form or some years are asked for."""
        own = self.model.recruitment_form
        if own in NAMES and form in (None, own) and years is None:
            log_alpha, log_beta = self.logs["curve"].T
            if self.model.curve_wanders:
                # The last year's height is the one in force.
                log_alpha = log_alpha + self.logs["recruits"][:, -1]
            curve = Curve(
                own, log_alpha, log_beta, self.model.recruitment_sd(self.fit), self.model.spawned
            )
            return curve.seen_at(self.series["ssb"].to_numpy())
        form = form or own
        if form not in NAMES:
            return None
        lag = int(self.data.ages[0])
        pairs = chosen_years(pairs_of(self.series, lag), years)
        return fitted_curve(form, pairs, lag, self.sampler.draws, self.sampler.rng)

    @property
    def facts(self) -> dict[str, str]:
        data = self.data
        recent, rows = spans(data.years[self.window(self.recent)]), self.fished_window()
        selected = spans(data.years[rows][~self.model.closed[rows]])
        means = {"Selectivity, M, weights and maturity": f"means of {recent}"}
        if selected != recent:
            means = {"M, weights and maturity": f"means of {recent}", "Selectivity": selected}
        weighted = ", weighted by numbers" if self.model.weights_by_numbers else ""
        return means | {
            "Mean F": f"ages {spans(data.ages[data.in_mean])}{weighted}",
            "Spawning": data.spawning_time,
        }

    @property
    def warnings(self) -> list[str]:
        if not self.model.catch_is_scaled:
            return []
        return [
            "The last year's catch has a multiplier, and yield here is all that is removed, "
            "reported or not. Allow for that before using it as a quota."
        ]
