"""The prey model with a tow effect, fields and covariates."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.special import expit

import geofish
from geofish import laplace
from geofish.population.prey.fitting import Fitter
from geofish.population.prey.reading import Reading, check_prey
from geofish.population.prey.spatial.prediction import predict
from geofish.population.prey.spatial.setup import PreyMaps, read_formula, set_up
from geofish.survey.tows.area import StrataOptions
from geofish.tables.sources import open_table
from tests.helpers import command

SAMPLES, GRID, TRUTH = geofish.simulate_prey_field(years=4)


def read(samples, **options):
    return check_prey(open_table(samples), Reading(**options))[""]


def spatial_model(samples, formula=None, spatiotemporal="ar1", knots=20, grid=GRID):
    terms = read_formula(formula, table := open_table(samples))
    counts = read(samples, spatial=True, covariates=terms.columns)
    asked = PreyMaps(spatial=True, spatiotemporal=spatiotemporal, knots=knots, grid=grid)
    space = set_up(table, counts, terms, asked, None, StrataOptions())
    return Fitter(False, 200, space).model(counts.rows, "nonlinear"), space


def test_with_its_fields_off_it_is_the_plain_model():
    prey, space = spatial_model(SAMPLES, spatiotemporal="iid", knots=8)
    model = prey.build()
    off = {
        name: laplace.Parameter(-10.0, groups=-1) for name in model.parameters if "sigma_" in name
    }
    off["log_range"] = laplace.Parameter(5.0, groups=-1)
    assert len(off) == 4
    estimates = laplace.fit(model := replace(model, parameters=model.parameters | off))
    posterior = laplace.Posterior(model, estimates)
    plain = geofish.prey(SAMPLES, pooled=True, independent=True)
    assert estimates.nll == pytest.approx(plain.summary["nll"], abs=1e-3)
    found = posterior.tabulate(prey.parameter_rows)[:5]
    assert_allclose(found[["estimate", "se"]], plain.parameters[["estimate", "se"]], rtol=2e-3)
    for _, index in predict(prey, posterior, space).index.groupby("region"):
        assert_allclose(index["index_plug_in"], plain.index["index"], rtol=1e-4)
        assert_allclose(index["se"] / index["index"], plain.index.eval("se / `index`"), rtol=2e-3)


@pytest.mark.long
def test_intervals_cover_a_known_truth():
    """A small version of benchmarks/prey.py."""
    indices, slopes = [], []
    for seed in range(101, 107):
        samples, _, truth = geofish.simulate_prey_field(seed, years=4)
        prey, space = spatial_model(samples, "log(depth_m)")
        estimates = laplace.fit(model := prey.build())
        assert estimates.converged
        posterior = laplace.Posterior(model, estimates)
        indices.append(predict(prey, posterior, space).index.merge(truth))
        slopes.append(posterior.tabulate(prey.parameter_rows).set_index("name")["estimate"])
    both, found = pd.concat(indices), pd.DataFrame(slopes).mean()
    assert len(both) == 96
    errors = np.log(both["index"] / both["truth"])
    assert both["truth"].between(both["lower"], both["upper"]).mean() > 0.85
    assert 0.7 < (errors * both["index"] / both["se"]).std() < 1.3
    assert abs(errors.mean()) < 0.08
    true = {"chi[cod]": 0.4, "chi[plaice]": 0.6, "beta[cod]": 1.5, "beta[plaice]": 3.0}
    true |= {"sigma_tow": 0.6, "log(depth_m)": -0.6}
    assert_allclose(found[list(true)], list(true.values()), rtol=0.2)


@pytest.mark.long
def test_the_command_maps_the_prey_and_flags_a_year_without_tows(tmp_path):
    gap = SAMPLES[(SAMPLES["year"] != 2011) | (SAMPLES["source"] != "trawl")]
    gap.to_csv(tmp_path / "prey.csv", index=False)
    options = ["--spatial", "--spatiotemporal", "off", "--knots", 12, "--cell-km", 20]
    summary = command("prey", tmp_path / "prey.csv", *options, out=(out := tmp_path / "out"))
    assert summary["converged"]
    assert {"prey_index.tif", "prey_index_se_log.tif", "prey_index.nc"} <= {*summary["files"]}
    result = geofish.open_result(out)
    index = result.index.fillna({"flag": ""})
    assert set(index["region"]) == {"all", "3L", "3N", "3O"}
    assert set(index["flag"][index["year"] == 2011]) == {"no_tows"}
    assert set(index.query("year != 2011 and region == 'all'")["flag"]) == {""}
    sums = (
        (index["index"] * index["area_km2"])
        .groupby([index["region"] == "all", index["year"]])
        .sum()
    )
    assert_allclose(sums[True], sums[False], rtol=1e-4)
    mapped = result.rasters["prey_index"]["prey_index"].mean(["x", "y"])
    assert_allclose(mapped, index.query("region == 'all'")["index_plug_in"], rtol=0.03)
    rows = geofish.profile(out).indicators.query("indicator == 'prey_index' and region == '3N'")
    assert_allclose(rows["value"], index.query("region == '3N'")["index"], rtol=1e-4)


@pytest.mark.long
def test_a_tow_effect_is_recovered_and_widens_intervals():
    generator = np.random.RandomState(1)
    year = np.repeat(np.arange(2000, 2010), 60)
    p = 1 - np.exp(-0.5 * np.exp(0.6 * np.sin(year)))
    tows = pd.DataFrame({"year": year, "tow": np.tile(np.arange(60), 10)})
    eaten = generator.binomial(20, expit(2 * np.log(p / 0.5) + generator.normal(0, 1, len(p))))
    samples = pd.concat(
        [
            tows.assign(source="trawl", n_samples=1, n_present=generator.binomial(1, p)),
            tows.assign(source="cod_stomach", n_samples=20, n_present=eaten),
        ]
    )
    result, plain = geofish.prey(samples), geofish.prey(samples, independent=True)
    found = result.parameters.set_index("name").loc[["chi", "beta", "sigma_tow"]]
    assert (abs(found["estimate"] - [0.5, 2, 1]) < 3 * found["se"]).all()
    assert found["se"]["sigma_tow"] < 0.06
    assert result.index["se"].mean() > plain.index["se"].mean()
    assert result.summary["aic"] < plain.summary["aic"] - 100


def test_stomachs_are_matched_to_their_tow():
    stomachs = read(SAMPLES).rows.query("source != 'trawl'")
    assert set(stomachs.groupby("tow")["n_samples"].sum()) == {20}
    apart = read(SAMPLES.assign(set=SAMPLES["source"])).rows
    assert apart.query("source != 'trawl'")["tow"].is_unique
    single = SAMPLES.query("source != 'cod_stomach'").assign(n_samples=1)
    assert "tow" not in read(single.assign(n_present=single["n_present"] > 0)).rows


def test_cells_beyond_the_samples_covariates_are_marked():
    deep = GRID.assign(depth_m=np.where(GRID.index < 500, 5000.0, 100.0))
    space = spatial_model(SAMPLES, "log(depth_m)", grid=deep, knots=8)[1]
    assert space.beyond[2].sum() == 500
    assert '"depth_m" is outside the range' in space.warnings[0]


def test_cells_far_from_a_years_temperatures_are_marked():
    partly = SAMPLES.query("year != 2011 or lat > 47").eval("temperature = sin(lon)")
    space = spatial_model(partly, "temperature", knots=8)[1]
    south = (GRID["lat"] < 45).to_numpy()
    assert space.beyond[1, south].all() and not space.beyond[0, south].any()
    assert 'The kriged "temperature" has no measurement near' in space.warnings[-1]


def test_a_chosen_stock_area_is_mapped_from_its_own_samples():
    options = {"response": "none", "spatiotemporal": "off", "knots": 8, "grid": GRID}
    result = geofish.prey(
        SAMPLES.query("source == 'trawl'"), spatial=True, divisions="3NO", **options
    )
    both = result.index.query("region != 'all'").merge(TRUTH)
    assert set(result.index["region"]) == {"all", "3N", "3O"}
    assert set(result.counts["region"]) == {"3N", "3O"}
    assert (abs(both["index"] - both["truth"]) < 4 * both["se"]).all()


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (SAMPLES, {"spatial": False, "knots": 20}, "is for the spatial model"),
        (SAMPLES, {"spatial": False, "spatiotemporal": "iid"}, "is for the spatial model"),
        (SAMPLES, {"pooled": True}, "whole area's index too"),
        (SAMPLES, {"authors": True}, "has no fields"),
        (SAMPLES, {"habitat_cell": 0.5}, "needs the places with no prey"),
        (SAMPLES, {"knots": 2}, "at least 5"),
        (SAMPLES.rename(columns={"depth_m": "mud"}), {"formula": "mud"}, "Give a grid"),
        (SAMPLES, {"formula": "smooth(depth_m)", "grid": GRID}, "has no smooth"),
        (SAMPLES, {"formula": "log(depth_m - 100)", "grid": GRID}, "no finite value"),
        (SAMPLES.assign(depth_m=50.0), {"formula": "depth_m", "grid": GRID}, "told apart"),
        (SAMPLES, {"grid": GRID.assign(lat=GRID["lat"] + 20)}, "middle of the samples"),
        (SAMPLES.drop(columns=["lon", "lat"]), {}, "has no positions"),
        (SAMPLES, {"independent": True, "tow_effect": True}, "not both"),
    ],
)
def test_what_cannot_be_fitted_is_refused(samples, options, words):
    with pytest.raises(geofish.InputError, match=words):
        geofish.prey(samples, **{"spatial": True} | options)


def test_the_tow_effect_is_left_out_when_it_is_turned_off():
    names = geofish.prey(SAMPLES, tow_effect=False).parameters["name"].tolist()
    assert names == geofish.prey(SAMPLES, independent=True).parameters["name"].tolist()
    assert "sigma_tow" not in names


def test_maps_cover_the_strata_and_need_no_grid_for_depth():
    outline = gpd.GeoDataFrame(geometry=[shapely.box(-52, 45, -49.5, 48)], crs=4326)
    options = {"knots": 8, "spatiotemporal": "off", "response": "none", "cell_km": 20}
    result = geofish.prey(SAMPLES, spatial=True, strata=outline, formula="log(depth_m)", **options)
    sea = geofish.read_regions(outline.assign(name="box")).sea_area_km2[0]
    stated = float(result._contents.facts["Area"].split()[0].replace(",", ""))
    assert stated == pytest.approx(sea, rel=1e-3)
