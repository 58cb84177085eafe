"""Where stock models have other optima, and whether one of them changes the answer.

A random walk and a covariate can explain the same changes in a stock, as can the walks of M and of
recruitment. The likelihood then has one optimum where the walk does so, and another where its
standard deviation is nil. A slope can also have an optimum of each sign. Where M walks, an
age-structured stock can have optima of quite different sizes.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from geofish.laplace import Estimates, Posterior, Start, Structure, cells
from geofish.laplace.fitting import other_coefficients
from geofish.population.stocks.models.parameters import Builder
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
        steps = {s.name: s.lower for s in added if "q_step" in s.name}
        return Start({**self.values, **steps}, [s.name for s in added if s.name.startswith("m_sd")])


def by_label(estimates: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    pairs = zip(estimates["labels"], estimates["values"], strict=True)
    return {prefix + name: value for name, value in pairs}


def restartable(values: Mapping[str, float]) -> dict[str, float]:
    """Raise the steps in catchability that have vanished, so that a search can move them again."""
    return {
        name: max(value, LOWEST_RESTART) if "q_step" in name else value
        for name, value in values.items()
    }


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
    size of each stock, which a link at either end can change. The walks in `tried` have been taken
    away already.
    """

    def __init__(
        self,
        builder: Builder,
        models: Mapping[str, StockModel],
        links: Collection[str],
        tried: Collection[str],
    ) -> None:
        self._scalars = builder.scalars
        self._walks: list[list[str]] = []
        self._slopes: dict[str, bool] = {}
        self._catchabilities: dict[str, list[str]] = {}
        for name, model in models.items():
            prefix, by_biomass = model.part.prefix, not len(model.ages)
            terms = [link for link in links if link.startswith(prefix)]
            m_walks = any(scalar.startswith(f"{prefix}m_sd") for scalar in self._scalars)
            if m_walks and f"{prefix}q_levels" in builder.parameters and (links or not name):
                levels = self._free(builder.parameters[f"{prefix}q_levels"].labels or ())
                self._catchabilities |= {prefix: levels} if levels else {}
            if name and not terms:
                continue
            terms += [driver.name for driver in model.drivers.covariates]
            self._slopes |= dict.fromkeys(self._free(f"{t}_slope" for t in terms), by_biomass)
            # Ages show each cohort's strength, so only without them can recruitment's walk vanish.
            for walk in ["m_sd", "recruitment_sd"] if by_biomass else ["m_sd"]:
                pattern = re.compile(rf"{re.escape(prefix)}{walk}(_age\d+)?")
                sds = self._free(filter(pattern.fullmatch, self._scalars))
                if set(sds) - set(tried):
                    self._walks.append(sds)

    def _free(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self._scalars[name].fixed]

    @property
    def needed(self) -> bool:
        return bool(self._walks or self._slopes or self._catchabilities)

    def __call__(self, best: Mapping[str, float]) -> list[Start]:
        best = restartable(best)
        walks = [self._other_walk(best, walk) for walk in self._walks]
        return [*walks, *self._other_slopes(best), *self._other_sizes(best)]

    def _other_sizes(self, best: Mapping[str, float]) -> Iterator[Start]:
        """Start the errors of M and of the catch at age afresh, or they pull the size back."""
        for prefix, catchabilities in self._catchabilities.items():
            errors = f"{prefix}m_sd", f"{prefix}crl_"
            fresh = {name: self._scalars[name].start for name in best if name.startswith(errors)}
            signs = {name: 1 for name in best if name.startswith(f"{prefix}initial_n")}
            signs |= dict.fromkeys(catchabilities, -1)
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
    models: Mapping[str, StockModel], whole: Structure, best: Estimates, rival: Estimates
) -> list[str]:
    """Say how a rival optimum differs in its slopes, and in the last year's biomass and F."""
    found = other_coefficients(best, rival, np.char.endswith(best.labels, "_slope"))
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
