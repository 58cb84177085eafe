"""A simulated stock that follows the surplus production model, with its truth."""

import numpy as np
import pandas as pd

from geofish.population.stocks.models.production.equations import STEPS, Curve
from geofish.population.stocks.simulate import LAST_YEAR, rounded

CURVE = Curve(np.log(20.0), np.log(200.0), np.log(2.0), np.array(0.1))
"""Schaefer's, with an Fmsy of 0.2."""
FISHED_DOWN_AND_REBUILT = (0.05, 0.25, 0.45, 0.08, 0.15)
_SURVEYS = {"spring": (0.375, 0, 0.6), "fall": (0.875, 6, 0.9)}
"""Each survey's timing, the years before it began, and its catchability."""


def simulate_production_stock(
    seed: int = 2,
    n_years: int = 30,
    history: tuple[float, ...] = FISHED_DOWN_AND_REBUILT,
    curve: Curve = CURVE,
) -> dict[str, pd.DataFrame]:
    """F wanders about a path through the evenly spaced values of `history`."""
    rng, years = np.random.default_rng(seed), np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    count = n_years * STEPS
    path = np.interp(np.linspace(0, len(history) - 1, count), range(len(history)), np.log(history))
    fishing = np.exp(path + rng.normal(0, 0.05 / np.sqrt(STEPS), count).cumsum())
    log_share = [np.log(0.9)]
    shocks = rng.normal(0, curve.sd / np.sqrt(STEPS), count - 1)
    for f, shock in zip(fishing[:-1], shocks, strict=True):
        log_share.append(curve.stepped(log_share[-1], f) + shock)
    biomass = np.exp(curve.log_k + np.reshape(log_share, (n_years, STEPS)))
    fishing = fishing.reshape(biomass.shape)
    indices = [
        pd.DataFrame(
            {
                "survey": name,
                "year": years,
                "index": q * biomass[:, round(timing * STEPS)] * rng.lognormal(0, 0.1, n_years),
                "survey_time": timing,
            }
        )[late:]
        for name, (timing, late, q) in _SURVEYS.items()
    ]
    catch = (fishing * biomass).mean(axis=1) * rng.lognormal(0, 0.05, n_years)
    fmsy, bmsy, _ = np.exp(curve.log_points()) * (1 - curve.losses())
    truth = pd.DataFrame({"year": years, "biomass": biomass[:, 0], "mean_f": fishing[:, 0]})
    return rounded(
        {
            "catch": pd.DataFrame({"year": years, "catch": catch}),
            "indices": pd.concat(indices),
            "truth": truth.assign(
                b_over_bmsy=truth["biomass"] / bmsy, f_over_fmsy=truth["mean_f"] / fmsy
            ),
        }
    )
