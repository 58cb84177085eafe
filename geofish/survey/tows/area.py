"""The area that a survey's maps cover, from its strata where it has any."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
import shapely

from geofish.core import account, column_names
from geofish.core.arrays import Floats, Labels, Shapes
from geofish.core.errors import InputError
from geofish.core.option import Option, OptionGroup
from geofish.core.text import counted, listed
from geofish.geo.coast import land_within
from geofish.geo.projection import Projection, wrap
from geofish.spatial.domain import AREA, FEWEST_POSITIONS
from geofish.spatial.reach import NOTABLE_SHARE, ranked_by
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.survey.tows.options import StrataUnit, Stratum
from geofish.survey.tows.reading.formats import Format, column_in
from geofish.survey.tows.strata import (
    Strata,
    check_strata,
    has_polygons,
    open_strata,
    read_stratum,
    regular,
    require_unit,
)
from geofish.survey.tows.tows import Tows
from geofish.tables.columns import read_labels
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Screen, Table

NONE = "none"
DETAIL_KM = 0.05
"""Polygons are saved with a fit, so they are thinned to this."""


@dataclass(frozen=True, kw_only=True)
class StrataOptions(OptionGroup):
    """The strata that a map covers."""

    strata: Annotated[
        Source | None,
        Option(
            kind="table",
            help="The strata to cover: polygons, or a table of their areas. By default, those that "
            "came with the survey. With none, the area is the sea that the survey tows.",
            likely=("strat",),
            topic="Area",
        ),
    ] = None
    stratum: Annotated[Stratum, Option(topic="Area", advanced=True)] = None
    strata_unit: Annotated[StrataUnit, Option(topic="Area", advanced=True)] = None

    def area(self, tows: Tows) -> SurveyArea:
        """Give the area of one survey. Every tow is kept, whether or not it is in a stratum."""
        return self.area_of(tows.observed, tows.table, tows.form, tows.strata)

    def area_of(
        self, places: pd.DataFrame, hauls: Table, form: Format, came_with: Source | None
    ) -> SurveyArea:
        """`places` has the year, lon and lat of each row of `hauls`."""
        if isinstance(self.strata, str) and self.strata.casefold() == NONE:
            return OUTLINE
        if self.strata is not None:
            return replace(self._read(places, hauls, form, self.strata), is_asked=True)
        if came_with is None:
            if self.stratum or self.strata_unit:
                raise InputError("Give the strata and their areas with --strata.")
            return OUTLINE
        try:
            return self._read(places, hauls, form, came_with)
        except InputError as error:
            if self.stratum or self.strata_unit:
                raise
            # Nobody asked for these strata, so a fault in them must not stop the map.
            reason = str(error).splitlines()[0]
            account.record(AREA, "not used", f"the strata that came with the survey. {reason}")
            return OUTLINE

    def _read(self, places: pd.DataFrame, hauls: Table, form: Format, source: Source) -> SurveyArea:
        table = open_table(source)
        named = self.stratum or column_in(hauls, form.stratum) or hauls.find(column_names.STRATUM)
        tows = places[["year", "lon", "lat"]].reset_index(drop=True)
        if has_polygons(table):
            strata = check_strata(_named(table, named), named or "stratum", self.strata_unit)
            labels = _by_name(hauls, named, strata) if named else np.full(len(tows), "", object)
            is_design = (labels != "").mean() > 0.5
            if not is_design:
                labels = _by_position(tows, strata)
                table.record("assumed", "each tow is in the stratum that holds it")
        else:
            column, strata = open_strata(table, hauls, form, self.stratum, self.strata_unit)
            labels, is_design = _by_name(hauls, column, strata), True
        return _covered(tows.assign(stratum=labels), strata, is_design)


def _named(table: Table, column: str | None) -> Table:
    """Number polygons that have no names, such as the one outline of a survey."""
    if table.find((*column_names.spellings(column or "stratum"), *column_names.STRATUM)):
        return table
    numbered = [f"polygon {row + 1}" for row in range(len(table))]
    return replace(table, frame=table.frame.assign(stratum=numbered))


def _by_name(hauls: Table, column: str, strata: Strata) -> Labels:
    """Give the stratum of each tow, or "" if it has none that `strata` lists."""
    screen = Screen(hauls)
    written = read_labels(screen, hauls.column(column, "--stratum"), "", any_case=True)
    known = pd.Series(written).isin(strata.labels).to_numpy() & ~screen.bad
    labels = np.full(len(hauls), "", object)
    if known.any():
        known_rows = Screen(hauls.keep(known))
        labels[known] = read_stratum(known_rows, column, strata)
        known_rows.finish()
    return labels


def _by_position(tows: pd.DataFrame, strata: Strata) -> Labels:
    """Where polygons overlap, a tow is in the smallest."""
    assert strata.projection is not None
    x, y = strata.projection.to_km(tows["lon"], tows["lat"]).T
    labels, shapes = np.full(len(tows), "", object), strata.frame["shape"].to_numpy()
    for row in np.argsort(-shapely.area(shapes), kind="stable"):
        labels[shapely.contains_xy(shapes[row], x, y)] = strata.frame["stratum"].iloc[row]
    return labels


def _covered(tows: pd.DataFrame, strata: Strata, is_design: bool) -> SurveyArea:
    """Take the strata that `stratified` does, so that the two are of one area."""
    inside = tows[tows["stratum"] != ""]
    if len(inside[["lon", "lat"]].drop_duplicates()) < FEWEST_POSITIONS:
        raise InputError(
            f"{strata.source}: its strata have {counted(len(inside), 'tow')} of {len(tows):,}, "
            f"and a map needs them at {FEWEST_POSITIONS} positions. Check that they are this "
            "survey's, and name the tows' column of strata with --stratum."
        )
    require_unit(strata, inside)
    parts, notes = strata.fished(inside["stratum"])
    plane = strata.projection
    if plane is not None and strata.area_column is None and not is_design:
        # An outline that is drawn round a survey may well run over the coast.
        drawn = parts["shape"].to_numpy()
        land = land_within(plane, tuple(shapely.total_bounds(drawn)))
        parts = parts.assign(area_km2=shapely.area(shapely.difference(drawn, land)))
    areas = parts.groupby("stratum")["area_km2"].sum()
    areas = areas[areas > 0]
    if is_design:
        fished = pd.crosstab(inside["year"], inside["stratum"])[areas.index].to_numpy() > 0
        seldom = areas[~regular(fished, areas.to_numpy())]
        if len(seldom):
            names = listed(list(seldom.index), most=8)
            detail = f"{seldom.sum():,.0f} km² of strata that are seldom fished ({names})"
            account.record(AREA, "left out", detail)
        areas = areas.drop(seldom.index)
    detail = f"strata of {strata.source}, {areas.sum():,.0f} km² in all"
    account.record(AREA, "used", detail, len(areas))
    if strays := len(tows) - len(inside):
        account.record(AREA, "used", "tows in none of the strata, which inform the model", strays)
    if strays > NOTABLE_SHARE * len(tows):
        note = (
            f"{counted(strays, 'tow')} of {len(tows):,} are in no stratum of {strata.source}, so "
            "the ground that they stand for is not in the totals."
        )
        notes.append(ranked_by(strays / len(tows), note))
    shapes = None
    if plane is not None:
        whole = parts.groupby("stratum")["shape"].agg(shapely.union_all)[areas.index]
        shapes = _in_degrees(whole.to_numpy(), plane)
    tows = tows.assign(stratum=tows["stratum"].where(tows["stratum"].isin(areas.index), ""))
    return SurveyArea(areas, tows, shapes, strata.source, tuple(notes))


def _in_degrees(shapes: Shapes, plane: Projection) -> Shapes:
    def unbroken(points: Floats) -> Floats:
        """Let longitudes run past the dateline."""
        lon, lat = plane.to_degrees(points)
        return np.column_stack([wrap(lon, lon[0]), lat])

    return shapely.transform(shapely.segmentize(shapely.simplify(shapes, DETAIL_KM), 10), unbroken)
