"""Finding the division, or other region, of each row of a table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.core.messages import Message
from geofish.geo.coast import on_land
from geofish.geo.regions import Regions, owner
from geofish.tables.positions import Spelling, check_plausible, read_positions
from geofish.tables.table import Screen, Table

FURTHEST_INLAND_DEGREES = 0.1
"""About 10 km: further than the coastline is ever wrong."""


@dataclass(frozen=True)
class Assignment:
    """`found` holds the new columns, and `rows` the table's own followed by those."""

    rows: pd.DataFrame
    found: pd.DataFrame
    lon: Floats
    lat: Floats
    warnings: list[str]


def assign(table: Table, spelling: Spelling, regions: Regions, drop_invalid: bool) -> Assignment:
    """Keep every row in its place; one that has no region gets a blank."""
    screen = Screen(table, drop_invalid)
    lon, lat, notes = read_positions(screen, spelling)
    usable, dropped = screen.finish()
    notes += [f"{note} They stay in the table, with no {regions.kind}." for note in dropped]
    notes += check_plausible(table.keep(usable), lon[usable], lat[usable], spelling.as_written)
    covered, ashore = regions.covers(lon, lat), on_land(lon, lat)
    if regions.kind == "division":
        covered &= ~_far_inland(regions, lon, lat, covered & ashore)
    names, chosen = np.array([*regions.names, ""], object), owner(covered)
    others = covered & (np.arange(len(regions))[:, None] != chosen)
    first, second = names[chosen], names[owner(others)]
    found = pd.DataFrame({"division": first, "also_in": second, "on_land": ashore})
    for rows, finding in (
        (usable & (first == ""), f"is in no {regions.kind}, which is left blank,"),
        (second != "", f'is in two {regions.kind}s (the one listed later counts; see "also_in")'),
    ):
        if rows.any():
            notes.append(
                Message(f"{table.name}: the position {finding} in {table.where(rows)}.").about(
                    table.named(rows)
                )
            )
    taken = {spellings(name)[0] for name in found}
    clashing = {name: f"{name}_original" for name in table.frame if spellings(name)[0] in taken}
    notes += [f'The column "{old}" is now called "{new}".' for old, new in clashing.items()]
    combined = pd.concat([table.frame.rename(columns=clashing), found], axis=1)
    return Assignment(combined, found, lon, lat, [*table.notes, *notes])


def _far_inland(regions: Regions, lon: Floats, lat: Floats, ashore: Flags) -> Flags:
    far = np.zeros_like(ashore)
    region, point = np.nonzero(ashore)
    places = shapely.points(lon[point], lat[point])
    far[region, point] = ~shapely.dwithin(regions.shapes[region], places, FURTHEST_INLAND_DEGREES)
    return far
