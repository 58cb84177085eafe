"""The units of a stock's weights and numbers: those that are stated, and changes that are not."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.column_names import spellings
from geofish.core.text import spans
from geofish.population.stocks.reading.settings import Common, question
from geofish.population.stocks.reading.stock import wide

KG_IN = {"kg": 1.0, "t": 1e3, "thousand t": 1e6, "million t": 1e9}
FISH_IN = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
SUDDEN = 300.0
"""A series that changes by this factor in a year may have changed its unit."""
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


def in_one_unit(settings: Common, table: pd.DataFrame, what: str) -> pd.Series:
    """Give the factor for each year that puts a table by year in the unit of most years."""
    first, last = settings.span
    seen = table[(table > 0).any(axis=1)].loc[first:last]
    # Only the ages that both years have are compared.
    now, before = seen.where(seen.shift().notna()), seen.shift().where(seen.notna())
    steps = now.sum(axis=1) / before.sum(axis=1)
    steps = steps.where((steps > 0) & np.isfinite(steps), 1.0)
    sudden = ~steps.between(1 / SUDDEN, SUDDEN)
    if not sudden.any() or settings.leaps == "real":
        return pd.Series(1.0, table.index)
    if settings.leaps is None:
        step, year = steps[sudden].iloc[0], steps.index[sudden][0]
        raise question("leaps", f"{what} change by a factor of {step:,.3g} in {year}.")
    powers = (np.log10(steps) / 3).round().where(sudden, 0.0).cumsum()
    powers -= powers.mode().iloc[0]
    for power, years in powers[powers != 0].groupby(powers):
        account.record(what, "unit", f"{spans(years.index)}, multiplied by {1000.0**-power:g}")
    return (1000.0**-powers).reindex(table.index).ffill().bfill()


def levelled(settings: Common, table: pd.DataFrame, what: str) -> pd.Series:
    """Give the values of one series by year and age in one unit."""
    return table["value"] * table["year"].map(in_one_unit(settings, wide(table), what))
