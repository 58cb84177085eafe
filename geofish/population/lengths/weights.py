"""What each tow's fish stand for: its survey, its share of its stratum, and its effort."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.population.lengths.rows import LengthRows
from geofish.survey.tows.reading.effort import read_effort
from geofish.survey.tows.reading.options import EffortOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.strata import open_strata, read_stratum
from geofish.tables.columns import read_labels, read_years
from geofish.tables.sources import Source
from geofish.tables.survey_labels import gears_of, survey_labels
from geofish.tables.table import Screen, Table
from geofish.tables.units import is_rate, words_of

CELL = ["survey", "year", "stratum"]
MOSTLY_KNOWN = 0.75
_PER_EFFORT = re.compile(r"standard|\bstd\b|\bper (?:km|ha|m2|nm|sq)")
_AREAS_BESIDE = ("stratumareakm2", "stratumarea", "strataarea", "stratarea")


@dataclass(frozen=True)
class Weighting:
    """The user's options for the design of the survey."""

    survey: str | None
    swept_area: str | float | None
    swept_area_unit: str | None
    stratum: str | None
    strata: Source | None
    drop_invalid: bool


@dataclass(frozen=True)
class Hauls:
    """`frame` has a row for each usable haul, indexed by its place among the survey's.

    It has survey, year and weight, perhaps tow, and perhaps stratum with its n_in_stratum tows.
    """

    frame: pd.DataFrame
    weighted_by: list[str]
    warnings: list[str]


def read_hauls(rows: LengthRows, asked: Weighting, number: str | None) -> Hauls:
    """`number` is the column of numbers of fish."""
    table = rows.survey.hauls
    screen, by, notes = Screen(table, asked.drop_invalid), [], list[str]()
    frame = pd.DataFrame({"year": read_years(screen, rows.names["year"]), "weight": 1.0})
    if rows.tow is not None:
        frame["tow"] = rows.tow
    what, effort = _effort(rows.survey, asked, number)
    if what:
        frame["weight"] /= effort
        by.append(what)
    source = _strata_source(rows, asked)
    if source is not None:
        column, strata = open_strata(source, table, rows.survey.form, asked.stratum, None)
        frame["stratum"] = read_stratum(screen, column, strata)
        areas, notes = strata.fished(frame["stratum"][~screen.bad])
        frame["weight"] *= frame["stratum"].map(areas.groupby("stratum")["area_km2"].sum())
        by.append("stratum")
    named = None
    if asked.survey is not None:
        column = table.column(asked.survey, "--survey")
        named = read_labels(screen, column, "Each row needs its survey.")
    kept, dropped = screen.finish()
    kept &= rows.looked_for
    frame = frame[kept].astype({"year": int})
    if named is not None:
        frame["survey"] = named[kept]
    else:
        frame["survey"] = _surveys(table.keep(kept), frame["year"], rows.separate_by)
    if "stratum" in frame:
        frame["n_in_stratum"] = frame.groupby(CELL)["tow"].transform("nunique")
        frame["weight"] /= frame["n_in_stratum"]
        if not rows.survey.joined:
            account.record(table.name, "assumed", "every tow has a row, even one with no such fish")
    return Hauls(frame, by, [*dropped, *notes])


def _strata_source(rows: LengthRows, asked: Weighting) -> Source | None:
    table = rows.survey.hauls
    source = rows.survey.strata if asked.strata is None else asked.strata
    column = table.optional(asked.stratum, column_names.STRATUM, "--stratum")
    area = table.find(_AREAS_BESIDE) if source is None and column else None
    if area:
        source = replace(table, frame=table.frame[[column, area]], geometry=None)
    if source is None and asked.stratum is not None:
        raise InputError("--stratum needs the areas of the strata. Give them with --strata.")
    if source is None and column:
        account.record(table.name, "not used", f'"{column}", since the strata have no areas')
    if source is not None and rows.tow is None:
        raise InputError(f"{table.name}: strata need each row's tow. Name its column with --tow.")
    return source


def _effort(survey: SurveyRows, asked: Weighting, number: str | None) -> tuple[str, Floats | float]:
    """Give the swept area or else the duration, unless the numbers are divided by it already."""
    table = survey.hauls
    divided = number and (is_rate(number) or _PER_EFFORT.search(words_of(number)[0]))
    if divided and asked.swept_area is None and not survey.form.catches.raised_to_hour:
        account.record(table.name, "assumed", f'"{number}" is already for a standard effort')
        return "", 1.0
    options = EffortOptions(swept_area=asked.swept_area, swept_area_unit=asked.swept_area_unit)
    effort = read_effort(survey, Screen(table), options, [], False)
    what, values = "swept area", effort.swept_km2
    timed = survey.form.duration or table.find_all(column_names.DURATION)
    if np.isfinite(values).mean() < MOSTLY_KNOWN and timed:
        values = read_effort(survey, Screen(table), EffortOptions(per_hour=True), [], False).hours
        what = "duration"
    if np.isnan(values).all():
        return "", 1.0
    table.record("filled", f"rows with no {what}, by the median", np.isnan(values))
    return what, np.where(np.isnan(values), np.nanmedian(values), values)


def _surveys(table: Table, years: pd.Series, separate_by: str | None) -> list[str]:
    """Gears select sizes differently, so each is a series even where they fished side by side."""
    years = years.reset_index(drop=True)
    names = survey_labels(table, years, separate_by)
    if separate_by is None:
        for column in table.find_all(column_names.GEAR)[:1]:
            gears = gears_of(table, column, years)
            several = gears.groupby(names).transform("nunique") > 1
            names = names.mask(several, (names + " " + gears).str.strip())
    if (names != "").any():
        return list(names)
    # The only survey keeps its name, if it has one.
    naming = table.find((*column_names.SURVEY, *column_names.SEASON))
    own = set(read_labels(Screen(table), naming, "")) if naming else set()
    return [(own.pop() if len(own) == 1 else "") or "all"] * len(table)
