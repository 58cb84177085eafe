"""Several species in one density model, in the form that VAST gives it.

For species c, year t and the knot s nearest to a tow, each linear predictor is::

    p[c, t, s] = β[c, t] + Σ_f L_ω[c, f] ω[f, s] + Σ_f L_ε[c, f] ε[f, t, s]

The factor fields ω and ε are independent Matérn fields of variance 1, and the loadings L are lower
triangular. Given the predictors, catches follow the families of the density model. If gears fished
side by side, each but the newest adds its own amount to each species' predictors.

With fewer factors than species, the random effects are the factors. With as many, they are the
species' own fields, with covariance L Lᵀ: the likelihood is the same, and each tow sees far fewer.
Tows see only the knots, so the fields at the mesh's other vertices are integrated out beforehand.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from geofish.core.arrays import Floats
from geofish.geo.mesh import Mesh
from geofish.laplace import Model, Parameter, Term, loadings
from geofish.laplace.model import Loading, selecting
from geofish.spatial.field import Field, anisotropy_parameter
from geofish.survey.density import starts
from geofish.survey.density.families import FAMILIES, Part
from geofish.survey.density.linear import Linear, spaced
from geofish.survey.density.settings import Calendar, Settings


class JointModel:
    """`catches` has the same tows for each species. `gears` has each tow's, the standard first."""

    def __init__(
        self,
        catches: Mapping[str, pd.DataFrame],
        mesh: Mesh,
        settings: Settings,
        factors: int,
        independent: bool,
        gears: pd.Categorical | None = None,
    ) -> None:
        self.gears = gears
        self.catches, self.mesh, self.settings = catches, mesh, settings
        self.species, self.factors, self.independent = list(catches), factors, independent
        self.is_reduced = factors < len(catches)
        self.family = FAMILIES[settings.family]
        self.calendars = [Calendar(tows, settings) for tows in catches.values()]
        self.years = functools.reduce(np.union1d, [c.fitted for c in self.calendars])
        self.tows = catches[self.species[0]]
        self.points = mesh.projection.to_km(self.tows["lon"], self.tows["lat"])
        self.predictors = range(1, self.family.n_predictors + 1)
        self.fields: dict[tuple[str, int], Field] = {}
        self.stages = np.zeros(0, int)
        for k in self.predictors:
            for kind, change in settings.fields.items():
                self.fields[kind, k] = Field(
                    mesh,
                    self.years,
                    change,
                    first=len(self.stages),
                    log_sigma="unit",
                    suffix=f"_{k}",
                    factors=factors,
                    loadings=None if self.is_reduced else f"L_{kind}_{k}",
                    at_knots=True,
                )
                self.stages = np.append(self.stages, self.fields[kind, k].stages)

    def build(self) -> Model:
        knots = KDTree(self.mesh.knots).query(self.points)[1]
        gears = 0 if self.gears is None else self.gears.codes
        rows = pd.concat(
            tows.assign(species=c, knot=knots, gear=gears)[
                tows["year"].isin(self.calendars[c].fitted)
            ]
            for c, tows in enumerate(self.catches.values())
        )
        return Model(
            self._parameters(rows),
            [
                self._observations(part, species, own)
                for species, own in rows.groupby("species")
                for part in self.family.parts
            ],
            [field.prior() for field in self.fields.values()],
            self.stages,
            len(self.tows) * len(self.species),
            roots=[field.loadings for field in self.fields.values() if field.loadings],
        )

    def log_density(self, species: int, year: int) -> Term:
        knots = np.arange(len(self.mesh.knots))
        rows = pd.DataFrame({"year": year, "knot": knots, "gear": 0})
        eta, loaded = self._predictors(self.predictors, species, rows)
        return replace(self.family.mapped(eta), loadings=loaded)

    def gear_labels(self, k: int, species: int) -> list[str]:
        assert self.gears is not None
        return [f"gear_{gear}_{k}[{self.species[species]}]" for gear in self.gears.categories]

    def _parameters(self, rows: pd.DataFrame) -> dict[str, Parameter]:
        parameters = {
            "unit": Parameter(0.0, groups=-1),
            "h": anisotropy_parameter(self.settings.anisotropy),
        }
        by_species = [tows for _, tows in rows.groupby("species")]
        for c, tows in enumerate(by_species):
            for k, intercept in enumerate(starts.intercepts(self.family, tows), 1):
                labels = [f"{label}[{self.species[c]}]" for label in intercept.labels or ()]
                parameters[f"year_{k}_{c}"] = replace(intercept, labels=labels)
                if self.gears is not None:
                    labels = self.gear_labels(k, c)
                    groups = np.arange(len(labels)) - 1  # The standard gear is held at 0.
                    zeros = np.zeros(len(labels))
                    parameters[f"gear_{k}_{c}"] = Parameter(zeros, groups=groups, labels=labels)
        spreads = [starts.dispersion(self.family, tows) for tows in by_species]
        for name in spreads[0]:
            start, lower, upper = zip(
                *((s[name].start, s[name].lower, s[name].upper) for s in spreads), strict=True
            )
            labels = [f"{name}[{species}]" for species in self.species]
            parameters[name] = Parameter(
                np.array(start), np.array(lower), np.array(upper), None, labels
            )
        distances = pdist(self.mesh.knots)
        for k in self.predictors:
            parameters[f"log_range_{k}"] = Parameter(
                *np.log([distances.max() / 4, distances.min(), distances.max()])
            )
            if self.settings.autoregressive:
                parameters[f"rho_raw_{k}"] = starts.correlation(self.settings)
        for kind, k in self.fields:
            name = f"L_{kind}_{k}"
            scale = float(np.exp(starts.log_sigma(kind, self.settings).start))
            if self.is_reduced:
                root = scale * self._components(rows, kind, k)
                parameters[name] = loadings.signed(name, self.species, root)
            else:
                parameters |= loadings.symmetric(name, self.species, scale, self.independent)
        return parameters

    def _components(self, rows: pd.DataFrame, kind: str, k: int) -> Floats:
        """Give loadings from the principal components of the catches at the knots.

        Few factors can have several optima, and this start favours no order of the species.
        """
        caught = rows["amount"] > 0
        rows = rows.assign(signal=caught * 1.0 if k == 1 else np.log(rows["amount"].where(caught)))
        table = rows.groupby(["knot", "year", "species"])["signal"].mean().unstack()
        table -= table.groupby("year").transform("mean")
        lasting = table.groupby("knot").transform("mean")
        pattern = (lasting if kind == "omega" else table - lasting).fillna(0)
        _, sizes, axes = np.linalg.svd(pattern / (pattern.std() + 1e-9), full_matrices=False)
        root = (axes.T * sizes)[:, : self.factors] / np.sqrt(len(pattern))
        return loadings.lower_triangular(root)

    def _observations(self, part: Part, species: int, rows: pd.DataFrame) -> Term:
        rows = rows[part.covers(rows)]
        eta, loaded = self._predictors([i + 1 for i in part.predictors], species, rows)
        picks = dict.fromkeys(part.dispersion, species)
        return replace(part.term(eta, rows), loadings=loaded, picks=picks)

    def _predictors(
        self, wanted: Sequence[int], species: int, rows: pd.DataFrame
    ) -> tuple[Linear, list[Loading]]:
        """Give one species' predictors at the rows' knots and years, and any factors apart."""
        knots = selecting(rows["knot"].to_numpy(), len(self.mesh.knots))
        steps, fitted = np.searchsorted(self.years, rows["year"]), self.calendars[species].fitted
        years, size = (
            selecting(np.searchsorted(fitted, rows["year"]), len(fitted)),
            len(self.stages),
        )
        etas, loaded = [], []
        for place, k in enumerate(wanted):
            random, slopes = sparse.csr_array((len(rows), size)), {f"year_{k}_{species}": years}
            if self.gears is not None:
                gears = selecting(rows["gear"].to_numpy(int), len(self.gears.categories))
                slopes[f"gear_{k}_{species}"] = gears
            for kind in self.settings.fields:
                field = self.fields[kind, k]
                if not self.is_reduced:
                    random = random + field.design(steps, knots, size, species)
                    continue
                for f in range(min(self.factors, species + 1)):
                    design = spaced(field.design(steps, knots, size, f), place, len(wanted))
                    loaded.append(Loading(f"L_{kind}_{k}", species * self.factors + f, design))
            etas.append(Linear(random, slopes))
        return Linear.interleaved(etas), loaded
