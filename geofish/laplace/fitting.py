"""Fitting a model from its start values to checked estimates."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.core.errors import FitError
from geofish.core.progress import Progress, portion, silent
from geofish.laplace import boundaries, covariance, optimise
from geofish.laplace.checks import RIVAL_NLL, SAME_NLL, Check, convergence_checks, starts_check
from geofish.laplace.covariance import Covariance
from geofish.laplace.hessian import hessian_at_optimum
from geofish.laplace.joint import Structure
from geofish.laplace.marginal import Marginal
from geofish.laplace.mode import NoModeError
from geofish.laplace.model import Model
from geofish.laplace.optimise import Iterate
from geofish.laplace.starts import (
    FurtherStarts,
    Searches,
    Start,
    begin,
    distinct,
    settled,
    singular,
)
from geofish.laplace.threads import limited_threads

MOST_STEPS = 200
ROUNDS = 4
STEPS_PER_ROUND = 60
MOST_NAMED = 3
HESSIAN_REACH = 0.005
"""How far a parameter may lie from where the Hessian was worked out."""


@dataclass(frozen=True)
class Estimates:
    """The outcome of a fit, as plain data that can be stored."""

    labels: tuple[str, ...]
    values: Floats
    random: Floats
    covariance: Covariance
    nll: float
    max_gradient: float
    steps: int
    n_observations: int
    checks: tuple[Check, ...]
    n_integrated: int = 0

    @property
    def n_parameters(self) -> int:
        return len(self.values) + self.n_integrated

    @property
    def converged(self) -> bool:
        return all(check.status != "failed" for check in self.checks)

    def checked(self, check: Check) -> "Estimates":
        return replace(self, checks=(*self.checks, check))

    def as_plain(self) -> dict[str, Any]:
        """Give what JSON can hold, and `from_plain` restore."""
        return json.loads(json.dumps(asdict(self), default=lambda array: array.tolist()))

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Estimates":
        spread, size = stored["covariance"], len(stored["values"])
        restored: dict[str, Any] = {
            "labels": tuple(stored["labels"]),
            "values": np.array(stored["values"], float),
            "random": np.array(stored["random"], float),
            "covariance": Covariance(
                np.array(spread["matrix"], float).reshape(size, size),
                np.array(spread["undetermined"], float).reshape(size, -1 if size else 0),
                spread["positive_definite"],
            ),
            "checks": tuple(map(Check.from_plain, stored["checks"])),
        }
        return cls(**{**stored, **restored})

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        return float(2 * self.nll + np.log(self.n_observations) * self.n_parameters)


Differences = Callable[[Estimates, Estimates], list[str]]
"""Says how a rival optimum, the second argument, would change the answer of a fit."""


def other_coefficients(best: Estimates, rival: Estimates, among: Flags) -> list[str]:
    """Name the parameters that a rival optimum puts outside their 95% intervals."""
    errors = np.sqrt(np.abs(best.covariance.matrix.diagonal()))
    apart = among & (errors > 0) & (np.abs(rival.values - best.values) > 2 * errors)
    return [
        f"{best.labels[place]} is {rival.values[place]:.3g}, not {best.values[place]:.3g}"
        for place in np.flatnonzero(apart)[:MOST_NAMED]
    ]


@limited_threads
def fit(
    model: Model | Structure,
    *,
    factorisation: str = "blocks",
    most_steps: int = MOST_STEPS,
    start: Mapping[str, float] | None = None,
    other_starts: Sequence[Start | Mapping[str, Any]] = (),
    further_starts: FurtherStarts | None = None,
    differences: Differences | None = None,
    progress: Progress = silent,
) -> Estimates:
    """Maximise the marginal likelihood. A fit that does not converge is returned, marked so.

    `start` has values by label, in place of the model's own. The search is repeated from
    `other_starts`, which may give whole parameters by name, and then from the `further_starts`
    made of the best so far. The best optimum is kept. A near one gets a warning if it has
    `differences`, which by default are those of intercepts and slopes.
    """
    progress(0.0, "Setting up the model")
    marginal = Marginal(Structure.of(model, factorisation))
    layout = marginal.structure.layout
    search, errors = portion(progress, 0.05, 0.65), portion(progress, 0.65, 1.0)
    first = Start(start or {})
    if not (other_starts or further_starts):
        return _from_one_start(marginal, first.free(layout), most_steps, search, errors)
    others = [
        other
        if isinstance(other, Start)
        else Start(dict(zip(layout.labels, layout.free(other), strict=True)))
        for other in other_starts
    ]
    searches, share = (
        Searches(marginal, min(STEPS_PER_ROUND, most_steps)),
        0.5 if further_starts else 1.0,
    )
    searches.run([first, *others], portion(search, 0.0, share))
    if further_starts:
        searches.run(further_starts(searches.best_values), portion(search, share, 1.0))
    best = _best_finished(marginal, searches, most_steps, errors)
    if not best.converged:
        return best
    differences = differences or partial(other_coefficients, among=marginal.structure.linear)
    return best.checked(_starts_check(best, searches, differences))


def _from_one_start(
    marginal: Marginal, start: Floats, most_steps: int, search: Progress, errors: Progress
) -> Estimates:
    """Take a large model's first steps in single precision, unless that cannot evaluate it."""
    if marginal.structure.may_be_rough:
        with contextlib.suppress(FitError, NoModeError):
            first = begin(marginal, start, rough=True)
            return _finished(marginal, first, most_steps, search, errors)
    return _finished(marginal, begin(marginal, start), most_steps, search, errors)


def _best_finished(
    marginal: Marginal, searches: Searches, most_steps: int, progress: Progress
) -> Estimates:
    """Finish the lowest search or, if it will not converge, the lowest optimum that does."""
    lowest, first, done = searches.best, searches.ends[0], portion(progress, 1.0, 1.0)
    found = [_finished(marginal, lowest, most_steps, portion(progress, 0.0, 0.0), progress)]
    # The model's own start is always followed to its end, so more starts never give a worse fit.
    if first is not lowest and not (settled(first) or (singular(first) and found[0].converged)):
        found.append(_finished(marginal, first, most_steps, done, done))
    for end in distinct(searches.ends):
        if any(each.converged and each.nll < end.at.nll + SAME_NLL for each in found):
            break
        if end is not lowest:
            found.append(_finished(marginal, end, most_steps, done, done))
    for end in sorted(searches.ends, key=lambda end: end.at.nll):
        tried = end is lowest or end is first or settled(end)
        if not (tried or singular(end) or any(each.converged for each in found)):
            found.append(_finished(marginal, end, most_steps, done, done))
    return min(found, key=lambda each: (not each.converged, each.nll))


def _starts_check(best: Estimates, searches: Searches, differences: Differences) -> Check:
    others = [end.at for end in distinct(searches.ends) if end.at.nll > best.nll + SAME_NLL]
    rivals = {
        at.nll: differences(best, replace(best, values=at.free, random=at.mode.random, nll=at.nll))
        for at in others
        if at.nll < best.nll + RIVAL_NLL
    }
    nlls = [best.nll, *(at.nll for at in others)]
    return starts_check(searches.tried, nlls, rivals, min(end.at.nll for end in searches.ends))


def _search_and_hessian(
    marginal: Marginal,
    start: Iterate,
    hessian: Floats | None,
    most_steps: int,
    search: Progress,
    errors: Progress,
) -> tuple[Iterate, Floats]:
    """A large model gets its Hessian just short of the optimum, since that saves the last steps."""
    shortest = HESSIAN_REACH / 2 * (marginal.structure.plan.is_large and hessian is None)
    if hessian is None and marginal.structure.terms:
        near = boundaries.descend(marginal, start, most_steps, search, shortest)
        if singular(near):
            return near, np.full((len(near.gradient),) * 2, np.nan)
    else:
        near = optimise.minimise(marginal, start, most_steps, search, hessian, shortest=shortest)
    hessian = hessian_at_optimum(marginal, near, errors)
    if not (shortest and np.isfinite(hessian).all()):
        return near, hessian
    end = optimise.minimise(marginal, near, most_steps, portion(errors, 1.0, 1.0), hessian)
    moved = np.abs(end.at.free - near.at.free) > HESSIAN_REACH
    matters = np.abs(hessian).max(axis=0, initial=0) > optimise.FLAT
    if (matters & (moved | (end.held != near.held))).any():
        hessian = hessian_at_optimum(marginal, end, portion(errors, 1.0, 1.0))
    return end, hessian


def _finished(
    marginal: Marginal, current: Iterate, most_steps: int, search: Progress, errors: Progress
) -> Estimates:
    """Search to the end, then work out the Hessian and the checks."""
    hessian = None
    # A search that stalls, as it can along a ridge, resumes with the differenced Hessian.
    for rounds_left in reversed(range(ROUNDS)):
        limit = min(current.steps + STEPS_PER_ROUND, most_steps) if rounds_left else most_steps
        before = current.steps
        current, hessian = _search_and_hessian(marginal, current, hessian, limit, search, errors)
        if singular(current) and np.isnan(hessian).all():
            break
        stuck = current.steps == before
        may_go_on = rounds_left and current.steps < most_steps
        if may_go_on and (lower := optimise.off_saddle(marginal, current, hessian)):
            current, hessian = lower, None
        elif (
            current.max_gradient <= optimise.GRADIENT_AIM
            or (stuck and rounds_left < ROUNDS - 1)
            or current.steps >= most_steps
        ):
            break
        search = errors = portion(errors, 1.0, 1.0)
    assert hessian is not None
    spread = covariance.invert(hessian, current.held)
    structure = marginal.structure
    labels = tuple(structure.layout.labels)
    return Estimates(
        labels=labels,
        values=current.at.free,
        random=current.at.mode.random,
        covariance=spread,
        nll=current.at.nll,
        max_gradient=current.max_gradient,
        steps=current.steps,
        n_observations=structure.model.n_observations,
        checks=tuple(convergence_checks(current.max_gradient, spread, labels, structure.linear)),
        n_integrated=structure.model.n_integrated,
    )
