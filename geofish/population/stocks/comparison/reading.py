"""Reading the runs to compare: finished fits, and series from outside such as official advice."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.column_names import DATE, YEAR
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.models.registry import FITS
from geofish.population.stocks.stored_fits import stock_names, stored_fit
from geofish.population.stocks.tables import yearly_series
from geofish.results.result import Result, as_input_result
from geofish.tables.columns import read_labels, read_measurements, read_years
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Screen

COLUMNS = {
    "ssb": ("ssb", "spawningbiomass", "spawningstockbiomass", "stocksize", "bsr"),
    "biomass": ("biomass", "totalbiomass", "tsb", "tbiomass", "biomasse"),
    "recruitment": ("recruitment", "recruits", "rec", "r", "recrutement"),
    "mean_f": ("meanf", "fbar", "f", "fishingpressure", "fishingmortality"),
    "catch": ("catch", "catches"),
    "landings": ("landings",),
}
"""The quantities that are compared, with the names that an outside table may give them."""
_ENDS = {"_lower": ("lower", "low", "lo"), "_upper": ("upper", "high", "hi")}


@dataclass(frozen=True)
class Run:
    """`series` has year, flag, and some of `COLUMNS` with their ends. Outside ones have no fit."""

    name: str
    series: pd.DataFrame
    fit: StockFit | None = None

    @property
    def converged(self) -> bool:
        return self.fit is None or bool(self.fit.checks())


def read_runs(sources: object, names: list[str] | None) -> list[Run]:
    if isinstance(sources, Mapping):
        if names is not None:
            raise InputError("The runs have their names already, so leave out --names.")
        names, sources = [str(name) for name in sources], list(sources.values())
    given = list(sources) if isinstance(sources, list | tuple) else [sources]
    if names is not None and not len(set(names)) == len(names) == len(given):
        raise InputError(f"--names needs {len(given)} different names, one for each result.")
    runs: list[Run] = []
    for place, source in enumerate(given):
        result = as_input_result(source)
        if result is None:
            what = source if isinstance(source, str | Path) else f"A {type(source).__name__}"
            raise InputError(
                f"{what} is not the result of a stock's fit. Give a table of another "
                "assessment's series as --outside."
            )
        runs += _fitted(result.require(*FITS), names[place] if names else result.name.strip('"'))
    return runs


def _fitted(result: Result, name: str) -> Iterator[Run]:
    for stock in stock_names(result):
        with account.paused():
            fit = stored_fit(result, stock)
        series = flags.with_verdict(yearly_series(fit), bool(fit.checks()))
        # Our own models fit the whole catch, and call it landings.
        yield Run(f"{name}, {stock}" if stock else name, _with_catch(series), fit)


def _with_catch(series: pd.DataFrame) -> pd.DataFrame:
    if "catch" in series:
        return series
    return series.rename(columns=lambda column: column.replace("landings", "catch"))


def read_outside(source: Source) -> list[Run]:
    """Read a row for each year and a column for each quantity. A column may name several runs."""
    table = open_table(source)
    screen = Screen(table)
    named = table.find(("run", "source", "assessment", "model"))
    default = Path(source).stem if isinstance(source, str | Path) else "Outside"
    labels = read_labels(screen, named, "Each row needs its name.") if named else default
    frame = pd.DataFrame({"year": read_years(screen), "run": labels})
    taken = {named, table.find(YEAR + DATE)}
    for quantity, usual in COLUMNS.items():
        column = table.find(usual)
        if column is None:
            continue
        found = {"": column} | {
            end: table.find([both for a in usual for b in words for both in (a + b, b + a)])
            for end, words in _ENDS.items()
        }
        for end, name in found.items():
            values = read_measurements(screen, name) if name else np.full(len(table), np.nan)
            screen.reject(values < 0, f'column "{name}" is negative', "Leave unknown values blank.")
            frame[quantity + end] = values
        taken |= set(found.values())
        table.record("used", f'column "{column}", as {quantity}')
    screen.reject_repeats(frame[["run", "year"]])
    screen.finish()
    if not frame.filter(list(COLUMNS)).notna().any(axis=None):
        raise InputError(
            f"{table.name} has nothing to compare. It needs a column called "
            f"{listed(list(COLUMNS), last=' or ')}, and has {table.inventory()}."
        )
    others = [str(column) for column in table.frame if column not in taken]
    if others:
        table.record("not used", f"the columns {listed(others, most=60)}")
    if "landings" in frame and "catch" in frame:
        table.record("not used", "the landings, since it gives the whole catch")
    elif "landings" in frame:
        table.record("assumed", "the landings are the whole catch")
    frame = (
        _with_catch(frame).astype({"year": int}).sort_values("year").assign(flag=flags.SUPPORTED)
    )
    return [Run(str(name), rows) for name, rows in frame.groupby("run", sort=False)]


def named_apart(runs: list[Run]) -> list[Run]:
    """Number the runs that share a name, as fits of one stock in memory do."""
    names = [run.name for run in runs]
    return [
        replace(run, name=f"{run.name} ({place + 1})") if names.count(run.name) > 1 else run
        for place, run in enumerate(runs)
    ]
