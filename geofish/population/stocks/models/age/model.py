"""The age-structured model of Perreault et al. (2020): the stock, and then its data.

Tables have a row for each year and a column for each age. `fishing` is F, `natural` is M and
`total` is their sum, Z.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.age.composition import CatchComposition, shares
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.reading import read_tables
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.age.surveys import Surveys
from geofish.population.stocks.models.at_age.model import (
    AgeStructuredModel,
    Noise,
    composition_table,
)
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.drivers import random_walk
from geofish.population.stocks.models.equations import (
    autoregressive,
    baranov,
    carried_on,
    spawning,
    survivors,
)
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Indices
from geofish.population.stocks.models.parameters import (
    Part,
    Scalar,
    Values,
    correlation,
    deviation,
    grouped,
    near,
    span_name,
)
from geofish.population.stocks.models.protocol import Simulator
from geofish.population.stocks.models.stock_recruit import log_recruits
from geofish.population.stocks.reading.stock import Stock, Tables
from geofish.population.stocks.reading.surveys import NO_PLUS_GROUP

STARTING_F = 0.15


class AgeModel(AgeStructuredModel):
    name, choice, title = "assess", "perreault", "Perreault et al."
    citation = "Perreault et al. (2020)"
    settings_type, data_type, read = AgeSettings, PerreaultData, staticmethod(read_tables)
    mortality_forms = ("constant", "year", "year-age")
    weights_by_numbers = curve_wanders = True
    settings: AgeSettings
    data: PerreaultData

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        super().__init__(part, stock, links)
        data, settings = self.data, self.settings
        self.recruitment_form = settings.recruitment.form
        rising = settings.fishing.rising_from
        self._stepping = data.fished >= (np.inf if rising is None else rising)
        if settings.mortality.from_age > data.ages[-1] or self._stepping[0]:
            raise InputError(
                f"mortality.from_age must be at most {data.ages[-1]}, and fishing.rising_from "
                f"above {data.fished[0]}."
            )
        self.mortality_from = int(np.sum(data.ages < settings.mortality.from_age))
        self.has_bounds = bool(data.landings.bounded.any())
        self.has_process_errors = settings.process_error
        self.free_states = int(settings.process_error)
        self.recruitment_walks = self.recruitment_form != "regimes"
        self.spawned = max(int(data.ages[0]), 1)
        self._rough = _steady_stock(data)

        # The population.
        natural, log_n = self._natural_mortality(), self._numbers()
        self.population = population = Population(data, log_n, self._fishing_mortality(), natural)
        self.log_recruits = log_n[:, 0]
        self.process_errors = self._survival()
        if self.recruitment_form == "beverton-holt":
            self._stock_recruit()

        # The observations.
        self.surveys = Surveys(part, data, population, self._rough)
        self.indices = self._indices_without_ages() if len(data.indices) else None
        self.composition = CatchComposition(part, data, population.caught)
        sd = part.one(deviation(label("landings_sd"), 0.05, fixed=True))
        data.landings.observe(part, np.log(population.catch.sum(axis=1)), sd)

    def _natural_mortality(self) -> Values:
        data, young = self.data, self.mortality_from
        varying = data.natural[:, young:] * np.exp(self.drivers.mortality(data.ages[young:]))
        return np.hstack([data.natural[:, :young], varying])

    def _numbers(self) -> Values:
        """With process error the first year has a flat prior; without, it is estimated."""
        part, ages, builder = self.part, self.data.ages, self.part.builder
        regimes = int(self.settings.recruitment.form == "regimes")
        start, initial = self._rough.log_n.copy(), np.zeros(self._rough.log_n.shape)
        if regimes:
            start[:, 0] = 0.0
        if self.settings.process_error:
            self._n = builder.states(self.years, start)
        else:
            self._n = np.vstack([np.full(len(ages), -1), builder.states(self.years[1:], start[1:])])
            if regimes:
                self._n[0, :1] = builder.states(self.years[:1], np.zeros(1))
            scalars = [
                near(label("initial_n", ages=age), value, 25)
                for age, value in zip(ages[regimes:], start[0, regimes:], strict=True)
            ]
            first = np.concatenate([np.zeros(regimes), part.coefficients("initial_n", scalars)])
            initial = np.vstack([first, initial[1:]])
        log_n = cells.random_effects(self._n) + initial
        return np.column_stack([self._regimes(log_n[:, 0]), log_n[:, 1:]]) if regimes else log_n

    def _regimes(self, deviations: Cells) -> Cells:
        """Give log recruitment as a mean for each block of years, with AR(1) deviations."""
        part = self.part
        block, names = grouped(self.years, self.settings.recruitment.breaks)
        start = self._rough.log_n[0, 0]
        scalars = [Scalar(label("recruitment_mean", years=name), start) for name in names]
        means = part.coefficients("recruitment_mean", scalars)
        by_year = part.one(correlation(label("recruitment_corr_year")))
        sd = part.one(deviation(label("recruitment_sd"), 0.7))
        part.density(cells.normal(deviations, sd).autoregressive(by_year, axis=0))
        self.recruitment_deviations = deviations + self.drivers.effects["recruitment"]
        return means[block] + self.recruitment_deviations

    def _fishing_mortality(self) -> Values:
        """Each age's F, or its step up, has a log mean and deviations that are AR(1) both ways."""
        part, fished, first_age = self.part, self.data.fished, self.settings.fishing.first_age
        means, level = self._fishing_means()
        start = np.log(STARTING_F / np.where(self._stepping, 10, 1)) - level
        deviations = part.states(self.years, start)
        apart = int(first_age != "joint")
        if apart:
            youngest, ages = deviations[:, 0], str(fished[0])
            if first_age == "walk":
                part.density(random_walk(youngest, part.one(_f_deviation(ages))))
            else:
                by_year = part.one(correlation(label("f_corr_year", ages=ages), 2.0))
                errors = cells.normal(youngest, part.one(_f_deviation(ages)))
                part.density(errors.autoregressive(by_year, 0))
        ages = span_name(fished[apart:])
        sd = part.one(_f_deviation(ages))
        by_age = part.one(correlation(label("f_corr_age", ages=ages), 1.5))
        by_year = part.one(correlation(label("f_corr_year", ages=ages), 2.0))
        joint = cells.normal(deviations[:, apart:], sd)
        part.density(joint.autoregressive(by_year, 0).autoregressive(by_age, 1))
        terms = np.exp(means + deviations + self.data.landings.closure[:, None])
        unfished = np.zeros((len(self.years), len(self.ages) - len(fished)))
        # From `rising_from` on, each term is a step up from the F of the age before.
        base = np.sum(~self._stepping) - 1
        return np.hstack([unfished, terms[:, :base], np.cumsum(terms[:, base:], axis=1)])

    def _fishing_means(self) -> tuple[Cells, Floats]:
        """Give the log means by year and fished age, and their start values."""
        part, fishing, fished = self.part, self.settings.fishing, self.data.fished
        if fishing.mean_ages is None:
            # The plus group's mean is hard to tell from its catchability, so it shares one.
            has_mean, breaks = ~self._stepping, fished[:-1]
        else:
            has_mean, breaks = np.isin(fished, fishing.mean_ages), fished
        age, ages = grouped(fished[has_mean], breaks.tolist())
        block, blocks = grouped(self.years, fishing.breaks)
        scalars = [
            Scalar(label("f_mean", ages=a, years=b), np.log(STARTING_F), np.log(1e-6), np.log(10))
            for a in ages
            for b in blocks
        ]
        places = np.full((len(self.years), len(fished)), len(scalars))
        places[:, has_mean] = age * len(blocks) + block[:, None]
        means = np.concatenate([part.coefficients("f_mean", scalars), [0.0]])
        starts = np.append(part.builder.parameters[part.prefix + "f_mean"].start, 0.0)
        return means[places], starts[places]

    def _survival(self) -> Values:
        """Make numbers follow from last year's, and give the process errors by which they miss."""
        part, stock = self.part, self.population
        expected = survivors(stock.log_n, stock.total)[:-1]
        errors = stock.log_n[1:, 1:] - expected
        if self.settings.process_error:
            sd = part.one(deviation(label("process_sd"), 0.2))
            by_age = part.one(correlation(label("process_corr_age"), fixed=True))
            by_year = part.one(correlation(label("process_corr_year"), fixed=True))
            part.density(
                cells.normal(errors, sd).autoregressive(by_year, 0).autoregressive(by_age, 1)
            )
        else:
            part.tie(self._n[1:, 1:], expected)
        return errors

    @cached_property
    def log_ssb(self) -> Cells:  # type: ignore[override]
        """Give log SSB as a state of its own, which is added when first asked for."""
        data = self.data
        rough = np.sum(self._rough.numbers * data.maturity * data.stock_weight, axis=1)
        states = self.part.builder.states(self.years, np.log(rough))
        self.part.tie(states, np.log(self.population.ssb))
        return cells.random_effects(states)

    def _stock_recruit(self) -> None:
        """Tie recruitment to a Beverton-Holt curve, whose height walks."""
        data, rough = self.data, self._rough
        log_ssb = np.log(rough.numbers[0] @ (data.maturity * data.stock_weight).mean(axis=0))
        # Start with the curve at three quarters of its ceiling.
        gamma = near(label("recruitment_gamma"), rough.log_n[0, 0] - log_ssb + np.log(4), 10)
        beta = near(label("recruitment_beta"), np.log(3) - log_ssb, 12)
        self.recruitment_curve = self.part.add("stock_recruit", [gamma, beta])
        self.recruitment_deviations = self.drivers.recruitment_walk(usual_sd=0.4)
        self.part.tie(self._n[1:, 0], self._on_curve() + self.recruitment_deviations[1:])

    def _indices_without_ages(self) -> Indices:
        """Each is lognormal about a multiple of what it measures."""
        part, expected, sds = self.part, [], []
        for name, rows in self.data.indices.groupby("survey", sort=False):
            places = rows["year"].to_numpy() - self.years[0]
            what = rows["measures"].iloc[0], places, rows["timing"].to_numpy()
            usual = np.mean(np.log(rows["value"].to_numpy() / self._rough.measured(*what)))
            log_q = part.coefficients(f"q_{name}", [Scalar(label("q", of=str(name)), usual)])
            expected.append(log_q + np.log(self.population.measured(*what)))
            sds.append(
                part.one(deviation(label("survey_sd", of=str(name)), 0.4)) * np.ones(len(rows))
            )
        return Indices(part, self.data.indices, np.concatenate(expected), np.concatenate(sds))

    def deviations(self) -> dict[str, Values]:
        """Those of log M are averaged over the ages at which it varies."""
        if not self.drivers.mortality_varies:
            return super().deviations()
        varying = np.s_[:, self.mortality_from :]
        of_m = np.log(self.population.natural[varying]) - np.log(self.data.natural[varying])
        return super().deviations() | {"mortality": of_m.mean(axis=1)}

    def fit_tables(self, fit: Fitted) -> Tables:
        data, fished = self.data, self.data.fished
        surveys = fit.residuals(self.surveys.observed)
        if (data.surveys["plus_age"] != NO_PLUS_GROUP).any():
            surveys["plus_group"] = surveys["age"] == surveys.merge(self.surveys.visits)["plus_age"]
        if self.indices:
            surveys = pd.concat([surveys, fit.residuals(self.indices.observed)], ignore_index=True)
        gears = self.surveys.gears.merge(pd.DataFrame({"age": data.ages}), how="cross")
        catchability = gears.assign(**fit.estimated(self.surveys.log_q).columns("q"))
        logits = fit.residuals(self.composition.observed).drop(columns="survey")
        return {
            "catchability": catchability.merge(surveys[["survey", "age"]].drop_duplicates()),
            "survey_residuals": surveys,
            "composition_residuals": logits,
            **composition_table(logits, fished[:-1], fished, shares),
        }

    def record_use(self) -> None:
        self.data.record_use()
        self.data.record_idle_settings(self.drivers.mortality_varies)
        self.data.landings.record_use(self.stock, self.has_catch)

    def pinned(self) -> Stock:
        ages, averaged = self.ages.tolist(), self.ages[self.data.in_mean].tolist()
        stock = super().pinned()
        return stock.changed(ages=(ages[0], ages[-1]), mean_f_ages=(averaged[0], averaged[-1]))

    def simulator(self, fit: Fitted) -> Simulator:
        data = self.data
        draws = {
            "landings": data.landings.simulator(fit),
            "surveys": self.surveys.simulator(fit),
            "catch_at_age": self.composition.simulator(fit),
        }
        if self.indices:
            draws["indices"] = self.indices.simulator(fit)
        weights = by_year_and_age(data.years, data.fished, value=data.catch_weight)
        stock = self.pinned().with_tables(catch_weight=weights)
        return lambda rng: stock.with_tables(**{key: draw(rng) for key, draw in draws.items()})

    def replayed(self, fit: Fitted, recruitment: Floats, mortality: Floats) -> Floats:
        data, stock = self.data, self.population
        tables = stock.log_n, stock.fishing, stock.natural
        fitted_n, fishing, fitted_m = fit.values(np.stack(tables))
        fitted_ssb, errors = np.log(fit.values(stock.ssb)), fit.values(self.process_errors)
        deviating = np.arange(len(data.ages)) >= self.mortality_from
        curve = fit.posterior.parameters.get(f"{self.part.prefix}stock_recruit")
        log_n = np.tile(fitted_n[0], (recruitment.shape[1], 1))
        log_ssb = np.tile(fitted_ssb[:, None], recruitment.shape[1])
        natural = fitted_m[0] * np.exp(np.outer(mortality[0], deviating))
        for now in range(1, len(data.years)):
            recruits = fitted_n[now, 0] + recruitment[now]
            if curve is not None:
                parents = max(now - self.spawned, 0)
                recruits += log_recruits("beverton-holt", log_ssb[parents], *curve)
                recruits -= log_recruits("beverton-holt", fitted_ssb[parents], *curve)
            older = survivors(log_n, fishing[now - 1] + natural) + errors[now - 1]
            log_n = np.column_stack([recruits, older])
            natural = fitted_m[now] * np.exp(np.outer(mortality[now], deviating))
            alive = spawning(fishing[now], natural, data.f_share[now], data.m_share[now])
            mature_weight = data.maturity[now] * data.stock_weight[now]
            log_ssb[now] = np.log((np.exp(log_n) * alive) @ mature_weight)
        return log_ssb

    def mean_mature_weight(self, rows: slice) -> Floats:
        return (self.data.maturity * self.data.stock_weight)[rows].mean(axis=0)

    def recruitment_sd(self, fit: Fitted) -> float:
        return fit.value("recruitment_sd")

    def future_errors(
        self, fit: Fitted, noise: Noise, shape: tuple[int, int], last: Floats
    ) -> Floats:
        shocks = autoregressive(noise(len(self.ages) - 1, *shape), fit.value("process_corr_age"))
        shocks = fit.value("process_sd") * np.moveaxis(shocks, 0, -1)
        return carried_on(last, shocks, fit.value("process_corr_year"))


def _f_deviation(ages: str) -> Scalar:
    return deviation(label("f_sd", ages=ages), 1.0, upper=5)


def _steady_stock(data: PerreaultData) -> Population:
    """Start the search from a stock of the size that yields the usual landings at `STARTING_F`."""
    fishing = np.where(data.is_fished, STARTING_F, 0.0)
    total = data.natural.mean(axis=0) + fishing
    log_n = np.append(0, -np.cumsum(total[:-1]))
    log_n[-1] -= np.log(-np.expm1(-total[-1]))
    landed = baranov(log_n, fishing, total)[data.is_fished] @ data.catch_weight.mean(axis=0)
    every_year = (len(data.years), 1)
    log_n = np.tile(log_n + np.log(data.landings.usual / landed), every_year)
    return Population(data, log_n, np.tile(fishing, every_year), data.natural)
