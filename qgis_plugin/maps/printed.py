"""Which layers a print has, and how they differ there from the screen."""

from __future__ import annotations

from collections.abc import Collection

from qgis.core import (
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsProperty,
    QgsReadWriteContext,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtXml import QDomDocument

from . import base, groups, styles
from .design import Design
from .layers import PART, QUANTITY, folder_of, project, role_of, tree
from .parts import FILLS, Part, background

OVERLAYS = {
    "catches": "Catches",
    "track": "Track of the centre of gravity",
    "limit": "200-mile limit",
}
"""What can be added to a print, or left off it, whatever the screen shows."""
_SURFACE = (*FILLS, "flags", "clear", "veil")
"""The roles of what colours the map. A print has those of one quantity alone."""


def _on_screen() -> list[QgsMapLayer]:
    ticked = {layer.id() for layer in tree().checkedLayers()}
    return [layer for layer in tree().layerOrder() if layer.id() in ticked]


def overlays(part: Part) -> dict[str, bool]:
    """Give the overlays that suit a map, and whether each is on screen."""
    result, shown, found = part.result, groups.shown_parts(part.result), {}
    for role in ("catches", "track"):
        over = _overlay(part, role)
        # Catches are of one year, and belong only over the map that the user put them on.
        if over and role != part.role and (part.years or role == "track"):
            found[role] = over[0].name in shown and (part.name in shown or role == "track")
    has_limit = (result.summary.get("options") or {}).get("split") == "200nm"
    if base.covers(result.extent) and not has_limit:
        found["limit"] = "limit" in map(role_of, _on_screen())
    return found


def _overlay(part: Part, role: str) -> list[Part]:
    found, shown = part.beside(role), groups.shown_parts(part.result)
    return found if role == "track" else [each for each in found if each.name in shown] or found[:1]


def layers(part: Part, wanted: Collection[str]) -> list[QgsMapLayer]:
    """Give the layers that are on screen, top first, with the part and the overlays asked for."""
    is_covered = base.covers(part.result.extent)
    if is_covered and (base.layer("land") is None or "limit" in wanted):
        base.load()
    roles = {*wanted, "track"} if part.role == "track" else wanted
    parts = [each for role in OVERLAYS if role in roles for each in _overlay(part, role)]
    in_project = {layer.customProperty(QUANTITY) for layer in groups.layers_of(part.result)}
    parts += [each for each in background(part.result) if each.name not in in_project]
    parts.insert(len(parts) if part.role in FILLS else 0, part)
    found = [layer for each in parts for layer in groups.layers_for(each)]
    found += [layer for layer in _on_screen() if _stays(layer, part)]
    if is_covered and "limit" in wanted:
        found.append(base.layer("limit"))
    return _in_order(list({layer.id(): layer for layer in found}.values()))


def _stays(layer: QgsMapLayer, part: Part) -> bool:
    """Tell whether a layer on screen is printed beside the part and its overlays."""
    role = role_of(layer)
    if not layer.customProperty(PART):
        return role not in ("limit", *_SURFACE)
    is_own = folder_of(layer) == part.result.folder
    # A layer from 0.1.0 has no role, and would hide the hatched one that is printed for it.
    if role is None or role in _SURFACE or (is_own and role in OVERLAYS):
        return False
    if is_own and role in ("land", "outlines"):
        return True
    # With no year to pick, the points of all years would be piled up.
    is_piled = layer.temporalProperties().isActive() and not part.years
    return part.name in groups.shown_parts(part.result) and not is_piled


def _in_order(found: list[QgsMapLayer]) -> list[QgsMapLayer]:
    """Keep the order of the screen. A layer that is not there goes where its like would be."""
    order = tree().layerOrder()
    places = {layer.id(): place for place, layer in enumerate(order)}
    ours = [places[each.id()] for each in order if role_of(each) or each.customProperty(PART)]

    def place(layer: QgsMapLayer) -> float:
        is_under = role_of(layer) in _SURFACE
        return places.get(layer.id(), max(ours, default=len(order)) + 0.5 if is_under else -1)

    return sorted(found, key=place)


def copy_of(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Add a copy to the project, for one print alone."""
    copy, document, context = layer.clone(), QDomDocument(), QgsReadWriteContext()
    # A clone forgets its years, and would draw them all at once.
    times = layer.temporalProperties().writeXml(document.createElement("layer"), document, context)
    copy.temporalProperties().readXml(times, context)
    copy.removeCustomProperty(QUANTITY)
    return project().addMapLayer(copy, False)


def shrunk(layer: QgsMapLayer, factor: float) -> QgsMapLayer:
    """Give a small map its own copy of a layer of points, so that the legend shrinks with them."""
    copy = copy_of(layer)
    for symbol in copy.renderer().symbols(QgsRenderContext()):
        if isinstance(symbol, QgsMarkerSymbol):
            size = symbol.dataDefinedSize()
            symbol.setSize(symbol.size() * factor)
            if size.isActive():
                smaller = f"{factor} * ({size.asExpression()})"
                symbol.setDataDefinedSize(QgsProperty.fromExpression(smaller))
            for mark in symbol.symbolLayers():
                if hasattr(mark, "setStrokeWidth"):
                    mark.setStrokeWidth(mark.strokeWidth() * factor**0.5)
    return copy


def label_styles(found: list[QgsMapLayer], design: Design) -> dict[str, str]:
    """Give the styles that label this print alone. On small maps, nothing of ours is labelled.

    A region is named once: by its value, or else by the result's lines, or else by the base map.
    """
    ours = [
        layer
        for layer in found
        if role_of(layer) and isinstance(layer, QgsVectorLayer) and layer.labeling() is not None
    ]
    naming = ("regions", "outlines", "divisions")
    namers = [layer for role in naming for layer in ours if role_of(layer) == role]
    part, paper, overrides = design.part, design.paper, {}
    for layer in ours:
        before = layer.labeling().clone(), layer.labelsEnabled()
        if layer.customProperty(PART) == part.name and part.role == "regions":
            styles.label_regions(layer, part.entry, design.labels)
        if layer.labeling().type() == "simple":
            settings = layer.labeling().settings()
            style = settings.format()
            style.setSize(style.size() * paper.points / styles.LABEL_POINTS)
            if paper.is_figure and role_of(layer) == "regions":
                font = style.font()
                font.setBold(False)
                style.setFont(font)
                style.setNamedStyle("")
                style.setSize(style.size() - 0.5)
            settings.setFormat(style)
            layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        is_wanted = layer is namers[0] if layer in namers else before[1]
        layer.setLabelsEnabled(is_wanted and not design.small)
        saved = QgsMapLayerStyle()
        saved.readFromLayer(layer)
        overrides[layer.id()] = saved.xmlData()
        layer.setLabeling(before[0])
        layer.setLabelsEnabled(before[1])
    return overrides
