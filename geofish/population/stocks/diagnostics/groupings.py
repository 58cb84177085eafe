"""The stepwise search over catchability and variance groupings (Perreault et al., 2020).

The paper tries every partition of the ages. Here breaks are added one at a time while they help.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from msgspec.structs import replace

from geofish.core.batch import Outcomes, Runner
from geofish.core.errors import FitError, InputError
from geofish.core.progress import Progress
from geofish.laplace.checks import SAME_NLL
from geofish.population.stocks.fitting import Problem, StockFit
from geofish.population.stocks.models.age.model import AgeModel
from geofish.population.stocks.models.age.settings import AgeSettings, Composition, Survey
from geofish.population.stocks.optima import split_variances
from geofish.population.stocks.refits import Refits
from geofish.tables.settings import as_toml


class Search:
    """It starts from one variance for each survey and one for the catch composition."""

    def __init__(self, fit: StockFit, criterion: str, runner: Runner, progress: Progress) -> None:
        model = fit.model
        if not isinstance(model, AgeModel):
            raise InputError(
                "This search is for the default model. For SAM's, change the groups in the fit's "
                "configuration.toml, fit it again and compare the AIC."
            )
        self._stock = model.stock
        # The paper's footnote 1: BIC always takes the fewest catchabilities, which is unrealistic.
        self._for_q = "aic" if criterion == "mixed" else criterion
        self.criterion = "bic" if criterion == "mixed" else criterion
        self._runner, self._progress = runner, progress
        self._ages = {
            name: sorted(set(ages.tolist()))
            for name, ages in model.data.surveys.groupby("survey")["age"]
        }
        self._fished, self._starts = model.data.fished.tolist(), fit.variant(model.stock).starts
        self._chosen = ""
        self._names: dict[str, str] = {}
        self._rows: list[dict[str, object]] = []
        self._share, self.refits = 0.0, Refits({}, Outcomes({}, {}))
        surveys = {
            name: replace(model.settings.surveys.get(name, Survey()), sd_breaks=())
            for name in self._ages
        }
        self.best: AgeSettings = replace(model.settings, surveys=surveys, composition=Composition())

    def run(self, periods: Sequence[tuple[int, int]]) -> pd.DataFrame:
        """Give a row for each model tried at each step."""
        steps: list[tuple[str, Callable[[str], None]]] = [
            ("catchability", self._plateau),
            ("survey variances", self._survey_breaks),
            ("catchability again", self._plateau),
            ("composition ages", lambda step: self._add_breaks(step, "", self._fished[1:-1])),
            ("composition years", lambda step: self._periods(step, periods)),
            ("catchability at last", self._plateau),
        ]
        for number, (title, take) in enumerate(steps):
            self._share = number / len(steps)
            take(f"{number + 1}. {title}")
        return pd.DataFrame(self._rows)

    def _plateau(self, step: str) -> None:
        ages = sorted({age for ages in self._ages.values() for age in ages})
        options = {}
        for age in ages[len(ages) // 4 :]:
            surveys = {name: replace(own, flat_from=age) for name, own in self.best.surveys.items()}
            options[f"flat from age {age}"] = replace(self.best, surveys=surveys)
        self._fit(step, options)
        self._respect_order([self._names[as_toml(settings)] for settings in options.values()])
        self._choose(step, options, keep=bool(self._rows), criterion=self._for_q)

    def _respect_order(self, names: Sequence[str]) -> None:
        """Each model contains those before it, so refit from them any that did worse."""
        for place, name in enumerate(names):
            best = min(self.refits.nested(names[:place]), key=lambda each: each.nll, default=None)
            reached = self.refits.nll(name) if name in self.refits.converged else float("inf")
            if best and reached > best.nll + SAME_NLL:
                problem = dataclasses.replace(self.refits.problems[name], nested=[best])
                self.refits = self.refits.retried({name: problem}, self._runner)

    def _survey_breaks(self, step: str) -> None:
        for name, ages in self._ages.items():
            self._add_breaks(f"{step}, {name}", name, ages[1:])

    def _add_breaks(self, step: str, survey: str, ages: Sequence[int]) -> None:
        """With no survey named, the breaks are those of the composition."""
        while True:
            part = self.best.surveys[survey] if survey else self.best.composition
            taken, options = part.sd_breaks or (), {}
            for age in sorted(set(ages) - set(taken)):
                breaks = sorted((*taken, age))
                options[f"{survey or 'catch'} breaks at {breaks}"] = self._broken(survey, *breaks)
            self._fit(step, options, refining=True)
            if not self._choose(step, options):
                return

    def _broken(self, survey: str, *breaks: int) -> AgeSettings:
        best = self.best
        if not survey:
            return replace(best, composition=replace(best.composition, sd_breaks=breaks))
        own = replace(best.surveys[survey], sd_breaks=breaks)
        return replace(best, surveys=best.surveys | {survey: own})

    def _periods(self, step: str, periods: Sequence[tuple[int, int]]) -> None:
        composition = self.best.composition
        options = {
            f"own variance in {a}-{b}": replace(
                self.best, composition=replace(composition, sd_periods=((a, b),))
            )
            for a, b in periods
        }
        # A period has one variance for all ages, so it does not contain breaks between ages.
        self._fit(step, options, refining=not composition.sd_breaks, periods=periods)
        self._choose(step, options)

    def _fit(
        self,
        step: str,
        options: Mapping[str, AgeSettings],
        refining: bool = False,
        periods: Sequence[tuple[int, int]] = (),
    ) -> None:
        """Fit those that are new. If `refining`, each splits a variance of the best so far."""
        nested = [
            dataclasses.replace(
                each, name=f"model {each.name}", values=split_variances(each.values, periods)
            )
            for each in self.refits.nested([self._chosen] if refining else [])
        ]
        starts, new = split_variances(self._starts, periods) if nested else self._starts, {}
        for settings in options.values():
            key = as_toml(settings)
            if key not in self._names:
                self._names[key] = str(len(self._names) + 1)
                stock = dataclasses.replace(self._stock, settings=settings)
                new[self._names[key]] = Problem.of(stock, starts=starts, nested=nested)
        self.refits += Refits.run(
            new, self._runner, lambda _, done: self._progress(self._share, f"Step {step}: {done}")
        )

    def _choose(
        self, step: str, options: Mapping[str, AgeSettings], keep: bool = True, criterion: str = ""
    ) -> bool:
        """Move to the best of the fitted options, and tell whether that was a change."""
        if not options:
            return False
        if keep:
            changed = {label: option for label, option in options.items() if option != self.best}
            options = {"no change": self.best, **changed}
        names = {label: self._names[as_toml(settings)] for label, settings in options.items()}
        results = self.refits.results
        scores = {
            label: results[name]["scores"] for label, name in names.items() if name in results
        }
        usable = [label for label in scores if scores[label]["converged"]]
        if not usable:
            raise FitError(
                f"No model converged at step {step}. Simplify the rest of the configuration."
            )
        criterion = criterion or self.criterion
        chosen = min(usable, key=lambda label: scores[label][criterion])
        for label, score in scores.items():
            tried = {"step": step, "change": label, "model": names[label]}
            self._rows.append(tried | score | {"chosen": label == chosen, "criterion": criterion})
        self.best, self._chosen = options[chosen], names[chosen]
        self._starts = self.refits.results[self._chosen]["starts"]
        return chosen != "no change"
