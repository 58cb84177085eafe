"""The catch at age, of which the model fits only the proportions."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from geofish.laplace import cells
from geofish.population.stocks.models import equations
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.settings import AgeSettings
from geofish.population.stocks.models.age.surveys import carried
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    correlation,
    deviation,
    grouped,
)
from geofish.population.stocks.models.simulation import correlated
from geofish.population.stocks.models.values import Values


class CatchComposition:
    """Its continuation-ratio logits have normal errors that are AR(1) in year and in age."""

    def __init__(
        self, part: Part, settings: AgeSettings, data: PerreaultData, caught: Values
    ) -> None:
        self._data, has_age = data, ~np.isnan(data.catch)
        with np.errstate(divide="ignore"):
            logits = equations.logits(data.catch, has_age)
        self._aged = aged = np.isfinite(logits)
        logits = np.where(aged, logits, np.nan)
        # A year with no catch at age has no gaps to pass over.
        expected = equations.logits(caught, has_age | ~has_age.any(axis=1, keepdims=True))
        self._sd = self._deviations(part, settings)
        self._by_age = part.one(correlation("crl_corr_age", 1.0))
        self._by_year = part.one(correlation("crl_corr_year"))
        errors = cells.normal(logits - expected, self._sd, aged)
        errors = errors.autoregressive(self._by_year, 0).autoregressive(self._by_age, 1)
        self.observed = Observed(
            "Catch composition", data.years, data.fished[:-1], logits, expected, errors, "logit"
        )
        part.builder.observe(self.observed)
        part.builder.n_observations += int(aged.sum())

    def _deviations(self, part: Part, settings: AgeSettings) -> Values:
        years = self._data.years
        group, spans = grouped(self._data.fished[:-1], settings.composition.sd_breaks)
        by_age = np.array([f"crl_sd_age{span}" for span in spans], object)[group]
        names = np.tile(by_age, (len(years), 1))
        for first, last in settings.composition.sd_periods:
            names[(years >= first) & (years <= last)] = f"crl_sd_{first}_{last}"
        used = np.unique(names[self._aged])
        sds = part.several("crl_sd", [deviation(name, 0.5) for name in used])
        return sds[np.minimum(np.searchsorted(used, names), len(used) - 1)]

    def simulator(self, fit: Fitted) -> Callable[[np.random.Generator], pd.DataFrame]:
        data, aged, missing = self._data, self._aged, np.isnan(self._data.catch)
        correlations = np.broadcast_to(self._by_age, aged.shape), carried(self._by_year, aged.T).T
        tables: Values = np.stack([self.observed.expected, self._sd, *correlations])
        expected, sd, by_age, by_year = fit.values(tables)
        by_age[:, 0] = 0.0

        def draw(rng: np.random.Generator) -> pd.DataFrame:
            across = correlated(rng.normal(size=sd.T.shape), by_age.T, np.ones(sd.T.shape)).T
            logits = expected + sd * correlated(across, by_year, aged)
            # A missing age takes no share, and the oldest that is there takes all that is left.
            logits = np.where(aged, logits, np.where(missing[:, :-1], -np.inf, np.inf))
            shares = np.where(missing, np.nan, equations.shares(logits))
            caught = shares * np.nansum(data.catch, axis=1, keepdims=True)
            return by_year_and_age(data.years, data.fished, value=caught).dropna()

        return draw
