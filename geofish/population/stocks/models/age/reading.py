"""A stock's folder, read for the model of Perreault et al."""

from collections.abc import Mapping

import msgspec
import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.text import spans
from geofish.population.stocks.models.age.settings import AgeSettings, Survey
from geofish.population.stocks.reading.biology import (
    MOST_LATER,
    biology_until,
    check_m_ages,
    checked_biology,
    read_biology,
)
from geofish.population.stocks.reading.catch_at_age import read_catch_at_age, read_split
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.plus_group import (
    partial_years,
    pooled_biology,
    whole_catches,
)
from geofish.population.stocks.reading.stock import Tables, known_cells
from geofish.population.stocks.reading.surveys import read_surveys
from geofish.population.stocks.reading.totals import Totals
from geofish.population.stocks.reading.units import levelled


def read_tables(files: Folder) -> tuple[AgeSettings, Tables]:
    settings = files.settings.of_kind(AgeSettings)
    given = read_catch_at_age(files)
    given["value"] = levelled(files.settings, given, "The catches in numbers")
    oldest = int(given.dropna(subset="value")["age"].max())
    first, last = settings.ages or (0, oldest)
    catches = whole_catches(files, given, last)
    tables = {"catch_at_age": known_cells(catches), **read_biology(files)}
    tables |= checked_biology(files, tables)
    tables |= pooled_biology(files, tables, last)
    tables |= read_split(files, catches, last)
    surveys = read_surveys(files)
    check_m_ages(settings, first or min(given["age"].min(), surveys["age"].clip(0).min()), last)
    totals = surveys[(surveys["age"] == NO_AGES) & surveys["value"].notna()]
    if len(totals):
        tables["indices"] = totals.drop(columns=["age", "gear", "plus_age"])
    last_survey = surveys["year"][surveys["value"] > 0].max()
    surveys = surveys[surveys["age"] != NO_AGES].drop(columns="measures", errors="ignore")
    surveys = _whole_surveys(surveys, settings, last, oldest)
    tables["surveys"] = surveys.dropna(subset="value")
    last_aged = given["year"][given["value"] > 0].max()
    tables |= biology_until(files, tables, last_aged, last_aged)
    weights = Totals(files, known_cells(given), tables)
    tables |= {"landings": weights.as_landings(first), **weights.landed_share()}
    tables = _with_later_surveys(files, tables, settings, last_survey)
    files.sources.setdefault("landings", files.sources["catch_at_age"])
    return _with_flat_ages(files.settings.of_kind(AgeSettings), tables), tables


def _with_later_surveys(
    files: Folder, tables: Tables, settings: AgeSettings, last_survey: int
) -> Tables:
    """End the biology where the model is to end, which is at most two years after the landings."""
    last_landed = tables["landings"]["year"].max()
    if not settings.surveys_after_catch:
        last_survey = min(last_survey, last_landed)
    end = min(last_survey, last_landed + MOST_LATER)
    tables = tables | biology_until(files, tables, min(last_landed, end), end)
    if end < last_survey:
        tables["stock_weight"] = tables["stock_weight"].query(f"year <= {end}")
    return tables


def _whole_surveys(
    surveys: pd.DataFrame, settings: AgeSettings, last: int, oldest_caught: int
) -> pd.DataFrame:
    """Keep an index in the model's plus group only where it holds that group's ages."""
    surveys = surveys[(surveys["plus_age"] < 0) | (surveys["age"] <= surveys["plus_age"])]
    unfit = pd.Series(False, surveys.index)
    for name, rows in surveys.groupby("survey"):
        source, stated = f'Survey "{name}"', settings.surveys.get(name, Survey()).plus_group
        for age in sorted(set(rows["plus_age"][rows["plus_age"].between(0, last - 1)])):
            account.record(source, "used", f"age {age}+, as the sum of the ages {age} to {last}+")
        older = rows[rows["age"] >= last]
        if older["value"].isna().all():
            continue
        oldest = older.dropna(subset="value")["age"].max()
        stops_short = oldest < oldest_caught and (older["plus_age"] < 0).all()
        if stops_short or (stated is False and oldest == last):
            what = f"indices from age {last}, which are not all of the plus group"
            account.record(source, "left out", what, older["value"].count())
            unfit[older.index] = True
            continue
        if oldest > last:
            what = f"ages {last}-{oldest}, added up as the plus group {last}+"
            account.record(source, "merged", what)
        partial = partial_years(older)
        if len(partial):
            what = f"indices of {last}+ that lack some of their ages, in {spans(partial)}"
            account.record(source, "left out", what, len(partial))
            unfit[older.index] = older["year"].isin(partial)
    return surveys[~unfit]


def usual_flat_from(ages: np.ndarray) -> int:
    """Give the age from which a survey's catchability is flat by default: two thirds up."""
    return int(ages[len(ages) * 2 // 3 - (len(ages) > 1)])


def _with_flat_ages(settings: AgeSettings, tables: Mapping[str, pd.DataFrame]) -> AgeSettings:
    """Count the ages within a survey's plus group, or pooling them would flatten q too early."""
    first, last = settings.ages or (0, tables["catch_at_age"]["age"].max())
    surveys = dict(settings.surveys)
    for name, rows in tables["surveys"].query(f"age >= {first}").groupby("survey"):
        survey, oldest = surveys.get(name, Survey()), rows["age"].max()
        if survey.flat_from is None and rows["plus_age"].max() == oldest < last:
            age = min(usual_flat_from(np.union1d(rows["age"], range(oldest, last + 1))), oldest)
            surveys[name] = msgspec.structs.replace(survey, flat_from=int(age))
            account.record(f'Survey "{name}"', "assumed", f"catchability is flat from age {age}")
    return msgspec.structs.replace(settings, surveys=surveys)
