"""Finding the division, or other region, of each row of a table, and the result that shows it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geofish.core.arrays import Flags, Floats
from geofish.core.column_names import spellings
from geofish.figures import maps
from geofish.figures.basemap import Basemap
from geofish.figures.contents import Contents, Layer, Picture, Section
from geofish.figures.scene import point_features
from geofish.geo.coast import on_land
from geofish.geo.projection import Projection
from geofish.geo.regions import Regions, owner
from geofish.tables.positions import Positions, check_plausible, positions_in, spelled
from geofish.tables.table import Screen, Table

FURTHEST_INLAND_DEGREES = 0.1
"""About 10 km: further than the coastline is ever wrong."""
_HEADINGS = {"region": "Region", "sea_area_km2": "Sea area (km²)", "n_points": "Points"}


@dataclass(frozen=True)
class Assignment:
    """`found` holds the new columns, and `rows` the table's own followed by those."""

    rows: pd.DataFrame
    found: pd.DataFrame
    lon: Floats
    lat: Floats
    warnings: list[str]


def assign(table: Table, regions: Regions, options: Positions) -> Assignment:
    """Keep every row in its place; one that has no region gets a blank."""
    screen, kind = Screen(table, options.drop_invalid), regions.kind
    lon, lat = positions_in(screen, spelled(options))
    usable, dropped = screen.finish()
    notes = [f"{note} They stay in the table, with no {kind}." for note in dropped]
    settled = options.positions_as_written
    notes += check_plausible(table.keep(usable), lon[usable], lat[usable], settled)
    covered, ashore = regions.covers(lon, lat), on_land(lon, lat)
    if kind == "division":
        covered &= ~_far_inland(regions, lon, lat, covered & ashore)
    names, chosen = np.array([*regions.names, ""], object), owner(covered)
    others = covered & (np.arange(len(regions))[:, None] != chosen)
    first, second = names[chosen], names[owner(others)]
    found = pd.DataFrame({"division": first, "also_in": second, "on_land": ashore})
    for rows, finding in (
        (usable & (first == ""), f"is in no {kind}, which is left blank,"),
        (second != "", f'is in two {kind}s (the one listed later counts; see "also_in")'),
    ):
        if rows.any():
            notes.append(table.warning(f"the position {finding}", rows, ""))
    taken = {spellings(name)[0] for name in found}
    clashing = {name: f"{name}_original" for name in table.frame if spellings(name)[0] in taken}
    notes += [f'The column "{old}" is now called "{new}".' for old, new in clashing.items()]
    combined = pd.concat([table.frame.rename(columns=clashing), found], axis=1)
    return Assignment(combined, found, lon, lat, notes)


def _far_inland(regions: Regions, lon: Floats, lat: Floats, ashore: Flags) -> Flags:
    far = np.zeros_like(ashore)
    region, point = np.nonzero(ashore)
    places = shapely.points(lon[point], lat[point])
    far[region, point] = ~shapely.dwithin(regions.shapes[region], places, FURTHEST_INLAND_DEGREES)
    return far


def divisions_contents(regions: Regions, assignment: Assignment | None) -> Contents:
    outlines, is_nafo = regions.to_geodataframe(), regions.kind == "division"
    title = "NAFO divisions" if is_nafo else "Regions"
    table = shown = pd.DataFrame(outlines.drop(columns="geometry"))
    layers = [Layer("region_outlines", title, "outlines", outlines, nafo=is_nafo)]
    if assignment is None:
        projection, tables = regions.local_projection(), {}
        around = tuple(shapely.total_bounds(regions.in_km(projection)))
        points, placed = np.zeros((0, 2)), np.zeros(0, bool)
        facts, caption = {title: ", ".join(regions.names)}, f"{title}."
    else:
        found, tables = assignment.found, {"points": assignment.rows}
        counts = table["region"].map(found["division"].value_counts()).fillna(0).astype(int)
        table["n_points"] = counts
        located = found.assign(row=found.index + 1, lon=assignment.lon, lat=assignment.lat)
        shown, located = table[counts > 0], located.dropna(subset="lon")
        layers.insert(0, Layer("points", "Points", "points", point_features(located)))
        lon, lat = located["lon"].to_numpy(), located["lat"].to_numpy()
        projection = Projection.local(lon, lat)
        points, placed = projection.to_km(lon, lat), (located["division"] != "").to_numpy()
        around = (*(points.min(axis=0) - 30), *(points.max(axis=0) + 30))
        facts = {"Points": f"{len(found):,}, of which {counts.sum():,} were placed"}
        caption = "The points and the lines that divide them."
    drawing = maps.point_map(Basemap(projection, around, regions), points, placed, title)
    picture = Picture("divisions", caption, drawing)
    return Contents(
        title=title,
        facts=facts,
        warnings=[] if assignment is None else assignment.warnings,
        tables=tables | {"divisions": table},
        sections=[Section("Map", [picture, shown.rename(columns=_HEADINGS)])],
        frame=(projection, around),
        layers=layers,
    )
