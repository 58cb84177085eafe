"""Linear predictors as matrices, in the form that the engine's terms take them."""

from collections.abc import Sequence
from typing import NamedTuple

from scipy import sparse


class Linear(NamedTuple):
    """The matrices that give a predictor from the random effects, and from parameters by name."""

    random: sparse.csr_array
    slopes: dict[str, sparse.csr_array]

    def times(self, factor: float) -> "Linear":
        if factor == 1:
            return self
        return Linear(self.random * factor, {k: each * factor for k, each in self.slopes.items()})

    @staticmethod
    def interleaved(predictors: Sequence["Linear"]) -> "Linear":
        """Give the first site's row of each predictor, then the second site's, and so on."""
        width, slopes = len(predictors), dict[str, sparse.csr_array]()
        for place, each in enumerate(predictors):
            slopes |= {name: spaced(matrix, place, width) for name, matrix in each.slopes.items()}
        first, *others = (spaced(each.random, k, width) for k, each in enumerate(predictors))
        return Linear(sum(others, first), slopes)


def spaced(matrix: sparse.csr_array, place: int, width: int) -> sparse.csr_array:
    """Put each row at a `place` among `width` rows, of which the others are empty."""
    starts = matrix.indptr.repeat(width)[width - 1 - place :][: matrix.shape[0] * width + 1]
    shape = len(starts) - 1, matrix.shape[1]
    return sparse.csr_array((matrix.data, matrix.indices, starts), shape, copy=True)
