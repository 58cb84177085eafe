"""stock_fit.json: the data, configuration and estimates of stock fits, for later analyses."""

from collections.abc import Mapping
from typing import Any

from geofish.errors import InputError
from geofish.inputs.results import Earlier
from geofish.population.stock.fitting import StockFit
from geofish.vocabulary import listed

FORMAT_VERSION = 1
_NAME = "stock_fit"


def as_documents(fits: Mapping[str, StockFit]) -> dict[str, Any]:
    """Take the fit of each stock by name. Linked stocks share one."""
    distinct = list(dict.fromkeys(fits.values()))
    stocks = {name: distinct.index(fit) for name, fit in fits.items()}
    return {
        _NAME: {
            "format_version": FORMAT_VERSION,
            "stocks": stocks,
            "fits": [fit.as_plain() for fit in distinct],
        }
    }


def reopened(earlier: Earlier, stock: str | None = None) -> tuple[StockFit, str]:
    """Give a stock's fit, and its name within that fit."""
    document = earlier.document(_NAME)
    try:
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{earlier.name} was written by a newer geofish. Update geofish.")
        names = list(document["stocks"])
        if (stock := names[0] if len(names) == 1 else stock) not in names:
            raise InputError(
                f"{earlier.name} has several stocks. Give --stock {listed(names, last=' or ')}."
            )
        fit = StockFit.from_plain(document["fits"][document["stocks"][stock]])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"{earlier.name}: {_NAME}.json is damaged. Run that analysis again."
        ) from error
    return fit, stock if stock in fit.models else ""
