"""How often the prey model's 95% intervals hold the truth, over many simulated surveys.

Usage: python benchmarks/prey.py CASE RUNS

``clustered`` and ``patchy`` have 15 years of 60 tows, with stomachs from 15 of them. The number
of stomachs in a tow is skewed, and they share a tow effect. In ``patchy`` the prey also vary from
tow to tow, which the model does not know. ``spatial`` is `simulate_prey_field`, on 30 knots.
Each fit is from the usual start alone.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, roots_hermitenorm

import geofish
from geofish import laplace
from geofish.population.prey.fitting import Fitter
from geofish.population.prey.model import chance_in_tow
from geofish.population.prey.reading import Reading, check_prey
from geofish.population.prey.spatial.model import SpatialPreyModel
from geofish.population.prey.spatial.prediction import predict
from geofish.population.prey.spatial.setup import PreyMaps, read_formula, set_up
from geofish.survey.tows.area import StrataOptions
from geofish.tables.sources import open_table

YEARS, TOWS, STOMACH_TOWS = 15, 60, 15
CHI, BETA, STEP_SD = 0.5, 2.0, 0.25
FITTER = Fitter(False, 200)
Scores = dict[str, float]


def covered(rows: pd.DataFrame) -> float:
    return float(rows["truth"].between(rows["lower"], rows["upper"]).mean())


def even(seed: int, tow_sd: float, patch_sd: float) -> Scores:
    generator = np.random.RandomState(seed)
    walk = np.cumsum(generator.normal(0, STEP_SD, YEARS))
    level = 0.55 * np.exp(walk - walk.mean())
    tows = pd.DataFrame({"year": np.repeat(2000 + np.arange(YEARS), TOWS)})
    tows["tow"] = tows.index % TOWS
    p = chance_in_tow(np.repeat(level, TOWS) * generator.lognormal(0, patch_sd, len(tows)))
    size = 1 + generator.negative_binomial(1, 0.08, len(tows))
    chance = expit(BETA * np.log(p / CHI) + generator.normal(0, tow_sd, len(tows)))
    eaten = tows.assign(source="cod", n_samples=size, n_present=generator.binomial(size, chance))
    caught = tows.assign(source="trawl", n_samples=1, n_present=generator.binomial(1, p))
    table = open_table(pd.concat([caught, eaten[tows["tow"] < STOMACH_TOWS]]))
    # The index is that which gives the share of all possible tows that would catch prey.
    points, weights = roots_hermitenorm(40)
    share = chance_in_tow(np.outer(level, np.exp(patch_sd * points))) @ weights / weights.sum()
    scores: Scores = {}
    for name, independent in (("index", False), ("index, as in the paper", True)):
        rows = check_prey(table, Reading(independent=independent))[""].rows
        prey = FITTER.model(rows, "nonlinear")
        estimates = laplace.fit(model := prey.build())
        posterior = laplace.Posterior(model, estimates)
        index = prey.index(posterior) if independent else FITTER.index(prey, model, posterior)
        scores[name] = covered(index.assign(truth=-np.log1p(-share)))
        if not independent:
            scores["converged"] = estimates.converged
        if not independent and not patch_sd:
            curve = prey.curves(posterior)
            curve = curve[curve["chance_in_tow"].between(share.min(), share.max())]
            truth = expit(BETA * np.log(curve["chance_in_tow"] / CHI))
            scores["curve"] = covered(curve.assign(truth=truth))
    return scores


def spatial(seed: int) -> Scores:
    samples, grid, truth = geofish.simulate_prey_field(seed)
    formula = read_formula("log(depth_m)", table := open_table(samples))
    counts = check_prey(table, Reading(spatial=True, covariates=formula.columns))[""]
    asked = PreyMaps(spatial=True, knots=30, grid=grid)
    space = set_up(table, counts, formula, asked, None, StrataOptions())
    prey = Fitter(False, 200, space).model(counts.rows, "nonlinear")
    assert isinstance(prey, SpatialPreyModel)
    estimates = laplace.fit(model := prey.build())
    index = predict(prey, laplace.Posterior(model, estimates), space).index.merge(truth)
    whole = index["region"] == "all"
    return {
        "converged": estimates.converged,
        "index of a division": covered(index[~whole]),
        "index of the whole area": covered(index[whole]),
    }


CASES: dict[str, Callable[[int], Scores]] = {
    "clustered": partial(even, tow_sd=1.5, patch_sd=0.0),
    "patchy": partial(even, tow_sd=0.8, patch_sd=1.0),
    "spatial": spatial,
}

if __name__ == "__main__":
    case, runs = sys.argv[1], int(sys.argv[2])
    found = pd.DataFrame([CASES[case](seed) for seed in range(1, runs + 1)]).astype(float)
    # One survey's intervals miss together, so errors are taken over surveys.
    print(f"{case}, {runs} surveys (%)")
    print((100 * found.agg(["mean", "sem"]).T).round(1))
