from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.optimize import minimize

from geofish import FitError, laplace
from geofish.laplace import Model, Parameter, Posterior, Term, cells, hessian, series
from geofish.laplace.joint import Structure
from geofish.laplace.layout import Layout
from geofish.laplace.marginal import Marginal
from geofish.laplace.model import first_element, selecting
from tests.laplace import models

MODELS = {
    "gaussian": models.state_space,
    "poisson": lambda: models.state_space(counts=True),
    "loadings": models.with_loadings,
    "age-structured": lambda: models.age_structured()[0],
}


def differences(function, point, step=1e-5):
    return np.array(
        [
            (function(point + e) - function(point - e)) / (2 * step)
            for e in step * np.eye(len(point))
        ]
    )


def exact_nll(model, free):
    layout = Layout(model.parameters)
    mean, spread, _ = models.dense_gaussian(model, layout.named(layout.full(free)))
    return -stats.multivariate_normal(mean, spread).logpdf(model.terms[0].data["y"])


def total(z, _):
    return sum(z)


@pytest.mark.parametrize("name", MODELS)
def test_gradient_agrees_with_finite_differences(name, method):
    marginal = Marginal(Structure(MODELS[name](), method))
    start = marginal.structure.layout.start
    point = start + np.random.default_rng(1).normal(0, 0.2, len(start))
    gradient = marginal.gradient(marginal.evaluate(point))
    expected = differences(lambda free: marginal.evaluate(free).nll, point)
    np.testing.assert_allclose(gradient, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_linear_gaussian_likelihood_and_gradient_are_exact(seed, method):
    model = models.state_space(seed=seed)
    marginal = Marginal(Structure(model, method))
    point = np.random.default_rng(seed).normal(0, 0.7, len(marginal.structure.layout.start))
    at = marginal.evaluate(point)
    assert at.nll == pytest.approx(exact_nll(model, point), abs=1e-8)
    expected = differences(lambda free: exact_nll(model, free), point)
    np.testing.assert_allclose(marginal.gradient(at), expected, rtol=1e-6, atol=1e-6)


def test_estimates_and_errors_are_those_of_the_exact_likelihood(method):
    model = models.state_space()
    fit = laplace.fit(model, factorisation=method)
    best = minimize(lambda free: exact_nll(model, free), Layout(model.parameters).start)
    assert fit.converged
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    np.testing.assert_allclose(fit.values, best.x, atol=1e-3)
    hessian = differences(
        lambda p: differences(lambda q: exact_nll(model, q), p, 1e-3), fit.values, 1e-3
    )
    np.testing.assert_allclose(fit.covariance.matrix, np.linalg.inv(hessian), rtol=2e-3, atol=1e-5)
    assert (fit.aic, fit.bic) == pytest.approx((2 * fit.nll + 2 * 9, 2 * fit.nll + 9 * np.log(144)))


def test_probed_hessian_gives_the_errors_of_the_differenced_one(monkeypatch):
    model = models.state_space(counts=True)
    term = model.terms[0]
    # An intercept for every state is as hard as it gets for the Schur complement.
    slopes = {"mean": selecting(np.arange(144) // 12, 12), "slope": term.slopes["slope"]}
    model = replace(
        model,
        terms=[replace(term, slopes=slopes)],
        parameters=model.parameters | {"mean": Parameter(np.zeros(12))},
    )
    exact = laplace.fit(model).covariance.matrix
    monkeypatch.setattr(hessian, "CHEAP", 0)
    probed = laplace.fit(model).covariance.matrix
    np.testing.assert_allclose(np.sqrt(probed.diagonal()), np.sqrt(exact.diagonal()), rtol=0.025)


def test_derived_errors_and_bias_correction_match_dense_algebra(method):
    model = models.state_space()
    fit, layout, term = laplace.fit(model), Layout(model.parameters), model.terms[0]

    def conditional(free):
        mean, spread, states = models.dense_gaussian(model, layout.named(layout.full(free)))
        gain = np.linalg.solve(spread, term.random @ states).T
        return gain @ (term.data["y"] - mean), states - gain @ term.random @ states

    # The first and last states are far apart, so H has no entry for the pair.
    pairs = np.array([[0, 33], [4, 5], [7, 10]])
    pick = np.eye(36)[pairs].sum(axis=1)
    mode, spread = conditional(fit.values)
    slopes = differences(lambda free: pick @ conditional(free)[0], fit.values).T
    known = np.diag(pick @ spread @ pick.T)
    expected = np.sqrt(known + np.diag(slopes @ fit.covariance.matrix @ slopes.T))

    posterior = Posterior(model, fit, method)
    [rows] = posterior.rows([Term(total, selecting(pairs, 36), 2)])
    derived = posterior.cells(cells.random_effects(pairs).sum(axis=1))
    for quantities in (rows, derived, rows.summed(np.eye(3))):
        np.testing.assert_allclose(quantities.values, pick @ mode, atol=1e-8)
        np.testing.assert_allclose(posterior.standard_errors(quantities), expected, rtol=1e-6)
    corrected = posterior.bias_corrected(rows.exp())
    np.testing.assert_allclose(corrected, np.exp(pick @ mode) * (1 + known / 2), rtol=1e-8)


def tilted(z, row):
    return row["epsilon"] * np.exp(z[0])


def test_bias_correction_is_the_epsilon_method(method):
    model = models.state_space(counts=True)
    fit, states = laplace.fit(model), selecting(np.arange(6), 36)

    def nll(epsilon):
        extra = Term(tilted, states, 1, {"epsilon": epsilon[0]})
        return (
            Marginal(Structure(replace(model, terms=[*model.terms, extra]), method))
            .evaluate(fit.values)
            .nll
        )

    posterior = Posterior(model, fit, method)
    [rows] = posterior.rows([Term(first_element, states, 1)])
    corrected = posterior.bias_corrected(rows.exp().summed(np.ones((1, 6))))
    np.testing.assert_allclose(corrected, differences(nll, np.zeros(1)), rtol=1e-6)


def test_nonlinear_age_structured_model_recovers_the_truth(method):
    model, numbers = models.age_structured()
    fit = laplace.fit(model, factorisation=method)
    assert fit.converged
    truth = [np.log(0.5), np.log(0.15), np.log(0.2), 5.0]
    assert (np.abs(fit.values - truth) < 3 * np.sqrt(fit.covariance.matrix.diagonal())).all()
    posterior = Posterior(model, fit, method)
    states = np.arange(len(model.stages)).reshape(models.YEARS, -1)
    stock = posterior.cells(np.log(np.exp(cells.random_effects(states[:, :-1])).sum(axis=1)))
    assert (
        np.abs(stock.values - np.log(numbers.sum(axis=1))) < 3 * posterior.standard_errors(stock)
    ).all()


def test_fixed_and_shared_parameters():
    model = models.state_space(mean=Parameter([0.0, 0.7, 0.0], groups=[4, -1, 4], labels="abc"))
    fit = laplace.fit(model)
    means = Posterior(model, fit).parameters["mean"]
    assert means[0] == means[2] != 0
    assert means[1] == 0.7
    assert fit.labels[:2] == ("a", "slope")
    assert fit.nll == pytest.approx(exact_nll(model, fit.values))


def test_a_parameter_on_its_bound_is_listed_under_the_checks_and_leaves_finite_errors():
    fit = laplace.fit(models.state_space(rho=Parameter(-1.0, upper=-0.5)))
    held = laplace.fit(models.state_space(rho=Parameter(-0.5, groups=-1)))
    assert fit.converged
    assert fit.values[fit.labels.index("rho")] == -0.5
    assert fit.nll == pytest.approx(held.nll, abs=1e-6)
    assert np.isfinite(fit.covariance.matrix).all()
    [bounded] = [check for check in fit.checks if check.status == "warning"]
    assert (bounded.name, bounded.parameters) == ("Boundaries", ("rho",))
    assert laplace.Checks(fit.checks).warnings() == []
    assert laplace.Estimates.from_plain(fit.as_plain()).checks == fit.checks


def saddle_rows(data, root):
    return {"y": data["y"], "sd": np.sqrt(0.01 + root**2)}


def test_the_search_leaves_a_saddle():
    y = np.random.default_rng(0).normal(size=50)
    nothing = sparse.csr_array((50, 1))
    term = Term(models.gaussian_nll, nothing, 1, {"y": y}, {}, ("root",), saddle_rows)
    prior = laplace.Prior(np.zeros((1, 1), int), series.independent(1), series.independent(1))
    fit = laplace.fit(Model({"root": Parameter(0.0)}, [term], [prior], np.zeros(1, int), 50))
    assert fit.converged
    assert fit.values**2 + 0.01 == pytest.approx(np.mean(y**2), rel=1e-4)


def test_confounded_coefficients_fail_the_checks():
    model = models.state_space()
    term = model.terms[0]
    term = replace(term, slopes={**term.slopes, "slope": sparse.csr_array(np.ones((144, 1)))})
    fit = laplace.fit(replace(model, terms=[term]))
    assert not fit.converged
    assert "slope" in next(check for check in fit.checks if check.status == "failed").finding


def test_too_few_steps_is_not_converged_and_progress_rises():
    shares = []
    fit = laplace.fit(
        models.state_space(), most_steps=1, progress=lambda share, _: shares.append(share)
    )
    assert not fit.converged
    assert fit.steps == 1
    assert shares == sorted(shares)
    assert shares[0] == 0 < shares[-1] <= 1


def test_a_model_with_no_random_effects(method):
    y = np.array([1.0, 2.0, 4.0, 9.0])
    data, slopes = {"y": y, "group": np.zeros(4, int)}, {"mean": sparse.csr_array(np.ones((4, 1)))}
    term = Term(
        models.gaussian_nll,
        sparse.csr_array((4, 0)),
        1,
        data,
        slopes,
        ("log_sd",),
        models.gaussian_rows,
    )
    parameters = {"mean": Parameter(0.0), "log_sd": Parameter([0.0])}
    fit = laplace.fit(Model(parameters, [term], [], np.zeros(0, int), 4), factorisation=method)
    np.testing.assert_allclose(fit.values, [y.mean(), np.log(y.std())], atol=1e-3)


def test_a_likelihood_that_is_not_finite_is_a_plain_error():
    model = models.state_space()
    model.terms[0].data["y"][0] = np.nan
    with pytest.raises(FitError, match="start values"):
        laplace.fit(model)


def test_an_index_beyond_the_random_effects_is_refused():
    model = models.state_space()
    prior = replace(model.priors[0], indices=model.priors[0].indices + 1)
    with pytest.raises(ValueError, match="distinct random effects"):
        laplace.fit(replace(model, priors=[prior]))


def test_series_have_the_stated_covariances():
    def implied(precision, *values):
        matrix = np.zeros((precision.size,) * 2)
        weights = precision.weights(*values)
        matrix[precision.rows, precision.columns] = precision.basis @ weights
        return np.linalg.inv(matrix)

    times = models.TIMES
    lags = np.abs(times[:, None] - times)
    np.testing.assert_allclose(
        implied(series.random_walk(times)), 1 + np.minimum.outer(times, times)
    )
    np.testing.assert_allclose(
        implied(series.autoregressive(times, ""), -1.2), np.tanh(-0.6) ** lags, atol=1e-12
    )
    values, sd = np.array([0.3, -1.0, 2.0]), np.array([1.0, 2.0, 0.5])
    expected = -stats.multivariate_normal(cov=np.outer(sd, sd) * 0.4 ** lags[:3, :3]).logpdf(values)
    assert models.autoregressive_nll(values, sd, 0.4) == pytest.approx(expected)
