"""A grid's cells as sites of the model, once it is checked that the model can predict there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.spatial.cell_covariates import cell_covariates
from geofish.spatial.grid import Grid
from geofish.spatial.kriged_covariates import to_krige, with_kriged
from geofish.spatial.limits import BYTES_PER_CELL_YEAR, require_memory
from geofish.survey.density.designs import Sites
from geofish.survey.density.model import DensityModel


@dataclass(frozen=True)
class Cells:
    """A grid's sites in each fitted year, and the cells then beyond the tows' covariates."""

    by_year: list[Sites]
    beyond: Flags
    warnings: list[str]


def cell_sites(model: DensityModel, grid: Grid) -> Cells:
    require_memory(
        BYTES_PER_CELL_YEAR * len(grid) * len(model.years),
        f"A grid of {len(grid):,} cells over {counted(len(model.years), 'year')}",
        "larger cells",
    )
    points = model.mesh.projection.to_km(grid.frame["lon"], grid.frame["lat"])
    outside = model.mesh.locate(points) < 0
    if outside.any():
        assert grid.table is not None and grid.rows is not None
        table = grid.table.keep(grid.rows.iloc[:, 0].to_numpy())
        raise InputError(
            f"{table.name}: the cell is outside the mesh in {table.where(outside)}.\nCheck those "
            "positions and remove the cells, or fit with this grid and --knots so that the mesh "
            "is built around it."
        )
    interpolation = model.mesh.interpolation(points)
    covariates, beyond, notes = _covariates(model, grid)
    steps = [np.full(len(grid), step) for step in range(len(model.years))]
    return Cells(
        [Sites(s, interpolation, x) for s, x in zip(steps, covariates, strict=True)],
        np.broadcast_to(beyond, (len(steps), len(grid))),
        notes,
    )


def is_yearly(model: DensityModel, name: str) -> bool:
    return bool(model.covariates[name].groupby(model.tows["year"]).nunique().max() == 1)


def _yearly_covariates(model: DensityModel, grid: Grid) -> pd.DataFrame:
    """Give, by fitted year, the year itself and such other covariates as the grid lacks."""
    found, years = pd.DataFrame(index=model.years), model.tows["year"]
    for name in model.designs.grid_columns:
        values = model.covariates[name]
        if np.array_equal(values, years):
            found[name] = model.years.astype(float)
        elif (
            (grid.table is None or not grid.table.has(name))
            and years.nunique() > 1
            and np.isin(model.years, years).all()
            and is_yearly(model, name)
        ):
            found[name] = values.groupby(years).first()
            detail = f'every cell has the value of "{name}" that all tows of that year share'
            account.record("The grid", "assumed", detail)
    return found


def _covariates(model: DensityModel, grid: Grid) -> tuple[list[Floats], Flags, list[str]]:
    designs, yearly = model.designs, _yearly_covariates(model, grid)
    names = [name for name in designs.grid_columns if name not in yearly]
    if names:
        kriged = to_krige(grid, model.covariates, [n for n in names if n not in designs.factors])
        values = model.covariates[kriged]
        grid = with_kriged(grid, model.tows, values, model.mesh.projection, model.years)
        grid.require_table("The formula", names)
        # For the checks, any tow's value can stand in for a covariate that goes by the year.
        tow = model.covariates[model.used].iloc[0]
        stand_ins = {name: tow[name] for name in yearly}
        tables, beyond, notes = cell_covariates(grid, model.years, designs.habitat, stand_ins)
    else:
        tables, beyond, notes = [grid.frame[[]]], np.zeros(len(grid), bool), []
    repeats = len(model.years) // len(tables)
    if yearly.columns.empty:
        matrices = np.split(designs.predicting(pd.concat(tables, ignore_index=True)), len(tables))
        return matrices * repeats, beyond, notes
    each_year = zip(tables * repeats, yearly.to_dict("records"), strict=True)
    return [designs.predicting(table.assign(**same)) for table, same in each_year], beyond, notes
