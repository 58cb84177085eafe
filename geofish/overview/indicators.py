"""One indicator of one place through the years, and its anomalies."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.quantity import Method, Quantity, Theme
from geofish.overview.places import Place
from geofish.results.result import Result

FEWEST_REFERENCE_YEARS = 3


@dataclass(frozen=True)
class Reference:
    """The mean and sample SD over `years`. With `fallback`, they are not the years asked for."""

    years: tuple[int, ...] = ()
    mean: float = np.nan
    sd: float = np.nan
    fallback: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """The years are in order. Series that differ only in their place share a `key`."""

    source: Result
    place: Place
    subject: str
    indicator: str
    title: str
    quantity: Quantity
    years: Integers
    values: Floats
    lower: Floats
    upper: Floats
    flags: np.ndarray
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
        return f"{self.source.name}/{self.subject}/{self.indicator}"

    @property
    def unit(self) -> str:
        return self.quantity.unit

    @property
    def high(self) -> str:
        return self.quantity.high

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

    def against(self, wanted: Collection[int]) -> "Series":
        """Take the unflagged years among those wanted, or all of them if that leaves too few."""
        chosen = self.sound & np.isin(self.years, list(wanted))
        fewest = min(FEWEST_REFERENCE_YEARS, len(wanted))
        fallback = bool(chosen.sum() < fewest) or not _varies(self.values[chosen])
        chosen = self.sound if fallback else chosen
        values = self.values[chosen]
        if chosen.sum() < fewest or not _varies(values):
            return self
        years = tuple(self.years[chosen].tolist())
        return replace(
            self, reference=Reference(years, values.mean(), values.std(ddof=1), fallback)
        )

    @cached_property
    def shown_unit(self) -> tuple[float, str]:
        """Give the size and name of a unit that keeps the numbers short."""
        return self.quantity.shown_unit(np.nanmax(np.abs(self.values), initial=self.largest))

    @property
    def charted(self) -> Quantity:
        """Its quantity, as it stands in the table of `columns`."""
        return replace(self.quantity, name="value", lower="lower", upper="upper", error_divisor=1.0)

    def columns(self) -> dict[str, Any]:
        return {
            "region": self.place.name,
            "subject": self.subject,
            "indicator": self.indicator,
            "year": self.years,
            "value": self.values,
            "lower": self.lower,
            "upper": self.upper,
            "unit": self.unit,
            "anomaly": self.anomalies,
            "flag": self.flags,
            "source": self.source.name,
            "high": self.high,
            "series": self.key,
            "survey": self.survey,
            "zone": "" if self.zones is None else self.zones,
        }


def _varies(values: Floats) -> bool:
    """A fixed M differs from year to year by rounding alone."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def long_table(series: Collection[Series]) -> pd.DataFrame:
    parts = [each.columns() for each in series]
    columns = {
        name: np.concatenate(
            [np.broadcast_to(part[name], np.shape(part["year"])) for part in parts]
        )
        for name in parts[0]
    }
    return pd.DataFrame(columns).astype({"flag": str, "zone": str})


def marked_table(series: Collection[Series]) -> pd.DataFrame:
    """Say for each row whether its own source converged, so that one failure flags no others."""
    converged = [each.source.converged for each in series]
    return long_table(series).assign(converged=np.repeat(converged, [len(s.years) for s in series]))
