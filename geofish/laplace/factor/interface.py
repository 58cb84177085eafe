"""What the engine asks of a factorisation."""

from typing import Protocol

from geofish.core.arrays import Floats


class NotPositiveDefiniteError(ArithmeticError):
    """The matrix has no Cholesky factor."""


class Factor(Protocol):
    """The factor of one symmetric positive definite matrix."""

    log_determinant: float

    def solve(self, right: Floats) -> Floats:
        """Multiply a vector, or the columns of a matrix, by the inverse."""

    def whiten(self, right: Floats) -> Floats:
        """Do the first half of `solve`. The result's Wᵀ W is ``rightᵀ inverse right``."""

    def draw(self, shocks: Floats) -> Floats:
        """Turn columns of independent normal values into ones whose covariance is the inverse."""

    def selected_inverse(self) -> Floats:
        """Give the entries of the inverse at the entries of the pattern."""


class Plan(Protocol):
    """The ordering and structure shared by all matrices with one pattern."""

    solves_per_factorisation: float
    """Roughly how many solves take as long as one factorisation."""
    is_large: bool
    """Whether factors take so long that rough ones, and fewer of them, are worth the trouble."""

    def factorise(self, values: Floats, rough: bool = False) -> Factor:
        """Factorise the matrix with these entries, or raise `NotPositiveDefiniteError`.

        A `rough` factor may work in single precision, which is twice as fast.
        """
