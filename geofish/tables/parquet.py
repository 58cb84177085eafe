"""Parquet and GeoParquet files.

They are read with arro3. Installing pyarrow would change how pandas holds and matches all text.
"""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from arro3.core import ChunkedArray, DataType
from arro3.core import Table as ArrowTable
from arro3.io import read_parquet as read_batches

from geofish.core.errors import InputError
from geofish.tables.containers import UNNAMED, File, Tables, from_columns, from_frame, number_column
from geofish.tables.text import require_rows


def read_parquet(file: File) -> Tables:
    tables = Tables()
    try:
        tables[UNNAMED] = from_frame(_frame(file, tables), file.name, "row")
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library is not an Exception.
        raise InputError(
            f"{file.name} cannot be read as Parquet ({error}). Export it again."
        ) from error
    return tables


def _frame(file: File, tables: Tables) -> pd.DataFrame:
    with file.path.open("rb") as stream:
        reader, batches, rows = read_batches(stream, batch_size=4096), [], 0
        schema = reader.schema
        for batch in reader:
            file.count_unpacked(batch.nbytes)
            rows = rows + batch.num_rows
            require_rows(rows, file.name)
            batches.append(batch)
    if not rows:
        return pd.DataFrame()
    stored = ArrowTable.from_batches(batches, schema=schema)
    geo = json.loads(schema.metadata.get(b"geo", "{}"))
    columns, geometry = [], None
    for name, values in zip(stored.column_names, stored.columns, strict=True):
        if name == geo.get("primary_column"):
            geometry = _geometry(values, geo["columns"][name])
            continue
        column = _column(values)
        if column is None:
            tables.skip(file.name, f'column "{name}", which holds lists or bytes')
        elif not name.startswith("__index_level_"):
            columns.append((name, column))
    frame = from_columns(columns)
    return frame if geometry is None else gpd.GeoDataFrame(frame, geometry=geometry)


def _geometry(values: ChunkedArray, description: dict[str, Any]) -> gpd.GeoSeries:
    # GeoParquet means longitude and latitude where it has no "crs" at all.
    crs, encoding = description.get("crs", "OGC:CRS84"), description["encoding"]
    if encoding == "point":
        points = pd.DataFrame([point or {} for point in values.to_pylist()], columns=["x", "y"])
        return gpd.GeoSeries.from_xy(points["x"], points["y"], crs=crs)
    if encoding != "WKB":
        raise ValueError(f"its geometry is encoded as {encoding}, and not as WKB")
    return gpd.GeoSeries.from_wkb(values.to_pylist(), crs=crs)


def _column(values: ChunkedArray) -> pd.Series | None:
    kind = values.type
    if DataType.is_dictionary(kind) and kind.value_type is not None:
        return _column(values.cast(kind.value_type))
    if DataType.is_integer(kind):
        return pd.Series(values.to_pylist(), dtype="Int64" if values.null_count else None)
    if DataType.is_floating(kind) or DataType.is_decimal(kind):
        return number_column(np.array(values.cast(DataType.float64()).to_pylist(), float))
    if DataType.is_nested(kind):
        return None
    cells = values.to_pylist()
    if any(isinstance(cell, bytes) for cell in cells):
        return None
    if DataType.is_timestamp(kind) or DataType.is_date(kind):
        return pd.to_datetime(pd.Series(cells)).dt.tz_localize(None)
    return pd.Series(cells, dtype=object).astype("str").str.strip()
