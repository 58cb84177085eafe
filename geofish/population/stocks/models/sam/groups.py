"""Groups of ages that share a parameter, as in ``[1, 2, "3-6"]``.

Groups given by name, as in ``{ young = 1, old = "2+" }``, share their parameter with any other
fleet's group of that name.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from geofish.core.arrays import Flags, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.labels import Label, label
from geofish.population.stocks.models.parameters import Values, span_name
from geofish.tables.columns import OLDEST
from geofish.tables.settings import Text, Whole

_RANGE = re.compile(r"\s*([0-9]{1,4})\s*(?:-\s*([0-9]{1,4})|(\+))?\s*")

Ranges = Whole | Text
"""Ages or years, such as 3, "2-4", "5+" or "1, 3"."""
Groups = Annotated[
    tuple[Ranges, ...] | dict[str, Ranges],
    Meta(description='groups of ages, such as [1, 2, "3-6"] or { young = 1, old = "2+" }'),
]


@dataclass(frozen=True)
class Group:
    """Its `name` may be empty. `own` tells which of some ages it has, and `span` names those."""

    name: str
    span: str
    own: Flags

    def label(self, kind: str, fleet: str = "") -> Label:
        return label(kind, of=self.name) if self.name else label(kind, of=fleet, ages=self.span)


def within(values: Integers, ranges: Ranges) -> Flags:
    chosen = np.zeros(len(values), bool)
    for part in str(ranges).split(","):
        match = _RANGE.fullmatch(part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f'"{ranges}" must be written like 3, "2-4", "5+" or "1, 3".')
        last = np.inf if match[3] else int(match[2] or match[1])
        chosen |= (values >= int(match[1])) & (values <= last)
    return chosen


def as_ranges(values: Iterable[int]) -> Ranges:
    ordered = np.unique(list(values))
    if len(ordered) == 1:
        return int(ordered[0])
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def members(groups: Groups | None, ages: Integers) -> list[Group]:
    """Give each group that has any of these ages."""
    named = groups.items() if isinstance(groups, dict) else (("", each) for each in groups or ())
    found = [(name, within(ages, each)) for name, each in named]
    return [Group(name, span_name(ages[own]), own) for name, own in found if own.any()]


def grouped_ages(groups: Groups | None, ages: Integers) -> Flags:
    """Tell the ages that are in some group."""
    return np.any(
        [np.zeros(len(ages), bool), *(each.own for each in members(groups, ages))], axis=0
    )


def require_apart(**settings: Groups | None) -> None:
    ages = np.arange(OLDEST + 1)
    for name, groups in settings.items():
        twice = np.flatnonzero(sum(each.own * 1 for each in members(groups, ages)) > 1)
        if len(twice):
            raise InputError(f"{name} has age {twice[0]} in two groups. Give each age once.")


def require_groups(groups: Groups | None, ages: Integers, setting: str) -> None:
    missing = ages[~grouped_ages(groups, ages)]
    if len(missing):
        raise InputError(f"{setting} leaves out age {spans(missing)}. Put each age in a group.")


def by_age(
    groups: Groups | None, ages: Integers, needed: Flags, parameter: Callable[[Group], Cells]
) -> Values:
    """Give the `parameter` of its group to each age, or 0 if no age of that group is `needed`."""
    values: Values = cells.constant(np.zeros(len(ages)))
    for group in members(groups, ages):
        if (group.own & needed).any():
            values = np.where(group.own, parameter(group), values)
    return values
