"""Getting numbers and charts out of the panel, and into Processing models."""

import math
import zipfile

from qgis import processing
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.survey import DENSITY, TOWS, rows
from tests.plugin.user import WORK, display


def export(button, words, path=None):
    [action] = [each for each in button.menu().actions() if each.text().startswith(words)]
    assert button.isVisible() and action.isEnabled()
    if path is None:
        action.trigger()
        return [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    with user.naming(path):
        action.trigger()
    return path


def sheet(path, name):
    table = QgsVectorLayer(f"{path}|layername={name}")
    return [feature.attributes() for feature in table.getFeatures()]


def step_a_divisions_numbers_go_to_the_clipboard_excel_and_a_picture():
    scotian.show("density")
    dock, place = display().dock, scotian.canvas_point(-58.6, 45.4)
    user.click_map(place)
    user.wait(lambda: not display().profile.busy)
    user.picture(iface.mainWindow(), "profile_export")
    profile = export(display().profile.export, "Save all", WORK / "profile.xlsx")
    assert len(sheet(profile, "4Vs")) >= 16
    card = export(display().profile.export, "Save the scorecard", WORK / "scorecard.png")
    assert QImage(str(card)).width() > 900

    dock.setUserVisible(True)
    marked = dock.highlight.asGeometry()
    assert marked.contains(place) and not marked.contains(scotian.canvas_point(-61.5, 44))
    view, index = dock.series, rows(dock.result.folder / "index.csv")
    picture = export(view.export, "Save the chart", WORK / "4Vs.png")
    assert QImage(str(picture)).width() == 1860
    view.tabs.setCurrentWidget(view.table)
    user.picture(iface.mainWindow(), "table")
    tonnes = [float(row["biomass_kg"]) / 1000 for row in index if row["region"] == "4Vs"]
    heading, *lines = export(view.export, "Copy the table")
    assert heading[0] == "Year" and heading[1].endswith("(t), 4Vs") and lines[5][4] == "no tows"
    assert all(math.isclose(float(a[1]), b) for a, b in zip(lines, tonnes, strict=True))
    saved = sheet(export(view.export, "Save the table", WORK / "4Vs.xlsx"), "Series")
    assert all(math.isclose(a[1], b) for a, b in zip(saved, tonnes, strict=True))
    view.table.selectRow(2)
    QTest.keyClick(view.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().splitlines()[1:] == ["\t".join(lines[2])]

    view.tabs.setCurrentIndex(2)
    user.picture(dock, "all_tables")
    assert len(export(view.export, "Copy the table")) == len(index) + 1
    book = export(view.export, "Save all", WORK / "all.xlsx")
    assert [row[0] for row in sheet(book, "Index")] == [row["region"] for row in index]
    assert sheet(book, "Account")
    view.tabs.setCurrentWidget(view.chart)
    user.click_map(scotian.canvas_point(-61.5, 47))
    assert dock.highlight.size() == 0
    assert 0 < len(dock.next_steps.buttons) <= 3 and dock.next_steps.more.isVisible()
    user.wait(lambda: not display().profile.busy)


def step_text_stays_text_in_excel():
    from geofish_qgis import tables

    table = tables.Table("a/b", ["=name", "x", "X"], [["=1+1", 0.1, None], ["007", None, "é"]])
    tables.write_workbook([table, table], book := WORK / "text.xlsx")
    with zipfile.ZipFile(book) as parts:
        assert b"<f>" not in parts.read("xl/worksheets/sheet1.xml")
    assert [row[0] for row in sheet(book, "a b 2")[-2:]] == ["=1+1", "007"]
    assert tables.for_clipboard(table).text() == "'=name\tx\tX\n'=1+1\t0.1\t\n007\t\té\n"


def step_zonal_statistics_follow_a_density_fit_in_a_model():
    sources, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("mine")

    def add(name, algorithm, given, **outputs_of_the_fit):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        for key, value in given.items():
            child.addParameterSources(key, [sources.fromStaticValue(value)])
        for key, output in outputs_of_the_fit.items():
            child.addParameterSources(key, [sources.fromChildOutput("fit", output)])
        model.addChildAlgorithm(child)

    user.new_project()
    fit = {"INPUT": str(TOWS), **DENSITY, "YEARS": "2010-2011", "OUTPUT": str(WORK / "in a model")}
    add("fit", "geofish:density", fit)
    means = {"STATISTICS": [2], "OUTPUT": str(WORK / "zonal.csv")}
    taken = {"INPUT": "VECTOR", "INPUT_RASTER": "RASTER", "RASTER_BAND": "LAST_BAND"}
    add("zones", "native:zonalstatisticsfb", means, **taken)
    large = {"EXPRESSION": "year > 2010 AND biomass_kg > 9", "OUTPUT": str(WORK / "large.csv")}
    add("rows", "native:extractbyexpression", large, INPUT="TABLE")
    offered = model.availableSourcesForChild("zones", [], ["outputRaster"])
    assert [source.outputName() for source in offered] == ["RASTER"]
    processing.run(model, {})
    index = [row for row in rows(WORK / "in a model/index.csv") if row["year"] == "2011"]
    assert len(rows(WORK / "large.csv")) == len(index)
    zones = {row["region"]: float(row["_mean"]) for row in rows(WORK / "zonal.csv")}
    for row in (row for row in index if row["region"] != "all"):
        density = float(row["biomass_uncorrected_kg"]) / float(row["area_km2"])
        assert 0.7 < zones[row["region"]] / density < 1.4, (row, zones)
