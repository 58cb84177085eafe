"""A stock's tables as arrays over the model's years and ages."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import counted, listed, spans
from geofish.population.stocks.models.account import record_rows, record_surveys
from geofish.population.stocks.models.age.reading import usual_flat_from
from geofish.population.stocks.models.age.settings import AgeSettings, Survey
from geofish.population.stocks.models.at_age.data import MOST_CELLS, AgeData
from geofish.population.stocks.models.observations import Landings
from geofish.population.stocks.models.years import (
    later_data,
    model_years,
    unused_surveys,
    usable_indices,
)
from geofish.population.stocks.reading.biology import MOST_LATER
from geofish.population.stocks.reading.folder import BIOLOGY
from geofish.population.stocks.reading.settings import CONFIGURATION
from geofish.population.stocks.reading.stock import Stock, wide
from geofish.population.stocks.reading.surveys import NO_PLUS_GROUP

_OF_A_CELL = ("timing", "gear", "plus_age", "log_se")
_LARGEST_TERM = 500_000
"""Years times ages squared, by which the memory for a fit's derivatives grows."""


class PerreaultData(AgeData):
    settings: AgeSettings
    plus_group = True
    gap_remedy = "Fill those in, or narrow the ages or years in the configuration."

    def __init__(self, stock: Stock) -> None:
        self.settings = settings = stock.settings.of_kind(AgeSettings)
        self.stock, self.warnings = stock, []
        yearly = ("landings", "stock_weight", "maturity", "catch_weight", "natural_mortality")
        caught = model_years(stock, [name for name in yearly if name in stock.tables])
        self.years = self._with_later_surveys(caught) if settings.surveys_after_catch else caught
        self.has_catch = self.years <= caught[-1]
        catches, surveys = stock.tables["catch_at_age"], stock.tables["surveys"]
        catches = catches[catches["year"].isin(self.years)]
        if not (catches["value"] > 0).any():
            raise InputError(f"There is no catch at age in {spans(self.years)}.")
        youngest = int(catches["age"][catches["value"] > 0].min())
        first, last = settings.ages or (
            max(min(youngest, surveys["age"].min()), stock.tables["stock_weight"]["age"].min()),
            catches["age"].max(),
        )
        self.ages = np.arange(first, last + 1)
        self.is_fished = self.ages >= youngest
        if len(self.fished) < 3:
            raise InputError(
                f"The model needs a catch at 3 ages or more. It has ages {first} to {last}, caught "
                f"from {youngest}."
            )
        cells = len(self.ages) * len(self.years)
        if cells > MOST_CELLS or len(self.ages) ** 2 * max(len(self.years), 64) > _LARGEST_TERM:
            raise InputError(
                f"A model of {len(self.ages)} ages and {len(self.years)} years is too large. Pool "
                "the oldest ages, or narrow the years, in the configuration."
            )
        censored = settings.landings_errors == "censored"
        self.landings = Landings(stock.tables["landings"], self.years, censored)
        self.closed = self.landings.closed
        self._lay_out_biology()
        self.catch_weight = self._catch_weights(catches)
        if (
            (self.natural <= 0).any()
            or not (self.maturity * self.stock_weight).any(axis=1).all()
            or not self.catch_weight.any(axis=1).all()
        ):
            raise InputError(
                "Natural mortality must be positive, and every year needs some mature weight and "
                "some catch weight."
            )
        self.catch = self._catch(catches, settings.zeros == "missing")
        all_catches = stock.tables["catch_at_age"]
        self.warnings += later_data(stock, all_catches, self.years, "Catches at age")
        self.indices, self.surveys = self._indices(), self._surveys()
        self.warnings += self.landings.gaps(self.has_catch)
        third = len(self.fished) // 3
        low, high = settings.mean_f_ages or (self.fished[third], self.fished[-2])
        self.in_mean = (self.ages >= low) & (self.ages <= high)
        if not self.fished[0] <= low <= high <= last:
            raise InputError(f"mean_f_ages must lie within the fished ages, {spans(self.fished)}.")

    def _with_later_surveys(self, years: Integers) -> Integers:
        """Go on for as long as a survey and the stock's biology both do."""
        tables, last = self.stock.tables, self.settings.span[1]
        surveyed = pd.concat([tables[key] for key in ("surveys", "indices") if key in tables])
        ends = [
            tables[key]["year"].max() for key in BIOLOGY if key in tables and key != "catch_weight"
        ]
        last = min(last, surveyed["year"][surveyed["value"] > 0].max(), *ends)
        if tables["landings"]["year"].max() > years[-1] or not last - years[-1] <= MOST_LATER:
            return years
        return np.arange(years[0], max(last, years[-1]) + 1)

    def _surveys(self) -> pd.DataFrame:
        """Give the indices at age, with those past the plus group added to it."""
        table, settings = self.stock.tables["surveys"], self.settings
        first, last = self.ages[[0, -1]]
        # A survey's plus group that starts below the first age holds fish that the model lacks.
        table = table[table["age"] >= first].assign(age=table["age"].clip(upper=last))
        table = table.groupby(["survey", "year", "age"], as_index=False).agg(
            {"value": "sum", **dict.fromkeys(table.filter(_OF_A_CELL), "first")}
        )
        table["plus_age"] = table["plus_age"].where(table["plus_age"] < last, NO_PLUS_GROUP)
        if settings.zeros == "missing":
            table = table[table["value"] > 0]
        lognormal = settings.index_errors == "lognormal"
        table, notes = usable_indices(self.stock, self.years, table, lognormal)
        self.warnings += notes
        return table

    def _indices(self) -> pd.DataFrame:
        """Give the indices without ages, one survey after another."""
        stock = self.stock
        table = stock.tables.get("indices", pd.DataFrame({"survey": [], "year": [], "value": []}))
        stated = {name: s.measures for name, s in self.settings.surveys.items() if s.measures}
        by_age = stated.keys() & set(stock.tables["surveys"]["survey"])
        if by_age:
            raise InputError(f'Survey "{min(by_age)}" is by age, so remove its setting measures.')
        if table.empty:
            return table
        self.warnings += later_data(stock, table, self.years, "Indices without ages")
        names = set(table["survey"])
        table = table[table["year"].isin(self.years) & (table["value"] > 0)]
        self.warnings += unused_surveys(sorted(names - set(table["survey"])))
        usual = dict(zip(table["survey"], table["measures"], strict=True))
        table = table.assign(measures=table["survey"].map(usual | stated))
        return table.sort_values(["survey", "year"], ignore_index=True)

    def _catch_weights(self, catches: pd.DataFrame) -> Floats:
        """Weight the ages that the plus group gathers by their catch."""
        given = self.stock.tables["catch_weight"]
        table = wide(given, self.years, self.fished)
        table[~self.has_catch] = table.ffill()[~self.has_catch]
        weights = self._complete("catch_weight", table)
        older = np.arange(self.ages[-1], catches["age"].max() + 1)
        each, caught = (wide(rows, self.years, older).to_numpy() for rows in (given, catches))
        numbers = np.nansum(caught, axis=1, where=~np.isnan(each))
        np.divide(np.nansum(caught * each, axis=1), numbers, out=weights[:, -1], where=numbers > 0)
        return weights

    def _catch(self, catches: pd.DataFrame, by_cell: bool) -> Floats:
        """Give the catch at age. It is NaN in each missing or zero cell, or else in whole years."""
        pooled = catches.assign(age=catches["age"].clip(upper=self.ages[-1]))
        table = wide(pooled, self.years, self.fished).to_numpy(copy=True)
        is_caught = (table > 0).any(axis=1)
        if (self.closed & is_caught).any():
            words = (
                f"Landings are 0 in {spans(self.years[self.closed & is_caught])}, yet there is a "
                "catch at age. It was not used. If fish were caught, give their weight as the "
                "landings."
            )
            self.warnings.append(Message(words, Rank.GRAVE))
        if by_cell:
            table[table == 0] = np.nan
        too_few = np.isfinite(table).sum(axis=1) < (2 if by_cell else len(self.fished))
        unaged = ~is_caught | too_few | self.closed
        if unaged.all():
            raise InputError(
                f"No year has a catch at every age from {self.fished[0]} to {self.fished[-1]}. "
                "Write 0 where there was none."
            )
        table[unaged] = np.nan
        gaps = self.years[unaged & ~self.closed & self.has_catch]
        if len(gaps):
            self.warnings.append(
                f"The catch at age is missing or incomplete in {spans(gaps)}, so "
                "its ages were not fitted then. Write 0 where there was no catch."
            )
        self._zeros = int(np.sum(table == 0))
        if self._zeros >= 0.05 * np.isfinite(table).sum():
            self.warnings.append(
                f"The catch at age has {counted(self._zeros, 'zero')}, each replaced by "
                "half the smallest catch of its year. So little is known of those ages."
            )
        smallest = table.min(axis=1, keepdims=True, where=table > 0, initial=np.inf)
        return np.where(table == 0, smallest / 2, table)

    def record_use(self) -> None:
        stock, source = self.stock, self.stock.source("catch_at_age")
        catches, onward = stock.tables["catch_at_age"], np.arange(self.ages[0], 1000)
        unaged = catches["year"].isin(self.years[np.isnan(self.catch).all(axis=1)])
        if unaged.any():
            what = (
                f"catches of {spans(set(catches['year'][unaged]))}, which give no age composition"
            )
            account.record(source, "left out", what, unaged.sum())
        catches = catches[~unaged]
        record_rows(source, "catches", catches, self.years, onward[onward >= self.fished[0]])
        if self._zeros:
            what = "catches of 0, each as half the smallest catch of its year"
            account.record(source, "filled", what, self._zeros)
        zeros = (catches["value"] == 0).sum()
        if self.settings.zeros == "missing" and zeros:
            account.record(source, "left out", "of those, catches of 0, as missing", zeros)
        self._record_biology()
        for name, rows in stock.tables.get("indices", self.indices).groupby("survey"):
            survey, fitted = f'Survey "{name}"', self.indices[self.indices["survey"] == name]
            if len(fitted):
                record_rows(survey, f"indices of {fitted['measures'].iloc[0]}", fitted, None)
            if len(rows) > len(fitted):
                what = "indices of 0, or of other years"
                account.record(survey, "left out", what, len(rows) - len(fitted))
        account.record(source, "assumed", f"age {self.ages[-1]} holds all older fish too")
        self._record_spawning()
        record_surveys(stock, self.years, onward, self.surveys)
        for name, ages in self.surveys.groupby("survey")["age"]:
            if self.settings.surveys.get(name, Survey()).flat_from is None:
                what = f"catchability is flat from age {usual_flat_from(np.unique(ages))}"
                account.record(f'Survey "{name}"', "assumed", what)

    def record_idle_settings(self, m_varies: bool) -> None:
        """List the settings that these years and ages leave with nothing to do."""
        settings, years, fished, idle = self.settings, self.years, self.fished, []
        has_regimes = settings.recruitment.form == "regimes"
        lists = {
            "recruitment.breaks": (settings.recruitment.breaks, years[1:] if has_regimes else ()),
            "fishing.breaks": (settings.fishing.breaks, years[1:]),
            "fishing.mean_ages": (settings.fishing.mean_ages, fished),
            "fishing.rising_from": ((settings.fishing.rising_from,), fished),
            "composition.sd_breaks": (settings.composition.sd_breaks, fished[1:-1]),
        }
        for name, survey in settings.surveys.items():
            rows = self.surveys[self.surveys["survey"] == name]
            lists[f"surveys.{name}.sd_breaks"] = (survey.sd_breaks, np.unique(rows["age"])[1:])
            if survey.gear_ages is not None and rows["gear"].nunique() < 2:
                idle.append(f"surveys.{name}.gear_ages: it has one gear")
        for name, (given, possible) in lists.items():
            values = [value for value in given or () if value is not None and value not in possible]
            if values:
                what = "which this model's years and ages do not divide"
                idle.append(f"{listed(values)} in {name}, {what}")
        for first, last in settings.composition.sd_periods:
            if last < years[0] or first > years[-1]:
                idle.append(f"{first}-{last} in composition.sd_periods, outside the model's years")
        if settings.mortality.from_age and not m_varies:
            idle.append("mortality.from_age, since M does not vary")
        for what in idle:
            account.record(CONFIGURATION, "not used", what)
