"""Putting runs on one scale, and measuring how they differ."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import spans
from geofish.figures.comparison import in_shared_years
from geofish.population.stocks.comparison.reading import Run
from geofish.population.stocks.quantities import LABELS, quantities_in
from geofish.population.stocks.reading.units import conversion

QUANTITIES = ("ssb", "biomass", "recruitment", "mean_f", "catch")
FAR_APART = 30.0
"""The factor past which two estimates of one stock are more likely in different units."""
_VALUES = ["value", "lower", "upper"]


def overlaid(runs: Sequence[Run], relative: bool) -> pd.DataFrame:
    """Give run, quantity, year, value, lower, upper, unit and flag, in the first run's units."""
    parts = []
    for quantity in QUANTITIES:
        having = [run for run in runs if quantity in run.series and run.series[quantity].count()]
        units = [
            quantities_in(run.fit.model.stock.settings)[quantity].unit if run.fit else ""
            for run in having
        ]
        unit, own = next(filter(None, units), ""), list[pd.DataFrame]()
        names = {quantity: "value", f"{quantity}_lower": "lower", f"{quantity}_upper": "upper"}
        for run, its in zip(having, units, strict=True):
            rows = run.series[["year", *names, "flag"]].rename(columns=names)
            if not relative and its and its != unit:
                rows[_VALUES] *= _conversion(run.name, its, unit)
            elif not relative and not its and own:
                rows[_VALUES] *= _unstated_conversion(run.name, quantity, rows, own[0])
            rows = rows.dropna(subset="value")
            own.append(rows.assign(run=run.name, quantity=quantity, unit=unit))
        parts += _over_their_means(own) if relative and own else own
    return pd.concat(parts, ignore_index=True)[
        ["run", "quantity", "year", *_VALUES, "unit", "flag"]
    ]


def _conversion(name: str, unit: str, wanted: str) -> float:
    factor = conversion(unit, wanted)
    if factor:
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


def unlike_meanings(runs: Sequence[Run]) -> list[str]:
    """Warn of quantities that share a name but not a meaning."""
    meanings = pd.DataFrame({run.name: run.fit.model.definitions() for run in runs if run.fit})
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
