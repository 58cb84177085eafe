"""CHOLMOD, through scikit-sparse. It also exploits the sparsity within a time step."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from sksparse import cholmod

from geofish.arrays import Floats
from geofish.laplace.factor import dense, fronts
from geofish.laplace.factor.fronts import Front
from geofish.laplace.factor.interface import NotPositiveDefiniteError
from geofish.laplace.factor.pattern import Pattern


class CholmodPlan:
    solves_per_factorisation = 16.0

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self._template = sparse.csc_matrix(pattern.lower(np.arange(1.0, len(pattern) + 1)))
        self._by_column = self._template.data.astype(int) - 1
        # The simplicial mode would accept an indefinite matrix without complaint.
        self._symbolic = cholmod.analyze(self._template, mode="supernodal")
        self._fronts: list[Front] = []
        self.schedule = fronts.scheduled([])

    def factorise(self, values: Floats) -> "CholmodFactor":
        self._template.data = values[self._by_column]
        try:
            factor = CholmodFactor(self, self._symbolic.cholesky(self._template))
        except cholmod.CholmodNotPositiveDefiniteError as error:
            raise NotPositiveDefiniteError from error
        if not np.isfinite(factor.log_determinant):
            raise NotPositiveDefiniteError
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
            fronts.connect(self._fronts, *fronts.reordered(self.pattern, self._symbolic.P()))
            self.schedule = fronts.scheduled(self._fronts)
        return self._fronts


class CholmodFactor:
    def __init__(self, plan: CholmodPlan, factor: Any) -> None:
        self._plan = plan
        self._factor = factor
        self.log_determinant = float(factor.logdet())

    def solve(self, right: Floats) -> Floats:
        return self._factor.solve_A(right) if right.size else right.copy()

    def draw(self, shocks: Floats) -> Floats:
        return self._factor.apply_Pt(self._factor.solve_Lt(shocks, use_LDLt_decomposition=False))

    def selected_inverse(self) -> Floats:
        # L() would turn the factor itself into the form that is slower to solve with.
        lower = self._factor.copy().L()
        tree = self._plan.fronts_of(lower)

        def blocks(i: int) -> tuple[Floats, Floats]:
            front = tree[i]
            width = front.stop - front.start
            transposed = np.zeros((width, width + len(front.below)))
            filled = np.arange(transposed.shape[1]) >= np.arange(width)[:, None]
            transposed[filled] = lower.data[lower.indptr[front.start] : lower.indptr[front.stop]]
            dense.invert(transposed.T[:width])
            return transposed.T[:width], transposed.T[width:]

        return fronts.selected_inverse(tree, self._plan.schedule, blocks, len(self._plan.pattern))
