"""Splitting tows into surveys that must not be pooled, by their labels and their gears."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geofish.core import column_names
from geofish.core.errors import Choice, Question
from geofish.core.text import in_order, listed
from geofish.survey.tows.tows import Tows, rows_of
from geofish.tables.conditions import Condition
from geofish.tables.survey_labels import (
    POOL,
    filled_labels,
    gears_of,
    joined_labels,
    survey_labels,
    usual_spellings,
)
from geofish.tables.table import Table

SIDE_BY_SIDE_TOWS, SIDE_BY_SIDE_SHARE = 30, 0.2
"""So many of a gear's tows, and such a share, must be next to the other's to calibrate it."""
STRAY_SHARE = 0.1
"""A gear that made less than this share of a year's tows did not do that year's survey."""


@dataclass(frozen=True)
class SurveyTows:
    """One survey's tows, once for each catch. `name` is blank if there is no other survey.

    `gear` is the column that names its gears, if they fished side by side and need calibrating.
    """

    name: str
    catches: list[Tows]
    gear: str | None = None


def separate(catches: Sequence[Tows], modelled: Sequence[str] = ()) -> list[SurveyTows]:
    """Split tows into surveys that must not be pooled. The columns `modelled` are left alone."""
    tows = catches[0]
    table, stated = tows.table, tows.separate_by
    labels = survey_labels(table, tows.observed["year"], stated, modelled)
    gear = None if stated or tows.effort == "none" else _gear_column(table, modelled)
    fleets = gears = pd.Series("", labels.index)
    kept = np.ones(len(table), bool)
    if gear is not None:
        gears = gears_of(table, gear, tows.observed["year"])
        parts = (_fleets(tows, gears[rows.index]) for _, rows in labels.groupby(labels))
        fleets = pd.concat(parts).sort_index()
        kept = fleets.notna().to_numpy()
        stray = f'tows of a second "{gear}", too few to calibrate or to make a series'
        table.record("left out", stray, ~kept)
    labels = joined_labels([labels, fleets.fillna("")])
    names = _in_order(labels[kept], tows.observed["year"])
    if len(names) > 1:
        table.record("assumed", f"{listed(names, 24)} are separate surveys")
    surveys = []
    for name in names:
        rows = kept & (labels == name).to_numpy()
        mixed = gears[rows].nunique() > 1 and _gear_groups(tows, gears[rows]).nunique() == 1
        own = [each if rows.all() else rows_of(each, rows) for each in catches]
        surveys.append(SurveyTows(name if len(names) > 1 else "", own, gear if mixed else None))
    return surveys


def only_survey(catches: Sequence[Tows], modelled: Sequence[str] = ()) -> SurveyTows:
    """Give the one survey, for an analysis that cannot give a result for each of several."""
    surveys = separate(catches, modelled)
    if len(surveys) == 1:
        return surveys[0]
    table = catches[0].table
    choices = list(filter(None, (_choice_of(each, table) for each in surveys)))
    example = ""
    if choices:
        [(name, value)] = choices[0].options.items()
        example = f', as in --{name}="{value}"'
    raise Question(
        f"{table.name} holds separate surveys: {listed([each.name for each in surveys])}. Their "
        f"catches cannot be pooled. Choose the rows of one{example}. If they are one survey, use "
        "--separate-by=none.",
        [*choices, POOL],
    )


def _gear_column(table: Table, modelled: Sequence[str]) -> str | None:
    held = [table.column(name, "--catchability") for name in modelled if table.has(name)]
    columns = table.find_all(column_names.GEAR)
    if set(columns) & set(held):
        return None
    return next((c for c in columns if len(set(usual_spellings(table, c)) - {""}) > 1), None)


def _fleets(tows: Tows, gears: pd.Series) -> pd.Series:
    """Name each group of gears that can be calibrated. A stray tow of another gets no name."""
    groups, years = _gear_groups(tows, gears), tows.observed["year"][gears.index]
    names = gears.groupby(groups).agg(lambda own: " and ".join(in_order(own)))
    fleets = groups.map(names.str.replace(r"^(?=[0-9])", "gear ", regex=True)).astype(object)
    share = years.groupby([years, fleets]).transform("size") / years.map(years.value_counts())
    stray = share < np.minimum(STRAY_SHARE, share.groupby(years).transform("max"))
    fleets = fleets.mask(stray)
    if tows.form.widths:  # The agency's own estimator allows for the gear of each set.
        fleets = filled_labels(fleets.fillna(""), [years])
    return fleets if fleets.nunique() > 1 else fleets.where(fleets.isna(), "")


def _gear_groups(tows: Tows, gears: pd.Series) -> pd.Series:
    """Number the groups of gears that fished side by side, directly or through others."""
    frame = tows.observed.loc[gears.index]
    codes, names = pd.factorize(gears, sort=True)
    lon, lat = np.radians(frame["lon"].to_numpy()), np.radians(frame["lat"].to_numpy())
    years = frame["year"].to_numpy()
    # Years lie so far apart on a fourth axis that a tow's neighbour is of its own year.
    places = np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat), 3.0 * years]
    )
    nearest = KDTree(places).query(places, k=2)[1].clip(max=len(codes) - 1)
    neighbour = np.where(nearest[:, 0] == np.arange(len(codes)), nearest[:, 1], nearest[:, 0])
    beside = np.zeros((len(names), len(names)))
    np.add.at(beside, (codes, codes[neighbour]), years == years[neighbour])
    yearly = pd.crosstab(codes, years).to_numpy()
    while_both_fished = yearly @ (yearly > 0).T
    linked = beside >= np.maximum(SIDE_BY_SIDE_TOWS, SIDE_BY_SIDE_SHARE * while_both_fished)
    return pd.Series(connected_components(linked, directed=False)[1][codes], gears.index)


def _in_order(labels: pd.Series, years: pd.Series) -> list[str]:
    """Put the survey that is still running, and then the larger, first."""
    last = years[labels.index].groupby(labels).agg(["max", "size"])
    return list(last.sort_values(["max", "size"], ascending=False, kind="stable").index)


def _choice_of(survey: SurveyTows, table: Table) -> Choice | None:
    """Find the conditions that keep one survey's rows, if its columns tell it from the others."""
    own, conditions = survey.catches[0].table, []
    kept = np.ones(len(table), bool)
    for column in table.find_all(
        (*column_names.SEPARATE_SURVEYS, *column_names.GEAR, *column_names.MONTH)
    ):
        values = in_order(usual_spellings(own, column))
        holds = Condition(column, values).holds(table)
        if (kept & ~holds).any() and kept.sum() > len(own):
            conditions.append(f"{column}={','.join(values)}")
            kept &= holds
    return Choice(f"Use {survey.name}", {"keep": ";".join(conditions)}) if conditions else None
