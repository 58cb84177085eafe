"""Taking the values of a kriged raster at other places."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from geofish.inputs.results import Earlier

REACH_PIXELS = 3


def sample_result(earlier: Earlier, lon: Any, lat: Any) -> pd.DataFrame:
    """Give years by places: interpolated, or from the nearest pixel at an edge, or else NaN."""
    raster = earlier.require("krige", "shifts").dataset("kriged")["prediction"]
    projection, values = earlier.projection, raster.to_numpy().astype(float)
    assert projection is not None
    x, y = (raster[axis].to_numpy() / projection.units_per_km for axis in "xy")
    step = np.abs(np.append(np.diff(x), np.diff(y))).max(initial=1e-9)
    places = ((projection.to_km(lon, lat) - (x[0], y[0])) / (step, -step))[:, ::-1]
    smooth = np.array([map_coordinates(year, places.T, order=1, cval=np.nan) for year in values])
    pixels = np.argwhere(np.isfinite(values[0]))
    distance, nearest = KDTree(pixels).query(places)
    edge = np.where(distance <= REACH_PIXELS, values[:, *pixels[nearest].T], np.nan)
    years = pd.Index(raster["year"].to_numpy().astype(int), name="year")
    return pd.DataFrame(np.where(np.isnan(smooth), edge, smooth), years)
