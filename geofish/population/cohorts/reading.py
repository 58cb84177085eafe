"""Survey indices at age, one row for each survey, year and age."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from geofish.core import column_names, flags
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import counted, listed, spans
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.population.cohorts import zeros
from geofish.tables import numbers
from geofish.tables.columns import read_ages, read_labels, read_years
from geofish.tables.dates import read_timing
from geofish.tables.leftovers import KINDS, Leftovers, place_columns, read_flags
from geofish.tables.overlaps import require_no_overlap
from geofish.tables.places import read_places
from geofish.tables.positions import Spelling
from geofish.tables.subsets import labels_in, require_one
from geofish.tables.table import Screen, Table

FEWEST_COPIED = 5
"""Two surveys that share this many indices, and agree in all of them, are one."""
LARGEST_JUMP = 100
"""No stock grows or shrinks so many times, at most ages, between one survey and the next."""
_KINDS = tuple(dict.fromkeys((*KINDS, *column_names.GEAR, *column_names.QUARTER)))
_COLUMNS = (
    column_names.YEAR + column_names.DATE,
    column_names.AGE,
    column_names.SEASON,
    column_names.SURVEY,
    column_names.TIMING,
    column_names.INDEX,
    *([name] for name in ("flag", "ntows", "region", "plusgroup", *_KINDS)),
)


@dataclass(frozen=True)
class AgeIndices:
    """`frame` has survey, region, season, survey_time, year, age, index (above 0) and flag.

    Its column gear names the parts of a survey that differ in gear or unit, and so in their means.
    """

    frame: pd.DataFrame
    regions: Regions | None
    warnings: tuple[str, ...]


def check_age_indices(
    table: Table,
    regions: Regions | None,
    survey_time: float | None,
    smallest: float | None = None,
    distinct_tows: bool = False,
) -> AgeIndices:
    for column in table.find_all(column_names.SPECIES):
        require_one(table, column, labels_in(table, column))
    screen = Screen(table)
    places = read_places(screen, Spelling(), regions)
    frame = pd.DataFrame(
        {"region": places.labels, "year": read_years(screen), "age": read_ages(screen)}
    )
    polygons, own = regions is not None and regions.kind != "division", table.find(["region"])
    if own and (polygons or set(places.labels) == {WHOLE}):
        labels = pd.Series(read_labels(screen, own, "Each row needs its region."))
        frame["region"] = labels.where(labels.isin(regions.names), OUTSIDE) if regions else labels
    chosen, regions = regions is not None, regions if own and polygons else places.regions
    frame = _with_indices(screen, _with_surveys(screen, frame), survey_time)
    rest = Leftovers(table, screen.finish()[0])
    _leave_out_unusable(rest, frame, smallest, chosen)
    frame = _with_jumps(rest, frame)
    _leave_out_uninformative(rest, frame)
    rest.note_columns([*_COLUMNS, *place_columns(places)])
    frame = frame[rest.kept].drop(columns=["plus", "n_tows"]).astype({"year": int, "age": int})
    if frame["year"].nunique() < 5 or frame["age"].nunique() < 2:
        raise InputError(
            f"{table.name}: a cohort model needs usable indices in at least 5 years and at 2 ages, "
            "not counting a plus group."
        )
    used = [name for name in (regions.names if regions else ()) if name in set(frame["region"])]
    if regions and regions.kind == "division" and not distinct_tows:
        require_no_overlap(table, frame)
    frame = frame.sort_values(["survey", "year", "age"], ignore_index=True)
    _refuse_copies(table.name, frame)
    for survey, rows in frame.groupby("survey"):
        years, ages = (spans(set(rows[name])) for name in ("year", "age"))
        table.record("used", f"indices of {survey}: {years}, ages {ages}", len(rows))
        parts = rows["gear"].unique()
        if len(parts) > 1:
            detail = f"{survey} has a catchability for each of {listed(list(parts), quoted=True)}"
            table.record("assumed", detail)
    notes = [*places.warnings, *rest.warnings, *_carried_flags(table.name, frame)]
    detail = "indices of 0, as at most half of the survey's smallest at that age"
    table.record("filled", detail, frame["index"] == 0)
    mapped = regions.subset(used) if regions and used else None
    return AgeIndices(zeros.filled(frame), mapped, tuple(notes))


def _with_surveys(screen: Screen, frame: pd.DataFrame) -> pd.DataFrame:
    table = screen.table
    season = table.find(column_names.SEASON)
    frame["season"] = read_labels(screen, season, "Each row needs its season.") if season else "all"
    named = table.find(column_names.SURVEY)
    frame["survey"] = (
        read_labels(screen, named, "Each row needs its survey.")
        if named
        else frame["region"] + (" " + frame["season"] if season else "")
    )
    kinds = [labels_in(table, column) for column in table.find_all(_KINDS)]
    frame["gear"] = pd.Series("", frame.index).str.cat(kinds, " ").str.strip() if kinds else ""
    for name in ("region", "season"):
        varies = frame.groupby("survey")[name].transform("nunique") > 1
        frame["survey"] = frame["survey"].mask(varies, frame["survey"] + " " + frame[name])
    for column in table.find_all(column_names.GEAR):
        gears = labels_in(table, column)
        at_once = gears.groupby([frame["survey"], frame["year"]]).transform("nunique") > 1
        varies = at_once.groupby(frame["survey"]).transform("any")
        frame["survey"] = frame["survey"].mask(varies, frame["survey"] + " " + gears)
    return frame


def _with_indices(screen: Screen, frame: pd.DataFrame, survey_time: float | None) -> pd.DataFrame:
    table = screen.table
    frame["survey_time"] = read_timing(screen, survey_time)
    if table.find(column_names.TIMING) is None and frame["season"].nunique() > 1:
        raise InputError(
            f"{table.name}: --survey-time would give the seasons "
            f"{listed(sorted(set(frame['season'])))} one time of year, which biases mortality. "
            "Add a survey_time column."
        )
    column = table.required(None, column_names.INDEX, "a column called index")
    rule = "An index is 0 or more, or blank where there was no survey."
    frame["index"] = screen.numbers(column, rule, blank=np.nan)
    screen.reject((frame["index"] < 0).to_numpy(), f'column "{column}" is negative', rule)
    frame["flag"] = read_flags(table)
    tows = table.find(["ntows"])
    frame["n_tows"] = table.numbers(tows) if tows else np.nan
    frame["plus"] = _plus_groups(table)
    # Rows outside the chosen regions have lost the region that told them apart.
    repeated = frame.duplicated(["survey", "year", "age", "plus"]) & (frame["region"] != OUTSIDE)
    fault = "the survey, year and age of an earlier row recur"
    screen.reject(repeated.to_numpy() & ~screen.bad, fault, "Give each once.")
    return frame


def _plus_groups(table: Table) -> pd.Series:
    """Find ages written as 7+, or marked in a column called plus_group."""
    plus = numbers.as_text(table.frame[table.find(column_names.AGE)]).str.endswith("+")
    column = table.find(["plusgroup"])
    if column:
        plus |= np.isin(table.labels(column), ["true", "yes", "1"])
    return plus


def _leave_out_unusable(
    rest: Leftovers, frame: pd.DataFrame, smallest: float | None, regions_chosen: bool
) -> None:
    rest.leave_out(
        frame["region"] == OUTSIDE,
        "the division is not among those chosen" if regions_chosen else "no division has the place",
        "" if regions_chosen else "Check their positions.",
    )
    rest.leave_out(frame["index"].isna(), "the index is blank")
    plus = [f"{age:.0f}+" for age in sorted(set(frame["age"][frame["plus"] & rest.kept]))]
    rest.leave_out(
        frame["plus"],
        f"the age is a plus group ({listed(plus)}), and so of several cohorts,",
        "To use those fish, give them by single ages.",
        chosen=True,
    )
    rest.leave_out(frame["flag"] == flags.NO_TOWS, "the index rests on no tows")
    if smallest is not None:
        small = (frame["index"] < smallest) | (frame["index"] == 0)
        rest.leave_out(small, f"the index is 0 or under {smallest:.3g} (--smallest)")
    rest.leave_out(
        zeros.unobserved(frame[rest.kept]).reindex(frame.index, fill_value=False),
        "the survey has 0 at every age, as if it was not made,",
        "If it was made and caught nothing, give its number of tows in a column called n_tows.",
    )


def _leave_out_uninformative(rest: Leftovers, frame: pd.DataFrame) -> None:
    rest.leave_out(
        zeros.missed(frame[rest.kept]).reindex(frame.index, fill_value=False),
        "the index is 0, or next to it, though the cohort was not scarce at other times,",
    )
    # Its own mean would fit such an index exactly, and drag the survey's error towards 0.
    caught = (frame["index"] > 0) & rest.kept
    years = caught.groupby([frame["survey"], frame["gear"], frame["age"]]).transform("sum")
    rest.leave_out(years < 2, "the survey caught that age in under two years")


def _with_jumps(rest: Leftovers, frame: pd.DataFrame) -> pd.DataFrame:
    """Take a jump at all ages for a new gear or unit."""
    rows = frame[rest.kept & (frame["index"] > 0)].sort_values("year")
    steps = np.log(rows["index"]).groupby([rows["survey"], rows["gear"], rows["age"]]).diff()
    by_year = steps.groupby([rows["survey"], rows["gear"], rows["year"]])
    usual = by_year.agg(["median", "count", "min", "max"])
    limit = np.log(LARGEST_JUMP)
    every_age = (usual["min"] > limit / 2) | (usual["max"] < -limit / 2)
    large = every_age & (usual["median"].abs() > limit) & (usual["count"] > 1)
    gears = frame["gear"]
    for survey, gear, year in usual.index[large]:
        later = (frame["survey"] == survey) & (frame["gear"] == gear) & (frame["year"] >= year)
        gears = gears.mask(later, f"{gear} from {year:.0f}".strip())
        rest.warnings.append(
            f"{rest.table.name}: the indices of {survey} change over {LARGEST_JUMP}-fold in "
            f"{year:.0f}. That is taken for a new unit or gear, so only the cohorts that span "
            "the change link the years before it to those after."
        )
    return frame.assign(gear=gears)


def _refuse_copies(name: str, frame: pd.DataFrame) -> None:
    wide = frame[frame["index"] > 0].pivot(index=["year", "age"], columns="survey", values="index")
    for first, second in combinations(wide.columns, 2):
        ratios = (wide[first] / wide[second]).dropna()
        if len(ratios) >= FEWEST_COPIED and np.allclose(ratios, ratios.iloc[0], rtol=1e-6, atol=0):
            raise InputError(
                f'{name}: the surveys "{first}" and "{second}" have the same {len(ratios)} '
                "indices, apart from any unit, so one series would count twice. Remove one."
            )


def _carried_flags(name: str, frame: pd.DataFrame) -> list[str]:
    flagged = flags.present(frame["flag"])
    if not flagged:
        return []
    rank = Rank.GRAVE if {flags.EXTRAPOLATED, flags.NOT_CONVERGED} & set(flagged) else Rank.MINOR
    return [
        Message(
            f"{name} flags {counted((frame['flag'] != flags.SUPPORTED).sum(), 'row')} as "
            f"{listed(flagged, last=' or ')}. The estimates that rest on them are flagged too.",
            rank,
        )
    ]
