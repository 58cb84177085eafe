"""How results arrive in the project."""

import re
import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.survey import TOWS, tow_layer
from tests.plugin.user import WORK, display, layer


def looks():
    return [
        (each.id(), each.temporalProperties().isActive(), each.renderer().type())
        + ((each.renderer().band(),) if isinstance(each, QgsRasterLayer) else ())
        for each in QgsProject.instance().mapLayers().values()
    ]


def step_layers_come_first_and_the_report_follows():
    user.new_project()
    QgsProject.instance().addMapLayer(tow_layer())
    dialog, dock, out = user.choose("Density and biomass"), display().dock, WORK / "in two steps"
    for name, value in {"KNOTS": 15, "YEARS": "2010-2011", "OUTPUT": out}.items():
        dialog.editors[name].set(value)
    early = user.run_until_the_figures(dialog, WORK / "draw")
    assert layer("Density 2011").isValid()
    assert dock.series.chart.points and not dock.report.isEnabled() and not dialog.isVisible()
    assert not out.exists()
    before = looks()
    (WORK / "draw").touch()
    user.wait(lambda: not dialog.running)
    assert looks() == before
    assert dock.result.folder == out and dock.report.isEnabled()
    assert layer("Density 2011").source() == str(out / "density.tif")
    assert (
        layer("Density 2010").temporalProperties().fixedTemporalRange().end().date().year() == 2010
    )
    assert layer("Biomass in the surveyed area (t)").featureCount() == 6
    assert (out / "figures/density_latest.png").exists()
    assert not early.parent.exists()

    # A second run into that folder is cancelled while its layers show, and the first comes back.
    summary = (out / "summary.json").read_bytes()
    user.choose("Density and biomass")
    for name, value in {"CATCH": "yellowtail_kg", "OUTPUT": out, "OVERWRITE": True}.items():
        dialog.editors[name].set(value)
    early = user.run_until_the_figures(dialog, WORK / "never")
    assert "yellowtail" in dock.results.currentText() and dock.results.count() == 1
    dialog.reject()
    user.wait(lambda: not dialog.running)
    assert "plaice" in dock.results.currentText() and dock.results.count() == 1
    assert (out / "summary.json").read_bytes() == summary
    assert not early.parent.exists() and not list(WORK.glob(".in two steps*"))


def step_an_assessment_with_no_area_stays_in_the_project():
    user.new_project()
    stock = shutil.copytree(user.ROOT / "sample_data/simulated_biomass_stock", WORK / "nowhere")
    settings = (stock / "stock.toml").read_text()
    (stock / "stock.toml").write_text(re.sub(r"(?m)^(divisions|area) = .*", "", settings))
    user.choose("Add NAFO divisions")
    crs = QgsProject.instance().crs().authid()
    dialog = user.choose("Delay-difference model")
    dialog.editors["INPUT"].set(stock)
    user.run(dialog)
    assert display().dock.result.extent is None
    assert QgsProject.instance().crs().authid() == crs != ""
    assert QgsProject.instance().write(project := str(WORK / "no area.qgz"))
    user.new_project()
    assert iface.addProject(project)
    user.settle()
    dock = display().dock
    assert layer("Series").featureCount() > 20
    assert (
        dock.series.chart.points and dock.report.isEnabled() and not dock.print_button.isVisible()
    )
    assert user.follow("retrospective").editors["INPUT"].value() == str(dock.result.folder)
    user.picture(iface.mainWindow(), "no_area")


def step_batch_mode_runs_to_the_end():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    user.new_project()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("geofish:divisions")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    if not panel.batchRowCount():
        panel.addRow()
    columns = panel.parameter_to_column
    panel.wrappers[0][columns["INPUT"]].setParameterValue(str(TOWS), createContext())
    panel.tblParameters.cellWidget(1, columns["OUTPUT"]).setValue(str(WORK / "batch"))
    user.click(dialog.runButton())
    user.wait(lambda: dialog.runButton().isEnabled())
    assert Path(WORK, "batch/points.csv").exists(), dialog.findChild(QTextEdit).toPlainText()
    dialog.close()
