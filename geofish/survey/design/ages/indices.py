"""The table of indices at age or length, and the stratified estimator of each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.messages import Message
from geofish.geo.nafo import all_divisions, stock_areas
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.survey.design import cautions
from geofish.survey.design.ages.ageing import NO_KEY, Ageing
from geofish.survey.design.ages.reading import ClassTows
from geofish.survey.design.lengths import grounds, tow_weights
from geofish.survey.design.reading import frame_of
from geofish.survey.stratified.design import design_of
from geofish.survey.stratified.model import estimate
from geofish.survey.tows.reading.separation import SurveyTows
from geofish.survey.tows.strata import Strata

Key = tuple[str, float]
"""A season, and an age or length."""
_COLUMNS = (
    *("survey", "division", "season", "survey_time", "year", "age", "length", "index", "n_tows"),
    *("region", "unit", "flag", "log_se", "area_km2", "plus_group", "numbers"),
    *("fished_index", "fished_numbers", "reason", "key_log_se", "modelled_share"),
)
_PLUS = re.compile(r"[0-9][ _]?(\+|p|plus)$", re.I)


@dataclass
class ClassIndices:
    """Each class's index by region and year, and the saved fit behind it if it has one."""

    tables: dict[Key, pd.DataFrame] = field(default_factory=dict)
    fits: dict[Key, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    converged: bool = True
    weights: dict[str, pd.DataFrame] = field(default_factory=dict)
    """What a fish of each tow stands for in each region, by survey, where a design says so."""


@dataclass(frozen=True)
class AtAge:
    """`noun` is the column of classes, "age" or "length". `whole` is of all regions together."""

    noun: str
    indices: pd.DataFrame
    whole: pd.DataFrame
    regions: Regions | None
    fits: Mapping[Key, bytes]
    warnings: list[str]
    converged: bool


def by_strata(caught: ClassTows, strata: Strata) -> ClassIndices:
    found = ClassIndices()
    for survey in caught.surveys:
        design = design_of(frame_of(survey.catches[0], survey.gear), strata, caught.regions)
        name, estimates = "" if survey.name == "all" else survey.name, []
        for size, tows in zip(caught.sizes, survey.catches, strict=True):
            own = design.tows.assign(catch_kg=tows.weighed_kg)
            estimates.append(estimate(replace(design, tows=own)))
            index = estimates[-1].index
            found.tables[survey.name, size] = index.assign(
                numbers=index["biomass_kg"],
                fished_numbers=index["fished_biomass_kg"],
                fished_index=index["fished_biomass_kg"] / index["fished_area_km2"],
            )
            cautions.record(estimates[-1], name)
        found.weights[survey.name] = tow_weights(design.tows, grounds(design, estimates[0]))
        notes = cautions.cautions(
            pd.concat([each.index for each in estimates], ignore_index=True),
            pd.concat([each.strata for each in estimates], ignore_index=True),
        )
        found.warnings += design.warnings
        found.warnings += [
            Message.of(note).reworded(f"{name}: {note}") if name else note for note in notes
        ]
    return found


def tabulated(caught: ClassTows, found: ClassIndices, ageing: Ageing | None) -> AtAge:
    """A region with no tow in a year has no row."""
    noun, surveys, regions = caught.noun, caught.surveys, caught.regions
    if ageing is not None:
        for survey in surveys:
            _add_key_errors(found, survey, ageing, regions)
    table = (
        pd.concat(found.tables, names=["season", noun])
        .reset_index(["season", noun])
        .rename(columns={"density_kg_km2": "index"})
    )
    table = table[(table["n_tows"] > 0) & (table["region"] != OUTSIDE)]
    catches = dict(zip(caught.sizes, surveys[0].catches, strict=True))
    tows = surveys[0].catches[0]
    times = {survey.name: survey.catches[0].frame["survey_time"].mean() for survey in surveys}
    if tows.effort == "hour":
        table = table.drop(columns=["numbers", "fished_numbers"], errors="ignore")
    if ageing is not None:
        table = pd.concat([table, _unkeyed(table, ageing, surveys)], ignore_index=True)
    plus = [size for size, each in catches.items() if _PLUS.search(each.catch)]
    if plus:
        table = table.assign(plus_group=table[noun].isin(plus))
    table = table.assign(
        survey=table["region"] + "_" + table["season"],
        survey_time=table["season"].map(times),
        unit="per hour" if tows.effort == "hour" else "per km²",
        flag=flags.flags_of(table),
    ).sort_values(["survey", "year", noun], ignore_index=True)
    whole = table[table["region"] == WHOLE]
    used = sorted(set(table["region"]) - {WHOLE})
    if used:
        table = table[table["region"] != WHOLE]
    if regions is not None and regions.kind != "division":
        regions = regions.subset(used)
    elif used:
        table, regions = table.assign(division=table["region"]), stock_areas(used)
    else:
        regions = None
    return AtAge(
        noun,
        table.filter(_COLUMNS).reset_index(drop=True),
        whole.filter(_COLUMNS).reset_index(drop=True),
        regions,
        found.fits,
        [*(note for each in catches.values() for note in each.warnings), *found.warnings],
        found.converged,
    )


def _add_key_errors(
    found: ClassIndices, survey: SurveyTows, ageing: Ageing, regions: Regions | None
) -> None:
    """With no design, each region's tows count alike in the keys' share of the error."""
    frame, weights = survey.catches[0].frame, found.weights.get(survey.name)
    if weights is None:
        weights = pd.get_dummies((regions or all_divisions()).label(frame["lon"], frame["lat"]))
        weights = weights.assign(**{WHOLE: True}).div(frame["swept_km2"], axis=0)
    weights = weights.set_axis(frame["haul"])
    errors = pd.concat({region: ageing.errors(weights[region]) for region in weights})
    for (name, age), table in found.tables.items():
        if name == survey.name:
            table = table.assign(age=age).join(errors, on=["region", "year", "age"])
            table["log_se"] = np.hypot(table["log_se"], table["key_log_se"].fillna(0.0))
            table["flag"] = flags.worst(table["flag"], table["key_flag"])
            found.tables[name, age] = table.drop(columns=["age", "key_flag"])


def _unkeyed(table: pd.DataFrame, ageing: Ageing, surveys: Sequence[SurveyTows]) -> pd.DataFrame:
    """Give blank rows for the years with no key, to the survey that is nearest to each in time."""
    tows = pd.concat(each.catches[0].frame.assign(name=each.name) for each in surveys)
    rows = []
    for season, year in ageing.unkeyed.groupby(["survey", "year"]).groups:
        if season in ageing.seasons:
            own = tows[tows["haul"].isin(ageing.seasons[season].lengths["tow"])]
            rows.append((own["name"].iloc[np.argmin(np.abs(own["year"] - year))], year))
    series = table[["season", "region", "age"]].drop_duplicates()
    blank = series.merge(pd.DataFrame(rows, columns=["season", "year"]).astype({"year": int}))
    return blank.assign(n_tows=0, flag=flags.FEW_TOWS, reason=NO_KEY)
