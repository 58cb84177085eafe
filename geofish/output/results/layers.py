"""Giving tables their geometry."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geofish.geo.projection import DEGREES
from geofish.geo.regions import Regions


def point_features(table: pd.DataFrame, lon: str = "lon", lat: str = "lat") -> gpd.GeoDataFrame:
    points = gpd.points_from_xy(table[lon], table[lat])
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=points, crs=DEGREES)


def region_features(regions: Regions, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Give each row the shape of its `region`, leaving out rows such as that of the whole area."""
    rows = table[table["region"].isin(regions.names)].reset_index(drop=True)
    places = np.array([regions.names.index(name) for name in rows["region"]], int)
    return gpd.GeoDataFrame(rows, geometry=list(regions.shapes[places]), crs=regions.crs)
