"""Naming the survey that each row of a table is of: by its season, its survey or its date."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import column_names
from geofish.core.arrays import Floats
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed, spans
from geofish.tables.columns import names_in
from geofish.tables.dates import days_of_year
from geofish.tables.table import Table

SEASON_GAP_DAYS = 60
"""A pause of more than this, with hardly a tow in any year, lies between two seasons."""
MOST_SURVEYS = 24
POOL = Choice("They are one survey", {"separate_by": "none"})


def survey_labels(
    table: Table,
    years: ArrayLike,
    separate_by: str | Sequence[str] | None = None,
    modelled: Sequence[str] = (),
) -> pd.Series:
    """Name the survey of each row by its season or survey, or failing those by its date.

    All the names are blank if there is one survey. Gears are for `separate` to tell apart.
    """
    year = pd.Series(np.asarray(years))
    blank = pd.Series("", year.index)
    if separate_by == "none":
        return blank
    if separate_by:
        columns = [table.column(n, "--separate-by") for n in names_in(separate_by, "--separate-by")]
        parts = [_complete(table, usual_spellings(table, column), column) for column in columns]
        return _checked(table, joined_labels(parts))
    held = [table.column(name, "--catchability") for name in modelled if table.has(name)]
    parts, days = [blank], days_of_year(table)
    for column in table.find_all(column_names.SEPARATE_SURVEYS):
        if column not in held:
            parts.append(_complete(table, _surveys_in(table, column, year, days), column))
    named = joined_labels(parts)
    timed = table.find_all((*column_names.SEASON, *column_names.QUARTER))
    named_in_time = any((usual_spellings(table, column) != "").any() for column in timed)
    timing = table.find_all(column_names.SEPARATE_SURVEYS + column_names.MONTH + column_names.DAY)
    if days and not named_in_time and not set(held) & set(timing):
        by_survey = (_seasons_by_date(table, days, year[r.index]) for _, r in named.groupby(named))
        named = joined_labels([named, pd.concat(by_survey).sort_index()])
    return _checked(table, named)


def gears_of(table: Table, column: str, years: pd.Series) -> pd.Series:
    """Name each tow's gear. One with none takes the commonest of its year."""
    return filled_labels(usual_spellings(table, column), [years])


def usual_spellings(table: Table, column: str) -> pd.Series:
    """Read names, each in its commonest spelling."""
    written = pd.Series(table.labels(column, fold=False), dtype=object)
    rarest_first = written.value_counts().sort_index().sort_values(kind="stable").index
    usual = {name.casefold(): name for name in rarest_first}
    return written.map({name: usual[name.casefold()] for name in written.unique()})


def _surveys_in(table: Table, column: str, years: pd.Series, days: list[Floats]) -> pd.Series:
    labels = usual_spellings(table, column)
    if column in table.find_all(column_names.QUARTER):
        labels = labels.str.replace(r"^([1-4])$", r"Q\1", regex=True)
        # One survey may run from the end of one quarter into the next.
        middles = [pd.Series(each).groupby(labels).median() for each in days]
        if any(each.max() - each.min() <= SEASON_GAP_DAYS for each in middles):
            return pd.Series("", labels.index)
        return labels
    # A name such as "fall 2019" is of one year of the fall survey.
    labels = labels.str.replace(r"[\W_]*(?:19|20)[0-9]{2}(?![0-9])", "", regex=True)
    labels = labels.str.strip(" _-")
    is_season = column in table.find_all(column_names.SEASON)
    if not is_season and years.nunique() > 1 and years.groupby(labels).nunique().max() == 1:
        return pd.Series("", labels.index)  # They name cruises.
    return labels


def _complete(table: Table, labels: pd.Series, column: str) -> pd.Series:
    blank = (labels == "").to_numpy()
    if labels[~blank].nunique() <= 1:
        return pd.Series("", labels.index)
    if blank.any():
        raise table.question(
            f'column "{column}" tells surveys apart, but is blank',
            blank,
            f'Fill it in, or leave them out with --keep="{column}!=".',
            [Choice("Leave those rows out", {"keep": f"{column}!="}), POOL],
        )
    return labels


def joined_labels(parts: Sequence[pd.Series]) -> pd.Series:
    """Join names, leaving out those that tell no more rows apart."""
    joined = pd.Series("", parts[0].index, dtype=object)
    for part in parts:
        longer = (joined + " " + part.astype(object)).str.strip()
        if longer.nunique() > joined.nunique():
            joined = longer
    return joined


def _checked(table: Table, labels: pd.Series) -> pd.Series:
    count = labels.nunique()
    if count > MOST_SURVEYS:
        raise InputError(
            f"{table.name} seems to hold {count:,} surveys, such as "
            f"{listed(list(labels.unique()), 3)}, and the limit is {MOST_SURVEYS}. Choose some "
            "with --keep, or name the column that tells them apart with --separate-by."
        )
    return labels


def _seasons_by_date(table: Table, readings: list[Floats], years: pd.Series) -> pd.Series:
    """Where dates can be read day first or month first, the reading with fewer seasons holds."""
    dated = [pd.Series(days[years.index], years.index) for days in readings]
    seasons = filled_labels(min(map(_seasons, dated), key=pd.Series.nunique), [years])
    if seasons.nunique() > 1:
        return seasons
    # The seasons of different years may overlap, and so hide the pause within each.
    split = [
        {year for year, own in each.groupby(years) if _seasons(own).replace("", None).nunique() > 1}
        for each in dated
    ]
    doubtful = set.intersection(*split)
    if len(doubtful) > years.nunique() / 2:
        raise Question(
            f"{table.name}: by their dates, the tows of {spans(doubtful)} fall in seasons over "
            f"{SEASON_GAP_DAYS} days apart. Add a column called season that names them. If they "
            "are one survey, use --separate-by=none.",
            [POOL],
        )
    return seasons


def _seasons(days: pd.Series) -> pd.Series:
    """Cut the circle of the year at each long pause, and name the parts by their months."""
    ordered = np.sort(days.dropna().to_numpy())
    strays, count = max(len(ordered) // 50, 4), len(ordered)
    labels = pd.Series("", days.index, dtype=object)
    if count <= 2 * strays:
        return labels
    circle = np.concatenate([ordered - 365, ordered, ordered + 365])
    gaps = np.diff(circle)[count - 1 :]
    pauses = np.flatnonzero(gaps[:count] > SEASON_GAP_DAYS).tolist()
    while len(pauses) > 1:
        sizes = np.diff([*pauses, pauses[0] + count])
        if sizes.min() > strays:
            break
        # A few tows out of season go with the nearer season.
        either = (pauses[sizes.argmin()], pauses[(sizes.argmin() + 1) % len(pauses)])
        pauses.remove(min(either, key=gaps.__getitem__))
    if len(pauses) < 2:
        return labels
    for start, end in zip(pauses, [*pauses[1:], pauses[0] + count], strict=True):
        own = circle[count + start : count + end]
        months = (np.quantile(own, [0.05, 0.95]) % 365 / 30.5).astype(int) + 1
        name = "-".join(dict.fromkeys(calendar.month_abbr[month] for month in months))
        labels[days.between(own[0], own[-1]) | (days + 365).between(own[0], own[-1])] = name
    return labels


def filled_labels(labels: pd.Series, groups: list[pd.Series]) -> pd.Series:
    """Give a row with no label the commonest of its group, or failing that of all."""
    known = labels.replace("", None)
    if known.notna().all() or known.isna().all():
        return labels
    usual = known.groupby(groups).transform(lambda own: next(iter(own.mode()), None))
    return known.fillna(usual).fillna(known.mode()[0])
