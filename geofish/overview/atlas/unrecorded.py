"""The years in which a survey did not record a species: finding them, and leaving them blank."""

from dataclasses import replace

import pandas as pd

from geofish.core import flags
from geofish.core.text import spans
from geofish.figures.cells import CellMaps
from geofish.figures.contents import Contents, Layer

RARE_SHARE, SUDDEN, PLAIN_TOWS = 0.15, 5, 10
_ESTIMATES = ("index", "distribution", "ranges", "stratified")
_OF_THE_SURVEY = ["area_km2", "survey_time"]
"""The columns of those tables that hold whatever was recorded."""


def unrecorded_years(tows: pd.DataFrame) -> list[int]:
    """Find years at either end of a survey in which a species was plainly not being recorded.

    Surveys start to record invertebrates, and move species to new codes. A common species is then
    all but absent from one year to the next, and stays so, as no stock does.
    """
    caught = (tows["amount"] > 0).groupby(tows["year"]).agg(["mean", "sum"])
    rare = RARE_SHARE * caught["mean"].quantile(0.75)
    found = []
    # A crash in the latest year alone is news, and must not be hidden.
    for rows, fewest in ((caught, 1), (caught[::-1], 2)):
        count = int((rows["mean"] < rare).cummin().sum())
        if fewest <= count < len(rows):
            before, then = rows.iloc[:count], rows.iloc[count]
            if then["mean"] >= SUDDEN * before["mean"].max() and then["sum"] >= PLAIN_TOWS:
                found += before.index.tolist()
    return sorted(found)


def without_years(contents: Contents, cells: CellMaps, years: list[int]) -> Contents:
    """Treat years of a density result as having no tows, since none of them tells of the species.

    Its totals are left blank. Its maps keep their values, and are hatched.
    """
    tables = {
        name: _blank(table, years) if name in _ESTIMATES else _flagged(table, years)
        for name, table in contents.tables.items()
    }
    no_tows, density = flags.code(flags.NO_TOWS), contents.datasets["density"]
    codes = density["flag"].copy()
    codes.loc[years] = codes.loc[years].where(codes.loc[years].isnull(), no_tows)
    hatched = replace(cells, flags=cells.flags.where(~cells.flags["year"].isin(years), no_tows))
    # The line of the centre's track would run through those years.
    layers = [
        _layer_without(layer, years)
        for layer in contents.layers
        if layer.role != "flags" and (layer.role != "track" or "year" in layer.features)
    ]
    answer = contents.sections[0]
    listed = [part for part in answer.parts if isinstance(part, pd.DataFrame)]
    note = (
        f"It is all but absent from the records of {spans(years)}, and common in the year beside "
        "them, as when a survey changes what it records. Those years are blank in its index, and "
        "flagged as having no tows. They are not on its page or in its trends."
    )
    return replace(
        contents,
        warnings=[note, *contents.warnings],
        tables=tables,
        sections=[replace(answer, parts=[rows[~rows["year"].isin(years)] for rows in listed])],
        layers=[*layers, *hatched.layers()],
        datasets={"density": density.assign(flag=codes)},
    )


def _flagged(table: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    if "year" not in table or not flags.is_flagged(table):
        return table
    unrecorded = flags.where(table["year"].isin(years), flags.NO_TOWS)
    return table.assign(flag=flags.worst(table["flag"], unrecorded))


def _blank(table: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    table = _flagged(table, years).copy()
    estimates = table.select_dtypes(float).columns.difference(_OF_THE_SURVEY)
    table.loc[table["year"].isin(years), estimates] = float("nan")
    return table


def _layer_without(layer: Layer, years: list[int]) -> Layer:
    features = layer.features
    if layer.role == "regions":
        features = _blank(features, years)
    elif layer.role == "track":
        features = features[~features["year"].isin(years)]
    return replace(layer, features=features)
