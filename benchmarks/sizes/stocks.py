"""Fits of simulated stocks, of 30 years or of 300. The delay-difference model has 40 or 400."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks.sizes.inputs import table
from geofish.population.stocks.models.production.simulate import (
    FISHED_DOWN_AND_REBUILT,
    simulate_production_stock,
)
from geofish.population.stocks.simulate import simulate_age_stock, simulate_biomass_stock


def _written(tables: dict[str, pd.DataFrame], folder: Path) -> str:
    folder.mkdir(parents=True, exist_ok=True)
    for name in tables.keys() - {"truth"}:
        table(tables[name], folder, name)
    return str(folder)


def age_stock(folder: Path, times: int) -> str:
    return _written(simulate_age_stock(n_years=30 * times), folder / "age_stock")


def biomass_stock(folder: Path, times: int) -> str:
    # Nothing holds this model's stock to a level, and with most seeds it runs away over centuries.
    return _written(simulate_biomass_stock(5, n_years=40 * times), folder / "biomass_stock")


def production_stock(folder: Path, times: int) -> str:
    tables = simulate_production_stock(n_years=30 * times, history=FISHED_DOWN_AND_REBUILT * times)
    return _written(tables, folder / "production_stock")


CASES: dict[str, Callable[[Path, int], list[str]]] = {
    "assess": lambda *size: ["assess", age_stock(*size)],
    "assess sam": lambda *size: ["assess", age_stock(*size), "--model", "sam"],
    "delay-difference": lambda *size: ["delay-difference", biomass_stock(*size)],
    "surplus-production": lambda *size: ["surplus-production", production_stock(*size)],
}
