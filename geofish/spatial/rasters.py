"""Giving a grid its covariates from GeoTIFFs and kriged results."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import rasterio
from numpy.typing import ArrayLike

from geofish.core import account, flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import counted, spans
from geofish.geo.projection import DEGREES
from geofish.results.result import as_input_result
from geofish.spatial.grid import Grid
from geofish.spatial.sampling import sample_flags, sample_result
from geofish.tables.checksums import note_opened
from geofish.tables.table import Table

Rasters = str | Mapping[str, object]


def named_rasters(rasters: Rasters | None, kriged: object) -> dict[str, object]:
    """Give the source of each column."""
    pairs: list[tuple[str, object]] = list(rasters.items()) if isinstance(rasters, Mapping) else []
    if rasters and not pairs:
        # A comma starts another raster only if a name follows, so a path may have one.
        parts = re.split(r",(?=[^,=/\\]*=)", str(rasters))
        sides = (part.partition("=") for part in parts)
        pairs = [(name.strip(), source.strip()) for name, _, source in sides]
        if not all(map(all, pairs)):
            raise InputError(
                f'--rasters: "{rasters}" should read like depth=depth.tif,temp=kriged.'
            )
    if kriged is not None:
        earlier = as_input_result(kriged)
        if earlier is None:
            raise InputError("--kriged must be the result folder of krige.")
        pairs.append((earlier.require("krige").summary["options"]["value"], kriged))
    names = pd.Index([spellings(name)[0] for name, _ in pairs])
    if names.has_duplicates:
        twice = pairs[names.duplicated().argmax()][0]
        raise InputError(f'"{twice}" has two rasters. Give it once, in --rasters or --kriged.')
    return dict(pairs)


def with_rasters(
    grid: Grid, rasters: Mapping[str, object], years: Integers, survey: str = ""
) -> Grid:
    """Add a column for each raster, in place of any of that name."""
    sampled = {}
    for name, source in rasters.items():
        sampled[name], sampled[unsupported_column(name)] = _sampled(
            name, source, grid, years, survey
        )
    if grid.table is not None:
        for name in filter(grid.table.has, rasters):
            account.record(grid.table.name, "not used", f'column "{name}", since a raster gives it')
    return with_columns(grid, sampled, years)


def with_columns(grid: Grid, sampled: Mapping[str, Floats], years: Integers) -> Grid:
    """Add or replace columns, each of which has a row of cells for each year or one for all."""
    table = grid.in_years(years)
    count = max(len(table) // len(grid), *map(len, sampled.values()))
    table = table.keep(np.arange(count * len(grid)) % len(table))
    replaced = {spellings(name)[0] for name in sampled}
    frame = table.frame[[name for name in table.frame if spellings(name)[0] not in replaced]]
    added = {name: np.broadcast_to(x, (count, len(grid))).ravel() for name, x in sampled.items()}
    places = np.arange(len(table)).reshape(count, -1).T
    rows = pd.DataFrame(places, columns=years if count > 1 else [0])
    return replace(grid, table=replace(table, frame=frame.assign(**added)), rows=rows)


def unsupported_column(name: str) -> str:
    """Name the column that marks where a kriged covariate has no measurement near."""
    return f"unsupported {name}"


def unsupported(table: Table, name: str) -> Flags:
    """Tell in which rows of a grid a covariate was kriged with no measurement near."""
    column = table.find(spellings(unsupported_column(name))[:1])
    return np.zeros(len(table), bool) if column is None else table.numbers(column) > 0


def _sampled(
    name: str, source: object, grid: Grid, years: Integers, survey: str
) -> tuple[Floats, Floats]:
    """Give the values, and 1 where they are unsupported, in a row for each year or one for all."""
    lon, lat, earlier = grid.frame["lon"], grid.frame["lat"], as_input_result(source)
    if earlier is None:
        values = _from_file(source, lon, lat)
        weak = 0 * values
        account.record(Path(str(source)).name, "read", f'the raster of "{name}"')
    else:
        values = sample_result(earlier, lon, lat, survey)
        weak = sample_flags(earlier, lon, lat, survey)
        weak = weak.isin([flags.EXTRAPOLATED, flags.NO_TOWS])
    if list(values.index) != [0]:
        missing = np.setdiff1d(years, values.index)
        if len(missing):
            raise InputError(
                f'The raster of "{name}" has nothing for {spans(missing)}. Add those years, or '
                "leave their tows out."
            )
        values = values.loc[years]
    blank = int((~np.isfinite(values)).any().sum())
    if blank:
        raise InputError(
            f'The raster of "{name}" has no value in {counted(blank, "cell")} of {len(grid):,}. '
            "Extend it, or give a --grid that lies within it."
        )
    return values.to_numpy(), weak.loc[values.index].to_numpy(float)


def _from_file(path: object, lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
    """Take the pixel under each place. Several bands must each have a year as description."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        raise InputError(
            f"--rasters: {path} does not exist. Give a GeoTIFF, or a krige result folder."
        )
    note_opened(Path(path))
    try:
        with rasterio.open(Path(path).absolute(), driver="GTiff") as raster:
            labels = [text or "" for text in raster.descriptions]
            if raster.crs is None or (
                raster.count > 1 and len({text for text in labels if text.isdigit()}) < raster.count
            ):
                raise InputError(
                    f"{path} needs a coordinate system, and one band or a band for each year with "
                    "the year as its description."
                )
            to_raster = pyproj.Transformer.from_crs(DEGREES, raster.crs, always_xy=True)
            places = zip(*to_raster.transform(lon, lat), strict=True)
            pixels: np.ma.MaskedArray = np.ma.array(
                list(raster.sample(places, masked=True)), dtype=float
            )
            values = pixels.filled(np.nan) * raster.scales + raster.offsets
            return pd.DataFrame(values.T, list(map(int, labels)) if raster.count > 1 else [0])
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as a GeoTIFF ({error}).") from error
