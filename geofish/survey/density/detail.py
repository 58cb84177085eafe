"""How much density varies on scales finer than the mesh, which effective area must allow for.

A mesh with a vertex to every `a` km² carries waves up to the number k, where ``k² = 4π / a``. A
Matérn field of smoothness 1 has the share ``κ² / (κ² + k²)`` of its variance beyond that. The fit
takes that part for noise in the catches, so it is never taken as more than a share of that noise.
"""

import numpy as np
import pandas as pd

from geofish.laplace import Posterior
from geofish.laplace.threads import limited_threads
from geofish.spatial.expected import mean_density
from geofish.survey.density.model import DensityModel

MOST_UNSHOWN = 0.14
"""The variance beyond k over that within it, at a range of twice the spacing of the vertices. A
mesh cannot tell shorter ranges apart, so it is no evidence for more."""
MOST_OF_NOISE = 0.5
"""The rest is left to the trawl, whose catches vary even where density does not."""


@limited_threads
def fine_variance(model: DensityModel, posterior: Posterior) -> float:
    """Give the variance of log density that the map cannot show."""
    if model.family.response != "catch":
        return 0.0
    mesh, parameters, variance = model.mesh, posterior.parameters, 0.0
    finest = 4 * np.pi / (2 * mesh.areas[mesh.locate(model.points[model.used])])
    for predictor in model.predictors:
        # The odds of a catch matter to density only as far as a catch is in doubt.
        is_odds = model.family.link == "logit" and predictor.number == 1
        slope = 1 - model.caught[model.used].mean() if is_odds else 1.0
        for field in predictor.fields.values():
            kappa_squared = 8 / np.exp(2 * parameters[field.log_range])
            shown = finest / (kappa_squared + finest)
            share = np.mean(shown * np.minimum(kappa_squared / finest, MOST_UNSHOWN))
            variance += share * (slope * np.exp(parameters[field.log_sigma])) ** 2
    return float(np.clip(MOST_OF_NOISE * _noise(model, posterior), 0, variance))


def _noise(model: DensityModel, posterior: Posterior) -> float:
    """Give the log of how much patchier the catches are than the map, in the usual year."""
    tows = model.tows[model.used]
    [logs] = posterior.rows([model.log_density(model.sites())])
    assert logs.conditional_variance is not None
    found, mapped = tows["amount"] / tows["effort"], mean_density(posterior, logs)
    moments = {
        "found": found,
        "found_squared": found**2,
        "mapped": mapped,
        "mapped_squared": mapped**2 * np.exp(logs.conditional_variance),
    }
    sums = pd.DataFrame(moments).groupby(tows["year"]).sum().query("found > 0")
    ratios = sums["found_squared"] / sums["mapped_squared"] * (sums["mapped"] / sums["found"]) ** 2
    return float(np.log(ratios).mean())
