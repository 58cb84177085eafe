"""The effects of a density fit's covariates, and those that vary in space or walk through time."""

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.text import Z_95
from geofish.laplace import Term
from geofish.laplace.model import first_element
from geofish.laplace.threads import limited_threads
from geofish.spatial.domain import Domain
from geofish.survey.density.cells import is_yearly
from geofish.survey.density.designs import RandomTerm, Sites
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel, Predictor

EFFECT_POINTS = 40


def mean_slopes(fitted: Fitted, predictor: Predictor) -> tuple[Floats, Floats]:
    """Give every column's coefficient, and their covariance.

    A field is averaged over the tows' places, and a walk over the years that have tows.
    """
    model, count = fitted.model, len(fitted.model.designs.labels)
    kinds = {each.term.kind for each in predictor.coefficients}
    place = sparse.csr_array((count, len(model.mesh.vertices)))
    if "zeta" in kinds:
        place = sparse.csr_array(np.tile(model.sites().interpolation.mean(axis=0), (count, 1)))
    steps = np.flatnonzero(np.isin(model.years, model.tows["year"])) if "walk" in kinds else [0]
    yearly = [
        model.covariate_effects(predictor, Sites(np.full(count, step), place, np.eye(count)))
        for step in steps
    ]
    random = sparse.csr_array(sum(matrix for matrix, _ in yearly) / len(yearly))
    slopes = fitted.posterior.combinations(random, yearly[0][1])
    return slopes.values, fitted.posterior.covariance(slopes)


@limited_threads
def effect_table(fitted: Fitted) -> pd.DataFrame:
    """Vary each covariate from its median, or commonest level, with the others held there."""
    model, designs, parts = fitted.model, fitted.model.designs, []
    formulas = [part.formula for part in designs.parts]
    names = dict.fromkeys(name for formula in formulas for name in formula.columns)
    factors = {*designs.factors, *(name for formula in formulas for name in formula.levelled)}
    known = {name: model.covariates.loc[model.used, name] for name in names}
    usual = {name: x.mode()[0] if name in factors else x.median() for name, x in known.items()}
    for predictor in (each for each in model.predictors if each.fields and len(designs.labels)):
        k, (slopes, covariance) = predictor.number, mean_slopes(fitted, predictor)
        own = np.concatenate(
            [designs.columns(k), *(c.term.columns for c in predictor.coefficients)]
        )
        for name, x in known.items():
            if name in factors:
                points = np.unique(x)
                place = {"level": points.astype(str), "value": np.nan}
            else:
                points = np.linspace(x.min(), x.max(), EFFECT_POINTS)
                place = {"level": "", "value": points}
            matrix = designs.matrix(pd.DataFrame({**usual, name: [usual[name], *points]}))
            change = matrix[1:] - matrix[0]
            moved = own[change[:, own].any(axis=0)]
            # The whole area's trend is in the intercepts, so a local trend has only its map.
            local = (designs.setting[moved] == "spatial_varying").all()
            if len(moved) and not (local and is_yearly(model, name)):
                effect = change @ slopes
                se = np.sqrt(np.abs(np.sum(change @ covariance * change, axis=1)))
                rows = pd.DataFrame({"covariate": name, "predictor": k, **place, "effect": effect})
                parts.append(rows.assign(se=se, lower=effect - Z_95 * se, upper=effect + Z_95 * se))
    return _joined(parts)


def _one_more(model: DensityModel, term: RandomTerm) -> Floats:
    """Give the change in each column when the term's own goes up by 1 and no other moves."""
    return np.isin(np.arange(len(model.designs.labels)), term.columns) / model.designs.scale


def _with_interval(values: Floats, errors: Floats) -> dict[str, Floats]:
    reach = Z_95 * errors
    return {"estimate": values, "se": errors, "lower": values - reach, "upper": values + reach}


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


@limited_threads
def walk_table(fitted: Fitted) -> pd.DataFrame:
    """Give each walking coefficient in each fitted year."""
    model, years, parts = fitted.model, fitted.model.years, []
    nowhere = sparse.csr_array((len(years), len(model.mesh.vertices)))
    counts = model.tows["year"].value_counts().reindex(years, fill_value=0).to_numpy()
    flagged = np.where(
        years > model.tows["year"].max(), flags.EXTRAPOLATED, flags.from_tows(counts)
    )
    for predictor, term in model.random_terms("walk"):
        change = np.tile(_one_more(model, term), (len(years), 1))
        slopes = fitted.posterior.combinations(
            *model.covariate_effects(predictor, Sites(np.arange(len(years)), nowhere, change))
        )
        keys = {"term": term.label, "predictor": predictor.number, "year": years}
        found = _with_interval(slopes.values, fitted.posterior.standard_errors(slopes))
        parts.append(pd.DataFrame(keys | found).assign(flag=flagged))
    return _joined(parts)


@limited_threads
def field_table(fitted: Fitted, domain: Domain) -> pd.DataFrame:
    """Give each spatially varying coefficient in each cell.

    `departure` is the field alone. `estimate` adds the covariate's fixed slope, if it has one.
    """
    model, posterior, parts = fitted.model, fitted.posterior, list[pd.DataFrame]()
    terms = model.random_terms("zeta")
    if not terms:
        return pd.DataFrame()
    count, interpolation = len(domain.points), model.mesh.interpolation(domain.points)
    flagged = flags.where(domain.reach.far(domain.points), flags.EXTRAPOLATED)
    for predictor, term in terms:
        alone, designs = _one_more(model, term), model.designs
        common = designs.multiples(term.columns[0]) * alone.sum() * designs.is_plain_slope
        changes = [np.tile(change, (count, 1)) for change in (alone + common, alone)]
        matrices = [
            model.covariate_effects(predictor, Sites(np.zeros(count, int), interpolation, change))
            for change in changes
        ]
        total, field = posterior.rows([Term(first_element, u, 1, slopes=b) for u, b in matrices])
        table = domain.grid.frame[["lon", "lat"]].assign(
            **_with_interval(total.values, posterior.standard_errors(total)),
            departure=field.values,
            departure_se=posterior.standard_errors(field),
            flag=flagged,
        )
        table.insert(0, "predictor", predictor.number)
        table.insert(0, "term", term.label)
        parts.append(table)
    return _joined(parts)
