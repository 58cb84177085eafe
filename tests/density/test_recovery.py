"""Fits of simulated surveys against the truth behind them."""

import numpy as np
import pytest
from pyproj import Geod

import geofish
from tests.helpers import read, whole

DEPTH = "log(depth_m) + I(log(depth_m)**2)"


@pytest.fixture(scope="module")
def sample():
    return geofish.simulate_survey()


@pytest.mark.parametrize(
    ("species", "family", "spatiotemporal"),
    [
        ("plaice", "poisson-link-gamma", "ar1"),
        ("yellowtail", "poisson-link-gamma", "ar1"),
        ("yellowtail", "poisson-link-gamma", "rw"),
        ("yellowtail", "delta-gamma", "ar1"),
        ("plaice", "tweedie", "ar1"),
    ],
)
def test_recovers_biomass_and_distribution(sample, species, family, spatiotemporal):
    tows = read(sample.tows, catch=f"{species}_kg")
    fit = geofish.fit_density(
        tows,
        family=family,
        spatiotemporal=spatiotemporal,
        formula=DEPTH,
        knots=50,
        grid=sample.grid,
    )
    assert fit.checks()
    index = fit.index(by="3LNO")
    truth = sample.truth[sample.truth["species"] == species]
    both = index.biomass.merge(truth, on=["region", "year"], suffixes=("", "_true"))
    assert len(both) == 48
    errors = np.log(both["biomass_corrected_kg"] / both["biomass_kg_true"])
    assert abs(errors.mean()) < 0.06
    assert (abs(errors) < 1.96 * both["se_log"]).mean() > 0.85
    ours, true = whole(index.distribution), whole(truth)
    assert np.corrcoef(ours["cog_lat"], true["cog_lat"])[0, 1] > 0.9
    if (family, spatiotemporal) != ("poisson-link-gamma", "ar1"):
        return  # Finer points of shape are the true model's to get right.
    apart = Geod(ellps="WGS84").inv(
        ours["cog_lon"], ours["cog_lat"], true["cog_lon"], true["cog_lat"]
    )[2]
    assert (apart / 1000 < 3 * np.hypot(ours["cog_x_se_km"], ours["cog_y_se_km"])).all()
    assert np.median(ours["effective_area_km2"] / true["effective_area_km2"]) == pytest.approx(
        1, abs=0.2
    )


def test_the_sample_fish_move_south_in_cold_years(sample):
    temperature = sample.tows.groupby("year")["bottom_temp_c"].mean()
    for _, truth in sample.truth.groupby("species"):
        assert np.corrcoef(temperature, whole(truth)["cog_lat"])[0, 1] > 0.7


@pytest.mark.parametrize("family", ["delta-lognormal", "poisson-link-lognormal"])
def test_recovers_a_lognormal_spread_and_mean(sample, family):
    generator, tows = np.random.default_rng(0), sample.tows
    caught = generator.lognormal(np.log(900 * tows["swept_km2"]) - 0.32, 0.8) * (
        generator.random(len(tows)) < 0.6
    )
    fit = geofish.fit_density(
        read(tows.assign(plaice_kg=caught)), family=family, knots=15, spatiotemporal="off"
    )
    assert fit.converged
    assert fit.parameters.set_index("name")["estimate"]["lognormal_sd"] == pytest.approx(
        0.8, abs=0.04
    )
    assert whole(fit.index().biomass)["density_kg_km2"].mean() == pytest.approx(540, rel=0.06)
