"""Where stock models have other optima, and whether one of them changes the answer.

A random walk and a covariate can explain the same changes in a stock, as can the walks of M and of
recruitment. The likelihood then has one optimum where the walk does so, and another where its
standard deviation is nil. A slope can also have an optimum of each sign. Where M walks, an
age-structured stock can have optima of quite different sizes.
"""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from geofish.laplace import Estimates, Posterior, Start, Structure, cells
from geofish.laplace.fitting import other_coefficients
from geofish.population.stocks.models.parameters import Builder, Part, Scalar
from geofish.population.stocks.models.protocol import StockModel

Held = TypeVar("Held")
LOWEST_RESTART = -4.0
"""A log step in catchability that has drifted below this would stay there, whatever the data."""
STRONG_SLOPE = 1.0
"""Covariates are standardised, so this is an e-fold change for one standard deviation."""
OTHER_SIZE = 1.5
"""A change in log numbers, which makes the stock over four times larger or smaller."""
OTHER_ANSWER = 0.1
"""A difference in log biomass or log F that would change advice."""
GROUP_OF_AGES = re.compile(r"((?:survey_(?:sd|cv)_.*|crl_sd)_age)(\d+)_(\d+)")
"""The name of a variance that several ages share."""
_COMPARED = {"ssb": "SSB", "biomass": "biomass", "mean_f": "F"}


@dataclass(frozen=True)
class Nested:
    """A fitted model within a larger one, which can therefore reach `nll` from `values`."""

    name: str
    values: Mapping[str, float]
    nll: float

    def start(self, builder: Builder) -> Start:
        """Give the larger model's other walks of M, and its other steps in q, no effect."""
        added = [s for s in builder.scalars.values() if not (s.fixed or s.name in self.values)]
        steps = {s.name: s.lower for s in added if s.kind == "q_step"}
        return Start({**self.values, **steps}, [s.name for s in added if s.kind == "m_sd"])


def by_label(estimates: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    pairs = zip(estimates["labels"], estimates["values"], strict=True)
    return {prefix + name: value for name, value in pairs}


def restarted(values: Mapping[str, float], scalars: Mapping[str, Scalar]) -> dict[str, float]:
    """Raise the steps in catchability that have vanished, so that a search can move them again."""
    steps = [name for name, s in scalars.items() if s.kind == "q_step" and name in values]
    return {**values, **{name: max(values[name], LOWEST_RESTART) for name in steps}}


def split_variances(
    values: Mapping[str, Held], periods: Sequence[tuple[int, int]] = ()
) -> dict[str, Held]:
    """Hand each group's variance on to every group of ages or years that could be split from it."""
    found = dict(values)
    for name, value in values.items():
        group = GROUP_OF_AGES.fullmatch(name)
        if group:
            ages = range(int(group[2]), int(group[3]) + 1)
            spans = [*map(str, ages), *(f"{a}_{b}" for a, b in itertools.combinations(ages, 2))]
            found |= {group[1] + span: value for span in spans}
        if name.startswith("crl_sd_age"):
            found |= {f"crl_sd_{first}_{last}": value for first, last in periods}
    return found


class OtherOptima:
    """Makes starts near a stock model's other optima, from the best estimates so far.

    Linked stocks have had their own starts, so only what `links` act on is tried again, and the
    size of each stock, which a link at either end can change. `links` names their slopes, by the
    stock that they act on. The walks in `tried` have been taken away already.
    """

    def __init__(
        self,
        builder: Builder,
        models: Mapping[str, StockModel],
        links: Mapping[str, Sequence[str]],
        tried: Collection[str],
    ) -> None:
        self._scalars = builder.scalars
        self._walks: list[list[str]] = []
        self._slopes: dict[str, bool] = {}
        self._resizable: list[Part] = []
        for name, model in models.items():
            part, by_biomass = model.part, not len(model.ages)
            m_walks = model.settings.mortality.form != "constant"
            if m_walks and not by_biomass and part.free("q") and (links or not name):
                self._resizable.append(part)
            if name and name not in links:
                continue
            self._slopes |= dict.fromkeys([*links.get(name, ()), *part.free("slope")], by_biomass)
            # Ages show each cohort's strength, so only without them can recruitment's walk vanish.
            for walk in ["m_sd", "recruitment_sd"] if by_biomass else ["m_sd"]:
                if set(part.free(walk)) - set(tried):
                    self._walks.append(part.free(walk))

    @property
    def needed(self) -> bool:
        return bool(self._walks or self._slopes or self._resizable)

    def __call__(self, best: Mapping[str, float]) -> list[Start]:
        best = restarted(best, self._scalars)
        walks = [self._other_walk(best, walk) for walk in self._walks]
        return [*walks, *self._other_slopes(best), *self._other_sizes(best)]

    def _other_sizes(self, best: Mapping[str, float]) -> Iterator[Start]:
        """Start the errors of M and of the catch at age afresh, or they pull the size back."""
        for part in self._resizable:
            errors = part.free("m_sd", "crl_sd", "crl_corr_age", "crl_corr_year")
            fresh = {name: self._scalars[name].start for name in errors}
            signs = dict.fromkeys(part.free("initial_n"), 1) | dict.fromkeys(part.free("q"), -1)
            for change in (OTHER_SIZE, -OTHER_SIZE):
                moved = {name: best[name] + sign * change for name, sign in signs.items()}
                yield Start({**best, **fresh, **moved})

    def _other_walk(self, best: Mapping[str, float], walk: Sequence[str]) -> Start:
        """Take the walk away or, if it has vanished, bring it back in place of the covariates."""
        if any(best[name] > self._scalars[name].lower + 1 for name in walk):
            return Start(best, held=walk)
        return Start({**best, **{n: self._scalars[n].start for n in (*walk, *self._slopes)}})

    def _other_slopes(self, best: Mapping[str, float]) -> Iterator[Start]:
        for name, weakly_determined in self._slopes.items():
            opposite = -np.copysign(STRONG_SLOPE, best[name])
            yield Start({**best, name: opposite if weakly_determined else opposite / 2})
            if weakly_determined:
                yield Start({**best, name: best[name] - opposite})


def other_answers(
    builder: Builder,
    models: Mapping[str, StockModel],
    whole: Structure,
    best: Estimates,
    rival: Estimates,
) -> list[str]:
    """Say how a rival optimum differs in its slopes, and in the last year's biomass and F."""
    is_slope = np.array([builder.scalars[name].kind == "slope" for name in best.labels])
    found = other_coefficients(best, rival, is_slope)
    ours, theirs = Posterior(whole, best), Posterior(whole, rival)
    for name, model in models.items():
        logs, whose = model.log_series(), f"{name} " if name else ""
        compared = [column for column in _COMPARED if column in logs]
        last = cells.constant(np.stack([logs[column][-1] for column in compared]))
        changes = theirs.evaluated(last) - ours.evaluated(last)
        for column, change in zip(compared, changes, strict=True):
            if abs(change) > OTHER_ANSWER:
                by = f"{abs(np.expm1(change)):.0%} {'higher' if change > 0 else 'lower'}"
                found.append(f"{whose}{_COMPARED[column]} in {model.years[-1]} is {by}")
    return found
