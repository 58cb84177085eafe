"""Seasons and gears in a density model: which are fitted apart, and which are calibrated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.messages import Message, Rank
from geofish.core.text import counted
from geofish.spatial.domain import FEWEST_POSITIONS
from geofish.spatial.formula import Formula
from geofish.survey.density.designs import formulas_of, tow_columns
from geofish.survey.density.reading import FEWEST_CATCHES, catches_of, tow_covariates
from geofish.survey.density.settings import Settings
from geofish.survey.tows.reading.separation import SurveyTows
from geofish.survey.tows.tows import Tows
from geofish.tables.survey_labels import gears_of
from geofish.tables.table import Table


def modelled_columns(settings: Settings, tows: Tows) -> list[str]:
    """List the columns that the user has put in the model to allow for a season or a gear."""
    table = tows.table
    present = list(table.frame)
    telling = table.find_all((*column_names.SEPARATE_SURVEYS, *column_names.GEAR))
    named = [name for name in tow_columns(settings, present) if table.has(name)]
    return [
        *formulas_of(settings, present)["catchability"].columns,
        *(name for name in named if table.column(name, "--formula") in telling),
    ]


def large_enough(surveys: Sequence[SurveyTows]) -> tuple[list[SurveyTows], list[str]]:
    """Leave out, with a warning, any survey too small to fit, unless all are."""
    kept, notes = [], list[str]()
    for survey in surveys:
        tows = survey.catches[0]
        positions = len(tows.observed.drop_duplicates(["lon", "lat"]))
        caught = {each.catch: len(catches_of(each)) for each in survey.catches}
        scarcest = min(caught, key=caught.__getitem__)
        if positions < FEWEST_POSITIONS:
            fault = f"its tows are at only {counted(positions, 'position')}"
        elif caught[scarcest] < FEWEST_CATCHES and tows.effort != "none":
            fault = f'it caught "{scarcest}" in only {counted(caught[scarcest], "tow")}'
        else:
            kept.append(survey)
            continue
        notes.append(
            Message(f'There is no estimate for the survey "{survey.name}": {fault}.', Rank.GRAVE)
        )
    return (kept, notes) if kept else (list(surveys), [])


def newest_first(gears: pd.Series, years: pd.Series) -> list[str | float]:
    """Order gears by when they last fished, then by when they came in, then by their tows."""
    used = years.groupby(gears.to_numpy()).agg(["max", "min", "size"])
    return list(used.sort_values(["max", "min", "size"], ascending=False, kind="stable").index)


def account_for_gears(source: str, column: str, gears: Sequence[str | float]) -> None:
    newest = gears[0] if isinstance(gears[0], str) else f"{gears[0]:g}"
    detail = f'each "{column}" has its own catchability, and results are for "{newest}"'
    account.record(source, "assumed", detail)


def with_gear_term(settings: Settings, survey: SurveyTows) -> tuple[Tows, Settings]:
    """Add the catchability of gears that fished side by side, with the newest as the standard."""
    tows, column = survey.catches[0], survey.gear
    if column is None:
        return tows, settings
    table, years = tows.table, tows.observed["year"]
    gears = gears_of(table, column, years)
    given = formulas_of(settings, list(table.frame))["catchability"]
    if any(_tells_gear(table, name, given, gears) for name in given.columns):
        return tows, settings
    tows = replace(tows, table=table.assign(**{column: gears.to_numpy()}))
    name = column if column.isidentifier() else f"`{column}`"
    # Gears that have numbers for names are levels as numbers.
    with account.paused():
        _, covariates = tow_covariates(Settings(catchability=f"C({name})"), tows)
    levels = newest_first(covariates[column], years)
    account_for_gears(table.name, column, levels)
    term = f"C({name}, levels={levels!r})"
    return tows, replace(settings, catchability=f"{given.text} + {term}" if given.text else term)


def _tells_gear(table: Table, name: str, formula: Formula, gears: pd.Series) -> bool:
    """Tell whether a term already stands for the gear, as vessels that each had one gear do."""
    if not table.has(name):
        return False
    column = table.column(name, "--catchability")
    values = table.frame[column].to_numpy()
    is_factor = name in formula.levelled or np.isnan(table.numbers(column)).all()
    nested = gears.groupby(values).nunique().max() == 1
    return bool(nested and (is_factor or pd.Series(values).nunique() == 2))
