"""A stock's Blim, Btrigger, Flim and Ftarget, as they are given or by default."""

import re
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from geofish.core import account
from geofish.core.errors import Choice, InputError, Question
from geofish.core.option import Option, OptionGroup, described, under
from geofish.core.text import listed, spans
from geofish.figures.style import number
from geofish.population.stocks.forecast.outlook import Level, multiple_in
from geofish.population.stocks.models.dynamics import LARGEST_F
from geofish.population.stocks.precaution import framework
from geofish.population.stocks.precaution.history import History
from geofish.population.stocks.reading.units import conversion
from geofish.tables.columns import periods_in, years_in

Given = str | float | None
F_LIMITS = ("Fmsy", "F40%", "F0.1")
"""Flim is the first of these that a stock has. The framework takes Fmsy, or a proxy for it."""
_SHARE_OF = re.compile(r"(?P<name>mean|max|blim|bmsy)\s*(?:\((?P<years>.+)\))?", re.IGNORECASE)
_OWN_UNIT = "units"
_LEAST, _MOST = 1 / 200, 10.0
"""A limit outside these multiples of the largest biomass is more likely in some other unit."""


@under("Reference points")
@described
@dataclass(frozen=True, kw_only=True)
class GivenPoints(OptionGroup):
    """The reference points that a user states.

    limit
        Blim, such as 50000 t, 0.3*Bmsy, 0.15*max or 0.4*mean(1983-1984). By default, the limit
        that the assessment was run with, or else 0.3*Bmsy.
    trigger
        Btrigger, written likewise or as 2*Blim. By default 0.75*Bmsy, or with no Bmsy 2.5*Blim.
    f_limit
        Flim: a number, or a point such as F30%. By default Fmsy, or else F40% in its place.
    f_target
        Ftarget. By default, 0.85*Flim.
    """

    limit: Annotated[Given, Option("Blim")] = None
    trigger: Annotated[Given, Option("Btrigger")] = None
    f_limit: Annotated[Given, Option("Flim")] = None
    f_target: Annotated[Given, Option("Ftarget", advanced=True)] = None


@dataclass(frozen=True)
class Points:
    """Each level's label says where it comes from. It has both rates of fishing or neither."""

    limit: Level
    trigger: Level
    f_limit: Level | None
    f_target: Level | None
    bmsy: Level | None
    provisional: set[str]
    """The points that only stand in for an agreed one."""

    @property
    def f_limit_is_fmsy(self) -> bool:
        return self.f_limit is not None and self.f_limit.label == self.f_limit.name == "Fmsy"

    @property
    def named(self) -> dict[str, Level]:
        levels = {"Blim": self.limit, "Btrigger": self.trigger, "Bmsy": self.bmsy}
        levels |= {"Flim": self.f_limit, "Ftarget": self.f_target}
        return {name: level for name, level in levels.items() if level is not None}


def points_of(history: History, given: GivenPoints) -> Points:
    outlook = history.outlook
    bmsy = outlook.level("Bmsy", "--limit") if outlook and outlook.has("Bmsy") else None
    limit, provisional = _limit(history, given.limit, bmsy), set()
    if given.trigger is not None:
        trigger = _biomass(history, given.trigger, "--trigger", limit)
    elif bmsy and framework.TRIGGER_SHARE * bmsy.estimate > limit.estimate:
        trigger = bmsy.times(framework.TRIGGER_SHARE, "Bmsy")
    else:
        trigger = limit.times(framework.TRIGGER_OVER_LIMIT, "Blim")
        provisional.add("Btrigger")
        what = f"Btrigger = {trigger.label}, as --trigger is blank"
        account.record(history.name, "assumed", what)
    if trigger.estimate <= limit.estimate:
        raise InputError(
            f"--trigger ({number(trigger.estimate)}) must be above --limit "
            f"({number(limit.estimate)}) for {history.name}."
        )
    # Two uncertain points can cross in a draw, and what is below Blim is below Btrigger too.
    trigger = replace(trigger, draws=np.maximum(trigger.draws, limit.draws))
    if given.f_limit is None and outlook:
        given = replace(given, f_limit=next(filter(outlook.has, F_LIMITS), None))
        if given.f_limit in F_LIMITS[1:]:
            provisional.add("Flim")
            what = f"Flim = {given.f_limit}, as it has no Fmsy and --f-limit is blank"
            account.record(history.name, "assumed", what)
    return Points(limit, trigger, *_fishing(history, given), bmsy, provisional)


def of_one_stock(histories: list[History], given: GivenPoints) -> list[History]:
    """Check that one Blim can serve for all, and lend the first's to those that have none."""
    first, areas = histories[0], sorted({each.divisions for each in histories if each.divisions})
    if len(areas) > 1:
        raise InputError(f"These results are of {listed(areas)}. Give those of one stock.")
    shared = [first]
    for each in histories[1:]:
        same_unit = first.size.unit == each.size.unit
        factor = 1.0 if same_unit else conversion(first.size.unit, each.size.unit)
        is_alike = factor is not None and each.size.label == first.size.label
        for flag, value in (("--limit", given.limit), ("--trigger", given.trigger)):
            word = multiple_in(value)[1]
            is_weight = value is not None and not _SHARE_OF.fullmatch(word)
            if is_weight and not (is_alike and (same_unit or word)):
                raise InputError(
                    f"{first.name} gives {first.size.heading} and {each.name} gives "
                    f"{each.size.heading}, so one number cannot be the {flag} of both. Give it "
                    "with its unit if they differ only in that, or else as a share, as in 0.3*max."
                )
        if is_alike and each.limit is None and factor and first.limit:
            each = replace(each, limit=first.limit * factor)
        shared.append(each)
    return shared


def _limit(history: History, given: Given, bmsy: Level | None) -> Level:
    if given is not None:
        return _biomass(history, given, "--limit")
    if history.limit is not None:
        account.record(history.name, "used", f"its limit of {history.limit:,.10g}")
        return _fixed(history, history.limit, "as in the assessment")
    if bmsy is not None:
        return bmsy.times(framework.LIMIT_SHARE, "Bmsy")
    raise Question(
        f"{history.name} has no Bmsy, so its Blim must be given. Write it as a biomass, as in "
        '--limit="50000 t", or as a share of the mean in chosen years, as in '
        '--limit="0.4*mean(1983-1984)".',
        [
            Choice("The stock was near Bmsy on average: 30% of its mean", {"limit": "0.3*mean"}),
            Choice("It was near Bmsy at its peak: 30% of its highest", {"limit": "0.3*max"}),
            Choice("It was unfished at its peak: 15% of its highest", {"limit": "0.15*max"}),
        ],
    )


def _fixed(history: History, value: float, label: str = "as given") -> Level:
    return Level(value, np.full(history.sizes.shape[1], value), label)


def _biomass(history: History, given: str | float, flag: str, limit: Level | None = None) -> Level:
    factor, word = multiple_in(given)
    share = _SHARE_OF.fullmatch(word)
    name = share["name"].lower() if share else ""
    if share and name in ("mean", "max"):
        level = _of_years(history, name, share["years"], flag)
        level = level.times(factor, level.label)
    elif name == "blim" and limit:
        level = limit.times(factor, "Blim")
    elif name == "bmsy" and history.outlook:
        level = history.outlook.level(given, flag)
    elif word in ("", _OWN_UNIT, history.size.unit) or conversion(word, word):
        level = _fixed(history, _in_own_unit(history, factor, word, flag))
    else:
        forms = "0.3*Bmsy, " if history.outlook else ""
        raise InputError(
            f'{flag}: "{given}" is not a biomass of {history.name}. Write it like 50000 t, '
            f"{forms}0.15*max or 0.4*mean(1983-1984)."
        )
    if not 0 < level.estimate < np.inf:
        raise InputError(f"{flag} must be above 0.")
    return level


def _of_years(history: History, name: str, years: str | None, flag: str) -> Level:
    """The limit is drawn with the years that it is made of, so its own error counts."""
    known = history.table[history.table["size"].notna()]
    chosen = known[years_in(years, known["year"], flag)]
    periods = periods_in(years, flag) if years else []
    first, last = known["year"].iloc[[0, -1]]
    if any(start < first or end > last for start, end in periods):
        raise InputError(
            f"{flag}: {history.name} covers {spans(known['year'])}, and not all of {years}. Choose "
            "years within those."
        )
    if name == "max":
        chosen = chosen.loc[[chosen["size"].idxmax()]]
    words = "mean of" if name == "mean" else "highest, in"
    draws = history.sizes[chosen.index].mean(axis=0)
    return Level(chosen["size"].mean(), draws, f"({words} {spans(chosen['year'])})")


def _in_own_unit(history: History, value: float, unit: str, flag: str) -> float:
    own, largest = history.size.unit, history.table["size"].max()
    if unit:
        factor = 1.0 if unit in (_OWN_UNIT, own) else conversion(unit, own)
        if factor is None:
            raise InputError(
                f'{flag} is in "{unit}", and {history.name} is in {own or "no stated unit"}. Give '
                "a plain number in its unit."
            )
        return value * factor
    units = {each: conversion(each, own) for each in ("kg", "t", "thousand t")}
    likely = [u for u, size in units.items() if size and _LEAST <= value * size / largest <= _MOST]
    if value == 0 or _LEAST <= value / largest <= _MOST:
        return value
    if history.source_unit in likely:
        account.record(flag, "unit", f"in {history.source_unit}, as the index is")
        return _in_own_unit(history, value, history.source_unit, flag)
    readings = [f"{value:.10g} {each}" for each in (*likely, own or _OWN_UNIT)]
    if value < 1:
        whole = "Bmsy" if history.outlook and history.outlook.has("Bmsy") else "mean"
        readings.insert(0, f"{value:g}*{whole}")
    raise Question(
        f"{flag} is {value:,.10g}, and {history.name} is at most {number(largest)} {own}".strip()
        + f'. Say what is meant, as in {flag}="{readings[0]}".',
        [Choice(each, {flag[2:]: each}) for each in readings],
    )


def _fishing(history: History, given: GivenPoints) -> tuple[Level | None, Level | None]:
    if history.outlook is None or given.f_limit is None:
        if (given.f_limit, given.f_target) != (None, None):
            raise InputError(
                f"{history.name} has no Flim. A survey index has no F, and a model with no "
                "reference points needs --f-limit."
            )
        return None, None
    f_limit = rate(history, given.f_limit, "--f-limit", {})
    f_limit = f_limit if f_limit.name else replace(f_limit, label="as given")
    target = f"{framework.TARGET_SHARE}*Flim" if given.f_target is None else given.f_target
    f_target = rate(history, target, "--f-target", {"Flim": f_limit})
    if not 0 < f_target.estimate <= f_limit.estimate:
        raise InputError("--f-limit must be above 0, and --f-target between 0 and that.")
    return f_limit, f_target


def rate(
    history: History, given: str | float, flag: str, known: dict[str, Level], drawn: bool = True
) -> Level:
    """Read an F: a number, or a multiple of the model's points or of those that are `known`."""
    assert history.outlook is not None
    factor, word = multiple_in(given)
    name = word.capitalize()
    if name in ("Flim", "Ftarget") and name in known:
        return known[name].times(factor, name)
    if name in ("Flim", "Ftarget"):
        raise InputError(f"{flag}: {history.name} has no {name}. Give one with --f-limit.")
    level = history.outlook.level(given, flag, drawn)
    if level.name in ("Bmsy", "MSY") or not 0 <= level.estimate <= LARGEST_F:
        raise InputError(f'{flag}: "{given}" is not an F from 0 to {LARGEST_F:g}.')
    return level
