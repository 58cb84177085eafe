"""Charts, and the tables of a report, drawn from their quantities."""

import numpy as np
import pandas as pd

from geofish.core.quantity import Quantity
from geofish.figures import charts
from geofish.figures.contents import Contents, Section, report_table
from geofish.figures.pixels import rendered, save_png
from geofish.figures.report import render_report
from geofish.figures.sheet import saved_picture

BIOMASS = Quantity("b", "Biomass", "kg")
TABLE = pd.DataFrame({"case": list("aabb"), "year": [1, 2, 1, 2], "b": [1e3, 2e3, 4e4, 5e4]})


def test_shared_panels_have_one_unit_and_the_same_limits():
    small, large = charts.series(TABLE, BIOMASS, by="case", shared=True).figure().axes
    assert small.get_ylabel() == large.get_ylabel() == "Biomass (t)"
    assert small.get_ylim() == large.get_ylim()
    assert small.lines[0].get_ydata().tolist() == [1, 2]


def test_an_amount_that_is_always_zero_has_no_axis_below_it():
    figure = charts.series(TABLE.assign(b=[0, 0, 1, 2]), BIOMASS, by="case").figure()
    assert [axes.get_ylim() for axes in figure.axes] == [(0, 1), (0, 2.1)]


def test_a_chart_says_when_it_has_left_panels_out():
    figure = charts.series(
        pd.DataFrame({"case": range(27), "year": 1, "b": 1}), BIOMASS, by="case"
    ).figure()
    assert len(figure.axes) == 25 and "first 25 of 27" in figure.texts[0].get_text()


def test_a_saved_chart_looks_like_the_one_that_a_user_is_given(tmp_path):
    drawing, path = charts.series(TABLE, BIOMASS, by="case"), tmp_path / "chart.png"
    save_png(drawing.image(), path)
    saved = np.asarray(rendered(saved_picture(path.read_bytes()).figure()), int)
    assert np.abs(saved - np.asarray(rendered(drawing.figure()))).max() < 24
    assert saved[0, 0].tolist() == [255, 255, 255]


def test_a_reports_table_gives_its_flags_in_words():
    shown = report_table(TABLE.assign(flag=["", "", "", "no_tows"]), "year", BIOMASS)
    assert shown.iloc[-1].to_dict() == {"year": 2, "Biomass (t)": 50, "Flag": "no tows"}


def test_a_report_leads_with_its_answer(tmp_path):
    sections = [Section("The answer", []), Section("The evidence", [])]
    contents = Contents("", "The title", {"A fact": ""}, ["A doubt."], {}, sections)
    page = render_report(contents, tmp_path)
    order = ["The title", "The answer", "A doubt.", "A fact", "The evidence", "<summary>Options"]
    assert sorted(order, key=page.index) == order
