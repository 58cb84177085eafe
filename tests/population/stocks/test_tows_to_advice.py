"""Survey results as a stock's surveys, and the comparison of the runs that follow."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import Question
from geofish.population.stocks.diagnostics.variants import peeled, resimulated
from geofish.population.stocks.fitting import assembled
from geofish.population.stocks.inputs import read_any_stock
from geofish.population.stocks.reading.stock import relative_errors
from geofish.population.stocks.stored_fits import stored_fit
from geofish.results.migrations.results import Migration
from tests.conftest import ROOT
from tests.helpers import command
from tests.population.conftest import AGE, BIOMASS

TOWS, STRATA = (ROOT / f"sample_data/simulated_{name}.csv" for name in ("stock_tows", "strata"))
AGES = [*(f"age_{age}" for age in range(2, 9)), "age_9plus"]
TRUTH = pd.read_csv(AGE / "truth.csv")
SHORT = {"years": [2004, 2021], "weight_unit": "thousand t"}
SAM = {**SHORT, "model": "sam", "mean_f_ages": [4, 8]}


@pytest.fixture(scope="module")
def at_age():
    return geofish.age_indices(TOWS, ages=AGES, strata=STRATA)


@pytest.fixture(scope="module")
def biomass():
    return geofish.stratified(TOWS, catch="plaice_kg", strata=STRATA)


@pytest.fixture(scope="module")
def from_tows(at_age):
    return geofish.assess(AGE, surveys=at_age, config=AGE / "stock.toml")


@pytest.fixture(scope="module")
def by_sam(at_age):
    # As simulated: catchability is flat from age 6, and all ages share a year's luck.
    survey = {"q_groups": [2, 3, 4, 5, "6+"], "correlation": "ar1"}
    config = SAM | {"surveys": {"survey": survey}}
    return geofish.assess(AGE, surveys=at_age, survey_errors=True, config=config)


def edited(result, name, table, **changes):
    contents = replace(result._contents, tables={**result._contents.tables, name: table}, **changes)
    return type(result)(contents)


def said(result, words):
    return any(words in text for text in (*result.warnings, *result.tables["account"]["detail"]))


def test_the_index_is_the_stratified_mean_over_the_whole_area(from_tows):
    tows, areas = pd.read_csv(TOWS), pd.read_csv(STRATA).set_index("stratum")["area_km2"]
    density = tows[AGES].div(tows["swept_km2"], axis=0).groupby([tows["year"], tows["stratum"]])
    means = density.mean().mul(areas / areas.sum(), axis=0, level="stratum").groupby("year").sum()
    assert_allclose(from_tows.survey_residuals["observed"], means.to_numpy().ravel())
    assert said(from_tows, "mean numbers per km²")


def test_the_path_from_tows_recovers_the_stock(from_tows, by_sam):
    for fit in (from_tows, by_sam):
        both = fit.series.merge(TRUTH, on="year", suffixes=("", "_true"))
        assert fit.converged
        for name in ("ssb", "recruitment", "mean_f"):
            true = both[f"{name}_true"]
            assert np.abs(np.log(both[name] / true)).mean() < 0.2, name
            assert true.between(both[f"{name}_lower"], both[f"{name}_upper"]).mean() > 0.75, name


def test_the_advice_from_tows_covers_the_true_catch():
    """The true catch in the last year, as the advice of the year before at the true F."""
    indices = geofish.age_indices(TOWS, ages=AGES, strata=STRATA, years="1992-2020")
    earlier = geofish.assess(AGE, surveys=indices, config={"years": [1992, 2020]})
    option = geofish.forecast(earlier, f=TRUTH["mean_f"].iloc[-1]).catch_options.iloc[0]
    landed = pd.read_csv(AGE / "landings.csv")["landings"].iloc[-1]
    assert option["catch_lower"] < landed < option["catch_upper"]
    assert option["catch"] == pytest.approx(landed, rel=0.25)


def test_folders_serve_as_the_results_do(at_age, biomass, tmp_path):
    at_age.write(tmp_path / "at_age")
    biomass.write(tmp_path / "biomass")
    (config := tmp_path / "short.toml").write_text("format_version = 1\nyears = [2008, 2021]\n")
    given = "--surveys", tmp_path / "at_age", "--indices", tmp_path / "biomass"
    command("assess", AGE, *given, "--survey-time", 0.4, "--config", config, out=tmp_path / "fit")
    direct = geofish.assess(AGE, surveys=at_age, indices=biomass, survey_time=0.4, config=config)
    assert_allclose(
        pd.read_csv(tmp_path / "fit/series.csv")["ssb"], direct.series["ssb"], rtol=0.01
    )
    assert set(direct.survey_residuals["survey"]) == {"survey", "stratified"}
    assert said(direct, "same tows")


@pytest.mark.parametrize("config", [SHORT, SAM], ids=["default", "sam"])
def test_a_biomass_result_joins_the_folders_surveys_in_the_stocks_unit(biomass, config):
    fit = geofish.assess(AGE, surveys=biomass, survey_time=0.4, survey_errors=True, config=config)
    rows = fit.survey_residuals
    assert fit.converged and set(rows["survey"]) == {"spring", "summer", "fall", "stratified"}
    whole = biomass.index.query("region == 'all' and year >= 2004")["biomass_kg"]
    assert_allclose(rows.query("survey == 'stratified'")["observed"], whole / 1e6)
    # The trawl takes all the old fish in its path, and a quarter of the youngest.
    assert 0.55 < fit.parameters.set_index("name")["estimate"]["q_stratified"] < 0.95


def test_delay_difference_takes_the_stocks_divisions_and_their_errors(biomass):
    config = {"years": [1992, 2021], "divisions": "3NO", "weight_unit": "t"}
    fit = geofish.delay_difference(BIOMASS, surveys=biomass, survey_errors=True, config=config)
    parts = biomass.index[biomass.index["region"].isin(["3N", "3O"])]
    total = parts.groupby("year")["biomass_kg"].sum()
    errors = np.sqrt((parts.eval("log_se * biomass_kg") ** 2).groupby(parts["year"]).sum()) / total
    rows, sd = fit.survey_residuals, fit.parameters.set_index("name")["estimate"]
    assert_allclose(rows["observed"], total / 1000)
    assert_allclose(
        np.log(rows["observed"] / rows["expected"]) / rows["residual"],
        sd["survey_sd_stratified"] * errors / errors.median(),
    )
    assert said(fit, "3L, outside the stock's 3NO") and said(fit, "through the year")
    with pytest.raises(geofish.InputError, match="the stock is in 4T"):
        geofish.delay_difference(BIOMASS, surveys=biomass, divisions="4T")


@pytest.mark.parametrize("config", [SHORT, SAM], ids=["default", "sam"])
def test_an_index_with_a_large_error_has_little_say(at_age, config):
    table = at_age.tables["whole"].copy()
    table.loc[table["year"] == 2021, ["index", "log_se"]] *= [4, 30]
    wild = edited(at_age, "whole", table)
    plain, weighted = (
        geofish.assess(AGE, surveys=wild, survey_errors=errors, config=config)
        .series["ssb"]
        .iloc[-1]
        for errors in (False, True)
    )
    true = TRUTH["ssb"].iloc[-1]
    assert abs(np.log(weighted / true)) < np.log(plain / true) / 2


def test_a_self_test_keeps_the_surveys_errors(at_age):
    fit = geofish.assess(AGE, surveys=at_age, survey_errors=True, config={"years": [2012, 2021]})
    fitted = stored_fit(fit._as_input())
    [problem] = resimulated(fitted, 1, 1).values()
    drawn = problem.stock.tables["surveys"]
    assert_allclose(drawn["log_se"], fitted.model.data.surveys["log_se"])


def test_flags_and_failure_pass_on_to_the_advice(at_age, tmp_path):
    table = at_age.indices.query("not (year == 2010 and region == '3N')").copy()
    table.loc[(table["year"] == 2015) & (table["region"] == "3O"), "flag"] = "few_tows"
    patchy = edited(at_age, "indices", table)
    fit = geofish.assess(AGE, surveys=patchy, config=SHORT | {"divisions": "3NO"})
    assert said(fit, "averaged by area")
    flags = fit.series.set_index("year")["flag"]
    assert flags[flags != ""].to_dict() == {2010: "no_tows", 2015: "few_tows"}
    assert said(fit, "2010, when some or all of the area had no tow")

    failed = edited(at_age, "indices", at_age.indices, rests_on_unconverged=True)
    geofish.assess(AGE, surveys=failed, config=SHORT).write(tmp_path / "fit")
    advice = geofish.forecast(tmp_path / "fit", draws=10, plain=True)
    assert not advice.converged and set(advice.catch_options["flag"]) == {"not_converged"}
    assert said(advice, "come from a model that did not converge")
    compared = geofish.compare_stocks({"sound": fit, "failed": tmp_path / "fit"})
    assert set(compared.series.query("run == 'failed'")["flag"]) == {"not_converged"}
    assert compared.models["converged"].tolist() == [True, False]
    command(
        "compare-stocks", tmp_path / "fit", tmp_path / "fit", "--names", "a,b", out=tmp_path / "c"
    )
    assert pd.read_csv(tmp_path / "c/models.csv")["model"].tolist() == ["a", "b"]


def test_a_density_model_gives_its_corrected_biomass_but_not_the_years_it_filled_in():
    tows = pd.read_csv(TOWS).query("year >= 2011 and year != 2015")
    model = geofish.density(
        tows, catch="plaice_kg", knots=12, cell_km=40, spatiotemporal="off", intercepts="rw"
    )
    fit = geofish.delay_difference(BIOMASS, surveys=model, survey_time=0.4, survey_errors=True)
    whole = model.index.query("region == 'all' and year != 2015")
    assert_allclose(fit.survey_residuals["observed"], whole["biomass_kg"] / 1e6)
    assert fit.series.set_index("year")["flag"][2015] == "no_tows"


def test_several_results_are_named_and_catch_per_hour_stays_so(biomass):
    tows = pd.read_csv(TOWS).drop(columns="swept_km2")
    hourly = geofish.stratified(
        tows, catch="plaice_kg", strata=STRATA, per_hour=True, duration="30min"
    )
    fit = geofish.delay_difference(BIOMASS, surveys={"swept": biomass, "hourly": hourly})
    observed = fit.survey_residuals.query("survey == 'hourly'")["observed"]
    assert_allclose(observed, hourly.index.query("region == 'all'")["catch_kg_h"])
    assert said(fit, "kg per hour")


def observed_by_survey(stock):
    return dict(list(stock.tables["surveys"].groupby("survey")))


def test_delay_difference_uses_tables_beside_results_however_they_are_named(biomass, tmp_path):
    biomass.write(tmp_path / "trawl")
    table = pd.read_csv(BIOMASS / "indices.csv")
    own, named = set(table["survey"]), {"survey_trawl": {"path": str(tmp_path / "trawl")}}
    one = table[table["survey"] == min(own)]
    for config, given, names in (
        ({"files": named}, {}, {*own, "trawl"}),
        ({"files": named | {"indices": {"path": "indices.csv"}}}, {}, {*own, "trawl"}),
        ({"files": named}, {"indices": one}, {min(own), "trawl"}),
        ({}, {"surveys": {"trawl": biomass, "old": one}}, {"old", "trawl"}),
        ({}, {"surveys": biomass, "indices": table}, {*own, "stratified"}),
        ({}, {"surveys": biomass}, {"stratified"}),
    ):
        stock = read_any_stock("delay-difference", BIOMASS, config, given)
        assert set(stock.tables["surveys"]["survey"]) == names
    with pytest.raises(geofish.InputError, match="count twice"):
        geofish.delay_difference(BIOMASS, surveys=biomass, config={"files": named})
    stock = read_any_stock("assess", AGE, {"files": named}, {})
    assert set(stock.tables["indices"]["survey"]) == {"trawl"}
    assert stock.tables["surveys"]["survey"].nunique() == 3


def test_delay_difference_uses_a_survey_after_the_last_landings():
    landings = pd.read_csv(BIOMASS / "landings.csv")
    whole, early = (
        geofish.delay_difference(BIOMASS, landings=t) for t in (landings, landings[:-1])
    )
    assert early.converged and len(early.survey_residuals) == len(whole.survey_residuals)
    last = early.series.iloc[-1]
    assert np.isnan(last["landings"])
    assert last["biomass"] == pytest.approx(whole.series["biomass"].iloc[-1], rel=0.05)
    [peel] = peeled(stored_fit(early._as_input()), 1).values()
    assert assembled(peel.stock).has_catch[-2:].tolist() == [True, False]


def test_each_season_is_a_series_with_its_own_time_and_blank_years_are_left_out(biomass, by_age):
    spring = biomass.index.assign(survey="spring").drop(columns="survey_time", errors="ignore")
    wobble = np.random.default_rng(1).lognormal(-4, 0.2, len(spring))
    fall = spring.assign(survey="fall", biomass_kg=spring["biomass_kg"] * wobble)
    fall.loc[fall["year"] == 2010, "biomass_kg"] = np.nan
    both = edited(biomass, "index", pd.concat([spring, fall]))
    found = observed_by_survey(read_any_stock("delay-difference", BIOMASS, {}, {"surveys": both}))
    assert set(found["spring"]["year"]) - set(found["fall"]["year"]) == {2010}
    assert found["spring"]["timing"].max() < 0.5 < found["fall"]["timing"].min()
    with pytest.raises(Question, match="has the series") as asked:
        geofish.apportion(by_age, survey=both)
    shares = geofish.apportion(by_age, survey=both, draws=10, **asked.value.choices[0].options)
    alone = geofish.apportion(by_age, survey=biomass, draws=10)
    assert_allclose(shares.apportionment["share"], alone.apportionment["share"])


def test_a_flagged_year_has_less_say_and_a_guessed_one_has_none(biomass):
    table = biomass.index.assign(flag="")
    table.loc[table["year"] == 2005, "flag"] = "extrapolated"
    table.loc[table["year"] == 2021, ["flag", "log_se"]] = "one_tow", 0.9
    given = {"surveys": edited(biomass, "index", table)}
    rows = read_any_stock("delay-difference", BIOMASS, {}, given).tables["surveys"]
    errors = relative_errors(rows).set_axis(rows["year"])
    usual = table.query("region == 'all' and flag == ''")["log_se"].median()
    assert 2005 not in errors and set(errors.drop(2021)) == {1}
    assert errors[2021] == pytest.approx(0.9 / usual)


def test_an_index_of_numbers_follows_the_numbers():
    counted = geofish.stratified(TOWS, catch="age_5", numbers=True, strata=STRATA)
    fit = geofish.delay_difference(BIOMASS, surveys=counted, survey_time=0)
    rows, q = fit.survey_residuals.merge(fit.series), fit.parameters.set_index("name")["estimate"]
    assert_allclose(rows["observed"], counted.index.query("region == 'all'")["abundance"])
    assert_allclose(rows["expected"], q["q_stratified"] * rows["numbers"], rtol=1e-6)


def test_a_year_whose_indices_at_age_are_of_a_smaller_area_is_left_out(at_age):
    """Format 2 gave the mean of the strata that were fished, however few."""
    table = at_age.whole.drop(columns=["fished_index", "fished_numbers"])
    table.loc[table["year"] == 2015, "area_km2"] /= 2
    migration = Migration({"format_version": 2, "analysis": "age-indices"}, bytes)
    opened = pd.read_csv(io.BytesIO(migration.table(table.to_csv(index=False).encode())))
    assert_allclose(opened["fished_index"], table["index"])
    stock = read_any_stock("assess", AGE, {}, {"surveys": edited(at_age, "whole", opened)})
    assert set(table["year"]) - set(stock.tables["surveys"]["year"]) == {2015}


def test_results_without_areas_keep_their_regions_apart(at_age):
    later = ["area_km2", "log_se", "flag", "fished_index"]
    old = edited(at_age, "indices", at_age.indices.drop(columns=later))
    fit = geofish.assess(AGE, surveys=old, config={"years": [2010, 2021]})
    assert set(fit.survey_residuals["survey"]) == {"3L_all", "3N_all", "3O_all"}
    with pytest.raises(geofish.InputError, match="has no standard errors"):
        geofish.assess(AGE, surveys=old, survey_errors=True)


def test_a_result_of_the_wrong_kind_is_refused(at_age, by_age):
    with pytest.raises(geofish.InputError, match="is by age"):
        geofish.delay_difference(BIOMASS, surveys=at_age)
    with pytest.raises(geofish.InputError, match="is a result of assess"):
        geofish.assess(AGE, surveys=by_age)


def test_only_fits_of_one_model_to_the_same_data_are_ranked(by_age, from_tows, by_sam, tmp_path):
    plain = geofish.assess(AGE, config=AGE / "stock.toml")
    runs = {"plain": plain, "climate": by_age, "tows": from_tows, "sam": by_sam}
    result = geofish.compare_stocks(runs, outside=AGE / "truth.csv")
    models = result.models.set_index("model")
    assert models["data_set"].tolist() == [1, 1, 2, 3]
    gain = plain.summary["aic"] - by_age.summary["aic"]
    assert_allclose(models["delta_aic"], [gain, 0, np.nan, np.nan])
    assert said(result, "Mean F does not mean the same")
    row = result.differences.set_index(["run", "quantity"]).loc["truth", "ssb"]
    assert row["last_ratio"] == pytest.approx(TRUTH["ssb"].iloc[-1] / plain.series["ssb"].iloc[-1])
    assert_allclose(
        result.series.query("run == 'sam' and quantity == 'ssb'")["value"], by_sam.series["ssb"]
    )
    result.write(tmp_path / "out")


def test_outside_series_come_in_their_own_words_and_units(by_age, by_biomass):
    official = pd.DataFrame(
        {
            "Year": TRUTH["year"],
            "StockSize": 1000 * TRUTH["ssb"],
            "Low_StockSize": 900 * TRUTH["ssb"],
        }
    )
    result = geofish.compare_stocks([by_age], outside=official)
    assert_allclose(result.series.query("run == 'Outside'")["lower"], 0.9 * TRUTH["ssb"])
    assert said(result, "multiplied by 0.001")
    trends = geofish.compare_stocks(by_age, by_biomass, outside=official, relative=True)
    assert_allclose(trends.series.query("quantity == 'ssb'").groupby("run")["value"].mean(), 1)
    assert not said(trends, "Give them one unit")
    for outside, message in (
        (None, "two fits or more"),
        (official[["Year"]].assign(size=1), "nothing to compare"),
        (pd.concat([official, official]), "recur"),
    ):
        with pytest.raises(geofish.InputError, match=message):
            geofish.compare_stocks([by_age], outside=outside)
