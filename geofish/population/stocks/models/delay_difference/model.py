"""The delay-difference model, assembled from its configuration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, Tie, cells
from geofish.population.stocks.models.account import (
    CONFIGURATION,
    record_landings,
    record_rows,
    record_surveys,
)
from geofish.population.stocks.models.delay_difference.dynamics import DelayDynamics
from geofish.population.stocks.models.delay_difference.equations import advance, recruits
from geofish.population.stocks.models.delay_difference.reading import read_tables
from geofish.population.stocks.models.delay_difference.settings import BiomassSettings
from geofish.population.stocks.models.drivers import Drivers
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.models.estimates import Fitted, residuals_of
from geofish.population.stocks.models.observations import (
    baranov,
    closed_years,
    closure,
    fit_indices,
    fit_landings,
    landings_data,
    redrawn_landings,
)
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    Scalar,
    correlation,
    deviation,
)
from geofish.population.stocks.models.protocol import Simulator, StockModel
from geofish.population.stocks.models.simulation import lognormal_draws
from geofish.population.stocks.models.values import Values
from geofish.population.stocks.models.years import model_years, usable_indices
from geofish.population.stocks.reading.later_years import MOST_LATER
from geofish.population.stocks.reading.stock import Stock, Tables

USUAL_M, STARTING_F = 0.2, 0.15
LONGEST_WITHOUT_LANDINGS = 10


def ford_walford(weights: pd.Series, settings: BiomassSettings) -> dict[str, float]:
    """Regress weight on weight a year younger."""
    first, last = settings.growth_ages or (settings.recruit_age, weights.index.max())
    chosen = weights.reindex(range(max(first, 0), min(last, weights.index.max()) + 1))
    pairs = pd.DataFrame({"younger": chosen.shift(), "older": chosen}).dropna()
    if pairs["younger"].nunique() < 3 or not {settings.recruit_age, settings.starting_age} <= set(
        weights.index
    ):
        raise InputError(
            "The weights at age must include recruit_age, starting_age, and at least four ages in "
            "a row from recruitment on."
        )
    rho, alpha = np.polyfit(pairs["younger"], pairs["older"], 1)
    if rho <= 0 or alpha + rho * weights[settings.recruit_age] <= 0:
        raise InputError(
            f"The weights at age give the growth line {alpha:.3g} + {rho:.3g} w, by which fish "
            "vanish. Check them."
        )
    return {
        "alpha": alpha,
        "rho": rho,
        "recruit_weight": weights[settings.recruit_age],
        "starting_weight": weights[settings.starting_age],
    }


def growth_pairs(stock: Stock) -> pd.DataFrame:
    """Give the weights at each age and the next, and whether the line was fitted to them."""
    settings = stock.settings
    weights = stock.tables["weights"].set_index("age")["value"]
    older = weights.set_axis(weights.index - 1)
    pairs = pd.DataFrame({"younger": weights, "older": older}).dropna()
    first, last = settings.growth_ages or (settings.recruit_age, np.inf)
    return pairs.assign(fitted=(pairs.index >= first) & (pairs.index < last))


class BiomassModel(StockModel):
    name = choice = command = "delay-difference"
    title, settings_type = "Delay-difference", BiomassSettings
    method = "delay-difference model"
    summary_names = ("biomass", "numbers", "recruitment", "mean_f", "landings", "mean_m")
    mortality_forms = ("constant", "year")
    has_first_recruits = False
    read = staticmethod(read_tables)

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        self.part, self.stock, settings, builder = part, stock, stock.settings, part.builder
        self.years = years = self.years_of(stock)
        last_landed = stock.tables["landings"]["year"].max()
        self.has_catch = years <= last_landed
        self.growth = ford_walford(stock.tables["weights"].set_index("age")["value"], settings)
        self.surveyed, unused = usable_indices(
            stock, years, stock.tables["surveys"], lognormal=True
        )
        self.drivers = Drivers(part, stock, years, links)
        due = self.has_catch | (years[-1] > last_landed + MOST_LATER)
        landings, notes = landings_data(stock.tables["landings"], years, censored=False, due=due)
        self.closed = closed_years(stock.tables["landings"], years, censored=False)
        self.warnings = [*unused, *notes, *self.drivers.warnings]
        self._base_m = (settings.mortality.base or (USUAL_M,))[0] + settings.mortality.added
        if self._base_m <= 0:
            raise InputError("Natural mortality must be positive.")
        usual = np.exp(landings["log_upper"][landings["landed"] > 0]).mean()
        rough_b, log_weight = np.log(usual / STARTING_F), np.log(self.growth["starting_weight"])
        rough_n = rough_b - log_weight

        # The population. N, B and R are states, so that each year involves only a few others.
        tied = builder.states(
            years[1:], np.tile([rough_n, rough_b, rough_n - 1], (len(years) - 1, 1))
        )
        later_n, later_b, later_r = cells.random_effects(tied).T
        scalar = Scalar("initial_n", rough_n, rough_n - 15, rough_n + 15)
        first_n = part.coefficients("initial_n", [scalar])
        scalar = Scalar("starting_weight", log_weight, fixed=True)
        self.log_n: Values = np.concatenate([first_n, later_n])
        self.log_ssb: Values = np.concatenate([first_n + part.add(scalar.name, [scalar]), later_b])
        self.log_recruits = np.concatenate([later_r[:1], later_r])
        self.fishing = self._fishing_mortality()
        self.natural = self._base_m * np.exp(self.drivers.mortality(np.zeros(1, int))[:, 0])
        total = self.fishing + self.natural
        self.recruitment_deviations = self.drivers.recruitment_walk(usual_sd=0.3)
        now = np.arange(1, len(years))
        lag = np.where(now < settings.recruit_age, 1, settings.recruit_age)
        self.spawners, self.log_juvenile = now - lag, lag * np.log(settings.juvenile_survival)
        log_r = recruits(
            self.log_n[self.spawners], self.log_juvenile, self.recruitment_deviations[1:]
        )
        grown = advance(self.log_n[:-1], self.log_ssb[:-1], total[:-1], log_r, self.growth)
        builder.ties.append(Tie(tied, cells.constant(np.column_stack([*grown, log_r]))))

        # The observations.
        self.observed = self._surveys(total, rough_b)
        self.log_landings = np.log(baranov(self.log_ssb, self.fishing, total))
        fit_landings(part, self.log_landings, landings, usual_sd=0.1)

    @staticmethod
    def years_of(stock: Stock) -> Integers:
        """Give the years of the landings, and any later ones that a survey reaches."""
        years, surveys = model_years(stock, ["landings"]), stock.tables["surveys"]
        last = min((stock.settings.years or (0, 9999))[1], years[-1] + LONGEST_WITHOUT_LANDINGS)
        later = surveys["year"][(surveys["value"] > 0) & surveys["year"].between(years[-1], last)]
        if later.empty or not stock.settings.surveys_after_catch:
            return years
        return np.arange(years[0], later.max() + 1)

    def _fishing_mortality(self) -> Values:
        """Log F is an AR(1) about its mean."""
        part = self.part
        deviations = cells.random_effects(
            part.builder.states(self.years, np.zeros(len(self.years)))
        )
        by_year = part.one(correlation("f_corr_year", 1.5))
        sd = part.one(deviation("f_sd", 1.0, upper=5))
        part.builder.densities.append(cells.normal(deviations, sd).autoregressive(by_year, axis=0))
        scalar = Scalar("f_mean", np.log(STARTING_F), np.log(1e-6), np.log(10))
        return np.exp(part.coefficients("f_mean", [scalar]) + deviations + closure(self.closed))

    def _surveys(self, total: Values, rough_b: float) -> Observed:
        """Fit lognormal indices, each with its own catchability and deviation."""
        part, observed = self.part, np.log(self.surveyed["value"])
        survey, names = pd.factorize(self.surveyed["survey"], sort=True)
        starts = observed.groupby(survey).mean() - rough_b
        scalars = [Scalar(f"q_{name}", start) for name, start in zip(names, starts, strict=True)]
        log_q = part.coefficients("q", scalars)[survey]
        sd = part.several("survey_sd", [deviation(f"survey_sd_{n}", 0.4) for n in names])[survey]
        year = self.surveyed["year"].to_numpy() - self.years[0]
        log_size = self.log_ssb[year]
        if "measures" in self.surveyed:
            counts = (self.surveyed["measures"] == "numbers").to_numpy()
            if counts.any():
                log_size = np.where(counts, self.log_n[year], log_size)
        log_index = log_q + log_size - self.surveyed["timing"].to_numpy() * total[year]
        return fit_indices(part, self.surveyed, log_index, sd)

    def summary_rows(self) -> Values:
        sizes = self.log_ssb, self.log_n, self.log_recruits
        return np.column_stack(
            [*sizes, np.log(self.fishing), self.log_landings, np.log(self.natural)]
        )

    def deviations(self) -> dict[str, Values]:
        if not self.drivers.mortality_varies:
            return super().deviations()
        return super().deviations() | {"mortality": np.log(self.natural) - np.log(self._base_m)}

    def fit_tables(self, fit: Fitted) -> Tables:
        return {
            "survey_residuals": residuals_of(fit, self.observed).drop(columns="age"),
            "growth": pd.DataFrame([self.growth]),
        }

    def definitions(self) -> dict[str, str]:
        age = self.stock.settings.recruit_age
        return {"Recruitment": f"age {age}", "Mean F": f"all ages from {age}"}

    def record_use(self) -> None:
        stock, settings = self.stock, self.stock.settings
        record_surveys(stock, self.years, None, self.surveyed)
        first, last = settings.growth_ages or (settings.recruit_age, np.inf)
        weights = stock.tables["weights"]
        ages = weights["age"]
        needed = ages.between(first, last) | ages.isin(
            [settings.recruit_age, settings.starting_age]
        )
        record_rows(stock.source("weight_at_age"), "weights", weights, None, ages[needed])
        if not settings.mortality.base:
            account.record(CONFIGURATION, "assumed", "M of 0.2, since mortality.base is not given")
        if settings.mortality.from_age:
            account.record(
                CONFIGURATION, "not used", "mortality.from_age, since the model has no ages"
            )
        record_landings(self)

    def simulator(self, fit: Fitted) -> Simulator:
        stock, indices = self.pinned(), lognormal_draws(fit, self.observed)
        return lambda rng: stock.with_tables(
            landings=redrawn_landings(fit, stock.tables["landings"], self.has_bounds, rng),
            surveys=self.surveyed.assign(value=indices(rng)),
        )

    def dynamics(
        self, fit: Fitted, sampler: Sampler, assumptions: Assumptions, ahead: int
    ) -> DelayDynamics:
        return DelayDynamics(self, fit, sampler, assumptions, ahead)

    def replayed(self, fit: Fitted, recruitment: Floats, mortality: Floats) -> Floats:
        log_n, log_b = (
            np.tile(fit.values(table)[:, None], mortality.shape[1])
            for table in (self.log_n, self.log_ssb)
        )
        total = fit.values(self.fishing)[:, None] + fit.values(self.natural)[:, None] * np.exp(
            mortality
        )
        deviations = fit.values(self.recruitment_deviations)[:, None] + recruitment
        for last, spawning in enumerate(self.spawners):
            log_r = recruits(log_n[spawning], self.log_juvenile[last], deviations[last + 1])
            log_n[last + 1], log_b[last + 1] = advance(
                log_n[last], log_b[last], total[last], log_r, self.growth
            )
        return log_b
