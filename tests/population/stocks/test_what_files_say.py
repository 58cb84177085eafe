"""What a stock's files say is used, whatever they are called, and what is in doubt is asked."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import Question
from geofish.population.stocks.inputs import read_any_stock
from geofish.population.stocks.models.age.data import PerreaultData
from tests.conftest import ROOT
from tests.population.conftest import BIOMASS, folder_of
from tests.population.stocks.test_folders import (
    BIOLOGY,
    CATCH,
    HEADER,
    LANDINGS,
    SURVEYS,
    TABLES,
    scaled,
    stock_with,
)

SAM = ROOT / "sample_data/simulated_sam_stock"
AMOUNTS = ["landings", "lower", "upper"]
WEIGHED = CATCH.merge(BIOLOGY).eval("w = catch * catch_weight")
SUMMED = WEIGHED.groupby("year")["w"].sum().rename("landings").reset_index()
EFFORT = dict(zip(range(1992, 2022), np.random.default_rng(1).lognormal(3, 0.8, 30), strict=True))
ICES = {"cn": "canum", "cw": "weca", "sw": "west", "mo": "matprop", "nm": "natmor"}
ICES |= {"pf": "fprop", "pm": "mprop", "survey": "fleet"}


def read(folder, config=None, model=None, **options):
    return read_any_stock("assess", folder, config, options, model)


def folder_with(path, **tables):
    return folder_of({name: t for name, t in (TABLES | tables).items() if t is not None}, path)


def assert_same_tables(ours, theirs):
    assert ours.tables.keys() == theirs.tables.keys()
    for key, table in ours.tables.items():
        pd.testing.assert_frame_equal(table, theirs.tables[key])


@pytest.fixture
def sam_folder(tmp_path):
    return shutil.copytree(SAM, tmp_path / SAM.name)


def test_a_folders_cfg_gives_the_model_and_its_labels_are_kept(sam_folder):
    named = read(SAM, SAM / "model.cfg")
    for stock in (read(sam_folder), read(sam_folder, model="sam")):
        assert (stock.model, stock.settings, stock.warnings) == ("sam", named.settings, ())
    assert read(sam_folder, model="perreault").model == read(sam_folder, "none").model == "assess"
    labelled = named.changed(weight_unit="t", divisions="3NO").settings
    assert read(sam_folder, {"weight_unit": "t", "divisions": "3NO"}).settings == labelled
    (sam_folder / "stock.toml").write_text('format_version = 1\nweight_unit="t"\ndivisions="3NO"')
    assert read(sam_folder).settings == labelled


def test_a_folder_that_names_two_models_is_asked_about(sam_folder):
    with pytest.raises(Question, match="does not say which model") as asked:
        read(sam_folder, {"ages": [1, 6]})
    given = {"config": {"ages": [1, 6]}}
    models = [read(sam_folder, **given | each.options).model for each in asked.value.choices]
    assert models == ["sam", "sam", "assess"]
    (sam_folder / "stock.toml").write_text("format_version = 1\nprocess_error = false")
    with pytest.raises(Question, match=r"stock\.toml and model\.cfg") as asked:
        geofish.forecast(sam_folder)
    stocks = [read(sam_folder, **each.options) for each in asked.value.choices]
    assert [stock.model for stock in stocks] == ["assess", "sam", "assess"]
    assert (stocks[0].settings.process_error, stocks[2].settings.process_error) == (False, True)


def test_a_folders_only_configuration_is_used_even_if_it_is_faulty(tmp_path):
    (folder_with(tmp_path) / "pyproject.toml").write_text("[project]\nname = 'advice'")
    (tmp_path / "cod.toml").write_text("format_version = 1\nages = [2, 7]")
    assert read(tmp_path).settings.ages == (2, 7)
    (tmp_path / "cod.toml").write_text("format_version = 1\nages = [2, 7")
    with pytest.raises(geofish.InputError, match="is not valid TOML"):
        read(tmp_path)


@pytest.mark.parametrize(
    "name", ["HAKE_{}.dat", "{}-hake.27.TXT", "SOL7E{upper}.DAT", "cod.{}", "her47_{long}.txt"]
)
def test_ices_files_may_have_the_stocks_name(tmp_path, name):
    for path in SAM.glob("*.dat"):
        words = {"upper": path.stem.upper(), "long": ICES.get(path.stem, path.stem)}
        shutil.copy(path, tmp_path / name.format(path.stem, **words))
    shutil.copy(SAM / "model.cfg", tmp_path / "HAKE.cfg")
    assert_same_tables(read(tmp_path), read(SAM))


def test_the_files_of_two_stocks_are_not_mixed(tmp_path):
    for path in SAM.glob("*.dat"):
        for name in ("cod", "hake"):
            shutil.copy(path, tmp_path / f"{name}_{path.name}")
    with pytest.raises(geofish.InputError, match=r"cod_cn\.dat and hake_cn"):
        read(tmp_path)


def test_one_file_of_spawning_time_serves_both_rates(tmp_path):
    data = PerreaultData(stock_with(tmp_path, files={"cod_pm.dat": HEADER + "3\n0.4\n"}))
    assert set(data.f_share.ravel()) == set(data.m_share.ravel()) == {0.4}


@pytest.mark.parametrize("model", ["perreault", "sam"])
@pytest.mark.parametrize(("column", "power"), [("index", 1), ("index", 0), ("catch", 1)])
def test_indices_end_up_per_unit_of_effort(tmp_path, model, column, power):
    effort = SURVEYS["year"].map(EFFORT)
    given = SURVEYS.drop(columns="index").assign(effort=effort)
    given[column] = SURVEYS["index"] * effort**power
    stock = read(folder_with(tmp_path, survey_index=given), model=model)
    assert_allclose(stock.tables["surveys"]["value"], SURVEYS["index"])


def test_effort_that_the_data_cannot_judge_is_asked_about(tmp_path):
    folder_with(tmp_path, survey_index=SURVEYS.assign(effort=SURVEYS["year"]))
    with pytest.raises(Question, match="--index-effort") as asked:
        read(tmp_path)
    divided, kept = (read(tmp_path, **each.options).tables for each in asked.value.choices)
    assert_allclose(divided["surveys"]["value"], SURVEYS["index"] / SURVEYS["year"])
    assert_allclose(kept["surveys"]["value"], SURVEYS["index"])
    with pytest.raises(geofish.InputError, match="fit the stock first") as refused:
        geofish.retrospective(tmp_path)
    assert not isinstance(refused.value, Question)


@pytest.mark.parametrize("apart", [False, True])
def test_yearly_discards_are_added_in_every_model(tmp_path, apart):
    discards = SUMMED.assign(discards=SUMMED["landings"] / 2)
    discards.loc[5, "discards"] = np.nan
    tables = {"landings": discards}
    if apart:
        tables = {"landings": SUMMED, "discards": discards[["year", "discards"]]}
    folder = folder_with(tmp_path, **tables)
    for name in ("indices.csv", "weight_at_age.csv"):
        shutil.copy(BIOMASS / name, folder)
    for command in ("assess", "delay-difference"):
        stock = read_any_stock(command, folder, None, {})
        assert_allclose(stock.tables["landings"]["landings"], 1.5 * SUMMED["landings"])
    sam = read(folder, model="sam").tables
    assert_allclose(sam["catch_at_age"]["value"], 1.5 * CATCH["catch"])
    assert_allclose(sam["landed_share"]["value"], 1 / 1.5)


@pytest.mark.parametrize("reported", [1.0, 0.7])
def test_landings_are_raised_to_the_whole_catch_if_they_lack_its_discards(tmp_path, reported):
    landings = SUMMED.assign(landings=reported * SUMMED["landings"])
    stock = stock_with(tmp_path, files={"lf.dat": HEADER + "3\n0.7\n"}, landings=landings)
    assert_allclose(stock.tables["landings"]["landings"], SUMMED["landings"])


def test_discards_at_age_are_part_of_the_catch(tmp_path):
    thrown = CATCH["catch"] * (CATCH["age"] < 4) / 2
    parts = CATCH[["year", "age"]].assign(landings=CATCH["catch"] - thrown, discards=thrown)
    stock = read(folder_with(tmp_path, catch_at_age=parts, landings=None))
    assert_allclose(stock.tables["catch_at_age"]["value"], CATCH["catch"])
    assert_allclose(stock.tables["landed_share"]["value"], 1 - thrown / CATCH["catch"])
    apart = parts.query("age < 4").drop(columns="landings")
    with pytest.raises(Question, match="--discarding") as asked:
        read(folder_with(tmp_path, discards_at_age=apart, landings=None))
    included, extra = (read(tmp_path, **each.options).tables for each in asked.value.choices)
    assert_allclose(included["catch_at_age"]["value"], CATCH["catch"])
    assert_allclose(extra["catch_at_age"]["value"], CATCH["catch"] + thrown)


@pytest.mark.parametrize("factor", [10, np.where(SUMMED["year"] == 2010, 100, 1)])
def test_landings_that_the_catch_at_age_contradicts_are_asked_about(tmp_path, factor):
    folder_with(tmp_path, landings=SUMMED.assign(landings=factor * SUMMED["landings"]))
    for model in ("perreault", "sam"):
        with pytest.raises(Question, match="--scale-by"):
            read(tmp_path, model=model)
    for answer, times in (("landings", factor), ("catch", 1)):
        found = read(tmp_path, scale_by=answer).tables["landings"]["landings"]
        assert_allclose(found, times * SUMMED["landings"])
        catch = read(tmp_path, model="sam", scale_by=answer).tables["catch_at_age"]
        numbers = catch.groupby("year")["value"].sum()
        assert_allclose(numbers, times * CATCH.groupby("year")["catch"].sum())


def test_a_change_of_unit_is_converted_if_stated_and_else_asked_about(tmp_path):
    mixed = scaled(LANDINGS, 2015, 1000, *AMOUNTS)
    stated = mixed.assign(unit=np.where(mixed["year"] < 2015, "kt", "tonnes"))
    stock = read(folder_with(tmp_path, landings=stated))
    assert_allclose(stock.tables["landings"][AMOUNTS], LANDINGS[AMOUNTS])
    assert stock.settings.weight_unit == "thousand t"
    in_tonnes = read(tmp_path, {"weight_unit": "t"}).tables["landings"]
    assert_allclose(in_tonnes[AMOUNTS], 1000 * LANDINGS[AMOUNTS])
    folder_with(tmp_path, landings=mixed, survey_index=scaled(SURVEYS, 2015, 0.001, "index"))
    with pytest.raises(Question, match="--leaps"):
        read(tmp_path)
    stock = read(tmp_path, leaps="units")
    assert_allclose(stock.tables["landings"][AMOUNTS], LANDINGS[AMOUNTS])
    assert_allclose(stock.tables["surveys"]["value"], SURVEYS["index"])


def test_landings_that_are_missing_come_from_the_catch_at_age(tmp_path):
    landings = SUMMED.assign(landings=1100 * SUMMED["landings"])
    stock = stock_with(tmp_path, landings=landings.query("year != 2000 and year < 2016"))
    assert_allclose(stock.tables["landings"]["landings"], landings["landings"])


def test_ages_that_the_model_leaves_out_are_taken_off_the_landings(tmp_path):
    stock = stock_with(tmp_path, {"ages": [5, 9]}, landings=SUMMED)
    older = WEIGHED.query("age >= 5").groupby("year")["w"].sum()
    assert_allclose(stock.tables["landings"]["landings"], older)


def test_a_mature_fish_does_not_weigh_nothing(tmp_path):
    biology = scaled(BIOLOGY, 2021, BIOLOGY["age"] != 5, "stock_weight")
    weights = PerreaultData(stock_with(tmp_path, biology=biology)).stock_weight
    assert weights[-1, 3] == weights[-2, 3] > 0


@pytest.mark.parametrize(("last_catch", "last_year"), [(2020, 2021), (2015, 2017)])
def test_surveys_after_the_catch_need_no_biology_of_their_own(tmp_path, last_catch, last_year):
    cut = {name: table.query(f"year <= {last_catch}") for name, table in TABLES.items()}
    data = PerreaultData(stock_with(tmp_path, **cut | {"survey_index": SURVEYS}))
    assert (data.years[-1], data.surveys["year"].max()) == (last_year, last_year)
    assert_allclose(data.stock_weight[-1], data.stock_weight[data.has_catch][-3:].mean(axis=0))


def test_every_survey_in_the_folder_is_used_once(tmp_path):
    fall = SURVEYS["survey"] == "fall"
    sums = SURVEYS.groupby(["survey", "year", "timing"], as_index=False)["index"].sum()
    sums = sums.replace({"survey": {"summer": "acoustic"}}).assign(index=lambda t: t["index"] ** 2)
    strata = pd.DataFrame({"stratum": [1], "area": [9]})
    tables = {"survey_index": SURVEYS[~fall], "survey_fall": SURVEYS[fall], "indices": sums}
    stock = stock_with(tmp_path, survey_strata=strata, **tables)
    assert set(stock.tables["surveys"]["survey"]) == {"spring", "summer", "fall"}
    assert set(stock.tables["indices"]["survey"]) == {"acoustic"}


def test_a_blank_in_sams_plus_group_is_not_a_zero(tmp_path):
    catch = CATCH.assign(catch=CATCH["catch"].mask(CATCH.eval("year == 2000 and age == 7")))
    folder = folder_with(tmp_path, catch_at_age=catch, landings=None)
    found = read(folder, {"ages": [2, 6]}, "sam").tables["catch_at_age"]
    assert found.query("value == 0")[["year", "age"]].to_numpy().tolist() == [[2000, 6]]


def test_discards_are_found_in_landings_whose_oldest_ages_are_pooled(tmp_path):
    landings, files = (
        SUMMED.assign(landings=0.7 * SUMMED["landings"]),
        {"lf.dat": HEADER + "3\n0.7\n"},
    )
    stock = stock_with(tmp_path, {"ages": [2, 7]}, files=files, landings=landings)
    assert_allclose(stock.tables["landings"]["landings"], SUMMED["landings"])
