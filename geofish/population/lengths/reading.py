"""Length frequencies: one row for each fish, or for each length class with its number."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed, spans
from geofish.geo.nafo import parse_code
from geofish.geo.regions import OUTSIDE, Regions
from geofish.population.lengths.rows import LengthRows
from geofish.population.lengths.weights import CELL, Weighting, read_hauls
from geofish.survey.tows.reading import keys
from geofish.tables.leftovers import Leftovers
from geofish.tables.places import read_places
from geofish.tables.positions import Spelling
from geofish.tables.table import Screen, Table
from geofish.tables.units import is_counts

Repeats = Literal["once", "add"]
FEWEST_CLASSES = 10
"""With fewer different lengths, a survey's steps in one year may be wide by chance."""


@dataclass(frozen=True)
class Lengths:
    """`frame` has the columns of `Hauls`, and region, division, length, number and class_width.

    `fished` has the survey, year and stratum of every tow, if strata are used.
    """

    table: Table
    frame: pd.DataFrame
    fished: pd.DataFrame | None
    weighted_by: list[str]
    regions: Regions | None
    warnings: list[str]


def check_lengths(
    rows: LengthRows,
    weighting: Weighting,
    spelling: Spelling,
    regions: Regions | None,
    area: Regions | None,
    linf: float,
    repeats: Repeats | None,
) -> Lengths:
    length = rows.table.required(rows.names["length"], column_names.LENGTH, "--length")
    number = _number_column(rows.table, length, rows.names["number"])
    hauls = read_hauls(rows, weighting, number)
    usable = np.isin(rows.haul, hauls.frame.index)
    table, frame = rows.table.keep(usable), hauls.frame.loc[rows.haul[usable]]
    screen = Screen(table, weighting.drop_invalid)
    places = read_places(screen, spelling, regions)
    frame = frame.reset_index(drop=True).assign(region=places.labels, division=places.labels)
    frame = frame.join(_read_frequencies(screen, length, number, linf))
    kept, dropped = screen.finish()
    rest = Leftovers(table, kept)
    rest.leave_out(frame["length"].isna(), "there is no fish")
    rest.leave_out(_copies(table, frame, repeats), "an earlier row is repeated")
    if regions is not None and regions.kind == "division":
        rest.leave_out(places.labels == OUTSIDE, "the place is in no chosen division")
    if area is not None:
        if places.lon is None or places.lat is None:
            raise InputError(f"--area needs positions, and {table.name} has none.")
        frame["region"] = area.label(places.lon, places.lat)
    if not rest.kept.any():
        raise InputError(f'{table.name}: column "{length}" has no lengths.')
    table, frame = table.keep(rest.kept), frame[rest.kept]
    if places.lon is None and places.regions and places.regions.kind == "division":
        frame = frame.assign(overlapping=_overlapping(frame))
    _record(table.name, frame, hauls.weighted_by)
    fished = hauls.frame[CELL].drop_duplicates() if "stratum" in frame else None
    notes = [*rows.survey.warnings, *hauls.warnings, *places.warnings, *dropped]
    return Lengths(table, frame, fished, hauls.weighted_by, area or places.regions, notes)


def _number_column(table: Table, length: str, given: str | None) -> str | None:
    """Give None if each row is one fish."""
    if given is not None and given.lower() == "none":
        return None
    column = table.optional(given, column_names.NUMBER, "--number")
    if column:
        return column
    known = [length, "class_width", *keys.identifying(table), *table.find_all(column_names.AGE)]
    others = [c for c in table.frame if c not in known and np.isfinite(table.numbers(c)).all()]
    likely = [column for column in others if is_counts(column)]
    if len(likely) == 1:
        account.record(table.name, "used", f'"{likely[0]}", as the numbers of fish')
        return likely[0]
    if likely or (others and _lists_classes(table, length, others)):
        names = likely or others
        choices = [Choice(f'"{name}" has the numbers', {"number": name}) for name in names]
        raise Question(
            f"{table.name} may have numbers of fish in {listed(names, last=' or ', quoted=True)}. "
            "Name the column with --number. If each row is one fish, use --number=none.",
            [*choices, Choice("Each row is one fish", {"number": "none"})],
        )
    account.record(table.name, "assumed", "each row is one fish, since no column has numbers")
    return None


def _lists_classes(table: Table, length: str, numeric: list[str]) -> bool:
    """Single fish share lengths, but a table of classes has each once for a tow or a year."""
    labels = [column for column in table.frame if column not in numeric]
    in_classes = _step(pd.Series(table.numbers(length)).dropna()) > 0
    return in_classes and keys.tow_numbers(table, labels).max() + 1 == len(table)


def _read_frequencies(screen: Screen, length: str, number: str | None, linf: float) -> pd.DataFrame:
    """Give length, number and any class_width. A row with no fish need have no length."""
    table, rule = screen.table, "Every row with fish needs a positive length."
    counts = np.ones(len(table))
    if number is not None:
        counts = screen.numbers(number, "Numbers are 0 or more.")
        screen.reject(counts < 0, f'column "{number}" is negative', "Numbers are 0 or more.")
    lengths = screen.numbers(length, rule, blank=0.0)
    screen.reject(
        (lengths <= 0) & (counts > 0), f'column "{length}" is blank or not positive', rule
    )
    screen.reject(
        (lengths > 2 * linf) & (counts > 0),
        f'column "{length}" is over twice L∞',
        "The lengths, --linf and --lc must all be in the same unit.",
    )
    frame = pd.DataFrame({"length": np.where(lengths > 0, lengths, np.nan), "number": counts})
    if "class_width" in table.frame and np.isfinite(table.numbers("class_width")).any():
        frame["class_width"] = np.nan_to_num(table.numbers("class_width"))
    return frame


def _copies(table: Table, frame: pd.DataFrame, repeats: Repeats | None) -> Flags:
    """Rows of single fish are alike by nature. They have the least number, or one for each tow."""
    repeated = keys.repeats_exactly(table) & (frame["number"] > 0).to_numpy()
    tows = frame.groupby([name for name in ("survey", "year", "tow") if name in frame])
    least = frame["number"][frame["number"] > 0].min()
    several = (frame["number"] > least) & (tows["number"].nunique() > 1).any()
    if repeats is None and (repeated & several).any():
        remedy = (
            "If they are copies, use --repeats=once. If they are other fish, use --repeats=add."
        )
        choices = [
            Choice("They are copies", {"repeats": "once"}),
            Choice("They are other fish", {"repeats": "add"}),
        ]
        raise table.question("an earlier row is repeated exactly", repeated, remedy, choices)
    return repeated & (repeats == "once")


def _overlapping(frame: pd.DataFrame) -> pd.Series:
    """Find the years with areas such as 3N and 3NO, whose sum may count fish twice."""
    parts = frame[["region", "year", "survey"]].drop_duplicates()
    parts = parts.assign(division=parts["region"].map(parse_code)).explode("division")
    shared = parts.index[parts.duplicated(["division", "year", "survey"])]
    marked = pd.Series(frame.index.isin(shared), frame.index)
    return marked.groupby([frame["year"], frame["survey"]]).transform("any")


def _record(name: str, frame: pd.DataFrame, weighted_by: list[str]) -> None:
    weighted = f", weighted by {listed(weighted_by)}" if weighted_by else ""
    account.record(name, "used", f"rows of lengths{weighted}", len(frame))
    sums = frame.assign(Rows=1, Fish=frame["number"], summed=frame["length"] * frame["number"])
    years = sums.groupby("year")[["Rows", "Fish", "summed"]].sum().query("Fish > 0")
    years["Mean length"] = years.pop("summed") / years["Fish"]
    account.record_years(years.reset_index(names="Year").to_dict("records"))


def in_classes(lengths: Lengths, width: float | None, lower_limits: bool, linf: float) -> Lengths:
    """Give each row its class_width, and the middle of its class as its length."""
    table, frame = lengths.table, lengths.frame
    if "class_width" not in frame:
        frame = frame.assign(class_width=_class_widths(frame) if width is None else width)
    elif lower_limits or width is not None:
        raise InputError(
            f"{table.name} gives each length class with its middle and width. Leave out "
            "--class-width and --lower-limits."
        )
    if not frame["class_width"].between(0, linf, "left").all():
        raise InputError("--class-width must be from 0 to --linf, and in the same unit.")
    for each, years in frame.groupby("class_width")["year"]:
        kind = f"the {'lower limits' if lower_limits else 'middles'} of classes {each:g} wide"
        detail = f"lengths in the unit of --linf, {kind if each else 'exact'}: {spans(set(years))}"
        account.record(table.name, "unit", detail, len(years))
    if lower_limits and (frame["class_width"] == 0).any():
        raise InputError(
            f"{table.name}: --lower-limits needs the width of the classes, and the lengths are in "
            "no even steps. Give it with --class-width."
        )
    if lower_limits:
        frame = frame.assign(length=frame["length"] + frame["class_width"] / 2)
    return replace(lengths, frame=frame)


def _class_widths(frame: pd.DataFrame) -> pd.Series:
    """Go by each survey and year, since the width may have changed, or else by all the lengths."""
    lengths = frame.groupby(["survey", "year"])["length"]
    own = lengths.transform(_step)
    return own.where(
        (own > 0) & (lengths.transform("nunique") >= FEWEST_CLASSES), _step(frame["length"])
    )


def _step(lengths: pd.Series) -> float:
    """Find the step between length classes, or 0 if lengths are not in classes."""
    distinct = np.unique(lengths)
    steps = np.diff(distinct)
    steps = steps[steps > 1e-7 * distinct[1:]]
    if not len(steps):
        return 0.0
    multiples = steps / steps.min()
    even = np.allclose(multiples, multiples.round(), atol=1e-3)
    return float(f"{steps.min():.6g}") if even else 0.0
