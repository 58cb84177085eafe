"""A stock judged by the framework, year by year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.quantity import MORTALITIES, Quantity
from geofish.population.stocks.forecast.outlook import Level
from geofish.population.stocks.precaution.fishery import Fishery
from geofish.population.stocks.precaution.framework import zones_of
from geofish.population.stocks.precaution.history import History
from geofish.population.stocks.precaution.points import Points


def chance_over(values: Floats | None, others: Floats | None) -> Floats | float:
    """Give the share of draws in which one is over the other, by year, where both are known."""
    if values is None or others is None:
        return np.nan
    gap = values - others
    return np.where(np.isnan(gap).all(axis=1), np.nan, (gap > 0).mean(axis=1))


def chances(size: Floats, mean_f: Floats | None, points: Points) -> dict[str, Floats | float]:
    f_limit, f_target = (each.draws if each else None for each in (points.f_limit, points.f_target))
    return {
        "p_below_limit": chance_over(points.limit.draws, size),
        "p_below_trigger": chance_over(points.trigger.draws, size),
        "p_f_above_limit": chance_over(mean_f, f_limit),
        "p_f_above_target": chance_over(mean_f, f_target),
    }


@dataclass(frozen=True)
class Status:
    history: History
    points: Points
    fishery: Fishery

    @cached_property
    def table(self) -> pd.DataFrame:
        history, points = self.history, self.points
        past, mean_f = history.table, history.outlook.past.mean_f if history.outlook else None
        table = pd.DataFrame(
            {
                "year": past["year"],
                "zone": zones_of(past["size"], points.limit.estimate, points.trigger.estimate),
                **chances(history.sizes, mean_f, points),
                **past.drop(columns=["year", "flag"]),
                **_ratio("b_over_blim", past["size"], history.sizes, points.limit),
            }
        )
        if points.bmsy:
            table = table.assign(**_ratio("b_over_bmsy", past["size"], history.sizes, points.bmsy))
        if points.f_limit and mean_f is not None:
            table = table.assign(**_ratio("f_over_flim", past["mean_f"], mean_f, points.f_limit))
        if history.outlook is None and len(self.fishery.catch):
            catch = past["year"].map(self.fishery.catch) / (history.tonnes or 1.0)
            for end, other in (("", ""), ("_lower", "_upper"), ("_upper", "_lower")):
                index = past[f"size{other}"]
                table[f"catch_over_index{end}"] = catch / index.where(index > 0)
        return table.assign(flag=past["flag"])

    @property
    def last(self) -> pd.Series:
        return self.table.iloc[self.history.last]

    @property
    def last_fished(self) -> pd.Series | None:
        """The last year with an F, or with a catch to set against the index."""
        rows = self.table.dropna(subset=self.fishing.name) if self.fishing else self.table[:0]
        return rows.iloc[-1] if len(rows) else None

    @property
    def is_relative(self) -> bool:
        """A model knows B/Bmsy far better than either, so that is shown if Blim rests on it."""
        return self.points.limit.name == "Bmsy"

    @property
    def size(self) -> Quantity:
        if self.is_relative:
            return Quantity("b_over_bmsy", self.history.size.label, "B/Bmsy").with_interval()
        return self.history.size

    @property
    def size_unit(self) -> float:
        """The biomass that is shown as 1."""
        return self.points.bmsy.estimate if self.points.bmsy and self.is_relative else 1.0

    @property
    def _f_is_relative(self) -> bool:
        return self.is_relative and self.points.f_limit_is_fmsy

    @property
    def fishing(self) -> Quantity | None:
        if self._f_is_relative:
            name, label, unit = "f_over_flim", "Fishing mortality", "F/Fmsy"
        elif "mean_f" in self.table:
            name, label, unit = "mean_f", "Fishing mortality", "per year"
        elif "catch_over_index" in self.table:
            name, label = "catch_over_index", "Catch over index"
            unit = "" if self.history.tonnes else "t per unit"
        else:
            return None
        return Quantity(name, label, unit, MORTALITIES, high="bad").with_interval()

    @property
    def f_unit(self) -> float:
        """The F that is shown as 1."""
        return self.points.f_limit.estimate if self.points.f_limit and self._f_is_relative else 1.0

    def points_table(self) -> pd.DataFrame:
        rows = [
            {
                "point": name,
                "value": level.estimate,
                **dict(zip(("lower", "upper"), _interval(level.draws), strict=True)),
                "unit": self.history.size.unit if name.startswith("B") else "per year",
                "basis": "the model" if name == "Bmsy" else level.label,
            }
            for name, level in self.points.named.items()
        ]
        return pd.DataFrame(rows)


def _interval(draws: Floats) -> Floats:
    return np.quantile(draws, [0.025, 0.975], axis=-1)


def _ratio(name: str, values: pd.Series, draws: Floats, level: Level) -> dict[str, Floats]:
    lower, upper = _interval(draws / level.draws)
    return {
        name: values.to_numpy() / level.estimate,
        f"{name}_lower": lower,
        f"{name}_upper": upper,
    }
