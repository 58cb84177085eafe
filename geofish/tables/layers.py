"""GIS layers, opened only as what their file's name says that they are."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
from pyogrio.util import vsi_path

from geofish.core.errors import InputError
from geofish.tables.checksums import SHAPEFILE_PARTS
from geofish.tables.containers import File, Tables, from_frame

# GDAL goes by a file's contents, and some of its formats, such as VRT, lead to other files.
_FORMATS = {
    ".gpkg": ("GeoPackage", rb"SQLite format 3\x00"),
    ".shp": ("shapefile", rb"\x00\x00\x27\x0a"),
    ".geojson": ("GeoJSON file", rb"(?:\xef\xbb\xbf)?\s*\{"),
    ".fgb": ("FlatGeobuf file", rb"fgb\x03fgb[\s\S]{4}\x00"),
}
LAYER_SUFFIXES = tuple(_FORMATS)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(?:href|url)"', re.I)


def read_layers(file: File, wanted: str | None) -> Tables:
    try:
        with _dataset(file.path) as (dataset, stem):
            layers = {
                file.path.stem if layer == stem else layer: layer
                for layer in gpd.list_layers(dataset)["name"]
                if layer != "layer_styles"
            }
            frames = {
                key: gpd.read_file(dataset, layer=layer)
                for key, layer in layers.items()
                if wanted in (None, key)
            }
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{file.name} cannot be opened as a GIS layer ({error}). Export it again."
        ) from error
    if layers and not frames:
        raise file.choose("layers", list(layers))
    several = len(layers) > 1
    return Tables(
        {key: from_frame(rows, file.part(key, several), "feature") for key, rows in frames.items()}
    )


def read_layer(path: Path, layer: str) -> gpd.GeoDataFrame:
    with _dataset(path) as (dataset, _):
        return gpd.read_file(dataset, layer=layer)


def taken_for_address(path: Path) -> bool:
    """Tell whether pyogrio would read the path as a URL, cutting it at a mark such as ! or ;."""
    return vsi_path(str(path.absolute())) != str(path.absolute())


@contextmanager
def _dataset(path: Path) -> Iterator[tuple[str, str]]:
    """Give the name by which GDAL opens this file and no other, and the layer named after it."""
    suffix = path.suffix.lower()
    kind, signature = _FORMATS[suffix]
    with path.open("rb") as stream:
        if not re.match(signature, stream.read(4096)):
            raise ValueError(f"it is not a {kind}")
    if suffix == ".geojson":
        if _LINKED_CRS.search(path.read_bytes()):
            raise ValueError("its coordinate system is a link, which is not followed")
        yield f"GeoJSON:{path.absolute()}", path.stem
    elif not taken_for_address(path):
        yield str(path.absolute()), path.stem
    else:
        with tempfile.TemporaryDirectory() as folder:
            # A GeoPackage that is open in QGIS has its latest edits in the -wal file.
            endings = (suffix, f"{suffix}-wal", *SHAPEFILE_PARTS)
            for other in path.parent.iterdir():
                if other.stem == path.stem and other.suffix.lower() in endings:
                    shutil.copyfile(other, Path(folder, f"copy{other.suffix.lower()}"))
            yield str(Path(folder, f"copy{suffix}")), "" if suffix == ".gpkg" else "copy"
