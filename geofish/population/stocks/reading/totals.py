"""The weight of a stock's catch, which its landings and its catch at age must agree on."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.reading.catch_at_age import catch_split
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.landings import (
    read_landings,
    unbounded,
    with_discards,
    yearly_discards,
)
from geofish.population.stocks.reading.plus_group import nearly_whole_sums
from geofish.population.stocks.reading.settings import question
from geofish.population.stocks.reading.stock import Tables, bridged, wide
from geofish.population.stocks.reading.units import FISH_IN, conversion

USUALLY_APART, EVER_APART = 2.0, 5.0
"""The factors past which the two totals disagree: over all years, and in any one."""
_TRIFLING = 0.02


def weighed(catches: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """Give catch times weight, for each year in which next to none of it is missing."""
    both = catches.merge(weights, "left", on=["year", "age"], suffixes=("", "_each"))
    weight = (both["value"] * both["value_each"]).mask(both["value"] == 0, 0.0)
    return nearly_whole_sums(wide(both.assign(value=weight))).dropna()


class Totals:
    """The yearly weight of the whole catch: `reported` in a table, and `summed` over its ages.

    `reported` is None if there is no table to use. `parts` has any share of it that is landed,
    where only yearly discards give that.
    """

    def __init__(self, files: Folder, catches: pd.DataFrame, tables: Tables) -> None:
        self._files, self._catches, self._tables = files, catches, tables
        self._source, self._scale_by = files.source("catch_at_age"), files.settings.scale_by
        self.summed = weighed(catches, tables["catch_weight"])
        numbers = catches.groupby("year")["value"].sum()
        self._are_shares = any(
            np.allclose(numbers[numbers > 0], whole, rtol=0.02) for whole in (1, 100, 1000)
        )
        self._lacks_discards = False
        self.parts: pd.Series | None = None
        self.reported = self._reported()

    def _reported(self) -> pd.DataFrame | None:
        files = self._files
        if self._scale_by == "catch":
            files.overruled("landings", "--scale-by=catch")
        origin = None if self._scale_by == "catch" else files.find("landings")
        if origin is None:
            return self._without_landings()
        landings = self._without_false_zeros(read_landings(files, origin), origin.name)
        discards = yearly_discards(files, landings)
        whole = with_discards(landings, discards)
        if discards is not None:
            self.parts = (landings["landings"] / whole["landings"]).dropna()
            self._lacks_discards = self._misfit(landings) < self._misfit(whole)
        elif "landed_share" in self._tables and "discards" not in landings:
            whole = self._raised_by_split(whole, origin.name)
        if self._are_shares:
            account.record(self._source, "unit", "shares of each year's catch")
        elif self._scale_by is None:
            self._check(landings if self._lacks_discards else whole, origin.name)
        return whole

    def _without_landings(self) -> pd.DataFrame | None:
        if self._are_shares:
            raise InputError(
                f"{self._source} holds shares of each year's catch, so the stock needs landings."
            )
        landings = unbounded(self.summed)
        if "landed_share" in self._tables:
            return None
        discards, answer = yearly_discards(self._files, landings), self._files.settings.discarding
        if discards is None or answer == "included":
            return None
        if answer is None:
            finding = f"There are yearly discards, which {self._source} may or may not include."
            raise question("discarding", finding)
        self._lacks_discards = True
        self.parts = (self.summed / (self.summed + discards)).dropna()
        return with_discards(landings, discards)

    def _ratios(self, landings: pd.DataFrame, summed: pd.Series | None = None) -> pd.Series:
        ratios = (self.summed if summed is None else summed) / landings["landings"]
        first, last = self._files.settings.span
        return ratios[(ratios > 0) & np.isfinite(ratios)].sort_index().loc[first:last]

    def _misfit(self, landings: pd.DataFrame, summed: pd.Series | None = None) -> float:
        ratios = self._ratios(landings, summed)
        return float(np.abs(np.log(ratios / _thousands(ratios))).mean())

    def _without_false_zeros(self, landings: pd.DataFrame, source: str) -> pd.DataFrame:
        """A small catch may have been rounded to 0. A large one cannot have been."""
        caught = self._catches["year"][self._catches["value"] > 0]
        first, last = self._files.settings.span
        zero = landings.index[landings["upper"] == 0].intersection(caught)
        zero = zero[(zero >= first) & (zero <= last)]
        small = self.summed.reindex(zero) < _TRIFLING * self.summed.median()
        if not small.all():
            raise InputError(
                f"{source} has landings of 0 in {spans(zero[~small])}, yet {self._source} has a "
                "catch then. Give those landings, or leave them blank if they are unknown. If the "
                "fishery was closed, make its catch at age 0."
            )
        return landings.drop(zero)

    def _raised_by_split(self, landings: pd.DataFrame, source: str) -> pd.DataFrame:
        """Add the discards at age, if the table has only the part of the catch that was landed."""
        landed = self._landed_at_age()
        share = bridged((landed / self.summed.where(self.summed > 0)).reindex(landings.index))
        if not share.min() < 1 - _TRIFLING:
            return landings
        answer: str | None = self._files.settings.discarding
        misfits = {"included": self._misfit(landings), "extra": self._misfit(landings, landed)}
        nearer = min(misfits, key=misfits.__getitem__)
        is_plain = not self._are_shares and misfits[nearer] < min(0.1, max(misfits.values()) / 2)
        if is_plain or (answer is None and share.mean() > 1 - _TRIFLING):
            answer = nearer
        elif answer is None:
            raise question(
                "discarding",
                f"{self._files.source('landed_share')} shows that {1 - share.mean():.0%} of "
                f"the catch is discarded, and {source} may or may not include that.",
            )
        if answer == "included":
            account.record(source, "assumed", "the landings include the discards")
            return landings
        account.record(source, "used", "the landings, raised by the discards to the whole catch")
        return landings.div(share.where(share > 0), axis=0).dropna()

    def _landed_at_age(self) -> pd.Series:
        weights = wide(self._tables["catch_weight"])
        years, ages = weights.index.to_numpy(), weights.columns.to_numpy()
        # The split has pooled the ages of a plus group, which all take its values.
        pooled = ages.clip(max=self._tables["landed_share"]["age"].max())
        split = catch_split(self._tables, years, pooled, weights.to_numpy())
        landed = pd.DataFrame(split.landed, weights.index, weights.columns)
        return weighed(self._catches, landed.melt(ignore_index=False).reset_index())

    def _check(self, landings: pd.DataFrame, source: str) -> None:
        ratios = self._ratios(landings)
        if ratios.empty:
            return
        usual = ratios.median()
        compared = f"the catch at age times its weights is {usual:,.4g} times the landings"
        thousands = _thousands(ratios)
        account.record(source, "unit", compared)
        # Thousands of fish, kg and thousands of tonnes is common.
        agree = 1 / USUALLY_APART < usual / thousands < USUALLY_APART
        if not agree or not self._suits_labels(thousands):
            raise question("scale_by", f"{source}: {compared}, which no usual unit explains.")
        odd = ratios[~ratios.between(usual / EVER_APART, usual * EVER_APART)]
        if len(odd):
            raise question(
                "scale_by",
                f"{source}: in most years {compared}, but in {spans(odd.index)} it is about "
                f"{odd.iloc[0]:,.3g} times. Check both in those years.",
            )

    def _suits_labels(self, thousands: float) -> bool:
        """The stock's unit of numbers implies one for the catch at age, from fish to millions."""
        size = conversion(self._files.settings.number_unit, "fish")
        return size is None or thousands == 1 or 1 <= size / thousands <= FISH_IN["millions"]

    def as_landings(self, first_age: int) -> pd.DataFrame:
        """Give year, landings, lower and upper, for a model that starts at `first_age`."""
        older = weighed(self._catches.query(f"age >= {first_age}"), self._tables["catch_weight"])
        if self.reported is None:
            what = "years of catch times weight, as the landings"
            account.record(self._source, "used", what, len(older))
            unit = self._files.settings.weight_unit or "the unit of catch times weight"
            account.record(self._source, "unit", f"landings, and so biomass, in {unit}")
            return unbounded(older).reset_index()
        landings = self._with_gaps_filled(self.reported)
        what = "biomass is in the unit of the landings, and numbers in that over the weights' unit"
        account.record("The landings", "unit", what)
        share = bridged((older / self.summed.where(self.summed > 0)).reindex(landings.index))
        if share.min() < 1 - 1e-9:
            what = f"the landings of ages under {first_age}, by their share of the catch in weight"
            account.record("The landings", "left out", what)
            landings = landings.mul(share, axis=0)
        return landings.rename_axis("year").reset_index()

    def _with_gaps_filled(self, landings: pd.DataFrame) -> pd.DataFrame:
        gaps = self.summed.index.difference(landings.index)
        if self._are_shares or self._scale_by or gaps.empty or self._ratios(landings).empty:
            return landings
        what = f"landings of {spans(gaps)}, from the catch at age, as in the nearest years"
        account.record("The landings", "filled", what, len(gaps))
        whole = landings.reindex(landings.index.union(gaps))
        ratios = whole.div(self.summed.where(self.summed > 0), axis=0).reindex(whole.index)
        return whole.fillna(ratios.apply(bridged).mul(self.summed, axis=0)).dropna()

    def raising(self) -> pd.Series | None:
        """Give the factor for each year's catch at age, where that is not yet the whole catch."""
        needed = self._are_shares or self._lacks_discards or self._scale_by == "landings"
        if self.reported is None or not needed:
            return None
        account.record(self._source, "used", "each year's numbers, raised to the reported catch")
        ratios = self._ratios(self.reported)
        if not self._are_shares and self._scale_by is None:
            ratios /= _thousands(ratios)
        factors = 1 / ratios.reindex(np.unique(self._catches["year"]))
        return factors if self._are_shares else bridged(factors)

    def landed_share(self) -> dict[str, pd.DataFrame]:
        """Give all ages one share of each year, where only the yearly discards are known."""
        if self.parts is None or "landed_share" in self._tables:
            return {}
        shares = self.parts.rename("value").rename_axis("year").reset_index()
        ages = pd.DataFrame({"age": np.unique(self._tables["catch_at_age"]["age"])})
        return {"landed_share": shares.merge(ages, how="cross")[["year", "age", "value"]]}


def _thousands(ratios: pd.Series) -> float:
    """Give the power of 1,000 that is nearest to the usual ratio."""
    return 1000.0 ** np.round(np.log10(ratios.median()) / 3)
