"""Take the tutorial's screenshots. `make screenshots` runs this inside real QGIS."""

import shutil

from qgis.core import QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QWidget
from qgis.utils import iface

from tests.plugin import user

IMAGES = user.ROOT / "docs" / "images"


def shoot(widget: QWidget, name: str) -> None:
    user.settle()
    IMAGES.mkdir(exist_ok=True)
    widget.grab().save(str(IMAGES / f"{name}.png"))


def step_tutorial() -> None:
    window = iface.mainWindow()
    window.findChild(QDockWidget, "Browser").hide()
    user.new_project()
    setup = user.choose("Set up geofish")
    setup.say("geofish is not set up yet.")
    shoot(setup, "setup")
    setup.close()

    dialog, survey = user.choose("Import a survey"), user.ROOT / "sample_data/simulated_survey"
    editors = dialog.editors
    user.browse(editors["INPUT"], survey / "hauls.csv")
    user.browse(editors["CATCHES"], survey / "catches.csv")
    editors["CATCH"].set(["plaice"])
    editors["KEEP"].set(["quality=good"])
    dialog.output.set("plaice tows")
    shoot(dialog, "import_dialog")
    dialog.close()

    user.choose("Load sample data")
    dialog = user.choose("Density and biomass")
    editors = dialog.editors
    editors["CATCH"].set("yellowtail_kg")
    editors["DIVISIONS"].set("3L,3N,3O")
    editors["GRID"].set(user.layer("simulated_grid"))
    editors["FORMULA"].set("log(depth_m) + I(log(depth_m)**2)")
    editors["KNOTS"].set(60)
    editors["OUTPUT"].set("yellowtail")
    shoot(dialog, "density_dialog")
    user.run(dialog)
    assert user.display().dock.result.converged

    project, tows = QgsProject.instance(), user.layer("simulated_tows")
    iface.messageBar().clearWidgets()
    user.settle()
    user.click_map(
        QgsCoordinateTransform(tows.crs(), project.crs(), project).transform(QgsPointXY(-50, 45))
    )
    user.wait(lambda: not user.display().profile.busy)
    user.display().dock.setUserVisible(True)
    iface.messageBar().clearWidgets()
    shoot(window, "results")
    take_prints()


def take_prints() -> None:
    for name, quantity in (("division_map", "Biomass"), ("density_map", "Density (")):
        dialog = user.choose("Division map")
        dialog.quantity.setCurrentIndex(
            dialog.quantity.findText(quantity, Qt.MatchFlag.MatchStartsWith)
        )
        dialog.title.setText(f"{dialog.title.text()} (simulated)")
        dialog.orientation.setCurrentText("Landscape")
        if name == "division_map":
            dialog.labels.setCurrentText("Value and 95% interval")
            dialog.file.setFilePath("map.pdf")
            shoot(dialog, "map_dialog")
        else:
            dialog.year.setCurrentText("Every year (small maps on one page)")
        dialog.file.setFilePath(str(IMAGES / f"{name}.png"))
        dialog.accept()


def step_atlas() -> None:
    user.new_project()
    user.choose("Load sample data")
    dialog = user.ready(user.choose("Atlas of every species"))
    for name, value in {"KNOTS": 40, "WORKERS": 1, "OUTPUT": "simulated"}.items():
        dialog.editors[name].set(value)
    user.run(dialog)
    user.pick_species("Yellowtail")
    iface.messageBar().clearWidgets()
    shoot(iface.mainWindow(), "atlas_panel")


def step_stocks() -> None:
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    user.new_project()
    dialog = user.choose("Age-structured assessment")
    stock = user.ROOT / "sample_data/simulated_age_stock"
    dialog.editors["INPUT"].set(shutil.copytree(stock, user.WORK / stock.name))
    user.wait(lambda: not dialog.busy)
    dialog.output.set("plaice")
    shoot(dialog, "stock_dialog")
    dialog.close()

    dialog = user.choose("Surplus production model")
    stock = user.ROOT / "sample_data/simulated_production_stock"
    dialog.editors["INPUT"].set(shutil.copytree(stock, user.WORK / stock.name))
    user.wait(lambda: not dialog.busy)
    user.run(dialog)
    user.run(user.follow("advice"))
    iface.messageBar().clearWidgets()
    shoot(iface.mainWindow(), "advice_panel")


def step_profile() -> None:
    user.new_project()
    user.run(user.choose("Profile of the sample data"))
    user.wait(lambda: not user.display().profile.busy)
    iface.messageBar().clearWidgets()
    shoot(iface.mainWindow(), "profile_panel")
