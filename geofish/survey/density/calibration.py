"""Several surveys or gears in one model: what each catches, as a share of what the first does.

The ratio is of expected catches summed over the places and years of all the tows. With a log or
Poisson link and no interaction, that is the same ratio everywhere.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geofish.core import flags
from geofish.core.messages import Message, Rank
from geofish.core.text import Z_95, listed
from geofish.laplace import Posterior, Quantities
from geofish.spatial.reach import Reach
from geofish.survey.density.model import DensityModel
from geofish.tables import numbers


def _factors(model: DensityModel) -> list[str]:
    design = model.designs.parts[-1]
    names = dict.fromkeys([*design.factors, *design.formula.levelled])
    return [name for name in names if design.covariates[name].nunique() > 1]


def _levels(model: DensityModel, name: str) -> list[str | float]:
    """List a factor's levels, first the baseline, which has no column of its own."""
    design = model.designs.parts[-1]
    levels = np.unique(design.covariates[name])
    rows = design.covariates.iloc[np.zeros(len(levels), int)].reset_index(drop=True)
    raw = design.matrix(rows.assign(**{name: levels})) + design.centre / design.scale
    first = int(np.argmin((np.abs(raw) > 1e-9).sum(axis=1)))
    return [levels[first], *np.delete(levels, first)]


def _overlap(model: DensityModel, name: str) -> pd.DataFrame:
    """Count each level's tows, and those near one of another level in the same year.

    A level is compared with the baseline if such tows link the two, directly or through others.
    """
    levels, reach = _levels(model, name), Reach.of(model.tows, model.mesh.projection)
    level = pd.Index(levels).get_indexer(model.covariates[name][model.used])
    # Years lie so far apart on a third axis that no tow is near one of another year.
    places = np.column_stack([reach.points, 2 * reach.km * reach.years])[model.used]
    trees = (KDTree(places[level == k]) for k in range(len(levels)))
    near = np.array([tree.query(places, distance_upper_bound=reach.km)[0] for tree in trees])
    near = np.isfinite(near) & (level != np.arange(len(levels))[:, None])
    links = np.array([near[:, level == k].sum(axis=1) for k in range(len(levels))])
    groups = connected_components(np.minimum(links, links.T) >= flags.ENOUGH_TOWS)[1]
    return pd.DataFrame(
        {
            "covariate": name,
            "level": numbers.as_labels(pd.Series(levels), fold=False),
            "n_tows": np.bincount(level),
            "n_tows_beside_another": np.bincount(level, near.any(axis=0)).astype(int),
            "flag": flags.where(groups != groups[0], flags.EXTRAPOLATED),
        }
    )


def calibration_notes(model: DensityModel) -> list[str]:
    notes: list[str] = []
    for name in _factors(model):
        table = _overlap(model, name)
        apart = table["level"][table["flag"] != ""].tolist()
        if apart:
            notes.append(
                Message(
                    f'--catchability: few or no tows link "{name}" {listed(apart, quoted=True)} '
                    f'with "{table["level"][0]}" in the same place and year, so a difference in '
                    "catchability cannot be told from one in density. Add tows that overlap, or "
                    "convert the catches by a known factor and leave that term out.",
                    Rank.GRAVE,
                )
            )
    return notes


def calibration_table(model: DensityModel, posterior: Posterior) -> pd.DataFrame:
    if model.family.response != "catch":
        return pd.DataFrame()
    parts, tows, covariates = [], model.tows[model.used], model.covariates[model.used]
    for name in _factors(model):
        sites = (model.sites_of(tows, covariates.assign(**{name: x})) for x in _levels(model, name))
        terms = [model.log_density(replace(each, vessels=None)) for each in sites]
        ones = np.ones((1, len(tows)))
        sums = Quantities.joined([logs.exp().summed(ones) for logs in posterior.rows(terms)])
        slopes = np.diag(1 / sums.values)
        logs = sums.chained(np.log(sums.values / sums.values[0]), slopes - slopes[0])
        ratio, se = np.exp(logs.values), posterior.standard_errors(logs)
        with np.errstate(over="ignore"):
            factor = np.exp(Z_95 * se)
        found = {"ratio": ratio, "se_log": se, "lower": ratio / factor, "upper": ratio * factor}
        table = _overlap(model, name)
        parts.append(table.iloc[:, :2].assign(**found).join(table.iloc[:, 2:]))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
