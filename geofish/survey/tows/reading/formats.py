"""An agency's format: its columns, keys, units and codes, read from a small TOML file.

Wherever a column is named, ``A|B`` gives other spellings of it.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from geofish.core import column_names
from geofish.core.arrays import Flags
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.tables import units
from geofish.tables.columns import Names, names_in
from geofish.tables.conditions import Condition
from geofish.tables.numbers import as_label
from geofish.tables.settings import (
    FORMAT_VERSION,
    Positive,
    Settings,
    as_settings,
    check_version,
    read_toml,
)
from geofish.tables.table import Table

_KNOWN = {path.stem: path for path in sorted(Path(__file__).with_name("known").glob("*.toml"))}
_AGE = (*column_names.AGE, "ageyears", "ageyr", "agerings", "otolithage", "finalage")
Conditions = dict[str, list[str | int | float]]


class _Part(Settings, frozen=True, omit_defaults=True):
    pass


class CatchFormat(_Part, frozen=True):
    file: str | None = None
    species: list[str] = []
    weight: str | None = None
    number: str | None = None
    categories: list[str] = []
    repeats: Literal["once", "add"] | None = None
    raised_to_hour: Conditions = {}
    shared_weight: Conditions = {}
    leave_out_unweighed: bool = False
    per: Literal["km2", "ha", "m2", "nmi2", "h"] | None = None
    invalid: Conditions = {}
    counts_are_rounded: bool = False
    lists_zeros: bool = False
    also_named_by: list[str] = []
    names: dict[str, str] = {}
    scientific_names: dict[str, str] = {}

    def common_names(self) -> dict[str, str]:
        """Give each species' common name by the label of its code."""
        return {as_label(code): spelt.split("|")[0] for code, spelt in self.names.items()}

    def codes_of(self, name: str) -> list[str]:
        """Give the labels of the codes that have this common or scientific name."""
        label, known = as_label(name), [*self.names.items(), *self.scientific_names.items()]
        codes = (code for code, spelt in known if label in map(as_label, spelt.split("|")))
        return list(dict.fromkeys(map(as_label, codes)))

    def code_of(self, name: str) -> str:
        """Give the label of the one code with this name, or else that of the name itself."""
        codes = self.codes_of(name)
        return codes[0] if len(codes) == 1 else as_label(name)


class SpeciesList(_Part, frozen=True):
    """The agency's own table of species."""

    file: str | None = None
    code: str | None = None
    name: str | None = None
    scientific_name: str | None = None


class KeepRule(_Part, frozen=True):
    """Conditions for only some of the tows, such as those of later years."""

    keep: Conditions
    where: Conditions = {}


class Recorded(_Part, frozen=True):
    """Species that were looked for `where` a tow did not record them all."""

    species: list[str | int]
    where: Conditions = {}


class LengthCode(_Part, frozen=True):
    unit: Literal["mm", "cm"]
    width: Positive


class Lengths(_Part, frozen=True):
    file: str | None = None
    length: str | None = None
    number: str | None = None
    times: str | None = None
    over: str | None = None
    of_samples: bool = False
    lower_limits: bool = False
    code: str | None = None
    codes: dict[str, LengthCode] = {}


class Ages(_Part, frozen=True):
    """The table of aged fish, whose lengths are written as those of `Lengths` are."""

    file: str | None = None
    age: str | None = None
    number: str | None = None
    plus: str | None = None
    per_hour: bool = False


class StrataFormat(_Part, frozen=True):
    file: str | None = None
    recognised_by: list[str] = []
    area: str | None = None
    unit: units.AreaUnit | None = None
    area_in_tows: str | None = None
    division: str | None = None
    ices_rectangles: bool = False


class Format(_Part, frozen=True):
    format_version: int = FORMAT_VERSION
    name: str = ""
    recognised_by: list[str] = []
    assumes: list[str] = []
    file: str | None = None
    cruise_file: str | None = None
    other_files: list[str] = []
    tow: list[str] = []
    year: str | None = None
    stratum: str | None = None
    lon: str | None = None
    lat: str | None = None
    position_format: Literal["degrees", "ddmm"] | None = None
    west_positive: bool = False
    quadrant: str | None = None
    missing: list[float] = []
    keep: Conditions = {}
    keep_rules: list[KeepRule] = []
    empty: Conditions = {}
    expect: Conditions = {}
    recorded: list[Recorded] = []
    separate_by: str | None = None
    swept_area: str | Positive | None = None
    swept_area_by: str | None = None
    swept_areas: dict[str, Positive] = {}
    distance: str | Positive | None = None
    width: str | Positive | None = None
    width_by: str | None = None
    widths: dict[str, str] = {}
    other_widths: list[str] = []
    duration: str | Positive | None = None
    speed_knots: str | None = None
    fill_gaps: bool = False
    units: dict[str, str] = {}
    catches: CatchFormat = CatchFormat()
    lengths: Lengths = Lengths()
    ages: Ages = Ages()
    strata: StrataFormat = StrataFormat()
    species_list: SpeciesList = SpeciesList()

    def unit(self, column: str) -> str | None:
        for names, unit in self.units.items():
            if spellings(column)[0] in (spellings(name)[0] for name in names.split("|")):
                return unit
        return None

    def named_columns(self) -> list[str]:
        """List the columns of the hauls and catches, whose misspelling would change a total."""
        catches = self.catches
        rules = (self.keep, self.expect, catches.raised_to_hour, catches.shared_weight)
        # A measure that is missing is asked for when it is needed.
        measures = (self.swept_area, self.distance, self.width, self.duration, *self.other_widths)
        unused = [name for name in self.units if not {*name.split("|"), name} & set(measures)]
        return [*unused, *catches.invalid, *(name for rule in rules for name in rule)]


def column_in(table: Table, names: str | None) -> str | None:
    """Find a format's column by any of its spellings."""
    name = next(filter(table.has, (names or "").split("|")), None)
    return None if name is None else table.column(name, "the format")


def length_column(table: Table, form: Format) -> str | None:
    return column_in(table, form.lengths.length) or table.first(column_names.LENGTH_CLASS)


def number_column(table: Table, form: Format) -> str | None:
    """Find the column of numbers at length."""
    return column_in(table, form.lengths.number) or table.first(column_names.NUMBER)


def age_column(table: Table, form: Format) -> str | None:
    return column_in(table, form.ages.age) or table.first(_AGE)


def category_columns(
    table: Table, form: Format, species: Sequence[str] = (), given: Names | None = None
) -> list[str]:
    """Find the columns, such as sex, that split a species' catch into parts weighed apart."""
    if given is not None:
        return [table.column(name, "--categories") for name in names_in(given, "--categories")]
    usual = [column for column in table.find_all(column_names.CATEGORY) if column not in species]
    stated = [c for c in columns_in(table, form.catches.categories) if c not in species[:1]]
    return stated or usual


def columns_in(table: Table, names: Iterable[str | None]) -> list[str]:
    return list(filter(None, (column_in(table, name) for name in names)))


def has_all(table: Table, names: Sequence[str]) -> bool:
    return bool(names) and all(any(map(table.has, name.split("|"))) for name in names)


@cache
def known_formats() -> dict[str, Format]:
    return {name: read_format(path) for name, path in _KNOWN.items()}


def read_format(path: Path) -> Format:
    return as_format(_settings_in(path), path.name)


def _settings_in(path: Path) -> dict[str, Any]:
    """A format that is `like` a known one gives only the settings in which it differs."""
    own = {"name": path.stem} | read_toml(path)
    if "like" not in own:
        return own
    like = str(own.pop("like"))
    if like not in _KNOWN:
        raise InputError(f'{path.name}: like is "{like}". Use {listed([*_KNOWN], last=" or ")}.')
    settings = _settings_in(_KNOWN[like])
    for part in ("catches", "lengths", "ages", "strata", "species_list"):
        if isinstance(own.get(part), dict):
            own[part] = settings.get(part, {}) | own[part]
    return settings | own


def as_format(document: dict[str, Any], source: str) -> Format:
    check_version(document.get("format_version", FORMAT_VERSION), source)
    found = as_settings(document, Format, source)
    allowed = [*units.WEIGHT, *units.DISTANCE, *units.AREA, *units.DURATION]
    for column, unit in found.units.items():
        if unit not in allowed:
            raise InputError(
                f'{source}: the unit of "{column}" is "{unit}". Use {listed(allowed, 20, " or ")}.'
            )
    return found


def chosen_format(choice: str | os.PathLike[str] | dict[str, object] | None) -> Format | None:
    """Give the format that the user named, or None if it is to be recognised."""
    if choice is None or isinstance(choice, Format):
        return choice
    if isinstance(choice, dict):
        return as_format({"name": "your own"} | choice, "--survey-format")
    name = os.fspath(choice)
    if name.lower() == "none":
        return Format()
    if name.lower() in known_formats():
        return known_formats()[name.lower()]
    if not os.path.isfile(name):
        raise InputError(
            f'--survey-format: "{name}" is no file, and not one of '
            f"{listed([*known_formats(), 'none'], last=' or ')}."
        )
    return read_format(Path(name))


def recognise(table: Table) -> Format | None:
    return next((f for f in known_formats().values() if has_all(table, f.recognised_by)), None)


def format_conditions(table: Table, stated: Conditions) -> list[Condition]:
    found = ((column_in(table, names), values) for names, values in stated.items())
    return [Condition(column, values, by_format=True) for column, values in found if column]


def keep_conditions(table: Table, form: Format, own: Sequence[Condition]) -> list[Condition]:
    """Give the format's conditions, but for columns that the user chooses by, then the user's."""
    stated, judged = format_conditions(table, form.keep), np.zeros(len(table), bool)
    # A tow is judged by the first rule that is for it.
    for rule in form.keep_rules:
        if has_all(table, [*rule.where, *rule.keep]):
            within = ~judged & (meets(table, rule.where) if rule.where else True)
            stated += [replace(c, exempt=~within) for c in format_conditions(table, rule.keep)]
            judged = judged | within
    return [c for c in stated if not any(other.is_about([c.column]) for other in own)] + [*own]


def meets(table: Table, stated: Conditions) -> Flags:
    """Tell which rows meet a format's conditions. With no conditions, none does."""
    holding = [condition.holds(table) for condition in format_conditions(table, stated)]
    return np.all(holding, axis=0) if holding else np.zeros(len(table), bool)
