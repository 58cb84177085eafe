"""The level of a density model's map, set by the catches that the survey made.

A model smooths the largest catches away, or spreads them too far, so its totals can be off by one
factor in every year. If a tow found the density y and stands for the area w, that factor is
``Σ w y / Σ w μ`` over all years together. Each year then moves part of the way to its own such
ratio, which guards against a model that misreads the year. No year's catches smooth another's.

With strata, w is the tow's share of its stratum in its year and μ is the map's mean there, so the
years add up to what the stratified estimates do. Without them, w is the ground around the tow, and
μ is the map at the tow.

The model errs most where catches are patchiest, so one factor would leave some regions too high
and others too low in every year. The same ratio is therefore taken near each vertex of the mesh,
over all years, and the map is moved by as much of it as is beyond chance. That only shares out
each year's total anew.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import Z_95
from geofish.geo.regions import WHOLE
from geofish.laplace import Posterior
from geofish.laplace.model import selecting
from geofish.laplace.threads import limited_threads
from geofish.spatial.expected import Level, mean_density, under
from geofish.spatial.grid import Grid
from geofish.spatial.survey_area import SurveyArea
from geofish.survey.density.model import DensityModel
from geofish.survey.density.prediction import place

PULL = 0.3
"""How far a year moves, on the log scale. From 0.2 to 0.4 do as well in benchmarks/census.py."""
ROUNDS = 8
LEAST_RATIO = 0.05
NEAREST_TOWS = 5
ROUGH_SE_LOG = 0.35
HALF_TRUSTED = 5
"""A local ratio that rests on this many catches counts by half."""
LEAST_MAPPED = 0.8
"""The share of a stratum, or of the stock, that cells must cover to stand for it."""


@dataclass(frozen=True)
class _Map:
    """The model's mean densities, by fitted year and cell of the survey area."""

    densities: Floats
    areas: Floats
    interpolation: sparse.csr_array
    strata: sparse.csc_array | None
    has_tow: Flags
    """Which of the tows in the likelihood lie on the cells."""

    def by_stratum(self, stated_km2: Floats, ceiling: float) -> Floats:
        """Give the means by year and stratum, or blanks for a stratum that the cells miss."""
        assert self.strata is not None
        weights = self.strata * self.areas
        covered = weights.sum(axis=1)
        covered = np.where(covered >= LEAST_MAPPED * stated_km2, covered, np.nan)
        return np.minimum(self.densities, ceiling) @ weights.T / covered


@limited_threads
def level_of(
    model: DensityModel, posterior: Posterior, area: SurveyArea, grid: Grid | None
) -> Level:
    """`grid` is the one given with the fit. No later choice of cells or regions moves the level."""
    sites, found = model.standard_sites(), towed_densities(model, posterior)[model.used]
    [logs] = posterior.rows([model.log_density(sites)])
    steps, at_tows = sites.steps, mean_density(posterior, logs)
    cells = _map_of(model, posterior, area, grid)
    strata = None if area.areas.empty else strata_of(model, area)[model.used]
    weights, n_years = _ground(model, area, strata), len(model.years)
    total = weights @ found
    if total == 0:  # Every catch was outside the area.
        return _even(model, np.ones(n_years), np.zeros(n_years), 0.0, at_tows.max())

    # A steep field can put much of the stock in a few cells, far denser than anything caught. So
    # the scaled map stops at the densest catch, which in turn changes the scale a little.
    factor = found.max() / np.finfo("f4").max
    for _ in range(ROUNDS):
        ceiling = float(found.max() / factor)
        mapped = np.minimum(at_tows, ceiling)
        if cells is not None and strata is not None:
            means = cells.by_stratum(area.areas.to_numpy(), ceiling)[steps, strata]
            mapped = np.where(np.isnan(means), mapped, means)
        factor = total / (weights @ mapped)

    usual = 1.0 if strata is None else pd.Series(found).groupby(strata).transform("mean")
    caught, expected, seen = (
        np.bincount(steps, weights * each, n_years) for each in (found, mapped, usual)
    )
    # A year that missed ground where the fish usually are says less about its total.
    pull = PULL * np.minimum(seen / np.median(seen[seen > 0]), 1)
    moves = pull * np.log((_over(caught, factor * expected) + LEAST_RATIO) / (1 + LEAST_RATIO))
    factors = np.exp(moves) * total / (np.exp(moves) @ expected)

    # The catches set the level, so its error is theirs. The model's errors hold part of it already.
    squares = (weights * (found - factor * mapped) / total) ** 2
    own = under(ceiling, posterior, logs).exp().summed(weights[None])
    variance = squares.sum() - np.nan_to_num(posterior.standard_errors(own)[0] / own.values[0]) ** 2
    level = _even(model, factors, np.abs(moves), float(np.sqrt(max(variance, 0))), ceiling)
    if cells is None:
        return level
    near = abs(sites.interpolation)  # On the edge of a triangle, a weight can round below 0.
    tows = _Tows(near, strata, weights * found, weights * mapped * factors[steps])
    return _with_local_factors(level, cells, tows, squares)


def _even(
    model: DensityModel, factors: Floats, yearly_se: Floats, shared_se: float, ceiling: float
) -> Level:
    """Give a level that is the same in all places."""
    local = np.ones(len(model.mesh.vertices))
    return Level(factors, yearly_se, shared_se, ceiling, local, 0 * local, np.ones_like(factors))


def _ground(model: DensityModel, area: SurveyArea, strata: Integers | None) -> Floats:
    """Give w, the km² that each tow stands for."""
    steps = model.sites().steps
    counts = np.ones(len(steps)) if model.weights is None else model.weights
    if strata is None:
        return counts * _nearest_ground(model, area)
    shares = counts / pd.Series(counts).groupby([steps, strata]).transform("sum").to_numpy()
    return shares * np.where(strata >= 0, area.areas.to_numpy()[strata], 0.0)


@dataclass(frozen=True)
class _Tows:
    """Where the tows are, and the biomass that each stands for by its catch and by the map."""

    interpolation: sparse.csr_array
    strata: Integers | None
    caught: Floats
    expected: Floats

    def ratios(self, members: sparse.csr_array) -> Floats:
        """Give the catches over the map in each group, which is a column of `members`.

        All are shrunk towards 1 by the part of their scatter that chance explains, as by James and
        Stein, so a map that fits its catches is left alone. Those of few catches shrink further.
        """
        caught, expected = self.caught @ members, self.expected @ members
        by_chance = (self.caught - self.expected) ** 2 @ members**2
        scatter = np.average(_over((caught - expected) ** 2, by_chance), weights=expected)
        counts = (self.caught > 0) @ members
        trust = (1 - 1 / max(scatter, 1)) * counts / (counts + HALF_TRUSTED)
        return 1 + trust * (_over(caught, expected) - 1)


def _over(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones(len(above)), where=below > 0)


def _with_local_factors(level: Level, cells: _Map, tows: _Tows, squares: Floats) -> Level:
    """`squares` are each tow's part of the variance of the level."""
    densities = np.minimum(cells.densities, level.ceiling)
    if tows.strata is None or cells.strata is None:
        local = tows.ratios(tows.interpolation)
    else:
        # A tow in no stratum stands for nothing, so it may be counted with any.
        by_stratum = tows.ratios(selecting(tows.strata.clip(0), cells.strata.shape[0]))
        # Each vertex takes the mean over the fish around it, so the map gets no steps.
        masses = level.factors @ densities * cells.areas
        wanted = masses * (1 + (by_stratum - 1) @ cells.strata)
        local = _over(wanted @ cells.interpolation, masses @ cells.interpolation)
    moved = np.minimum(densities * (cells.interpolation @ local), level.ceiling)
    balance = _over(densities @ cells.areas, moved @ cells.areas)
    if tows.expected @ cells.has_tow < LEAST_MAPPED * tows.expected.sum():
        balance[:] = 1  # A grid of only a part of the survey is a region, and not the whole.
    # The vertices' errors add up to that of the whole, and none is taken as over 100%.
    masses = level.factors * balance @ moved * cells.areas @ cells.interpolation
    parts = np.sqrt(squares @ tows.interpolation / max(squares.sum(), np.finfo(float).tiny))
    errors = _over(level.shared_se_log * parts * masses.sum(), masses) * (masses > 0)
    return replace(level, local=local, local_se_log=np.minimum(errors, 1), balance=balance)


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
    places, station, repeats = np.unique(
        model.points[model.used], axis=0, return_inverse=True, return_counts=True
    )
    cells = area.cells(model.tows, model.mesh.projection, None)
    centres = model.mesh.projection.to_km(cells.frame["lon"], cells.frame["lat"])
    # Enough neighbours that every tow gets some ground, however many tows a cell holds.
    count = min(len(places), NEAREST_TOWS + 2 * len(places) // len(cells))
    nearest = KDTree(places).query(centres, k=np.arange(count) + 1)[1]
    ground = np.bincount(nearest.ravel(), np.repeat(cells.sizes, count), len(places))
    return (ground / repeats)[station]


def _map_of(
    model: DensityModel, posterior: Posterior, area: SurveyArea, grid: Grid | None
) -> _Map | None:
    with account.paused():
        try:
            domain, cells = place(model, grid, None, None, area=area)
        except InputError:  # The cells with the formula's covariates are yet to be given.
            return None
    years = posterior.rows([model.log_density(year) for year in cells.by_year])
    densities = np.array([mean_density(posterior, logs) for logs in years])
    has_tow = model.tows.index.isin(domain.tows_in(WHOLE).index)[model.used]
    interpolation = abs(cells.by_year[0].interpolation)
    return _Map(densities, domain.areas, interpolation, domain.grid.strata, has_tow)
