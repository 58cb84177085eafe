"""The mean of each place's density given the data, which is what maps show and totals add up."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats, Integers
from geofish.laplace import Posterior, Quantities

LEAST_TRUSTED_RATIO = 0.5


@dataclass(frozen=True)
class Level:
    """What a model's densities are multiplied by, in each fitted year and place, and its errors.

    Attributes
    ----------
    factors, yearly_se_log, shared_se_log
        Each year's factor and its own error, and the error that is common to all years.
    ceiling
        No density is over this before it gets its year's factor.
    local, local_se_log
        The factor at each vertex of the mesh, which serves all years, and its error.
    balance
        What takes each year's whole back to where it was without the local factors.
    """

    factors: Floats
    yearly_se_log: Floats
    shared_se_log: float
    ceiling: float
    local: Floats
    local_se_log: Floats
    balance: Floats

    def further_se_log(self, at_vertices: sparse.csr_array) -> Floats:
        """Give the errors beyond the shared one, of places with these weights on the vertices."""
        with np.errstate(invalid="ignore"):
            variances = at_vertices**2 @ self.local_se_log**2 / at_vertices.sum(axis=1) ** 2
        return np.sqrt(np.fmax(variances - self.shared_se_log**2, 0))


def mean_density(posterior: Posterior, logs: Quantities) -> Floats:
    assert logs.conditional_variance is not None
    ratio = 1 + posterior.bias_corrected(logs) - logs.values + logs.conditional_variance / 2
    # The correction is linear and could pass through 0, so far down it decays instead.
    least = LEAST_TRUSTED_RATIO
    ratio = np.where(ratio < least, least * np.exp(np.minimum(ratio / least - 1, 0)), ratio)
    return np.exp(logs.values) * ratio


def under(ceiling: float, posterior: Posterior, logs: Quantities) -> Quantities:
    """Lower the log densities whose means are over a ceiling. Their errors stay as they are."""
    excess = np.log(np.maximum(mean_density(posterior, logs) / ceiling, 1))
    return replace(logs, values=logs.values - excess)


@dataclass(frozen=True)
class Estimate:
    """One year at some places. `plug_in` is the value at the estimates of the fields.

    `own_mean` and `se_log` are the model's. `mean` is what is mapped, after any `Level`.
    """

    plug_in: Quantities
    own_mean: Floats
    se_log: Floats
    mean: Floats
    level_se_log: Floats | float = 0.0

    @classmethod
    def of(cls, posterior: Posterior, logs: Quantities, response: str = "catch") -> "Estimate":
        se_log = posterior.standard_errors(logs)
        if response == "value":
            return cls(logs, logs.values, se_log, logs.values)
        mean = np.minimum(mean_density(posterior, logs), 1 if response == "presence" else np.inf)
        return cls(logs.exp(), mean, se_log, mean)

    def at_level(self, level: Level, step: int, interpolation: sparse.csr_array) -> "Estimate":
        moved = np.minimum(self.own_mean * (interpolation @ level.local), level.ceiling)
        lasting = np.hypot(level.shared_se_log, level.further_se_log(interpolation))
        error = np.hypot(level.yearly_se_log[step], lasting)
        mean = moved * level.balance[step] * level.factors[step]
        return replace(self, mean=mean, level_se_log=error)

    @property
    def mapped(self) -> Quantities:
        """The means, each moving in proportion to its value at the estimates."""
        values = self.plug_in.values
        ratios = np.divide(self.mean, values, out=np.ones(len(values)), where=values > 0)
        return self.plug_in.chained(self.mean, sparse.diags_array(ratios))


@dataclass(frozen=True)
class Densities:
    """Tables by surveyed year and place. A year with no catch has 0, and no error."""

    mean: Floats
    uncorrected: Floats
    se_log: Floats
    rows: Integers
    """Those of the fitted years."""

    @classmethod
    def empty(cls, surveyed: Integers, fitted: Integers, n_places: int) -> "Densities":
        shape, rows = (len(surveyed), n_places), np.searchsorted(surveyed, fitted)
        return cls(np.zeros(shape), np.zeros(shape), np.full(shape, np.nan), rows)

    def put(self, step: int, estimate: Estimate) -> None:
        row = self.rows[step]
        self.mean[row], self.uncorrected[row] = estimate.mean, estimate.plug_in.values
        self.se_log[row] = np.hypot(estimate.se_log, estimate.level_se_log)

    def at(self, places: slice) -> "Densities":
        tables = self.mean[:, places], self.uncorrected[:, places], self.se_log[:, places]
        return Densities(*tables, self.rows)

    def standing_for(self, cells: "Densities", owners: Integers, areas: Floats) -> "Densities":
        """Give each place the mean over the cells that it owns, so that places add up as cells do.

        A place that owns no area keeps its own value, and each keeps its own error.
        """
        owned = np.bincount(owners, areas, self.mean.shape[1])

        def averaged(own: Floats, of_cells: Floats) -> Floats:
            sums = np.array([np.bincount(owners, areas * year, len(owned)) for year in of_cells])
            return np.divide(sums, owned, out=own.copy(), where=owned > 0)

        mean = averaged(self.mean, cells.mean)
        return replace(self, mean=mean, uncorrected=averaged(self.uncorrected, cells.uncorrected))
