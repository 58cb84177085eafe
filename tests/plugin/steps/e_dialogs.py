"""What the menu and the dialogs offer, keep and check."""

from pathlib import Path

from qgis import processing
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.survey import rows
from tests.plugin.user import WORK, display, groups, layer

YEARS = "year < 2013"
POSITIONS = {"XFIELD": "lon", "YFIELD": "lat", "TARGET_CRS": "EPSG:4326"}


def with_samples(title, condition=YEARS):
    user.new_project()
    user.choose("Load sample data")
    layer("simulated_tows").setSubsetString(condition)
    return user.ready(user.choose(title))


def step_the_menu_is_short_and_every_analysis_can_be_reached():
    from geofish_qgis.catalogue import ANALYSES, following

    top = [action.text().rstrip("…") for action in user.menus()[0].actions() if action.text()]
    assert top == [
        *("Import a survey", "Density and biomass", "Atlas of every species", "More from a survey"),
        *("Assessment", "Precautionary advice", "Division profile"),
        *("Results and data", "Set up geofish", "Help"),
    ]
    listed = {each.name for each in ANALYSES.values() if each.title in user.entries()}
    buttons = {each.name for name in listed for each in following(name)}
    assert {"residuals", "retrospective", "forecast", "compare"} <= buttons - listed
    assert listed | buttons == {each.name for each in ANALYSES.values()}


def step_choices_stay_with_their_layer_and_their_project():
    dialog = with_samples("Density and biomass")
    editors = dialog.editors
    user.pick(editors["CATCH"], "yellowtail_kg")
    user.pick(editors["KEEP"].lines[0].column, "stratum")
    user.pick(editors["KEEP"].lines[0].sense, "is not")
    user.pick(editors["KEEP"].lines[0].values, "12", "22")
    editors["KNOTS"].setText("30")

    def chosen():
        return [editors[name].value() for name in ("CATCH", "KEEP", "KNOTS")]

    mine = ["yellowtail_kg", ["stratum!=12,22"], "30"]
    dialog.close()
    user.choose("Add NAFO divisions")
    QgsProject.instance().removeMapLayer(layer("simulated_prey"))
    layer("simulated_tows").setSubsetString("year < 2012")
    assert user.choose("Density and biomass") is dialog
    assert chosen() == mine, chosen()
    user.pick(editors["INPUT"].box, "simulated_tows_at_age")
    assert chosen() == [None, None, "30"]
    user.pick(editors["INPUT"].box, "simulated_tows")
    assert chosen() == mine, chosen()

    QgsProject.instance().removeMapLayer(layer("simulated_tows"))
    assert editors["INPUT"].value() is None, "no other layer takes its place"
    editors["INPUT"].set(user.ROOT / "sample_data/simulated_tows.csv")
    user.new_project()
    editors = user.choose("Density and biomass").editors
    assert [editors["INPUT"].value(), *chosen()] == [None, None, None, None]


def step_dialogs_use_words_show_what_applies_and_check_first():
    dialog = with_samples("Density and biomass")
    editors, form = dialog.editors, dialog.form
    assert ("", True) not in form.boxes, "every rare option has a topic"
    for (_, folded), box in form.boxes.items():
        assert sum(row.box is box for row in form.rows.values()) <= 9
        if folded:
            box.setCollapsed(False)
    user.picture(form, "density_unfolded")
    editors["SPATIOTEMPORAL"].set("ar1")
    assert editors["SPATIOTEMPORAL"].currentText() == "Like the year before (autoregressive)"

    assert not any(editors[name].isVisible() for name in ("PROJECT", "GRID_CRS", "REGION_NAME"))
    editors["INTERCEPTS"].set("rw")
    editors["PROJECT"].setText("2")
    assert editors["PROJECT"].isVisible()
    editors["INTERCEPTS"].set("fixed")
    assert "PROJECT" not in form.values()
    editors["DIVISIONS_LAYER"].set(layer("NAFO divisions"))
    assert editors["REGION_NAME"].findText("division") > 0
    assert editors["REGION_NAME"].isVisible() and not editors["DIVISIONS"].isVisible()

    menu = editors["FORMULA"].add.menu()
    menu.aboutToShow.emit()
    terms = {action.text(): action.menu().actions() for action in menu.actions()}
    terms["depth_m"][1].trigger()
    terms["stratum"][3].trigger()
    assert editors["FORMULA"].value() == "poly(depth_m, 2) + C(stratum)"

    editors["KNOTS"].setText("6O")
    editors["YEARS"].setText("2012-2010")
    editors["CATCH"].set("cod_kg")
    user.click(dialog.run_button)
    assert not dialog.running
    assert dialog.status.text().splitlines() == [
        'Species or catch: the table has no column "cod_kg".',
        "Years: write years as in 2015-2019, 2021.",
        'Knots: "6O" is not a whole number.',
    ]
    user.picture(dialog, "density_faults")


def check(dialog):
    user.click(dialog.check_button)
    user.finish(dialog)
    return dialog.status.text()


def step_density_previews_its_mesh_and_area():
    dialog = with_samples("Density and biomass")
    dialog.editors["KNOTS"].setText("30")
    user.pick(dialog.editors["DIVISIONS"], "3N", "3O")
    said = check(dialog)
    assert f"{layer('simulated_tows').featureCount()} tows in 2010-2012" in said, said
    assert all(words in said for words in ("30 knots", "km² in 3N and 3O", "seconds", "GB")), said
    mesh, area = layer("Mesh"), layer("Survey area")
    assert mesh.featureCount() > 30
    assert mesh.extent().contains(area.extent())
    assert area.extent().yMaximum() < 46.2
    user.picture(iface.mainWindow(), "preview")
    user.picture(dialog, "preview_dialog")
    user.click(dialog.cancel_button)
    assert [group.name() for group in groups()] == ["Sample data (simulated)"]


def step_stratified_draws_its_strata_and_runs_are_named_and_replaced():
    dialog = with_samples("Stratified index")
    fished = {str(tow["stratum"]) for tow in layer("simulated_tows").getFeatures()}
    assert f"in {len(fished)} strata" in check(dialog), dialog.status.text()
    sketch = layer("Strata, sketched from the tows")
    assert {feature["label"] for feature in sketch.getFeatures()} == fished
    user.picture(iface.mainWindow(), "strata_preview")
    assert not dialog.replace.isVisible()
    user.run(dialog)
    first = display().dock.result.folder
    assert layer("Strata, sketched from the tows (kg/km²)").featureCount() == 3 * len(fished)
    user.picture(iface.mainWindow(), "strata")

    user.choose("Stratified index")
    user.pick(dialog.editors["CATCH"], "yellowtail_kg")
    user.run(dialog)
    assert [(group.name(), group.isVisible()) for group in groups()[:2]] == [
        ("Stratified index of yellowtail", True),
        ("Stratified index of plaice", False),
    ]
    user.choose("Stratified index")
    dialog.editors["YEARS"].setText("2011-2012")
    dialog.replace.setChecked(True)
    user.picture(dialog, "stratified_again")
    user.run(dialog)
    assert [group.name() for group in groups()[:-1]] == [
        "Stratified index of yellowtail, 2011-2012",
        "Stratified index of plaice",
    ]
    assert first.name == "stratified, plaice"
    assert (WORK / "stratified, yellowtail/report.html").exists()


def step_faulty_rows_of_a_filtered_layer_are_named_and_selected():
    user.new_project()
    given = {"INPUT": str(WORK / "tows.csv"), "OUTPUT": "memory:edited tows"}
    tows = processing.run("native:createpointslayerfromtable", {**given, **POSITIONS})["OUTPUT"]
    QgsProject.instance().addMapLayer(tows)
    tows.setSubsetString("year = '2012'")
    ids = [feature.id() for feature in tows.getFeatures()]
    tows.startEditing()
    faulty = ids[2:9]
    for each in faulty:
        tows.changeAttributeValue(each, tows.fields().indexOf("plaice_kg"), "-2")
    dialog = user.choose("Import a survey")
    dialog.editors["INPUT"].set(tows)
    user.run(dialog)
    said = dialog.status.text()
    assert said.startswith("edited tows: "), said
    assert f"(feature ids {faulty[0]}, {faulty[1]}, " in said, said
    assert "rows 3, 4, 5, 6, 7 and 2 more." in said, said
    assert "“Leave out invalid rows”" in said
    user.picture(dialog, "faulty_rows")
    user.click(dialog.select_button)
    assert sorted(tows.selectedFeatureIds()) == faulty
    for window in QgsApplication.topLevelWidgets():
        if isinstance(window, QDialog) and "edited tows" in window.windowTitle():
            window.close()
    tows.rollBack()
    assert check(dialog).startswith(f"{len(ids)} tows in 2012; "), dialog.status.text()
    assert not dialog.select_button.isVisible()


def step_the_cohort_model_takes_a_layer_as_it_is_shown():
    dialog = with_samples("Cohort strength and juvenile mortality")
    indices = layer("simulated_age_indices")
    assert dialog.editors["INPUT"].layer is indices
    indices.setSubsetString("division IN ('3L', '3N')")
    dialog.editors["MODEL"].set("M1")
    user.run(dialog)

    def read(folder):
        return next(
            int(r["count"]) for r in rows(Path(folder, "account.csv")) if r["step"] == "read"
        )

    assert read(display().dock.result.folder) == indices.featureCount()
    indices.setSubsetString("division = '3L'")
    given = {"INPUT": indices, "MODEL": "M1", "OUTPUT": str(WORK / "cohorts of 3L")}
    assert read(processing.run("geofish:cohort", given)["OUTPUT"]) == indices.featureCount()


def step_help_opens_the_page_of_the_subject():
    from geofish_qgis.catalogue import ANALYSES, HOME

    class Browser(QObject):
        @pyqtSlot(QUrl)
        def open(self, address):
            opened.append(Path(address.toLocalFile()))

    opened, browser = [], Browser()
    assert all((HOME / f"manual/{each.page}.html").exists() for each in ANALYSES.values())
    assert "commands" not in {
        each.page
        for each in ANALYSES.values()
        if each.options[:1] and each.options[0].name == "input"
    }
    pages = {
        "Import a survey": "surveys",
        "Density and biomass": "density",
        "Age-structured assessment": "assessment",
        "Set up geofish": "installing",
    }
    QDesktopServices.setUrlHandler("file", browser, "open")
    try:
        for title in pages:
            dialog = user.choose(title)
            user.click(dialog.help_button)
            dialog.close()
    finally:
        QDesktopServices.unsetUrlHandler("file")
    assert opened == [HOME / f"manual/{page}.html" for page in pages.values()]
