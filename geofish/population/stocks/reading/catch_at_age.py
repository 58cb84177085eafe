"""The whole catch at age, and its split into landings and discards."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import spans
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.plus_group import pooled_by_catch
from geofish.population.stocks.reading.settings import question
from geofish.population.stocks.reading.sheets import Origin, Sheet
from geofish.population.stocks.reading.stock import bridged, wide

_WHOLE = ("catch", "number")
_PARTS = {
    "landings_at_age": ("landings", "landed"),
    "discards_at_age": ("discards", "discard", "discarded"),
}
_CELL = ["year", "age"]


@dataclass(frozen=True)
class CatchSplit:
    """The weight that is landed, and that is discarded, for each fish caught by year and age."""

    landed: Floats
    discarded: Floats


def read_catch_at_age(files: Folder, weighted: bool = False) -> pd.DataFrame:
    """Give year, age, value and plus, with the `landed_share` if landings or discards give it."""
    apart = None if files.find("catch_at_age") else files.find("landings_at_age")
    origin = apart or files.require("catch_at_age")
    catch, sheet = files.by_age("catch_at_age", origin, (*_WHOLE, *_PARTS["landings_at_age"]))
    if not (catch["value"] > 0).any():
        raise InputError(f"{origin.name} has no catch above 0.")
    if sheet and weighted:
        catch = catch.assign(**sheet.observation_weights())
    is_landed = apart is not None or (sheet and not sheet.table.find((*_WHOLE, "value")))
    landed = None if is_landed else _part(files, "landings_at_age", origin, sheet, catch)
    discarded = _part(files, "discards_at_age", origin, sheet, catch)
    if landed is None and discarded is not None:
        source = files.source("discards_at_age")
        if is_landed or _are_extra(files, catch, discarded):
            account.record(source, "used", "the discards at age, added to the catch")
            catch = catch.assign(value=catch["value"] + discarded)
        landed = catch["value"] - discarded
    if landed is None:
        return catch
    return catch.assign(landed_share=landed / catch["value"].where(catch["value"] > 0))


def _part(
    files: Folder, key: str, origin: Origin, sheet: Sheet | None, catch: pd.DataFrame
) -> pd.Series | None:
    """Give the numbers landed, or discarded, in each row of the catch."""
    source = origin if sheet and sheet.table.find(_PARTS[key]) else files.find(key)
    if source is None:
        return None
    part = files.by_age(key, source, (*_PARTS[key], *_WHOLE))[0].dropna(subset="value")
    if part.empty:
        return None
    other = set(part["age"][part["value"] > 0]) - set(catch["age"])
    if len(other):
        raise InputError(
            f"{source.name} has fish of age {spans(other)}, which {origin.name} lacks. Give both "
            "the same ages, with 0 where there were none."
        )
    values = catch[_CELL].merge(part, "left", on=_CELL)["value"]
    # An age that is not listed had none, but a year that is not listed was not sampled.
    known = catch["year"].isin(part["year"])
    values = values.mask(known & values.isna(), 0.0)
    if not known.all():
        what = f"{spans(set(catch['year'][~known]))}, in the proportion of the nearest years"
        account.record(source.name, "filled", what)
        ratios = (values / catch["value"].where(catch["value"] > 0))[catch["year"].argsort()]
        ratios = ratios.groupby(catch["age"]).transform(bridged)
        values = values.fillna(ratios.fillna(0.0) * catch["value"])
    return values


def _are_extra(files: Folder, catch: pd.DataFrame, discarded: pd.Series) -> bool:
    if files.settings.discarding is not None:
        return files.settings.discarding == "extra"
    if (discarded > 1.001 * catch["value"]).any() or not discarded.any():
        return True
    raise question(
        "discarding",
        f"{files.source('discards_at_age')} has discards at age, and the catch in "
        f"{files.source('catch_at_age')} may or may not include them.",
    )


def read_split(files: Folder, catches: pd.DataFrame, last: int) -> dict[str, pd.DataFrame]:
    """Give the tables of the split that there are. Ages past `last` are pooled by their catch."""
    tables: dict[str, pd.DataFrame] = {}
    if "landed_share" in catches:
        tables["landed_share"] = catches[_CELL].assign(value=catches["landed_share"]).dropna()
        files.sources["landed_share"] = files.sources["catch_at_age"]
    for key in ("landed_share", "landed_weight", "discard_weight"):
        origin = None if key in tables else files.find(key)
        if origin:
            table = files.by_age(key, origin)[0][[*_CELL, "value"]]
            tables |= {key: table.dropna()} if table["value"].notna().any() else {}
    shares = tables.get("landed_share")
    if shares is None:
        if "discard_weight" in tables:
            what = "discard weights, since with no share landed (lf.dat) all the catch is landed"
            account.record(files.source("discard_weight"), "not used", what)
    else:
        odd = ~shares["value"].between(-0.001, 1.001)
        if odd.any():
            raise InputError(
                f"{files.source('landed_share')}: the share landed is over 1, or under 0, in "
                f"{spans(set(shares['year'][odd]))}. Give proportions, not percentages or numbers, "
                "and no more landings or discards than catch."
            )
        tables["landed_share"] = shares.assign(value=shares["value"].clip(lower=0))
    counts = catches[[*_CELL, "value"]]
    return {key: pooled_by_catch(table, counts, last) for key, table in tables.items()}


def catch_split(
    tables: Mapping[str, pd.DataFrame], years: Integers, ages: Integers, catch_weight: Floats
) -> CatchSplit:
    """A cell with no value takes the year before's, or else is landed at the catch's weight."""

    def laid_out(key: str, otherwise: Floats | float) -> Floats:
        if key not in tables:
            return np.broadcast_to(otherwise, catch_weight.shape)
        values = wide(tables[key], years).reindex(columns=ages).ffill().to_numpy()
        return np.where(np.isnan(values), otherwise, values)

    share = np.minimum(laid_out("landed_share", 1.0), 1.0)
    return CatchSplit(
        share * laid_out("landed_weight", catch_weight),
        (1 - share) * laid_out("discard_weight", catch_weight),
    )
