"""The ground that a survey stands for: its strata, or else the sea that it tows."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csc_array
from scipy.spatial import KDTree
from shapely import Geometry

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers, Shapes
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.geo.footprint import between_tows, cells_within, footprint, usual_cell_km
from geofish.geo.nafo import all_divisions
from geofish.geo.projection import Projection
from geofish.geo.territories import Territories
from geofish.spatial.grid import Grid
from geofish.spatial.reach import ranked_by

NOTABLE_STRETCH, NOTABLE_SHARE, SLIVER = 1.5, 0.1, 0.01
STRAY_TOWS = 0.002
"""A division with no more than this share of the tows had them by straying over its line."""


@dataclass(frozen=True, eq=False)
class SurveyArea:
    """With no strata, `areas` is empty and the area is the outline of the tows."""

    areas: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    """The km² of each stratum, by name."""
    tows: pd.DataFrame | None = None
    """The year, lon, lat and stratum of every tow. The stratum is "" if it is none of `areas`."""
    shapes: Shapes | None = None
    """The strata's polygons in degrees, if they have any."""
    source: str = ""
    warnings: tuple[str, ...] = ()
    is_asked: bool = False
    """Whether the user named the strata, in which case they rule over a grid too."""
    keeps_voids: bool = False
    """Whether the outline takes in ground that is never towed, as in fits of formats 1 and 2."""
    whole_cells: bool = False
    """Whether a division has all of each cell whose centre it holds, as in fits of format 1."""

    @property
    def name(self) -> str:
        if self.areas.empty:
            return "the surveyed footprint at sea"
        return f"the strata of {self.source}"

    def cells(self, tows: pd.DataFrame, projection: Projection, cell_km: float | None) -> Grid:
        """Cover the area with squares. Those of a stratum add up to its stated area."""
        if self.areas.empty:
            points = projection.to_km(tows["lon"], tows["lat"])
            outline = between_tows if self.keeps_voids else footprint
            shape = outline(points, tows["year"].to_numpy(), projection)
            return _squares(shape, projection, cell_km, shape.area)
        squares = _squares(self._extent(projection), projection, cell_km, self.areas.sum())
        places = squares.frame["lon"], squares.frame["lat"]
        fished = in_fished_divisions(*places, tows, STRAY_TOWS)
        # Polygons are trusted over the divisions, but for slivers along a shared line.
        is_spill = self.shapes is None or fished.mean() > 1 - SLIVER
        return self._scaled(squares.keep(fished) if is_spill else squares)

    def trim(self, grid: Grid | None) -> Grid | None:
        """Cut the user's grid to strata that they named too. Otherwise the grid is the area."""
        if grid is None or self.areas.empty or not self.is_asked:
            return grid
        owners = self._owners(grid)
        held = np.bincount(owners + 1, grid.sizes, len(self.areas) + 1)[1:]
        short = self.areas[held < self.areas / NOTABLE_STRETCH]
        if short.sum() > NOTABLE_SHARE * self.areas.sum():
            raise InputError(
                f"--grid lacks much of {listed(list(short.index), most=5)}, among {self.name}. "
                "Extend the grid, or leave out --strata to sum over the grid as it is."
            )
        detail = f"its cells are cut to {self.name}, and scaled to their areas"
        account.record("--grid", "assumed", detail)
        return self._scaled(grid)

    def labelled(self, grid: Grid) -> Grid:
        """Give a grid's cells their strata, and leave their areas as they are."""
        if self.areas.empty or grid.strata is not None:
            return grid
        owners = self._owners(grid)
        cells, shape = np.flatnonzero(owners >= 0), (len(self.areas), len(grid))
        return replace(grid, strata=csc_array((np.ones(len(cells)), (owners[cells], cells)), shape))

    def corners(self, projection: Projection) -> Floats:
        """Give points in km whose hull a mesh must cover."""
        if self.areas.empty:
            return np.zeros((0, 2))
        return shapely.get_coordinates(self._extent(projection).convex_hull)

    @cached_property
    def _placed(self) -> tuple[Projection, Floats, Integers]:
        """Give a plane of the area's own, with the positions and strata of its tows."""
        assert self.tows is not None
        tows = self.tows[self.tows["stratum"].isin(self.areas.index)]
        plane = Projection.local(tows["lon"], tows["lat"])
        strata = self.areas.index.get_indexer(tows["stratum"])
        return plane, plane.to_km(tows["lon"], tows["lat"]), strata

    def _extent(self, projection: Projection) -> Geometry:
        if self.shapes is not None:
            return shapely.union_all(shapely.make_valid(projection.shapes_to_km(self.shapes)))
        plane = self._placed[0]
        return projection.shapes_to_km(plane.shapes_in_crs(self._territories.extent), plane.crs)

    @cached_property
    def _territories(self) -> Territories:
        assert self.tows is not None
        plane, points, strata = self._placed
        tows = self.tows[self.tows["stratum"].isin(self.areas.index)]
        territories = Territories(points, tows["year"].to_numpy(), strata, plane)
        places, sizes = cells_within(
            territories.extent, plane, usual_cell_km(territories.extent.area / 2)
        )
        fished = in_fished_divisions(*plane.to_degrees(places), tows, STRAY_TOWS)
        territories.grow(self.areas.to_numpy(), places[fished], sizes[fished])
        return territories

    def _owners(self, grid: Grid) -> Integers:
        """Give the stratum that holds the centre of each cell, or -1."""
        plane = self._placed[0]
        places = plane.to_km(grid.frame["lon"], grid.frame["lat"])
        if self.shapes is None:
            return self._territories.owners(places)
        owners = np.full(len(places), -1)
        for stratum, shape in enumerate(plane.shapes_to_km(self.shapes)):
            owners[shapely.contains_xy(shape, *places.T)] = stratum
        return owners

    def _scaled(self, grid: Grid) -> Grid:
        """Keep the cells that are in strata, and share out each stratum's area among its own."""
        plane, points, towed = self._placed
        owners, areas = self._owners(grid), self.areas.to_numpy()
        cells = np.flatnonzero((owners >= 0) & (grid.sizes > 0))
        strata = owners[cells]
        # A stratum too small to hold a cell's centre shares the cells at its tows.
        small = ~np.isin(towed, strata)
        centres = KDTree(plane.to_km(grid.frame["lon"], grid.frame["lat"]))
        sizes = np.append(grid.sizes[cells], np.ones(small.sum()))
        cells = np.append(cells, centres.query(points[small])[1])
        strata = np.append(strata, towed[small])
        km2 = sizes * (areas / np.bincount(strata, sizes))[strata]
        totals = np.bincount(cells, km2, len(grid))
        scaled = replace(
            grid,
            frame=grid.frame.assign(area_km2=totals),
            ground_km2=grid.sizes,
            strata=csc_array((km2 / totals[cells], (strata, cells)), (len(areas), len(grid))),
        ).keep(totals > 0)
        return replace(scaled, warnings=(*grid.warnings, *self.warnings, *self._stretched(scaled)))

    def _stretched(self, grid: Grid) -> list[str]:
        """Warn where the map is of much less or more ground than the totals are."""
        ratio = self.areas.sum() / grid.sizes.sum()
        if 1 / NOTABLE_STRETCH < ratio < NOTABLE_STRETCH:
            return []
        note = (
            f"The strata of {self.source} have {self.areas.sum():,.0f} km², but the map of them "
            f"covers {grid.sizes.sum():,.0f} km². Totals are for the strata's areas, so they take "
            "the mapped ground to be like the rest."
        )
        return [ranked_by(abs(1 - 1 / ratio), note)]


OUTLINE = SurveyArea()


def in_fished_divisions(
    lon: ArrayLike, lat: ArrayLike, tows: pd.DataFrame, least_share: float = 0.0
) -> Flags:
    divisions = all_divisions()
    fished, counts = np.unique(divisions.locate(tows["lon"], tows["lat"]), return_counts=True)
    return np.isin(divisions.locate(lon, lat), fished[counts > least_share * len(tows)])


def _squares(shape: Geometry, projection: Projection, cell_km: float | None, km2: float) -> Grid:
    if cell_km is None:
        cell_km = usual_cell_km(max(min(km2, shape.area), 1e-6))
    centres, areas = cells_within(shape, projection, cell_km)
    lon, lat = projection.to_degrees(centres)
    return Grid(pd.DataFrame({"lon": lon, "lat": lat, "area_km2": areas}))
