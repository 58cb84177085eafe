"""Reading the surveys among tows, numbers at age, and a density result to compare with."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.column_names import SEASON, TIMING
from geofish.core.errors import InputError
from geofish.core.measure import Measure, measure_for
from geofish.geo.coast import on_land
from geofish.geo.cutting import KM_PER_DEGREE
from geofish.geo.regions import WHOLE
from geofish.results.result import Result
from geofish.survey.tows.loading import read_design
from geofish.survey.tows.reading.checked import as_checked
from geofish.survey.tows.reading.counted import Fish, read_fish
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import EffortOptions
from geofish.survey.tows.reading.separation import SurveyTows, separate
from geofish.survey.tows.reading.whole import TowSource
from geofish.survey.tows.strata import Strata, check_strata
from geofish.survey.tows.tows import Tows, narrowed, rows_of, with_columns
from geofish.tables.columns import read_labels
from geofish.tables.dates import read_timing, survey_times
from geofish.tables.sources import Source
from geofish.tables.survey_labels import gears_of
from geofish.tables.table import Screen, Table

_LENGTH = r"[0-9]+(?:\.[0-9]+)?"
_POINTS = 10


def frame_of(tows: Tows, gear: str | None) -> pd.DataFrame:
    """Give the tows as the estimator takes them, with a gear column if that needs calibrating."""
    frame = tows.frame.assign(catch_kg=tows.weighed_kg)
    return frame if gear is None else frame.assign(gear=gears_of(tows.table, gear, frame["year"]))


def with_design(
    catches: list[Tows], stratum: str | None, strata: Source | None, unit: str | None
) -> tuple[list[Tows], Strata]:
    """Give the tows with their strata. An ICES survey that is given none has its rectangles."""
    if strata is None and stratum is None and catches[0].strata is None and has_design(catches[0]):
        return _in_rectangles(catches)
    return read_design(catches, stratum, strata, unit)


def has_design(tows: Tows) -> bool:
    return tows.strata is not None or tows.form.strata.ices_rectangles


def _in_rectangles(catches: list[Tows]) -> tuple[list[Tows], Strata]:
    """Rectangles span 1° of longitude and 30' of latitude, and are named by their corners."""
    frame = catches[0].frame
    corners = pd.DataFrame({"lon": np.floor(frame["lon"]), "lat": np.floor(2 * frame["lat"]) / 2})
    names = corners["lat"].map("{:g}N ".format) + corners["lon"].map("{:g}E".format)
    corners = corners.groupby(names.rename("stratum")).first()
    across, up = (np.indices((_POINTS, _POINTS)).reshape(2, -1) + 0.5) / _POINTS
    lon, lat = corners[["lon"]].to_numpy() + across, corners[["lat"]].to_numpy() + up / 2
    sea = 1 - on_land(lon.ravel(), lat.ravel()).reshape(lon.shape).mean(axis=1)
    whole = KM_PER_DEGREE**2 / 2 * np.cos(np.radians(corners["lat"] + 0.25))
    areas = (whole * sea.clip(min=_POINTS**-2)).reset_index(name="area_km2")
    account.record("--strata", "assumed", "the sea in each ICES rectangle is a stratum", len(areas))
    table = Table("The ICES rectangles", areas, np.arange(1, len(areas) + 1))
    placed = [with_columns(each, stratum=names) for each in catches]
    return placed, check_strata(table, "stratum")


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


def compared_index(
    result: Result, survey: str, tows: Tows, index: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Give a density result's index of this survey, and the ways in which it is unlike `index`."""
    summary, measure = result.require("density").summary, measure_for(tows.effort, tows.counts)
    model, notes = result.numbers("index", ("region", "flag", "survey")), result.verdict
    _require_alike(result.name, model, measure)
    if "survey" in model:
        model = model[model["survey"] == survey]
    if model.empty or (survey and "survey" not in model):
        raise InputError(
            f"--compare: {result.name} and these tows are not of the same surveys. Choose the same "
            "seasons and gears for both, with --keep."
        )
    if summary["catch"] != tows.catch:
        notes.append(f'The density model drawn beside it is of "{summary["catch"]}".')
    ours, theirs = (table["area_km2"][table["region"] == WHOLE].max() for table in (index, model))
    if abs(theirs / ours - 1) > 0.05:
        notes.append(
            f"The density model covers {theirs:,.0f} km² and the strata {ours:,.0f} km², so their "
            "totals are not of the same area."
        )
    return model, notes


def _require_alike(source: str, model: pd.DataFrame, measure: Measure) -> None:
    if measure.total.name not in model:
        unit = measure.thousands[1] if measure.thousands else measure.total.unit
        what = f"{measure.total.label.lower()} ({unit})"
        raise InputError(
            f"--compare: {source} does not estimate {what}, "
            "so the two cannot be drawn together. Give both the same catch and the same effort."
        )
