"""The surplus production model of Pedersen and Berg (2017): the stock, and then its data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.account import Account, Entry
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, Model, Start, cells
from geofish.laplace.cells.curves import Derivatives
from geofish.population.stocks.models.account import record_surveys
from geofish.population.stocks.models.aggregate import AggregateModel
from geofish.population.stocks.models.dynamics import Assumptions, Dynamics, Sampler
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Landings
from geofish.population.stocks.models.parameters import Builder, Part, Scalar, Values
from geofish.population.stocks.models.production.cautions import REMEDY, production_cautions
from geofish.population.stocks.models.production.dynamics import ProductionDynamics
from geofish.population.stocks.models.production.equations import STEPS, Curve
from geofish.population.stocks.models.production.settings import (
    FLATTEST,
    STEEPEST,
    ProductionSettings,
)
from geofish.population.stocks.models.production.starts import Guess
from geofish.population.stocks.models.years import model_years, usable_indices
from geofish.population.stocks.reading.settings import CONFIGURATION
from geofish.population.stocks.reading.stock import Stock

PRIOR_SD = 2.0
"""That of the priors on the log of the shape, and of each ratio of observation to process error."""
FIRST_STATE = (np.exp(-0.2234), 10.0)
"""The median of B/K and of F at the start, and the SD of their logs."""
USUAL_PEAKS = (0.1, 0.9)
"""The shares of the carrying capacity between which production is usually greatest."""
USUAL_FIRST_SHARES = (0.05, 2.0)
"""Those between which the biomass of the first year usually lies."""
LARGEST_LOSS = 0.5
"""The allowance for noise is a first-order one, so past this share of a point it means nothing."""
FEWEST_INDICES = 5
LONGEST_WITHOUT_CATCH = 10


class ProductionModel(AggregateModel):
    name = choice = command = "surplus-production"
    title, settings_type = "Surplus production", ProductionSettings
    method = "surplus production model"
    leading_columns = ("biomass", "mean_f", "b_over_bmsy", "f_over_fmsy")
    summary_names = (*leading_columns, "annual_f", "landings")
    scale_remedy = REMEDY
    settings: ProductionSettings

    def __init__(self, part: Part, stock: Stock, links: Mapping[str, Cells]) -> None:
        super().__init__(part, stock, links)
        years, catches = self.years, _in_use(stock, "landings")
        self.landings = landings = Landings(catches, years)
        self.has_catch, self.closed = years <= catches["year"].max(), landings.closed
        self.surveyed, unused = _usable_indices(stock, years)
        self.warnings = [*unused, *landings.gaps(due=years < years[-1]), *_counted(self.surveyed)]
        self._guess = guess = Guess(landings, self.surveyed)

        # The states are B/K and F K, whose product is the catch. Neither then moves much with K.
        # Each year has the instants that end its steps, so all that it observes is known by then.
        instants = np.arange(len(years) * STEPS + 1)
        start = guess.states(years[0] + instants / STEPS)
        stages = years[0] + np.maximum(instants - 1, 0) // STEPS
        log_share, log_pressure = part.states(stages, start).T

        log_m, log_k = part.coefficients("curve", guess.curve())
        log_n = part.shared(_shape(self.settings.shape))
        noises = [_deviation(kind) for kind in ("process_sd", "f_sd", "landings_sd")]
        process_sd, f_sd, catch_sd = part.several("noise", noises)
        self.curve = Curve(log_m, log_k, log_n, process_sd)

        # The population.
        self.log_b, self.log_f = log_share + log_k, log_pressure - log_k
        self._log_fishing = self.log_f[:-1] + np.repeat(landings.closure, STEPS)
        fishing = np.exp(self._log_fishing)
        self.process_errors = log_share[1:] - self.curve.stepped(log_share[:-1], fishing)
        part.density(cells.normal(self.process_errors, process_sd / np.sqrt(STEPS)))
        part.density(cells.normal(np.diff(log_pressure), f_sd / np.sqrt(STEPS)))

        # The observations. Each index is of the nearest instant, or of the earlier of two.
        self.log_catch = _log_yearly_mean(log_share[:-1] + log_pressure[:-1]) + landings.closure
        landings.observe(part, self.log_catch, catch_sd, "Catch")
        steps = (self.surveyed["year"] - years[0] + self.surveyed["timing"]).to_numpy() * STEPS
        log_met = self.log_b[np.ceil(steps - 0.5).astype(int)]
        survey_sd = self.observe_indices(log_met, guess.log_q(), _deviation("survey_sd"))
        self._priors(log_share[0], [survey_sd / process_sd, (catch_sd / f_sd)[None]])

    @classmethod
    def years_of(cls, stock: Stock) -> Integers:
        """Give the years of the catches and the indices, and always one after the last catch."""
        fished, surveys = model_years(stock, ["landings"]), _in_use(stock, "surveys")
        is_near = surveys["year"].between(
            fished[0] - LONGEST_WITHOUT_CATCH, fished[-1] + LONGEST_WITHOUT_CATCH
        )
        ends = [fished[0], fished[-1] + 1, *surveys["year"][is_near & (surveys["value"] > 0)]]
        return np.arange(min(ends), max(ends) + 1)

    def _priors(self, first_share: Cells, ratios: list[Values]) -> None:
        settings, curve = self.settings, self.curve
        priors = [
            (curve.log_n, (2.0, PRIOR_SD)),
            (np.log(np.concatenate(ratios)), (1.0, PRIOR_SD)),
            (first_share, settings.prior_initial or FIRST_STATE),
            (self.log_f[0], FIRST_STATE),
            # SPiCT counts its prior on the error of effort even with no effort. It is a constant.
            (np.log(0.2), (0.4, 10.0)),
        ]
        if settings.prior_r:
            priors.append((curve.log_r, settings.prior_r))
        errors = [np.ravel(logs - np.log(median)) for logs, (median, _) in priors]
        sds = np.repeat([sd for _, (_, sd) in priors], [len(each) for each in errors])
        self.part.density(cells.normal(np.concatenate(errors), sds))

    def other_starts(self) -> list[Start]:
        return self._guess.others()

    def allows_for_noise(self) -> Cells:
        """Give 1 if the reference points of a noisy stock mean something, and otherwise 0."""
        too_large = cells.constant(self.curve.losses() ** 2 - LARGEST_LOSS**2).through(_is_positive)
        return 1 - too_large.sum().through(_is_positive)

    def log_points(self) -> Values:
        return self.curve.log_points() + np.log1p(-self.allows_for_noise() * self.curve.losses())

    def log_series(self) -> dict[str, Values]:
        log_b, log_f = self.log_b[:-1:STEPS], self._log_fishing[::STEPS]
        log_fmsy, log_bmsy, _ = self.log_points()
        return {
            "biomass": log_b,
            "mean_f": log_f,
            "b_over_bmsy": log_b - log_bmsy,
            "f_over_fmsy": log_f - log_fmsy,
            "annual_f": self.log_catch - _log_yearly_mean(self.log_b[:-1]),
            "landings": self.log_catch,
        }

    def log_status(self) -> Values:
        """Give the latest B/Bmsy, and F/Fmsy over the last year of catches."""
        logs, log_fmsy = self.log_series(), self.log_points()[0]
        return np.stack([logs["b_over_bmsy"][-1], logs["annual_f"][self.last_fished] - log_fmsy])

    def has_rare_shape(self, fit: Fitted) -> bool:
        """Tell an estimated curve that peaks where those of few stocks do."""
        is_estimated = "shape" in fit.estimates.labels
        peak = np.exp(fit.values(self.curve.log_peak))
        return is_estimated and not USUAL_PEAKS[0] <= peak <= USUAL_PEAKS[1]

    def first_share(self, fit: Fitted) -> float:
        """Give B/K at the start."""
        return float(np.exp(fit.values(self.log_b[0] - self.curve.log_k)))

    def has_rare_start(self, fit: Fitted) -> bool:
        """Tell a first biomass that nothing held, and that has strayed far from the capacity."""
        lowest, highest = USUAL_FIRST_SHARES
        return not self.settings.prior_initial and not lowest <= self.first_share(fit) <= highest

    def simpler(self, fit: Fitted) -> Stock | None:
        is_sound = fit.estimates.converged and not self.has_rare_shape(fit)
        if "shape" not in fit.estimates.labels or (is_sound and not self.has_rare_start(fit)):
            return None
        what = "Schaefer's curve, of shape 2, since the data do not determine another"
        read = Account([*self.stock.read.entries, Entry(CONFIGURATION, "assumed", None, what)])
        return replace(self.stock.changed(shape=2.0), read=read)

    def cautions(self, fit: Fitted) -> list[str]:
        return production_cautions(self, fit)

    def surveyed_years(self) -> Integers:
        """The last 1 January is the end of the year before, and rests on that year's indices."""
        years = super().surveyed_years()
        return np.append(years, self.years[-1]) if self.years[-2] in years else years

    def deviations(self) -> dict[str, Values]:
        return {"production": self.process_errors.reshape(-1, STEPS).sum(axis=1)}

    def facts(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
        settings = self.settings
        priors = {"Prior on r": settings.prior_r, "Prior on the first B/K": settings.prior_initial}
        facts = {"Shape": f"Fixed at {settings.shape:g}" if settings.shape else "Estimated"}
        for name, prior in priors.items():
            if prior:
                facts[name] = f"Median {prior[0]:g}, with an SD of {prior[1]:g} in its log"
        return facts

    def definitions(self) -> dict[str, str]:
        return {"Mean F": "of the exploitable biomass"}

    def record_use(self) -> None:
        last = max(self.years[-2], self.surveyed["year"].max())
        record_surveys(self.stock, self.years[self.years <= last], None, self.surveyed)
        self.landings.record_use(self.stock, self.has_catch)
        what = "wide priors on the shape, and on the ratios of observation to process error"
        account.record(CONFIGURATION, "assumed", what)

    def pinned(self) -> Stock:
        return self.stock

    def peeled(self, stock: Stock, count: int) -> Stock:
        """Take as many years off the catches as off the indices."""
        last_catch = self.years[self.last_fished]
        last_survey = max(last_catch, self.surveyed["year"].max())
        landings, surveys = stock.tables["landings"], stock.tables["surveys"]
        return stock.with_tables(
            landings=landings[landings["year"] <= last_catch - count],
            surveys=surveys[surveys["year"] <= last_survey - count],
        )

    def with_proper_priors(self, fit: Fitted) -> tuple[Builder, Model]:
        builder = self.part.builder
        return builder, replace(builder.model(), random_start=fit.estimates.random)

    def dynamics(
        self, fit: Fitted, sampler: Sampler, assumptions: Assumptions, ahead: int
    ) -> Dynamics:
        return ProductionDynamics(self, fit, sampler, assumptions, ahead)


def _in_use(stock: Stock, key: str) -> pd.DataFrame:
    table = stock.tables[key]
    return table[table["year"].between(*stock.settings.span)]


def _usable_indices(stock: Stock, years: Integers) -> tuple[pd.DataFrame, list[str]]:
    table = _in_use(stock, "surveys")
    # The last year is there for its first day, and is not expected to have a survey.
    reached = years if (table["year"] == years[-1]).any() else years[:-1]
    table, notes = usable_indices(stock, reached, table, lognormal=True)
    if len(table) - table["survey"].nunique() < FEWEST_INDICES - 1:
        raise InputError(
            f"The indices have too few values in the years of the catch to show a trend. The model "
            f"needs at least {FEWEST_INDICES}, and one more for each further survey."
        )
    return table, notes


def _counted(table: pd.DataFrame) -> list[str]:
    return [
        f'Survey "{name}" counts fish, and is fitted as an index of biomass. That misleads if '
        "their mean weight has changed, so give its weights if you have them."
        for name in table["survey"][table["measures"] == "numbers"].unique()
    ]


def _shape(fixed: float | None) -> Scalar:
    start, lower, upper = np.log([fixed or 2.0, FLATTEST, STEEPEST])
    return Scalar(label("shape"), start, lower, upper, fixed=bool(fixed))


def _deviation(kind: str) -> Scalar:
    return Scalar(label(kind), np.log(0.2), np.log(1e-4), np.log(10))


def _log_yearly_mean(logs: Values) -> Values:
    return np.log(np.exp(logs).reshape(-1, STEPS).mean(axis=1))


def _is_positive(x: Floats) -> Derivatives:
    return (x > 0) * 1.0, 0.0, 0.0, 0.0
