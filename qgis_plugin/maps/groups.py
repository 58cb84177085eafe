"""Loading a result, the divisions or the sample data as a group of layers."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDataProvider,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ..catalogue import HOME
from ..earlier_maps import is_nafo
from ..result import Result, ResultError
from ..tables import title_of
from . import base, styles
from .parts import FILLS, PART, QUANTITY, ROLE, Quantity, folder_of, make_layers, parts_of
from .stacks import OTHER_YEARS

ASIDE = "geofish/aside"
"""The property of a group that is no result, but is switched off when a result is shown."""
_CHOICES = "One map at a time"


def layers_of(result: Result, part: str | None = None) -> list[QgsMapLayer]:
    """Give the result's layers in the project, top first."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    layers = [
        node.layer() for node in nodes if node.layer() and folder_of(node.layer()) == result.folder
    ]
    return [layer for layer in layers if part in (None, layer.customProperty(PART))]


def _with_printed(result: Result) -> list[QgsMapLayer]:
    """Give the result's layers, with those that only its layouts use."""
    layers = QgsProject.instance().mapLayers().values()
    return [layer for layer in layers if folder_of(layer) == result.folder]


def results_in_project() -> list[Result]:
    nodes, found = QgsProject.instance().layerTreeRoot().findLayers(), []
    for folder in dict.fromkeys(folder_of(node.layer()) for node in nodes if node.layer()):
        if folder is not None:
            with contextlib.suppress(ResultError):
                found.append(Result(folder))
    return found


def _add(
    group: QgsLayerTreeGroup, layer: QgsMapLayer, visible: bool = True, expanded: bool = False
) -> None:
    if not layer.isValid():
        raise ResultError(f"QGIS cannot open {layer.source()}.")
    QgsProject.instance().addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(visible)
    node.setExpanded(expanded)


def remove_result(result: Result, keep: Collection[str] = ()) -> None:
    """The layers whose ids are in `keep` leave the layers panel, but stay in the project."""
    project = QgsProject.instance()
    unwanted = [layer.id() for layer in _with_printed(result) if layer.id() not in keep]
    project.layerTreeRegistryBridge().setEnabled(False)
    for group in _groups_of(result):
        project.layerTreeRoot().removeChildNode(group)
    project.layerTreeRegistryBridge().setEnabled(True)
    if unwanted:
        project.removeMapLayers(unwanted)
    name_regions_once()


def load_result(
    result: Result, ticked: Collection[str] = (), keep: Collection[str] = ()
) -> QgsLayerTreeGroup:
    """Add the result over the others, in place of any earlier one from the same folder.

    It shows the parts that are `ticked`, if it has any of them to colour the map by.
    """
    remove_result(result, keep)
    if result.extent is not None and base.covers(result.extent):
        base.layers()
    group = base.new_group(result.name)
    try:
        if result.extent is None:
            _add_tables(group, result)
        else:
            _add_map(group, result, ticked)
    except ResultError:
        QgsProject.instance().layerTreeRoot().removeChildNode(group)
        raise
    name_regions_once()
    return group


def background(result: Result) -> list[Quantity]:
    """Give the coast and the region lines that the base map does not have."""
    covered = base.covers(result.extent)
    return [
        part
        for part in parts_of(result)
        if (part.role == "land" and not covered)
        or (
            part.role == "outlines"
            and result.stem_of(part.part)[0] != "survey_area"
            and not (covered and is_nafo(part.entry))
        )
    ]


def _add_map(group: QgsLayerTreeGroup, result: Result, ticked: Collection[str]) -> None:
    """Show one quantity, with only the catches that it was estimated from over it."""
    parts = parts_of(result)
    points = [part for part in parts if part.role in ("track", "catches", "points")]
    choices = [part for role in FILLS for part in parts if part.role == role]
    if not choices:
        choices = [part for part in points if part.role != "track"]
        choices = choices or [part for part in parts if part.role == "outlines"]
    first = min(choices, key=lambda p: (p.part not in ticked, not p.entry["visible"]), default=None)
    topic = first and first.entry["scale"] and first.entry["scale"]["title"]
    for part in points:
        if part not in choices:
            alike = part.role == "catches" and part.entry["scale"]["title"] == topic
            visible = part.part in ticked if ticked else alike and part.entry["visible"]
            _add_part(group, result, part, visible)
    for part in background(result):
        if part not in choices:
            _add_part(group, result, part, visible=True)
    place = group.addGroup(_CHOICES) if len(choices) > 1 else group
    for part in choices:
        _add_part(place, result, part, part is first, expanded=part is first)
    if first is not None and place is not group:
        place.setIsMutuallyExclusive(True, choices.index(first))
    _redraw_folds(group)


def _redraw_folds(group: QgsLayerTreeGroup) -> None:
    """The layers panel ignores how a node was folded while its parent was being filled."""
    for node in (group, *_nodes_within(group)):
        expanded = node.isExpanded()
        node.setExpanded(not expanded)
        node.setExpanded(expanded)


def _add_part(
    group: QgsLayerTreeGroup, result: Result, part: Quantity, visible: bool, expanded: bool = False
) -> None:
    # A raster takes a layer for each year, so those wait until it is ticked.
    layers = make_layers(result, part) if visible or part.role != "raster" else []
    if len(layers) == 1 and part.role != "raster":
        _add(group, layers[0], visible, expanded)
        return
    stack = group.addGroup(part.label)
    stack.setCustomProperty(QUANTITY, part.part)
    _stack(stack, layers)
    stack.setItemVisibilityChecked(visible)
    stack.setExpanded(expanded)


def _stack(stack: QgsLayerTreeGroup, layers: list[QgsMapLayer]) -> None:
    """Open one legend, which holds for all years."""
    own = [each for each in layers if each.customProperty(PART) == stack.customProperty(QUANTITY)]
    for layer in layers[: len(layers) - len(own[1:])]:
        _add(stack, layer, expanded=layer.customProperty(ROLE) != "veil")
    if own[1:]:
        earlier = stack.addGroup(OTHER_YEARS)
        for layer in own[1:]:
            _add(earlier, layer)
        earlier.setExpanded(False)


def follow_tick(node: QgsLayerTreeNode) -> bool:
    """Answer a tick in the layers panel, and tell whether it called for a raster's layers."""
    part = node.customProperty(QUANTITY)
    is_awaited = bool(part) and node.itemVisibilityChecked() and not node.children()
    if is_awaited:
        beside = (each.layer() for each in node.parent().parent().findLayers() if each.layer())
        if folder := next(filter(None, map(folder_of, beside)), None):
            with contextlib.suppress(ResultError):
                result = Result(folder)
                for each in parts_of(result):
                    if each.part == part:
                        _stack(node, make_layers(result, each))
                        _redraw_folds(node)
    parent = node.parent()
    if parent is not None and parent.name() == _CHOICES and node.itemVisibilityChecked():
        for choice in parent.children():
            choice.setExpanded(choice is node)
        # Catches are densities, which do not belong on a map of something else.
        if _role(node) == "regions":
            for other in parent.parent().children():
                if _role(other) == "catches":
                    other.setItemVisibilityChecked(False)
    name_regions_once()
    return is_awaited


def name_regions_once() -> None:
    """Let lines be labelled only while no coloured regions, or closer lines, bear the names."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    shown = [node.layer() for node in nodes if node.isVisible() and node.layer()]
    shown = [layer for layer in shown if not styles.is_split(layer.customProperty(PART) or "")]
    roles = {layer.customProperty(ROLE) for layer in shown}
    for layer in shown:
        if layer.customProperty(base.BASE) == "divisions":
            wanted = not roles & {"regions", "outlines"}
        elif layer.customProperty(ROLE) == "outlines":
            wanted = "regions" not in roles
        else:
            continue
        if layer.labelsEnabled() != wanted:
            layer.setLabelsEnabled(wanted)
            layer.triggerRepaint()


def _nodes_within(node: QgsLayerTreeNode) -> list[QgsLayerTreeNode]:
    return [each for child in node.children() for each in (child, *_nodes_within(child))]


def _role(node: QgsLayerTreeNode) -> str | None:
    """Give the role of a layer, or of the lowest in a group."""
    last = [node, *_nodes_within(node)][-1]
    layer = last.layer() if hasattr(last, "layer") else None
    return None if layer is None else layer.customProperty(ROLE)


def _shows(node: QgsLayerTreeNode) -> str | None:
    layer = node.layer() if hasattr(node, "layer") else None
    # Layers of a project saved by 0.1.0 have only their part.
    marked = node if layer is None else layer
    return marked.customProperty(QUANTITY) or marked.customProperty(PART)


def show(result: Result, part: str | None = None) -> bool:
    """Switch a result on in place of the others, and tell whether any `part` named now shows."""
    for group in _groups_of(result):
        group.setItemVisibilityChecked(True)
        group.setExpanded(True)
        for node in [node for node in _nodes_within(group) if part and _shows(node) == part][:1]:
            node.setItemVisibilityCheckedParentRecursive(True)
            node.setExpanded(True)
    bring_forward(result)
    return part is None or part in shown_parts(result)


def shown_parts(result: Result) -> list[str]:
    root = QgsProject.instance().layerTreeRoot()
    nodes = [root.findLayer(layer) for layer in layers_of(result)]
    return [str(_shows(node)) for node in nodes if node.isVisible()]


def layers_for(result: Result, part: Quantity) -> list[QgsMapLayer]:
    """Give the layers that print one part, top first, as the user has styled them.

    What the project lacks, or has from 0.1.0 without hatching, is added for the print alone.
    """
    for candidates in (layers_of(result), _with_printed(result)):
        found = [each for each in candidates if each.customProperty(QUANTITY) == part.part]
        if any(each.customProperty(PART) == part.part for each in found):
            return sorted(found, key=lambda each: each.customProperty(PART) == part.part)
    made = make_layers(result, part)
    QgsProject.instance().addMapLayers(made, False)
    return made


def regions_at(result: Result, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> list[str]:
    """Name the result's regions that hold a point, whether or not that part was surveyed."""
    found = []
    for entry in result.layers:
        if entry["role"] == "outlines":
            layer = QgsVectorLayer(result.source(entry["name"]), "", "ogr")
            if layer.isValid():
                found += names_at(layer, "region", point, crs)
    return list(dict.fromkeys(filter(None, found)))


def areas_at(
    point: QgsPointXY, crs: QgsCoordinateReferenceSystem, shown: Result | None
) -> tuple[list[str], bool]:
    """Name what holds a point, with its division before any stock area but after own polygons.

    Also tell whether any result covers it.
    """
    found = {result.folder: regions_at(result, point, crs) for result in results_in_project()}
    own = []
    if shown and shown.extent and any(part.role == "outlines" for part in background(shown)):
        own = found.get(shown.folder, [])
    divisions = base.layer("divisions")
    names = [*own, *([] if divisions is None else names_at(divisions, "division", point, crs))]
    return names + [name for each in found.values() for name in each], any(found.values())


def names_at(
    layer: QgsVectorLayer, column: str, point: QgsPointXY, crs: QgsCoordinateReferenceSystem
) -> list[str]:
    place = QgsGeometry.fromPointXY(point)
    place.transform(QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()))
    near = layer.getFeatures(QgsFeatureRequest(place.boundingBox()))
    return [item[column] for item in near if item.geometry().intersects(place)]


def _add_tables(group: QgsLayerTreeGroup, result: Result) -> None:
    """Give a result that has no map a place in the project."""
    for name in result.tables:
        layer = QgsVectorLayer(str(result.folder / name), title_of(name), "ogr")
        layer.setCustomProperty(PART, name)
        if layer.isValid():
            layer.setReadOnly(True)
            _add(group, layer)


def _groups_of(result: Result) -> list[QgsLayerTreeGroup]:
    """Find the groups that hold this result and nothing else."""
    own = {layer.id() for layer in layers_of(result)}
    found = QgsProject.instance().layerTreeRoot().findGroups()
    return [group for group in found if (ids := set(group.findLayerIds())) and ids <= own]


def bring_forward(shown: Result | None) -> None:
    """Switch off and fold the other results and the sample data, which would show through."""
    others = [r for r in results_in_project() if shown is None or r.folder != shown.folder]
    found = QgsProject.instance().layerTreeRoot().findGroups()
    found = [group for group in found if group.customProperty(ASIDE)]
    for group in found + [group for result in others for group in _groups_of(result)]:
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
    name_regions_once()


def move_result(early: Result, result: Result) -> None:
    """Point the layers of an unfinished copy at the finished folder, as they are styled now."""
    remove_result(result)
    for group in _groups_of(early):
        group.setName(result.name)
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    unfolded = [node for node in nodes if node.isExpanded()]
    for layer in _with_printed(early):
        file, bar, rest = layer.source().partition("|")
        source = f"{result.folder / Path(file).name}{bar}{rest}"
        options = QgsDataProvider.ProviderOptions()
        layer.setDataSource(source, layer.name(), layer.providerType(), options)
    for node in unfolded:
        node.setExpanded(True)  # QGIS folds a long legend when its source changes.


def load_divisions() -> QgsVectorLayer:
    divisions = base.layers()[1]
    if (node := QgsProject.instance().layerTreeRoot().findLayer(divisions)) is not None:
        node.setItemVisibilityCheckedParentRecursive(True)
    return divisions


def load_samples() -> QgsVectorLayer:
    """Add each sample table, as points if it has positions, and give the tows."""
    base.layers()
    group = base.new_group("Sample data (simulated)")
    group.setCustomProperty(ASIDE, True)
    layers = {}
    for path in sorted(
        (HOME / "sample_data").glob("*.csv"), key=lambda p: p.stem != "simulated_tows"
    ):
        with path.open(encoding="utf-8") as file:
            located = {"lon", "lat"} <= set(file.readline().strip().split(","))
        geometry = "xField=lon&yField=lat&crs=EPSG:4326" if located else "geomType=none"
        address = f"{QUrl.fromLocalFile(str(path)).toString()}?type=csv&{geometry}"
        layer = layers[path.stem] = QgsVectorLayer(address, path.stem, "delimitedtext")
        if located:
            styles.style_vector(layer, {"role": "points"})
        _add(group, layer, visible=path.stem == "simulated_tows")
    return layers["simulated_tows"]
