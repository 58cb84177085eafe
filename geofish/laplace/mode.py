"""The inner problem: the random effects that minimise J at given parameters."""

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats
from geofish.laplace.factor import NotPositiveDefiniteError
from geofish.laplace.joint import AnyFactor, Joint, Point

MOST_STEPS = 300
MOST_WARM_STEPS = 40
"""From a nearby mode, more steps than this mean that it has vanished. A shorter move is tried."""
# Newton's method squares the error, so the mode is far closer than the last step was long.
LAST_STEP, LAST_ROUGH_STEP = 1e-5, 0.02
RESIDUAL_SHARE = 1e-4
LONGEST_STEP = 10.0
RIDGES = (0.0, 1e-13, 1e-10, 1e-6, 1e-2)
NEARBY, LAST_NEARBY_STEP = 1e-3, 1e-6
"""A factor from this near gives a step this short as well as a new one would."""


class NoModeError(ArithmeticError):
    """J has no minimum that could be found at these parameters."""


class ModeFinder:
    """Newton's method, with the last factor as a preconditioner for as long as it serves.

    Only one factor is held at a time, because it is the largest thing in memory.
    """

    def __init__(self) -> None:
        self.factor: AnyFactor | None = None
        self.rough = False
        """Whether factors may be rough, and the mode no closer than they can use."""
        self._where: Floats | None = None

    def factorise(self, joint: Joint, point: Point, ridge: float = 0.0) -> AnyFactor:
        """Factorise H at a point or, given a `ridge`, the convex matrix that stands in for it."""
        self.factor = None
        self._where = None if ridge else np.append(joint.free, point.random)
        self.factor = joint.factorise(point, self.rough, ridge)
        return self.factor

    def find(self, joint: Joint, starts: list[Floats], most_steps: int = MOST_STEPS) -> Point:
        """Search from the best of `starts`, and leave `factor` as that of H at the mode.

        With no steps allowed, that start is taken for the mode.
        """
        points = [point for point in map(joint.started, starts) if point.finite]
        if not points:
            raise NoModeError("the likelihood is not finite at the start")
        point = min(points, key=lambda point: point.value)
        if most_steps:
            point = self._descend(joint, point, most_steps)
        if self._attempt(joint, point) is None:
            raise NoModeError("the random effects are not determined")
        return point

    def _descend(self, joint: Joint, point: Point, most_steps: int) -> Point:
        last_step = LAST_ROUGH_STEP if self.rough else LAST_STEP
        for taken in range(most_steps):
            step = self._newton_step(joint, point)
            point, share = _line_search(joint, point, step)
            if share < 1:
                self.factor = None  # Far from quadratic, so the next Hessian will be quite unlike.
            # With ties, the first step only finds their tension, which the Hessian then needs.
            if np.abs(step).max(initial=0) < last_step and (taken or not joint.structure.ties):
                return point
        raise NoModeError(f"the random effects still move after {most_steps} steps")

    def _attempt(self, joint: Joint, point: Point, ridge: float = 0.0) -> AnyFactor | None:
        try:
            return self.factorise(joint, point, ridge)
        except NotPositiveDefiniteError:
            return None

    def _newton_step(self, joint: Joint, point: Point) -> Floats:
        budget = int(min(joint.structure.plan.solves_per_factorisation / 2, 30))
        if self.factor is not None and not joint.structure.ties:
            if budget >= 3:
                half = joint.structure.pattern.half(joint.hessian(point))
                step = _conjugate_gradients(half, -point.gradient, self.factor, budget)
                if step is not None:
                    return step
            elif self._is_nearby(joint, point):
                step = self.factor.solve(-point.gradient)
                if np.abs(step).max(initial=0) < LAST_NEARBY_STEP:
                    return step
        for ridge in RIDGES:
            factor = self._attempt(joint, point, ridge)
            if factor is not None:
                return factor.solve(-point.gradient)
        raise NoModeError("the Hessian of the random effects cannot be factorised")

    def _is_nearby(self, joint: Joint, point: Point) -> bool:
        here = np.append(joint.free, point.random)
        return self._where is not None and np.abs(here - self._where).max(initial=0) < NEARBY


def _conjugate_gradients(
    half: sparse.csr_array, right: Floats, factor: AnyFactor, budget: int
) -> Floats | None:
    """Solve with H, or give up on negative curvature or when the budget will not be enough."""
    solution, residual = np.zeros(len(right)), right
    direction = factor.solve(residual)
    size = first = residual @ direction
    if np.abs(direction).max() < LAST_STEP**2:
        return direction
    for used in range(1, budget + 1):
        image = half @ direction + half.T @ direction
        curvature = direction @ image
        if not curvature > 0:
            return None
        solution = solution + size / curvature * direction
        residual = residual - size / curvature * image
        preconditioned = factor.solve(residual)
        size, previous = residual @ preconditioned, size
        # Far from the mode a rough step is as good as an exact one.
        wanted = np.clip(np.abs(solution).max() / 10, RESIDUAL_SHARE, 0.1)
        if size <= wanted**2 * first:
            return solution + preconditioned
        if used >= 2 and (size / first) ** (budget / used) > wanted**2:
            return None
        direction = preconditioned + size / previous * direction
    return None


def _line_search(joint: Joint, point: Point, step: Floats) -> tuple[Point, float]:
    """Give the next point, and the share of the step that leads there."""
    slope = point.gradient @ step
    rounding = 1e-11 * (1 + abs(point.value))
    longest = LONGEST_STEP * (1 + np.abs(point.random).max(initial=0))
    share = longest / np.abs(step).max(initial=longest)
    best: tuple[Point, float] | None = None
    for _ in range(40):
        trial = joint.moved(point, share * step)
        gain = point.value - trial.value + rounding if trial.finite else -np.inf
        if best is not None and not (trial.finite and trial.value < best[0].value):
            return best
        # A long step that gains little has overshot, often onto an exponential wall.
        if gain >= -0.25 * share * slope:
            return trial, share
        if gain >= -1e-4 * share * slope:
            best = trial, share
        share /= 2
    raise NoModeError("no step in the random effects improves the likelihood")
