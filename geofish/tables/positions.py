"""Turning positions, however they are written, into longitude and latitude."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np
import shapely
from pyproj import CRS, Transformer

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats, Shapes
from geofish.core.errors import Choice, InputError, Question
from geofish.core.messages import Message, Rank
from geofish.core.option import Option, OptionGroup, described, under
from geofish.core.text import listed
from geofish.geo.coast import on_land
from geofish.geo.nafo import all_divisions
from geofish.geo.projection import DEGREES, CrsLike, Projection, parse_crs, wrap
from geofish.tables.coordinates import RULE, coordinate_columns, read_coordinate
from geofish.tables.table import Screen, Table

PositionFormat = Literal["degrees", "ddmm", "m", "km"]
FORMATS = get_args(PositionFormat)
SAME_PLACE_KM = 0.05
LARGEST_KM = 20_000
_SWAP = "If the two are swapped, use --swap-lon-lat."


@dataclass(frozen=True)
class Spelling:
    """How a table writes its positions. `crs_option` is the option that gives `crs`."""

    lon: str | None = None
    lat: str | None = None
    crs: CrsLike | None = None
    format: str | None = None
    west_positive: bool = False
    swap_lon_lat: bool = False
    crs_option: str = "--input-crs"
    projected_crs: CrsLike | None = None
    """The system to assume if the positions are plainly projected and `crs` is not given."""
    quadrant: str | None = None
    """A column of WMO quadrants, for positions that are written with no sign."""
    as_written: bool = False


@under("Positions")
@under("Survey", "drop_invalid")
@described
@dataclass(frozen=True, kw_only=True)
class Positions(OptionGroup):
    """The keyword options that say how any table with positions is to be read.

    Parameters
    ----------
    lon
        The column of longitudes or eastings, if it does not have a usual name. A layer's geometry
        is used otherwise.
    lat
        The column of latitudes or northings, if it does not have a usual name.
    input_crs
        The coordinate system of the position columns, if they are not in degrees.
    position_format
        Decimal degrees, degrees and minutes (4320.61 is 43° 20.61'), metres or kilometres.
    west_positive
        Read every longitude as west.
    swap_lon_lat
        Read the longitudes from the column of latitudes, and the reverse.
    positions_as_written
        Confirm positions that look as though they had the wrong sign or were swapped.
    drop_invalid
        Leave out rows that cannot be used, and count them in the report, instead of stopping.
    """

    lon: Annotated[str | None, Option("Longitude column", "column", advanced=True)] = None
    lat: Annotated[str | None, Option("Latitude column", "column", advanced=True)] = None
    input_crs: Annotated[
        CrsLike | None, Option("System of the positions", "crs", advanced=True)
    ] = None
    position_format: Annotated[
        PositionFormat | None,
        Option(
            "Format of the positions",
            advanced=True,
            words={"degrees": "Decimal degrees", "ddmm": "Degrees and minutes (4320.61)"},
        ),
    ] = None
    west_positive: Annotated[bool, Option("West is written as positive", advanced=True)] = False
    swap_lon_lat: Annotated[bool, Option("Longitude and latitude are swapped", advanced=True)] = (
        False
    )
    positions_as_written: Annotated[bool, Option("Unlikely positions are right", advanced=True)] = (
        False
    )
    drop_invalid: Annotated[bool, Option("Leave out invalid rows", advanced=True)] = False


def spelled(options: Positions, crs: CrsLike | None = None) -> Spelling:
    return Spelling(
        options.lon,
        options.lat,
        options.input_crs,
        options.position_format,
        options.west_positive,
        options.swap_lon_lat,
        projected_crs=crs,
        as_written=options.positions_as_written,
    )


def positions_in(screen: Screen, spelling: Spelling) -> tuple[Floats, Floats]:
    """Give longitudes within ±180, and latitudes. Unusable rows go to the screen."""
    if spelling.format not in (None, *FORMATS):
        raise InputError(f"--position-format must be one of {', '.join(FORMATS)}.")
    table = screen.table
    unit: str | None
    crs = None if spelling.crs is None else parse_crs(spelling.crs, spelling.crs_option)
    if table.geometry is not None and spelling.lon is None and spelling.lat is None:
        x, y = _from_geometry(screen, table.geometry.to_numpy())
        source, unit, crs = "the geometry", spelling.format or "native", crs or table.geometry.crs
    else:
        east = coordinate_columns(table, spelling.lon, column_names.LONGITUDE, "--lon")
        north = coordinate_columns(table, spelling.lat, column_names.LATITUDE, "--lat")
        x, y = read_coordinate(screen, east), read_coordinate(screen, north)
        source = f"columns {listed([*east, *north], quoted=True)}"
        unit = spelling.format or _unit_in_name(east[0])
    if spelling.quadrant is not None:
        x, y = _signed(screen, spelling.quadrant, x, y)
    if spelling.swap_lon_lat:
        x, y = y, x
    if crs is None and spelling.format != "ddmm" and (unit in ("m", "km") or _beyond_degrees(x, y)):
        crs = _assumed_crs(table, source, x, y, spelling)
    if crs is not None and crs.is_projected:
        x, y = _in_crs_units(table, x, y, crs, unit)
    elif unit == "ddmm":
        x, y = _from_degrees_and_minutes(x), _from_degrees_and_minutes(y)
    if crs is not None and crs != DEGREES:
        x, y = Transformer.from_crs(crs, DEGREES, always_xy=True).transform(x, y)
    if spelling.west_positive:
        x = -np.abs(x)
    if ((x >= -180) & (x < -170)).any():
        x = np.where((x < -180) & (x > -200), x + 360, x)  # Counted on west, past the dateline.
    impossible = ~((x >= -180) & (x <= 360) & (np.abs(y) <= 90)) | ((x == 0) & (y == 0))
    rule = "Latitude must be within ±90 and longitude between -180 and 360, and not both 0."
    beyond = np.abs(y) > 90
    if beyond.sum() > len(y) / 2 and (np.abs(x) <= 90).all() and np.abs(y).max() <= 360:
        choice = Choice("They are swapped", {"swap_lon_lat": not spelling.swap_lon_lat})
        raise table.question(f"the latitude in {source} is beyond ±90", beyond, _SWAP, [choice])
    cause = _likely_cause(x, y, impossible & ~screen.bad, unit)
    fault = f"the position in {source} is impossible"
    screen.reject(impossible & ~screen.bad, fault, rule + cause, explained=bool(cause))
    return wrap(np.where(impossible, np.nan, x)), np.where(impossible, np.nan, y)


def _likely_cause(x: Floats, y: Floats, impossible: Flags, unit: str | None) -> str:
    if (np.abs(y) > 90).sum() > len(y) / 2 and (np.abs(x) <= 90).any():
        return f" {_SWAP}"
    lon, lat = (_from_degrees_and_minutes(values[impossible]) for values in (x, y))
    fits = (np.abs(lon) <= 180) & (np.abs(lat) <= 90) & (x[impossible] != 0)
    if unit != "ddmm" and impossible.sum() > max(len(x) / 50, 1) and fits.mean() > 0.9:
        return (
            " Those look like degrees and minutes (DDMM.mm). Write every position in one way, and "
            "if that is the way, use --position-format=ddmm."
        )
    return ""


def _signed(screen: Screen, column: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    rule = "A quadrant is 1 (north and east), 3 (south and east), 5 or 7 (north and west)."
    quadrant = screen.numbers(column, rule)
    wrong = ~np.isin(quadrant, (1, 3, 5, 7)) & ~screen.bad
    screen.reject(wrong, f'column "{column}" is no quadrant', rule)
    west, south = np.isin(quadrant, (5, 7)), np.isin(quadrant, (3, 5))
    return np.where(west, -np.abs(x), x), np.where(south, -np.abs(y), y)


def _from_geometry(screen: Screen, shapes: Shapes) -> tuple[Floats, Floats]:
    counts = shapely.get_num_coordinates(shapes)
    screen.reject(counts == 0, "the geometry is empty", RULE)
    several = (counts > 1) & (shapely.get_dimensions(shapes) < 2)
    screen.table.record("used", "the centres of lines, and of sets of several points", several)
    centres = np.where(counts > 0, shapely.centroid(shapes), None)
    return shapely.get_x(centres), shapely.get_y(centres)


def _unit_in_name(column: str) -> str | None:
    name = column_names.spellings(column)[0]
    return "km" if name.endswith("km") else "m" if name in ("xm", "ym") else None


def _beyond_degrees(x: Floats, y: Floats) -> bool:
    beyond = (np.abs(x) > 360) | (np.abs(y) > 360)
    return bool(beyond.sum() > np.isfinite(x).sum() / 2)


def _assumed_crs(table: Table, source: str, x: Floats, y: Floats, spelling: Spelling) -> CRS:
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    lon, lat = _from_degrees_and_minutes(x), _from_degrees_and_minutes(y)
    example = f" ({x[0]:.10g}, {y[0]:.10g})" if known.any() else ""
    fault = f"{table.name}: the positions in {source} are not in degrees{example}."
    if known.any() and np.mean((np.abs(lon) <= 180) & (np.abs(lat) <= 90)) > 0.98:
        flags, choice = "", Choice("Degrees and minutes", {"position_format": "ddmm"})
        if (lon > 0).all() and _in_nafo(-lon, lat).mean() > 0.5:
            flags, options = " --west-positive", {**choice.options, "west_positive": True}
            choice = Choice("Degrees and minutes, with west as positive", options)
        raise Question(
            f"{fault} They look like degrees and minutes (DDMM.mm): use --position-format=ddmm"
            f"{flags}. If they are projected, use {spelling.crs_option}.",
            [choice],
        )
    if spelling.projected_crs is None:
        remedy = f"name their system with {spelling.crs_option}, such as EPSG:32621"
        raise InputError(f"{fault} If they are projected, {remedy}.")
    return parse_crs(spelling.projected_crs)


def _in_crs_units(
    table: Table, x: Floats, y: Floats, crs: CRS, unit: str | None
) -> tuple[Floats, Floats]:
    if unit is None and np.nanmax(np.abs([x, y]), initial=0) < LARGEST_KM:
        unit = "km"
        detail = "the positions are in kilometres, being small numbers (see --position-format)"
        table.record("unit", detail)
    if unit in ("degrees", "ddmm"):
        raise InputError(
            f"Positions in {crs.name} cannot be in {unit}. Drop one of the two options."
        )
    native = crs.axis_info[0].unit_conversion_factor
    scale = {"km": 1000.0, "m": 1.0}.get(unit or "", native) / native
    return x * scale, y * scale


def _from_degrees_and_minutes(values: Floats) -> Floats:
    degrees, minutes = np.divmod(np.where(np.isinf(values), np.nan, np.abs(values)), 100)
    # Minutes that were rounded up are written as 60.
    return np.where(minutes <= 60, np.sign(values) * (degrees + minutes / 60), np.nan)


def _in_nafo(lon: Floats, lat: Floats) -> Flags:
    return (all_divisions().locate(lon, lat) >= 0) & ~on_land(lon, lat)


def check_plausible(table: Table, lon: Floats, lat: Floats, as_written: bool = False) -> list[str]:
    """Ask of positions that give away a wrong sign or a swap, and note any on land."""
    ashore, inside = on_land(lon, lat), all_divisions().locate(lon, lat) >= 0
    for mended, fault, option in (
        ((-np.abs(lon), lat), "west is written as positive", "--west-positive"),
        ((lat, lon), "longitude and latitude are swapped", "--swap-lon-lat"),
    ):
        if as_written or (np.abs(mended[1]) > 90).any():
            continue
        rescued = ~inside & _in_nafo(*mended)
        only_some = rescued.any() and inside.mean() > 0.5
        if ashore.mean() > 0.2 and not inside.any() and _is_better(mended, rescued, option):
            finding, rows = "on land", ashore
        elif rescued.mean() > 0.9 or only_some:
            finding, rows = "far from NAFO waters", rescued
        else:
            continue
        remedy = f"use {option}"
        choices = [Choice(fault.capitalize(), {option[2:].replace("-", "_"): True})]
        if only_some and option == "--swap-lon-lat":
            remedy, choices = "correct those rows", []
        raise Question(
            f"{table.name}: the position is {finding} in {table.where(rows)}.\nIt looks as though "
            f"{fault}. If so, {remedy}. If the positions are right, use --positions-as-written.",
            [*choices, Choice("The positions are right", {"positions_as_written": True})],
        ).about(table.named(rows))
    if not ashore.any():
        return []
    note = (
        f"{table.name}: the position is on land in {table.where(ashore)}, by a coastline that is "
        "good to a few kilometres. Those rows were kept; check their positions."
    )
    rank = Rank.GRAVE if ashore.mean() > 0.1 else Rank.MINOR
    return [Message(note, rank).about(table.named(ashore))]


def _is_better(mended: tuple[Floats, Floats], rescued: Flags, option: str) -> bool:
    # A swap puts most places in some ocean, so only NAFO waters count as evidence for one.
    at_sea = option == "--west-positive" and on_land(*mended).mean() < 0.05
    return bool(at_sea or rescued.mean() > 0.9)


def kilometres_in(table: Table) -> Floats | None:
    east, north = table.find(["xkm"]), table.find(["ykm"])
    if east is None or north is None:
        return None
    return np.column_stack([table.numbers(east), table.numbers(north)])


def utm_zone_of(table: Table, lon: Floats, lat: Floats) -> Projection | None:
    """Recognise the zone of a table that has both degrees and columns x_km and y_km."""
    given = kilometres_in(table)
    if given is None:
        return None
    middle = int((np.median(wrap(lon, lon[0])) + 180) // 6)
    for zone in (middle, middle - 1, middle + 1):
        projection = Projection((32601 if np.median(lat) >= 0 else 32701) + zone % 60)
        if (np.abs(projection.to_km(lon, lat) - given) < SAME_PLACE_KM).all():
            return projection
    return None
