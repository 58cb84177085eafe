"""Searching from several starts, where a likelihood can have more than one optimum.

None of the searches works out a Hessian.
"""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.core.errors import FitError
from geofish.core.progress import Progress, silent
from geofish.laplace import optimise
from geofish.laplace.checks import GRADIENT_LIMIT, SAME_NLL, SINGULAR_GRADIENT
from geofish.laplace.layout import Layout
from geofish.laplace.marginal import Marginal
from geofish.laplace.mode import NoModeError
from geofish.laplace.optimise import Iterate

GIVE_UP_NLL = 10.0
"""A search with parameters held goes no further if it settles this far above the best nll."""
STEPS_BETWEEN_CHECKS = 6


@dataclass(frozen=True)
class Start:
    """Values by label, in place of the model's own start values.

    The parameters in `held` stay at their lower bounds until the others have settled. That reaches
    an optimum at which a variance is nil, whose basin is often too narrow to hit by chance.
    """

    values: Mapping[str, float]
    held: Sequence[str] = ()

    def free(self, layout: Layout) -> Floats:
        free = [self.values.get(*usual) for usual in zip(layout.labels, layout.start, strict=True)]
        return np.clip(free, layout.lower, layout.upper)


FurtherStarts = Callable[[Mapping[str, float]], Sequence[Start]]
"""Gives further starts, from the best estimates so far by label."""


def begin(
    marginal: Marginal, free: Floats, near: Floats | None = None, rough: bool = False
) -> Iterate:
    try:
        at = marginal.evaluate(free, near, rough)
        start = Iterate(at, marginal.full_gradient(at))
        if not np.isfinite(start.gradient).all():
            raise NoModeError("the gradient is not finite")
    except NoModeError as error:
        raise FitError(
            f"The model cannot be evaluated at its start values: {error}. "
            "Check the units of the data and look for extreme values, or simplify the model."
        ) from error
    return start


def settled(end: Iterate) -> bool:
    return end.max_gradient < GRADIENT_LIMIT


def singular(end: Iterate) -> bool:
    return end.max_gradient > SINGULAR_GRADIENT


def distinct(ends: Iterable[Iterate]) -> list[Iterate]:
    """Give each optimum that was reached once, the best first."""
    optima: list[Iterate] = []
    for end in sorted(filter(settled, ends), key=lambda end: end.at.nll):
        if not optima or end.at.nll > optima[-1].at.nll + SAME_NLL:
            optima.append(end)
    return optima


def _rank(end: Iterate) -> tuple[bool, float]:
    return singular(end), end.at.nll


class Searches:
    """`ends` has where each search stopped. `tried` counts also those that came to nothing."""

    def __init__(self, marginal: Marginal, most_steps: int) -> None:
        self._marginal, self._layout = marginal, marginal.structure.layout
        self._most_steps = most_steps
        self.ends: list[Iterate] = []
        self.errors: list[FitError] = []
        self.tried = 0

    @property
    def best(self) -> Iterate:
        """Give the lowest end, though one at a singularity only if there is no other."""
        if not self.ends:
            raise self.errors[0]
        return min(self.ends, key=_rank)

    @property
    def best_values(self) -> dict[str, float]:
        """Prefer an optimum: a search that never settled may be on its way to a singularity."""
        best = next(iter(distinct(self.ends)), self.best)
        return dict(zip(self._layout.labels, best.at.free.tolist(), strict=True))

    def run(self, starts: Sequence[Start], progress: Progress) -> None:
        for done, start in enumerate(starts):
            self.tried += 1
            progress(done / len(starts), f"Searching from start {self.tried}")
            try:
                self._search(start)
            except FitError as error:
                self.errors.append(error)

    def _search(self, start: Start) -> None:
        layout = self._layout
        held = np.isin(layout.labels, list(start.held))
        first = self._begin(np.where(held, layout.lower, start.free(layout)))
        if not held.any():
            self.ends.append(self._descend(first, self._most_steps))
        elif (end := self._descend_held(first, held)) is not None:
            self.ends.append(self._released(end, held))

    def _begin(self, free: Floats) -> Iterate:
        try:
            return begin(self._marginal, free)
        except FitError:
            if not self.ends:
                raise
            return begin(self._marginal, free, self.best.at.mode.random)

    def _descend(self, start: Iterate, most_steps: int) -> Iterate:
        # A poor start can be as steep as a singularity, but grows less so.
        steepest = max(SINGULAR_GRADIENT, 1e3 * start.max_gradient)
        return optimise.minimise(self._marginal, start, most_steps, silent, steepest=steepest)

    def _descend_held(self, start: Iterate, held: Flags) -> Iterate | None:
        """Give up once the pace of the search could not make up its distance from the best."""
        current = replace(start, pinned=held)
        ceiling = self.best.at.nll + GIVE_UP_NLL if self.ends else np.inf
        while current.at.nll > ceiling:
            limit = min(current.steps + STEPS_BETWEEN_CHECKS, self._most_steps)
            before, current = current.at.nll, self._descend(current, limit)
            if current.at.nll - ceiling > (0 if settled(current) else before - current.at.nll):
                return None
        return replace(self._descend(current, self._most_steps), pinned=False)

    def _released(self, end: Iterate, held: Flags) -> Iterate:
        """Lift what pulls away from its bound, where the slope of a log deviation is too slight."""
        rising = held & ~end.held
        if not rising.any():
            return end
        lifted = np.minimum(end.at.free + optimise.LARGEST_RADIUS * rising, self._layout.upper)
        with contextlib.suppress(FitError):
            start = begin(self._marginal, lifted, end.at.mode.random)
            return min(end, self._descend(start, self._most_steps), key=_rank)
        return end
