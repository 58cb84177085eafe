"""Running analyses from Processing and from the menu."""

import sys

from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsVectorLayer,
)
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.launch import ROOT
from tests.plugin.survey import (
    DENSITY,
    FOLDER,
    TOWS,
    assert_commands_numbers,
    refusal,
    rows,
    tow_layer,
)
from tests.plugin.user import WORK, layer, plugin, variables


def native(name, source, **more):
    return processing.run(f"native:{name}", {"INPUT": source, "OUTPUT": "memory:", **more})[
        "OUTPUT"
    ]


def step_every_analysis_has_an_algorithm_a_dialog_and_help():
    from geofish_qgis.catalogue import ANALYSES

    assert len(plugin().provider.algorithms()) == len(ANALYSES)
    for analysis in ANALYSES.values():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"geofish:{analysis.name}")
        names = {definition.name() for definition in algorithm.parameterDefinitions()}
        assert {option.name.upper() for option in analysis.options} | {"OUTPUT"} <= names
        assert all(definition.help() for definition in algorithm.parameterDefinitions())
        dialog = plugin().dialogs.analysis(analysis.name)
        assert {n for n in names if not n.endswith(("_LAYER", "_CODE", "LOAD"))} <= set(
            dialog.editors
        )
        user.picture(dialog, f"all_{analysis.name}")
        dialog.close()
        processing.createAlgorithmDialog(algorithm.id()).deleteLater()
    assert not {"geofish", "xarray"} & set(sys.modules)


def step_sample_data_fill_the_map_of_a_new_project():
    user.new_project()
    user.choose("Load sample data")
    user.settle()
    assert QgsProject.instance().crs().authid() == "EPSG:32622"
    assert 500e3 < iface.mapCanvas().extent().height() < 1500e3
    user.new_project()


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


def step_a_local_trend_in_temperature_is_mapped():
    user.new_project()
    model = {"FAMILY": "gaussian", "SPATIAL_VARYING": "scale(year)", "REML": True, "KNOTS": 15}
    given = {"INPUT": str(ROOT / "sample_data/simulated_tows.csv"), "CATCH": "bottom_temp_c"}
    out = {"OUTPUT": str(WORK / "trend"), "LOAD": True}
    done = processing.run("geofish:density", {**given, **model, "YEARS": "2010-2013", **out})
    assert done["CONVERGED"] is True
    user.settle()
    layers = {each.name(): each for each in QgsProject.instance().mapLayers().values()}
    slopes = [each for name, each in layers.items() if "lope on scale(year)" in name]
    assert len(slopes) == 2 and all(each.featureCount() > 100 for each in slopes), list(layers)
    assert not [name for name in layers if "ensity" in name or "iomass" in name], list(layers)
    user.picture(iface.mainWindow(), "temperature_model")
    user.new_project()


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
    said = refusal("density", parameters)
    assert f'"plaice_kg" is blank in 3 of {wanted + 3} rows' in said, said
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
    dialog = user.choose("Density and biomass")
    editors = dialog.editors
    assert editors["INPUT"].box.currentText() == "simulated_tows"
    assert (editors["CATCH"].value(), editors["SWEPT_AREA"].value()) == ("plaice_kg", "swept_km2")
    assert editors["STRATA"].layer is layer("simulated_strata")
    editors["STRATA"].set(None)
    user.pick(editors["DIVISIONS"], "3L", "3N", "3O")
    editors["KNOTS"].setText("15")
    editors["OUTPUT"].setFilePath(str(FOLDER))
    shares = []
    dialog.bar.valueChanged.connect(shares.append)
    user.click(dialog.run_button)
    assert dialog.running, "the window is free while the engine works"
    user.finish(dialog)
    assert len(set(shares)) > 10
    assert "Step 1" in dialog.log.toPlainText()
    assert_commands_numbers(FOLDER)
    group = user.groups()[0]
    assert group.name() == f"Density of plaice ({FOLDER.name})"
    names = {node.name() for node in group.findLayers() if node.layer().isValid()}
    assert {
        "Density 2010",
        "Density 2013",
        "Tows (kg/km²)",
        "Density at knots (kg/km²)",
        "Centre of gravity track of plaice",
    } <= names
    assert not user.groups()[1].isVisible(), "the sample tows would show through"


def step_species_can_be_typed_for_a_long_table():
    dialog = user.choose("Indices at age from tows")
    dialog.editors["AGES"].typed.setText(" cod 2, cod 3")
    assert dialog.editors["AGES"].value() == "cod 2, cod 3"
    assert not dialog.editors["AGES"].box.isEnabled()
    dialog.close()
