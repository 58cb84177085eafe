"""What follows from a stock's fit. Each says what grows: years, draws, refits, rows or series."""

from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.sizes.inputs import SAMPLES, result_of, table
from benchmarks.sizes.stocks import age_stock, biomass_stock

Case = Callable[[Path, int], list[str]]
ONE_CORE = ["--workers", "1"]


def _fit(folder: Path, times: int) -> str:
    return result_of(["assess", age_stock(folder, times), "--divisions", "3LNO"], folder, "by_age")


def _sample_fit(folder: Path) -> str:
    return result_of(["assess", str(SAMPLES / "simulated_age_stock")], folder, "sample_stock")


def _of_years(command: str, *options: str) -> Case:
    """Take a fit of 30 years, or of 300."""
    return lambda folder, times: [command, _fit(folder, times), *options]


def _of_sample(command: str, flag: str, usual: int, *options: str) -> Case:
    """Take the sample stock, with more of what the flag counts."""
    return lambda folder, times: [command, _sample_fit(folder), flag, str(usual * times), *options]


def _m_profile(folder: Path, times: int) -> list[str]:
    added = ",".join(f"{each:.3f}" for each in np.linspace(0, 0.2, 3 * times))
    return ["m-profile", _sample_fit(folder), "--added", added, *ONE_CORE]


def _apportion(folder: Path, times: int) -> list[str]:
    tows, strata = (str(SAMPLES / f"simulated_{name}.csv") for name in ("tows", "strata"))
    design = ["stratified", tows, "--catch", "plaice_kg", "--strata", strata]
    survey = result_of(design, folder, "sample_index")
    return _of_sample("apportion", "--draws", 2000, "--survey", survey)(folder, times)


def _recovery(folder: Path, times: int) -> list[str]:
    config = folder / "climate.toml"
    config.write_text('format_version = 1\n[[covariates]]\nname = "climate"\n')
    fitting = [
        "delay-difference",
        str(SAMPLES / "simulated_biomass_stock"),
        "--config",
        str(config),
    ]
    fit = result_of(fitting, folder, "with_climate")
    return ["recovery", fit, "--from-year", "2005", "--draws", str(1000 * times)]


def _ecosystem(command: str) -> Case:
    """Link two delay-difference stocks of 40 years, or of 400."""

    def arguments(folder: Path, times: int) -> list[str]:
        name = Path(biomass_stock(folder, times)).name
        stock = f'model = "delay-difference"\nfolder = "{name}"\nmortality_forms = ["constant"]\n'
        candidates = 'candidates = [{ name = "climate" }]\n'
        link = '[[links]]\nsource = "a"\ntarget = "b"\nprocess = "mortality"\n'
        file = folder / "ecosystem.toml"
        file.write_text(
            f"format_version = 1\n[stocks.a]\n{stock}{candidates}[stocks.b]\n{stock}{link}"
        )
        return [command, str(file), *ONE_CORE]

    return arguments


def _landings(folder: Path, times: int) -> list[str]:
    """Report 10 species, or 100, in 14,400 rows or ten times that."""
    species = [f"SPECIES {number}" for number in range(10 * times)]
    keys = product(range(1961, 2021), "ABCDEFGH", ["3L", "3N", "3O"], species)
    frame = pd.DataFrame(keys, columns=["year", "country", "division", "species"])
    frame["tonnes"] = np.random.default_rng(1).integers(1, 2000, len(frame))
    return ["landings", table(frame, folder, "statlant"), "--species", species[1]]


def _profile(folder: Path, times: int) -> list[str]:
    """Set a stock beside 6 series, or 60, in each of three divisions."""
    names = [f"series {number}" for number in range(6 * times)]
    keys = product(names, ["3L", "3N", "3O"], range(1982, 2022))
    frame = pd.DataFrame(keys, columns=["indicator", "region", "year"])
    frame["value"] = np.random.default_rng(1).normal(size=len(frame))
    return ["profile", _sample_fit(folder), table(frame, folder, "own_series")]


def _rerun(folder: Path, times: int) -> list[str]:
    return ["rerun", result_of(_profile(folder, times), folder, "earlier_profile")]


CASES: dict[str, Case] = {
    "reference-points": _of_years("reference-points", "--curve", "beverton-holt"),
    "forecast": _of_sample("forecast", "--draws", 2000, "--catch", "10, 20, 30"),
    "advice": _of_sample("advice", "--draws", 2000, "--limit", "0.3*max", "--f-limit", "F40%"),
    "apportion": _apportion,
    "compare-stocks": lambda folder, times: ["compare-stocks", *[_sample_fit(folder)] * 2 * times],
    "landings": _landings,
    "retrospective": _of_sample("retrospective", "--peels", 2, *ONE_CORE),
    "leave-out": _of_years("leave-out", *ONE_CORE),
    "one-step-residuals": _of_years("one-step-residuals"),
    "m-profile": _m_profile,
    "self-test": _of_sample("self-test", "--runs", 3, *ONE_CORE),
    "jitter": _of_sample("jitter", "--runs", 3, *ONE_CORE),
    "landings-sensitivity": _of_years("landings-sensitivity", *ONE_CORE),
    "grouping-search": _of_years("grouping-search", *ONE_CORE),
    "two-stocks": _ecosystem("two-stocks"),
    "ladder": _ecosystem("ladder"),
    "recovery": _recovery,
    "profile": _profile,
    "rerun": _rerun,
}
