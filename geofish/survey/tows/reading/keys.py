"""Telling tows apart, and matching the rows of one table to those of another."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import column_names
from geofish.core.arrays import Flags, Integers, Labels
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import counted, listed
from geofish.survey.tows.reading.formats import Format, column_in
from geofish.tables import numbers
from geofish.tables.columns import Names, names_in, years_of
from geofish.tables.table import Table

Pairs = list[tuple[str, str]]
"""Columns of a key, as the table with one row for each value and as the other table spell them."""

_SUFFIX = r"(?:id|no|nr|num|number|numero|code|name|key|join|[0-9])?"
_TOW = re.compile(
    rf"(?:no|id)?(?:tow|haul|set|station|stn|trawl|trait|event|deployment){_SUFFIX}|stno"
)
_TRIP = re.compile(
    rf"(?:no|id)?(?:cruise|mission|trip|survey|releve|vessel|ship|country|season|quarter){_SUFFIX}"
)
_WHEN = {
    *(*column_names.YEAR, *column_names.DATE, *column_names.MONTH, *column_names.VESSEL),
    *("day", "jour", "time", "hour", "minute", "starthour", "startminute", "starttime", "hredeb"),
}
_WHERE = {*column_names.LONGITUDE, *column_names.LATITUDE, *column_names.STRATUM}


def names_a_tow(column: str) -> bool:
    return any(map(_TOW.fullmatch, spellings(column)))


def names_a_trip(column: str) -> bool:
    return any(name in _WHEN or _TRIP.fullmatch(name) for name in spellings(column))


def identifying(table: Table, named: Iterable[object] = ()) -> list[str]:
    """Give the columns of place, time and identity, and any that the user `named` for the tow."""
    own = (spellings(str(name))[0] for name in named if name is not None)
    wanted = {*_WHERE, *column_names.GEAR, *own}
    return [
        c
        for c in table.single_columns
        if names_a_tow(c) or names_a_trip(c) or wanted & set(spellings(c))
    ]


def group_numbers(parts: Iterable[ArrayLike], size: int) -> Integers:
    """Number rows so that those which agree in every part share a number, in order of first use."""
    numbered = np.zeros(size, np.int64)
    for part in parts:
        codes, distinct = pd.factorize(part, use_na_sentinel=False)
        numbered = pd.factorize(numbered * len(distinct) + codes)[0]
    return numbered


def groups(table: Table, columns: Iterable[str | None], *within: ArrayLike) -> Integers:
    """Number the rows by those of the `columns` that are not None, and by any further values."""
    parts = [
        table.frame[column] if table.frame[column].dtype.kind in "fiubM" else table.labels(column)
        for column in columns
        if column is not None
    ]
    return group_numbers([*within, *parts], len(table))


def tow_numbers(table: Table, key: Sequence[str], by_geometry: bool = False) -> Integers:
    """With nothing to go by, each row is a tow."""
    if by_geometry and table.geometry is not None:
        return groups(table, key, table.geometry.to_wkb())
    return groups(table, key) if key else np.arange(len(table))


def first_rows(numbered: Integers) -> Integers:
    return np.unique(numbered, return_index=True)[1]


def later(numbered: ArrayLike, among: Flags | None = None) -> Flags:
    """Tell the rows that follow another of their group. Only those `among` them count."""
    if among is None:
        return pd.Series(numbered).duplicated().to_numpy()
    return pd.Series(numbered).where(among).duplicated().to_numpy() & among


def row_numbers(table: Table) -> Integers:
    """Number alike the rows that are the same, but for a column that only counts the rows."""
    parts = [values for name, values in table.frame.items() if name != "column_1"]
    if table.geometry is not None:
        parts.append(table.geometry.to_wkb())
    try:
        return group_numbers(parts, len(table))
    except TypeError:  # Cells that hold lists cannot be compared.
        return group_numbers([values.astype(str) for values in parts], len(table))


def repeats_exactly(table: Table) -> Flags:
    """Tell which rows are copies of an earlier one."""
    return later(row_numbers(table))


def given_key(tow: Names, one: Table, many: Table) -> Pairs:
    """Read --tow, in which HAUL=haul_id names a column that the two tables spell differently."""
    pairs = (name.partition("=") for name in names_in(tow, "--tow"))
    return [
        (one.column(first.strip(), "--tow"), many.column((second or first).strip(), "--tow"))
        for first, _, second in pairs
    ]


def format_key(form: Format, one: Table, many: Table) -> Pairs:
    pairs = ((column_in(one, names), column_in(many, names)) for names in form.tow)
    return [(first, second) for first, second in pairs if first and second]


def joint_numbers(one: Table, many: Table, key: Pairs) -> tuple[Integers, Integers]:
    """Number the values of a key alike in both tables."""
    parts = (np.concatenate([one.labels(first), many.labels(second)]) for first, second in key)
    numbered = group_numbers(parts, len(one) + len(many))
    return numbered[: len(one)], numbered[len(one) :]


def shared_columns(one: Table, many: Table, among: Iterable[str] | None = None) -> Pairs:
    """Pair the columns that both tables have, or only those `among` the columns of `one`."""
    allowed = set(one.frame if among is None else among)
    columns = (c for c in one.frame.columns.unique() if c in allowed)
    pairs = ((column, many.first(spellings(column))) for column in columns)
    return [
        (column, other)
        for column, other in pairs
        if other and not column.startswith("column_") and one.find_all(spellings(column))
    ]


class _Match(NamedTuple):
    """A key's number of values in each table, and the rows of the second that it finds a place."""

    n_one: int
    n_many: int
    matched: int

    @classmethod
    def by(cls, key: Pairs, one: Table, many: Table) -> "_Match":
        first, second = joint_numbers(one, many, key)
        return cls(len(np.unique(first)), len(np.unique(second)), np.isin(second, first).sum())

    def divides_like(self, other: "_Match") -> bool:
        return (self.n_one, self.n_many) == (other.n_one, other.n_many)


def find_key(one: Table, many: Table, remedy: str) -> Pairs:
    """Find the shared columns that tell the rows of `one` apart."""
    key = shared_columns(one, many, identifying(one))
    best = _Match.by(key, one, many)
    for pair in [pair for pair in shared_columns(one, many) if pair not in key]:
        # Any other shared column joins the key only if it is needed, and the tables agree in it.
        longer = _Match.by([*key, pair], one, many)
        agree = longer.matched > 0 and (longer.matched >= 0.9 * best.matched or not key)
        if longer.n_one > best.n_one and agree:
            key, best = [*key, pair], longer
    for pair in [pair for pair in key[::-1] if not names_a_trip(pair[0])]:
        # A column that tells no tows apart can only break a match, by a slip in copying it.
        rest = [other for other in key if other != pair]
        shorter = _Match.by(rest, one, many)
        if rest and shorter.divides_like(best) and shorter.matched > best.matched:
            key, best = rest, shorter
    if not key:
        raise InputError(
            f"{one.name} and {many.name} share no column to join them on. {remedy} "
            f"{one.name} has {listed(list(one.frame), most=20)}; {many.name} has "
            f"{listed(list(many.frame), most=20)}."
        )
    return key


def with_year(one: Table, many: Table, key: Pairs) -> tuple[Table, Table, Pairs]:
    """Add the year to a key that recurs from year to year, where one table has it only in dates."""
    ours, theirs = one.first(column_names.YEAR), many.first(column_names.YEAR)
    name, dated = (ours, many) if ours else (theirs, one)
    date = dated.first(column_names.DATE)
    if name is None or date is None or (ours and theirs):
        return one, many, key
    dated = dated.assign(**{name: years_of(dated, date)[1]})
    tables, longer = ((one, dated) if ours else (dated, many)), [*key, (name, name)]
    # A survey may run into January, so the year joins the key only if it is needed.
    if _Match.by(longer, *tables).divides_like(_Match.by(key, one, many)):
        return one, many, key
    return *tables, longer


def tow_names(hauls: Table, key: Sequence[str]) -> Labels:
    """Name each tow by its key or its identifier, or number the tows if that will not do."""
    identifiers = [[column] for column in hauls.single_columns if names_a_tow(column)]
    for columns in filter(None, [key, *identifiers]):
        parts = [hauls.labels(column, fold=False) for column in columns]
        names = pd.Series(map("-".join, zip(*parts, strict=True)), dtype=object)
        if names.is_unique and (names != "").all():
            return names.to_numpy()
    return np.arange(1, len(hauls) + 1).astype(str).astype(object)


def _disagreeing(values: pd.Series, tow: Integers) -> tuple[Flags, Integers]:
    """Find the rows that differ from their tow's first value, and the row that has that value."""
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        codes, distinct = pd.factorize(values.astype(str))
    known = np.flatnonzero(np.append(~numbers.is_missing(pd.Series(distinct)), False)[codes])
    first = first_rows(tow) if len(known) < len(tow) else np.zeros(tow.max() + 1, int)
    first[tow[known[::-1]]] = known[::-1]
    differs = np.zeros(len(tow), bool)
    differs[known] = codes[known] != codes[first[tow[known]]]
    return differs, first


def require_one_place(rows: Table, tow: Integers, key: list[str]) -> None:
    usual = (column_names.LONGITUDE, column_names.LATITUDE, column_names.YEAR)
    for column in filter(None, map(rows.first, usual)):
        differs = _disagreeing(rows.frame[column], tow)[0]
        if differs.any():
            raise InputError(
                f'{rows.name}: rows with one {listed(key)} differ in "{column}" in '
                f"{rows.where(differs)}, so they are not one tow. Name all the columns of a tow "
                "with --tow."
            ).about(rows.named(differs))


def hauls_of(rows: Table, tow: Integers, within: list[str]) -> Table:
    """Take from the rows of each tow the columns in which they agree, but for those `within`."""
    columns, unsettled = [], []
    several = (np.bincount(tow) > 1).sum()
    for name, values in rows.frame.items():
        if name in within:
            continue
        differs, first = _disagreeing(values, tow)
        doubtful = np.unique(tow[differs])
        # A slip in a few tows is no reason to lose a column, but its value there is unknown.
        if len(doubtful) <= several / 50:
            taken = values.iloc[first].reset_index(drop=True)
            if len(doubtful):
                taken = taken.mask(taken.index.isin(doubtful))
                unsettled.append(f"{name} ({counted(len(doubtful), 'tow')})")
            columns.append(taken)
    if unsettled:
        rows.record("not used", f"values on which the rows of a tow disagree: {listed(unsettled)}")
    hauls = rows.keep(first_rows(tow))
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(len(hauls)))
    return replace(hauls, frame=frame)
