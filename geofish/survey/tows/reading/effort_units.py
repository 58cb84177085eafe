"""The unit of a swept area, distance, width or duration, checked against what a trawl can do."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.survey.tows.reading.checked import is_converted
from geofish.survey.tows.reading.options import AS_WRITTEN, EffortOptions
from geofish.tables.table import Table
from geofish.tables.units import (
    AREA,
    DISTANCE,
    DURATION,
    Units,
    constant_in,
    in_words,
    sizes_by_row,
    unit_column,
    unit_in_name,
    unit_of,
)

FEWEST_IN_A_UNIT = 5
STRAY = 40
"""No tow is this many times longer or shorter than the usual one, but another unit is."""


@dataclass(frozen=True)
class Role:
    """A measure of effort, whose usual value lies between `least` and `most` in any survey."""

    name: str
    units: Units
    usual_unit: str | None
    least: float
    most: float
    other_words: tuple[str, ...] = ()
    slips: tuple[float, ...] = ()
    """The ratios between those of its units that cannot be taken for one another."""
    given_unit: str | None = None
    as_written: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    def as_asked(self, options: EffortOptions) -> "Role":
        given = getattr(options, f"{self.name}_unit")
        if given is not None and given not in self.units:
            raise InputError(f"{self.flag}-unit must be one of {', '.join(self.units)}.")
        return replace(self, given_unit=given, as_written=options.as_written)

    def of_number(self, source: str, value: float, written: str | None) -> float:
        """Give one number for all tows in km², km or hours."""
        if written is not None and self.given_unit not in (None, written):
            raise InputError(
                f"{self.flag} needs one unit, of {listed([*self.units], last=' or ')}."
            )
        unit = written or self.given_unit or (self.usual_unit if self._is_one(value) else None)
        unit = unit or self._plain_unit(f"{self.flag} is {value:g}", value, None)
        size = f"{value:g} {in_words(unit)}"
        if self._is_absurd(value, unit):
            raise Question(
                f"{self.flag} is {size}, which no trawl gives. Check its unit. If it is right, use "
                "--as-written.",
                [AS_WRITTEN],
            )
        account.record(source, "unit", f"the {self.words} of every tow is {size}")
        return value * self.units[unit]

    def of_column(
        self, hauls: Table, column: str, values: Floats, stated: str | None
    ) -> tuple[Floats, list[str]]:
        """Give a column's `values` in km², km or hours. `stated` is the format's unit for it."""
        stating = unit_column(hauls, column, (*self.words.split(), *self.other_words), self._size)
        if stating and not is_converted(hauls, column):
            return values * sizes_by_row(hauls, column, stating, self._size), []
        given, usual = self.given_unit, float(pd.Series(values).median())
        named = stated if stated in self.units else unit_in_name(column, self.units)
        what = f'{hauls.name}: "{column}" is usually {usual:,.4g}'
        if given is None and not np.isnan(usual):
            unit = self._plain_unit(what, usual, named)
            if unit != (named or self.usual_unit):
                detail = f'"{column}" is in {in_words(unit)}, the one unit that fits a trawl'
                hauls.record("unit", detail)
                return values * self.units[unit], []
        flag = f"{self.flag}-unit"
        unit, notes = unit_of(hauls.name, column, given, self.units, flag, self.usual_unit, stated)
        if given is not None and self._is_absurd(usual, unit):
            raise self._question(what, usual, unit)
        return values * self.units[unit], notes

    def without_strays(self, hauls: Table, column: str, values: Floats) -> tuple[Floats, Flags]:
        """Convert the values that only one other unit explains, and mark the others far off."""
        usual = pd.Series(values).quantile(0.5, interpolation="lower")
        stray = (values > STRAY * usual) | (values < usual / STRAY)
        if not stray.any() or not self.slips:
            return values, stray
        factors = np.array([*self.slips, *(1 / slip for slip in self.slips)])
        fits = np.abs(np.log(values[:, None] * factors / usual)) < np.log(2)
        plain = stray & fits.any(axis=1)
        # One such tow may be a slip of the hand, or a net that came fast.
        plain &= plain.sum() >= FEWEST_IN_A_UNIT
        detail = f'tows whose "{column}" fits the others only in another unit, and was converted'
        hauls.record("unit", detail, plain)
        return np.where(plain, values * factors[fits.argmax(axis=1)], values), stray & ~plain

    def _size(self, text: str) -> float | None:
        _, unit = constant_in(f"1 {text}", self.units) or (1, None)
        return None if unit is None else self.units[unit]

    def _is_one(self, value: float) -> bool:
        """Any one unit of area may stand for catches that are densities already."""
        return value == 1 and self.units is AREA

    def _is_absurd(self, value: float, unit: str) -> bool:
        """A unit that the user gives holds for gear as small as a dredge, and for densities."""
        size, is_settled = value * self.units[unit], self.as_written or self._is_one(value)
        return not is_settled and (size < self.least / 100 or size > self.most)

    def _fitting(self, value: float, margin: float = 1) -> list[str]:
        """Give the units in which a value is one that a trawl gives."""
        least, most = self.least * margin, self.most / margin
        return [unit for unit, size in self.units.items() if least <= value * size <= most]

    def _plain_unit(self, what: str, value: float, named: str | None) -> str:
        """Take the named or usual unit if it fits a trawl, or else the only one that does."""
        unit, fitting = named or self.usual_unit, self._fitting(value)
        if unit and (unit in fitting or self.as_written or (named and self._is_one(value))):
            return unit
        # A value near the end of the range is no plain sign of its unit.
        if named is None and len(fitting) == 1 and self._fitting(value, margin=2):
            return fitting[0]
        raise self._question(what, value, named)

    def _question(self, what: str, value: float, unit: str | None) -> Question:
        fitting, flag = self._fitting(value), f"{self.flag}-unit"
        choices = [Choice(f"It is in {in_words(u)}", {f"{self.name}_unit": u}) for u in fitting]
        remedy = f"Give its unit with {flag}, as one of {', '.join(self.units)}."
        if fitting:
            remedy = (
                f"Give its unit, as in {listed([f'{flag}={u}' for u in fitting], last=' or ')}."
            )
        if unit is None:
            return Question(f"{what}, with no unit. {remedy}", choices)
        fault = f"{what} {in_words(unit)}, which no trawl gives."
        return Question(
            f"{fault} {remedy} If it is right, use --as-written.", [*choices, AS_WRITTEN]
        )


ROLES = {
    # From a small beam trawl to an hour's tow between the doors, or a catch per km².
    "swept_area": Role("swept_area", AREA, "km2", 1e-4, 1.0, ("effort",), (1e2, 1e4, 1e6)),
    "distance": Role("distance", DISTANCE, None, 0.02, 30.0),
    "width": Role("width", DISTANCE, None, 3e-4, 0.3, ("spread",)),
    "duration": Role("duration", DURATION, "min", 1.5 / 60, 8.0, ("time",), (60,)),
}
