"""Checks that run in order inside one real QGIS window. test_plugin.py reports each."""

import csv
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import qgis.utils
from qgis import processing
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QImage
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.user import WORK, layer, plugin

ENGINE = os.environ["GEOFISH_PYTHON"]
TOWS = WORK / "tows.csv"
DENSITY = {"CATCH": "plaice_kg", "SWEPT_AREA": "swept_km2", "KNOTS": 15, "DIVISIONS": "3LNO"}
FOLDER = WORK / "résultat à moi"


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def tow_layer():
    return QgsVectorLayer(
        f"{TOWS.as_uri()}?xField=lon&yField=lat&crs=EPSG:4326", "my tows", "delimitedtext"
    )


def native(name, source, **more):
    return processing.run(f"native:{name}", {"INPUT": source, "OUTPUT": "memory:", **more})[
        "OUTPUT"
    ]


def assert_commands_numbers(folder):
    for ours, theirs in zip(
        rows(Path(folder) / "index.csv"), rows(WORK / "expected/index.csv"), strict=True
    ):
        for column in ("biomass_kg", "biomass_corrected_kg", "se_log"):
            assert abs(float(ours[column]) / float(theirs[column]) - 1) < 1e-6, (ours, theirs)


def refusal(name, parameters, feedback=None):
    try:
        processing.run(
            f"geofish:{name}", {"OUTPUT": str(WORK / "refused"), **parameters}, feedback=feedback
        )
    except QgsProcessingException as error:
        assert not list(WORK.glob("*refused*"))
        return str(error)
    raise AssertionError("it ran")


@contextmanager
def variables(**values):
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def program(name, script):
    path = WORK / name
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


def fake_engine(script):
    version = f'[ "$3" = --version ] && exec "{ENGINE}" "$@"\n'
    begin = 'for last; do :; done; out="${last#--out=}"; mkdir "${out%/*}/.${out##*/}.partial-1"\n'
    return variables(GEOFISH_PYTHON=program("engine.sh", version + begin + script))


def processes_with(text):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [path] * (text.encode() in path.read_bytes())
        except OSError:
            continue
    return found


def step_every_analysis_has_an_algorithm_a_dialog_and_help():
    from geofish_qgis.catalogue import ANALYSES

    assert len(plugin().provider.algorithms()) == len(ANALYSES)
    for analysis in ANALYSES:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"geofish:{analysis['name']}")
        names = {definition.name() for definition in algorithm.parameterDefinitions()}
        assert {option["name"].upper() for option in analysis["options"]} | {"OUTPUT"} <= names
        assert all(definition.help() for definition in algorithm.parameterDefinitions())
        dialog = user.choose(analysis["title"])
        assert set(dialog.editors) == names - {"LOAD"}
        dialog.close()
        processing.createAlgorithmDialog(algorithm.id()).deleteLater()
    assert not {"jax", "geofish", "xarray"} & set(sys.modules)


def step_processing_run_gives_the_commands_numbers():
    feedback, seen = QgsProcessingFeedback(), []
    feedback.progressChanged.connect(seen.append)
    with variables(PYTHONHOME="/nowhere", PROJ_LIB="/nowhere", GDAL_DATA="/nowhere"):
        parameters = {
            "INPUT": tow_layer(),
            "FAMILY": "poisson-link-gamma",
            "SPATIOTEMPORAL": 0,
            **DENSITY,
        }
        done = processing.run(
            "geofish:density", {**parameters, "OUTPUT": "TEMPORARY_OUTPUT"}, feedback=feedback
        )
    assert_commands_numbers(done["OUTPUT"])
    assert done["CONVERGED"] is True
    assert all(QgsVectorLayer(source).isValid() for source in done["LAYERS"])
    assert len(seen) > 10
    assert seen == sorted(seen)
    assert not QgsProject.instance().mapLayers()


def step_layers_of_any_kind_are_as_good_as_the_file():
    """A filtered memory layer of multipoints, in another system, with a selection and NULLs."""
    tows = native("promotetomulti", native("reprojectlayer", tow_layer(), TARGET_CRS="EPSG:32621"))
    tows = native("deletecolumn", tows, COLUMN=["lon", "lat"])
    wanted, extra = tows.featureCount(), list(tows.getFeatures())[:9]
    for number, feature in enumerate(extra):
        name, value = [("plaice_kg", None), ("depth_m", -1), ("depth_m", -2)][number % 3]
        feature[name] = value
    tows.dataProvider().addFeatures(extra)
    tows.setSubsetString("depth_m <> -1")
    tows.selectByExpression("depth_m <> -2")
    QgsProject.instance().addMapLayer(tows)
    parameters = {"INPUT": QgsProcessingFeatureSourceDefinition(tows.id(), True), **DENSITY}
    assert f'"plaice_kg" is blank in 3 of {wanted + 3} rows' in refusal("density", parameters)
    done = processing.run(
        "geofish:density", {**parameters, "DROP_INVALID": True, "OUTPUT": str(WORK / "kinds")}
    )
    assert_commands_numbers(done["OUTPUT"])


def step_own_polygons_in_a_model():
    own = native(
        "fieldcalculator",
        processing.run(
            "native:extenttolayer", {"INPUT": "-60,-40,46,60 [EPSG:4326]", "OUTPUT": "memory:"}
        )["OUTPUT"],
        FIELD_NAME="fid",
        FIELD_TYPE=2,
        FORMULA="'north'",
    )
    QgsProject.instance().addMapLayer(own)
    model, child = (
        QgsProcessingModelAlgorithm("mine"),
        QgsProcessingModelChildAlgorithm("geofish:divisions"),
    )
    given = {
        "INPUT": str(TOWS),
        "DIVISIONS_LAYER": own.id(),
        "REGION_NAME": "fid",
        "OUTPUT": str(WORK / "model"),
    }
    for name, value in given.items():
        child.addParameterSources(
            name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)]
        )
    model.addChildAlgorithm(child)
    processing.run(model, {})
    for row in rows(WORK / "model/points.csv"):
        assert row["division"] == ("north" if float(row["lat"]) >= 46 else ""), row


def step_from_the_menu_to_loaded_layers():
    user.new_project()
    user.choose("Load sample data")
    layer("simulated_tows").setSubsetString("year < 2014")
    plugin().dialogs.clear()
    dialog = user.choose("Density and biomass")
    editors = dialog.editors
    assert editors["INPUT"].box.currentText() == "simulated_tows"
    assert (editors["CATCH"].value(), editors["SWEPT_AREA"].value()) == ("plaice_kg", "swept_km2")
    editors["DIVISIONS"].setCheckedItems(["3L", "3N", "3O"])
    editors["KNOTS"].setText("15")
    editors["OUTPUT"].setFilePath(str(FOLDER))
    beats, timer = [], QTimer(interval=20)
    timer.timeout.connect(lambda: beats.append(dialog.bar.value()))
    timer.start()
    user.run(dialog)
    timer.stop()
    assert len(set(beats)) > 10, "the window attended to events while the engine worked"
    assert "Step 1" in dialog.log.toPlainText()
    assert_commands_numbers(FOLDER)
    group = QgsProject.instance().layerTreeRoot().children()[0]
    assert group.name() == f"Density of plaice_kg ({FOLDER.name})"
    names = {node.name() for node in group.findLayers() if node.layer().isValid()}
    assert {
        "Density 2010",
        "Density 2013",
        "Tows (kg/km²)",
        "Density at knots (kg/km²)",
        "Centre of gravity track",
    } <= names
    QgsProject.instance().layerTreeRoot().findGroup(
        "Sample data (simulated)"
    ).setItemVisibilityChecked(False)


def canvas_point(lon, lat):
    project = QgsProject.instance()
    return QgsCoordinateTransform(layer("simulated_tows").crs(), project.crs(), project).transform(
        QgsPointXY(lon, lat)
    )


def colour_class(scale_entries, value):
    return next(colour for top, colour in scale_entries if value <= top)


def assert_canvas_shows(year):
    """Deep 3N has no raster over it, so it shows that year's class; the bank shows the raster's."""
    user.settle(1)
    image, to_pixel = iface.mapCanvas().grab().toImage(), iface.mapCanvas().getCoordinateTransform()
    regions, raster = layer("Biomass in the surveyed area (t)"), layer(f"Density {year}")
    labels, right = iface.mapCanvas().labelingResults(), 0
    [value] = [f["biomass_t"] for f in regions.getFeatures(f"region = '3N' and year = {year}")]
    classes = [(r.upperValue(), r.symbol().color()) for r in regions.renderer().ranges()]
    assert image.pixelColor(
        to_pixel.transform(canvas_point(-47.3, 43)).toQPointF().toPoint()
    ) == colour_class(classes, value)
    texts = [label.labelText for label in labels.labelsWithinRect(iface.mapCanvas().extent())]
    assert len(texts) == 3, texts
    assert f"3N\n{float(f'{value:.3g}'):,.0f} t" in texts, texts
    items = [
        (i.value, i.color)
        for i in raster.renderer().shader().rasterShaderFunction().colorRampItemList()
    ]
    for step in range(20):
        pixel = to_pixel.transform(canvas_point(-53 + step / 5, 45.2)).toQPointF().toPoint()
        density = raster.dataProvider().sample(
            to_pixel.toMapCoordinates(pixel), raster.renderer().band()
        )[0]
        right += density == density and image.pixelColor(pixel) == colour_class(items, density)
    assert right >= 13, right


def step_years_step_with_the_temporal_controller():
    for name in ("Tows (kg/km²)", "Centre of gravity", "Centre of gravity track"):
        QgsProject.instance().layerTreeRoot().findLayer(layer(name)).setItemVisibilityChecked(False)
    controller = iface.mapCanvas().temporalController()
    assert controller.totalFrameCount() == 4
    assert_canvas_shows(2013)
    controller.setCurrentFrameNumber(0)
    assert_canvas_shows(2010)
    controller.setNavigationMode(controller.NavigationMode.NavigationOff)
    assert_canvas_shows(2013)
    controller.setNavigationMode(controller.NavigationMode.Animated)


def step_clicking_a_division_shows_its_series():
    dock = plugin().dock
    for place, region in (((-50, 45), "3N"), ((-50, 47), "3L"), ((-56, 44), "all")):
        user.click_map(canvas_point(*place))
        expected = [row for row in rows(FOLDER / "index.csv") if row["region"] == region]
        columns = ("biomass_corrected_kg", "lower_kg", "upper_kg")
        assert dock.chart.points == [
            (int(row["year"]), *(float(row[c]) / 1000 for c in columns)) for row in expected
        ]
    assert "Gradient: passed" in dock.notes.toPlainText()
    assert dock.report.isEnabled()


def alike(first, second):
    """Allow for the antialiasing of lines and text, which varies between two drawings."""
    one, other = (image.constBits().asstring(image.sizeInBytes()) for image in (first, second))
    return (
        len(one) == len(other)
        and sum(abs(a - b) > 64 for a, b in zip(one, other, strict=True)) < len(one) / 2000
    )


def step_division_maps_of_one_year_and_as_an_atlas():
    maps = WORK / "maps"
    maps.mkdir()
    for quantity in (0, 2):
        for name, year in (
            (f"one{quantity}.png", "2011"),
            (f"each{quantity}.png", "Every year (atlas)"),
            (f"atlas{quantity}.pdf", "Every year (atlas)"),
        ):
            dialog = user.choose("Division map")
            dialog.quantity.setCurrentIndex(quantity)
            dialog.year.setCurrentText(year)
            dialog.file.setFilePath(str(maps / name))
            dialog.accept()
        pages = [QImage(str(maps / f"each{quantity}_{year}.png")) for year in (2010, 2011)]
        assert alike(pages[1], QImage(str(maps / f"one{quantity}.png")))
        assert not alike(*(page.copy(0, 200, 900, 1200) for page in pages))
        assert b"/Count 4" in (maps / f"atlas{quantity}.pdf").read_bytes()
    layout = QgsProject.instance().layoutManager().printLayouts()[0]
    assert all(layout.itemById(name) for name in ("title", "legend", "scale bar"))
    assert layout.itemById("map").grid().enabled()


def step_styles_and_layouts_survive_reopening():
    project, path = QgsProject.instance(), str(WORK / "project.qgz")
    name = next(
        item.name()
        for item in project.layoutManager().printLayouts()
        if item.name().endswith("2011")
    )

    def page():
        return QgsLayoutExporter(project.layoutManager().layoutByName(name)).renderPageToImage(
            0, dpi=60
        )

    before = page()
    assert project.write(path)
    user.new_project()
    assert plugin().dock.result is None
    assert iface.addProject(path)
    user.settle()
    assert alike(page(), before)
    controller = iface.mapCanvas().temporalController()
    assert controller.totalFrameCount() == 4
    controller.setCurrentFrameNumber(1)
    assert_canvas_shows(2011)
    assert plugin().dock.result.folder == FOLDER


def step_a_failed_fit_is_flagged():
    parameters = {"INPUT": str(TOWS), **DENSITY, "MAX_STEPS": 1, "LOAD": True, "OVERWRITE": True}
    assert (
        processing.run("geofish:density", {**parameters, "OUTPUT": str(FOLDER)})["CONVERGED"]
        is False
    )
    user.settle()
    assert any(
        level == Qgis.MessageLevel.Critical and "not converge" in text
        for level, text in user.messages()
    )
    names = [group.name() for group in QgsProject.instance().layerTreeRoot().findGroups()]
    assert [name[:13] for name in names] == ["NOT CONVERGED", "Sample data ("], names
    assert plugin().dock.verdict.isVisible()
    dialog = user.choose("Division map")
    dialog.file.setFilePath(str(WORK / "maps/failed.png"))
    dialog.accept()
    titles = [
        layout.itemById("title").text()
        for layout in QgsProject.instance().layoutManager().printLayouts()
    ]
    assert any(title.startswith("NOT CONVERGED") for title in titles)


def step_a_stock_is_mapped_and_feeds_the_next_analysis():
    stock = user.ROOT / "sample_data/simulated_biomass_stock"
    dialog = user.choose("Delay-difference model")
    for name, path in {
        "INPUT": stock,
        "CONFIG": stock / "with_climate.toml",
        "OUTPUT": WORK / "stock",
    }.items():
        dialog.editors[name].setFilePath(str(path))
    user.run(dialog)
    assert {
        feature["region"] for feature in layer("Biomass relative to its mean").getFeatures()
    } == {"3LNO"}
    dialog = user.choose("Recovery under other histories")
    assert dialog.editors["INPUT"].value() == str(WORK / "stock")
    dialog.editors["FROM_YEAR"].setText("2005")
    dialog.editors["OUTPUT"].setFilePath(str(WORK / "recovery"))
    user.run(dialog)
    assert layer("Biomass if climate had been low (thousand t)").featureCount() == 18


def start_long_run(name):
    dialog = user.choose("Density and biomass")
    dialog.editors["INPUT"].box.setLayer(layer("simulated_tows"))
    dialog.editors["KNOTS"].setText("400")
    dialog.editors["OUTPUT"].setFilePath(str(WORK / name))
    user.click(dialog.run_button)
    user.wait(lambda: dialog.bar.value() > 0 or not dialog.running)
    assert processes_with(str(WORK / name))
    return dialog


def step_cancel_leaves_nothing_behind():
    dialog = start_long_run("cancelled")
    user.click(dialog.cancel_button)
    user.wait(lambda: not dialog.running, 30)
    assert dialog.status.text() == "Cancelled."
    assert not processes_with(str(WORK / "cancelled"))
    assert not list(WORK.glob("*cancelled*"))


def step_cancel_ends_an_engine_that_will_not_listen():
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(feedback.cancel)
    with fake_engine("trap '' TERM; sleep 987.1 & echo '[ 10%] Stuck'; wait"):
        assert refusal("demo", {}, feedback) == "Cancelled."
    time.sleep(0.2)
    assert not processes_with("987.1")


def step_a_crashing_engine_is_reported():
    with fake_engine("sleep 987.2 & echo 'last words' >&2; kill -SEGV $$"):
        dialog = user.choose("Run the demonstration")
        dialog.editors["OUTPUT"].setFilePath(str(WORK / "crashed"))
        user.run(dialog)
    assert "stopped unexpectedly (status -11)" in dialog.status.text()
    assert "last words" in dialog.log.toPlainText()
    assert not list(WORK.glob("*crashed*"))
    assert not processes_with("987.2")
    dialog.close()


def step_a_missing_stale_or_other_engine_says_what_to_do():
    engines = {
        "": "not set up yet",
        str(WORK / "gone/python"): "cannot be started",
        "/usr/bin/python3": "No module named geofish",
        program("old.sh", "echo geofish 0.0.1"): "has geofish 0.0.1",
    }
    with variables(GEOFISH_PYTHON=""):
        for python, words in engines.items():
            QgsSettings().setValue("geofish/python", python)
            message = refusal("demo", {})
            assert words in message, message
            assert "Set up geofish" in message
    QgsSettings().remove("geofish/python")


def set_up(python, existing=False):
    dialog = user.choose("Set up geofish")
    (dialog.existing if existing else dialog.build).setChecked(True)
    dialog.python.setFilePath(python)
    user.run(dialog)
    dialog.close()
    return dialog.status.text()


def step_set_up_names_the_cause_of_a_failure():
    from geofish_qgis.installer import home

    assert "too old" in set_up(program("python3.9", "echo 3 9 1 1"))
    assert "python3-venv" in set_up(program("no-pip", "echo 3 12 1 0"))
    home().write_text("A file in the way stops even root.")
    assert "cannot be written to" in set_up("/usr/bin/python3")
    home().unlink()
    with variables(PIP_NO_INDEX="1", PIP_FIND_LINKS=str(WORK / "maps"), PIP_CONFIG_FILE=os.devnull):
        assert "Check the network" in set_up("/usr/bin/python3")
    assert not list(home().iterdir())
    assert not QgsSettings().value("geofish/python")


def step_set_up_takes_an_existing_python():
    with variables(GEOFISH_PYTHON=""):
        assert "does not run" in set_up("/usr/bin/python3", existing=True)
        assert set_up(ENGINE, existing=True) == f"geofish is ready. It runs in {ENGINE}"


def step_set_up_from_the_zip_for_real():
    from geofish_qgis.installer import home

    with variables(GEOFISH_PYTHON=""):
        assert set_up("").startswith(f"geofish is ready. It runs in {home()}")
        done = processing.run(
            "geofish:density", {"INPUT": tow_layer(), **DENSITY, "OUTPUT": str(WORK / "own engine")}
        )
    assert_commands_numbers(done["OUTPUT"])
    shutil.rmtree(home())


def step_qgis_process_runs_without_a_window():
    """Debian 12's wrapper passes a flag that qgis_process refuses, so this calls the program."""
    arguments = [
        f"{name}={value}"
        for name, value in {"INPUT": TOWS, **DENSITY, "OUTPUT": WORK / "headless"}.items()
    ]
    QgsSettings().sync()
    for command in (
        ["plugins", "enable", "geofish_qgis"],
        ["run", "geofish:density", "--", *arguments],
    ):
        done = subprocess.run(
            [shutil.which("qgis_process.bin") or "qgis_process", *command],
            capture_output=True,
            text=True,
            env={**os.environ, "QT_QPA_PLATFORM": "offscreen"},
        )
    assert done.returncode == 0, done.stdout + done.stderr
    assert_commands_numbers(WORK / "headless")


def step_unload_in_mid_run_and_reload():
    start_long_run("unloaded")
    assert qgis.utils.unloadPlugin("geofish_qgis")
    user.settle()
    assert not user.menus()
    assert not QgsApplication.processingRegistry().providerById("geofish")
    assert not processes_with(str(WORK / "unloaded"))
    user.new_project()
    with variables(GEOFISH_PYTHON=""):
        QgsSettings().remove("geofish/python")
        assert qgis.utils.loadPlugin("geofish_qgis")
        assert qgis.utils.startPlugin("geofish_qgis")
    assert any("One more step" in text for _, text in user.messages())
    assert len(user.menus()) == 1
    user.choose("Add NAFO divisions")
    assert layer("NAFO divisions").featureCount() == 36
    assert QgsApplication.processingRegistry().algorithmById("geofish:density")
