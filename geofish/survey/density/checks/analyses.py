"""Checking and comparing density fits. Each takes a fit, its index or its result folder."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.core.staging import SUMMARY
from geofish.results.declaration import analysis
from geofish.results.options import Batch, Folder, Seed
from geofish.results.result import Result
from geofish.survey.density.checks import comparing, report
from geofish.survey.density.checks.folds import FoldDesign, held_out_scores
from geofish.survey.density.options import SurveyName
from geofish.survey.density.results import DensityFit, SavedFit, open_fitted
from geofish.survey.density.simulate import residual_table, simulated


class Residuals(Result):
    """Quantile residuals of a density fit, from `residuals`. `summary["ks_p"]` tests them."""

    residuals: pd.DataFrame
    """Each tow with its residual, which is standard normal if the model is right."""


@analysis("Quantile residuals", "Density diagnostics")
def residuals(
    fit: SavedFit, *, survey: SurveyName = None, seed: Seed = 1, progress: Progress = silent
) -> Residuals:
    """Give randomised quantile residuals from one draw of the fields, with a QQ plot and maps.

    If the model is right, they are standard normal and show no pattern in space or time. Another
    seed gives another draw, and so other residuals.

    Returns
    -------
    Residuals
        A residual for each tow, and a Kolmogorov-Smirnov test of them.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> round(float(geofish.residuals(fit).residuals["residual"].std()))
    1
    """
    fitted, rng = open_fitted(fit, survey), np.random.default_rng(seed)
    return Residuals(report.residual_contents(fitted, residual_table(fitted, rng)))


class SimulatedCatches(Result):
    """Catches drawn from a density fit, from `simulate`."""

    simulated: pd.DataFrame
    """The tows and their covariates, with catches in run_1, run_2 and so on."""


@analysis("Simulate from a fit", "Density diagnostics")
def simulate(
    fit: SavedFit,
    *,
    survey: SurveyName = None,
    runs: int = 100,
    new_fields: bool = False,
    seed: Seed = 1,
    progress: Progress = silent,
) -> SimulatedCatches:
    """Simulate catches at the fit's tows.

    The parameters stay at their estimates, so their uncertainty is not in the simulations.

    Parameters
    ----------
    runs
        How many surveys to simulate.
    new_fields
        Draw the random effects anew, in place of drawing them given the data. Smoothers keep their
        fitted curves.

    Returns
    -------
    SimulatedCatches
        The simulated catches, and a figure that sets them beside the survey.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> list(geofish.simulate(fit, runs=2).simulated.filter(like="run"))
    ['run_1', 'run_2']
    """
    fitted, rng = open_fitted(fit, survey), np.random.default_rng(seed)
    table = simulated(fitted, runs, new_fields, rng)
    return SimulatedCatches(report.simulation_contents(fitted, table, new_fields))


class CrossValidation(Result):
    """How well a density model predicts tows that it did not see, from `cross_validate`."""

    folds: pd.DataFrame
    """The summed log density of each fold, which is blank if its refit failed."""
    tows: pd.DataFrame
    """Each held-out tow with its fold and its log density."""


@analysis("Cross-validation", "Density diagnostics")
def cross_validate(
    fit: SavedFit,
    *,
    survey: SurveyName = None,
    by: Annotated[
        FoldDesign,
        Option(
            "Leave out",
            words={
                "blocks": "Blocks of the area",
                "random": "Tows at random",
                "future": "The last years",
            },
        ),
    ] = "blocks",
    folds: int = 5,
    seed: Seed = 1,
    progress: Progress = silent,
    batch: Batch,
) -> CrossValidation:
    """Score a model by the log density of tows left out of its refits.

    Higher is better. The score depends on the folds, so give each model the same ones and the same
    seed, and set them side by side with the comparison of fits.

    Parameters
    ----------
    by
        Blocks of the area, tows at random, or each of the last years with all that follow it.
    folds
        How many refits to make.

    Returns
    -------
    CrossValidation
        The scores by fold and by tow, with their total in ``summary["log_score"]``.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> len(geofish.cross_validate(fit, folds=2, workers=1).folds)
    2
    """
    fitted, rng = open_fitted(fit, survey), np.random.default_rng(seed)
    table, notes = held_out_scores(fitted, by, folds, rng, batch.runner(), progress)
    return CrossValidation(report.validation_contents(fitted, table, by, notes))


class Comparison(Result):
    """Density models side by side, from `compare`."""

    models: pd.DataFrame | None
    """The nll, AIC and BIC of each fit, with differences among converged fits to the same tows."""
    validation: pd.DataFrame | None
    """The score of each cross-validation, over the tows that all of them could score."""


@analysis("Compare fits", "Density diagnostics")
def compare(
    fits: Annotated[
        Mapping[str, DensityFit | Result | Folder] | Sequence[Folder] | Folder,
        Option("Folder of results", "folder", results=("density", "cross-validate")),
    ],
    *,
    progress: Progress = silent,
) -> Comparison:
    """Tabulate density fits by AIC and BIC, and cross-validations by their score.

    Only models of the same tows can be compared, and under REML only those with the same fixed
    effects. A warning names any others, and any fit that ended worse than a model nested in it.

    Parameters
    ----------
    fits
        The folder that holds the result folders.

        In Python, also a list of result folders, or a dict of fits, results or paths by name.

    Returns
    -------
    Comparison
        A table of the fits, and one of the cross-validations.

    Examples
    --------
    >>> tows = geofish.read_tows(geofish.simulate_survey(years=2).tows, catch="plaice_kg")
    >>> fit = geofish.fit_density(tows, knots=10, family="tweedie")
    >>> by_depth = geofish.fit_density(tows, knots=10, family="tweedie", formula="s(depth_m)")
    >>> models = geofish.compare({"plain": fit, "depth": by_depth}).models
    >>> models.set_index("model")["aic"].idxmin()
    'depth'
    """
    if isinstance(fits, str | os.PathLike):
        fits = {p.parent.name: p.parent for p in sorted(Path(fits).glob(f"[!.]*/{SUMMARY}"))}
    elif not isinstance(fits, Mapping):
        if not isinstance(fits, Sequence) or any(isinstance(f, DensityFit | Result) for f in fits):
            raise InputError('Give fits and results by name, as in {"plain": fit, "depth": other}.')
        fits = {str(folder): folder for folder in fits}
    return Comparison(report.comparison_contents(*comparing.compared(fits)))
