"""Newton's method on the exact Hessian of the cohort model, with the engine's damped steps.

The engine's own search needs fixed axes, which `components.Series` does not have.
"""

from dataclasses import dataclass

import numpy as np

from geofish.core.arrays import Floats
from geofish.laplace.optimise import (
    FLAT,
    GRADIENT_AIM,
    LARGEST_RADIUS,
    SMALLEST_RADIUS,
    damped_step,
    positive,
)
from geofish.population.cohorts.likelihood import Likelihood

FIRST_RADIUS, ROUNDING = 0.5, 1e-7


@dataclass(frozen=True)
class End:
    at: Likelihood
    steps: int

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.at.derivatives[0]).max())


def descend(at: Likelihood, most_steps: int) -> End:
    """Go on until the gradient is small at a point that is no saddle, or no step helps."""
    radius = FIRST_RADIUS
    for steps in range(most_steps):
        gradient, hessian = at.derivatives
        curvatures, axes = np.linalg.eigh(hessian)
        is_level = np.abs(gradient).max() < GRADIENT_AIM
        if is_level and curvatures[0] > -FLAT:
            return End(at, steps)
        convex = positive(hessian)
        while True:
            # A standard deviation of 0 has no slope, even where a larger one fits better.
            step = radius * axes[:, 0] if is_level else damped_step(convex, gradient, radius)
            expected, length = -step @ (gradient + hessian @ step / 2), np.abs(step).max()
            trial = _tried(at, step)
            gain = (at.nll - trial.nll + ROUNDING) if trial else -np.inf
            if gain > 0.7 * expected:
                radius = min(max(radius, 2 * length), LARGEST_RADIUS)
            elif not gain > 0.25 * expected:
                radius = length / 2
            if trial and gain > 0.1 * expected:
                break
            if radius < SMALLEST_RADIUS:
                return End(at, steps)
        at = trial
    return End(at, most_steps)


def _tried(at: Likelihood, step: Floats) -> Likelihood | None:
    try:
        return at.moved(step)
    except np.linalg.LinAlgError:
        return None
