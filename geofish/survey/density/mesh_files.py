"""A mesh as a folder with vertices.csv and triangles.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.geo.mesh import Mesh
from geofish.geo.projection import CrsLike, Projection
from geofish.results import files
from geofish.survey.tows.tows import Tows
from geofish.tables.positions import utm_zone_of
from geofish.tables.sources import open_table
from geofish.tables.table import Screen, Table
from geofish.tables.text import decode

CRS_FILE = "crs.wkt"


def read_mesh(folder: Path, crs: CrsLike | None, tows: Tows) -> Mesh:
    """Read a mesh for these tows. Its knots are those marked, or the vertices nearest to tows."""
    projection = _projection(folder, crs, tows)
    points = projection.to_km(tows.observed["lon"], tows.observed["lat"])
    table = open_table(folder / "vertices.csv")
    screen = Screen(table)
    rule = "Each vertex needs a position in km."
    columns = [table.column(name, "--mesh") for name in ("x_km", "y_km")]
    vertices = np.column_stack([screen.numbers(column, rule) for column in columns])
    screen.finish()
    corners = open_table(folder / "triangles.csv")
    triangles = _triangles(corners, len(vertices))
    unused = ~np.isin(np.arange(len(vertices)), triangles)
    screen.reject(unused, "the vertex is in no triangle", "Triangles count vertices from 0.")
    screen.finish()
    column = table.find(["knot"])
    if column is not None and (table.numbers(column) == 1).any():
        is_knot = table.numbers(column) == 1
    else:
        nearest = KDTree(vertices).query(points[np.isfinite(points).all(axis=1)])[1]
        is_knot = np.isin(np.arange(len(vertices)), nearest)
    mesh = Mesh(vertices, triangles, is_knot, projection)
    screen = Screen(corners)
    screen.reject(mesh.areas < 1e-12, "the triangle has no area", "Its corners are in a line.")
    repeated = np.ones(len(triangles), bool)
    repeated[np.unique(np.sort(triangles), axis=0, return_index=True)[1]] = False
    screen.reject(repeated, "an earlier triangle is repeated", "List each triangle once.")
    screen.finish()
    outside = mesh.locate(points) < 0
    if outside.any():
        raise InputError(
            f"{tows.table.name}: the position is outside the mesh in {tows.table.where(outside)}.\n"
            f"Check that the mesh is in kilometres of {projection.name} (--crs), or use "
            "--knots to have one built."
        )
    return mesh


def _triangles(table: Table, n_vertices: int) -> Integers:
    screen = Screen(table)
    rule = f"Corners are row numbers of vertices.csv, counted from 0 to {n_vertices - 1}."
    columns = [table.column(name, "--mesh") for name in ("v0", "v1", "v2")]
    corners = np.column_stack([screen.numbers(column, rule) for column in columns])
    wrong = np.sum((corners % 1 > 0) | (corners < 0) | (corners >= n_vertices), axis=1) > 0
    screen.reject(wrong, "a corner is not a vertex", rule)
    screen.finish()
    return corners.astype(int)


def _projection(folder: Path, crs: CrsLike | None, tows: Tows) -> Projection:
    if not folder.is_dir():
        raise InputError(f"--mesh: {folder} is not a folder with vertices.csv and triangles.csv.")
    if (folder / CRS_FILE).is_file():
        stored = Projection(decode(folder / CRS_FILE))
        if crs is not None and Projection(crs).crs != stored.crs:
            raise InputError(
                f"The mesh in {folder} is in {stored.name}, not {crs}. Leave --crs out."
            )
        return stored
    if crs is not None:
        return Projection(crs)
    zone = utm_zone_of(tows.table, tows.observed["lon"], tows.observed["lat"])
    if zone is not None:
        return zone
    raise InputError(
        f"The mesh in {folder} does not say which projection its kilometres are in. "
        "Name it with --crs, such as EPSG:32620."
    )


def write_mesh(mesh: Mesh, folder: Path) -> None:
    vertices = pd.DataFrame(mesh.vertices, columns=["x_km", "y_km"])
    files.write_table(vertices.assign(knot=mesh.is_knot.astype(int)), folder / "vertices.csv")
    files.write_table(
        pd.DataFrame(mesh.triangles, columns=["v0", "v1", "v2"]), folder / "triangles.csv"
    )
    (folder / CRS_FILE).write_text(mesh.projection.crs.to_wkt(), encoding="utf-8")
