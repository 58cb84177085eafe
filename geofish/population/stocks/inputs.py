"""Opening a stock's fit and its area, for the analyses that follow from a fit."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

from geofish.core import account
from geofish.core.errors import InputError, Question
from geofish.core.progress import Progress, portion
from geofish.core.staging import SUMMARY
from geofish.geo.regions import Regions
from geofish.population.stocks.configurations import Place, configuration, usual_command
from geofish.population.stocks.fitting import StockFit, fit_stock
from geofish.population.stocks.models.account import record_usage
from geofish.population.stocks.models.registry import COMMANDS, MODELS
from geofish.population.stocks.options import RefitConfig, StockTables
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.stored_fits import stored_fit
from geofish.results.result import Result, as_input_result
from geofish.spatial.reading import as_regions
from geofish.tables.places import merged
from geofish.tables.settings import Config
from geofish.tables.sources import Source


def stock_area(
    stock: Stock, divisions: Regions | Source | None = None, region_name: str | None = None
) -> Regions | None:
    regions = as_regions(stock.settings.divisions if divisions is None else divisions, region_name)
    return regions and merged(regions)


def fit_area(
    fit: StockFit, divisions: Regions | Source | None, region_name: str | None
) -> Regions | None:
    """Give the area that is asked for, or else the one on which the assessment was drawn."""
    if divisions is None and fit.area is not None:
        return fit.area
    return stock_area(fit.model.stock, divisions, region_name)


def checked_limit(limit: float | None) -> float | None:
    if limit is not None and not 0 < limit < float("inf"):
        raise InputError("--limit must be positive, in the unit of the stock's biomass.")
    return limit


def read_any_stock(
    command: str,
    folder: Place,
    config: Config,
    tables: Mapping[str, object],
    chosen: str | None = None,
) -> Stock:
    """Read a stock for the model that is `chosen`, or that its configuration is for."""
    choices = [kind.choice for kind in MODELS.values() if kind.command == command]
    with account.opened() as read:
        found = configuration(folder, config, choices[0] if len(choices) == 1 else chosen)
        stock = found.read(folder, tables)
    return replace(stock, read=read)


@dataclass(frozen=True, kw_only=True)
class StockData(StockTables):
    """A stock's configuration and tables, for an analysis that may have to fit it first."""

    config: RefitConfig = None

    @property
    def _tables(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(StockTables)}

    def finished(self, source: Result | Place) -> Result | None:
        """Give None for data that have yet to be fitted."""
        if source is None or (
            isinstance(source, str | os.PathLike)
            and Path(source).name != SUMMARY
            and not os.path.exists(Path(source) / SUMMARY)
        ):
            return None
        result = as_input_result(source)
        if result is None:
            raise InputError("Give the result of a stock's fit, or the folder of its data.")
        changes = {"--config": self.config} | {f"`{name}`": t for name, t in self._tables.items()}
        given = [name for name, value in changes.items() if value is not None]
        if given:
            raise InputError(
                f"{result.name} is a finished fit, so {given[0]} cannot change it. Give the folder "
                "of data instead."
            )
        return result

    def open(
        self, source: Result | Place, progress: Progress, command: str | None = None
    ) -> tuple[StockFit, Progress]:
        """Reopen a result, or fit a folder and any tables. Give the progress left too."""
        result = self.finished(source)
        if result is not None:
            return stored_fit(result.require(*[command] if command else COMMANDS)), progress
        assert not isinstance(source, Result)
        try:
            command = command or usual_command(source, self.config, self._tables)
            stock = read_any_stock(command, source, self.config, self._tables)
        except Question as question:
            raise for_configuration_only(question) from None
        fit = fit_stock(stock, portion(progress, 0.0, 0.2))
        record_usage(fit.model)
        return fit, portion(progress, 0.2, 1.0)


def for_configuration_only(question: Question) -> InputError:
    """Keep the choices that an analysis with no option but --config can take."""
    choices = [choice for choice in question.choices if set(choice.options) == {"config"}]
    if len(choices) == len(question.choices):
        return question
    return InputError(
        f"{question} This analysis lacks that option, so fit the stock first and give the "
        "result, or put the answer in the configuration."
    )
