"""Biomass and distribution by region and year, with standard errors and bias correction.

The effective area E is corrected on the log scale, by its mean given the data to second order. If
a cell's log density has the variance v and a mean m above its estimate, and the cell has the shares
p of B = Σ A d and q of S = Σ A d², then log E rises by::

    Σ [2 (p - q) m + (p - 2q) v] - var(log B) + 2 var(½ log S)

It then falls by the variance of log density on scales that are finer than the map.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from geofish.core import flags
from geofish.core.arrays import Floats, Integers
from geofish.core.text import Z_95, where_and_when
from geofish.geo.regions import WHOLE
from geofish.laplace import Posterior, Quantities
from geofish.spatial.distribution import metrics
from geofish.spatial.domain import Domain
from geofish.spatial.expected import Estimate, Level
from geofish.spatial.limits import require_memory

LARGE_CORRECTION = 2.0
_KEYS = ["region", "year"]


class Totals:
    """Takes the densities at `points` one fitted year at a time, keeping only their sums.

    `weights` has a row for each of the domain's names: the area that each point stands for. With
    a `level`, the centre of gravity is that of the final map, and not of the plain one.
    `interpolation` then takes the mesh's vertices to the points.
    """

    def __init__(
        self,
        posterior: Posterior,
        weights: Floats,
        points: Floats,
        level: Level | None = None,
        interpolation: sparse.csr_array | None = None,
        fine_variance: float = 0.0,
    ) -> None:
        self._level, self._interpolation, self._fine_variance = level, interpolation, fine_variance
        self._posterior, self._weights, self._points = posterior, sparse.csr_array(weights), points
        self._biomass: list[Floats] = []
        self._of_all_years = np.zeros(len(points))
        self.scaling: list[float] = []
        """What the level multiplied each year's whole by."""
        self._metrics: list[Quantities] = []
        self._area_shifts: list[Floats] = []

    def add(self, estimate: Estimate) -> None:
        density, means, se_log = estimate.plug_in, estimate.mean, estimate.se_log
        weights, points, d = self._weights, self._points, density.values
        self._biomass.append(weights @ means)
        self._of_all_years += means
        self.scaling.append(self._biomass[-1][0] / (weights @ estimate.own_mean)[0])
        biomass, _, area = metrics(d, weights, points)
        placed = d if self._level is None else means
        mass, centres, _ = metrics(placed, weights, points)
        region, cell = weights.tocoo().coords

        def by_region(values: Floats) -> sparse.csr_array:
            return sparse.csr_array((np.nan_to_num(values), (region, cell)), weights.shape)

        assert density.conditional_variance is not None
        with np.errstate(all="ignore"):
            # The slopes of log B and of ½ log Σ A d² with each density.
            first = weights.data / biomass[region]
            second = first * d[cell] * (area / biomass)[region]
            values = [np.log(biomass), *centres.T, np.log(area), np.log(biomass**2 / area) / 2]
            pull = weights.data * (placed / d)[cell] / mass[region]
            moves = (pull * (points[cell, axis] - centres[region, axis]) for axis in (0, 1))
            slopes = [first, *moves, 2 * (first - second), second]
            drift = (estimate.own_mean / d - 1 - density.conditional_variance / d**2 / 2)[cell]
            p, q = first * d[cell], second * d[cell]
            shifts = 2 * (p - q) * drift + (p - 2 * q) * se_log[cell] ** 2
        self._area_shifts.append(by_region(shifts).sum(axis=1))
        jacobian = sparse.vstack([by_region(each) for each in slopes])
        self._metrics.append(density.chained(np.concatenate(values), jacobian))

    def tables(
        self, years: Integers, domain: Domain, support: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give biomass and distribution for the rows of `support`, which is from `Domain.support`.

        `years` are those that were added. Any other had no catch.
        """
        joined = Quantities.joined(self._metrics)
        (log_biomass, *others, _), (se_log, *errors, se_squares) = (
            array.reshape(len(self._metrics), 5, -1).transpose(1, 0, 2).reshape(5, -1)
            for array in (joined.values, self._posterior.standard_errors(joined))
        )
        corrected, error, trend = np.ravel(self._biomass), se_log, {}
        if self._level is not None:
            yearly = np.hypot(se_log, self._level.yearly_se_log.repeat(len(domain.names)))
            shared = np.hypot(self._level.shared_se_log, self._further_se_log())
            error, trend = np.hypot(yearly, np.tile(shared, len(years))), {"se_log_trend": yearly}
        with np.errstate(over="ignore"):
            columns = {
                "biomass_kg": corrected,
                "se_log": error,
                "lower_kg": corrected * np.exp(-Z_95 * error),
                "upper_kg": corrected * np.exp(Z_95 * error),
                "biomass_uncorrected_kg": np.exp(log_biomass),
                **trend,
            }
        biomass = _by_region(years, domain, support, columns)
        biomass.loc[~biomass["year"].isin(years), ["biomass_kg", "biomass_uncorrected_kg"]] = 0.0
        biomass["area_km2"] = _areas(domain, biomass)
        biomass["density_kg_km2"] = biomass["biomass_kg"] / biomass["area_km2"]

        (x, y, log_area), (x_se, y_se, log_area_se) = others, errors
        lon, lat = domain.projection.to_degrees(np.column_stack([x, y]))
        shift = np.concatenate(self._area_shifts) - se_log**2 + 2 * se_squares**2
        shift -= self._fine_variance
        # No stock can be spread over more than its region.
        largest = np.log(np.tile(domain.weights.sum(axis=1), len(years)))
        corrected = np.minimum(log_area + shift, largest)
        # The allowance for fine detail is about as uncertain as it is large.
        reach = Z_95 * np.hypot(log_area_se, self._fine_variance)
        columns = {
            "cog_lon": lon,
            "cog_lat": lat,
            "effective_area_km2": np.exp(corrected),
            "effective_area_se_log": log_area_se,
            "cog_x_km": x,
            "cog_x_se_km": x_se,
            "cog_y_km": y,
            "cog_y_se_km": y_se,
            "effective_area_uncorrected_km2": np.exp(log_area),
            "effective_area_lower_km2": np.exp(corrected - reach),
            "effective_area_upper_km2": np.exp(np.minimum(corrected + reach, largest)),
        }
        distribution = _by_region(years, domain, support, columns)
        return biomass.merge(support), distribution.merge(support[[*_KEYS, "flag"]])

    def _further_se_log(self) -> Floats:
        """Give what the error of each region's own level adds to that of the whole area's."""
        assert self._level is not None and self._interpolation is not None
        masses = self._weights @ sparse.diags_array(self._of_all_years)
        return self._level.further_se_log(masses @ self._interpolation)

    def draws(self, years: Integers, domain: Domain, count: int, seed: int) -> pd.DataFrame:
        """Draw all the totals together, lognormally about their estimates."""
        totals, rng = np.array(self._biomass), np.random.default_rng(seed)
        needed = 100 * count * totals.size + 30 * totals.size**2
        require_memory(needed, f"A table of {count:,} draws", "fewer --draws")
        logs = Quantities.joined([each[: len(domain.names)] for each in self._metrics])
        # Unlike Cholesky's, this root allows for a whole that is the sum of its regions.
        variances, axes = np.linalg.eigh(self._posterior.covariance(logs))
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        errors = (rng.normal(size=(count, totals.size)) @ root).reshape(count, *totals.shape)
        if self._level is not None:
            errors += rng.normal(0, self._level.yearly_se_log, (count, len(years)))[:, :, None]
            errors += rng.normal(0, self._level.shared_se_log, (count, 1, 1))
            errors += rng.normal(0, self._further_se_log(), (count, 1, len(domain.names)))
        keys = pd.MultiIndex.from_product(
            [domain.names, years, np.arange(count) + 1], names=[*_KEYS, "draw"]
        )
        return pd.DataFrame({"biomass_kg": (totals * np.exp(errors)).T.ravel()}, keys).reset_index()


class Means:
    """`Totals` of a measured value. A mean is linear in the fields, so it needs no correction."""

    def __init__(self, posterior: Posterior, weights: Floats) -> None:
        self._posterior, self._means = posterior, list[Quantities]()
        self._shares = weights / weights.sum(axis=1, keepdims=True)

    def add(self, estimate: Estimate) -> None:
        self._means.append(estimate.plug_in.summed(self._shares))

    def tables(
        self, years: Integers, domain: Domain, support: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        joined = Quantities.joined(self._means)
        mean, se = joined.values, self._posterior.standard_errors(joined)
        columns = {"mean": mean, "se": se, "lower": mean - Z_95 * se, "upper": mean + Z_95 * se}
        table = _by_region(years, domain, support, columns)
        table["area_km2"] = _areas(domain, table)
        return table.merge(support), pd.DataFrame(columns=["region", "cog_lon"])


def _by_region(
    years: Integers, domain: Domain, support: pd.DataFrame, columns: dict[str, Floats]
) -> pd.DataFrame:
    """Put values that are given year by year in the rows of `support`."""
    given = pd.MultiIndex.from_product([years, domain.names]).swaplevel()
    wanted = pd.MultiIndex.from_frame(support[_KEYS])
    return pd.DataFrame(columns, index=given).reindex(wanted).reset_index()


def _areas(domain: Domain, table: pd.DataFrame) -> pd.Series:
    return table["region"].map(pd.Series(domain.weights.sum(axis=1), domain.names))


def with_one_tow(flagged: pd.DataFrame, domain: Domain, tows: pd.DataFrame) -> pd.DataFrame:
    """Flag each region's year in which most of what its `tows` caught per km² was in one tow."""
    density, shares = tows["amount"] / tows["effort"], []
    for name, rows in flagged.groupby("region", sort=False):
        own = density[domain.tows_in(str(name)).index].groupby(tows["year"])
        shares.append(rows["year"].map(own.max() / own.sum()))
    lone = flags.where(pd.concat(shares)[flagged.index] > flags.ONE_TOW_SHARE, flags.ONE_TOW)
    return flagged.assign(flag=flags.worst(flagged["flag"], lone))


def cautions(biomass: pd.DataFrame, factors: pd.Series | None = None) -> list[str]:
    """`factors` are what any level multiplied the whole by, in each year."""
    if "biomass_uncorrected_kg" not in biomass:
        return []
    ratio = biomass["biomass_kg"] / biomass["biomass_uncorrected_kg"]
    if factors is not None:
        ratio /= biomass["year"].map(factors)
    large = (ratio < 1 / LARGE_CORRECTION) | (ratio > LARGE_CORRECTION)
    rough = biomass[large & (biomass["region"] == WHOLE)]
    if rough.empty:
        return []
    return [
        "The tows leave the map so uncertain that the bias correction changes the total more than "
        f"twofold, so the total is rough: {where_and_when(rough)}."
    ]
