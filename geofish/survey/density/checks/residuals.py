"""Residuals and simulated catches of a fitted density model."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import FitError, InputError
from geofish.laplace.threads import limited_threads
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.simulate import CatchDistribution

MOST_SIMULATED = 20_000_000


def _drawing_order(fitted: Fitted) -> Integers:
    """Order the rows of the tows in the likelihood, so that draws do not depend on the file's."""
    tows = fitted.model.tows[fitted.model.used]
    return tows.sort_values(["year", "lon", "lat", "amount"]).index.to_numpy()


def _catches(fitted: Fitted, random: Floats, rows: Integers) -> list[CatchDistribution]:
    model, parameters = fitted.model, fitted.posterior.parameters
    sites = model.sites_of(model.tows.loc[rows], model.covariates.loc[rows])
    design, slopes = model.linear_predictors(model.predictors, sites)
    fixed = sum(matrix @ np.ravel(parameters[name]) for name, matrix in slopes.items())
    swept = model.tows["effort"].to_numpy()[rows]
    return [
        CatchDistribution(
            model.family, (design @ draw + fixed).reshape(len(swept), -1), swept, parameters
        )
        for draw in random.T
    ]


@limited_threads
def residual_table(fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    """Use one draw of the fields. At their mode, residuals would look too small and not normal."""
    rows = _drawing_order(fitted)
    tows = fitted.model.tows.loc[rows]
    [catches] = _catches(fitted, fitted.posterior.draws(1, rng), rows)
    empty = len(fitted.model.tows) - len(tows)
    if empty:
        account.record("The fit", "not used", "tows of years with no catch have no residual", empty)
    residuals = catches.residuals(tows["amount"].to_numpy(), rng)
    return fitted.named(tows).assign(residual=residuals).sort_index(ignore_index=True)


@limited_threads
def simulated(
    fitted: Fitted, runs: int, new_fields: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Give the tows with a column of catches for each run. Parameters stay at their estimates."""
    tows = fitted.named(fitted.model.tows)
    most = MOST_SIMULATED // max(len(tows), len(fitted.model.stages))
    if not 1 <= runs <= most:
        raise InputError(f"--runs must be from 1 to {most:,} for this fit.")
    values, rows = np.zeros((len(tows), runs)), _drawing_order(fitted)
    draws = fitted.posterior.draws(runs, rng, prior=new_fields)
    for each in (each for predictor in fitted.model.predictors for each in predictor.coefficients):
        if new_fields and each.term.kind == "smooth":
            # A smoother's penalty is no account of how the curve came to be, so the curve is kept.
            draws[each.indices] = fitted.estimates.random[each.indices, None]
    try:
        with np.errstate(over="raise", invalid="raise"):
            values[rows] = np.column_stack(
                [each.draw(rng) for each in _catches(fitted, draws, rows)]
            )
    except (ValueError, FloatingPointError) as error:
        raise FitError(
            f"The fit gives catches too large or too small to simulate ({error}). Look at its "
            "checks and the standard deviations of its fields, or leave out --new-fields."
        ) from error
    covariates = fitted.model.covariates.drop(columns=tows.columns, errors="ignore")
    catches = pd.DataFrame(values, columns=[f"run_{run + 1}" for run in range(runs)])
    return pd.concat([tows, covariates, catches], axis=1)
