"""A stock judged by the framework year by year, and its last year in words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.quantity import MORTALITIES, Quantity
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Level
from geofish.population.stocks.precaution.display import flag_words, percent
from geofish.population.stocks.precaution.fishery import Fishery
from geofish.population.stocks.precaution.framework import zones_of
from geofish.population.stocks.precaution.history import History
from geofish.population.stocks.precaution.points import Points
from geofish.population.stocks.quantities import estimate_words

_RATES = ("Flim", "Ftarget")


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
        past, mean_f = history.table, history.outlook.past[1] if history.outlook else None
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
    def _is_relative(self) -> bool:
        """A model knows B/Bmsy far better than either, so that is shown if Blim rests on it."""
        return self.points.limit.name == "Bmsy"

    @property
    def _f_is_relative(self) -> bool:
        return self._is_relative and self.points.f_limit_is_fmsy

    @property
    def size(self) -> Quantity:
        if self._is_relative:
            return Quantity("b_over_bmsy", self.history.size.label, "B/Bmsy").with_interval()
        return self.history.size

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
    def levels(self) -> dict[str, float]:
        """Give each point on the scale of `size` or of `fishing`."""
        at = {name: level.estimate for name, level in self.points.named.items()}
        size = at["Bmsy"] if self._is_relative else 1.0
        rate = at["Flim"] if self._f_is_relative else 1.0
        return {name: at[name] / (rate if name in _RATES else size) for name in at}

    @cached_property
    def points_table(self) -> pd.DataFrame:
        rows = [
            (
                name,
                level.estimate,
                *_interval(level.draws),
                "per year" if name in _RATES else self.history.size.unit,
                "the model" if name == "Bmsy" else level.label,
            )
            for name, level in self.points.named.items()
        ]
        return pd.DataFrame(rows, columns=["point", "value", "lower", "upper", "unit", "basis"])

    @property
    def points_shown(self) -> pd.DataFrame:
        rows = []
        for point, value, lower, upper, unit, label in self.points_table.to_numpy():
            basis = label.replace("*", " × ").replace("(", "").replace(")", "")
            if point in self.points.provisional:
                basis += " (provisional)"
            interval = (
                f"{number(lower)} to {number(upper)}" if number(upper) != number(lower) else ""
            )
            rows.append((point, f"{number(value)} {unit}".strip(), interval, basis))
        return pd.DataFrame(rows, columns=["Point", "Value", "95% interval", "Basis"])

    @property
    def words(self) -> str:
        parts = self._size_words(), self._fishing_words(), self._recruitment_words()
        return " ".join(filter(None, parts))

    def _size_words(self) -> str:
        last, size = self.last, self.history.size
        ratio = f"{last['b_over_blim']:.2f} times Blim"
        if self.points.bmsy:
            ratio = f"{last['b_over_bmsy']:.2f} times Bmsy and {ratio}"
        words = (
            f"The stock is in the {last['zone'].capitalize()} Zone. {size.label} in {last['year']} "
            f"is {estimate_words(last, size)}, which is {ratio}."
        )
        if np.isfinite(last["p_below_limit"]):
            words += (
                f" The chance that it is below Blim is {percent(last['p_below_limit'])}, and "
                f"below Btrigger {percent(last['p_below_trigger'])}."
            )
        if "Btrigger" in self.points.provisional and last["zone"] != "critical":
            words += " The zone rests on a provisional Btrigger."
        return words + flag_words(last["flag"])

    def _fishing_words(self) -> str:
        last, limit = self.last_fished, self.points.f_limit
        if last is None:
            return ""
        if self.history.outlook is None:
            return (
                f"Catch over index, which follows the trend in fishing mortality, is "
                f"{number(last['catch_over_index'], 2)} in {last['year']}, against a median of "
                f"{number(self.table['catch_over_index'].median(), 2)}."
            )
        words = f"Fishing mortality in {last['year']} is {number(last['mean_f'], 2)}"
        if limit is None:
            return f"{words}. No Flim is defined."
        return (
            f"{words}, which is {last['f_over_flim']:.2f} times Flim. The chance that it is above "
            f"Flim is {percent(last['p_f_above_limit'])}."
        )

    def _recruitment_words(self) -> str:
        if "recruitment" not in self.table:
            return ""
        rows = self.table.dropna(subset="recruitment")
        recent = rows.tail(5)
        share = recent["recruitment"].mean() / rows["recruitment"].mean()
        return (
            f"Mean recruitment in {recent['year'].iloc[0]}-{recent['year'].iloc[-1]} is "
            f"{share:.0%} of the mean of all years."
        )


def _interval(draws: Floats) -> Floats:
    return np.quantile(draws, [0.025, 0.975], axis=-1)


def _ratio(name: str, values: pd.Series, draws: Floats, level: Level) -> dict[str, Floats]:
    lower, upper = _interval(draws / level.draws)
    return {
        name: values.to_numpy() / level.estimate,
        f"{name}_lower": lower,
        f"{name}_upper": upper,
    }
