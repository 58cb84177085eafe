"""The default factorisation: dense LAPACK on one block per time step.

Ordered by time, with the effects that span all times last, the Hessian of a state-space model is
block banded with a border. Parts that do not interact get blocks of their own.
"""

from collections import defaultdict

import numpy as np
from scipy.linalg import blas, lapack

from geofish.arrays import Floats, Integers
from geofish.laplace.factor import fronts
from geofish.laplace.factor.fronts import Front
from geofish.laplace.factor.interface import NotPositiveDefiniteError
from geofish.laplace.factor.pattern import Pattern

FLOPS_PER_ENTRY_SOLVED = 32  # A solve is limited by memory, a factorisation by arithmetic.


class BlockPlan:
    def __init__(self, pattern: Pattern) -> None:
        stages = np.where(pattern.stages < 0, pattern.stages.max(initial=0) + 1, pattern.stages)
        labels = pattern.components.astype(np.int64) * (stages.max(initial=0) + 1) + stages
        self.order = np.argsort(labels, kind="stable")
        self.n_entries = len(pattern)
        rows, columns = fronts.reordered(pattern, self.order)
        _, block = np.unique(labels[self.order], return_inverse=True)
        self.fronts = _fill(block, rows, columns)
        fronts.connect(self.fronts, rows, columns)
        width = np.array([front.stop - front.start for front in self.fronts], float)
        height = width + [len(front.below) for front in self.fronts]
        self.solves_per_factorisation = float(
            width @ height**2 / max(width @ height, 1) / FLOPS_PER_ENTRY_SOLVED
        )

    def factorise(self, values: Floats) -> "BlockFactor":
        blocks: list[tuple[Floats, Floats]] = []
        updates: dict[int, list[tuple[Front, Floats]]] = defaultdict(list)
        log_determinant = 0.0
        for i, front in enumerate(self.fronts):
            store, diagonal, below = front.panel()
            store[front.places] = values[front.entries]
            square = np.zeros((len(front.below),) * 2, order="F")
            for child, update in updates.pop(i, []):
                for part, there, here in child.links:
                    (diagonal, below, square)[part][there] += update[here]
            _, failed = lapack.dpotrf(diagonal, lower=1, overwrite_a=1)
            if failed or not np.isfinite(diagonal.diagonal()).all():
                raise NotPositiveDefiniteError
            log_determinant += 2 * np.log(diagonal.diagonal()).sum()
            # Multiplying by the inverse block is faster in BLAS than solving with it.
            lapack.dtrtri(diagonal, lower=1, overwrite_c=1)
            if front.parent >= 0:
                blas.dtrmm(1.0, diagonal, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                blas.dsyrk(-1.0, below, beta=1.0, c=square, lower=1, overwrite_c=1)
                updates[front.parent].append((front, square))
            blocks.append((diagonal, below))
        return BlockFactor(self, blocks, log_determinant)


class BlockFactor:
    def __init__(
        self, plan: BlockPlan, blocks: list[tuple[Floats, Floats]], log_determinant: float
    ) -> None:
        self._plan = plan
        self._blocks = blocks
        self.log_determinant = log_determinant

    def solve(self, right: Floats) -> Floats:
        work = np.ascontiguousarray(right[self._plan.order], dtype=float)
        for front, (inverse, below) in zip(self._plan.fronts, self._blocks, strict=True):
            own = work[front.start : front.stop]
            own[:] = inverse @ own
            work[front.below] -= below @ own
        return self._backward(work)

    def draw(self, shocks: Floats) -> Floats:
        return self._backward(shocks.copy())

    def _backward(self, work: Floats) -> Floats:
        for front, (inverse, below) in zip(
            self._plan.fronts[::-1], self._blocks[::-1], strict=True
        ):
            own = work[front.start : front.stop]
            own[:] = inverse.T @ (own - below.T @ work[front.below])
        solution = np.empty_like(work)
        solution[self._plan.order] = work
        return solution

    def selected_inverse(self) -> Floats:
        return fronts.selected_inverse(
            self._plan.fronts, self._blocks.__getitem__, self._plan.n_entries
        )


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
