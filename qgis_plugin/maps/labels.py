"""What is written on a region: its name, its value, its uncertainty and its flag."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsExpression,
    QgsPalLayerSettings,
    QgsProperty,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo

from ..catalogue import Entry
from ..earlier_maps import FLAGS_OF_FORMAT_1, quantity_of
from ..migrations import FLAG_IN_QGIS
from ..palettes import NO_DATA, STATUS
from .layers import POLYGON

INK = "#1d2730"
CLOSE_VIEW_M = 400_000
LABEL_SHARE = 0.08
"""About half the width of a region's label, as a share of the width of them all."""
KINDS = {
    "value": "Value",
    "interval": "Value and 95% interval",
    "cv": "Value and CV",
    "name": "Name only",
}
_column, _text = QgsExpression.quotedColumnRef, QgsExpression.quotedString


def text_format(
    size: float, bold: bool = False, halo: bool = False, colour: str = INK
) -> QgsTextFormat:
    # Journals ask for Arial. Its stand-in is named, where the computer has one.
    style, font = QgsTextFormat(), QFont(QFontInfo(QFont("Arial")).family())
    font.setBold(bold)
    style.setFont(font)
    style.setSize(size)
    style.setColor(QColor(colour))
    style.buffer().setEnabled(halo)
    style.buffer().setSize(0.8)
    return style


def boxed_format(size: float) -> QgsTextFormat:
    """Give text on a pale box, which can be read over hatching."""
    style = text_format(size, bold=True)
    box = style.background()
    box.setEnabled(True)
    box.setFillColor(QColor(255, 255, 255, 215))
    box.setSize(QSizeF(0.6, 0.2))
    style.setBackground(box)
    return style


def write(layer: QgsVectorLayer, expression: str, style: QgsTextFormat, every: bool) -> None:
    """Label the polygons. A label that does not fit in its own is left out, unless `every`."""
    settings = QgsPalLayerSettings()
    settings.fitInPolygonOnly = not every
    settings.fieldName, settings.isExpression = expression, True
    if every and hasattr(Qgis, "LabelOverlapHandling"):
        placement = settings.placementSettings()
        placement.setOverlapHandling(Qgis.LabelOverlapHandling.AllowOverlapIfRequired)
        placement.setAllowDegradedPlacement(True)
        settings.setPlacementSettings(placement)
    elif every:
        setattr(settings, "displayAll", True)  # noqa: B010  # Its name before QGIS 3.26.
    settings.placement = QgsPalLayerSettings.Placement.Horizontal
    settings.multilineAlign = QgsPalLayerSettings.MultiLineAlign.MultiCenter
    settings.setFormat(style)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def make_room(regions: QgsVectorLayer, outlines: QgsVectorLayer) -> None:
    """Let the label of a region that was little surveyed spread into the rest of that region.

    It would otherwise cover a neighbour.
    """
    reach = LABEL_SHARE * regions.extent().width()
    surveyed = {each["region"]: each.geometry() for each in regions.getFeatures()}
    cases = []
    for outline in outlines.getFeatures():
        part, whole = surveyed.get(outline["region"]), outline.geometry()
        if part is None or part.isEmpty() or part.area() > 0.9 * whole.area():
            continue
        short = reach - part.poleOfInaccessibility(reach / 10)[1]
        if short > 0:
            room = part.convexHull().buffer(2 * short, 2).intersection(whole).simplify(reach / 30)
            name = _text(outline["region"])
            cases.append(f"""WHEN "region" = {name} THEN geom_from_wkt('{room.asWkt(3)}')""")
    if cases:
        place_within(regions, f"CASE {' '.join(cases)} ELSE $geometry END")


def place_within(layer: QgsVectorLayer, shape: str) -> None:
    """Put each label in the polygon that an expression gives."""
    settings = layer.labeling().settings()
    settings.geometryGenerator, settings.geometryGeneratorEnabled = shape, True
    settings.geometryGeneratorType = POLYGON
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def write_years(layer: QgsVectorLayer, style: QgsTextFormat) -> None:
    """Label the ends of a track, and in a close view every year for which there is room."""
    column = layer.fields().indexOf("year")
    is_end = f'"year" IN ({layer.minimumValue(column)}, {layer.maximumValue(column)})'
    settings = QgsPalLayerSettings()
    settings.fieldName = f'if({is_end} OR @map_extent_width < {CLOSE_VIEW_M}, "year", NULL)'
    settings.isExpression, settings.dist = True, 1.0
    for name, expression in (
        (QgsPalLayerSettings.Property.Priority, f"if({is_end}, 10, 5)"),
        (QgsPalLayerSettings.Property.Bold, is_end),
    ):
        settings.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(expression))
    settings.setFormat(style)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def flag_of(layer: QgsVectorLayer, entry: Entry) -> str | None:
    """Give an expression for a feature's flag. Format 1 has none, but may count the tows."""
    if "flags" in entry:
        return '"flag"' if entry["flags"] else None
    if entry["role"] == "regions" and "n_tows" in layer.fields().names():
        return FLAG_IN_QGIS
    return None


def flag_words(entry: Entry) -> dict[str, str]:
    return entry.get("flags", FLAGS_OF_FORMAT_1)


def _number(value: str) -> str:
    places = f"if({value} = 0, 0, 2 - floor(log10(abs({value}))))"
    return f"if({value} IS NULL, NULL, format_number(round({value}, {places}), max({places}, 0)))"


def details(layer: QgsVectorLayer, entry: Entry) -> dict[str, str]:
    """Give an expression for each kind of uncertainty that the layer's columns can tell."""
    names, found = layer.fields().names(), {}
    quantity = quantity_of(entry["scale"], entry["column"], names)
    lower, upper, se = (
        f"({_column(quantity[part])} / {quantity['error_divisor']})"
        for part in ("lower", "upper", "se")
    )
    if quantity["lower"] in names:
        found["interval"] = f"{_number(lower)} || ' to ' || {_number(upper)}"
    cv = f"{se} / {_column(entry['column'])}" if quantity["se"] in names else ""
    if quantity["log_se"] in names:
        cv = f"sqrt(exp({_column(quantity['log_se'])} ^ 2) - 1)"
    if cv:
        found["cv"] = f"'CV ' || round(100 * {cv}) || '%'"
    return found


def of_region(layer: QgsVectorLayer, entry: Entry, kind: str = "value") -> str:
    """Give the label's expression. A flag is written whatever the kind."""
    value, scale, lines = _column(entry["column"]), entry["scale"], []
    status = STATUS.get(scale["palette"])
    # Of more than two classes, the value only numbers the class.
    is_class = status is not None and len(status.words) > 2
    if kind != "name" and not is_class:
        ending = _text(f" {scale['unit']}".rstrip())
        lines.append(f"coalesce({_number(value)} || {ending}, {_text(NO_DATA)})")
    if kind in ("interval", "cv"):
        lines.append(f"if({value} IS NULL, NULL, {details(layer, entry)[kind]})")
    if status is not None:
        tests = [*(f"< {limit}" for limit in status.breaks), "IS NOT NULL"]
        classes = [f"WHEN {value} {t} THEN {_text(w)}" for t, w in zip(tests, scale["labels"])]
        lines.append(f"CASE {' '.join(classes)} ELSE {_text(NO_DATA) if is_class else 'NULL'} END")
    flag, flags = flag_of(layer, entry), flag_words(entry).items()
    if flag:
        cases = (f"WHEN ({flag}) = '{name}' THEN '({words})'" for name, words in flags)
        lines.append(f"CASE {' '.join(cases)} END")
    return " || ".join(['"region"', *(f"coalesce('\\n' || ({line}), '')" for line in lines)])
