"""The level of a density model's map, set by the catches that the survey made.

A model smooths the largest catches away, or spreads them too far, so its totals can be off by one
factor in every year. If a tow found the density y and stands for the area w, that factor is
``Σ w y / Σ w μ`` over all years together. Each year then moves part of the way to its own such
ratio, which guards against a model that misreads the year. No year's catches smooth another's.

With strata, w is the tow's share of its stratum in its year and μ is the map's mean there, so the
years add up to what the stratified estimates do. Without them, w is the ground around the tow, and
μ is the map at the tow.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import Z_95
from geofish.laplace import Posterior
from geofish.laplace.threads import limited_threads
from geofish.spatial.expected import Level, mean_density, under
from geofish.spatial.grid import Grid
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.cells import cell_sites
from geofish.survey.density.model import DensityModel

PULL = 0.3
"""How far a year moves, on the log scale. From 0.2 to 0.4 do as well in benchmarks/census.py."""
ROUNDS = 8
LEAST_RATIO = 0.05
NEAREST_TOWS = 5
ROUGH_SE_LOG = 0.35
LEAST_MAPPED = 0.8
"""The share of a stratum that cells must cover for their mean to stand for it."""


@limited_threads
def level_of(
    model: DensityModel, posterior: Posterior, area: SurveyArea, grid: Grid | None
) -> Level:
    """`grid` is the one given with the fit. No later choice of cells or regions moves the level."""
    sites, found = model.standard_sites(), towed_densities(model, posterior)[model.used]
    [logs] = posterior.rows([model.log_density(sites)])
    steps, at_tows = sites.steps, mean_density(posterior, logs)
    counts = np.ones(len(steps)) if model.weights is None else model.weights
    strata, by_stratum = np.zeros(len(steps), int), None
    if area.areas.empty:
        weights, usual = counts * _nearest_ground(model, area), np.ones(len(steps))
    else:
        strata = strata_of(model, area)[model.used]
        shares = counts / pd.Series(counts).groupby([steps, strata]).transform("sum").to_numpy()
        weights = shares * np.where(strata >= 0, area.areas.to_numpy()[strata], 0.0)
        usual = pd.Series(found).groupby(strata).transform("mean").to_numpy()
        by_stratum = _stratum_map(model, posterior, area, grid)
    total = weights @ found
    if total == 0:  # Every catch was outside the area.
        return Level(np.ones(len(model.years)), np.zeros(len(model.years)), 0.0, at_tows.max())
    # A steep field can put much of the stock in a few cells, far denser than anything caught. So
    # the scaled map stops at the densest catch, which in turn changes the scale a little.
    factor = found.max() / np.finfo("f4").max
    for _ in range(ROUNDS):
        ceiling = float(found.max() / factor)
        mapped = np.minimum(at_tows, ceiling)
        if by_stratum is not None:
            means = by_stratum.means(ceiling)[steps, strata]
            mapped = np.where(np.isnan(means), mapped, means)
        factor = total / (weights @ mapped)
    caught, expected, seen = (
        np.bincount(steps, weights * each, len(model.years)) for each in (found, mapped, usual)
    )
    # A year that missed ground where the fish usually are says less about its total.
    pull = PULL * np.minimum(seen / np.median(seen[seen > 0]), 1)
    ratios = np.divide(caught, factor * expected, out=np.ones(len(caught)), where=expected > 0)
    moves = pull * np.log((ratios + LEAST_RATIO) / (1 + LEAST_RATIO))
    factors = np.exp(moves) * total / (np.exp(moves) @ expected)

    # The catches set the level, so its error is theirs. The model's errors hold part of it already.
    variance = np.sum((weights * (found - factor * mapped) / total) ** 2)
    own = under(ceiling, posterior, logs).exp().summed(weights[None])
    variance -= np.nan_to_num(posterior.standard_errors(own)[0] / own.values[0]) ** 2
    return Level(factors, np.abs(moves), float(np.sqrt(max(variance, 0))), ceiling)


def level_notes(level: Level) -> list[str]:
    if level.shared_se_log <= ROUGH_SE_LOG:
        return []
    return [
        "A few large catches set the level of the whole series, which could be "
        f"{np.exp(Z_95 * level.shared_se_log):.1f} times too high or too low. The intervals allow "
        "for that. Changes from year to year are surer."
    ]


def strata_of(model: DensityModel, area: SurveyArea) -> Integers:
    """Give each tow's place among the area's strata, or -1."""
    assert area.tows is not None
    keys = ["year", "lon", "lat"]
    names = model.tows[keys].merge(area.tows.drop_duplicates(keys), how="left")["stratum"]
    return area.areas.index.get_indexer(names)


def towed_densities(model: DensityModel, posterior: Posterior) -> Floats:
    """Give each tow's catch per km², as the standard gear and vessel would have had it."""
    found = (model.tows["amount"] / model.tows["effort"]).to_numpy(copy=True)
    if model.settings.catchability or model.settings.vessel:
        standard, actual = map(model.log_density, (model.standard_sites(), model.sites()))
        found[model.used] *= np.exp(posterior.values(standard) - posterior.values(actual))
    return found


def _nearest_ground(model: DensityModel, area: SurveyArea) -> Floats:
    """Share each cell among its nearest tows, of any year. Repeats of a station share alike."""
    places, place, repeats = np.unique(
        model.points[model.used], axis=0, return_inverse=True, return_counts=True
    )
    cells = area.cells(model.tows, model.mesh.projection, None)
    centres = model.mesh.projection.to_km(cells.frame["lon"], cells.frame["lat"])
    # Enough neighbours that every tow gets some ground, however many tows a cell holds.
    count = min(len(places), NEAREST_TOWS + 2 * len(places) // len(cells))
    nearest = KDTree(places).query(centres, k=np.arange(count) + 1)[1]
    ground = np.bincount(nearest.ravel(), np.repeat(cells.sizes, count), len(places))
    return (ground / repeats)[place]


@dataclass(frozen=True)
class _StratumMap:
    """Densities by year and cell, and each stratum's shares of the cells, or blanks."""

    densities: Floats
    shares: Floats

    def means(self, ceiling: float) -> Floats:
        return np.minimum(self.densities, ceiling) @ self.shares.T


def _stratum_map(
    model: DensityModel, posterior: Posterior, area: SurveyArea, grid: Grid | None
) -> _StratumMap | None:
    with account.paused():
        cells = area.labelled(grid or area.cells(model.tows, model.mesh.projection, None))
        points = model.mesh.projection.to_km(cells.frame["lon"], cells.frame["lat"])
        cells = cells.keep(model.mesh.locate(points) >= 0)
        try:
            sites = cell_sites(model, cells).by_year
        except InputError:  # The cells with the formula's covariates are yet to be given.
            return None
    assert cells.strata is not None
    weights = cells.strata * cells.frame["area_km2"].to_numpy()
    covered = weights.sum(axis=1)
    covered = np.where(covered >= LEAST_MAPPED * area.areas.to_numpy(), covered, np.nan)
    years = posterior.rows([model.log_density(year) for year in sites])
    densities = np.array([mean_density(posterior, logs) for logs in years])
    return _StratumMap(densities, weights / covered[:, None])
