"""What forecasts and reference points ask of a stock model.

Arrays have a value, or a row, for each draw. The first is the estimates, which meet no chance.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geofish.core.arrays import Floats
from geofish.core.errors import FitError, InputError
from geofish.laplace import cells
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Values
from geofish.tables.columns import YearsLike

LARGEST_F = 5.0
TOTALS_AT_FMSY = ("Bmsy", "MSY")
"""The reference points that are not rates of fishing."""
CARRIED_YEARS = 10
"""How many last years show whether a process has settled away from its long-term mean."""
Rate = Floats | float
"""A mean F, as one number or one for each draw."""


@dataclass(frozen=True)
class Assumptions:
    """What a forecast takes from the past. A model uses those that it has a meaning for."""

    recent: int = 3
    selectivity_years: int | None = None
    recruitment: str | None = None
    recruitment_years: YearsLike | None = None
    plain: bool = False
    """Whether to run the fitted equations on, with no regard to how the last years went."""

    def require_fitted_recruits(self, why: str) -> None:
        if self.recruitment not in (None, "fitted") or self.recruitment_years:
            raise InputError(f"{why}, so leave out --recruitment and --recruitment-years.")


@dataclass(frozen=True)
class Sampler:
    """Makes `draws` draws, after the estimates."""

    draws: int
    rng: np.random.Generator

    def noise(self, *shape: int) -> Floats:
        """Give standard normal shocks, or none if nothing is drawn."""
        return self.rng.normal(size=shape) if self.draws else np.zeros(shape)

    def joint(self, fit: Fitted, **tables: Values) -> dict[str, Floats]:
        """Draw some tables of a model's cells together, from the normal approximation."""
        flat = np.concatenate([cells.constant(table).ravel() for table in tables.values()])
        found = fit.posterior.cells(cells.constant(flat))
        values = found.values[None]
        if self.draws:
            covariance = fit.posterior.covariance(found)
            if not np.isfinite(covariance).all():
                raise FitError(
                    "The fit has no standard errors, so nothing can be drawn from it. Get it to "
                    "converge first."
                )
            roots, vectors = np.linalg.eigh(covariance)
            shocks = np.vstack([np.zeros(len(roots)), self.noise(self.draws, len(roots))])
            # The symmetric root does not depend on the signs that LAPACK gives the vectors.
            values = values + shocks @ ((vectors * np.sqrt(roots.clip(0))) @ vectors.T)
        edges = np.cumsum([table.size for table in tables.values()])[:-1]
        columns = zip(tables.items(), np.split(values, edges, axis=1), strict=True)
        return {name: drawn.reshape(len(drawn), *table.shape) for (name, table), drawn in columns}


def filled(point: Floats) -> Floats:
    """Give the highest F to each draw that never reaches a point. The estimate stays blank."""
    return np.append(point[0], np.nan_to_num(point[1:], nan=LARGEST_F))


def lasting_share(values: Floats) -> float:
    """Give how much of their mean to believe: none within two standard errors of 0, then most."""
    if len(values) < 3 or not values.any():
        return 0.0
    doubt = 4 * values.var(ddof=1) / len(values)
    return float(1 - doubt / max(values.mean() ** 2, doubt))


def carried_forward(errors: Floats) -> Floats:
    """Give each draw's lasting level of errors that have axes of draws, years and perhaps ages."""
    recent = errors[:, -CARRIED_YEARS:]
    yearly = recent[0].reshape(recent.shape[1], -1).mean(axis=1)
    return lasting_share(yearly) * recent.mean(axis=1)


@dataclass(frozen=True)
class Year:
    """One year of every draw, once it is fished. A model adds the state that the next needs."""

    year: int
    size: Floats
    """The first of the model's series: SSB or biomass."""
    mean_f: Floats
    catch: Floats

    def others(self) -> Mapping[str, Floats]:
        """Give any `recruitment`, and any `landings` if some of the catch is discarded."""
        return {}


Fish = Callable[[Rate], Year]
"""Gives the year that follows from a mean F. It draws nothing, since it is called many times."""


class Dynamics(ABC):
    """A fitted stock, drawn, with the shocks of the years ahead, which every scenario shares.

    The first year to be fished is the one after the last with a catch. `shift` is added to the
    log of abundance as a year begins, which is how a forecast allows for its record.
    """

    f_before_size = 0.0
    """The share of a year's F that comes before its size is measured."""

    def __init__(self, drawn: Mapping[str, Floats]) -> None:
        """Take the draws of `StockModel.past`, which have a column for each year of the fit."""
        self.log_size, self.log_f = drawn["log_size"], drawn["log_f"]
        self.log_catch = drawn["log_catch"]

    @abstractmethod
    def first_year(self, shift: Floats) -> Fish: ...

    @abstractmethod
    def after(self, year: Year, shift: Floats) -> Fish: ...

    @abstractmethod
    def points(self, percentages: Sequence[float] = ()) -> dict[str, Floats]:
        """Give draws of the points that the model has, such as Fmsy, Bmsy and MSY, or F40%.

        The estimate of a point that means nothing for this stock is NaN.
        """

    def equilibrium(self, mean_f: Rate) -> dict[str, Floats]:
        """Give any values per recruit, or totals, that the stock would settle at."""
        return {}

    @property
    def facts(self) -> dict[str, str]:
        """Say what the forecast assumes."""
        return {}

    @property
    def warnings(self) -> list[str]:
        return []
