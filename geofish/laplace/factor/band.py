"""The factorisation for a few effects at each time step: LAPACK's, of one narrow band.

With blocks of a few dozen rows, visiting each from Python would take longer than its arithmetic.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from geofish.core.arrays import Floats
from geofish.laplace.factor import fronts
from geofish.laplace.factor.interface import NotPositiveDefiniteError
from geofish.laplace.factor.pattern import Pattern

NARROWEST, WIDEST = 16, 200
FEW_COLUMNS = 8
"""Up to this many columns are solved for one at a time, and more by blocks."""


class BandPlan:
    """In order of time, no entry lies more than `width` below the diagonal.

    The matrix is padded with an identity, to a whole number of blocks of that width.
    """

    solves_per_factorisation = 4.0
    is_large = False

    def __init__(self, pattern: Pattern) -> None:
        self.order = np.argsort(pattern.stages, kind="stable")
        rows, columns = fronts.reordered(pattern, self.order)
        self.width = width = int(np.max(rows - columns, initial=NARROWEST))
        self.n_blocks = pattern.size // width + 1
        self._places = columns * width + rows
        block, column = np.divmod(columns, width)
        self.in_panels = block, rows - block * width, column

    def factorise(self, values: Floats, rough: bool = False) -> "BandFactor":
        band = np.zeros((self.n_blocks * self.width, self.width + 1))
        band[len(self.order) :, 0] = 1
        band.ravel()[self._places] = values
        factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed or not np.isfinite(factor[0]).all():
            raise NotPositiveDefiniteError
        return BandFactor(self, factor)


class BandFactor:
    def __init__(self, plan: BandPlan, band: Floats) -> None:
        self._plan, self._band = plan, band
        self.log_determinant = 2 * np.log(band[0]).sum()

    @cached_property
    def _blocks(self) -> tuple[Floats, Floats]:
        """Give the inverse of each diagonal block of the factor, and the block below it."""
        width, count = self._plan.width, self._plan.n_blocks
        strides = self._band.itemsize * np.array([width * (width + 1), 1, width])
        panels = as_strided(self._band, (count, 2 * width, width), strides, writeable=False)
        inverses = [lapack.dtrtri(block, lower=1)[0] for block in np.tril(panels[:, :width])]
        return np.array(inverses), np.triu(panels[:, width:])

    def _padded(self, right: Floats) -> Floats:
        plan = self._plan
        work = np.zeros((plan.n_blocks * plan.width, *right.shape[1:]))
        work[: len(right)] = right
        return work.reshape(plan.n_blocks, plan.width, right[:1].size)

    def solve(self, right: Floats) -> Floats:
        work = self._padded(right[self._plan.order])
        if 0 < work.shape[2] <= FEW_COLUMNS:
            solved = lapack.dpbtrs(self._band, work.reshape(-1, work.shape[2]), lower=1)[0]
            return self._restored(solved, right.shape)
        return self._backward(self._forward(work), right.shape)

    def whiten(self, right: Floats) -> Floats:
        work = self._forward(self._padded(right[self._plan.order]))
        return work.reshape(self._band.shape[1], *right.shape[1:])

    def _forward(self, work: Floats) -> Floats:
        inverses, below = self._blocks
        for i, inverse in enumerate(inverses):
            work[i] = inverse @ (work[i] - below[i - 1] @ work[i - 1] if i else work[i])
        return work

    def draw(self, shocks: Floats) -> Floats:
        return self._backward(self._padded(shocks), shocks.shape)

    def _backward(self, work: Floats, shape: tuple[int, ...]) -> Floats:
        inverses, below = self._blocks
        work[-1] = inverses[-1].T @ work[-1]
        for i in reversed(range(len(work) - 1)):
            work[i] = inverses[i].T @ (work[i] - below[i].T @ work[i + 1])
        return self._restored(work.reshape(self._band.shape[1], work.shape[2]), shape)

    def _restored(self, rows: Floats, shape: tuple[int, ...]) -> Floats:
        return fronts.restored(rows[: shape[0]].reshape(shape), self._plan.order)

    def selected_inverse(self) -> Floats:
        """Run Takahashi's recursion from the last block to the first."""
        (inverses, below), width = self._blocks, self._plan.width
        panels, gains = np.empty((len(below), 2 * width, width)), below @ inverses
        diagonal, beneath = panels[:, :width], panels[:, width:]
        diagonal[:] = inverses.transpose(0, 2, 1) @ inverses
        for i in reversed(range(len(panels) - 1)):
            beneath[i] = -diagonal[i + 1] @ gains[i]
            diagonal[i] -= gains[i].T @ beneath[i]
        return panels[self._plan.in_panels]
