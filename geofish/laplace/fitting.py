"""Fitting a model from its start values to checked estimates."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from geofish.arrays import Floats
from geofish.errors import FitError
from geofish.laplace import covariance, optimise
from geofish.laplace.checks import Check, convergence_checks
from geofish.laplace.covariance import Covariance
from geofish.laplace.joint import Structure
from geofish.laplace.marginal import Marginal
from geofish.laplace.mode import NoModeError
from geofish.laplace.model import Model
from geofish.laplace.threads import limited_threads
from geofish.progress import Progress, portion, silent

MOST_STEPS = 200
ROUNDS = 4
STEPS_PER_ROUND = 60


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

    @property
    def converged(self) -> bool:
        return all(check.status != "failed" for check in self.checks)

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
            "checks": tuple(Check(**check) for check in stored["checks"]),
        }
        return cls(**{**stored, **restored})

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * len(self.values)

    @property
    def bic(self) -> float:
        return float(2 * self.nll + np.log(self.n_observations) * len(self.values))


@limited_threads
def fit(
    model: Model,
    *,
    factorisation: str = "blocks",
    most_steps: int = MOST_STEPS,
    other_starts: Sequence[Mapping[str, Any]] = (),
    progress: Progress = silent,
) -> Estimates:
    """Maximise the marginal likelihood. A fit that does not converge is returned, marked so.

    `other_starts` give parameters by name. Each is searched from too, and the best is carried on.
    """
    progress(0.0, "Setting up the model")
    marginal = Marginal(Structure(model, factorisation))
    layout = marginal.structure.layout
    current = _start(marginal, layout.start)
    search, errors = portion(progress, 0.05, 0.65), portion(progress, 0.65, 1.0)
    if other_starts:
        found = [optimise.minimise(marginal, current, min(STEPS_PER_ROUND, most_steps), silent)]
        for done, named in enumerate(other_starts, 1):
            search(done / (len(other_starts) + 1), "Searching from other starts")
            with contextlib.suppress(FitError):
                start = _start(marginal, np.clip(layout.free(named), layout.lower, layout.upper))
                found.append(
                    optimise.minimise(marginal, start, min(STEPS_PER_ROUND, most_steps), silent)
                )
        current, search = min(found, key=lambda end: end.at.nll), portion(search, 1.0, 1.0)
    hessian = None
    # A search that stalls, as it can along a ridge, resumes with the differenced Hessian.
    for rounds_left in reversed(range(ROUNDS)):
        limit = min(current.steps + STEPS_PER_ROUND, most_steps) if rounds_left else most_steps
        before, current = (
            current.steps,
            optimise.minimise(marginal, current, limit, search, hessian),
        )
        hessian = covariance.hessian(marginal, current, errors)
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
        search = errors = portion(progress, 1.0, 1.0)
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
        n_observations=model.n_observations,
        checks=tuple(convergence_checks(current.max_gradient, spread, labels, structure.linear)),
    )


def _start(marginal: Marginal, free: Floats) -> optimise.Iterate:
    try:
        at = marginal.evaluate(free)
        gradient = marginal.gradient(at)
        if not np.isfinite(gradient).all():
            raise NoModeError("the gradient is not finite")
    except NoModeError as error:
        raise FitError(
            f"The model cannot be evaluated at its start values: {error}. "
            "Check the units of the data and look for extreme values, or simplify the model."
        ) from error
    return optimise.Iterate(at, gradient)
