"""Reading tows, grids and regions."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

import geopandas as gpd
import pandas as pd

from geofish.errors import InputError, warn_all
from geofish.geo.nafo import divisions
from geofish.geo.regions import Regions
from geofish.inputs.grid import Grid, check_grid
from geofish.inputs.layouts import TowOptions, one_row_per_tow, position_options
from geofish.inputs.positions import Positions, Spelling, spelled
from geofish.inputs.regions import check_regions
from geofish.inputs.sources import LAYER_SUFFIXES, Source, open_table
from geofish.inputs.tows import Tows, check_tows
from geofish.survey.assignment import assign


def read_tows(
    source: Source,
    *,
    catch: str,
    swept_area: str | float,
    swept_area_unit: str = "km2",
    year: str | None = None,
    **reading: Unpack[TowOptions],
) -> Tows:
    """Read and check a table with one row per tow, empty tows included.

    Parameters
    ----------
    source
        A CSV, xlsx, GeoPackage or shapefile, or a DataFrame or GeoDataFrame.
    catch
        The column of catch weights, in kg.
    swept_area, swept_area_unit
        The column of swept areas, or one number for all tows; in km2, m2, ha or nmi2.
    year, lon, lat
        The columns, where they do not have usual names. `year` may be a column of dates.
    input_crs
        The coordinate system of the positions, if not longitude and latitude.
    position_format
        ``"degrees"``, ``"ddmm"`` (degrees and minutes), ``"m"`` or ``"km"``.
    west_positive, swap_lon_lat
        Mend longitudes west written as positive, or two columns that are the wrong way round.
    drop_invalid
        Leave out unusable rows, with a warning, instead of raising `InputError`.
    keep
        Use only some rows, as in ``"TYPE=1"``.
    species_column, weight_column
        For a table with a row for each species caught. `catch` is then the species.
    blank_is_zero
        Read a blank catch as an empty tow.
    """
    [tows] = read_catches(source, [catch], swept_area, swept_area_unit, year, None, reading)
    warn_all(tows.warnings)
    return tows


def read_catches(
    source: Source,
    catches: Sequence[str],
    swept_area: str | float,
    unit: str,
    year: str | None,
    crs: Any,
    reading: TowOptions,
) -> list[Tows]:
    return check_tows(
        one_row_per_tow(open_table(source), catches, swept_area, year, reading),
        catches=catches,
        swept_area=swept_area,
        swept_area_unit=unit,
        year=year,
        spelling=spelled(position_options(reading), crs),
        drop_invalid=reading.get("drop_invalid", False),
    )


def as_grid(
    grid: Grid | Source | None, grid_crs: Any = None, cell_km: float | None = None, crs: Any = None
) -> Grid | None:
    if grid is None or isinstance(grid, Grid):
        return grid
    return check_grid(
        open_table(grid),
        Spelling(crs=grid_crs, crs_option="--grid-crs", projected_crs=crs),
        cell_km,
    )


def read_grid(source: Source, *, grid_crs: Any = None, cell_km: float | None = None) -> Grid:
    """Read the cells to predict on: their positions, `area_km2` and any covariates.

    A grid repeated for each year, with a year column, gives covariates that change with time.

    Parameters
    ----------
    grid_crs
        The coordinate system of the positions, if not longitude and latitude.
    cell_km
        The side of a square cell, for a grid of points with no area column.
    """
    return check_grid(open_table(source), Spelling(crs=grid_crs, crs_option="--grid-crs"), cell_km)


def read_regions(source: Source, *, region_name: str | None = None) -> Regions:
    """Read polygons to use in place of NAFO divisions, named by the column `region_name`."""
    return check_regions(open_table(source), region_name)


def as_regions(by: Regions | Source | None, region_name: str | None = None) -> Regions | None:
    """Accept regions, a stock code, or polygons in a file or a GeoDataFrame."""
    if by is None or isinstance(by, Regions):
        return by
    if isinstance(by, str) and not _names_a_file(by):
        return divisions(by)
    if isinstance(by, str | os.PathLike | pd.DataFrame):
        return read_regions(by, region_name=region_name)
    raise InputError('Regions are given as a stock code such as "3LNO", or as polygons.')


def _names_a_file(text: str) -> bool:
    return os.path.isfile(text) or any(suffix in text.lower() for suffix in LAYER_SUFFIXES)


def assign_divisions(
    source: Source,
    by: Regions | Source | None = None,
    **positions: Unpack[Positions],
) -> pd.DataFrame:
    """Give the rows of a table in order, with the columns division, also_in and on_land added.

    A point on a line goes to the division that NAFO lists later, and the other is `also_in`.
    `by` is a stock code or your own regions; the other options are those of `read_tows`.

    >>> import pandas as pd
    >>> assign_divisions(pd.DataFrame({"lon": [-50.0], "lat": [45.0]}))["division"].tolist()
    ['3N']
    """
    table = open_table(source)
    regions = as_regions(by) or divisions()
    assignment = assign(table, spelled(positions), regions, positions.get("drop_invalid", False))
    warn_all(assignment.warnings)
    rows = assignment.rows
    if table.geometry is not None:
        rows = gpd.GeoDataFrame(rows, geometry=table.geometry.array)
    if isinstance(source, pd.DataFrame) and not any(source.index.names):
        rows = rows.set_axis(source.index)
    return rows
