import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import geofish
from geofish.geo.coast import on_land
from geofish.geo.knots import place_knots
from geofish.geo.mesh import build_mesh
from geofish.geo.projection import Projection
from geofish.geo.raster import Lattice
from geofish.spatial.domain import make_domain
from geofish.spatial.survey_area import SurveyArea

PLANE = Projection(32621)


def scattered(seed):
    generator = np.random.default_rng(seed)
    centres = generator.uniform(
        0, [600, generator.choice([60, 600])], (generator.integers(1, 6), 2)
    )
    return centres[generator.integers(len(centres), size=500)] + generator.normal(0, 30, (500, 2))


@pytest.mark.parametrize("seed", range(12))
def test_meshes_are_well_shaped_and_interpolate_planes_exactly(seed):
    points = scattered(seed)
    knots = place_knots(points, [5, 30, 120][seed % 3])
    mesh = build_mesh(knots, points, PLANE)
    np.testing.assert_array_equal(mesh.knots, knots)
    edges = mesh.facing_edges / np.linalg.norm(mesh.facing_edges, axis=2, keepdims=True)
    angles = np.degrees(np.arccos(-np.sum(edges * np.roll(edges, 1, axis=1), axis=2)))
    assert angles.min() > 20
    assert len(np.unique(mesh.triangles)) == len(mesh.vertices)
    np.testing.assert_allclose(mesh.interpolation(points) @ mesh.vertices, points, atol=1e-8)
    assert mesh.locate(np.array([[5000.0, 0.0], [np.nan, 0.0]])).tolist() == [-1, -1]


def test_knots_do_not_depend_on_row_order():
    points = scattered(0)
    np.testing.assert_array_equal(place_knots(points, 25), place_knots(points[::-1], 25))


@pytest.mark.parametrize("west", [-60, 172])
def test_the_local_projection_keeps_distances_across_zones_and_the_dateline(west):
    lon = (np.linspace(west, west + 16, 9) + 180) % 360 - 180
    lat = np.full(9, 52.0)
    points = Projection.local(lon, lat).to_km(lon, lat)
    true = Geod(ellps="WGS84").inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2] / 1000
    np.testing.assert_allclose(np.linalg.norm(np.diff(points, axis=0), axis=1), true, rtol=2e-3)


@pytest.mark.parametrize("crs", [None, 32622, 3857, 2263])
def test_the_footprint_is_the_surveyed_sea_in_any_projection(survey, crs):
    tows = survey.tows
    projection = Projection(crs) if crs else Projection.local(tows["lon"], tows["lat"])
    domain = make_domain(tows, projection, None, geofish.divisions("3LNO"), None)
    assert domain.areas.sum() == pytest.approx(survey.grid["area_km2"].sum(), rel=0.06)
    assert not on_land(domain.grid.frame["lon"], domain.grid.frame["lat"]).any()
    shares = domain.coverage.set_index("region")["covered_share"]
    assert shares["3N"] < 0.3 < 0.6 < shares["3L"]


def test_the_sea_between_the_tows_matches_a_real_survey_area(reference):
    tows = pd.read_csv(reference / "scotian_shelf_summer_survey/tows.csv")
    strata = pd.read_csv(reference / "scotian_shelf_summer_survey/stratum_areas.csv")
    plane, between = Projection.local(tows["lon"], tows["lat"]), SurveyArea(keeps_voids=True)
    domain = make_domain(tows, plane, None, None, None, area=between)
    assert domain.areas.sum() == pytest.approx(strata["area_km2"].sum(), rel=0.05)


def test_a_billion_cells_are_refused(survey):
    with pytest.raises(geofish.InputError, match=r"about [\d,]+ cells, and the limit is 2,000,000"):
        make_domain(survey.tows, PLANE, None, None, 0.01)


def test_a_regular_grid_becomes_a_raster_cell_for_cell():
    centres = 3.704 * np.argwhere(np.random.default_rng(0).random((30, 20)) < 0.8) + 100
    lattice = Lattice.over(centres, np.full(len(centres), 3.704**2), PLANE)
    rows, columns = np.nonzero(lattice.cell >= 0)
    assert sorted(lattice.cell[rows, columns]) == list(range(len(centres)))
    shown = np.column_stack([lattice.x[columns], lattice.y[rows]])
    np.testing.assert_allclose(shown, centres[lattice.cell[rows, columns]], atol=1e-6)
