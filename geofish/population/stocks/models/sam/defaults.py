"""SAM's default for each setting that was not given. They are set once, from the whole data."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from msgspec.structs import replace

from geofish.core import account
from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.sam.groups import Groups, as_ranges, grouped_ages
from geofish.population.stocks.models.sam.settings import (
    TOTALS,
    WITH_POWER,
    Fleet,
    SamSettings,
    Survey,
)
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.settings import CONFIGURATION, require
from geofish.tables.settings import Settings

Section = TypeVar("Section", bound=Settings)
AnyFleet = TypeVar("AnyFleet", bound=Fleet)


def _oldest_two_share(ages: Integers) -> Groups:
    return (*ages[:-2].tolist(), as_ranges(ages[-2:]))


def _filled(settings: Section, **defaults: object) -> Section:
    unset = {name: value for name, value in defaults.items() if getattr(settings, name) is None}
    return replace(settings, **unset)


def _errors(fleet: AnyFleet, ages: Integers) -> AnyFleet:
    steps = (as_ranges(ages[:-1]),) if fleet.correlation == "ar1" and len(ages) > 1 else None
    return _filled(fleet, sd_groups=(as_ranges(ages),), correlation_groups=steps)


def _survey(name: str, survey: Survey, rows: pd.DataFrame, first: int) -> Survey:
    if rows["age"].max() != NO_AGES:
        if survey.measures is not None:
            raise InputError(f'Survey "{name}" is by age, so remove its setting measures.')
        ages = np.arange(rows["age"].min(), rows["age"].max() + 1)
        plus = bool(rows["plus_age"].max() >= 0)
        return _filled(_errors(survey, ages), q_groups=_oldest_two_share(ages), plus_group=plus)
    measures = survey.measures or rows["measures"].iloc[0]
    idle = {
        "correlation": survey.correlation != "independent",
        "power_groups": survey.power_groups and measures not in WITH_POWER,
        "q_groups": survey.q_groups and measures in TOTALS,
        "sd_groups": survey.sd_groups and measures in TOTALS,
    }
    for setting, given in idle.items():
        require(
            not given, f'Survey "{name}" measures "{measures}", so remove its setting {setting}.'
        )
    one = None if measures in TOTALS else (first,)
    return _filled(survey, measures=measures, q_groups=one, sd_groups=one)


def _main_ages(tables: Mapping[str, pd.DataFrame], fished: Integers) -> tuple[int, int]:
    """Give the ages that hold the middle half of the catch by weight."""
    both = tables["catch_at_age"].merge(tables["catch_weight"], on=["year", "age"])
    weights = (both["value_x"] * both["value_y"]).groupby(both["age"]).sum()
    running = weights.reindex(fished, fill_value=0.0).cumsum().to_numpy()
    first, last = fished[np.searchsorted(running, running[-1] * np.array([0.25, 0.75]))]
    return int(first), int(last)


def with_defaults(settings: SamSettings, tables: Mapping[str, pd.DataFrame]) -> SamSettings:
    assert settings.ages is not None
    ages, catches = np.arange(settings.ages[0], settings.ages[1] + 1), tables["catch_at_age"]
    fishing = _filled(
        settings.fishing,
        groups=_oldest_two_share(np.unique(catches["age"][catches["value"] > 0])),
        sd_groups=(as_ranges(ages),),
    )
    fished = ages[grouped_ages(fishing.groups, ages)]
    if not len(fished):
        raise InputError(f"fishing.groups has none of the ages {spans(ages)}. Check it.")
    surveys = {
        str(name): _survey(str(name), settings.surveys.get(name, Survey()), rows, int(ages[0]))
        for name, rows in tables["surveys"].groupby("survey", sort=False)
    }
    averaged = settings.mean_f_ages or _main_ages(tables, fished)
    if settings.mean_f_ages is None:
        if any(survey.measures == "mean-f" for survey in surveys.values()):
            raise InputError("An index of mean F needs its ages. Give mean_f_ages (fbarRange).")
        what = (
            f"mean F is over the ages {averaged[0]} to {averaged[1]}, which hold most of the catch"
        )
        account.record(CONFIGURATION, "assumed", what)
    return replace(
        _filled(settings, process_sd_groups=(int(ages[0]), as_ranges(ages[1:]))),
        model="sam",
        mean_f_ages=averaged,
        fishing=fishing,
        catch=_errors(settings.catch, np.arange(fished[0], fished[-1] + 1)),
        surveys=surveys,
    )
