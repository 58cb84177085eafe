"""Forecasts from the peels of a fit, at the catches that were taken, and how they fared."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import FitError, InputError
from geofish.core.progress import Progress
from geofish.core.text import spans
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.allowance import LEADS, Allowance, Errors, Start
from geofish.population.stocks.forecast.projection import (
    Aim,
    Kind,
    Projection,
    Scenario,
    draws_of,
    ranges,
)
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.refits import quick_peel

PEELS, FEWEST_PEELS, FEWEST_YEARS_LEFT = 10, 4, 10
_DRAWS, _HALVINGS = 400, 14


@dataclass(frozen=True)
class Peel:
    """A peel that is drawn, beside the whole fit, whose later years it is to forecast."""

    start: Start
    whole: Start
    first_year: int

    @property
    def _later(self) -> slice:
        return slice(self.start.last + 1, min(self.start.last + LEADS, self.whole.last) + 1)

    @property
    def actual(self) -> Floats:
        """Give the fit's log size in the peel's last year with a catch, and in those after."""
        return self.whole.dynamics.log_size[0, self.start.last : self._later.stop]

    def _run(self, kind: Kind, logs: Floats, shifts: Floats) -> Floats:
        aims = tuple(Aim(kind, value) for value in np.exp(logs[0, self._later]))
        return Projection(self.start.dynamics, shifts, _HALVINGS).run(Scenario("", aims)).log_size

    def hindcast(self, shifts: Floats) -> pd.DataFrame:
        """Set its forecast at the catches that were taken beside the fit, from its last year on."""
        own = draws_of(self.start.dynamics.log_size[:, self.start.last])
        logs = np.vstack([own, self._run("catch", self.whole.dynamics.log_catch, shifts)])
        last, ahead = self.first_year + self.start.last, np.arange(len(self.actual))
        logged = pd.DataFrame({"fitted": self.actual, **ranges("hindcast", logs[ahead])})
        inside = logged["fitted"].between(logged["hindcast_lower"], logged["hindcast_upper"])
        years = pd.DataFrame({"peel": last, "year": last + ahead, "years_ahead": ahead})
        return years.join(np.exp(logged)).assign(inside=inside)

    def errors(self, none: Floats) -> Errors:
        sizes = self._run("f", self.whole.dynamics.log_f, none)
        actual = np.append(self.actual, np.full(LEADS, np.nan))
        return Errors(
            revision=self.start.dynamics.log_size[0, self.start.last] - actual[0],
            revision_sd=self.start.dynamics.log_size[1:, self.start.last].std(),
            ahead=np.median(sizes, axis=1) - actual[1 : LEADS + 1],
            sd=sizes.std(axis=1),
            growth=self.start.at_usual_f(LEADS)[1],
        )


@dataclass(frozen=True)
class Record:
    """`table` has each hindcast and then, if there is an allowance, each again with it."""

    table: pd.DataFrame
    rho: float
    allowance: Allowance | None

    @property
    def scores(self) -> pd.DataFrame:
        """Give the share inside the range, and the medians of hindcast / fit and of the miss."""
        ahead = self.table[self.table["years_ahead"] > 0]
        ratio = ahead["hindcast"] / ahead["fitted"]
        groups = ahead.assign(ratio=ratio, factor=np.maximum(ratio, 1 / ratio))
        return groups.groupby(["allowed", "years_ahead"], as_index=False).agg(
            count=("inside", "size"),
            inside=("inside", "mean"),
            ratio=("ratio", "median"),
            factor=("factor", "median"),
        )

    @property
    def words(self) -> str:
        ahead = self.table[self.table["years_ahead"] > 0]
        inside = ahead.groupby("allowed")["inside"].agg(lambda own: f"{own.sum()} of {len(own)}")
        found = (
            f"Before any allowance, hindcasts from {spans(set(ahead['peel']))} had the stock "
            f"inside their 95% range {inside[False]} times, with a Mohn's rho of {self.rho:.2f}."
        )
        if self.allowance is None:
            return f"{found} That calls for no allowance."
        return (
            f"{found} {self.allowance} With that allowance, which was made from them, the same "
            f"hindcasts had it inside {inside[True]} times."
        )


def _peels(
    fit: StockFit, whole: Start, assumptions: Assumptions, progress: Progress
) -> Iterator[Peel]:
    """Skip a peel that cannot be fitted. Each has the model's own recruitment."""
    count = min(PEELS, whole.last + 1 - FEWEST_YEARS_LEFT)
    own, near = replace(assumptions, recruitment=None, recruitment_years=None), fit
    for taken in range(1, count + 1):
        progress((taken - 1) / count, f"Hindcasting from peel {taken} of {count}")
        try:
            near = quick_peel(fit, taken, near)
            dynamics = near.model.dynamics(near, _sampler(taken), own, LEADS - 1)
        except (FitError, InputError):
            continue
        last = near.model.last_fished
        if last < whole.last and near.model.years[0] == fit.model.years[0]:
            yield Peel(Start(dynamics, last), whole, int(fit.model.years[0]))


def _sampler(*seeds: int) -> Sampler:
    """A fit's record is the same whatever the draws and seed of a forecast."""
    return Sampler(_DRAWS, np.random.default_rng(seeds))


def record_of(
    fit: StockFit, whole: Start, assumptions: Assumptions, progress: Progress
) -> Record | None:
    peels = list(_peels(fit, whole, assumptions, progress))
    if len(peels) < FEWEST_PEELS:
        return None
    none = np.zeros((LEADS, _DRAWS + 1))
    table = pd.concat([each.hindcast(none) for each in peels], ignore_index=True)
    table["allowed"] = False
    errors = [each.errors(none) for each in peels]
    rho = float(np.mean([np.expm1(each.revision) for each in errors]))
    allowance = Allowance.of(errors)
    if allowance is None:
        return Record(table, rho, None)
    again = pd.concat(
        each.hindcast(allowance.shifts(each.start, LEADS, _sampler(place, 1)))[1:]
        for place, each in enumerate(peels)
    )
    return Record(pd.concat([table, again.assign(allowed=True)], ignore_index=True), rho, allowance)
