"""A stock's biology as arrays over the years and ages of a model."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.account import record_rows
from geofish.population.stocks.models.at_age.settings import AtAgeSettings
from geofish.population.stocks.reading.catch_at_age import CatchSplit, catch_split
from geofish.population.stocks.reading.folder import SPAWNING
from geofish.population.stocks.reading.stock import Stock, wide

MOST_CELLS = 20_000


class AgeData(ABC):
    """Tables of the stock cover `ages`, and those of the catch cover `fished`.

    Each model has its own rules for the years and ages, and adds the observations that it fits.
    """

    gap_remedy: ClassVar[str]
    """What to do about a table that lacks values."""
    stock: Stock
    settings: AtAgeSettings
    warnings: list[str]
    years: Integers
    has_catch: Flags
    closed: Flags
    ages: Integers
    is_fished: Flags
    in_mean: Flags
    """The ages over which F is averaged."""
    plus_group: bool
    catch_weight: Floats
    surveys: pd.DataFrame
    """The indices that are fitted."""

    @abstractmethod
    def __init__(self, stock: Stock) -> None: ...

    @property
    def fished(self) -> Integers:
        return self.ages[self.is_fished]

    @property
    def spawns_later(self) -> bool:
        return bool(self.f_share.any() or self.m_share.any())

    @property
    def spawning_time(self) -> str:
        if not self.spawns_later:
            return "SSB on 1 January"
        f, m = (
            "-".join(dict.fromkeys(f"{end:.0%}" for end in (share.min(), share.max())))
            for share in (self.f_share, self.m_share)
        )
        return f"SSB at spawning, after {f} of F and {m} of M"

    @cached_property
    def split(self) -> CatchSplit:
        return catch_split(self.stock.tables, self.years, self.fished, self.catch_weight)

    def _lay_out_biology(self) -> None:
        self.stock_weight, self.maturity = map(self._at_age, ("stock_weight", "maturity"))
        self.f_share, self.m_share = map(self._before_spawning, SPAWNING)
        mortality = self.settings.mortality
        if mortality.base:
            places = np.minimum(self.ages - self.ages[0], len(mortality.base) - 1)
            natural = np.tile(np.array(mortality.base)[places], (len(self.years), 1))
        else:
            natural = self._at_age("natural_mortality")
        self.natural: Floats = natural + mortality.added

    def _before_spawning(self, key: str) -> Floats:
        tables, settings = self.stock.tables, self.settings
        if key in tables and tables[key]["value"].any():
            return self._at_age(key)
        own = getattr(settings, key)
        share = (settings.spawning_time or 0.0) if own is None else own
        return np.full((len(self.years), len(self.ages)), share)

    def _at_age(self, key: str) -> Floats:
        return self._complete(key, wide(self.stock.tables[key], self.years, self.ages))

    def _complete(self, key: str, table: pd.DataFrame) -> Floats:
        missing = table.isna()
        if missing.any(axis=None):
            ages, years = table.columns[missing.any()], table.index[missing.any(axis=1)]
            raise InputError(
                f"{self.stock.source(key)} has no {key.replace('_', ' ')} at age {spans(ages)} in "
                f"{spans(years)}. {self.gap_remedy}"
            )
        return table.to_numpy(float, copy=True)

    def _record_biology(self) -> None:
        stock, fished = self.stock, self.fished
        caught = stock.tables["catch_at_age"]["age"]
        weighed = np.union1d(fished, caught[caught > fished[0]])
        for key, table in stock.tables.items():
            if "age" in table and key not in ("catch_at_age", "surveys"):
                ages, what = weighed if key == "catch_weight" else self.ages, key.replace("_", " ")
                record_rows(stock.source(key), f"{what} values", table, self.years, ages)

    def _record_spawning(self) -> None:
        account.record("Spawning", "used" if self.spawns_later else "assumed", self.spawning_time)
