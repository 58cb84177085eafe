"""CHOLMOD, through scikit-sparse. It also exploits the sparsity within a time step."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from sksparse import cholmod

from geofish.core.arrays import Floats, Integers
from geofish.laplace.factor import dense, fronts
from geofish.laplace.factor.fronts import Front
from geofish.laplace.factor.interface import NotPositiveDefiniteError
from geofish.laplace.factor.pattern import Pattern

FEWEST_SOLVES = 16.0
"""What a factorisation costs in solves when its supernodes are too small for BLAS to matter."""
LARGE_FROM = 10_000
"""Random effects from which arithmetic is most of a selected inverse."""


class CholmodPlan:
    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.order = _sparse_order(pattern)
        self._template = _numbered(pattern, self.order)
        self._by_column = self._template.data.astype(int) - 1
        # The simplicial mode would accept an indefinite matrix without complaint.
        self._symbolic = cholmod.analyze(self._template, "supernodal", "natural")
        self.solves_per_factorisation = 0.0
        self.is_large = pattern.size >= LARGE_FROM
        self._fronts: list[Front] = []
        self.schedule = fronts.scheduled([])

    def factorise(self, values: Floats, rough: bool = False) -> "CholmodFactor":
        self._template.data = values[self._by_column]
        try:
            numeric = self._symbolic.cholesky(self._template)
        except cholmod.CholmodNotPositiveDefiniteError as error:
            raise NotPositiveDefiniteError from error
        factor = CholmodFactor(self, numeric, rough)
        if not np.isfinite(factor.log_determinant):
            raise NotPositiveDefiniteError
        if not self.solves_per_factorisation:
            # Only a finished factor shows its fill.
            heights = np.diff(numeric.copy().L().indptr)
            self.solves_per_factorisation = max(fronts.cost_in_solves(heights), FEWEST_SOLVES)
        return factor

    def fronts_of(self, lower: sparse.csc_matrix) -> list[Front]:
        """Recover the supernodes, which scikit-sparse does not expose, from a factor's columns."""
        if not self._fronts:
            pointers, indices = lower.indptr, lower.indices
            counts = np.diff(pointers)
            continues = (counts[:-1] == counts[1:] + 1) & (
                indices[pointers[:-2] + 1] == np.arange(1, len(counts))
            )
            edges = [0, *(np.flatnonzero(~continues) + 1), len(counts)]
            self._fronts = [
                Front(start, stop, indices[pointers[stop - 1] + 1 : pointers[stop]].copy())
                for start, stop in pairwise(edges)
            ]
            order = self.order[self._symbolic.P()]
            fronts.connect(self._fronts, *fronts.reordered(self.pattern, order))
            self.schedule = fronts.scheduled(self._fronts)
        return self._fronts


class CholmodFactor:
    """CHOLMOD works in double precision, so only the selected inverse can be `rough`."""

    def __init__(self, plan: CholmodPlan, factor: cholmod.Factor, rough: bool) -> None:
        self._rough = rough
        self._plan = plan
        self._factor = factor
        self.log_determinant = float(factor.logdet())

    def solve(self, right: Floats) -> Floats:
        if not right.size:
            return right.copy()
        return fronts.restored(self._factor.solve_A(right[self._plan.order]), self._plan.order)

    def whiten(self, right: Floats) -> Floats:
        if not right.size:
            return right.copy()
        permuted = self._factor.apply_P(right[self._plan.order])
        return self._factor.solve_L(permuted, use_LDLt_decomposition=False)

    def draw(self, shocks: Floats) -> Floats:
        drawn = self._factor.solve_Lt(shocks, use_LDLt_decomposition=False)
        return fronts.restored(self._factor.apply_Pt(drawn), self._plan.order)

    def selected_inverse(self) -> Floats:
        # L() would turn the factor itself into the form that is slower to solve with.
        lower = self._factor.copy().L()
        tree = self._plan.fronts_of(lower)

        def blocks(i: int) -> tuple[Floats, Floats]:
            front = tree[i]
            width = front.stop - front.start
            transposed = np.zeros((width, width + len(front.below)), "f" if self._rough else "d")
            filled = np.arange(transposed.shape[1]) >= np.arange(width)[:, None]
            transposed[filled] = lower.data[lower.indptr[front.start] : lower.indptr[front.stop]]
            if self._rough:
                transposed += dense.FLOOR
            dense.invert(transposed.T[:width])
            return transposed.T[:width], transposed.T[width:]

        return fronts.selected_inverse(tree, self._plan.schedule, blocks, len(self._plan.pattern))


def _numbered(pattern: Pattern, order: Integers) -> sparse.csc_matrix:
    """Give the reordered lower triangle, holding each entry's place in the pattern plus one."""
    numbers = np.arange(1.0, len(pattern) + 1)
    return sparse.csc_matrix((numbers, fronts.reordered(pattern, order)), (pattern.size,) * 2)


def _sparse_order(pattern: Pattern) -> Integers:
    """Let CHOLMOD order the effects, but put the border of a long chain of stages last.

    There the best cuts run between stages, and the border's links to every stage hide them.
    """
    stages = pattern.stages
    first, second = stages[pattern.rows], stages[pattern.columns]
    chained = ((first != second) & (first >= 0) & (second >= 0)).any()
    last = (stages < 0) & chained & (2 * len(np.unique(stages)) ** 2 > np.sum(stages < 0))
    order = np.argsort(last, kind="stable")
    inner = np.sum(~last)
    order[:inner] = order[cholmod.analyze(_numbered(pattern, order)[:inner, :inner]).P()]
    return order
