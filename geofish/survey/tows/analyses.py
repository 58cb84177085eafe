"""Importing a survey, and finding the divisions of its tows."""

from typing import Annotated, cast

import geopandas as gpd
import pandas as pd

from geofish.core.errors import warn_all
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.geo.nafo import all_divisions
from geofish.geo.regions import Regions
from geofish.results.declaration import analysis, public
from geofish.results.options import Year
from geofish.results.result import Result
from geofish.spatial.options import Divisions, RegionName
from geofish.spatial.reading import as_regions
from geofish.survey.tows.divisions import assign, divisions_contents
from geofish.survey.tows.options import (
    Catches,
    StrataTable,
    StrataUnit,
    Stratum,
    SweptArea,
    SweptAreaUnit,
    TowTable,
)
from geofish.survey.tows.overview import Overview, species_listed, with_design
from geofish.survey.tows.reading.checked import as_checked
from geofish.survey.tows.reading.counted import handed_on
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import TowOptions, widened
from geofish.survey.tows.reading.whole import read_survey
from geofish.survey.tows.report import tows_contents
from geofish.tables.positions import Positions
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Table


class ImportedSurvey(Result):
    """A survey as one checked table, as `tows` gives it. It is valid input wherever tows are.

    Files
    -----
    account.csv
        What was read, left out, merged, filled and assumed.
    """

    tows: pd.DataFrame
    """A row for each tow: tow, year, lon, lat, catch_kg (catch_number for counts, or a column for
    each species), swept_km2, and the haul's other columns."""
    species: pd.DataFrame
    """Every species, with the number of tows that caught it and its total catch."""
    by_year: pd.DataFrame
    """Tows, mean effort and mean catch rate in each year, with seasons and gears apart."""
    by_stratum: pd.DataFrame | None
    """The same for each stratum and year, if the tows have strata."""
    outliers: pd.DataFrame
    """Tows that were kept and are worth a second look, each with what was found."""
    lengths: pd.DataFrame | None
    """Numbers at length in each tow, if the survey has them."""
    counted: pd.DataFrame | None
    aged: pd.DataFrame | None
    """The number of fish in each tow that was weighed, and the aged fish, if the survey has
    them."""
    strata: pd.DataFrame | None
    """The strata that were given or came with the survey, if any, for later analyses."""


@analysis("Import a survey", "Surveys")
def tows(
    survey: Annotated[TowTable, Option("Survey")],
    *,
    catch: Annotated[Catches, Option("Species")] = None,
    swept_area: SweptArea = None,
    swept_area_unit: SweptAreaUnit = None,
    stratum: Annotated[Stratum, Option(advanced=True)] = None,
    strata: StrataTable = None,
    strata_unit: Annotated[StrataUnit, Option(advanced=True)] = None,
    year: Year = None,
    progress: Progress = silent,
    reading: TowOptions,
) -> ImportedSurvey:
    """Turn a survey's own files into one checked table of tows, with a report on them.

    Without a catch, it lists the species. The result is valid input wherever tows are. A tow with
    no row for a species is taken to have caught none of it.

    Returns
    -------
    ImportedSurvey
        The table of `tows`, the `species` found, summaries by year and stratum, and `outliers`.

    Examples
    --------
    >>> result = geofish.tows(
    ...     "sample_data/simulated_survey/hauls.csv",
    ...     catches="sample_data/simulated_survey/catches.csv",
    ...     catch="plaice",
    ...     keep={"quality": "good"},
    ...     distance="distance_nmi",
    ...     width="wing_spread_m",
    ... )
    >>> list(result.tows.columns[:6]), len(result.tows)
    (['tow', 'year', 'lon', 'lat', 'catch_kg', 'swept_km2'], 474)
    """
    options = widened(reading, swept_area, swept_area_unit)
    fish = None if catch is None else FishFiles(with_ages=True)
    read = read_survey(survey, catch, year, options, several=True, strict=False, fish=fish)
    read = with_design(read, stratum, strata, strata_unit)
    found = Overview(read, handed_on(read, year, options))
    return ImportedSurvey(tows_contents(found, species_listed(read, reading)))


def _open_points(source: Result | Source) -> Table:
    checked = as_checked(source)
    return open_table(cast(Source, source)) if checked is None else checked.table


@public(divisions="by")
def assign_divisions(
    source: Result | Source,
    by: Regions | Source | None = None,
    *,
    positions: Positions,
) -> pd.DataFrame:
    """Find the NAFO division of each row of a table.

    A point on a line goes to the division that NAFO lists later.

    Parameters
    ----------
    source
        Any table or layer with positions, or a result of `tows`.
    by
        A stock code such as ``"3LNO"``, or your own regions. By default, all the divisions.

    Returns
    -------
    pandas.DataFrame
        The rows in order, with the columns division (blank for none), also_in (the other division
        of a point on a line) and on_land added. A layer comes back as a GeoDataFrame.

    Examples
    --------
    >>> import pandas as pd
    >>> geofish.assign_divisions(pd.DataFrame({"lon": [-50.0], "lat": [45.0]}))["division"].tolist()
    ['3N']
    """
    table = _open_points(source)
    assignment = assign(table, as_regions(by) or all_divisions(), positions)
    warn_all(assignment.warnings)
    rows = assignment.rows
    if table.geometry is not None:
        rows = gpd.GeoDataFrame(rows, geometry=table.geometry.array)
    if isinstance(source, pd.DataFrame) and not any(source.index.names):
        rows = rows.set_axis(source.index)
    return rows


class FoundDivisions(Result):
    """NAFO divisions and the points in them, as `find_divisions` gives them."""

    points: pd.DataFrame | None
    """The input rows in order, with division, also_in and on_land, if points were given."""
    divisions: pd.DataFrame
    """Each division's area at sea, and its number of points."""


@analysis("Find NAFO divisions", "Geography", command="divisions")
def find_divisions(
    points: Annotated[Result | Source | None, Option(kind="table")] = None,
    *,
    divisions: Divisions = None,
    region_name: RegionName = None,
    progress: Progress = silent,
    positions: Positions,
) -> FoundDivisions:
    """Write the NAFO divisions as polygons and, given points, find the division of each.

    A point on a line goes to the division that NAFO lists later.

    Parameters
    ----------
    points
        Any table or layer with positions.

    Returns
    -------
    FoundDivisions
        The table of `divisions`, their polygons as a layer, and the `points` with their divisions.

    Examples
    --------
    >>> found = geofish.find_divisions("sample_data/simulated_tows.csv", divisions="3LNO")
    >>> found.divisions["region"].tolist()
    ['3L', '3N', '3O']
    """
    regions = as_regions(divisions, region_name) or all_divisions()
    assignment = None if points is None else assign(_open_points(points), regions, positions)
    return FoundDivisions(divisions_contents(regions, assignment))
