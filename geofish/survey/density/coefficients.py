"""Coefficients that are random effects.

- The years' intercepts, about their mean, follow a random walk or an AR(1).
- Vessels, and a smoother's curved columns, have independent normal coefficients.
- A spatially varying coefficient ζ(s) is a Matérn field with its predictor's range.
- A walk is ``g_t = g_1 + d_t``. Its first value has a flat prior, and d starts from 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geofish.core.arrays import Integers
from geofish.geo.mesh import Mesh
from geofish.laplace import Prior, series
from geofish.spatial.field import Field
from geofish.survey.density.designs import RandomTerm, Sites

IN_PARAMETERS = -1
"""Stands for the random effect of a coefficient that has none."""


def picking(indices: Integers, size: int) -> sparse.csr_array:
    """Build the matrix that gives ``u[indices]``, with 0 for those `IN_PARAMETERS`."""
    rows = np.flatnonzero(indices != IN_PARAMETERS)
    return sparse.csr_array((np.ones(len(rows)), (rows, indices[rows])), shape=(len(indices), size))


@dataclass(frozen=True)
class RandomCoefficients:
    """A term of the predictor `k`, and where its coefficients lie among the random effects."""

    term: RandomTerm
    k: int
    indices: Integers

    @property
    def log_sigma(self) -> str:
        return f"log_sigma_{self.term.name}_{self.k}"

    def design(self, sites: Sites, size: int) -> sparse.csr_array:
        """Give the matrix that takes all `size` random effects to the term's share of η."""
        x, or_none = sites.covariates[:, self.term.columns], np.append(self.indices, IN_PARAMETERS)
        match self.term.kind:
            case "year":
                return picking(self.indices[sites.steps], size)
            case "vessel":
                unknown = np.full(len(x), -1)
                return picking(or_none[unknown if sites.vessels is None else sites.vessels], size)
            case "smooth":
                return sparse.csr_array(x) @ picking(self.indices, size)
            case "zeta":
                slope = sites.interpolation @ picking(self.indices, size)
            case "walk":
                slope = picking(or_none[sites.steps - 1], size)
        return sparse.diags_array(x[:, 0], format="csr") @ slope

    def prior(self, mesh: Mesh, years: Integers) -> Prior:
        match self.term.kind:
            case "zeta":
                field = Field(mesh, years, "off", self.indices[0], self.log_sigma, f"_{self.k}")
                return field.prior()
            case "year" if self.term.label == "ar1":
                among = series.autoregressive(years, f"rho_year_raw_{self.k}")
            case "year":
                among = series.random_walk(years)
            case "walk":
                among = series.random_walk(years[1:], first=years[1] - years[0])
            case "vessel" | "smooth":
                among = series.independent(len(self.indices))
        return Prior(self.indices[:, None], among, series.scale(1, self.log_sigma))
