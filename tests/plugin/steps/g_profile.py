"""A division's profile over the results in a project."""

import csv
import re

from qgis import processing
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QPushButton
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.scotian import drawn, labels
from tests.plugin.survey import TOWS, rows, tow_layer
from tests.plugin.user import WORK, display


def click_division(lon, lat):
    user.click_map(scotian.canvas_point(lon, lat))
    user.wait(lambda: not display().profile.busy)
    user.settle()
    assert display().profile.isUserVisible()
    assert display().profile.profile is not None, display().profile.status.text()
    return display().profile


def click_cell(title, year):
    card = display().profile.scorecard
    [row] = [at for at, each in enumerate(card.rows) if each.name.startswith(title)]
    QTest.mouseClick(card, Qt.MouseButton.LeftButton, pos=card.cell(row, year).center().toPoint())
    user.settle()
    return card.words(row, year)


def year_shown():
    return iface.mapCanvas().temporalRange().begin().date().year()


def of_4vs(analysis, table, column):
    found = rows(scotian.result(analysis) / f"{table}.csv")
    return {int(r["year"]): float(r[column]) for r in found if r["region"] == "4Vs" and r[column]}


def step_clicking_a_division_opens_its_profile_and_the_panel_drives_the_map():
    scotian.show("density", "stratified", "krige")
    panel = click_division(-58.6, 45.4)
    assert panel.area.currentText() == "4Vs"
    assert {row.source for row in panel.scorecard.rows} == {
        f"scotian {name}" for name in ("density", "stratified", "krige")
    }

    assert click_cell("Biomass of atlantic cod", 2018).endswith("SD; no tows")
    biomass = of_4vs("density", "index", "biomass_kg")
    assert {p.year: p.value for p in panel.chart.points} == {
        year: value / 1000 for year, value in biomass.items()
    }
    assert (year_shown(), panel.year.currentText(), panel.chart.year) == (2018, "2018", 2018)
    assert "Biomass in the surveyed area (t)" in drawn()
    assert not [name for name in drawn() if "temp" in name]
    assert [text for text in labels() if text.startswith("4Vs") and "(no tows)" in text]

    user.pick(panel.overlay, "Stratified biomass of atlantic cod [scotian stratified]")
    design = of_4vs("stratified", "index", "biomass_kg")
    assert {p.year: p.value for p in panel.chart.other} == {y: v / 1000 for y, v in design.items()}
    user.picture(iface.mainWindow(), "profile")

    # No result has a layer of this.
    user.pick(panel.indicator, "Effective area of atlantic cod (km²)")
    user.pick(panel.year, "2015")
    area = of_4vs("density", "distribution", "effective_area_km2")[2015]
    assert f"4Vs\n{float(f'{area:.3g}'):,.0f} km²" in labels()
    assert drawn()[3:] == ["Effective area of atlantic cod (km²)"]
    user.picture(iface.mainWindow(), "profile_area")

    click_cell("Mean bottom temp", 2014)
    assert drawn()[3:] == ["Mean bottom_temp_c (°C)"]
    assert not QgsProject.instance().mapLayersByName("Effective area of atlantic cod (km²)")
    joined = panel.profile
    assert click_division(-61.5, 44).area.currentText() == "4W"
    assert panel.profile is joined, "the results are joined once"
    assert panel.indicator.currentText().startswith("Mean bottom temp")
    click_division(-56, 46)
    assert panel.status.text().startswith("No result covers 3Ps")

    second = {"INPUT": str(scotian.result("density")), "OUTPUT": str(WORK / "second run")}
    display().show_result(processing.run("geofish:predict", {**second, "CELL_KM": 20})["OUTPUT"])
    assert "have changed" in panel.status.text()
    user.settle()
    click_division(-58.6, 45.4)
    click_cell("Biomass of atlantic cod [second run]", 2020)
    user.pick(panel.overlay, "Biomass of atlantic cod [scotian density]")
    assert {p.year: p.value for p in panel.chart.other} == {y: v / 1000 for y, v in biomass.items()}


def step_the_panel_leads_to_the_report():
    scotian.show("stratified", "krige")
    panel = click_division(-58.6, 45.4)
    user.click(panel.report)
    dialog = user.shown("Division profile")
    assert dialog.editors["DIVISIONS"].value() == "4Vs"
    assert len(dialog.editors["INPUT"].value().splitlines()) == 2
    dialog.editors["REFERENCE_YEARS"].setText("2013-2016")
    user.picture(dialog, "profile_dialog")
    user.run(dialog)
    made = display().dock.result
    assert (made.folder / "report.pdf").is_file()
    assert click_division(-58.6, 45.4).profile.folder == made.folder
    assert "over 2013-2016" in panel.note.text() or "over 2014-2016" in panel.note.text()
    user.new_project()
    assert panel.profile is None


def step_run_again_with_next_years_file():
    """The first run reads two layers, which are gone by the second."""
    user.new_project()
    tows, strata = tow_layer(), user.ROOT / "sample_data/simulated_strata.csv"
    tows.setSubsetString("year < 2013")
    given = {"INPUT": tows, "STRATA": QgsVectorLayer(str(strata), "my strata"), "LOAD": True}
    options = {"CATCH": "plaice_kg", "SWEPT_AREA": "swept_km2", "OUTPUT": str(WORK / "last year")}
    processing.run("geofish:stratified", {**given, **options})
    user.settle()
    revised = rows(TOWS)
    for row in revised:
        row["plaice_kg"] = float(row["plaice_kg"]) * (1.5 if row["year"] == "2011" else 1)
    with (newer := WORK / "next year.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(revised[0]))
        writer.writeheader()
        writer.writerows(revised)

    user.click(display().dock.again)
    dialog = user.shown("Run a result again")
    assert "copy of my tows" in dialog.status.text()
    user.browse(dialog.editors["NEW_INPUT"], newer)
    user.picture(dialog, "rerun_dialog")
    user.run(dialog)
    dock = display().dock
    assert dock.result.years == [2010, 2011, 2012, 2013], dialog.status.text()
    assert re.search(r"biomass: \+[\d.]+% in \w+, 2011", dock.notes.toPlainText())
    user.picture(iface.mainWindow(), "rerun")

    user.click(dock.compare)
    panel = display().profile
    user.wait(lambda: not panel.busy)
    user.pick(panel.area, "3O")  # All its strata were fished, so no year bears on another.
    ratios = [
        new.value / old.value
        for new, old in zip(panel.chart.points[:3], panel.chart.other, strict=True)
    ]
    assert [round(ratio, 6) for ratio in ratios] == [1, 1.5, 1]
    user.picture(iface.mainWindow(), "compared")


def step_sample_data_lead_to_a_profile_of_3lno():
    user.new_project()
    user.choose("Load sample data")
    offered = iface.messageBar().currentItem().findChildren(QPushButton)
    user.click(next(button for button in offered if "profile" in button.text()))
    dialog = user.shown("Profile of the sample data")
    user.run(dialog)
    panel = display().profile
    user.wait(lambda: not panel.busy)
    assert panel.area.currentText() == "3LNO", dialog.status.text() + panel.status.text()
    wanted = {"biomass", "mean", "cohort_strength", "prey_index", "z", "ssb"}
    assert wanted <= {row.kind for row in panel.scorecard.rows}
    user.picture(iface.mainWindow(), "sample_profile")

    click_division(-50, 45)
    assert panel.area.currentText() == "3N"
    click_cell("3LNO as a whole: Spawning biomass", 2015)
    assert [text.split("\n")[0] for text in labels()] == ["3LNO"]
    scotian.tick("Spawning biomass relative to the limit")
    assert labels()[0].splitlines()[2] in ("below the limit", "above the limit")
    user.picture(iface.mainWindow(), "status")
