"""A density model together with its estimates."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geofish.core.account import Account
from geofish.core.measure import PRESENCE, Measure, measure_for, measure_of_value
from geofish.core.text import species_title
from geofish.laplace import Checks, Estimates, Posterior, Structure
from geofish.spatial.expected import Level
from geofish.spatial.grid import Grid
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.survey.density.cautions import field_checks, plainly
from geofish.survey.density.model import DensityModel
from geofish.survey.density.parameters import parameter_table, sigma_units
from geofish.tables.units import subject_of

STORED_NAMES = {"amount": "catch_kg", "effort": "swept_km2"}


@dataclass(frozen=True, eq=False)
class Fitted:
    """`grid` is the one given with the fit, which predictions use unless told otherwise.

    `account` is that of the input. With an `effort` of "hour", densities are catches per
    hour. It is "none" for a measured value.
    """

    model: DensityModel
    estimates: Estimates
    catch: str
    grid: Grid | None
    notes: tuple[str, ...]
    factorisation: str
    account: Account = field(default_factory=Account)
    effort: str = "km2"
    counts: bool = False
    """Whether the catches are known to be numbers of fish, whatever the family."""
    common_name: str = ""
    """What the tows called the species, if anything."""
    survey_time: float | None = None
    """The mean share of the year gone at the tows, if they have dates."""
    area: SurveyArea = OUTLINE
    """What predictions cover if there is no grid."""
    level: Level | None = None
    """What brings the map to the level of the catches, unless it is left at the model's own."""
    fine_variance: float = 0.0
    """The variance of log density on scales finer than the mesh."""
    structure: Structure | None = None
    """What the search worked out about the model, if that is still at hand."""

    @property
    def name(self) -> str:
        """What titles call the species or the value. It is blank if nothing names it."""
        if self.model.family.response == "value":
            return self.catch
        return self.common_name or species_title(subject_of(self.catch))

    def titled(self, words: str) -> str:
        return f"{words} of {self.name}" if self.name else words

    @property
    def measure(self) -> Measure:
        family = self.model.family
        if family.response == "value":
            return measure_of_value(self.catch, self.model.settings.unit or "")
        if family.response == "presence":
            return PRESENCE
        return measure_for(self.effort, family.counts or self.counts)

    def named(self, tows: pd.DataFrame) -> pd.DataFrame:
        """Give a table of tows the names that its columns have in a result."""
        return self.measure.named(tows.rename(columns=STORED_NAMES))

    @cached_property
    def posterior(self) -> Posterior:
        structure = self.structure or Structure(self.model.build(), self.factorisation)
        posterior = Posterior(structure, self.estimates)
        posterior.expect(self.model.log_density(self.model.every_triangle()))
        return posterior

    def amended(self, **changes: Any) -> "Fitted":
        """Change what the estimates do not depend on, and keep their posterior, which is costly."""
        other = replace(self, **changes)
        vars(other)["posterior"] = self.posterior
        return other

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.model, self.posterior)

    @cached_property
    def checks(self) -> Checks:
        model = self.model
        fields = field_checks(model.mesh.knots, model.points, self.parameters, sigma_units(model))
        return plainly([*self.estimates.checks, *fields])

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.checks.warnings(), *self.notes)


def marks_of(model: DensityModel) -> dict[str, object]:
    """Give the entries of summary.json that say whether the scores of two fits compare."""
    marks = {"data_mark": fingerprint(model), "integrated_mark": _integrated_mark(model)}
    return {**marks, "n_tows": len(model.tows)}


def fingerprint(model: DensityModel, *more: pd.Series) -> str:
    """Give something that is equal for fits whose likelihoods are of the same catches."""
    tows = model.tows[["year", "amount"]].sort_values(["year", "amount"])
    family = model.family
    kind = family.counts if family.response == "catch" else family.response
    data = [kind, tows.to_numpy().tolist(), *map(list, more)]
    if model.settings.weights:
        data.append(sorted(model.covariates[model.settings.weights]))
    return hashlib.sha256(str(data).encode()).hexdigest()[:16]


def _integrated_mark(model: DensityModel) -> str:
    """Give something that is equal for fits with flat priors on the same columns, or "" if none."""
    if not model.integrated:
        return ""
    designs, settings, marks = model.designs, model.settings, []
    matrix = model.sites().covariates * designs.scale
    matrix -= matrix.mean(axis=0)
    # How a column lies over the area tells it from another, whatever the order of the tows.
    points = model.tows.loc[model.used, ["lon", "lat"]].to_numpy()
    sums = np.abs(np.vstack([matrix.std(axis=0), (points - points.mean(axis=0)).T @ matrix]))
    for k in (p.number for p in model.predictors if f"slope_{p.number}" in p.integrated):
        for column in designs.columns(k)[model.integrated[f"slope_{k}"] >= 0]:
            walks = bool(designs.setting[column] == "time_varying")
            marks.append((k, walks, *(f"{value:.5g}" for value in sums[:, column])))
    data = [model.family.link, settings.reml and (model.random_intercepts,), sorted(marks)]
    return hashlib.sha256(str(data).encode()).hexdigest()[:16]
