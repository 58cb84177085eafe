"""Which region each row of a table belongs to: by position, by a column, or all to one stock."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from geofish.core import column_names
from geofish.core.arrays import Floats, Labels
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.geo.coast import polygonal
from geofish.geo.nafo import all_divisions, parse_code, stock_areas, stock_code
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.tables.columns import read_labels
from geofish.tables.positions import Spelling, check_plausible, positions_in
from geofish.tables.table import Screen


@dataclass(frozen=True)
class Places:
    """`labels` are OUTSIDE for rows in no region, and WHOLE if the table does not say where."""

    labels: Labels
    regions: Regions | None
    lon: Floats | None = None
    lat: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def merged(regions: Regions, name: str | None = None) -> Regions:
    """Make one region of several, named by their stock code if they are divisions."""
    if regions.kind == "division":
        whole = stock_areas(
            [stock_code([part for code in regions.names for part in parse_code(code)])]
        )
        return whole if name is None else Regions((name,), whole.shapes, whole.outlines)
    shape = np.array([polygonal(shapely.union_all(regions.shapes))], object)
    return Regions((name or "stock area",), shape, shape, regions.crs, regions.kind)


def read_divisions(screen: Screen, column: str) -> Labels:
    """Read stock codes, each in its usual spelling."""
    rule = "Write a NAFO division or stock code such as 3L or 3NO, or rename the column."
    labels, names = read_labels(screen, column, rule, any_case=True), {}
    for label in sorted(set(labels[~screen.bad])):
        try:
            names[label] = stock_code(parse_code(label))
        except InputError:
            screen.reject(
                labels == label, f'column "{column}" has "{label}", which is no division,', rule
            )
    return np.array([names.get(label, label) for label in labels], object)


def read_places(screen: Screen, spelling: Spelling, regions: Regions | None) -> Places:
    table = screen.table
    if spelling.lon or table.geometry is not None or table.find(column_names.LONGITUDE):
        lon, lat = positions_in(screen, spelling)
        good, notes = ~screen.bad, []
        if good.any():
            notes = check_plausible(table.keep(good), lon[good], lat[good], spelling.as_written)
        candidates = regions or all_divisions()
        labels = candidates.label(lon, lat)
        names = [name for name in candidates.names if name in labels[good]]
        if names:
            return Places(labels, candidates.subset(names), lon, lat, notes)
        if regions is not None:
            raise InputError(
                f"{table.name}: no row is in {listed(regions.names)}. Check the positions."
            )
        return Places(np.full(len(table), WHOLE, object), None, lon, lat, notes)
    column = table.find(column_names.DIVISION)
    if column is None or (regions is not None and regions.kind != "division"):
        stock = regions and merged(regions)
        return Places(np.full(len(table), stock.names[0] if stock else WHOLE, object), stock)
    labels = read_divisions(screen, column)
    codes = sorted(set(labels[~screen.bad]))
    if regions is not None:
        codes = [code for code in codes if set(parse_code(code)) <= set(regions.names)]
        if not codes:
            raise InputError(
                f'{table.name}: column "{column}" has nothing within {listed(regions.names)}.'
            )
    labels = np.where(np.isin(labels, codes), labels, OUTSIDE)
    return Places(labels, stock_areas(codes) if codes else None)
