"""A stock's folder and configuration, read by SAM's rules. A missing observation is stored as 0."""

import numpy as np
import pandas as pd
from msgspec.structs import replace

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.models.sam.cfg import Cfg, in_words, is_cfg
from geofish.population.stocks.models.sam.defaults import with_defaults
from geofish.population.stocks.models.sam.settings import SamSettings
from geofish.population.stocks.reading.biology import (
    biology_until,
    check_m_ages,
    checked_biology,
    read_biology,
)
from geofish.population.stocks.reading.catch_at_age import read_catch_at_age, read_split
from geofish.population.stocks.reading.folder import BIOLOGY, Folder
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.plus_group import (
    partial_years,
    pooled_biology,
    pooled_by_catch,
)
from geofish.population.stocks.reading.settings import OF_THE_STOCK
from geofish.population.stocks.reading.stock import WEIGHT, Tables, known_cells
from geofish.population.stocks.reading.surveys import named_by_gear, read_surveys
from geofish.population.stocks.reading.totals import Totals
from geofish.population.stocks.reading.units import levelled


def read_tables(files: Folder) -> tuple[SamSettings, Tables]:
    """Beside SAM's own model.cfg, other settings give only what that file has no key for."""
    cfg = next((Cfg(path) for path in files.config_files if is_cfg(path)), None)
    settings = files.settings.of_kind(SamSettings)
    catches, surveys = _catches(files), _surveys(files, by_position=bool(cfg))
    tables = {"catch_at_age": catches, "surveys": surveys, **read_biology(files)}
    if cfg:
        fleets = surveys.groupby("survey", sort=False)["age"]
        ages = {str(name): np.setdiff1d(own, [NO_AGES]) for name, own in fleets}
        kept = {name: getattr(settings, name) for name in OF_THE_STOCK}
        kept["title"] = settings.title or files.name
        settings = replace(in_words(cfg, np.unique(catches["age"]), ages), **kept)
        cfg.finish(files.warnings)
        _check_ages(files, tables, settings)
    elif settings.ages is None:
        known = np.setdiff1d(np.append(catches["age"], surveys["age"]), [NO_AGES])
        settings = replace(settings, ages=(int(known[0]), int(known[-1])))
    tables |= checked_biology(files, tables)
    last_catch = catches["year"][catches["value"] > 0].max()
    last_year = max(catches["year"].max(), surveys["year"].max())
    tables |= biology_until(files, tables, last_catch, last_year)
    tables = _within(files, tables, settings)
    return with_defaults(settings, tables), tables


def _catches(files: Folder) -> pd.DataFrame:
    frame = read_catch_at_age(files, weighted=True)
    early = frame["plus"] & (frame["age"] < frame["age"].max())
    if early.any():
        raise InputError(
            f"{files.source('catch_at_age')} has the plus group "
            f"{frame['age'][early].min()}+ and older ages too. "
            "SAM's model needs one plus group for all years, so pool the older ages into it."
        )
    return frame.assign(value=levelled(files.settings, frame, "The catches in numbers"))


def _surveys(files: Folder, by_position: bool) -> pd.DataFrame:
    """Give each gear a survey of its own, since a survey has one catchability at each age."""
    table = read_surveys(files, as_sam=True, by_position=by_position)
    names = named_by_gear(table)
    for name in table["survey"][names != table["survey"]].unique():
        account.record(f'Survey "{name}"', "used", "each gear as a survey of its own")
    return table.assign(survey=names).drop(columns="gear").fillna({"timing": 0.0})


def _check_ages(files: Folder, tables: Tables, settings: SamSettings) -> None:
    """SAM takes its tables by position, so with other ages it would have fitted something else."""
    for key in (key for key in BIOLOGY if key in tables and key != "catch_weight"):
        ages = tables[key]["age"]
        if settings.ages and (ages.min() < settings.ages[0] or ages.max() > settings.ages[1]):
            raise InputError(
                f"{files.source(key)} has the ages {spans(set(ages))}, but minAge and maxAge "
                f"are {settings.ages[0]} and {settings.ages[1]}. Cut the file to those ages."
            )


def _within(files: Folder, tables: Tables, settings: SamSettings) -> Tables:
    """Keep the years and ages that the settings choose, and pool any ages past the plus group."""
    assert settings.ages is not None
    (first, last), catches = settings.ages, tables["catch_at_age"]
    check_m_ages(settings, first, last)
    tables = tables | read_split(files, catches, last if settings.plus_group else 10**6)
    totals = Totals(files, known_cells(catches), tables)
    tables |= totals.landed_share()
    catches = catches.filter(["year", "age", "value", WEIGHT])
    factors = totals.raising()
    if factors is not None:
        catches = catches.assign(value=catches["value"] * catches["year"].map(factors))
    elif totals.reported is not None:
        what = "only to check the catch at age, which sets the scale of SAM's model"
        account.record(files.source("landings"), "used", what)
    tables["catch_at_age"] = catches
    if settings.plus_group:
        tables |= pooled_biology(files, tables, last)
        tables["catch_weight"] = pooled_by_catch(tables["catch_weight"], catches, last)
    for key in ("catch_at_age", "surveys"):
        table, source = tables[key], files.sources.get(key)
        name = source.name if source else "The surveys"
        if settings.plus_group and table["age"].max() > last:
            account.record(name, "merged", f"ages from {last} on, added up as the plus group")
            table = _pooled(table, last)
        table = table.fillna({"value": 0.0})
        kept = table["age"].between(first, last) | (table["age"] == NO_AGES)
        kept &= table["year"].between(*settings.span)
        if not (table["value"][kept] > 0).any():
            raise InputError(f"{name}: no data are left in the configuration's years and ages.")
        if not kept.all():
            account.record(name, "left out", "cells outside the chosen years and ages", sum(~kept))
        tables[key] = table[kept]
    return tables


def _pooled(table: pd.DataFrame, last: int) -> pd.DataFrame:
    """Add up the ages from `last` on. A sum that lacks too much is missing."""
    table, older = table.copy(), table[table["age"] >= last]
    for _, rows in older.groupby(older.get("survey", older["age"] * 0)):
        partial = rows["year"].isin(partial_years(rows))
        table.loc[rows.index[partial], "value"] = np.nan
    keys = list(table.filter(["survey", "year", "age"]))
    rules = dict.fromkeys(table.columns.difference(keys), "first") | {"value": "sum"}
    table = table.assign(age=table["age"].clip(upper=last))
    return table.groupby(keys, as_index=False, sort=False).agg(rules)
