import json

import geopandas as gpd
import msgspec
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geofish
from geofish.geo.footprint import between_tows, footprint
from geofish.geo.projection import Projection, wrap
from geofish.spatial.domain import make_domain
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.survey.density.document import StoredArea
from geofish.survey.tows.area import StrataOptions
from tests.helpers import command, quick_fit, read, whole

OCEAN = Projection.local([-35.0], [45.0])


def area_of(table, strata=None, **options):
    return StrataOptions(strata=strata, **options).area(read(table))


def domain_of(tows, area, grid=None, cell_km=None):
    plane = Projection.local(tows["lon"], tows["lat"])
    return make_domain(tows, plane, grid, None, cell_km, area=area)


def scattered(seed, count, side=300.0):
    points = np.random.default_rng(seed).uniform(0, side, (count, 2))
    return points, 2000 + np.arange(count) // 100


@pytest.fixture(scope="module")
def census(reference):
    return pd.read_csv(reference / "census/tows.csv")


def test_ground_that_is_never_towed_is_left_out():
    points, years = scattered(0, 2000)
    towed = np.linalg.norm(points - 150, axis=1) > 35
    bank = shapely.Point(150, 150).buffer(35)
    old, new = (f(points[towed], years[towed], OCEAN) for f in (between_tows, footprint))
    assert old.contains(bank)
    assert (new & bank).area < 0.4 * bank.area
    assert new.area > 0.99 * (old.area - bank.area)


@pytest.mark.parametrize("count", [15, 60, 300, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_chance_gaps_are_kept_however_few_the_tows(seed, count):
    points, years = scattered(seed, count)
    assert footprint(points, years, OCEAN).area > 0.99 * between_tows(points, years, OCEAN).area


def test_a_thinly_towed_part_and_fixed_stations_stay_whole():
    dense, _ = scattered(0, 3000)
    thin = scattered(1, 150, 150.0)[0] + np.array([300, 0])
    stations = np.mgrid[0:300:30, 0:300:30].reshape(2, -1).T
    repeated = np.tile(stations, (20, 1)) + np.random.default_rng(0).normal(0, 0.5, (2000, 2))
    for points in (np.vstack([dense, thin]), repeated):
        years = np.arange(len(points)) // 100
        assert footprint(points, years, OCEAN).area > 0.99 * between_tows(points, years, OCEAN).area


@pytest.mark.parametrize("rows", [slice(None), slice(0, None, 2), slice(1, None, 2)])
def test_the_outline_of_a_real_survey_is_near_its_strata(census, reference, rows):
    stated = pd.read_csv(reference / "census/strata.csv")["area_km2"].sum()
    assert domain_of(census[rows], OUTLINE).areas.sum() == pytest.approx(stated, rel=0.04)


def test_earlier_fits_keep_the_area_that_release_0_2_gave(census):
    assert domain_of(census, SurveyArea(keeps_voids=True)).areas.sum() == pytest.approx(
        176_850, abs=1
    )


def test_a_table_of_areas_finds_much_the_same_strata_as_polygons(census, reference):
    tabled, drawn = (
        domain_of(census, area_of(census, reference / "census" / name), cell_km=5)
        for name in ("strata.csv", "strata.gpkg")
    )
    cells = [
        each.grid.frame.assign(
            stratum=each.area.areas.index[each.grid.strata.argmax(axis=0)]
        ).round(6)
        for each in (tabled, drawn)
    ]
    both = cells[0].merge(cells[1], on=["lon", "lat"])
    assert len(both) > 0.94 * len(cells[0])
    assert (both["stratum_x"] == both["stratum_y"]).mean() > 0.8
    assert tabled.grid.sizes.sum() == pytest.approx(tabled.areas.sum(), rel=0.02)


@pytest.mark.parametrize("cell_km", [None, 40, 120])
def test_each_stratum_has_its_stated_area_whatever_the_cells(survey, cell_km):
    area = area_of(survey.tows, survey.strata)
    domain = domain_of(survey.tows, area, cell_km=cell_km)
    stated = survey.strata.set_index(survey.strata["stratum"].astype(str))["area_km2"]
    weights = domain.grid.strata * domain.areas
    assert_allclose(weights.sum(axis=1), stated[area.areas.index])
    assert_allclose(weights.sum(axis=0), domain.areas)


def test_cells_outlast_shuffling_and_saving(survey):
    area = area_of(survey.tows.sample(frac=1, random_state=0), survey.strata)
    plain = json.loads(msgspec.json.encode(StoredArea.of(area)))
    saved = msgspec.convert(plain, StoredArea).restored()
    one, other = (domain_of(survey.tows, a) for a in (area_of(survey.tows, survey.strata), saved))
    assert_frame_equal(one.grid.frame, other.grid.frame)
    with pytest.raises(ValueError, match=r"> 0\.0 - at .*areas"):
        msgspec.convert(plain | {"areas": {"11": -1.0}}, StoredArea).restored()


def test_a_seldom_fished_stratum_is_left_out_as_stratified_leaves_it(survey):
    tows = survey.tows[(survey.tows["stratum"] != 32) | (survey.tows["year"] == 2010)]
    index = whole(geofish.stratified(tows, catch="plaice_kg", strata=survey.strata).index)
    area = area_of(tows, survey.strata)
    assert "32" not in area.areas
    assert area.areas.sum() == pytest.approx(index["area_km2"].iloc[-1])
    assert len(area.tows) == len(tows)


def test_tows_in_no_listed_stratum_are_kept_and_told_of(survey):
    area = area_of(survey.tows, survey.strata[survey.strata["division"] != "3O"])
    assert "in no stratum" in area.warnings[0]
    with pytest.raises(geofish.InputError, match="Check that they are this survey's"):
        area_of(survey.tows, survey.strata.assign(stratum=lambda s: s["stratum"] + 100))


def test_an_outline_with_no_names_covers_its_sea_alone(survey):
    outline = gpd.GeoDataFrame(geometry=[shapely.box(-54, 45, -50, 48)], crs=4326)
    domain = domain_of(survey.tows, area_of(survey.tows, outline))
    sea = geofish.read_regions(outline.assign(name="box")).sea_area_km2[0]
    assert domain.areas.sum() == pytest.approx(sea, rel=1e-3)


def test_polygons_may_cross_the_dateline():
    points, years = scattered(0, 300, 3.0)
    tows = pd.DataFrame(
        {"year": years, "lon": wrap(178.5 + points[:, 0]), "lat": 56 + points[:, 1]}
    )
    tows = tows.assign(plaice_kg=np.arange(300) % 7, swept_km2=0.03)
    outline = gpd.GeoDataFrame(geometry=[shapely.box(178.5, 56, 181.5, 59)], crs=4326)
    domain = domain_of(tows, area_of(tows, outline))
    assert domain.grid.sizes.sum() == pytest.approx(domain.areas.sum(), rel=0.02)


def test_only_strata_that_were_asked_for_rule_over_a_grid(survey):
    area, grid = area_of(survey.tows, survey.strata), geofish.read_grid(survey.grid)
    north = grid.keep(grid.frame["lat"].to_numpy() > 46)
    assert area.trim(grid).frame["area_km2"].sum() == pytest.approx(area.areas.sum())
    with pytest.raises(geofish.InputError, match="lacks much of"):
        area.trim(north)
    domain = domain_of(survey.tows, area, north)
    assert domain.areas.sum() == pytest.approx(north.frame["area_km2"].sum())
    assert (domain.grid.strata.sum(axis=0) > 0).mean() > 0.9


def test_a_saved_fit_keeps_its_strata(survey, tmp_path):
    fit = quick_fit(survey.tows.query("year < 2012"), strata=survey.strata, knots=10)
    fit.save(tmp_path / "fit.geofish")
    opened = geofish.predict(tmp_path / "fit.geofish", cell_km=25).index
    assert_frame_equal(opened, fit.index(cell_km=25).index)
    assert_allclose(whole(opened)["area_km2"], survey.strata["area_km2"].sum())


def test_kriging_takes_the_strata_that_come_with_a_survey(reference, tmp_path):
    sets = reference / "agency_surveys/dfo_maritimes/GSINF.csv"
    options = {"value": "BOTTOM_TEMPERATURE", "cell_km": 10}
    stated = geofish.stratified(sets, catch="11").index["area_km2"].iloc[0]
    assert whole(geofish.krige(sets, **options).means)["area_km2"].iloc[0] == pytest.approx(stated)
    command("krige", sets, "--value", options["value"], "--strata", "none", out=tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/means.csv")["area_km2"][0] < 0.95 * stated
