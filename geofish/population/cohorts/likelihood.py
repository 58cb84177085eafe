"""The exact likelihood of the cohort model, with its gradient and Hessian.

The log indices y are normal, with mean X β and covariance V = Σ parts Z Γ Zᵀ. The means β are
found by generalised least squares. With α = V⁻¹ (y - X β), and P as V⁻¹ less the means' share::

    gradient[i] = ½ tr(V⁻¹ Vᵢ) - ½ αᵀ Vᵢ α
    Hessian[i, j] = αᵀ Vᵢ P Vⱼ α - ½ tr(V⁻¹ Vᵢ V⁻¹ Vⱼ) + ½ tr(V⁻¹ Vᵢⱼ) - ½ αᵀ Vᵢⱼ α

V is never formed: it is inverted through the precision of γ and δ given the indices.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy import linalg, sparse

from geofish.core.arrays import Floats
from geofish.population.cohorts.components import Errors, Point, Series, error_precision
from geofish.population.cohorts.model import CohortModel


class Likelihood:
    """The model at one point. Derivatives are along the steps that `moved` takes."""

    def __init__(self, model: CohortModel, point: Point) -> None:
        self.model, self.point = model, point
        self.series, self.errors = [Series(e, point) for e in model.effects], Errors(model, point)
        self._parts: list[Series | Errors] = [*self.series, self.errors]
        self.places = _slices([part.size for part in self._parts])
        self._rows = _slices([*(e.indices.size for e in model.effects), len(model.error_owner)])
        self._error_precision, volume = error_precision(model, self.errors)
        self._weighted = sparse.csr_array(self._error_precision @ model.series_design)
        self._information = sparse.csr_array(model.series_design.T @ self._weighted)
        precision = self._information.toarray()
        for each, rows in zip(self.series, self._rows, strict=False):
            precision[rows, rows] += each.precision()
            volume += each.log_determinant()
        self._factor = linalg.cho_factor(precision.T, True, overwrite_a=True, check_finite=False)
        volume += 2 * np.log(self._factor[0].diagonal()).sum()
        solved = self._solve(np.column_stack([model.log_index, model.mean_design]))
        self._solved_means = solved[:, 1:]
        self.mean_covariance = np.linalg.inv(model.mean_design.T @ self._solved_means)
        self.mean_weights = self._solved_means @ self.mean_covariance
        self.means = model.log_index @ self.mean_weights
        self._alpha = solved[:, 0] - self._solved_means @ self.means
        squares = (model.log_index - model.mean_design @ self.means) @ self._alpha
        self.nll = float(volume + squares + len(self._alpha) * np.log(2 * np.pi)) / 2

    def moved(self, step: Floats) -> "Likelihood":
        point: dict[str, Floats | float] = {}
        for part, places in zip(self._parts, self.places, strict=True):
            point.update(part.moved(step[places]))
        return Likelihood(self.model, point)

    def _solve(self, x: Floats) -> Floats:
        """Give V⁻¹ x."""
        inner = linalg.cho_solve(self._factor, self._weighted.T @ x, check_finite=False)
        return self._error_precision @ x - self._weighted @ inner

    def project(self, x: Floats) -> Floats:
        """Give P x."""
        return self._solve(x) - self.mean_weights @ (self._solved_means.T @ x)

    def _by_part(self, x: Floats) -> Iterator[tuple[Series | Errors, Floats]]:
        return ((part, x[rows]) for part, rows in zip(self._parts, self._rows, strict=True))

    def times(self, x: Floats) -> Floats:
        """Give Γ x, for all the parts together."""
        return np.vstack([part.times(own) for part, own in self._by_part(x)])

    def forms(self, x: Floats) -> Floats:
        """Give xᵀ Γᵢ x, with a row for each column of x."""
        return np.hstack([part.forms(own) for part, own in self._by_part(x)])

    def trace(self, x: Floats) -> Floats:
        """Give the trace of xᵀ Γᵢ x."""
        return np.concatenate([part.trace(own, own) for part, own in self._by_part(x)])

    @cached_property
    def scores(self) -> Floats:
        """Give Zᵀ α. The estimates of the random effects are Γ times this."""
        return self.model.design.T @ self._alpha

    @cached_property
    def slopes(self) -> Floats:
        """Give Γᵢ Zᵀ α as columns."""
        return linalg.block_diag(*(part.slopes(own) for part, own in self._by_part(self.scores)))

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """Give the gradient and the Hessian of the nll."""
        lower = np.tril(linalg.lapack.dpotri(self._factor[0], lower=True)[0])
        covariance = lower + np.tril(lower, -1).T
        size = self.places[-1].stop
        gradient, traces = np.zeros(size), np.zeros((size, size))
        self._add_series(covariance, gradient, traces)
        self._add_errors(covariance, gradient, traces)
        moves = self.model.design @ self.slopes
        pulls, on_means = self._weighted.T @ moves, self._solved_means.T @ moves
        pulls = linalg.solve_triangular(self._factor[0], pulls, lower=True, check_finite=False)
        squares = moves.T @ (self._error_precision @ moves) - pulls.T @ pulls
        hessian = squares - on_means.T @ self.mean_covariance @ on_means + traces / 2
        return gradient / 2, (hessian + hessian.T) / 2

    def _add_series(self, covariance: Floats, gradient: Floats, traces: Floats) -> None:
        """Fill in twice the gradient, and twice the Hessian's traces, among γ and δ."""
        information = self._information
        inverse = information.toarray() - information @ (information @ covariance).T  # Zᵀ V⁻¹ Z
        parts = list(zip(self.series, self._rows, self.places, strict=False))
        for (a, rows, down), (b, columns, along) in combinations_with_replacement(parts, 2):
            block = np.ascontiguousarray(inverse[rows, columns])
            between = np.empty((a.size, b.size))
            between[:-1, :-1] = a.traces_between(b, block)
            between[-1] = b.trace(block.T, a.times(block, 1).T)
            between[:, -1] = between[-1] if a is b else a.trace(block, b.times(block.T, 1).T)
            traces[down, along], traces[along, down] = -between, -between.T
        for each, rows, places in parts:
            surprise = inverse[rows, rows] - np.outer(self.scores[rows], self.scores[rows])
            gradient[places], second = each.traces_with(surprise)
            traces[places, places] += second

    def _add_errors(self, covariance: Floats, gradient: Floats, traces: Floats) -> None:
        """Do the same for each variance of τ and ε, with one part of V⁻¹ in memory at a time."""
        errors, own = self.errors, self._rows[-1]
        for number, design in enumerate(self.model.error_designs):
            solved = self._weighted @ -((design.T @ self._weighted) @ covariance).T
            solved += (self._error_precision @ design).toarray()
            solved, columns = self.model.design.T @ solved, errors.owner == number
            surprise = np.trace(solved[own][columns]) - (self.scores[own][columns] ** 2).sum()
            place = self.places[-1].start + number
            gradient[place] = errors.slope[number] * surprise
            traces[place] = traces[:, place] = -errors.slope[number] * self.trace(solved)
            traces[place, place] += errors.bend[number] * surprise


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]
