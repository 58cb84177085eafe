"""What follows from numbers and F at age. They are cells in a fit, and arrays at its start."""

from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from geofish.core.arrays import Floats, Integers
from geofish.population.stocks.models.at_age.data import AgeData
from geofish.population.stocks.models.parameters import Values

Alike = TypeVar("Alike", bound=Values)


class Population(Generic[Alike]):
    """Tables of the catch have a column for each fished age, and the others for every age."""

    def __init__(self, data: AgeData, log_n: Alike, fishing: Values, natural: Values) -> None:
        self.data, self.log_n, self.fishing, self.natural = data, log_n, fishing, natural
        self.numbers, self.total = np.exp(log_n), fishing + natural

    @cached_property
    def log_caught(self) -> Values:
        """Give the log catch in numbers, by Baranov's equation."""
        log_n, fishing, total = (
            table[:, self.data.is_fished] for table in (self.log_n, self.fishing, self.total)
        )
        return log_n + np.log(fishing) - np.log(total) + np.log(-np.expm1(-total))

    @cached_property
    def caught(self) -> Values:
        return np.exp(self.log_caught)

    @cached_property
    def catch(self) -> Values:
        return self.caught * self.data.catch_weight

    @cached_property
    def landings(self) -> Values:
        return self.caught * self.data.split.landed

    @cached_property
    def ssb(self) -> Values:
        data = self.data
        spawners = np.exp(self.log_n - data.f_share * self.fishing - data.m_share * self.natural)
        return np.sum(spawners * (data.maturity * data.stock_weight), axis=1)

    @cached_property
    def mean_f(self) -> Values:
        return self.fishing[:, self.data.in_mean].mean(axis=1)

    @cached_property
    def fishable_biomass(self) -> Values:
        """Give the biomass at mid-year, with each age weighted by its share of the summed F."""
        available = (self.fishing * np.exp(self.log_n - self.total / 2))[:, self.data.is_fished]
        return np.sum(available * self.data.catch_weight, axis=1) / self.fishing.sum(axis=1)

    def log_alive(self, rows: Integers, timing: Floats) -> Values:
        """Give the log numbers that a survey meets, at its time in each of its years."""
        return self.log_n[rows] - timing[:, None] * self.total[rows]

    def measured(self, measure: str, rows: Integers, timing: Floats) -> Values:
        """Give what an index without ages measures, in each of its years."""
        if measure in ("biomass", "numbers"):
            weight = self.data.stock_weight[rows] if measure == "biomass" else 1.0
            return np.sum(np.exp(self.log_alive(rows, timing)) * weight, axis=1)
        if measure in ("catch-index", "catch", "landings"):
            return (self.landings if measure == "landings" else self.catch)[rows].sum(axis=1)
        return getattr(self, measure.replace("-", "_"))[rows]
