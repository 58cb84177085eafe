import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import geofish
from geofish import laplace
from geofish.population.stocks.fitting import Assembly, Problem
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.simulate import simulate_age_stock, simulate_biomass_stock
from geofish.population.stocks.stored_fits import stored_fit
from tests.helpers import command
from tests.population.conftest import AGE, BIOMASS, folder_of

PLAICE = {"model": "assess", "folder": str(AGE), "config": str(AGE / "with_climate.toml")}
YELLOWTAIL = {
    "model": "delay-difference",
    "folder": str(BIOMASS),
    "config": str(BIOMASS / "with_climate.toml"),
}


def assert_recovers(results, name, truth):
    """The mean is within 2.5 standard errors of the truth, and those are under a quarter of it."""
    slopes = pd.concat(each.parameters for each in results).query(f"name == '{name}_slope'")
    error = np.linalg.norm(slopes["se"]) / len(results)
    assert all(each.converged for each in results)
    assert abs(slopes["estimate"].mean() - truth) < 2.5 * error < abs(truth) / 4


def test_delay_difference_recovers_the_stock(by_biomass, tmp_path):
    series, truth = by_biomass.tables["series"], pd.read_csv(BIOMASS / "truth.csv")
    assert by_biomass.converged
    assert list(series)[:2] == ["year", "biomass"]
    assert np.log(series["biomass"]).corr(np.log(truth["biomass"])) > 0.95
    assert truth["biomass"].between(series["biomass_lower"], series["biomass_upper"]).mean() > 0.9
    assert_allclose(by_biomass.tables["growth"][["alpha", "rho"]], [[0.11, 0.9]], rtol=1e-3)
    by_biomass.write(tmp_path / "out")


@pytest.mark.long
def test_a_covariate_with_no_effect_is_chosen_as_often_as_chance_predicts(tmp_path):
    gains = []
    for seed in range(20):
        folder = folder_of(simulate_biomass_stock(seed, effect=0), tmp_path / str(seed))
        plain, more = (
            laplace.fit(
                Assembly(
                    Problem(
                        {"": read_stock("delay-difference", folder, {"covariates": covariates})}
                    )
                ).model
            )
            for covariates in ([], [{"name": "unrelated"}])
        )
        assert len(more.values) == len(plain.values) + 1
        gains.append(plain.aic - more.aic)
    assert np.sum(np.array(gains) > 0) <= stats.binom.ppf(0.975, 20, stats.chi2.sf(2, 1))


def test_unlinked_stocks_give_the_sum_of_their_fits(by_age, by_biomass, tmp_path):
    result = geofish.two_stocks({"stocks": {"plaice": PLAICE, "yellowtail": YELLOWTAIL}}, workers=1)
    assert result.summary["nll"] == pytest.approx(
        by_age.summary["nll"] + by_biomass.summary["nll"], abs=1e-4
    )
    assert_allclose(
        result.tables["plaice/series"]["ssb_log_se"],
        by_age.tables["series"]["ssb_log_se"],
        rtol=0.01,
    )
    assert {"plaice_status", "yellowtail_status"} <= set(result.layers)
    result.write(tmp_path / "out")
    pd.testing.assert_frame_equal(
        *(
            geofish.recovery(fit, from_year=2005, stock="yellowtail").tables["recovery"]
            for fit in (tmp_path / "out", by_biomass)
        ),
        rtol=1e-3,
    )


def test_a_link_recovers_the_effect_of_the_other_stock(tmp_path):
    source = simulate_age_stock(n_years=64, effect=0)
    driver = np.append(0, stats.zscore(source["truth"]["recruitment"][:-1], ddof=1))
    target = simulate_biomass_stock(n_years=64, effect=0, on_mortality=0.6, climate=driver)
    given = {key: target[key] for key in ("indices", "landings", "weight_at_age")}
    stocks = {
        "a": {"model": "assess", "folder": folder_of(source, tmp_path)},
        "b": {"model": "delay-difference", **given},
    }
    links = [{"source": "a", "target": "b", "quantity": "recruitment", "process": "mortality"}]
    result = geofish.two_stocks({"stocks": stocks, "links": links}, workers=1)
    assert_recovers([result], "b.mortality_a_recruitment", 0.6)


@pytest.mark.parametrize(
    ("simulate", "fit", "stocks", "years", "effect"),
    [
        (simulate_biomass_stock, geofish.delay_difference, 3, 120, -1.0),
        (simulate_age_stock, geofish.assess, 1, 30, 1.2),
    ],
)
def test_recovers_a_covariate_on_both_processes(tmp_path, simulate, fit, stocks, years, effect):
    config = {"covariates": [{"name": "climate"}, {"name": "climate", "process": "mortality"}]}
    results = [
        fit(folder_of(simulate(seed, years, effect, on_mortality=0.6), tmp_path), config=config)
        for seed in range(1, stocks + 1)
    ]
    assert_recovers(results, "recruitment_climate", effect)
    assert_recovers(results, "mortality_climate", 0.6)


def test_the_ladder_picks_the_true_driver_and_warns_of_other_data(tmp_path):
    (tmp_path / "short.toml").write_text("format_version = 1\nyears = [1990, 2021]")
    (tmp_path / "ladder.toml").write_text(
        'format_version = 1\nlinks = [{ source = "a", target = "b" }]\n'
        f'[stocks.a]\nmodel = "delay-difference"\nfolder = "{BIOMASS.name}"\nextend = "constant"\n'
        'alternatives = ["short.toml"]\ncandidates = [{ name = "unrelated" }, { name = "climate" '
        "}]\n"
        f'[stocks.b]\nmodel = "delay-difference"\nfolder = "{BIOMASS.name}"\nmortality_forms = '
        '["constant"]\n'
    )
    summary = command(
        "ladder",
        tmp_path / "ladder.toml",
        "--data",
        BIOMASS.parent,
        "--workers",
        1,
        out=tmp_path / "out",
    )
    single, links = (
        pd.read_csv(tmp_path / f"out/{name}.csv").set_index("model")
        for name in ("single_stocks", "links")
    )
    assert summary["best"]["a"] == "a, climate on recruitment"
    assert any("NOT ALL FITTED TO THE SAME DATA" in note for note in summary["warnings"])
    assert single["data_set"].tolist() == [1, 1, 2, 1]
    assert links["nll"]["no link"] == pytest.approx(2 * single["nll"]["b, M constant"], abs=1e-4)
    replay = geofish.recovery(tmp_path / "out", stock="a", from_year=2000)
    assert replay.summary["title"].endswith("histories of climate")
    with pytest.raises(geofish.InputError, match='"a" or "b"'):
        geofish.recovery(tmp_path / "out", stock="c", from_year=2000)


def test_a_replay_with_the_real_history_is_the_fit(by_age, by_biomass):
    config = {
        "process_error": False,
        "index_errors": "lognormal",
        "recruitment": {"form": "beverton-holt"},
        "mortality": {"form": "year"},
    }
    tied = geofish.assess(AGE, config=config)
    for result, column in ((by_age, "ssb"), (tied, "ssb"), (by_biomass, "biomass")):
        fit = stored_fit(result._as_input())
        none = np.zeros((len(fit.series()), 1))
        assert_allclose(
            np.exp(fit.model.replayed(fit, none, none))[:, 0],
            fit.series()[column],
            rtol=1e-3,
        )
        assert (
            np.exp(fit.model.replayed(fit, none, none + 0.2))[1:, 0] < fit.series()[column][1:]
        ).all()
    ahead = geofish.forecast(tied, f=0.3, plain=True).tables["forecast"]
    # The walk has no drift, so median recruits are the curve's times the last deviation.
    value, ssb = tied.parameters.set_index("name")["estimate"], tied.series["ssb"].iloc[-2]
    curve = value["recruitment_gamma"] * ssb / (1 + value["recruitment_beta"] * ssb)
    last = tied.recruitment_deviations["deviation"].iloc[-1]
    assert ahead["recruitment"][0] == pytest.approx(curve * np.exp(last), rel=0.05)


@pytest.mark.parametrize(
    ("fit", "best", "worst"), [("by_age", "high", "low"), ("by_biomass", "low", "high")]
)
def test_recovery_follows_the_sign_of_the_driver(request, tmp_path, fit, best, worst):
    result = geofish.recovery(request.getfixturevalue(fit), from_year=2005)
    table = result.tables["recovery"].set_index(["history", "year"])
    assert table["q10"][best, 2015] > table["q50"]["average", 2015] > table["q90"][worst, 2015]
    assert_allclose(table["q90"][:, 2004], table["fitted"][:, 2004], rtol=1e-4)
    result.write(tmp_path / "out")
