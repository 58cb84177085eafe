"""The result folder of `geofish divisions`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geofish.figures import maps
from geofish.figures.basemap import Basemap
from geofish.figures.contents import Contents, Layer, Picture, Section
from geofish.figures.scene import point_features
from geofish.geo.projection import Projection
from geofish.geo.regions import Regions
from geofish.survey.tows.divisions import Assignment


def divisions_contents(regions: Regions, assignment: Assignment | None) -> Contents:
    outlines = regions.to_geodataframe()
    table = pd.DataFrame(outlines.drop(columns="geometry"))
    title = "NAFO divisions" if regions.kind == "division" else "Regions"
    contents = Contents(
        analysis="divisions",
        title=title,
        facts={title: ", ".join(regions.names)},
        warnings=[],
        tables={"divisions": table},
        sections=[],
        layers=[
            Layer("region_outlines", title, "outlines", outlines, nafo=regions.kind == "division")
        ],
    )
    if assignment is None:
        projection = regions.local_projection()
        around = tuple(shapely.total_bounds(regions.in_km(projection)))
        points, placed = np.zeros((0, 2)), np.zeros(0, bool)
    else:
        contents, table = _with_points(contents, assignment, table)
        known = np.isfinite(assignment.lon)
        lon, lat = assignment.lon[known], assignment.lat[known]
        projection = Projection.local(lon, lat)
        points, placed = projection.to_km(lon, lat), (assignment.found["division"] != "")[known]
        around = (*(points.min(axis=0) - 30), *(points.max(axis=0) + 30))
    picture = Picture(
        "divisions",
        f"{title}." if assignment is None else "The points and the lines that divide them.",
        lambda: maps.point_map(
            Basemap(projection, around, regions), points, np.array(placed), title
        ),
    )
    headings = {"region": "Region", "sea_area_km2": "Sea area (km²)", "n_points": "Points"}
    return replace(
        contents,
        frame=(projection, around),
        sections=[Section("Map", [picture, table.rename(columns=headings)])],
    )


def _with_points(
    contents: Contents, assignment: Assignment, table: pd.DataFrame
) -> tuple[Contents, pd.DataFrame]:
    found = assignment.found
    counts = table["region"].map(found["division"].value_counts()).fillna(0).astype(int)
    table = table.assign(n_points=counts)
    located = found.assign(row=np.arange(len(found)) + 1, lon=assignment.lon, lat=assignment.lat)
    points = Layer("points", "Points", "points", point_features(located.dropna(subset="lon")))
    return replace(
        contents,
        facts={"Points": f"{len(found):,}, of which {counts.sum():,} were placed"},
        warnings=assignment.warnings,
        tables={"points": assignment.rows, "divisions": table},
        layers=[points, *contents.layers],
    ), table[counts > 0]
