"""One indicator of one place through the years, and its anomalies."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.errors import InputError
from geofish.core.quantity import Method, Quantity, Theme
from geofish.geo.nafo import all_divisions, parse_code, stock_code
from geofish.geo.regions import WHOLE
from geofish.results.result import Result

FEWEST_REFERENCE_YEARS = 3
_BOTH_HALVES = {"PnPs": "P", "VnVs": "V", "ZeZw": "Z"}


@dataclass(frozen=True)
class Place:
    """Some divisions, a user's `polygon` as a GeoSeries of one shape, or nowhere stated."""

    name: str
    divisions: frozenset[str] = frozenset()
    polygon: gpd.GeoSeries | None = field(default=None, compare=False)

    @classmethod
    def of(cls, divisions: Iterable[str]) -> "Place":
        """Name divisions as their stock would be.

        >>> Place.of(["4Vn", "4Vs", "4W", "4X"]).name
        '4VWX'
        """
        divisions = frozenset(divisions)
        name = stock_code(divisions)
        for halves, whole in _BOTH_HALVES.items():
            name = name.replace(halves, whole)
        return cls(name, divisions)

    @classmethod
    def named(cls, name: str) -> "Place":
        try:
            return cls.of(parse_code(name))
        except InputError:
            return cls(name)

    @property
    def label(self) -> str:
        return "whole area" if self.name == WHOLE else self.name

    @property
    def order(self) -> tuple[int, int, str]:
        """Stock areas come before their divisions, and those in NAFO's order."""
        first = min(map(all_divisions().names.index, self.divisions), default=-(self.name == WHOLE))
        return -len(self.divisions), first, self.name

    def holds(self, other: "Place") -> bool:
        return bool(other.divisions) and other.divisions < self.divisions

    def parts(self) -> list["Place"]:
        return sorted((Place.of([name]) for name in self.divisions), key=lambda part: part.order)


UNSTATED = Place(WHOLE)


@dataclass(frozen=True)
class Reference:
    """The mean and sample SD over `years`. With `fallback`, they are not the years asked for."""

    years: tuple[int, ...] = ()
    mean: float = np.nan
    sd: float = np.nan
    fallback: bool = False


@dataclass(frozen=True, eq=False)
class Indicator:
    """The years are in order. Those that differ only in their place share a `key`."""

    source: Result
    place: Place
    subject: str
    name: str
    title: str
    quantity: Quantity
    years: Integers
    values: Floats
    lower: Floats
    upper: Floats
    flags: Labels
    theme: Theme = "own"
    method: Method = ""
    drawn: bool = True
    survey: str = ""
    """Which of its source's surveys it is of, if there are several. Its subject ends with that."""
    reference: Reference = Reference()
    largest: float = 0.0
    """The largest value of its quantity in any place, so that all are shown in one unit."""
    zones: Labels | None = None
    """The zone of each year, if it is the size of a stock that has a limit."""

    @property
    def last_zone(self) -> str:
        return "" if self.zones is None else next(filter(None, self.zones[::-1]), "")

    @property
    def key(self) -> str:
        return f"{self.source.name}/{self.subject}/{self.name}"

    @property
    def unit(self) -> str:
        return self.quantity.unit

    @property
    def last(self) -> int:
        """The place of the last year that has a value."""
        return int(np.flatnonzero(np.isfinite(self.values))[-1])

    @cached_property
    def sound(self) -> Flags:
        """A year that rests on one tow is noisy, but a mean without such years would be too low."""
        counted = (flags.SUPPORTED, flags.FILLED, flags.ONE_TOW)
        return np.isfinite(self.values) & np.isin(self.flags, counted)

    @cached_property
    def varies(self) -> bool:
        return _varies(self.values[np.isfinite(self.values)])

    @cached_property
    def anomalies(self) -> Floats:
        return (self.values - self.reference.mean) / self.reference.sd

    def against(self, wanted: Collection[int]) -> "Indicator":
        """Take the unflagged years among those wanted, or all of them if that leaves too few."""
        chosen = self.sound & np.isin(self.years, list(wanted))
        fewest = min(FEWEST_REFERENCE_YEARS, len(wanted))
        fallback = bool(chosen.sum() < fewest) or not _varies(self.values[chosen])
        chosen = self.sound if fallback else chosen
        values = self.values[chosen]
        if chosen.sum() < fewest or not _varies(values):
            return self
        years, sd = tuple(self.years[chosen].tolist()), values.std(ddof=1)
        return replace(self, reference=Reference(years, values.mean(), sd, fallback))

    @cached_property
    def shown_unit(self) -> tuple[float, str]:
        """Give the size and name of a unit that keeps the numbers short."""
        return self.quantity.shown_unit(np.nanmax(np.abs(self.values), initial=self.largest))

    @property
    def charted(self) -> Quantity:
        """Its quantity, as it stands in the table of `columns`."""
        return replace(self.quantity, name="value", lower="lower", upper="upper", error_divisor=1.0)

    def columns(self) -> dict[str, ArrayLike]:
        return {
            "region": self.place.name,
            "subject": self.subject,
            "indicator": self.name,
            "year": self.years,
            "value": self.values,
            "lower": self.lower,
            "upper": self.upper,
            "unit": self.unit,
            "anomaly": self.anomalies,
            "flag": self.flags,
            "source": self.source.name,
            "high": self.quantity.high,
            "series": self.key,
            "survey": self.survey,
            "zone": "" if self.zones is None else self.zones,
        }


def _varies(values: Floats) -> bool:
    """A fixed M differs from year to year by rounding alone."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def by_key(series: Iterable[Indicator]) -> dict[str, list[Indicator]]:
    groups: dict[str, list[Indicator]] = {}
    for each in series:
        groups.setdefault(each.key, []).append(each)
    return groups


def long_table(series: Collection[Indicator]) -> pd.DataFrame:
    parts = [each.columns() for each in series]
    columns = {
        name: np.concatenate(
            [np.broadcast_to(part[name], np.shape(part["year"])) for part in parts]
        )
        for name in parts[0]
    }
    return pd.DataFrame(columns).astype({"flag": str, "zone": str})


def marked_table(series: Collection[Indicator]) -> pd.DataFrame:
    """Say for each row whether its own source converged, so that one failure flags no others."""
    converged = [each.source.converged for each in series]
    return long_table(series).assign(converged=np.repeat(converged, [len(s.years) for s in series]))
