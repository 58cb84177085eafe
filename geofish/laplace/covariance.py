"""The covariance of the estimates, from the Hessian of the marginal nll."""

from dataclasses import dataclass

import numpy as np

from geofish.core.arrays import Flags, Floats
from geofish.laplace.optimise import FLAT


@dataclass(frozen=True)
class Covariance:
    """The inverse Hessian over the directions that the data determine.

    `undetermined` has a column for each other direction: a parameter on its bound, or a ridge
    along which the likelihood is flat. Standard errors treat those as known.
    """

    matrix: Floats
    undetermined: Floats
    positive_definite: bool

    def depends_on_undetermined(self, slopes: Floats) -> Flags:
        """Tell which quantities, given as rows of derivatives, have no meaningful error."""
        along = np.linalg.norm(slopes @ self.undetermined, axis=1)
        return along > 0.1 * np.linalg.norm(slopes, axis=1)


def invert(hessian: Floats, held: Flags) -> Covariance:
    size = len(held)
    if not np.isfinite(hessian).all():
        return Covariance(np.full((size, size), np.nan), np.zeros((size, 0)), False)
    roots, inner = np.linalg.eigh(hessian[np.ix_(~held, ~held)])
    vectors = np.eye(size)[:, ~held] @ inner
    firm = roots > FLAT
    undetermined = np.hstack([np.eye(size)[:, held], vectors[:, np.abs(roots) <= FLAT]])
    if (roots < -FLAT).any():
        return Covariance(np.full((size, size), np.nan), undetermined, False)
    return Covariance((vectors[:, firm] / roots[firm]) @ vectors[:, firm].T, undetermined, True)
