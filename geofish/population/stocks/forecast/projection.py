"""Fishing a stock's draws, year by year, to each scenario's aims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from geofish.core.arrays import Floats, Integers
from geofish.population.stocks.models.dynamics import LARGEST_F, Dynamics, Fish, Rate, Year
from geofish.population.stocks.models.per_recruit import bisected
from geofish.population.stocks.precaution.framework import leaf

Kind = Literal["f", "catch", "ssb", "rule"]
QUANTILES = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
_MOST_PASSES = 30


@dataclass(frozen=True)
class Aim:
    """What one year's fishing is to achieve. A rule's `value` is its F above the trigger."""

    kind: Kind
    value: float
    label: str = ""
    trigger: float = 0.0
    floor: float = 0.0
    bend: float = 1.0
    """A rule's F rises in a straight line at 1. NAFO's leaf has edges at 3 and 1/3."""

    def by_rule(self, size: float) -> float:
        return self.value * float(leaf(size, self.floor, self.trigger, self.bend))


@dataclass(frozen=True)
class Scenario:
    """The last of its aims holds for the years that remain."""

    name: str
    aims: tuple[Aim, ...]

    def aim(self, step: int) -> Aim:
        return self.aims[min(step, len(self.aims) - 1)]


@dataclass(frozen=True)
class Paths:
    """Each table has a row for each year and a column for each draw. The last year is not fished.

    `others` has any recruitment, and any landings if some of the catch is discarded.
    """

    years: Integers
    size: Floats
    mean_f: Floats
    catch: Floats
    others: Mapping[str, Floats]

    @classmethod
    def of(cls, years: Sequence[Year]) -> "Paths":
        size, mean_f, catch = draws_of(
            np.array([[each.size, each.mean_f, each.catch] for each in years]).swapaxes(0, 1)
        )
        mean_f[-1] = catch[-1] = np.nan
        more = [each.others() for each in years]
        others = {name: draws_of(np.array([own[name] for own in more])) for name in more[0]}
        return cls(np.array([each.year for each in years]), size, mean_f, catch, others)

    @property
    def log_size(self) -> Floats:
        return np.log(self.size.clip(np.finfo(float).tiny))


def draws_of(values: Floats) -> Floats:
    """Leave out the estimate, which comes first along the last axis, unless it is all there is."""
    return values[..., 1:] if values.shape[-1] > 1 else values


def ranges(name: str, draws: Floats) -> dict[str, Floats]:
    """Give the median and 95% range of each row's draws. An estimate alone has no range."""
    ends = np.quantile(draws, list(QUANTILES.values()), axis=-1)
    if draws.shape[-1] == 1:
        ends[1:] = np.nan
    return {name + end: values for end, values in zip(QUANTILES, ends, strict=True)}


def _median(values: Floats) -> float:
    return float(np.median(draws_of(values)))


class Projection:
    """`shifts` has a row for each year: those that are fished, and one more."""

    def __init__(self, dynamics: Dynamics, shifts: Floats, halvings: int = 40) -> None:
        self._dynamics, self._shifts, self._halvings = dynamics, shifts, halvings
        self.target_lag = int(dynamics.f_before_size < 0.5)
        """The years from a year's fishing to the spawning whose SSB it aims at."""

    def run(self, scenario: Scenario, as_quota: bool = False) -> Paths:
        """With `as_quota`, each year's F sets a catch, which every draw then takes."""
        # An SSB that is aimed at a year ahead may depend on that year's own F as well.
        lagged = self.target_lag and scenario.aims[-1].kind == "ssb"
        rates: dict[int, float] = {}
        for _ in range(_MOST_PASSES if lagged and self._dynamics.f_before_size else 1):
            years, before = self._fished(scenario, rates, as_quota), rates
            rates = {step: each.mean_f[0] for step, each in enumerate(years[:-1])}
            if before and np.allclose([*rates.values()], [*before.values()], atol=1e-7):
                break
        return Paths.of(years)

    def _fished(self, scenario: Scenario, rates: Mapping[int, float], as_quota: bool) -> list[Year]:
        fish, years = self._dynamics.first_year(self._shifts[0]), list[Year]()
        for step, shift in enumerate(self._shifts[1:]):
            aim = scenario.aim(step)
            year = fish(self._mean_f(aim, fish, shift, rates.get(step + 1)))
            if as_quota and aim.kind != "catch":
                year = fish(self._taking(_median(year.catch), fish))
            years.append(year)
            fish = self._dynamics.after(year, shift)
        aim = scenario.aim(len(years))
        if not self._dynamics.f_before_size or (aim.kind == "ssb" and self.target_lag):
            return [*years, fish(years[-1].mean_f)]
        return [*years, fish(self._mean_f(aim, fish, self._shifts[-1], None))]

    def _taking(self, catch: float, fish: Fish) -> Floats:
        none = np.zeros(self._shifts.shape[1])
        if catch == 0:
            return none
        return bisected(lambda f: fish(f).catch < catch, none, none + LARGEST_F, self._halvings)

    def _mean_f(self, aim: Aim, fish: Fish, next_shift: Floats, next_f: float | None) -> Rate:
        """Take a catch in every draw. For any other aim, all the draws have one F."""
        if aim.kind == "f":
            return aim.value
        if aim.kind == "catch":
            return self._taking(aim.value, fish)
        if aim.kind == "rule":
            return _root(lambda f: aim.by_rule(_median(fish(f).size)) - f, aim.value)

        def surplus(mean_f: float) -> float:
            now = fish(mean_f)
            if self.target_lag:
                now = self._dynamics.after(now, next_shift)(mean_f if next_f is None else next_f)
            return _median(now.size) - aim.value

        return _root(surplus, LARGEST_F)


def _root(falling: Callable[[float], float], highest: float) -> float:
    """Find where a falling function of F is 0, or else the end of the range that is nearest."""
    if falling(0.0) <= 0:
        return 0.0
    return highest if falling(highest) >= 0 else brentq(falling, 0.0, highest, xtol=1e-10)
