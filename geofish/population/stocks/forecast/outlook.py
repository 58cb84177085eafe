"""Any fitted stock's past, reference points and future, as draws that belong together."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.progress import Progress, silent
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.allowance import Start
from geofish.population.stocks.forecast.hindcast import FEWEST_PEELS, Record, record_of
from geofish.population.stocks.forecast.projection import Projection, draws_of
from geofish.population.stocks.models.dynamics import (
    TOTALS_AT_FMSY,
    Assumptions,
    Dynamics,
    Sampler,
    filled,
)
from geofish.population.stocks.tables import series_as

MOST_YEARS_AHEAD, MOST_DRAWN_YEARS = 100, 1_000_000
_MULTIPLE = re.compile(
    r"(?P<times>[0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?)\s*(?P<percent>%?)\s*(?:[*x×]|of)?\s*(?P<name>.*)",
    re.IGNORECASE,
)
_POINT = re.compile(r"last|[fb]?msy|fmax|frep|f0\.1|f(?P<spr>[0-9]*\.?[0-9]+)%", re.IGNORECASE)


def multiple_in(given: object) -> tuple[float, str]:
    """Split words into a number and what it is a multiple of.

    >>> multiple_in("85% of Fmsy"), multiple_in("5e4 t"), multiple_in("F40%")
    ((0.85, 'Fmsy'), (50000.0, 't'), (1.0, 'F40%'))
    """
    text = str(given).strip()
    match = _MULTIPLE.fullmatch(text)
    if match is None or (match["percent"] and not match["name"]):
        return 1.0, text
    return float(match["times"]) / (100 if match["percent"] else 1), match["name"]


@dataclass(frozen=True)
class Level:
    """A number, or a multiple of a reference point, which `name` then gives."""

    estimate: float
    draws: Floats
    label: str
    name: str = ""

    def times(self, factor: float, name: str) -> "Level":
        label = name if factor == 1 else f"{factor:g}*{name}"
        return Level(factor * self.estimate, factor * self.draws, label, self.name)


class Outlook:
    """Every scenario meets the same random shocks, so that they differ by fishing alone."""

    def __init__(
        self,
        fit: StockFit,
        sampler: Sampler,
        ahead: int,
        assumptions: Assumptions,
        progress: Progress = silent,
    ) -> None:
        if not 1 <= ahead <= MOST_YEARS_AHEAD:
            raise InputError(f"--years-ahead must be from 1 to {MOST_YEARS_AHEAD}.")
        if ahead * sampler.draws > MOST_DRAWN_YEARS:
            raise InputError(
                f"--draws times --years-ahead must be at most {MOST_DRAWN_YEARS:,}. Give fewer of "
                "either."
            )
        self.fit, self.sampler, self.assumptions = fit, sampler, assumptions
        self._progress, model = progress, fit.model
        self.dynamics = model.dynamics(fit, sampler, assumptions, ahead)
        self.size, self._last = model.size, model.last_fished
        self._points: dict[tuple[bool, float], dict[str, Floats]] = {}
        self._start = Start(self.dynamics, self._last)
        self.years = model.years[self._last] + 1 + np.arange(ahead + 1)
        self.last_f = float(self._fishing(self.dynamics.log_f)[self._last, 0])
        self.last_catch = float(self._fishing(self.dynamics.log_catch)[self._last, 0])

    def _fishing(self, logs: Floats) -> Floats:
        model, values = self.fit.model, np.exp(logs.T)
        values[model.closed], values[~model.has_catch] = 0.0, np.nan
        return values

    @cached_property
    def past(self) -> tuple[Floats, Floats]:
        """Give draws of size and F by year as fitted, with no allowance for the hindcasts."""
        drawn = self.dynamics
        return draws_of(np.exp(drawn.log_size.T)), draws_of(self._fishing(drawn.log_f))

    @cached_property
    def history(self) -> pd.DataFrame:
        """Give the fit's years before the forecast, with the forecast's names for the columns."""
        names = {self.size: self.size, "mean_f": "mean_f", "catch": self.fit.model.catch_name}
        past = series_as(self.fit, names)
        return past[past["year"] < self.years[0]]

    @cached_property
    def _undrawn(self) -> Dynamics:
        alone = Sampler(0, self.sampler.rng)
        return self.fit.model.dynamics(self.fit, alone, self.assumptions, 1)

    def _point(self, name: str, drawn: bool, percent: float = 40.0) -> Floats | None:
        if (drawn, percent) not in self._points:
            dynamics = self.dynamics if drawn else self._undrawn
            self._points[drawn, percent] = dynamics.points([percent])
        return self._points[drawn, percent].get(name)

    def has(self, name: str) -> bool:
        """Tell whether a reference point means something for this stock."""
        point = self._point(name, drawn=True)
        return point is not None and bool(np.isfinite(point[0]))

    def level(self, given: object, flag: str, drawn: bool = True) -> Level:
        """Read a number, or words such as 0.85*Fmsy. It is quicker if it need not be `drawn`."""
        factor, word = multiple_in(given)
        match = _POINT.fullmatch(word)
        if match is None:
            value = _number(str(given).strip(), flag)
            return Level(value, np.full(max(self.sampler.draws, 1), value), f"{value:.10g}")
        name = word.capitalize().replace("Msy", "MSY")
        if name == "Last":
            name, values = "last", self._fishing(self.dynamics.log_f)[self._last]
        elif match["spr"]:
            percent = float(match["spr"])
            if not 0 < percent < 100:
                raise InputError(f"{flag}: the percentage of {name} must be above 0 and under 100.")
            name = f"F{percent:g}%"
            values = self._point(name, drawn, percent)
        else:
            values = self._point(name, drawn)
        values = filled(_required(values, name, flag))
        return Level(float(values[0]), draws_of(values), name, name).times(factor, name)

    @cached_property
    def record(self) -> Record | None:
        """Give how hindcasts fared, unless the projection is plain or too few could be made."""
        if self.assumptions.plain:
            return None
        return record_of(self.fit, self._start, self.assumptions, self._progress)

    @cached_property
    def projection(self) -> Projection:
        allowance, years = self.record.allowance if self.record else None, len(self.years)
        if allowance is None:
            return Projection(self.dynamics, np.zeros((years, self.sampler.draws + 1)))
        return Projection(self.dynamics, allowance.shifts(self._start, years, self.sampler))

    @property
    def facts(self) -> dict[str, str]:
        if self.assumptions.plain:
            return self.dynamics.facts | {"Hindcasts": "none, since this is the plain projection"}
        return self.dynamics.facts | ({"Hindcasts": self.record.words} if self.record else {})

    @property
    def warnings(self) -> list[str]:
        if self.record is not None or self.assumptions.plain:
            return self.dynamics.warnings
        untested = (
            f"This forecast is untested: fewer than {FEWEST_PEELS} peels of ten years or more "
            "could be fitted to hindcast it. Its range may be too narrow."
        )
        return [*self.dynamics.warnings, untested]


def _number(text: str, flag: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(
            f'{flag}: "{text}" is not numbers or a reference point. Write them like 0.2, F40%, '
            "0.85*Fmsy or 0.3*Bmsy."
        )
    return value


def _required(point: Floats | None, name: str, flag: str) -> Floats:
    if point is None and name in ("Fmsy", *TOTALS_AT_FMSY):
        raise InputError(
            f"{flag}: {name} needs a stock-recruit curve or a surplus production model. Give a "
            "number, or for an age-structured fit choose a curve with --recruitment."
        )
    if point is None or np.isnan(point[0]):
        raise InputError(
            f"{flag}: this stock has no {name} that means anything. Use another point, or give a "
            "number."
        )
    return point
