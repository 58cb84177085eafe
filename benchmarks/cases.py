"""The commands that are timed against another commit.

Each case makes its inputs in a folder, and gives its arguments.
"""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

REFERENCE = Path(
    os.environ.get("GEOFISH_REFERENCE", Path(__file__).parents[2] / "shared/reference")
)
SAMPLES = Path(__file__).parents[1] / "sample_data"
PCOD = ["--spatiotemporal", "iid", "--formula", "depth_scaled + I(depth_scaled**2)"]


def density(survey: str, *options: str, mesh: str = "mesh") -> list[str]:
    data = REFERENCE / survey
    return [
        *("density", f"{data}/tows.csv", "--catch", "catch_kg", "--swept-area", "swept_km2"),
        *("--grid", f"{data}/grid.csv", "--mesh", f"{data}/{mesh}", *options),
    ]


def table(frame: pd.DataFrame, folder: Path, name: str = "input") -> str:
    frame.to_csv(folder / f"{name}.csv", index=False)
    return f"{folder}/{name}.csv"


def fine_from_2001(folder: Path) -> list[str]:
    command, tows, *options = density("gsl_plaice", mesh="mesh_fine")
    return [command, table(pd.read_csv(tows).query("year >= 2001"), folder), *options]


def thesis_sized(folder: Path) -> list[str]:
    from geofish import simulate_survey

    tows = table(simulate_survey(years=34, tows_per_year=400).tows, folder)
    catches = ["--catch", "plaice_kg,yellowtail_kg", "--swept-area", "swept_km2"]
    return ["joint-density", tows, *catches, "--spatiotemporal", "ar1-vast", "--anisotropy"]


def small(folder: Path) -> list[str]:
    from geofish import simulate_survey

    tows = table(simulate_survey(years=4, tows_per_year=200).tows, folder)
    options = ["--swept-area", "swept_km2", "--cell-km", "10", "--knots", "50"]
    return ["density", tows, "--catch", "plaice_kg", *options]


def million_cells(folder: Path) -> list[str]:
    tows = pd.read_csv(NEWFOUNDLAND)
    x, y = np.meshgrid(np.linspace(150, 1149, 1000), np.linspace(5100, 6099, 1000))
    grid = table(
        pd.DataFrame({"x_km": x.ravel(), "y_km": y.ravel(), "area_km2": 1}), folder, "grid"
    )
    return ["krige", table(tows[tows["year"] > 2012], folder), *TEMPERATURE, "--grid", grid]


def habitat_of_500_knots(folder: Path) -> list[str]:
    rng, knot = np.random.default_rng(1), np.tile(np.arange(500), 30)
    year = np.repeat(np.arange(1990, 2020), 500)
    logs = rng.normal(6, 0.7, 500)[knot] + rng.uniform(0.5, 1.5, 500)[knot] * np.sin(year / 4)
    places = {"lon": -52 + knot % 20 * 0.15, "lat": 44 + knot // 20 * 0.1, "area_km2": 130}
    frame = pd.DataFrame({"year": year, "knot": knot + 1, "density": rng.lognormal(logs, 0.2)})
    return ["habitat", table(frame.assign(**places), folder), "--random-effects"]


def stratified(folder: Path) -> list[str]:
    from geofish import simulate_survey

    tows = table(simulate_survey(tows_per_year=160).tows, folder)
    strata = f"{SAMPLES}/simulated_strata.csv"
    return ["stratified", tows, "--catch", "plaice_kg", "--strata", strata]


def many_points(folder: Path) -> list[str]:
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-52, -48, 4800), rng.uniform(43.5, 46.5, 4800)
    value = np.sin(2 * lon) + np.cos(3 * lat) + rng.normal(0, 0.3, 4800)
    points = pd.DataFrame({"year": 2020, "lon": lon, "lat": lat, "bottom_temp_c": value})
    return ["krige", table(points, folder), "--value", "bottom_temp_c"]


def eight_species(_: Path) -> list[str]:
    tows = REFERENCE / "census/tows.csv"
    species = [name for name in pd.read_csv(tows, nrows=0) if name.endswith("_kg")][:8]
    return ["joint-density", str(tows), "--catch", ",".join(species), "--knots", "12"]


NEWFOUNDLAND = REFERENCE / "newfoundland_survey/tows_fall_2005_2014.csv"
NEFSC = f"{REFERENCE}/agency_surveys/nefsc_survdat/NYBstrata_lengths.rds"
TEMPERATURE = ["--value", "bottom_temp_c", "--crs", "EPSG:32622", "--cutoff-km", "300"]
PLAICE = [
    f"{REFERENCE}/plaice_3lno",
    "--config",
    str(Path(__file__).parents[1] / "examples/plaice_3lno.toml"),
]


def sam(stock: str) -> list[str]:
    folder = REFERENCE / "sam_stocks" / stock
    return ["assess", str(folder), "--config", f"{folder}/model.cfg"]


CASES: dict[str, Callable[[Path], list[str]]] = {
    "gsl_plaice": lambda _: density("gsl_plaice"),
    "gsl_plaice_fine_from_2001": fine_from_2001,
    "gsl_plaice_fine": lambda _: density("gsl_plaice", mesh="mesh_fine"),
    "small": small,
    "tows_nefsc": lambda _: ["tows", NEFSC, "--catch", "103", "--keep", "SEASON=FALL"],
    "stratified": stratified,
    "habitat_500_knots": habitat_of_500_knots,
    "pcod_tweedie": lambda _: density("pcod", *PCOD, "--family", "tweedie"),
    "plaice_3lno": lambda _: ["assess", *PLAICE],
    "plaice_3lno_7_peels": lambda _: ["retrospective", *PLAICE],
    "north_sea_cod": lambda _: sam("north_sea_cod"),
    "demo": lambda _: ["demo"],
    "joint_thesis_size": thesis_sized,
    "joint_eight_species": eight_species,
    "krige_4800_points": many_points,
    "krige_million_cells": million_cells,
}
