"""A formula's covariates in the cells of a grid, checked against those that it was fitted to."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Integers
from geofish.core.text import listed
from geofish.spatial.formula import Design
from geofish.spatial.grid import Grid
from geofish.spatial.rasters import unsupported
from geofish.spatial.reach import NOTABLE_SHARE, range_notes, ranked_by
from geofish.tables.columns import read_covariates
from geofish.tables.table import Screen


def cell_covariates(
    grid: Grid, years: Integers, designs: Sequence[Design], stand_ins: Mapping[str, object]
) -> tuple[list[pd.DataFrame], Flags, list[str]]:
    """Give a table for each year or one for all, the cells beyond the data in each, and warnings.

    `stand_ins` has a value of each covariate that the grid need not have.
    """
    columns = dict.fromkeys(name for design in designs for name in design.formula.columns)
    names = [name for name in columns if name not in stand_ins]
    table = grid.in_years(years)
    screen, factors = Screen(table), [name for design in designs for name in design.factors]
    values = read_covariates(screen, names, factors).assign(**stand_ins)
    new_levels = {name: rows for design in designs for name, rows in design.unseen(values).items()}
    for name, unseen in new_levels.items():
        levels = listed(values[name][unseen & ~screen.bad].unique().tolist(), most=5, quoted=True)
        fault = f'column "{name}" has a level that no tow has ({levels})'
        screen.reject(unseen & ~screen.bad, fault, "There is no estimate for such a level.")
    screen.finish()
    undefined = np.any([design.undefined(values) for design in designs], axis=0)
    screen.reject(undefined, "the formula has no finite value", "Each cell needs one.")
    screen.finish()
    outside = {name: rows for design in designs for name, rows in design.beyond(values).items()}
    notes = range_notes(table.name, outside)
    beyond = np.any([np.zeros(len(table), bool), *outside.values()], axis=0)
    for name in names:
        weak = unsupported(table, name)
        beyond |= weak
        if weak.mean() > NOTABLE_SHARE:
            note = (
                f'The kriged "{name}" has no measurement near {weak.mean():.0%} of the cells and '
                "years, so estimates there are flagged as extrapolated."
            )
            notes.append(ranked_by(weak.mean(), note))
    tables = [values.iloc[rows] for rows in np.arange(len(values)).reshape(-1, len(grid))]
    return tables, beyond.reshape(len(tables), -1), notes
