"""What both age-structured models derive from their population, and what a forecast asks."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats, Integers
from geofish.core.text import spans
from geofish.laplace import Cells
from geofish.population.stocks.models.at_age.data import AgeData
from geofish.population.stocks.models.at_age.dynamics import AgeDynamics
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age
from geofish.population.stocks.models.parameters import Part, Values
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.models.stock_recruit import log_recruits
from geofish.population.stocks.reading.stock import Stock, Tables

SERIES = ("ssb", "biomass", "recruitment", "mean_f", "landings", "mean_m", "numbers")
Noise = Callable[..., Floats]
"""Gives standard normal shocks of a shape."""


class AgeStructuredModel(StockModel):
    """Its tables of cells have a row for each year and a column for each age."""

    command, method = "assess", "age-structured assessment"
    summary_names: ClassVar[tuple[str, ...]] = SERIES
    leading_columns = ("ssb", "ssb_log_se", "recruitment", "mean_f")
    citation: ClassVar[str]
    data_type: ClassVar[type[AgeData]]
    weights_by_numbers: ClassVar[bool]
    """Whether mean F and mean M weight each age by its numbers."""
    curve_wanders: ClassVar[bool]
    """Whether deviations from a stock-recruit curve add up from year to year."""

    data: AgeData
    population: Population
    process_errors: Values
    """Those of log survival, in every year and at every age but the first."""
    recruitment_curve: Values
    recruitment_form: str
    spawned: int
    """The years from spawning to recruitment."""
    has_process_errors = True
    mortality_from = 0
    """The place of the first age at which M may vary."""
    catch_is_scaled = False
    """Whether the last year's reported catch has a multiplier."""

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        self.data = data = self.data_type(stock)
        super().__init__(part, stock, links, data.years)
        self.ages, self.surveyed = data.ages, data.surveys
        self.closed, self.has_catch = data.closed, data.has_catch
        self.warnings = [*data.warnings, *self.drivers.warnings]

    @classmethod
    def years_of(cls, stock: Stock) -> Integers:
        return cls.data_type(stock).years

    def _on_curve(self) -> Values:
        """Give the log recruitment that the stock-recruit curve expects after the first year."""
        parents = np.maximum(np.arange(1, len(self.years)) - self.spawned, 0)
        return log_recruits(self.recruitment_form, self.log_ssb[parents], *self.recruitment_curve)

    @abstractmethod
    def mean_mature_weight(self, rows: slice) -> Floats:
        """Give maturity times weight at each age, averaged over some years."""

    @abstractmethod
    def recruitment_sd(self, fit: Fitted) -> float: ...

    @abstractmethod
    def future_errors(
        self, fit: Fitted, noise: Noise, shape: tuple[int, int], last: Floats
    ) -> Floats:
        """Give errors in log survival by year, draw and age after the first, following `last`."""

    def dynamics(
        self, fit: Fitted, sampler: Sampler, assumptions: Assumptions, ahead: int
    ) -> AgeDynamics:
        return AgeDynamics(Terminal(self, fit, sampler, assumptions), assumptions, ahead)

    def mean_f_weights(self, log_n: Values) -> Values:
        each = np.exp(log_n) if self.weights_by_numbers else np.ones(log_n.shape)
        return each * self.data.in_mean

    def log_series(self) -> dict[str, Values]:
        stock = self.population
        weights = self.mean_f_weights(stock.log_n)
        totals = {
            "ssb": stock.ssb,
            "biomass": np.sum(stock.numbers * self.data.stock_weight, axis=1),
            "recruitment": stock.numbers[:, 0],
            "mean_f": np.sum(weights * stock.fishing, axis=1) / weights.sum(axis=1),
            "mean_m": np.sum(weights * stock.natural, axis=1) / weights.sum(axis=1),
            "numbers": stock.numbers.sum(axis=1),
            self.catch_name: stock.catch.sum(axis=1),
        }
        with np.errstate(divide="ignore"):
            return {name: np.log(total) for name, total in totals.items()}

    def logs_at_age(self) -> dict[str, Values]:
        """Give the logs of the numbers, of F at the fished ages, and of M."""
        stock = self.population
        with np.errstate(divide="ignore"):
            log_f, log_m = np.log(stock.fishing[:, self.data.is_fished]), np.log(stock.natural)
        return {"numbers": stock.log_n, "f": log_f, "m": log_m}

    def yearly_tables(self, fit: Fitted) -> Tables:
        data, tables = self.data, {}
        for what, logs in self.logs_at_age().items():
            ages, found = data.fished if what == "f" else data.ages, fit.estimated(logs)
            tables[f"{what}_at_age"] = by_year_and_age(data.years, ages, **found.columns(what))
        if self.has_process_errors:
            errors = fit.estimated(self.process_errors).columns("error", log=False)
            tables["process_errors"] = by_year_and_age(data.years[1:], data.ages[1:], **errors)
        if data.split.discarded.any():
            caught = fit.values(self.population.caught)
            weights = {
                "catch": data.catch_weight,
                "landings": data.split.landed,
                "discards": data.split.discarded,
            }
            totals = {name: np.sum(caught * each, axis=1) for name, each in weights.items()}
            tables["discards"] = pd.DataFrame({"year": data.years, **totals})[data.has_catch]
        return tables

    def definitions(self) -> dict[str, str]:
        weighted = " by numbers" if self.weights_by_numbers else ""
        return {
            "Recruitment": f"age {self.ages[0]}",
            "Mean F": f"ages {spans(self.ages[self.data.in_mean])}{weighted}",
            "SSB": self.data.spawning_time.removeprefix("SSB "),
        }

    def facts(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
        data = self.data
        ages = spans(data.ages) + ("+" if data.plus_group else "")
        facts = {
            "Model": self.citation,
            "Ages": f"{ages}, with mean F over {spans(data.ages[data.in_mean])}",
        }
        if "discards" in tables:
            last = tables["discards"].iloc[-1]
            facts["Discards"] = (
                f"{last['discards'] / last['catch']:.0%} of the catch in {last['year']:.0f}. "
                "Yield and forecast catch include them"
            )
        return facts | {"Spawning": data.spawning_time}


def composition_table(
    residuals: pd.DataFrame, given: Integers, ages: Integers, as_shares: Callable[[Floats], Floats]
) -> Tables:
    """Give the observed and expected proportions of the catch, in years with every `given` age."""
    shares = {}
    for name in ("observed", "expected"):
        table = residuals.pivot(index="year", columns="age", values=name)
        table = table.reindex(columns=given).dropna()
        shares[name] = as_shares(table.to_numpy())
    return {"composition": by_year_and_age(table.index, ages, **shares)} if len(table) else {}
