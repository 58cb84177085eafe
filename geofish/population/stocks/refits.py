"""A batch of stock fits, gathered into tables."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from geofish.core.batch import Outcomes, Runner
from geofish.core.progress import Progress, silent
from geofish.laplace import comparison
from geofish.laplace.nearby import quick_posterior
from geofish.population.stocks.fitting import (
    LONE,
    Assembly,
    Columns,
    Problem,
    Refit,
    StockFit,
    refit,
)
from geofish.population.stocks.models.parameters import open_ended
from geofish.population.stocks.optima import Nested, by_label


def quick_peel(fit: StockFit, count: int, near: StockFit) -> StockFit:
    """Refit without the last years, from the parameters and states of a longer fit."""
    problem = near.variant(fit.model.peeled(fit.model.pinned(), count))
    assembly = Assembly(problem)
    model = assembly.model
    states = near.estimates.random[near.stages <= model.stages.max()]
    if len(states) == len(model.stages):
        model = replace(model, random_start=states)
    return StockFit(problem, solved=(assembly, quick_posterior(model, fit.estimates, open_ended)))


@dataclass(frozen=True)
class Refits:
    problems: Mapping[str, Problem]
    outcomes: Outcomes

    @classmethod
    def run(cls, problems: Mapping[str, Problem], runner: Runner, progress: Progress) -> "Refits":
        jobs = {name: (problem,) for name, problem in problems.items()}
        return cls(problems, runner.run(refit, jobs, progress))

    def __add__(self, other: "Refits") -> "Refits":
        ours, theirs = self.outcomes, other.outcomes
        return Refits(
            {**self.problems, **other.problems},
            Outcomes(ours.results | theirs.results, ours.failures | theirs.failures),
        )

    def retried(self, problems: Mapping[str, Problem], runner: Runner) -> "Refits":
        """Fit some models again from other starts, and keep the better fit of each."""
        again = Refits.run(problems, runner, silent)
        better = {name for name in again.results if again._rank(name) < self._rank(name)}
        found = self.results | {name: again.results[name] for name in better}
        return Refits(
            {**self.problems, **{name: problems[name] for name in better}},
            Outcomes(
                {name: found[name] for name in self.problems if name in found},
                {name: why for name, why in self.outcomes.failures.items() if name not in found},
            ),
        )

    def _rank(self, name: str) -> tuple[bool, float]:
        return name not in self.converged, self.nll(name) if name in self.results else math.inf

    def from_neighbours(
        self, order: Sequence[str], runner: Runner, doubted: Collection[str] = ()
    ) -> "Refits":
        """Refit each failed or `doubted` model of a series from the sound ones on either side."""
        refits, sound = self, set(self.converged) - set(doubted)
        for side in (-1, 1):
            pairs = itertools.pairwise(order[::side])
            problems = {
                name: replace(self.problems[name], starts=self.results[donor]["starts"])
                for donor, name in pairs
                if donor in sound and name not in sound
            }
            refits = refits.retried(problems, runner)
        return refits

    def nll(self, name: str) -> float:
        return float(self.results[name]["scores"]["nll"])

    def nested(self, names: Iterable[str], allowance: float = 0.0) -> list[Nested]:
        """Offer models as starts for one that contains them. A failed fit sets no standard."""
        return [
            Nested(name, by_label(self.results[name]["estimates"]), self.nll(name) + allowance)
            for name in names
            if name in self.converged
        ]

    @property
    def with_other_optima(self) -> dict[str, str]:
        """Give what was found of each fit whose optimum is in doubt."""
        return {
            name: check["finding"]
            for name in self.converged
            for check in self.results[name]["estimates"]["checks"]
            if check["name"] == "Starts" and check["status"] != "passed"
        }

    @property
    def results(self) -> dict[str, Refit]:
        return self.outcomes.results

    @property
    def converged(self) -> list[str]:
        return [name for name, result in self.results.items() if result["scores"]["converged"]]

    @property
    def warnings(self) -> list[str]:
        unconverged = [name for name in self.results if name not in self.converged]
        return self.outcomes.warnings(unconverged, "left out of figures and summaries")

    def models(self, data: Mapping[str, object] | None = None) -> pd.DataFrame:
        results = self.outcomes.require_any().results
        return comparison.compare(
            {name: result["scores"] for name, result in results.items()}, data
        )

    def series(self) -> pd.DataFrame:
        return self._stacked(lambda result: result["series"][LONE])

    def parameters(self) -> pd.DataFrame:
        return self._stacked(lambda result: result["parameters"])

    def _stacked(self, table: Callable[[Refit], Columns]) -> pd.DataFrame:
        results = self.outcomes.require_any().results
        frames = {name: pd.DataFrame(table(result)) for name, result in results.items()}
        whole = pd.concat(frames, names=["model"]).reset_index(level=0).reset_index(drop=True)
        return whole.assign(converged=whole["model"].isin(self.converged))
