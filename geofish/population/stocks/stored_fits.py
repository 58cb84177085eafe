"""stock_fit.json: the data, configuration and estimates of stock fits, for later analyses."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geofish.core import account
from geofish.core.errors import FitError, InputError
from geofish.core.text import listed
from geofish.geo.nafo import divisions
from geofish.population.stocks.fitting import LONE, StockFit
from geofish.population.stocks.models.account import record_usage
from geofish.population.stocks.reading.settings import MOST_PARTS
from geofish.results.migrations.stock_fits import migrated
from geofish.results.result import Result
from geofish.spatial.reading import read_regions
from geofish.tables.places import merged

FORMAT_VERSION = 3
_NAME = "stock_fit"
_DAMAGE = (
    LookupError,
    TypeError,
    ValueError,
    ArithmeticError,
    AttributeError,
    RecursionError,
    FitError,
)


def as_documents(fits: Mapping[str, StockFit]) -> dict[str, object]:
    """Take the fit of each stock by name. Linked stocks share one."""
    distinct = {id(fit.estimates): fit for fit in fits.values()}
    stocks = {name: list(distinct).index(id(fit.estimates)) for name, fit in fits.items()}
    plain = [fit.as_plain() for fit in distinct.values()]
    return {_NAME: {"format_version": FORMAT_VERSION, "stocks": stocks, "fits": plain}}


def stock_names(result: Result) -> list[str]:
    try:
        return list(result.documents[_NAME]["stocks"])
    except (LookupError, TypeError):
        return [LONE]  # Reopening it then reports the damage.


def stored_fit(result: Result, stock: str | None = None) -> StockFit:
    try:
        document = result.documents[_NAME]
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{result.name} was written by a newer geofish. Update geofish.")
        names = list(document["stocks"])
        if names == [LONE] or (stock is None and len(names) == 1):
            stock = names[0]
        if stock is None or stock not in names:
            known = listed(names, last=" or ", quoted=True)
            raise InputError(f"--stock must name a stock of {result.name}: {known}.")
        fit = _restored(document["fits"][document["stocks"][stock]], document["format_version"])
        fit = fit.of(stock if stock in fit.models else LONE)
        record_usage(fit.model)
        if names == [LONE]:
            _hand_on(result, fit)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{result.name}: {_NAME}.json is damaged. Run that analysis again."
        ) from error
    return fit


def _restored(plain: Mapping[str, Any], version: int) -> StockFit:
    if len(plain["stocks"]) + len(plain["links"]) > MOST_PARTS:
        raise ValueError("too many stocks or links")
    _check_estimates(plain["estimates"])
    stocks = {name: migrated(stock, version) for name, stock in plain["stocks"].items()}
    return StockFit.from_plain({**plain, "stocks": stocks})


def _hand_on(result: Result, fit: StockFit) -> None:
    """Give the fit the limit that it was run with, and the area that it was drawn on."""
    options = result.summary.get("options") or {}
    limit = options.get("limit")
    if limit is not None and 0 < limit < np.inf:
        fit.limit = float(limit)
    asked = options.get("divisions")
    if asked is None or asked == fit.model.stock.settings.divisions:
        return
    with account.paused():
        try:
            fit.area = merged(divisions(asked))
        except InputError:
            fit.area = merged(read_regions(result.layers["region_outlines"], region_name="region"))


def _check_estimates(stored: Mapping[str, Any]) -> None:
    """Check what the likelihood cannot vouch for, since reports print it as it stands."""
    texts = list(stored["labels"])
    texts += [check[part] for check in stored["checks"] for part in ("name", "finding", "remedy")]
    counts = stored["n_observations"], stored["steps"]
    if not (
        all(isinstance(text, str) for text in texts)
        and {check["status"] for check in stored["checks"]} <= {"passed", "warning", "failed"}
        and len(set(stored["labels"])) == len(stored["labels"]) == len(stored["values"])
        and all(type(count) is int and 0 <= count < 10**9 for count in counts)
        and np.isfinite(np.array([*stored["values"], *stored["random"]], float)).all()
    ):
        raise ValueError("impossible estimates")
