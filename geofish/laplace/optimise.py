"""The outer problem: a bounded trust-region search on the marginal nll.

The curvature is computed, not learned: BFGS updates only correct `Marginal.curvature`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.core.progress import Progress
from geofish.laplace import loadings
from geofish.laplace.marginal import Evaluation, Marginal
from geofish.laplace.mode import NoModeError

GRADIENT_AIM = 2e-4
FLAT = 1e-3
"""Curvature below which the data say nothing: a standard error above 30 on the working scale."""
FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.0, 3.0, 1e-9
REFRESH_DISTANCE = 0.3
"""How far any parameter may move before the curvature is computed again."""
ROUGH_GAIN, ROUGH_ERROR = 1e-4, 0.1
"""The least gain in nll that a rough evaluation can guide, and how far off its nll may be."""
ROUGH_DAMPING = 0.02
"""Curvature that keeps a rough search from following its noise along a flat ridge."""
ROUGH_RADIUS = 0.02
"""A rough search whose steps must be shorter than this is being misled by rounding."""


@dataclass(frozen=True)
class Iterate:
    at: Evaluation
    full_gradient: Floats
    steps: int = 0
    pinned: Flags | bool = False
    """Which parameters the search may not move."""

    def moved(self, marginal: Marginal, at: Evaluation, steps: int = 0) -> "Iterate":
        return Iterate(at, marginal.full_gradient(at), self.steps + steps, self.pinned)

    @cached_property
    def gradient(self) -> Floats:
        return self.at.joint.structure.layout.spread.T @ self.full_gradient

    @property
    def held(self) -> Flags:
        """Which parameters are pinned, or pressed against a bound."""
        layout, free = self.at.joint.structure.layout, self.at.free
        low, high = free <= layout.lower, free >= layout.upper
        return self.pinned | (low & (self.gradient > 0)) | (high & (self.gradient < 0))

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient[~self.held]).max(initial=0))


def information(marginal: Marginal, current: Iterate) -> Floats:
    """Approximate the Hessian, for the cost of a few solves."""
    layout, roots = marginal.structure.layout, marginal.structure.model.roots
    return marginal.curvature(current.at) + loadings.bending(layout, roots, current.full_gradient)


def minimise(
    marginal: Marginal,
    start: Iterate,
    most_steps: int,
    progress: Progress,
    hessian: Floats | None = None,
    steepest: float = np.inf,
    shortest: float = 0.0,
    until: Callable[[Iterate, float, Floats], bool] | None = None,
) -> Iterate:
    """Descend until the gradient is small or over `steepest`, no step helps, or `most_steps`.

    It also stops before a Newton step under `shortest`, or one along a ridge that gains as little,
    and when `until` is true of the iterate, its gain and the curvature. From a rough start,
    evaluations stay rough until the steps gain little or are misled.
    """
    current, radius = start, FIRST_RADIUS
    curvature = positive(information(marginal, start) if hessian is None else hessian)
    anchor = start.at.free
    pairs: list[tuple[Floats, Floats]] = []
    share = 0.0
    while GRADIENT_AIM < current.max_gradient <= steepest and current.steps < most_steps:
        damping = ROUGH_DAMPING * np.eye(len(anchor)) if current.at.rough else 0
        felt = _is_felt(current, curvature)
        step = _bounded_step(curvature + damping, current, felt & ~current.held, radius)
        expected = -(current.gradient @ step + step @ curvature @ step / 2)
        length = np.abs(step).max()
        is_short = length < min(shortest, radius / 2) or expected < shortest**2 / 2
        if shortest and is_short and not current.at.rough:
            break
        trial = _try(marginal, current, step, current.at.rough and bool(expected > ROUGH_GAIN))
        if current.at.rough and (radius < ROUGH_RADIUS or (trial is None and expected < 1)):
            radius = max(radius, ROUGH_RADIUS)
            current, pairs = _exact(marginal, current), []
            curvature, anchor = positive(information(marginal, current)), current.at.free
            continue
        if trial is None:
            radius = length / 4
            if radius < SMALLEST_RADIUS:
                break
            continue
        gain = current.at.nll - trial.at.nll
        if current.at.rough and abs(gain) < ROUGH_ERROR:
            # Rough gradients are much surer than a rough nll.
            gain = -step @ (current.gradient + trial.gradient) / 2
        if expected > min(_rounding(current), ROUGH_GAIN) and gain < expected / 4:
            radius = length / 2
        elif gain > expected / 2:
            radius = min(max(radius, 2 * length), LARGEST_RADIUS)
        # The rounding of a rough gradient would swamp its change over so short a step.
        alike = trial.at.rough == current.at.rough
        if alike:
            pairs += [(step, trial.gradient - current.gradient)]
        current = trial
        if hessian is None and gain > 0.1 and _is_far((trial.at.free - anchor)[felt]):
            curvature, anchor = positive(information(marginal, trial)), trial.at.free
            pairs = [pair for pair in pairs[-5:] if not _is_far(pair[0][felt])]
            for pair in pairs:
                curvature = _bfgs(curvature, *pair)
        elif alike:
            curvature = _bfgs(curvature, *pairs[-1])
        share = max(share, _share_done(start, current))
        progress(
            share,
            f"Step {current.steps}: nll {current.at.nll:.3f}, "
            f"largest gradient {current.max_gradient:.2g}",
        )
        if until is not None and until(current, gain, curvature):
            break
    return _exact(marginal, current) if current.at.rough else current


def _is_felt(current: Iterate, curvature: Floats) -> Flags:
    """Tell which parameters have any effect. The log of what has vanished has none.

    If it were free, it would take up the whole trust region, and leave the others short steps.
    """
    return (np.abs(current.gradient) > GRADIENT_AIM / 2) | (curvature.diagonal() > 10 * FLAT)


def _is_far(move: Floats) -> bool:
    return bool(np.abs(move).max(initial=0) > REFRESH_DISTANCE)


def _exact(marginal: Marginal, current: Iterate) -> Iterate:
    return current.moved(marginal, marginal.evaluate(current.at.free, current.at.mode.random))


def off_saddle(marginal: Marginal, current: Iterate, hessian: Floats) -> Iterate | None:
    """Step downhill from where the gradient is nil but the curvature negative, if that helps.

    A deviation that enters squared has such a point at 0.
    """
    free = ~current.held
    if not (free.any() and np.isfinite(hessian).all()):
        return None
    roots, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
    if roots[0] >= -FLAT:
        return None
    layout, direction = marginal.structure.layout, np.eye(len(free))[:, free] @ vectors[:, 0]
    direction *= -1 if direction @ current.gradient > 0 else 1
    for length in FIRST_RADIUS / 4.0 ** np.arange(6):
        target = np.clip(current.at.free + length * direction, layout.lower, layout.upper)
        trial = _try(marginal, current, target - current.at.free)
        if trial is not None and trial.at.nll < current.at.nll - _rounding(current):
            return trial
    return None


def _rounding(current: Iterate) -> float:
    return ROUGH_ERROR if current.at.rough else 1e-7 + 1e-11 * abs(current.at.nll)


def _try(marginal: Marginal, current: Iterate, step: Floats, rough: bool = False) -> Iterate | None:
    """Take the step, unless it makes things worse."""
    layout = marginal.structure.layout
    free = current.at.free + step
    for bound in (layout.lower, layout.upper):
        free = np.where(np.abs(free - bound) < 1e-12, bound, free)
    try:
        at = marginal.evaluate(free, current.at, rough)
    except NoModeError:
        return None
    if not at.nll <= current.at.nll + _rounding(current):
        return None
    trial = current.moved(marginal, at, steps=1)
    return trial if np.isfinite(trial.gradient).all() else None


def _bounded_step(curvature: Floats, current: Iterate, moving: Flags, radius: float) -> Floats:
    """Stop each parameter that would cross a bound there, and solve again for the others."""
    layout = current.at.joint.structure.layout
    low, high = layout.lower - current.at.free, layout.upper - current.at.free
    step = np.zeros(len(low))
    while moving.any():
        pull = current.gradient[moving] + curvature[np.ix_(moving, ~moving)] @ step[~moving]
        step[moving] = damped_step(curvature[np.ix_(moving, moving)], pull, radius)
        crossing = moving & ((step < low) | (step > high))
        if not crossing.any():
            break
        step = np.clip(step, low, high)
        moving = moving & ~crossing
    return step


def damped_step(curvature: Floats, gradient: Floats, radius: float) -> Floats:
    """Damp the Newton step just enough that no parameter moves further than `radius`."""
    roots, vectors = np.linalg.eigh(curvature)
    roots = np.maximum(roots, 1e-10)
    projected, damping = vectors.T @ gradient, 0.0
    while True:
        step = -vectors @ (projected / (roots + damping))
        if not np.abs(step).max() > radius:
            return step
        damping = max(1.3 * damping, roots[0] / 4)


def positive(matrix: Floats) -> Floats:
    roots, vectors = np.linalg.eigh(np.nan_to_num(matrix, posinf=0, neginf=0))
    return (vectors * np.maximum(np.abs(roots), 1e-6)) @ vectors.T


def _bfgs(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """Update by BFGS, with Powell's damping to stay positive definite."""
    image = curvature @ step
    expected, seen = step @ image, step @ change
    if not expected > 0:
        return curvature
    if seen < 0.2 * expected:
        blend = 0.8 * expected / (expected - seen)
        change = blend * change + (1 - blend) * image
    return (
        curvature + np.outer(change, change) / (step @ change) - np.outer(image, image) / expected
    )


def _share_done(start: Iterate, current: Iterate) -> float:
    remaining = np.log(max(current.max_gradient, GRADIENT_AIM) / GRADIENT_AIM)
    return float(1 - remaining / np.log(start.max_gradient / GRADIENT_AIM))
