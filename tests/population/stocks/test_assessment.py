"""The age-structured model on simulated stocks, with its diagnostics."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.population.stocks.diagnostics import variants
from geofish.population.stocks.fitting import Assembly, Problem, StockFit, assembled
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.simulate import simulate_age_stock
from geofish.population.stocks.stored_fits import stored_fit
from tests.helpers import command
from tests.population.conftest import AGE, folder_of


@pytest.mark.long
def test_without_a_configuration_intervals_cover_the_truth(tmp_path):
    covered = []
    # A stock's errors move together from year to year, so it takes many stocks.
    for seed in range(1, 21):
        tables = simulate_age_stock(seed, effect=0)
        fit = StockFit(
            Problem.of(read_stock("assess", folder_of(tables, tmp_path / str(seed)), None))
        )
        assert fit.checks()
        series, truth = fit.series(), tables["truth"]
        covered.append(
            [
                truth[name].between(series[f"{name}_lower"], series[f"{name}_upper"]).mean()
                for name in ("ssb", "recruitment", "mean_f")
            ]
        )
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.05)


def test_recovers_the_simulated_stock(by_age):
    series, truth = by_age.tables["series"], pd.read_csv(AGE / "truth.csv")
    for name in ("ssb", "recruitment", "mean_f"):
        errors = np.log(series[name] / truth[name])
        assert abs(errors.mean()) < 0.15
        assert series[f"{name}_log_se"].median() < 0.15
        assert (errors / series[f"{name}_log_se"]).abs().max() < 3.5
        assert series[name].corr(truth[name]) > 0.85


def test_recovers_a_covariate_and_leaves_standard_residuals(by_age):
    assert "poorly determined" not in " ".join(by_age.warnings)
    slope = by_age.tables["parameters"].set_index("name").loc["recruitment_climate_slope"]
    assert abs(slope["estimate"] - 0.4) < 2 * slope["se"] < 0.2
    residuals = by_age.tables["survey_residuals"].set_index(["survey", "year", "age"])["residual"]
    assert 0.8 < residuals.std() < 1.05
    assert abs(residuals.corr(residuals.groupby(["survey", "year"]).shift())) < 0.15
    assert set(by_age.layers["status"]["region"]) == {"3LNO"}


def test_zeros_and_missing_years_have_a_stated_rule(tmp_path):
    tables = simulate_age_stock()
    tables["catch_at_age"] = tables["catch_at_age"].query("year != 2000").copy()
    tables["catch_at_age"].loc[7, "catch"] = tables["survey_index"].loc[7, "index"] = 0
    tables["landings"] = tables["landings"].query("year != 2005")
    result = geofish.assess(folder_of(tables, tmp_path))
    assert result.converged
    assert np.isfinite(result.tables["series"].drop(columns="flag").to_numpy(float)).all()
    assert "2000" in " ".join(result.warnings)
    filled = " ".join(result.tables["account"].query("step == 'filled'")["detail"])
    assert "catches of 0" in filled and "landings of 2005" in filled


def test_an_unconverged_fit_taints_what_rests_on_it(tmp_path):
    assert not command("assess", AGE, "--max-steps", 1, out=tmp_path / "fit", status=3)["converged"]
    result = geofish.jitter(tmp_path / "fit", runs=1, spread=0)
    assert not result.converged
    assert any("NOT THE BEST OPTIMUM" in note for note in result.warnings)


def test_a_stored_fit_is_checked_when_it_is_opened(by_age, tmp_path):
    by_age.write(tmp_path / "fit")
    path = tmp_path / "fit/stock_fit.json"
    stored = json.loads(path.read_text())
    pd.testing.assert_frame_equal(
        *(geofish.forecast(fit, plain=True).tables["forecast"] for fit in (by_age, path.parent))
    )
    stored["fits"][0]["stocks"][""]["tables"]["surveys"]["value"][0] *= 2
    (path.parent / ".checksums").unlink()
    for document, message in (
        (stored, "altered"),
        (stored | {"format_version": 99}, "newer"),
        ({}, "damaged"),
    ):
        path.write_text(json.dumps(document))
        with pytest.raises(geofish.InputError, match=message):
            geofish.forecast(path.parent)


def test_a_peel_is_the_fit_to_shorter_data_even_if_it_empties_a_survey(tmp_path):
    tables = simulate_age_stock()
    tables["survey_index"] = tables["survey_index"].query("survey != 'summer' or year > 2019")
    full = geofish.assess(folder_of(tables, tmp_path / "full"))
    result = geofish.retrospective(full, peels=2, workers=1)
    short = geofish.assess(
        folder_of({name: t.query("year <= 2019") for name, t in tables.items()}, tmp_path / "short")
    )
    peels = result.tables["peels"].set_index(["model", "year"])["ssb"]
    assert_allclose(peels["2019"], short.tables["series"]["ssb"], rtol=1e-3)
    ssb = full.tables["series"].set_index("year")["ssb"]
    rho = np.mean([peels[str(year), year] / ssb[year] - 1 for year in (2019, 2020)])
    assert result.tables["mohn"].set_index("quantity")["rho"]["ssb"] == pytest.approx(rho)
    result.write(tmp_path / "out")


def test_the_m_profile_passes_through_the_fit_and_counts_failures(by_age, tmp_path):
    result = geofish.m_profile(by_age, added="-0.3,0,0.1", workers=1)
    profile = result.tables["profile"].set_index("added_m")
    assert profile["nll"][0] == pytest.approx(by_age.summary["nll"], abs=1e-4)
    assert profile["ssb"][0.1] > profile["ssb"][0]
    assert any("1 of 3 fits failed" in note for note in result.warnings)
    result.write(tmp_path / "out")


def test_self_simulation_draws_from_the_fitted_error_distributions(by_age, tmp_path):
    fit = stored_fit(by_age._as_input())
    for problem in variants.resimulated(fit, 2, seed=1).values():
        other = assembled(problem.stock)
        for part in (other.surveys, other.composition):
            whitened = fit.values(part.observed.errors.standardised)
            assert whitened.std() == pytest.approx(1, abs=0.12)
            assert abs(np.corrcoef(whitened[:, 1:].ravel(), whitened[:, :-1].ravel())[0, 1]) < 0.2
    result = geofish.self_test(by_age, runs=4, workers=1)
    assert result.summary["n_converged"] == 4
    assert result.tables["differences"].query("quantity == 'ssb'")["median"].abs().mean() < 0.06
    result.write(tmp_path / "out")


def test_jittered_starts_return_to_the_optimum(by_age, tmp_path):
    result = geofish.jitter(by_age, runs=2, workers=1)
    assert_allclose(result.tables["runs"]["nll_difference"], [0, 0], atol=0.01)
    result.write(tmp_path / "out")


def test_tighter_bounds_pull_landings_to_those_reported(by_age, tmp_path):
    result = geofish.landings_sensitivity(by_age, workers=1)
    early = result.tables["series"].query("year < 2002").groupby("model")["landings"].sum()
    assert early["given"] > early["narrower"] > early["tightest"]
    result.write(tmp_path / "out")


def test_the_search_finds_a_noisy_age_and_writes_its_configuration(tmp_path):
    tables = simulate_age_stock(n_years=20, effect=0)
    index = tables["survey_index"].query("survey == 'spring' and age < 6")
    noise = np.random.default_rng(0).lognormal(0, 0.7 * (index["age"] == 2))
    folder = folder_of(
        tables | {"survey_index": index.assign(index=index["index"] * noise)}, tmp_path / "stock"
    )
    (tmp_path / "young.toml").write_text("format_version = 1\nages = [2, 6]")
    command(
        "grouping-search",
        "--config",
        tmp_path / "young.toml",
        folder,
        "--periods",
        "2005-2010",
        "--workers",
        1,
        out=tmp_path / "out",
    )
    chosen = tmp_path / "out/configuration.toml"
    vague = geofish.assess(folder, config=tmp_path / "young.toml")
    assert "size of the stock is poorly determined" in " ".join(vague.warnings)
    assert tomllib.loads(chosen.read_text())["surveys"]["spring"]["sd_breaks"] == [3]
    tried = pd.read_csv(tmp_path / "out/steps.csv")
    steps, of_q = tried.query("chosen"), tried["step"].str.contains("catchability")
    assert (tried["criterion"] == np.where(of_q, "aic", "bic")).all()
    for _, rows in tried[of_q].groupby("step"):
        assert rows["chosen"][rows.query("converged")["aic"].idxmin()]
    assert (steps["bic"].diff()[~of_q] <= 0).all()
    assert geofish.assess(folder, config=chosen).summary["bic"] == pytest.approx(
        steps["bic"].iloc[-1], abs=0.01
    )


def test_a_covariate_that_acts_twice_on_a_linked_stock_has_two_slopes():
    twice = [{"name": "climate"}, {"name": "climate", "lag": 2}]
    stock = read_stock("assess", AGE, {"covariates": twice})
    names = Assembly(Problem({"cod": stock})).builder.scalars
    assert sum(name.endswith("_slope") for name in names) == 2
