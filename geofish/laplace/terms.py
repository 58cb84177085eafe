"""A term's contribution to the joint density and to its derivatives."""

import functools
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats, Integers
from geofish.laplace.factor import Pattern
from geofish.laplace.layout import Layout
from geofish.laplace.model import Rows, Term, selecting
from geofish.laplace.taylor import Powers, Smooth, Taylor, derivative, powers_up_to, value_of

PLAIN = -1
"""What stands for the place of a loading, in an entry of the design that has none."""


@dataclass(frozen=True)
class Expansion:
    """Each row's z and function value, with the gradient and Hessian in z."""

    z: Floats
    values: Floats
    gradients: Floats
    hessians: Floats


def by_rows(blocks: Floats) -> sparse.csr_array:
    """Set one matrix for each row along a diagonal."""
    steps = np.arange(len(blocks) + 1)
    return sparse.bsr_array((blocks, steps[:-1], steps)).tocsr()


class BoundTerm:
    """A term whose parameter names are resolved to places in the full vector."""

    def __init__(self, term: Term, layout: Layout) -> None:
        self.term, self.width = term, term.width
        self.n_rows = term.random.shape[0] // term.width
        self.n_full = layout.spread.shape[0]
        self.slopes = sparse.csr_array((term.random.shape[0], self.n_full))
        for name, matrix in term.slopes.items():
            self.slopes = self.slopes + matrix @ selecting(layout.places([name]), self.n_full)
        # For each of the term's own parameters, the place of the element that each row sees.
        self.own = [
            np.append(layout.places([name]), PLAIN)[term.picks.get(name, 0)]
            for name in term.parameters
        ]
        self.random, self.loading = _with_loadings(term, layout)

    @cached_property
    def entry_rows(self) -> Integers:
        return np.repeat(np.arange(self.random.shape[0]), np.diff(self.random.indptr))

    @property
    def curved(self) -> Integers:
        """The places of the parameters that enter other than as intercepts and slopes."""
        places = np.concatenate([self.loading, *map(np.ravel, self.own)])
        return np.unique(places[places != PLAIN])

    @cached_property
    def picking(self) -> sparse.csr_array:
        """The matrix that gives each row's own parameters, one after another."""
        places = np.array([np.broadcast_to(own, self.n_rows) for own in self.own], int).T.ravel()
        return self.by_place(np.ones(len(places)), np.arange(len(places)), places, len(places))

    def by_place(
        self, values: Floats, rows: Integers, places: Integers, height: int
    ) -> sparse.csr_array:
        """Make a matrix with a column for each parameter, of the values that have one."""
        own = places != PLAIN
        return sparse.csr_array((values[own], (rows[own], places[own])), (height, self.n_full))

    def by_loading(self, in_design: Floats) -> Floats:
        """Turn derivatives in the entries of the design into those in the parameters."""
        return np.bincount(self.loading + 1, in_design * self.random.data, self.n_full + 1)[1:]

    def touched(self) -> tuple[Integers, Integers]:
        """List the pairs of random effects that share a row."""
        used = sparse.csr_array(
            (np.ones(self.random.nnz), self.random.indices, self.random.indptr[:: self.width]),
            shape=(self.n_rows, self.random.shape[1]),
        )
        pairs = sparse.tril(used.T @ used)
        return pairs.row, pairs.col


def _with_loadings(term: Term, layout: Layout) -> tuple[sparse.csr_array, Integers]:
    """Put the entries of all the term's designs in one matrix, and give each entry's loading."""
    if not term.loadings:
        return term.random, np.broadcast_to(PLAIN, term.random.nnz)
    parts = [term.random.tocoo(), *(each.random.tocoo() for each in term.loadings)]
    places = [PLAIN, *(layout.places([each.parameter])[each.element] for each in term.loadings)]
    rows = np.concatenate([part.row for part in parts])
    order = np.argsort(rows, kind="stable")
    values = np.concatenate([part.data for part in parts])[order]
    columns = np.concatenate([part.col for part in parts])[order]
    starts = np.searchsorted(rows[order], np.arange(term.random.shape[0] + 1))
    loading = np.repeat(places, [part.nnz for part in parts])[order]
    return sparse.csr_array((values, columns, starts), term.random.shape), loading


class Scatter:
    """Takes the rows' Hessians to the entries of the joint Hessian, by pairs of the design."""

    def __init__(self, term: BoundTerm, pattern: Pattern) -> None:
        design, width = term.random, term.width
        row, element = np.divmod(term.entry_rows, width)
        starts = design.indptr[::width]
        partners = np.diff(starts)[row]
        left = np.repeat(np.arange(design.nnz), partners)
        right = np.arange(len(left)) - np.repeat(
            np.cumsum(partners) - partners - starts[row], partners
        )
        lower = design.indices[left] >= design.indices[right]
        self._left, self._right = left[lower], right[lower]
        self._entries = pattern.find(design.indices[self._left], design.indices[self._right])
        self._cells = term.entry_rows[self._left] * width + element[self._right]
        self._shape = (len(pattern), term.n_rows * width**2)
        self._fixed = None if term.term.loadings else self._matrix(design).tocsr()

    def matrix(self, design: sparse.csr_array) -> sparse.sparray:
        return self._matrix(design) if self._fixed is None else self._fixed

    def _matrix(self, design: sparse.csr_array) -> sparse.coo_array:
        products = design.data[self._left] * design.data[self._right]
        return sparse.coo_array((products, (self._entries, self._cells)), self._shape)

    def in_design(self, design: sparse.csr_array, weighted: Floats, hessians: Floats) -> Floats:
        """Differentiate ``½ S∘H`` in each entry of the design."""
        each = weighted[self._entries] * hessians.ravel()[self._cells] / 2
        by_left = np.bincount(self._left, each * design.data[self._right], design.nnz)
        return by_left + np.bincount(self._right, each * design.data[self._left], design.nnz)


class TermValue:
    """A term at given parameters."""

    def __init__(self, bound: BoundTerm, full: Floats) -> None:
        self.bound, self.random = bound, bound.random
        if bound.term.loadings:
            self.random = bound.random.copy()
            self.random.data *= np.append(full, 1.0)[bound.loading]
        self._offset = bound.slopes @ full
        self._own = [np.append(full, 0.0)[places] for places in bound.own]
        self._rows = bound.term.expand(bound.term.data, *self._own)

    def z(self, random: Floats) -> Floats:
        return (self.random @ random + self._offset).reshape(self.bound.n_rows, self.bound.width)

    def values(self, random: Floats) -> Floats:
        return value_of(self._function(list(self.z(random).T), self._rows))

    def expansion(self, random: Floats) -> Expansion:
        z, within = self.z(random), range(self.bound.width)
        series = self._series(z, powers_up_to(2, len(within)), self._rows)
        return Expansion(z, *(self._table(series, *[within] * order) for order in (0, 1, 2)))

    def further(self, random: Floats, at: Expansion) -> "Further":
        """Expand in the term's own parameters too, and to the third order."""
        bound, term = self.bound, self.bound.term
        within, own = range(bound.width), range(bound.width, bound.width + len(bound.own))
        kept = _further_powers(len(within), len(own))
        variables = (Taylor.variable(*each, kept) for each in zip(self._own, own, strict=True))
        series = self._series(at.z, kept, term.expand(term.data, *variables))
        return Further(
            self,
            random,
            at,
            in_own=self._table(series, own),
            mixed=self._table(series, within, own),
            square=self._table(series, own, own),
            third=self._table(series, within, within, range(own.stop)),
        )

    def slopes(self, random: Floats) -> sparse.csr_array:
        """Differentiate z by the parameters."""
        bound = self.bound
        if not bound.term.loadings:
            return bound.slopes
        seen = bound.random.data * random[bound.random.indices]
        loaded = bound.by_place(seen, bound.entry_rows, bound.loading, bound.random.shape[0])
        return bound.slopes + loaded

    def _series(self, z: Floats, kept: frozenset[Powers], rows: Rows) -> Smooth:
        columns = enumerate(np.ascontiguousarray(z.T))
        return self._function([Taylor.variable(column, k, kept) for k, column in columns], rows)

    def _function(self, z: list[Smooth], rows: Rows) -> Smooth:
        term = self.bound.term
        # A branch that np.where passes over may overflow, and any other shows as not finite.
        with np.errstate(all="ignore"):
            values = term.function(z, rows)
            return values if term.weights is None else values * term.weights

    def _table(self, series: Smooth, *axes: range) -> Floats:
        """Give each row's derivatives, in one variable from each of the `axes`."""
        table = np.empty((self.bound.n_rows, *map(len, axes)))
        for place, variables in zip(np.ndindex(table.shape[1:]), product(*axes), strict=True):
            table[:, *place] = derivative(series, *variables)
        return table


@functools.cache
def _further_powers(width: int, n_own: int) -> frozenset[Powers]:
    """Of the third order, keep only the powers with two or more elements of z."""
    every = powers_up_to(3, width + n_own)
    return frozenset(powers for powers in every if len(powers) < 3 or powers[1] < width)


@dataclass(frozen=True)
class Further:
    """A term's derivatives beyond its `Expansion`, row by row.

    With p the row's own parameters, they are f_p, f_zp, f_pp, and f_zz in each of z and p.
    """

    term: TermValue
    random: Floats
    at: Expansion
    in_own: Floats
    mixed: Floats
    square: Floats
    third: Floats

    def adjoint(self, covariance: Floats) -> tuple[Floats, Floats]:
        """Differentiate ``J + ½ S∘H`` in u and in the parameters, with the design held."""
        skew = np.einsum("rab,rabc->rc", covariance, self.third) / 2
        in_z, in_own = np.split(skew, [self.term.bound.width], axis=1)
        in_z, in_own = (in_z + self.at.gradients).ravel(), (in_own + self.in_own).ravel()
        in_full = self.term.slopes(self.random).T @ in_z + self.term.bound.picking.T @ in_own
        return self.term.random.T @ in_z, in_full

    def pulled(self, shift: Floats) -> Floats:
        """Give ``J_θu shift``."""
        moved = (self.term.random @ shift).reshape(self.at.z.shape)
        in_z = np.einsum("rab,rb->ra", self.at.hessians, moved).ravel()
        in_own = np.einsum("rap,ra->rp", self.mixed, moved).ravel()
        total = self.term.slopes(self.random).T @ in_z + self.term.bound.picking.T @ in_own
        return total + shift @ self._through_loadings()

    def second_derivatives(self) -> tuple[sparse.csr_array, Floats]:
        """Give J_uθ and J_θθ."""
        slopes, picking = self.term.slopes(self.random), self.term.bound.picking
        in_z = by_rows(self.at.hessians) @ slopes
        square = slopes.T @ in_z
        if picking.shape[0]:
            mixed = by_rows(self.mixed) @ picking
            cross = slopes.T @ mixed
            square = square + cross + cross.T + picking.T @ by_rows(self.square) @ picking
            in_z = in_z + mixed
        return self.term.random.T @ in_z + self._through_loadings(), square.toarray()

    def _through_loadings(self) -> sparse.csr_array:
        """Give the part of J_uθ that comes of the design's changing."""
        bound = self.term.bound
        design = bound.random
        if not bound.term.loadings:
            return sparse.csr_array((design.shape[1], bound.n_full))
        pulls = design.data * self.at.gradients.ravel()[bound.entry_rows]
        return bound.by_place(pulls, design.indices, bound.loading, design.shape[1])
