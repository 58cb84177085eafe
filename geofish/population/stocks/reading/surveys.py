"""A stock's survey indices, by age or as biomass, from however many files."""

from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.population.stocks.reading.copies import kept_apart
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.lowestoft import NO_AGES, ices_surveys, is_ices, is_tuning
from geofish.population.stocks.reading.settings import Common, question
from geofish.population.stocks.reading.sheets import Origin, Sheet
from geofish.population.stocks.reading.stock import WEIGHT
from geofish.population.stocks.reading.survey_results import as_survey_result, is_total, season_time
from geofish.population.stocks.reading.units import levelled, weight_columns
from geofish.tables.columns import LAST_YEAR, read_labels
from geofish.tables.dates import read_timing

CAUGHT, PER_EFFORT = ("catch", "number", "numbers"), ("cpue", "lpue")
_FEWEST_STEPS = 6
NO_PLUS_GROUP = -1
_USUAL_TIMES = {"In the middle of the year, or all through it": 0.5, "On 1 January": 0.0}
_DECIMAL_YEAR = ("time", "decimalyear")
_KEY = ["survey", "year", "age"]
_INDEX = (*column_names.INDEX, *PER_EFFORT, *CAUGHT)
_TOTAL = (*weight_columns("index", "biomass"), *_INDEX)


def read_surveys(files: Folder, as_sam: bool = False, by_position: bool = False) -> pd.DataFrame:
    """Give survey, year, age, value, timing, gear and plus_age. A missing value is NaN.

    An index without ages has the age `NO_AGES`, and a column says what it `measures` by default.
    `as_sam` takes every fleet of a tuning file, and any weights of the observations. Settings
    that go `by_position` are for the fleets of the folder's main file alone.
    """
    named, own = files.named_surveys(), {}
    if all(key == "indices" or _has_no_ages(files, origin) for key, origin in named.items()):
        own = files.own_surveys(["surveys"] if by_position else ["surveys", "indices"])
        if by_position and "surveys" in own:
            own = {"surveys": own["surveys"]}
    parts = _series(files, named, own, as_sam)
    if not any((part["value"].notna() & (as_sam | (part["age"] >= 0))).any() for part in parts):
        if not parts:
            files.require("surveys")
        raise InputError(f"{files.name} has no survey index at age. The model needs one.")
    table = pd.concat(parts, ignore_index=True)
    more = ["measures"] if (table["age"] == NO_AGES).any() else []
    more += [WEIGHT] if WEIGHT in table else []
    more += table.columns.intersection(["flag", "log_se"]).tolist()
    table = table.reindex(columns=[*_KEY, "value", "timing", "gear", "plus", *more])
    table = table.fillna({"measures": "", WEIGHT: 0.0, "flag": "", "log_se": 0.0})
    table = table.assign(
        timing=_timing(table, files.settings),
        gear=table["gear"].astype(object).fillna(""),
        plus_age=_plus_age(table, files.settings),
    )
    return table.drop(columns="plus")


def read_total_indices(files: Folder) -> pd.DataFrame:
    """Give the indices of a model without ages: survey, year, value, timing and measures."""
    named, own = files.named_surveys(), {}
    if "indices" not in named and not named.keys() & files.given.keys():
        own = files.own_surveys(["indices"] if files.find("indices") else ["surveys"])
        own = {
            key: each for key, each in own.items() if key == "indices" or _has_no_ages(files, each)
        }
    if not named and not own:
        files.require("indices")
    table = pd.concat(_series(files, named, own, as_sam=False), ignore_index=True)
    by_age = table["survey"][table["age"] != NO_AGES]
    if len(by_age):
        raise InputError(
            f'Survey "{by_age.iloc[0]}" is by age. Here a survey is a density or stratified '
            "result, or a table of year and index."
        )
    table = table.assign(timing=_timing(table, files.settings)).dropna(subset="value")
    table = table.filter(["year", "value", "timing", "survey", "measures", "flag", "log_se"])
    table = table.fillna({"flag": "", "log_se": 0.0})
    return table.sort_values(["survey", "year"], ignore_index=True)


def _has_no_ages(files: Folder, origin: Origin) -> bool:
    with account.paused():
        result = as_survey_result(origin)
        if result or is_ices(origin):
            return is_total(result)
    try:
        table = files.sheets.peek(origin)
    except InputError:
        return False  # A wide table may have no header. Its own reader finds any fault.
    return table.find(column_names.AGE) is None and table.find(_TOTAL) is not None


def _series(
    files: Folder, named: dict[str, Origin], own: dict[str, Origin], as_sam: bool
) -> list[pd.DataFrame]:
    """Read each survey of the files that were named, and of the folder's own."""
    parts = []
    for key, origin in (own | named).items():
        if key not in named and len(own | named) > 1 and _is_no_survey(files, key, origin):
            continue
        for part in _in_file(files, key, origin, as_sam):
            parts.append(part.assign(source=origin.name, is_named=key in named))
    parts = kept_apart(parts)
    for part in parts:
        for _, rows in part.groupby(part["gear"] if "gear" in part else part["survey"]):
            what = f'The indices of "{part["survey"].iloc[0]}"'
            part.loc[rows.index, "value"] = levelled(files.settings, rows, what)
    return parts


def _is_no_survey(files: Folder, key: str, origin: Origin) -> bool:
    """Tell a file such as survey_strata.csv, whose name alone is that of a survey."""
    if not key.startswith("survey_") or not isinstance(origin, Path) or not origin.is_file():
        return False
    if is_ices(origin):
        return False
    header = files.sheets.peek(origin).frame.columns
    has_numbers = any(character.isdigit() for name in header for character in name)
    names = {column_names.spellings(name)[0] for name in header}
    return not has_numbers and not names & {*column_names.AGE, *_TOTAL}


def _in_file(files: Folder, key: str, origin: Origin, as_sam: bool) -> list[pd.DataFrame]:
    """Give each survey in a file. One file with one survey lends it its name."""
    name = key.removeprefix("survey_") if key.startswith("survey_") else None
    files.sources[key] = origin
    result = as_survey_result(origin)
    if result:
        frame = files.results.read(result, name)
        if key == "indices" and "age" in frame:
            raise InputError(f"{result.name} is by age, so give it as --surveys.")
        frame = frame if "age" in frame else frame.assign(age=NO_AGES)
    elif isinstance(origin, Path) and (is_tuning(origin) or (not name and is_ices(origin))):
        return ices_surveys(origin, every_fleet=as_sam)
    elif key == "indices" or _has_no_ages(files, origin):
        frame = _totals(files, files.open(key, origin), name)
    else:
        frame, sheet = files.by_age(key, origin, _INDEX)
        if sheet is None:
            frame = frame.assign(survey=name or "survey")
            frame = _per_unit_effort(frame, origin.name, files.settings.index_effort)
        else:
            frame = frame.assign(**sheet.observation_weights() if as_sam else {})
            frame = frame.assign(survey=_names(sheet, name))
            frame = _labelled(files, sheet, frame, sheet.table.find(_INDEX))
    return [rows for _, rows in frame.groupby("survey", sort=False)]


def _totals(files: Folder, sheet: Sheet, name: str | None) -> pd.DataFrame:
    column, names = sheet.require(_TOTAL, "index"), _names(sheet, name)
    counts = column_names.spellings(column)[0] in ("abundance", "number", "numbers")
    frame = _times(sheet).assign(value=sheet.amounts(column, np.asarray(names)), age=NO_AGES)
    frame = frame.assign(
        measures="numbers" if counts else "biomass", **sheet.effort(), survey=names
    )
    frame = _labelled(files, sheet, frame, column)
    if "gear" in frame:
        # Without ages there is no catchability that two gears could share.
        frame = frame.assign(survey=named_by_gear(frame)).drop(columns="gear")
    if "timing" not in frame:
        frame["timing"] = frame["survey"].map(files.results.stated_time).astype(float)
        seasons = sheet.table.find(column_names.SEASON)
        if seasons:
            usual = sheet.text(seasons).map(season_time).astype(float)
            for survey in frame["survey"][frame["timing"].isna() & usual.notna()].unique():
                sheet.table.record("assumed", f'"{survey}" is made at the middle of its season')
            frame["timing"] = frame["timing"].fillna(usual)
    sheet.table.record("left out", "rows with no index", frame["value"].isna())
    return frame.astype({"year": int})


def named_by_gear(table: pd.DataFrame) -> pd.Series:
    """Name each gear of a survey that has several as a survey of its own."""
    geared = table.groupby("survey")["gear"].transform("nunique") > 1
    return table["survey"].mask(geared, table["survey"] + "_" + table["gear"])


def _times(sheet: Sheet) -> pd.DataFrame:
    """Give each row's year, and its timing too if the table has decimal years such as 1990.875."""
    column = sheet.table.find(_DECIMAL_YEAR)
    if column is None or not (sheet.table.numbers(column) > LAST_YEAR / 10).any():
        return pd.DataFrame({"year": sheet.years()})
    rule = "A time is a decimal year, such as 1990.875."
    times = sheet.numbers(column, rule)
    sheet.reject((times < 1) | (times > LAST_YEAR), f'column "{column}" is not a year', rule)
    sheet.table.record("used", f'column "{column}", in which a whole year is 1 January')
    sheet.taken.add(column)
    return pd.DataFrame({"year": np.floor(times), "timing": times % 1})


def _names(sheet: Sheet, name: str | None) -> pd.Series:
    """Name each row's survey. Each season of a survey is a series of its own."""
    names = pd.Series(name or "survey", range(len(sheet.table)))
    column = sheet.table.find(column_names.SURVEY)
    if column:
        labels = pd.Series(read_labels(sheet, column, "Each row needs its survey."))
        if name is None or labels.nunique() > 1:
            names = labels
            sheet.taken.add(column)
    seasons = sheet.labels(column_names.SEASON, "season")
    if seasons is None:
        return names
    several = seasons.groupby(names).transform("nunique") > 1
    return names.mask(several, names + "_" + seasons if name or column else seasons)


def _labelled(files: Folder, sheet: Sheet, frame: pd.DataFrame, column: str | None) -> pd.DataFrame:
    """Add a tidy table's gear and timing, and apply its columns of units and effort."""
    gears = sheet.labels(("gear", "engin"), "gear")
    if gears is not None:
        frame["gear"] = gears
    if sheet.take(column_names.TIMING):
        frame["timing"] = read_timing(sheet, None)
    without_ages = (frame["age"] == NO_AGES).all()
    sheet.reject_repeats(frame.filter(["survey", "year", "gear"] if without_ages else _KEY))
    for label in () if without_ages else frame.columns.intersection(["gear", "timing"]):
        differs = frame[label] != frame.groupby(["survey", "year"])[label].transform("first")
        fault = f"the {label} differs between ages of one survey"
        sheet.reject(differs.to_numpy() & ~sheet.bad, fault, "It is one for all ages.")
    sheet.finish()
    frame["value"] *= sheet.to_one_unit(frame["survey"])[0]
    by_name = dict.fromkeys(CAUGHT, "divide") | dict.fromkeys(PER_EFFORT, "ignore")
    answer = files.settings.index_effort or by_name.get(column_names.spellings(column or "")[0])
    return _per_unit_effort(frame, sheet.name, answer)


def _timing(table: pd.DataFrame, settings: Common) -> pd.Series:
    stated = settings.by_survey("timing")
    unknown = set(stated) - set(table["survey"])
    if unknown:
        raise InputError(
            f"The configuration has [surveys.{unknown.pop()}], but the surveys are "
            f"{listed(list(table['survey'].unique()))}."
        )
    given = table["survey"].map(stated)
    timing = given.astype(float).fillna(table["timing"])
    for name in table["survey"][(timing - table["timing"]).abs() > 0].unique():
        what = "the timing in its table, since the configuration gives one"
        account.record(f'Survey "{name}"', "not used", what)
    untimed = ~timing.between(0, 1) & table["value"].notna()
    if untimed.any():
        name = table["survey"][untimed].iloc[0]
        needed = (
            f'Survey "{name}" needs its timing, from 0 to 1: a timing column, or in the '
            f"configuration [surveys.{name}] timing = 0.5."
        )
        if (table["age"][untimed] != NO_AGES).any():
            raise InputError(needed)
        raise Question(
            f"{needed} Or give --survey-time=0.5 for the middle of the year.",
            [Choice(words, {"survey_time": time}) for words, time in _USUAL_TIMES.items()],
        )
    return timing


def _plus_age(table: pd.DataFrame, settings: Common) -> pd.Series:
    """Give, for each survey and year, the age that stands for all older ones too."""
    stated = table["survey"].map(settings.by_survey("plus_group"))
    seen = table["value"].notna()
    written = table["plus"].eq(True) & seen
    denied = written & stated.eq(False)
    if denied.any():
        name, age = table[denied].iloc[0][["survey", "age"]]
        raise InputError(
            f'Survey "{name}" has the age {age}+, but plus_group = false. Correct one of them.'
        )
    oldest = table["age"].where(seen).groupby(table["survey"]).transform("max")
    plus = table["age"].where(written | (stated.eq(True) & (table["age"] == oldest)))
    first = plus.groupby([table["survey"], table["year"]]).transform("min")
    twice = (table["age"] > first) & (table["value"] > 0)
    if twice.any():
        name, year = table[twice].iloc[0][["survey", "year"]]
        raise InputError(
            f'Survey "{name}" has the plus group {first[twice].iloc[0]:.0f}+ and older ages too, '
            f"as in {year}. Those fish would count twice. Keep the plus group or the single ages."
        )
    return first.fillna(NO_PLUS_GROUP).astype(int)


def _per_unit_effort(frame: pd.DataFrame, source: str, answer: str | None) -> pd.DataFrame:
    """Take survey, year, value and perhaps effort. A year with no effort has no index."""
    if "effort" not in frame:
        return frame
    parts = []
    for name, rows in frame.groupby("survey", sort=False):
        effort = rows["effort"].where(rows["effort"] > 0)
        if effort.nunique() > 1 and (answer or _by_evidence(rows, source)) == "divide":
            account.record(source, "used", f'the effort of "{name}", to divide its indices')
            rows = rows.assign(value=rows["value"] / effort)
        else:
            what = f'the effort of "{name}", whose indices are per unit of effort already'
            account.record(source, "not used", what)
            rows = rows.assign(value=rows["value"].mask(rows["effort"] == 0))
        parts.append(rows)
    return pd.concat(parts).sort_index().drop(columns="effort")


def _by_evidence(rows: pd.DataFrame, source: str) -> str:
    """From year to year, catches change in proportion to effort, and catches per effort do not."""
    yearly = rows.groupby("year").agg({"value": "sum", "effort": "mean"})
    steps = np.log(yearly[(yearly > 0).all(axis=1)]).diff().dropna()
    if len(steps) >= _FEWEST_STEPS and steps["effort"].std() > 0:
        (slope, _), spread = np.polyfit(steps["effort"], steps["value"], 1, cov=True)
        allowance = 3 * np.sqrt(spread[0, 0])
        fits = {"divide": abs(slope - 1) <= allowance, "ignore": abs(slope) <= allowance}
        if sum(fits.values()) == 1 and allowance < 0.5:
            return max(fits, key=fits.__getitem__)
    raise question(
        "index_effort",
        f'{source} has a column of effort beside the indices of "{rows["survey"].iloc[0]}".',
    )
