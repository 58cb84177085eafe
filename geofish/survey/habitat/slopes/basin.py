"""The basin term: slopes on stock size that change with a place's usual density.

MacCall's basin model expects lower slopes where fish are usually dense. A field with mean 0 would
shrink that trend away, and leave intervals too narrow in the places of most interest.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.survey.density.cells import Cells
from geofish.survey.density.model import DensityModel, Sites
from geofish.survey.habitat.slopes.model import Refit

RAREST_CATCHES = 0.02


@dataclass(frozen=True)
class UsualDensity:
    """Log density less all that is particular to a year's level, by tow and by year and cell."""

    at_tows: Floats
    in_cells: Floats


def usual_density(fit: Refit, cells: Cells) -> UsualDensity:
    """Work it out from a fit by REML, whose coefficients are all among its random effects."""
    model, random = fit.model, fit.estimates.random.copy()
    for predictor in model.predictors:
        for field in predictor.fields.values():
            random[field.indices] = random[field.indices].mean(axis=0)
        intercepts = predictor.integrated.get(f"year_{predictor.number}", np.zeros(0, int))
        random[intercepts[intercepts >= 0]] = 0.0

    def at(sites: Sites) -> Floats:
        design = model.linear_predictors(model.predictors, sites)[0]
        return (design @ random).reshape(len(sites.steps), -1).sum(axis=1)

    tows = at(model.standard_sites())
    caught = tows[model.caught[model.used]]
    # Where the fish never are, log density can be anything, and must not steer the trend.
    floor, at_tows = np.quantile(caught, RAREST_CATCHES), np.zeros(len(model.tows))
    at_tows[model.used] = np.maximum(tows, floor) - caught.mean()
    in_cells = np.maximum([at(sites) for sites in cells.by_year], floor) - caught.mean()
    return UsualDensity(at_tows, in_cells)


def with_basin(
    cells: Cells, model: DensityModel, name: str, usual: UsualDensity, stock: pd.Series
) -> Cells:
    """Give the cells the one further column that a model with the basin term has."""
    designs, by_year = model.designs, []
    own = designs.labels == name
    for sites, values in zip(
        cells.by_year, usual.in_cells * stock.to_numpy()[:, None], strict=True
    ):
        matrix = np.empty((len(values), len(own)))
        matrix[:, ~own] = sites.covariates
        matrix[:, own] = (values[:, None] - designs.centre[own]) / designs.scale[own]
        by_year.append(replace(sites, covariates=matrix))
    return replace(cells, by_year=by_year)
