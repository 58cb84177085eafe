"""Fishing a stock's draws, year by year, to each scenario's aims."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.stocks.forecast.scenarios import Aim, Scenario
from geofish.population.stocks.models.dynamics import LARGEST_F, Dynamics, Fish, Rate, Year
from geofish.population.stocks.models.per_recruit import bisected

MOST_DRAWS = 100_000
QUANTILES = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
_MOST_PASSES = 30


def generator(draws: int, seed: int) -> np.random.Generator:
    if not 10 <= draws <= MOST_DRAWS:
        raise InputError(f"--draws must be from 10 to {MOST_DRAWS:,}.")
    return np.random.default_rng(seed)


def draws_of(values: Floats) -> Floats:
    """Leave out the estimate, which comes first along the last axis, unless it is all there is."""
    return values[..., 1:] if values.shape[-1] > 1 else values


def _median(values: Floats) -> float:
    return float(np.median(draws_of(values)))


class Projection:
    """`shifts` has a row for each year: those that are fished, and one more."""

    def __init__(self, dynamics: Dynamics, shifts: Floats, halvings: int = 40) -> None:
        self._dynamics, self._shifts, self._halvings = dynamics, shifts, halvings
        self.target_lag = int(dynamics.f_before_size < 0.5)
        """The years from a year's fishing to the spawning whose SSB it aims at."""

    def run(self, scenario: Scenario, as_quota: bool = False) -> list[Year]:
        """With `as_quota`, each year's F sets a catch, which every draw then takes."""
        # An SSB that is aimed at a year ahead may depend on that year's own F as well.
        lagged = self.target_lag and scenario.aims[-1].kind == "ssb"
        rates: dict[int, float] = {}
        for _ in range(_MOST_PASSES if lagged and self._dynamics.f_before_size else 1):
            years, before = self._fished(scenario, rates, as_quota), rates
            rates = {step: each.mean_f[0] for step, each in enumerate(years[:-1])}
            if before and np.allclose([*rates.values()], [*before.values()], atol=1e-7):
                break
        return years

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


def quantiles(name: str, values: Floats) -> dict[str, float]:
    """Give the median and 95% range of the draws. An estimate alone has no range."""
    ends = np.quantile(draws_of(values), list(QUANTILES.values()))
    if len(values) == 1:
        ends[1:] = np.nan
    return {name + end: value for end, value in zip(QUANTILES, ends, strict=True)}


def forecast_table(
    scenario: Scenario, years: Sequence[Year], size: str, limit: float | None
) -> pd.DataFrame:
    rows = [
        _row(year, scenario.aim(step) if year is not years[-1] else None, size, limit)
        for step, year in enumerate(years)
    ]
    table = pd.DataFrame(rows).assign(flag=flags.EXTRAPOLATED)
    table.insert(0, "scenario", scenario.name)
    return table


def _row(year: Year, aim: Aim | None, size: str, limit: float | None) -> dict[str, float]:
    """The year after the last to be fished has no aim."""
    others = year.others()
    row = {"year": year.year, **quantiles(size, year.size)}
    if "recruitment" in others:
        row |= quantiles("recruitment", others["recruitment"])
    if aim is not None:
        row |= quantiles("mean_f", year.mean_f) | quantiles("catch", year.catch)
    has_risk = limit is not None and len(year.size) > 1
    row["p_below_limit"] = float(np.mean(draws_of(year.size) < limit) if has_risk else np.nan)
    if aim is None:
        return row
    short = aim.kind == "catch" and draws_of(year.catch) < aim.value * (1 - 1e-6)
    row["p_catch_not_taken"] = float(np.mean(short))
    if "landings" in others:
        # Medians do not add up, so the median catch is split by the median share.
        whole = np.where(year.catch > 0, year.catch, np.inf)
        landed = row["catch"] * _median(others["landings"] / whole)
        row |= {"landings": landed, "discards": row["catch"] - landed}
    return row


def catch_options(table: pd.DataFrame, size: str, year: int, earlier_catch: float) -> pd.DataFrame:
    """Give each scenario's fishing in the year of the advice, and the stock that it leaves."""
    now, after = (table[table["year"] == each].set_index("scenario") for each in (year, year + 1))
    fishing = ["year", "catch", "catch_lower", "catch_upper", "landings", "discards", "mean_f"]
    return (
        now.filter([*fishing, size])
        .assign(
            **{f"next_{size}{end}": after[f"{size}{end}"] for end in QUANTILES},
            **{f"{size}_change_percent": 100 * (after[size] / now[size] - 1)},
            catch_change_percent=100 * (now["catch"] / (earlier_catch or np.nan) - 1),
            p_below_limit=after["p_below_limit"],
            p_catch_not_taken=now["p_catch_not_taken"],
            flag=now["flag"],
        )
        .reset_index()
    )
