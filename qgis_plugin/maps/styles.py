"""How each kind of layer is drawn. Every style is plain QGIS, so it is saved with the project."""

from __future__ import annotations

import math

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsInvertedPolygonRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPointPatternFillSymbolLayer,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..catalogue import Entry
from ..migrations import flag_of
from ..palettes import NO_DATA, NO_DATA_COLOUR, STATUS
from . import labels
from .labels import INK, text_format
from .layers import transform

ORANGE, LIMIT = "#d9730d", "#c2185b"
LABEL_POINTS = 9
LEAST_BUBBLE_MM, LARGE_BUBBLE_MM, LARGEST_BUBBLE_MM = 0.8, 8.0, 26.0
"""Their widths. One catch in a hundred is large, unless the largest would then be too wide."""
LARGEST_KEY_MM = 13.0
_FLAG_LOOKS = {
    "filled": ("pentagon", [0]),
    "one_tow": ("star", [90]),
    "few_tows": ("circle", [45]),
    "extrapolated": ("triangle", [135]),
    "no_tows": ("square", [45, 135]),
}
"""The open marker of a point, and the angles of an area's hatching."""


def style_raster(layer: QgsRasterLayer, band: int, scale: Entry) -> None:
    ramp = QgsColorRampShader(scale["low"], scale["high"])
    ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
    classes = zip([*scale["breaks"], float("inf")], scale["colours"], scale["labels"])
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(top, QColor(c), label) for top, c, label in classes]
    )
    shader = QgsRasterShader(scale["low"], scale["high"])
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(scale["low"])
    renderer.setClassificationMax(scale["high"])
    layer.setRenderer(renderer)


def is_split(part: str) -> bool:
    """Tell the line that a stock is shared across from outlines that bear the regions' names."""
    return part.partition("_")[0] == "split"


def style_vector(layer: QgsVectorLayer, entry: Entry) -> None:
    role = "split" if is_split(entry.get("name", "")) else entry["role"]
    rules = [] if role == "catches" else [*_class_rules(layer, entry), *_flag_rules(layer, entry)]
    if role == "catches":
        _style_catches(layer, entry)
    elif rules:
        renderer = QgsRuleBasedRenderer(QgsRuleBasedRenderer.Rule(None))
        for symbol, condition, label in rules:
            rule = QgsRuleBasedRenderer.Rule(symbol, 0, 0, _shown(entry, condition), label)
            renderer.rootRule().appendChild(rule)
        layer.setRenderer(renderer)
    else:
        layer.setRenderer(QgsSingleSymbolRenderer(_plain_symbol(layer, role)))
    if role in ("outlines", "divisions"):
        column = entry.get("column") or ("division" if role == "divisions" else "region")
        style = text_format(LABEL_POINTS, bold=True, halo=True, colour="#4a5660")
        labels.write(layer, QgsExpression.quotedColumnRef(column), style, every=False)
    elif role == "regions":
        labels.write(layer, "", labels.boxed_format(LABEL_POINTS), every=True)
        label_regions(layer, entry, "value")
    elif role == "track" and _is(layer, "Point"):
        labels.write_years(layer, text_format(LABEL_POINTS, halo=True))


def label_regions(layer: QgsVectorLayer, entry: Entry, kind: str) -> None:
    """Change what the labels say, and keep how they look."""
    settings = layer.labeling().settings()
    settings.fieldName = _shown(entry, labels.of_region(layer, entry, kind))
    settings.isExpression = True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def veil(area: QgsVectorLayer, regions: QgsVectorLayer) -> None:
    """Whiten all that is outside the survey area, and keep the regions' labels inside it."""
    white = QgsSingleSymbolRenderer(_fill("white", "white", 0))
    area.setRenderer(QgsInvertedPolygonRenderer.convertFromRenderer(white))
    outline = next(area.getFeatures()).geometry()
    outline = outline.simplify(outline.boundingBox().width() / 100)
    outline.transform(transform(area.crs(), regions.crs()))
    within = f"geom_from_wkt('{outline.buffer(0, 1).asWkt(4)}')"
    labels.place_within(regions, f"intersection($geometry, {within})")


def _shown(entry: Entry, expression: str) -> str:
    """Show only the last year while the Temporal Controller is off, not all years piled up."""
    if not entry.get("years"):
        return expression
    return f'if(@map_start_time IS NOT NULL OR "year" = {max(entry["years"])}, {expression}, NULL)'


def _class_rules(layer: QgsVectorLayer, entry: Entry) -> list[tuple[QgsSymbol, str, str]]:
    """Give the symbol, condition and words of each class of value, and of no value."""
    scale = entry.get("scale")
    if not scale:
        flagged = entry.get("flags") and entry["role"] != "flags"
        words = "centre of gravity" if entry["role"] == "track" else ""
        return [(_plain_symbol(layer, entry["role"]), "TRUE", words)] if flagged else []
    value, breaks = QgsExpression.quotedColumnRef(entry["column"]), scale["breaks"]
    # A stock that is at its limit is not below it.
    under, over = ("<", ">=") if scale["palette"] in STATUS else ("<=", ">")
    conditions = [
        f"{value} {under} {breaks[0]}",
        *(f"{value} {over} {a} AND {value} {under} {b}" for a, b in zip(breaks, breaks[1:])),
        f"{value} {over} {breaks[-1]}",
    ]
    classes = list(zip(scale["colours"], conditions, scale["labels"]))
    if _is(layer, "Point"):
        return [(_marker(colour, 3.2), test, words) for colour, test, words in classes]
    classes.append((NO_DATA_COLOUR, f"{value} IS NULL", NO_DATA))
    outline = "#66727c" if entry["role"] == "regions" else "white"
    return [(_fill(colour, outline, 0.15), test, words) for colour, test, words in classes]


def _flag_rules(layer: QgsVectorLayer, entry: Entry) -> list[tuple[QgsSymbol, str, str]]:
    """Hatch the areas, and hollow the points, that data do not support."""
    flag = labels.flag_of(layer, entry)
    if flag is None:
        return []
    present = entry.get("flags") or {
        flag_of({"n_tows": str(count)})
        for count in layer.uniqueValues(layer.fields().indexOf("n_tows"))
        if isinstance(count, (int, float))
    }
    rules = []
    for name, words in labels.flag_words(entry).items():
        if name not in present:
            continue
        marker, angles = _FLAG_LOOKS.get(name, ("diamond", [0, 90]))
        symbol = _marker("white", 1.8, name=marker) if _is(layer, "Point") else _hatching(angles)
        rules.append((symbol, f"({flag}) = '{name}'", words))
    return rules


def _hatching(angles: list[int]) -> QgsFillSymbol:
    """Draw dark lines on white ones, so that they show on any colour."""
    # Layers given to the constructor would be freed by Python while the symbol still used them.
    symbol = QgsFillSymbol()
    for colour, width in (("white", 0.4), (INK, 0.15)):
        for angle in angles:
            pattern = QgsLinePatternFillSymbolLayer()
            pattern.setLineAngle(angle)
            pattern.setDistance(2.0)
            pattern.setSubSymbol(QgsLineSymbol.createSimple({"color": colour, "width": str(width)}))
            symbol.appendSymbolLayer(pattern)
    symbol.deleteSymbolLayer(0)
    return symbol


def _stipple() -> QgsFillSymbol:
    symbol, dots = _fill("0,0,0,0", INK, 0.12), QgsPointPatternFillSymbolLayer()
    dots.setDistanceX(1.4)
    dots.setDistanceY(1.4)
    dots.setSubSymbol(_marker(INK, 0.45, outline_color="white", outline_width="0.1"))
    symbol.appendSymbolLayer(dots)
    return symbol


def _marker(colour: str, size: float, **more: str) -> QgsMarkerSymbol:
    settings = {"color": colour, "size": str(size), "outline_color": INK, "outline_width": "0.15"}
    return QgsMarkerSymbol.createSimple({**settings, **more})


def _fill(colour: str, outline: str, width: float) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(
        {"color": colour, "outline_color": outline, "outline_width": str(width)}
    )


def _is(layer: QgsVectorLayer, kind: str) -> bool:
    return layer.geometryType() == getattr(QgsWkbTypes.GeometryType, f"{kind}Geometry")


def _plain_symbol(layer: QgsVectorLayer, role: str) -> QgsSymbol:
    if _is(layer, "Point"):
        return (
            _marker(ORANGE, 1.8) if role == "track" else _marker("#0b62a4", 1.4, outline_style="no")
        )
    if role == "depth":
        return QgsLineSymbol.createSimple({"color": "120,145,165,170", "width": "0.15"})
    if role == "limit":
        return QgsLineSymbol.createSimple({"color": LIMIT, "width": "0.4", "line_style": "dash"})
    if role == "split":
        outline = {"outline_color": LIMIT, "outline_width": "0.4", "outline_style": "dash"}
        return QgsFillSymbol.createSimple({"style": "no", **outline})
    if role == "clear":
        return _stipple()
    if _is(layer, "Line"):
        width = "0.3" if role == "track" else "0.5"
        return QgsLineSymbol.createSimple({"color": ORANGE, "width": width, "joinstyle": "round"})
    return _fill("#ddd8cc", "#8a857a", 0.15) if role == "land" else _fill("0,0,0,0", INK, 0.25)


def round_below(value: float) -> float:
    power = 10 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value)


def _style_catches(layer: QgsVectorLayer, entry: Entry) -> None:
    """Give each tow a bubble whose area is in proportion to its catch, on one scale for all years.

    The classes only make the legend, which draws each at the size of the catch that names it.
    """
    column = QgsExpression.quotedColumnRef(entry["column"])
    values = layer.uniqueValues(layer.fields().indexOf(entry["column"]))
    caught = sorted(v for v in values if isinstance(v, (int, float)) and 0 < v < math.inf) or [1]
    large = caught[int(0.99 * len(caught))]
    factor = min(LARGE_BUBBLE_MM / math.sqrt(large), LARGEST_BUBBLE_MM / math.sqrt(caught[-1]))
    least = round_below((LEAST_BUBBLE_MM / factor) ** 2)
    top = round_below(min(caught[-1], (LARGEST_KEY_MM / factor) ** 2))
    keys = [key for key in (top, round_below(top / 4), round_below(top / 20)) if key > 2 * least]
    size = QgsProperty.fromExpression(f"{factor} * sqrt(max({column}, {least}))")
    categories = []
    for place, key in enumerate([*keys, least]):
        bubble = _marker("255,160,120,175", factor * math.sqrt(key))
        bubble.setDataDefinedSize(size)
        words = f"{key:,.10g}" if key > least else f"{key:,.10g} or less"
        categories.append(QgsRendererCategory(place, bubble, words))
    empty = _marker("white", 1.1, name="cross2", outline_color="#8794a0", outline_width="0.2")
    categories.append(QgsRendererCategory(len(categories), empty, "none caught"))
    tests = [f"{column} > {bound}" for bound in [*keys, least][1:]]
    tests += [f"{column} > 0", f"{column} <= 0"]
    cases = " ".join(f"WHEN {test} THEN {place}" for place, test in enumerate(tests))
    renderer = QgsCategorizedSymbolRenderer(_shown(entry, f"CASE {cases} END"), categories)
    # Small bubbles are drawn last, so that no large one hides them.
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(column, False)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
