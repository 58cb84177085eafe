"""What a density model takes of the tows: its response, their weights and their covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.geo.projection import CrsLike
from geofish.spatial.estimability import spans
from geofish.spatial.formula.expressions import levelled_column
from geofish.survey.density.designs import VARYING, formulas_of, tow_columns
from geofish.survey.density.families import FAMILIES, Family
from geofish.survey.density.model import DensityModel
from geofish.survey.density.settings import Settings
from geofish.survey.tows.options import Catch, TowTable
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.reading.values import read_values
from geofish.survey.tows.reading.whole import read_catches
from geofish.survey.tows.tows import Tows, narrowed, rows_of, with_columns, with_covariates
from geofish.tables.columns import read_covariates
from geofish.tables.table import Screen, Table

FEWEST_CATCHES = FEWEST_VALUES = 5
SMALL_COUNT = 3
USUAL_WEIGHT = 2
"""How many times above or below 1 the mean weight of a tow may be without a warning."""


def read_response(
    family: str,
    source: TowTable,
    catch: Catch,
    swept_area: str | float | None,
    swept_area_unit: str | None,
    year: str | None,
    options: TowOptions,
    crs: CrsLike | None,
) -> Tows:
    response = FAMILIES[family].response if family in FAMILIES else "catch"
    if response == "value":
        return read_values(
            source, catch, "--catch", year, widened(options, swept_area, swept_area_unit), crs
        )
    columns = catch, swept_area, swept_area_unit, year
    return read_catches(source, *columns, options, crs=crs, needs_effort=response == "catch")[0]


def catches_of(tows: Tows) -> pd.Series:
    """Give the catches that are above 0."""
    amounts = tows.observed["amount"]
    return amounts[amounts > 0]


def require_catches(tows: Tows) -> None:
    count = len(catches_of(tows))
    if count < FEWEST_CATCHES:
        raise InputError(
            f'{tows.table.name}: column "{tows.catch}" is above 0 in {counted(count, "row")}. '
            f"A density model needs at least {FEWEST_CATCHES} catches. Check --catch."
        )


def usual_family(tows: Tows) -> str:
    if tows.effort == "none":
        return "gaussian"
    # Large counts vary as weights do, and the negative binomial tends to overstate their total.
    caught = catches_of(tows)
    if tows.counts and (caught % 1 == 0).all() and caught.median() <= SMALL_COUNT:
        return "negative-binomial"
    return "poisson-link-gamma"


def with_usable_weights(tows: Tows, name: str | None) -> Tows:
    """Check the column of weights, and leave out the tows whose weight is 0."""
    if name is None:
        return tows
    column, source = tows.table.column(name, "--weights"), tows.table.name
    if column == tows.catch:
        raise InputError(
            f'--weights says how much each tow counts, so it cannot be the catch, "{column}".'
        )
    screen, rule = Screen(tows.table, tows.drop_invalid), "A tow's weight must be 0 or more."
    screen.reject(screen.numbers(column, rule) < 0, f'column "{column}" is negative', rule)
    [tows] = narrowed([tows], screen)
    weights = tows.table.numbers(column)
    kept = weights > 0
    if not kept.any():
        raise InputError(f'{source}: column "{column}" is 0 in every row. Check --weights.')
    tows.table.record("left out", f'tows whose "{column}" is 0', ~kept)
    detail = f'by "{column}", {kept.sum():,} tows count as {weights.sum():,.0f}'
    account.record("--weights", "used", detail)
    warnings = tows.warnings
    if not 1 / USUAL_WEIGHT <= weights[kept].mean() <= USUAL_WEIGHT:
        warnings += (
            f"Weighted {detail}, and the standard errors are those of so many. If the weights are "
            "only relative, divide them by their mean.",
        )
    return replace(rows_of(tows, kept), warnings=warnings)


def as_response(tows: Tows, family: Family) -> Tows:
    """Give tows whose `amount` is what the family models, refusing what it cannot."""
    frame, column = tows.observed, f'{tows.table.name}: column "{tows.catch}"'
    if tows.effort == "none" and family.response != "value":
        raise InputError(f"{column} was read as a value and not a catch. Use --family=gaussian.")
    if family.response == "catch":
        broken = (frame["amount"] % 1 != 0).to_numpy()
        if family.counts and broken.any():
            raise InputError(
                f"{column} is not a whole number in {tows.table.where(broken)}.\nGive counts as "
                "they were caught, or use --family=tweedie."
            )
        return tows
    values, uneven = frame["amount"], frame["effort"].nunique() > 1
    if family.response == "presence":
        values = (values > 0).astype(float)
        if values.sum() > len(values) - FEWEST_VALUES:
            raise InputError(
                f"{column} is 0 in fewer than {FEWEST_VALUES} rows, so presence does not vary "
                "enough to model. Add the empty tows, or use another --family."
            )
        tows.table.record("assumed", f'present wherever "{tows.catch}" is above 0')
        if uneven:
            detail = "effort, which presence does not allow for unless it is in --catchability"
            tows.table.record("not used", detail)
    elif values.nunique() < FEWEST_VALUES:
        raise InputError(
            f"{column} has fewer than {FEWEST_VALUES} distinct values, too few for a Gaussian "
            "model. Check --catch, or for presence use --family=binomial."
        )
    elif uneven:
        raise InputError(
            f"{column} was read as a catch, but a Gaussian model cannot allow for effort. For "
            "density use another --family. For a measurement, read the tows with --value."
        )
    return with_columns(tows, amount=values, effort=1.0)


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
