"""A Matérn field that lasts or changes from year to year, as every spatial model here has them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from geofish.core.arrays import Floats, Integers
from geofish.geo.mesh import Mesh
from geofish.laplace import BORDER, Cells, Parameter, Precision, Prior, cells, loadings, series
from geofish.laplace.subsets import subset
from geofish.spatial.matern import matern

Spatiotemporal = Literal["ar1", "iid", "rw", "off", "ar1-vast"]
_TAIL = -np.log(0.05)


@dataclass(frozen=True, eq=False)
class Field:
    """One field: where it lies among a model's random effects, its prior, and its value at sites.

    Attributes
    ----------
    mesh, years
        Where and when it has values.
    change
        How each year follows from the one before. With "off", one pattern lasts through them all.
    first
        The place of its first random effect.
    log_sigma
        The parameter that is the log of its standard deviation.
    suffix
        What follows log_range and rho_raw in the names of those parameters. Anisotropy is h.
    factors, loadings
        How many fields it holds, and the parameter that is their loadings if they are correlated.
    at_knots
        Whether it is seen at the knots alone, so that the other vertices are integrated out.
    own_range
        The parameter that is the log of its range, if it does not share that of its `suffix`.
    """

    mesh: Mesh
    years: Integers
    change: Spatiotemporal
    first: int
    log_sigma: str
    suffix: str = ""
    factors: int = 1
    loadings: str | None = None
    at_knots: bool = False
    own_range: str | None = None

    @property
    def log_range(self) -> str:
        return self.own_range or f"log_range{self.suffix}"

    @cached_property
    def indices(self) -> Integers:
        """Its random effects, by time step, factor and vertex."""
        places = self.mesh.knots if self.at_knots else self.mesh.vertices
        shape = (1 if self.change == "off" else len(self.years), self.factors, len(places))
        return self.first + np.arange(np.prod(shape)).reshape(shape)

    @property
    def stages(self) -> Integers:
        """The time step of each of its random effects."""
        steps = np.array([BORDER]) if self.change == "off" else np.arange(len(self.years))
        return np.repeat(steps, self.indices[0].size)

    def design(
        self, steps: Integers, weights: sparse.csr_array, size: int, factor: int | Integers = 0
    ) -> sparse.csr_array:
        """Give the matrix that takes all `size` random effects to the field at some sites.

        Each site has a time step, a row of `weights` on the vertices, and perhaps its own factor.
        """
        first = self.indices[0 * steps if self.change == "off" else steps, factor, 0]
        effects = first.repeat(np.diff(weights.indptr)) + weights.indices
        shape = len(steps), size
        return sparse.csr_array((weights.data, effects, weights.indptr), shape, copy=True)

    def prior(self) -> Prior:
        among = self._in_time()
        if self.loadings is not None:
            among = loadings.kronecker(among, loadings.of_any_rank(self.factors, self.loadings))
        elif self.factors > 1:
            among = loadings.kronecker(among, series.independent(self.factors))
        space = matern(self.mesh, self.log_range, self.log_sigma, "h")
        if self.at_knots:
            space = subset(space, self.mesh.is_knot)
        return Prior(self.indices.reshape(-1, self.indices.shape[2]), among, space)

    def _in_time(self) -> Precision:
        match self.change:
            case "off" | "iid":
                return series.independent(len(self.indices))
            case "rw":
                return series.random_walk(self.years)
            case "ar1":
                return series.autoregressive(self.years, f"rho_raw{self.suffix}")
            case "ar1-vast":
                return series.autoregressive_from_zero(self.years, f"rho_raw{self.suffix}")


def range_parameter(mesh: Mesh, points: Floats) -> Parameter:
    """Bound the log range where the mesh and the survey can no longer tell values apart."""
    extent = np.linalg.norm(np.ptp(points, axis=0))
    edges = np.linalg.norm(mesh.facing_edges, axis=2)
    return Parameter(np.log(extent / 5), np.log(np.quantile(edges, 0.1) / 20), np.log(5 * extent))


def range_penalty(log_range: str, shortest_km: float) -> Cells:
    """Give -log of the penalised-complexity prior with a 5% chance of a shorter range.

    Like that of the standard deviation, it is a density on the natural scale, as in sdmTMB
    (Fuglstad et al., 2019).
    """
    value, rate = cells.parameter(log_range), _TAIL * shortest_km
    return rate * np.exp(-value) + 2 * value - np.log(rate)


def sigma_penalty(log_sigma: str, largest: float) -> Cells:
    """Give -log of the penalised-complexity prior with a 5% chance of a larger deviation."""
    rate = _TAIL / largest
    return rate * np.exp(cells.parameter(log_sigma)) - np.log(rate)


def anisotropy_parameter(estimated: bool) -> Parameter:
    return Parameter(np.zeros(2), -5.0, 5.0, None if estimated else -1, ["h1", "h2"])
