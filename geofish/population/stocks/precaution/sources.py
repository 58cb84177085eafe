"""The results that advice is given, each with a name, and whether they are of one stock."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.population.stocks.forecast.outlook import multiple_in
from geofish.population.stocks.fitting import LONE, StockFit
from geofish.population.stocks.precaution.history import History
from geofish.population.stocks.precaution.points import GivenPoints, is_weight
from geofish.population.stocks.reading.stated_units import conversion
from geofish.population.stocks.stored_fits import reopened
from geofish.results.result import Result, as_input_result, named
from geofish.tables.sources import Source

Given = Result | Source
MOST_MODELS = 6


def by_name(results: Sequence[object]) -> dict[str, Given]:
    whole = results[0] if len(results) == 1 else results
    if isinstance(whole, Mapping):
        given = list(whole.items())
    else:
        given = [(None, each) for each in (whole if isinstance(whole, list | tuple) else [whole])]
    if not 1 <= len(given) <= MOST_MODELS:
        raise InputError(f"Give from 1 to {MOST_MODELS} results of one stock.")
    found: dict[str, Given] = {}
    for label, source in given:
        result = as_input_result(source)
        if result is not None:
            own = os.path.basename(result.path) or result.analysis
        elif isinstance(source, str | os.PathLike) and os.path.isdir(source):
            raise InputError(f"{source} is no geofish result. Fit the stock, and give the result.")
        elif isinstance(source, str | os.PathLike | pd.DataFrame):
            own = "index" if isinstance(source, pd.DataFrame) else os.path.basename(source)
        else:
            raise InputError(f"Advice takes results and tables, and not a {type(source).__name__}.")
        name = str(label or own)
        while name in found:
            name += f" {len(found) + 1}"
        found[name] = source if result is None else named(result, name)
    return found


def lone_fit(result: Result, stock: str | None) -> StockFit:
    fit, name = reopened(result, stock)
    if name != LONE:
        raise InputError(
            f"{result.name} links its stocks, so none can be projected alone. Fit it by itself."
        )
    return fit


def of_one_stock(histories: list[History], given: GivenPoints) -> list[History]:
    """Check that one Blim can serve for all, and lend the first's to those that have none."""
    first, areas = histories[0], sorted({each.divisions for each in histories if each.divisions})
    if len(areas) > 1:
        raise InputError(f"These results are of {listed(areas)}. Give those of one stock.")
    shared = [first]
    for each in histories[1:]:
        same_unit = first.size.unit == each.size.unit
        factor = 1.0 if same_unit else conversion(first.size.unit, each.size.unit)
        is_alike = factor is not None and each.size.label == first.size.label
        for flag, value in (("--limit", given.limit), ("--trigger", given.trigger)):
            has_unit = bool(multiple_in(value)[1])
            if is_weight(value) and not (is_alike and (same_unit or has_unit)):
                raise InputError(
                    f"{first.name} gives {first.size.heading} and {each.name} gives "
                    f"{each.size.heading}, so one number cannot be the {flag} of both. Give it "
                    "with its unit if they differ only in that, or else as a share, as in 0.3*max."
                )
        lends = is_alike and each.limit is None
        shared.append(
            replace(each, limit=first.limit * factor) if lends and factor and first.limit else each
        )
    return shared
