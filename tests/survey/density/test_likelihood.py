"""The pieces of the likelihood, each against an independent calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from geofish.geo.mesh import build_mesh
from geofish.geo.projection import Projection
from geofish.laplace.joint import Structure
from geofish.laplace.marginal import Marginal
from geofish.survey.density.families import FAMILIES, observed
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up
from tests.helpers import read
from tests.survey.density.conftest import matern_precision

AREA = 0.03


def nll(family, eta, catch, *dispersion):
    positive = catch > 0
    frame = pd.DataFrame({"amount": catch, "effort": AREA})
    total = 0
    for part in FAMILIES[family].parts:
        rows = part.rows(observed(frame), *dispersion[: len(part.dispersion)])
        values = part.nll(np.array(eta)[list(part.predictors)], rows)
        total += values * (positive | (not part.positive_only))
    return total


@pytest.mark.parametrize(
    "family", [name for name in FAMILIES if name.endswith(("-gamma", "-lognormal"))]
)
def test_delta_families(family):
    eta, phi, catch = (2.5, 1.2), 1.4, np.array([0.0, 0.01, 0.7, 30.0])
    if family.startswith("poisson"):
        p = 1 - np.exp(-AREA * np.exp(eta[0]))
        mean = AREA * np.exp(sum(eta)) / p
    else:
        p, mean = special.expit(eta[0]), AREA * np.exp(eta[1])
    gamma, lognormal = (
        stats.gamma(phi, scale=mean / phi),
        stats.lognorm(phi, scale=mean * np.exp(-(phi**2) / 2)),
    )
    positive = gamma if family.endswith("gamma") else lognormal
    expected = np.append(np.log(1 - p), np.log(p) + positive.logpdf(catch[1:]))
    np.testing.assert_allclose(nll(family, eta, catch, np.log(phi)), -expected)
    log_density = FAMILIES[family].log_density(np.array(eta), None)
    assert np.exp(log_density) * AREA == pytest.approx(p * positive.mean())


def test_the_generalised_gamma_is_scipys_and_passes_through_the_lognormal():
    eta, sigma, catch = (2.5, 1.2), 0.8, np.array([0.01, 0.1, 0.7, 3.0])
    for q in (-0.9, -0.3, -0.12, 0.1, 0.33, sigma, 2.5):
        shape = stats.gengamma(q**-2, q / sigma)
        scale = AREA * np.exp(eta[1]) / shape.mean()
        expected = np.log(special.expit(eta[0]) / scale) + shape.logpdf(catch / scale)
        np.testing.assert_allclose(nll("delta-gengamma", eta, catch, np.log(sigma), q), -expected)
    lognormal = nll("delta-lognormal", eta, catch, np.log(sigma))
    for q in (0.0, -1e-9):
        np.testing.assert_allclose(nll("delta-gengamma", eta, catch, np.log(sigma), q), lognormal)


@pytest.mark.parametrize("power", [1.02, 1.5, 1.98])
@pytest.mark.parametrize("phi", [0.05, 1.0, 30.0])
def test_tweedie_is_a_poisson_sum_of_gammas_for_any_size_of_catch(power, phi):
    mean, catch = 40.0, np.array([0.0, 1e-3, 1.0, 40.0, 900.0, 2e4])
    rate = mean ** (2 - power) / (phi * (2 - power))
    shape, scale = (2 - power) / (power - 1), phi * (power - 1) * mean ** (power - 1)
    count = np.arange(1, 500_000)[:, None]
    terms = stats.poisson(rate).logpmf(count) + stats.gamma(count * shape, scale=scale).logpdf(
        catch[1:]
    )
    expected = np.append(rate, -special.logsumexp(terms, axis=0))
    actual = nll("tweedie", [np.log(mean / AREA)], catch, np.log(phi), special.logit(power - 1))
    np.testing.assert_allclose(actual, expected, rtol=1e-7)


def test_a_field_has_the_matern_range_and_deviation():
    knots = np.argwhere(np.ones((41, 41))) * 5.0
    mesh = build_mesh(knots, knots, Projection(32621))
    precision = matern_precision(mesh, 60, 2)
    covariances = np.linalg.solve(precision, np.eye(len(precision))[840])[840:853]
    scaled = np.sqrt(8) / 60 * 5 * np.arange(1, 13)
    np.testing.assert_allclose(
        covariances, 4 * np.append(1, scaled * special.k1(scaled)), atol=0.15
    )


@pytest.mark.parametrize(
    ("family", "spatiotemporal"),
    [("poisson-link-gamma", "ar1"), ("delta-lognormal", "rw"), ("tweedie", "iid")],
)
def test_the_gradient_agrees_with_finite_differences(survey, family, spatiotemporal, method):
    tows = read(survey.tows[survey.tows["year"] != 2012])
    settings = Settings(family, spatiotemporal, True, "log(depth_m)")
    model, _, _ = set_up(tows, settings, knots=10, factorisation=method)
    marginal = Marginal(Structure(model.build(), method))
    generator = np.random.default_rng(0)
    point = marginal.structure.layout.start
    at = marginal.evaluate(point + generator.normal(0, 0.2, len(point)))
    gradient = marginal.gradient(at)
    for step in 1e-5 * np.eye(len(point)):
        ahead, behind = (marginal.evaluate(at.free + way * step, at).nll for way in (1, -1))
        assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-5, abs=1e-9)
