"""What a stock's report and a ladder set side by side: data, fits, deviations and covariates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import geofish
from geofish.core.batch import Outcomes, Runner
from geofish.core.progress import silent
from geofish.population.stocks.diagnostics.groupings import Search
from geofish.population.stocks.refits import Refits
from geofish.population.stocks.stored_fits import stored_fit
from tests.population.conftest import AGE, BIOMASS


def test_compositions_are_those_of_the_catch_and_of_baranov(by_age, tmp_path):
    def shares(table):
        return (table / table.groupby("year").transform("sum")).reindex(found.index)

    found = by_age.composition.set_index(["year", "age"])
    caught = pd.read_csv(AGE / "catch_at_age.csv").set_index(["year", "age"]).iloc[:, 0]
    assert_allclose(found["observed"], shares(caught))
    n, f, m = (
        by_age.tables[f"{name}_at_age"].set_index(["year", "age"])[name]
        for name in ("numbers", "f", "m")
    )
    assert_allclose(found["expected"], shares(n * f / (f + m) * -np.expm1(-f - m)), rtol=1e-6)
    wanted = {"survey_1_by_age", "survey_1_residuals", "composition", "composition_residuals"}
    assert wanted <= set(by_age.figures)
    by_age.write(tmp_path / "out")


def test_deviations_part_what_a_covariate_explains_from_what_it_does_not():
    config = {"mortality": {"form": "year", "added": 0.05}, "covariates": [{"name": "climate"}]}
    fit = geofish.delay_difference(BIOMASS, config=config)
    found = fit.deviations.set_index(["process", "year"])
    assert_allclose(found["deviation"]["mortality"], np.log(fit.series["mean_m"] / 0.25), atol=1e-9)
    climate = stored_fit(fit._as_input()).model.drivers.covariates[0].values
    slope = fit.parameters.set_index("name")["estimate"]["recruitment_climate_slope"]
    explained = (found["deviation"] - found["unexplained"])["recruitment"]
    assert_allclose(explained, slope * climate[explained.index], atol=1e-9)
    assert {"deviations", "growth", "landings_residuals"} <= set(fit.figures)


def test_a_ladder_screens_its_candidates_and_draws_its_models(tmp_path):
    candidates = [
        {"name": "climate"},
        {"name": "unrelated", "lag": 1},
        {"name": "unrelated", "process": "mortality"},
    ]
    stock = {"model": "delay-difference", "folder": str(BIOMASS), "candidates": candidates}
    ladder = {"years": [1990, 2020], "stocks": {"y": stock | {"mortality_forms": ["constant"]}}}
    result, plain = geofish.ladder(ladder, workers=1), geofish.delay_difference(BIOMASS)
    deviations = plain.recruitment_deviations.set_index("year")["deviation"].loc[1990:2020]
    given = pd.read_csv(BIOMASS / "covariates.csv").set_index("year")
    found = result.screening.set_index("candidate")
    climate, lagged = given["climate"].loc[1990:2020], given["unrelated"].loc[1989:2019]
    assert found["correlation"].iloc[0] < -abs(found["correlation"].iloc[1]), "the true driver"
    assert_allclose(
        found["correlation"].iloc[:2],
        [stats.pearsonr(each, deviations).statistic for each in (climate, lagged)],
        atol=1e-3,
    )
    assert found["correlation_of_changes"].iloc[0] == pytest.approx(
        climate.diff().corr(deviations.diff()), abs=1e-3
    )
    assert np.isnan(found["correlation"]["unrelated on mortality"]), "no model's M varies"
    assert result.candidate_correlations["correlation"][1] == pytest.approx(
        stats.pearsonr(climate, lagged).statistic
    )
    series = result.series.set_index("model")
    assert_allclose(series["biomass"]["y, M constant"], plain.series["biomass"], rtol=1e-3)
    assert {"y_covariates", "y_screening", "y_candidates"} <= set(result.figures)
    result.write(tmp_path / "out")


@pytest.mark.parametrize(("criterion", "older"), [("mixed", True), ("aic", True), ("bic", False)])
def test_the_age_from_which_q_is_flat_is_chosen_by_aic(by_age, monkeypatch, criterion, older):
    def scored(problems, *_):
        """Each further age gains more than AIC charges for it, and less than BIC does."""
        results = {}
        for name, problem in problems.items():
            age = problem.stock.settings.surveys["spring"].flat_from
            scores = {"nll": -2 * age, "aic": -2 * age, "bic": 2 * age, "converged": True}
            estimates = {"labels": [], "values": []}
            results[name] = {"scores": scores, "estimates": estimates, "starts": {}}
        return Refits(problems, Outcomes(results, {}))

    monkeypatch.setattr(Refits, "run", scored)
    search = Search(stored_fit(by_age._as_input()), criterion, Runner(1), silent)
    first = search.run([]).query("step == '1. catchability'")
    assert first["chosen"].iloc[-1 if older else 0]


def test_sams_model_has_compositions_and_fits_by_age_too(tmp_path):
    fit = geofish.assess(AGE, model="sam")
    caught = fit.catch_residuals.set_index(["year", "age"])[["observed", "expected"]]
    found = fit.composition.set_index(["year", "age"])[["observed", "expected"]]
    assert_allclose(found, caught / caught.groupby("year").transform("sum"))
    assert {"catch_by_age", "catch_residuals", "survey_1_by_age", "deviations"} <= set(fit.figures)
    fit.write(tmp_path / "out")
