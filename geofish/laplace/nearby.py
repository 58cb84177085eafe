"""Quick fits with no Hessian, as for a retrospective peel or a choice between two models."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.errors import FitError
from geofish.core.progress import silent
from geofish.laplace import covariance, optimise
from geofish.laplace.fitting import MOST_STEPS, Estimates
from geofish.laplace.joint import Structure
from geofish.laplace.marginal import Marginal
from geofish.laplace.model import Model
from geofish.laplace.optimise import Iterate
from geofish.laplace.posterior import Posterior
from geofish.laplace.starts import begin
from geofish.laplace.threads import limited_threads

FROM_AFAR, FROM_NEARBY = 5, 2
"""How many steps in a row must gain little, by where the search starts."""
SLIGHT_GAIN = 0.05
"""A gain in nll that moves no estimate by more than a third of its standard error."""
STEEP = 20.0
"""A search that stalls with a gradient over this has not found an optimum."""


def _nearly_best(marginal: Marginal, nearby: bool) -> Iterate:
    gains, slow_steps = [float("inf")], FROM_NEARBY if nearby else FROM_AFAR

    def has_slowed(at: Iterate, gain: float, _: Floats) -> bool:
        gains.append(gain)
        return sum(gains[-slow_steps:]) < SLIGHT_GAIN and at.max_gradient < STEEP

    start = begin(marginal, marginal.structure.layout.start)
    # Near the optimum, BFGS keeps up with the curvature for less than it takes to work it out anew.
    kept = optimise.information(marginal, start) if nearby else None
    end = optimise.minimise(marginal, start, MOST_STEPS, silent, kept, until=has_slowed)
    if end.steps >= MOST_STEPS or end.max_gradient > STEEP:
        raise FitError("The fit did not converge.")
    return end


@limited_threads
def least_nll(model: Model, factorisation: str) -> float:
    return _nearly_best(Marginal(Structure(model, factorisation)), nearby=False).at.nll


@limited_threads
def quick_posterior(model: Model, near: Estimates, alias: Callable[[str], str]) -> Posterior:
    """Stop once the steps gain little, and work out no Hessian.

    The search's curvature can overstate what the data tell, and so can the covariance of a `near`
    fit to more data. The covariance is therefore the wider of the two in every direction.
    Parameters are the same in both fits if their labels have the same `alias`.
    """
    marginal = Marginal(Structure(model))
    layout, current = marginal.structure.layout, _nearly_best(marginal, nearby=True)
    roots, vectors = np.linalg.eigh(optimise.information(marginal, current))
    own = covariance.invert((vectors * np.abs(roots)) @ vectors.T, current.held)
    same = np.equal.outer([*map(alias, layout.labels)], [*map(alias, near.labels)])
    spread = _wider(own.matrix, same @ near.covariance.matrix @ same.T)
    estimates = Estimates(
        labels=tuple(layout.labels),
        values=current.at.free,
        random=current.at.mode.random,
        covariance=replace(own, matrix=spread),
        nll=current.at.nll,
        max_gradient=current.max_gradient,
        steps=current.steps,
        n_observations=model.n_observations,
        checks=(),
    )
    return Posterior(marginal.structure, estimates)


def _wider(first: Floats, second: Floats) -> Floats:
    """Take the larger variance along each of the axes on which both matrices are diagonal."""
    roots, vectors = np.linalg.eigh(first + second)
    kept = roots > 1e-12 * roots.max(initial=0)
    outward, inward = (vectors[:, kept] * roots[kept] ** power for power in (0.5, -0.5))
    shares, axes = np.linalg.eigh(inward.T @ first @ inward)
    return (outward @ axes * np.maximum(shares, 1 - shares)) @ (outward @ axes).T
