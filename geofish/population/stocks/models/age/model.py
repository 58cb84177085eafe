"""The age-structured model, assembled from its configuration."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, Tie, cells
from geofish.population.stocks.models import equations
from geofish.population.stocks.models.account import record_landings
from geofish.population.stocks.models.age.account import record_data, record_idle_settings
from geofish.population.stocks.models.age.composition import CatchComposition
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.reading import read_tables
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.age.starts import STARTING_F, rough_stock
from geofish.population.stocks.models.age.surveys import Surveys, observe_indices
from geofish.population.stocks.models.at_age.model import (
    AgeStructuredModel,
    Noise,
    composition_table,
)
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.drivers import random_walk
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age, residuals_of
from geofish.population.stocks.models.observations import (
    closure,
    fit_landings,
    landings_data,
    redrawn_landings,
)
from geofish.population.stocks.models.parameters import (
    Part,
    Scalar,
    correlation,
    deviation,
    grouped,
    span_name,
)
from geofish.population.stocks.models.protocol import Simulator
from geofish.population.stocks.models.simulation import carried_on, correlated, lognormal_draws
from geofish.population.stocks.models.values import Values
from geofish.population.stocks.reading.stock import Stock, Tables


class AgeModel(AgeStructuredModel):
    name, choice, title = "assess", "perreault", "Perreault et al."
    citation = "Perreault et al. (2020)"
    settings_type, summary_names = AgeSettings, equations.SUMMARY
    mortality_forms = ("constant", "year", "year-age")
    weights_by_numbers = curve_wanders = True
    read = staticmethod(read_tables)
    data: PerreaultData

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        self._set_up(part, PerreaultData(stock), links)
        self.settings: AgeSettings = stock.settings
        data, settings, builder = self.data, self.settings, part.builder
        self._landings, notes = landings_data(
            stock.tables["landings"],
            self.years,
            settings.landings_errors == "censored",
            data.has_catch,
        )
        self.warnings = [*data.warnings, *notes, *self.drivers.warnings]
        rising = settings.fishing.rising_from
        self._first_step = int(np.sum(data.fished < (np.inf if rising is None else rising)))
        if settings.mortality.from_age > data.ages[-1] or self._first_step < 1:
            raise InputError(
                f"mortality.from_age must be at most {data.ages[-1]}, and fishing.rising_from "
                f"above {data.fished[0]}."
            )
        self.mortality_from = int(np.sum(data.ages < settings.mortality.from_age))
        self.has_bounds = bool((self._landings["log_upper"] > self._landings["log_lower"]).any())
        self.has_process_errors = settings.process_error
        self.free_states = int(settings.process_error)
        self.recruitment_walks = self.recruitment_form != "regimes"
        self.spawned = max(int(data.ages[0]), 1)
        self._rough = rough_stock(data, self._landings)

        # The population.
        natural, log_n = self._natural_mortality(), self._numbers()
        self.population = stock_at_age = Population(data, log_n, self._fishing_mortality(), natural)
        self.log_recruits = log_n[:, 0]
        self.process_errors = self._survival()
        if self.recruitment_form == "beverton-holt":
            self._stock_recruit()

        # The observations.
        self.surveys = Surveys(part, settings, data, stock_at_age, self._rough)
        self.indices = observe_indices(part, data.indices, stock_at_age, self._rough)
        self.composition = CatchComposition(part, settings, data, stock_at_age.caught)
        fit_landings(part, np.log(stock_at_age.catch.sum(axis=1)), self._landings, usual_sd=0.05)
        builder.n_observations += len(data.surveys)

    @staticmethod
    def years_of(stock: Stock) -> Integers:
        return PerreaultData(stock).years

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
                Scalar(f"initial_n_age{age}", value, value - 25, value + 25)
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
        scalars = [Scalar(f"recruitment_mean_{name}", self._rough.log_n[0, 0]) for name in names]
        means = part.coefficients("recruitment_mean", scalars)
        by_year = part.one(correlation("recruitment_corr_year"))
        sd = part.one(deviation("recruitment_sd", 0.7))
        part.builder.densities.append(cells.normal(deviations, sd).autoregressive(by_year, axis=0))
        self.recruitment_deviations = deviations + self.drivers.effects["recruitment"]
        return means[block] + self.recruitment_deviations

    def _fishing_mortality(self) -> Values:
        """Each age's F, or its step up, has a log mean and deviations that are AR(1) both ways."""
        part, fished, first_age = self.part, self.data.fished, self.settings.fishing.first_age
        stepping = np.arange(len(fished)) >= self._first_step
        means, level = self._fishing_means(stepping)
        start = np.log(STARTING_F / np.where(stepping, 10, 1)) - level
        deviations = cells.random_effects(part.builder.states(self.years, start))
        apart = int(first_age != "joint")
        if apart:
            name, walks = f"age{fished[0]}", first_age == "walk"
            by_year = None if walks else part.one(correlation(f"f_corr_year_{name}", 2.0))
            sd = part.one(deviation(f"f_sd_{name}", 1.0, upper=5))
            part.builder.densities.append(
                random_walk(deviations[:, 0], sd)
                if walks
                else cells.normal(deviations[:, 0], sd).autoregressive(by_year, axis=0)
            )
        name = f"age{span_name(fished[apart:])}"
        sd = part.one(deviation(f"f_sd_{name}", 1.0, upper=5))
        by_age = part.one(correlation(f"f_corr_age_{name}", 1.5))
        by_year = part.one(correlation(f"f_corr_year_{name}", 2.0))
        joint = cells.normal(deviations[:, apart:], sd)
        part.builder.densities.append(joint.autoregressive(by_year, 0).autoregressive(by_age, 1))
        terms = np.exp(means + deviations + closure(self.closed)[:, None])
        unfished = np.zeros((len(self.years), len(self.ages) - len(fished)))
        return np.hstack([unfished, equations.rising(terms, self._first_step)])

    def _fishing_means(self, stepping: Flags) -> tuple[Cells, Floats]:
        """Give the log means by year and fished age, and their start values."""
        part, fishing, fished = self.part, self.settings.fishing, self.data.fished
        has_mean = ~stepping if fishing.mean_ages is None else np.isin(fished, fishing.mean_ages)
        # The plus group's mean is hard to tell from its catchability, so by default it shares one.
        age, ages = grouped(
            fished[has_mean], (fished[:-1] if fishing.mean_ages is None else fished).tolist()
        )
        block, blocks = grouped(self.years, fishing.breaks)
        scalars = [
            Scalar(f"f_mean_age{a}_{b}", np.log(STARTING_F), np.log(1e-6), np.log(10))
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
        expected = equations.survivors(stock.log_n, stock.total)[:-1]
        errors = stock.log_n[1:, 1:] - expected
        if self.settings.process_error:
            sd = part.one(deviation("process_sd", 0.2))
            by_age = part.one(correlation("process_corr_age", fixed=True))
            by_year = part.one(correlation("process_corr_year", fixed=True))
            part.builder.densities.append(
                cells.normal(errors, sd).autoregressive(by_year, 0).autoregressive(by_age, 1)
            )
        else:
            part.builder.ties.append(Tie(self._n[1:, 1:], cells.constant(expected)))
        return np.vstack([np.zeros(errors.shape[1]), errors])

    @cached_property
    def log_ssb(self) -> Cells:  # type: ignore[override]
        """Give log SSB as a state of its own, which is added when first asked for."""
        data, builder = self.data, self.part.builder
        rough = np.sum(np.exp(self._rough.log_n) * data.maturity * data.stock_weight, axis=1)
        states = builder.states(self.years, np.log(rough))
        builder.ties.append(Tie(states, cells.constant(np.log(self.population.ssb))))
        return cells.random_effects(states)

    def _stock_recruit(self) -> None:
        data = self.data
        ssb = np.log(
            np.exp(self._rough.log_n[0]) @ (data.maturity * data.stock_weight).mean(axis=0)
        )
        # Start with the curve at three quarters of its ceiling.
        gamma, beta = self._rough.log_n[0, 0] - ssb + np.log(4), np.log(3) - ssb
        self.recruitment_curve = self.part.add(
            "stock_recruit",
            [
                Scalar("recruitment_gamma", gamma, gamma - 10, gamma + 10),
                Scalar("recruitment_beta", beta, beta - 12, beta + 12),
            ],
        )
        self.recruitment_deviations = self.drivers.recruitment_walk(usual_sd=0.4)
        log_spawners = self.log_ssb[np.maximum(np.arange(len(self.years)) - self.spawned, 0)]
        expected = equations.beverton_holt(log_spawners, *self.recruitment_curve)
        recruits = expected + self.recruitment_deviations
        self.part.builder.ties.append(Tie(self._n[1:, 0], recruits[1:]))

    def _catch_totals(self) -> dict[str, Values]:
        return {"landings": self.population.catch.sum(axis=1)}

    def deviations(self) -> dict[str, Values]:
        """Those of log M are averaged over the ages at which it varies."""
        if not self.drivers.mortality_varies:
            return super().deviations()
        varying = np.s_[:, self.mortality_from :]
        of_m = np.log(self.population.natural[varying]) - np.log(self.data.natural[varying])
        return super().deviations() | {"mortality": of_m.mean(axis=1)}

    def fit_tables(self, fit: Fitted) -> Tables:
        data, fished = self.data, self.data.fished
        surveys = residuals_of(fit, self.surveys.observed)
        if data.has_survey_plus:
            surveys["plus_group"] = surveys["age"] == surveys.merge(self.surveys.visits)["plus_age"]
        if self.indices:
            surveys = pd.concat([surveys, residuals_of(fit, *self.indices)], ignore_index=True)
        gears = self.surveys.gears.merge(pd.DataFrame({"age": data.ages}), how="cross")
        catchability = gears.assign(**fit.estimated(self.surveys.log_q).columns("q"))
        logits = residuals_of(fit, self.composition.observed).drop(columns="survey")
        return {
            "catchability": catchability.merge(surveys[["survey", "age"]].drop_duplicates()),
            "survey_residuals": surveys,
            "composition_residuals": logits,
            **composition_table(logits, fished[:-1], fished, equations.shares),
        }

    def record_use(self) -> None:
        record_data(self.stock, self.data)
        record_idle_settings(self.settings, self.data, self.drivers.mortality_varies)
        record_landings(self)

    def pinned(self) -> Stock:
        ages, averaged = self.ages.tolist(), self.ages[self.data.in_mean].tolist()
        stock = super().pinned()
        return stock.changed(ages=(ages[0], ages[-1]), mean_f_ages=(averaged[0], averaged[-1]))

    def simulator(self, fit: Fitted) -> Simulator:
        stock, data = self.pinned(), self.data
        surveys, catches = self.surveys.simulator(fit), self.composition.simulator(fit)
        indices = lognormal_draws(fit, *self.indices) if self.indices else None
        weights = by_year_and_age(data.years, data.fished, value=data.catch_weight)

        def draw(rng: np.random.Generator) -> Stock:
            tables = {
                "landings": redrawn_landings(fit, stock.tables["landings"], self.has_bounds, rng),
                "surveys": surveys(rng),
                "catch_at_age": catches(rng),
                "catch_weight": weights,
            }
            if indices:
                tables["indices"] = data.indices.assign(value=indices(rng))
            return stock.with_tables(**tables)

        return draw

    def replayed(self, fit: Fitted, recruitment: Floats, mortality: Floats) -> Floats:
        name = self.part.name
        fitted = {what: found.values for what, found in fit.at_age(name).items()}
        data, fitted_ssb = self.data, fit.summary(name).values[:, 0]
        fishing = np.pad(np.exp(fitted["f"]), ((0, 0), (len(data.ages) - len(data.fished), 0)))
        deviating = np.arange(len(data.ages)) >= self.mortality_from
        curve = fit.posterior.parameters.get(f"{self.part.prefix}stock_recruit")
        log_n = np.tile(fitted["numbers"][0], (recruitment.shape[1], 1))
        log_ssb = np.tile(fitted_ssb[:, None], recruitment.shape[1])
        for now in range(1, len(data.years)):
            recruits = fitted["numbers"][now, 0] + recruitment[now]
            if curve is not None:
                spawning = max(now - self.spawned, 0)
                new, old = (
                    equations.beverton_holt(ssb[spawning], curve[0], curve[1])
                    for ssb in (log_ssb, fitted_ssb)
                )
                recruits = recruits + new - old
            before, natural = (
                np.exp(fitted["m"][year] + np.outer(mortality[year], deviating))
                for year in (now - 1, now)
            )
            total = fishing[now - 1] + before
            log_n = np.column_stack(
                [recruits, equations.survivors(log_n, total) + fitted["process_error"][now]]
            )
            alive = equations.spawning(fishing[now], natural, data.f_share[now], data.m_share[now])
            log_ssb[now] = np.log(
                (np.exp(log_n) * alive) @ (data.maturity * data.stock_weight)[now]
            )
        return log_ssb

    def mean_mature_weight(self, rows: slice) -> Floats:
        return (self.data.maturity * self.data.stock_weight)[rows].mean(axis=0)

    def recruitment_sd(self, fit: Fitted) -> float:
        return fit.value("recruitment_sd")

    def future_errors(
        self, fit: Fitted, noise: Noise, shape: tuple[int, int], last: Floats
    ) -> Floats:
        ages = len(self.ages) - 1
        by_age = np.where(np.arange(ages) > 0, fit.value("process_corr_age"), 0.0)
        shocks = np.moveaxis(correlated(noise(ages, *shape), by_age, np.ones(ages)), 0, -1)
        return carried_on(last, fit.value("process_sd") * shocks, fit.value("process_corr_year"))
