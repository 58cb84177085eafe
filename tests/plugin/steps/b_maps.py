"""Exploring and printing the results that the earlier steps loaded."""

from qgis import processing
from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsProject,
)
from qgis.PyQt.QtGui import QImage
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.scotian import canvas_point, colours_near, labels, rule_colours, tick
from tests.plugin.survey import DENSITY, FOLDER, TOWS, rows
from tests.plugin.user import WORK, display, layer


def colour_class(scale_entries, value):
    return next(colour for top, colour in scale_entries if value <= top)


def assert_canvas_shows(year):
    """Look at the bank as biomass by division, and then as density."""
    tick("Biomass in the surveyed area (t)")
    regions, raster = layer("Biomass in the surveyed area (t)"), layer(f"Density {year}")
    [value] = [f["biomass_t"] for f in regions.getFeatures(f"region = '3N' and year = {year}")]
    [scale] = [e["scale"] for e in display().dock.result.layers if e["name"] == "regions"]
    label = scale["labels"][sum(value > top for top in scale["breaks"])]
    assert colours_near(-50.5, 43.7)[0] == rule_colours(regions)[label]
    assert len(texts := labels()) == 3, texts
    assert f"3N\n{float(f'{value:.3g}'):,.0f} t" in texts, texts
    tick("Density (kg/km²)")
    image, to_pixel = iface.mapCanvas().grab().toImage(), iface.mapCanvas().getCoordinateTransform()
    right = 0
    items = [
        (i.value, i.color)
        for i in raster.renderer().shader().rasterShaderFunction().colorRampItemList()
    ]
    project = QgsProject.instance()
    to_raster = QgsCoordinateTransform(project.crs(), raster.crs(), project)
    for step in range(20):
        pixel = to_pixel.transform(canvas_point(-53 + step / 5, 45.2)).toQPointF().toPoint()
        density = raster.dataProvider().sample(
            to_raster.transform(to_pixel.toMapCoordinates(pixel)), raster.renderer().band()
        )[0]
        right += density == density and image.pixelColor(pixel) == colour_class(items, density)
    assert right >= 13, right


def step_years_step_with_the_temporal_controller():
    tows = QgsProject.instance().layerTreeRoot().findLayer(layer("Tows (kg/km²)"))
    tows.setItemVisibilityChecked(False)
    controller = iface.mapCanvas().temporalController()
    assert controller.totalFrameCount() == 4
    assert_canvas_shows(2013)
    controller.setCurrentFrameNumber(0)
    assert_canvas_shows(2010)
    controller.setNavigationMode(controller.NavigationMode.NavigationOff)
    assert_canvas_shows(2013)
    controller.setNavigationMode(controller.NavigationMode.Animated)


def step_clicking_a_division_shows_its_series():
    dock = display().dock
    for place, region in (((-50, 45), "3N"), ((-50, 47), "3L"), ((-56, 44), "all")):
        user.click_map(canvas_point(*place))
        expected = [row for row in rows(FOLDER / "index.csv") if row["region"] == region]
        columns = ("biomass_kg", "lower_kg", "upper_kg")
        assert dock.series.chart.points == [
            (
                int(row["year"]),
                *(float(row[c]) / 1000 for c in columns),
                row["flag"].replace("_", " "),
            )
            for row in expected
        ]
    user.wait(lambda: not display().profile.busy)
    dock.setUserVisible(True)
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
        assert not alike(*(page.copy(0, 200, 1600, 1200) for page in pages))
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
    assert display().dock.result is None
    assert iface.addProject(path)
    user.settle()
    assert alike(page(), before)
    controller = iface.mapCanvas().temporalController()
    assert controller.totalFrameCount() == 4
    controller.setCurrentFrameNumber(1)
    assert_canvas_shows(2011)
    assert display().dock.result.folder == FOLDER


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
    names = [group.name() for group in user.groups()]
    assert [name[:13] for name in names] == ["NOT CONVERGED", "Sample data ("], names
    assert display().dock.verdict.isVisible()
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
    [status] = labels()
    assert status.splitlines()[2] in ("below its mean", "above its mean")
    dialog = user.follow("recovery")
    assert dialog.editors["INPUT"].value() == str(WORK / "stock")
    dialog.editors["FROM_YEAR"].setText("2005")
    dialog.editors["OUTPUT"].setFilePath(str(WORK / "recovery"))
    user.run(dialog)
    assert layer("Biomass if climate had been low (thousand t)").featureCount() == 18
