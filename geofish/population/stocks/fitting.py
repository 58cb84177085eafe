"""Fitting one stock, or several linked in one likelihood, and reading off the results."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias, TypedDict

import msgspec
import numpy as np
import pandas as pd

from geofish import laplace
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress, silent
from geofish.core.text import Z_95, listed
from geofish.geo.regions import Regions
from geofish.laplace import Cells, Checks, Estimates, Posterior, Structure, Tie, cells, comparison
from geofish.laplace.checks import Check, nested_check
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import in_plain_words
from geofish.population.stocks.models.parameters import Builder, Part, line
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.models.registry import MODELS, stock_years
from geofish.population.stocks.optima import (
    Nested,
    OtherOptima,
    by_label,
    other_answers,
    restarted,
)
from geofish.population.stocks.reading.settings import Link
from geofish.population.stocks.reading.stock import Stock

MOST_STEPS = 600
LONE = ""
"""The name of a stock that is fitted alone, in tables and in stored fits."""
VAGUE_LOG_SE = 0.5
"""Past this, a 95% interval spans more than a factor of seven."""


@dataclass(frozen=True)
class ScaledLink:
    """A link, with the mean and deviation by which its quantity is standardised, and its years."""

    link: Link
    centre: float
    scale: float
    years: tuple[int, int]

    @property
    def name(self) -> str:
        link = self.link
        return f"{link.target}.{link.process}_{link.source}_{link.quantity}"


@dataclass(frozen=True)
class Problem:
    """What to fit. A lone stock has no name. `starts` gives parameters by name.

    The search also starts from each `nested` model. With `several_starts`, it goes on to look
    wherever this kind of model is known to have other optima.
    """

    stocks: Mapping[str, Stock]
    links: Sequence[ScaledLink] = ()
    starts: Mapping[str, float] = field(default_factory=dict)
    most_steps: int = MOST_STEPS
    nested: Sequence[Nested] = ()
    several_starts: bool = True
    is_variant: bool = False
    """A variant of a fit may have lost the data of a parameter that was fixed."""

    @classmethod
    def of(cls, stock: Stock, **search: Any) -> "Problem":
        return cls({LONE: stock}, **search)

    @property
    def stock(self) -> Stock:
        return self.stocks[LONE]


class Assembly:
    """The model of each stock, and the engine's one `model` of them all."""

    def __init__(self, problem: Problem) -> None:
        self.builder = builder = Builder(problem.starts)
        effects: dict[str, dict[str, Cells]] = {name: {} for name in problem.stocks}
        tied = []
        for scaled in problem.links:
            years = stock_years(problem.stocks[scaled.link.target])
            acting = (years >= scaled.years[0]) & (years <= scaled.years[1])
            states = np.full(len(years), -1)
            states[acting] = builder.states(years[acting], np.zeros(acting.sum()))
            known, process = effects[scaled.link.target], scaled.link.process
            known[process] = cells.random_effects(states) + known.get(process, 0.0)
            tied.append((scaled, years[acting], states[acting], acting[1:].all()))
        self.models: dict[str, StockModel] = {}
        for name, stock in problem.stocks.items():
            part = Part(builder, name, stock.settings.fixed)
            self.models[name] = MODELS[stock.model](part, stock, effects[name])
            if not problem.is_variant:
                part.check_fixed()
        self.link_slopes: dict[str, list[str]] = {}
        for scaled, years, states, throughout in tied:
            source = self.models[scaled.link.source]
            logs = source.log_ssb if scaled.link.quantity == "ssb" else source.log_recruits
            link, cause = scaled.link, f"{scaled.link.source}_{scaled.link.quantity}"
            scalars = line(link.process, cause, not throughout, link.target)
            intercept, slope = builder.add(scaled.name, scalars)
            self.link_slopes.setdefault(link.target, []).append(scalars[1].name)
            lagged = np.exp(logs[years - scaled.link.lag - source.years[0]])
            effect = intercept + slope * (lagged - scaled.centre) / scaled.scale
            builder.ties.append(Tie(states, effect))
        self.model = builder.model()


def assembled(stock: Stock) -> StockModel:
    """Give the model of one stock, unfitted."""
    return Assembly(Problem.of(stock)).models[LONE]


def _started(problem: Problem) -> Problem:
    """Start M by year and age from M by year. From afar, its random effects have many modes."""
    stock = problem.stocks.get(LONE)
    if problem.starts or stock is None or stock.settings.mortality.form != "year-age":
        return problem
    fixed = {k: value for k, value in stock.settings.fixed.items() if not k.startswith("m_sd")}
    simpler = stock.with_mortality(form="year").changed(fixed=fixed)
    assembly = Assembly(Problem.of(simpler))
    found = laplace.fit(assembly.model, most_steps=problem.most_steps)
    return replace(problem, starts=restarted(by_label(found.as_plain()), assembly.builder.scalars))


def _optimised(
    problem: Problem, assembly: Assembly, structure: Structure, progress: Progress
) -> Estimates:
    builder, links = assembly.builder, assembly.link_slopes
    exact = [each.start(builder) for each in problem.nested]
    raised = [replace(start, values=restarted(start.values, builder.scalars)) for start in exact]
    further = OtherOptima(
        builder, assembly.models, links, [n for start in exact for n in start.held]
    )
    search = partial(
        laplace.fit,
        structure,
        most_steps=problem.most_steps,
        further_starts=further if problem.several_starts and further.needed else None,
        differences=partial(other_answers, builder, assembly.models, structure),
    )
    others = [start for start in raised if start.held or start.values != problem.starts]
    if problem.several_starts:
        others += [start for model in assembly.models.values() for start in model.other_starts()]
    best = search(other_starts=others, progress=progress)
    ceilings = {each.name: each.nll for each in problem.nested}
    if not ceilings:
        return best
    if nested_check(best.nll, ceilings).status == "failed":
        # From exactly where the nested models ended, a search can only improve on them.
        best = search(other_starts=exact)
    return best.checked(nested_check(best.nll, ceilings))


def _solved(
    problem: Problem, estimates: Estimates | None, progress: Progress
) -> tuple[Assembly, Posterior]:
    assembly = Assembly(problem if estimates else _started(problem))
    structure = Structure(assembly.model)
    estimates = estimates or _optimised(problem, assembly, structure, progress)
    plainly = partial(
        in_plain_words, labels=[assembly.builder.scalars[n].label for n in estimates.labels]
    )
    checks = tuple(Checks(estimates.checks).reworded(plainly))
    return assembly, Posterior(structure, replace(estimates, checks=checks))


class StockFit(Fitted):
    """A fit, and the `model` of one of its stocks. Where several are linked, `of` gives each.

    With `estimates` given, or if it has been `solved` in some other way, nothing is refitted.
    """

    limit: float | None = None
    """The limit on SSB or biomass that a reopened assessment was given."""
    area: Regions | None = None
    """The area on which it was drawn, if its settings do not give that."""

    def __init__(
        self,
        problem: Problem,
        estimates: Estimates | None = None,
        progress: Progress = silent,
        solved: tuple[Assembly, Posterior] | None = None,
    ) -> None:
        assembly, posterior = solved or _solved(problem, estimates, progress)
        super().__init__(posterior, assembly.builder.scalars)
        self.problem, self.models = problem, assembly.models
        self.model = next(iter(self.models.values()))
        self.stages = assembly.model.stages
        self._series: dict[str, pd.DataFrame] = {}

    def of(self, name: str) -> "StockFit":
        other = copy.copy(self)
        other.model = self.models[name]
        return other

    @property
    def name(self) -> str:
        """That of its stock, among those that are linked. A lone stock has none."""
        return self.model.part.name

    def checks(self) -> Checks:
        checks = list(self.estimates.checks)
        names = set().union(*(each.unconverged_surveys() for each in self.problem.stocks.values()))
        if names:
            surveys = listed(sorted(names), quoted=True)
            finding = f"The indices of {surveys} come from a model that did not converge."
            remedy = "Get that model to converge, or use the stratified estimate."
            checks.append(Check("Surveys", "failed", finding, remedy))
        return Checks(checks)

    @property
    def warnings(self) -> list[str]:
        """Give those of the fit, and of all its stocks."""
        notes = [note for name in self.models for note in self.of(name).stock_warnings()]
        return [*self.checks().warnings(), *notes]

    def stock_warnings(self) -> list[str]:
        """Give those of this stock alone, under its name."""
        model = self.model
        notes = [*model.stock.warnings, *model.warnings, *model.cautions(self)]
        # The data may barely tell the size of a stock, though its fit passes every check.
        error = np.median(self.series()[f"{model.size}_log_se"])
        if error > VAGUE_LOG_SE:
            words = (
                "The size of the stock is poorly determined: the log of its biomass has a standard "
                f"error of {error:.2g} in a typical year. Do not base catch advice on its level. "
            )
            notes.append(Message(words + model.scale_remedy, Rank.GRAVE))
        prefix = f"{self.name}: " if self.name else ""
        return [Message.of(note).reworded(prefix + note) for note in notes]

    @property
    def starts(self) -> dict[str, float]:
        """Its estimates, as start values for a refit."""
        values = zip(self.estimates.labels, self.estimates.values.tolist(), strict=True)
        return restarted(dict(values), self.scalars)

    def variant(self, stock: Stock) -> Problem:
        steps = self.problem.most_steps
        return Problem.of(stock, starts=self.starts, most_steps=steps, is_variant=True)

    def series(self) -> pd.DataFrame:
        if self.name not in self._series:
            self._series[self.name] = self._estimated_series()
        return self._series[self.name].copy()

    def _estimated_series(self) -> pd.DataFrame:
        model, logs = self.model, self.model.log_series()
        found = self.estimated(np.stack([logs[what] for what in model.summary_names]))
        columns = dict.fromkeys(["year", *model.leading_columns], model.years)
        for row, what in enumerate(model.summary_names):
            for column, values in found[row].columns(what).items():
                if what == "recruitment" and not model.has_first_recruits:
                    values[0] = np.nan
                if what in ("catch", "landings", "annual_f"):
                    values[~model.has_catch] = np.nan
                if what in ("mean_f", "annual_f", "f_over_fmsy", "landings"):
                    values[model.closed] = 0.0
                columns[column] = values
        return pd.DataFrame(columns)

    def as_plain(self) -> dict[str, object]:
        return {
            "stocks": {name: stock.as_plain() for name, stock in self.problem.stocks.items()},
            "links": msgspec.to_builtins(list(self.problem.links)),
            "estimates": self.estimates.as_plain(),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "StockFit":
        stocks = {
            name: Stock.from_plain(stock, MODELS[stock["model"]].settings_type)
            for name, stock in plain["stocks"].items()
        }
        links = msgspec.convert(plain["links"], list[ScaledLink])
        fit = cls(Problem(stocks, links), Estimates.from_plain(plain["estimates"]))
        if not abs(fit.posterior.nll - fit.estimates.nll) < 1e-3:
            raise InputError(
                "The stored fit does not match its data, so it has been altered. Fit the model "
                "again."
            )
        return fit


def fit_stock(stock: Stock, progress: Progress, most_steps: int = MOST_STEPS) -> StockFit:
    """Fit a stock, and take any simpler model that it offers unless the data reject that."""
    fit = StockFit(Problem.of(stock, most_steps=most_steps), progress=progress)
    simpler = fit.model.simpler(fit)
    if simpler is None:
        return fit
    other = StockFit(Problem.of(simpler, most_steps=most_steps))
    # The nll of a search that failed is no evidence: Laplace's approximation may have broken down.
    is_rejected = fit.estimates.converged and other.estimates.nll - fit.estimates.nll > Z_95**2 / 2
    return other if other.estimates.converged and not is_rejected else fit


Columns: TypeAlias = dict[Hashable, list[Any]]


class Refit(TypedDict):
    """A fit as plain data, which can pass between processes."""

    scores: dict[str, Any]
    estimates: dict[str, Any]
    starts: dict[str, float]
    series: dict[str, Columns]
    parameters: Columns


def refit(problem: Problem) -> Refit:
    """Serve as a batch job."""
    fit = StockFit(problem)
    return {
        "scores": comparison.scores(fit.estimates),
        "estimates": fit.estimates.as_plain(),
        "starts": fit.starts,
        "series": {name: fit.of(name).series().to_dict("list") for name in fit.models},
        "parameters": fit.parameters.to_dict("list"),
    }
