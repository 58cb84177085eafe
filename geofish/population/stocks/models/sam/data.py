"""A stock's tables as arrays over the years and ages of SAM's model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.at_age.data import MOST_CELLS, AgeData
from geofish.population.stocks.models.sam.groups import grouped_ages, members, within
from geofish.population.stocks.models.sam.settings import (
    OF_THE_CATCH,
    TOTALS,
    Catch,
    SamSettings,
    Survey,
)
from geofish.population.stocks.models.years import (
    FEWEST_YEARS,
    MOST_YEARS,
    unsurveyed_end,
    unused_surveys,
)
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.settings import CONFIGURATION
from geofish.population.stocks.reading.stock import WEIGHT, Stock, relative_errors, wide

CATCH = "Catch at age"


@dataclass(frozen=True)
class FleetData:
    """The catch or one survey, by its own years and ages. `observed` is NaN where missing.

    An index without ages has one column, which stands at the model's first age.
    """

    name: str
    settings: Catch | Survey
    years: Integers
    ages: Integers
    observed: Floats
    weights: Floats
    timing: Floats

    @property
    def seen(self) -> Flags:
        return ~np.isnan(self.observed)

    @property
    def measures(self) -> str | None:
        return self.settings.measures if isinstance(self.settings, Survey) else None

    def record_use(self, source: str) -> None:
        settings, seen, measures = self.settings, self.seen, self.measures
        what = f'of "{measures}"' if measures else f"at the ages {spans(self.ages)}"
        account.record(source, "used", f"values {what}, years {spans(self.years)}", seen.sum())
        if not seen.all():
            what = "cells that are 0, negative or blank, all of which count as missing"
            account.record(source, "left out", what, np.sum(~seen))
        weighted = np.sum(seen & ~np.isnan(self.weights))
        if weighted:
            account.record(source, "used", f"{settings.weights} weights", weighted)
        elif settings.weights == "variance":
            what = "fixVarToWeight, or weights, since the observations have no weights"
            account.record(source, "not used", what)
        if isinstance(settings, Catch):
            return
        fixed = seen.any(axis=0) & ~grouped_ages(settings.q_groups, self.ages)
        if fixed.any() and measures not in TOTALS:
            ages = "" if measures else f" at age {spans(self.ages[fixed])}"
            what = f"a catchability of 1{ages}, as q_groups (keyLogFpar) asks, so it is absolute"
            account.record(source, "assumed", what)
        if settings.plus_group and not measures:
            account.record(source, "used", f"age {self.ages[-1]} as all ages from there on")


def _span(values: pd.Series | Integers) -> Integers:
    return np.arange(values.min(), values.max() + 1)


def _fleet(name: str, settings: Catch | Survey, rows: pd.DataFrame) -> FleetData:
    years, ages = _span(rows["year"]), _span(rows["age"])
    if "log_se" in rows and rows["log_se"].any():
        relative = settings.weights == "relative"
        rows = rows.assign(
            **{WEIGHT: relative_errors(rows) ** -2 if relative else rows["log_se"] ** 2}
        )
    rows = rows if WEIGHT in rows else rows.assign(**{WEIGHT: 0.0})
    tables = (wide(rows, years, ages, column).to_numpy() for column in ("value", WEIGHT))
    observed, weights = (np.where(table > 0, table, np.nan) for table in tables)
    timing = rows.groupby("year")["timing"].first().reindex(years).ffill().to_numpy()
    return FleetData(name, settings, years, ages, observed, weights, timing)


class SamData(AgeData):
    settings: SamSettings
    gap_remedy = (
        "SAM's model needs every age, in every year of the catch and the surveys. Fill those in."
    )

    def __init__(self, stock: Stock) -> None:
        self.stock, self.warnings = stock, []
        self.settings = settings = stock.settings.of_kind(SamSettings)
        assert settings.ages is not None and settings.mean_f_ages is not None
        catches, surveys = stock.tables["catch_at_age"], stock.tables["surveys"]
        self.years = _span(pd.concat([catches["year"], surveys["year"]]))
        self.ages, self.plus_group = _span(np.array(settings.ages)), settings.plus_group
        self._check_size(catches)
        self.has_catch = self.years <= catches["year"].max()
        self.closed = np.zeros(len(self.years), bool)
        self.is_fished = grouped_ages(settings.fishing.groups, self.ages)
        low, high = settings.mean_f_ages
        self.in_mean = (self.ages >= low) & (self.ages <= high)
        if low < self.ages[0] or high > self.ages[-1] or not self.is_fished[self.in_mean].any():
            raise InputError(
                f"mean_f_ages (fbarRange) must lie within the ages {spans(self.ages)}, and "
                "include some that are fished."
            )
        self._biology()
        self.catch = self._catch(settings, catches)
        self.fleets = self._surveys(settings, surveys)
        self.surveys = surveys[surveys["value"] > 0]
        self.warnings += unsurveyed_end(self.years, self.surveys)

    def _check_size(self, catches: pd.DataFrame) -> None:
        if self.years[0] < catches["year"].min():
            raise InputError(
                f"A survey starts in {self.years[0]}, before the catch does in "
                f"{catches['year'].min()}, which SAM's model does not allow. Remove those years, "
                "or set years in a TOML configuration."
            )
        if not FEWEST_YEARS <= len(self.years) <= MOST_YEARS:
            raise InputError(
                f"The data cover {spans(self.years)}. The model needs from {FEWEST_YEARS} to "
                f"{MOST_YEARS} years."
            )
        if len(self.ages) < 2 or len(self.ages) * max(len(self.years), 200) > MOST_CELLS:
            raise InputError(
                f"A model of {len(self.ages)} ages and {len(self.years)} years cannot be fitted. "
                "It needs 2 ages or more. If it is too large, pool the oldest ages."
            )

    def _biology(self) -> None:
        self._lay_out_biology()
        self.catch_weight = self._catch_weights()
        if (
            (self.natural < 0).any()
            or not (self.maturity * self.stock_weight).any(axis=1).all()
            or not self.catch_weight.any()
        ):
            raise InputError(
                "Natural mortality cannot be negative, every year needs some mature weight, and "
                "the catch needs weights."
            )

    def _catch_weights(self) -> Floats:
        """Years after the last catch take its weights, which only a forecast uses."""
        years, source = self.years[self.has_catch], self.stock.source("catch_weight")
        table = wide(self.stock.tables["catch_weight"], years, self.fished)
        missing = table.isna()
        if missing.any(axis=None):
            self.warnings.append(
                f"{source} lacks weights at age {spans(self.fished[missing.any()])} in "
                f"{spans(years[missing.any(axis=1)])}, so the catch in weight uses each age's "
                "mean, or 0 if it has none. Fill them in."
            )
        return table.fillna(table.mean()).fillna(0.0).reindex(self.years).ffill().to_numpy()

    def _catch(self, settings: SamSettings, catches: pd.DataFrame) -> FleetData:
        rows = catches[catches["age"].isin(self.fished)]
        caught = self.ages[np.isin(self.ages, rows["age"][rows["value"] > 0])]
        for group in members(settings.fishing.groups, self.ages):
            ages = self.ages[group.own]
            if not np.isin(ages, caught).any():
                raise InputError(
                    f"Age {spans(ages)} has an F of its own, but no catch above 0. Leave "
                    "it out of fishing.groups (-1 in keyLogFsta), or join it to another age."
                )
        if settings.catch.correlation == "unstructured" and len(rows) < len(catches):
            raise InputError(
                'The catch cannot have unstructured errors ("US" in obsCorStruct) while some of '
                "its ages have no F. Choose other errors, or take those ages out of the file."
            )
        return _fleet(CATCH, settings.catch, rows.assign(timing=0.0))

    def _surveys(self, settings: SamSettings, surveys: pd.DataFrame) -> list[FleetData]:
        surveys = surveys.assign(age=surveys["age"].replace(NO_AGES, self.ages[0]))
        fleets = [
            _fleet(str(name), settings.surveys[name], rows)
            for name, rows in surveys.groupby("survey", sort=False)
        ]
        empty = [fleet.name for fleet in fleets if not fleet.seen.any()]
        if len(empty) == len(fleets):
            raise InputError(f"No survey has an index above 0 in {spans(self.years)}.")
        self.warnings += unused_surveys(empty)
        for fleet in fleets:
            late = np.intersect1d(fleet.years[fleet.seen.any(axis=1)], self.years[~self.has_catch])
            if fleet.measures in OF_THE_CATCH and len(late):
                raise InputError(
                    f'"{fleet.name}" measures "{fleet.measures}" in {spans(late)}, after the last '
                    "year of the catch at age. Add those years to it and its weights, as missing."
                )
        return [fleet for fleet in fleets if fleet.seen.any()]

    def record_use(self) -> None:
        stock, catch = self.stock, self.catch
        ages, source = stock.tables["catch_at_age"]["age"], stock.source("catch_at_age")
        unfished = ages[~ages.isin(self.fished)]
        if len(unfished):
            what = f"catches at the ages {spans(set(unfished))}, which have no F"
            account.record(source, "left out", what, len(unfished))
        if self.plus_group:
            account.record(source, "assumed", f"age {self.ages[-1]} holds all older fish too")
        catch.record_use(source)
        for fleet in self.fleets:
            fleet.record_use(f'Survey "{fleet.name}"')
        for each in self.settings.catch.multipliers:
            block = np.outer(within(catch.years, each.years), within(catch.ages, each.ages))
            if not (block & catch.seen).any():
                what = f"the catch multiplier of {each.years}, which covers no catch"
                account.record(CONFIGURATION, "not used", what)
        self._record_spawning()
        self._record_biology()
