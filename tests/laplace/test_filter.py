"""The filter against dense blocks, on density models with every kind of prior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geofish import laplace, simulate_survey
from geofish.laplace import hessian, joint
from geofish.laplace.factor import blocks
from geofish.laplace.joint import Structure
from geofish.laplace.marginal import Marginal
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up
from tests.helpers import read


@pytest.fixture(scope="module")
def tows():
    table = simulate_survey(years=5, tows_per_year=120).tows
    return read(table[table["year"] != 2012])


def built(tows, settings):
    layout = {"knots": 15, "mesh": None, "crs": None, "grid": None, "factorisation": "blocks"}
    return set_up(tows, settings, **layout)[0].build()


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(blocks, "LARGE_FROM", 0)
    monkeypatch.setattr(joint, "FILTER_WITHIN", np.inf)


@pytest.mark.parametrize(
    "settings",
    [
        Settings("poisson-link-gamma", "ar1", True, "log(depth_m)"),
        Settings("delta-lognormal", "rw", formula="s(depth_m)", range_prior=50.0),
        Settings("tweedie", "iid", intercepts="ar1"),
        Settings("poisson-link-lognormal", "ar1-vast", vessel="stratum", separate_ranges=True),
    ],
    ids=lambda settings: settings.family,
)
def test_the_filter_gives_the_likelihood_and_derivatives_of_dense_blocks(tows, always, settings):
    model, found = built(tows, settings), []
    blocks, filtered = Structure(model), Structure(model)
    blocks.filter = None
    assert filtered.filter is not None
    for marginal in map(Marginal, (blocks, filtered)):
        start = marginal.structure.layout.start
        at = marginal.evaluate(start + np.random.default_rng(0).normal(0, 0.2, len(start)))
        found.append((at.nll, marginal.gradient(at), marginal.curvature(at)))
    for theirs, ours in zip(*found, strict=True):
        assert_allclose(ours, theirs, 1e-6, 1e-6)


def test_flat_priors_are_left_to_dense_blocks(tows, always):
    assert Structure(built(tows, Settings("tweedie", reml=True)), "blocks").filter is None


@pytest.mark.parametrize("within", [0, np.inf], ids=["blocks", "filter"])
def test_errors_from_rough_gradients_are_those_from_exact_ones(tows, monkeypatch, within):
    model = built(tows, Settings("poisson-link-gamma", "iid"))
    exact, rough, along = laplace.fit(model), [], hessian._along
    monkeypatch.setattr(blocks, "LARGE_FROM", 0)
    monkeypatch.setattr(joint, "FILTER_WITHIN", within)
    monkeypatch.setattr(
        hessian, "_along", lambda *given: rough.append(given[1].at.rough) or along(*given)
    )
    quick = laplace.fit(model)
    assert np.mean(rough) > 0.5
    assert quick.converged
    assert quick.nll == pytest.approx(exact.nll, abs=1e-6)
    assert_allclose(*(np.sqrt(fit.covariance.matrix.diagonal()) for fit in (quick, exact)), 0.01)
