"""The spatiotemporal density model of Thorson et al. (2015) and Anderson et al. (sdmTMB).

For a tow at s in year t, with swept area a:

1. Each predictor is ``η = β_t + x·γ + ω(s) + ε_t(s) + v``: an intercept for the year, covariates,
   a spatial field, a spatiotemporal field and a vessel effect.
2. ω and ε are Matérn fields (spatial/field.py), and ε may be correlated from year to year.
   v is normal. β may walk through time, and γ may be penalised, vary in space or walk too
   (coefficients.py).
3. The catch has the family's distribution, given η and a (families.py). A tow's weight multiplies
   its log density.
4. Density is the expected catch per km², with no vessel effect and a standard catchability.
5. The fields' ranges and standard deviations may have priors, which count in the nll.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Flags, Floats, Integers
from geofish.geo.mesh import Mesh
from geofish.laplace import BORDER, Cells, Model, Parameter, Prior, Term
from geofish.laplace.model import selecting
from geofish.spatial import field as fields
from geofish.spatial.estimability import redundant, require_estimable
from geofish.spatial.field import Field
from geofish.survey.density import starts
from geofish.survey.density.coefficients import IN_PARAMETERS, RandomCoefficients, picking
from geofish.survey.density.designs import Designs, RandomTerm, Sites
from geofish.survey.density.families import FAMILIES, Part
from geofish.survey.density.flat_priors import require_finite_mode, with_flat_priors
from geofish.survey.density.linear import Linear
from geofish.survey.density.settings import Calendar, Settings


@dataclass(frozen=True)
class Predictor:
    """One predictor's random effects. With no `fields`, it is an intercept that nothing informs."""

    number: int
    fields: dict[str, Field] = field(default_factory=dict)
    coefficients: Sequence[RandomCoefficients] = ()
    integrated: dict[str, Integers] = field(default_factory=dict)
    """For each element of its intercepts and slopes, any flat random effect that replaces it."""


class DensityModel:
    """Tows, covariates, a mesh and settings, which together fix the likelihood.

    A refit to some of the tows takes its splines and levels from the covariates of the `whole`,
    and holds at 0 the slopes that its own tows cannot estimate.
    """

    def __init__(
        self,
        tows: pd.DataFrame,
        covariates: pd.DataFrame,
        mesh: Mesh,
        settings: Settings,
        whole: pd.DataFrame | None = None,
    ) -> None:
        self.tows, self.covariates, self.mesh, self.settings = tows, covariates, mesh, settings
        self.family = FAMILIES[settings.family]
        self.calendar = Calendar(tows, settings)
        self.years = self.calendar.fitted
        self.random_intercepts = settings.intercepts != "fixed"
        self.points = mesh.projection.to_km(tows["lon"], tows["lat"])
        self.caught = (tows["amount"] > 0).to_numpy()
        # With its intercept at minus infinity, an empty year adds nothing to the likelihood.
        self.used = tows["year"].isin(self.years).to_numpy()
        self.designs = Designs(settings, covariates[self.used] if whole is None else whole)
        self.unit = starts.unit(self.family, tows)
        """The change in η that 1 in a coefficient or a field stands for."""
        self._is_refit = whole is not None
        names = set(covariates[settings.vessel]) if settings.vessel else ()
        self._vessels = pd.Index(sorted(names))
        self.stages = np.zeros(0, int)
        """The time step of each random effect."""
        self.predictors = [self._predictor(k) for k in range(1, self.family.n_predictors + 1)]

    def with_settings(self, settings: Settings) -> "DensityModel":
        """Give another model of the same tows on the same mesh."""
        return DensityModel(self.tows, self.covariates, self.mesh, settings)

    def eta(self, predictor: Predictor, sites: Sites) -> Linear:
        """Equation 1."""
        name, size = f"year_{predictor.number}", len(self.stages)
        random, slopes = self._regression(predictor, sites, predictor.coefficients)
        if self.random_intercepts:
            slopes[name] = selecting(np.zeros_like(sites.steps), 1)
        else:
            slopes[name] = selecting(sites.steps, len(self.years))
        if name in predictor.integrated:
            random = random + slopes[name] @ picking(predictor.integrated[name], size)
        for each in predictor.fields.values():
            random = random + each.design(sites.steps, sites.interpolation, size)
        return Linear(random, slopes).times(self.unit)

    def linear_predictors(self, predictors: Sequence[Predictor], sites: Sites) -> Linear:
        """Give the first site's η of each predictor, then the second site's, and so on."""
        return Linear.interleaved([self.eta(each, sites) for each in predictors])

    def covariate_effects(self, predictor: Predictor, sites: Sites) -> Linear:
        """Give x·γ alone."""
        on_covariates = [each for each in predictor.coefficients if len(each.term.columns)]
        return self._regression(predictor, sites, on_covariates).times(self.unit)

    def _regression(
        self, predictor: Predictor, sites: Sites, coefficients: Sequence[RandomCoefficients]
    ) -> Linear:
        name, size = f"slope_{predictor.number}", len(self.stages)
        fixed = sparse.csr_array(sites.covariates[:, self.designs.columns(predictor.number)])
        random = sparse.csr_array((len(sites.steps), size))
        if name in predictor.integrated:
            random = fixed @ picking(predictor.integrated[name], size)
        for each in coefficients:
            random = random + each.design(sites, size)
        return Linear(random, {name: fixed} if predictor.fields else {})

    def _priors(self) -> list[Prior]:
        """Equation 2."""
        priors = []
        for predictor in self.predictors:
            priors += [each.prior() for each in predictor.fields.values()]
            priors += [each.prior(self.mesh, self.years) for each in predictor.coefficients]
        return priors

    def observations(self, part: Part, tows: pd.DataFrame, sites: Sites) -> Term:
        """Equation 3, but for the weights."""
        predictors = [self.predictors[i] for i in part.predictors]
        return part.term(self.linear_predictors(predictors, sites), tows)

    def log_density(self, sites: Sites) -> Term:
        """Equation 4: the log of kg/km² at each site."""
        return self.family.mapped(self.linear_predictors(self.predictors, sites))

    def _penalties(self) -> list[Cells]:
        """Equation 5. A range that two fields share counts once."""
        every = [each for predictor in self.predictors for each in predictor.fields.values()]
        shortest, largest, penalties = self.settings.range_prior, self.settings.sd_prior, []
        if shortest is not None:
            ranges = dict.fromkeys(each.log_range for each in every)
            penalties += [fields.range_penalty(name, shortest) for name in ranges]
        if largest is not None:
            penalties += [fields.sigma_penalty(f.log_sigma, largest / self.unit) for f in every]
        return penalties

    def build(self) -> Model:
        if not self._is_refit:
            self._require_estimable()
        tows, terms = self.tows[self.used], []
        for part in self.family.parts:
            rows = part.covers(tows)
            term = self.observations(part, tows[rows], self.sites()[rows])
            terms.append(
                term if self.weights is None else replace(term, weights=self.weights[rows])
            )
        model = Model(
            parameters=self._parameters(tows),
            terms=terms,
            priors=self._priors(),
            stages=self.stages,
            n_observations=len(self.tows),
            densities=self._penalties(),
        )
        if not self.integrated:
            return model
        require_finite_mode(model, self.integrated, self.designs, self.settings, tows)
        return with_flat_priors(model, self.integrated, self.designs, self.unit)

    @property
    def weights(self) -> Floats | None:
        """How much each tow in the likelihood counts, unless all count as 1."""
        column = self.settings.weights
        return self.covariates.loc[self.used, column].to_numpy(float) if column else None

    @property
    def integrated(self) -> dict[str, Integers]:
        return {name: flat for p in self.predictors for name, flat in p.integrated.items()}

    def random_terms(self, kind: str) -> list[tuple[Predictor, RandomTerm]]:
        return [(p, c.term) for p in self.predictors for c in p.coefficients if c.term.kind == kind]

    def sites_of(self, tows: pd.DataFrame, covariates: pd.DataFrame) -> Sites:
        vessel = self.settings.vessel
        return Sites(
            np.searchsorted(self.years, tows["year"]),
            self.mesh.interpolation(self.mesh.projection.to_km(tows["lon"], tows["lat"])),
            self.designs.matrix(covariates),
            self._vessels.get_indexer(covariates[vessel]) if vessel else None,
        )

    @cached_property
    def _sites(self) -> Sites:
        return self.sites_of(self.tows[self.used], self.covariates[self.used])

    def sites(self) -> Sites:
        """Give the sites of the tows in the likelihood."""
        return self._sites

    def standard_sites(self) -> Sites:
        """Give the same sites, as if fished with the standard gear and no particular vessel."""
        covariates = self.designs.predicting(self.covariates[self.used])
        return replace(self.sites(), covariates=covariates, vessels=None)

    def every_triangle(self) -> Sites:
        """Give a site in each triangle of the mesh in each year, with covariates of 0."""
        centres = self.mesh.vertices[self.mesh.triangles].mean(axis=1)
        steps, places = np.divmod(np.arange(len(self.years) * len(centres)), len(centres))
        covariates = np.zeros((len(steps), len(self.designs.labels)))
        return Sites(steps, self.mesh.interpolation(centres)[places], covariates)

    def _predictor(self, k: int) -> Predictor:
        """Give a predictor the next random effects. Saved fits rely on their order."""
        settings, years = self.settings, self.years
        # With no empty tow at all, nothing informs a delta model's first predictor.
        if k < self.family.n_predictors and len(self.calendar.full) == len(years):
            return Predictor(k)
        own_fields = {}
        for name, change in settings.fields.items():
            apart = settings.separate_ranges and name == "epsilon"
            own_fields[name] = Field(
                self.mesh,
                years,
                change,
                first=len(self.stages),
                log_sigma=f"log_sigma_{name}_{k}",
                suffix=f"_{k}",
                own_range=f"log_range_epsilon_{k}" if apart else None,
            )
            self.stages = np.append(self.stages, own_fields[name].stages)
        sizes = {
            "year": len(years),
            "vessel": len(self._vessels),
            "zeta": len(self.mesh.vertices),
            "walk": len(years) - 1,
        }
        coefficients = []
        for term in self.designs.random_terms(k):
            count = sizes.get(term.kind, len(term.columns))
            if count:
                coefficients.append(RandomCoefficients(term, k, self._lasting(count)))
        integrated = {}
        for name, flat in self._flat(k).items():
            if flat.any():
                integrated[name] = np.full(len(flat), IN_PARAMETERS)
                integrated[name][flat] = self._lasting(flat.sum())
        return Predictor(k, own_fields, coefficients, integrated)

    def _lasting(self, count: int) -> Integers:
        """Add random effects that belong to no one year."""
        self.stages = np.append(self.stages, np.full(count, BORDER))
        return np.arange(len(self.stages) - count, len(self.stages))

    def _flat(self, k: int) -> dict[str, Flags]:
        """Tell which intercepts and slopes are integrated out under a flat prior."""
        reml, walking = self.settings.reml, self.designs.setting == "time_varying"
        if not (reml or walking.any()):
            return {}
        certain = np.isin(self.years, self.calendar.full) & (k == 1) & self.family.has_encounter
        return {
            f"year_{k}": reml & ~(certain[:1] if self.random_intercepts else certain),
            f"slope_{k}": (reml | walking[self.designs.columns(k)]) & ~self._held_slopes(k),
        }

    def _parameters(self, tows: pd.DataFrame) -> dict[str, Parameter]:
        settings, parameters = self.settings, {}
        start = starts.levels if self.random_intercepts else starts.intercepts
        for predictor, intercept in zip(self.predictors, start(self.family, tows), strict=True):
            k = predictor.number
            parameters[f"year_{k}"] = intercept
            if not predictor.fields:
                continue
            labels = [f"{label}_{k}" for label in self.designs.labels[self.designs.columns(k)]]
            groups = np.where(self._held_slopes(k), -1, np.arange(len(labels)))
            parameters[f"slope_{k}"] = Parameter(
                np.zeros(len(labels)), groups=groups, labels=labels
            )
            for each in predictor.fields.values():
                parameters[each.log_range] = fields.range_parameter(self.mesh, self.points)
            for name, each in predictor.fields.items():
                parameters[each.log_sigma] = starts.log_sigma(name, settings)
            for random in predictor.coefficients:
                parameters[random.log_sigma] = starts.log_sigma_of_coefficients(random.term.kind)
            if settings.intercepts == "ar1":
                parameters[f"rho_year_raw_{k}"] = Parameter(1.0, -7.0, 7.0)
            if settings.autoregressive:
                parameters[f"rho_raw_{k}"] = starts.correlation(settings)
        parameters["h"] = fields.anisotropy_parameter(settings.anisotropy)
        return parameters | starts.dispersion(self.family, tows)

    def intercept_groups(self, tows: pd.DataFrame) -> Integers:
        return np.zeros(len(tows), int) if self.random_intercepts else tows["year"].to_numpy()

    def slope_design(self, k: int) -> tuple[Floats, Integers]:
        """Give a predictor's columns, and the intercepts, of the tows that its slopes rest on."""
        tows = self.tows[self.used]
        rows = self.family.part_of(k).covers(tows)
        matrix = self.sites().covariates[rows][:, self.designs.columns(k)]
        return matrix, self.intercept_groups(tows[rows])

    def _held_slopes(self, k: int) -> Flags:
        if self._is_refit:
            return redundant(*self.slope_design(k))
        return np.zeros(len(self.designs.columns(k)), bool)

    def _require_estimable(self) -> None:
        for k in (predictor.number for predictor in self.predictors if predictor.fields):
            own, (matrix, groups) = self.designs.columns(k), self.slope_design(k)
            caught = self.family.part_of(k).positive_only
            among = "the tows that caught something" if caught else "the tows"
            options = [self.designs.option(column) for column in own]
            require_estimable(matrix, self.designs.labels[own], options, groups, among)
