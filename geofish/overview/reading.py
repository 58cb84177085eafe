"""Taking the series that a result declares from its tables, and finding the place of each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.errors import InputError
from geofish.core.quantity import Series
from geofish.geo.regions import OUTSIDE, WHOLE
from geofish.overview.indicators import UNSTATED, Indicator, Place
from geofish.results.by_survey import SURVEY, key_of
from geofish.results.result import Result
from geofish.results.result_folders import damage_reported


def indicators_of(source: Result) -> list[Indicator]:
    """Give its indicators, with a series for each survey and place."""
    found: list[Indicator] = []
    for declared in source.declared_series:
        if not declared.indicator:
            continue
        file = f"{declared.table}.csv"
        if declared.table not in source.tables:
            raise InputError(f"{source.name} has lost {file}. Run that analysis again.")
        with damage_reported(Path(source.path or source.name), file):
            for survey, rows in _by_survey(source, declared):
                found += _by_place(source, declared, rows, survey)
    return found


def charted(source: Result) -> Iterator[Indicator]:
    """Give the series that a result charts, for one such as a forecast that has no indicators."""
    for declared in source.declared_series:
        if "year" not in source.tables.get(declared.table, ()):
            continue
        table, own = source.tables[declared.table], declared.quantity
        table = table[_chosen(table, declared)].sort_values("year")
        size, unit = declared.shown_in or (1.0, own.unit)
        for region, rows in table.groupby(_regions(table, declared), sort=False):
            if rows["year"].is_unique:
                lower, upper = own.interval(rows)
                yield Indicator(
                    source,
                    Place(str(region)),
                    declared.title,
                    own.name,
                    declared.title,
                    replace(own, unit=unit),
                    rows["year"].to_numpy(int),
                    rows[own.name].to_numpy(float) / size,
                    lower.to_numpy() / size,
                    upper.to_numpy() / size,
                    flags.flags_of(rows),
                )


def find_layer(source: Result, stem: str, survey: str) -> str | None:
    """Give the name of a survey's layer, if it has one."""
    key = key_of(source.summary, survey)
    name = f"{stem}_{key}" if key else stem
    return name if name in source.layers else None


def _chosen(table: pd.DataFrame, declared: Series) -> pd.Series:
    chosen = pd.Series(True, table.index)
    for column, text in declared.where.items():
        chosen &= table[column].astype(str) == str(text)
    return chosen


def _regions(table: pd.DataFrame, declared: Series) -> pd.Series:
    if "region" in table:
        return table["region"].astype(str)
    return pd.Series(declared.region or WHOLE, table.index)


def _by_survey(source: Result, declared: Series) -> Iterator[tuple[str, pd.DataFrame]]:
    """Give each survey's rows, and its name if there are others to tell it from."""
    table = source.tables[declared.table].reset_index(drop=True)
    surveys = pd.Series("", table.index)
    if SURVEY in table:
        surveys = table[SURVEY].fillna("").astype(str)
    for survey, rows in table.groupby(surveys, sort=False):
        if _chosen(rows, declared).any():
            is_named = surveys.nunique() > 1 or bool(key_of(source.summary, str(survey)))
            yield str(survey) if is_named else "", rows


def _by_place(
    source: Result, declared: Series, table: pd.DataFrame, survey: str
) -> Iterator[Indicator]:
    if declared.quantity.name not in table:
        return
    regions, years = _regions(table, declared).tolist(), table["year"].to_numpy(int)
    places = _places(source, regions, declared.table.rpartition("/")[0], survey)
    values = table[declared.quantity.name].to_numpy(float)
    sound = table["converged"].to_numpy(bool) if "converged" in table else source.converged
    unsound = flags.where(np.logical_not(sound), flags.NOT_CONVERGED)
    flagged = flags.worst(flags.flags_of(table), unsound)
    lower, upper = (end.to_numpy() for end in declared.quantity.interval(table))
    is_zoned = "zone" in table and declared.quantity.name == "size"
    zones = table["zone"].fillna("").to_numpy(object) if is_zoned else None
    is_known = np.isfinite(values) | (flagged != flags.SUPPORTED)
    kept = _chosen(table, declared).to_numpy() & is_known
    if declared.rests_on in table:
        lacking = table[declared.rests_on].isna().to_numpy()
        flagged = flags.worst(flagged, flags.where(lacking, flags.EXTRAPOLATED))
    groups: dict[Place, dict[str, list[int]]] = defaultdict(dict)
    for row in sorted(np.flatnonzero(kept).tolist(), key=years.__getitem__):
        groups[places[regions[row]]].setdefault(regions[row], []).append(row)
    ending = f", {survey}" if survey else ""
    for place, by_region in groups.items():
        # The whole of a survey in one division is that division.
        rows = by_region[min(by_region, key=WHOLE.__eq__)]
        if len(set(years[rows])) < len(rows):
            raise InputError(
                f"{source.name}: {declared.table}.csv has a year twice for {place.label}."
            )
        if np.isfinite(values[rows]).any():
            yield Indicator(
                source,
                place,
                declared.subject + ending,
                declared.indicator,
                # A series that was declared for one survey is already titled by it.
                declared.title if SURVEY in declared.where else declared.title + ending,
                declared.quantity,
                years[rows],
                values[rows],
                lower[rows],
                upper[rows],
                flagged[rows],
                theme=declared.theme,
                method=declared.method,
                drawn=declared.drawn,
                survey=survey,
                zones=None if zones is None else zones[rows],
            )


def _places(source: Result, regions: list[str], folder: str, survey: str) -> dict[str, Place]:
    """Find each region, and name the whole by the divisions that it is made of."""
    names = [name for name in dict.fromkeys(regions) if name not in (WHOLE, OUTSIDE)]
    polygons: dict[str, gpd.GeoSeries] = {}
    outlined: list[str] = []
    stems = ("region_outlines", f"{folder}_region_outlines")
    for layer in filter(None, (find_layer(source, stem, survey) for stem in stems)):
        if layer not in source.nafo_layers:  # A user's polygon may be called 3L, or 4.
            features = source.layers[layer]
            for row, name in enumerate(features["region"]):
                polygons[str(name)] = features.geometry[row : row + 1]
        elif not names:
            outlined += source.layers[layer]["region"].tolist()
    places = {n: Place(n, polygon=polygons[n]) if n in polygons else Place.named(n) for n in names}
    parts = list(places.values()) or [Place.named(name) for name in outlined]
    whole = UNSTATED
    if parts and all(part.divisions for part in parts):
        whole = Place.of(name for part in parts for name in part.divisions)
        if OUTSIDE in regions:
            whole = Place(f"{whole.name} and beyond", whole.divisions)
    elif source.summary.get("by") and isinstance(source.options.get("divisions"), str):
        # The values of a grid's column split the divisions that were asked for.
        asked = Place.named(source.options["divisions"])
        whole = asked if asked.divisions else whole
    return places | {WHOLE: whole, OUTSIDE: Place(OUTSIDE)}
