"""An area to map, and values by region and year drawn on it, for the report and for QGIS."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely
from numpy.typing import ArrayLike

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.quantity import Quantity
from geofish.core.text import spans
from geofish.figures import maps
from geofish.figures.basemap import Basemap, surveyed_part, to_path
from geofish.figures.contents import Layer, Picture, Scale
from geofish.figures.hatching import Paths
from geofish.figures.sheet import Drawing
from geofish.figures.style import number
from geofish.geo.footprint import footprint
from geofish.geo.knots import knot_cells
from geofish.geo.nafo import all_divisions
from geofish.geo.projection import DEGREES, Bounds, Projection
from geofish.geo.raster import Lattice
from geofish.geo.regions import Regions

LOWEST_LATITUDE_SHOWN = 41.5
"""The southern divisions run to 39° N, far beyond any shelf."""
Labels = Literal["value", "interval", "cv"]


def point_features(table: pd.DataFrame, lon: str = "lon", lat: str = "lat") -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table[lon], table[lat])
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=points, crs=DEGREES)


def region_features(regions: Regions, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Give each row the shape of its `region`, leaving out rows such as that of the whole area."""
    rows = table[table["region"].isin(regions.names)].reset_index(drop=True)
    places = np.array([regions.names.index(name) for name in rows["region"]], int)
    return gpd.GeoDataFrame(rows, geometry=list(regions.shapes[places]), crs=regions.crs)


def _divisions_holding(lon: ArrayLike, lat: ArrayLike) -> Regions | None:
    held = set(all_divisions().label(lon, lat))
    names = [name for name in all_divisions().names if name in held]
    return all_divisions().subset(names) if names else None


def require_year(year: int, years: Collection[int]) -> None:
    if year not in list(years):
        raise InputError(f"There is no estimate for {year}. The years are {spans(years)}.")


@dataclass(frozen=True, eq=False)
class Scene:
    """`outline`, in kilometres, is the part of the regions that their values refer to, if known.

    `surveyed` has the cells of a grid within it.
    """

    projection: Projection
    bounds: Bounds
    regions: Regions | None
    surveyed: Lattice | None = None
    outline: shapely.Geometry | None = None

    @classmethod
    def of_regions(cls, regions: Regions) -> "Scene":
        projection = regions.local_projection()
        shapes = regions.shapes
        if (
            regions.kind == "division"
            and shapely.total_bounds(shapes)[3] > LOWEST_LATITUDE_SHOWN + 4
        ):
            shelf = shapely.clip_by_rect(shapes, -180, LOWEST_LATITUDE_SHOWN, 180, 90)
            shapes = np.where(shapely.is_empty(shelf), shapes, shelf)
        return cls(
            projection,
            tuple(shapely.total_bounds(projection.shapes_to_km(shapes, regions.crs))),
            regions,
        )

    @classmethod
    def of_points(cls, lon: ArrayLike, lat: ArrayLike, regions: Regions | None) -> "Scene":
        projection = Projection.local(lon, lat)
        points = projection.to_km(lon, lat)
        return cls(projection, (*(points.min(axis=0) - 30), *(points.max(axis=0) + 30)), regions)

    @classmethod
    def of_tows(cls, tows: pd.DataFrame, regions: Regions | None) -> "Scene":
        """Show the regions only as far as the tows of all years reach."""
        scene = cls.of_points(tows["lon"], tows["lat"], regions)
        points = scene.projection.to_km(tows["lon"], tows["lat"])
        try:
            outline = footprint(points, tows["year"].to_numpy(), scene.projection)
        except scipy.spatial.QhullError:  # They are too few, or in a line.
            outline = shapely.multipoints(points).convex_hull.buffer(10)
        return cls(scene.projection, scene.bounds, regions, outline=outline)

    @classmethod
    def of_positions(cls, lon: ArrayLike, lat: ArrayLike) -> "Scene":
        """Show points with the lines of whichever divisions hold them."""
        return cls.of_points(lon, lat, _divisions_holding(lon, lat))

    @classmethod
    def of_cells(cls, lattice: Lattice, regions: Regions | None) -> "Scene":
        return cls(lattice.projection, lattice.bounds, regions, lattice, lattice.outline)

    @classmethod
    def of_outline(
        cls, projection: Projection, outline: shapely.Geometry, lon: ArrayLike, lat: ArrayLike
    ) -> "Scene":
        """Show an area with the lines of whichever divisions hold the points."""
        return cls(projection, outline.bounds, _divisions_holding(lon, lat))

    @cached_property
    def basemap(self) -> Basemap:
        return Basemap(self.projection, self.bounds, self.regions, surveyed=self.outline)

    @property
    def frame(self) -> tuple[Projection, Bounds]:
        return self.projection, self.bounds

    def features(
        self, table: pd.DataFrame, shapes: Collection[shapely.Geometry]
    ) -> gpd.GeoDataFrame:
        """Give rows their shapes, which are in kilometres."""
        geometry = list(self.projection.shapes_in_crs(np.asarray(shapes, object)))
        return gpd.GeoDataFrame(
            table.reset_index(drop=True), geometry=geometry, crs=self.projection.crs
        )

    def region_features(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """Give each row the part of its region that its value refers to."""
        assert self.regions is not None
        if self.outline is None:
            return region_features(self.regions, table)
        parts = [
            surveyed_part(shape, self.outline) for shape in self.regions.in_km(self.projection)
        ]
        shapes = self.features(pd.DataFrame(index=range(len(parts))), parts).geometry
        own = shapes.to_crs(self.regions.crs)
        # In degrees, a shape that crosses the dateline would circle the globe.
        if not self.regions.crs.is_geographic or np.ptp(own.total_bounds[::2]) < 180:
            shapes = own
        cut = shapes.to_numpy()
        return region_features(Regions(self.regions.names, cut, cut, shapes.crs), table)

    def outlines(self) -> list[Layer]:
        if self.regions is None:
            return []
        features = region_features(self.regions, pd.DataFrame({"region": self.regions.names}))
        title, nafo = f"{self.regions.kind.capitalize()}s", self.regions.kind == "division"
        return [Layer("region_outlines", title, "outlines", features, nafo=nafo)]

    def survey_area(self, outline: shapely.Geometry) -> Layer:
        features = self.features(pd.DataFrame({"region": [""]}), [outline])
        return Layer("survey_area", "Survey area", "outlines", features, visible=False)


@dataclass(frozen=True, eq=False)
class Choropleth:
    """One column of a table with a row for each region and, if it has that column, year."""

    scene: Scene
    name: str
    title: str
    table: pd.DataFrame
    column: str
    scale: Scale

    @classmethod
    def of(
        cls,
        scene: Scene,
        name: str,
        title: str,
        table: pd.DataFrame,
        quantity: Quantity,
        *,
        trim: float = 0.0,
        scale: Scale | None = None,
    ) -> "Choropleth":
        """Keep the rows of the scene's regions. With another map's `scale`, share its range."""
        rows = table[table["region"].isin(scene.regions.names if scene.regions else [])]
        if scale is None:
            scale = Scale.of(quantity, rows[quantity.name], trim)
        else:
            scale = replace(scale, quantity=replace(quantity, label=scale.title))
        return cls(scene, name, title, rows, quantity.name, scale)

    @cached_property
    def _wide(self) -> pd.DataFrame:
        return self.table.pivot(index="year", columns="region", values=self.column)

    @cached_property
    def _flags(self) -> pd.Series | pd.DataFrame | None:
        """Give the flags by region, in a row for each year if there are years."""
        if not flags.is_flagged(self.table):
            return None
        if "year" not in self.table:
            return self.table.set_index("region")["flag"]
        return self.table.pivot(index="year", columns="region", values="flag")

    def _details(self, rows: pd.DataFrame, labels: Labels) -> dict[str, str]:
        """Give each region's interval or CV in words."""
        if labels == "value":
            return {}
        rows = rows.dropna(subset=self.column).set_index("region")
        quantity = self.scale.quantity
        has_error = quantity.se in rows or quantity.log_se in rows
        if labels == "interval" and quantity.lower in rows:
            ends = pd.concat(quantity.interval(rows), axis=1).dropna()
            return {name: f"{number(a)} to {number(b)}" for name, a, b in ends.itertuples()}
        if labels == "cv" and has_error:
            return {str(name): f"CV {cv:.0%}" for name, cv in quantity.cv(rows).dropna().items()}
        raise InputError(f'This result has no {labels} to label its map with. Use labels="value".')

    def draw(self, year: int | None, labels: Labels = "value") -> Drawing:
        scene = self.scene
        if self.table.empty:
            raise InputError(
                "The survey is outside NAFO waters, so there are no divisions to map. "
                "Give your own regions instead."
            )
        if "year" not in self.table:
            return maps.region_map(
                scene.basemap,
                self.table.set_index("region")[self.column],
                self.scale,
                self.title,
                self._flags,
                self._details(self.table, labels),
            )
        if year is None:
            if labels != "value":
                raise InputError("The small maps of all years have no labels. Give a year too.")
            return maps.shape_maps_by_year(scene.basemap, self._wide, self.scale, flags=self._flags)
        require_year(year, self._wide.index)
        return maps.region_map(
            scene.basemap,
            self._wide.loc[year],
            self.scale,
            f"{self.title}, {year}",
            None if self._flags is None else self._flags.loc[year],
            self._details(self.table[self.table["year"] == year], labels),
        )

    def pictures(self, note: str = "") -> list[Picture]:
        """Give the last year with a value, then all years; nothing if there is nothing to map."""
        known = self.table.dropna(subset=self.column)
        if known.empty:
            return []
        if "year" not in known:
            return [Picture(self.name, f"{self.title}. {note}", partial(self.draw, None))]
        last = int(known["year"].max())
        caption = f"{self.title} in {last}. {note}"
        latest = Picture(f"{self.name}_latest", caption, partial(self.draw, last))
        if len(self._wide) == 1:
            return [latest]
        caption = f"{self.title} by year, on one scale."
        return [latest, Picture(f"{self.name}_by_year", caption, partial(self.draw, None))]

    def layers(self, visible: bool = True) -> list[Layer]:
        if self.table.empty or self.scene.regions is None:
            return []
        features = self.scene.region_features(self._every_year())
        return [Layer(self.name, self.title, "regions", features, self.column, self.scale, visible)]

    def _every_year(self) -> pd.DataFrame:
        """Add a blank row where a region lacks a year, so that it is drawn as having no data."""
        table, keys = self.table, ["region", "year"]
        if "year" not in table or len(table) >= table[keys].nunique().prod():
            return table
        every = pd.MultiIndex.from_product([table[key].unique() for key in keys], names=keys)
        nullable = dict.fromkeys(table.select_dtypes(int).columns.difference(keys), "Int64")
        nullable |= dict.fromkeys(table.select_dtypes(bool), "boolean")
        whole = table.astype(nullable).set_index(keys).reindex(every).reset_index()
        return whole[table.columns].fillna({"flag": flags.SUPPORTED})


class KnotMap:
    """Values at knots, each drawn over the part of the survey area that is nearest to it."""

    def __init__(
        self, scene: Scene, knots: Iterable[Hashable], points: Floats, outline: shapely.Geometry
    ) -> None:
        self.scene = scene
        self._cells = dict(zip(knots, knot_cells(points, outline), strict=True))

    @cached_property
    def _paths(self) -> Paths:
        return {knot: to_path(cell) for knot, cell in self._cells.items()}

    def once(
        self, values: pd.Series, scale: Scale, title: str, flags: pd.Series | None = None
    ) -> Drawing:
        return maps.shape_map(self.scene.basemap, self._paths, values, scale, title, flags)

    def by_year(
        self, values: pd.DataFrame, scale: Scale, flags: pd.DataFrame | None = None
    ) -> Drawing:
        return maps.shape_maps_by_year(
            self.scene.basemap, values, scale, paths=self._paths, flags=flags
        )

    def layer(
        self, name: str, title: str, table: pd.DataFrame, column: str, scale: Scale, visible: bool
    ) -> Layer:
        features = self.scene.features(table, [self._cells[knot] for knot in table["knot"]])
        return Layer(name, title, "cells", features, column, scale, visible)
