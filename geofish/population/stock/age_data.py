"""A stock's tables as arrays over the model's years and ages."""

import numpy as np
import pandas as pd

from geofish.arrays import Floats, Integers
from geofish.errors import InputError
from geofish.inputs.stock_settings import AgeSettings
from geofish.inputs.stocks import Stock
from geofish.vocabulary import counted, spans

FEWEST_YEARS, MOST_CELLS = 8, 20_000


def model_years(stock: Stock, tables: list[str]) -> Integers:
    """Give the years that all the named tables span, within those configured."""
    ends = np.array(
        [[stock.tables[name]["year"].min(), stock.tables[name]["year"].max()] for name in tables]
        + [stock.settings.years or (0, 9999)]
    )
    if np.isnan(ends).any() or ends[:, 1].min() - ends[:, 0].max() + 1 < FEWEST_YEARS:
        raise InputError(
            f"The tables of {', '.join(tables).replace('_', ' ')} share under {FEWEST_YEARS} "
            "years. Check them, and the years in the configuration."
        )
    return np.arange(int(ends[:, 0].max()), int(ends[:, 1].min()) + 1)


def usable_indices(
    stock: Stock, years: Integers, table: pd.DataFrame, lognormal: bool
) -> tuple[pd.DataFrame, list[str]]:
    notes, last = [], (stock.settings.years or (0, 9999))[1]
    if len(beyond := table["year"][~table["year"].isin(years) & (table["year"] <= last)]):
        notes.append(
            f"Survey indices of {spans(set(beyond))} are outside the model's years, and were not "
            "used."
        )
    table = table[table["year"].isin(years)]
    if lognormal and (zero := table["value"] == 0).any():
        notes.append(
            f"Lognormal errors cannot fit an index of 0, so {counted(int(zero.sum()), 'zero')} "
            "went unused."
        )
        table = table[~zero]
    table = table[table.groupby("survey")["value"].transform("max") > 0]
    if table.empty:
        raise InputError(f"No survey has an index above 0 in {spans(years)}.")
    return table, notes


class AgeData:
    def __init__(self, stock: Stock) -> None:
        settings: AgeSettings = stock.settings
        self._tables, self.warnings = stock.tables, list[str]()
        self.years = model_years(
            stock,
            [
                name
                for name in (
                    "landings",
                    "stock_weight",
                    "maturity",
                    "catch_weight",
                    "natural_mortality",
                )
                if name in stock.tables
            ],
        )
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
        self.fished = self.ages[self.ages >= youngest]
        if len(self.fished) < 3 or len(self.ages) * len(self.years) > MOST_CELLS:
            raise InputError(
                f"The model needs a catch at 3 ages or more, and at most {MOST_CELLS:,} years "
                f"times ages. It has ages {first} to {last}, caught from {youngest}."
            )
        self.stock_weight, self.maturity = (
            self._complete("stock_weight", self.ages),
            self._complete("maturity", self.ages),
        )
        self.catch_weight = self._plus_weights(catches, self._complete("catch_weight", self.fished))
        base = settings.mortality.base
        self.natural = settings.mortality.added + (
            np.tile(
                np.array(base)[np.minimum(self.ages - first, len(base) - 1)], (len(self.years), 1)
            )
            if base
            else self._complete("natural_mortality", self.ages)
        )
        if (
            (self.natural <= 0).any()
            or not (self.maturity * self.stock_weight).any(axis=1).all()
            or not self.catch_weight.any(axis=1).all()
        ):
            raise InputError(
                "Natural mortality must be positive, and every year needs some mature weight and "
                "some catch weight."
            )
        self.catch = self._catch(catches)
        surveys = surveys[surveys["age"] >= first].assign(age=surveys["age"].clip(upper=last))
        summed = surveys.groupby(["survey", "year", "age"], as_index=False).agg(
            value=("value", "sum"), timing=("timing", "first"), gear=("gear", "first")
        )
        self.surveys, notes = usable_indices(
            stock, self.years, summed, settings.index_errors == "lognormal"
        )
        self.warnings += notes
        third = len(self.fished) // 3
        low, high = settings.mean_f_ages or (self.fished[third], self.fished[-2])
        self.in_mean = (self.ages >= low) & (self.ages <= high)
        if not self.fished[0] <= low <= high <= last:
            raise InputError(f"mean_f_ages must lie within the fished ages, {spans(self.fished)}.")

    def _wide(self, table: pd.DataFrame, ages: Integers) -> pd.DataFrame:
        return table.pivot_table("value", "year", "age", "sum").reindex(
            index=self.years, columns=ages
        )

    def _complete(self, name: str, ages: Integers) -> Floats:
        wide = self._wide(self._tables[name], ages)
        if (missing := wide.isna()).any(axis=None):
            raise InputError(
                f"The table of {name.replace('_', ' ')} has no value at age "
                f"{spans(ages[missing.any()])} in "
                f"{spans(self.years[missing.any(axis=1)])}. Fill those in, or narrow the ages or "
                "years in the configuration."
            )
        return wide.to_numpy(copy=True)

    def _plus_weights(self, catches: pd.DataFrame, weights: Floats) -> Floats:
        """Weight the ages that the plus group gathers by their catch."""
        older = catches[catches["age"] >= self.ages[-1]].merge(
            self._tables["catch_weight"], on=["year", "age"]
        )
        mean = (older["value_x"] * older["value_y"]).groupby(older["year"]).sum() / older.groupby(
            "year"
        )["value_x"].sum()
        weights[:, -1] = mean.reindex(self.years).fillna(pd.Series(weights[:, -1], self.years))
        return weights

    def _catch(self, catches: pd.DataFrame) -> Floats:
        """Give the catch at age, with a row of NaN for a year that has none."""
        wide = self._wide(catches.assign(age=catches["age"].clip(upper=self.ages[-1])), self.fished)
        wide[~(wide > 0).any(axis=1) | wide.isna().any(axis=1)] = np.nan
        if (unaged := wide.isna().any(axis=1)).all():
            raise InputError(
                f"No year has a catch at every age from {self.fished[0]} to {self.fished[-1]}. "
                "Write 0 where there was none."
            )
        if unaged.any():
            self.warnings.append(
                f"The catch at age is missing or incomplete in {spans(self.years[unaged])}, so "
                "only landings were fitted then."
            )
        if zeros := int((wide == 0).sum().sum()):
            self.warnings.append(
                f"The catch at age has {counted(zeros, 'zero')}, each replaced by half the "
                "smallest catch of its year."
            )
        return wide.mask(wide == 0, wide[wide > 0].min(axis=1) / 2, axis=0).to_numpy()
