"""Prediction grids: the cells over which density is mapped and summed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csc_array
from scipy.spatial import KDTree

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed, spans
from geofish.geo.footprint import MOST_CELLS
from geofish.geo.projection import Projection
from geofish.tables.columns import read_years
from geofish.tables.positions import Spelling, positions_in
from geofish.tables.table import Screen, Table
from geofish.tables.units import AREA, unit_in_name, unit_of

_AREA_WORDS = ("area", "cellarea", "superficie")
LEAST_FILL, MOST_FILL = 0.4, 8
"""Limits of a cell's area over the square of its distance to the next, if cells tile the sea."""
LEAST_SCATTERED_FILL = 1e-3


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
    ground_km2: Floats | None = None
    """The ground that each cell takes up, where its area has been scaled to that of a stratum."""
    strata: csc_array | None = None
    """The share of each cell (a column) that is in each stratum, once that is known."""

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        return f"<Grid: {len(self):,} cells, {self.frame['area_km2'].sum():,.0f} km²>"

    @property
    def sizes(self) -> Floats:
        """The km² of ground that each cell takes up on a map."""
        return self.frame["area_km2"].to_numpy() if self.ground_km2 is None else self.ground_km2

    @property
    def polygons(self) -> gpd.GeoSeries | None:
        """The cells' own shapes, if the grid was given as polygons."""
        shapes = None if self.table is None else _polygons(self.table)
        return None if shapes is None or self.rows is None else shapes.iloc[self.rows.iloc[:, 0]]

    def in_years(self, years: Integers) -> Table:
        """Give the cells' rows of `table` for each year in turn, or once if they serve all."""
        if self.table is None or self.rows is None:
            cells = np.arange(len(self))
            return Table("the survey area", pd.DataFrame(index=cells), cells + 1, "cell")
        return self.table.keep(np.concatenate(rows_for(self.table, self.rows, years)))

    def require_table(self, user: str, names: Sequence[str], or_rasters: bool = True) -> None:
        """Refuse plain squares of sea, since `user` needs some columns."""
        if self.table is None:
            columns = "those columns" if len(names) > 1 else "that column"
            other_way = ", or use --rasters" if or_rasters else ""
            raise InputError(
                f"{user} needs {listed(names, quoted=True)} in all {len(self):,} cells of the "
                f"survey area. Give a grid that has {columns} with --grid{other_way}."
            )

    def keep(self, cells: Flags | Integers) -> "Grid":
        rows = None if self.rows is None else self.rows.iloc[cells]
        return replace(
            self,
            frame=self.frame.iloc[cells].reset_index(drop=True),
            rows=rows,
            ground_km2=None if self.ground_km2 is None else self.ground_km2[cells],
            strata=None if self.strata is None else self.strata[:, cells],
        )


def _polygons(table: Table) -> gpd.GeoSeries | None:
    shapes = table.geometry
    if shapes is None or shapes.crs is None:
        return None
    return shapes if shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all() else None


def area_column(table: Table) -> tuple[str, float] | None:
    """Find the column of areas, with the size in km² of the unit that its name gives."""
    with_unit = [
        column
        for column in table.frame.columns
        if unit_in_name(column, AREA) and column_names.spellings(column)[0].startswith(_AREA_WORDS)
    ]
    column = table.find(column_names.CELL_AREA) or next(iter(with_unit), None)
    if column is None:
        return None
    return column, AREA[unit_of(table.name, column, None, AREA, "", "km2")[0]]


def check_grid(table: Table, spelling: Spelling, cell_km: float | None) -> Grid:
    screen = Screen(table)
    lon, lat = positions_in(screen, spelling)
    areas = _read_areas(screen, lon, lat, cell_km)
    column = table.find(column_names.YEAR)
    years = np.zeros(len(table)) if column is None else read_years(screen, column)
    screen.finish()
    cells = pd.DataFrame({"lon": lon, "lat": lat, "area_km2": areas})
    repeated = cells[["lon", "lat"]].assign(year=years).duplicated().to_numpy()
    if repeated.any():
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
    frame["area_km2"] *= _area_factor(table, frame, cell_km)
    return Grid(frame, (), table, rows)


def _read_areas(screen: Screen, lon: Floats, lat: Floats, cell_km: float | None) -> Floats:
    table, rule = screen.table, "Each cell needs its area in km²."
    found = area_column(table)
    if found is not None:
        column, km2 = found
        areas = screen.numbers(column, rule) * km2
        screen.reject(areas < 0, f'column "{column}" is negative', rule)
        if not (areas > 0).any():
            screen.reject(areas == 0, f'column "{column}" is 0', rule)
        return areas
    shapes = _polygons(table)
    if shapes is not None and not screen.bad.any():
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


def _area_factor(table: Table, frame: pd.DataFrame, cell_km: float | None) -> float:
    """Check the areas against the cells' spacing, and give what they must be multiplied by."""
    found, sized = area_column(table), frame["area_km2"][frame["area_km2"] > 0]
    if len(frame) < 10 or found is None:
        return 1.0
    points = Projection.local(frame["lon"], frame["lat"]).to_km(frame["lon"], frame["lat"])
    tree = KDTree(points)
    gaps = tree.query(points[:: 1 + len(points) // 5000], k=5)[0][:, 1:]
    spacing, area = float(np.median(gaps[:, 0])), float(sized.median())
    fill, column = area / spacing**2, found[0]
    if LEAST_FILL < fill < MOST_FILL:
        return 1.0
    if cell_km:
        if abs(area / cell_km**2 - 1) < 0.05:
            return 1.0
        account.record(table.name, "unit", f'"{column}" is scaled to cells of {cell_km:g} km')
        return cell_km**2 / area
    if not unit_in_name(column, AREA):
        for unit in ("m2", "ha"):
            if LEAST_FILL < fill * AREA[unit] < MOST_FILL:
                account.record(table.name, "unit", f'"{column}" is in {unit}, by the spacing')
                return AREA[unit]
    if LEAST_SCATTERED_FILL < fill <= LEAST_FILL and not _is_lattice(gaps):
        account.record(table.name, "assumed", "its cells are scattered, and only they are counted")
        return 1.0
    side, stated = float(f"{spacing:.4g}"), float(f"{np.sqrt(area):.4g}")
    raise Question(
        f'{table.name}: cells are about {spacing:.3g} km apart, but "{column}" gives their usual '
        f"area as {area:,.4g} km². Totals are proportional to it. Correct that column or, if the "
        f"cells are squares that cover the sea, use --cell-km={side:g}. If the areas are right, "
        f"use --cell-km={stated:g}.",
        [
            Choice(f"The cells are squares of {side:g} km", {"cell_km": side}),
            Choice("The areas are right", {"cell_km": stated}),
        ],
    )


def _is_lattice(gaps: Floats) -> bool:
    """Tell whether most cells have their four nearest neighbours in two opposite pairs."""
    first, second, third, fourth = gaps.T
    regular = (second < 1.02 * first) & (fourth < 1.02 * third) & (fourth < 2.5 * first)
    return bool(regular.mean() > 0.5)


def rows_for(table: Table, rows: pd.DataFrame, years: Integers) -> list[Integers]:
    """Give the cells' rows for each year, or just once if they serve every year."""
    if list(rows.columns) == [0]:
        return [rows[0].to_numpy()]
    missing = np.setdiff1d(years, rows.columns)
    if len(missing):
        raise InputError(
            f"{table.name} has covariates by year, but none for {spans(missing)}. "
            "Add those years, or give one set of cells with no year column."
        )
    return [rows[year].to_numpy() for year in years]


def yearly_values(grid: Grid, name: str, years: Integers, option: str) -> list[Floats]:
    """Give a numeric column of the grid for each year."""
    grid.require_table(option, [name], or_rasters=False)
    screen = Screen(grid.in_years(years))
    values = screen.numbers(screen.table.column(name, option), "Every place needs a value.")
    screen.finish()
    return list(np.broadcast_to(values.reshape(-1, len(grid)), (len(years), len(grid))))


def check_points(table: Table, spelling: Spelling) -> Grid:
    """Read places to predict at, which need no area. Knots listed year by year count once."""
    knot = table.find(column_names.KNOT[:1])
    if knot is not None:
        table = table.keep(~table.frame[knot].duplicated().to_numpy())
    screen = Screen(table)
    lon, lat = positions_in(screen, spelling)
    screen.finish()
    label = {"point": np.arange(len(table)) + 1} if knot is None else {"knot": table.frame[knot]}
    frame = pd.DataFrame(label | {"lon": lon, "lat": lat})
    return Grid(frame, (), table, pd.DataFrame(np.arange(len(table))))
