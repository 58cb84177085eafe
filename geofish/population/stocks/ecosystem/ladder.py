"""Stocks linked in one likelihood, and the ladder of models of Robertson (2023, chapter 5)."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import msgspec
import pandas as pd

from geofish.core.batch import Outcomes, Runner
from geofish.core.errors import FitError, InputError
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress, portion
from geofish.laplace import Estimates, comparison
from geofish.population.stocks.ecosystem.nesting import Candidate
from geofish.population.stocks.ecosystem.reading import Ecosystem
from geofish.population.stocks.fitting import Problem, Refit, ScaledLink, StockFit
from geofish.population.stocks.models.registry import MODELS, stock_years
from geofish.population.stocks.optima import Nested, by_label
from geofish.population.stocks.reading.covariates import reach, series_key
from geofish.population.stocks.reading.settings import Covariate, Link, Span
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.refits import Refits
from geofish.population.stocks.tables import deviations_table

FEWEST_LINKED_YEARS = 5
NO_LINK = "no link"
Described = dict[str, dict[str, object]]
"""By model, the columns that describe it in a rung's table."""


def linked(
    stocks: Mapping[str, Stock],
    alone: Mapping[str, Refit],
    links: Sequence[Link],
    window: Span | None,
) -> Problem:
    """Join stocks. Their separate fits, `alone`, give start values and standardise the links."""
    scaled = []
    for link in links:
        series = pd.DataFrame(alone[link.source]["series"][""]).set_index("year")
        acting = series[link.quantity if link.quantity in series else "biomass"].dropna()
        acting.index += link.lag
        first, last = window or (None, None)
        acting = acting[acting.index.isin(stock_years(stocks[link.target])[1:])].loc[first:last]
        if len(acting) < FEWEST_LINKED_YEARS:
            raise InputError(
                f"The link from {link.source} to {link.target} acts in under {FEWEST_LINKED_YEARS} "
                "years. Check its lag, and the years."
            )
        years = int(acting.index[0]), int(acting.index[-1])
        scaled.append(ScaledLink(link, float(acting.mean()), float(acting.std()), years))
    if len({link.name for link in scaled}) < len(scaled):
        raise InputError("Two links join the same quantity to the same process. Keep one.")
    values = {
        key: value
        for name in stocks
        for key, value in by_label(alone[name]["estimates"], f"{name}.").items()
    }
    scores = [alone[name]["scores"] for name in stocks]
    apart = Nested(NO_LINK, values, sum(score["nll"] for score in scores))
    sound = all(score["converged"] for score in scores)
    starts = {f"{name}.{k}": value for name in stocks for k, value in alone[name]["starts"].items()}
    return Problem(stocks, scaled, starts, nested=[apart] if sound else [])


def fitted_alone(
    stocks: Mapping[str, Stock], runner: Runner, progress: Progress
) -> dict[str, Refit]:
    problems = {name: Problem.of(stock) for name, stock in stocks.items()}
    refits = Refits.run(problems, runner, progress)
    if refits.outcomes.failures:
        name, reason = next(iter(refits.outcomes.failures.items()))
        raise FitError(f"{name} cannot be fitted on its own: {reason}")
    return refits.results


class Ladder:
    """`tables` has one comparison for each rung.

    By stock, `bases` names the model that the later rungs extend, and `best` the best model.
    `stock_of` names the stock of each model that has only one.
    """

    def __init__(
        self,
        ecosystem: Ecosystem,
        stocks: Mapping[str, Sequence[Stock]],
        runner: Runner,
        progress: Progress,
    ) -> None:
        self._ecosystem, self._runner, self._stocks = ecosystem, runner, stocks
        self.tables: dict[str, pd.DataFrame] = {}
        self.notes: list[str] = []
        self.stock_of: dict[str, str] = {}
        self._fits: dict[str, StockFit] = {}
        self._deviations: dict[str, pd.DataFrame] = {}
        self.bases = self._single_stocks(portion(progress, 0.0, 0.25))
        self.best = dict(self.bases)
        self._covariates(portion(progress, 0.25, 0.65))
        if ecosystem.links:
            self._links(portion(progress, 0.65, 1.0))

    def fit(self, model: str) -> StockFit:
        if model not in self._fits:
            estimates = Estimates.from_plain(self.refits.results[model]["estimates"])
            self._fits[model] = StockFit(self.refits.problems[model], estimates)
        return self._fits[model]

    def ranked(self, rung: str, stock: str) -> pd.DataFrame:
        """Give the rows of a stock's converged models, the best first."""
        table = self.tables[rung]
        rows = table[table["converged"] & ((table["stock"] == stock) | (rung == "links"))]
        return rows.sort_values(["data_set", "aic"])

    def deviations(self, model: str) -> pd.DataFrame:
        if model not in self._deviations:
            self._deviations[model] = deviations_table(self.fit(model))
        return self._deviations[model]

    @cached_property
    def series(self) -> pd.DataFrame:
        """Give the series of every model, and of each stock in a linked one."""
        parts = {
            (name or self.stock_of[model], model): pd.DataFrame(series).assign(
                converged=result["scores"]["converged"]
            )
            for model, result in self.refits.results.items()
            for name, series in result["series"].items()
        }
        table = pd.concat(parts, names=["stock", "model"]).reset_index(["stock", "model"])
        return table.reset_index(drop=True)

    def stock(self, model: str) -> Stock:
        return self.refits.problems[model].stock

    def _compare(self, stock: str, models: Described, marks: Mapping[str, object]) -> pd.DataFrame:
        results = self.refits.results
        scores = {name: results[name]["scores"] for name in models if name in results}
        if not scores:
            why = self.refits.outcomes.failures[next(iter(models))]
            raise FitError(f"No model of {stock} could be fitted: {why}")
        table = comparison.compare(scores, marks)
        if "data_set" in table:
            self.notes.append(
                f"The models of {stock} were NOT ALL FITTED TO THE SAME DATA: years, observations, "
                "error distributions, free states or covariate windows differ. AIC and BIC compare "
                "only within a data set, and the best is taken from the first."
            )
        described = pd.DataFrame({"stock": stock, "model": name, **models[name]} for name in scores)
        return described.merge(table.assign(data_set=table.get("data_set", 1)))

    def _single_stocks(self, progress: Progress) -> dict[str, str]:
        candidates, models = dict[str, Candidate](), dict[str, Described]()
        for name, member in self._ecosystem.stocks.items():
            first, *others = self._stocks[name]
            extended = () if member.extend == "best" else (member.extend,)
            asked = member.mortality_forms or MODELS[member.model].mortality_forms
            forms = dict.fromkeys([*asked, *extended])
            variants = {f"{name}, M {form}": first.with_mortality(form=form) for form in forms}
            for place, (file, other) in enumerate(zip(member.alternatives, others, strict=True), 1):
                label = file if isinstance(file, str) else f"alternative {place}"
                variants[f"{name}, {label}"] = other
            self.stock_of |= dict.fromkeys(variants, name)
            candidates |= {model: Candidate.of(stock) for model, stock in variants.items()}
            models[name] = {
                model: {"mortality": stock.settings.mortality.form}
                for model, stock in variants.items()
            }
        self._fit_in_order(candidates, progress)
        marks = {model: candidate.basis for model, candidate in candidates.items()}
        tables = {name: self._compare(name, models[name], marks) for name in models}
        self.tables["single_stocks"] = pd.concat(tables.values(), ignore_index=True)
        bases = {}
        for name, table in tables.items():
            # The density of M's prior is over 1, which would favour a walk that explains nothing.
            constants = table["model"].map(lambda model: candidates[model].prior_constant)
            best = _best(table.assign(aic=table["aic"] - 2 * constants))
            if best != _best(table):
                self.notes.append(_won_by_prior(_best(table), best))
            extend = self._ecosystem.stocks[name].extend
            bases[name] = best if extend == "best" else f"{name}, M {extend}"
            if bases[name] not in self.refits.results:
                why = self.refits.outcomes.failures[bases[name]]
                raise FitError(f"The model to extend ({bases[name]}) failed: {why}")
        return bases

    def _fit_in_order(self, candidates: Mapping[str, Candidate], progress: Progress) -> None:
        """Fit each model after those that it contains, and start it from them too."""
        within = comparison.nested(candidates, Candidate.contains)
        nearby = comparison.nested(candidates, Candidate.extends_by_age)
        self.refits = Refits({}, Outcomes({}, {}))
        for wave in comparison.in_order({name: within[name] + nearby[name] for name in candidates}):
            results, sound, problems = self.refits.results, self.refits.converged, {}
            for name in wave:
                model = candidates[name]
                starts = [results[n]["starts"] for n in nearby[name] if n in sound]
                problems[name] = Problem.of(
                    model.stock,
                    starts=starts[0] if starts else {},
                    nested=[
                        model.start_from(inner, candidates[inner], results[inner])
                        for inner in within[name]
                        if inner in sound
                    ],
                )
            done = len(self.refits.problems) / len(candidates)
            shown = portion(progress, done, done + len(wave) / len(candidates))
            self.refits += Refits.run(problems, self._runner, shown)

    def _window(self, stock: Stock, candidates: Sequence[Covariate]) -> Span:
        firsts, lasts = zip(
            *(reach(each, stock.tables[series_key(each)]) for each in candidates), strict=True
        )
        return self._ecosystem.years or (max(firsts), min(lasts))

    def _covariates(self, progress: Progress) -> None:
        problems: dict[str, Problem] = {}
        models, marks = dict[str, Described](), {}
        for name, member in self._ecosystem.stocks.items():
            if not member.candidates:
                continue
            base = self.bases[name]
            stock = self.stock(base)
            marks[base] = self._window(stock, member.candidates)
            models[name] = {base: {"process": "", "covariate": ""}}
            for each in member.candidates:
                model = f"{name}, {each.name} on {each.process}"
                if model in problems:
                    model += f" ({len(models[name])})"
                marks[model], self.stock_of[model] = each.years or marks[base], name
                added = msgspec.structs.replace(each, years=marks[model])
                problems[model] = Problem.of(
                    stock.changed(covariates=(*stock.settings.covariates, added)),
                    starts=self.refits.problems[base].starts,
                    nested=self.refits.nested([base]),
                )
                models[name][model] = {"process": each.process, "covariate": each.name}
        self.refits += Refits.run(problems, self._runner, progress)
        for name, described in models.items():
            for model in described.keys() & problems.keys() & self.refits.results.keys():
                slopes = pd.DataFrame(self.refits.results[model]["parameters"]).set_index("name")
                term = "{process}_{covariate}".format(**described[model])
                named = slopes.index.str.fullmatch(f"{re.escape(term)}(_again)*_slope")
                slope = slopes[named].iloc[-1]
                described[model] |= {"slope": slope["estimate"], "slope_se": slope["se"]}
            table = self._compare(name, described, marks)
            self.tables["covariates"] = pd.concat(
                [self.tables.get("covariates"), table], ignore_index=True
            )
            self.best[name] = _best(table)

    def _links(self, progress: Progress) -> None:
        """Try no link, each link alone, and each pair that runs both ways between two stocks."""
        links = self._ecosystem.links
        pairs = [
            (a, b)
            for a, b in itertools.combinations(links, 2)
            if (a.source, a.target) == (b.target, b.source)
        ]
        stocks = {name: self.stock(model) for name, model in self.bases.items()}
        alone = {name: self.refits.results[model] for name, model in self.bases.items()}
        names: list[str] = []
        share = (1 + len(links)) / (1 + len(links) + len(pairs))
        for wave, shown in (([(), *zip(links)], (0.0, share)), (pairs, (share, 1.0))):
            problems = {}
            for chosen in wave:
                problem = linked(stocks, alone, chosen, self._ecosystem.years)
                singles = self.refits.nested(_link_name([link]) for link in chosen)
                problems[_link_name(chosen)] = replace(problem, nested=[*problem.nested, *singles])
            self.refits += Refits.run(problems, self._runner, portion(progress, *shown))
            names += problems
        self.tables["links"] = self._compare("all", {model: {} for model in names}, {})


def _link_name(links: Sequence[Link]) -> str:
    parts = [f"{x.source} {x.quantity} (lag {x.lag}) on {x.target} {x.process}" for x in links]
    return " and ".join(parts) or NO_LINK


def _won_by_prior(lowest: str, best: str) -> Message:
    return Message(
        f'"{lowest}" has a lower AIC than "{best}" only because its nll includes the constant '
        "of the prior on M, so it is not taken as the better. Do not read its AIC as evidence "
        "that M varies.",
        Rank.MINOR,
    )


def _best(table: pd.DataFrame) -> str:
    return comparison.best(table[table["data_set"] == 1])
