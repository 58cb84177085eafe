"""The tables of reference points: now with their intervals, and year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.arrays import Floats, Labels
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import (
    LARGEST_F,
    TOTALS_AT_FMSY,
    Assumptions,
    Sampler,
    filled,
)
from geofish.population.stocks.models.per_recruit import Schedule, values_per_recruit
from geofish.population.stocks.models.stock_recruit import Curve, pairs_of
from geofish.population.stocks.tables import year_flags, yearly_series


@dataclass(frozen=True)
class Equilibria:
    """The tables of a stock's points, with what they assume and any stock-recruit curve."""

    tables: dict[str, pd.DataFrame]
    facts: dict[str, str]
    warnings: list[str]
    curve: Curve | None = None


def with_ages(terminal: Terminal, percentages: Sequence[float], curve: Curve | None) -> Equilibria:
    schedule = terminal.schedule
    points = terminal.points(schedule, percentages, curve, drawn=True)
    best, best_curve = schedule.row(0), curve and curve.row(0)
    table = pd.DataFrame([_point(name, f, schedule, curve) for name, f in points.items()])
    grid = _grid(table)
    tables = {
        "reference_points": table.assign(flag=_beyond(terminal, table, curve)),
        "per_recruit": pd.DataFrame({"f": grid, **_at(grid, best, best_curve)}),
        "schedule": pd.DataFrame({"age": terminal.data.ages, **best.tables}),
        "by_year": _by_year(terminal, percentages, best_curve),
    }
    if curve is not None:
        tables |= _curve_tables(terminal, curve)
    return Equilibria(tables, terminal.facts, terminal.warnings, curve)


def without_ages(
    fit: StockFit, sampler: Sampler, assumptions: Assumptions, percentages: Sequence[float]
) -> Equilibria:
    """Give the points of a model with no ages, which are the same in every year."""
    drawn = fit.model.dynamics(fit, sampler, assumptions, 1)
    best = fit.model.dynamics(fit, replace(sampler, draws=0), assumptions, 1)
    size, points = fit.model.size, drawn.points(percentages)
    past = yearly_series(fit)[fit.model.has_catch]
    rows, yearly = [], []
    for name, f in points.items():
        if name in TOTALS_AT_FMSY:
            continue
        row = {"point": name, **_interval("f", f)}
        row |= {column: values[0] for column, values in best.equilibrium(f[:1]).items()}
        by_year = {"point": name, "year": past["year"], "f": f[0], "f_ratio": past["mean_f"] / f[0]}
        if name == "Fmsy":
            row |= _interval(size, points["Bmsy"]) | _interval("yield", points["MSY"])
            by_year |= {size: row[size], f"{size}_ratio": past[size] / row[size]}
        rows.append(row)
        yearly.append(pd.DataFrame(by_year).assign(flag=past["flag"]))
    table = pd.DataFrame(rows)
    table["flag"] = flags.where(~(table["f"] <= past["mean_f"].max()), flags.EXTRAPOLATED)
    tables = {"reference_points": table, "by_year": pd.concat(yearly, ignore_index=True)}
    grid = _grid(table)
    curves = best.equilibrium(grid)
    if curves:
        tables["per_recruit"] = pd.DataFrame({"f": grid, **curves})
    return Equilibria(tables, drawn.facts, drawn.warnings)


def _grid(table: pd.DataFrame) -> Floats:
    return np.linspace(0, min(LARGEST_F, 1.5 * np.nanmax([*table["f"], 0.4])), 121)


def _at(mean_f: Floats, schedule: Schedule, curve: Curve | None) -> dict[str, Floats]:
    values = values_per_recruit(schedule.per_recruit, mean_f)
    totals = {} if curve is None else schedule.equilibrium(mean_f, curve)
    if curve is not None and not curve.levels_off:
        totals = dict.fromkeys(totals, np.nan * values["spr"])
    return values | totals


def _interval(name: str, values: Floats) -> dict[str, float]:
    """Take the estimate and then its draws. One that is never reached is beyond all that are."""
    ends = np.quantile(np.nan_to_num(values[1:], nan=np.inf), [0.025, 0.975], method="nearest")
    lower, upper = np.where((ends < np.finfo(float).max) & np.isfinite(values[0]), ends, np.nan)
    return {name: values[0], f"{name}_lower": lower, f"{name}_upper": upper}


def _point(name: str, f: Floats, schedule: Schedule, curve: Curve | None) -> Mapping[str, object]:
    if curve is not None and name == "Fmsy":
        f = schedule.with_barren_draws(f, curve)
    rates = filled(f)
    row = {"point": name, **_interval("f", f)}
    for column, values in _at(rates, schedule, curve).items():
        is_total = column in ("ssb", "recruitment", "yield")
        row |= _interval(column, values) if is_total else {column: values[0]}
    return row


def _beyond(terminal: Terminal, table: pd.DataFrame, curve: Curve | None) -> Labels:
    """Flag an F that is blank or above all fitted, or an SSB outside those that gave the curve."""
    beyond = ~(table["f"] <= terminal.series["mean_f"].max())
    if curve is not None:
        pairs = pairs_of(terminal.series, curve.lag)
        seen = pairs["ssb"][_used(pairs, curve)]
        beyond |= (table["ssb"] > seen.max()) | (table["ssb"] < seen.min())
    return flags.where(beyond, flags.EXTRAPOLATED)


def _by_year(terminal: Terminal, percentages: Sequence[float], curve: Curve | None) -> pd.DataFrame:
    schedule, model, rows = terminal.yearly_schedule, terminal.model, slice(terminal.last + 1)
    past = terminal.series[rows]
    if curve is not None and curve.years is None and model.curve_wanders:
        heights = terminal.fit.values(model.recruitment_deviations)
        curve = replace(curve, log_alpha=curve.log_alpha + heights[rows] - heights[-1])
    parts = []
    for name, f in terminal.points(schedule, percentages, curve).items():
        part = pd.DataFrame({"point": name, "year": past["year"], "f": f} | _at(f, schedule, curve))
        part["f_ratio"] = past["mean_f"] / f
        if curve is not None:
            part["ssb_ratio"] = past["ssb"] / part["ssb"].where(part["ssb"] > 0)
        closed = flags.where(model.closed[rows], flags.EXTRAPOLATED)
        flagged = flags.worst(_beyond(terminal, part, curve), year_flags(model)[rows], closed)
        parts.append(part.assign(flag=flagged))
    return pd.concat(parts, ignore_index=True)


def _used(pairs: pd.DataFrame, curve: Curve) -> pd.Series:
    return pairs["year"].isin(pairs["year"] if curve.years is None else curve.years)


def _curve_tables(terminal: Terminal, curve: Curve) -> dict[str, pd.DataFrame]:
    pairs = pairs_of(terminal.series, curve.lag)
    pairs["expected"] = np.exp(curve.row(0).log_recruits(np.log(pairs["ssb"])))
    pairs["used"] = _used(pairs, curve)
    line = [
        {"ssb": ssb, **_interval("recruitment", np.exp(curve.log_recruits(np.log(ssb))))}
        for ssb in np.linspace(1e-4, 1.1, 111) * terminal.series["ssb"].max()
    ]
    parameters = {"form": curve.form, "lag": curve.lag, "sd": curve.sd}
    for name, logs in (("alpha", curve.log_alpha), ("beta", curve.log_beta)):
        parameters |= _interval(name, np.exp(logs))
    return {
        "stock_recruit": pairs,
        "curve": pd.DataFrame(line),
        "curve_parameters": pd.DataFrame([parameters]),
    }
