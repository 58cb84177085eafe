"""The default factorisation: dense LAPACK on one block per time step.

Ordered by time, with the effects that span all times last, the Hessian of a state-space model is
block banded with a border. Parts that do not interact get blocks of their own. Time is
worked through from both ends towards the middle, which costs no more and can use two cores.
"""

import numpy as np

from geofish.core.arrays import Floats, Integers
from geofish.laplace.factor import dense, fronts
from geofish.laplace.factor.fronts import Front
from geofish.laplace.factor.interface import NotPositiveDefiniteError
from geofish.laplace.factor.pattern import Pattern

LARGE_FROM = 2e8
"""Operations in a factorisation from which arithmetic outweighs the rest of an evaluation."""


class BlockPlan:
    def __init__(self, pattern: Pattern) -> None:
        stages = _from_both_ends(pattern.stages)
        labels = pattern.components.astype(np.int64) * (stages.max(initial=0) + 1) + stages
        self.order = np.argsort(labels, kind="stable")
        self.n_entries = len(pattern)
        rows, columns = fronts.reordered(pattern, self.order)
        _, block = np.unique(labels[self.order], return_inverse=True)
        self.fronts = _fill(block, rows, columns)
        fronts.connect(self.fronts, rows, columns)
        self.schedule = fronts.scheduled(self.fronts)
        width = np.array([front.stop - front.start for front in self.fronts], int)
        height = width + [len(front.below) for front in self.fronts]
        self.solves_per_factorisation = fronts.cost_in_solves(np.repeat(height, width))
        self.operations = float(width @ height.astype(float) ** 2)
        self.is_large = self.operations > LARGE_FROM

    def factorise(self, values: Floats, rough: bool = False) -> "BlockFactor":
        dtype = np.float32 if rough else np.float64
        blocks: dict[int, tuple[Floats, Floats]] = {}
        updates: dict[int, Floats] = {}
        logs = np.zeros(len(self.fronts))

        def visit(i: int) -> None:
            front = self.fronts[i]
            store, diagonal, below = front.panel(dtype)
            store.fill(dense.FLOOR if rough else 0)
            store[front.places] = values[front.entries]
            links = [
                (*link, update)
                for child in self.schedule.children[i]
                for update in [updates.pop(child)]
                for link in self.fronts[child].links
            ]
            for part, there, here, update in links:
                if part != fronts.SQUARE:
                    (diagonal, below)[part][there] += update[here]
            if not dense.cholesky(diagonal) or not np.isfinite(diagonal.diagonal()).all():
                raise NotPositiveDefiniteError
            logs[i] = np.log(diagonal.diagonal(), dtype=float).sum()
            # Multiplying by the inverse block is faster in BLAS than solving with it.
            dense.invert(diagonal)
            if front.parent >= 0:
                updates[i] = square = np.zeros((len(front.below),) * 2, dtype, order="F")
                dense.multiply(below, diagonal, transposed=True)
                dense.minus_outer(below, square)
                for part, there, here, update in links:
                    if part == fronts.SQUARE:
                        square[there] += update[here]
            blocks[i] = diagonal, below

        self.schedule.upward(visit)
        return BlockFactor(self, blocks, 2 * logs.sum(), dtype)


class BlockFactor:
    def __init__(
        self,
        plan: BlockPlan,
        blocks: dict[int, tuple[Floats, Floats]],
        log_determinant: float,
        dtype: type[np.floating],
    ) -> None:
        self._dtype = dtype
        self._plan = plan
        self._blocks = blocks
        self.log_determinant = log_determinant

    def solve(self, right: Floats) -> Floats:
        return self._backward(self.whiten(right))

    def whiten(self, right: Floats) -> Floats:
        plan, schedule = self._plan, self._plan.schedule
        work = np.ascontiguousarray(right[plan.order], dtype=self._dtype)
        # Both branches add to the trunk's rows, so one gathers its share apart.
        apart = np.zeros_like(work) if schedule.aside else work

        def visit(i: int) -> None:
            front, (inverse, below) = plan.fronts[i], self._blocks[i]
            own = work[front.start : front.stop]
            if schedule.aside:
                own += apart[front.start : front.stop]
            # An index for one year has nothing on the right of the years eliminated before it.
            live = slice(None) if own.ndim == 1 else _span(own)
            own[..., live] = solved = inverse @ own[..., live]
            (apart if i in schedule.aside else work)[..., live][front.below] -= below @ solved

        schedule.upward(visit)
        return work

    def draw(self, shocks: Floats) -> Floats:
        return self._backward(shocks.astype(self._dtype))

    def _backward(self, work: Floats) -> Floats:
        def visit(i: int) -> None:
            front, (inverse, below) = self._plan.fronts[i], self._blocks[i]
            own = work[front.start : front.stop]
            own[:] = inverse.T @ (own - below.T @ work[front.below])

        self._plan.schedule.downward(visit)
        return fronts.restored(work, self._plan.order)

    def selected_inverse(self) -> Floats:
        plan = self._plan
        return fronts.selected_inverse(
            plan.fronts, plan.schedule, self._blocks.__getitem__, plan.n_entries
        )


def _span(table: Floats) -> slice:
    """Give the run of columns outside which all is zero."""
    places = np.flatnonzero(table.any(axis=0))
    return slice(places[0], places[-1] + 1) if len(places) else slice(0)


def _from_both_ends(stages: Integers) -> Integers:
    """Rank the first half of the stages forwards, the rest backwards, and the border last."""
    last = stages.max(initial=0)
    middle = (last + 1) // 2
    return np.select([stages < 0, stages < middle], [last + 1, stages], last + middle - stages)


def _fill(block: Integers, rows: Integers, columns: Integers) -> list[Front]:
    """Find, by symbolic elimination, the whole blocks that lie below each one in the factor."""
    count = int(block.max(initial=-1)) + 1
    edges = np.searchsorted(block, np.arange(count + 1))
    reach: list[set[int]] = [set() for _ in range(count)]
    off_diagonal = block[rows] != block[columns]
    for key in np.unique(block[columns[off_diagonal]] * count + block[rows[off_diagonal]]):
        reach[key // count].add(int(key % count))
    result = []
    for i, later in enumerate(reach):
        ordered = sorted(later)
        if ordered:
            reach[ordered[0]].update(ordered[1:])
        spans = [np.arange(edges[j], edges[j + 1]) for j in ordered]
        result.append(Front(edges[i], edges[i + 1], np.concatenate([np.zeros(0, int), *spans])))
    return result
