"""A batch of stock fits, gathered into tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from geofish.batch import Outcomes, Runner
from geofish.laplace import comparison
from geofish.population.stock.fitting import Problem, refit
from geofish.progress import Progress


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

    @property
    def results(self) -> dict[str, Any]:
        return self.outcomes.results

    @property
    def converged(self) -> list[str]:
        return [name for name, result in self.results.items() if result["scores"]["converged"]]

    @property
    def warnings(self) -> list[str]:
        unconverged = [name for name in self.results if name not in self.converged]
        return self.outcomes.warnings(unconverged, "left out of figures and summaries")

    def models(self, data: Mapping[str, Any] | None = None) -> pd.DataFrame:
        results = self.outcomes.require_any().results
        return comparison.compare(
            {name: result["scores"] for name, result in results.items()}, data
        )

    def series(self) -> pd.DataFrame:
        return self._stacked(
            {
                name: result["series"][""]
                for name, result in self.outcomes.require_any().results.items()
            }
        )

    def parameters(self) -> pd.DataFrame:
        return self._stacked(
            {
                name: result["parameters"]
                for name, result in self.outcomes.require_any().results.items()
            }
        )

    def _stacked(self, tables: Mapping[str, Any]) -> pd.DataFrame:
        frames = {name: pd.DataFrame(table) for name, table in tables.items()}
        whole = pd.concat(frames, names=["model"]).reset_index(level=0).reset_index(drop=True)
        return whole.assign(converged=whole["model"].isin(self.converged))
