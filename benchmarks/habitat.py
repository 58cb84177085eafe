"""The size of the tests of habitat selection, and the coverage of its intervals, by simulation.

Usage: python benchmarks/habitat.py CASE RUNS [FIRST_SEED]

The cases that start with ``knots`` are of `habitat`, and the others of `habitat_slopes`. Each
survey has 16 years of 80 tows, from `simulate_selection`, and is fitted with 30 knots. The cases
in KNOT_CASES have no tows, and simulate the densities of 25 years at 30 knots instead.
"""

import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import geofish
from geofish.core.arrays import Floats
from geofish.core.progress import silent
from geofish.laplace.fitting import MOST_STEPS
from geofish.spatial.knot_tables import read_knot_surveys
from geofish.spatial.reading import as_grid
from geofish.survey.density.prediction import place
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up
from geofish.survey.habitat.curves import SHIFT
from geofish.survey.habitat.model import fit_habitat
from geofish.survey.habitat.slopes.fitting import fit_selection
from geofish.survey.habitat.slopes.model import LEVEL
from geofish.survey.habitat.slopes.simulate import FIRST_YEAR, simulate_selection
from geofish.survey.habitat.slopes.terms import habitat_terms

YEARS, TOWS, KNOTS = 16, 80, 30
CASES: dict[str, dict[str, Any]] = {
    "none": {"selection": 0.0},
    "none-free-totals": {"selection": 0.0, "fixed_totals": False},
    "none-two-predictors": {"selection": 0.0, "counts": False},
    "none-temperature": {"selection": 0.0, "temperature_sd": 0.0},
    "weak": {"selection": 0.25},
    "strong": {"selection": 0.6},
    "temperature": {"selection": 0.6, "temperature_sd": 0.15, "temperature_change": 0.15},
}
KNOT_CASES: dict[str, dict[str, Any]] = {
    "knots": {"selection": 0.3, "rho": (0.4, 0.9)},
    "knots-independent-years": {"selection": 0.3, "rho": (0.0, 0.0)},
    "knots-none": {"selection": 0.0, "rho": (0.4, 0.9)},
    "knots-random-effects": {"selection": 0.3, "rho": (0.4, 0.9), "shrunk": True},
}


def at_knots(
    seed: int, selection: float, rho: tuple[float, float], shrunk: bool = False
) -> dict[str, float]:
    """Errors are skewed and alike at nearby knots. Their size and persistence differ by knot."""
    generator, years = np.random.RandomState(seed), np.arange(25)
    places = generator.uniform((-53, 44), (-48, 48), (KNOTS, 2))
    root = np.linalg.cholesky(np.exp(-cdist(places, places) / 1.5))
    normal, lasting = generator.normal(size=(27, KNOTS)) @ root.T, generator.uniform(*rho, KNOTS)
    level, power, errors = normal[0], 1 + selection * normal[1], normal[2:]
    for t in years[1:]:
        errors[t] = lasting * errors[t - 1] + np.sqrt(1 - lasting**2) * errors[t]
    errors = (1 - np.exp(-0.3 * errors)) / 0.3 * generator.uniform(0.2, 0.5, KNOTS)
    stock = 0.8 * np.cos(2 * np.pi * years / 25) + generator.normal(0, 0.2, 25)
    expected = 5 + level + np.outer(stock, power)
    table = pd.DataFrame(places, columns=["lon", "lat"]).assign(knot=range(KNOTS), area_km2=5e3)
    rows = [table.assign(year=2000 + t, density=np.exp(expected[t] + errors[t])) for t in years]
    [knots] = read_knot_surveys(pd.concat(rows), None, None).values()
    fit = fit_habitat(knots, "density", shrunk, silent)
    x = np.log(np.exp(expected).sum(axis=1) * 5)
    slope = np.polyfit(x, expected, 1)[0]
    b = np.polyfit(np.log(x + SHIFT), np.log(expected + SHIFT), 1)[0]
    return _knot_scores(fit.knots, slope, fit.linear["slopes_differ_p"]) | {
        "covered: b": pd.Series(b).between(fit.knots["b_lower"], fit.knots["b_upper"]).mean(),
        "within 1.96 se_b": ((fit.knots["b"] - b).abs() < 1.96 * fit.knots["se_b"]).mean(),
    }


def from_a_fit(seed: int, selection: float) -> dict[str, float]:
    """Run `habitat` on a density result. A knot's true slope is the mean of its cells'."""
    tows, _, truth = simulate_selection(
        seed, years=YEARS, tows_per_year=TOWS, selection=selection, counts=True
    )
    grid = truth[["lon", "lat", "area_km2"]]
    options = {"family": "negative-binomial", "spatiotemporal": "ar1", "knots": KNOTS}
    [knots] = read_knot_surveys(
        geofish.density(tows, catch="flounder_n", grid=grid, **options), None, None
    ).values()
    fit = fit_habitat(knots, "flounder_n", False, silent)
    nearest = KDTree(knots.points).query(knots.projection.to_km(grid["lon"], grid["lat"]))[1]
    slope = truth["slope"].groupby(nearest).mean().to_numpy()
    return _knot_scores(fit.knots, slope, fit.linear["slopes_differ_p"])


def _knot_scores(found: pd.DataFrame, slope: Floats, p: float) -> dict[str, float]:
    wrong = found["habitat"] == np.where(slope > 1, "core", "marginal")
    return {
        "rejected: slopes differ": p < LEVEL,
        "covered: slope": pd.Series(slope)
        .between(found["slope_lower"], found["slope_upper"])
        .mean(),
        "knots clearly classed": found["clear"].mean(),
        "knots clearly classed wrongly": (found["clear"] & wrong).mean(),
    }


def replicate(seed: int, case: dict[str, Any]) -> dict[str, float]:
    case, warm = {"counts": True} | case, "temperature_sd" in case
    tows, cells, truth = simulate_selection(seed, years=YEARS, tows_per_year=TOWS, **case)
    grid = as_grid(cells if warm else truth[["lon", "lat", "area_km2"]])
    name, middle = "bottom_temp_c" if warm else None, FIRST_YEAR + YEARS // 2
    model, _, _ = set_up(
        geofish.read_tows(tows, catch=tows.columns[-1]),
        Settings("negative-binomial" if case["counts"] else "poisson-link-gamma", formula=name),
        knots=KNOTS,
        mesh=None,
        crs=None,
        grid=grid,
        factorisation="auto",
    )
    periods = [(FIRST_YEAR, middle - 1), (middle, FIRST_YEAR + YEARS)] if warm else None
    terms = habitat_terms(model, name, periods)
    found = fit_selection(terms, place(terms.base, grid, None, None)[0], MOST_STEPS, silent)
    slopes = found.tables["slopes"]
    wrong = slopes["habitat"] == np.where(truth["slope"] > 1, "core", "marginal")
    scores = {
        "converged": all(e.converged for e in (*found.tested.values(), found.mapped.estimates)),
        **{f"rejected: {test}": p < LEVEL for test, p in found.p.items()},
        "covered: slope on stock size": _covered(truth["slope"], slopes),
        "cells classed": (slopes["habitat"] != "uncertain").mean(),
        "cells classed wrongly": wrong.mean(),
    }
    if warm:
        local, change = truth["temperature_slope"], case.get("temperature_change", 0.0)
        by_period = pd.Series(local.mean() + change * np.array([-0.5, 0.5]))
        scores["covered: slope on temperature"] = _covered(
            local, found.tables["temperature_slopes"]
        )
        scores["covered: periods"] = _covered(by_period, found.tables["temperature_periods"])
    return scores


def _covered(truth: pd.Series, found: pd.DataFrame) -> float:
    return float(truth.between(found["lower"], found["upper"]).mean())


if __name__ == "__main__":
    runs, first = int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1
    studies = {name: partial(replicate, case=case) for name, case in CASES.items()}
    studies |= {name: partial(at_knots, **case) for name, case in KNOT_CASES.items()}
    studies["knots-from-a-fit"] = partial(from_a_fit, selection=0.4)
    studies["knots-from-a-fit-none"] = partial(from_a_fit, selection=0.0)
    rows = [studies[sys.argv[1]](seed) for seed in range(first, first + runs)]
    print(f"{sys.argv[1]}, {runs} surveys (%)")
    print((100 * pd.DataFrame(rows).astype(float).agg(["mean", "sem"]).T).round(1))
