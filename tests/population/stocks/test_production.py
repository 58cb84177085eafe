"""Surplus production: SPiCT's fits, known truth, hard data, and all that follows from a fit."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.messages import Message, Rank
from geofish.population.stocks.configurations import usual_command
from geofish.population.stocks.models.dynamics import Assumptions, Sampler
from geofish.population.stocks.models.production import model as production
from geofish.population.stocks.models.production.equations import Curve
from geofish.population.stocks.models.production.simulate import simulate_production_stock
from geofish.population.stocks.models.registry import read_stock
from geofish.population.stocks.stored_fits import stored_fit
from tests.conftest import ROOT
from tests.population.conftest import BIOMASS, folder_of

SAMPLE = ROOT / "sample_data/simulated_production_stock"
CATCH, INDICES = (pd.read_csv(SAMPLE / f"{name}.csv") for name in ("catch", "indices"))
SERIES = {"B": "biomass", "F": "mean_f", "B_Bmsy": "b_over_bmsy", "F_Fmsy": "f_over_fmsy"}


@pytest.fixture(scope="module")
def sample():
    return geofish.surplus_production(SAMPLE, limit=30)


def fitted(catch=CATCH, indices=INDICES, **options):
    return geofish.surplus_production(landings=catch, indices=indices, **options)


def test_a_survey_of_the_slope_is_no_covariate():
    fit = fitted(indices=INDICES.replace({"survey": {"fall": "slope"}}))
    assert "q_slope" in set(fit.parameters["name"])
    assert "effects" not in fit.tables


def test_a_table_of_seasons_needs_no_times():
    table = INDICES.rename(columns={"survey": "season"})[["season", "year", "index"]]
    for stated, wanted in (({}, [0.8, 0.35]), ({"survey_time": 0.5}, [0.5, 0.5])):
        stock = read_stock("surplus-production", SAMPLE, {}, {"indices": table, **stated})
        assert stock.tables["surveys"].groupby("survey")["timing"].first().tolist() == wanted


def is_doubted(fit):
    return any(Message.of(note).rank in (Rank.NOT_CONVERGED, Rank.GRAVE) for note in fit.warnings)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        *((case, {}) for case in ("albacore", "hake", "lobster", "yellowtail")),
        ("yellowtail_schaefer", {"shape": 2, "prior_r": "0.4,0.3"}),
    ],
)
def test_gives_spicts_fit(reference, case, options):
    folder = reference / "surplus_production" / case
    fit = geofish.surplus_production(folder, **options)
    expected = json.loads((folder / "expected/summary.json").read_text())
    assert fit.converged
    # Albacore only falls, and its B/Bmsy could be anywhere from 0.3 to 3.
    assert is_doubted(fit) == (case == "albacore")
    assert fit.summary["nll"] == pytest.approx(expected["objective"], abs=0.01)
    assert fit.summary["n_parameters"] == expected["n_parameters"]
    assert fit.series.columns[:5].tolist() == ["year", *SERIES.values()]
    theirs = pd.read_csv(folder / "expected/series.csv")[:-1]
    assert fit.series["year"].tolist() == theirs["year"].tolist()
    for their_name, name in SERIES.items():
        assert_allclose(fit.series[name], theirs[their_name], rtol=0.005)
        assert_allclose(fit.series[f"{name}_log_se"], theirs[f"se_log_{their_name}"], rtol=0.03)
    points = fit.reference_points.set_index("point")
    for kind, ending in {"stochastic": "", "deterministic": "_deterministic"}.items():
        for name in ("Fmsy", "Bmsy", "MSY"):
            ours = points.loc[name + ending]
            assert ours["estimate"] == pytest.approx(expected[kind][name], rel=0.005)
            assert ours["log_se"] == pytest.approx(expected[kind][f"se_log_{name}"], rel=0.03)


def test_recovers_a_simulated_stock():
    ratios = []
    for seed in range(1, 7):
        tables = simulate_production_stock(seed)
        fit = fitted(tables["catch"], tables["indices"], shape=2)
        assert fit.converged
        names = list(SERIES.values())
        found = (fit.series[names][:-1] / tables["truth"][names]).median()
        ratios.append([*found, fit.reference_points.set_index("point")["estimate"]["K"] / 200])
    assert_allclose(np.exp(np.log(ratios).mean(axis=0)), 1, atol=0.15)


def test_the_curve_peaks_at_its_reference_points():
    rng, shares = np.random.default_rng(1), np.linspace(1e-4, 1, 20_000)
    for shape in (1.0, *rng.lognormal(0.5, 0.8, 20)):
        m, k = rng.lognormal(0, 5, 2)
        curve = Curve(*np.log([m, k, shape]), sd=np.array(0.0))
        production = k * shares * curve.growth(np.log(shares))
        peak = k * shares[production.argmax()]
        assert_allclose(np.exp(curve.log_points()), [m / peak, peak, production.max()], rtol=2e-3)


def test_units_and_the_way_of_writing_time_change_nothing(sample):
    time = INDICES["year"] + INDICES["survey_time"]
    scaled = INDICES["index"] * np.where(INDICES["survey"] == "fall", 1e-7, 1e5)
    indices = INDICES[["survey"]].assign(time=time, index=scaled)
    fit = fitted(CATCH.assign(catch=CATCH["catch"] * 1e6), indices)
    assert fit.summary["nll"] == pytest.approx(sample.summary["nll"], abs=1e-4)
    assert_allclose(fit.series["biomass"], sample.series["biomass"] * 1e6, rtol=1e-3)


def test_gaps_closures_and_indices_beyond_the_catches():
    catch = CATCH[CATCH["year"].between(1994, 2019) & (CATCH["year"] != 2000)]
    catch = catch.assign(catch=catch["catch"].mask(catch["year"] == 2014, 0.0))
    fit = fitted(catch, INDICES[~INDICES["year"].isin([2005, 2006])], shape=1)
    series = fit.series.set_index("year")
    assert fit.converged
    assert series.index[[0, -1]].tolist() == [1992, 2021]
    assert series.loc[2014, ["mean_f", "f_over_fmsy", "annual_f", "landings"]].eq(0).all()
    assert series.loc[2020:, "landings"].isna().all()
    assert series["landings"][2000] == pytest.approx(CATCH.set_index("year")["catch"][2000], 0.3)
    assert series.index[series["flag"] == "no_tows"].tolist() == [2005, 2006]


@pytest.mark.parametrize("history", [(0.02, 0.02), (0.02, 0.1)])
def test_data_without_contrast_say_so(history):
    tables = simulate_production_stock(1, 12, history)
    assert is_doubted(fitted(tables["catch"], tables["indices"]))


def test_a_rare_shape_stands_where_the_data_reject_schaefers():
    curve = Curve(*np.log([3, 200, 0.05]), sd=np.array(0.05))
    tables = simulate_production_stock(4, 24, (0.05, 0.5, 0.9, 0.2, 0.05), curve)
    fit = fitted(tables["catch"], tables["indices"])
    assert fit.parameters.set_index("name")["estimate"]["shape"] < 0.13
    assert any("which is rare" in note for note in fit.warnings)
    chosen = fitted(tables["catch"], tables["indices"], shape=0.05)
    assert not any("which is rare" in note for note in chosen.warnings)


def test_a_rare_shape_gives_way_to_schaefers_if_that_fits_as_well(sample, monkeypatch):
    assert sample.parameters.set_index("name")["note"]["shape"] == ""
    monkeypatch.setattr(production, "USUAL_PEAKS", (0.4999, 0.5001))
    fit = geofish.surplus_production(SAMPLE)
    assert fit.parameters.set_index("name")["estimate"]["shape"] == pytest.approx(2)
    assert not any("which is rare" in note for note in fit.warnings)
    assert any("Schaefer" in e.detail for e in stored_fit(fit).model.stock.read.entries)


def nafo_fit(reference, species):
    """Fit a stock of 3LNO to its reported catches, and to surveys by three unconverted gears."""
    indices, catch = (
        pd.read_csv(reference / f"nafo_advice/{n}.csv") for n in ("index", "landings")
    )
    return fitted(
        catch[(catch["Species"] == species) & (catch["Region"] == "3LNO")],
        indices[(indices["species"] == species) & (indices["region"] == "3LNO")],
    )


def test_a_shape_that_needs_an_absurd_first_biomass_gives_way_too(reference):
    """With its own shape, yellowtail starts at 0.03% of capacity and ends at 2.6 times Bmsy."""
    fit = nafo_fit(reference, "Yellowtail Flounder")
    assert fit.series["b_over_bmsy"].iloc[-1] == pytest.approx(1.4, rel=0.15)  # NAFO's, for 2021.
    assert any("No survey reaches back past 1984," in note for note in fit.warnings)


def test_a_search_that_failed_cannot_reject_schaefers_curve(reference):
    assert nafo_fit(reference, "Redfish spp.").converged


def test_a_rare_first_biomass_is_warned_of(sample, monkeypatch):
    assert not any("--prior-initial" in note for note in stored_fit(sample).warnings)
    monkeypatch.setattr(production, "USUAL_FIRST_SHARES", (0.05, 0.5))
    assert any("The biomass of 1992" in note for note in stored_fit(sample).warnings)


def test_a_prior_on_the_first_biomass_holds_it():
    fit = fitted(prior_initial=(0.5, 0.01), config={"years": [2002, 2021]})
    capacity = fit.reference_points.set_index("point")["estimate"]["K"]
    assert fit.series["biomass"][0] / capacity == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shape": 0}, "shape"),
        ({"prior_r": "0.4"}, "a median and the SD"),
        ({"prior_initial": (0.5, -1)}, "a median and the SD"),
        ({"config": {"mortality": {"added": 0.1}}}, "no natural mortality"),
        ({"indices": INDICES[:3]}, "too few values"),
        ({"indices": INDICES.assign(time=INDICES["year"] * 10)}, "not a year"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(geofish.InputError, match=words):
        fitted(**options)


def test_an_index_of_numbers_is_warned_of():
    fit = fitted(indices=INDICES.rename(columns={"index": "abundance"}), max_steps=1)
    assert sum("counts fish" in note for note in fit.warnings) == 2


def test_the_time_of_a_survey_is_asked_for():
    untimed = INDICES.drop(columns="survey_time")
    with pytest.raises(geofish.Question) as asked:
        fitted(indices=untimed)
    assert fitted(indices=untimed, **asked.value.choices[0].options).converged


def test_a_result_of_landings_serves_as_the_catch(tmp_path):
    reported = geofish.landings(ROOT / "sample_data/simulated_statlant.csv", species="YEL")
    reported.write(tmp_path / "landed")
    own = pd.read_csv(BIOMASS / "landings.csv")["landings"]
    fit = geofish.delay_difference(BIOMASS, landings=tmp_path / "landed")
    assert_allclose(fit.landings["reported"], own, atol=0.001)

    copied = {"landings": reported.landings, "indices": INDICES}
    folder, options = folder_of(copied, tmp_path / "stock"), {"max_steps": 1}
    whole = geofish.surplus_production(folder, **options)
    assert_allclose(whole.landings["reported"][:-1], 1000 * own, atol=1)
    part = geofish.surplus_production(folder, landings=reported, divisions="3N", **options)
    expected = reported.landings.query("region == '3N'")["landings_t"]
    assert_allclose(part.landings["reported"][:-1], expected)
    with pytest.raises(geofish.InputError, match="the stock is in 3N"):
        geofish.surplus_production(folder, divisions="3N")


def test_one_species_of_an_atlas_serves_as_the_index():
    small = {"years": "2016-2021", "knots": 10, "cell_km": 30, "family": "tweedie", "workers": 1}
    tows = ROOT / "sample_data/simulated_tows.csv"
    atlas = geofish.atlas(tows, catch="plaice_kg,yellowtail_kg", **small)
    with pytest.raises(geofish.Question) as asked:
        fitted(indices=None, surveys=atlas)
    assert [choice.label for choice in asked.value.choices] == ["Plaice", "Yellowtail"]
    fit = fitted(indices=None, surveys=atlas, species="yellowtail", max_steps=1)
    own = atlas.index.query("species == 'yellowtail_kg' and region == 'all'")
    assert_allclose(fit.survey_residuals["observed"], own["biomass_kg"])


def test_a_folder_without_weights_is_for_this_model():
    assert usual_command(SAMPLE, None, {}) == "surplus-production"
    named = {"files": {"weight_at_age": {"path": "growth.csv"}}}
    assert usual_command(SAMPLE, named, {}) == "delay-difference"


def test_a_stored_fit_has_its_limit_and_diagnostics(sample, tmp_path):
    sample.write(tmp_path / "fit")
    stored = geofish.open_result(tmp_path / "fit")
    levels = {each.quantity.name: each.levels for each in stored.declared_series}
    assert levels["biomass"].keys() == {"limit", "Bmsy"}
    peels = geofish.retrospective(stored, peels=2, workers=1)
    assert peels.peels.groupby("model")["year"].max().tolist() == [2020, 2021]
    assert peels.mohn["rho"].abs().max() < 0.3
    assert geofish.leave_out(stored, workers=1).changes["converged"].all()
    assert geofish.self_test(stored, runs=1, workers=1).summary["n_converged"] == 1
    assert geofish.jitter(stored, runs=2, workers=1).runs["nll_difference"].min() > -0.01
    residuals = geofish.one_step_residuals(stored).residuals.query("not starting")["residual"]
    assert residuals.notna().all()
    assert 0.8 < residuals.std() < 1.2


def test_advice_and_a_profile_judge_the_f_of_the_whole_year(sample):
    annual = sample.series["annual_f"]
    found = geofish.advice(sample, plain=True, draws=400)
    assert_allclose(found.status["mean_f"], annual)
    ratios = found.status.dropna(subset="f_over_flim")
    assert ((ratios["f_over_flim"] > 1) == (ratios["p_f_above_limit"] > 0.5)).mean() > 0.9
    status = geofish.profile(sample).tables["status"]
    assert_allclose(status["mean_f"], annual)
    assert status["f_reference"][0] == pytest.approx(sample.reference_points["estimate"][0])


def test_fishing_at_fmsy_leads_to_bmsy(sample):
    fit, sampler = stored_fit(sample), Sampler(2000, np.random.default_rng(1))
    dynamics = fit.model.dynamics(fit, sampler, Assumptions(plain=True), ahead=40)
    points, none = dynamics.points(), np.zeros(1)
    year = dynamics.first_year(none)(points["Fmsy"])
    last = sample.series.iloc[-1]
    assert (year.year, year.size[0]) == (last["year"], pytest.approx(last["biomass"]))
    spread = np.log(year.size / points["Bmsy"]).std()
    assert spread == pytest.approx(last["b_over_bmsy_log_se"], rel=0.06)
    for _ in range(39):
        year = dynamics.after(year, none)(points["Fmsy"])
    assert np.median(year.size / points["Bmsy"]) == pytest.approx(1, abs=0.04)
    assert np.median(year.catch / points["MSY"]) == pytest.approx(1, abs=0.04)
