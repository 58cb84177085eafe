"""Results from the Scotian Shelf, where 4V has no tows in 2018, and what the map shows."""

from qgis import processing
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.utils import iface

from tests.plugin import user
from tests.plugin.user import WORK, display

COD = {"CATCH": "atlantic_cod_kg", "SWEPT_AREA": "swept_area_km2"}


def result(analysis):
    """Give the folder, running the analysis the first time."""
    survey, folder = user.reference("scotian_shelf_summer_survey"), WORK / f"scotian {analysis}"
    options = {
        "density": {**COD, "KNOTS": 50, "FAMILY": "tweedie"},
        "stratified": {**COD, "STRATUM": "stratum", "STRATA": str(survey / "stratum_areas.csv")},
        "krige": {"VALUE": "bottom_temp_c"},
    }[analysis]
    if not folder.exists():
        given = {"INPUT": str(survey / "tows.csv"), "YEARS": "2013-2020", "OUTPUT": str(folder)}
        processing.run(f"geofish:{analysis}", {**given, **options})
    return folder


def show(*analyses):
    user.new_project()
    for analysis in analyses:
        display().show_result(str(result(analysis)))
    iface.messageBar().clearWidgets()
    user.settle()


def canvas_point(lon, lat):
    project, degrees = QgsProject.instance(), QgsCoordinateReferenceSystem("EPSG:4326")
    return QgsCoordinateTransform(degrees, project.crs(), project).transform(QgsPointXY(lon, lat))


def colours_near(lon, lat, reach=6):
    """List the colours of the canvas around a place, the commonest first."""
    user.settle()
    canvas = iface.mapCanvas()
    image = canvas.grab().toImage()
    at = canvas.getCoordinateTransform().transform(canvas_point(lon, lat)).toQPointF().toPoint()
    steps = range(-reach, reach + 1)
    found = [image.pixelColor(at.x() + x, at.y() + y).name() for x in steps for y in steps]
    return sorted(set(found), key=found.count, reverse=True)


def labels():
    user.settle()
    canvas = iface.mapCanvas()
    return [each.labelText for each in canvas.labelingResults().labelsWithinRect(canvas.extent())]


def drawn():
    return [layer.name() for layer in iface.mapCanvas().layers()]


def tick(name):
    """Tick a layer or a group of the topmost result that has it."""
    root = QgsProject.instance().layerTreeRoot()
    nodes = (node for node in root.findLayers() if node.name() == name)
    (root.findGroup(name) or next(nodes)).setItemVisibilityChecked(True)
    user.settle()


def rule_colours(layer):
    """Give no rule itself: one that outlives its layer in Python corrupts QGIS's memory."""
    rules = layer.renderer().rootRule().children()
    return {rule.label(): rule.symbol().color().name() for rule in rules}
