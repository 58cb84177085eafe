"""Write the QGIS plugin's ZIP: its code and declarations, the data, the engine and the manual."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from contourpy import contour_generator
from hatchling.builders.wheel import WheelBuilder
from mkdocs.commands.build import build
from mkdocs.config import load_config

import geofish
from geofish.app import menu
from geofish.core.quantity import PALETTES
from geofish.figures.captions import ISOBATHS_M
from geofish.geo.coast import high_seas
from geofish.geo.packed import DATA, read_polygons
from geofish.results.gis import ramp

ROOT = Path(__file__).parents[1]
TOP = "geofish_qgis"
BASE_MAP = shapely.box(-100, 25, -20, 84)
SHARED = (
    "geofish/core/column_names.py",
    "geofish/core/text.py",
    "geofish/figures/captions.py",
    "geofish/figures/classes.py",
    "geofish/figures/palettes.py",
)


def files_under(folder: str, root: Path = ROOT) -> Iterator[Path]:
    """Leave out hidden files and, in a checkout, all but new modules that git does not track."""
    tracked = None
    if (root / ".git").exists() and shutil.which("git"):
        listed = subprocess.run(["git", "ls-files", "-z", folder], cwd=root, capture_output=True)
        tracked = {root / os.fsdecode(name) for name in listed.stdout.split(b"\0") if name} or None
    for path in sorted((root / folder).rglob("*")):
        parts = path.relative_to(root).parts
        if not path.is_file() or any(part.startswith((".", "__pycache__")) for part in parts):
            continue
        if tracked is None or path in tracked or path.suffix == ".py":
            yield path
        else:
            print(f"Left out {'/'.join(parts)}, which git does not track")


def catalogue() -> str:
    arranged = menu.arranged({page.stem for page in (ROOT / "docs").glob("*.md")})
    names = geofish.divisions().names
    return json.dumps({"version": geofish.__version__, "divisions": names, **arranged})


def engine() -> dict[str, bytes]:
    """Give a wheel, since building from source on the user's computer would need the network."""
    with tempfile.TemporaryDirectory() as clean:
        tops = [ROOT / name for name in ("pyproject.toml", "README.md", "LICENSE")]
        for path in [*tops, *files_under("geofish")]:
            copy = clean / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        [wheel] = map(Path, WheelBuilder(clean).build(directory=clean, versions=["standard"]))
        return {f"engine/{wheel.name}": wheel.read_bytes()}


def manual() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as site:
        config = load_config(str(ROOT / "mkdocs.yml"), site_dir=site, strict=False)
        build(config)
        paths = filter(Path.is_file, sorted(Path(site).rglob("*")))
        return {f"manual/{p.relative_to(site).as_posix()}": p.read_bytes() for p in paths}


def geojson(features: gpd.GeoDataFrame) -> str:
    return features.set_geometry(features.set_precision(1e-6)).to_json(drop_id=True)


def isobaths() -> gpd.GeoDataFrame:
    with np.load(DATA / "depth.npz") as relief:
        contours = contour_generator(relief["lon"], relief["lat"], relief["depth_m"])
    # Rings around a cell or two are noise at this resolution.
    lines = [(m, line) for m in ISOBATHS_M for line in contours.lines(m) if len(line) > 12]
    shapes = [shapely.LineString(line).simplify(0.005) for _, line in lines]
    return gpd.GeoDataFrame({"depth_m": [m for m, _ in lines]}, geometry=shapes, crs=4326)


def main(target: Path) -> None:
    divisions = geofish.divisions().to_geodataframe().rename(columns={"region": "division"})
    land = gpd.GeoSeries(read_polygons("land")[1], crs=4326).clip(BASE_MAP)
    limit = gpd.GeoSeries([high_seas().boundary], crs=4326).clip(BASE_MAP)
    members: dict[str, str | bytes] = {
        "catalogue.json": catalogue(),
        "data/nafo_divisions.geojson": geojson(divisions.round()),
        "data/land.geojson": geojson(gpd.GeoDataFrame(geometry=land)),
        **engine(),
        "data/depth.geojson": geojson(isobaths()),
        "data/limit.geojson": geojson(gpd.GeoDataFrame(geometry=limit)),
        "data/ramps.json": json.dumps({palette: ramp(palette) for palette in PALETTES}),
        **manual(),
    }
    for name in ("metadata.txt", "LICENSE", *SHARED):
        members[Path(name).name] = (ROOT / name).read_bytes()
    members["migrations.py"] = (ROOT / "geofish/results/migrations/results.py").read_bytes()
    members["earlier_maps.py"] = (ROOT / "geofish/results/migrations/maps.py").read_bytes()
    for folder, base in (("qgis_plugin", ROOT / "qgis_plugin"), ("sample_data", ROOT)):
        members |= {p.relative_to(base).as_posix(): p.read_bytes() for p in files_under(folder)}
    target.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(f"{TOP}/{name}", (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
