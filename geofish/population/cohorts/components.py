"""The random parts of the cohort model, each with its covariance Γ and the derivatives of that.

Matrices here have a row for each random effect of the part. Γᵢ is the derivative of Γ by the
part's parameter i.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats
from geofish.population.cohorts.model import CohortModel, Effect

Point = Mapping[str, Floats | float]
"""The parameters but for the means: log_sd_obs, sd_year_effect, and each effect's L_ and phi_."""

FLOOR = 3e-3
"""The standard deviation that is added to every series, so that its precision exists."""
SMALLEST_SD_OBS = 1e-3
LARGEST_PHI = 0.9997


class Errors:
    """The independent errors: ε for each index, and then τ for each survey and year."""

    def __init__(self, model: CohortModel, point: Point) -> None:
        self._log_sd = np.array(point["log_sd_obs"], float)
        self._sd = np.array(point["sd_year_effect"], float)
        free = np.exp(2 * self._log_sd)
        self.variances = np.append(free + SMALLEST_SD_OBS**2, self._sd**2 + FLOOR**2)
        self.slope = np.append(2 * free, 2 * self._sd)
        self.bend = np.append(4 * free, np.full(len(self._sd), 2.0))
        self.owner, self.size = model.error_owner, len(self.variances)

    def moved(self, step: Floats) -> Point:
        by_index, by_year = np.split(step, [len(self._log_sd)])
        return {"log_sd_obs": self._log_sd + by_index, "sd_year_effect": self._sd + by_year}

    def times(self, x: Floats) -> Floats:
        return self.variances[self.owner, None] * x

    def slopes(self, w: Floats) -> Floats:
        """Give Γᵢ w as columns."""
        return np.equal.outer(self.owner, np.arange(self.size)) * np.outer(w, self.slope)

    def forms(self, x: Floats) -> Floats:
        """Give xᵀ Γᵢ x, with a row for each column of x."""
        return (x**2).T @ self.slopes(np.ones(len(x)))

    def trace(self, x: Floats, y: Floats) -> Floats:
        """Give the trace of xᵀ Γᵢ y."""
        return self.slope * np.bincount(self.owner, np.einsum("nk,nk->n", x, y), self.size)


class Series:
    """γ or δ, whose Γ is an AR(1) correlation over time ⊗ (L Lᵀ + FLOOR² I) across groups.

    The parameters are a lower triangle of L, and then phi. L is unbounded, so a singular
    covariance is an ordinary minimum. The triangle is taken on the present principal axes: on the
    groups' own axes, near-equal series make curved valleys that take hundreds of steps.
    """

    def __init__(self, effect: Effect, point: Point) -> None:
        self.name, (self.n_times, self.n_groups) = effect.name, effect.indices.shape
        self._root, self._axes = np.array(point[f"L_{self.name}"], float), np.eye(self.n_groups)
        self._rows = self._columns = np.arange(self.n_groups)
        if effect.correlated:
            self._axes, lengths, _ = np.linalg.svd(self._root)
            self._root = self._axes * lengths
            self._rows, self._columns = np.tril_indices(self.n_groups)
        self.size = len(self._rows) + 1
        self.across = self._root @ self._root.T + FLOOR**2 * np.eye(self.n_groups)
        self._working_phi = float(point[f"phi_{self.name}"])
        self.phi = phi = LARGEST_PHI * np.tanh(self._working_phi / 2)
        self.phi_slope = slope = (LARGEST_PHI - phi**2 / LARGEST_PHI) / 2
        lag = np.abs(np.subtract.outer(np.arange(self.n_times), np.arange(self.n_times)))
        first, second = lag * phi ** (lag - 1).clip(0), lag * (lag - 1) * phi ** (lag - 2).clip(0)
        self.over_time = (
            phi**lag,
            first * slope,
            (second * slope - first * phi / LARGEST_PHI) * slope,
        )
        """The correlation over time, and its first two derivatives."""

    def moved(self, step: Floats) -> Point:
        change = np.zeros_like(self._root)
        change[self._rows, self._columns] = step[:-1]
        return {
            f"L_{self.name}": self._root + self._axes @ change,
            f"phi_{self.name}": self._working_phi + step[-1],
        }

    def precision(self) -> Floats:
        phi, middle = self.phi, np.r_[1, np.full(self.n_times - 2, 1 + self.phi**2), 1]
        in_time = np.diag(middle) - phi * (np.eye(self.n_times, k=1) + np.eye(self.n_times, k=-1))
        return np.kron(in_time / (1 - phi**2), np.linalg.inv(self.across))

    def log_determinant(self) -> float:
        in_time = (self.n_times - 1) * np.log1p(-(self.phi**2))
        return float(self.n_groups * in_time + self.n_times * np.linalg.slogdet(self.across)[1])

    @cached_property
    def across_slopes(self) -> Floats:
        """Give the derivative of the covariance across groups by each element of L."""
        half = self._axes.T[self._rows, :, None] * self._root.T[self._columns, None, :]
        return half + half.transpose(0, 2, 1)

    def _chain(self, by_across: Floats, by_phi: Floats) -> Floats:
        """Take sums over time, with the correlation and with its slope, to the parameters."""
        by_root = np.tensordot(by_across, self.across_slopes, ([-2, -1], [1, 2]))
        return np.concatenate([by_root, np.tensordot(by_phi, self.across)[..., None]], axis=-1)

    def _mixed(self, in_time: Floats, x: Floats) -> Floats:
        return (in_time @ x.reshape(self.n_times, -1)).reshape(self.n_times, self.n_groups, -1)

    def times(self, x: Floats, derivative: int = 0) -> Floats:
        """Give Γ x, or the same for a derivative of Γ by phi."""
        return (self.across @ self._mixed(self.over_time[derivative], x)).reshape(x.shape)

    def slopes(self, w: Floats) -> Floats:
        """Give Γᵢ w as columns."""
        by_root = self._mixed(self.over_time[0], w)[..., 0] @ self.across_slopes
        return np.column_stack([by_root.reshape(self.size - 1, -1).T, self.times(w, 1)])

    def forms(self, x: Floats) -> Floats:
        """Give xᵀ Γᵢ x, with a row for each column of x."""
        each = np.ascontiguousarray(x.T).reshape(-1, self.n_times, self.n_groups)
        return self._chain(*(each.transpose(0, 2, 1) @ (t @ each) for t in self.over_time[:2]))

    def trace(self, x: Floats, y: Floats) -> Floats:
        """Give the trace of xᵀ Γᵢ y."""
        left = x.reshape(self.n_times, self.n_groups, -1)
        sums = ((left @ self._mixed(t, y).transpose(0, 2, 1)).sum(0) for t in self.over_time[:2])
        return self._chain(*sums)

    def traces_with(self, matrix: Floats) -> tuple[Floats, Floats]:
        """Give the traces of a symmetric matrix times each first and second derivative of Γ."""
        table = matrix.reshape((self.n_times, self.n_groups) * 2)
        plain, sloped, bent = np.tensordot(np.array(self.over_time), table, ([1, 2], [0, 2]))
        second, turned = np.zeros((self.size, self.size)), self._axes.T @ plain @ self._axes
        same_column = np.equal.outer(self._columns, self._columns)
        second[:-1, :-1] = 2 * turned[np.ix_(self._rows, self._rows)] * same_column
        second[-1] = second[:, -1] = self._chain(sloped, bent)
        return self._chain(plain, sloped), second

    def traces_between(self, other: "Series", matrix: Floats) -> Floats:
        """Give the trace of Mᵀ Γᵢ M Γⱼ, for the elements of this L and of the other's."""
        own, theirs = (np.linalg.cholesky(each.over_time[0]) for each in (self, other))
        mixed = self._mixed(own.T, matrix).reshape(-1, other.n_times, other.n_groups)
        table = (theirs.T @ mixed).reshape(self.n_times, self.n_groups, other.n_times, -1)
        pairs = table.transpose(1, 3, 0, 2).reshape(self.n_groups * other.n_groups, -1)
        sums = (pairs @ pairs.T).reshape((self.n_groups, other.n_groups) * 2)
        products = sums.transpose(0, 2, 1, 3).reshape(self.n_groups**2, -1)
        left, right = (each.across_slopes.reshape(each.size - 1, -1) for each in (self, other))
        return left @ products @ right.T


def error_precision(model: CohortModel, errors: Errors) -> tuple[sparse.csr_array, float]:
    """Give the inverse and log determinant of the covariance of τ + ε among the indices."""
    of_index, of_year = np.split(errors.variances[errors.owner], [len(model.frame)])
    weighted = sparse.diags_array(1 / of_index) @ model.year_design
    gain = 1 + of_year * weighted.sum(axis=0)
    shared = weighted @ sparse.diags_array(of_year / gain) @ weighted.T
    inverse = sparse.csr_array(sparse.diags_array(1 / of_index) - shared)
    return inverse, float(np.log(of_index).sum() + np.log(gain).sum())
