"""The catch at age, of which the model fits only the proportions."""

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats
from geofish.laplace import cells
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.equations import autoregressive, over_gaps
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Draw
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    Values,
    correlation,
    deviation,
    grouped,
)


def logits(caught: Values, seen: Flags) -> Values:
    """Give the continuation-ratio logits: the log of the catch at an age over all older ages'."""
    older = np.cumsum(np.where(seen, caught, 0.0)[:, :0:-1], axis=1)[:, ::-1]
    return np.log(caught[:, :-1]) - np.log(older)


def shares(logits: Floats) -> Floats:
    """Turn rows of continuation-ratio logits back into proportions at age."""
    stopping = np.pad(1 / (1 + np.exp(-logits)), ((0, 0), (1, 1)), constant_values=(0, 1))
    return np.cumprod(1 - stopping[:, :-1], axis=1) * stopping[:, 1:]


class CatchComposition:
    """Its continuation-ratio logits have normal errors that are AR(1) in year and in age."""

    def __init__(self, part: Part, data: PerreaultData, caught: Values) -> None:
        self._data, has_age = data, ~np.isnan(data.catch)
        with np.errstate(divide="ignore"):
            observed = logits(data.catch, has_age)
        self._aged = aged = np.isfinite(observed)
        observed = np.where(aged, observed, np.nan)
        # A year with no catch at age has no gaps to pass over.
        expected = logits(caught, has_age | ~has_age.any(axis=1, keepdims=True))
        self._sd = self._deviations(part, data.settings)
        self._by_age = part.one(correlation(label("crl_corr_age"), 1.0))
        self._by_year = part.one(correlation(label("crl_corr_year")))
        errors = cells.normal(observed - expected, self._sd, aged)
        errors = errors.autoregressive(self._by_year, 0).autoregressive(self._by_age, 1)
        name, ages = "Catch composition", data.fished[:-1]
        self.observed = Observed(name, data.years, ages, observed, expected, errors, "logit")
        part.observe(self.observed)

    def _deviations(self, part: Part, settings: AgeSettings) -> Values:
        years = self._data.years
        group, spans = grouped(self._data.fished[:-1], settings.composition.sd_breaks)
        labels, chosen = [label("crl_sd", ages=s) for s in spans], np.tile(group, (len(years), 1))
        for first, last in settings.composition.sd_periods:
            chosen[(years >= first) & (years <= last)] = len(labels)
            labels.append(label("crl_sd", years=f"{first}_{last}"))
        names = np.array([each.name for each in labels])[chosen]
        used, places = np.unique(names[self._aged], return_index=True)
        sds = part.several(
            "crl_sd", [deviation(labels[i], 0.5) for i in chosen[self._aged][places]]
        )
        return sds[np.minimum(np.searchsorted(used, names), len(used) - 1)]

    def simulator(self, fit: Fitted) -> Draw:
        data, aged, missing = self._data, self._aged, np.isnan(self._data.catch)
        expected, sd = fit.values(np.stack([self.observed.expected, self._sd]))
        by_age, by_year = fit.values(np.stack([self._by_age, self._by_year]))

        def draw(rng: np.random.Generator) -> pd.DataFrame:
            across = autoregressive(rng.normal(size=sd.T.shape), by_age).T
            drawn = expected + sd * over_gaps(across, by_year, aged)
            # A missing age takes no share, and the oldest that is there takes all that is left.
            drawn = np.where(aged, drawn, np.where(missing[:, :-1], -np.inf, np.inf))
            caught = shares(drawn) * np.nansum(data.catch, axis=1, keepdims=True)
            return by_year_and_age(data.years, data.fished, value=caught)[~missing.ravel()]

        return draw
