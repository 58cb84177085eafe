"""SAM's model (Nielsen and Berg, 2014; Berg and Nielsen, 2016): the stock, and then its data.

Tables have a row for each year and a column for each age. `fishing` is F, `natural` is M and
`total` is their sum, Z. The first year's states have no density, so their prior is flat.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, Model, cells
from geofish.population.stocks.models import equations
from geofish.population.stocks.models.at_age.data import record_biology
from geofish.population.stocks.models.at_age.model import AgeStructuredModel, Noise
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Builder, Part, Scalar, deviation, grouped
from geofish.population.stocks.models.protocol import WIDE_SD, Simulator
from geofish.population.stocks.models.sam.account import record_fleets
from geofish.population.stocks.models.sam.data import SamData
from geofish.population.stocks.models.sam.fleets import Fleet
from geofish.population.stocks.models.sam.parameters import Shared, require_groups
from geofish.population.stocks.models.sam.reading import read_tables
from geofish.population.stocks.models.sam.settings import SamSettings, members, written
from geofish.population.stocks.models.sam.starts import rough_stock
from geofish.population.stocks.models.sam.tables import fleet_tables
from geofish.population.stocks.models.values import Values
from geofish.population.stocks.reading.stock import Stock, Tables


def ricker(log_ssb: Values, log_gamma: Values, log_beta: Values) -> Values:
    """Give the log of the recruitment γ S exp(-β S)."""
    return log_gamma + log_ssb - np.exp(log_beta + log_ssb)


CURVES = {"ricker": ricker, "beverton-holt": equations.beverton_holt}


class SamModel(AgeStructuredModel):
    """With `predicting`, the first year and each missing cell get SAM's wide priors."""

    name = choice = "sam"
    title, citation = "SAM", "SAM (Nielsen and Berg, 2014)"
    settings_type, summary_names = SamSettings, (*equations.SUMMARY, "catch")
    catch_name = "catch"
    weights_by_numbers = curve_wanders = False
    read = staticmethod(read_tables)
    data: SamData

    def __init__(
        self, part: Part, stock: Stock, links: Mapping[str, Cells], predicting: bool = False
    ) -> None:
        self._set_up(part, SamData(stock), links)
        self.settings: SamSettings = stock.settings
        data, builder, self._shared = self.data, part.builder, Shared(part)
        self.warnings, self.spawned = data.warnings, int(data.ages[0])
        self._rough = Population(data, *rough_stock(data), data.natural)

        # The states.
        self.log_n = cells.random_effects(builder.states(self.years, self._rough.log_n))
        self.log_recruits = self.log_n[:, 0]
        self.log_f, fishing = self._fishing_mortality()
        self.population = Population(data, self.log_n, fishing, data.natural)
        self.log_ssb = np.log(self.population.ssb)
        self.free_states = self.log_f.shape[1]

        # The process.
        builder.densities.append(self._steps_in_f())
        survivors = self.survivors(self.log_n, self.population.total)
        expected = np.column_stack([self._recruits(), survivors[:-1]])
        errors, self.process_sd = self.log_n[1:] - expected, self._process_sd()
        builder.densities.append(cells.normal(errors, self.process_sd))
        errors = np.vstack([np.zeros(len(data.ages)), errors])
        self.recruitment_deviations, self.process_errors = errors[:, 0], errors[:, 1:]

        # The observations.
        wide_sd = WIDE_SD if predicting else None
        self.fleets: list[Fleet] = []
        for each in (data.catch, *data.fleets):
            catch = next(iter(self.fleets), None)
            fleet = Fleet(each, self._shared, self.population, self._rough, catch)
            fleet.observe(builder, wide_sd)
            self.fleets.append(fleet)
        self.catch_is_scaled = bool(self.fleets[0].log_multiplier.varies[-1].any())
        if predicting:
            first = np.concatenate([self.log_n[0], self.log_f[0]])
            builder.densities.append(cells.normal(first, WIDE_SD))

    @staticmethod
    def years_of(stock: Stock) -> Integers:
        return SamData(stock).years

    def _fishing_mortality(self) -> tuple[Values, Values]:
        """Give log F by group of ages, and F by age."""
        ages = self.data.ages
        self._f_groups = np.array([own for _, own in members(self.settings.fishing.groups, ages)])
        rough = self._rough.fishing @ self._f_groups.T / self._f_groups.sum(axis=1)
        log_f = cells.random_effects(self.part.builder.states(self.years, np.log(rough)))
        by_age = np.exp(log_f)[:, self._f_groups.argmax(axis=0)]
        return log_f, np.where(self.data.is_fished, by_age, 0.0)

    def _steps_in_f(self) -> cells.Residuals:
        """Make log F a random walk, whose steps are correlated between the groups of ages."""
        ages, fishing = self.data.ages, self.settings.fishing
        youngest, count = self._f_groups.argmax(axis=1), len(self._f_groups)
        require_groups(fishing.sd_groups, ages[youngest], "fishing.sd_groups (keyVarF)")
        log_sd = self._shared.by_age(
            fishing.sd_groups,
            ages,
            np.isin(ages, ages[youngest]),
            lambda name, span, _: deviation(f"f_sd_{name or span}", 0.5),
        )
        steps = cells.normal(np.diff(self.log_f, axis=0), np.exp(log_sd[youngest]))
        if fishing.correlation == "independent" or count == 1:
            return steps
        # Equal correlations below -1 / (count - 1) are those of no distribution.
        lowest = np.arctanh(-0.9999 / (count - 1 if fishing.correlation == "equal" else 1))
        rho = self.part.one(Scalar("f_corr_age", 0.5, lowest, 6.0, "atanh"))
        if fishing.correlation == "ar1":
            return steps.autoregressive(rho, axis=1)
        return steps.correlated(np.where(np.eye(count, dtype=bool), 1.0, rho))

    def survivors(self, log_n: Values, total: Values) -> Values:
        """Give next year's log numbers at every age but the first, from cells or from arrays."""
        if self.data.plus_group:
            return equations.survivors(log_n, total)
        return (log_n - total)[..., :-1]

    def _recruits(self) -> Values:
        """Give the expected log recruitment of every year but the first."""
        recruitment, rough = self.settings.recruitment, self._rough.log_n[:, 0].mean()
        if recruitment.form == "random-walk":
            return self.log_recruits[:-1]
        if recruitment.form == "constant":
            period, names = grouped(self.years[1:], recruitment.breaks)
            means = [Scalar(f"recruitment_mean_{name}", rough) for name in names]
            return self.part.coefficients("recruitment_mean", means)[period]
        # Start with a curve that bends at the usual SSB, and passes near the usual recruitment.
        usual = np.log(self._rough.ssb).mean()
        gamma, beta = rough - usual + 0.85, -usual
        self.recruitment_curve = self.part.add(
            "stock_recruit",
            [
                Scalar("recruitment_gamma", gamma, gamma - 15, gamma + 15),
                Scalar("recruitment_beta", beta, beta - 15, beta + 15),
            ],
        )
        parents = np.maximum(np.arange(1, len(self.years)) - self.spawned, 0)
        return CURVES[recruitment.form](self.log_ssb[parents], *self.recruitment_curve)

    def _process_sd(self) -> Values:
        """Give the deviation of log numbers at each age. The first is that of recruitment."""
        ages, groups = self.data.ages, self.settings.process_sd_groups
        require_groups(groups, ages, "process_sd_groups (keyVarLogN)")

        def describe(name: str, span: str, own: Flags) -> Scalar:
            label = f"process_sd_{name or span}" if own[1:].any() else "recruitment_sd"
            return deviation(label, 0.7 if own[0] else 0.4)

        return np.exp(self._shared.by_age(groups, ages, np.ones(len(ages), bool), describe))

    def _catch_totals(self) -> dict[str, Values]:
        stock = self.population
        return {"landings": stock.landings.sum(axis=1), "catch": stock.catch.sum(axis=1)}

    def fit_tables(self, fit: Fitted) -> Tables:
        return fleet_tables(fit, self.data.fished, self.fleets[0], self.fleets[1:])

    def reported(self) -> pd.DataFrame:
        """What is reported by age is the whole catch, with its discards."""
        data, catch = self.data, self.data.catch
        numbers = pd.DataFrame(catch.observed, catch.years, catch.ages)
        weights = numbers * pd.DataFrame(data.catch_weight, data.years, data.fished)
        return weights.sum(axis=1, min_count=1).rename_axis("year").reset_index(name="reported")

    def documents(self) -> dict[str, str]:
        return {"configuration.toml": written(self.settings)}

    def record_use(self) -> None:
        record_fleets(self.stock, self.data)
        record_biology(self.stock, self.data)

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
        catch, *surveys = (fleet.simulator(fit) for fleet in self.fleets)

        def draw(rng: np.random.Generator) -> Stock:
            caught = self.stock.tables["catch_at_age"].astype({"value": float})
            indices = self.stock.tables["surveys"].astype({"value": float})
            caught.update(catch(caught, rng))
            for fleet, survey in zip(self.data.fleets, surveys, strict=True):
                indices.update(survey(indices[indices["survey"] == fleet.name], rng))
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
