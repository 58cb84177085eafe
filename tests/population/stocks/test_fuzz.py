"""Damaged stock files give a stock or an InputError, and small ones cannot ask for much."""

import contextlib
import copy
import json
import os
import random
import re
import tomllib

import pytest

import geofish
from geofish.population.stocks.ecosystem.reading import read_ecosystem
from geofish.population.stocks.fitting import assembled
from geofish.population.stocks.models.account import record_usage
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.stored_fits import stored_fit
from geofish.results.result import as_input_result
from geofish.tables.settings import read_settings
from tests.conftest import ROOT
from tests.population.conftest import AGE, BIOMASS

RUNS = int(os.environ.get("GEOFISH_FUZZ_RUNS", "30"))
WORDS = [
    "",
    "0",
    "-1",
    "1",
    "3",
    "150",
    "2200",
    "1e308",
    "1e-320",
    "9" * 400,
    "NA",
    "x",
    "0,5",
    "#",
    "\n",
]
VALUES = [
    None,
    True,
    0,
    -1,
    3,
    10**6,
    10**30,
    0.5,
    1e299,
    "",
    "x",
    "a\0",
    "/" * 5000,
    [],
    [0, 10**6],
    [[]],
    {},
    {"x": 1},
]
ROWS = "".join(f"{year % 5 + 1} {year % 3 + 2} 4 1\n" for year in range(10))
HEAD = "Title\n1 2\n2000 2009\n1 4\n"
ICES = {
    "cn.dat": HEAD + "1\n" + ROWS,
    "survey.dat": "Title\n101\nRV\n2000 2009\n1 1 0.4 0.6\n1 3\n" + ROWS,
    **dict.fromkeys(["cw.dat", "sw.dat"], HEAD + "2\n0.1 0.2 0.3 0.4\n"),
    **dict.fromkeys(["mo.dat", "nm.dat", "pf.dat", "pm.dat", "lf.dat"], HEAD + "3\n0.3\n"),
    "caton.dat": HEAD + "5\n" + "2.5\n" * 10,
}
COMMON = {
    "years": [1995, 2020],
    "divisions": "3LNO",
    "files": {"landings": {"path": "landings.csv", "first_age": 1}},
    "mortality": {"form": "year", "base": [0.2], "added": 0.1, "from_age": 3, "prior_sd": 0.1},
    "covariates": [{"name": "climate", "file": "covariates.csv", "lag": 1, "years": [1996, 2019]}],
    "fixed": {"landings_sd": 0.1},
}
BY_AGE = tomllib.loads("""
ages = [2, 7]
mean_f_ages = [3, 5]
spawning_time = 0.3
recruitment = { form = "beverton-holt", breaks = [2000] }
fishing = { mean_ages = [2], breaks = [2000], rising_from = 4, first_age = "ar1" }
composition = { sd_breaks = [4], sd_periods = [[2000, 2005]] }
surveys.fall = { flat_from = 5, sd_breaks = [3], gear_ages = 3, timing = 0.5, plus_group = true }
""")
BY_BIOMASS = {"recruit_age": 5, "starting_age": 8, "growth_ages": [5, 15], "survey_time": 0.5}


def damaged(document, rng):
    """Replace or remove one part, at any depth."""
    holder = document = copy.deepcopy(document)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.9):
            break
        holder = holder[key]
    holder[key] = copy.deepcopy(rng.choice(VALUES))
    if rng.random() < 0.15:
        del holder[key]
    return document


def assembles(model, folder, config):
    with contextlib.suppress(geofish.InputError):
        record_usage(assembled(read_stock(model, folder, config)))
        return True
    return False


def written(files, folder):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def test_ices_files(tmp_path):
    assert assembles("assess", written(ICES, tmp_path), None)
    outcomes = set()
    for seed in range(2 * RUNS):
        rng = random.Random(seed)
        name = rng.choice(["cn.dat", "survey.dat", *ICES])
        words = re.split(r"(\s)", ICES[name])
        for _ in range(rng.randint(1, 3)):
            words[min(int(rng.expovariate(0.04)), len(words) - 1)] = rng.choice(WORDS)
        outcomes.add(assembles("assess", written(ICES | {name: "".join(words)}, tmp_path), None))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("model", "folder", "own"), [("assess", AGE, BY_AGE), ("delay-difference", BIOMASS, BY_BIOMASS)]
)
def test_configurations(model, folder, own):
    assert assembles(model, folder, COMMON | own)
    configs = (damaged(COMMON | own, random.Random(seed)) for seed in range(RUNS))
    assert {assembles(model, folder, config) for config in configs} == {True, False}


def test_ecosystems():
    member = {"model": "delay-difference", "folder": str(BIOMASS), "config": BY_BIOMASS}
    more = {"alternatives": [str(BIOMASS / "stock.toml")], "candidates": COMMON["covariates"]}
    sound = {
        "years": [1995, 2020],
        "stocks": {"a": member | more, "b": member | {"mortality_forms": ["year"]}},
        "links": [{"source": "a", "target": "b", "lag": 2}],
    }
    refused = 0
    for seed in range(RUNS):
        try:
            read_ecosystem(damaged(sound, random.Random(seed)), None)
        except geofish.InputError:
            refused += 1
    assert 0 < refused < RUNS


@pytest.mark.parametrize("name", ["format_1/delay-difference", "format_2/assess"])
def test_stored_fits(name):
    earlier, outcomes = as_input_result(ROOT / "tests/fixtures" / name), set()
    sound = earlier.documents["stock_fit"]
    for seed in range(RUNS):
        document = json.loads(json.dumps(damaged(sound, random.Random(seed))))
        earlier.documents = {"stock_fit": document}
        try:
            fit = stored_fit(earlier)
        except geofish.InputError:
            outcomes.add("refused")
        else:
            assert fit.estimates.nll == pytest.approx(earlier.summary["nll"])
            assert all(isinstance(note, str) for note in fit.warnings)
    assert outcomes == {"refused"}


@pytest.mark.parametrize(("years", "ages"), [("0 2200", "1 4"), ("2000 2009", "1 150")])
def test_a_few_lines_cannot_ask_for_a_huge_model(tmp_path, years, ages):
    table = f"Title\n1 2\n{years}\n{ages}\n3\n0.3\n"
    files = dict.fromkeys(ICES, table) | {"survey.dat": ICES["survey.dat"]}
    del files["caton.dat"]
    with pytest.raises(geofish.InputError, match=r"limit is 500 years|too large"):
        geofish.assess(written(files, tmp_path))


@pytest.mark.parametrize(
    "text",
    [
        "a." * 50_000 + "b = 1",
        "[" + '"a".' * 20_000 + "b]",
        "a = " + "[" * 5000,
        "a = " + "9" * 5000,
    ],
    ids=["dotted key", "dotted table", "nested lists", "long number"],
)
def test_a_configuration_cannot_tie_up_the_parser(tmp_path, text):
    (path := tmp_path / "stock.toml").write_text(f"format_version = 1\n{text}\n")
    with pytest.raises(geofish.InputError, match=r"too deeply nested|not valid TOML"):
        read_settings(path, AgeSettings)
