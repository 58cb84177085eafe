"""Spawning time, a survey's plus group and closed years, from the fit through to advice."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.messages import Message, Rank
from geofish.population.stocks.apportion.shares import apportioned
from geofish.population.stocks.diagnostics import variants
from geofish.population.stocks.fitting import Problem, StockFit, assembled
from geofish.population.stocks.models.delay_difference.settings import BiomassSettings
from geofish.population.stocks.models.per_recruit import Schedule
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.simulate import simulate_age_stock, simulate_biomass_stock
from geofish.population.stocks.stored_fits import stored_fit
from geofish.results.migrations.stock_fits import migrated
from geofish.results.result import as_input_result
from tests.conftest import ROOT
from tests.population.conftest import folder_of

TABLES = simulate_age_stock(spawning_time=0.6)
MATURE = TABLES["biology"].eval("maturity * stock_weight")[:8].to_numpy()


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Spring ends in 6+, and no survey ran in 2003."""
    index = TABLES["survey_index"].query("year != 2003")
    pooled = (index["survey"] == "spring") & (index["age"] >= 6)
    index = index.assign(age=index["age"].astype(str).mask(pooled, "6+"))
    index = index.groupby(["survey", "year", "age", "timing"], as_index=False).sum()
    folder = folder_of(TABLES | {"survey_index": index}, tmp_path_factory.mktemp("stock"))
    return geofish.assess(folder, config={"covariates": [{"name": "climate"}]})


def at_age(result, name):
    table = result.tables[f"{name}_at_age"]
    return table.pivot(index="year", columns="age", values=name)


def test_ssb_is_that_at_spawning(result):
    alive = at_age(result, "numbers") * np.exp(-0.6 * (at_age(result, "f") + 0.2))
    ssb = result.tables["series"]["ssb"]
    assert result.converged
    assert_allclose(ssb, alive @ MATURE, rtol=1e-9)
    assert abs(np.log(ssb / TABLES["truth"]["ssb"]).mean()) < 0.15


def test_a_surveys_plus_group_is_the_sum_of_its_ages(result):
    alive = at_age(result, "numbers") * np.exp(-0.4 * (at_age(result, "f") + 0.2))
    q = result.tables["catchability"].query("survey == 'spring' and age == 6")["q"].item()
    fitted = result.tables["survey_residuals"].query("plus_group").set_index("year")
    assert_allclose(fitted["expected"], q * alive.loc[fitted.index, 6:].sum(axis=1), rtol=1e-9)


def test_years_with_no_survey_are_flagged(result):
    for name in ("series", "status", "numbers_at_age", "f_at_age", "landings"):
        flagged = result.tables[name].query("flag != ''")
        assert (set(flagged["year"]), set(flagged["flag"])) == ({2003}, {"no_tows"})


def test_parameters_have_the_values_that_their_names_mean(result):
    table = result.tables["parameters"].set_index("name")
    sd, corr = table.loc["recruitment_sd"], table.loc["crl_corr_age"]
    assert sd["lower"] < 0.35 < sd["upper"]
    assert sd["estimate"] == pytest.approx(np.exp(sd["fitted_estimate"]))
    assert sd["se"] == pytest.approx(sd["estimate"] * sd["fitted_se"])
    assert (corr["fitted_scale"], 0 < corr["lower"] < corr["upper"] < 1) == ("logit", True)
    assert corr["se"] == pytest.approx((corr["upper"] - corr["lower"]) / 3.92, rel=0.1)


def test_spawners_per_recruit_are_counted_at_spawning(result):
    ones = np.ones(6)
    late = Schedule(ones, 0.2 * ones, ones, ones, 0.25 * ones, 0.5 * ones)
    assert late.per_recruit(0.4)[1] == pytest.approx(np.exp(-0.2) / (1 - np.exp(-0.6)))
    schedule = geofish.reference_points(result, draws=10).tables["schedule"]
    assert_allclose(schedule[["f_before_spawning", "m_before_spawning"]], 0.6)


def test_fishing_lowers_the_first_forecast_ssb(result):
    forecast = geofish.forecast(result, f="0,1.5", plain=True)
    ssb = forecast.tables["forecast"].query("year == 2022")["ssb"].to_numpy()
    survivors = (at_age(result, "numbers") * np.exp(-at_age(result, "f") - 0.2)).loc[2021]
    unfished = np.exp(-0.6 * 0.2) * survivors @ np.append(MATURE[1:], MATURE[-1])
    assert ssb[0] == pytest.approx(unfished, rel=0.03)
    assert ssb[1] / ssb[0] == pytest.approx(np.exp(-0.6 * 1.5), rel=0.2)
    assert "Under F = 1.5, median SSB falls below" in " ".join(forecast.warnings)
    assert any(entry["source"] == "biology.csv" for entry in forecast.summary["account"]["entries"])


def test_replays_and_simulations_keep_the_spawning_time_and_plus_group(result):
    fit = stored_fit(result._as_input())
    nothing = np.zeros((30, 1))
    log_ssb = fit.model.replayed(fit, nothing, nothing)
    assert_allclose(np.exp(log_ssb[:, 0]), result.tables["series"]["ssb"])
    [problem] = variants.resimulated(fit, 1, seed=1).values()
    assert assembled(problem.stock).has_bounds == fit.model.has_bounds
    for step_sd, flags in ((0, {""}), (2, {"extrapolated"})):
        replay = geofish.recovery(result, from_year=2010, step_sd=step_sd, draws=100)
        assert set(replay.recovery.query("year > 2012")["flag"]) == flags
        assert ("has left the range" in " ".join(replay.warnings)) == bool(step_sd)


def test_the_spawners_that_drive_recruitment_are_those_at_spawning(tmp_path):
    config = {"recruitment": {"form": "beverton-holt"}, "ages": [2, 5], "years": [2008, 2021]}
    stock = read_stock("assess", folder_of(TABLES, tmp_path), config)
    fit = StockFit(Problem.of(stock, most_steps=1))
    recruits, ssb = (fit.series()[name].to_numpy() for name in ("recruitment", "ssb"))
    deviations = fit.values(fit.model.recruitment_deviations)
    curve = fit.value("recruitment_gamma") * ssb / (1 + fit.value("recruitment_beta") * ssb)
    assert_allclose(recruits[2:], curve[:-2] * np.exp(deviations[2:]), rtol=1e-3)


def closed_from(tables, year):
    return tables | {
        name: table.assign(
            **{
                c: table[c] * (table["year"] < year)
                for c in table.columns.drop(["year", "age"], errors="ignore")
            }
        )
        for name, table in tables.items()
        if name in ("landings", "catch_at_age")
    }


def test_a_closed_stock_is_not_fished(tmp_path):
    result = geofish.assess(folder_of(closed_from(simulate_age_stock(), 2019), tmp_path))
    series = result.tables["series"].set_index("year")
    assert result.converged
    assert (series.loc[2019:, ["mean_f", "landings"]] == 0).all(axis=None)
    assert series["mean_f"][2018] > 0.05
    table = geofish.forecast(result, draws=100, plain=True).tables["forecast"]
    assert (set(table["scenario"]), table["catch"].max()) == ({"F = 0"}, 0)
    reopening = geofish.forecast(result, catch=5, draws=100, plain=True)
    assert_allclose(reopening.tables["forecast"]["catch"][:3], 5)
    schedule = geofish.reference_points(result, draws=10).schedule
    fished = result.f_at_age.query("2016 <= year <= 2018").groupby("age")["f"].mean()
    assert_allclose(schedule["selectivity"] / schedule["selectivity"].max(), fished / fished.max())
    fit = stored_fit(result._as_input())
    [problem] = variants.resimulated(fit, 1, seed=1).values()
    assert assembled(problem.stock).closed.sum() == 3
    # A peel that ends in a closed year has no F to compare.
    peel = fit.series()[:-1].assign(model="2020", converged=True)
    assert np.isnan(variants.mohn(fit.series(), peel).set_index("quantity")["rho"]["mean_f"])


def test_the_tightest_bounds_do_not_close_a_year_with_no_lower_bound():
    landings = TABLES["landings"].assign(lower=lambda t: t["lower"].mask(t.index == 0, 0))
    given = {key: TABLES[key] for key in ("catch_at_age", "biology")}
    stock = read_stock(
        "assess", None, {}, given | {"surveys": TABLES["survey_index"], "landings": landings}
    )
    tightest = variants.with_narrower_bounds(assembled(stock), 0.5, 0.01)["tightest"]
    assert_allclose(tightest.tables["landings"]["upper"], 1.01 * landings["landings"])


def test_a_closed_biomass_stock_dies_only_of_natural_causes(tmp_path):
    tables = closed_from(simulate_biomass_stock(effect=0), 2019)
    series = geofish.delay_difference(folder_of(tables, tmp_path)).tables["series"]
    numbers, recruits = series["numbers"].to_numpy(), series["recruitment"].to_numpy()
    assert_allclose((numbers - recruits)[-2:] / numbers[-3:-1], np.exp(-0.2), rtol=1e-3)


def test_a_region_with_no_tows_flags_every_share_that_rests_on_it():
    years = [2000, 2001, 2002, 2003]
    series = pd.DataFrame({"year": years, "biomass": 9.0, "biomass_log_se": 0.1, "flag": ""})
    survey = pd.DataFrame({"region": ["3L"] * 4 + ["3N"] * 4, "year": years * 2, "biomass": 1.0})
    survey = survey.assign(se_log=0.1, flag=["", "no_tows", "", "", "", "", "", "few_tows"])
    table = apportioned(series, "biomass", survey, 2, 10, np.random.default_rng(1))
    assert table["flag"].tolist() == [
        *("", "no_tows", "no_tows", ""),
        *("", "extrapolated", "extrapolated", "few_tows"),
    ]


def test_a_fit_stored_in_format_2_gives_its_numbers():
    folder = ROOT / "tests/fixtures/format_2/assess"
    fit = stored_fit(as_input_result(folder))
    assert_allclose(fit.series()["ssb"], pd.read_csv(folder / "series.csv")["ssb"], rtol=1e-6)
    assert any(Message.of(note).rank is Rank.GRAVE and "model.cfg" in note for note in fit.warnings)


def test_a_zero_stored_in_format_1_keeps_its_old_value_and_is_queried():
    path = ROOT / "tests/fixtures/format_1/delay-difference/stock_fit.json"
    stored = json.loads(path.read_text())["fits"][0]["stocks"][""]
    landings = stored["tables"]["landings"]
    landings["landings"][0] = landings["lower"][0] = landings["upper"][0] = 0
    stock = Stock.from_plain(migrated(stored, 1), BiomassSettings)
    assert stock.tables["landings"]["upper"][0] == min(landings["landings"][1:]) / 2
    assert Message.of(stock.warnings[-1]).rank is Rank.GRAVE
