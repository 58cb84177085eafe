"""Importing a survey, and finding divisions. What grows is the number of tows a year."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import geofish
from benchmarks.sizes.inputs import table

YEARS, TOWS_A_YEAR, N_SPECIES, SPECIES_A_TOW = 20, 200, 60, 15


def _hauls(times: int) -> pd.DataFrame:
    tows = geofish.simulate_survey(5, years=YEARS, tows_per_year=TOWS_A_YEAR).tows
    hauls = pd.concat([tows.drop(columns=["plaice_kg", "yellowtail_kg"])] * times)
    hauls[["lon", "lat"]] += np.random.default_rng(5).normal(0, 0.01, (len(hauls), 2)).round(4)
    return hauls.assign(haul=hauls.groupby("year").cumcount() + 1)


def _tows(folder: Path, times: int) -> list[str]:
    hauls, generator = _hauls(times), np.random.default_rng(5)
    caught = generator.random((len(hauls), N_SPECIES)) < SPECIES_A_TOW / N_SPECIES
    haul, species = np.nonzero(caught)
    kg = generator.lognormal(1, 1.5, len(haul)).round(2)
    catches = hauls.iloc[haul][["year", "haul"]].assign(
        species=species + 1, weight_kg=kg, number=1 + generator.poisson(3 * kg)
    )
    given = ["--catches", table(catches, folder, "catches"), "--catch", "7"]
    return ["tows", table(hauls, folder, "hauls"), *given]


def _divisions(folder: Path, times: int) -> list[str]:
    return ["divisions", table(_hauls(times), folder, "points")]


CASES: dict[str, Callable[[Path, int], list[str]]] = {"tows": _tows, "divisions": _divisions}
