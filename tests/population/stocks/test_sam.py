"""SAM's model on the simulated stock: its options, its refusals and what follows a fit."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import geofish
from geofish.laplace.joint import Joint, Structure
from geofish.population.stocks import fitting
from geofish.population.stocks.inputs import read_any_stock
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.models.sam import cfg, simulate
from geofish.population.stocks.models.sam.groups import members
from geofish.population.stocks.simulate import simulate_age_stock
from tests.conftest import ROOT
from tests.population.conftest import AGE

SAM = ROOT / "sample_data/simulated_sam_stock"
SHORT = {"model": "sam", "years": [2006, 2021], "mean_f_ages": [3, 5]}


@pytest.fixture(scope="module")
def fit():
    return geofish.assess(SAM, config=SAM / "model.cfg", divisions="3NO")


def with_keys(folder, **keys):
    text = simulate.CONFIGURATION
    for key, value in keys.items():
        text = re.sub(rf"\${key}\n[^$]*", "", text) + f"${key}\n{value}\n"
    (folder / "model.cfg").write_text(text)
    return folder / "model.cfg"


def assembled(config, folder=SAM, **tables):
    return fitting.assembled(read_any_stock("assess", folder, config or "none", tables, "sam"))


def test_known_truth_is_recovered(tmp_path):
    scores, inside = [], []
    for seed in range(8):
        stock = simulate.simulate_sam_stock(seed)
        for name, text in stock.files.items():
            (tmp_path / name).write_text(text)
        found = geofish.assess(tmp_path, config=tmp_path / "model.cfg")
        assert found.converged
        rows = found.parameters.set_index("name").loc[list(simulate.TRUTH)]
        scores.append((rows["estimate"] - pd.Series(simulate.TRUTH)) / rows["se"])
        for name in ("ssb", "recruitment", "mean_f"):
            ends = found.series[f"{name}_lower"], found.series[f"{name}_upper"]
            inside.append(stock.truth[name].between(*ends).mean())
    assert pd.concat(scores, axis=1).mean(axis=1).abs().max() < 1.3
    assert 0.88 < np.mean(inside) < 0.99


def test_words_set_the_same_model_as_keys(fit):
    words = {
        "model": "sam",
        "mean_f_ages": [3, 5],
        "catch": {"sd_groups": [1, "2+"]},
        "surveys": {
            "Spring": {"q_groups": [1, 2, 3, "4+"], "correlation": "ar1"},
            "Fall": {"q_groups": [1, 2, "3+"], "plus_group": True},
        },
    }
    assert geofish.assess(SAM, config=words).summary["nll"] == pytest.approx(fit.summary["nll"])


@given(st.lists(st.integers(-1, 4), min_size=2, max_size=12), st.booleans())
def test_any_row_of_keys_has_words(keys, shared):
    keys, ages = np.array(keys), np.arange(len(keys)) + 1
    groups = cfg._groups(keys, ages, range(5) if shared else ())
    found = [group.own.tolist() for group in members(groups, ages)]
    assert found == [(keys == key).tolist() for key in np.unique(keys[keys >= 0])]


def test_keys_can_be_shared_between_fleets_and_years(tmp_path):
    rows = "0 0 0 0 0 0 0\n1 1 0 0 0 0 -1\n1 1 1 1 1 -1 -1\n2 -1 -1 -1 -1 -1 -1"
    scaled = {"noScaledYears": 2, "keyScaledYears": "2001 1999"}
    scaled["keyParScaledYA"] = "0 0 1 1 1 1 1\n-1 0 0 -1 -1 -1 -1"
    model = assembled(with_keys(tmp_path, keyVarObs=rows, **scaled))
    names = [name for name in model.part.builder.scalars if re.match("sd_|survey_sd|catch_", name)]
    assert sorted(names) == [
        "catch_multiplier_age3_7_2001",
        "catch_multiplier_group0",
        "sd_group0",
        "sd_group1",
        "survey_sd_Eggs",
    ]
    assert model.catch.log_multiplier.varies.sum() == 9


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fracMixN": "0 0 0.1 0 0 0 0"}, "fracMixN"),
        ({"stockWeightModel": 1, "initState": 1}, "stockWeightModel .* and initState"),
        ({"keyXtraSd": "1 2000 1 0"}, "keyXtraSd"),
        ({"predVarObsLink": "0 NA"}, "predVarObsLink"),
        ({"corFlag": 3}, "corFlag is 3"),
        ({"corFlag": "2 2"}, "corFlag has 2 values"),
        ({"stockRecruitmentModelCode": 61}, "stockRecruitmentModelCode is 61"),
        ({"obsLikelihoodFlag": '"ALN" "LN" "LN" "LN"'}, "obsLikelihoodFlag is ALN"),
        ({"keyQpow": "-1 -1 -1 -1 -1 -1 -1\n" * 5}, "keyQpow has 5 rows"),
        ({"keyLogFsta": "0 1 2 3 4 5 5\n" * 4}, "keyLogFsta gives an F to a second"),
        ({"keyCorObs": "0 0 NA 0 0 -1\n" * 4}, r"keyCorObs\) leaves out age 3"),
        ({"keyVarObs": "0 0 -1 0 0 0 0\n" * 4}, r"keyVarObs\) leaves out age 3"),
        ({"maxAge": 6}, "maxAge are 1 and 6"),
        ({"fbarRange": "3 9"}, "fbarRange"),
        ({"minAge": "one"}, "minAge must hold only numbers"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(geofish.InputError, match=message):
        assembled(with_keys(tmp_path, **keys))


@pytest.mark.parametrize(
    "measures",
    ["ssb", "catch-index", "fishable-biomass", "catch", "landings", "biomass", "numbers", "mean-f"],
)
def test_the_joint_density_by_hand(measures):
    """Each kind of index without ages, with no plus group and with weighted observations."""
    weights = pd.DataFrame({"year": np.repeat(simulate.YEARS, 2), "age": [2, 3] * 35})
    weights = weights.assign(survey="W", index=50.0, timing=0.5, observation_weight=[4, None] * 35)
    totals = pd.DataFrame({"survey": "T", "year": [2000, 2001], "index": 900.0, "timing": 0.4})
    config = {"model": "sam", "plus_group": False, "mean_f_ages": [3, 5]}
    config["surveys"] = {"T": {"measures": measures}}
    model = assembled(config, surveys=weights, indices=totals)
    structure, data = Structure(model.part.builder.model(), "blocks"), model.data
    start = dict(zip(structure.layout.labels, structure.layout.start, strict=True))
    states = model.part.builder.model().random_start
    log_n, log_f = states[:245].reshape(35, 7), states[245:].reshape(35, 6)
    n, f = np.exp(log_n), np.exp(log_f)[:, [0, 1, 2, 3, 4, 5, 5]]
    z, landed = f + data.natural, np.minimum(0.3 * simulate.AGES, 1)
    caught, alive = n * f / z * (1 - np.exp(-z)), n * np.exp(-0.4 * z)
    weight = caught * data.catch_weight * (landed if measures == "landings" else 1)
    parts = {
        "ssb": n * np.exp(-0.25 * z) * data.maturity * data.stock_weight,
        "fishable-biomass": f / f.sum(axis=1)[:, None] * n * np.exp(-z / 2) * data.catch_weight,
        "biomass": alive * data.stock_weight,
        "numbers": alive,
        "mean-f": f[:, 2:5] / 3,
    }.get(measures, weight)[13:15]
    sd = 0.5 if "q_T" in start else 0.5 * np.linalg.norm(parts, axis=1) / parts.sum(axis=1)
    steps = 0.25 * np.tanh(0.5) ** np.abs(np.subtract.outer(range(6), range(6)))
    surveyed = start["q_W_age2_3"] + (log_n - z / 2)[:, 1:3]
    by_hand = [
        stats.multivariate_normal(cov=steps).logpdf(np.diff(log_f, axis=0)),
        stats.norm.logpdf(np.diff(log_n[:, 0]), 0, 0.7),
        stats.norm.logpdf(log_n[1:, 1:], (log_n - z)[:-1, :-1], 0.4),
        stats.norm.logpdf(np.log(data.catch.observed), np.log(caught[:-1]), 0.5),
        stats.norm.logpdf(np.log(50), surveyed, [0.25, 0.5]),
        stats.norm.logpdf(np.log(900), start.get("q_T", 0) + np.log(parts.sum(axis=1)), sd),
    ]
    value = Joint(structure, structure.layout.start).at(states).value
    assert value == pytest.approx(-sum(map(np.sum, by_hand)), rel=1e-10)


@pytest.mark.parametrize("line", ["", "written by hand", "1 2 3 4", "102", "666"])
def test_line_2_may_hold_anything(tmp_path, line):
    for path in SAM.glob("*.dat"):
        title, _, rest = path.read_text().split("\n", 2)
        (tmp_path / path.name).write_text(f"{title}\n{line}\n{rest}# A remark")
    ours, theirs = (read_stock("sam", folder, None).tables for folder in (tmp_path, SAM))
    for name, table in theirs.items():
        pd.testing.assert_frame_equal(ours[name], table)


def test_a_total_of_the_catch_stands_in_for_years_with_no_ages(tmp_path, fit):
    tables = read_stock("sam", SAM, None).tables
    catches = tables["catch_at_age"].assign(
        value=lambda t: t["value"] * ~t["year"].isin([2005, 2007])
    )
    totals = fit.landings.query("2005 <= year <= 2007").assign(survey="Total", timing=0)
    totals["index"] = totals["reported"].where(totals["year"] != 2006, 0)
    config = {"model": "sam", "surveys": {"Total": {"measures": "catch"}}}
    found = geofish.assess(SAM, config=config, catch_at_age=catches, indices=totals)
    assert found.converged
    estimated = found.series.set_index("year")["catch"]
    assert_allclose(estimated[[2005, 2007]], totals["index"].iloc[[0, 2]], rtol=0.12)


def test_tidy_tables_and_pooled_ages():
    found = geofish.assess(AGE, model="sam", config={"ages": [3, 7]})
    assert found.converged
    assert "only to check the catch" in " ".join(found.tables["account"]["detail"])
    truth = pd.read_csv(AGE / "truth.csv")["ssb"]
    assert np.corrcoef(found.series["ssb"], truth)[0, 1] > 0.9
    with pytest.raises(geofish.InputError, match="names the other"):
        geofish.assess(SAM, config=SAM / "model.cfg", model="perreault")


def test_the_result_is_whole_and_opens_again(fit, tmp_path):
    fit.write(tmp_path / "fit")
    assert {"report.html", "results.gpkg", "configuration.toml"} <= {
        path.name for path in (tmp_path / "fit").iterdir()
    }
    assert fit.series["catch"].isna().tolist() == [False] * 34 + [True]
    assert_allclose(fit.discards["landings"], fit.series["landings"][:-1])
    assert_allclose(fit.discards.eval("landings + discards"), fit.series["catch"][:-1])
    runs = geofish.jitter(tmp_path / "fit", runs=3, workers=1).runs
    assert runs["nll_difference"].abs().max() < 0.01


def test_a_fit_stored_in_format_2_gives_its_numbers():
    folder = ROOT / "tests/fixtures/format_2/sam"
    profile = geofish.m_profile(folder, added=[0, 0.1], workers=1)
    stored = json.loads((folder / "summary.json").read_text())
    assert profile.profile["nll"][0] == pytest.approx(stored["nll"], abs=1e-4)
    same, higher = (rows["ssb"].to_numpy() for _, rows in profile.series.groupby("model"))
    assert_allclose(same, pd.read_csv(folder / "series.csv")["ssb"], rtol=1e-3)
    assert (higher > same).all()


def test_the_self_test_is_unbiased(fit):
    found = geofish.self_test(fit, runs=8, workers=1)
    assert found.summary["n_converged"] == 8
    assert found.differences.query("quantity == 'ssb'")["median"].abs().mean() < 0.05
    medians = found.estimates.groupby("name")["estimate"].median()
    for name in ("survey_sd_Spring_age1_6", "distance_Spring_age1_5", "survey_sd_Eggs"):
        assert medians[name] == pytest.approx(
            fit.parameters.set_index("name")["estimate"][name], 0.3
        )


def test_leaving_out_a_survey_is_fitting_without_it():
    config = SHORT | {"fixed": {"survey_sd_Eggs": 0.2}}
    found = geofish.leave_out(SAM, config=config, workers=1)
    assert found.changes["year"].tolist() == [2020, 2021, 2021]
    surveys = read_stock("sam", SAM, SHORT).tables["surveys"].query("age > 0")
    alone = geofish.assess(
        SAM, config=SHORT, surveys=surveys[["survey", "year", "age", "value", "timing"]]
    )
    assert_allclose(found.series.query("model == 'Eggs'")["ssb"], alone.series["ssb"], rtol=1e-3)


def test_apportionment(fit):
    tows, strata = (ROOT / f"sample_data/simulated_{name}.csv" for name in ("tows", "strata"))
    survey = geofish.stratified(tows, catch="plaice_kg", strata=strata)
    table = geofish.apportion(fit, survey=survey, quantity="ssb").apportionment
    totals = table.groupby("year")["apportioned"].sum()
    assert_allclose(totals, fit.series.set_index("year")["ssb"][totals.index])


def test_the_default_model_reads_the_same_files(tmp_path):
    """It fits the egg survey, the year after the catch and the ages beside a missing cell."""
    shutil.copytree(SAM, tmp_path, dirs_exist_ok=True)
    catches = read_stock("sam", SAM, None).tables["catch_at_age"]
    gaps = (catches["year"] == 2010) & catches["age"].isin([1, 7])
    gaps |= (catches["year"] == 2012) & (catches["age"] == 4)
    config = {"zeros": "missing", "years": [2000, 2021], "surveys": {"Fall": {"plus_group": True}}}
    found = geofish.assess(
        tmp_path, config=config, catch_at_age=catches.assign(value=catches["value"] * ~gaps)
    )
    assert found.converged
    assert found.composition_residuals is not None
    assert found.series["landings"].isna().tolist() == [False] * 21 + [True]
    assert_allclose(found.series["ssb"], pd.read_csv(SAM / "truth.csv")["ssb"][-22:], rtol=0.3)
    assert found.parameters.set_index("name")["estimate"]["q_Eggs"] == pytest.approx(0.8, 0.2)
    ages = found.composition_residuals.groupby("year")["age"].agg(list)
    assert (ages[2010], ages[2012]) == ([2, 3, 4, 5], [1, 2, 3, 5, 6])
    peels = geofish.retrospective(found, peels=1, workers=1).peels
    assert peels["landings"].isna().tolist() == [False] * 20 + [True]
    assert geofish.self_test(found, runs=1, workers=1).summary["n_converged"] == 1
    assert len(geofish.leave_out(found, workers=1).changes) == 3


@pytest.mark.parametrize("config", [{}, {"process_error": False, "index_errors": "lognormal"}])
def test_one_step_residuals_of_the_default_model(config):
    tables = simulate_age_stock(2, n_years=14)
    given = {name: tables[name] for name in ("catch_at_age", "biology", "landings")}
    spring = tables["survey_index"].query("survey == 'spring'")
    table = geofish.one_step_residuals(surveys=spring, config=config, **given).residuals
    later = table[~table["starting"]]
    assert set(later["fleet"]) == {"spring", "Catch composition", "Landings"}
    assert later["residual"].notna().all()
    assert abs(later["residual"].mean()) < 0.2
    assert 0.85 < later["residual"].std() < 1.15


def test_one_step_residuals_of_the_delay_difference_model(by_biomass):
    table = geofish.one_step_residuals(by_biomass).residuals.query("not starting")
    assert table["residual"].notna().all()
    assert 0.85 < table["residual"].std() < 1.15
