"""A stock's tables as arrays over the model's years and ages."""

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import counted, listed, spans
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.at_age.data import MOST_CELLS, AgeData, wide
from geofish.population.stocks.models.observations import closed_years
from geofish.population.stocks.models.years import later_data, model_years, usable_indices
from geofish.population.stocks.reading.folder import BIOLOGY
from geofish.population.stocks.reading.later_years import MOST_LATER
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.reading.surveys import NO_PLUS_GROUP

_OF_A_CELL = ("timing", "gear", "plus_age", "log_se")
_LARGEST_TERM = 500_000
"""Years times ages squared, by which the memory for a fit's derivatives grows."""


class PerreaultData(AgeData):
    plus_group = True

    def __init__(self, stock: Stock) -> None:
        settings: AgeSettings = stock.settings
        self.stock, self.warnings = stock, []
        yearly = ("landings", "stock_weight", "maturity", "catch_weight", "natural_mortality")
        self.years = model_years(stock, [name for name in yearly if name in stock.tables])
        last_catch = self.years[-1]
        if settings.surveys_after_catch:
            self.years = self._with_later_surveys(stock, self.years)
        self.has_catch = self.years <= last_catch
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
        self.closed = closed_years(
            stock.tables["landings"], self.years, settings.landings_errors == "censored"
        )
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
        self.warnings += later_data(
            stock, stock.tables["catch_at_age"], self.years, "Catches at age"
        )
        # A survey's plus group that starts below the first age holds fish that the model lacks.
        surveys = surveys[surveys["age"] >= first].assign(age=surveys["age"].clip(upper=last))
        summed = surveys.groupby(["survey", "year", "age"], as_index=False).agg(
            {"value": "sum", **dict.fromkeys(surveys.filter(_OF_A_CELL), "first")}
        )
        summed["plus_age"] = summed["plus_age"].where(summed["plus_age"] < last, NO_PLUS_GROUP)
        if settings.zeros == "missing":
            summed = summed[summed["value"] > 0]
        self.indices = self._indices(stock)
        self.surveys, notes = usable_indices(
            stock, self.years, summed, settings.index_errors == "lognormal"
        )
        self.warnings += notes
        self.has_survey_plus = bool((self.surveys["plus_age"] != NO_PLUS_GROUP).any())
        third = len(self.fished) // 3
        low, high = settings.mean_f_ages or (self.fished[third], self.fished[-2])
        self.in_mean = (self.ages >= low) & (self.ages <= high)
        if not self.fished[0] <= low <= high <= last:
            raise InputError(f"mean_f_ages must lie within the fished ages, {spans(self.fished)}.")

    def _with_later_surveys(self, stock: Stock, years: Integers) -> Integers:
        """Go on for as long as a survey and the stock's biology both do."""
        tables, last = stock.tables, (stock.settings.years or (0, 9999))[1]
        surveyed = pd.concat([tables[key] for key in ("surveys", "indices") if key in tables])
        ends = [
            tables[key]["year"].max() for key in BIOLOGY if key in tables and key != "catch_weight"
        ]
        last = min(last, surveyed["year"][surveyed["value"] > 0].max(), *ends)
        if tables["landings"]["year"].max() > years[-1] or not last - years[-1] <= MOST_LATER:
            return years
        return np.arange(years[0], max(last, years[-1]) + 1)

    def _indices(self, stock: Stock) -> pd.DataFrame:
        """Give the indices without ages, one survey after another."""
        table = stock.tables.get("indices", pd.DataFrame({"survey": [], "year": [], "value": []}))
        stated = {name: s.measures for name, s in stock.settings.surveys.items() if s.measures}
        for name in stated.keys() & set(stock.tables["surveys"]["survey"]):
            raise InputError(f'Survey "{name}" is by age, so remove its setting measures.')
        if table.empty:
            return table
        self.warnings += later_data(stock, table, self.years, "Indices without ages")
        names = set(table["survey"])
        table = table[table["year"].isin(self.years) & (table["value"] > 0)]
        empty = sorted(names - set(table["survey"]))
        if empty:
            self.warnings.append(f"{listed(empty, quoted=True)}: not used, with no index above 0.")
        usual = dict(zip(table["survey"], table["measures"], strict=True))
        table = table.assign(measures=table["survey"].map(usual | stated))
        return table.sort_values(["survey", "year"], ignore_index=True)

    def _gap(self, key: str, where: str) -> InputError:
        return InputError(
            f"The table of {key.replace('_', ' ')} has no value {where}. Fill those in, or narrow "
            "the ages or years in the configuration."
        )

    def _catch_weights(self, catches: pd.DataFrame) -> Floats:
        """Weight the ages that the plus group gathers by their catch."""
        table = wide(self.stock.tables["catch_weight"], self.years, self.fished)
        table[~self.has_catch] = table.ffill()[~self.has_catch]
        weights = self._complete("catch_weight", table)
        older = catches[catches["age"] >= self.ages[-1]].merge(
            self.stock.tables["catch_weight"], on=["year", "age"]
        )
        totals = older.assign(landed=older["value_x"] * older["value_y"]).groupby("year").sum()
        mean = totals["landed"] / totals["value_x"]
        weights[:, -1] = mean.reindex(self.years).fillna(pd.Series(weights[:, -1], self.years))
        return weights

    def _catch(self, catches: pd.DataFrame, by_cell: bool) -> Floats:
        """Give the catch at age. It is NaN in each missing or zero cell, or else in whole years."""
        table = wide(
            catches.assign(age=catches["age"].clip(upper=self.ages[-1])), self.years, self.fished
        )
        caught = self.closed & (table > 0).any(axis=1)
        if caught.any():
            self.warnings.append(
                Message(
                    f"Landings are 0 in {spans(self.years[caught])}, yet there is a catch at age. "
                    "It was not used. If fish were caught, give their weight as the landings.",
                    Rank.GRAVE,
                )
            )
        table = table.where(table > 0) if by_cell else table
        too_few = table.count(axis=1) < (2 if by_cell else len(self.fished))
        table[~(table > 0).any(axis=1) | too_few | self.closed] = np.nan
        unaged = table.isna().all(axis=1)
        if unaged.all():
            raise InputError(
                f"No year has a catch at every age from {self.fished[0]} to {self.fished[-1]}. "
                "Write 0 where there was none."
            )
        unaged = unaged & ~self.closed & self.has_catch
        if unaged.any():
            self.warnings.append(
                f"The catch at age is missing or incomplete in {spans(self.years[unaged])}, so "
                "its ages were not fitted then. Write 0 where there was no catch."
            )
        self.zero_catches = int((table == 0).sum().sum())
        if self.zero_catches >= 0.05 * table.count().sum():
            self.warnings.append(
                f"The catch at age has {counted(self.zero_catches, 'zero')}, each replaced by "
                "half the smallest catch of its year. So little is known of those ages."
            )
        return table.mask(table == 0, table[table > 0].min(axis=1) / 2, axis=0).to_numpy()
