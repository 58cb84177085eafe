"""Total mortality from mean length, by the estimator of Beverton and Holt (1956)::

    Z = K (L∞ - mean) / (mean - Lc)

where the mean is of fish at or above Lc. It assumes steady recruitment and mortality.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.geo.regions import WHOLE
from geofish.population.lengths import intervals

FORWARD_YEARS, PERIOD_YEARS = 3, 5
NO_FISH = "no fish at or above Lc"
OVERLAP = "its areas overlap"
_KEYS = ["region", "year", "survey"]


@dataclass(frozen=True)
class Growth:
    linf: float
    k: float
    lc: float

    def __post_init__(self) -> None:
        if not (0 < self.lc < self.linf < np.inf and 0 < self.k < np.inf):
            raise InputError(
                f"Lc ({self.lc:g}) must be between 0 and --linf ({self.linf:g}), and --k "
                f"({self.k:g}) positive."
            )

    def mortality(self, mean_length: pd.Series) -> pd.Series:
        with np.errstate(all="ignore"):
            return self.k * (self.linf - mean_length) / (mean_length - self.lc)


@dataclass(frozen=True)
class Mortality:
    """`gaps` names each part of a region that a survey missed in a year, if it matters."""

    growth: Growth
    yearly: pd.DataFrame
    sensitivity: pd.DataFrame
    gaps: pd.DataFrame


def estimate(
    source: str,
    frame: pd.DataFrame,
    fished: pd.DataFrame | None,
    growth: Growth,
    other_lc: Sequence[float],
) -> Mortality:
    """Give Z for other values of Lc too: by default, for three around it."""
    lc, linf, gaps = growth.lc, growth.linf, _missed(frame, fished, growth.lc)
    tows = _above_lc(frame, lc)
    tables = {lc: _beverton_holt(tows, growth, gaps)}
    if tables[lc]["z"].isna().all():
        raise InputError(
            f"{source}: there is no estimate anywhere ({tables[lc]['reason'].iloc[0]}). The "
            f"lengths run from {frame['length'].min():g} to {frame['length'].max():g}; --linf and "
            "--lc must be in the same unit."
        )
    around = (float(f"{x:.3g}") for x in (lc * 2 / 3, lc * 5 / 6, min(lc * 7 / 6, (lc + linf) / 2)))
    for each in sorted(set(other_lc or (x for x in around if x < linf)) - {lc}):
        tables[each] = _beverton_holt(_above_lc(frame, each), replace(growth, lc=each), gaps)
    by_lc = pd.concat(tables[each].assign(lc=each) for each in sorted(tables))
    sensitivity = by_lc[["lc", "mean_length", "z", "reason", "flag"]].reset_index()
    return Mortality(growth, _yearly(tables[lc], tows, growth), sensitivity, gaps)


def _fish_above(frame: pd.DataFrame, lc: float) -> pd.DataFrame:
    """Give each row's number at or above Lc, the `fish` they stand for, and those `summed` lengths.

    A class that straddles Lc counts for the share of it above, as if its fish were evenly spread.
    """
    length, width = frame["length"], frame["class_width"]
    bottom, top = np.maximum(length - width / 2, lc), length + width / 2
    share = ((top - bottom) / width).clip(lower=0).where(width > 0, 1.0 * (length >= lc))
    number = frame["number"] * share
    fish = number * frame["weight"]
    return frame.assign(number=number, fish=fish, summed=fish * (top + bottom) / 2)


def _with_whole(fish: pd.DataFrame) -> pd.DataFrame:
    if (fish["region"] == WHOLE).all():
        return fish
    return pd.concat([fish.assign(region=WHOLE), fish])


def _missed(frame: pd.DataFrame, fished: pd.DataFrame | None, lc: float) -> pd.DataFrame:
    """Find the years in which a region lacks parts that usually hold many of its fish.

    The parts are the strata, if it is known which were `fished`, and otherwise the divisions.
    """
    part, fish = "stratum", _with_whole(_fish_above(frame, lc))
    if fished is None:
        part, fished, fish = "division", frame, fish[fish["region"] == WHOLE]
    found = []
    for (region, survey), own in fish.groupby(["region", "survey"]):
        seen = fished[fished["survey"] == survey].groupby(["year", part]).size().unstack().notna()
        usual = (own.groupby(part)["fish"].sum() / seen.sum()).fillna(0.0)
        # Ground that is seldom fished is no part of what a year should have.
        usual = usual.where(2 * seen.sum() >= seen.sum().max(), 0.0)
        for year in seen.index[~seen @ usual > flags.LARGE_SHARE * usual.sum()]:
            names = usual.index[~seen.loc[year] & (usual > 0)]
            found += [(region, year, survey, name) for name in names]
    return pd.DataFrame(found, columns=[*_KEYS, "part"])


def _above_lc(frame: pd.DataFrame, lc: float) -> pd.DataFrame:
    """Add up those fish by tow, in each region and in the whole area."""
    fish = _with_whole(_fish_above(frame, lc))
    keys = [name for name in ("tow", "stratum", "n_in_stratum", "overlapping") if name in frame]
    return fish.groupby(_KEYS + keys, as_index=False)[["number", "fish", "summed"]].sum()


def _beverton_holt(tows: pd.DataFrame, growth: Growth, gaps: pd.DataFrame) -> pd.DataFrame:
    """Give Z by region, year and survey, with the whole area first."""
    twice = (tows["region"] == WHOLE) & tows.get("overlapping", False)
    groups = tows.assign(n_tows=tows["number"] > 0, twice=twice).groupby(_KEYS)
    table = groups[["number", "n_tows", "fish", "summed", "twice"]].sum()
    table["largest"] = groups["fish"].max()
    table = table.iloc[np.argsort(table.index.get_level_values("region") != WHOLE, kind="stable")]
    mean = (table["summed"] / table["fish"]).where(table["twice"] == 0)
    reasons = {
        OVERLAP: table["twice"] > 0,
        NO_FISH: table["number"] == 0,
        "mean length is not above Lc": mean <= growth.lc * (1 + 1e-12),
        "mean length is not below L-infinity": mean >= growth.linf,
    }
    table["reason"] = np.select(list(reasons.values()), list(reasons), "")
    one_tow = flags.where(table["largest"] > flags.ONE_TOW_SHARE * table["fish"], flags.ONE_TOW)
    table["flag"] = flags.worst(flags.from_tows(table["n_tows"]), one_tow)
    if "tow" not in tows:
        table = table.assign(n_tows=np.nan, flag=flags.where(reasons[NO_FISH], flags.NO_TOWS))
    partial = table.index.isin(pd.MultiIndex.from_frame(gaps[_KEYS]))
    table["flag"] = flags.worst(table["flag"], flags.where(partial, flags.EXTRAPOLATED))
    return table.assign(mean_length=mean, z=growth.mortality(mean).where(table["reason"] == ""))


def _yearly(table: pd.DataFrame, tows: pd.DataFrame, growth: Growth) -> pd.DataFrame:
    """Give Z its interval and its forward mean."""
    factor = intervals.reach(tows, _KEYS, growth.mortality) if "tow" in tows else np.nan
    table = table.assign(lower=table["z"] / factor, upper=table["z"] * factor)
    later = [
        table.reindex([(region, year + lead, survey) for region, year, survey in table.index])
        for lead in range(FORWARD_YEARS)
    ]
    table["z_forward_mean"] = np.mean([rows["z"] for rows in later], axis=0)
    table["forward_mean_flag"] = flags.worst(*(rows["flag"] for rows in later))
    estimates = ["region", "year", "mean_length", "z", "lower", "upper", "z_forward_mean", "survey"]
    return table.reset_index()[
        [*estimates, "number", "n_tows", "reason", "flag", "forward_mean_flag"]
    ]


def period_means(yearly: pd.DataFrame, periods: Sequence[tuple[int, int]] | None) -> pd.DataFrame:
    """Average the yearly Z of `sensitivity` over periods: by default, each five calendar years."""
    years = yearly["year"]
    if periods is None:
        blocks = years.groupby(years // PERIOD_YEARS)
        periods = list(zip(blocks.min(), blocks.max(), strict=True))
    tables, known = [], yearly.assign(flag=yearly["flag"].where(yearly["z"].notna()))
    for first, last in dict.fromkeys(periods):
        name, rows = spans(range(first, last + 1)), known[years.between(first, last)]
        if rows.empty:
            raise InputError(
                f"--periods: the lengths have no year in {name}. They cover {spans(set(years))}."
            )
        table = rows.groupby(["survey", "lc", "region"], as_index=False, sort=False).agg(
            z=("z", "mean"),
            sd=("z", "std"),
            n_years=("z", "count"),
            flag=("flag", flags.worst_of),
        )
        partial = table["n_years"] < (1 - flags.LARGE_SHARE) * (last - first + 1)
        table["flag"] = flags.worst(
            table["flag"],
            flags.where(partial, flags.EXTRAPOLATED),
            flags.where(table["n_years"] == 0, flags.NO_TOWS),
        )
        tables.append(table.assign(period=name)[["period", *table]])
    return pd.concat(tables, ignore_index=True)
