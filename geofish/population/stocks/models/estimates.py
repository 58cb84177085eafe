"""What a fit gives back to a model, for it to lay out as tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core.arrays import Floats
from geofish.core.text import Z_95
from geofish.laplace import Estimates, Posterior, cells
from geofish.laplace.threads import limited_threads
from geofish.population.stocks.models.parameters import Observed, Scalar, Values, natural


@dataclass(frozen=True)
class Estimated:
    """A table of values, with their standard errors."""

    values: Floats
    errors: Floats

    def __getitem__(self, row: int) -> "Estimated":
        return Estimated(self.values[row], self.errors[row])

    def columns(self, name: str, log: bool = True) -> dict[str, Floats]:
        values, errors = self.values.ravel(), self.errors.ravel()
        ends = np.array([values, values - Z_95 * errors, values + Z_95 * errors])
        with np.errstate(over="ignore"):
            value, lower, upper = np.exp(ends) if log else ends
        return {
            name: value,
            f"{name}_{'log_se' if log else 'se'}": errors,
            f"{name}_lower": lower,
            f"{name}_upper": upper,
        }


@dataclass(eq=False)
class Fitted:
    """A fit, as its models see it: any table of their cells can be read from it."""

    posterior: Posterior
    scalars: dict[str, Scalar]

    @property
    def estimates(self) -> Estimates:
        return self.posterior.estimates

    def values(self, table: Values) -> Floats:
        return self.posterior.evaluated(cells.constant(table))

    @limited_threads
    def estimated(self, table: Values) -> Estimated:
        found = self.posterior.cells(cells.constant(table))
        errors = self.posterior.standard_errors(found)
        return Estimated(found.values.reshape(table.shape), errors.reshape(table.shape))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Give each parameter on the scale it is estimated on, and transformed back."""
        estimates, covariance = self.estimates, self.estimates.covariance
        is_open = covariance.depends_on_undetermined(np.eye(len(estimates.values)))
        errors = np.where(is_open, np.nan, np.sqrt(np.abs(covariance.matrix.diagonal())))
        notes = np.where(is_open, "on a boundary or not determined", "").tolist()
        free = {
            n: (estimates.values[i], errors[i], notes[i]) for i, n in enumerate(estimates.labels)
        }
        rows = []
        for name, scalar in self.scalars.items():
            value, error, note = free.get(name, (scalar.start, np.nan, "fixed"))
            back = float(natural(scalar.transform, value))
            rows.append((name, scalar.kind, scalar.transform, value, error, back, note))
        columns = ["name", "kind", "transform", "estimate", "se", "natural", "note"]
        return pd.DataFrame(rows, columns=columns)

    def value(self, name: str) -> float:
        return float(self.parameters.set_index("name")["natural"][name])

    def residuals(self, *parts: Observed) -> pd.DataFrame:
        """Give survey, year, age, observed, expected and residual, for each cell that has data."""
        tables = []
        for part in parts:
            seen = ~np.isnan(part.data)
            both = np.where(seen, np.stack([part.expected, part.errors.standardised]), 0.0)
            expected, residual = self.values(both)
            if part.scale != "logit":
                expected = np.exp(expected)
            table = by_year_and_age(
                part.years, part.ages, observed=part.data, expected=expected, residual=residual
            )
            fleets = np.broadcast_to(np.reshape(part.fleet, (-1, 1)), seen.shape)
            table.insert(0, "survey", fleets.ravel())
            tables.append(table[seen.ravel()])
        return pd.concat(tables, ignore_index=True)


def by_year_and_age(years: ArrayLike, ages: ArrayLike, **columns: ArrayLike) -> pd.DataFrame:
    place = {"year": np.repeat(years, np.size(ages)), "age": np.tile(ages, np.size(years))}
    return pd.DataFrame(place | {name: np.ravel(values) for name, values in columns.items()})
