"""Reading densities at knots, from a geofish result or from tables made elsewhere."""

import re

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from geofish.core import account, column_names, flags
from geofish.core.arrays import Floats, Labels
from geofish.core.errors import InputError
from geofish.core.text import listed, spans
from geofish.geo.coast import land_within, polygonal
from geofish.geo.projection import CrsLike, Projection
from geofish.geo.regions import WHOLE
from geofish.results.result import Result, as_input_result, unconverged
from geofish.spatial.grid import area_column
from geofish.spatial.knots import KnotDensities
from geofish.tables.columns import read_labels, read_years
from geofish.tables.positions import (
    SAME_PLACE_KM,
    Spelling,
    kilometres_in,
    positions_in,
    utm_zone_of,
)
from geofish.tables.sources import Source, open_table
from geofish.tables.subsets import kept_rows, labels_in
from geofish.tables.survey_labels import survey_labels
from geofish.tables.table import Screen, Table
from geofish.tables.units import WEIGHT, is_counts, split_rate, weight_in_name

WITH_KNOTS = ("density", "joint-density", "shifts")
_DENSITY = ("densitykgkm2", "densityperkm2", "density", "densite", "catchkgh", "catchperhour")


def read_knot_surveys(
    source: Source | Result, knot_table: Source | None, crs: CrsLike | None
) -> dict[str, KnotDensities]:
    """Read each season or survey on its own. The name is blank if there is only one."""
    fit = as_input_result(source)
    table = (
        fit.require(*WITH_KNOTS, counts=True).table("knots")
        if fit
        else kept_rows(open_table(source))[0]
    )
    places = None if knot_table is None else open_table(knot_table)
    labels = labels_in(table, "survey") if fit and table.has("survey") else surveys_in(table)
    surveys = {}
    for name in labels.unique():
        own = table.keep((labels == name).to_numpy())
        knots = places and of_survey(places, name)
        surveys[name] = _read_densities(own, fit, knots, crs, name)
    return surveys


def surveys_in(table: Table) -> pd.Series:
    """Name the season or survey of each row, or give blanks if there is only one."""
    screen = Screen(table)
    for column in table.find_all(column_names.SEPARATE_SURVEYS):
        labels = labels_in(table, column)
        if len(set(labels) - {""}) > 1:
            rule = "It tells surveys apart, so each row needs it."
            screen.reject((labels == "").to_numpy(), f'column "{column}" is blank', rule)
    dated = table.find(column_names.YEAR + column_names.DATE)
    years = read_years(screen) if dated else np.zeros(len(table))
    screen.finish()
    return survey_labels(table, years)


def of_survey(table: Table, survey: str) -> Table:
    """Keep a survey's rows of a table that goes with the densities, if it has several surveys."""
    labels = surveys_in(table)
    if labels.nunique() == 1:
        return table
    rows = labels.str.casefold() == survey.casefold()
    if not rows.any():
        raise InputError(
            f"{table.name} has the surveys {listed(list(labels.unique()))}, and the "
            f"densities are of {survey or 'one with no name'}. Give only the rows that go with it."
        )
    return table.keep(rows.to_numpy())


def _density_column(table: Table) -> str:
    """Find the densities, under a usual name or one that has their unit."""
    with_unit = [
        column
        for column in table.frame
        if re.match("densit|cpue|abundance|biomass", column_names.spellings(column)[0])
        and split_rate(column)[1] is not None
    ]
    if table.find(_DENSITY) is None and len(with_unit) == 1:
        return with_unit[0]
    return table.required(None, _DENSITY, "a column called density")


def _density_unit(table: Table, column: str) -> tuple[Floats, str, bool]:
    """Give each row's factor to kg or fish per km² or hour, which effort, and whether fish."""
    stated = table.find(("unit", "units", "densityunit"))
    names = pd.Series(column, range(len(table)))
    if stated is not None and split_rate(column)[1] is None:
        names = (names + " " + labels_in(table, stated)).str.strip()
    factors, kinds = {}, set()
    for name in names.unique():
        per, weight = split_rate(name)[1], weight_in_name(name)
        counts = weight is None and (is_counts(name) or per is not None)
        if (per is None and name != column) or (per is not None and per.of == "distance"):
            raise InputError(f'{table.name}: "{name}" is no unit of density, such as kg/km2.')
        effort = "hour" if per is not None and per.of == "time" else "km2"
        factors[name] = WEIGHT[weight or "kg"] / (per.size if per else 1)
        kinds.add((effort, counts))
        if per is None:
            account.record(table.name, "assumed", f'"{name}" is in kg/km²')
        elif factors[name] != 1:
            account.record(table.name, "unit", f'"{name}" is multiplied by {factors[name]:g}')
    if len(kinds) > 1:
        raise InputError(f'{table.name}: column "{stated}" mixes units that cannot be converted.')
    return names.map(factors).to_numpy(), *kinds.pop()


def _surveyed(name: str, rows: pd.DataFrame, fitted: bool) -> pd.Series:
    """Mark the rows of years with a map. Only a fit or another species shows that 0 was seen."""
    largest = rows.groupby(["species", "year"])["density"].transform("max")
    empty = largest.isna()
    if not fitted:
        empty |= (largest == 0) & (rows.groupby("year")["density"].transform("max") == 0)
    if empty.any():
        detail = f"rows of {spans(set(rows['year'][empty].astype(int)))}"
        account.record(name, "left out", f"{detail}, all blank or 0, as not surveyed", empty.sum())
    return ~empty


def _read_densities(
    table: Table, fit: Result | None, places: Table | None, crs: CrsLike | None, survey: str
) -> KnotDensities:
    name, screen, column = (fit or table).name, Screen(table), _density_column(table)
    factors, effort, counts = _density_unit(table, column)
    rule = "Each knot needs a density of 0 or more in each year."
    rows = read_knot_rows(screen)
    rows["density"] = factors * screen.numbers(column, rule, blank=np.nan)
    errors_in = table.find(("selog", "logse"))
    rows["se_log"] = np.nan_to_num(table.numbers(errors_in), posinf=0) if errors_in else 0.0
    screen.reject((rows["density"] < 0).to_numpy(), f'column "{column}" is negative', rule)
    species = table.find(column_names.SPECIES)
    if species is not None:
        rows["species"] = read_labels(screen, species, "Each row needs its species.")
    else:
        rows["species"] = fit.summary["catch"] if fit else "density"
    screen.reject_repeats(rows[["species", "year", "knot"]])
    screen.finish()
    places = _first_rows(table, rows["knot"]) if places is None else places
    if not crs and fit and fit.projection:
        crs = fit.projection.crs
    knots, points, projection = _read_knots(places, crs)
    unknown = ~rows["knot"].isin(knots.index).to_numpy()
    screen.reject(unknown, f"the knot is not in {places.name}", "Each knot needs its area.")
    screen.finish()
    # A knot with no area lies beyond the divisions that were chosen.
    knots, points = knots[knots["area_km2"] > 0], points[knots["area_km2"] > 0]
    beyond = ~rows["knot"].isin(knots.index)
    if beyond.any():
        account.record(name, "left out", "rows of knots that have no area", beyond.sum())
    rows = rows[_surveyed(name, rows, fit is not None)]
    if rows.empty:
        raise InputError(f'{name}: column "{column}" has no density above 0.')
    if fit:
        thin = flags.where(rows["year"].isin(_thin_years(fit, survey)), flags.FEW_TOWS)
        rows = rows.assign(flag=flags.worst(rows["flag"], thin))
    densities, flagged, errors = {}, {}, {}
    for label, part in rows.groupby(rows["species"].astype(str), sort=False):
        densities[label], flagged[label] = years_by_knots(part, "density", knots.index)
        errors[label] = years_by_knots(part, "se_log", knots.index)[0]
        _require_complete(table, label, densities[label])
    if fit:
        key = f"_{fit.summary['surveys'][survey]['key']}" if survey else ""
        area, converged, notes = fit.layers[f"survey_area{key}"], fit.converged, fit.verdict
        outline = projection.shapes_to_km(area.geometry.iloc[0], area.crs)
    else:
        outline, notes = _outline(points, projection), []
        converged = flags.NOT_CONVERGED not in set(rows["flag"])
        if not converged:
            notes.append(unconverged(name))
    maps = knots, points, projection, outline, densities, flagged, errors
    common_name = fit.summary.get("common_name", "") if fit and species is None else ""
    return KnotDensities(name, *maps, notes, converged, effort, counts, survey, common_name)


def _thin_years(fit: Result, survey: str) -> pd.Series:
    """Give the years of far fewer tows than usual, even if most knots had one near."""
    index = fit.numbers("index", ("region", "flag", "survey"))
    thin = (index["region"] == WHOLE) & (flags.flags_of(index) == flags.FEW_TOWS)
    return index["year"][thin & (index.get("survey", "") == survey)]


def read_knot_rows(screen: Screen) -> pd.DataFrame:
    """Read each row's knot, year and flag."""
    rows = pd.DataFrame({"knot": _knot_labels(screen), "year": read_years(screen)})
    return rows.assign(flag=flags.worst(screen.table.frame.get("flag", flags.SUPPORTED)))


def years_by_knots(rows: pd.DataFrame, column: str, knots: pd.Index) -> list[pd.DataFrame]:
    """Give a column's values, and their flags, each as a table of years by knots."""
    keyed = rows.astype({"year": int}).set_index(["year", "knot"])
    return [keyed[name].unstack().reindex(columns=knots) for name in (column, "flag")]


def _knot_labels(screen: Screen) -> Labels:
    column = screen.table.required(None, column_names.KNOT, "a column called knot")
    return read_labels(screen, column, "Each row needs its knot.")


def _first_rows(table: Table, knots: pd.Series) -> Table:
    """Take the table of knots from a table of densities that repeats it on every row."""
    remedy = "Give the knots' positions and area_km2 with --knot-table."
    found = area_column(table)
    if found is None:
        raise InputError(f"{table.name} has no knot areas. {remedy}")
    areas = pd.Series(table.numbers(found[0]))
    first = areas.groupby(knots).transform("first")
    differs = (areas.notna() & ~np.isclose(areas, first)).to_numpy()
    if differs.any():
        raise InputError(
            f'{table.name}: "{found[0]}" is not as in the knot\'s first row in '
            f"{table.where(differs)}. A knot has one area for all years and species. {remedy}"
        )
    return table.keep(~knots.duplicated().to_numpy())


def _read_knots(table: Table, crs: CrsLike | None) -> tuple[pd.DataFrame, Floats, Projection]:
    screen, rule = Screen(table), "Each knot needs the area, in km², that it stands for."
    labels = _knot_labels(screen)
    lon, lat = positions_in(screen, Spelling(crs_option="--crs", projected_crs=crs))
    found = area_column(table)
    if found is None:
        raise InputError(f"{table.name} has no column called area_km2. {rule} {table.inventory()}")
    areas = screen.numbers(found[0], rule) * found[1]
    screen.reject(areas < 0, "the area is negative", rule)
    screen.reject_repeats(pd.DataFrame({"knot": labels}))
    screen.reject_repeats(pd.DataFrame({"longitude": lon, "latitude": lat}))
    screen.finish()
    if (areas > 0).sum() < 3:
        raise InputError(
            f"{table.name} has under 3 knots with an area. Use more knots, or a larger area."
        )
    projection = (
        Projection(crs) if crs else utm_zone_of(table, lon, lat) or Projection.local(lon, lat)
    )
    points, given = projection.to_km(lon, lat), kilometres_in(table)
    if given is not None and (np.abs(points - given) < SAME_PLACE_KM).all():
        points = given
    knots = pd.DataFrame({"lon": lon, "lat": lat, "area_km2": areas}, pd.Index(labels, name="knot"))
    return knots, points, projection


def _require_complete(table: Table, species: str, density: pd.DataFrame) -> None:
    missing = density.isna()
    if missing.any(axis=None):
        knots = listed(list(density.columns[missing.any()]), most=5)
        raise InputError(
            f"{table.name}: {species} has no density for knot {knots} in "
            f"{spans(density.index[missing.any(axis=1)])}. Totals need every knot in "
            "every year; give each, with 0 where there were no fish."
        )


def _outline(points: Floats, projection: Projection) -> Geometry:
    """Make an area to draw the knots' cells in. It plays no part in any number."""
    spacing = np.median(KDTree(points).query(points, k=2)[0][:, 1])
    shape = shapely.MultiPoint(points).buffer(2.5 * spacing).buffer(-1.8 * spacing)
    return polygonal(shape - land_within(projection, shape.bounds))
