"""The density model, put in the engine's terms.

For a tow at s in year t, each predictor is ``η = β_t + x·γ + ω(s) + ε_t(s)``: a yearly
intercept, covariates, a spatial field and a spatiotemporal field. The family links η to the catch.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.arrays import Floats, Integers
from geofish.geo.mesh import Mesh
from geofish.laplace import BORDER, Model, Parameter, Prior, Term
from geofish.laplace.model import data_as_rows
from geofish.survey.density import starts
from geofish.survey.density.families import FAMILIES, Part, observed
from geofish.survey.density.formula import Design, parse_formula
from geofish.survey.density.matern import matern
from geofish.survey.density.settings import Calendar, Settings


@dataclass(frozen=True)
class Sites:
    """Places and times at which η is wanted. `steps` count the fitted years from 0."""

    steps: Integers
    interpolation: sparse.csr_array
    covariates: Floats

    def keep(self, rows: Integers) -> "Sites":
        return Sites(self.steps[rows], self.interpolation[rows], self.covariates[rows])


@dataclass(frozen=True)
class Predictor:
    """Where one predictor's fields lie among the random effects, as (time, vertex) tables."""

    number: int
    fields: dict[str, Integers]


class DensityModel:
    """Tows, covariates, a mesh and settings, which together fix the likelihood."""

    def __init__(
        self, tows: pd.DataFrame, covariates: pd.DataFrame, mesh: Mesh, settings: Settings
    ) -> None:
        self.tows, self.covariates, self.mesh, self.settings = tows, covariates, mesh, settings
        self.family = FAMILIES[settings.family]
        self.calendar = Calendar(tows)
        self.years = self.calendar.fitted
        self.points = mesh.projection.to_km(tows["lon"], tows["lat"])
        # With its intercept at minus infinity, an empty year adds nothing to the likelihood.
        self.used = tows["year"].isin(self.years).to_numpy()
        self.design = Design(parse_formula(settings.formula), covariates[self.used])
        self.predictors, self.stages = self._lay_out()

    def _lay_out(self) -> tuple[list[Predictor], Integers]:
        n_vertices = len(self.mesh.vertices)
        times = {"omega": np.array([BORDER])}
        if self.settings.spatiotemporal != "off":
            times["epsilon"] = np.arange(len(self.years))
        predictors, stages = [], np.zeros(0, int)
        for number in range(1, self.family.n_predictors + 1):
            # With no empty tow at all, nothing informs a delta model's first predictor.
            idle = number < self.family.n_predictors and len(self.calendar.full) == len(self.years)
            fields = {}
            for name, steps in {} if idle else times.items():
                count = len(steps) * n_vertices
                fields[name] = len(stages) + np.arange(count).reshape(len(steps), n_vertices)
                stages = np.append(stages, np.repeat(steps, n_vertices))
            predictors.append(Predictor(number, fields))
        return predictors, stages

    def build(self) -> Model:
        tows = self.tows[self.used]
        sites = Sites(
            np.searchsorted(self.years, tows["year"]),
            self.mesh.interpolation(self.points[self.used]),
            self.design.matrix(self.covariates[self.used]),
        )
        return Model(
            parameters=self._parameters(tows),
            terms=[self._observations(part, tows, sites) for part in self.family.parts],
            priors=[prior for predictor in self.predictors for prior in self._priors(predictor)],
            stages=self.stages,
            n_observations=len(self.tows),
        )

    def log_density(self, sites: Sites) -> Term:
        """Describe the log of kg/km² at each site."""
        random, slopes = self._linear_predictors(self.predictors, sites)
        return Term(self.family.log_density, random, len(self.predictors), slopes=slopes)

    def _parameters(self, tows: pd.DataFrame) -> dict[str, Parameter]:
        parameters = {}
        intercepts = starts.intercepts(self.family, tows)
        for predictor, intercept in zip(self.predictors, intercepts, strict=True):
            k = predictor.number
            parameters[f"year_{k}"] = intercept
            if not predictor.fields:
                continue
            labels = [f"{label}_{k}" for label in self.design.labels]
            parameters[f"slope_{k}"] = Parameter(np.zeros(len(labels)), labels=labels)
            parameters[f"log_range_{k}"] = starts.log_range(self.mesh, self.points)
            for name in predictor.fields:
                parameters[f"log_sigma_{name}_{k}"] = starts.log_sigma(name, self.settings)
            if self.settings.autoregressive:
                parameters[f"rho_raw_{k}"] = starts.correlation(self.settings)
        parameters["h"] = starts.anisotropy(self.settings.anisotropy)
        return parameters | starts.dispersion(self.family, tows)

    def _priors(self, predictor: Predictor) -> list[Prior]:
        k, priors = predictor.number, []
        for name, indices in predictor.fields.items():
            time = self.settings.in_time(name, self.years, f"rho_raw_{k}")
            space = matern(self.mesh, f"log_range_{k}", f"log_sigma_{name}_{k}", "h")
            priors.append(Prior(indices, time, space))
        return priors

    def _observations(self, part: Part, tows: pd.DataFrame, sites: Sites) -> Term:
        positive = tows["catch_kg"].to_numpy() > 0
        rows = np.flatnonzero(positive | (not part.positive_only))
        tows, sites = tows.iloc[rows], sites.keep(rows)
        predictors = [self.predictors[i] for i in part.predictors]
        if predictors[0].fields:
            among = "the tows that caught something" if part.positive_only else "the tows"
            self.design.require_estimable(sites.covariates, sites.steps, among)
        random, slopes = self._linear_predictors(predictors, sites)
        data = observed(tows)
        dispersion = tuple(starts.dispersion(self.family, tows)) if part.rows else ()
        return Term(
            part.nll, random, len(predictors), data, slopes, dispersion, part.rows or data_as_rows
        )

    def _linear_predictors(
        self, predictors: list[Predictor], sites: Sites
    ) -> tuple[sparse.csr_array, dict[str, sparse.csr_array]]:
        """Build the matrices that give η from the fields, and from the intercepts and slopes."""
        count, width = len(sites.steps), len(predictors)
        corners = sites.interpolation.tocoo()
        random, slopes = sparse.csr_array((count * width, len(self.stages))), {}
        for place, predictor in enumerate(predictors):
            own = sparse.eye_array(count * width, format="csr")[place::width].T.tocsr()
            years = sparse.eye_array(len(self.years), format="csr")[sites.steps]
            slopes[f"year_{predictor.number}"] = own @ years
            if predictor.fields:
                slopes[f"slope_{predictor.number}"] = own @ sparse.csr_array(sites.covariates)
            for indices in predictor.fields.values():
                step = sites.steps[corners.row] if len(indices) > 1 else 0
                places = (corners.row * width + place, indices[step, corners.col])
                random = random + sparse.csr_array((corners.data, places), shape=random.shape)
        return random, slopes
