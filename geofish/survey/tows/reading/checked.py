"""geofish's own table of tows, as `geofish tows` writes it, and as it or `Tows` is read again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.results.result import Result, as_input_result
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.formats import CatchFormat, Format, as_format
from geofish.survey.tows.tows import Tows
from geofish.tables import units
from geofish.tables.columns import Names, names_in
from geofish.tables.table import Table

LEADING = ["tow", "year", "lon", "lat"]
_ALIASES = {"longitude": "lon", "long": "lon", "latitude": "lat"}


@dataclass(frozen=True)
class Checked:
    """A tidy table, in which `catches` gives the column of each species."""

    table: Table
    catches: dict[str, str]
    form: Format
    per_hour: bool
    warnings: list[str]
    strata: Table | Path | None = None
    counts: Sequence[str] = ()
    """The columns that hold numbers of fish."""
    separate_by: str | None = None
    names: dict[str, str] = field(default_factory=dict)
    """What titles call each catch."""
    vetted: bool = True
    """Whether doubts about units and copies were settled when the tows were read."""
    result: Result | None = None

    def columns(self, catch: Names | None, several: bool) -> dict[str, str]:
        """Give the column of each catch asked for, or by default of all that there are."""
        if not self.catches:
            raise InputError(f"{self.table.name} has no catches. Run `geofish tows` with --catch.")
        if catch is None:
            if len(self.catches) > 1 and not several:
                choices = listed(list(self.catches), last=" or ", quoted=True)
                raise InputError(f"{self.table.name} has several species. Give --catch={choices}.")
            return self.catches
        code_of = self.form.catches.code_of
        known = {code_of(name): column for name, column in self.catches.items()}
        names = names_in(catch, "--catch", self.catches) if several else [str(catch)]
        for name in names:
            if code_of(name) not in known and not self.table.has(name):
                held = listed(list(self.catches), quoted=True)
                raise InputError(f'{self.table.name} has no "{name}" (--catch). It has {held}.')
        return {name: known.get(code_of(name), name) for name in names}

    def stored(self, name: str) -> Table | None:
        """Give a further table that the result kept, such as its lengths."""
        return None if self.result is None else _stored(self.result, name)

    def document(self) -> dict[str, object]:
        """Give what a result's summary must keep for its tows to be read again."""
        return {
            "catches": self.catches,
            "names": self.names,
            "format": msgspec.to_builtins(self.form),
            "per_hour": self.per_hour,
            "counts": list(self.counts),
            "separate_by": self.separate_by,
            "vetted": self.vetted,
            "strata": self.strata is not None,
            "warnings": [[str(w), Message.of(w).rank is Rank.GRAVE] for w in self.warnings],
        }


def as_checked(source: object) -> Checked | None:
    """Give None for anything that has yet to be checked."""
    catches = [source] if isinstance(source, Tows) else source
    if isinstance(catches, list) and catches and isinstance(catches[0], Tows):
        account.include(catches[0].account)
        return _from_tows(catches)
    result = as_input_result(source)
    return None if result is None else _from_result(result.require("tows"))


def _stored(result: Result, name: str) -> Table | None:
    if not result.summary["tows"].get(name):
        return None
    return replace(result.table(name), name=f"{result.name}/{name}.csv")


def _from_result(result: Result) -> Checked:
    try:
        document = result.summary["tows"]
        account.include(account.Account.from_json(result.summary["account"]))
        catches, strata = dict(document["catches"]), _stored(result, "strata")
        if strata is not None and "strata" in result.layers:
            strata = replace(strata, geometry=result.layers["strata"].geometry)
        by_name = [column for name, column in catches.items() if units.is_counts(name)]
        return Checked(
            replace(result.table("tows"), name=f"{result.name}/tows.csv"),
            catches,
            as_format(document["format"], result.name),
            bool(document["per_hour"]),
            [Message(note, Rank.GRAVE) if grave else note for note, grave in document["warnings"]],
            strata,
            list(document.get("counts", by_name)),
            document.get("separate_by"),
            {catch: str(name) for catch, name in dict(document.get("names", {})).items()},
            bool(document.get("vetted")),
            result,
        )
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        damage = f"{result.name}: its summary is damaged. Make the result again."
        raise InputError(damage) from error


def _from_tows(catches: Sequence[Tows]) -> Checked:
    first = catches[0]
    frame, effort = first.observed, first.observed["effort"]
    frame = frame.assign(
        swept_km2=effort if first.effort == "km2" else np.nan,
        hours=effort if first.effort == "hour" else np.nan,
    )
    named = catch_columns({tows.catch: tows.counts for tows in catches}, first.form)
    amounts = {named[tows.catch]: tows.observed["amount"] for tows in catches}
    traces = {named[tows.catch]: tows.observed.get("is_trace", False) for tows in catches}
    table = tidy_table(first.table, first.key, frame, amounts, traces)
    return Checked(
        table,
        named,
        remaining(first.form, frame, named),
        first.effort == "hour",
        [note for tows in catches for note in tows.warnings],
        first.strata,
        [named[tows.catch] for tows in catches if tows.counts],
        first.separate_by,
        {tows.catch: tows.name for tows in catches},
    )


def remaining(form: Format, frame: pd.DataFrame, catches: Iterable[str]) -> Format:
    """Give what still holds of a format once its files have become one tidy table."""
    stated = form.catches
    codes = {stated.code_of(name) for name in catches}
    names, scientific_names = (
        {code: name for code, name in known.items() if code in codes or code.casefold() in codes}
        for known in (stated.names, stated.scientific_names)
    )
    return Format(
        tow=["tow"],
        year="year",
        lon="lon",
        lat="lat",
        stratum=form.stratum,
        distance=form.distance,
        other_widths=[str(width) for width in (form.width, *form.other_widths) if width],
        width_by=form.width_by,
        widths=form.widths,
        duration="duration_h" if frame["hours"].notna().any() else None,
        empty=form.empty,
        speed_knots=form.speed_knots,
        fill_gaps=form.fill_gaps,
        units=form.units,
        catches=CatchFormat(names=names, scientific_names=scientific_names),
        strata=form.strata,
    )


def is_tidy(table: Table) -> bool:
    """Its other columns are still the agency's, but must not be read by the agency's format."""
    return list(table.frame.columns[:4]) == LEADING and "swept_km2" in table.frame


def is_converted(table: Table, column: str) -> bool:
    """Tell a column that geofish wrote in its own units, whatever the others say of theirs."""
    columns = list(table.frame.columns)
    return is_tidy(table) and column in (*columns[: columns.index("swept_km2") + 1], "duration_h")


def trace_column(column: str) -> str:
    """Name the column that marks the catches of `column` that were weighed as 0."""
    return f"{column}_is_trace"


def catch_columns(counts: Mapping[str, bool], form: Format) -> dict[str, str]:
    """Name each catch's column so that it is read again as kg or as numbers, and as hauled.

    `counts` tells, for the name of each catch, whether it holds numbers.

    >>> catches = {"cod": False, "hake_g": False, "kg_per_hour": False, "year": False, "11": True}
    >>> list(catch_columns(catches, Format()).values())
    ['cod', 'hake_g_kg', 'catch_3_kg', 'year_kg', '11_number']
    """
    taken, columns = {*LEADING, "sweptkm2", "durationh"}, {}
    for place, (name, is_counts) in enumerate(counts.items(), 1):
        ending = "number" if is_counts else "kg"
        unit = form.unit(name) or units.unit_in_name(name, units.WEIGHT)
        misread = unit not in (None, "kg") or is_counts != units.is_counts(name)
        if units.is_rate(name):
            columns[name] = f"catch_{place}_{ending}"
        elif misread or spellings(name)[0] in taken:
            columns[name] = f"{name}_{ending}"
        else:
            columns[name] = name
    return columns


def tidy_table(
    hauls: Table,
    key: Sequence[str],
    frame: pd.DataFrame,
    amounts: Mapping[str, ArrayLike],
    traces: Mapping[str, ArrayLike],
) -> Table:
    """Put our columns before the haul's own, of which none may be mistaken for one of them.

    `frame` has year, lon, lat, swept_km2 and hours. `amounts` and `traces` are by their column.
    """
    tidy = frame[LEADING[1:]].assign(**amounts, swept_km2=frame["swept_km2"])
    tidy.insert(0, "tow", keys.tow_names(hauls, key))
    if frame["hours"].notna().any():
        tidy["duration_h"] = frame["hours"]
    for column, trace in traces.items():
        if np.any(trace):
            tidy[trace_column(column)] = np.asarray(trace, int)
    ours = {spellings(name)[0]: tidy[name].to_numpy() for name in tidy}
    others: dict[str, pd.Series] = {}
    for name, values in hauls.frame.items():
        clash = next(filter(ours.__contains__, (_ALIASES.get(s, s) for s in spellings(name))), None)
        if clash and _same(values, ours[clash]):
            continue
        name = f"{name.replace('__', '_')}_original" if clash else name
        while name.casefold() in map(str.casefold, others):
            name += "_"
        others[name] = values
    return replace(hauls, frame=pd.DataFrame(dict(tidy.items()) | others), geometry=None)


def _same(values: pd.Series, ours: np.ndarray) -> bool:
    if ours.dtype.kind not in "fi":
        return bool((values.astype(str).to_numpy() == ours).all())
    theirs = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    return bool(np.allclose(theirs, ours, rtol=1e-9, atol=0, equal_nan=True))
