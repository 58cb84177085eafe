"""Writing each kind of file in a result folder, and reading it back."""

import contextlib
import io
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyogrio

from geofish.tables.layers import taken_for_address

if TYPE_CHECKING:
    import xarray as xr

_FORMULA = re.compile(r"'*\s*(?:[=@]|[+-](?![0-9.,]*(?:[eE][+-]?[0-9]+)?$))")
# Columns that are text even if every value is a number, for tables that record no types.
_LABELS = ("region", "division", "species", "stock", "survey", "model", "name", "flag", "note")
# A result appears whole or not at all, so SQLite need not guard each layer against a crash.
_UNJOURNALLED = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running a label such as =1+1."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_table(table: pd.DataFrame, path: Path) -> None:
    table = table.rename(columns=_as_text)
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(place, table.iloc[:, place].map(_as_text))
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, lineterminator="\n")


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Give what `read_table` needs to restore each column. "?" marks text with missing values."""
    types = {}
    for name, column in table.items():
        words = pd.api.types.infer_dtype(column.astype(object)) in ("string", "empty")
        if column.dtype.kind == "O" and not words:
            types[str(name)] = f"{column.dtype} of values"
        elif column.dtype.kind == "O" and column.hasnans:
            types[str(name)] = f"{column.dtype}?"
        else:
            types[str(name)] = str(column.dtype)
    return types


def read_table(data: bytes, types: Mapping[str, str]) -> pd.DataFrame:
    """Undo `write_table`. A column with no recorded type is judged by its values."""
    if not data.strip():
        return pd.DataFrame()
    cells = pd.read_csv(io.BytesIO(data), header=None, dtype=str, na_filter=False)
    names = [_from_text(name) for name in cells.iloc[0]]
    cells = cells.iloc[1:].reset_index(drop=True)
    columns = [_restored(cells[at], name, types.get(name)) for at, name in enumerate(names)]
    return pd.concat(columns, axis=1).set_axis(names, axis=1)


def _from_text(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _restored(texts: pd.Series, name: str, kind: str | None) -> pd.Series:
    known = texts.where(texts != "")
    if kind is None:
        if name not in _LABELS:
            values = known.map(_value, na_action="ignore")
            if not any(isinstance(value, str) for value in values):
                return values if known.notna().any() else known.astype(float)
        kind = "str"
    dtype = pd.api.types.pandas_dtype(kind.removesuffix(" of values").removesuffix("?"))
    if kind.endswith(" of values") or dtype.kind == "b":
        return pd.Series([_value(text) if text else None for text in texts], dtype=dtype)
    if dtype.kind == "O":
        texts = known if kind.endswith("?") else texts
        return texts.map(_from_text, na_action="ignore").astype(dtype)
    return known.astype(dtype)


def _value(text: str) -> object:
    """Give the number or truth value that is written exactly so, so that "01" stays text."""
    for read in (int, float, {"True": True, "False": False}.__getitem__):
        with contextlib.suppress(ValueError, KeyError):
            value = read(text)
            if str(value) == text:
                return value
    return _from_text(text)


def write_files(writers: Mapping[str, Callable[[Path], object]], folder: Path) -> None:
    for name, write in writers.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write(folder / name)


def write_text(text: str, path: Path) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path, marks: Mapping[str, bool]) -> None:
    if layers and taken_for_address(path):
        with tempfile.TemporaryDirectory() as folder:
            _write_layers(layers, Path(folder, "layers.gpkg"), marks)
            shutil.copyfile(Path(folder, "layers.gpkg"), path)
    else:
        _write_layers(layers, path.absolute(), marks)


def _write_layers(
    layers: Mapping[str, pd.DataFrame], path: Path, marks: Mapping[str, bool]
) -> None:
    earlier = {name: pyogrio.get_gdal_config_option(name) for name in _UNJOURNALLED}
    pyogrio.set_gdal_config_options(_UNJOURNALLED)
    try:
        for name, features in layers.items():
            # Version 1.4, the default, draws a warning from the GDAL of older QGIS.
            pyogrio.write_dataframe(
                features.assign(**marks),
                path,
                name,
                "GPKG",
                dataset_options={"VERSION": "1.2"},
            )
    except RuntimeError as error:
        raise OSError(str(error)) from error
    finally:
        pyogrio.set_gdal_config_options(earlier)


def write_dataset(dataset: "xr.Dataset", path: Path, marks: Mapping[str, bool]) -> None:
    """By the CF conventions, every coordinate says what it is, and has no missing values."""
    dataset = dataset.assign_attrs(Conventions="CF-1.8", **as_tags(marks)).copy()
    for name, coordinate in dataset.coords.items():
        coordinate.encoding["_FillValue"] = None
        if coordinate.ndim and not {"long_name", "standard_name"} & coordinate.attrs.keys():
            coordinate.attrs["long_name"] = str(name)
    dataset.to_netcdf(path, engine="scipy")


def read_dataset(data: bytes) -> "xr.Dataset":
    import rioxarray  # noqa: F401
    import xarray as xr

    dataset = xr.load_dataset(io.BytesIO(data), engine="scipy", decode_coords="all")
    dataset.attrs.pop("Conventions", None)
    # This kind of NetCDF has only 32-bit integers.
    return dataset.assign_coords(
        {name: each.astype(int) for name, each in dataset.coords.items() if each.dtype.kind == "i"}
    )


def as_tags(marks: Mapping[str, bool]) -> dict[str, str]:
    return {name: json.dumps(value) for name, value in marks.items()}


def plain(value: Any) -> Any:
    """Reduce a value to what strict JSON can hold."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def write_json(value: object, path: Path) -> None:
    text = json.dumps(plain(value), indent=2, ensure_ascii=False, default=str)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
