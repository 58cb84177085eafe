"""Advice from stock models, and its summary sheet."""

import docx
import numpy as np
import pandas as pd
import pytest

import geofish
from geofish.population.stocks.precaution.framework import LEAF, leaf, zones_of
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::geofish.GeofishWarning")
SAMPLES = ROOT / "sample_data"
QUICK = {"plain": True, "draws": 400}


@pytest.fixture(scope="module")
def aged():
    config = {"years": [2006, 2021], "weight_unit": "thousand t", "divisions": "3LNO"}
    return geofish.assess(SAMPLES / "simulated_age_stock", config=config, limit=100)


@pytest.fixture(scope="module")
def yellowtail(reference):
    return geofish.surplus_production(reference / "surplus_production/yellowtail")


def by_scenario(found, column):
    return found.risks.pivot(index="year", columns="scenario", values=column)


def test_the_zones_and_chances_are_those_of_the_fit_and_of_the_truth(aged):
    status = geofish.advice(aged, trigger=140, **QUICK).status
    own = aged.tables["status"]["p_below_limit"]
    assert status["p_below_limit"].tolist() == pytest.approx(own.tolist(), abs=0.07)
    truth = pd.read_csv(SAMPLES / "simulated_age_stock/truth.csv").set_index("year")["ssb"]
    assert (status["zone"] == zones_of(truth[status["year"]], 100, 140)).mean() >= 0.75


def test_a_critical_stock_is_closed_or_keeps_its_recent_catch(aged):
    found = geofish.advice(aged, limit=1000, current_catch=7, **QUICK)
    catches = by_scenario(found, "catch")
    assert catches.loc[2022].tolist() == pytest.approx([7, 7], rel=1e-3)
    recent = aged.series["landings"].tail(3).mean()
    assert catches.loc[2023].to_dict() == pytest.approx({"F = 0": 0, "Recent catch": recent}, 1e-3)


def test_a_cautious_stock_follows_the_leaf(aged):
    found = geofish.advice(aged, limit=50, trigger=400, f_limit=0.3, **QUICK)
    for name, bend in LEAF.items():
        share = leaf(by_scenario(found, "size")[name][2023], 50, 400, bend)
        assert by_scenario(found, "mean_f")[name][2023] == pytest.approx(0.255 * share, rel=0.05)


def test_a_model_with_no_fmsy_takes_a_proxy_and_records_it(aged, tmp_path):
    found = geofish.advice(aged, limit=20, trigger=50, **QUICK)
    assert found.reference_points.set_index("point")["basis"]["Flim"] == "F40%"
    assert "F = 0.85*Flim" in set(found.risks["scenario"])
    assert found.tables["account"]["detail"].str.contains("Flim = F40%").any()
    assert not any("Flim" in each for each in found.warnings)
    found.write(tmp_path / "out")
    assert "F40% (provisional)" in (tmp_path / "out/summary_sheet.html").read_text(encoding="utf-8")


def test_the_current_year_takes_the_tac(aged):
    tac = pd.DataFrame({"year": [2022], "tac_t": [12_000]})
    found = geofish.advice(aged, fishery=tac, f="Flim", **QUICK)
    assert found.risks["catch"][0] == pytest.approx(12, rel=1e-3)
    assert found.risks["p_f_above_limit"][1] == pytest.approx(0.5, abs=0.08)


def test_several_models_share_scenarios_but_not_a_limit_on_another_measure(aged):
    other = geofish.delay_difference(SAMPLES / "simulated_biomass_stock")
    both = {"ages": aged, "biomass": other}
    with pytest.raises(geofish.InputError, match="one number cannot be"):
        geofish.advice(both, limit=100, **QUICK)
    risks = geofish.advice(both, limit="0.3*max", f=[0, 0.1], **QUICK).risks
    assert (
        risks.groupby("model")["scenario"].unique().map(list).tolist() == [["F = 0", "F = 0.1"]] * 2
    )


def test_models_that_end_in_different_years_are_warned_of(aged):
    for last, warned in ((2021, False), (2018, True)):
        folder = SAMPLES / "simulated_biomass_stock"
        other = geofish.delay_difference(folder, config={"years": [1990, last]})
        found = geofish.advice(aged, other, limit="0.3*max", f=0.1, **QUICK)
        assert any("end in different years" in note for note in found.warnings) == warned


def test_yellowtail_is_healthy_as_the_council_finds(yellowtail, reference):
    folder = reference / "nafo_advice"
    reported = geofish.landings(folder / "STATLANT21A_Extraction_2021.csv", species="YEL")
    found = geofish.advice(yellowtail, landings=reported, **QUICK)
    points = found.reference_points.set_index("point")
    assert (points["value"] / points["value"]["Bmsy"])[:2].tolist() == pytest.approx([0.3, 0.75])
    assert points["unit"]["Bmsy"] == "thousand t"
    assert found.summary["advice"]["zone"] == "healthy"
    assert found.risks["scenario"].unique()[1:4].tolist() == [
        "F = 0.75*Fmsy",
        "F = 0.85*Fmsy",
        "F = Fmsy",
    ]
    official = pd.read_csv(folder / "stock_assessment_estimates.csv")
    official = official[official["species"].str.startswith("Yellowtail")].set_index("year")["B"]
    ratios = (found.status.set_index("year")["b_over_bmsy"] / official).dropna()
    assert np.abs(np.log(ratios)).median() < np.log(1.25)


@pytest.mark.filterwarnings("ignore:Glyph 7")
def test_both_sheets_say_the_same_and_keep_the_users_text(aged, tmp_path):
    table = pd.DataFrame({"year": [2020, 2021], "tac_t": ["ndf", 5000], "stacfis_t": [70, 4321]})
    found = geofish.advice(aged, fishery=table, title="<b>Plaice & co\x07", **QUICK)
    found.write(tmp_path / "advice")
    assert not any("could not be drawn" in each for each in found.warnings)
    document = docx.Document(tmp_path / "advice/summary_sheet.docx")
    page = (tmp_path / "advice/summary_sheet.html").read_text(encoding="utf-8")
    assert document.paragraphs[0].text.startswith("<b>Plaice & co")
    assert "<b>" not in page and "&lt;b&gt;Plaice &amp; co" in page
    assert len(document.inline_shapes) == page.count("<img") == 2
    assert len(document.tables) == page.count("<table") + 1  # The recommendation has a box.
    rows = [[cell.text for cell in row.cells[-2:]] for row in document.tables[-1].rows]
    assert rows == [["2020", "2021"], ["ndf", "5.0"], ["", ""], ["0.07", "4.3"]]
    assert geofish.open_result(tmp_path / "advice").status["zone"].equals(found.status["zone"])
