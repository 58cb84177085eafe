"""The survey part of the age-structured model: catchability, gear changes and errors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats
from geofish.laplace import cells
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.reading import usual_flat_from
from geofish.population.stocks.models.age.settings import Survey
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.equations import over_gaps
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.labels import label
from geofish.population.stocks.models.observations import Draw
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    Scalar,
    Values,
    correlation,
    deviation,
    grouped,
)
from geofish.population.stocks.reading.stock import bridged, relative_errors


class Surveys:
    """The surveys at age, with a row for each visit: one survey in one year.

    Catchability starts from what the `rough` stock implies.
    """

    def __init__(
        self, part: Part, data: PerreaultData, stock: Population, rough: Population
    ) -> None:
        self._table = table = data.surveys
        self._ages, settings = data.ages, data.settings
        self._lognormal = settings.index_errors == "lognormal"
        by_visit = table.groupby(["survey", "year"], as_index=False)
        self.visits = by_visit[["timing", "gear", "plus_age"]].first()
        self.gears = self.visits[["survey", "gear"]].drop_duplicates().reset_index(drop=True)
        cell = by_visit.ngroup().to_numpy(), table["age"].to_numpy() - data.ages[0]
        indices = np.full((len(self.visits), len(data.ages)), np.nan)
        errors = np.ones(indices.shape)
        indices[cell], errors[cell] = table["value"], relative_errors(table)
        self._seen = ~np.isnan(indices)
        when = self.visits["year"].to_numpy() - data.years[0], self.visits["timing"].to_numpy()
        rough_q = table.assign(value=(indices / np.exp(rough.log_alive(*when)))[cell])

        self._levels: list[tuple[Scalar, Flags]] = []
        self._steps: list[tuple[Scalar, Flags]] = []
        sds, correlations, sd_group = list[Scalar](), [], np.zeros(indices.shape, int)
        kind = "survey_sd" if self._lognormal else "survey_cv"
        for name, rows in rough_q.groupby("survey"):
            ages, survey = np.unique(rows["age"]), settings.surveys.get(name, Survey())
            self._catchability(name, survey, rows)
            usual_breaks = ages[1:2].tolist() if len(ages) > 3 else []
            breaks = usual_breaks if survey.sd_breaks is None else survey.sd_breaks
            group, spans = grouped(ages, breaks)
            sd_group[np.ix_(self.visits["survey"] == name, ages - data.ages[0])] = len(sds) + group
            sds += [deviation(label(kind, of=name, ages=span), 0.6, upper=5) for span in spans]
            independent = len(ages) == 1 or not survey.correlated
            correlations.append(correlation(label("survey_corr_age", of=name), fixed=independent))
        log_levels = part.add("q_levels", [scalar for scalar, _ in self._levels])
        steps = np.exp(part.add("q_steps", [scalar for scalar, _ in self._steps]))
        masks = np.stack([mask for _, mask in self._levels + self._steps], axis=-1, dtype=float)
        self.log_q = masks @ np.concatenate([log_levels, steps])
        """By gear and age."""
        self._sd = part.several("survey_sd", sds)[sd_group] * errors
        survey_of_visit = pd.factorize(self.visits["survey"], sort=True)[0]
        self._by_age = part.several("survey_corr", correlations)[survey_of_visit, None]
        log_index = self._expected(stock.log_alive(*when))
        self.observed = part.observe(self._observations(indices, log_index))

    def _catchability(self, name: str, survey: Survey, rows: pd.DataFrame) -> None:
        """Give log q a level and positive steps. Other gears borrow the latest one's older ages."""
        own, gears = (self.gears["survey"] == name).to_numpy(), self.gears["gear"].to_numpy()
        latest, all_ages = rows["gear"][rows["year"].idxmax()], np.unique(rows["age"])
        flat_from = usual_flat_from(all_ages) if survey.flat_from is None else survey.flat_from
        # A gear's own curve ends here. With no such age, each gear has a whole curve of its own.
        split = np.inf if survey.gear_ages is None else survey.gear_ages
        older = self._ages > split
        for gear, indices in rows.groupby("gear"):
            is_latest, whose = gear == latest, f"{name}_{gear}" if gear else name
            ages = all_ages if is_latest and split < np.inf else np.unique(indices["age"])
            means = indices.groupby("age")["value"].mean().reindex(ages)
            logs = bridged(np.log(means.where(means > 0))).fillna(-5.0).to_numpy()
            for place, age in enumerate(ages):
                if (place and age > flat_from) or (not is_latest and age > split):
                    break
                onward = self._ages >= (age if place else 0)
                reach = onward & (survey.gear_carries_on | is_latest | ~older)
                mask = np.outer(own & (gears == gear), reach)
                if is_latest and (age > split or not survey.gear_carries_on):
                    mask |= np.outer(own & (gears != latest), onward & older)
                if place:
                    rise = np.log(max(logs[place] - logs[place - 1], 0.2))
                    step = Scalar(label("q_step", of=whose, ages=age), rise, -30.0, 4.0)
                    self._steps.append((step, mask))
                else:
                    self._levels.append((Scalar(label("q", of=whose, ages=age), logs[0]), mask))

    def _expected(self, log_alive: Values) -> Values:
        """Give the log index, by visit and age. A survey's plus group sums the ages from there."""
        gear = self.visits.groupby(["survey", "gear"], sort=False).ngroup().to_numpy()
        log_index, plus_age = self.log_q[gear] + log_alive, self.visits[["plus_age"]].to_numpy()
        pooled = np.sum(np.exp(log_index) * (self._ages >= plus_age), axis=1, keepdims=True)
        return np.where(self._ages == plus_age, np.log(pooled), log_index)

    def _observations(self, indices: Floats, log_index: Values) -> Observed:
        """Errors are lognormal, or normal with a constant CV, and AR(1) in age."""
        raw = np.log(indices) - log_index if self._lognormal else indices * np.exp(-log_index) - 1
        errors = cells.normal(raw, self._sd, self._seen).autoregressive(self._by_age, axis=1)
        names, years = (self.visits[column].to_numpy() for column in ("survey", "year"))
        if self._lognormal:
            return Observed(names, years, self._ages, indices, log_index, errors)
        # Errors relative to the expected index need its log, to give the density of the index.
        errors = replace(errors, log_sd=errors.log_sd + np.where(self._seen, log_index, 0.0))
        return Observed(names, years, self._ages, indices, log_index, errors, "index")

    def simulator(self, fit: Fitted) -> Draw:
        log_expected, sd = fit.values(np.stack([self.observed.expected, self._sd]))
        seen, by_age = self._seen, fit.values(self._by_age[:, 0])
        rows = self.visits.merge(pd.DataFrame({"age": self._ages}), how="cross")
        errors_given = self._table.filter(["survey", "year", "age", "log_se"])

        def draw(rng: np.random.Generator) -> pd.DataFrame:
            errors = sd * over_gaps(rng.normal(size=sd.T.shape), by_age, seen.T).T
            values = np.exp(log_expected) * (np.exp(errors) if self._lognormal else 1 + errors)
            return rows.assign(value=values.ravel())[seen.ravel()].merge(errors_given)

        return draw
