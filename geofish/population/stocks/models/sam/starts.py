"""Rough numbers and F to start the search from, by Pope's cohort analysis."""

import numpy as np
import pandas as pd

from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.sam.data import SamData

_HARVESTED, _LEAST_F, _PASSES = 0.25, 1e-5, 3


def rough_stock(data: SamData) -> Population:
    # Catches are interpolated where they are missing, and 0 at an age that never has one.
    logs = pd.DataFrame(np.log(data.catch.observed), data.catch.years, data.catch.ages)
    logs = logs.reindex(index=data.years, columns=data.ages).interpolate(limit_direction="both")
    caught, dying = np.nan_to_num(np.exp(logs.to_numpy())), np.exp(data.natural / 2)
    oldest = np.flatnonzero(caught[0])[-1]
    numbers = caught * dying / _HARVESTED
    for age in range(oldest + 1, len(data.ages)):
        numbers[:, age] = numbers[:, age - 1] / 2
    summed = max(min(oldest, len(data.ages) - 2), 1)
    for age in reversed(range(summed)):
        numbers[-1, age] = max(numbers[-1, age], numbers[-1, age + 1])
    for _ in range(_PASSES):
        for now in reversed(range(len(data.years) - 1)):
            left = numbers[now + 1, 1 : summed + 1] * dying[now, :summed]
            numbers[now, :summed] = (left + caught[now, :summed]) * dying[now, :summed]
        # The last year's cohorts are taken to be as large as those just before them.
        recent = np.exp(np.log(numbers[-6:-1, :summed]).mean(axis=0))
        numbers[-1, :summed] = np.maximum(recent, 1.5 * (caught * dying)[-1, :summed])
    fishing = -np.log1p(-np.minimum(caught * dying / numbers, 0.8))
    fishing = np.maximum(fishing, _LEAST_F) * data.is_fished
    return Population(data, np.log(numbers), fishing, data.natural)
