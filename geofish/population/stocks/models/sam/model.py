"""SAM's model (Nielsen and Berg, 2014; Berg and Nielsen, 2016): the stock, and then its data.

Tables have a row for each year and a column for each age. `fishing` is F, `natural` is M and
`total` is their sum, Z. The first year's states have no density, so their prior is flat.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.laplace import Cells, Model, cells
from geofish.population.stocks.models.at_age.model import SERIES, AgeStructuredModel, Noise
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.equations import survivors
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.parameters import (
    Builder,
    Part,
    Scalar,
    Values,
    deviation,
    grouped,
    near,
)
from geofish.population.stocks.models.protocol import WIDE_SD, Simulator
from geofish.population.stocks.models.sam.data import SamData
from geofish.population.stocks.models.sam.fleets import CatchFleet, SurveyFleet
from geofish.population.stocks.models.sam.groups import Group, by_age, members, require_groups
from geofish.population.stocks.models.sam.reading import read_tables
from geofish.population.stocks.models.sam.settings import SamSettings, written
from geofish.population.stocks.reading.stock import Stock, Tables

_HARVESTED, _LEAST_F, _PASSES = 0.25, 1e-5, 3


class SamModel(AgeStructuredModel):
    """With `predicting`, the first year and each missing cell get SAM's wide priors."""

    name = choice = "sam"
    title, citation = "SAM", "SAM (Nielsen and Berg, 2014)"
    settings_type, data_type, read = SamSettings, SamData, staticmethod(read_tables)
    summary_names, catch_name = (*SERIES, "catch"), "catch"
    weights_by_numbers = curve_wanders = False
    settings: SamSettings
    data: SamData

    def __init__(
        self, part: Part, stock: Stock, links: Mapping[str, Cells], predicting: bool = False
    ) -> None:
        super().__init__(part, stock, links)
        data, self.recruitment_form = self.data, self.settings.recruitment.form
        self.spawned, self._rough = int(data.ages[0]), _cohort_analysis(data)

        # The states.
        log_n = part.states(self.years, self._rough.log_n)
        self.log_f, fishing = self._fishing_mortality()
        self.population = population = Population(data, log_n, fishing, data.natural)
        self.log_recruits, self.log_ssb = log_n[:, 0], np.log(population.ssb)
        self.free_states = self.log_f.shape[1]

        # The process.
        part.density(self._steps_in_f())
        older = survivors(log_n, population.total, data.plus_group)[:-1]
        errors = log_n[1:] - np.column_stack([self._recruits(), older])
        self.process_sd = self._process_sd()
        part.density(cells.normal(errors, self.process_sd))
        self.recruitment_deviations = np.concatenate([[0.0], errors[:, 0]])
        self.process_errors = errors[:, 1:]

        # The observations.
        wide_sd = WIDE_SD if predicting else None
        self.catch = CatchFleet(part, data.catch, population, wide_sd)
        self.surveys = [SurveyFleet(each, self.catch, self._rough, wide_sd) for each in data.fleets]
        self.catch_is_scaled = bool(self.catch.log_multiplier.varies[-1].any())
        if predicting:
            part.density(cells.normal(np.concatenate([log_n[0], self.log_f[0]]), WIDE_SD))

    def _fishing_mortality(self) -> tuple[Values, Values]:
        """Give log F by group of ages, and F by age."""
        groups = members(self.settings.fishing.groups, self.ages)
        self._f_groups = np.array([group.own for group in groups])
        rough = self._rough.fishing @ self._f_groups.T / self._f_groups.sum(axis=1)
        log_f = self.part.states(self.years, np.log(rough))
        fishing = np.exp(log_f)[:, self._f_groups.argmax(axis=0)]
        return log_f, np.where(self.data.is_fished, fishing, 0.0)

    def _steps_in_f(self) -> cells.Residuals:
        """Make log F a random walk, whose steps are correlated between the groups of ages."""
        ages, fishing = self.data.ages, self.settings.fishing
        youngest, count = self._f_groups.argmax(axis=1), len(self._f_groups)
        require_groups(fishing.sd_groups, ages[youngest], "fishing.sd_groups (keyVarF)")

        def log_sd(group: Group) -> Cells:
            return self.part.shared(deviation(group.label("f_sd"), 0.5))

        sd = np.exp(by_age(fishing.sd_groups, ages, np.isin(ages, ages[youngest]), log_sd))
        steps = cells.normal(np.diff(self.log_f, axis=0), sd[youngest])
        if fishing.correlation == "independent" or count == 1:
            return steps
        # Equal correlations below -1 / (count - 1) are those of no distribution.
        lowest = np.arctanh(-0.9999 / (count - 1 if fishing.correlation == "equal" else 1))
        rho = self.part.one(Scalar(label("f_corr_age"), 0.5, lowest, 6.0, "atanh"))
        if fishing.correlation == "ar1":
            return steps.autoregressive(rho, axis=1)
        return steps.correlated(np.where(np.eye(count, dtype=bool), 1.0, rho))

    def _recruits(self) -> Values:
        """Give the expected log recruitment of every year but the first."""
        recruitment, rough = self.settings.recruitment, self._rough.log_n[:, 0].mean()
        if recruitment.form == "random-walk":
            return self.log_recruits[:-1]
        if recruitment.form == "constant":
            period, names = grouped(self.years[1:], recruitment.breaks)
            means = [Scalar(label("recruitment_mean", years=name), rough) for name in names]
            return self.part.coefficients("recruitment_mean", means)[period]
        # Start with a curve that bends at the usual SSB, and passes near the usual recruitment.
        usual = np.log(self._rough.ssb).mean()
        gamma = near(label("recruitment_gamma"), rough - usual + 0.85, 15)
        beta = near(label("recruitment_beta"), -usual, 15)
        self.recruitment_curve = self.part.add("stock_recruit", [gamma, beta])
        return self._on_curve()

    def _process_sd(self) -> Values:
        """Give the deviation of log numbers at each age. The first is that of recruitment."""
        ages, groups = self.data.ages, self.settings.process_sd_groups
        require_groups(groups, ages, "process_sd_groups (keyVarLogN)")

        def log_sd(group: Group) -> Cells:
            own = group.label("process_sd") if group.own[1:].any() else label("recruitment_sd")
            return self.part.shared(deviation(own, 0.7 if group.own[0] else 0.4))

        return np.exp(by_age(groups, ages, np.ones(len(ages), bool), log_sd))

    def log_series(self) -> dict[str, Values]:
        with np.errstate(divide="ignore"):
            return super().log_series() | {"landings": np.log(self.population.landings.sum(axis=1))}

    def fit_tables(self, fit: Fitted) -> Tables:
        catchability = [survey.catchability(fit) for survey in self.surveys]
        return {
            "catchability": pd.concat(catchability, ignore_index=True),
            "survey_residuals": fit.residuals(*(survey.observed for survey in self.surveys)),
            **self.catch.tables(fit),
        }

    def reported(self) -> pd.DataFrame:
        """What is reported by age is the whole catch, with its discards."""
        data, catch = self.data, self.data.catch
        numbers = pd.DataFrame(catch.observed, catch.years, catch.ages)
        weights = numbers * pd.DataFrame(data.catch_weight, data.years, data.fished)
        return weights.sum(axis=1, min_count=1).rename_axis("year").reset_index(name="reported")

    def documents(self) -> dict[str, str]:
        return {"configuration.toml": written(self.settings)}

    def record_use(self) -> None:
        self.data.record_use()

    def pinned(self) -> Stock:
        """Its defaults were all set when it was read."""
        return self.stock

    def peeled(self, stock: Stock, count: int) -> Stock:
        """Take years off each fleet, counting from its own last year, as SAM does."""
        catches, surveys = stock.tables["catch_at_age"], stock.tables["surveys"]
        ends = surveys.groupby("survey")["year"].transform("max")
        return stock.with_tables(
            catch_at_age=catches[catches["year"] <= catches["year"].max() - count],
            surveys=surveys[surveys["year"] <= ends - count],
        )

    def require_bounds(self) -> None:
        raise InputError("SAM's model has no bounds on landings. Use catch multipliers instead.")

    def with_proper_priors(self, fit: Fitted) -> tuple[Builder, Model]:
        builder, fitted = Builder({}), fit.estimates.random
        SamModel(Part(builder, "", self.settings.fixed), self.stock, {}, predicting=True)
        model = builder.model()
        start = np.append(fitted, np.asarray(model.random_start)[len(fitted) :])
        return builder, replace(model, random_start=start)

    def simulator(self, fit: Fitted) -> Simulator:
        catch = self.catch.simulator(fit)
        surveys = {survey.data.name: survey.simulator(fit) for survey in self.surveys}

        def draw(rng: np.random.Generator) -> Stock:
            caught = self.stock.tables["catch_at_age"].astype({"value": float})
            indices = self.stock.tables["surveys"].astype({"value": float})
            caught.update(catch(caught, rng))
            for name, survey in surveys.items():
                indices.update(survey(indices[indices["survey"] == name], rng))
            return self.stock.with_tables(catch_at_age=caught, surveys=indices)

        return draw

    def mean_mature_weight(self, rows: slice) -> Floats:
        """SAM averages each table by itself."""
        return self.data.maturity[rows].mean(axis=0) * self.data.stock_weight[rows].mean(axis=0)

    def recruitment_sd(self, fit: Fitted) -> float:
        return float(fit.values(self.process_sd)[0])

    def future_errors(
        self, fit: Fitted, noise: Noise, shape: tuple[int, int], last: Floats
    ) -> Floats:
        return fit.values(self.process_sd)[1:] * noise(*shape, len(self.ages) - 1)


def _cohort_analysis(data: SamData) -> Population:
    """Give rough numbers and F to start the search from, by Pope's method."""
    # Catches are interpolated where they are missing, and 0 at an age that never has one.
    logs = pd.DataFrame(np.log(data.catch.observed), data.catch.years, data.catch.ages)
    logs = logs.reindex(index=data.years, columns=data.ages).interpolate(limit_direction="both")
    caught, dying = np.nan_to_num(np.exp(logs.to_numpy())), np.exp(data.natural / 2)
    oldest = np.flatnonzero(caught[0])[-1]
    numbers = caught * dying / _HARVESTED
    for age in range(oldest + 1, len(data.ages)):
        numbers[:, age] = numbers[:, age - 1] / 2
    summed = max(min(oldest, len(data.ages) - 2), 1)
    for age in reversed(range(summed)):
        numbers[-1, age] = max(numbers[-1, age], numbers[-1, age + 1])
    for _ in range(_PASSES):
        for now in reversed(range(len(data.years) - 1)):
            left = numbers[now + 1, 1 : summed + 1] * dying[now, :summed]
            numbers[now, :summed] = (left + caught[now, :summed]) * dying[now, :summed]
        # The last year's cohorts are taken to be as large as those just before them.
        recent = np.exp(np.log(numbers[-6:-1, :summed]).mean(axis=0))
        numbers[-1, :summed] = np.maximum(recent, 1.5 * (caught * dying)[-1, :summed])
    fishing = -np.log1p(-np.minimum(caught * dying / numbers, 0.8))
    fishing = np.maximum(fishing, _LEAST_F) * data.is_fished
    return Population(data, np.log(numbers), fishing, data.natural)
