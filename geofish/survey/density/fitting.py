"""From one survey's tows to its fit: the area, the model, the search and the level."""

import contextlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields, replace
from typing import NamedTuple

from geofish import laplace
from geofish.core import account
from geofish.core.errors import FitError, InputError
from geofish.core.progress import Progress, portion
from geofish.laplace.checks import SINGULAR_GRADIENT
from geofish.laplace.fitting import MOST_STEPS
from geofish.laplace.nearby import least_nll
from geofish.spatial.grid import Grid
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.detail import fine_variance
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.level import level_notes, level_of
from geofish.survey.density.model import DensityModel
from geofish.survey.density.options import ModelOptions
from geofish.survey.density.prediction import Request, Summary, Target, with_covariate_rasters
from geofish.survey.density.reading import usual_family
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up
from geofish.survey.density.surveys import with_gear_term
from geofish.survey.tows.reading.separation import SurveyTows
from geofish.survey.tows.tows import Tows
from geofish.tables.dates import survey_times

GAMMA, LOGNORMAL = "poisson-link-gamma", "poisson-link-lognormal"
DECISIVE_NLL = 10
_DELTAS = {GAMMA: "delta-gamma", LOGNORMAL: "delta-lognormal"}
_SIMPLER: tuple[tuple[str, tuple[object, ...], object], ...] = (
    ("anisotropy", (True,), False),
    ("separate_ranges", (True,), False),
    ("spatiotemporal", ("ar1", "ar1-vast", "rw"), "iid"),
    ("spatiotemporal", ("iid",), "off"),
    ("family", (*_DELTAS, *_DELTAS.values()), "tweedie"),
)
"""In turn: a setting, the values that it may leave, and the one that it takes."""


def settings_of(options: ModelOptions, tows: Tows) -> Settings:
    chosen = {field.name: getattr(options, field.name) for field in fields(Settings)}
    if options.family == "auto":
        chosen["family"] = usual_family(tows)
    if options.spatiotemporal == "auto":
        chosen["spatiotemporal"] = "ar1"
    return Settings(**chosen)


class SurveyModel:
    """One survey's model, which can be checked against its grid before the slow step.

    `earlier` is the account of what was read for it.
    """

    def __init__(
        self,
        survey: SurveyTows,
        settings: Settings,
        options: ModelOptions,
        area_of: Callable[[Tows], SurveyArea],
        grid: Grid | None,
        asked: Request,
        earlier: account.Account,
    ) -> None:
        self._options, self._asked = options, asked
        with account.opened() as self._read:
            account.include(earlier)
            self._tows, settings = with_gear_term(settings, survey)
            self._area = area = area_of(self._tows)
            grid = area.trim(grid)
            self.model, self._method, self._notes = set_up(
                self._tows,
                settings,
                knots=options.knots,
                mesh=options.mesh,
                crs=options.crs,
                grid=grid,
                factorisation=options.factorisation,
                area=area,
            )
            self.grid = with_covariate_rasters(self.model, area, grid, asked, survey.name)
        is_catch = self.model.family.response == "catch"
        if options.level == "catches" and not is_catch:
            raise InputError(f"--level=catches is not for --family={settings.family}.")
        # Whoever gives a grid and a mesh, and no strata, gets just the model that they name.
        is_named = grid is not None and options.mesh is not None and area.areas.empty
        usual, given = ModelOptions().keywords(), options.keywords()
        self._held = [name for name in given if is_named or given[name] != usual[name]]
        self._is_levelled = is_catch and not is_named
        if options.level != "auto":
            self._is_levelled = options.level == "catches"

    def target(self) -> Target:
        return Target.of(self.model, self._area, self.grid, self._asked)

    def fit(self, progress: Progress) -> Fitted:
        tows, model, method, steps = self._tows, self.model, self._method, self._options.max_steps
        if self._is_levelled and self._options.family == "auto":
            model = with_suited_catches(model, method)
        model, structure, estimates, notes = fit_model(model, self._held, method, steps, progress)
        times = survey_times(tows.table)
        fitted = Fitted(
            model,
            estimates,
            tows.catch,
            self.grid,
            (*notes, *self._notes),
            method,
            self._read,
            tows.effort,
            counts=tows.counts,
            common_name=tows.name,
            survey_time=None if times is None else round(float(times.mean()), 3),
            area=self._area,
            structure=structure,
        )
        fitted = fitted.amended(fine_variance=fine_variance(model, fitted.posterior))
        if not self._is_levelled:
            return fitted
        level = level_of(model, fitted.posterior, self._area, self.grid)
        return fitted.amended(level=level, notes=(*fitted.notes, *level_notes(level)))

    def summarised(self, target: Target, progress: Progress) -> Summary:
        return target.predict(self.fit(portion(progress, 0, 0.85)), portion(progress, 0.85, 1))


def with_suited_catches(model: DensityModel, method: str) -> DensityModel:
    """Take catches as lognormal, unless a quick fit of the lasting pattern finds them gamma.

    One large catch moves a lognormal fit less, so its trend is the surer. Its level is not, so this
    is only for a map whose level the catches will set.
    """
    if model.settings.family != GAMMA:
        return model
    lasting = replace(model.settings, spatiotemporal="off")
    try:
        gamma, lognormal = (
            least_nll(model.with_settings(replace(lasting, family=name)).build(), method)
            for name in (GAMMA, LOGNORMAL)
        )
    except FitError:
        return model
    if gamma < lognormal - DECISIVE_NLL:
        return model
    return model.with_settings(replace(model.settings, family=LOGNORMAL))


class Outcome(NamedTuple):
    """The model that was fitted in the end. `notes` say why, if it is not the one first tried."""

    model: DensityModel
    structure: laplace.Structure
    estimates: laplace.Estimates
    notes: tuple[str, ...] = ()


def fit_model(
    model: DensityModel, named: Collection[str], method: str, most_steps: int, progress: Progress
) -> Outcome:
    """Give the fullest model that converges, or else the first, marked as not converged.

    The settings that the user `named` are never changed.
    """

    def fit(each: DensityModel, progress: Progress) -> Outcome:
        structure = laplace.Structure(each.build(), method)
        estimates = laplace.fit(structure, most_steps=most_steps, progress=progress)
        return Outcome(each, structure, estimates)

    first = fit(model, progress)
    cut_short = first.estimates.steps >= most_steps and most_steps < MOST_STEPS
    if first.estimates.converged or cut_short:
        return first
    has_two_modes = first.estimates.max_gradient > SINGULAR_GRADIENT
    for settings in _simpler(model.settings, named, has_two_modes):
        with contextlib.suppress(FitError, InputError):
            simpler = fit(model.with_settings(settings), portion(progress, 1, 1))
            if simpler.estimates.converged:
                note = (
                    f"These tows could not carry the usual model ({model.settings}), which did "
                    f"not converge. The results are of a simpler one ({settings}), which did."
                )
                return simpler._replace(notes=(note,))
    return first


def _simpler(settings: Settings, named: Collection[str], has_two_modes: bool) -> Iterator[Settings]:
    # A Poisson link can give the random effects two modes, which a delta model's never have.
    if has_two_modes and settings.family in _DELTAS and "family" not in named:
        settings = replace(settings, family=_DELTAS[settings.family])
        yield settings
    held = {*named, "family"} if settings.formula_2 is not None else named
    for name, fuller, value in _SIMPLER:
        if name not in held and getattr(settings, name) in fuller:
            settings = settings.changed(name, value)
            yield settings
