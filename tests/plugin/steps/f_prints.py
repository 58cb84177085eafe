"""One message to a map, and prints that carry the caveats."""

import itertools
import json
import math
import shutil
from xml.etree import ElementTree

from qgis import processing
from qgis.core import (
    QgsCoordinateTransform,
    QgsExpressionContextScope,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemMap,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import QDialogButtonBox
from qgis.utils import iface

from tests.plugin import scotian, user
from tests.plugin.scotian import colours_near, drawn, labels, rule_colours, tick
from tests.plugin.survey import TOWS, rows
from tests.plugin.user import WORK, display, layer

BIOMASS = "Biomass in the surveyed area (t)"
BASE = ["Land", "NAFO divisions", "Depth contours"]
TOWS_LAYER, LIMIT = "Tows (kg/km²)", "200-mile limit (approximate)"
ONE_COLUMN, TWO_COLUMNS = (
    "Journal figure, one column (85 mm)",
    "Journal figure, two columns (170 mm)",
)
RGB = QImage.Format.Format_RGB32
BANQUEREAU, DEEP_4W = (-58.6, 45.4), (-61.0, 42.3)


def rounded(value):
    return f"{float(f'{value:.3g}'):,.0f}"


def printed(name, ticks=(), **choices):
    """Fill in the dialog, and give the layout that it makes."""
    path = WORK / (name if "." in name else f"{name}.png")
    manager = QgsProject.instance().layoutManager()
    before = {layout.name() for layout in manager.printLayouts()}
    dialog = user.choose("Division map")
    for field, text in {"paper": "A4", **choices}.items():
        if field == "title":
            dialog.title.setText(text)
        else:
            assert getattr(dialog, field).findText(text) >= 0, (field, text)
            getattr(dialog, field).setCurrentText(text)
    for role in ticks:
        dialog.overlays[role].click()
    dialog.file.setFilePath(str(path))
    user.picture(dialog, "map_dialog")
    user.click(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    user.wait()
    assert path.exists()
    QgsSettings().remove("geofish/paper")  # Later steps expect a whole page.
    [made] = [layout for layout in manager.printLayouts() if layout.name() not in before]
    page = made.pageCollection().page(0).rect()
    items = [item for item in made.items() if isinstance(item, QgsLayoutItem)]
    kinds = ("title", "caption", "legend", "map")
    boxes = [item.mapRectToScene(item.rect()) for item in items if item.id().startswith(kinds)]
    assert all(page.contains(box) for box in boxes)
    assert not any(one.intersects(other) for one, other in itertools.combinations(boxes, 2))
    return made


def legend_of(layout, name="legend"):
    model = layout.itemById(name).model()
    nodes = model.rootGroup().findLayers()
    return [entry.data(0) for node in nodes for entry in model.layerLegendNodes(node)]


def places_of_labels(layout):
    exporter, settings = QgsLayoutExporter(layout), QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 150
    exporter.exportToImage(str(WORK / "labels.png"), settings)
    frame = layout.itemById("map")
    found = exporter.labelingResults()[frame.uuid()].labelsWithinRect(frame.extent())
    return {
        label.labelText: QgsRectangle(label.labelRect) for label in found if not label.isUnplaced
    }


def labels_of(layout):
    return list(places_of_labels(layout))


def names_in(layout):
    return [each.name() for each in layout.itemById("map").layers()]


def bubbles(tows, year):
    """Give each catch of a year with the width of its bubble, in the order of drawing."""
    context, renderer = QgsRenderContext(), tows.renderer().clone()
    scope = QgsExpressionContextScope()
    scope.setVariable("map_start_time", f"{year}-01-02")
    context.expressionContext().appendScope(scope)
    context.expressionContext().setFields(tows.fields())
    renderer.startRender(context, tows.fields())
    request = QgsFeatureRequest().setFilterExpression(f"year = {year} AND density_kg_km2 > 0")
    found = []
    for tow in tows.getFeatures(request.setOrderBy(renderer.orderBy())):
        context.expressionContext().setFeature(tow)
        size = renderer.originalSymbolForFeature(tow, context).dataDefinedSize()
        found.append((tow["density_kg_km2"], size.valueAsDouble(context.expressionContext())[0]))
    renderer.stopRender(context)
    return found


def assert_bubbles_match_their_legend(tows):
    keys = {item.label(): item.symbol().size() for item in tows.renderer().legendSymbolItems()}
    assert keys.pop("none caught")
    sizes = {float(words.split()[0].replace(",", "")): mm for words, mm in keys.items()}
    assert len(sizes) >= 3
    area = sizes[max(sizes)] ** 2 / max(sizes)
    found = bubbles(tows, 2016)
    assert found == sorted(found, reverse=True) and found[0][1] > 3 * found[-1][1]
    for catch, mm in [*found, *sizes.items()]:
        assert math.isclose(mm**2, area * max(catch, min(sizes)), rel_tol=1e-4), (catch, mm)


def step_a_new_result_shows_one_quantity_over_one_base_map():
    scotian.show("density")
    user.picture(iface.mainWindow(), "one_density")
    assert len(QgsProject.instance().mapLayers()) <= 18
    assert {name.rstrip(" 0123456789") for name in drawn()} <= {
        *BASE,
        *("Tows (kg/km²)", "Beyond the data", "Density"),
    }
    tick("Standard error of log density")
    assert "Standard error of log density 2020" in drawn()
    assert "Density 2020" not in drawn()
    tick(BIOMASS)
    assert drawn() == [*BASE, BIOMASS]
    assert colours_near(*DEEP_4W)[0] == "#ffffff" != colours_near(*BANQUEREAU)[0]
    assert sum(text.startswith("4Vs") for text in labels()) == 1

    for analysis in ("krige", "stratified"):
        display().show_result(str(scotian.result(analysis)))
    user.choose("Add NAFO divisions")
    display().show_result(str(scotian.result("stratified")))
    tick("Stratified biomass (t)")
    assert sum(text.startswith("4Vs") for text in labels()) == 1
    assert drawn() == [*BASE, "Stratified biomass (t)"]
    assert [len(QgsProject.instance().mapLayersByName(name)) for name in BASE] == [1, 1, 1]
    assert colours_near(*DEEP_4W)[0] == "#ffffff"
    iface.mapCanvas().temporalController().setCurrentFrameNumber(5)
    assert [text for text in labels() if text.startswith("4Vs\nno data")], labels()
    user.picture(iface.mainWindow(), "three_results")
    user.click_map(scotian.canvas_point(*DEEP_4W))
    assert display().dock.series.region.currentText() == "4W"


def step_temperature_has_one_ramp_and_its_unit():
    scotian.show("krige")
    shader = layer("bottom_temp_c 2020").renderer().shader().rasterShaderFunction()
    surface = {item.label: item.color.name() for item in shader.colorRampItemList()}
    means = rule_colours(layer("Mean bottom_temp_c (°C)"))
    assert surface == {label: means[label] for label in surface}
    user.picture(iface.mainWindow(), "temperature")
    tick("Mean bottom_temp_c (°C)")
    assert all("°C" in text for text in labels())
    made = printed("temperature", quantity="bottom_temp_c (°C)", year="2018")
    assert made.itemById("title").currentText() == "Kriged bottom_temp_c, 2018"
    assert "no tows" in legend_of(made)


def step_a_print_from_no_tows_says_so():
    scotian.show("density")
    index = rows(scotian.result("density") / "index.csv")
    [row] = [row for row in index if (row["region"], row["year"]) == ("4Vs", "2018")]
    value, lower, upper = (
        rounded(float(row[c]) / 1000) for c in ("biomass_kg", "lower_kg", "upper_kg")
    )
    choices = {"quantity": BIOMASS, "year": "2018", "paper": "A4"}
    made = printed("no_tows", **choices, labels="Value and 95% interval")
    assert f"4Vs\n{value} t\n{lower} to {upper}\n(no tows)" in labels_of(made)
    assert {"no tows", "no data"} <= set(legend_of(made))
    title = made.itemById("title").currentText()
    assert title == "Density of atlantic cod: Biomass in the surveyed area, 2018"
    caption = made.itemById("caption").currentText()
    for words in ("Source: tows.csv", "family tweedie", display().dock.result.warnings[0][:50]):
        assert words in caption, caption
    assert made.pageCollection().page(0).pageSize().width() == 297

    mine = "[% 1 + 1 %] <b>cod</b> | $CURRENT_DATE 100%]"
    choices |= {"paper": "Letter", "orientation": "Portrait", "labels": "Value and CV"}
    made = printed("portrait", **choices, title=mine)
    assert made.itemById("title").currentText() == f"{mine}, 2018"
    assert made.pageCollection().page(0).pageSize().height() == 279.4
    cv = (2.718281828 ** (float(row["se_log"]) ** 2) - 1) ** 0.5
    assert f"4Vs\n{value} t\nCV {cv:.0%}\n(no tows)" in labels_of(made)

    tick(BIOMASS)
    assert not [text for text in labels() if "CV" in text], "the canvas keeps its own labels"
    plain = colours_near(*BANQUEREAU)
    iface.mapCanvas().temporalController().setCurrentFrameNumber(5)
    assert len(colours_near(*BANQUEREAU)) > len(plain) + 3, "it is hatched"


def step_a_page_of_small_maps():
    scotian.show("density")
    small = "Every year (small maps on one page)"
    for name, choices in (
        ("small_density", {"orientation": "Landscape"}),
        ("small_biomass", {"quantity": BIOMASS, "orientation": "Portrait"}),
    ):
        made = printed(name, year=small, **choices)
        assert made.itemById("title").currentText().endswith(", 2013-2020")
        frames = [item for item in made.items() if isinstance(item, QgsLayoutItemMap)]
        assert (len(frames), made.pageCollection().pageCount()) == (8, 1)
        for year in range(2013, 2021):
            frame = made.itemById(f"map {year}")
            assert frame.temporalRange().begin().date().year() == year
            rasters = [each.name() for each in frame.layers() if each.providerType() == "gdal"]
            assert rasters == [f"Density {year}"] * (name == "small_density")


def step_a_print_has_what_is_on_screen_and_the_users_own_layers():
    scotian.show("density")
    own, box = QgsVectorLayer("Polygon?crs=EPSG:4326", "Closed area", "memory"), QgsFeature()
    box.setGeometry(QgsGeometry.fromRect(QgsRectangle(-62.8, 43.3, -61.3, 44.0)))
    own.dataProvider().addFeatures([box])
    root = QgsProject.instance().layerTreeRoot()
    root.insertLayer(0, QgsProject.instance().addMapLayer(own, False))
    root.findLayer(layer("Depth contours")).setItemVisibilityChecked(False)
    user.settle()
    made = printed("screen")
    other_years = {f"Density {year}" for year in range(2013, 2020)}
    assert names_in(made) == [name for name in drawn() if name not in other_years]
    assert {"Closed area", TOWS_LAYER} <= set(names_in(made))
    assert legend_of(made, "legend of other layers") == ["Closed area"]
    assert "ETOPO5" not in made.itemById("caption").currentText()
    at = QgsCoordinateTransform(own.crs(), made.itemById("map").crs(), QgsProject.instance())
    frame, image = made.itemById("map"), QImage(str(WORK / "screen.png"))
    middle = frame.mapToScene(frame.mapToItemCoords(at.transform(-62.4, 43.5).toQPointF()))
    pixel = (middle * image.width() / 297).toPoint()
    assert image.pixelColor(pixel) == own.renderer().symbol().color()

    made = printed("another", ["limit"], quantity=BIOMASS)
    assert names_in(made) == ["Closed area", "Land", "NAFO divisions", LIMIT, BIOMASS]
    assert LIMIT not in drawn(), "the screen is left as it was"
    assert "Density 2020" not in names_in(printed("catches", quantity=TOWS_LAYER))

    iface.mapCanvas().zoomByFactor(0.25)
    user.settle()
    close = printed("close", ["catches", "limit"], area="As on screen")
    assert legend_of(close, "legend of other layers") == ["Closed area"], "the limit is far off"
    assert "200-mile" not in close.itemById("caption").currentText()
    assert TOWS_LAYER not in names_in(close)
    assert close.itemById("map").extent().height() < frame.extent().height() / 2


def step_catches_are_bubbles_in_proportion():
    scotian.show("density")
    tows = layer(TOWS_LAYER)
    assert_bubbles_match_their_legend(tows)
    made = printed("bubbles.pdf", paper=ONE_COLUMN, year="2016")
    [smaller] = [each for each in made.itemById("map").layers() if each.name() == TOWS_LAYER]
    assert_bubbles_match_their_legend(smaller)
    assert bubbles(smaller, 2016)[0][1] < bubbles(tows, 2016)[0][1]
    assert smaller.temporalProperties().isActive(), "or the tows of all years would be drawn"
    assert made.itemById(f"legend of {TOWS_LAYER}").model().rootGroup().findLayer(smaller)


def step_labels_sit_in_their_own_division():
    scotian.show("density")
    divisions = layer("NAFO divisions")
    for quantity, paper in itertools.product(("Density (kg/km²)", BIOMASS), ("A4", TWO_COLUMNS)):
        made = printed("divisions.pdf", quantity=quantity, paper=paper, year="2018")
        crs, places = made.itemById("map").crs(), places_of_labels(made)
        assert len(places) >= 5
        for text, box in places.items():
            [division] = divisions.getFeatures(f"division = '{text.split()[0]}'")
            shape, label = division.geometry(), QgsGeometry.fromRect(box)
            shape.transform(QgsCoordinateTransform(divisions.crs(), crs, QgsProject.instance()))
            share = shape.intersection(label).area() / label.area()
            assert shape.contains(box.center()), (text, paper)
            assert share > (0.5 if quantity == BIOMASS else 0.95), (text, paper, share)


def step_a_figure_has_a_journals_width_and_vector_lines():
    scotian.show("density")
    for name, paper, width in (("one", ONE_COLUMN, 85), ("two", TWO_COLUMNS, 170)):
        made = printed(f"{name}.svg", ["track"], paper=paper, year="2018")
        assert made.itemById("title") is None and made.itemById("caption") is None
        drawing = ElementTree.parse(WORK / f"{name}.svg").getroot()
        assert abs(float(drawing.get("width").removesuffix("mm")) - width) < 0.1
        texts = {each.text for each in drawing.findall(".//{*}text")}
        assert {"2018", "4W", "Density (kg/km²)", "centre of gravity"} <= texts, texts
        assert len(drawing.findall(".//{*}path")) > 100
        caption = (WORK / f"{name} caption.txt").read_text(encoding="utf-8")
        assert caption.startswith("Density of atlantic cod, 2018.")
        assert display().dock.result.warnings[0][:50] in caption
    # SVG has no clipping, so nothing of the map may stand beside its frame.
    image = QImage(340, round(340 * made.pageCollection().page(0).rect().height() / 170), RGB)
    image.fill(0xFFFFFFFF)
    painter = QPainter(image)
    QSvgRenderer(str(WORK / "two.svg")).render(painter)
    painter.end()
    assert {image.pixel(x, y) for x in range(5) for y in range(image.height())} == {0xFFFFFFFF}
    printed("two.pdf", paper=TWO_COLUMNS)
    assert b"/FontFile" in (WORK / "two.pdf").read_bytes()
    printed("one.png", paper=ONE_COLUMN)
    assert abs(QImage(str(WORK / "one.png")).width() - 85 / 25.4 * 600) < 1

    dialog = user.choose("Division map")
    dialog.file.setFilePath(str(WORK / "figure.eps"))
    dialog.accept()
    assert dialog.status.text() == "figure.eps must end in .pdf, .svg or .png."
    dialog.reject()


def step_hatching_reaches_an_svg_file():
    scotian.show("density")
    lines = {}
    for year in ("2017", "2018"):
        printed("hatched.svg", quantity=BIOMASS, year=year)
        lines[year] = (WORK / "hatched.svg").read_text(encoding="utf-8").count("<path")
    assert lines["2018"] > lines["2017"] + 100, lines


def step_a_track_is_printed_close_up():
    scotian.show("density")
    made = printed("track", quantity="Centre of gravity of atlantic cod")
    assert made.itemById("map").extent().width() < display().dock.result.extent.width() / 1.5
    assert {"2013", "2020"} <= set(labels_of(made))
    assert not {TOWS_LAYER, "Density 2020"} & set(names_in(made))
    assert "Centre of gravity track of atlantic cod" in names_in(made)


def step_a_map_of_change_shows_where_it_is_clear():
    scotian.show("density")
    user.run(user.follow("change-maps"))
    made = printed("change")
    title = "Density of atlantic cod: 2017-2020 against 2013-2016"
    assert made.itemById("title").currentText() == title
    assert made.itemById("legend").title().startswith("Ratio, 2017-2020")
    assert {"over 5", "under 0.2", "clear change", "extrapolated"} <= set(legend_of(made))
    assert "Dots mark" in made.itemById("caption").currentText()
    assert "clear change" not in legend_of(printed("mean", quantity="Density, 2017-2020 (kg/km²)"))


def old_result(name):
    copy = WORK / f"old {name}"
    shutil.rmtree(copy, ignore_errors=True)
    return shutil.copytree(user.ROOT / "tests/fixtures/format_1" / name, copy)


def step_a_result_and_a_project_of_the_first_release_follow_the_same_rules():
    folder = old_result("density")
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    # The fixture has no rasters.
    (folder / "summary.json").write_text(json.dumps({**summary, "rasters": []}), encoding="utf-8")
    regions = QgsVectorLayer(f"{folder / 'results.gpkg'}|layername=regions")
    [missed] = regions.getFeatures("region = '3N' and year = 2012")
    column = regions.fields().indexOf("n_tows")
    assert regions.dataProvider().changeAttributeValues({missed.id(): {column: 0}})

    user.new_project()
    display().show_result(str(folder))
    assert [text for text in labels() if text.startswith("3N\n") and "(no tows)" in text]
    assert colours_near(-47.3, 43.2)[0] == "#ffffff"
    user.picture(iface.mainWindow(), "first_release")

    # Such a project has plain layers that know only their part.
    user.new_project()
    project, path = QgsProject.instance(), str(WORK / "old.qgz")
    group = project.layerTreeRoot().addGroup("Density of plaice_kg")
    for part in ("land", "regions"):
        saved = QgsVectorLayer(f"{folder / 'results.gpkg'}|layername={part}", part)
        saved.setCustomProperty("geofish/part", part)
        group.addLayer(project.addMapLayer(saved, False))
    assert project.write(path)
    user.new_project()
    assert iface.addProject(path)
    assert display().dock.result.folder == folder
    made = printed("first_release", ["limit"], quantity=BIOMASS, year="2012")
    assert "no tows" in legend_of(made) and "200-mile" in made.itemById("caption").currentText()
    assert layer("regions").renderer().type() == "singleSymbol", "the user's styles are kept"


def step_a_project_from_another_computer_finds_its_base_map():
    user.new_project()
    user.choose("Add NAFO divisions")
    path = WORK / "elsewhere.qgs"
    assert QgsProject.instance().write(str(path))
    text = path.read_text(encoding="utf-8")
    assert "plugins/geofish_qgis/data" in text
    path.write_text(text.replace("plugins/geofish_qgis", "theirs/geofish_qgis"), encoding="utf-8")
    user.new_project()
    assert iface.addProject(str(path))
    assert all(layer(name).isValid() for name in BASE)


def step_beyond_nafo_a_result_brings_its_own_coast():
    """The sample tows are moved to the Pacific, off Vancouver Island."""
    moved = [f"{r['year']},{float(r['lon']) - 78},{r['lat']},{r['depth_m']}" for r in rows(TOWS)]
    (WORK / "pacific.csv").write_text("\n".join(["year,lon,lat,depth_m", *moved]))
    user.new_project()
    given = {"INPUT": str(WORK / "pacific.csv"), "VALUE": "depth_m", "CELL_KM": 25, "LOAD": True}
    processing.run("geofish:krige", {**given, "OUTPUT": str(WORK / "pacific")})
    user.settle()
    assert drawn()[0] == "Land"
    assert not QgsProject.instance().mapLayersByName("NAFO divisions")
    made = printed("pacific", quantity="depth_m (m)")
    assert made.itemById("map").layers()[0] is layer("Land")
