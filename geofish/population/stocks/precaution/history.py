"""What advice knows of a stock's past, from a model or from a survey alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.quantity import Quantity
from geofish.geo.regions import Regions
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.inputs import fit_area
from geofish.population.stocks.quantities import quantities_in
from geofish.population.stocks.reading.units import conversion
from geofish.population.stocks.stored_fits import stored_fit
from geofish.population.stocks.tables import series_as
from geofish.results.result import Result


@dataclass(frozen=True)
class History:
    """`table` has year, flag, and each of the `quantities` with its 95% interval.

    Those are size and, from a model, catch, mean_f and any recruitment. `sizes` has draws of the
    first, in a row for each year.
    """

    name: str
    title: str
    method: str
    area: Regions | None
    table: pd.DataFrame
    quantities: Mapping[str, Quantity]
    sizes: Floats
    indicator: str = "index"
    """What a profile calls its size."""
    source: Result | None = None
    outlook: Outlook | None = None
    limit: float | None = None
    """That which its assessment was run with."""
    source_unit: str = ""
    """The unit of its source's table, where that is not the one in which it is shown."""

    @property
    def size(self) -> Quantity:
        return self.quantities["size"]

    @property
    def divisions(self) -> str | None:
        return self.area.names[0] if self.area and self.area.kind == "division" else None

    @property
    def tonnes(self) -> float | None:
        """The tonnes in one unit of its size, if that is a known weight."""
        return conversion(self.size.unit, "t")

    @property
    def fitted_catch(self) -> pd.Series:
        """The catch by year that its model was fitted to, if it has one."""
        if self.outlook is None:
            return pd.Series(dtype=float)
        reported = self.outlook.fit.model.reported().set_index("year")["reported"]
        return reported[reported.index.isin(self.table["year"])].dropna()

    @property
    def last(self) -> int:
        """The place of the last year whose size is known."""
        return int(np.flatnonzero(self.table["size"].notna())[-1])


def renamed(quantity: Quantity, name: str) -> Quantity:
    return replace(quantity, name=name, se="", log_se="", log=False).with_interval()


def lone_fit(result: Result, stock: str | None) -> StockFit:
    fit = stored_fit(result, stock)
    if fit.name:
        raise InputError(
            f"{result.name} links its stocks, so none can be projected alone. Fit it by itself."
        )
    return fit


def of_model(source: Result, outlook: Outlook, divisions: str | None) -> History:
    fit, model = outlook.fit, outlook.fit.model
    known = quantities_in(model.stock.settings)
    columns = {"size": model.size, "catch": model.catch_name, "mean_f": "mean_f"}
    if "recruitment" in model.summary_names:
        columns["recruitment"] = "recruitment"
    table = series_as(fit, columns)
    # After the last catch, F is a projection.
    table.loc[~model.has_catch, table.filter(like="mean_f").columns] = np.nan
    return History(
        source.name,
        model.stock.settings.title or "",
        model.method,
        fit_area(fit, divisions, None),
        table,
        {role: renamed(known[column], role) for role, column in columns.items()},
        outlook.past[0],
        "ssb" if model.size == "ssb" else "total_biomass",
        source,
        outlook,
        fit.limit,
    )
