"""Which fits have likelihoods of the same thing, and so can be ranked."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from geofish.core.text import listed
from geofish.laplace import comparison
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.protocol import StockModel


def basis(models: Collection[StockModel]) -> dict[str, object]:
    """Give all that must be equal, each under the words for a fit in which it is not."""
    return {
        "another model": [model.stock.model for model in models],
        "other observations": [_observations(model) for model in models],
        "errors on another scale": [
            getattr(model.stock.settings, "index_errors", "") for model in models
        ],
        # A flat prior has no scale, so each such state shifts the likelihood arbitrarily.
        "another number of free states in its first year": [m.free_states for m in models],
    }


def _observations(model: StockModel) -> list[object]:
    stock = model.stock
    count = model.part.builder.model().n_observations
    found: list[object] = [model.years.tolist(), model.ages.tolist(), count]
    bounded = getattr(stock.settings, "landings_errors", "") == "censored"
    for key in ("catch_at_age", "surveys", "indices", "landings"):
        if key in stock.tables:
            table = stock.tables[key][stock.tables[key]["year"].isin(model.years)]
            values = ["value", *(["lower", "upper"] if bounded else ["landings"])]
            table = table.filter(["year", "age", *values])
            found.append(table.sort_values(list(table)).map("{:.8g}".format).to_numpy().tolist())
    return found


def ranked(fits: Mapping[str, StockFit]) -> tuple[pd.DataFrame, list[str]]:
    """Score each fit, with differences only among comparable ones. Say why the rest are not."""
    bases = {name: basis(fit.models.values()) for name, fit in fits.items()}
    scores = {
        name: comparison.scores(fit.estimates) | {"converged": bool(fit.checks())}
        for name, fit in fits.items()
    }
    table = comparison.compare(scores, bases)
    table["data_set"] = table.get("data_set", 1)
    alone = table.groupby("data_set")["converged"].transform("sum") < 2
    table.loc[alone, ["delta_aic", "delta_bic", "aic_weight"]] = np.nan
    table.insert(1, "kind", [fit.model.title for fit in fits.values()])
    sets, reasons = comparison.data_sets(table), []
    for place, names in enumerate(sets[1:], 1):
        # The nearest earlier set is the one that it might have been taken to belong to.
        own = bases[names[0]]
        gaps = {
            other[0]: next(n for n, key in enumerate(own) if own[key] != bases[other[0]][key])
            for other in sets[:place]
        }
        nearest = max(gaps, key=gaps.__getitem__)
        have = "has" if len(names) == 1 else "have"
        reasons.append(
            f'Beside "{nearest}", {listed(names, quoted=True)} {have} {list(own)[gaps[nearest]]}, '
            "so their likelihoods cannot be compared."
        )
    return table, reasons
