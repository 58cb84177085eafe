"""The delay-difference model of Robertson (2023): the stock, and then its data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.account import record_rows
from geofish.population.stocks.models.aggregate import AggregateModel
from geofish.population.stocks.models.delay_difference.dynamics import DelayDynamics
from geofish.population.stocks.models.delay_difference.equations import Growth, parents, recruits
from geofish.population.stocks.models.delay_difference.settings import BiomassSettings
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.models.equations import baranov
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Landings
from geofish.population.stocks.models.parameters import (
    Part,
    Scalar,
    Values,
    correlation,
    deviation,
    near,
)
from geofish.population.stocks.models.years import model_years, usable_indices
from geofish.population.stocks.reading.biology import MOST_LATER
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.landings import read_whole_catch
from geofish.population.stocks.reading.settings import CONFIGURATION, Common
from geofish.population.stocks.reading.stock import Stock, Tables
from geofish.population.stocks.reading.surveys import read_total_indices

USUAL_M, STARTING_F = 0.2, 0.15
LONGEST_WITHOUT_LANDINGS = 10


class DelayModel(AggregateModel):
    name = choice = command = "delay-difference"
    title, settings_type = "Delay-difference", BiomassSettings
    method = "delay-difference model"
    summary_names = ("biomass", "numbers", "recruitment", "mean_f", "landings", "mean_m")
    mortality_forms = ("constant", "year")
    has_first_recruits = False
    settings: BiomassSettings

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        super().__init__(part, stock, links)
        years, settings, tables = self.years, self.settings, stock.tables
        self.growth = Growth.of(stock)
        self.surveyed, unused = usable_indices(stock, years, tables["surveys"], lognormal=True)
        self.landings = Landings(tables["landings"], years)
        self.has_catch, self.closed = (
            years <= tables["landings"]["year"].max(),
            self.landings.closed,
        )
        due = self.has_catch | (np.sum(~self.has_catch) > MOST_LATER)
        self.warnings = [*unused, *self.landings.gaps(due), *self.drivers.warnings]
        self._base_m = (settings.mortality.base or (USUAL_M,))[0] + settings.mortality.added
        if self._base_m <= 0:
            raise InputError("Natural mortality must be positive.")
        log_weight = np.log(self.growth.starting_weight)
        rough_b = np.log(self.landings.usual / STARTING_F)
        rough_n = rough_b - log_weight

        # The population. N, B and R are states, so that each year involves only a few others.
        start = np.tile([rough_n, rough_b, rough_n - 1], (len(years) - 1, 1))
        tied = part.builder.states(years[1:], start)
        later_n, later_b, later_r = cells.random_effects(tied).T
        first_n = part.coefficients("initial_n", [near(label("initial_n"), rough_n, 15)])
        first_b = first_n + part.shared(Scalar(label("starting_weight"), log_weight, fixed=True))
        self.log_n: Values = np.concatenate([first_n, later_n])
        self.log_ssb: Values = np.concatenate([first_b, later_b])
        self.log_recruits = np.concatenate([later_r[:1], later_r])
        self.fishing = self._fishing_mortality()
        self.natural = self._base_m * np.exp(self.drivers.mortality(np.zeros(1, int))[:, 0])
        total = self.fishing + self.natural
        self.recruitment_deviations = self.drivers.recruitment_walk(usual_sd=0.3)
        spawned, survival = np.transpose([parents(now, settings) for now in range(1, len(years))])
        log_r = recruits(self.log_n[spawned.astype(int)], survival, self.recruitment_deviations[1:])
        grown = self.growth.advance(self.log_n[:-1], self.log_ssb[:-1], total[:-1], log_r)
        part.tie(tied, np.column_stack([*grown, log_r]))

        # The observations.
        surveys = self.surveyed
        year, timing = surveys["year"].to_numpy() - years[0], surveys["timing"].to_numpy()
        counts = np.asarray(surveys.get("measures", "") == "numbers")
        log_met = np.where(counts, self.log_n[year], self.log_ssb[year]) - timing * total[year]
        rough_q = np.log(surveys["value"]).groupby(surveys["survey"]).mean() - rough_b
        self.observe_indices(log_met, rough_q, deviation(label("survey_sd"), 0.4))
        self._log_landings = np.log(baranov(self.log_ssb, self.fishing, total))
        sd = part.one(deviation(label("landings_sd"), 0.1, fixed=True))
        self.landings.observe(part, self._log_landings, sd)

    def _fishing_mortality(self) -> Values:
        """Log F is an AR(1) about its mean."""
        part = self.part
        deviations = part.states(self.years, np.zeros(len(self.years)))
        by_year = part.one(correlation(label("f_corr_year"), 1.5))
        sd = part.one(deviation(label("f_sd"), 1.0, upper=5))
        part.density(cells.normal(deviations, sd).autoregressive(by_year, axis=0))
        mean = Scalar(label("f_mean"), np.log(STARTING_F), np.log(1e-6), np.log(10))
        return np.exp(part.shared(mean, coefficient=True) + deviations + self.landings.closure)

    @staticmethod
    def read(files: Folder) -> tuple[Common, Tables]:
        surveys, weights = read_total_indices(files), _read_weights(files)
        tables = {"surveys": surveys, "weights": weights, "landings": read_whole_catch(files)}
        return files.settings, tables

    @classmethod
    def years_of(cls, stock: Stock) -> Integers:
        """Give the years of the landings, and any later ones that a survey reaches."""
        years, surveys = model_years(stock, ["landings"]), stock.tables["surveys"]
        last = min(stock.settings.span[1], years[-1] + LONGEST_WITHOUT_LANDINGS)
        later = surveys["year"][(surveys["value"] > 0) & surveys["year"].between(years[-1], last)]
        if later.empty or not stock.settings.of_kind(BiomassSettings).surveys_after_catch:
            return years
        return np.arange(years[0], later.max() + 1)

    def log_series(self) -> dict[str, Values]:
        return {
            "biomass": self.log_ssb,
            "numbers": self.log_n,
            "recruitment": self.log_recruits,
            "mean_f": np.log(self.fishing),
            "landings": self._log_landings,
            "mean_m": np.log(self.natural),
        }

    def deviations(self) -> dict[str, Values]:
        if not self.drivers.mortality_varies:
            return super().deviations()
        return super().deviations() | {"mortality": np.log(self.natural) - np.log(self._base_m)}

    def fit_tables(self, fit: Fitted) -> Tables:
        return super().fit_tables(fit) | {"growth": pd.DataFrame([self.growth])}

    def definitions(self) -> dict[str, str]:
        age = self.settings.recruit_age
        return {"Recruitment": f"age {age}", "Mean F": f"all ages from {age}"}

    def record_use(self) -> None:
        super().record_use()
        settings, weights = self.settings, self.stock.tables["weights"]
        ages, named = weights["age"], [settings.recruit_age, settings.starting_age]
        needed = ages[ages.between(*settings.ages_of_growth) | ages.isin(named)]
        record_rows(self.stock.source("weight_at_age"), "weights", weights, None, needed)
        if not settings.mortality.base:
            account.record(CONFIGURATION, "assumed", "M of 0.2, since mortality.base is not given")
        if settings.mortality.from_age:
            what = "mortality.from_age, since the model has no ages"
            account.record(CONFIGURATION, "not used", what)

    def dynamics(
        self, fit: Fitted, sampler: Sampler, assumptions: Assumptions, ahead: int
    ) -> DelayDynamics:
        return DelayDynamics(self, fit, sampler, assumptions, ahead)

    def replayed(self, fit: Fitted, recruitment: Floats, mortality: Floats) -> Floats:
        tables = self.log_n, self.log_ssb, self.fishing, self.natural, self.recruitment_deviations
        fitted = np.repeat(fit.values(np.stack(tables))[..., None], mortality.shape[1], axis=-1)
        log_n, log_b, fishing, natural, deviations = fitted
        total = fishing + natural * np.exp(mortality)
        for now in range(1, len(self.years)):
            spawned, survival = parents(now, self.settings)
            log_r = recruits(log_n[spawned], survival, deviations[now] + recruitment[now])
            before = log_n[now - 1], log_b[now - 1], total[now - 1]
            log_n[now], log_b[now] = self.growth.advance(*before, log_r)
        return log_b


def _read_weights(files: Folder) -> pd.DataFrame:
    sheet = files.open("weight_at_age", files.require("weight_at_age"))
    column = sheet.require(("weight", "weightkg", "poids", "value"), "weight")
    rule = "Each age needs a positive weight."
    weights = pd.DataFrame({"age": sheet.ages(), "value": sheet.numbers(column, rule)})
    sheet.reject((weights["value"] <= 0).to_numpy(), "the weight is not positive", rule)
    sheet.reject_repeats(weights[["age"]])
    sheet.finish()
    return weights.astype({"age": int})
