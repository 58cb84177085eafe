"""The spatiotemporal density model of Thorson et al. (2015) and Anderson et al. (sdmTMB).

For a tow at s in year t, with swept area a:

1. Each predictor is ``η = β_t + x·γ + ω(s) + ε_t(s) + v``: an intercept for the year, covariates,
   a spatial field, a spatiotemporal field and a vessel effect.
2. ω and ε are Matérn fields (spatial/field.py), and ε may be correlated from year to year.
   v is normal. γ may be penalised, vary in space or walk through time (coefficients.py).
3. The catch has the family's distribution, given η and a (families.py). A tow's weight multiplies
   its log density.
4. Density is the expected catch per km², with no vessel effect and a standard catchability.
5. The fields' ranges and standard deviations may have priors, which count in the nll.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.geo.mesh import Mesh
from geofish.laplace import BORDER, Cells, Model, Parameter, Prior, Term, series
from geofish.laplace.model import data_as_rows
from geofish.spatial.estimability import determined, redundant, require_estimable, separating
from geofish.spatial.field import (
    Field,
    anisotropy_parameter,
    range_parameter,
    range_penalty,
    sigma_penalty,
)
from geofish.survey.density import starts
from geofish.survey.density.coefficients import IN_PARAMETERS, RandomCoefficients, picking, size_of
from geofish.survey.density.designs import Designs
from geofish.survey.density.families import FAMILIES, Part
from geofish.survey.density.settings import Calendar, Settings


@dataclass(frozen=True)
class Sites:
    """Places and times at which η is wanted. `steps` count the fitted years from 0."""

    steps: Integers
    interpolation: sparse.csr_array
    covariates: Floats
    vessels: Integers | None = None
    """Each tow's vessel, or -1 for one that the fit has not met."""


@dataclass(frozen=True)
class Predictor:
    """One predictor's fields, and where its other random effects lie."""

    number: int
    fields: dict[str, Field]
    others: dict[str, Integers] = field(default_factory=dict)
    """Its random effects of "year" and "vessel"."""
    coefficients: tuple[RandomCoefficients, ...] = ()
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
        self.random_intercepts = settings.intercepts != "fixed"
        self.years = self.calendar.fitted
        self.points = mesh.projection.to_km(tows["lon"], tows["lat"])
        # With its intercept at minus infinity, an empty year adds nothing to the likelihood.
        self.used = tows["year"].isin(self.years).to_numpy()
        self.caught = (tows["catch_kg"] > 0).to_numpy()
        self.designs = Designs(settings, covariates[self.used] if whole is None else whole)
        self._is_refit = whole is not None
        self.unit = starts.unit(self.family, tows)
        """The change in η that 1 in a coefficient or a field stands for."""
        self._vessels = pd.Index(
            sorted(set(covariates[settings.vessel])) if settings.vessel else []
        )
        self.predictors, self.stages = self._number_random_effects()

    def with_settings(self, settings: Settings) -> "DensityModel":
        """Give another model of the same tows on the same mesh."""
        return DensityModel(self.tows, self.covariates, self.mesh, settings)

    def linear_predictors(
        self, predictors: list[Predictor], sites: Sites
    ) -> tuple[sparse.csr_array, dict[str, sparse.csr_array]]:
        """Equation 1: the matrices that give η from the random effects, intercepts and slopes."""
        count, width = len(sites.steps), len(predictors)
        years = sparse.eye_array(1 if self.random_intercepts else len(self.years), format="csr")
        intercepts = np.zeros(count, int) if self.random_intercepts else sites.steps
        random, slopes = sparse.csr_array((count * width, len(self.stages))), {}
        for place, predictor in enumerate(predictors):
            own = sparse.eye_array(count * width, format="csr")[place::width].T.tocsr()
            key = f"year_{predictor.number}"
            slopes[key] = own @ years[intercepts]
            if key in predictor.integrated:
                random = random + slopes[key] @ picking(predictor.integrated[key], len(self.stages))
            if predictor.fields:
                varying, fixed = self._covariate_terms(predictor, sites)
                slopes[f"slope_{predictor.number}"] = own @ fixed
                random = random + own @ varying if varying.nnz else random
            for name, indices in predictor.others.items():
                if (which := sites.steps if name == "year" else sites.vessels) is not None:
                    cells = (np.arange(count) * width + place, indices[which])
                    random = random + sparse.csr_array(
                        ((which >= 0) * 1.0, cells), shape=random.shape
                    )
            for each in predictor.fields.values():
                at_sites = each.design(sites.steps, sites.interpolation, len(self.stages))
                random = random + own @ at_sites
        return random * self.unit, {name: matrix * self.unit for name, matrix in slopes.items()}

    def _covariate_terms(
        self, predictor: Predictor, sites: Sites
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        k, size = predictor.number, len(self.stages)
        fixed = sparse.csr_array(sites.covariates[:, self.designs.columns(k)])
        random = sparse.csr_array((len(sites.steps), size))
        if (flat := predictor.integrated.get(f"slope_{k}")) is not None:
            random = fixed @ picking(flat, size)
        for each in predictor.coefficients:
            random = random + each.design(sites.covariates, sites.steps, sites.interpolation, size)
        return random, fixed

    def covariate_effects(
        self, predictor: Predictor, sites: Sites
    ) -> tuple[sparse.csr_array, dict[str, sparse.csr_array]]:
        """Give the matrices of x·γ alone, as `linear_predictors` does of η."""
        random, fixed = self._covariate_terms(predictor, sites)
        return random * self.unit, {f"slope_{predictor.number}": fixed * self.unit}

    def _priors(self, predictor: Predictor) -> list[Prior]:
        """Equation 2: the distribution of the random effects."""
        k, priors = predictor.number, [each.prior() for each in predictor.fields.values()]
        for name, indices in predictor.others.items():
            if name == "vessel":
                among = series.independent(len(indices))
            elif self.settings.intercepts == "rw":
                among = series.random_walk(self.years)
            else:
                among = series.autoregressive(self.years, f"rho_year_raw_{k}")
            priors.append(Prior(indices[:, None], among, series.scale(1, f"log_sigma_{name}_{k}")))
        return priors + [each.prior(k, self.mesh, self.years) for each in predictor.coefficients]

    def observations(self, part: Part, tows: pd.DataFrame, covariates: pd.DataFrame) -> Term:
        """Equation 3: the likelihood of these tows' catches."""
        predictors = [self.predictors[i] for i in part.predictors]
        random, slopes = self.linear_predictors(predictors, self.sites(tows, covariates))
        data = part.data(tows)
        dispersion = tuple(starts.dispersion(self.family, tows)) if part.rows else ()
        return Term(
            part.nll, random, len(predictors), data, slopes, dispersion, part.rows or data_as_rows
        )

    def log_density(self, sites: Sites) -> Term:
        """Equation 4: the log of kg/km² at each site."""
        random, slopes = self.linear_predictors(self.predictors, sites)
        return Term(self.family.log_density, random, len(self.predictors), slopes=slopes)

    def _penalties(self) -> list[Cells]:
        """Equation 5. A range that two fields share counts once."""
        fields = [each for predictor in self.predictors for each in predictor.fields.values()]
        shortest, largest, penalties = self.settings.range_prior, self.settings.sd_prior, []
        if shortest is not None:
            ranges = dict.fromkeys(each.log_range for each in fields)
            penalties += [range_penalty(name, shortest) for name in ranges]
        if largest is not None:
            penalties += [sigma_penalty(each.log_sigma, largest / self.unit) for each in fields]
        return penalties

    def build(self) -> Model:
        tows, covariates, terms = self.tows[self.used], self.covariates[self.used], []
        for part in self.family.parts:
            rows = ((tows["catch_kg"] > 0) | (not part.positive_only)).to_numpy()
            if not self._is_refit:
                self._require_estimable(part, tows[rows], covariates[rows])
            term = self.observations(part, tows[rows], covariates[rows])
            if self.settings.weights:
                weights = covariates.loc[rows, self.settings.weights].to_numpy(float)
                term = replace(term, weights=weights)
            terms.append(term)
        model = Model(
            parameters=self._parameters(tows),
            terms=terms,
            priors=[prior for predictor in self.predictors for prior in self._priors(predictor)],
            stages=self.stages,
            n_observations=len(self.tows),
            densities=self._penalties(),
        )
        return self._with_flat_priors(model) if self.integrated else model

    @property
    def integrated(self) -> dict[str, Integers]:
        return {name: flat for p in self.predictors for name, flat in p.integrated.items()}

    def _with_flat_priors(self, model: Model) -> Model:
        """Hold at 0 the parameters that random effects replace, and start those where they did."""
        self._require_finite_mode(model.terms[0])
        parameters, start = dict(model.parameters), np.zeros(len(self.stages))
        constant, counted = 0.0, 0
        for name, indices in self.integrated.items():
            old, flat = parameters[name], indices != IN_PARAMETERS
            start[indices[flat]] = np.asarray(old.start)[flat]
            groups = np.where(flat, -1, np.arange(len(flat)) if old.groups is None else old.groups)
            parameters[name] = replace(old, start=np.where(flat, 0.0, old.start), groups=groups)
            constant -= flat.sum() * np.log(self.unit)
            counted += int(flat.sum())
            if name.startswith("slope"):
                columns = self.designs.columns(int(name[-1]))[flat]
                constant += np.log(self.designs.scale[columns]).sum()
                counted -= int((self.designs.setting[columns] == "time_varying").sum())
        return replace(
            model,
            parameters=parameters,
            random_start=start,
            n_integrated=counted,
            constant=constant,
        )

    def _require_finite_mode(self, term: Term) -> None:
        """Refuse flat-prior slopes that tell empty tows from the rest, and so have no estimate."""
        if "slope_1" not in self.integrated or self.family.response == "value":
            return
        slopes, tows = self.integrated["slope_1"], self.tows[self.used]
        flat = picking(
            np.append(slopes, self.integrated.get("year_1", [])).astype(int), len(self.stages)
        )
        rows = ~tows["year"].isin(self.calendar.full).to_numpy() | (not self.family.has_encounter)
        # Under a Poisson link, the second predictor can make up for a rise in the first.
        offset = self.family.link == "poisson" and self.settings.formula_2 is None
        matrix, caught = term.random[:: term.width] @ flat.T, tows["catch_kg"].to_numpy() > 0
        found = separating(matrix[rows], caught[rows], self.family.link == "logit" or offset)
        found = found[: len(slopes)] & (slopes != IN_PARAMETERS)
        if found.any():
            labels = self.designs.labels[self.designs.columns(1)[found]]
            raise InputError(
                f"With --reml or --time-varying, there is no estimate for {listed(list(labels))}: "
                "no tow had a catch there, or every tow did. Remove that term, or merge that level "
                "with another."
            )

    def _parameters(self, tows: pd.DataFrame) -> dict[str, Parameter]:
        parameters = {}
        intercepts = (starts.levels if self.random_intercepts else starts.intercepts)(
            self.family, tows
        )
        for predictor, intercept in zip(self.predictors, intercepts, strict=True):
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
                parameters[each.log_range] = range_parameter(self.mesh, self.points)
            for name in predictor.fields:
                parameters[f"log_sigma_{name}_{k}"] = starts.log_sigma(name, self.settings)
            for name in predictor.others:
                parameters[f"log_sigma_{name}_{k}"] = starts.log_deviation()
            for term in (each.term for each in predictor.coefficients):
                parameters[f"log_sigma_{term.name}_{k}"] = starts.log_sigma_of_coefficients(
                    term.kind
                )
            if self.settings.intercepts == "ar1":
                parameters[f"rho_year_raw_{k}"] = Parameter(1.0, -7.0, 7.0)
            if self.settings.autoregressive:
                parameters[f"rho_raw_{k}"] = starts.correlation(self.settings)
        parameters["h"] = anisotropy_parameter(self.settings.anisotropy)
        return parameters | starts.dispersion(self.family, tows)

    def sites(
        self, tows: pd.DataFrame | None = None, covariates: pd.DataFrame | None = None
    ) -> Sites:
        """Give the sites of the tows in the likelihood, or of others."""
        if tows is None or covariates is None:
            tows, covariates = self.tows[self.used], self.covariates[self.used]
        return Sites(
            np.searchsorted(self.years, tows["year"]),
            self.mesh.interpolation(self.mesh.projection.to_km(tows["lon"], tows["lat"])),
            self.designs.matrix(covariates),
            self._vessels.get_indexer(covariates[self.settings.vessel])
            if self.settings.vessel
            else None,
        )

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

    def _number_random_effects(self) -> tuple[list[Predictor], Integers]:
        n_walking = len(self.years) if self.random_intercepts else 0
        counts = {"year": n_walking, "vessel": len(self._vessels)}
        predictors, stages = [], np.zeros(0, int)

        def add(count: int) -> Integers:
            nonlocal stages
            stages = np.append(stages, np.full(count, BORDER))
            return np.arange(len(stages) - count, len(stages))

        for number in range(1, self.family.n_predictors + 1):
            # With no empty tow at all, nothing informs a delta model's first predictor.
            if number < self.family.n_predictors and len(self.calendar.full) == len(self.years):
                predictors.append(Predictor(number, {}))
                continue
            fields = {}
            for name, change in self.settings.fields.items():
                parameters = f"log_sigma_{name}_{number}", f"_{number}"
                apart = self.settings.separate_ranges and name == "epsilon"
                own = f"log_range_epsilon_{number}" if apart else None
                fields[name] = Field(
                    self.mesh, self.years, change, len(stages), *parameters, own_range=own
                )
                stages = np.append(stages, fields[name].stages)
            others = {name: add(count) for name, count in counts.items() if count}
            coefficients = tuple(
                RandomCoefficients(term, add(count))
                for term in self.designs.random_terms(number)
                if (count := size_of(term, self.mesh, self.years))
            )
            integrated = {}
            for name, flat in self._flat(number).items():
                if flat.any():
                    integrated[name] = np.full(len(flat), IN_PARAMETERS)
                    integrated[name][flat] = add(flat.sum())
            predictors.append(Predictor(number, fields, others, coefficients, integrated))
        return predictors, stages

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

    def _held_slopes(self, k: int) -> Flags:
        if self._is_refit:
            return redundant(*self._slope_design(k))
        return np.zeros(len(self.designs.columns(k)), bool)

    def _require_estimable(self, part: Part, tows: pd.DataFrame, covariates: pd.DataFrame) -> None:
        among = "the tows that caught something" if part.positive_only else "the tows"
        matrix, groups = self.designs.matrix(covariates), self.intercept_groups(tows)
        for predictor in (self.predictors[i] for i in part.predictors if self.predictors[i].fields):
            own = self.designs.columns(predictor.number)
            options = [self.designs.option(column) for column in own]
            require_estimable(matrix[:, own], self.designs.labels[own], options, groups, among)

    def intercept_groups(self, tows: pd.DataFrame) -> Integers:
        return np.zeros(len(tows), int) if self.random_intercepts else tows["year"].to_numpy()

    def _slope_design(self, number: int) -> tuple[Floats, Integers]:
        """Give a predictor's columns, and the intercepts, of the tows that its slopes rest on."""
        parts = [part for part in self.family.parts if number - 1 in part.predictors]
        every = not all(part.positive_only for part in parts)
        rows = self.used & ((self.tows["catch_kg"] > 0).to_numpy() | every)
        matrix = self.designs.matrix(self.covariates[rows])[:, self.designs.columns(number)]
        return matrix, self.intercept_groups(self.tows[rows])

    def can_predict(self, part: Part, tows: pd.DataFrame, covariates: pd.DataFrame) -> Flags:
        """Tell which other tows need no slope that was held at 0."""
        matrix, known = self.designs.matrix(covariates), np.ones(len(tows), bool)
        for k in (i + 1 for i in part.predictors if self.predictors[i].fields):
            own = matrix[:, self.designs.columns(k)]
            known &= determined(*self._slope_design(k), own, self.intercept_groups(tows))
        return known
