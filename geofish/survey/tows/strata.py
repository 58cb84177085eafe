"""The strata of a survey: a table of areas, or polygons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Labels, Shapes
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.geo.coast import polygonal
from geofish.geo.overlay import without_overlaps
from geofish.geo.projection import DEGREES, Projection
from geofish.survey.tows.reading.formats import (
    Format,
    StrataFormat,
    column_in,
    has_all,
    known_formats,
)
from geofish.survey.tows.tows import Tows, narrowed
from geofish.tables import numbers
from geofish.tables.columns import read_labels
from geofish.tables.places import read_divisions
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Screen, Table
from geofish.tables.units import AREA, in_words, unit_in_name, unit_of

# A bare "area" comes last, since beside one of the others it is the number of a region.
AREA_NAMES = (
    *("areakm2", "areainsurveykm2", "stratumarea", "strataarea", "stratarea"),
    *("surf", "surface", "superficie", "cellarea", "area"),
)
SAME_COLUMN = {"gsa": "area"}
"""MEDITS numbers its seas in GSA among strata, and in AREA among hauls."""
LARGEST_KM2 = 2e6
NOTABLE_OVERLAP = 0.02
FEWEST_POSITIONS, LIKELY_COVER = 30, (0.6, 1.6)
"""So many tows outline a survey, and strata in km² add up to about this share of that outline."""
TRIFLE = 0.01
"""A gap of less than this share of the area, and of the fish, needs no flag."""
_RULE = "Each stratum that was fished needs a positive area."


@dataclass(frozen=True, eq=False)
class Strata:
    """`frame` has a row for each of the table's: stratum, area_km2, and perhaps division and shape.

    It also has a year, where areas have been revised.
    Rows may be faulty or repeated. `with_strata` refuses those that tows use, and `fished` gives
    each area once.
    """

    table: Table
    frame: pd.DataFrame
    labels: Labels
    """Each row's stratum as written. In `frame`, different strata of one name are told apart."""
    name_column: str
    area_column: str | None
    projection: Projection | None
    warnings: tuple[str, ...]
    unit_is_known: bool = True

    @property
    def source(self) -> str:
        return self.table.name

    def fished(self, strata: pd.Series) -> tuple[pd.DataFrame, list[str]]:
        """Give a row for each of these strata, or for each division's part of it, and warnings."""
        rows = self.frame[self.frame["stratum"].isin(strata)]
        keys = [name for name in ("stratum", "division") if name in rows]
        if "shape" in rows:
            parts = [_one_shape(part) for _, part in rows.groupby(keys)]
            once, notes = _apart(self.source, pd.DataFrame(parts))
        else:
            once, notes = _latest(rows).drop_duplicates(keys), []
        self.table.record("merged", "repeats or further parts of a stratum", len(rows) - len(once))
        return once, [*self.warnings, *notes]

    def area_factors(self, tows: pd.DataFrame) -> Floats:
        """Give the area of each tow's stratum in the tow's year, over its latest area."""
        if "year" not in self.frame:
            return np.ones(len(tows))
        rows = self.frame.drop_duplicates(_keys(self.frame))
        yearly = rows.groupby(["stratum", "year"])["area_km2"].sum()
        factors = yearly / yearly.groupby("stratum").transform("last")
        wanted = pd.MultiIndex.from_frame(tows[["stratum", "year"]])
        return factors.reindex(wanted, fill_value=1.0).to_numpy()


def regular(fished: Flags, areas: Floats) -> Flags:
    """Find the strata (columns) that were fished at least half as often as any other.

    The rest count too if they are a trifle, as small strata are that tows seldom fall in.
    """
    n_years = fished.sum(axis=0) * (areas > 0)
    often = 2 * n_years >= max(n_years.max(), 1)
    return n_years > 0 if areas[~often].sum() < TRIFLE * areas.sum() else often


def _keys(frame: pd.DataFrame) -> list[str]:
    return [name for name in ("stratum", "division", "year") if name in frame]


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    if "year" not in rows:
        return rows
    return rows[rows["year"] == rows.groupby("stratum")["year"].transform("max")]


def open_strata(
    source: Source, hauls: Table, form: Format, stratum: str | None, unit: str | None
) -> tuple[str, Strata]:
    """Give the hauls' column of strata, and the strata, which may be in any known format."""
    table = open_table(source)
    stated = stratum or column_in(hauls, form.stratum)
    column = hauls.required(stated, column_names.STRATUM, "--stratum")
    formats = [form, *known_formats().values()]
    found = (each.strata for each in formats if has_all(table, each.strata.recognised_by))
    own = next(found, StrataFormat())
    return column, check_strata(table, column, unit, column_in(table, own.area), own.unit)


def check_strata(
    table: Table,
    name: str,
    unit: str | None = None,
    area: str | None = None,
    stated: str | None = None,
) -> Strata:
    """Find the strata by the column name that the tows use, or by a usual one.

    `unit` is the user's for the areas. A format may give their column, `area`, and a `stated` unit.
    """
    usual = (*column_names.spellings(name), *column_names.STRATUM)
    column = table.required(None, usual, "a column called stratum")
    screen = Screen(table)  # It is never finished: only the rows that tows use must be sound.
    labels = read_labels(screen, column, "", any_case=True)
    frame, notes, projection = pd.DataFrame({"stratum": labels}), list[str](), None
    if division := table.find(column_names.DIVISION):
        frame["division"] = read_divisions(screen, division)
    if has_polygons(table):
        frame["shape"], projection = _polygons(table.geometry)
    elif year := table.find(column_names.YEAR):
        frame["year"] = np.nan_to_num(table.numbers(year))
    areas = area or _area_column(table, unit, "shape" in frame)
    if areas is not None:
        taken, notes = unit_of(table.name, areas, unit, AREA, "--strata-unit", "km2", stated)
        frame["area_km2"] = table.numbers(areas) * AREA[taken]
    elif "shape" in frame:
        frame["area_km2"] = shapely.area(frame["shape"].to_numpy())
        table.record("assumed", "the areas of strata are those of their polygons")
    else:
        raise InputError(
            f"{table.name} has no areas. Give them in a column called area_km2. {table.inventory()}"
        )
    known = areas is None or bool(unit or stated or unit_in_name(areas, AREA))
    strata = Strata(table, frame, labels, column, areas, projection, tuple(notes), known)
    return strata if "shape" in frame else _told_apart(strata)


def _area_column(table: Table, unit: str | None, drawn: bool) -> str | None:
    with_unit = {unit_in_name(c, AREA): c for c in table.frame.columns[::-1]}
    named = [with_unit[unit] for unit in (unit, *AREA) if unit and unit in with_unit]
    # A bare "area" is often square nautical miles, so polygons are trusted over it.
    bare = () if drawn and unit is None else AREA_NAMES
    return named[0] if named else table.find(bare)


def has_polygons(table: Table) -> bool:
    shapes = table.geometry
    if shapes is None or shapes.crs is None:
        return False
    return bool(shapes.geom_type.str.contains("Polygon").any())


def _polygons(shapes: GeoSeries) -> tuple[Shapes, Projection]:
    mended = shapes.force_2d().make_valid()
    inner = mended[~(mended.isna() | mended.is_empty)].representative_point().to_crs(DEGREES)
    projection = Projection.local(inner.x, inner.y)
    drawn = np.array([polygonal(shape) for shape in mended], object)
    projected = shapely.make_valid(projection.shapes_to_km(drawn, shapes.crs))
    return np.array([polygonal(shape) for shape in projected], object), projection


def _clashing(frame: pd.DataFrame) -> Flags:
    """Find the rows of strata that are given more than one area."""
    areas = frame.groupby(_keys(frame), dropna=False)["area_km2"]
    several = areas.transform("nunique", dropna=False) > 1
    return frame["stratum"].isin(frame["stratum"][several]).to_numpy() & ("shape" not in frame)


def _other_columns(strata: Strata) -> list[str]:
    taken = [strata.name_column, strata.area_column]
    taken += [strata.table.find(names) for names in (column_names.DIVISION, column_names.YEAR)]
    return [column for column in strata.table.frame if column not in taken]


def _told_apart(strata: Strata) -> Strata:
    """Add what sets them apart to strata that share a name, as in "101 (COUNTRY ITA)"."""
    frame = strata.frame
    for column in _other_columns(strata):
        values = numbers.as_text(strata.table.frame[column])
        differing = values.groupby(frame["stratum"]).transform("nunique") > 1
        longer = frame["stratum"] + f" ({column} " + values + ")"
        frame = frame.assign(stratum=frame["stratum"].mask(_clashing(frame) & differing, longer))
    return replace(strata, frame=frame)


def _one_shape(parts: pd.DataFrame) -> dict[str, object]:
    """Join a stratum's polygons. A tabled area may be each part's own, or the whole stratum's."""
    shapes, given = parts["shape"].to_numpy(), parts["area_km2"].to_numpy()
    whole, summed = polygonal(shapely.union_all(shapes)), shapely.area(shapes).sum()
    area = given.sum() * (whole.area / summed if summed > 0 else 1)
    if np.ptp(given) == 0 and abs(given[0] - whole.area) < abs(area - whole.area):
        area = given[0]
    return {**parts.iloc[0], "shape": whole, "area_km2": area}


def _apart(source: str, strata: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Give an overlap to the smaller stratum, so that one within another keeps its area."""
    drawn = shapely.area(strata["shape"].to_numpy())
    order = np.argsort(-drawn, kind="stable")
    shapes = without_overlaps(strata["shape"].to_numpy()[order])[np.argsort(order)]
    lost = np.divide(drawn - shapely.area(shapes), drawn, where=drawn > 0, out=np.zeros(len(drawn)))
    lost[lost < 1e-9] = 0
    twice, notes = float(lost @ strata["area_km2"]), []
    if twice >= 1:
        account.record(source, "merged", f"{twice:,.0f} km² in which strata overlap, counted once")
    if twice > NOTABLE_OVERLAP * strata["area_km2"].sum():
        notes.append(
            f"{source}: strata overlap by {twice:,.0f} km². That area counts once, in the smaller "
            f"stratum, and so not in {listed(list(strata['stratum'][lost > 0.01]))}. "
            "Redraw the polygons if it belongs to the larger."
        )
    return strata.assign(shape=shapes, area_km2=strata["area_km2"] * (1 - lost)), notes


def with_strata(catches: Sequence[Tows], name: str, strata: Strata) -> list[Tows]:
    """Read the tows' stratum column, in which each must be one of `strata`."""
    screen = Screen(catches[0].table, catches[0].drop_invalid)
    labels = read_stratum(screen, name, strata)
    checked = narrowed(catches, screen, stratum=labels)
    require_unit(strata, checked[0].observed)
    return checked


def read_stratum(screen: Screen, name: str, strata: Strata) -> Labels:
    """Give each row's stratum, as `strata.frame` names it."""
    column = screen.table.column(name, "--stratum")
    labels = read_labels(screen, column, "Every tow needs its stratum.")
    unknown = ~pd.Series(labels).isin(strata.labels).to_numpy() & ~screen.bad
    names = listed(list(dict.fromkeys(labels[unknown])), most=5)
    fault = f'column "{column}" has a stratum that is not in {strata.source} ({names})'
    screen.reject(unknown, fault, "Every stratum needs its area.")
    labels = labels.copy()
    labels[~screen.bad] = _matched(screen.table.keep(~screen.bad), labels[~screen.bad], strata)
    _require_sound(strata, strata.frame["stratum"].isin(labels[~screen.bad]).to_numpy())
    return labels


def require_unit(strata: Strata, tows: pd.DataFrame) -> None:
    """Ask for the unit of areas that are impossible, or that nothing shows to be km²."""
    rows = _latest(strata.frame[strata.frame["stratum"].isin(tows["stratum"])])
    areas = rows.drop_duplicates(_keys(rows))["area_km2"]
    if areas.max() > LARGEST_KM2:
        fault = f"has a stratum of {areas.max():,.0f} km², which is larger than any survey"
    elif strata.unit_is_known or _fits_the_tows(areas.sum(), tows):
        return
    else:
        fault = "does not say what unit it is in, and totals are proportional to it"
    raise Question(
        f'{strata.source}: column "{strata.area_column}" {fault}. Give its unit with '
        f"--strata-unit, as one of {', '.join(AREA)}.",
        [Choice(f"The areas are in {in_words(unit)}", {"strata_unit": unit}) for unit in AREA],
    )


def _fits_the_tows(total_km2: float, tows: pd.DataFrame) -> bool:
    """The nearest other unit, the square nautical mile, is 3.4 km²."""
    places = tows[["lon", "lat"]].drop_duplicates()
    points = Projection.local(places["lon"], places["lat"]).to_km(places["lon"], places["lat"])
    least, most = np.multiply(LIKELY_COVER, shapely.MultiPoint(points).convex_hull.area)
    return len(places) >= FEWEST_POSITIONS and least < total_km2 < most


def _matched(tows: Table, labels: Labels, strata: Strata) -> Labels:
    """Choose among strata of one name by the other columns that they share with the tows."""
    renamed = strata.frame["stratum"].to_numpy() != strata.labels
    unsure = pd.Series(labels).isin(strata.labels[renamed]).to_numpy()
    if not unsure.any():
        return labels
    ours, theirs = pd.DataFrame({"": labels[unsure]}), pd.DataFrame({"": strata.labels})
    for column in _other_columns(strata):
        plain = column_names.spellings(column)[0]
        shared = tows.find([plain, SAME_COLUMN.get(plain, plain)])
        if shared is not None:
            own = ours.assign(**{column: _names(tows, shared)[unsure]})
            other = theirs.assign(**{column: _names(strata.table, column)})
            # A column that leaves some tow with no stratum, such as a depth, identifies nothing.
            if pd.MultiIndex.from_frame(own).isin(pd.MultiIndex.from_frame(other)).all():
                ours, theirs = own, other
    choices = theirs.assign(_stratum=strata.frame["stratum"]).drop_duplicates()
    several = choices.duplicated(list(ours), keep=False)
    found = ours.merge(choices[~several], how="left")["_stratum"]
    _refuse_repeats(strata, np.isin(strata.labels, ours[""][found.isna()]))
    shared_by = listed(list(ours)[1:], quoted=True)
    strata.table.record("used", f"{shared_by}, to tell apart strata of one name")
    labels = labels.copy()
    labels[unsure] = found
    return labels


def _names(table: Table, column: str) -> Labels:
    return read_labels(Screen(table), column, "", any_case=True)


def _refuse_repeats(strata: Strata, rows: Flags) -> None:
    if rows.any():
        names = listed(list(dict.fromkeys(strata.labels[rows])), most=5)
        raise InputError(
            f"{strata.source}: a stratum ({names}) is repeated with different areas in "
            f"{strata.table.where(rows)}, and no column of the tows tells which is meant.\n"
            "Keep the rows of this survey, or add them up if they are parts of one stratum."
        )


def _require_sound(strata: Strata, used: Flags) -> None:
    screen, frame = Screen(strata.table.keep(used)), strata.frame[used]
    if division := screen.table.find(column_names.DIVISION):
        read_divisions(screen, division)
    if strata.area_column is not None:
        areas = screen.numbers(strata.area_column, _RULE)
        screen.reject(areas <= 0, f'column "{strata.area_column}" is not positive', _RULE)
    else:
        drawn = frame.groupby("stratum")["area_km2"].transform("sum")
        screen.reject(~(drawn > 0).to_numpy(), "the geometry has no area", _RULE)
    screen.finish()
    _refuse_repeats(strata, _clashing(strata.frame) & used)
    strata.table.record("not used", "rows of strata that no tow is in", ~used)
