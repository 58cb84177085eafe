"""Columns that several kinds of table share: years and covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.arrays import Floats
from geofish.errors import InputError
from geofish.inputs import numbers
from geofish.inputs.table import Screen

FIRST_YEAR, LAST_YEAR = 1, 2200


def read_years(screen: Screen, name: str | None = None) -> Floats:
    """Read the year from its own column, or else from a date."""
    table = screen.table
    column = table.required(name, vocabulary.YEAR + vocabulary.DATE, "--year")
    raw = table.frame[column]
    values = np.full(len(raw), np.nan) if raw.dtype.kind == "M" else table.numbers(column)
    is_date = set(vocabulary.spellings(column)) & set(vocabulary.DATE)
    if is_date or not (values <= LAST_YEAR).any():
        values = numbers.years_of_dates(raw)
        fault = f'column "{column}" has no date with a four-digit year'
    else:
        values = np.where((values % 1 == 0) & (values >= FIRST_YEAR), values, np.nan)
        values[values > LAST_YEAR] = np.nan
        fault = f'column "{column}" is blank or not a whole year'
    screen.reject(np.isnan(values), fault, "Every row needs a year, such as 2019.")
    known = values[~np.isnan(values)]
    if len(known) and (np.diff(np.unique(known)) > 80).any():
        raise InputError(
            f'{table.name}: the years in column "{column}" run from {known.min():.0f} to '
            f"{known.max():.0f} with a gap of over 80 years. Write every year with four digits."
        )
    return values


def read_covariates(
    screen: Screen, names: Sequence[str], factors: Sequence[str] | None = None
) -> pd.DataFrame:
    """Read each named column as numbers, or as labels if it is in `factors`.

    Without `factors`, a column in which most values are not numbers is taken as labels.
    """
    table, columns = screen.table, {}
    rule = "Every row needs a value for each covariate."
    for name in names:
        column = table.column(name, "--formula")
        missing = numbers.is_missing(table.frame[column])
        if factors is None:
            is_factor = np.isfinite(table.numbers(column)).sum() < (~missing).sum() / 2
        else:
            is_factor = name in factors
        if is_factor:
            screen.reject(missing, f'column "{column}" is blank', rule)
            columns[name] = numbers.as_text(table.frame[column]).to_numpy(object)
        else:
            columns[name] = screen.numbers(column, rule)
    return pd.DataFrame(columns, index=range(len(table)))
