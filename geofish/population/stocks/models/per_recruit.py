"""Yield and spawners per recruit, and the reference points that follow from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.population.stocks.models.dynamics import LARGEST_F, Rate
from geofish.population.stocks.models.equations import baranov, spawning
from geofish.population.stocks.models.stock_recruit import Curve

HEAVY_F = 1.0
"""A reference point above this, and above every F that was fitted, says nothing of the stock."""
FEWEST_SPAWNERS = 0.05
"""An F that leaves a smaller share of the unfished spawners per recruit is no guide to fishing."""
_STEP = 1e-6


@dataclass(frozen=True)
class Schedule:
    """Values at age, along the last axis. F at age is mean F times `selectivity`.

    A table may have a row for each draw or year. Results then have a value for each.
    """

    selectivity: Floats
    natural: Floats
    catch_weight: Floats
    mature_weight: Floats
    f_before_spawning: Floats | float = 0.0
    m_before_spawning: Floats | float = 0.0
    plus_group: bool = True

    @property
    def tables(self) -> dict[str, Floats]:
        return {name: table for name, table in vars(self).items() if name != "plus_group"}

    def row(self, place: int) -> "Schedule":
        rows = {name: table[place] for name, table in self.tables.items() if np.ndim(table) == 2}
        return replace(self, **rows)

    def at_rate(self, mean_f: Rate) -> tuple[Floats, Floats, Floats]:
        """Give F and Z at age, and the spawning weight of each fish alive on 1 January."""
        fishing = np.asarray(mean_f)[..., None] * self.selectivity
        alive = spawning(fishing, self.natural, self.f_before_spawning, self.m_before_spawning)
        return fishing, fishing + self.natural, alive * self.mature_weight

    def per_recruit(self, mean_f: Rate) -> tuple[Floats, Floats]:
        """Give yield, and biomass at spawning."""
        fishing, total, spawning_weight = self.at_rate(mean_f)
        log_n = total - np.cumsum(total, axis=-1)
        if self.plus_group:
            log_n[..., -1] -= np.log(-np.expm1(-total[..., -1]))
        caught = np.sum(baranov(log_n, fishing, total) * self.catch_weight, axis=-1)
        return caught, np.sum(np.exp(log_n) * spawning_weight, axis=-1)

    def equilibrium(self, mean_f: Rate, curve: Curve) -> dict[str, Floats]:
        """Give the stock that just replaces itself at this mean F."""
        caught, spawners = self.per_recruit(mean_f)
        ssb = curve.replacing(spawners)
        return {"ssb": ssb, "recruitment": ssb / spawners, "yield": ssb / spawners * caught}

    def reference_points(
        self, percentages: Sequence[float], curve: Curve | None = None
    ) -> dict[str, Floats]:
        """Give NaN for a point that is not reached by `LARGEST_F`."""
        points = points_per_recruit(self.per_recruit, percentages)
        if curve is not None:
            gain = _slope_of(lambda f: self.equilibrium(f, curve)["yield"])
            points["Fmsy"] = _end_of(lambda f: gain(f) > 0)
        return points

    def with_barren_draws(self, fmsy: Floats, curve: Curve) -> Floats:
        """Give an Fmsy of 0 to the draws that cannot bear any fishing."""
        barren = self.equilibrium(0.0, curve)["ssb"] == 0
        return np.append(fmsy[0], np.where(barren, 0.0, fmsy)[1:])


PerRecruit = Callable[[Rate], tuple[Floats, Floats]]
"""Gives yield and spawning biomass per recruit."""


def points_per_recruit(per_recruit: PerRecruit, percentages: Sequence[float]) -> dict[str, Floats]:
    """Give NaN for a point that is not reached by `LARGEST_F`."""
    slope = _slope_of(lambda f: per_recruit(f)[0])
    first, unfished = slope(0.0), per_recruit(0.0)[1]
    points = {
        "F0.1": _end_of(lambda f: slope(f) >= 0.1 * first),
        "Fmax": _end_of(lambda f: slope(f) >= 0),
    }
    for percent in percentages:
        least = percent / 100 * unfished
        points[f"F{percent:g}%"] = _end_of(lambda f, least=least: per_recruit(f)[1] >= least)
    return points


def is_meaningless(name: str, f: Floats, per_recruit: PerRecruit, fitted_f: Floats) -> Flags:
    """Tell a point far above all fishing, or one that gains its yield by leaving no spawners."""
    left = per_recruit(f)[1] / per_recruit(0.0)[1]
    barren = (left < FEWEST_SPAWNERS) & (name in ("F0.1", "Fmax"))
    return barren | (f > max(HEAVY_F, fitted_f.max()))


def values_per_recruit(per_recruit: PerRecruit, mean_f: Rate) -> dict[str, Floats]:
    caught, spawners = per_recruit(mean_f)
    return {
        "yield_per_recruit": caught,
        "ssb_per_recruit": spawners,
        "spr": spawners / per_recruit(0.0)[1],
    }


def _slope_of(function: Callable[[Rate], Floats]) -> Callable[[Rate], Floats]:
    return lambda f: (function(f + _STEP) - function(f - _STEP)) / (2 * _STEP)


def _end_of(holds: Callable[..., Flags]) -> Floats:
    """Find the first mean F at which a condition stops holding, for every row at once."""
    grid = np.append(0, np.geomspace(1e-3, LARGEST_F, 60))
    past = np.argmin([holds(f) for f in grid], axis=0)
    low, high = grid[np.maximum(past - 1, 0)], grid[past]
    return np.where(past > 0, bisected(holds, low, high, 32), np.nan)[()]


def bisected(holds: Callable[..., Flags], low: Floats, high: Floats, steps: int) -> Floats:
    """Give the highest value found for which the condition holds, or else `low`."""
    for _ in range(steps):
        middle = (low + high) / 2
        within = holds(middle)
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    return low
