"""An atlas's species, the share inside a polygon, and a stock's zone."""

import shutil
from contextlib import contextmanager

from qgis import processing
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.survey import TOWS, rows
from tests.plugin.user import WORK, display, layer, plugin

ATLAS, SAMPLES = WORK / "tiny atlas", user.ROOT / "sample_data"


def show_atlas():
    if not ATLAS.exists():
        given = {"INPUT": str(TOWS), "KNOTS": 15, "CELL_KM": 25, "FAMILY": "tweedie", "WORKERS": 1}
        processing.run("geofish:atlas", {**given, "OUTPUT": str(ATLAS)})
    user.new_project()
    display().show_result(str(ATLAS))
    user.settle()
    return display().dock


def mapped_rasters():
    rasters = [each for each in iface.mapCanvas().layers() if each.providerType() == "gdal"]
    return {each.source().removeprefix(f"{ATLAS}/") for each in rasters}


def charted():
    return [point.value for point in display().dock.series.chart.points]


def column(path, name, divisor=1, **where):
    wanted = [row for row in rows(path) if where.items() <= row.items()]
    return [float(row[name]) / divisor for row in wanted]


def step_the_list_of_species_switches_the_map_the_chart_and_the_page():
    dock, project = show_atlas(), QgsProject.instance()
    assert mapped_rasters() == {"community.tif"} and dock.figure.path.exists()
    user.picture(iface.mainWindow(), "atlas")
    user.pick_species("Plaice")
    count = len(project.mapLayers())
    iface.mapCanvas().temporalController().setCurrentFrameNumber(1)
    dock.series.choose_region(["3N"])
    for name in ("yellowtail", "plaice", "yellowtail"):
        user.pick_species(name.capitalize())
        assert mapped_rasters() == {f"species/{name}/density.tif"}
        assert dock.figure.path == ATLAS / f"species/{name}/figures/page.png"
        where = {"species": f"{name}_kg", "region": "3N"}
        assert charted() == column(ATLAS / "index.csv", "biomass_kg", 1000, **where)
        assert iface.mapCanvas().temporalRange().begin().date().year() == 2011
        assert len(user.groups()) == 2 and len(project.mapLayers()) <= count + 1
    user.picture(iface.mainWindow(), "species")

    scotian.tick("2013 over 2010")
    dock.series.quantity.setCurrentIndex(1)
    user.pick_species("Plaice")
    assert dock.series.quantity.currentText().startswith("Effective area of plaice")
    assert mapped_rasters() == {"species/plaice/ratio.tif"}
    assert project.write(path := str(WORK / "atlas.qgz"))
    user.new_project()
    assert iface.addProject(path)
    dock.setUserVisible(True)
    user.settle()
    assert dock.species.currentItem().text(0) == "Plaice"
    user.pick_species("All species")
    assert mapped_rasters() == {"community.tif"} and len(user.groups()) == 1


def step_three_clicks_print_a_species_change_and_the_layout_outlives_a_switch():
    dock = show_atlas()
    user.clicks.clear()
    user.pick_species("Yellowtail")
    user.click(dock.print_change)
    dialog = user.shown("Division map")
    user.click(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    assert len(user.clicks) == 3
    assert (ATLAS / "species/yellowtail/map 1.pdf").read_bytes().startswith(b"%PDF")
    [made] = QgsProject.instance().layoutManager().printLayouts()
    printed = [each.source() for each in made.itemById("map").layers()]
    assert str(ATLAS / "species/yellowtail/ratio.tif") in printed
    user.pick_species("Plaice")
    user.pick_species("Yellowtail")
    assert [each.source() for each in made.itemById("map").layers()] == printed


def share_found():
    dialog = plugin().dialogs.kept["share"]
    user.finish(dialog)
    result = display().dock.result
    assert "shares.csv" in result.files, dialog.status.text()
    return result.folder / "shares.csv"


def step_a_polygon_that_is_drawn_or_selected_gives_its_share():
    dock, index = show_atlas(), ATLAS / "species/plaice/index.csv"
    user.pick_species("Plaice")
    whole, north = (column(index, "biomass_kg", region=name) for name in ("all", "3L"))
    expected = [part / total for part, total in zip(north, whole, strict=True)]

    # This is all of 3L, which lies north of 46 degrees.
    dock.share.draw.trigger()
    for corner in [(lon, 46) for lon in range(-55, -45)] + [(-46, 49.4), (-55, 49.4)]:
        user.click_map(scotian.canvas_point(*corner))
    QTest.mouseClick(iface.mapCanvas().viewport(), Qt.MouseButton.RightButton)
    drawn = column(share_found(), "share", region="all", part="inside")
    assert charted() == drawn and f"2013: {drawn[-1]:.1%} (95% interval" in dock.answer.text()
    assert all(abs(a - b) < 0.02 for a, b in zip(drawn, expected, strict=True)), (drawn, expected)
    user.picture(iface.mainWindow(), "share_drawn")

    divisions = layer("NAFO divisions")
    divisions.selectByExpression("division IN ('3N', '3O')")
    dock.share.selected.trigger()
    rest = column(share_found(), "share", region="all", part="inside")
    assert all(abs(1 - a - b) < 0.005 for a, b in zip(rest, expected, strict=True)), rest

    dialog = user.choose("Density and biomass")
    user.pick(dialog.editors["SPLIT"].box, "The 200-mile limit")
    assert dialog.form.values()["SPLIT"] == "200nm" and "SPLIT" not in dialog.form.faults()
    dialog.close()
    dock.share.limit.trigger()
    assert charted() != column(share_found(), "share", region="all", part="outside") == charted()
    assert dock.answer.text().startswith("Share beyond 200 miles, 2013")
    user.picture(iface.mainWindow(), "share_limit")


@contextmanager
def files_opened():
    """Stand in for the programs that open files."""

    class Opener(QObject):
        @pyqtSlot(QUrl)
        def take(self, url):
            opened.append(url.toLocalFile())

    opened, opener = [], Opener()
    QDesktopServices.setUrlHandler("file", opener, "take")
    try:
        yield opened
    finally:
        QDesktopServices.unsetUrlHandler("file")


def step_ten_clicks_to_a_summary_sheet_and_a_click_on_a_stock_gives_its_zone():
    dock = show_atlas()
    user.pick_species("Plaice")  # This too could be advised on, and must not be taken.
    stock = shutil.copytree(SAMPLES / "simulated_production_stock", WORK / "advised")
    user.clicks.clear()
    dialog = user.choose("Surplus production model")
    user.browse_folder(dialog.editors["INPUT"], stock)
    user.wait(lambda: not dialog.busy)
    user.run(dialog)
    fit = dock.result
    dialog = user.follow("advice")
    assert dialog.editors["INPUT"].value() == str(fit.folder)
    dialog.editors["DRAWS"].setText("200")
    user.run(dialog)
    if dialog.choices.buttons:
        user.click(dialog.choices.buttons[0])
        user.finish(dialog)
    first = dock.result
    assert first.analysis == "advice", dialog.status.text()
    with files_opened() as opened:
        user.click(dock.stock.word)
    assert opened == [str(first.folder / "summary_sheet.docx")]
    assert len(user.clicks) <= 10, user.clicks
    last = [row for row in rows(first.folder / "status.csv") if row["zone"]][-1]
    assert f"{last['zone']} zone in {last['year']}" in dock.stock.zone.text()
    assert any(text.endswith(f"\n{last['zone']}") for text in scotian.labels())
    user.picture(iface.mainWindow(), "advice")

    given = {"INPUT": str(ATLAS / "species/plaice"), "LIMIT": "2*max", "DIVISIONS": "3LNO"}
    given |= {"TITLE": "<b>Plaice", "OUTPUT": str(WORK / "plaice advice"), "LOAD": True}
    processing.run("geofish:advice", given)
    user.settle()
    assert dock.stock.zone.text() == "<b>Plaice in Divisions 3LNO: critical zone in 2013"
    user.click_map(scotian.canvas_point(-50, 45))
    user.settle()
    assert "Simulated witch" in dock.stock.others.text() and not display().profile.isUserVisible()
    user.picture(iface.mainWindow(), "two_stocks")
    dock.stock.others.linkActivated.emit("0")
    user.settle()
    assert dock.result.folder == first.folder and "&lt;b&gt;Plaice" in dock.stock.others.text()
    assert dock.figure.path == first.folder / "figures/leaf.png" and dock.figure.isVisible()

    # The panel shows something else, and the user has ticked the stock on the map.
    display().show_result(str(fit.folder))
    scotian.tick(first.name)
    user.click_map(scotian.canvas_point(-50, 45))
    assert dock.result.folder == first.folder and dock.stock.isVisible()


def step_a_project_saved_by_the_second_release_opens_with_all_its_layers():
    """That release's plugin saved it, with the results of its engine beside it."""
    home = shutil.copytree(user.ROOT / "tests/fixtures/format_2", WORK / "second release")
    path = shutil.copy(user.ROOT / "tests/plugin/saved_by_0_2_0.qgz", home)
    user.new_project()
    assert iface.addProject(str(path))
    dock, project = display().dock, QgsProject.instance()
    dock.setUserVisible(True)
    assert len(project.mapLayers()) == 19 and dock.results.count() == 3
    for place in range(dock.results.count()):
        user.pick(dock.results, dock.results.itemText(place))
        iface.mapCanvas().temporalController().setCurrentFrameNumber(0)
        user.settle()
        assert dock.series.chart.points
        assert any(str(dock.result.folder) in each.source() for each in iface.mapCanvas().layers())
    assert len(project.mapLayers()) == 19
    assert all(each.isValid() for each in project.mapLayers().values())
