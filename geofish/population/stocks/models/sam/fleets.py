"""The observations of SAM's model: the logs of the catch at age and of each survey's indices."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.at_age.model import composition_table
from geofish.population.stocks.models.at_age.population import Population
from geofish.population.stocks.models.estimates import Fitted, by_year_and_age
from geofish.population.stocks.models.labels import Label, label
from geofish.population.stocks.models.parameters import (
    Observed,
    Part,
    Scalar,
    Values,
    deviation,
    span_name,
)
from geofish.population.stocks.models.sam.data import FleetData
from geofish.population.stocks.models.sam.groups import Group, by_age, require_groups, within
from geofish.population.stocks.models.sam.settings import TOTALS, Catch, Survey
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.stock import Tables


class Fleet:
    """The errors of the catch or of a survey. Its tables have the fleet's own years and ages."""

    kind: ClassVar[str]
    expected: Values

    def __init__(
        self, part: Part, data: FleetData, stock: Population, name: str, where: str
    ) -> None:
        """`name` goes into the names of its parameters, and `where` into those of its settings."""
        self.part, self.data, self.stock = part, data, stock
        self._name, self._where = name, where
        self._rows = data.years - stock.data.years[0]
        self._sampled: Flags = np.asarray(data.seen.any(axis=0))
        self.ages = np.array([NO_AGES]) if data.measures else data.ages

    def _label(self, kind: str, group: Group) -> Label:
        if self.data.measures:
            return label(kind, of=group.name or self._name)
        return group.label(kind, self._name)

    def sd_at(self, ages: Integers, needed: Flags) -> Values:
        groups = self.data.settings.sd_groups
        require_groups(groups, ages[needed], f"{self._where}.sd_groups (keyVarObs)")

        def log_sd(group: Group) -> Cells:
            # Named groups may join the catch to a survey.
            what = "sd" if group.name else f"{self.kind}_sd"
            return self.part.shared(deviation(self._label(what, group), 0.5))

        own = np.union1d(self.data.ages, ages)
        return np.exp(by_age(groups, own, np.isin(own, ages[needed]), log_sd))[
            np.searchsorted(own, ages)
        ]

    def _weighted_sd(self) -> Values:
        sd, root = self.sd_at(self.data.ages, self._sampled), np.sqrt(self.data.weights)
        if self.data.settings.weights == "variance":
            return np.where(np.isnan(root), sd, root)
        return sd / np.nan_to_num(root, nan=1.0)

    def _distances(self) -> Values:
        """Give the distance from each age to the next. Errors D apart correlate by 0.5^D."""
        ages, groups = self.data.ages[:-1], self.data.settings.correlation_groups
        require_groups(groups, ages, f"{self._where}.correlation_groups (keyCorObs)")

        def log_distance(group: Group) -> Cells:
            return self.part.shared(Scalar(self._label("distance", group), 0.05, -10.0, 4.0))

        first, last = self.data.ages[self._sampled][[0, -1]]
        return np.exp(by_age(groups, ages, (ages >= first) & (ages < last), log_distance))

    def _correlations(self) -> Values:
        """Give the matrix of correlations between the errors of one year."""
        ages, form = self.data.ages, self.data.settings.correlation
        if form == "ar1" and len(ages) > 1:
            place = np.concatenate([[0.0], np.cumsum(self._distances(), axis=0)])
            return 0.5 ** ((place[:, None] - place) * np.sign(ages[:, None] - ages))
        root: Values = cells.constant(np.eye(len(ages)))
        if form != "unstructured":
            return root
        for row, column in zip(*np.tril_indices(len(ages), -1), strict=True):
            if self._sampled[row] and self._sampled[column]:
                younger, older = ages[column], label("cholesky", of=self._name, ages=ages[row])
                pair = Label(
                    older.kind, f"{older.name}_age{younger}", f"{older.words} and age {younger}"
                )
                entry = self.part.shared(Scalar(pair, 0.0, -10.0, 10.0, "none"))
                root += np.outer(ages == ages[row], ages == ages[column]) * entry
        root = root / np.sqrt(np.sum(root**2, axis=1, keepdims=True))
        return root @ root.T

    def _observe(self, sd: Values, unknown: Flags, wide_sd: float | None) -> None:
        """Add the density of the data. `unknown` cells are states, with any prior of `wide_sd`."""
        data, part, self._sd = self.data, self.part, sd
        logs = np.log(data.observed)
        if unknown.any():
            years, states = data.years[np.nonzero(unknown)[0]], np.full(logs.shape, -1)
            states[unknown] = part.builder.states(years, np.full(len(years), np.nanmean(logs)))
            logs = np.where(unknown, cells.random_effects(states), logs)
            if wide_sd:
                part.density(cells.normal(logs, wide_sd, unknown))
        errors = cells.normal(logs - self.expected, sd, data.seen | unknown)
        if data.settings.correlation == "ar1":
            errors = errors.autoregressive(
                np.concatenate([[0.0], 0.5 ** self._distances()]), axis=1
            )
        elif data.settings.correlation == "unstructured":
            errors = errors.correlated(self._correlations())
        observed = Observed(data.name, data.years, self.ages, data.observed, self.expected, errors)
        self.observed = part.observe(observed)

    def simulator(self, fit: Fitted) -> Callable[[pd.DataFrame, np.random.Generator], pd.Series]:
        """Give a function that draws new values for the fleet's rows. Missing cells stay so."""
        seen = self.data.seen
        tables = [np.where(seen, table, 0.0) for table in (self.expected, self._sd)]
        expected, sd, correlations = map(fit.values, (*tables, self._correlations()))

        def draw(rows: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
            shocks = rng.multivariate_normal(np.zeros(len(correlations)), correlations, len(seen))
            values = np.where(seen, np.exp(expected + sd * shocks), 0.0)
            rows = rows[rows["age"].isin(self.ages)]
            cell = rows["year"] - self.data.years[0], rows["age"] - self.ages[0]
            return pd.Series(values[cell], rows.index, name="value")

        return draw


class CatchFleet(Fleet):
    """The catch that is reported: the true one, over any multipliers."""

    kind = "catch"

    def __init__(
        self, part: Part, data: FleetData, stock: Population, wide_sd: float | None
    ) -> None:
        super().__init__(part, data, stock, "", "catch")
        fished = stock.data.fished
        assert isinstance(data.settings, Catch)
        self.log_multiplier = self._log_multipliers(data.settings)
        log_caught = stock.log_caught[self._rows][:, np.searchsorted(fished, data.ages)]
        self.expected = log_caught - self.log_multiplier
        unknown = ~data.seen & np.isin(data.ages, fished) & (wide_sd is not None)
        self._observe(self._weighted_sd(), unknown, wide_sd)

    def _log_multipliers(self, settings: Catch) -> Cells:
        data, logs = self.data, cells.constant(np.zeros(self.data.seen.shape))
        for each in settings.multipliers:
            years, ages = within(data.years, each.years), within(data.ages, each.ages)
            for chosen in np.diag(years)[years] if each.each_year else [years]:
                block = np.outer(chosen, ages)
                if not (block & data.seen).any():
                    continue
                if logs.varies[block].any():
                    raise InputError("Two of catch.multipliers cover the same year and age.")
                which = "" if each.name or ages.all() else span_name(data.ages[ages])
                when = span_name(data.years[chosen]) if each.each_year or not each.name else ""
                scalar = Scalar(label("catch_multiplier", each.name or "", which, when), 0.0)
                logs += block * self.part.shared(scalar, coefficient=True)
        return logs

    def tables(self, fit: Fitted) -> Tables:
        residuals, fished = (
            fit.residuals(self.observed).drop(columns="survey"),
            self.stock.data.fished,
        )
        tables, scaled = {"catch_residuals": residuals}, self.log_multiplier.varies
        if scaled.any():
            found = fit.estimated(self.log_multiplier).columns("multiplier")
            table = by_year_and_age(self.data.years, self.ages, **found)
            tables["catch_multipliers"] = table[(scaled & self.data.seen).ravel()]
        return tables | composition_table(residuals, fished, fished, _proportions)


def _proportions(caught: Floats) -> Floats:
    return caught / caught.sum(axis=1, keepdims=True)


class SurveyFleet(Fleet):
    """The log index is log q, plus a power times the log of what the survey meets."""

    kind = "survey"

    def __init__(
        self, data: FleetData, catch: CatchFleet, rough: Population, wide_sd: float | None
    ) -> None:
        part, stock, settings = catch.part, catch.stock, data.settings
        assert isinstance(settings, Survey)
        super().__init__(part, data, stock, data.name, f'surveys."{data.name}"')
        with np.errstate(divide="ignore"):
            apart = np.log(data.observed) - self._log_met(rough, settings)
        if np.isinf(apart).any():
            raise InputError(f'"{data.name}" measures what has no weight in some years. Check it.')

        def log_q(group: Group) -> Cells:
            scalar = Scalar(self._label("q", group), np.nanmean(apart[:, group.own]))
            return part.shared(scalar, coefficient=True)

        def log_power(group: Group) -> Cells:
            return part.shared(Scalar(self._label("q_power", group), 0.0, -5.0, 3.0))

        self._log_q = by_age(settings.q_groups, data.ages, self._sampled, log_q)
        self._power = np.exp(by_age(settings.power_groups, data.ages, self._sampled, log_power))
        self.expected = self._log_q + self._power * self._log_met(stock, settings)
        # Striking out a missing cell is the same as integrating over it, unless its error depends
        # on the states, as that of a total does.
        if data.measures in TOTALS:
            unknown = ~data.seen & stock.data.has_catch[self._rows, None]
            self._observe(self._sd_of_total(catch), unknown, wide_sd)
        else:
            self._observe(self._weighted_sd(), ~data.seen & (wide_sd is not None), wide_sd)

    def _log_met(self, stock: Population, settings: Survey) -> Values:
        data = self.data
        if data.measures:
            return np.log(stock.measured(data.measures, self._rows, data.timing))[:, None]
        log_alive = stock.log_alive(self._rows, data.timing)
        columns = data.ages - stock.data.ages[0]
        if not settings.plus_group or data.ages[-1] == stock.data.ages[-1]:
            return log_alive[:, columns]
        pooled = np.log(np.exp(log_alive[:, columns[-1] :]).sum(axis=1))
        return np.column_stack([log_alive[:, columns[:-1]], pooled])

    def _sd_of_total(self, catch: CatchFleet) -> Values:
        """Add up the errors of the catch at each age, in proportion to its weight."""
        stock, fished = self.stock, self.stock.data.fished
        weights = (stock.catch if self.data.measures == "catch" else stock.landings)[self._rows]
        variance = catch.sd_at(fished, np.ones(len(fished), bool)) ** 2
        return (np.sqrt(np.sum(variance * weights**2, axis=1)) / weights.sum(axis=1))[:, None]

    def catchability(self, fit: Fitted) -> pd.DataFrame:
        table = pd.DataFrame({"survey": self.data.name, "gear": "", "age": self.ages})
        q = fit.estimated(self._log_q).columns("q")
        return table.assign(**q, power=fit.values(self._power))[self._sampled]
