"""The design-based estimate of a stratified random survey.

With stratum areas A, and the mean ȳ and variance s² of the n densities in each::

    total = Σ A ȳ          variance = Σ A² s² / n

Arrays have a row for each year and a column for each stratum.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.text import Z_95
from geofish.geo.regions import WHOLE, Regions
from geofish.survey.stratified import gaps, intervals
from geofish.survey.stratified.design import Design
from geofish.survey.stratified.gears import Calibration, calibrate
from geofish.survey.tows.strata import TRIFLE, regular

NOT_FISHED = "no tow in the region"
TOO_MUCH_MISSED = "too much of the region was missed"
SELDOM_FISHED = "the region is seldom fished"
UNCALIBRATED = "a gear could not be calibrated"
FAR_FEWER = 0.5
"""A year has far fewer tows than usual with less than this share of the median."""


@dataclass(frozen=True)
class Stratified:
    index: pd.DataFrame
    strata: pd.DataFrame
    regions: Regions | None
    calibration: Calibration | None


@dataclass(frozen=True)
class _Cells:
    """The number of tows, and the mean, variance and largest of their values."""

    n: Integers
    mean: Floats
    variance: Floats
    largest: Floats

    @property
    def squared_cv(self) -> Floats:
        return np.where(self.n > 1, self.variance / self.mean**2, np.nan)

    def patchiness(self, strata: Flags) -> Floats:
        """Give each year's mean squared CV among the tows of a stratum."""
        weights = (self.n - 1) * np.isfinite(self.squared_cv) * strata
        return np.nansum(weights * self.squared_cv, axis=1) / weights.sum(axis=1)

    def total(self, areas: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """Sum over the strata fished. A lone tow borrows `spread`, the squared CV of others."""
        borrowed = np.where(self.mean > 0, spread[:, None] * self.mean**2, 0.0)
        parts = areas**2 * np.where(self.n > 1, self.variance, borrowed) / self.n
        variance = np.sum(parts, axis=1, where=(self.n > 0) & (areas > 0))
        return np.nansum(areas * self.mean, axis=1), np.sqrt(variance)


class _Survey:
    """The tows by year and stratum, with what is common to all regions."""

    def __init__(self, design: Design) -> None:
        self.design, tows = design, design.tows
        self.years, self.year = np.unique(tows["year"], return_inverse=True)
        self.strata = design.areas.index
        self.stratum = self.strata.get_indexer(tows["stratum"])
        self.near = intervals.nearness(self.years)
        self.as_caught = (tows["catch_kg"] / tows["swept_km2"]).to_numpy()
        self.density, self.calibration = self.as_caught, None
        if "gear" in tows:
            self.calibration = calibrate(tows.assign(density=self.as_caught))
            self.density = self.as_caught / tows["gear"].map(self.calibration.ratios).to_numpy()
        self.whole = self.cells(self.density)
        self.spread = _spread(tows, self.density, self.years)
        self.factors = np.nan_to_num(self.cells(tows["area_factor"].to_numpy()).mean, nan=1.0)

        self.areas = areas = design.areas[WHOLE].to_numpy() * self.share(self.counted(WHOLE), 1.0)
        self.regular = regular(np.isfinite(self.cells(self.as_caught).mean), areas)
        self.usual = gaps.usual_densities(self.whole.mean, areas * self.regular, self.near)
        self.expected = gaps.expected_densities(self.whole.mean, areas * self.regular, self.usual)

    def cells(self, values: Floats) -> _Cells:
        used = (self.stratum >= 0) & np.isfinite(values)
        shape = (len(self.years), len(self.strata))
        place = np.ravel_multi_index((self.year[used], self.stratum[used]), shape)
        values = values[used]
        n = np.bincount(place, minlength=np.prod(shape))
        mean = np.bincount(place, values, len(n)) / n
        squares = np.bincount(place, (values - mean[place]) ** 2, len(n))
        variance, largest = np.where(n > 1, squares / (n - 1), np.nan), np.zeros(len(n))
        np.maximum.at(largest, place, values)
        return _Cells(*(each.reshape(shape) for each in (n, mean, variance, largest)))

    def counted(self, region: str) -> Floats:
        """Give 1 for each tow whose catch adds to a region's total, and 0 for the others."""
        if self.design.by_position:
            return self.design.members(region).to_numpy(float)
        return np.ones(len(self.year))

    def share(self, counted: Floats, values: Floats | float) -> Floats:
        """Give the part of each stratum's values, over all years, that is of `counted` tows."""
        inside, every = self.cells(values * counted), self.cells(values * np.ones(len(counted)))
        return np.nansum(inside.mean * inside.n, 0) / np.nansum(every.mean * every.n, 0)


def _spread(tows: pd.DataFrame, densities: Floats, years: Integers) -> Floats:
    """Give each year's mean squared CV within strata, or that of all years if it has none."""
    cells = pd.Series(densities).groupby([tows["year"].to_numpy(), tows["stratum"].to_numpy()])
    usable = cells.agg(["count", "mean", "var"]).query("count > 1 and mean > 0")
    weights = usable["count"] - 1
    relative = weights * usable["var"] / usable["mean"] ** 2
    yearly = (relative.groupby(level=0).sum() / weights.groupby(level=0).sum()).reindex(years)
    return yearly.fillna(relative.sum() / weights.sum() if len(usable) else np.nan).to_numpy()


def estimate(design: Design) -> Stratified:
    """A `gear` column among the tows has its gears calibrated."""
    # A blank stands for a stratum or a year about which nothing is known.
    with np.errstate(divide="ignore", invalid="ignore"):
        survey = _Survey(design)
        tables = [_Region(survey, name).table() for name in design.areas]
    index = pd.concat(tables, ignore_index=True)
    return Stratified(_with_thin_years(index), _strata(survey), design.regions, survey.calibration)


class _Region:
    """One region's part of the survey. Its index is of the strata that are regularly fished."""

    def __init__(self, survey: _Survey, name: str) -> None:
        self.survey, self.name, self.counted = survey, name, survey.counted(name)
        self.cells = survey.cells(survey.density * self.counted)
        self.tow_shares = survey.cells(self.counted).mean
        # A stratum with no polygon counts whole, with 0 for the tows that are outside the region.
        # The region's own part of it is then the share of its tows.
        parts = survey.design.areas[name].to_numpy()
        own = parts * survey.share(self.counted, 1.0)
        self.parts = parts * (own > 0)
        self.areas, self.own_areas = self.parts * survey.regular, own * survey.regular
        self.missed = (self.cells.n == 0) & (self.own_areas > 0)
        # What is filled in is shared out as the stratum's catches usually are.
        caught = survey.share(self.counted, survey.density)
        self.to_fill = np.where(np.isnan(caught), own, self.parts * caught) * survey.regular

    def table(self) -> pd.DataFrame:
        survey, missed, own_areas = self.survey, self.missed, self.own_areas
        of_area = missed @ own_areas / own_areas.sum()
        of_fish = (survey.usual * missed) @ self.to_fill / (survey.usual @ self.to_fill)
        of_fish = np.where(np.isnan(of_fish), of_area, of_fish)
        seen_km2 = np.where(missed, 0.0, np.nan_to_num(self.tow_shares)) @ self.areas
        totals, area = self._same_area(), seen_km2 + missed @ own_areas
        largest = np.nanmax(self.areas * self.cells.largest / self.cells.n, axis=1, initial=0)
        inside = survey.design.members(self.name).to_numpy()
        table = pd.DataFrame(
            {
                "region": self.name,
                "year": survey.years,
                **totals,
                "density_kg_km2": totals["biomass_kg"] / area,
                "density_se": totals["se_kg"] / area,
                "area_km2": own_areas.sum(),
                **self._as_fished(),
                "sampled_share": 1 - of_area,
                "filled_share": of_fish,
                "largest_tow_share": largest / totals["biomass_kg"],
                "n_tows": np.bincount(survey.year[inside], minlength=len(survey.years)),
                "n_unsampled": missed.sum(axis=1),
                "n_single_tow": ((self.cells.n == 1) & (own_areas > 0)).sum(axis=1),
                "unsampled_strata": ["; ".join(map(str, survey.strata[row])) for row in missed],
            }
        )
        too_much = (
            (of_fish > gaps.MOST_FISH_FILLED) | (of_area > gaps.MOST_AREA_FILLED) | (seen_km2 == 0)
        )
        unconverted = np.isin(survey.years, survey.years[survey.year[np.isnan(survey.density)]])
        reasons = {
            NOT_FISHED: table["fished_biomass_kg"].isna(),
            SELDOM_FISHED: np.full(len(table), own_areas.sum() == 0),
            UNCALIBRATED: too_much & unconverted,
            TOO_MUCH_MISSED: too_much,
        }
        table["reason"] = np.select(list(reasons.values()), list(reasons), "")
        blank = table["reason"] != ""
        derived = ["density_kg_km2", "density_se", "filled_share", "largest_tow_share"]
        table.loc[blank, [*totals, *derived]] = np.nan
        table["flag"] = flags.worst(
            flags.from_tows(table["n_tows"]),
            flags.where(blank, flags.FEW_TOWS),
            flags.where(~blank & (np.maximum(of_area, of_fish) >= TRIFLE), flags.FILLED),
            flags.where(table["largest_tow_share"] > flags.ONE_TOW_SHARE, flags.ONE_TOW),
        )
        return table

    def _as_fished(self) -> dict[str, Floats]:
        """Give the agency's estimate: of the strata that were fished, with no gear converted."""
        survey = self.survey
        areas, spread = self.parts * survey.factors, survey.spread
        if survey.calibration is not None:
            spread = _spread(survey.design.tows, survey.as_caught, survey.years)
        total, error = survey.cells(survey.as_caught * self.counted).total(areas, spread)
        area = np.nansum(areas * self.tow_shares, axis=1)
        return {
            "fished_biomass_kg": np.where(area > 0, total, np.nan),
            "fished_se_kg": np.where(area > 0, error, np.nan),
            "fished_area_km2": area,
        }

    def _same_area(self) -> dict[str, Floats]:
        """Give the total with the missed strata filled in, and its errors and limits."""
        survey, cells, areas = self.survey, self.cells, self.areas
        near, strata = survey.near, areas > 0
        seen, error = cells.total(areas, survey.spread)
        fill = (survey.expected * self.missed) @ self.to_fill
        total, own_cv = seen + fill, error / seen
        of_gears = self._gear_error() * np.nan_to_num(total / seen, posinf=0.0)
        further = np.hypot(gaps.FILLING_CV * fill, of_gears)
        further_cv = further / total

        weights = np.nan_to_num(survey.usual * areas) * (cells.n > 0)
        sparseness = np.nansum(weights**2 / cells.n, axis=1) / weights.sum(axis=1) ** 2
        cv = intervals.pooled_cv(own_cv, sparseness, near)
        degrees = np.sum(cells.n - 1.0, axis=1, where=strata & (cells.mean > 0))
        down = intervals.lower_reach(np.where(seen > 0, own_cv, 0.0), degrees)
        up = intervals.upper_reach(cv, degrees, cells.patchiness(strata), near)
        lower = total / np.exp(np.hypot(down, Z_95 * further_cv))
        upper = total * np.exp(np.hypot(up, Z_95 * further_cv))

        n_caught = survey.cells(1.0 * (survey.density * self.counted > 0)).mean * cells.n
        one_catch = np.nan_to_num(intervals.pooled(seen / np.nansum(n_caught * strata, 1), near))
        return {
            "biomass_kg": total,
            "se_kg": np.hypot(error * np.where(seen > 0, total / seen, 1.0), further),
            "lower_kg": np.where(total > 0, lower, 0.0),
            "upper_kg": np.where(total > 0, upper, intervals.NONE_CAUGHT * one_catch),
            "log_se": np.hypot(np.fmax(cv, own_cv), further_cv),
        }

    def _gear_error(self) -> Floats | float:
        """Give the standard error that the gears' ratios add to the total of the strata fished."""
        survey, calibration = self.survey, self.survey.calibration
        if calibration is None:
            return 0.0
        gears, values = survey.design.tows["gear"].to_numpy(), survey.density * self.counted
        means = [survey.cells(values * (gears == name)).mean for name in calibration.ratios.index]
        parts = np.nan_to_num(means) @ self.areas
        return np.sqrt(np.einsum("gy,gh,hy->y", parts, calibration.covariance, parts))


def _with_thin_years(index: pd.DataFrame) -> pd.DataFrame:
    """Flag a region with far fewer tows than usual, and the whole too if it holds much of it."""
    regions, is_whole = index["region"], index["region"] == WHOLE
    usual = index["n_tows"].where(index["n_tows"] > 0).groupby(regions).transform("median")
    thin = index["n_tows"] < FAR_FEWER * usual
    biomass = index["biomass_kg"].groupby(regions).transform("mean")
    lacking = (biomass * thin).where(~is_whole).groupby(index["year"]).transform("sum")
    thin |= is_whole & (lacking > flags.LARGE_SHARE * biomass)
    return index.assign(flag=flags.worst(index["flag"], flags.where(thin, flags.FEW_TOWS)))


def _strata(survey: _Survey) -> pd.DataFrame:
    cells, areas = survey.whole, survey.design.areas[WHOLE].to_numpy()
    columns = {
        "n_tows": cells.n,
        "density_kg_km2": cells.mean,
        "variance": cells.variance,
        "area_km2": areas * survey.factors * (survey.areas > 0),
        "in_area": np.broadcast_to(survey.regular, cells.n.shape),
        "flag": flags.from_tows(cells.n),
    }
    every = pd.MultiIndex.from_product([survey.years, survey.strata], names=["year", "stratum"])
    table = pd.DataFrame({name: each.ravel() for name, each in columns.items()}, every)
    return table[table["area_km2"] > 0].reset_index()
