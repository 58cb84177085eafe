"""Indices, kriging and habitat. Ten times the data is ten times the tows of each year, or knots."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import geofish
from benchmarks.sizes.inputs import result_of, table
from geofish.survey.habitat.slopes.simulate import simulate_selection
from geofish.survey.tows.simulate import SimulatedSurvey, simulate_aged_survey

YEARS, TOWS_A_YEAR, KNOTS = 25, 200, 100
TEMPERATURE = "bottom_temp_c"


@cache
def _usual_survey() -> SimulatedSurvey:
    return geofish.simulate_survey(5, years=YEARS, tows_per_year=TOWS_A_YEAR)


def _tows(times: int) -> pd.DataFrame:
    """Scatter copies of the usual tows, since their fields take long to draw at more places."""
    generator, tows = np.random.default_rng(5), _usual_survey().tows
    copies = tows.loc[tows.index.repeat(times - 1)].copy()
    copies[["lon", "lat"]] += generator.uniform(-0.03, 0.03, (len(copies), 2))
    copies[["plaice_kg", "yellowtail_kg"]] *= generator.lognormal(0, 0.5, (len(copies), 2))
    copies[TEMPERATURE] += generator.normal(0, 0.15, len(copies))
    return pd.concat([tows, copies], ignore_index=True).round(5)


def _survey(folder: Path, times: int) -> tuple[str, str]:
    strata = table(_usual_survey().strata, folder, "survey_strata")
    return table(_tows(times), folder, "survey_tows"), strata


def _knots(folder: Path, times: int) -> str:
    """Give densities that follow the stock more in some places than in others, and temperatures."""
    generator, cells = np.random.default_rng(5), _usual_survey().grid
    knots = cells.sample(KNOTS * times, random_state=5)[["lon", "lat", "area_km2"]]
    rows = knots.reset_index(names="knot").iloc[np.tile(np.arange(len(knots)), YEARS)]
    level, slope = generator.normal(5, 1, len(knots)), generator.normal(1, 0.3, len(knots))
    logs = level + np.outer(np.sin(np.arange(YEARS) / 4), slope)
    rows = rows.assign(
        year=np.repeat(2000 + np.arange(YEARS), len(knots)),
        density=generator.lognormal(logs, 0.3).ravel(),
        temperature=generator.normal(logs / 2).ravel(),
    )
    return table(rows, folder, "knots")


def stratified(folder: Path, times: int) -> list[str]:
    tows, strata = _survey(folder, times)
    return ["stratified", tows, "--catch", "plaice_kg", "--strata", strata]


def age_indices(folder: Path, times: int) -> list[str]:
    generator, tows = np.random.default_rng(5), _tows(times).assign(survey_time=0.4)
    for age in range(1, 13):
        tows[f"age_{age}"] = generator.poisson(tows["plaice_kg"] * np.exp(-0.3 * age))
    files = folder / "aged_survey"
    files.mkdir(exist_ok=True)
    for name, rows in (simulate_aged_survey(tows) | {"strata": _usual_survey().strata}).items():
        table(rows, files, name)
    return ["age-indices", str(files), "--catch", "plaice"]


def krige(folder: Path, times: int) -> list[str]:
    return ["krige", _survey(folder, times)[0], "--value", TEMPERATURE]


def habitat(folder: Path, times: int) -> list[str]:
    return ["habitat", _knots(folder, times)]


def temperature_correlation(folder: Path, times: int) -> list[str]:
    knots = _knots(folder, times)
    return ["temperature-correlation", knots, "--temperature", knots]


def temperature_preference(folder: Path, times: int) -> list[str]:
    tows, strata = _survey(folder, times)
    options = ["--catch", "plaice_kg,yellowtail_kg", "--temperature", TEMPERATURE]
    return ["temperature-preference", tows, *options, "--strata", strata]


def shifts(folder: Path, times: int) -> list[str]:
    options = ["--catch", "plaice_kg,yellowtail_kg", "--temperature", TEMPERATURE]
    return ["shifts", _survey(folder, times)[0], *options]


def habitat_slopes(folder: Path, times: int) -> list[str]:
    # A simulated year has at most one tow in each of its cells.
    tows = table(simulate_selection(5, tows_per_year=60 * times)[0], folder, "spreading")
    fit = ["density", tows, "--catch", "flounder_kg", "--family", "tweedie", "--knots", "50"]
    return ["habitat-slopes", result_of(fit, folder, "spreading_fit")]


CASES: dict[str, Callable[[Path, int], list[str]]] = {
    "stratified": stratified,
    "age-indices": age_indices,
    "krige": krige,
    "habitat": habitat,
    "habitat-slopes": habitat_slopes,
    "shifts": shifts,
    "temperature-correlation": temperature_correlation,
    "temperature-preference": temperature_preference,
}
