"""Tows with a catch for each age or length, by season."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geofish.core import account
from geofish.core.column_names import SEASON, TIMING
from geofish.core.errors import InputError
from geofish.geo.regions import Regions
from geofish.survey.tows.reading.checked import as_checked
from geofish.survey.tows.reading.counted import Fish, read_fish
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import EffortOptions
from geofish.survey.tows.reading.separation import SurveyTows, separate
from geofish.survey.tows.reading.whole import TowSource
from geofish.survey.tows.tows import Tows, narrowed, rows_of
from geofish.tables.columns import read_labels
from geofish.tables.dates import read_timing, survey_times
from geofish.tables.table import Screen

_LENGTH = r"[0-9]+(?:\.[0-9]+)?"


@dataclass(frozen=True)
class ClassTows:
    """Each survey has a catch for each of the `sizes`, whose `noun` is "age" or "length"."""

    noun: str
    sizes: Sequence[float]
    surveys: Sequence[SurveyTows]
    regions: Regions | None


def read_aged(
    source: TowSource,
    catch: str | int | None,
    year: str | None,
    options: EffortOptions,
    files: FishFiles,
    classes: str,
) -> Fish:
    """Read a survey that has both lengths and aged fish."""
    if classes != "age":
        raise InputError("--classes goes with --ages. For numbers at length, use `stratified`.")
    if catch is None and as_checked(source) is None:
        raise InputError(
            "Give the species with --catch, to age it from the survey's lengths and aged fish. If "
            "the tows have columns of numbers at age, name them with --ages."
        )
    fish = read_fish(source, catch, year, options, files)
    for what, found, option in (
        ("lengths", fish.lengths, "lengths"),
        ("aged fish", fish.aged, "aged"),
    ):
        if found is None:
            raise InputError(
                f'{fish.asked.table.name}: these tows have no {what} of "{fish.asked.catch}". Give '
                f"their table with --{option}."
            )
    return fish


def sizes_of(catches: list[Tows], noun: str) -> list[float]:
    """Give the age or length that each column is of."""
    ages: list[float]
    if noun == "age":
        ages = [int(age) for each in catches for age in re.findall("[0-9]+", each.catch)[-1:]]
        rule = "end with an age of its own, as in age_2"
    else:
        ages = [float(x) for each in catches for x in re.findall(_LENGTH, each.catch)[:1]]
        ages = ages if any(x % 1 for x in ages) else [int(x) for x in ages]
        rule = "have a length of its own as its first number, as in cm_20_24"
    if len(set(ages)) < len(catches):
        raise InputError(f"--ages: each column's name must {rule}.")
    return ages


def by_season(
    catches: list[Tows], season: str | None, survey_time: float | None, modelled: Sequence[str]
) -> list[SurveyTows]:
    """Give each survey, named even if it is the only one, and its tows with their survey_time."""
    tows = catches[0]
    screen = Screen(tows.table, tows.drop_invalid)
    column = tows.table.optional(season, () if tows.separate_by else SEASON, "--season")
    seasons = read_labels(screen, column, "Each tow needs its season.") if column else ""
    timed = survey_time is not None or tows.table.find(TIMING)
    dated = None if timed else survey_times(tows.table)
    if dated is not None:
        account.record(tows.table.name, "used", "the dates of the tows, for the time of the survey")
    times = read_timing(screen, survey_time) if dated is None else dated
    catches, surveys = narrowed(catches, screen, season=seasons, survey_time=times), []
    for name in sorted(set(catches[0].frame["season"])):
        rows = (catches[0].frame["season"] == name).to_numpy()
        own = [rows_of(each, rows) for each in catches]
        for survey in separate(own, modelled):
            surveys.append(replace(survey, name=f"{name} {survey.name}".strip() or "all"))
    return surveys
