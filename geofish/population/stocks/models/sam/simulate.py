"""A stock simulated from SAM's model, and the Lowestoft files and model.cfg that describe it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.population.stocks.models.equations import baranov, survivors

YEARS, AGES = np.arange(1987, 2022), np.arange(1, 8)
TRUTH = {
    "f_sd_age1_7": 0.15,
    "f_corr_age": 0.8,
    "recruitment_sd": 0.35,
    "process_sd_age2_7": 0.1,
    "catch_sd_age1": 0.4,
    "catch_sd_age2_7": 0.15,
    "survey_sd_Spring_age1_6": 0.3,
    "survey_sd_Fall_age1_5": 0.25,
    "distance_Spring_age1_5": 1.0,
    "survey_sd_Eggs": 0.2,
    "q_Eggs": 0.8,
}
"""The parameters behind the data, by their names in a fit with `CONFIGURATION`."""
CONFIGURATION = """\
# A simulated stock. Rows are the catch, Spring, Fall and Eggs, and columns are the ages.
$minAge
1
$maxAge
7
$maxAgePlusGroup
1 0 1 0
$keyLogFsta
 0  1  2  3  4  5  5
-1 -1 -1 -1 -1 -1 -1
-1 -1 -1 -1 -1 -1 -1
-1 -1 -1 -1 -1 -1 -1
$corFlag
2
$keyLogFpar
-1 -1 -1 -1 -1 -1 -1
 0  1  2  3  3  3 -1
 4  5  6  6  6 -1 -1
 7 -1 -1 -1 -1 -1 -1
$keyVarLogN
0 1 1 1 1 1 1
$keyVarObs
 0  1  1  1  1  1  1
 2  2  2  2  2  2 -1
 3  3  3  3  3 -1 -1
 4 -1 -1 -1 -1 -1 -1
$obsCorStruct
"ID" "AR" "ID" "ID"
$keyCorObs
NA NA NA NA NA NA
 0  0  0  0  0 -1
NA NA NA NA -1 -1
-1 -1 -1 -1 -1 -1
$stockRecruitmentModelCode
0
$fbarRange
3 5
$keyBiomassTreat
-1 -1 -1 0
"""
_BEFORE_SPAWNING = 0.25


@dataclass(frozen=True)
class SimulatedStock:
    files: dict[str, str]
    truth: pd.DataFrame


def _rows(values: Floats) -> str:
    return "".join(
        " ".join(f"{value:.5g}" for value in row) + "\n" for row in np.atleast_2d(values)
    )


def _table(title: str, code: int, values: Floats | float, last_year: int = YEARS[-1]) -> str:
    layout = 3 if np.ndim(values) == 0 else 3 - np.ndim(values)
    header = f"Simulated cod: {title}\n1 {code}\n{YEARS[0]} {last_year}\n{AGES[0]} {AGES[-1]}\n"
    return f"{header}{layout}\n{_rows(np.asarray(values))}"


def _fleet(name: str, years: slice, timing: float, ages: str, indices: Floats) -> str:
    header = f"{name}\n{YEARS[years][0]} {YEARS[years][-1]}\n1 1 {timing} {timing}\n{ages}\n"
    return header + _rows(np.column_stack([np.ones(len(YEARS)), indices])[years])


def simulate_sam_stock(seed: int = 1) -> SimulatedStock:
    """The spring survey runs a year past the catch, and the egg survey is in every other year."""
    rng, count = np.random.default_rng(seed), len(YEARS)

    def errors(sd: Floats | float, correlation: float, width: int) -> Floats:
        matrix = correlation ** np.abs(np.subtract.outer(np.arange(width), np.arange(width)))
        return sd * rng.normal(size=(count, width)) @ np.linalg.cholesky(matrix).T

    weight, maturity = 9 * (1 - np.exp(-0.22 * AGES)) ** 3, 1 / (1 + np.exp(-1.8 * (AGES - 3.5)))
    natural, landed = 0.2 + 0.3 / AGES**2, np.minimum(0.3 * AGES, 1)
    walk = errors(TRUTH["f_sd_age1_7"], TRUTH["f_corr_age"], 6).cumsum(axis=0)
    by_state = np.array([0.04, 0.18, 0.35, 0.42, 0.42, 0.38]) * np.exp(walk - walk.mean(axis=0))
    fishing = by_state[:, [0, 1, 2, 3, 4, 5, 5]]
    total = fishing + natural
    log_n = np.tile(np.log(80_000) + total[0] - np.cumsum(total[0]), (count, 1))
    log_n[:, 0] += errors(TRUTH["recruitment_sd"], 0, 1).cumsum()
    for now, error in enumerate(errors(TRUTH["process_sd_age2_7"], 0, 6)[1:], 1):
        log_n[now, 1:] = survivors(log_n[now - 1], total[now - 1]) + error
    ssb = np.exp(log_n - _BEFORE_SPAWNING * total) @ (maturity * weight)

    catch_sd = np.where(AGES == 1, TRUTH["catch_sd_age1"], TRUTH["catch_sd_age2_7"])
    caught = baranov(log_n, fishing, total) * np.exp(errors(catch_sd, 0, 7))
    spring = np.exp(log_n - 0.3 * total)[:, :6] * [0.002, 0.005, 0.008, 0.01, 0.01, 0.01]
    spring *= np.exp(errors(TRUTH["survey_sd_Spring_age1_6"], 0.5, 6))
    fall = np.add.reduceat(np.exp(log_n - 0.8 * total), np.arange(5), axis=1)
    fall *= [0.006, 0.01, 0.012, 0.012, 0.012] * np.exp(
        errors(TRUTH["survey_sd_Fall_age1_5"], 0, 5)
    )
    eggs = TRUTH["q_Eggs"] * ssb * np.exp(errors(TRUTH["survey_sd_Eggs"], 0, 1)[:, 0])
    fleets = [
        _fleet("Spring", np.s_[3:], 0.3, "1 6", spring),
        _fleet("Fall", np.s_[10:-1], 0.8, "1 5", fall),
        _fleet("Eggs", np.s_[5:-1], 0.25, "-1 -1", np.where(YEARS % 2, -1, eggs)),
    ]
    last = YEARS[-2]
    files = {
        "cn.dat": _table("catch in thousands", 2, caught[:-1], last),
        "cw.dat": _table("catch weights in kg", 3, 1.1 * weight, last),
        "lf.dat": _table("share landed", 2, landed, last),
        "sw.dat": _table("stock weights in kg", 4, weight),
        "nm.dat": _table("natural mortality", 5, natural),
        "mo.dat": _table("share mature", 6, maturity),
        "pf.dat": _table("share of F before spawning", 7, _BEFORE_SPAWNING),
        "pm.dat": _table("share of M before spawning", 8, _BEFORE_SPAWNING),
        "survey.dat": "Simulated cod: surveys\n103\n" + "".join(fleets),
        "model.cfg": CONFIGURATION,
    }
    truth = {"ssb": ssb, "recruitment": np.exp(log_n[:, 0]), "mean_f": fishing[:, 2:5].mean(axis=1)}
    rounded = {name: [float(f"{value:.5g}") for value in each] for name, each in truth.items()}
    return SimulatedStock(files, pd.DataFrame({"year": YEARS, **rounded}))
