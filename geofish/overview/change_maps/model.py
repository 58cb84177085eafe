"""The means of periods in each cell, their difference, and whether that is beyond its error.

A density model's errors in one cell are alike from year to year, since all years share its lasting
field. So the error of a change comes from the fit's joint distribution, and not from each year's
own error. Kriging takes each year alone, and its variances add.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.text import Z_95
from geofish.laplace import Quantities
from geofish.laplace.threads import limited_threads
from geofish.spatial.grid import Grid
from geofish.survey.density.cells import cell_sites
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import Sites

Years = Sequence[int]
USUAL_PERIOD = 5
DRAWS = 500
"""They leave a standard error itself uncertain by 3%."""
_AT_ONCE = 2000
"""The cells whose draws are in memory together."""


@dataclass(frozen=True)
class Change:
    """Two periods in each cell. For an amount, `se` is that of the log of their ratio."""

    before: Floats
    after: Floats
    se: Floats
    unsupported: Flags
    is_amount: bool

    @property
    def difference(self) -> Floats:
        return self.after - self.before

    @property
    def ratio(self) -> Floats:
        return self.after / np.where(self.before > 0, self.before, np.nan)

    @property
    def clear(self) -> Integers:
        """Give 1 or -1 where the 95% interval is all above or below no change, and tows back it."""
        with np.errstate(all="ignore"):
            size = np.log(self.ratio) if self.is_amount else self.difference
            beyond = (np.abs(size) > Z_95 * self.se) & ~self.unsupported
        return np.where(beyond, np.sign(size), 0).astype(int)


@dataclass(frozen=True, eq=False)
class YearlyCells:
    """Values and their flags, by year and cell.

    If years `stand_alone`, as in kriging, a cell far from a year's tows knows nothing of that year.
    It is then left out of a mean that has other years.
    """

    values: xr.DataArray
    codes: xr.DataArray
    is_amount: bool
    stand_alone: bool = False

    def _shares(self, years: Years) -> pd.DataFrame:
        near = self.codes.sel(year=list(years)).to_numpy() == 0
        used = near | ~near.any(axis=0) | (not self.stand_alone)
        return pd.DataFrame(used / used.sum(axis=0), years)

    def _parts(self, years: Years) -> pd.DataFrame:
        return self._shares(years) * self.values.sel(year=list(years)).to_numpy()

    def mean(self, years: Years) -> Floats:
        return self._parts(years).to_numpy().sum(axis=0)

    def unsupported(self, *periods: Years) -> Flags:
        """Tell the cells in which any of the periods has many years with no tow near."""
        shares = [(self.codes.sel(year=list(years)) > 0).mean("year") for years in periods]
        return np.max(shares, 0) > flags.LARGE_SHARE

    def slopes(self, periods: Sequence[Years]) -> pd.DataFrame:
        """Give the slope of the change with each year's value. For an amount, both are logs."""
        before, after = (
            self._parts(years) / self.mean(years) if self.is_amount else self._shares(years)
            for years in periods
        )
        return after.fillna(0).sub(before.fillna(0), fill_value=0)

    def change(self, periods: Sequence[Years], se: Floats) -> Change:
        before, after = map(self.mean, periods)
        return Change(before, after, se, self.unsupported(*periods), self.is_amount)


def kriging_error(cells: YearlyCells, variances: xr.DataArray, periods: Sequence[Years]) -> Floats:
    weights = cells.slopes(periods)
    own = variances.sel(year=list(weights.index)).to_numpy()
    return np.sqrt((weights.to_numpy() ** 2 * own).sum(axis=0))


@limited_threads
def model_error(
    cells: YearlyCells, fitted: Fitted, points: Floats, periods: Sequence[Years]
) -> Floats:
    """Give the error of the change in the cells, which are at `points`, in km."""
    model, posterior, weights = fitted.model, fitted.posterior, cells.slopes(periods)
    weights = weights[weights.index.isin(model.years)]  # A year with no catch is not fitted.
    if weights.empty:
        return np.full(len(points), np.nan)
    steps = np.searchsorted(model.years, weights.index)
    sites = _sites(fitted, points, steps)
    yearly = Quantities.joined(list(posterior.rows([model.log_density(each) for each in sites])))
    change = yearly.summed(sparse.hstack([sparse.diags_array(row) for row in weights.to_numpy()]))
    # Draws cost far less than a solve for each cell.
    draws, slopes = posterior.draws(DRAWS, np.random.default_rng(0)), change.by_random.tocsr()
    parts = (slopes[start : start + _AT_ONCE] for start in range(0, len(points), _AT_ONCE))
    variance = np.concatenate([(part @ draws).var(axis=1, ddof=1) for part in parts])
    if fitted.level is not None:  # The error of the level that all years share cancels.
        variance += fitted.level.yearly_se_log[steps] ** 2 @ weights.to_numpy() ** 2
    return posterior.standard_errors(replace(change, conditional_variance=variance))


def _sites(fitted: Fitted, points: Floats, steps: Integers) -> list[Sites]:
    """Give the points the covariates of the nearest cell of the fit's grid."""
    model, grid = fitted.model, fitted.grid
    projection = model.mesh.projection
    if grid is None:
        lon, lat = projection.to_degrees(points)
        grid = Grid(pd.DataFrame({"lon": lon, "lat": lat, "area_km2": 1.0}))
    centres = projection.to_km(grid.frame["lon"], grid.frame["lat"])
    meshed = model.mesh.locate(centres) >= 0
    rows = KDTree(centres[meshed]).query(points)[1]
    by_year = cell_sites(model, grid.keep(meshed)).by_year
    interpolation = model.mesh.interpolation(centres[meshed][rows])
    chosen = (by_year[step] for step in steps)
    return [Sites(each.steps[rows], interpolation, each.covariates[rows]) for each in chosen]
