"""The survey part of the age-structured model: catchability, gear changes and errors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.laplace import cells
from geofish.population.stocks.models.age.data import PerreaultData
from geofish.population.stocks.models.age.reading import usual_flat_from
from geofish.population.stocks.models.age.settings import AgeSettings, Survey
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.observations import fit_indices
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    Scalar,
    correlation,
    deviation,
    grouped,
)
from geofish.population.stocks.models.simulation import correlated
from geofish.population.stocks.models.values import Values
from geofish.population.stocks.reading.survey_results import relative_errors


def resolved(settings: AgeSettings, name: str, ages: Integers) -> Survey:
    """Fill in a survey's defaults, given the ages it has."""
    given = settings.surveys.get(name, Survey())
    usual_breaks = (int(ages[1]),) if len(ages) > 3 else ()
    return Survey(
        usual_flat_from(ages) if given.flat_from is None else given.flat_from,
        usual_breaks if given.sd_breaks is None else given.sd_breaks,
        given.gear_ages,
        given.gear_carries_on,
        given.correlated and len(ages) > 1,
    )


class Surveys:
    """The surveys at age. Catchability starts from what the `start` of the stock implies."""

    def __init__(
        self,
        part: Part,
        settings: AgeSettings,
        data: PerreaultData,
        stock: Population,
        start: Population,
    ) -> None:
        table, self._table, self._ages = data.surveys, data.surveys, data.ages
        cell = table["year"].to_numpy() - data.years[0], table["age"].to_numpy() - data.ages[0]
        rough = table.assign(
            value=table["value"] / np.exp(start.log_n[cell] - table["timing"] * start.total[cell])
        )
        self.visits = table.groupby(["survey", "year"], as_index=False)[
            ["timing", "gear", "plus_age"]
        ].first()
        self.gears = self.visits[["survey", "gear"]].drop_duplicates().reset_index(drop=True)
        self._indices = (
            table.pivot(index=["survey", "year"], columns="age", values="value")
            .reindex(columns=data.ages)
            .to_numpy()
        )
        self._columns: dict[str, list[tuple[Scalar, Floats]]] = {"levels": [], "steps": []}
        sds, correlations, sd_group = list[Scalar](), [], np.zeros(self._indices.shape, int)
        word = "sd" if settings.index_errors == "lognormal" else "cv"
        for name, rows in rough.groupby("survey"):
            ages = np.unique(rows["age"])
            survey = resolved(settings, name, ages)
            self._catchability(name, survey, rows)
            group, spans = grouped(ages, survey.sd_breaks or ())
            sd_group[np.ix_(self.visits["survey"] == name, ages - data.ages[0])] = len(sds) + group
            sds += [deviation(f"survey_{word}_{name}_age{span}", 0.6, upper=5) for span in spans]
            correlations.append(correlation(f"survey_corr_age_{name}", fixed=not survey.correlated))
        log_levels, log_steps = (
            part.add(f"q_{kind}", [scalar for scalar, _ in found])
            for kind, found in self._columns.items()
        )
        terms = np.concatenate([log_levels, np.exp(log_steps)])
        masks = [mask for found in self._columns.values() for _, mask in found]
        self.log_q = np.stack(masks, axis=-1) @ terms
        """By gear and age."""
        survey_of_visit = pd.factorize(self.visits["survey"], sort=True)[0]
        self._sd = part.several("survey_sd", sds)[sd_group]
        if "log_se" in table:
            errors = table.assign(error=relative_errors(table))
            errors = errors.pivot(index=["survey", "year"], columns="age", values="error")
            self._sd = self._sd * errors.reindex(columns=data.ages).fillna(1.0).to_numpy()
        self._by_age = part.several("survey_corr", correlations)[survey_of_visit, None]
        self._year = self.visits["year"].to_numpy() - data.years[0]
        self._seen, self._lognormal = ~np.isnan(self._indices), settings.index_errors == "lognormal"
        self.observed = self._observations(self._expected(stock))
        part.builder.observe(self.observed)

    def _catchability(self, name: str, survey: Survey, rows: pd.DataFrame) -> None:
        """Give log q a level and positive steps. Other gears borrow the latest one's older ages."""
        own = (self.gears["survey"] == name).to_numpy()
        latest = rows["gear"][rows["year"].idxmax()]
        borrowing = own & (self.gears["gear"] != latest).to_numpy()
        # A gear's own curve ends here. With no such age, each gear has a whole curve of its own.
        split = np.inf if survey.gear_ages is None else survey.gear_ages
        older = self._ages > split
        for gear, part in rows.groupby("gear"):
            this = own & (self.gears["gear"] == gear).to_numpy()
            ages = np.unique(
                (rows if gear == latest and survey.gear_ages is not None else part)["age"]
            )
            means = part.groupby("age")["value"].mean().reindex(ages)
            logs = (
                np.log(means.where(means > 0))
                .interpolate(limit_direction="both")
                .fillna(-5.0)
                .to_numpy()
            )
            label = f"{name}_{gear}" if gear else name
            for place, age in enumerate(ages):
                if (place and age > (survey.flat_from or 0)) or (gear != latest and age > split):
                    break
                onward = self._ages >= (age if place else 0)
                mask = np.outer(this, onward & (survey.gear_carries_on | (gear == latest) | ~older))
                if gear == latest and (age > split or not survey.gear_carries_on):
                    mask |= np.outer(borrowing, onward & older)
                if place:
                    step = Scalar(
                        f"q_step_{label}_age{age}",
                        np.log(max(logs[place] - logs[place - 1], 0.2)),
                        -30.0,
                        4.0,
                    )
                    self._columns["steps"].append((step, mask * 1.0))
                else:
                    self._columns["levels"].append(
                        (Scalar(f"q_{label}_age{age}", logs[0]), mask * 1.0)
                    )

    def _expected(self, stock: Population) -> Values:
        """Give the log index, by visit and age. A survey's plus group sums the ages from there."""
        gear = self.visits.merge(self.gears.reset_index(), on=["survey", "gear"])["index"]
        timing, plus_age = self.visits["timing"].to_numpy(), self.visits[["plus_age"]].to_numpy()
        log_index = self.log_q[gear.to_numpy()] + stock.log_alive(self._year, timing)
        pooled = np.sum(np.exp(log_index) * (self._ages >= plus_age), axis=1, keepdims=True)
        return np.where(self._ages == plus_age, np.log(pooled), log_index)

    def _observations(self, log_index: Values) -> Observed:
        """Errors are lognormal, or normal with a constant CV, and AR(1) in age."""
        if self._lognormal:
            raw = np.log(self._indices) - log_index
        else:
            raw = self._indices * np.exp(-log_index) - 1
        errors = cells.normal(raw, self._sd, self._seen).autoregressive(self._by_age, axis=1)
        if not self._lognormal:
            # Errors relative to the expected index need its log, to give the density of the index.
            errors = replace(errors, log_sd=errors.log_sd + np.where(self._seen, log_index, 0.0))
        names, years = (self.visits[column].to_numpy() for column in ("survey", "year"))
        scale: Literal["log", "index"] = "log" if self._lognormal else "index"
        return Observed(names, years, self._ages, self._indices, log_index, errors, scale)

    def simulator(self, fit: Fitted) -> Callable[[np.random.Generator], pd.DataFrame]:
        seen = self._seen
        tables: Values = np.stack([self.observed.expected, self._sd, carried(self._by_age, seen)])
        log_expected, sd, by_age = fit.values(tables)
        rows = self.visits.merge(pd.DataFrame({"age": self._ages}), how="cross")
        errors_given = self._table.filter(["survey", "year", "age", "log_se"])

        def draw(rng: np.random.Generator) -> pd.DataFrame:
            errors = sd * correlated(rng.normal(size=sd.T.shape), by_age.T, seen.T).T
            values = np.exp(log_expected) * (np.exp(errors) if self._lognormal else 1 + errors)
            return rows.assign(value=values.ravel())[seen.ravel()].merge(errors_given)

        return draw


def observe_indices(
    part: Part, table: pd.DataFrame, stock: Population, start: Population
) -> list[Observed]:
    """Fit each index without ages as lognormal about a multiple of what it measures."""
    found = []
    for name, rows in table.groupby("survey", sort=False):
        places = rows["year"].to_numpy() - stock.data.years[0]
        what = rows["measures"].iloc[0], places, rows["timing"].to_numpy()
        usual = np.mean(np.log(rows["value"].to_numpy() / start.measured(*what)))
        log_q = part.coefficients(f"q_{name}", [Scalar(f"q_{name}", usual)])
        sd = part.one(deviation(f"survey_sd_{name}", 0.4))
        found.append(fit_indices(part, rows, log_q + np.log(stock.measured(*what)), sd))
    return found


def carried(correlation: Values, seen: Flags) -> Values:
    """Give each cell's correlation with the last one seen before it in its row, or else 0."""
    place = np.arange(seen.shape[-1])
    latest = np.maximum.accumulate(np.where(seen, place, -1), axis=-1)
    previous = np.where(place > 0, np.roll(latest, 1, axis=-1), -1)
    return np.where(seen & (previous >= 0), correlation ** (place - previous), 0.0)
