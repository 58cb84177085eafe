"""The stock models that there are, and reading a stock for any of them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from geofish.core import account
from geofish.core.arrays import Integers
from geofish.geo.nafo import parse_code
from geofish.population.stocks.models.age.model import AgeModel
from geofish.population.stocks.models.delay_difference.model import DelayModel
from geofish.population.stocks.models.production.model import ProductionModel
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.models.sam.model import SamModel
from geofish.population.stocks.reading.covariates import read_series, series_key
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.settings import Common, Covariate
from geofish.population.stocks.reading.stock import Stock, checked_table
from geofish.tables.settings import Config, read_settings

_LISTED: tuple[type[StockModel], ...] = (AgeModel, SamModel, DelayModel, ProductionModel)
MODELS = {kind.name: kind for kind in _LISTED}
CHOICES = {kind.choice: kind for kind in _LISTED}
COMMANDS = tuple(dict.fromkeys(kind.command for kind in _LISTED))
FITS = (*COMMANDS, "two-stocks", "ladder")
"""The analyses whose results hold a fitted stock."""


def read_stock(
    model: str,
    folder: str | os.PathLike[str] | None,
    config: Config,
    given: Mapping[str, object] | None = None,
    candidates: Iterable[Covariate] = (),
    cfg: Path | None = None,
) -> Stock:
    """`given` tables replace the folder's. `cfg` is a configuration in a model's own format."""
    settings = read_settings(config, MODELS[model].settings_type).answered(given or {})
    if settings.divisions is not None:
        parse_code(settings.divisions)
    with account.opened() as read:
        files = Folder(folder, [config, cfg], settings, given)
        settings, tables = MODELS[model].read(files)
        for covariate in (*settings.covariates, *candidates):
            tables[series_key(covariate)] = read_series(files, covariate)
        warnings = files.finish()
    sources = {key: path.name for key, path in files.sources.items()}
    tables = {key: checked_table(key, table) for key, table in tables.items()}
    return Stock(model, settings, tables, tuple(warnings), sources, read)


def stock_years(stock: Stock) -> Integers:
    return MODELS[stock.model].years_of(stock)


def usual_model(folder: str | os.PathLike[str] | None, given: Mapping[str, object]) -> str:
    """Tell the model by the tables that there are."""
    with account.paused():
        files = Folder(folder, [], Common(), given)
        if files.find("catch_at_age") or files.find("landings_at_age"):
            return AgeModel.name
        if files.find("weight_at_age"):
            return DelayModel.name
        return ProductionModel.name if files.find("indices") else AgeModel.name
