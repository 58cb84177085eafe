"""Checking that a model can predict on a grid, and laying the grid out for it."""

from dataclasses import dataclass

import numpy as np

from geofish.arrays import Floats
from geofish.errors import InputError
from geofish.inputs.columns import read_covariates
from geofish.inputs.grid import Grid, rows_for
from geofish.inputs.table import Screen
from geofish.survey.density.model import DensityModel, Sites
from geofish.vocabulary import counted, listed


@dataclass(frozen=True)
class Cells:
    """A grid's sites in each fitted year."""

    by_year: list[Sites]
    warnings: list[str]


def lay_out(model: DensityModel, grid: Grid) -> Cells:
    points = model.mesh.projection.to_km(grid.frame["lon"], grid.frame["lat"])
    if (outside := model.mesh.locate(points) < 0).any():
        assert grid.table is not None and grid.rows is not None
        table = grid.table.keep(grid.rows.iloc[:, 0].to_numpy())
        raise InputError(
            f"{table.name}: the cell is outside the mesh in {table.where(outside)}.\nCheck those "
            "positions and remove the cells, or fit with this grid and --knots so that the mesh "
            "is built around it."
        )
    interpolation = model.mesh.interpolation(points)
    covariates, notes = _covariates(model, grid)
    steps = [np.full(len(grid), step) for step in range(len(model.years))]
    return Cells(
        [Sites(s, interpolation, x) for s, x in zip(steps, covariates, strict=True)], notes
    )


def _covariates(model: DensityModel, grid: Grid) -> tuple[list[Floats], list[str]]:
    design, names = model.design, model.design.formula.columns
    if not names:
        return [np.zeros((len(grid), 0))] * len(model.years), []
    if grid.table is None or grid.rows is None:
        raise InputError(
            f"The formula needs {listed(names, quoted=True)} in all {len(grid):,} cells of the "
            "survey area. Give a grid that has those columns with --grid."
        )
    rows = rows_for(grid.table, grid.rows, model.years)
    table = grid.table.keep(np.concatenate(rows))
    screen = Screen(table)
    values = read_covariates(screen, names, design.factors)
    for name, unseen in design.unseen(values).items():
        levels = listed(values[name][unseen & ~screen.bad].unique().tolist(), most=5, quoted=True)
        fault = f'column "{name}" has a level that no tow has ({levels})'
        screen.reject(unseen & ~screen.bad, fault, "There is no estimate for such a level.")
    screen.finish()
    screen.reject(
        design.undefined(values), "the formula has no finite value", "Each cell needs one."
    )
    screen.finish()
    notes = [
        f'{table.name}: "{name}" is outside the range of the tows in '
        f"{counted(int(beyond.sum()), 'row')} ({beyond.mean():.1%}), so density there is "
        "extrapolated."
        for name, beyond in design.beyond(values).items()
        if beyond.any()
    ]
    matrices = np.split(design.matrix(values), len(rows))
    return matrices * (len(model.years) // len(rows)), notes
