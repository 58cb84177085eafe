"""What a GIS needs to show a result: rasters, a background, and a list of what to load and how."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from geofish.core import flags
from geofish.core.quantity import Quantity, Series
from geofish.figures.classes import classes_of
from geofish.figures.contents import Contents, Layer, Raster, Scale
from geofish.figures.style import colour_map
from geofish.geo.coast import land_within
from geofish.results.files import as_tags
from geofish.results.migrations.maps import quantity_of

WIDEST_MARGIN_KM = 900


def background(contents: Contents) -> list[Layer]:
    """Give the land around the result, and the table of years that an atlas pages through."""
    layers = []
    if contents.frame is not None:
        projection, (west, south, east, north) = contents.frame
        margin = min(max(east - west, north - south), WIDEST_MARGIN_KM)
        land = land_within(
            projection, (west - margin, south - margin, east + margin, north + margin)
        )
        if not land.is_empty:
            features = gpd.GeoDataFrame(
                geometry=[projection.shapes_in_crs(land)], crs=projection.crs
            )
            layers.append(Layer("land", "Land", "land", features))
    years = {year for layer in contents.layers for year in layer.years}
    years.update(*(raster.years for raster in contents.rasters))
    if years:
        layers.append(Layer("years", "Years", "years", pd.DataFrame({"year": sorted(years)})))
    return layers


def write_raster(raster: Raster, path: Path, marks: Mapping[str, bool]) -> None:
    from rasterio.io import MemoryFile

    values = raster.values if raster.years else raster.values.expand_dims("band")
    # GDAL only logs some failures to write to disk, so Python does that part.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=values.shape[0],
            height=values.shape[1],
            width=values.shape[2],
            dtype="float32",
            crs=values.rio.crs,
            transform=values.rio.transform(),
            nodata=np.nan,
            compress="deflate",
            interleave="band",
        ) as image:
            image.write(values.to_numpy().astype("float32", copy=False))
            image.descriptions = list(map(str, raster.years)) or [raster.scale.title]
            image.units = [values.attrs.get("units", "")] * values.shape[0]
            image.update_tags(quantity=raster.scale.label, **as_tags(marks))
        path.write_bytes(memory.read())


def manifest(contents: Contents, layers: Sequence[Layer]) -> dict[str, Any]:
    frame = None
    if contents.frame is not None:
        projection, bounds = contents.frame
        extent = np.multiply(bounds, projection.units_per_km)
        frame = {"crs": projection.crs.to_wkt(), "extent": extent}
    return {
        "frame": frame,
        "flags": flags.WORDING,
        "layers": [
            {
                "name": layer.name,
                "title": layer.title,
                "role": layer.role,
                "column": layer.column,
                "scale": layer.scale and _described(layer.scale),
                "years": layer.years,
                "flags": {flag: flags.WORDING[flag] for flag in layer.flags},
                "visible": layer.visible,
                "nafo": layer.nafo,
            }
            for layer in layers
        ],
        "rasters": [
            {
                "file": f"{raster.name}.tif",
                "scale": _described(raster.scale),
                "years": raster.years,
                "visible": raster.visible,
            }
            for raster in contents.rasters
        ],
        "series": [series_entry(series) for series in contents.series],
        "figures": {name: picture.caption for name, picture in contents.pictures.items()},
    }


def series_entry(series: Series) -> dict[str, Any]:
    """Spell out the columns and the unit of the chart, beside the series as it was declared."""
    quantity = series.quantity
    divisor, unit = series.shown_in or (1.0, quantity.unit)
    columns = {"value": quantity.name, "lower": quantity.lower or None}
    columns["upper"] = quantity.upper or None
    return asdict(series) | columns | {"unit": unit, "divisor": divisor}


def stored_series(entry: Mapping[str, Any]) -> Series:
    """Undo `series_entry`."""
    given = {each.name: entry[each.name] for each in fields(Series) if each.name in entry}
    given["quantity"] = Quantity(**entry["quantity"])
    return Series(**given)


def stored_scale(
    entry: Mapping[str, Any], column: str = "", columns: Collection[str] = ()
) -> Scale:
    """Undo `_described`. An earlier result's quantity is found from its layer's columns."""
    quantity = Quantity(**quantity_of(entry, column, columns))
    return Scale(quantity, entry["low"], entry["high"])


def _described(scale: Scale) -> dict[str, Any]:
    quantity = scale.quantity
    return {
        "title": scale.title,
        "unit": quantity.unit,
        "low": scale.low,
        "high": scale.high,
        "log": quantity.log,
        "palette": quantity.palette,
        "quantity": asdict(quantity),
        "label": scale.label,
        **classes_of(quantity.palette, ramp(quantity.palette), scale.low, scale.high, quantity.log),
    }


@cache
def ramp(palette: str) -> list[str]:
    return list(map(to_hex, colour_map(palette)(np.linspace(0, 1, 256))))
