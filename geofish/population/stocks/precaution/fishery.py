"""The fishery's yearly figures: the TAC, the reported catch and the Council's estimate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.geo.nafo import stock_areas
from geofish.population.stocks.landings.totals import landed_in, may_be_one_species
from geofish.population.stocks.precaution.history import History
from geofish.population.stocks.reading.units import conversion, weight_columns
from geofish.results.result import as_input_result
from geofish.tables import numbers
from geofish.tables.columns import read_years
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Screen, Table

ROWS = {"tac": "TAC", "statlant": "STATLANT 21", "stacfis": "STACFIS"}
_NAMES = {
    "tac": weight_columns("tac", "quota"),
    "statlant": weight_columns("statlant", "statlant21", "statlant21a"),
    "stacfis": weight_columns("stacfis"),
}
_CLOSED = ("ndf", "nf", "moratorium", "closed")
_UNITS = {"t": 1, "thousand t": 1000}
_FAR, _UNLIKE = 30, 1.7
"""Catches this many times apart are in different units, or are of different stocks."""


@dataclass(frozen=True)
class Fishery:
    """`tonnes` has the `ROWS` by year. The TAC of a year with no directed fishing is 0."""

    tonnes: pd.DataFrame
    species: str = ""
    divisions: str = ""
    """These two say what the reported catches are of."""
    warnings: tuple[str, ...] = ()

    @property
    def catch(self) -> pd.Series:
        """The Council's estimate where there is one, and otherwise what was reported."""
        return self.tonnes["stacfis"].fillna(self.tonnes["statlant"]).dropna()


def read_fishery(landings: object, table: Source | None, history: History) -> Fishery:
    found = Fishery(pd.DataFrame(columns=list(ROWS), dtype=float))
    if landings is not None:
        result = as_input_result(landings)
        if result is None:
            raise InputError("--landings takes a result of geofish landings. Run that first.")
        tonnes = landed_in(result, history.divisions).to_frame("statlant")
        area = history.divisions or result.summary["divisions"]
        found = Fishery(tonnes, result.summary["common_name"], area, result.warnings)
    tonnes = found.tonnes
    if table is not None:
        known = tonnes["statlant"] if len(tonnes) else history.fitted_catch * (history.tonnes or 0)
        # The user's own STATLANT row stands only in the years that the extraction lacks.
        tonnes = tonnes.combine_first(pd.DataFrame(_own_rows(open_table(table), known)))
    tonnes = tonnes.reindex(columns=list(ROWS)).dropna(how="all").sort_index().rename_axis("year")
    return replace(found, tonnes=tonnes)


def _over_fitted(history: History, fishery: Fishery) -> pd.Series:
    ratios = fishery.catch / history.fitted_catch
    return ratios[np.isfinite(ratios) & (ratios > 0)]


def completed(history: History, fishery: Fishery) -> History:
    """Give a model that states no area or unit those of the catches that it was fitted to."""
    if history.area is None and fishery.divisions:
        account.record(history.name, "assumed", f"it is of {fishery.divisions}, as the catches are")
        history = replace(history, area=stock_areas([fishery.divisions]))
    if history.size.unit or history.outlook is None:
        return history
    tonnes = _over_fitted(history, fishery).median()
    for unit, size in _UNITS.items():
        if 1 / _UNLIKE < tonnes / size < _UNLIKE:
            account.record(history.name, "unit", f"{unit}, as the fishery's catches show")
            weights = {n: replace(history.quantities[n], unit=unit) for n in ("size", "catch")}
            return replace(history, quantities={**history.quantities, **weights})
    return history


def mismatch(history: History, fishery: Fishery) -> list[str]:
    """Warn of catches that seem to be of another stock, by their size or else by their name."""
    ratios = _over_fitted(history, fishery) / (history.tonnes or np.nan)
    apart = np.exp(np.log(ratios).abs().median())
    surveyed = history.source.summary.get("common_name", "") if history.source else ""
    if apart > _UNLIKE:
        words = (
            f"The fishery's catches differ {apart:.2g}-fold in a usual year from those that "
            f"{history.name} was fitted to. They may be of another stock, or in another unit."
        )
    elif not may_be_one_species(surveyed, fishery.species):
        words = f'The survey is of "{surveyed}", and the catches are of "{fishery.species}".'
    else:
        return []
    return [Message(words, Rank.GRAVE)]


def _own_rows(table: Table, known: pd.Series) -> dict[str, pd.Series]:
    if all(name.isdigit() for name in table.frame.columns[1:]):
        table = _years_down(table)
    screen = Screen(table)
    years = read_years(screen)
    screen.reject_repeats(pd.DataFrame({"year": years}))
    found = {name: table.find(list(usual)) for name, usual in _NAMES.items()}
    columns = {name: column for name, column in found.items() if column}
    if not columns:
        raise InputError(f"{table.name} needs a column tac_t or stacfis_t. {table.inventory()}")
    values = {name: _amounts(screen, column) for name, column in columns.items()}
    screen.finish()
    rows = {}
    for name, column in columns.items():
        own = pd.Series(values[name], years.astype(int))
        stated = next(_NAMES[name][s] for s in column_names.spellings(column) if s in _NAMES[name])
        unit = stated or _likely_unit(table.name, column, own, known)
        table.record("unit", f'column "{column}" in {unit}')
        rows[name] = own * (conversion(unit, "t") or 1.0)
    return rows


def _years_down(table: Table) -> Table:
    """Turn a table that has the years across, as a summary sheet's does."""
    frame = table.frame.set_index(table.frame.columns[0]).T.rename(columns=str)
    frame = frame.rename_axis(index="year", columns=None).reset_index()
    return Table(table.name, frame, np.arange(len(frame)) + 2, "column")


def _amounts(screen: Screen, column: str) -> Floats:
    table, rule = screen.table, "Give a weight, ndf for no directed fishing, or a blank."
    closed = numbers.as_text(table.frame[column]).str.lower().isin(_CLOSED).to_numpy()
    values = np.where(closed, 0.0, table.numbers(column))
    wrong = ~((values >= 0) & np.isfinite(values)) & ~numbers.is_missing(table.frame[column])
    screen.reject(wrong, f'column "{column}" is not a weight', rule)
    return values


def _likely_unit(source: str, column: str, own: pd.Series, known: pd.Series) -> str:
    """Tell tonnes from thousands of them by the catches of the same years, or of the last."""
    if not (own > 0).any():
        return "t"
    own, known = own[own > 0], known[known > 0]
    beside = known[known.index.isin(own.index)]
    ratio = (beside if len(beside) else known.tail(10)).median() / own.median()
    for unit, tonnes in _UNITS.items():
        if 1 / _FAR < ratio / tonnes < _FAR:
            return unit
    raise InputError(
        f'{source} does not say what unit "{column}" is in. Call it {column}_t for tonnes, or '
        f"{column}_kt for thousands of tonnes."
    )
