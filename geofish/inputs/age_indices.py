"""Survey indices at age, one row for each survey, year and age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.errors import InputError
from geofish.geo.regions import OUTSIDE, Regions
from geofish.inputs.columns import read_ages, read_labels, read_years
from geofish.inputs.places import read_places
from geofish.inputs.positions import Spelling
from geofish.inputs.table import Screen, Table


@dataclass(frozen=True)
class AgeIndices:
    """`frame` has survey, region, season, survey_time, year, age and index, all above 0."""

    source: str
    frame: pd.DataFrame
    regions: Regions | None
    warnings: tuple[str, ...]


def check_age_indices(
    table: Table, regions: Regions | None, survey_time: float | None, smallest: float
) -> AgeIndices:
    screen = Screen(table)
    places = read_places(screen, Spelling(), regions)
    frame = pd.DataFrame(
        {"region": places.labels, "year": read_years(screen), "age": read_ages(screen)}
    )
    if regions is not None and regions.kind != "division" and (own := table.find(["region"])):
        frame["region"] = read_labels(screen, own, "Each row needs its region.")
        frame["region"] = frame["region"].where(frame["region"].isin(regions.names), OUTSIDE)
    else:
        regions = places.regions
    season = table.find(vocabulary.SEASON)
    frame["season"] = read_labels(screen, season, "Each row needs its season.") if season else "all"
    named = table.find(vocabulary.SURVEY)
    frame["survey"] = (
        read_labels(screen, named, "Each row needs its survey.")
        if named
        else frame["region"] + (" " + frame["season"] if season else "")
    )
    frame["survey_time"] = read_timing(screen, survey_time)
    column, rule = (
        table.required(None, vocabulary.INDEX, "a column called index"),
        "An index is 0 or more, or blank where there was no survey.",
    )
    frame["index"] = screen.numbers(column, rule, blank=np.nan)
    screen.reject((frame["index"] < 0).to_numpy(), f'column "{column}" is negative', rule)
    screen.reject_repeats(frame[["survey", "year", "age"]])
    for name in ("region", "season"):
        differs = frame[name] != frame.groupby("survey")[name].transform("first")
        screen.reject(
            differs.to_numpy() & ~screen.bad,
            f"a survey changes its {name}",
            "Give each series a name of its own.",
        )
    screen.finish()
    notes = [*table.notes, *places.warnings]
    tiny, elsewhere = (
        (frame["index"] < smallest) | (frame["index"] == 0),
        frame["region"] == OUTSIDE,
    )
    for rows, why in (
        (tiny, f"the index is 0 or under {smallest:.3g}"),
        (elsewhere, "the division is not among those chosen"),
    ):
        if rows.any():
            notes.append(
                f"{table.name}: {why} in {table.where(rows.to_numpy())}, which were left out."
            )
    frame = frame[~tiny & ~elsewhere].dropna().astype({"year": int, "age": int})
    if frame["year"].nunique() < 5 or frame["age"].nunique() < 2:
        raise InputError(
            f"{table.name}: a cohort model needs usable indices in at least 5 years and at 2 ages. "
            "If they are all small numbers, lower --smallest."
        )
    used = [name for name in (regions.names if regions else ()) if name in set(frame["region"])]
    frame = frame.sort_values(["survey", "year", "age"], ignore_index=True)
    return AgeIndices(
        table.name, frame, regions.subset(used) if regions and used else None, tuple(notes)
    )


def read_timing(screen: Screen, given: float | None) -> np.ndarray:
    table, rule = screen.table, "The time of a survey is the share of the year gone, from 0 to 1."
    if (column := table.find(vocabulary.TIMING)) is None:
        if given is None or not 0 <= given <= 1:
            raise InputError(
                f"{table.name} has no survey_time column. Add one, or give --survey-time. {rule}"
            )
        return np.full(len(table), given)
    values = screen.numbers(column, rule)
    screen.reject((values < 0) | (values > 1), f'column "{column}" is not from 0 to 1', rule)
    return values
