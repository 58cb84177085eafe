"""Other ways to split a survey area: by a column of its grid, or into regions that overlap."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.geo.nafo import parse_code, stock_areas, stock_code
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.spatial.domain import Domain
from geofish.spatial.grid import Grid
from geofish.tables import numbers
from geofish.tables.columns import names_in, spelled_alike
from geofish.tables.table import Screen, Table

MOST_REGIONS = 400
FEW_REGIONS = 25
BLANK = "(blank)"


@dataclass(frozen=True)
class Split:
    """A grid's `column`, with any `limits` of its bands, or else `overlapping` regions."""

    column: str | None = None
    limits: tuple[float, ...] = ()
    overlapping: Regions | None = None


BY_REGION = Split()


def asked_split(
    by: str | None,
    bands: str | Sequence[float] | None,
    overlapping: bool,
    regions: Regions | None,
    written: object,
) -> Split:
    """Check the options. `written` is how the user gave `regions`, which may be stock codes."""
    if bands is not None and not by:
        raise InputError("--bands needs a numeric column of the grid. Name it with --by.")
    if not overlapping:
        return Split(by or None, () if bands is None else _limits(bands))
    if by:
        raise InputError("The values of a column cannot overlap. Leave out --by or --overlapping.")
    if regions is None:
        raise InputError(
            "--overlapping needs --divisions: your own polygons, or stock codes with commas "
            "between, as in 3L,3N,3O,3NO."
        )
    if regions.kind == "division" and isinstance(written, str):
        codes = {stock_code(parse_code(code)): code for code in names_in(written, "--divisions")}
        # A short form, such as 4VW for 4VnVsW, is kept.
        regions = stock_areas([min(pair, key=len) for pair in codes.items()])
    elif regions.kind == "division":
        account.record("--overlapping", "not used", "divisions do not overlap")
        return Split()
    return Split(overlapping=regions)


def names_column(by: object, grid: Grid | None) -> bool:
    """Tell a column from the other things that `DensityFit.index` takes: stock codes and files."""
    if not isinstance(by, str) or os.path.isfile(by):
        return False
    try:
        parse_code(by)
    except InputError:
        # A mistyped column gets the list of columns, and a mistyped code or path its own message.
        table = None if grid is None else grid.table
        return table is not None and (table.has(by) or by.isidentifier())
    return False


def _limits(bands: str | Sequence[float]) -> tuple[float, ...]:
    written = bands if isinstance(bands, str) else np.ravel(bands).tolist()
    try:
        limits = np.array(names_in(written, "--bands"), float)
    except ValueError:
        limits = np.array([np.nan])
    if not (np.isfinite(limits).all() and (np.diff(limits) > 0).all()):
        raise InputError(
            f'--bands: "{bands}" is not a list of rising numbers. Write it like 100,200,400.'
        )
    return tuple(limits.tolist())


def by_column(domain: Domain, name: str, limits: Sequence[float], years: Integers) -> Domain:
    """Make a region of each value or band. The same area is counted, and a tow goes by its cell."""
    grid = domain.grid
    grid.require_table("--by", [name])
    table = grid.in_years(years)
    column = table.column(name, "--by")
    yearly, names = _bands(table, column, limits) if limits else _values(table, column)
    labels = yearly[: len(grid)]
    changing = int((yearly.reshape(-1, len(grid)) != labels).any(axis=0).sum())
    if changing:
        raise InputError(
            f'{table.name}: column "{column}" puts {counted(changing, "cell")} in different '
            "regions in different years, so the regions' totals could not be compared. Use a "
            "column that stays the same, or follow this one with --weighted."
        )
    _check_labels(domain, column, labels, names, bool(limits))
    names = [each for each in names if (labels == each).any()]
    share = sum(domain.shares.values())
    nearest = labels[KDTree(domain.points).query(domain.reach.points)[1]]
    within = domain.tows.index.isin(domain.tows_in(WHOLE).index)
    shapes = np.array([_shape(domain, labels == each) for each in names], object)
    return replace(
        domain,
        regions=Regions(tuple(names), shapes, shapes, domain.projection.crs, "region"),
        shares={each: share * (labels == each) for each in names},
        tows=domain.tows.assign(region=np.where(within, nearest, OUTSIDE)),
        overlaps=None,
        column=column,
    )


def _bands(table: Table, column: str, limits: Sequence[float]) -> tuple[Labels, list[str]]:
    """Name each row's band, which has its lower limit and not its upper one."""
    screen = Screen(table)
    values: Floats = screen.numbers(column, "--bands needs a number in every cell.")
    screen.finish()
    words = [f"{limit:.12g}" for limit in limits]
    between = (f"{low} to {high}" for low, high in pairwise(words))
    names = [f"under {words[0]}", *between, f"{words[-1]} and over"]
    return np.array(names, object)[np.digitize(values, limits)], names


def _values(table: Table, column: str) -> tuple[Labels, list[str]]:
    labels = pd.Series(numbers.as_labels(table.frame[column], fold=False))
    count = labels.nunique()
    if count > MOST_REGIONS:
        raise InputError(
            f'{table.name}: column "{column}" has {count:,} values, and --by gives at most '
            f"{MOST_REGIONS} regions. For bands of a number, add their limits, as in "
            "--bands=100,200."
        )
    screen = Screen(table)
    spelled_alike(screen, column, labels)
    screen.reject(
        labels.isin([WHOLE, OUTSIDE]).to_numpy(),
        f'column "{column}" is "{WHOLE}" or "{OUTSIDE}"',
        "Results use those names for the whole area and for what lies in no region.",
    )
    screen.finish()
    names = pd.DataFrame({"name": labels[labels != ""].unique()})
    names = names.assign(number=pd.to_numeric(names["name"], errors="coerce"))
    ordered = names.sort_values(["number", "name"])["name"].tolist()
    return labels.replace("", BLANK).to_numpy(object), [*ordered, BLANK]


def _check_labels(
    domain: Domain, column: str, labels: Labels, names: list[str], banded: bool
) -> None:
    if banded:
        if len(set(labels)) == 1:
            detail = f'every cell\'s "{column}" is in the band "{labels[0]}"'
            account.record("--bands", "not used", detail)
        return
    if BLANK in labels:
        detail = f'cells with no "{column}", in the whole area and in the region "{BLANK}"'
        account.record("--by", "used", detail, (labels == BLANK).sum())
    numeric = pd.to_numeric(pd.Series(labels[labels != BLANK]), errors="coerce").notna().all()
    if numeric and len(names) > FEW_REGIONS:
        beside = KDTree(domain.points).query(domain.points, 2)[1][:, 1]
        if np.mean(labels == labels[beside]) < 0.25:
            raise InputError(
                f'Column "{column}" differs from cell to cell, so its regions would be scattered. '
                "For bands of a number, add their limits, as in --bands=100,200. If the numbers "
                "are codes, put a letter before each."
            )


def _shape(domain: Domain, cells: Flags) -> Geometry:
    """Outline cells as the maps draw them, or as squares if they are too small for a pixel."""
    lattice = domain.lattice
    pixels = cells[lattice.cell] & (lattice.cell >= 0)
    if pixels.any():
        return domain.projection.shapes_in_crs(lattice.shape_of(pixels))
    points, half = domain.points[cells], np.sqrt(domain.areas[cells])[:, None] / 2
    squares = shapely.box(*(points - half).T, *(points + half).T)
    return domain.projection.shapes_in_crs(shapely.union_all(squares))
