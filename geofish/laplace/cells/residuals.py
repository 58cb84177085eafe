"""Tables of normal errors, and the ways in which they can be correlated.

The density ``½ rᵀQr - ½ log det Q`` is written with a triangular root of the sparse precision Q:
each error is replaced by the part that the errors before it could not foresee.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofish.core.arrays import Flags, Floats
from geofish.laplace.cells import curves
from geofish.laplace.cells.table import Cells, Operand, constant

NEGLIGIBLE = 1e-15
"""A fixed correlation below this is dropped, so that it does not link random effects."""


@dataclass(frozen=True)
class Residuals:
    """Errors made independent with variance 1, and the log of what each was divided by.

    Only the cells that are `seen` count. The others are 0.
    """

    standardised: Cells
    log_sd: Cells
    seen: Flags

    @property
    def nll(self) -> Cells:
        """Give the negative log density of each cell that is seen, given those before it."""
        return (self.standardised**2 / 2 + self.log_sd + curves.LOG_ROOT_2PI)[self.seen]

    def autoregressive(self, correlation: Operand | float, axis: int) -> "Residuals":
        """Make the errors a stationary AR(1) along an axis, passing over cells that are not seen.

        `correlation` is that of each cell with the one before it, and broadcasts to the table. It
        must be positive where it spans a gap. Use this on two axes for a separable AR(1), provided
        that only whole rows or columns are missing.
        """
        values, steps, seen = (
            np.moveaxis(np.broadcast_to(table, self.seen.shape), axis, -1)
            for table in (self.standardised, constant(correlation), self.seen)
        )
        place = np.arange(seen.shape[-1])
        latest = np.maximum.accumulate(np.where(seen, place, -1), axis=-1)
        previous = np.where(place > 0, np.roll(latest, 1, axis=-1), -1)
        given = constant(steps)
        linked = seen & (previous >= 0) & (given.varies | ~(np.abs(given.offset) < NEGLIGIBLE))
        gap = linked & (previous < place - 1)
        if gap.any():
            rows = np.nonzero(gap)[:-1]
            spanned = (place > previous[gap][:, None]) & (place <= np.nonzero(gap)[-1][:, None])
            across = np.exp(np.where(spanned, np.log(steps[rows]), 0.0).sum(axis=-1))
            steps = np.where(gap, across[np.cumsum(gap).reshape(gap.shape) - 1], steps)
        carried = np.where(linked, steps, 0.0)
        before = values[(*np.indices(seen.shape)[:-1], previous)]
        log_sd = np.log1p(-(carried**2)) / 2
        fresh = (values - carried * before) * np.exp(-log_sd)
        return Residuals(
            np.moveaxis(fresh, -1, axis), self.log_sd + np.moveaxis(log_sd, -1, axis), self.seen
        )

    def correlated(self, correlations: Operand) -> "Residuals":
        """Give the errors in each row of a table any matrix of correlations between its columns.

        The rows and columns of cells that are not seen are struck out of the matrix.
        """
        kinds, kind = np.unique(self.seen, axis=0, return_inverse=True)
        size = kinds.shape[1]
        left = np.where(kinds[:, :, None] & kinds[:, None], constant(correlations), np.eye(size))
        root = constant(np.broadcast_to(np.eye(size), left.shape))
        # Gaussian elimination, once for each pattern of missing cells.
        for column in range(size - 1):
            later = np.arange(size) > column
            shares = np.where(later, left[:, :, column] / left[:, column, column, None], 0.0)
            left = left - shares[:, :, None] * left[:, None, column]
            root = root - shares[:, :, None] * root[:, None, column]
        log_sd = np.log(np.diagonal(left, axis1=1, axis2=2)) / 2
        root = root * np.exp(-log_sd)[:, :, None]
        fresh = (root[kind] * self.standardised[:, None]).sum(axis=2)
        return Residuals(fresh, self.log_sd + log_sd[kind], self.seen)


def normal(errors: Operand, sd: Operand | float, seen: ArrayLike = True) -> Residuals:
    """Describe independent normal errors of mean 0. Where they are not `seen` they may be NaN."""
    errors, log_sd = constant(errors), np.log(constant(sd))
    seen = np.broadcast_to(np.asarray(seen, bool), errors.shape)
    errors, scale = (np.where(seen, table, 0.0) for table in (errors, np.exp(-log_sd)))
    return Residuals(constant(errors * scale), constant(np.where(seen, log_sd, 0.0)), seen)


def normal_between(mean: Operand, sd: Floats | float, lower: Floats, upper: Floats) -> Cells:
    """Give the negative log chance that each normal value lies between its bounds.

    Only `mean` may be cells.
    """
    distance = constant((lower + upper) / 2 - mean) / sd
    return -distance.through(curves.log_chance_within, (upper - lower) / 2 / sd)
