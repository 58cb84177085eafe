"""The engine's half of the stock dialog, and the plain names of parameters."""

import json
import shutil
import tomllib

import pytest

from geofish.app.bridge import stocks
from geofish.app.bridge.stock_draft import Draft
from geofish.app.bridge.stock_settings import offered
from geofish.population.stocks.fitting import Assembly, Problem, StockFit
from geofish.population.stocks.inputs import read_any_stock
from geofish.population.stocks.models.labels import in_plain_words, label
from geofish.population.stocks.models.parameters import line
from geofish.population.stocks.models.registry import CHOICES
from geofish.tables.settings import read_settings
from tests.conftest import ROOT

MINE = """\
# Agreed at the benchmark.
format_version = 1
ages = [2, 9]  # The older ones are few.
recruitment = { breaks = [2010] }

[fixed]
landings_sd = 0.04
"""


def ask(folder, **request):
    return stocks.answer(json.dumps({"folder": folder, **request}, default=str))


def sample(name, tmp_path):
    return shutil.copytree(ROOT / f"sample_data/simulated_{name}_stock", tmp_path / name)


def test_a_configuration_is_read_back_and_the_rest_of_it_is_kept(tmp_path):
    folder = sample("age", tmp_path)
    (mine := folder / "mine.toml").write_text(MINE)
    found = ask(folder, config=mine)
    values = {each["name"]: each["default"] for each in found["settings"]}
    assert (values["ages"], values["recruitment.breaks"], found["kept"]) == (
        "2-9",
        "2010",
        ["fixed"],
    )
    assert "truth.csv" in dict(found["notes"]["not used"])
    survey = found["surveys"][0]["name"]
    changes = {"title": 'A "plaice"', "recruitment.form": "beverton-holt"}
    changes[f"surveys.{survey}.flat_from"] = "5"
    assert "cannot be written" in ask(folder, config=mine, changes=changes, save=mine)["problem"]
    assert mine.read_text() == MINE
    assert not ask(folder, config=mine, changes=changes, save=mine, replace=True)["problem"]
    assert "# Agreed" in mine.read_text() and "# The older" in mine.read_text()
    assert tomllib.loads(mine.read_text()) == tomllib.loads(MINE) | {
        "title": 'A "plaice"',
        "recruitment": {"form": "beverton-holt"},
        "surveys": {survey: {"flat_from": 5}},
    }


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"ages": "two"}, "“Ages” is"),
        ({"mean_f_ages": "9-3"}, "“Ages of mean F” is"),
        ({"mortality.base": "0,2"}, "“M at age” is"),
        ({"spawning_time": "4"}, "“Time of spawning” is"),
        ({"years": "2019-2021"}, "under 8 years"),
    ],
)
def test_faulty_settings_are_named_and_not_saved(tmp_path, changes, said):
    folder = ROOT / "sample_data/simulated_age_stock"
    found = ask(folder, config=folder / "stock.toml", changes=changes, save=tmp_path / "a.toml")
    assert said in found["problem"]
    assert found["settings"] and found["files"] and not (tmp_path / "a.toml").exists()


def test_a_changed_cfg_is_the_same_model_but_for_the_change(tmp_path):
    folder = sample("sam", tmp_path)
    cfg, saved = folder / "model.cfg", folder / "stock.toml"
    assert ask(folder, config=cfg, save=saved)["model"] == "sam" and not saved.exists()
    found = ask(folder, config=cfg, changes={"title": "Cod"}, save=saved)
    assert found["config"] == str(saved)
    ours, theirs = (read_any_stock("assess", folder, each, {}) for each in (saved, cfg))
    assert ours.settings == theirs.changed(title="Cod").settings
    assert ours.warnings == theirs.warnings
    other = ask(folder, config=saved, model="perreault", save=saved, replace=True)
    assert "fishing.groups" in other["dropped"] and "another model" in other["problem"]


def test_the_defaults_are_saved_as_such_beside_another_models_configuration(tmp_path):
    folder = sample("sam", tmp_path)
    found = ask(folder, config=folder / "model.cfg")
    assert (found["model"], found["config"]) == ("sam", str(folder / "model.cfg"))
    saved = ask(folder, config=None, save=tmp_path / "defaults.toml")["config"]
    assert read_any_stock("assess", folder, saved, {}).model == "assess"


def test_files_beside_a_configuration_are_still_found_from_its_copy(tmp_path):
    folder = sample("biomass", tmp_path)
    (folder / "covariates.csv").rename(tmp_path / "covariates.csv")
    config, saved = (folder / "with_climate.toml").rename(tmp_path / "a.toml"), folder / "b.toml"
    changes = {"mortality.base": "0.3"}
    assert not ask(folder, config=config, model="delay-difference", changes=changes, save=saved)[
        "problem"
    ]
    assert read_any_stock("delay-difference", folder, saved, {}).settings.mortality.base == (0.3,)
    assert "Choose that model" in ask(folder)["problem"]


@pytest.mark.parametrize("model", CHOICES)
def test_every_setting_and_choice_is_one_that_the_model_takes(tmp_path, model):
    typed = {int: "3", float: "0.5", str: "3L,3N", bool: False, tuple[int, int]: "2-5"}
    typed |= {tuple[int, ...]: "3, 5", tuple[float, ...]: "0.5", tuple[float, float]: "0.4, 0.3"}
    typed[tuple[int | str, ...]] = "1, 2-4, 5+"
    for setting in offered(model, ["Q1.old"]):
        for value in setting.words or [typed[setting.holds]]:
            draft = Draft(tmp_path, None, model, {})
            draft.change({setting.name: value, **dict(each.split("=") for each in setting.when)})
            read_settings(tomllib.loads(draft.text(tmp_path)), CHOICES[model].settings_type)
            assert setting.shown(setting.parsed(value)) == value


@pytest.mark.parametrize(
    ("own", "name", "words"),
    [
        (label("q", "acoustic_2005"), "q_acoustic_2005", "catchability of acoustic_2005"),
        (
            label("f_mean", ages="5_6", years="1960_1994"),
            "f_mean_age5_6_1960_1994",
            "mean F at ages 5-6 in 1960-1994",
        ),
        (label("f_mean", ages=5, years="1995"), "f_mean_age5_1995", "mean F at age 5 in 1995"),
        (
            label("survey_cv", "spring", "3_13"),
            "survey_cv_spring_age3_13",
            "CV of the indices of spring at ages 3-13",
        ),
        (
            line("mortality", "climate", False)[1].label,
            "mortality_climate_slope",
            "effect of climate on natural mortality",
        ),
    ],
)
def test_plain_names(own, name, words):
    assert (own.name, own.words) == (name, words)
    assert in_plain_words(f"On: cod.{name}.", [own.of_stock("cod")]) == f"On: {words} (cod)."


@pytest.mark.parametrize(
    ("name", "config"),
    [("age", "with_climate.toml"), ("biomass", "with_climate.toml"), ("sam", "model.cfg")],
)
def test_every_parameter_has_its_own_plain_name(name, config):
    folder = ROOT / f"sample_data/simulated_{name}_stock"
    model = "delay-difference" if name == "biomass" else "assess"
    stock = read_any_stock(model, folder, folder / config, {})
    scalars = Assembly(Problem.of(stock)).builder.scalars
    assert len({each.label.words for each in scalars.values()} - set(scalars)) == len(scalars)


def test_the_checks_of_a_stored_fit_use_plain_names():
    stored = ROOT / "tests/fixtures/format_2/assess/stock_fit.json"
    fit = StockFit.from_plain(json.loads(stored.read_text())["fits"][0])
    assert "correlation between years in the catch composition" in repr(fit.checks())
    assert not fit.checks().warnings()
    assert "crl_corr_year" in set(fit.parameters["name"])
