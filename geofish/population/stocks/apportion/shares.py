"""Sharing a stock's biomass among divisions as a survey's biomass is shared."""

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.arrays import Floats
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans, where_and_when
from geofish.geo.nafo import parse_code, stock_areas
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.population.stocks.forecast.projection import ranges
from geofish.results.result import Result
from geofish.spatial.reading import read_regions

_UNSEEN = (flags.NO_TOWS, flags.EXTRAPOLATED)


def survey_shares(
    survey: Result, series: str | None, code: str | None
) -> tuple[pd.DataFrame, Regions]:
    """Give the survey's biomass in the stock's divisions, and those divisions."""
    index = _one_series(survey, _survey_biomass(survey), series)
    # A region that is blank in every year is no part of the survey's area.
    index = index[index.groupby("region")["biomass"].transform("count") > 0]
    regions = _shared_among(survey, list(index["region"].unique()), code)
    return index[index["region"].isin(regions.names)], regions


def unbacked_years(index: pd.DataFrame) -> list[str]:
    guessed = index[index["flag"].isin(_UNSEEN) & index["biomass"].notna()]
    if guessed.empty:
        return []
    words = (
        f"The survey's biomass is not backed by tows in {where_and_when(guessed)}, so every share "
        "of those years is a guess. Use other years."
    )
    return [Message(words, Rank.GRAVE)]


def _one_series(survey: Result, index: pd.DataFrame, series: str | None) -> pd.DataFrame:
    """Fish move between seasons, so each has shares of its own."""
    names = list(index["survey"].unique()) if "survey" in index else []
    if series is None and len(names) < 2:
        return index
    if series in names:
        account.record(survey.name, "used", f'the shares of "{series}"')
        return index[index["survey"] == series]
    if not names:
        raise InputError(f"{survey.name} has only one series, so leave out --series.")
    raise Question(
        f"{survey.name} has the series {listed(names, quoted=True)}. Choose one with --series.",
        [Choice(f"The shares of {name}", {"series": name}) for name in names],
    )


def _survey_biomass(survey: Result) -> pd.DataFrame:
    index = survey.numbers("index", ("survey", "region", "species", "flag", "reason"))
    index["flag"] = flags.flags_of(index.replace({"flag": {"nan": ""}}))
    index = index[~index["region"].isin([WHOLE, OUTSIDE])]
    if index.empty:
        raise InputError(f"{survey.name} has no divisions. Run it again with --divisions.")
    if "biomass_kg" not in index:
        raise InputError(f"{survey.name} has no biomass, since it has no swept areas.")
    if "se_log" not in index:
        relative = index["se_kg"] / index["biomass_kg"]
        index = index.assign(se_log=index.get("log_se", np.sqrt(np.log1p(relative**2))))
    return index.assign(biomass=index["biomass_kg"])


def _shared_among(survey: Result, names: list[str], code: str | None) -> Regions:
    """Keep the survey's divisions that belong to the stock, all of which it must cover."""
    everywhere = f"all of the stock lives in {listed(names)}"
    try:
        parts = {name: set(parse_code(name)) for name in names}
    except InputError:
        account.record(survey.name, "assumed", everywhere)
        return read_regions(survey.layers["region_outlines"], region_name="region").subset(names)
    if code is None:
        account.record(survey.name, "assumed", everywhere)
        return stock_areas(names)
    wanted = set(parse_code(code))
    inside = [name for name in names if parts[name] <= wanted]
    missing = wanted.difference(*(parts[name] for name in inside))
    if missing:
        raise InputError(
            f"The stock is in {code}, but {survey.name} has no estimate for "
            f"{listed(sorted(missing))}, so its share is not known."
        )
    return stock_areas(inside)


def apportioned(
    series: pd.DataFrame,
    quantity: str,
    survey: pd.DataFrame,
    average: int,
    draws: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Take a survey's region, year, biomass, se_log and flag. Errors are drawn independently."""
    if average < 1:
        raise InputError("--average must be at least 1.")
    biomass, errors = (
        survey.pivot(index="year", columns="region", values=name) for name in ("biomass", "se_log")
    )
    whole = biomass.notna().all(axis=1) & (biomass.sum(axis=1) > 0)
    biomass, errors = biomass[whole], errors[whole].mask(biomass[whole] == 0, 0.0)
    stock = series.set_index("year")
    years = stock.index.intersection(biomass.index)
    if not len(years):
        raise InputError(
            f"The survey has no year in {spans(stock.index)} with an estimate for every division."
        )
    partial = stock.index.intersection(whole.index[~whole])
    if len(partial):
        what = f"{spans(partial)}, when it lacks some division or caught nothing"
        account.record("The survey", "left out", what)
    flagged = survey.pivot(index="year", columns="region", values="flag")[whole].to_numpy()
    stock_flags = pd.Series(flags.flags_of(stock), stock.index)
    shocks = rng.normal(size=(draws + 1, *biomass.shape))
    surveyed = biomass.to_numpy() * np.exp(errors.to_numpy() * shocks)
    surveyed[0] = biomass
    shares, parts = surveyed / surveyed.sum(axis=2, keepdims=True), []
    for year in years:
        window = (biomass.index > year - average) & (biomass.index <= year)
        share = shares[:, window].mean(axis=1)
        own = flags.worst(*flagged[window])
        # Each share depends on every region's biomass, so one unseen region affects them all.
        unseen = np.isin(own, _UNSEEN).any()
        flag = flags.worst(own, flags.where(unseen, flags.EXTRAPOLATED), stock_flags[year])
        total = stock[quantity][year] * np.exp(
            stock[f"{quantity}_log_se"][year] * np.append(0, rng.normal(size=draws))
        )
        columns: dict[str, Floats] = {}
        for name, values in (("share", share), ("apportioned", share * total[:, None])):
            columns |= ranges(name, values[1:].T) | {name: values[0]}
        parts.append(
            pd.DataFrame({"region": biomass.columns, "year": year, **columns, "flag": flag})
        )
    return pd.concat(parts).sort_values(["region", "year"], ignore_index=True)
