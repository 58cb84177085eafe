"""Indices by a column of the grid and for regions that overlap, and range edges in degrees."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import InputError
from geofish.population.stocks.models.production.settings import ProductionSettings
from geofish.population.stocks.reading.survey_results import SurveyResults
from geofish.results.result import as_input_result
from tests.helpers import command, read, whole
from tests.survey.density.conftest import accounts_for

VALUES = ["biomass_kg", "se_log", "area_km2", "n_tows"]


@pytest.fixture(scope="module")
def grid(survey):
    side = np.where(survey.grid["lat"] > 46, "north", "south")
    closed = np.where(survey.grid["lon"] < -53, "=closed", "")
    return survey.grid.assign(side=side, closed=closed, zone=np.where(side == "north", 10, 9))


@pytest.fixture(scope="module")
def tows(survey):
    """There was no survey in 2011, and the north was not fished in 2013."""
    return survey.tows.query("year != 2011 and (year != 2013 or lat < 45.8)")


@pytest.fixture(scope="module")
def fit(tows, grid):
    options = {"knots": 15, "family": "tweedie", "spatiotemporal": "rw"}
    return geofish.fit_density(read(tows), formula="log(depth_m)", grid=grid, **options)


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("regions") / "fit.geofish"
    fit.save(path)
    return path


def of(result, region):
    return result.index[result.index["region"] == region].set_index("year")


def boxes(**corners):
    shapes = [shapely.box(*each) for each in corners.values()]
    return gpd.GeoDataFrame({"name": list(corners)}, geometry=shapes, crs=4326)


def test_each_value_has_the_index_of_its_cells_alone(fit, grid, tows):
    result = fit.index(by="side")
    assert list(dict.fromkeys(result.index["region"])) == ["all", "north", "south"]
    alone = whole(fit.index(grid=grid.query("side == 'south'")).index)
    assert_allclose(of(result, "south")[VALUES[:3]], alone[VALUES[:3]], rtol=1e-8)
    assert_allclose(whole(result.index)[VALUES], whole(fit.index().index)[VALUES], rtol=1e-8)
    north = of(result, "north")
    assert north["flag"].to_dict() == {2010: "", 2012: "", 2013: "no_tows", 2014: ""}
    assert north["n_tows"].sum() == pytest.approx((tows["lat"] > 46).sum(), abs=8)
    shapes = result.layers["regions"].query("year == 2010")
    assert_allclose(shapes.area / 1e6, shapes["area_km2"], rtol=0.03)


def test_bands_within_divisions_from_a_saved_fit(saved, fit, grid, tmp_path):
    options = ["--divisions", "3NO", "--by", "depth_m", "--bands", "100,200.5"]
    summary = command("predict", saved, *options, out=tmp_path / "bands")
    assert summary["by"] == "depth_m"
    result = geofish.open_result(tmp_path / "bands")
    names = ["under 100", "100 to 200.5", "200.5 and over"]
    assert list(dict.fromkeys(result.index["region"])) == ["all", *names]
    total = whole(fit.index(by="3NO").index)
    for column in ("biomass_kg", "area_km2", "n_tows"):
        assert_allclose(sum(of(result, name)[column] for name in names), total[column], rtol=1e-5)
    south = grid[geofish.divisions("3NO").locate(grid["lon"], grid["lat"]) >= 0]
    shallow = south["area_km2"][south["depth_m"] < 100].sum()
    assert_allclose(of(result, "under 100")["area_km2"], shallow, rtol=0.02)
    assert result.plot_map(2010).axes


def test_a_saved_fit_keeps_names_blanks_and_the_order_of_numbers(saved):
    fit = geofish.load_fit(saved)
    assert list(fit.index(by="zone").coverage["region"]) == ["all", "9", "10"]
    result = fit.index(by="closed")
    assert list(result.coverage["region"]) == ["all", "=closed", "(blank)"]
    assert accounts_for(result, 'cells with no "closed"')


def test_overlapping_regions_are_whole_and_the_total_counts_once(fit, tmp_path):
    regions = boxes(
        inner=(-51.3, 44.1, -50.1, 45.2), outer=(-52, 43.5, -49.5, 46), east=(-50, 45, -48, 47)
    )
    result = fit.index(by=regions)
    for name in regions["name"]:
        alone = whole(fit.index(by=regions[regions["name"] == name]).index)
        assert_allclose(of(result, name)[VALUES], alone[VALUES], rtol=1e-8)
    merged = whole(fit.index(by=regions.dissolve()).index)
    assert_allclose(whole(result.index)[VALUES], merged[VALUES], rtol=1e-8)
    drawn = [set(result.layers[name]["region"]) for name in ("regions", "regions_2")]
    assert drawn == [{"inner", "east"}, {"outer"}]


def test_stock_codes_nest(saved, fit, tmp_path):
    options = ["--divisions", "3N,3O,3NO,3LN", "--overlapping"]
    assert command("predict", saved, *options, out=tmp_path / "nested")["overlapping"]
    result = geofish.open_result(tmp_path / "nested")
    for name, code in (("3NO", "3NO"), ("3LN", "3LN"), ("all", "3LNO")):
        assert_allclose(
            of(result, name)[VALUES], whole(fit.index(by=code).index)[VALUES], rtol=1e-4
        )
    labels = {text.get_text().split("\n")[0] for text in result.plot_map(2010).axes[0].texts}
    assert {"3N", "3O"} <= labels and "3NO" not in labels


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "sied"}, 'Did you mean "side"'),
        ({"by": "lon"}, "at most 400 regions"),
        ({"by": "side", "bands": "1,2"}, "not a number"),
        ({"by": "depth_m", "bands": "200,100"}, "rising numbers"),
        ({"bands": [100]}, "needs a numeric column"),
        ({"overlapping": True}, "your own polygons"),
        ({"by": "side", "overlapping": True}, "cannot overlap"),
    ],
)
def test_refusals(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.index(**options)


def test_a_column_that_changes_by_year_is_refused(fit, grid):
    yearly = pd.concat(
        [grid.assign(year=y, cold=grid["lat"] > y - 1967) for y in range(2010, 2015)]
    )
    with pytest.raises(InputError, match="different regions in different years"):
        fit.index(by="cold", grid=yearly)


def test_edges_in_degrees_are_quantiles_of_latitude_and_longitude(fit, grid):
    ranges = fit.index(edges=0.1).ranges.query("year == 2012").set_index("quantity")
    mass = fit.predict()["density"].sel(year=2012).to_numpy() * grid["area_km2"]
    for axis, sides, km in (("lat", ("south", "north"), 111), ("lon", ("west", "east"), 77)):
        expected = np.quantile(grid[axis], [0.1, 0.9], weights=mass, method="inverted_cdf")
        found = ranges.loc[[f"{side}_edge_{axis}" for side in sides]]
        assert_allclose(found["estimate"], expected, atol=0.05)
        in_km = ranges.loc[[f"{side}_edge_km" for side in sides]]
        assert_allclose(found["se"] * km, in_km["se"], rtol=0.3)


def test_a_weighted_mean_takes_the_flags_of_its_kriged_covariate(saved, survey):
    measured = survey.tows.query("year != 2012 or lat < 45")
    kriged = geofish.krige(measured, value="bottom_temp_c", grid=survey.grid)
    result = geofish.predict(saved, kriged=kriged, weighted="bottom_temp_c,depth_m")
    flags = result.ranges.set_index(["quantity", "year"])["flag"]
    assert flags["mean_bottom_temp_c"][[2010, 2012]].tolist() == ["", "extrapolated"]
    assert flags["mean_depth_m"][[2010, 2012]].tolist() == ["", ""]
    assert any('mean of "bottom_temp_c"' in note and "2012" in note for note in result.warnings)


def test_the_corrected_effective_area_is_its_mean_over_draws_of_the_fields(fit, grid):
    """The draws hold the parameters fixed and have no skew, so agreement is near, not exact."""
    from geofish.survey.density.cells import cell_sites

    fitted = fit._fitted
    model, posterior = fitted.model, fitted.posterior
    [logs] = posterior.rows([model.log_density(cell_sites(model, fitted.grid).by_year[0])])
    drawn = posterior.draws(1000, np.random.default_rng(0)) - fitted.estimates.random[:, None]
    density, areas = np.exp(logs.values[:, None] + logs.by_random @ drawn), grid["area_km2"].values
    expected = np.log((areas @ density) ** 2 / (areas @ density**2)).mean()
    found = whole(fit.index().distribution).loc[2010]
    corrected = np.log(found["effective_area_km2"]) + fitted.fine_variance
    plain = np.log(found["effective_area_uncorrected_km2"])
    assert plain - expected > 0.02
    assert corrected - plain == pytest.approx(expected - plain, rel=0.2)


def test_a_gaussian_mean_by_bands_averages_to_the_whole(tows, grid):
    measured = geofish.read_tows(tows, value="bottom_temp_c")
    options = {"family": "gaussian", "spatiotemporal": "off", "knots": 15, "grid": grid}
    result = geofish.fit_density(measured, **options).index(by="depth_m", bands=150)
    parts = [of(result, name) for name in ("under 150", "150 and over")]
    mean = sum(part["mean"] * part["area_km2"] for part in parts) / grid["area_km2"].sum()
    assert_allclose(mean, whole(result.index)["mean"])
    assert result.plot_density(2010).axes


def test_an_assessment_never_adds_up_regions_that_overlap(fit):
    stock = ProductionSettings(divisions="3NO", weight_unit="kg")
    result = as_input_result(fit.index(by="3L,3N,3O,3NO", overlapping=True))
    survey = SurveyResults({}, stock, []).read(result)
    assert_allclose(survey["value"], whole(fit.index(by="3NO").index)[VALUES[0]], rtol=1e-4)
