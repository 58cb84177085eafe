"""Checking and comparing density fits. Each takes a fit, its index or its result folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geofish.api.density import DensityFit, DensityIndex
from geofish.api.results import analysis
from geofish.batch import Runner
from geofish.errors import InputError
from geofish.inputs.results import as_earlier
from geofish.laplace import comparison
from geofish.output.contents import Contents
from geofish.output.results import density_checks as results
from geofish.output.saved_density import read_fit
from geofish.progress import Progress, silent
from geofish.staging import SUMMARY
from geofish.survey.density import checking
from geofish.survey.density import folds as validation
from geofish.survey.density.fitted import Fitted, fingerprint


def _opened(fit: Any, seed: int) -> tuple[Fitted, np.random.Generator]:
    if not isinstance(fit, DensityFit | DensityIndex | str | os.PathLike):
        raise InputError("Give a density fit or its result folder.")
    fitted = read_fit(Path(fit)) if isinstance(fit, str | os.PathLike) else fit._fitted
    return fitted, np.random.default_rng(seed)


@analysis
def residuals(fit: Any, *, seed: int = 1, progress: Progress = silent) -> Contents:
    """Give randomised quantile residuals from one draw of the fields, with a QQ plot and maps."""
    fitted, rng = _opened(fit, seed)
    return results.residual_contents(fitted, checking.residual_table(fitted, rng))


@analysis
def simulate(
    fit: Any,
    *,
    runs: int = 100,
    new_fields: bool = False,
    seed: int = 1,
    progress: Progress = silent,
) -> Contents:
    """Simulate catches at the fit's tows. The options are those of ``geofish simulate``."""
    fitted, rng = _opened(fit, seed)
    return results.simulation_contents(
        fitted, checking.simulated(fitted, runs, new_fields, rng), new_fields
    )


@analysis
def cross_validate(
    fit: Any,
    *,
    by: str = "blocks",
    folds: int = 5,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Contents:
    """Score a model by the log density of tows left out of its refits.

    The options are those of ``geofish cross-validate``.
    """
    fitted, rng = _opened(fit, seed)
    table, notes = validation.cross_validate(
        fitted, by, folds, rng, Runner(workers, scheduler, checkpoint), progress
    )
    return results.validation_contents(fitted, table, by, notes)


@analysis
def compare(
    fits: Mapping[str, Any] | str | os.PathLike[str], *, progress: Progress = silent
) -> Contents:
    """Tabulate density fits by AIC and BIC, and cross-validations by their score.

    `fits` is a folder of result folders, or a dict of fits and results by name.
    """
    if not isinstance(fits, Mapping):
        fits = {
            path.parent.name: path.parent for path in sorted(Path(fits).glob(f"[!.]*/{SUMMARY}"))
        }
    scores, marks, validated = {}, {}, []
    for name, fit in fits.items():
        if isinstance(fit, DensityFit):
            scores[name], marks[name] = (
                comparison.scores(fit._fitted.estimates),
                fingerprint(fit._fitted.model),
            )
        elif (earlier := as_earlier(fit)) is None:
            raise InputError(f'"{name}" is neither a density fit nor a result.')
        elif (summary := earlier.summary)["analysis"] == "cross-validate":
            validated.append(
                {"model": name}
                | {key: summary[key] for key in ("log_score", "n_scored", "data_mark")}
                | {"converged": earlier.converged}
            )
        elif "data_mark" in summary:
            scores[name] = {
                key: summary[key] for key in ("nll", "n_parameters", "aic", "bic", "converged")
            }
            marks[name] = summary["data_mark"]
    tables = (
        {
            "models": comparison.compare(scores, marks).drop(
                columns="n_observations", errors="ignore"
            )
        }
        if scores
        else {}
    )
    tables |= {"validation": _validation_table(pd.DataFrame(validated))} if validated else {}
    if not tables:
        raise InputError(
            "There is nothing to compare. Give the folder that holds results of density or "
            "cross-validate."
        )
    return results.comparison_contents(tables)


def _validation_table(table: pd.DataFrame) -> pd.DataFrame:
    same, usable = (
        pd.factorize(table.pop("data_mark"))[0],
        table["log_score"].where(table["converged"]),
    )
    table["delta_score"] = usable - usable.groupby(same).transform("max")
    return table.assign(data_set=same + 1) if same.any() else table
