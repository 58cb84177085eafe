"""Matching a density model's formulas to the columns of the tows."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.spatial.estimability import spans
from geofish.spatial.formula.expressions import levelled_column
from geofish.survey.density.designs import VARYING, formulas_of, tow_columns
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Settings
from geofish.survey.tows.tows import Tows, narrowed, with_covariates
from geofish.tables.columns import read_covariates
from geofish.tables.table import Screen, Table


def read_formulas(settings: Settings, tows: Tows) -> Settings:
    """Take out a factor of the year, which R's formulas spell out and this model always has."""
    for name in VARYING:
        if not str(getattr(settings, name)).strip():
            settings = settings.changed(name, None)
    for name, formula in formulas_of(settings, list(tows.table.frame)).items():
        if formula.warnings:
            raise InputError(formula.warnings[0])
        for power in formula.powers:
            account.record(formula.option, "assumed", f"a power outside I() is taken as {power}")
        yearly = [
            (label,)
            for label, factor in formula.factors.items()
            if (label,) in formula.terms and _is_year(levelled_column(factor.tree), tows)
        ]
        if yearly and settings.intercepts == "fixed" and name not in VARYING:
            settings = settings.changed(name, formula.without(yearly).text)
            account.record(
                formula.option, "merged", f"{yearly[0][0]} is the intercept that each year has"
            )
    return settings


def tow_covariates(settings: Settings, tows: Tows) -> tuple[Tows, pd.DataFrame]:
    """Read vessels and factors as names if any is text, even where most are numbers."""
    present = list(tows.table.frame)
    levelled = [name for one in formulas_of(settings, present).values() for name in one.levelled]
    names = tow_columns(settings, present)
    named = [n for n in names if n in (settings.vessel, *levelled) and _has_text(n, tows.table)]
    dated = [name for name in names if name == "year" and not tows.table.has(name)]
    tows, covariates = with_covariates(tows, [name for name in names if name not in named + dated])
    covariates = covariates.assign(**dict.fromkeys(dated, tows.observed["year"].astype(float)))
    if not named:
        return tows, covariates
    screen = Screen(tows.table, tows.drop_invalid)
    covariates = covariates.join(read_covariates(screen, named, factors=named))
    return narrowed([tows], screen)[0], covariates.loc[~screen.bad, names].reset_index(drop=True)


def with_centred_slopes(model: DensityModel) -> Settings:
    """Centre each varying covariate that is far from 0, whose slope would mimic an intercept."""
    settings = model.settings
    for name in VARYING:
        design = model.designs.by_setting.get(name)
        if design is None:
            continue
        values = design.matrix(design.covariates) * design.scale
        far = np.maximum(values.min(axis=0), -values.max(axis=0)) > values.std(axis=0) / 4
        if not far.any():
            continue
        formula, terms = design.formula, []
        for term, labels in design.term_labels.items():
            factors = [formula.factors[label].text for label in term]
            if not far[np.isin(design.labels, labels)].any():
                terms.append(":".join(factors))
                continue
            if len(labels) > 1:
                raise InputError(
                    f"{formula.named}: {':'.join(term)} is far from 0 in every tow, so its slope "
                    "would mimic an intercept. Put center() round the covariate."
                )
            product = " * ".join(f"({text[1:-1]})" if text[0] == "{" else text for text in factors)
            terms.append(f"center({product})")
            account.record(formula.option, "assumed", f"{labels[0]} is centred on the tows' mean")
        settings = settings.changed(name, " + ".join(terms))
    return settings


def account_for_terms(model: DensityModel) -> None:
    designs = model.designs
    for part in designs.parts:
        for factors, labels in part.term_labels.items():
            if not labels:
                detail = f"{':'.join(factors)}, which is the same in every tow"
                account.record(part.formula.option, "not used", detail)
    if designs.standard_tow:
        account.record("--catchability", "assumed", designs.standard_tow)
    for column in np.flatnonzero(designs.merged).tolist():
        detail = f"the slope of {designs.labels[column]} is the one that walks through time"
        account.record(designs.option(column), "merged", detail)
    for predictor, term in model.random_terms("zeta"):
        matrix, groups = model.sites().covariates, model.tows["year"].to_numpy()[model.used]
        if not spans(matrix[:, designs.columns(predictor.number)], matrix[:, term.columns], groups):
            detail = f"the slope of {term.label} varies about 0, as it is not in --formula"
            account.record("--spatial-varying", "assumed", detail)


def _has_text(name: str, table: Table) -> bool:
    try:
        column = table.column(name, "--formula")
    except InputError:
        return False
    return bool((np.isnan(table.numbers(column)) & ~table.is_blank(column)).any())


def _is_year(name: str | None, tows: Tows) -> bool:
    if name is None:
        return False
    try:
        values = tows.table.numbers(tows.table.column(name, "--formula"))
    except InputError:
        return name.lower() == "year"
    return np.array_equal(values, tows.observed["year"])
