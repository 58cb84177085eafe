"""Prediction grids: the cells over which density is mapped and summed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish import vocabulary
from geofish.arrays import Flags, Floats, Integers
from geofish.errors import InputError
from geofish.geo.footprint import MOST_CELLS
from geofish.geo.projection import Projection
from geofish.inputs.columns import read_years
from geofish.inputs.positions import Spelling, read_positions
from geofish.inputs.table import Screen, Table


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    """Checked cells, as `read_grid` gives them.

    Attributes
    ----------
    frame
        The columns lon, lat and area_km2, a row for each cell.
    warnings
        What the user should know about them.
    """

    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()
    table: Table | None = None
    rows: pd.DataFrame | None = None
    """Each cell's row in `table`: a column for each year, or the one column 0 for all years."""

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        return f"<Grid: {len(self):,} cells, {self.frame['area_km2'].sum():,.0f} km²>"

    def keep(self, cells: Flags | Integers) -> "Grid":
        rows = None if self.rows is None else self.rows.iloc[cells]
        return Grid(self.frame.iloc[cells].reset_index(drop=True), self.warnings, self.table, rows)


def check_grid(table: Table, spelling: Spelling, cell_km: float | None) -> Grid:
    screen = Screen(table)
    lon, lat, notes = read_positions(screen, spelling)
    areas = _read_areas(screen, lon, lat, cell_km)
    column = table.find(vocabulary.YEAR)
    years = np.zeros(len(table)) if column is None else read_years(screen, column)
    screen.finish()
    cells = pd.DataFrame({"lon": lon, "lat": lat, "area_km2": areas})
    if (repeated := cells[["lon", "lat"]].assign(year=years).duplicated().to_numpy()).any():
        raise InputError(
            f"{table.name}: the position of an earlier cell is repeated in {table.where(repeated)}."
            "\nThat area would be counted twice. Merge those cells, or, if the grid is repeated "
            'for each year, call that column "year".'
        )
    rows = _rows_by_year(table, cells, years.astype(int))
    frame = cells.iloc[rows.iloc[:, 0]].reset_index(drop=True)
    if len(frame) > MOST_CELLS:
        raise InputError(
            f"{table.name} has {len(frame):,} cells, and the limit is {MOST_CELLS:,}. "
            "Use a coarser grid."
        )
    return Grid(frame, (*table.notes, *notes, *_spacing_notes(table, frame)), table, rows)


def _read_areas(screen: Screen, lon: Floats, lat: Floats, cell_km: float | None) -> Floats:
    table, rule = screen.table, "Each cell needs its area in km²."
    if (column := table.find(vocabulary.CELL_AREA)) is not None:
        areas = screen.numbers(column, rule)
        screen.reject(areas < 0, f'column "{column}" is negative', rule)
        if not (areas > 0).any():
            screen.reject(areas == 0, f'column "{column}" is 0', rule)
        return areas
    shapes = table.geometry
    placed = shapes is not None and shapes.crs is not None and not screen.bad.any()
    if placed and shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        return shapes.to_crs(Projection.local(lon, lat).crs).area.to_numpy() / 1e6
    if cell_km is None or not 0 < cell_km < np.inf:
        raise InputError(
            f'{table.name} has no column "area_km2". Add one, or give the side of a square cell '
            f"with --cell-km. {table.inventory()}"
        )
    return np.full(len(table), cell_km**2)


def _rows_by_year(table: Table, cells: pd.DataFrame, years: Integers) -> pd.DataFrame:
    cell = cells.groupby(list(cells.columns), sort=False).ngroup()
    places = pd.DataFrame({"cell": cell, "year": years, "row": np.arange(len(cells))})
    rows = places.pivot(index="cell", columns="year", values="row")
    if rows.isna().any(axis=None):
        raise InputError(
            f"{table.name}: {rows.isna().any(axis=1).sum():,} of {len(rows):,} cells are not in "
            "every year. A grid with a year column must have the same cells and areas in each."
        )
    return rows.astype(int) if rows.shape[1] > 1 else rows.set_axis([0], axis=1)


def _spacing_notes(table: Table, frame: pd.DataFrame) -> list[str]:
    if len(frame) < 10:
        return []
    points = Projection.local(frame["lon"], frame["lat"]).to_km(frame["lon"], frame["lat"])
    spacing = np.median(KDTree(points).query(points, k=2)[0][:, 1])
    area = frame["area_km2"].median()
    if 0.4 < area / spacing**2 < 8:
        return []
    return [
        f"{table.name}: cells are about {spacing:.3g} km apart, but their usual area is given as "
        f"{area:,.4g} km². Biomass is proportional to these areas, so check their unit."
    ]
