"""What the atlas says of one species, all from its density result and its tows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.measure import Measure
from geofish.core.progress import silent
from geofish.core.text import spans
from geofish.figures.cells import CellMaps
from geofish.figures.contents import Scale
from geofish.geo.cutting import KM_PER_DEGREE
from geofish.geo.projection import wrap
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.overview.atlas.model import Trend, periods_of, trend
from geofish.overview.atlas.reading import DEPTH, FEWEST_CATCHES, TEMPERATURE, Species
from geofish.overview.atlas.unrecorded import unrecorded_years
from geofish.overview.change_maps.cells import MappedCells
from geofish.overview.change_maps.model import Change, model_error
from geofish.results.stored_maps import cell_maps
from geofish.spatial.knot_tables import read_knot_surveys
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.level import strata_of, towed_densities
from geofish.survey.density.results import DensityIndex
from geofish.survey.design.lengths import numbers_at_length
from geofish.survey.habitat.model import fit_habitat
from geofish.survey.habitat.preference import curves_of, quantiles_of
from geofish.survey.habitat.reading import partial_years

TRENDS = ("trend_per_decade", "north_km_per_decade", "east_km_per_decade")
TRACE = 1000
"""A density is a trace if it is this many times less than the highest."""
SCARCE_SHARE, SLIVER_SHARE = 0.02, 0.025
_TABLES = ("index", "distribution", "ranges", "stratified")
UNSURVEYED = (flags.EXTRAPOLATED, flags.NO_TOWS)


@dataclass(frozen=True, eq=False)
class Portrait:
    """All that a species' page shows.

    `tables` have only the years in which it was recorded. `habitat` has each cell's `kind`,
    which is 0 for core, 1 for marginal and 2 for scarce, and whether that is `clear`. `curves` are
    by `DEPTH` and `TEMPERATURE`.
    """

    name: str
    scientific_name: str
    converged: bool
    measure: Measure
    tables: dict[str, pd.DataFrame]
    cells: CellMaps
    yearly: MappedCells
    periods: list[list[int]]
    change: Change | None
    habitat: pd.DataFrame | None
    curves: dict[str, pd.DataFrame]
    trends: dict[str, Trend]
    unrecorded: list[int]

    def row(self) -> dict[str, object]:
        """Give its row of species.csv."""
        found: dict[str, object] = {}
        for name, own in self.trends.items():
            found |= dict(zip((name, f"{name}_lower", f"{name}_upper"), own, strict=True))
        caught = self.tables["occurrence"]
        found |= {"n_tows": caught["n_tows"].sum(), "n_with_catch": caught["n_with_catch"].sum()}
        for column, name in ((DEPTH, "depth_m"), (TEMPERATURE, "temperature_c")):
            quartiles = quantiles_of(self.curves[column]) if column in self.curves else {}
            for kind in ("occupied", "available"):
                found[f"{kind}_{name}"] = quartiles.get(f"{kind}_median", np.nan)
        return found | {"unrecorded_years": spans(self.unrecorded)}


def surveyed_years(rows: pd.DataFrame) -> list[int]:
    """Leave out the years that missed much of the area, unless nearly all did."""
    years = rows["year"][~rows["flag"].isin(UNSURVEYED)]
    return (years if 2 * len(years) >= len(rows) else rows["year"]).tolist()


def density_scale(yearly: MappedCells, periods: list[list[int]], measure: Measure) -> Scale:
    return Scale.of(measure.local, [yearly.mean(years) for years in periods], trim=0.005)


def main_regions(index: pd.DataFrame, most: int) -> list[str]:
    """List the largest regions, without slivers. There are none if one region is the whole."""
    areas = index.groupby("region", sort=False)["area_km2"].first()
    large = areas[areas > SLIVER_SHARE * areas[WHOLE]].drop([WHOLE, OUTSIDE], errors="ignore")
    names = [name for name in large.index if name in large.nlargest(most)]
    return names if len(names) > 1 else []


def portrait_of(species: Species, result: DensityIndex, regions: Regions | None) -> Portrait:
    fitted, (cells, _) = result._fit(), cell_maps(result)
    tows = _weighted(species, fitted, regions)
    observed = species.tows.observed
    caught = (observed["amount"] > 0).groupby(observed["year"])
    unrecorded = unrecorded_years(observed)
    tables = {name: result.tables[name] for name in _TABLES if name in result.tables}
    whole = result.index[result.index["region"] == WHOLE].set_index("year")["flag"]
    # Other flags are about the fit or the size of the catches, and not about where the tows went.
    covered = whole.where(whole.isin([flags.FEW_TOWS, *UNSURVEYED]), flags.SUPPORTED)
    counts = caught.agg(n_tows="size", n_with_catch="sum")
    tables["occurrence"] = counts.assign(flag=covered).reset_index()
    if species.lengths is not None and species.lengths["tow"].isin(tows.index).any():
        tables["lengths"] = numbers_at_length(tows, species.lengths)
    tables = {name: rows[~rows["year"].isin(unrecorded)] for name, rows in tables.items()}
    periods = periods_of(surveyed_years(tables["occurrence"]))
    yearly, change = MappedCells(cells.values, cells.flags, is_amount=True, scene=cells.scene), None
    if len(periods) > 1:
        ends = [periods[0], periods[-1]]
        change = yearly.change(ends, model_error(yearly, fitted, yearly.centres, ends))
        # The ratio of two traces would be the loudest thing on the page, and means nothing.
        least = density_scale(yearly, periods, fitted.measure).high / TRACE
        scarce = np.maximum(change.before, change.after) < least
        change = replace(change, before=np.where(scarce, np.nan, change.before))
    return Portrait(
        species.label,
        species.scientific_name,
        result.converged,
        fitted.measure,
        tables,
        cells,
        yearly,
        periods,
        change,
        _habitat(result, yearly.centres, tables["occurrence"]["year"].tolist()),
        _curves(tows[~tows["year"].isin(unrecorded)]),
        _trends(tables, fitted.measure) if result.converged else dict.fromkeys(TRENDS, Trend()),
        unrecorded,
    )


def _trends(tables: dict[str, pd.DataFrame], measure: Measure) -> dict[str, Trend]:
    index, centres = (
        rows[(rows["region"] == WHOLE) & ~rows["flag"].isin(UNSURVEYED)]
        for rows in (tables["index"], tables["distribution"])
    )
    total, lat = index[measure.total.name], centres["cog_lat"]
    lon = wrap(centres["cog_lon"], centres["cog_lon"].max())
    east = lon * KM_PER_DEGREE * np.cos(np.radians(lat.mean()))
    found = (
        trend(index["year"], np.log(total.where(total > 0)), index["se_log_trend"]),
        trend(centres["year"], lat * KM_PER_DEGREE, centres["cog_y_se_km"]),
        trend(centres["year"], east, centres["cog_x_se_km"]),
    )
    return dict(zip(TRENDS, found, strict=True))


def _habitat(result: DensityIndex, points: Floats, years: list[int]) -> pd.DataFrame | None:
    """Give each cell the class of its nearest knot, unless the years are too few to tell."""
    try:
        [knots] = read_knot_surveys(result, None, None).values()
        knots = knots.choose(None, years)
        table = fit_habitat(knots, next(iter(knots.densities)), False, silent).knots
    except InputError:
        return None
    # Density that is next to nothing hardly follows the stock, and would pass for core.
    amounts = (next(iter(knots.densities.values())).mean() * knots.areas).reset_index(drop=True)
    scarce = (amounts.sort_values().cumsum() < SCARCE_SHARE * amounts.sum()).sort_index()
    kinds = table["habitat"].map({"core": 0.0, "marginal": 1.0}).mask(scarce, 2.0)
    found = pd.DataFrame({"kind": kinds, "clear": table["clear"].eq(True) & ~scarce})
    return found.iloc[KDTree(knots.points).query(points)[1]]


def _weighted(species: Species, fitted: Fitted, regions: Regions | None) -> pd.DataFrame:
    """Give the tows in the area, with the `ground` of each one's stratum and its catch `rate`."""
    frame, area = species.tows.frame, fitted.area
    tows = frame.join(species.tows.table.frame.filter([DEPTH, TEMPERATURE]).set_axis(frame.index))
    tows = tows.assign(stratum=0, ground=1.0, rate=towed_densities(fitted.model, fitted.posterior))
    if len(area.areas):
        strata = strata_of(fitted.model, area)
        tows = tows.assign(stratum=strata, ground=area.areas.to_numpy()[strata])[strata >= 0]
    tows["size"] = tows.groupby(["year", "stratum"])["ground"].transform("size")
    return tows if regions is None else tows[regions.locate(tows["lon"], tows["lat"]) >= 0]


def _curves(tows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Pool the years whose measurements are of the whole area, or else all years."""
    curves = {}
    for column in tows.filter([DEPTH, TEMPERATURE]):
        known = tows[column].notna().groupby([tows["year"], tows["stratum"]]).transform("mean")
        rows = tows.assign(temperature=tows[column], weight=tows["ground"] / tows["size"] / known)
        rows = rows.dropna(subset="temperature")
        rows = rows[rows.groupby("year")["rate"].transform("max") > 0]
        if (rows["rate"] > 0).sum() >= FEWEST_CATCHES:
            whole = ~rows["year"].isin(partial_years(rows, "stratum"))
            curves[column] = curves_of(rows[whole] if whole.any() else rows)
    return curves
