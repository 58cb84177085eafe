"""The strata of a survey: a table of areas, or polygons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from geofish import vocabulary
from geofish.errors import InputError
from geofish.geo.projection import DEGREES, Projection
from geofish.inputs.columns import read_labels
from geofish.inputs.places import read_divisions
from geofish.inputs.table import Screen, Table
from geofish.inputs.tows import Tows, narrowed


@dataclass(frozen=True)
class Strata:
    """`frame` has stratum, area_km2 and perhaps division. A stratum may have several rows."""

    source: str
    frame: pd.DataFrame
    warnings: tuple[str, ...]


def check_strata(table: Table, name: str) -> Strata:
    """Find the strata by the column name that the tows use, or by a usual one."""
    screen = Screen(table)
    column = table.required(
        None, (*vocabulary.STRATUM, *vocabulary.spellings(name)), "a column called stratum"
    )
    frame = pd.DataFrame({"stratum": read_labels(screen, column, "Each row needs its stratum.")})
    if (division := table.find(vocabulary.DIVISION)) is not None:
        frame["division"] = read_divisions(screen, division)
    rule = "Each stratum needs a positive area in km², in a column called area_km2."
    measured = table.geometry is not None and table.geometry.crs is not None
    # A bare "area" is often square nautical miles, so polygons are trusted over it.
    areas = table.find(vocabulary.CELL_AREA[:1] if measured else vocabulary.CELL_AREA)
    notes = list(table.notes)
    if areas is not None:
        frame["area_km2"] = screen.numbers(areas, rule)
        screen.reject(
            (frame["area_km2"] <= 0).to_numpy(), f'column "{areas}" is not positive', rule
        )
        if "km" not in areas.lower():
            notes.append(
                f'{table.name}: column "{areas}" was read as km². Convert it if it is in another '
                "unit."
            )
    elif measured:
        frame["area_km2"] = _polygon_areas(screen, rule)
    else:
        raise InputError(f"{table.name} has no areas. {rule} {table.inventory()}")
    if table.geometry is None:
        repeated = frame.drop(columns="area_km2").duplicated().to_numpy()
        screen.reject(
            repeated, "an earlier stratum is repeated", "Its area would be counted twice."
        )
    screen.finish()
    return Strata(table.name, frame, tuple(notes))


def _polygon_areas(screen: Screen, rule: str) -> Any:
    shapes = screen.table.geometry.make_valid()
    inner = shapes[~(shapes.isna() | shapes.is_empty)].representative_point().to_crs(DEGREES)
    areas = shapely.area(
        Projection.local(inner.x, inner.y).shapes_to_km(shapes.to_numpy(), shapes.crs)
    )
    screen.reject(~(areas > 0), "the geometry has no area", rule)
    return areas


def with_strata(catches: Sequence[Tows], name: str, strata: Strata) -> list[Tows]:
    """Read the tows' stratum column, in which each must be one of `strata`."""
    screen = Screen(catches[0].table, catches[0].drop_invalid)
    column = screen.table.column(name, "--stratum")
    labels = read_labels(screen, column, "Every tow needs its stratum.")
    unknown = ~pd.Series(labels).isin(strata.frame["stratum"]).to_numpy() & ~screen.bad
    names = vocabulary.listed(list(dict.fromkeys(labels[unknown])), most=5)
    fault = f'column "{column}" has a stratum that is not in {strata.source} ({names})'
    screen.reject(unknown, fault, "Every stratum needs its area.")
    return narrowed(catches, screen, stratum=labels)
