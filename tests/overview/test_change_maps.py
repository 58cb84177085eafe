"""Maps of change, against their source's own maps and against a simulated change."""

import json

import numpy as np
import pytest
import rasterio

import geofish
from geofish.overview.change_maps import model
from geofish.overview.change_maps.cells import MappedCells
from geofish.results.stored_maps import cell_maps

SMALL = {"knots": 20, "cell_km": 30, "family": "tweedie"}


@pytest.fixture(scope="module")
def tows():
    return geofish.simulate_survey(years=6, tows_per_year=120).tows


@pytest.fixture(scope="module")
def density(tows):
    """Plaice falls to a tenth in the north, from 2013."""
    struck = (tows["year"] >= 2013) & (tows["lat"] > 47)
    changed = tows.assign(plaice_kg=tows["plaice_kg"].where(~struck, tows["plaice_kg"] / 10))
    return geofish.density(changed, catch="plaice_kg", **SMALL)


def test_a_simulated_fall_is_clear_where_it_happened(density):
    table = geofish.change_maps(density).change.set_index("region")
    fallen = table["fall_km2"] / table["area_km2"]
    assert fallen["3L"] > 0.5 > 0.25 > fallen["3O"]
    assert table.loc["3L", "rise_km2"] < 0.05 * table.loc["3L", "area_km2"]


def test_means_agree_with_the_index_and_a_stored_result_gives_the_same(density, tmp_path):
    asked = {"years": "2014-2015", "baseline": "2010,2012"}
    found = geofish.change_maps(density, **asked)
    index = density.index.query("region == 'all'").set_index("year")["density_kg_km2"]
    means = [index[[2010, 2012]].mean(), index[[2014, 2015]].mean()]
    assert found.change.loc[0, ["baseline_mean", "mean"]].tolist() == pytest.approx(means, 1e-4)
    density.write(tmp_path / "density")
    geofish.change_maps(tmp_path / "density", **asked).write(tmp_path / "change")
    with rasterio.open(tmp_path / "change/ratio.tif") as image:
        np.testing.assert_allclose(image.read(1), found.rasters["change"]["ratio"], rtol=1e-4)
    listed = json.loads((tmp_path / "change/summary.json").read_text())["rasters"]
    years = {each["file"]: each["years"] for each in listed}
    assert years["ratio.tif"] == [] and years["anomaly.tif"] == list(range(2010, 2016))
    assert not geofish.open_result(tmp_path / "change").warnings


def test_the_error_of_a_change_is_that_of_the_joint_distribution(density):
    cells, _ = cell_maps(density)
    yearly = MappedCells(cells.values, cells.flags, is_amount=True, scene=cells.scene)
    fitted, points = density._fit(), yearly.centres
    found = model.model_error(yearly, fitted, points, [[2010], [2011]])
    sites = model._sites(fitted, points, np.array([0, 1]))
    first, second = fitted.posterior.rows([fitted.model.log_density(each) for each in sites])
    both = type(first).joined([first, second])
    contrast = np.hstack([-np.eye(len(points)), np.eye(len(points))])
    assert found == pytest.approx(fitted.posterior.standard_errors(both.summed(contrast)), 0.12)
    assert np.median(found / np.hypot(cells.errors[0], cells.errors[1])) < 0.9


def test_kriged_change_recovers_a_step_and_passes_over_years_with_no_tow_near(tows):
    noise = np.random.default_rng(1).normal(0, 0.3, len(tows))
    table = tows.assign(temp=tows["lat"] / 2 + 2 * (tows["year"] >= 2013) + noise)
    table = table[(table["year"] != 2015) | (table["lat"] < 45.5)]
    kriged = geofish.krige(table, value="temp", cell_km=30)
    found = geofish.change_maps(kriged)
    maps = found.rasters["change"]
    assert found.change["difference"].to_numpy() == pytest.approx(2, abs=0.12)
    assert "ratio" not in maps and not (maps["clear"] == -1).any()
    assert ((maps["clear"] == 1) == (maps["flag"] == 0)).mean() > 0.98
    assert (maps["flag"] > 0).any()


def test_years_that_make_no_comparison(density):
    assert "difference" not in geofish.change_maps(density, years="2010-2015").change
    with pytest.raises(geofish.InputError, match="same years"):
        geofish.change_maps(density, years=2012, baseline=2012)
    with pytest.raises(geofish.InputError, match="no year in 1990"):
        geofish.change_maps(density, years=1990)
    with pytest.raises(geofish.InputError, match="density, predict or krige"):
        geofish.change_maps(geofish.find_divisions(divisions="3NO"))
