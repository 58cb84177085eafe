"""Kriged values in the cells of a grid, their means by region, and values at further points."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geofish.core import flags
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError
from geofish.core.progress import Progress, silent
from geofish.core.text import counted, listed
from geofish.geo.projection import CrsLike
from geofish.laplace.threads import limited_threads
from geofish.results.by_survey import SURVEY
from geofish.results.result import Result, as_input_result
from geofish.spatial.domain import Domain
from geofish.spatial.grid import Grid, check_points, yearly_values
from geofish.spatial.knot_tables import WITH_KNOTS
from geofish.spatial.kriged_covariates import to_krige, with_kriged
from geofish.spatial.limits import BYTES_PER_CELL_YEAR, require_memory
from geofish.spatial.reach import range_notes, support_notes
from geofish.spatial.sampling import is_part_of
from geofish.survey.kriging.fitting import Surfaces
from geofish.tables.positions import Spelling
from geofish.tables.sources import Source, open_table


@dataclass(frozen=True)
class Points:
    """A fit of several surveys has knots for each, which serve only in that survey's `years`."""

    places: Grid
    survey: str = ""
    years: Floats | None = None


def read_points(source: Result | Source, crs: CrsLike | None) -> list[Points]:
    fit, spelling = as_input_result(source), Spelling(crs_option="--crs", projected_crs=crs)
    if fit is None:
        return [Points(check_points(open_table(source), spelling))]
    table = fit.require(*WITH_KNOTS, counts=True).table("knots")
    if not fit.summary.get("surveys"):
        return [Points(check_points(table, spelling))]
    names = table.frame[SURVEY].astype(str).to_numpy()
    own = {name: table.keep(names == name) for name in pd.unique(names)}
    return [
        Points(check_points(rows, spelling), name, np.unique(rows.numbers("year")))
        for name, rows in own.items()
    ]


def points_table(
    surfaces: Surfaces, survey: str, points: list[Points]
) -> tuple[pd.DataFrame, list[str]]:
    """Predict at the points that belong with the measurements of `survey`."""
    tables, notes = [], []
    for each in points:
        if each.survey and not is_part_of(each.survey, survey):
            continue
        frame = each.places.frame.drop(columns="area_km2", errors="ignore")
        found, more = predict_at(surfaces, each.places, silent)
        table = found.to_dataframe().reset_index()
        table["flag"] = flags.from_codes(table["flag"])
        table = frame.iloc[table.pop("cell")].reset_index(drop=True).join(table)
        if each.survey:
            table = table[table["year"].isin(each.years)].assign(**{SURVEY: each.survey})
        tables.append(table)
        km = surfaces.projection.to_km(frame["lon"], frame["lat"])
        notes += [*more, *each.places.warnings, *surfaces.reach.notes(km, noun="point")]
    if not tables:
        raise InputError(
            f"--points has knots for the surveys {listed([each.survey for each in points])}, and "
            f'none for "{survey}". Give a fit of the same tows.'
        )
    return pd.concat(tables, ignore_index=True), notes


@limited_threads
def predict_at(
    surfaces: Surfaces, grid: Grid, progress: Progress, dtype: str = "f8"
) -> tuple[xr.Dataset, list[str]]:
    """Give `prediction`, `variance` and `flag` by year and cell, and any warnings."""
    years, name = list(surfaces.by_year), surfaces.measurements.name
    points = surfaces.projection.to_km(grid.frame["lon"], grid.frame["lat"])
    what = f"A grid of {len(grid):,} cells over {counted(len(years), 'year')}"
    require_memory(BYTES_PER_CELL_YEAR / 3 * len(grid) * len(years), what, "larger cells")
    drifts, beyond, notes = _drifts(surfaces, grid)
    found = np.empty((2, len(years), len(points)), dtype)
    for step, surface in enumerate(surfaces.by_year.values()):
        progress(step / len(years), "Kriging")
        found[:, step] = surface.predict(points, None if drifts is None else drifts[step])
    axes = ("year", "cell")
    variables = {
        "prediction": (axes, found[0], {"long_name": name}),
        "variance": (axes, found[1], {"long_name": f"kriging variance of {name}"}),
        "flag": flags.as_variable(surfaces.reach.codes(points, years, beyond)),
    }
    return xr.Dataset(variables, {"year": years}), notes


def _drifts(surfaces: Surfaces, grid: Grid) -> tuple[Floats | None, Flags | bool, list[str]]:
    """Give any drift by year and cell, where it is beyond the tows' values, and warnings."""
    name, tows = surfaces.measurements.drift, surfaces.measurements.frame
    if name is None:
        return None, False, []
    years, values = np.array(list(surfaces.by_year)), tows[["drift"]].set_axis([name], axis=1)
    values = values[to_krige(grid, values, [name])]
    grid = with_kriged(grid, tows, values, surfaces.projection, years)
    drifts = np.array(yearly_values(grid, name, years, "--drift"))
    # Each year has its own slope, so only that year's tows support it.
    by_year = tows.groupby("year")["drift"]
    least, most = (ends[years].to_numpy()[:, None] for ends in (by_year.min(), by_year.max()))
    in_no_year = ((drifts < least.min()) | (drifts > most.max())).any(axis=0)
    notes = range_notes(grid.table.name if grid.table else "", {name: in_no_year})
    return drifts, (drifts < least) | (drifts > most), notes


def region_means(
    surfaces: Surfaces, domain: Domain, cells: xr.Dataset, below: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """Weight cells by area, and note where a mean is mostly extrapolation."""
    domain, rows = replace(domain, reach_km=surfaces.reach.km), []
    weights, areas = domain.weights, domain.weights.sum(axis=1)
    for year in surfaces.by_year:
        prediction: Floats = cells["prediction"].sel(year=year).to_numpy()
        columns = {
            "region": domain.names,
            "year": year,
            "mean": weights @ prediction / areas,
            "mean_sd": weights @ np.sqrt(cells["variance"].sel(year=year).to_numpy()) / areas,
            "area_km2": areas,
        }
        if below is not None:
            columns["area_below_km2"] = weights @ (prediction < below)
        rows.append(pd.DataFrame(columns))
    support = domain.support(list(surfaces.by_year), cells["flag"].to_numpy())
    table = pd.concat(rows).sort_index(kind="stable").merge(support, on=["region", "year"])
    table.insert(5, "far_share", table.pop("extrapolated_share"))
    table.insert(6, "n_tows", table.pop("n_tows"))
    return table, [*domain.notes, *support_notes(table, surfaces.reach)]
