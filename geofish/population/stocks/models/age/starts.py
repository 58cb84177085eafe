"""A rough stock to start the search from."""

from collections.abc import Mapping

import numpy as np

from geofish.core.arrays import Floats
from geofish.population.stocks.models.at_age.data import AgeData
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.observations import baranov

STARTING_F = 0.15


def rough_stock(data: AgeData, landings: Mapping[str, Floats]) -> Population:
    """Give a steady stock of the size that yields the usual landings at `STARTING_F`."""
    fishing = np.where(data.is_fished, STARTING_F, 0.0)
    total = data.natural.mean(axis=0) + fishing
    log_n = np.append(0, -np.cumsum(total[:-1]))
    log_n[-1] -= np.log(-np.expm1(-total[-1]))
    landed = baranov(log_n, fishing, total)[data.is_fished] @ data.catch_weight.mean(axis=0)
    usual = np.exp(landings["log_upper"][landings["landed"] > 0]).mean()
    every_year = (len(data.years), 1)
    log_n = np.tile(log_n + np.log(usual / landed), every_year)
    return Population(data, log_n, np.tile(fishing, every_year), data.natural)
