"""The density models and their diagnostics. Ten times the data is ten times the tows."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import geofish
from benchmarks.sizes.inputs import result_of, table

YEARS, TOWS_A_YEAR = 20, 150


def survey(folder: Path, times: int) -> str:
    tows = geofish.simulate_survey(3, years=YEARS, tows_per_year=TOWS_A_YEAR * times).tows
    return table(tows, folder, "density_tows")


def density(folder: Path, times: int) -> list[str]:
    return ["density", survey(folder, times), "--catch", "plaice_kg"]


def joint_density(folder: Path, times: int) -> list[str]:
    return ["joint-density", survey(folder, times), "--catch", "plaice_kg,yellowtail_kg"]


def of_the_fit(command: str, *options: str) -> Callable[[Path, int], list[str]]:
    def arguments(folder: Path, times: int) -> list[str]:
        return [command, result_of(density(folder, times), folder, "density_fits/usual"), *options]

    return arguments


def predict(folder: Path, times: int) -> list[str]:
    """Here it is the cells that grow."""
    return of_the_fit("predict", "--cell-km", f"{8 / np.sqrt(times):.2f}")(folder, times)


def compare(folder: Path, times: int) -> list[str]:
    fit = density(folder, times)
    result_of(fit, folder, "density_fits/usual")
    result_of([*fit, "--spatiotemporal", "off"], folder, "density_fits/lasting")
    return ["compare", str(folder / "density_fits")]


def knot_index(folder: Path, times: int) -> list[str]:
    """Here it is the knots that grow."""
    rng, count = np.random.default_rng(1), 100 * times
    places = {"lon": rng.uniform(-52, -48, count), "lat": rng.uniform(43.5, 46.5, count)}
    knots = pd.DataFrame({"knot": np.arange(count) + 1, **places, "area_km2": 1e5 / count})
    rows = knots.merge(pd.DataFrame({"year": 2000 + np.arange(YEARS)}), how="cross")
    rows["density"] = rng.lognormal(6, 1, len(rows))
    return ["knot-index", table(rows, folder, "knot_densities")]


CASES: dict[str, Callable[[Path, int], list[str]]] = {
    "density": density,
    "predict": predict,
    "joint-density": joint_density,
    "knot-index": knot_index,
    "residuals": of_the_fit("residuals"),
    "simulate": of_the_fit("simulate"),
    "cross-validate": of_the_fit("cross-validate"),
    "compare": compare,
}
