"""Bringing a table of catches to one row per tow, with a 0 wherever nothing was caught."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.errors import InputError
from geofish.inputs import numbers
from geofish.inputs.positions import Positions
from geofish.inputs.table import Screen, Table
from geofish.vocabulary import counted, listed, spellings

_TIMES = (
    "month",
    "mois",
    "day",
    "jour",
    "time",
    "hour",
    "minute",
    "starthour",
    "startminute",
    "hredeb",
    "vessel",
    "cruise",
    "cruisenumber",
    "mission",
    "noreleve",
)
_IDENTIFYING = {
    *vocabulary.YEAR,
    *vocabulary.DATE,
    *vocabulary.LONGITUDE,
    *vocabulary.LATITUDE,
    *vocabulary.TOW,
    *_TIMES,
}
_WEIGHTS = ("weight", "poids", "pds", "wgt", "kg", "catch")


class TowOptions(Positions, total=False):
    """The keyword options that say how a table of tows is to be read."""

    keep: str | None
    species_column: str | None
    weight_column: str | None
    blank_is_zero: bool


def position_options(options: TowOptions) -> Any:
    """Give the options that still apply once the table has one row per tow."""
    layout = TowOptions.__annotations__.keys() - Positions.__annotations__.keys()
    return {name: value for name, value in options.items() if name not in layout}


def one_row_per_tow(
    table: Table,
    catches: Sequence[str],
    swept_area: str | float,
    year: str | None,
    options: TowOptions,
) -> Table:
    # Columns that the user gave for the tow itself help to tell tows apart.
    named = [swept_area, year, options.get("lon"), options.get("lat")]
    if (condition := options.get("keep")) is not None:
        table = _kept(table, condition)
    species, weight = options.get("species_column"), options.get("weight_column")
    if (species is None) != (weight is None):
        raise InputError("Give both --species-column and --weight-column, or neither.")
    if species is not None and weight is not None:
        return _widened(
            table,
            catches,
            table.column(species, "--species-column"),
            table.column(weight, "--weight-column"),
            named,
            options,
        )
    _refuse_if_long(table, catches, named)
    if not options.get("blank_is_zero"):
        return table
    frame = table.frame.copy()
    for column in (table.column(name, "--catch") for name in catches):
        frame[column] = frame[column].mask(
            numbers.is_missing(frame[column]), 0 if frame[column].dtype.kind in "fiu" else "0"
        )
    return replace(table, frame=frame)


def _labels(table: Table, column: str) -> pd.Series:
    return (
        numbers.as_text(table.frame[column])
        .str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True)
        .str.casefold()
    )


def _kept(table: Table, condition: str) -> Table:
    name, _, value = (part.strip() for part in condition.partition("="))
    if not (name and value):
        raise InputError(f'--keep: "{condition}" should read like TYPE=1, or season=spring,fall.')
    labels = _labels(table, table.column(name, "--keep"))
    if not (
        rows := labels.isin([each.strip() for each in value.casefold().split(",")]).to_numpy()
    ).any():
        raise InputError(
            f"{table.name}: no row has {condition}. That column has "
            f"{listed(list(labels.unique()), quoted=True)}."
        )
    return replace(
        table.keep(rows),
        notes=(*table.notes, f"Kept {rows.sum():,} of {len(rows):,} rows, those with {condition}."),
    )


def _tow_numbers(table: Table, named: Sequence[object]) -> np.ndarray:
    """Rows are of one tow if they agree in place, date, time and identifier."""
    wanted = _IDENTIFYING | {spellings(str(name))[0] for name in named if name is not None}
    keys = table.frame.loc[
        :, [bool(wanted & set(spellings(column))) for column in table.frame]
    ].astype(str)
    if table.geometry is not None:
        keys = keys.assign(geometry=table.geometry.to_wkb().to_numpy())
    return (
        pd.factorize(pd.util.hash_pandas_object(keys, index=False))[0]
        if keys.shape[1]
        else np.arange(len(table))
    )


def _refuse_if_long(table: Table, catches: Sequence[str], named: Sequence[object]) -> None:
    columns = [
        column
        for column in table.frame
        if set(spellings(column)) & set(vocabulary.SPECIES) and _labels(table, column).nunique() > 1
    ]
    asked = {name.casefold() for name in catches}
    holding = [column for column in columns if asked & set(_labels(table, column))]
    if not (holding or (columns and _tow_numbers(table, named).max() + 1 < len(table))):
        return
    species = (holding or columns[::-1])[0]
    weight = next(
        (column for part in _WEIGHTS for column in table.frame if part in spellings(column)[0]),
        "COLUMN",
    )
    raise InputError(
        f"{table.name} has a row for each species caught, so its rows are not tows. Use "
        f'--species-column "{species}" '
        f'--weight-column "{weight}", and give --catch a species, such as '
        f'"{table.frame[species].mode()[0]}". Tows without it then get 0.'
    )


def _widened(
    table: Table,
    catches: Sequence[str],
    species: str,
    weight: str,
    named: Sequence[object],
    options: TowOptions,
) -> Table:
    tow, labels = _tow_numbers(table, named), _labels(table, species)
    wanted = labels.isin([name.casefold() for name in catches]).to_numpy()
    for name in catches:
        if name.casefold() not in set(labels):
            known = list(table.frame[species].value_counts().index)
            raise InputError(
                f'{table.name}: column "{species}" has no "{name}" (--catch). The commonest are '
                f"{listed(known, quoted=True)}."
            )
    screen, rule = (
        Screen(table.keep(wanted), options.get("drop_invalid", False)),
        "A species that was caught needs its weight. If a blank means none, use --blank-is-zero.",
    )
    amounts = np.zeros(len(table))
    amounts[wanted] = screen.numbers(weight, rule, 0.0 if options.get("blank_is_zero") else None)
    screen.reject(amounts[wanted] < 0, f'column "{weight}" is negative', rule)
    kept, dropped = screen.finish()
    # A tow whose catch is not known goes whole. Without that row it would count as empty.
    first = np.unique(tow, return_index=True)[1]
    usable = ~np.isin(np.arange(len(first)), tow[wanted][~kept])
    tows = table.keep(first[usable])
    constant = (table.frame.astype(str).groupby(tow).nunique() <= 1).all().to_numpy()
    frame = tows.frame.loc[:, constant & ~tows.frame.columns.isin([species, weight])]
    totals = {
        name: np.bincount(tow, np.where(labels == name.casefold(), np.nan_to_num(amounts), 0))[
            usable
        ]
        for name in catches
    }
    note = (
        f"{table.name}: {counted(len(table), 'row')} made {counted(len(tows), 'tow')}, with 0 "
        "where a species is not listed. A tow that caught nothing at all is missing unless it has "
        "a row."
    )
    return replace(tows, frame=frame.assign(**totals), notes=(*table.notes, *dropped, note))
