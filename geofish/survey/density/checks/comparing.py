"""What makes a comparison of density models fair: the same tows, and no fit that stopped short."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.staging import SUMMARY
from geofish.core.text import counted, listed
from geofish.laplace import comparison
from geofish.results.options import Folder
from geofish.results.result import Result, as_input_result
from geofish.spatial.estimability import spans
from geofish.survey.density.fitted import marks_of
from geofish.survey.density.model import DensityModel
from geofish.survey.density.results import DensityFit, DensityIndex
from geofish.survey.density.saved import read_fit, read_model

NLL_TOLERANCE = 0.05
"""Bounds keep a variance just above 0, so a larger model can end this much worse."""
_TOW = ["year", "lon", "lat", "amount", "effort"]
_REACHES = {"ar1": ("off", "iid"), "ar1-vast": ("off", "iid"), "iid": ("off",), "rw": ("off",)}
_HELD_OUT = ["year", "amount", "fold", "lon", "lat"]
_SCORES = ("nll", "n_parameters", "aic", "bic", "converged")
Given = DensityFit | Result | Folder


@dataclass(frozen=True)
class _Fit:
    """A fit with the entries of its summary.json, which are enough unless nesting is in doubt."""

    name: str
    given: Given
    summary: Mapping[str, Any]

    @cached_property
    def model(self) -> DensityModel | None:
        try:
            if isinstance(self.given, DensityFit):
                return self.given._fitted.model
            if isinstance(self.given, Result):
                return self.given._fit().model if isinstance(self.given, DensityIndex) else None
            path = Path(self.given)
            return read_model(path.parent if path.name == SUMMARY else path)
        except InputError:
            account.record(self.name, "not used", "its saved fit cannot be read to check nesting")
            return None


def compared(given: Mapping[str, Given]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Give a table of the fits and one of the cross-validations, where there are any."""
    fits, validated = {}, {}
    for name, fit in given.items():
        if isinstance(fit, str | os.PathLike) and Path(fit).is_file() and Path(fit).name != SUMMARY:
            with account.paused():
                fit = DensityFit(read_fit(Path(fit)))
        if isinstance(fit, DensityFit):
            summary = comparison.scores(fit._fitted.estimates) | marks_of(fit._fitted.model)
            fits[name] = _Fit(str(name), fit, summary)
            continue
        earlier = as_input_result(fit)
        if earlier is None:
            raise InputError(f'"{name}" is neither a density fit nor a result.')
        kind = earlier.summary["analysis"]
        if kind == "cross-validate":
            validated[name] = earlier
        elif "data_mark" in earlier.summary:
            fits[name] = _Fit(str(name), fit, earlier.summary)
        elif kind == "density" and "surveys" in earlier.summary:
            fits[name] = _Fit(str(name), fit, _as_one_fit(earlier.summary))
        else:
            account.record(str(name), "not used", f"a result of {kind} has no score to compare")
    if not fits and not validated:
        raise InputError(
            "There is nothing to compare. Give the folder that holds results of density or "
            "cross-validate."
        )
    tables, notes = {}, list[str]()
    if fits:
        tables["models"], notes = _by_likelihood(fits)
    if validated:
        tables["validation"], more = _by_validation(validated)
        notes += more
    return tables, notes


def _as_one_fit(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Surveys are fitted apart, so their scores add up, and compare if they are split alike."""
    parts = summary["surveys"].values()
    marks = {
        mark: "".join(sorted(part[mark] for part in parts))
        for mark in ("data_mark", "integrated_mark")
    }
    return {**summary, **marks, "n_tows": sum(part["n_tows"] for part in parts)}


def _by_likelihood(fits: Mapping[str, _Fit]) -> tuple[pd.DataFrame, list[str]]:
    rows = {name: {key: fit.summary[key] for key in _SCORES} for name, fit in fits.items()}
    data = {name: fit.summary["data_mark"] for name, fit in fits.items()}
    flat = {name: fit.summary.get("integrated_mark", "") for name, fit in fits.items()}
    n_tows = {name: fit.summary.get("n_tows") for name, fit in fits.items()}
    table = comparison.compare(rows, {name: (data[name], flat[name]) for name in rows})

    def nests(outer: str, inner: str) -> bool:
        large = fits[outer].model
        small = large and fits[inner].model
        return large is not None and small is not None and _contains(large, small)

    remedy = "Use the nested model, or refit with other knots."
    return table, [
        *_unlike(comparison.compare(rows, data), n_tows, "tows or catches"),
        *_integrated_apart(data, flat),
        *comparison.stopped_short(table, nests, NLL_TOLERANCE, remedy),
    ]


def _contains(large: DensityModel, small: DensityModel) -> bool:
    """Tell whether some values of the parameters of `large` make it the model `small`."""
    wide, narrow = large.settings, small.settings
    if not (
        (wide.family, wide.intercepts, wide.barrier, wide.weights)
        == (narrow.family, narrow.intercepts, narrow.barrier, narrow.weights)
        # Each prior adds to the nll, so a larger model with priors need not reach a smaller's.
        and not any(each.range_prior or each.sd_prior for each in (wide, narrow))
        and narrow.separate_ranges <= wide.separate_ranges
        and narrow.spatiotemporal in (wide.spatiotemporal, *_REACHES.get(wide.spatiotemporal, ()))
        and narrow.anisotropy <= wide.anisotropy
        and _random_terms(small) <= _random_terms(large)
        and np.array_equal(large.mesh.triangles, small.mesh.triangles)
        and np.allclose(large.mesh.vertices, small.mesh.vertices)
    ):
        return False
    (tows, wider), (others, narrower) = _in_order(large), _in_order(small)
    return np.array_equal(tows, others) and all(
        spans(
            wider[:, large.designs.columns(predictor.number)],
            narrower[:, small.designs.columns(predictor.number)],
            large.intercept_groups(tows),
        )
        for predictor in large.predictors
        if predictor.fields
    )


def _random_terms(model: DensityModel) -> set[tuple[int, str, str]]:
    return {(p.number, c.term.kind, c.term.label) for p in model.predictors for c in p.coefficients}


def _in_order(model: DensityModel) -> tuple[pd.DataFrame, np.ndarray]:
    tows = model.tows.loc[model.used, _TOW].sort_values(_TOW)
    return tows, model.designs.matrix(model.covariates.loc[tows.index])


def _unlike(table: pd.DataFrame, n_tows: Mapping[str, int | None], what: str) -> list[str]:
    """Say which models share their tows, if not all do."""
    groups = []
    for names in comparison.data_sets(table):
        words, count = listed(names, most=5, quoted=True), n_tows[names[0]]
        groups.append(f"{words} ({counted(count, 'tow')})" if count else words)
    if len(groups) == 1:
        return []
    return [
        Message(
            f"These are NOT ALL OF THE SAME DATA, since their {what} differ: {'; '.join(groups)}. "
            "Scores compare only within a data set. To compare them all, run each again on the "
            f"same {what}.",
            Rank.GRAVE,
        )
    ]


def _integrated_apart(data: Mapping[str, str], integrated: Mapping[str, str]) -> list[str]:
    """Name the fits to the same data whose likelihoods integrate out different coefficients."""
    fits, notes = pd.DataFrame({"data": data, "integrated": integrated}), list[str]()
    for _, same in fits.groupby("data", sort=False):
        groups = [
            listed(list(rows.index), most=5, quoted=True)
            for _, rows in same.groupby("integrated", sort=False)
        ]
        if groups[1:]:
            notes.append(
                Message(
                    f"AIC and BIC CANNOT BE COMPARED between these groups: {'; '.join(groups)}. "
                    "A fit by REML compares only with others by REML that have the same link and "
                    "fixed effects, and one with --time-varying only with others that have the "
                    "same walks. Refit without --reml, or compare their cross-validations.",
                    Rank.GRAVE,
                )
            )
    return notes


def _catch_column(earlier: Result) -> str:
    usual = "catch" if earlier.summary.get("counts") else "catch_kg"
    return {"presence": "present", "value": "value"}.get(earlier.summary.get("response", ""), usual)


def _held_out(earlier: Result) -> pd.DataFrame:
    """Give the tows of a cross-validation, with no score where the refit did not converge."""
    with account.paused():
        table = earlier.table("tows")
    names = {name: name for name in _HELD_OUT} | {"amount": _catch_column(earlier)}
    tows = pd.DataFrame(
        {new: table.numbers(table.column(old, "compare")) for new, old in names.items()}
    )
    converged = table.frame[table.column("converged", "compare")].astype(str).str.lower() == "true"
    scores = table.numbers(table.column("log_density", "compare"))
    return tows.assign(score=np.where(converged, scores, np.nan))


def _by_validation(validated: Mapping[str, Result]) -> tuple[pd.DataFrame, list[str]]:
    """Total each cross-validation over the tows that all those with the same folds could score."""
    held_out = {name: _held_out(earlier) for name, earlier in validated.items()}
    groups: list[dict[str, pd.DataFrame]] = []
    for name, unsorted in held_out.items():
        tows, kind = (
            unsorted.sort_values(_HELD_OUT, ignore_index=True),
            _catch_column(validated[name]),
        )
        for group in groups:
            first, other = next(iter(group.items()))
            alike = kind == _catch_column(validated[first]) and len(tows) == len(other)
            if alike and np.allclose(tows[_HELD_OUT], other[_HELD_OUT], rtol=1e-7):
                group[name] = tows
                break
        else:
            groups.append({name: tows})
    converged = {name: r.summary.get("fit_converged", r.converged) for name, r in validated.items()}
    parts, notes = [], []
    for number, group in enumerate(groups, 1):
        scores = pd.DataFrame({name: tows["score"] for name, tows in group.items()})
        usable = [name for name in group if converged[name] and scores[name].notna().any()]
        shared = scores[usable].notna().all(axis=1)
        totals = scores[shared].sum(min_count=1)
        part = {
            "log_score": totals,
            "n_scored": scores[shared].count(),
            "converged": scores.columns.isin(usable),
            "delta_score": totals[usable] - totals[usable].max(),
            "data_set": number,
        }
        parts.append(pd.DataFrame(part, scores.columns))
        if not shared.all():
            lacking = [name for name in usable if scores[name].isna().any()]
            notes.append(
                f"{counted(int((~shared).sum()), 'tow')} of {len(shared):,} had no score in "
                f"{listed(lacking, quoted=True)}. They are left out of every model's total. See "
                "the warnings of those cross-validations for the cause."
            )
    table = pd.concat(parts).loc[list(held_out)].rename_axis("model").reset_index()
    table = table if groups[1:] else table.drop(columns="data_set")
    n_tows = {name: len(tows) for name, tows in held_out.items()}
    return table, _unlike(table, n_tows, "tows or folds") + notes
