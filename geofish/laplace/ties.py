"""Tied states: keeping a model with exact recursions as sparse as one with process error.

Each tie becomes a Gaussian penalty of deviation `SLACK`. The Laplace approximation is unchanged by
a change of variables that preserves volume, so as `SLACK` shrinks it tends to that of the model
with the states substituted out, with an error of order `SLACK` squared. A straight Newton step
would leave so narrow a curved valley at once, so every step is bent back onto it.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geofish.arrays import Floats
from geofish.laplace import autodiff, series
from geofish.laplace.layout import Layout
from geofish.laplace.model import Term, Tie, selecting
from geofish.laplace.terms import BoundTerm, by_rows

SLACK = 2e-4
MOST_CORRECTIONS = 80


def penalty(tie: Tie) -> Term:
    term, (count, size) = tie.term, tie.states.shape
    rows = term.random.shape[0] // term.width
    states = selecting(tie.states[np.minimum(np.arange(rows), count - 1)], term.random.shape[1])
    order = np.hstack(
        [
            np.arange(rows * term.width).reshape(rows, -1),
            rows * term.width + np.arange(rows * size).reshape(rows, -1),
        ]
    ).ravel()

    def widened(matrix: sparse.csr_array, extra: Any = None) -> sparse.csr_array:
        below = sparse.csr_array((rows * size, matrix.shape[1])) if extra is None else extra
        return sparse.vstack([matrix, below], format="csr")[order]

    function, expand = _penalised(term.function, term.expand, size)
    return replace(
        term,
        function=function,
        random=widened(term.random, states),
        width=term.width + size,
        data=(term.data, (np.arange(rows) < count) * 1.0),
        slopes={name: widened(matrix) for name, matrix in term.slopes.items()},
        expand=expand,
    )


@functools.cache
def _penalised(
    function: Callable[..., Any], expand: Callable[..., Any], size: int
) -> tuple[Any, Any]:
    def nll(z: Any, row: Any) -> Any:
        return row[1] * series.normal_nll(z[-size:] - function(z[:-size], row[0]), SLACK)

    return nll, lambda data, *values: (expand(data[0], *values), data[1])


class BoundTies:
    def __init__(self, ties: Sequence[Tie], layout: Layout) -> None:
        self.terms = [BoundTerm(tie.term, layout) for tie in ties]
        self.counts = [tie.states.size for tie in ties]
        self.states = np.concatenate([tie.states.ravel() for tie in ties])
        self.among = [term.random[:, self.states] for term in self.terms]


class TieValues:
    """The ties at given parameters."""

    def __init__(self, bound: BoundTies, full: Floats) -> None:
        self._bound, self._full = bound, full
        self._rows = [term.rows(full) for term in bound.terms]

    def _gaps(self, random: Floats) -> tuple[Floats, list[Floats]]:
        """Give each state less what it should be, and the Jacobians of what it should be."""
        bound = self._bound
        found = [
            autodiff.first_order(t.term.function, t.z(random, self._full), rows)
            for t, rows in zip(bound.terms, self._rows, strict=True)
        ]
        wanted = np.concatenate(
            [values.ravel()[:n] for (values, _), n in zip(found, bound.counts, strict=True)]
        )
        return random[bound.states] - wanted, [jacobians for _, jacobians in found]

    def slack(self, random: Floats, step: Floats) -> Floats:
        """Give the gaps that a step would leave if the ties were linear."""
        bound, (gaps, jacobians) = self._bound, self._gaps(random)
        moves = [
            np.einsum("rkw,rw->rk", jacobian, (term.random @ step).reshape(-1, term.width)).ravel()[
                :n
            ]
            for term, jacobian, n in zip(bound.terms, jacobians, bound.counts, strict=True)
        ]
        return gaps + step[bound.states] - np.concatenate(moves)

    def settled(self, random: Floats, slack: Any) -> Floats:
        """Move the tied states alone until their gaps are `slack`. The system is triangular."""
        bound, random, solver, last = self._bound, random.copy(), None, np.inf
        for _ in range(MOST_CORRECTIONS):
            gaps, jacobians = self._gaps(random)
            error = np.abs(gaps - slack).max()
            if not error > 2e-15 * np.abs(random[bound.states]).max() or 1e-11 > error >= last:
                break
            if not all(np.isfinite(jacobian).all() for jacobian in jacobians):
                return np.full(len(random), np.nan)
            if solver is None or error > max(0.02 * last, 1e-9):
                blocks = [
                    (by_rows(j) @ among)[:n]
                    for j, among, n in zip(jacobians, bound.among, bound.counts, strict=True)
                ]
                try:
                    solver = splu(
                        sparse.csc_array(sparse.eye_array(len(gaps)) - sparse.vstack(blocks))
                    )
                except RuntimeError:
                    return np.full(len(random), np.nan)
            random[bound.states] -= np.clip(solver.solve(gaps - slack), -20, 20)
            last = error
        return random
