"""Fitting cohort models from several starts, and choosing the best of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.batch import Outcomes, Runner
from geofish.core.progress import Progress, portion
from geofish.laplace import Check, Estimates, checks, comparison
from geofish.laplace.fitting import other_coefficients
from geofish.laplace.threads import limited_threads
from geofish.population.cohorts.components import Point
from geofish.population.cohorts.estimates import CohortFit
from geofish.population.cohorts.likelihood import Likelihood
from geofish.population.cohorts.model import CohortModel, Form, contains
from geofish.population.cohorts.search import End, descend
from geofish.population.cohorts.uncertainty import Uncertainty

OTHER_STARTS, MOST_SURVEYS_FOR_STARTS = 4, 8
NEARLY_ZERO = 0.003
"""A standard deviation for what the simpler model lacks. At 0 itself the slope is 0 too."""


@dataclass(frozen=True)
class Optimum:
    """`estimates` has the parameters as they are reported, and `point` as the search has them."""

    estimates: Estimates
    point: Point

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Optimum":
        return cls(Estimates.from_plain(stored["estimates"]), stored["point"])


@limited_threads
def fit_cohorts(
    frame: pd.DataFrame,
    forms: Mapping[str, Form],
    most_steps: int,
    runner: Runner,
    progress: Progress,
) -> tuple[CohortFit, pd.DataFrame, list[str]]:
    """Give the best fit by AIC, the table of all, and warnings about the others."""
    models = _distinct(frame, forms)
    optima, outcomes = _fit_all(models, most_steps, runner, progress)
    fits = {name: optimum.estimates for name, optimum in optima.items()}
    scores = {name: comparison.scores(fit) | vars(forms[name]) for name, fit in fits.items()}
    table = comparison.compare(scores)
    best = comparison.best(table)
    unranked = [name for name, fit in fits.items() if not fit.converged and name != best]
    return (
        CohortFit(best, Likelihood(models[best], optima[best].point), fits[best]),
        table,
        outcomes.warnings(unranked, "not ranked"),
    )


def _distinct(frame: pd.DataFrame, forms: Mapping[str, Form]) -> dict[str, CohortModel]:
    """Keep the first of any forms that are one model of these data."""
    first: dict[str, str] = {}
    models = {name: CohortModel(frame, form) for name, form in forms.items()}
    for name, model in models.items():
        same = first.setdefault(model.signature, name)
        if same != name:
            account.record("--model", "not used", f"{name}, which for these data is {same} again")
    return {name: models[name] for name in first.values()}


def _fit_all(
    models: Mapping[str, CohortModel], most_steps: int, runner: Runner, progress: Progress
) -> tuple[dict[str, Optimum], Outcomes]:
    """Fit every model. One that fails, or that a model within it beats, starts again from that."""
    jobs = {name: (model.frame, model.form, most_steps) for name, model in models.items()}
    outcomes = runner.run(_fit, jobs, portion(progress, 0.0, 0.9)).require_any()
    fits = {name: Optimum.from_plain(plain) for name, plain in outcomes.results.items()}
    within = comparison.nested(models, contains)
    for name in chain.from_iterable(comparison.in_order(within)):
        to_reach = comparison.to_reach(within[name], {n: fit.estimates for n, fit in fits.items()})
        if not to_reach:
            continue
        inner = min(to_reach, key=to_reach.__getitem__)
        tried = [fits[name]] if name in fits else []
        if not any(o.estimates.converged and o.estimates.nll <= to_reach[inner] for o in tried):
            start = start_from(models[name], models[inner], fits[inner].point)
            again = runner.run(_fit, {name: (*jobs[name], start)}, portion(progress, 0.9, 0.9))
            tried += map(Optimum.from_plain, again.results.values())
        if tried:
            best = min(tried, key=lambda o: (not o.estimates.converged, o.estimates.nll))
            check = checks.nested_check(best.estimates.nll, to_reach)
            fits[name] = replace(best, estimates=best.estimates.checked(check))
    fits = {name: fits[name] for name in models if name in fits}
    return fits, Outcomes(fits, {n: why for n, why in outcomes.failures.items() if n not in fits})


@limited_threads
def _fit(
    frame: pd.DataFrame, form: Form, most_steps: int, start: Point | None = None
) -> dict[str, object]:
    model, generator = CohortModel(frame, form), np.random.RandomState(0)
    count = OTHER_STARTS if len(model.surveys) <= MOST_SURVEYS_FOR_STARTS else 0
    others = [start] if start else [_random_start(model, generator) for _ in range(count)]
    ends = [descend(Likelihood(model, each), most_steps) for each in (usual_start(model), *others)]
    ends.sort(key=lambda end: (end.max_gradient >= checks.GRADIENT_LIMIT, end.at.nll))
    best = _estimates(ends[0])
    if best.converged and others:
        best = best.checked(_starts_check(best, ends))
    return {"estimates": best.as_plain(), "point": ends[0].at.point}


def _estimates(end: End) -> Estimates:
    labels, values, spread = Uncertainty(end.at).parameters()
    means = np.arange(len(labels)) < len(end.at.means)
    return Estimates(
        labels=labels,
        values=values,
        random=np.zeros(0),
        covariance=spread,
        nll=end.at.nll,
        max_gradient=end.max_gradient,
        steps=end.steps,
        n_observations=len(end.at.model.frame),
        checks=tuple(checks.convergence_checks(end.max_gradient, spread, labels, means)),
    )


def _starts_check(best: Estimates, ends: list[End]) -> Check:
    nlls, rivals = [best.nll], {}
    means = np.arange(len(best.labels)) < len(ends[0].at.means)
    for end in ends:
        if end.max_gradient < checks.GRADIENT_LIMIT and end.at.nll > nlls[-1] + checks.SAME_NLL:
            nlls.append(end.at.nll)
            if end.at.nll < best.nll + checks.RIVAL_NLL:
                rivals[end.at.nll] = other_coefficients(best, _estimates(end), means)
    return checks.starts_check(len(ends), nlls, rivals, min(end.at.nll for end in ends))


def usual_start(model: CohortModel) -> dict[str, Floats | float]:
    start: dict[str, Floats | float] = {
        "log_sd_obs": np.full(len(model.surveys), -1.0),
        "sd_year_effect": np.full(len(model.year_groups), 0.3),
    }
    for effect in model.effects:
        sd = 0.7 if effect.name == "cohort" else 0.25
        start |= {f"L_{effect.name}": sd * np.eye(len(effect.groups)), f"phi_{effect.name}": 1.0}
    return start


def _random_start(model: CohortModel, generator: np.random.RandomState) -> Point:
    """Vary how persistent and how alike the series are, which is where local optima differ."""
    start = usual_start(model)
    start["log_sd_obs"] = np.log(generator.uniform(0.15, 0.7, len(model.surveys)))
    for effect in model.effects:
        size, correlation = len(effect.groups), generator.uniform(0.2, 0.95)
        if not effect.correlated:
            correlation = 0.0
        sd = generator.uniform(0.3, 1.3, (size, 1)) * (1 if effect.name == "cohort" else 0.4)
        alike = correlation + (1 - correlation) * np.eye(size)
        start[f"L_{effect.name}"] = sd * np.linalg.cholesky(alike)
        start[f"phi_{effect.name}"] = generator.uniform(-0.5, 3.5)
    return start


def start_from(outer: CohortModel, inner: CohortModel, point: Point) -> Point:
    """Give the parameters at which `outer` is all but `inner` at its fitted `point`."""
    start = {"phi_mortality": 1.0, **point}
    simpler = {effect.name: effect for effect in inner.effects}
    for effect in outer.effects:
        covariance = NEARLY_ZERO**2 * np.eye(len(effect.groups))
        if effect.name in simpler:
            rows = pd.Series(simpler[effect.name].group).groupby(effect.group).first()
            root = np.array(point[f"L_{effect.name}"])[rows]
            covariance += root @ root.T
        start[f"L_{effect.name}"] = np.linalg.cholesky(covariance)
    if not inner.form.year_effects:
        start["sd_year_effect"] = np.full(len(outer.year_groups), NEARLY_ZERO)
    return start
