"""The NLFPM with the covariates and fields that section 3.4.2 of Robertson (2023) calls for::

    ln n(s, t) = a[t] + x·γ + ω(s) + ε_t(s)

a is the random walk of the model without fields, here one for the whole area. ω and ε are Matérn
fields of one range, and ε may be correlated from year to year. Tows and stomachs see n at their
own place, by that model's equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Floats, Integers
from geofish.geo.mesh import Mesh
from geofish.geo.regions import WHOLE
from geofish.laplace import Cells, Model, Parameter, cells
from geofish.laplace.model import selecting
from geofish.laplace.posterior import Row
from geofish.population.prey.model import SMALLEST_SD, PreyModel, Response
from geofish.spatial.field import Field, anisotropy_parameter, range_parameter

Spatiotemporal = Literal["ar1", "iid", "off"]


@dataclass(frozen=True, eq=False)
class Fields:
    """The mesh, and the position and covariates of each site. Those are divided by `scale`."""

    mesh: Mesh
    spatiotemporal: Spatiotemporal
    points: Floats
    covariates: Floats
    labels: list[str]
    scale: Floats


class SpatialPreyModel(PreyModel):
    """`counts` also has the column site."""

    def __init__(self, counts: pd.DataFrame, response: Response, fields: Fields) -> None:
        super().__init__(counts.assign(region=WHOLE), response)
        self.fields, self.effects = fields, dict[str, Field]()
        changes: dict[str, Spatiotemporal] = {"spatial": "off"}
        if fields.spatiotemporal != "off":
            changes["spatiotemporal"] = fields.spatiotemporal
        for name, change in changes.items():
            first, log_sigma = len(self.stages()), f"log_sigma_{name}"
            self.effects[name] = Field(fields.mesh, self.years, change, first, log_sigma)

    def stages(self) -> Integers:
        steps = np.append(self.years, self.tow_years) - self.years[0]
        return np.concatenate([steps, *(field.stages for field in self.effects.values())])

    def design(self, steps: Integers, interpolation: sparse.csr_array) -> sparse.csr_array:
        """Give the matrix that takes the random effects to a + ω + ε at some places and years."""
        size = len(self.stages())
        fields = (field.design(steps, interpolation, size) for field in self.effects.values())
        return sum(fields, selecting(steps, size))

    def log_n_at_samples(self) -> Cells:
        fields, sites = self.fields, self.counts["site"].to_numpy()
        steps = self.counts["year"].to_numpy() - self.years[0]
        design = self.design(steps, fields.mesh.interpolation(fields.points[sites]))
        slopes = cells.parameter("slope", (len(fields.labels),))
        return _times_random_effects(design) + fields.covariates[sites] @ slopes

    def build(self) -> Model:
        model, fields = super().build(), self.fields
        parameters = {
            **model.parameters,
            "slope": Parameter(np.zeros(len(fields.labels)), labels=fields.labels),
            "log_range": range_parameter(fields.mesh, fields.points),
            "h": anisotropy_parameter(estimated=False),
        }
        for field in self.effects.values():
            parameters[field.log_sigma] = Parameter(np.log(0.5), np.log(SMALLEST_SD), 4.0)
            if field.change == "ar1":
                parameters["rho_raw"] = Parameter(1.0, -9.0, 9.0)
        priors = [field.prior() for field in self.effects.values()]
        coefficients = [*model.coefficients, "slope"]
        return replace(model, parameters=parameters, priors=priors, coefficients=coefficients)

    def parameter_rows(self, named: Mapping[str, Floats]) -> list[Row]:
        values = {"range_km": np.exp(named["log_range"])}
        values |= {f"sigma_{name}": np.exp(named[f"log_sigma_{name}"]) for name in self.effects}
        if "rho_raw" in named:
            values["rho"] = np.tanh(named["rho_raw"] / 2)
        return [
            *super().parameter_rows(named),
            *(([name], "estimated", value) for name, value in values.items()),
            (self.fields.labels, "estimated", named["slope"] / self.fields.scale),
        ]


def _times_random_effects(matrix: sparse.csr_array) -> Cells:
    places = matrix.indptr[:-1, None] + np.arange(np.diff(matrix.indptr).max())
    real = places < matrix.indptr[1:, None]
    places = np.where(real, places, 0)
    weights = np.where(real, matrix.data[places], 0.0)
    return (weights * cells.random_effects(matrix.indices[places])).sum(axis=1)
