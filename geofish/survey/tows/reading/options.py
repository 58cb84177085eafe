"""The keyword options that say how a survey's files are to be read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Annotated, Literal

from geofish.core.errors import Choice
from geofish.core.option import Option, described, under
from geofish.core.text import spans
from geofish.tables.columns import YearsLike
from geofish.tables.conditions import Keep
from geofish.tables.positions import Positions
from geofish.tables.sources import Source
from geofish.tables.units import DistanceUnit, DurationUnit, WeightUnit

AS_WRITTEN = Choice("The values are right as they are", {"as_written": True})
FILL = Choice("Take the effort of those tows from like tows", {"fill_gaps": True})
DROP = Choice("Leave those tows out", {"drop_invalid": True})
_RAW = ("input!=result",)


@under("Survey")
@under("Survey", "survey_format", "tow", "cruises", "missing", when=_RAW)
@under("Positions", "midpoint", when=_RAW)
@described
@dataclass(frozen=True, kw_only=True)
class HaulOptions(Positions):
    """How to find the tows, and which of them to use.

    Parameters
    ----------
    keep
        Use only the rows with one of some values in a column, as in SEASON=FALL. COL= keeps blanks,
        COL!=A keeps all but A, and 440-495 is a range. Give it again for each further condition;
        all must hold.
    years
        The years to use, such as 2015-2019. By default, all.
    separate_by
        The column, such as season, whose values are separate surveys, or none to pool all the
        tows. By default, seasons and gears are found and kept apart.
    survey_format
        The name of a known format, such as datras, a format file of your own, or none. By default,
        it is recognised from the columns.
    tow
        The columns that together tell one tow from another, with commas between. By default, they
        are found.
    cruises
        A table of cruises or missions, whose year, season and other columns are joined to the tows.
    missing
        Numbers that stand for a missing value in any column, such as -9,-999.
    midpoint
        Place each tow halfway between its start and its end, and not at its start.
    """

    keep: Annotated[Keep, Option("Rows to keep", "conditions")] = None
    years: Annotated[YearsLike | None, Option(picks="years")] = None
    separate_by: Annotated[
        str | None, Option("Column that separates surveys", "column", advanced=True)
    ] = None
    survey_format: Annotated[
        str | PathLike[str] | dict[str, object] | None, Option(advanced=True)
    ] = None
    tow: Annotated[
        str | Sequence[str] | None, Option("Columns that name a tow", "columns", advanced=True)
    ] = None
    cruises: Annotated[Source | None, Option(kind="table", advanced=True)] = None
    missing: Annotated[
        str | float | Sequence[float] | None, Option("Codes for missing", advanced=True)
    ] = None
    midpoint: Annotated[bool, Option("Place tows at their middle", advanced=True)] = False


@under("Survey", "catches", when=_RAW)
@under("Catches", "species_column", when=_RAW)
@described
@dataclass(frozen=True, kw_only=True)
class CatchOptions(HaulOptions):
    """Also where the catches are.

    Parameters
    ----------
    catches
        A row for each species caught in each tow, where the input is a table of hauls. Tows with no
        row for a species get 0.
    species_column
        The column that names the species of each row, or two with a comma between, as in
        GENUS,SPECIES. By default, it is found.
    """

    catches: Annotated[Source | None, Option("Table of catches", "table")] = None
    species_column: Annotated[str | Sequence[str] | None, Option(kind="column", advanced=True)] = (
        None
    )


@under("Catches", when=_RAW)
@under("Survey", "name")
@under("Doubts", "blank_is_zero", "no_empty_tows", "copies", "as_written", when=_RAW)
@under("Effort", "distance", "width", "distance_unit", "width_unit", when=("!per_hour",))
@under("Effort", "duration", "duration_unit", "fill_gaps", "per_hour")
@described
@dataclass(frozen=True, kw_only=True)
class TowOptions(CatchOptions):
    """Also how the weights are written, and what effort they took.

    Parameters
    ----------
    name
        What to call the species in titles, with commas between several. By default, its name in
        the survey's files, or the column's name without its unit.
    numbers
        Use the numbers of fish in place of their weights.
    weight_column
        The column of weights, where there is a row for each species caught. By default, it is
        found.
    catch_unit
        By default, the unit in the column's name, or else kg.
    catch_per
        The effort by which the catches have been divided already, such as km2, ha, h or 30min, or
        tow if they have not. By default, the one in the column's name.
    categories
        Columns such as sex or size class, for each value of which the catch was weighed apart. By
        default, they are found.
    repeats
        Where a catch has several rows, whether each repeats its whole weight, which is taken once,
        or has a weight of its own to add. By default, the format or the columns show which.
    blank_is_zero
        Read a blank catch, or a tow with no row of any catch, as an empty tow.
    no_empty_tows
        Confirm that every tow caught the species, and that no empty tow was left out of the file.
    copies
        Whether rows that look like copies of others are taken once, or each kept.
    as_written
        Confirm catches or efforts that are so far from the others as to suggest another unit.
    raised_to_hour
        Bring catches that are written per hour back to as hauled, by each tow's duration.
    distance
        With a width, this gives the swept area: a column, a number with its unit such as 1.75nmi,
        or positions for the distance from start to end.
    distance_unit
        By default, the unit in the column's name.
    width
        The wing or door spread: a column, or a number with its unit such as 41ft.
    width_unit
        By default, the unit in the column's name.
    duration
        How long each tow lasted: a column, or a number with its unit such as 30min.
    duration_unit
        By default, the unit in the column's name, or else minutes.
    fill_gaps
        Where a tow's distance, width, duration or swept area is missing, take the median of tows
        with the same vessel and gear.
    per_hour
        For a survey with no swept area. Results are then catch per hour, and not biomass.
    """

    name: Annotated[str | Sequence[str] | None, Option("Name in titles", advanced=True)] = None
    numbers: Annotated[bool, Option("Use numbers of fish", advanced=True)] = False
    weight_column: Annotated[str | None, Option(kind="column", advanced=True)] = None
    catch_unit: Annotated[WeightUnit | None, Option("Unit of catch", advanced=True)] = None
    catch_per: Annotated[str | None, Option("Catches are per", advanced=True)] = None
    categories: Annotated[
        str | Sequence[str] | None, Option("Columns that split a catch", "columns", advanced=True)
    ] = None
    repeats: Annotated[
        Literal["once", "add"] | None,
        Option(
            "Several rows of one catch",
            advanced=True,
            words={"once": "Repeat one weight", "add": "Have weights to add"},
        ),
    ] = None
    blank_is_zero: Annotated[bool, Option("A blank catch is 0", advanced=True)] = False
    no_empty_tows: Annotated[bool, Option("No tow was empty", advanced=True)] = False
    copies: Annotated[
        Literal["once", "keep"] | None,
        Option(
            "Rows that look like copies",
            advanced=True,
            words={"once": "Take once", "keep": "Keep each"},
        ),
    ] = None
    as_written: Annotated[bool, Option("Unlikely values are right", advanced=True)] = False
    raised_to_hour: Annotated[bool, Option("Catches are raised to an hour", advanced=True)] = False
    distance: Annotated[str | float | None, Option("Distance towed", "column", advanced=True)] = (
        None
    )
    distance_unit: Annotated[DistanceUnit | None, Option("Unit of distance", advanced=True)] = None
    width: Annotated[str | float | None, Option("Width swept", "column", advanced=True)] = None
    width_unit: Annotated[DistanceUnit | None, Option("Unit of width", advanced=True)] = None
    duration: Annotated[str | float | None, Option(kind="column", advanced=True)] = None
    duration_unit: Annotated[DurationUnit | None, Option("Unit of duration", advanced=True)] = None
    fill_gaps: Annotated[bool, Option("Fill gaps in effort", advanced=True)] = False
    per_hour: Annotated[bool, Option("Use catch per hour", advanced=True)] = False


@dataclass(frozen=True, kw_only=True)
class EffortOptions(TowOptions):
    """Also the swept area, which an analysis has among its first options."""

    swept_area: str | float | None = None
    swept_area_unit: str | None = None


def widened(
    options: HaulOptions, swept_area: str | float | None = None, swept_area_unit: str | None = None
) -> EffortOptions:
    """Give the options that an analysis does not have their defaults."""
    whole = EffortOptions(**vars(options))
    return replace(whole, swept_area=swept_area, swept_area_unit=swept_area_unit)


def columns_of_tows(options: TowOptions) -> list[object]:
    """List what the user gave for a tow's position and effort, which may be columns."""
    names = ("lon", "lat", "swept_area", "distance", "width", "duration")
    return [getattr(options, name, None) for name in names]


def flags_given(options: HaulOptions, names: Iterable[str]) -> list[str]:
    values = {name: getattr(options, name) for name in names}
    given = [name for name, value in values.items() if value is not None and value is not False]
    return [f"--{name.replace('_', '-')}" for name in given]


def without_years(lacking: Iterable[int], years: Iterable[float]) -> list[Choice]:
    """Offer to leave some of the years out, if others would remain."""
    others = sorted(set(map(int, years)) - set(lacking))
    return [Choice(f"Leave out {spans(lacking)}", {"years": others})] if others else []
