"""The default estimate: its level, its catches' distribution, its errors and its draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from benchmarks.census import Census
from geofish.core.errors import InputError
from geofish.survey.density.mesh_files import write_mesh
from tests.helpers import read, whole

SMALL = {"knots": 12, "spatiotemporal": "iid"}


@pytest.fixture(scope="module")
def small():
    return geofish.simulate_survey(seed=3, years=4)


@pytest.fixture(scope="module")
def fit(small):
    return geofish.fit_density(read(small.tows), strata=small.strata, **SMALL)


@pytest.fixture(scope="module")
def result(fit):
    return fit.index(draws=2000, edges=0.1)


def test_the_years_add_up_to_the_stratified_estimates(small, result):
    design = whole(geofish.stratified(small.tows, catch="plaice_kg", strata=small.strata).index)
    # The two fill in a small stratum that one year missed, each in its own way.
    total = whole(result.index)["biomass_kg"].sum()
    assert total == pytest.approx(design["biomass_kg"].sum(), rel=0.003)
    columns = ["biomass_kg", "lower_kg", "upper_kg"]
    assert_allclose(whole(result.stratified)[columns], design[columns])
    truth = whole(small.truth.query("species == 'plaice'"))["biomass_kg"]
    index = whole(result.index)
    assert (abs(np.log(index["biomass_kg"] / truth)) < 3 * index["se_log"]).all()


def test_the_map_holds_the_totals_and_the_centre_of_gravity(fit, result):
    index, raster, cells = whole(result.index), result.density, fit.predict()
    pixel_km2 = float(raster["x"][1] - raster["x"][0]) ** 2 / 1e6
    assert_allclose(raster["density"].sum(["x", "y"]) * pixel_km2, index["biomass_kg"], rtol=0.03)
    mass = cells["density"] * cells["area_km2"]
    assert_allclose(mass.sum("cell"), index["biomass_kg"])
    knots = result.tables["knots"].eval("mass = density_kg_km2 * area_km2")
    assert_allclose(knots.groupby("year")["mass"].sum(), index["biomass_kg"])
    north = (raster["density"] * raster["area_km2"] * raster["y"]).sum(["x", "y"])
    north = north / index["biomass_kg"].to_numpy() / 1000
    assert_allclose(north, whole(result.distribution)["cog_y_km"], atol=0.05)


def test_a_saved_fit_gives_any_part_as_the_whole_did(fit, result, tmp_path):
    fit.save(tmp_path / "fit.geofish")
    part = whole(geofish.predict(tmp_path / "fit.geofish", divisions="3N").index)
    own = result.index.query("region == '3N'")
    assert_allclose(part[["biomass_kg", "se_log"]], own[["biomass_kg", "se_log"]], rtol=1e-3)


def test_draws_have_the_errors_of_the_index(result):
    logs = np.log(result.draws.pivot(index="draw", columns=["region", "year"], values="biomass_kg"))
    index = result.index.set_index(["region", "year"]).loc[logs.columns]
    assert_allclose(np.exp(logs.mean()), index["biomass_kg"], rtol=0.02)
    assert_allclose(logs.std(), index["se_log"], rtol=0.06)
    parts = np.exp(logs).drop(columns="all", level="region").T.groupby("year").sum().T
    assert_allclose(parts, np.exp(logs["all"]), rtol=0.15)


@pytest.mark.parametrize("seed", range(2))
def test_a_year_is_free_to_differ_from_the_others(small, result, seed):
    rng, tows = np.random.default_rng(seed), small.tows
    year, factor = rng.choice(tows["year"].unique()), rng.lognormal(0, 1.5)
    changed = tows.assign(plaice_kg=tows["plaice_kg"] * np.where(tows["year"] == year, factor, 1))
    found = geofish.density(changed, catch="plaice_kg", strata=small.strata, **SMALL)
    ratios = whole(found.index)["biomass_kg"] / whole(result.index)["biomass_kg"]
    assert_allclose(ratios[year] / ratios.drop(year), factor, rtol=0.01)


def test_skewed_catches_are_lognormal_and_their_level_is_less_sure(small):
    noise = np.random.default_rng(0).lognormal(0, 1.3, len(small.tows))
    skewed = small.tows.assign(plaice_kg=small.tows["plaice_kg"] * noise)
    skewed.loc[skewed["plaice_kg"].idxmax(), "plaice_kg"] *= 30
    found = geofish.density(skewed, catch="plaice_kg", strata=small.strata, **SMALL)
    assert found.summary["model"]["family"] == "poisson-link-lognormal"
    index = whole(found.index)
    assert (index["se_log"] ** 2 - index["se_log_trend"] ** 2 > 0.3**2).all()
    assert any("A few large catches" in note for note in found.warnings)


def test_gamma_catches_are_found_to_be_so(small):
    catches = np.random.default_rng(0).gamma(0.7, 20, len(small.tows))
    tows = small.tows.assign(plaice_kg=np.where(small.tows["plaice_kg"] > 0, catches, 0))
    assert "gamma_shape" in list(geofish.fit_density(read(tows), **SMALL).parameters["name"])


def test_missed_strata_and_a_weaker_gear_do_not_lower_the_level(small, result):
    tows = small.tows.query("year != 2011 or stratum >= 20")
    is_old = np.arange(len(tows)) % 2 == 0
    tows = tows.assign(plaice_kg=tows["plaice_kg"] * np.where(is_old, 0.3, 1), old=1.0 * is_old)
    found = geofish.density(
        tows, catch="plaice_kg", strata=small.strata, catchability="old", **SMALL
    )
    means = [whole(each.index)["biomass_kg"].mean() for each in (found, result)]
    assert means[0] == pytest.approx(means[1], rel=0.15)


def test_a_year_that_missed_the_strata_with_the_fish_is_flagged(reference):
    """In 2006 a third of the usual tows left out the narrow deep strata, where witch live."""
    found = geofish.density(
        reference / "agency_surveys/dfo_newfoundland/witch_3NO.csv",
        catch="890",
        years="2003-2008",
        knots=30,
    )
    flagged = whole(found.index)["flag"]
    assert flagged[flagged != ""].to_dict() == {2006: "few_tows"}
    assert any("far fewer tows" in note and "2006" in note for note in found.warnings)


def test_a_grid_and_a_mesh_name_the_plain_model(small, fit, tmp_path):
    write_mesh(fit._fitted.model.mesh, tmp_path / "mesh")
    options = {"catch": "plaice_kg", "mesh": tmp_path / "mesh", "spatiotemporal": "off"}
    named = geofish.density(small.tows, grid=small.grid, **options)
    asked = geofish.density(small.tows, grid=small.grid, level="catches", **options)
    assert (named.summary["level"], asked.summary["level"]) == ("model", "catches")
    assert "se_log_trend" not in named.index


def test_presence_has_no_level_to_set_and_no_draws(small):
    for option in ({"level": "catches"}, {"draws": 10}):
        with pytest.raises(InputError, match="binomial"):
            geofish.density(small.tows, catch="plaice_kg", family="binomial", **option)


@pytest.mark.long
@pytest.mark.parametrize("species", ["pollock_kg", "winter_flounder_kg", "mackerel_kg"])
def test_the_census(reference, species):
    """The plain model has pollock a third too low and flounder double, and fails on mackerel."""
    census = Census(reference / "census")
    bare, halves = census.level(species, with_strata=False), census.held_out(species)
    assert bare["converged"] and halves["converged"]
    assert abs(bare["z"]) < 2
    assert halves["score"] < 0.85
    assert halves["agree"] > 0.8


@pytest.mark.parametrize("with_strata", [True, False])
def test_each_division_holds_what_its_own_tows_found(reference, with_strata):
    """One factor for the whole area leaves 4X cod 2.4 times too high, and 4Vs cod at half."""
    tows, strata = pd.read_csv(reference / "census/tows.csv"), reference / "census/strata.csv"
    options = {"catch": "cod_kg", "swept_area": "swept_km2", "strata": strata}
    found = geofish.density(tows, **options | ({} if with_strata else {"strata": "none"}))
    design = geofish.stratified(tows, **options).index
    modelled, designed = (t.groupby("region")["biomass_kg"].sum() for t in (found.index, design))
    ratios = (modelled / designed)[["4Vn", "4Vs", "4W", "4X"]]
    assert ratios.between(0.75, 1.4).all()


def test_a_grid_of_one_division_gets_that_divisions_level(reference):
    tows, strata = pd.read_csv(reference / "census/tows.csv"), reference / "census/strata.csv"
    options = {"catch": "cod_kg", "swept_area": "swept_km2", "strata": strata}
    design = geofish.stratified(tows, **options).index.query("region == '4X'")
    simple = options | {"strata": "none", "knots": 30, "spatiotemporal": "off"}
    part = geofish.density(tows, divisions="4X", **simple)
    cells = part._parts[""]._domain.grid.frame
    alone = geofish.density(tows, grid=cells, **simple)
    totals = [whole(each.index)["biomass_kg"].sum() for each in (part, alone)]
    assert totals[1] == pytest.approx(totals[0], rel=0.15)
    assert totals[1] < 1.5 * design["biomass_kg"].sum()


def test_local_factors_leave_the_whole_as_it_is_and_widen_only_regions(fit, result):
    level = fit._fitted.level
    ones = {name: np.ones_like(getattr(level, name)) for name in ("local", "balance")}
    even = replace(level, local_se_log=0 * level.local, **ones)
    plain = geofish.DensityFit(fit._fitted.amended(level=even)).index().index
    columns = ["biomass_kg", "se_log", "se_log_trend", "biomass_uncorrected_kg"]
    assert_allclose(whole(result.index)[columns], whole(plain)[columns])
    assert (result.index["se_log"] > plain["se_log"] - 1e-9).all()
    assert not np.allclose(result.index["biomass_kg"], plain["biomass_kg"], rtol=1e-3)


def test_the_map_stops_at_the_densest_catch_and_still_adds_up(small):
    """Density rises steeply to the east, where the last ground is not towed."""
    tows = small.tows[small.tows["lon"] < small.tows["lon"].quantile(0.93)]
    steep = np.exp(4 * (tows["lon"] - tows["lon"].max())) * (tows["plaice_kg"] > 0)
    tows = tows.assign(plaice_kg=50 * steep * np.random.default_rng(0).lognormal(0, 0.3, len(tows)))
    fit = geofish.fit_density(read(tows), grid=small.grid, formula="lon", **SMALL)
    cells, densest = fit.predict(), (tows["plaice_kg"] / tows["swept_km2"]).max()
    assert_allclose(cells["density"].max("cell"), densest, rtol=0.15)
    summed = (cells["density"] * cells["area_km2"]).sum("cell")
    assert_allclose(summed, whole(fit.index().index)["biomass_kg"], rtol=1e-6)
