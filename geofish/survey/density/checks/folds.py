"""Cross-validation: refit without some tows, and score the fit by their log density."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish import laplace
from geofish.core.arrays import Flags, Integers
from geofish.core.batch import Runner
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.progress import Progress
from geofish.core.text import counted
from geofish.geo.knots import place_knots
from geofish.geo.mesh import Mesh
from geofish.spatial.estimability import determined
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Settings

FoldDesign = Literal["blocks", "random", "future"]
BLOCKS_PER_FOLD, MOST_FOLDS = 5, 100
_REMEDY = (
    "The score is only of the other folds, so set it beside another only with geofish compare. "
    "More folds or a simpler model may fit them all."
)


def assign_folds(model: DensityModel, by: str, folds: int, rng: np.random.Generator) -> Integers:
    """Number each tow's fold from 1. Under "future", earlier tows are in none, and get 0."""
    years = np.unique(model.tows["year"])
    if by == "future":
        if not model.random_intercepts:
            raise InputError(
                "--by=future needs a fit that can predict a new year. Fit it with --intercepts=rw "
                "or ar1."
            )
        if not 1 <= folds <= len(years) - 3:
            raise InputError(
                f"--folds is how many last years to predict, from 1 to {len(years) - 3}."
            )
        return (np.searchsorted(years, model.tows["year"]) - len(years) + folds + 1).clip(0)
    if by not in ("blocks", "random") or not 2 <= folds <= MOST_FOLDS:
        raise InputError(f"--by is blocks, random or future, and --folds from 2 to {MOST_FOLDS}.")
    if by == "random":
        units = model.tows.groupby(list(model.tows.columns)).ngroup().to_numpy()
    else:
        units = KDTree(place_knots(model.points, BLOCKS_PER_FOLD * folds)).query(model.points)[1]
    return rng.permutation(units.max() + 1)[units] % folds + 1


def score_fold(
    tows: pd.DataFrame,
    covariates: pd.DataFrame,
    mesh: Mapping[str, Any],
    settings: Settings,
    training: Flags,
    held: Flags,
    used: Flags,
    method: str,
    start: Mapping[str, float],
) -> dict[str, Any]:
    """Serve as a batch job. A tow that the refit cannot predict gets NaN.

    The tows that the whole fit `used` set the splines' knots and the factors' levels.
    """
    model = DensityModel(
        tows[training].reset_index(drop=True),
        covariates[training].reset_index(drop=True),
        Mesh.from_plain(mesh),
        settings,
        whole=covariates[used],
    )
    structure = laplace.Structure(model.build(), method)
    estimates = laplace.fit(structure, start=start)
    posterior = laplace.Posterior(structure, estimates)
    known = tows["year"].isin(model.years).to_numpy()
    if model.family.has_encounter:
        # Where only held-out tows were empty, the refit took a catch to be certain.
        taken_as_full = np.intersect1d(model.calendar.full, tows["year"][tows["amount"] == 0])
        known = known & ~tows["year"].isin(taken_as_full).to_numpy()
    scores, rows = np.full(len(tows), np.nan), np.flatnonzero(held & known)
    scores[rows] = 0.0
    for part in model.family.parts:
        chosen = rows[part.covers(tows.iloc[rows])]
        if len(chosen):
            these = tows.iloc[chosen]
            sites = model.sites_of(these, covariates.iloc[chosen])
            values = posterior.values(model.observations(part, these, sites))
            # A tow may need a slope that the refit held at 0.
            for k in (i + 1 for i in part.predictors if model.predictors[i].fields):
                new = sites.covariates[:, model.designs.columns(k)], model.intercept_groups(these)
                values = np.where(determined(*model.slope_design(k), *new), values, np.nan)
            scores[chosen] -= values
    return {"scores": scores[held], "converged": estimates.converged}


def _firm_estimates(whole: laplace.Estimates) -> dict[str, float]:
    """Give starts for the refits. From a variance of nil, one could not find its own optimum."""
    spread = whole.covariance
    errors = np.sqrt(spread.matrix.diagonal())
    firm = whole.converged & (errors < 1) & ~spread.depends_on_undetermined(np.eye(len(errors)))
    return {whole.labels[place]: float(whole.values[place]) for place in np.flatnonzero(firm)}


def held_out_scores(
    fitted: Fitted,
    by: str,
    folds: int,
    rng: np.random.Generator,
    runner: Runner,
    progress: Progress,
) -> tuple[pd.DataFrame, list[str]]:
    """Give each held-out tow with its fold and log density."""
    model, jobs = fitted.model, {}
    fold, years = assign_folds(model, by, folds, rng), model.tows["year"].to_numpy()
    for number in np.unique(fold[fold > 0]):
        held = fold == number
        training = fold < number if by == "future" else ~held
        ahead = max(int(years[held].max() - years[training].max()), 0) * model.random_intercepts
        jobs[str(number)] = (
            model.tows,
            model.covariates,
            model.mesh.as_plain(),
            replace(model.settings, project=ahead),
            training,
            held,
            model.used,
            fitted.factorisation,
            _firm_estimates(fitted.estimates),
        )
    outcomes = runner.run(score_fold, jobs, progress).require_any()
    table = model.tows.assign(fold=fold, log_density=np.nan, converged=False)
    for name, result in outcomes.results.items():
        table.loc[fold == int(name), "log_density"] = result["scores"]
        table.loc[fold == int(name), "converged"] = result["converged"]
    table = table[fold > 0].reset_index(drop=True)
    notes = outcomes.warnings(
        [name for name, result in outcomes.results.items() if not result["converged"]],
        "left out of the score",
    )
    notes = [Message(f"{note} {_REMEDY}", Rank.GRAVE) for note in notes]
    unscored = int((table["log_density"].isna() & table["converged"]).sum())
    if unscored:
        notes.append(
            f"{counted(unscored, 'tow')} could not be scored: the other folds had no such factor "
            "level, or that year's other tows were all empty or all not. geofish compare leaves "
            "such tows out of every model's total."
        )
    return table, notes
