"""A stock's yearly landings and discards in weight, from their own tables."""

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.geo.nafo import stock_code
from geofish.geo.regions import WHOLE
from geofish.population.stocks.landings.totals import landed_in
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.lowestoft import is_ices
from geofish.population.stocks.reading.settings import CONFIGURATION
from geofish.population.stocks.reading.sheets import Origin, Sheet
from geofish.population.stocks.reading.stock import bridged
from geofish.population.stocks.reading.survey_results import as_survey_result, divisions_in
from geofish.population.stocks.reading.units import in_one_unit, weight_columns
from geofish.results.result import Result

AMOUNTS = ["landings", "lower", "upper"]
_FAR = 10
_LANDED, _CAUGHT = weight_columns("landings", "landed"), weight_columns("catch", "totalcatch")
_DISCARDED = weight_columns("discards", "discard", "discarded")
_UNITS = _LANDED | _CAUGHT | _DISCARDED


def read_landings(files: Folder, origin: Origin) -> pd.DataFrame:
    """Give landings, lower, upper and any discards that they lack, by year."""
    result = as_survey_result(origin)
    if result is not None:
        frame = unbounded(_from_result(files, origin, result))
    elif is_ices(origin):
        frame = unbounded(_ices_totals(files, "landings", origin))
        _no_series(files, origin.name)
    else:
        frame = _from_table(files, files.open("landings", origin))
    if not (frame["landings"] > 0).any():
        raise InputError(
            f"{origin.name} has no landings above 0, and they give the stock its scale."
        )
    frame = frame.sort_index()
    if result is not None:
        return frame  # It is all in tonnes, so any leap is real.
    factors = in_one_unit(files.settings, frame[["landings"]], f"The landings in {origin.name}")
    return frame.mul(factors, axis=0)


def read_whole_catch(files: Folder) -> pd.DataFrame:
    """Give all that was caught, for a model without ages: year, landings, lower and upper."""
    whole = files.whole_catch()
    catch = read_landings(files, whole or files.require("landings"))
    # Only a column of its own can say that a table of the catch lacks the discards.
    discards = None if whole and "discards" not in catch else yearly_discards(files, catch)
    return with_discards(catch, discards).reset_index()


def unbounded(totals: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(dict.fromkeys(AMOUNTS, totals))


def yearly_discards(files: Folder, landings: pd.DataFrame) -> pd.Series | None:
    """Give the discards in each year of the landings, from their column or their own table."""
    if "discards" in landings:
        source, discards = files.source("landings"), landings["discards"]
    else:
        origin = files.find("discards")
        if origin is None:
            return None
        source, discards = origin.name, _discards_table(files, origin).reindex(landings.index)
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
    sheet = files.open("discards", origin)
    column = sheet.require((*_DISCARDED, "value"), "discards")
    years, discards = sheet.years(), _weights(files, sheet, column)
    sheet.reject_repeats(pd.DataFrame({"year": years}))
    sheet.finish()
    return pd.Series(discards, years.astype(int))


def _from_result(files: Folder, origin: Origin, result: Result) -> pd.Series:
    files.sources["landings"] = origin
    factor, unit = files.in_weight_unit("t"), files.settings.weight_unit
    if factor is None:
        raise InputError(
            f'{result.name} is in tonnes, which cannot be put in "{unit}". Set '
            'weight_unit to "t" or "thousand t" in the configuration.'
        )
    account.record(result.name, "unit", f"landings in {unit}")
    return factor * landed_in(result, files.results.area)


def _whole_area(files: Folder, sheet: Sheet) -> Sheet:
    """Keep the totals of a table that gives each division too, as that of `landings` does."""
    column = sheet.table.find(["region"])
    if column is None or WHOLE not in set(sheet.table.frame[column]):
        return sheet
    regions, stock = sheet.table.frame[column], divisions_in(files.results.area)
    covered = set().union(*map(divisions_in, regions.unique()))
    if stock and covered - stock:
        raise InputError(
            f"{sheet.name} has the catches of {stock_code(covered)}, and the stock is in "
            f"{stock_code(stock)}. Give the whole result of landings as --landings."
        )
    sheet.taken.add(column)
    return sheet.only((regions == WHOLE).to_numpy(), "single divisions, which the total has")


def _ices_totals(files: Folder, key: str, origin: Origin) -> pd.Series:
    years = files.by_age(key, origin)[0].dropna().groupby("year")["value"]
    if (years.nunique() > 1).any():
        raise InputError(
            f"{origin.name} has a value for each age. {key.capitalize()} are one total for each "
            "year, which is format 5."
        )
    return years.first()


def _no_series(files: Folder, name: str) -> None:
    if files.settings.landings_series is not None:
        what = f"landings_series, since {name} has no series column"
        account.record(CONFIGURATION, "not used", what)


def _chosen_series(files: Folder, sheet: Sheet) -> Sheet:
    column = sheet.take(["series"])
    if column is None:
        _no_series(files, sheet.name)
        return sheet
    labels = sheet.text(column)
    series = files.settings.landings_series or (labels[0] if labels.nunique() == 1 else None)
    if series not in set(labels):
        raise InputError(
            f"{sheet.name} has the series {listed(list(labels.unique()))}. Pick one "
            f'in the configuration: landings_series = "{labels[0]}"'
        )
    return sheet.only((labels == series).to_numpy(), f'rows of series other than "{series}"')


def _weights(files: Folder, sheet: Sheet, column: str, like: str | None = None) -> Floats:
    """Read a column in the stock's unit. Its own is in its name, in a column, or in `like`."""
    factors, stated = sheet.to_one_unit()
    own, other = (_UNITS.get(spellings(name)[0], "") for name in (column, like or column))
    unit = own or stated or other
    factor = files.in_weight_unit(unit) or 1.0
    if factor != 1:
        what = f'column "{column}", converted from {unit} to {files.settings.weight_unit}'
        sheet.table.record("unit", what)
    return sheet.amounts(column) * factors * factor


def _from_table(files: Folder, sheet: Sheet) -> pd.DataFrame:
    sheet = _whole_area(files, _chosen_series(files, sheet))
    table, column = sheet.table, sheet.require((*_LANDED, *_CAUGHT, "value"), "landings")
    frame = pd.DataFrame({"year": sheet.years(), "landings": _weights(files, sheet, column)})
    for bound in ("lower", "upper"):
        found = table.find([bound])
        given = pd.Series(_weights(files, sheet, found, column) if found else np.nan, frame.index)
        frame[bound] = given.fillna(frame["landings"])
    caught, discarded = table.find(list(_CAUGHT)), table.find(list(_DISCARDED))
    if caught == column:
        if discarded:
            frame["discards"] = 0.0  # The catch includes them.
    elif discarded:
        frame["discards"] = _weights(files, sheet, discarded, column)
    elif caught:
        frame["discards"] = (_weights(files, sheet, caught, column) - frame["landings"]).clip(0)
    landed = frame["landings"].where(frame["landings"] > 0)
    sheet.reject(
        (frame["lower"] > frame["upper"]).to_numpy() & ~sheet.bad,
        "the bounds on the landings are impossible",
        "The lower bound is not above the upper.",
    )
    sheet.reject(
        ((frame["lower"] > _FAR * landed) | (landed > _FAR * frame["upper"])).to_numpy(),
        f"the landings are over {_FAR}-fold outside their bounds",
        "Give all three columns in one unit.",
    )
    sheet.reject_repeats(frame[["year"]])
    sheet.finish()
    if files.settings.weight_unit:
        table.record("unit", f"landings in {files.settings.weight_unit}")
    frame = frame.assign(landings=frame["landings"].fillna(frame["lower"])).dropna(subset=AMOUNTS)
    table.record("left out", "rows with no landings", len(table) - len(frame))
    return frame.astype({"year": int}).set_index("year")
