"""Where a sparse symmetric matrix has entries."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geofish.core.arrays import Flags, Floats, Integers


class Pattern:
    """The lower triangle, row by row, with the whole diagonal.

    A matrix is a vector of values in this order. `stages` are those of `Model`.
    """

    def __init__(self, stages: Integers, entries: Iterable[tuple[Integers, Integers]]) -> None:
        self.stages = stages
        self.size = len(stages)
        diagonal = np.arange(self.size)
        keys = [self._key(*pair).ravel() for pair in [(diagonal, diagonal), *entries]]
        ordered = np.sort(np.concatenate(keys))
        self._keys = ordered[np.diff(ordered, prepend=-1) > 0]
        self.rows, self.columns = np.divmod(self._keys, max(self.size, 1))
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        self.multiplicity = np.where(self.rows == self.columns, 1.0, 2.0)
        self._indices = self.columns.astype(np.int32)
        self._pointers = np.append(0, self.diagonal + 1).astype(np.int32)

    def __len__(self) -> int:
        return len(self._keys)

    def _key(self, rows: Integers, columns: Integers) -> Integers:
        return np.maximum(rows, columns).astype(np.int64) * self.size + np.minimum(rows, columns)

    def find(self, rows: Integers, columns: Integers) -> Integers:
        """Locate entries of either triangle, which must be in the pattern."""
        return np.searchsorted(self._keys, self._key(rows, columns))

    def has(self, rows: Integers, columns: Integers) -> Flags:
        return self._keys[self.find(rows, columns)] == self._key(rows, columns)

    def lower(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, self._indices, self._pointers), (self.size, self.size))

    def half(self, values: Floats) -> sparse.csr_array:
        """Give the triangle which, added to its transpose, is the whole matrix."""
        return self.lower(values * self.multiplicity / 2)

    @cached_property
    def components(self) -> Integers:
        """Label the parts of the matrix that do not interact."""
        return connected_components(self.lower(np.ones(len(self))), directed=False)[1]
