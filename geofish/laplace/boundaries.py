"""A search that does not crawl towards a variance of 0, nor stall at a singularity.

The log of a deviation that vanishes has infinitely far to go, often along a curved ridge. But the
nll is nearly a parabola in the variance itself, which shows early that 0 would do as well.
"""

from dataclasses import dataclass, replace

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.errors import FitError
from geofish.core.progress import Progress
from geofish.laplace import optimise
from geofish.laplace.checks import SAME_NLL, SINGULAR_GRADIENT
from geofish.laplace.marginal import Marginal
from geofish.laplace.optimise import FLAT, Iterate
from geofish.laplace.starts import begin

SETTLING = 0.3
"""The gain in nll below which a search is near enough to its end to judge the variances."""
WORTH_A_LOOK = 0.3
"""The cost of a variance of 0, by the search's own curvature, below which it is worked out anew."""
WORST_DROP = 0.3
"""How far the nll may rise as a variance goes to 0, before the search makes up for it."""
RETRY_AFTER = 0.5
"""How far the log of a deviation must fall before 0 is tried for it again."""
STEEP, STEEPENING = 1e3, 100
"""A gradient over the first, and that many times the least so far, is near a singularity."""
LEAP = 0.05


@dataclass(frozen=True)
class _Profile:
    """The nll as one variance is multiplied by 1 + t, with the other parameters at their best.

    It changes by ``slope t + curvature t² / 2``, and they by ``t follow``.
    """

    slope: float
    curvature: float
    follow: Floats

    @classmethod
    def of(cls, at: Iterate, information: Floats, place: int) -> "_Profile":
        others = ~at.held
        others[place] = False
        block = information[np.ix_(others, others)] + FLAT * np.eye(others.sum())
        # To the first order, the log of the deviation moves by t / 2.
        link, shift, follow = information[others, place] / 2, *np.zeros((2, len(others)))
        shift[others], follow[others] = -np.linalg.solve(block, np.c_[at.gradient[others], link]).T
        slope = at.gradient[place] / 2 + link @ shift[others]
        return cls(slope, information[place, place] / 4 + link @ follow[others], follow)

    def cost_of_zero(self, most: float = 1.0) -> float:
        """Give how far the nll at 0 lies above its least, for any t up to `most`."""
        curvature = max(self.curvature, 1e-30)
        best = np.clip(-self.slope / curvature, -1, most)
        return float(curvature * (1 - best**2) / 2 - self.slope * (1 + best))


class _Search:
    def __init__(self, marginal: Marginal, steep: float) -> None:
        self.marginal, self.layout = marginal, marginal.structure.layout
        self.droppable_below = np.where(self.layout.may_vanish, np.inf, -np.inf)
        self.going: tuple[int, _Profile] | None = None
        self.steep, self.least_gradient = steep, np.inf

    def is_singular(self, at: Iterate) -> bool:
        return at.max_gradient > max(self.steep, STEEPENING * self.least_gradient)

    def _interrupts(self, at: Iterate, gain: float, curvature: Floats) -> bool:
        """Tell whether the search has met a singularity, or a variance that is `going`."""
        self.least_gradient = min(self.least_gradient, at.max_gradient)
        if self.is_singular(at):
            return True
        droppable = (at.at.free < self.droppable_below) & ~at.held
        places = np.flatnonzero(droppable).tolist() if gain < SETTLING else []
        places = [i for i in places if _Profile.of(at, curvature, i).cost_of_zero() < WORTH_A_LOOK]
        if not places:
            return False
        information = optimise.information(self.marginal, at)
        profiles = {place: _Profile.of(at, information, place) for place in places}
        place = min(places, key=lambda place: profiles[place].cost_of_zero())
        if profiles[place].cost_of_zero() < SAME_NLL / 2:
            self.going = place, profiles[place]
        return self.going is not None

    def descend(
        self, start: Iterate, most_steps: int, progress: Progress, shortest: float
    ) -> Iterate:
        """Hold a variance that is going at its bound, and go back if that was a mistake."""
        self.going, self.least_gradient = None, start.max_gradient
        before = optimise.minimise(
            self.marginal, start, most_steps, progress, shortest=shortest, until=self._interrupts
        )
        if self.going is None:
            return before
        place, profile = self.going
        self.droppable_below[place] = before.at.free[place] - RETRY_AFTER
        without = self._without(before, place, profile)
        if without is not None and without.at.nll < before.at.nll + WORST_DROP:
            dropped = np.arange(len(before.gradient)) == place
            without = replace(without, pinned=before.pinned | dropped)
            end = self.descend(without, most_steps, progress, shortest)
            if self._is_as_good(end, before, place):
                return end
            before = replace(before, steps=min(end.steps, most_steps))
        return self.descend(before, most_steps, progress, shortest)

    def _without(self, before: Iterate, place: int, profile: _Profile) -> Iterate | None:
        """Take a variance to its bound. The other parameters follow it."""
        alone = np.where(np.arange(len(before.gradient)) == place, -np.inf, before.at.free)
        # A field that takes over gains in variance, which is less on the log scale.
        taken = max(-2 * profile.follow[self.layout.may_vanish].min(), 1e-9)
        follow = np.clip(profile.follow * np.log1p(taken) / taken, -2, 2)
        return self.moved(before, alone - follow)

    def _is_as_good(self, end: Iterate, before: Iterate, place: int) -> bool:
        if end.at.nll > before.at.nll + SAME_NLL / 2:
            return False
        profile = _Profile.of(end, optimise.information(self.marginal, end), place)
        twice_as_it_was = 2 * np.exp(2 * (before.at.free[place] - end.at.free[place]))
        return profile.cost_of_zero(twice_as_it_was) < SAME_NLL / 2

    def moved(self, current: Iterate, free: Floats) -> Iterate | None:
        free = np.clip(free, self.layout.lower, self.layout.upper)
        rough = self.marginal.structure.may_be_rough
        try:
            there = begin(self.marginal, free, current.at.mode.random, rough)
        except FitError:
            return None
        return replace(there, steps=current.steps + 1, pinned=current.pinned)


def descend(
    marginal: Marginal, start: Iterate, most_steps: int, progress: Progress, shortest: float
) -> Iterate:
    """Search as `optimise.minimise` does, dropping the deviations that `may_vanish`.

    A singularity is where one mode of the random effects ends. The search leaps over the first that
    it nears, since there may be an optimum beyond, and stops at a second.
    """
    search = _Search(marginal, STEEP)
    end = search.descend(start, most_steps, progress, shortest)
    if not search.is_singular(end) or end.steps >= most_steps:
        return end
    downhill = -np.where(end.held, 0, end.gradient) / end.max_gradient
    search = _Search(marginal, SINGULAR_GRADIENT)
    beyond = search.moved(end, end.at.free + LEAP * downhill) or end
    return search.descend(beyond, most_steps, progress, shortest)
