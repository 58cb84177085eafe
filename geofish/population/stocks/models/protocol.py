"""What fitting, diagnostics and reports ask of a stock model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.laplace import Cells, Model, Start, cells
from geofish.population.stocks.models.drivers import Drivers
from geofish.population.stocks.models.dynamics import Assumptions, Dynamics, Sampler
from geofish.population.stocks.models.estimates import Fitted
from geofish.population.stocks.models.parameters import Builder, Part, Values
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.settings import Common, MortalityForm
from geofish.population.stocks.reading.stock import Stock, Tables

WIDE_SD = 10.0
"""That of the priors which one-step-ahead residuals need in place of flat ones."""
Simulator = Callable[[np.random.Generator], Stock]


class StockModel(ABC):
    """A model adds its parameters, states and observations to `part` when it is made.

    Its tables of cells have a row for each year. A model extends either `AggregateModel` or
    `AgeStructuredModel`, which supply most of what is asked here.
    """

    name: ClassVar[str]
    """That in a stored fit."""
    choice: ClassVar[str]
    """The word by which a user chooses it."""
    command: ClassVar[str]
    """The analysis that fits it."""
    title: ClassVar[str]
    method: ClassVar[str] = "stock assessment"
    """What a map's caption calls it."""
    settings_type: ClassVar[type[Common]]
    summary_names: ClassVar[tuple[str, ...]]
    """The yearly series, led by the one that measures the stock's size."""
    leading_columns: ClassVar[tuple[str, ...]] = ()
    """Those that come first in series.csv, after the year."""
    mortality_forms: ClassVar[tuple[MortalityForm, ...]] = ("constant",)
    catch_name: ClassVar[str] = "landings"
    """The series that is set beside what was reported."""
    scale_remedy: ClassVar[str] = (
        "Fix a catchability, narrow the bounds on landings, or simplify the model."
    )
    """What to try when the data barely tell the size of the stock."""

    ages: Integers = np.zeros(0, int)
    has_catch: Flags
    closed: Flags
    warnings: list[str]
    surveyed: pd.DataFrame
    """The rows of the stock's surveys that are fitted."""
    log_ssb: Values
    log_recruits: Values
    recruitment_deviations: Values
    """These three are for a model with recruitment. One with none has its own `deviations`."""
    recruitment_walks: bool = True
    """If so, the first year has no deviation."""
    has_first_recruits: bool = True
    has_bounds: bool = False
    """Whether some landings are known only to lie between bounds."""
    free_states: int = 0
    """A count that differs between fits whose first years have different flat priors."""

    def __init__(
        self, part: Part, stock: Stock, links: Mapping[str, Cells], years: Integers | None = None
    ) -> None:
        """`links` are the effects of other stocks, by process."""
        self.part, self.stock, self.settings = part, stock, stock.settings
        self.years = self.years_of(stock) if years is None else years
        self.drivers = Drivers(part, stock, self.years, links)

    @staticmethod
    @abstractmethod
    def read(files: Folder) -> tuple[Common, Tables]:
        """Give the settings, with any defaults that the data decide, and the tables."""

    @classmethod
    @abstractmethod
    def years_of(cls, stock: Stock) -> Integers: ...

    @abstractmethod
    def log_series(self) -> dict[str, Values]:
        """Give the log of each of the series in `summary_names`, by year."""

    @abstractmethod
    def fit_tables(self, fit: Fitted) -> Tables:
        """Give survey_residuals, and any other tables of the fit to the data."""

    @abstractmethod
    def record_use(self) -> None:
        """Put in the open account what was taken from the tables and settings."""

    @abstractmethod
    def simulator(self, fit: Fitted) -> Simulator:
        """Give a function that draws new observations about the fitted stock."""

    @property
    def size(self) -> str:
        return self.summary_names[0]

    @property
    def last_fished(self) -> int:
        """The place of the last year that has a catch."""
        return int(np.flatnonzero(self.has_catch)[-1])

    @property
    def surveyed_after_catch(self) -> str:
        """Name the years after the last catch that a survey reaches, if there are any."""
        late = self.years[~self.has_catch & (self.years <= self.surveyed["year"].max())]
        return spans(late) if len(late) else ""

    def past(self) -> dict[str, Values]:
        """Give the three series that every `Dynamics` draws."""
        logs = self.log_series()
        log_f = logs.get("annual_f", logs["mean_f"])
        return {"log_size": logs[self.size], "log_f": log_f, "log_catch": logs[self.catch_name]}

    def other_starts(self) -> list[Start]:
        """Give starts for the search, beside the one that the parameters have."""
        return []

    def simpler(self, fit: Fitted) -> Stock | None:
        """Offer a model with one parameter fewer, if the estimates put that one in doubt."""
        return None

    def cautions(self, fit: Fitted) -> list[str]:
        """Give any warnings that follow from the estimates."""
        return []

    def yearly_tables(self, fit: Fitted) -> Tables:
        """Give any tables of estimates by year beyond the series."""
        return {}

    def surveyed_years(self) -> Integers:
        """Give the years whose estimates have an index behind them."""
        return self.surveyed["year"].to_numpy()

    def reported(self) -> pd.DataFrame:
        """Give year and reported, and any lower_bound and upper_bound, in weight."""
        names = {"landings": "reported", "lower": "lower_bound", "upper": "upper_bound"}
        return self.stock.tables["landings"].rename(columns=names)

    def deviations(self) -> dict[str, Values]:
        """Give the yearly deviations of each process that varies."""
        return {"recruitment": self.recruitment_deviations}

    def definitions(self) -> dict[str, str]:
        """Say what each series means, where models differ in that."""
        return {}

    def facts(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
        """Give what a report says of the model at its head."""
        return {}

    def documents(self) -> dict[str, str]:
        """Give the text of any further files of a result, by name."""
        return {}

    def pinned(self) -> Stock:
        """Give the stock with this fit's ranges, which might otherwise change with the data."""
        return self.stock.changed(years=(int(self.years[0]), int(self.years[-1])))

    def peeled(self, stock: Stock, count: int) -> Stock:
        """Take off the last years. Where surveys run on past the catch, they still do."""
        first, last = self.years[[0, -1]].tolist()
        if not self.has_catch.all():
            end = self.years[self.last_fished] - count
            keys = {"landings", "catch_at_age", "catch_weight"} & stock.tables.keys()
            tables = {key: stock.tables[key] for key in keys}
            stock = stock.with_tables(**{key: t[t["year"] <= end] for key, t in tables.items()})
        return stock.changed(years=(first, last - count))

    def require_bounds(self) -> None:
        if not self.has_bounds:
            raise InputError(
                "This fit has no bounds on its landings. Give landings.csv the columns lower and "
                "upper."
            )

    def with_proper_priors(self, fit: Fitted) -> tuple[Builder, Model]:
        """Nothing can be predicted under a flat prior, so the first year gets a wide one."""
        model, fitted = self.part.builder.model(), fit.estimates.random
        first = np.flatnonzero(model.stages == 0)
        prior = cells.normal(cells.random_effects(first) - fitted[first], WIDE_SD)
        proper = replace(model, densities=[*model.densities, prior], random_start=fitted)
        return self.part.builder, proper

    def dynamics(
        self, fit: Fitted, sampler: Sampler, assumptions: Assumptions, ahead: int
    ) -> Dynamics:
        """Draw the fitted stock, with shocks for `ahead` years of fishing and one more start."""
        raise InputError("This model gives no reference points or forecasts.")

    def replayed(self, fit: Fitted, recruitment: Floats, mortality: Floats) -> Floats:
        """Give the log size by year and draw, with these added to the effect on each process."""
        raise InputError("This model cannot be run again with other values of a covariate.")
