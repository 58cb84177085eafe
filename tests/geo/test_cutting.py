"""Cells are cut by the regions that they are summed over."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod

import geofish
from geofish.geo.projection import Projection
from geofish.spatial.domain import make_domain
from geofish.spatial.reading import as_regions
from geofish.spatial.survey_area import SurveyArea

PLANE = "+proj=laea +lat_0=45 +lon_0=-50 +datum=WGS84"


def km2(west, south, east, north):
    ring = shapely.box(west, south, east, north).segmentize(0.01)
    return Geod(ellps="WGS84").geometry_area_perimeter(ring)[0] / 1e6


def degree_grid(west=-51.0, south=44.0):
    lon, lat = (axis.ravel() for axis in np.meshgrid(*(np.arange(10) * 0.2 + 0.1,) * 2))
    cells = pd.DataFrame({"lon": west + lon, "lat": south + lat})
    return cells.assign(area_km2=[km2(0, y - 0.1, 0.2, y + 0.1) for y in cells["lat"]])


def covered(cells, regions=None, **options):
    grid = geofish.read_grid(cells)
    tows = grid.frame.assign(year=2000)
    plane = Projection.local(tows["lon"], tows["lat"])
    domain = make_domain(tows, plane, grid, as_regions(regions), None, **options)
    return pd.Series(domain.weights.sum(axis=1), domain.names)


def named(crs=4326, **boxes):
    shapes = [shapely.box(*box) for box in boxes.values()]
    return gpd.GeoDataFrame({"name": list(boxes)}, geometry=shapes, crs=crs)


@pytest.mark.parametrize(
    "box",
    [
        (-50.57, 45.04, -50.42, 45.16),  # Within one cell.
        (-50.43, 44.97, -50.38, 45.02),  # On a corner, with no centre.
        (-50.93, 44.13, -49.55, 45.47),
        (-51.0, 44.0, -49.0, 46.0),  # The grid's own edge.
    ],
)
def test_a_region_gets_its_own_area(box):
    assert covered(degree_grid(), named(a=box))["a"] == pytest.approx(km2(*box), rel=2e-3)


def test_overlapping_regions_are_each_whole_and_count_once_in_the_total():
    a, b = (-50.9, 44.25, -50.05, 45.0), (-50.35, 44.25, -49.45, 45.0)
    expected = [km2(*a[:2], *b[2:]), km2(*a), km2(*b)]
    assert_allclose(covered(degree_grid(), named(a=a, b=b)), expected, rtol=2e-3)


def test_cells_are_cut_across_the_dateline():
    cells = degree_grid(west=179.1)
    areas = covered(cells, named(east=(179.5, 44.3, 180, 45), west=(-180, 44.3, -179.6, 45)))
    assert_allclose(areas[1:], [km2(0, 44.3, 0.5, 45), km2(0, 44.3, 0.4, 45)], rtol=2e-3)


def test_divisions_share_the_cells_on_their_line_and_lose_nothing():
    cells = degree_grid(south=45.05)
    areas = covered(cells)
    assert areas["3L"] == pytest.approx(km2(0, 46, 2, 47.05), rel=1e-3)
    assert_allclose([areas["all"], areas[1:].sum()], cells["area_km2"].sum(), rtol=1e-12)
    assert covered(cells, "3L")["all"] == pytest.approx(areas["3L"])
    by_centre = cells["area_km2"][cells["lat"] > 46].sum()
    assert covered(cells, area=SurveyArea(whole_cells=True))["3L"] == pytest.approx(by_centre)


def test_a_grid_along_the_coast_keeps_its_area():
    cells = degree_grid(west=-54.0, south=46.5)
    assert covered(cells, "3KLPs")["all"] == pytest.approx(cells["area_km2"].sum())


def test_cells_trimmed_to_a_region_are_not_trimmed_again():
    cells = degree_grid()
    cells.loc[cells["lon"] > -49.2, "area_km2"] *= 0.75
    areas = covered(cells, named(a=(-52, 43, -49.05, 47)))
    assert areas["a"] == pytest.approx(cells["area_km2"].sum(), rel=1e-3)


def test_a_grid_of_polygons_is_cut_by_their_shapes():
    strips = named(PLANE, **{str(i): (i * 2e3, 0, (i + 1) * 2e3, 1e5) for i in range(5)})
    assert covered(strips, named(PLANE, a=(1e3, 0, 6e3, 1e4)))["a"] == pytest.approx(50, rel=1e-3)


def test_the_unit_in_the_name_of_a_grids_areas_is_used():
    cells = degree_grid()
    hectares = cells.assign(area_ha=cells.pop("area_km2") * 100)
    assert covered(hectares)["all"] == pytest.approx(km2(0, 44, 2, 46), rel=1e-4)
