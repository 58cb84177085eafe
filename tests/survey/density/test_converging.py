"""A default fit drops the fields that vanish, and steps down where it cannot converge."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geofish
from geofish import laplace
from geofish.core.progress import silent
from geofish.laplace.fitting import MOST_STEPS
from geofish.survey.density.fitting import fit_model
from geofish.survey.density.settings import Settings
from geofish.survey.density.setup import set_up


def model_of(tows, knots):
    checked = geofish.read_tows(tows, catch="plaice_kg")
    return set_up(checked, Settings(), knots=knots, factorisation="blocks")[0]


@pytest.mark.parametrize("seed", range(3))
def test_dropping_a_field_loses_nothing_and_saves_steps(seed):
    tows = geofish.simulate_survey(seed, years=4, tows_per_year=60).tows
    rng = np.random.default_rng(seed)
    caught = rng.random(len(tows)) < 0.6 + 0.3 * np.sin(tows["lon"])
    built = model_of(tows.assign(plaice_kg=caught * rng.gamma(2, size=len(tows))), 10).build()
    kept = {name: replace(each, may_vanish=False) for name, each in built.parameters.items()}
    dropping, crawling = laplace.fit(built), laplace.fit(replace(built, parameters=kept))
    assert dropping.converged
    assert dropping.nll < crawling.nll + 0.01
    assert dropping.steps < crawling.steps


@pytest.fixture(scope="module")
def with_two_modes():
    """So many tows on so few knots that the Poisson link's optimum is a singularity."""
    rng = np.random.default_rng(1)
    tows = pd.concat([geofish.simulate_survey(1).tows] * 10, ignore_index=True)
    tows["lon"] = (tows["lon"] + rng.normal(0, 0.08, len(tows))).round(4)
    tows["lat"] = (tows["lat"] + rng.normal(0, 0.06, len(tows))).round(4)
    tows["plaice_kg"] = (tows["plaice_kg"] * rng.lognormal(0, 0.3, len(tows))).round(3)
    return model_of(tows, 30)


def test_a_default_fit_converges_and_says_if_it_stepped_down(with_two_modes):
    outcome = fit_model(with_two_modes, (), "blocks", MOST_STEPS, silent)
    assert outcome.estimates.converged
    assert bool(outcome.notes) == (outcome.model.settings != Settings())


@pytest.mark.parametrize(
    ("named", "expected"),
    [
        ((), Settings(spatiotemporal="off")),
        (("family",), Settings(spatiotemporal="off")),
        (("spatiotemporal",), Settings(family="tweedie")),
        (("family", "spatiotemporal"), Settings()),
    ],
)
def test_what_the_user_named_is_kept(monkeypatch, named, expected):
    """Here no model with more than two fields converges."""
    fit = laplace.fit

    def failing(structure, **options):
        steps = 1 if len(structure.model.priors) > 2 else MOST_STEPS
        return fit(structure, **options | {"most_steps": steps})

    monkeypatch.setattr(laplace, "fit", failing)
    model = model_of(geofish.simulate_survey(1, years=3, tows_per_year=60).tows, 10)
    outcome = fit_model(model, named, "blocks", MOST_STEPS, silent)
    assert outcome.model.settings == expected
    assert outcome.estimates.converged == bool(outcome.notes) == (expected != Settings())
