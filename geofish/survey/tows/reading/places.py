"""Where each tow was: its start, or the middle of its track."""

from dataclasses import replace

import numpy as np
from pyproj import Geod

from geofish.core import column_names
from geofish.core.arrays import Floats
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.geo.projection import CrsLike
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import HaulOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.tables.positions import Spelling, positions_in, spelled
from geofish.tables.table import Screen, Table

LONGEST_TOW_KM = 30
_EARTH = Geod(ellps="WGS84")


def spelling_of(survey: SurveyRows, options: HaulOptions, crs: CrsLike | None = None) -> Spelling:
    """Fill in from the format what the user has not said about the positions."""
    hauls, form = survey.hauls, survey.form
    spelling = spelled(options, crs)
    lon, lat = column_in(hauls, form.lon), column_in(hauls, form.lat)
    own = spelling.lon or spelling.lat or spelling.crs or hauls.geometry is not None
    if own or lon is None or lat is None:
        return spelling
    # Some extracts of a format have been put into decimal degrees already.
    stated = form.position_format if (np.abs(hauls.numbers(lat)) > 90).mean() > 0.5 else None
    return replace(
        spelling,
        lon=lon,
        lat=lat,
        format=spelling.format or stated,
        west_positive=spelling.west_positive or form.west_positive,
        quadrant=column_in(hauls, form.quadrant),
    )


def places_of(
    survey: SurveyRows, screen: Screen, options: HaulOptions, crs: CrsLike | None
) -> tuple[Floats, Floats]:
    hauls, spelling = survey.hauls, spelling_of(survey, options, crs)
    lon, lat = positions_in(screen, spelling)
    if not options.midpoint:
        if hauls.find_all(column_names.END_LATITUDE):
            hauls.record("assumed", "a tow stands at its start (see --midpoint)")
        return lon, lat
    bearing, km = _track(hauls, spelling, "--midpoint")
    middle, unknown = _EARTH.fwd(lon, lat, bearing, km * 500), np.isnan(km)
    detail = f"tows whose end is missing or over {LONGEST_TOW_KM} km away, by their start"
    hauls.record("filled", detail, unknown)
    return np.where(unknown, lon, middle[0]), np.where(unknown, lat, middle[1])


def track_km(survey: SurveyRows, options: HaulOptions) -> Floats:
    km = _track(survey.hauls, spelling_of(survey, options), "--distance=positions")[1]
    return np.where(km > 0, km, np.nan)


def _track(hauls: Table, start: Spelling, option: str) -> tuple[Floats, Floats]:
    """Give the bearing and distance from each tow's start to its end."""
    lon, lat = (hauls.find_all(n) for n in (column_names.END_LONGITUDE, column_names.END_LATITUDE))
    if not (lon and lat):
        raise InputError(
            f"{option} needs the end of each tow, in columns such as end_lon and end_lat. "
            f"{hauls.inventory()}"
        )
    # Of ELAT and ELAT_DD, take the one that is written as the start is.
    size = len(spellings(start.lat or hauls.find_all(column_names.LATITUDE)[0])[0])
    east, north = (min(c, key=lambda name: abs(len(spellings(name)[0]) - size)) for c in (lon, lat))
    quadrants = start.quadrant and f"HAULING_QUADRANT|END_QUADRANT|{start.quadrant}"
    end = replace(start, lon=east, lat=north, quadrant=column_in(hauls, quadrants))
    first, last = (positions_in(Screen(hauls), spelling) for spelling in (start, end))
    bearing, _, metres = _EARTH.inv(*first, *last)
    return bearing, np.where(metres <= 1000 * LONGEST_TOW_KM, metres / 1000, np.nan)
