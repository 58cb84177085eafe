"""That the map and the names follow the result, the year and the species that are chosen."""

import shutil

from qgis import processing
from qgis.core import QgsProject, QgsRasterLayer
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.survey import TOWS, rows, tow_layer
from tests.plugin.user import WORK, display, layer

STRATA = user.ROOT / "sample_data/simulated_strata.csv"


def switch_to(folder):
    box = display().dock.results
    user.pick(box, next(t for t in map(box.itemText, range(box.count())) if folder.name in t))
    user.settle()


def go_to(year):
    controller = iface.mapCanvas().temporalController()
    controller.setCurrentFrameNumber(year - controller.temporalExtents().begin().date().year())
    user.settle()


def legend_heading():
    """Name the layer whose legend is open, over the other years."""
    stack = QgsProject.instance().layerTreeRoot().findGroup("Density (kg/km²)")
    [head] = [node for node in stack.findLayers() if isinstance(node.layer(), QgsRasterLayer)][:1]
    assert head.isExpanded() and head.parent() is stack
    return head.name()


def step_a_result_that_comes_back_shows_the_year_of_the_controller():
    """4V has no tows in 2018, and is hatched in that year alone."""
    scotian.show("krige", "density")
    count, in_2020 = len(QgsProject.instance().mapLayers()), scotian.colours_near(-58.6, 45.4)
    go_to(2018)
    assert scotian.colours_near(-58.6, 45.4) != in_2020
    assert legend_heading() == "Density 2018"
    user.picture(iface.mainWindow(), "year_2018")
    switch_to(scotian.result("krige"))
    assert iface.mapCanvas().temporalRange().begin().date().year() == 2018
    go_to(2020)
    switch_to(scotian.result("density"))
    assert set(scotian.colours_near(-58.6, 45.4)) == set(in_2020)
    assert legend_heading() == "Density 2020"
    assert len(QgsProject.instance().mapLayers()) == count


def step_an_earlier_result_brings_its_years_and_its_place():
    scotian.show("density")
    given = {"INPUT": str(TOWS), "CATCH": "plaice_kg", "STRATA": str(STRATA), "YEARS": "2010-2011"}
    processing.run("geofish:stratified", {**given, "LOAD": True, "OUTPUT": str(WORK / "bank")})
    user.settle()
    canvas = iface.mapCanvas()
    assert not canvas.extent().contains(scotian.canvas_point(-65, 43))
    switch_to(scotian.result("density"))
    assert canvas.temporalController().totalFrameCount() == 8
    assert canvas.temporalRange().begin().date().year() == 2020
    assert canvas.extent().contains(scotian.canvas_point(-65, 43))
    assert scotian.colours_near(-61.5, 44)[0] != "#ffffff"


def step_an_import_maps_every_species_keeps_its_strata_and_names_none_in_a_fit():
    survey = user.reference("scotian_shelf_summer_survey")
    species = ["american_plaice_kg", "atlantic_cod_kg", "haddock_kg", "yellowtail_flounder_kg"]
    user.new_project()
    dialog = user.choose("Import a survey")
    user.browse(dialog.editors["INPUT"], survey / "tows.csv")
    user.browse(dialog.editors["STRATA"], survey / "stratum_areas.csv")
    dialog.editors["CATCH"].set(species)
    dialog.editors["YEARS"].set("2019-2020")
    user.picture(dialog, "import_four")
    user.run(dialog)
    imported = display().dock.result
    assert imported.folder.name == "tows, 4 species, 2019-2020", dialog.status.text()
    assert len(user.groups()[0].findGroup("One map at a time").findLayers()) == 4
    user.picture(iface.mainWindow(), "four_species")

    dialog = user.ready(user.follow("stratified"))
    user.pick(dialog.editors["CATCH"], "haddock_kg")
    user.run(dialog)
    result = display().dock.result
    assert result.folder.name == "stratified, 2019-2020, haddock", dialog.status.text()
    assert "plaice" not in result.name


def step_run_again_once_the_projects_folder_has_moved():
    user.new_project()
    (first := WORK / "office/survey project").mkdir(parents=True)
    strata = shutil.copy(STRATA, first)
    given = {"INPUT": tow_layer(), "CATCH": "plaice_kg", "YEARS": "2010-2011"}
    tows = processing.run("geofish:tows", {**given, "OUTPUT": str(first / "results/tows")})
    given = {"INPUT": tows["OUTPUT"], "STRATA": str(strata), "LOAD": True}
    processing.run("geofish:stratified", {**given, "OUTPUT": str(first / "results/index")})
    user.settle()
    assert QgsProject.instance().write(str(first / "survey.qgz"))
    user.new_project()
    moved = first.rename(WORK / "at sea")
    assert iface.addProject(str(moved / "survey.qgz"))
    user.settle()
    assert layer("Stratified biomass (t)").isValid()
    user.click(display().dock.again)
    dialog = user.shown("Run a result again")
    user.run(dialog)
    again = display().dock.result.folder
    assert again != moved / "results/index", dialog.status.text()
    assert rows(again / "index.csv") == rows(moved / "results/index/index.csv")
