"""The triangular mesh that carries spatial fields."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pythoncdt as cdt
import scipy
import shapely

from geofish.core.arrays import Flags, Floats, Integers, Shapes
from geofish.geo.coast import land_within
from geofish.geo.projection import Projection

SMALLEST_ANGLE_DEGREES = 21
RING_SHARE = 0.15
"""The ring's distance from the data, as a share of their extent. It keeps edge effects away."""
PLAIN_RING = 16
EDGE_TOLERANCE_KM = 0.005
"""Positions are rounded, so one this close to the mesh counts as on it."""


@dataclass(frozen=True, repr=False, eq=False)
class Mesh:
    """Vertices in kilometres, triangles as rows of three vertex numbers, and which are knots."""

    vertices: Floats
    triangles: Integers
    is_knot: Flags
    projection: Projection
    barrier: Flags | None = None
    """Which triangles correlation may not cross."""

    def as_plain(self) -> dict[str, Any]:
        arrays = {
            name: getattr(self, name) for name in ("vertices", "triangles", "is_knot", "barrier")
        }
        return {"crs": self.projection.crs.to_wkt()} | {
            name: values.tolist() for name, values in arrays.items() if values is not None
        }

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> "Mesh":
        barrier = np.array(stored["barrier"], bool) if "barrier" in stored else None
        return cls(
            np.array(stored["vertices"], float),
            np.array(stored["triangles"], int),
            np.array(stored["is_knot"], bool),
            Projection(stored["crs"]),
            barrier,
        )

    def blocked_by_land(self) -> "Mesh":
        """Make a barrier of the triangles that are mostly land."""
        land = land_within(self.projection, shapely.total_bounds(self.polygons))
        return replace(
            self, barrier=shapely.area(shapely.intersection(self.polygons, land)) > self.areas / 2
        )

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.vertices)} vertices, {len(self.triangles)} triangles>"

    @property
    def knots(self) -> Floats:
        return self.vertices[self.is_knot]

    @cached_property
    def facing_edges(self) -> Floats:
        """Give, for each corner of each triangle, the edge opposite it."""
        corners = self.vertices[self.triangles]
        return np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)

    @cached_property
    def areas(self) -> Floats:
        return np.abs(_cross(self.facing_edges[:, 0], self.facing_edges[:, 1])) / 2

    @cached_property
    def polygons(self) -> Shapes:
        return shapely.polygons(self.vertices[self.triangles])

    def locate(self, points: Floats) -> Integers:
        """Give the triangle around each point, or -1."""
        tree, places = shapely.STRtree(self.polygons), shapely.points(points)
        found = np.full(len(points), -1)
        point, triangle = tree.query(places, predicate="intersects")
        found[point] = triangle
        missed = np.flatnonzero((found < 0) & np.isfinite(points).all(axis=1))
        point, triangle = tree.query_nearest(places[missed], max_distance=EDGE_TOLERANCE_KM)
        found[missed[point]] = triangle
        return found

    def interpolation(self, points: Floats) -> "scipy.sparse.csr_array":
        """Build the matrix that takes values at the vertices to values at points on the mesh."""
        triangle = self.locate(points)
        if (triangle < 0).any():
            raise ValueError("Some points are outside the mesh.")
        corners = self.triangles[triangle]
        spokes = self.vertices[corners] - points[:, None]
        weights = _cross(np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1))
        weights /= weights.sum(axis=1, keepdims=True)
        entries = weights.ravel(), corners.ravel(), 3 * np.arange(len(points) + 1)
        return scipy.sparse.csr_array(entries, (len(points), len(self.vertices))).sorted_indices()


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _shore(knots: Floats, ring: Floats, spacing: float, projection: Projection) -> Floats:
    """Place vertices along the coast, so that triangles are either land or sea."""
    inside = shapely.Polygon(ring).buffer(-spacing / 2)
    land = land_within(projection, shapely.Polygon(ring).bounds).simplify(spacing / 8)
    taken = list(knots)
    for point in shapely.get_coordinates(land.segmentize(spacing / 3)):
        if (
            shapely.contains_xy(inside, *point)
            and np.linalg.norm(taken - point, axis=1).min() > spacing / 2
        ):
            taken.append(point)
    return np.array(taken)[len(knots) :]


def build_mesh(
    knots: Floats, cover: Floats, projection: Projection, refine: bool = True, coast: bool = False
) -> Mesh:
    """Triangulate the knots inside a ring around `cover`, and refine until no angle is thin."""
    hull = shapely.MultiPoint(cover).convex_hull
    spacing = np.median(scipy.spatial.KDTree(knots).query(knots, k=2)[0][:, 1])
    margin = max(RING_SHARE * 2 * shapely.minimum_bounding_radius(hull), spacing)
    circuit = hull.buffer(margin).exterior.normalize()
    count = int(np.clip(circuit.length / max(margin, 2 * spacing), 12, 200))
    count = count if refine else PLAIN_RING
    ring = shapely.get_coordinates(circuit.interpolate(np.arange(count) / count, normalized=True))

    triangulation: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AS_PROVIDED, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    triangulation.insert_vertices(
        np.vstack([knots, ring, *([_shore(knots, ring, spacing, projection)] if coast else [])])
    )
    around = len(knots) + np.arange(count)
    triangulation.insert_edges(np.column_stack([around, np.roll(around, -1)]).astype(np.uintc))
    outer = triangulation.collect_outer_triangles()
    triangulation.refine_triangles(
        (3 * len(knots) + 100) * refine,
        cdt.RefinementCriterion.SMALLEST_ANGLE,
        np.radians(SMALLEST_ANGLE_DEGREES),
        outer,
        spacing / 20,
    )
    triangulation.finalize_triangulation(outer)
    placed = triangulation.vertices_array()
    return Mesh(
        np.column_stack([placed["x"], placed["y"]]),
        triangulation.triangles_array()["vertices"].astype(int),
        np.arange(len(placed)) < len(knots),
        projection,
    )
