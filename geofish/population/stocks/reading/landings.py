"""A stock's yearly landings and discards in weight, from their own tables."""

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.geo.nafo import stock_code
from geofish.geo.regions import WHOLE
from geofish.population.stocks.landings.totals import landed_in
from geofish.population.stocks.reading.age_tables import read_amounts, year_column
from geofish.population.stocks.reading.catch_at_age import bridged
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.given import Origin
from geofish.population.stocks.reading.lowestoft import is_ices
from geofish.population.stocks.reading.stated_units import conversion, to_one_unit, weight_columns
from geofish.population.stocks.reading.survey_results import as_survey_result, divisions_in
from geofish.population.stocks.reading.biology import in_one_unit
from geofish.results.result import Result
from geofish.tables import numbers
from geofish.tables.columns import read_years
from geofish.tables.table import Screen, Table

AMOUNTS = ["landings", "lower", "upper"]
_FAR = 10
_LANDED, _CAUGHT = weight_columns("landings", "landed"), weight_columns("catch", "totalcatch")
_DISCARDED = weight_columns("discards", "discard", "discarded")


def read_landings(files: Folder, origin: Origin) -> pd.DataFrame:
    """Give landings, lower, upper and any discards that they lack, by year."""
    result = as_survey_result(origin)
    if result is not None:
        frame = unbounded(_from_result(files, origin, result))
    elif is_ices(origin):
        frame = unbounded(_ices_totals(files, "landings", origin))
        _no_series(files, origin.name)
    else:
        frame = _from_table(files, files.table("landings", origin))
    if not (frame["landings"] > 0).any():
        raise InputError(
            f"{origin.name} has no landings above 0, and they give the stock its scale."
        )
    frame = frame.sort_index()
    if result is not None:
        return frame  # It is all in tonnes, so any leap is real.
    factors = in_one_unit(files, frame[["landings"]], f"The landings in {origin.name}")
    return frame.mul(factors, axis=0)


def read_catch(files: Folder) -> pd.DataFrame:
    """Give all that was caught, for a model without ages: year, landings, lower and upper."""
    origin = files.whole_catch()
    if origin is not None:
        catch = read_landings(files, origin)
        # Only a column of its own can say that this table lacks the discards.
        discards = yearly_discards(files, catch) if "discards" in catch else None
    else:
        catch = read_landings(files, files.require("landings"))
        discards = yearly_discards(files, catch)
    return with_discards(catch, discards).reset_index()


def unbounded(totals: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(dict.fromkeys(AMOUNTS, totals))


def yearly_discards(files: Folder, landings: pd.DataFrame) -> pd.Series | None:
    """Give the discards in each year of the landings, from their column or their own table."""
    if "discards" in landings:
        source, discards = files.sources["landings"].name, landings["discards"]
    elif (origin := files.find("discards")) is not None:
        source, discards = origin.name, _discards_table(files, origin).reindex(landings.index)
    else:
        return None
    if not (discards > 0).any():
        return None
    landed = landings["landings"]
    ratio = discards.sum() / landed[discards.notna()].sum()
    if ratio > _FAR:
        raise InputError(
            f"{source}: the discards are {ratio:,.0f} times the landings. Give both in one unit."
        )
    if discards.isna().any():
        years = spans(discards.index[discards.isna()])
        account.record(source, "filled", f"discards of {years}, in the nearest years' proportion")
    return discards.fillna(bridged(discards / landed.where(landed > 0)) * landed)


def with_discards(landings: pd.DataFrame, discards: pd.Series | None) -> pd.DataFrame:
    if discards is None:
        return landings[AMOUNTS]
    account.record("The discards", "used", "added to the landings, to give the whole catch")
    return landings[AMOUNTS].add(discards, axis=0)


def _discards_table(files: Folder, origin: Origin) -> pd.Series:
    if is_ices(origin):
        return _ices_totals(files, "discards", origin)
    table = files.table("discards", origin)
    screen = Screen(table)
    column = table.required(None, (*_DISCARDED, "value"), "a column called discards")
    years, discards = read_years(screen), _weights(files, screen, column)
    screen.reject_repeats(pd.DataFrame({"year": years}))
    screen.finish()
    files.notes.took(table, year_column(table))
    return pd.Series(discards, years.astype(int))


def _from_result(files: Folder, origin: Origin, result: Result) -> pd.Series:
    files.sources["landings"], area = origin, files.results.area
    files.weight_unit = files.weight_unit or "t"
    factor = conversion("t", files.weight_unit)
    if factor is None:
        raise InputError(
            f'{result.name} is in tonnes, which cannot be put in "{files.weight_unit}". Set '
            'weight_unit to "t" or "thousand t" in the configuration.'
        )
    account.record(result.name, "unit", f"landings in {files.weight_unit}")
    return factor * landed_in(result, area if divisions_in(area) else None)


def _whole_area(files: Folder, table: Table) -> Table:
    """Keep the totals of a table that gives each division too, as that of `landings` does."""
    column = table.find(["region"])
    if column is None or WHOLE not in set(table.frame[column]):
        return table
    regions, stock = table.frame[column], divisions_in(files.results.area)
    covered = set().union(*map(divisions_in, regions.unique()))
    if stock and covered - stock:
        raise InputError(
            f"{table.name} has the catches of {stock_code(covered)}, and the stock is in "
            f"{stock_code(stock)}. Give the whole result of landings as --landings."
        )
    files.notes.took(table, column)
    parts = (regions != WHOLE).to_numpy()
    account.record(table.name, "left out", "single divisions, which the total has", parts.sum())
    return table.keep(~parts)


def _ices_totals(files: Folder, key: str, origin: Origin) -> pd.Series:
    years = files.by_age(key, origin, ())[0].dropna().groupby("year")["value"]
    if (years.nunique() > 1).any():
        raise InputError(
            f"{origin.name} has a value for each age. {key.capitalize()} are one total for each "
            "year, which is format 5."
        )
    return years.first()


def _no_series(files: Folder, name: str) -> None:
    if files.settings.landings_series is not None:
        what = f"landings_series, since {name} has no series column"
        account.record("The configuration", "not used", what)


def _chosen_series(files: Folder, table: Table) -> Table:
    column = table.find(["series"])
    if column is None:
        _no_series(files, table.name)
        return table
    labels = numbers.as_text(table.frame[column])
    series = files.settings.landings_series or (labels[0] if labels.nunique() == 1 else None)
    if series not in set(labels):
        raise InputError(
            f"{table.name} has the series {listed(list(labels.unique()))}. Pick one "
            f'in the configuration: landings_series = "{labels[0]}"'
        )
    if others := (labels != series).sum():
        account.record(table.name, "left out", f'rows of series other than "{series}"', others)
    table = table.keep((labels == series).to_numpy())
    files.notes.took(table, column)
    return table


def _weights(files: Folder, screen: Screen, column: str, like: str | None = None) -> Floats:
    """Read a column in the stock's unit. Its own is in its name, in `like`, or in a column."""
    factors, unit = to_one_unit(screen.table, None, files.notes)
    named = _LANDED | _CAUGHT | _DISCARDED
    unit = named.get(column_names.spellings(column)[0]) or unit
    unit = unit or named.get(column_names.spellings(like or column)[0], "")
    files.weight_unit = files.weight_unit or unit
    factor = conversion(unit, files.weight_unit) or 1.0
    if factor != 1:
        what = f'column "{column}", converted from {unit} to {files.weight_unit}'
        account.record(screen.table.name, "unit", what)
    files.notes.took(screen.table, column)
    return read_amounts(screen, column) * factors * factor


def _from_table(files: Folder, table: Table) -> pd.DataFrame:
    table = _whole_area(files, _chosen_series(files, table))
    screen = Screen(table)
    column = table.required(None, (*_LANDED, *_CAUGHT, "value"), "a column called landings")
    frame = pd.DataFrame({"year": read_years(screen), "landings": _weights(files, screen, column)})
    for bound in ("lower", "upper"):
        found = table.find([bound])
        given = pd.Series(_weights(files, screen, found, column) if found else np.nan, frame.index)
        frame[bound] = given.fillna(frame["landings"])
    caught, discarded = table.find(list(_CAUGHT)), table.find(list(_DISCARDED))
    if caught == column:
        if discarded:
            frame["discards"] = 0.0  # The catch includes them.
    elif discarded:
        frame["discards"] = _weights(files, screen, discarded, column)
    elif caught:
        frame["discards"] = (_weights(files, screen, caught, column) - frame["landings"]).clip(0)
    landed = frame["landings"].where(frame["landings"] > 0)
    screen.reject(
        (frame["lower"] > frame["upper"]).to_numpy() & ~screen.bad,
        "the bounds on the landings are impossible",
        "The lower bound is not above the upper.",
    )
    screen.reject(
        ((frame["lower"] > _FAR * landed) | (landed > _FAR * frame["upper"])).to_numpy(),
        f"the landings are over {_FAR}-fold outside their bounds",
        "Give all three columns in one unit.",
    )
    screen.reject_repeats(frame[["year"]])
    screen.finish()
    files.notes.took(table, year_column(table))
    if files.weight_unit:
        account.record(table.name, "unit", f"landings in {files.weight_unit}")
    frame = frame.assign(landings=frame["landings"].fillna(frame["lower"])).dropna(subset=AMOUNTS)
    if blank := len(table) - len(frame):
        account.record(table.name, "left out", "rows with no landings", blank)
    return frame.astype({"year": int}).set_index("year")
