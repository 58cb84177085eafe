"""Several starts, on a likelihood whose optima are known."""

import numpy as np
import pytest

from geofish import laplace
from geofish.core.errors import FitError
from geofish.laplace import Model, Parameter, Start, Term, fitting
from geofish.laplace.checks import nested_check
from geofish.laplace.model import selecting
from geofish.laplace.taylor import value_of


def wells_nll(z, row):
    return z[0] ** 2 / 2 + 5 * (z[1] ** 2 - 1) ** 2 + row["tilt"] * (z[1] - z[1] ** 3 / 3) * 0.75


def walled_nll(z, row):
    return wells_nll(z, row) + np.where(value_of(z[1]) > 3, np.nan, 0.0)


def wells(tilt, start=0.9, function=wells_nll):
    """Optima at x = 1 and -1, of which the second is better by `tilt`."""
    random, slope = selecting(np.zeros(2, int), 1), selecting(np.zeros(2, int), 1)
    random.data, slope.data = np.array([1.0, 0.0]), np.array([0.0, 1.0])
    term = Term(function, random, 2, {"tilt": np.array([tilt])}, {"x": slope})
    return Model(
        {"x": Parameter(np.array([start]), -4, 4, labels=["x"])}, [term], [], np.zeros(1, int), 1
    )


def check(estimates):
    return {check.name: check for check in estimates.checks}.get("Starts")


def test_the_best_optimum_is_kept_and_has_the_only_hessian(monkeypatch):
    alone, calls, hessian = laplace.fit(wells(6.0)), [], fitting.hessian_at_optimum
    monkeypatch.setattr(fitting, "hessian_at_optimum", lambda *a: calls.append(1) or hessian(*a))
    best = laplace.fit(wells(6.0), other_starts=[Start({"x": -2.0}), {"x": [1.5]}])
    assert (alone.values[0], best.values[0]) == pytest.approx((1, -1), abs=1e-4)
    assert alone.nll - best.nll == pytest.approx(6)
    assert len(calls) == 1
    assert check(alone) is None
    assert check(best).status == "passed"
    assert "3 starts found 2 optima" in check(best).finding


def test_a_near_rival_is_warned_of_only_if_its_answer_differs():
    mirrored = {"further_starts": lambda best: [Start({"x": -best["x"]})]}
    fit = laplace.fit(wells(1.0), **mirrored)
    assert fit.converged
    assert check(fit).status == "warning"
    assert "x is 1, not -1" in check(fit).finding
    assert check(laplace.fit(wells(1.0), **mirrored, differences=lambda *_: [])).status == "passed"


def test_a_held_parameter_is_released():
    fit = laplace.fit(wells(6.0), other_starts=[Start({}, held=["x"])], further_starts=lambda _: [])
    assert fit.values[0] == pytest.approx(1, abs=1e-4), "at its bound it fits far worse"
    model = wells(6.0)
    model.parameters["x"] = Parameter(np.array([0.9]), -1.2, -1.2 + 4, labels=["x"])
    assert laplace.fit(model, other_starts=[Start({}, held=["x"])]).nll < fit.nll - 4


def test_a_start_that_cannot_be_evaluated_stops_nothing():
    model = wells(6.0, 3.5, walled_nll)
    assert laplace.fit(model, other_starts=[Start({"x": -2.0})]).values[0] == pytest.approx(
        -1, abs=1e-4
    )
    with pytest.raises(FitError, match="start values"):
        laplace.fit(model, other_starts=[Start({"x": 3.9})])


def test_a_fit_worse_than_a_model_it_contains_has_failed():
    assert nested_check(10.0, {"small": 10.0}).status == "passed"
    worse = nested_check(10.0, {"small": 11.0, "smaller": 9.5})
    assert worse.status == "failed"
    assert '0.50 above that of "smaller"' in worse.finding


def pit_nll(z, row):
    return wells_nll(z, row) + 2 * np.exp(-20 * (z[1] - 1) ** 2) * np.log((z[1] - 1) ** 2) / 2


def test_a_search_that_falls_into_a_singularity_is_stopped_and_passed_over(monkeypatch):
    calls, hessian = [], fitting.hessian_at_optimum
    monkeypatch.setattr(fitting, "hessian_at_optimum", lambda *a: calls.append(1) or hessian(*a))
    fit = laplace.fit(wells(0.0, 0.87, pit_nll), other_starts=[Start({"x": -2.0})])
    assert fit.converged
    assert fit.values[0] == pytest.approx(-1, abs=1e-4)
    assert len(calls) == 1
    assert "did not converge" in check(fit).finding
