"""Yearly landings and indices without ages: closures, their likelihood, and new draws of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.laplace import Cells, cells
from geofish.population.stocks.models.account import record_rows
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Observed, Part, Values
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.stock import Stock, relative_errors

Draw = Callable[[np.random.Generator], pd.DataFrame]
"""Gives one of a stock's tables, with new observations about the fitted stock."""
CLOSED_SHARE = 1e-12
"""A closed year keeps this trace of F, so that its log exists. Results give it as 0."""
_NO_LOWER_BOUND = 1e-3


class Landings:
    """The reported landings in each of a model's years. A closed year has none to fit.

    If they are `censored`, they are known only to lie between their bounds.
    """

    def __init__(self, table: pd.DataFrame, years: Integers, censored: bool = False) -> None:
        self._table, self.years = table, years
        columns = ["lower", "upper"] if censored else ["landings", "landings"]
        lower, upper = table.set_index("year").reindex(years)[columns].to_numpy(float).T
        self._missing = np.isnan(upper)
        # A simulation of a closed year gives a trace in place of 0.
        self.closed: Flags = upper <= 1e3 * CLOSED_SHARE * np.nanmax(upper, initial=0)
        self.seen = ~(self.closed | self._missing)
        if not self.seen.any():
            raise InputError(f"There are no landings above 0 in {spans(years)}.")
        self._lower = np.where(lower > 0, lower, upper * _NO_LOWER_BOUND)
        self.upper = np.where(self.seen, np.maximum(upper, self._lower), np.nan)
        self.bounded: Flags = self.upper > self._lower
        self.usual: float = self.upper[self.seen].mean()
        self.closure: Floats = np.where(self.closed, np.log(CLOSED_SHARE), 0.0)
        """What to add to log F, to bring it to nothing in the years that are closed."""

    def gaps(self, due: Flags) -> list[str]:
        """Warn of the years in which landings are `due`, but were not given."""
        years = self.years[self._missing & due]
        if not len(years):
            return []
        return [
            f"There are no landings for {spans(years)}, so they were estimated. "
            "Give them if they are known, and 0 if the fishery was closed."
        ]

    def observe(self, part: Part, log_expected: Values, sd: Cells, name: str = "Landings") -> None:
        """Use the chance of lying between the bounds or, where they meet, the lognormal density.

        With bounds, `sd` must be fixed.
        """
        self._log_expected, self._sd, bounded = log_expected, sd, self.bounded
        exact = _lognormal(name, self.years, self.upper, log_expected, sd, self.seen & ~bounded)
        bounds = np.log([self._lower[bounded], self.upper[bounded]])
        between = cells.normal_between(log_expected[bounded], sd.offset, *bounds)
        part.observe(replace(exact, censored=(self.years[bounded], between)))

    def simulator(self, fit: Fitted) -> Draw:
        """Bounds stay as they are. Landings without bounds are drawn anew."""
        table, sd = self._table, fit.values(self._sd)
        fitted = np.where(self.closed, 0.0, np.exp(fit.values(self._log_expected)))
        expected = table["year"].map(pd.Series(fitted, self.years))
        kept = ((table["upper"] > table["lower"]) & self.bounded.any()) | expected.isna()

        def draw(rng: np.random.Generator) -> pd.DataFrame:
            drawn = expected * np.exp(rng.normal(0, sd, len(table)))
            return table.assign(
                **{name: table[name].where(kept, drawn) for name in ("landings", "lower", "upper")}
            )

        return draw

    def record_use(self, stock: Stock, has_catch: Flags) -> None:
        source = stock.source("landings")
        used = record_rows(source, "landings", stock.tables["landings"], self.years[has_catch])
        missing = np.setdiff1d(self.years[has_catch], used["year"])
        if len(missing):
            what = f"landings of {spans(missing)}, estimated"
            account.record(source, "filled", what, len(missing))
        if self.closed.any():
            what = f"of those, landings of 0 in {spans(self.years[self.closed])}, as no fishing"
            account.record(source, "used", what, self.closed.sum())
        if not self.bounded.any() and (used["upper"] > used["lower"]).any():
            account.record(source, "not used", "the bounds, since landings have lognormal errors")


class Indices:
    """Lognormal indices without ages. Each `sd` is scaled by any standard error of its own."""

    def __init__(self, part: Part, rows: pd.DataFrame, log_expected: Values, sd: Values) -> None:
        self._rows, self._log_expected = rows, log_expected
        self._sd = sd * relative_errors(rows).to_numpy()
        names, years, values = (rows[column].to_numpy() for column in ("survey", "year", "value"))
        self.observed = part.observe(_lognormal(names, years, values, log_expected, self._sd))

    def simulator(self, fit: Fitted) -> Draw:
        log_expected, sd = fit.values(np.stack([self._log_expected, self._sd]))
        return lambda rng: self._rows.assign(value=np.exp(rng.normal(log_expected, sd)))


def _lognormal(
    fleet: ArrayLike,
    years: Integers,
    data: Floats,
    log_expected: Values,
    sd: Values,
    seen: Flags | bool = True,
) -> Observed:
    data, log_expected = data[:, None], log_expected[:, None]
    errors = cells.normal(np.log(data) - log_expected, sd[..., None], np.reshape(seen, (-1, 1)))
    return Observed(fleet, years, np.array([NO_AGES]), data, log_expected, errors)
