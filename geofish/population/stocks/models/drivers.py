"""What drives M and recruitment: random walks, covariates and other stocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core.arrays import Integers
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.parameters import Part, Values, deviation, line
from geofish.population.stocks.reading.covariates import prepared, series_key
from geofish.population.stocks.reading.settings import Covariate
from geofish.population.stocks.reading.stock import Stock


@dataclass(frozen=True)
class Driver:
    """A covariate's standardised values by year, and the name its two parameters begin with."""

    covariate: Covariate
    name: str
    values: pd.Series


class Drivers:
    """`links` adds, to either process, the effect of another stock."""

    def __init__(
        self, part: Part, stock: Stock, years: Integers, links: Mapping[str, Cells]
    ) -> None:
        self._part, self._settings, self._years = part, stock.settings.mortality, years
        self.effects = {
            process: links.get(process, cells.constant(np.zeros(len(years))))
            for process in ("recruitment", "mortality")
        }
        self.covariates: list[Driver] = []
        self.warnings: list[str] = []
        windows = set()
        for covariate in stock.settings.covariates:
            values, notes = prepared(covariate, stock.tables[series_key(covariate)], years)
            name = f"{covariate.process}_{covariate.name}"
            repeats = sum(each.name.startswith(part.prefix + name) for each in self.covariates)
            name, cause = name + "_again" * repeats, covariate.name + "_again" * repeats
            window = covariate.process, *values.index[[0, -1]]
            # An intercept for a window that is every year, or is another's, would be a duplicate.
            has_intercept = len(values) < len(years) - 1 and window not in windows
            intercept, slope = part.coefficients(
                name, line(covariate.process, cause, has_intercept)
            )
            acting = values.reindex(years, fill_value=0.0).to_numpy()
            effect = intercept * np.isin(years, values.index) + slope * acting
            self.effects[covariate.process] += effect
            self.covariates.append(Driver(covariate, part.prefix + name, values))
            self.warnings += notes
            windows.add(window)
        driven = {*links, *(covariate.process for covariate in stock.settings.covariates)}
        self.mortality_varies = self._settings.form != "constant" or "mortality" in driven

    def recruitment_walk(self, usual_sd: float) -> Cells:
        """Give deviations of recruitment that walk from 0 in the first year, plus any effects."""
        sd = self._part.one(deviation(label("recruitment_sd"), usual_sd))
        walk = self._walk(self._years[1:], sd[None])[:, 0]
        return np.concatenate([[0.0], walk]) + self.effects["recruitment"]

    def mortality(self, ages: Integers) -> Cells:
        """Give log M less its base, by year: one column, or a column for each of `ages`."""
        form, effect = self._settings.form, self.effects["mortality"][:, None]
        if form == "constant":
            return effect
        labels = [label("m_sd")] if form == "year" else [label("m_sd", ages=age) for age in ages]
        sd = self._part.several("m_sd", [deviation(each, 0.05) for each in labels])
        if self._settings.prior_sd:
            self._part.density(cells.normal(sd, self._settings.prior_sd))
        return self._walk(self._years, sd) + effect

    def _walk(self, years: Integers, sd: Cells) -> Cells:
        walks = self._part.states(years, np.zeros((len(years), len(sd))))
        self._part.density(random_walk(walks, sd))
        return walks


def random_walk(table: Values, sd: Values) -> cells.Residuals:
    """Describe walks down the years, whose first values have the deviation of a step."""
    return cells.normal(np.concatenate([table[:1], np.diff(table, axis=0)]), sd)
