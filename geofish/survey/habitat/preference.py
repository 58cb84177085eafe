"""Occupied against available temperature, after Perry and Smith (1994).

With design weights w and catch rates y, the two cumulative distributions are::

    available(t) = Σ w [x ≤ t] / Σ w          occupied(t) = Σ w y [x ≤ t] / Σ w y
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.geo.regions import WHOLE

RESAMPLES = 999
QUANTILES = {"lower": 0.25, "median": 0.5, "upper": 0.75}


@dataclass(frozen=True)
class Preference:
    curves: pd.DataFrame
    summary: pd.DataFrame
    by_region: pd.DataFrame
    warnings: list[str]


class Sample:
    """The two distributions of some tows, in which each year counts equally."""

    def __init__(self, tows: pd.DataFrame) -> None:
        self.tows = tows
        self.levels, self.level = np.unique(tows["temperature"], return_inverse=True)
        self.year = np.unique(tows["year"], return_inverse=True)[1]
        self.available = self._shares(tows["weight"].to_numpy())
        self.occupied = self._shares(tows["weight"].to_numpy() * tows["rate"].to_numpy())

    def _shares(self, weights: Floats) -> Floats:
        totals = np.bincount(self.year, weights)
        return weights / totals[self.year] / len(totals)

    def _cumulative(self, shares: Floats) -> Floats:
        return np.minimum(np.bincount(self.level, shares).cumsum(), 1)

    @cached_property
    def curves(self) -> pd.DataFrame:
        available, occupied = self._cumulative(self.available), self._cumulative(self.occupied)
        return pd.DataFrame(
            {"temperature": self.levels, "available": available, "occupied": occupied}
        )

    def flag(self, whole_area: bool = True) -> str:
        """An occupied temperature rests on the tows that caught something."""
        partial = np.mean(np.bincount(self.year, self.tows["partial"]) > 0) > flags.LARGE_SHARE
        beyond = flags.where(partial and whole_area, flags.EXTRAPOLATED)
        one = flags.where(self.occupied.max() > flags.ONE_TOW_SHARE, flags.ONE_TOW)
        return str(flags.worst(flags.from_tows(np.sum(self.occupied > 0)), beyond, one))

    def randomisation_test(self) -> dict[str, float]:
        """Compare the largest gap between the curves with that for random temperatures."""
        generator, count = np.random.RandomState(0), len(self.levels)
        excess, gaps = self.occupied - self.available, np.zeros((RESAMPLES, count))
        for year in np.unique(self.year):
            own = np.flatnonzero(self.year == year)
            chances = np.bincount(self.level[own], self.available[own], count)
            drawn = generator.choice(count, (RESAMPLES, len(own)), p=chances / chances.sum())
            weights = excess[own]
            gaps += [np.bincount(levels, weights, count) for levels in drawn]
        largest = float((self.curves["occupied"] - self.curves["available"]).abs().max())
        exceeded = np.sum(np.abs(gaps.cumsum(axis=1)).max(axis=1) >= largest - 1e-12)
        return {"largest_gap": largest, "p": (1 + exceeded) / (1 + RESAMPLES)}


def curves_of(tows: pd.DataFrame) -> pd.DataFrame:
    return Sample(tows).curves


def quantiles_of(curve: pd.DataFrame) -> dict[str, float]:
    return {
        f"{kind}_{name}": curve["temperature"].iloc[np.searchsorted(curve[kind], share - 1e-12)]
        for kind in ("occupied", "available")
        for name, share in QUANTILES.items()
    }


def preference(tows: pd.DataFrame, periods: Sequence[tuple[int, int]] | None) -> Preference:
    """Only years with catches count."""
    years = set(tows["year"])
    curves, summary, notes, regional = [], [], [], list[dict[str, object]]()
    for species, rows in tows.groupby("species", sort=False):
        rows = rows.sort_values(["temperature", "year", "rate", "weight"])
        rows = rows[rows.groupby("year")["rate"].transform("max") > 0]
        empty = years - set(rows["year"])
        if empty:
            notes.append(
                f"{species}: no tow with a temperature caught any in {spans(empty)}, so those "
                "years are not in its curves. Check that those catches were recorded."
            )
        for first, last in periods or [(year, year) for year in sorted(years)]:
            chosen = rows[rows["year"].between(first, last)]
            if len(chosen):
                keys = {"species": species, "period": spans(range(first, last + 1))}
                sample = Sample(chosen)
                found, flag = quantiles_of(sample.curves), {"flag": sample.flag()}
                curves.append(pd.DataFrame(keys | dict(sample.curves.items()) | flag))
                summary.append(
                    keys | {"n_tows": len(chosen)} | found | sample.randomisation_test() | flag
                )
        regional += _by_region(rows, str(species))
    if not curves:
        raise InputError(f"--periods: no catch falls in them. The tows are from {spans(years)}.")
    asked = [range(first, last + 1) for first, last in periods or ()]
    bare = [spans(period) for period in asked if years.isdisjoint(period)]
    if bare:
        notes.append(f"No tow has a temperature in {listed(bare)}. Check --periods.")
    whole_first = pd.DataFrame(sorted(regional, key=lambda row: row["region"] != WHOLE))
    return Preference(
        pd.concat(curves, ignore_index=True), pd.DataFrame(summary), whole_first, notes
    )


def _by_region(tows: pd.DataFrame, species: str) -> Iterator[dict[str, object]]:
    placed = pd.concat([tows.assign(region=WHOLE), tows[tows["region"] != ""]])
    for (region, year), rows in placed.groupby(["region", "year"]):
        if (rows["rate"] > 0).any():
            sample = Sample(rows)
            support = {"n_tows": len(rows), "flag": sample.flag(whole_area=region == WHOLE)}
            quartiles = quantiles_of(sample.curves)
            yield {"region": region, "year": year, **quartiles, "species": species, **support}
