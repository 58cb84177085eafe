"""Putting runs on one scale, measuring how they differ, and ranking those that can be ranked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.figures.comparison import in_shared_years
from geofish.laplace import comparison
from geofish.population.stocks.comparison.reading import Run
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.quantities import LABELS, quantities_in
from geofish.population.stocks.reading.stated_units import conversion

QUANTITIES = ("ssb", "biomass", "recruitment", "mean_f", "catch")
FAR_APART = 30.0
"""The factor past which two estimates of one stock are more likely in different units."""
_VALUES = ["value", "lower", "upper"]


def overlaid(runs: Sequence[Run], relative: bool) -> tuple[pd.DataFrame, list[str]]:
    """Give run, quantity, year, value, lower, upper, unit and flag, in the first run's units."""
    parts = []
    for quantity in QUANTITIES:
        having = [run for run in runs if quantity in run.series and run.series[quantity].count()]
        units = {
            run.name: quantities_in(run.model.stock.settings)[quantity].unit
            for run in having
            if run.fit
        }
        unit = next(filter(None, units.values()), "")
        own: list[pd.DataFrame] = []
        for run in having:
            columns = dict(
                zip((quantity, f"{quantity}_lower", f"{quantity}_upper"), _VALUES, strict=True)
            )
            rows = run.series[["year", *columns, "flag"]].rename(columns=columns)
            its = units.get(run.name) or unit
            if its != unit and not relative:
                rows[_VALUES] *= _conversion(run.name, its, unit)
            elif own and not relative and not (unit and units.get(run.name)):
                rows[_VALUES] *= _unstated_conversion(run.name, quantity, rows, own[0])
            own.append(
                rows.dropna(subset="value").assign(run=run.name, quantity=quantity, unit=unit)
            )
        if own:
            parts += _over_their_means(own) if relative else own
    table = pd.concat(parts, ignore_index=True)
    return table[["run", "quantity", "year", *_VALUES, "unit", "flag"]], _unlike(runs)


def _conversion(name: str, unit: str, wanted: str) -> float:
    if factor := conversion(unit, wanted):
        account.record(name, "unit", f"{unit}, converted to {wanted}")
        return factor
    raise InputError(
        f'"{name}" is in {unit} and another run in {wanted}. Fit them in one unit, or compare '
        "their trends with --relative."
    )


def _unstated_conversion(
    name: str, quantity: str, rows: pd.DataFrame, first: pd.DataFrame
) -> float:
    """Estimates of one stock that differ by about a power of 1,000 are in different units."""
    both = in_shared_years(first, rows).query("value > 0 and earlier > 0")
    log_ratio = np.log10(both["earlier"] / both["value"]).mean()
    power = 3 * np.round(log_ratio / 3)
    if quantity == "mean_f" or power == 0 or not abs(log_ratio - power) < np.log10(3):
        return 1.0
    what = f"{LABELS[quantity]}, multiplied by {10**power:g} to be in the first run's unit"
    account.record(name, "unit", what)
    return float(10**power)


def _over_their_means(parts: list[pd.DataFrame]) -> list[pd.DataFrame]:
    shared = set.intersection(*(set(part["year"]) for part in parts))
    if not shared:
        raise InputError("--relative needs a year that all the runs have, and there is none.")
    unit = f"relative to {spans(shared)}"
    means = [part["value"][part["year"].isin(shared)].mean() for part in parts]
    return [
        part.assign(**(part[_VALUES] / mean), unit=unit)
        for part, mean in zip(parts, means, strict=True)
    ]


def _unlike(runs: Sequence[Run]) -> list[str]:
    """Warn of quantities that share a name but not a meaning."""
    meanings = pd.DataFrame({run.name: run.model.definitions() for run in runs if run.fit})
    return [
        f"{quantity} does not mean the same in every run: "
        + "; ".join(
            f'{words} in "{name}"' for name, words in row.dropna().drop_duplicates().items()
        )
        + ". Compare its trend, not its level."
        for quantity, row in meanings.iterrows()
        if row.nunique() > 1
    ]


def differences(series: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Set each run against the first that has the quantity, over the years that they share."""
    rows, notes = [], list[str]()
    for quantity, table in series.groupby("quantity", sort=False):
        (first, base), *others = table[table["value"] > 0].groupby("run", sort=False)
        for name, other in others:
            both = in_shared_years(base, other)
            if both.empty:
                notes.append(f'"{name}" shares no year with "{first}". Check its years.')
                continue
            logs = np.log(both[["value", "earlier"]])
            ratios = logs["value"] - logs["earlier"]
            varies = len(both) > 2 and (logs.std() > 0).all()
            rows.append(
                {
                    "run": name,
                    "quantity": quantity,
                    "against": first,
                    "n_years": len(both),
                    "mean_ratio": np.exp(ratios.mean()),
                    "last_year": both["year"].iloc[-1],
                    "last_ratio": np.exp(ratios.iloc[-1]),
                    "correlation": logs.corr().iloc[0, 1] if varies else np.nan,
                    "flag": flags.worst_of(both[["flag", "earlier_flag"]].iloc[-1]),
                }
            )
            if abs(ratios.mean()) > np.log(FAR_APART):
                notes.append(
                    Message(
                        f'{LABELS[str(quantity)]} in "{name}" is about {np.exp(ratios.mean()):.2g} '
                        f'times that in "{first}". Give them one unit, or use --relative.',
                        Rank.GRAVE,
                    )
                )
    columns = ["run", "quantity", "against", "n_years", "mean_ratio", "last_year", "last_ratio"]
    return pd.DataFrame(rows, columns=[*columns, "correlation", "flag"]), notes


def _basis(run: Run) -> dict[str, object]:
    """Give all that must be equal for two likelihoods to be of the same thing."""
    assert run.fit is not None
    models = run.fit.models.values()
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
    found: list[object] = [
        model.years.tolist(),
        model.ages.tolist(),
        model.part.builder.n_observations,
    ]
    bounded = getattr(stock.settings, "landings_errors", "") == "censored"
    for key in ("catch_at_age", "surveys", "indices", "landings"):
        if key in stock.tables:
            table = stock.tables[key][stock.tables[key]["year"].isin(model.years)]
            values = ["value", *(["lower", "upper"] if bounded else ["landings"])]
            table = table.filter(["year", "age", *values])
            found.append(table.sort_values(list(table)).map("{:.8g}".format).to_numpy().tolist())
    return found


def ranked(runs: Sequence[Run]) -> tuple[pd.DataFrame, list[str]]:
    """Score each fit, with differences only among comparable ones. Say why the rest are not."""
    fitted = {run.name: run for run in runs if run.fit}
    bases = {name: _basis(run) for name, run in fitted.items()}
    scores = {
        name: comparison.scores(run.fit.estimates) | {"converged": run.converged}
        for name, run in fitted.items()
        if run.fit
    }
    table = comparison.compare(scores, bases)
    table["data_set"] = table.get("data_set", 1)
    alone = table.groupby("data_set")["converged"].transform("sum") < 2
    table.loc[alone, ["delta_aic", "delta_bic", "aic_weight"]] = np.nan
    table.insert(1, "kind", [run.model.title for run in fitted.values()])
    sets, reasons = comparison.data_sets(table), []
    for place, names in enumerate(sets[1:], 1):
        # The nearest earlier set is the one that it might have been taken to belong to.
        own = bases[names[0]]
        gaps = {
            other[0]: next(n for n, key in enumerate(own) if own[key] != bases[other[0]][key])
            for other in sets[:place]
        }
        nearest = max(gaps, key=gaps.__getitem__)
        reasons.append(
            f'Beside "{nearest}", {listed(names, quoted=True)} '
            f"{'has' if len(names) == 1 else 'have'}"
            f" {list(own)[gaps[nearest]]}, so their likelihoods cannot be compared."
        )
    return table, reasons
