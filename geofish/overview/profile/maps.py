"""Indicators on the map: the layers for a GIS, and small maps across divisions."""

import textwrap
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from shapely import Geometry

from geofish.core.quantity import DEPARTURES, Quantity
from geofish.figures.basemap import HALO, to_path
from geofish.figures.contents import Layer, Scale
from geofish.figures.hatching import hatch, hatch_legend
from geofish.figures.scene import Scene
from geofish.figures.sheet import Sheet
from geofish.figures.style import INK, PAGE_WIDTH
from geofish.geo.coast import polygonal
from geofish.geo.nafo import divisions, stock_areas, stock_code
from geofish.geo.projection import DEGREES
from geofish.geo.regions import Regions
from geofish.overview.indicators import Indicator, Place, by_key, marked_table
from geofish.overview.profile.areas import finest, shown
from geofish.overview.profile.scorecard import BREAKS, colours_of, draw_key
from geofish.overview.reading import find_layer
from geofish.population.stocks.precaution.display import ZONE_CLASS, ZONE_CLASSES
from geofish.results.result import Result

MOST_MAPS = 12
_TOWS, _MARGIN_KM = ("tows", "measurements"), 10
_LABEL = {"size": 6, "color": INK, "path_effects": HALO, "ha": "center", "va": "center"}
_ANOMALY = Quantity("anomaly", "Anomaly", "SD", DEPARTURES, from_zero=False)
_DETAIL = 1 / 400
"""Every row of the layer repeats its polygon, so each is simplified to this share of the map."""


class IndicatorMaps:
    """Each quantity on its smallest areas, cut to where its source surveyed, if that is known.

    `lead` is a series of the quantity that a GIS shows first.
    """

    def __init__(self, groups: list[list[Indicator]], within: Place | None) -> None:
        self._groups, self.lead = groups, max(groups, key=lambda group: len(group) > 1)[0]
        self.compared = [group for group in groups if len(group) > 1][:MOST_MAPS]
        self.scene = _scene([within] if within else [s.place for group in groups for s in group])
        self._shapes: dict[tuple[Place, tuple[Result, str] | None], Geometry] = {}
        self._surveyed: dict[tuple[Result, str], Geometry | None] = {}

    @classmethod
    def of(cls, series: Sequence[Indicator], within: Place | None) -> "IndicatorMaps | None":
        groups = list(filter(None, map(finest, by_key(shown(series)).values())))
        return cls(groups, within) if groups else None

    def _in_km(self, features: gpd.GeoSeries | gpd.GeoDataFrame) -> Geometry:
        shapes = self.scene.projection.shapes_to_km(features.geometry.to_numpy(), features.crs)
        return shapely.union_all(shapely.make_valid(shapes))

    def _shape(self, series: Indicator) -> Geometry:
        place, source = series.place, (series.source, series.survey)
        if (place, None) not in self._shapes:
            west, south, east, north = self.scene.bounds
            if place.polygon is None:
                [whole] = stock_areas([stock_code(place.divisions)]).in_km(self.scene.projection)
            else:
                whole = self._in_km(place.polygon)
            detail = _DETAIL * max(east - west, north - south)
            self._shapes[place, None] = polygonal(whole.simplify(detail))
        if source not in self._surveyed:
            self._surveyed[source] = self._survey_area(*source)
        if (place, source) not in self._shapes:
            whole, surveyed = self._shapes[place, None], self._surveyed[source]
            part = whole if surveyed is None else polygonal(whole & surveyed)
            self._shapes[place, source] = whole if part.is_empty else part
        return self._shapes[place, source]

    def _survey_area(self, source: Result, survey: str) -> Geometry | None:
        """Give the area that it summed over, or else the outline of its tows, or else None."""
        area = find_layer(source, "survey_area", survey)
        if area:
            return self._in_km(source.layers[area])
        found = next(filter(None, (find_layer(source, stem, survey) for stem in _TOWS)), None)
        if found is None:
            return None
        tows = source.layers[found].geometry.to_crs(DEGREES)
        points = self.scene.projection.to_km(tows.x, tows.y)
        thinned = np.unique(np.round(points / _MARGIN_KM), axis=0) * _MARGIN_KM
        return shapely.concave_hull(shapely.multipoints(thinned), 0.2).buffer(
            _MARGIN_KM, quad_segs=2
        )

    def layers(self) -> list[Layer]:
        """Give one quantity to show at first, and all of them hidden, for a GIS to filter."""
        lead, series = self.lead, [each for group in self._groups for each in group]
        shapes = self.scene.features(
            pd.DataFrame(index=range(len(series))), [*map(self._shape, series)]
        )
        features = shapes.loc[shapes.index.repeat([len(each.years) for each in series])]
        table = marked_table(series)
        features = features.reset_index(drop=True).assign(**table)[[*table, "geometry"]]
        scale = Scale(_ANOMALY, BREAKS[0], BREAKS[-1])
        first = features[features["series"] == lead.key].reset_index(drop=True)
        shown_first = Layer("anomaly", f"{lead.title}: anomaly", "regions", first, "anomaly", scale)
        if lead.zones is not None:
            column, zones = ZONE_CLASS.name, Scale.of(ZONE_CLASS, [])
            first = first.assign(**{column: first["zone"].map(ZONE_CLASSES)})
            shown_first = Layer("anomaly", f"{lead.title}: zone", "regions", first, column, zones)
        return [
            *self.scene.outlines(),
            shown_first,
            Layer("indicators", "All indicators", "regions", features, "anomaly", scale, False),
        ]

    def draw(self, sheet: Sheet) -> None:
        """Draw a small map of each quantity that has several areas."""
        basemap, groups = self.scene.basemap, self.compared
        columns = 4 if basemap.aspect > 0.9 else 3
        rows, step = -(-len(groups) // columns), PAGE_WIDTH / columns
        width = min(step - 0.08, 2.2 / basemap.aspect)
        tall = width * basemap.aspect + 0.4
        height, hatched = rows * tall + 0.55, []
        sheet.start(height)
        for at, group in enumerate(groups):
            row, column = divmod(at, columns)
            axes = sheet.axes(column * step + 0.04, height - (row + 1) * tall, width, tall - 0.4)
            basemap.draw(axes, small=True)
            axes.xaxis.set_visible(False)
            axes.yaxis.set_visible(False)
            year = max(each.years[each.last] for each in group)
            hatched += self._fill(axes, group, year)
            title = textwrap.fill(f"{group[0].title}, {year}", int(step * 17), max_lines=3)
            axes.set_title(title, loc="left", y=1.0, size=7, pad=3)
        draw_key(sheet, 1.0, 0.3, 3.6)
        hatch_legend(sheet, hatched)

    def _fill(self, axes: Axes, group: Sequence[Indicator], year: int) -> list[str]:
        frame = shapely.box(*self.scene.basemap.bounds)
        paths, anomalies, flags = {}, [], {}
        for series in group:
            shape = polygonal(self._shape(series) & frame)
            if shape.is_empty:
                continue
            name, now = series.place.name, series.years == year
            paths[name], flags[name] = to_path(shape), next(iter(series.flags[now]), "")
            anomaly = next(iter(series.anomalies[now]), np.nan)
            anomalies.append(anomaly)
            words = name + f"\n{anomaly:+.1f}".replace("-", "−") if np.isfinite(anomaly) else name
            x, y = max(shapely.get_parts(shape), key=shapely.area).point_on_surface().coords[0]
            axes.text(x, y, words, _LABEL, zorder=8, clip_on=True)
        covered = {name for each in group for name in (*each.place.divisions, each.place.name)}
        for name in self.scene.basemap.paths.keys() - covered:
            paths[name] = self.scene.basemap.paths[name]
            anomalies.append(np.nan)
        fills = colours_of(np.array(anomalies))
        drawn = PathCollection(list(paths.values()), fc=fills, ec="#56636e", lw=0.2, zorder=2)
        axes.add_collection(drawn, autolim=False)
        return hatch(axes, paths, pd.Series(flags), small=True)


def _scene(places: Sequence[Place]) -> Scene:
    names = {name for place in places for name in place.divisions}
    if names:
        return Scene.of_regions(divisions(stock_code(names)))
    polygons = {place.name: place.polygon for place in places if place.polygon is not None}
    crs = next(iter(polygons.values())).crs
    shapes = np.array([polygon.to_crs(crs).iloc[0] for polygon in polygons.values()])
    return Scene.of_regions(Regions(tuple(polygons), shapes, shapes, crs, "region"))
