"""The units that a stock's tables state, in a column of their own or in a column's name."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.population.stocks.reading.sheets import Notes
from geofish.tables import numbers
from geofish.tables.table import Table

KG_IN = {"kg": 1.0, "t": 1e3, "thousand t": 1e6, "million t": 1e9}
FISH_IN = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_WORDS = {
    "t": ("tonnes", "tons", "mt"),
    "thousand t": ("kt", "thousandtonnes", "000t", "1000t", "kilotonnes"),
    "fish": ("numbers", "number"),
    "thousands": ("thousand", "000", "000s", "1000", "1000s"),
    "millions": ("million",),
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words}
_UNITS |= {spellings(unit)[0]: unit for unit in (*KG_IN, *FISH_IN)}
_WEIGHT_WORDS = [word for word, unit in _UNITS.items() if unit in KG_IN]


def usual_name(label: str) -> str:
    """Give a unit under the name that `KG_IN` or `FISH_IN` has for it, if either does.

    >>> usual_name("'000 t"), usual_name("boxes")
    ('thousand t', 'boxes')
    """
    return _UNITS.get(spellings(label)[0], label)


def conversion(unit: str, wanted: str) -> float | None:
    unit, wanted = usual_name(unit), usual_name(wanted)
    for sizes in (KG_IN, FISH_IN):
        if unit in sizes and wanted in sizes:
            return sizes[unit] / sizes[wanted]
    return None


def weight_columns(*names: str) -> dict[str, str]:
    """Give each name alone and with a unit behind it, as in landings_t, with that unit."""
    return {name + word: _UNITS.get(word, "") for name in names for word in ("", *_WEIGHT_WORDS)}


def to_one_unit(table: Table, series: pd.Series | None, notes: Notes) -> tuple[Floats, str]:
    """Give the factors that put each series in its commonest unit, and the last series' unit."""
    factors, usual = np.ones(len(table)), ""
    column = table.find(("unit", "units"))
    if column is None:
        return factors, usual
    notes.took(table, column)
    units = numbers.as_text(table.frame[column]).map(usual_name)
    units = units[~numbers.is_missing(table.frame[column])]
    for _, own in units.groupby(np.zeros(len(units)) if series is None else series[units.index]):
        usual = own.mode().iloc[0]
        for unit in sorted(set(own) - {usual}):
            factor = conversion(unit, usual)
            if factor is None:
                raise InputError(
                    f'{table.name}: column "{column}" has {listed([usual, unit], quoted=True)} '
                    "within one series. Give all its rows in one unit."
                )
            rows = own.index[own == unit]
            factors[rows] = factor
            account.record(table.name, "unit", f"rows in {unit}, converted to {usual}", len(rows))
    return factors, usual
