"""Each result's group in the layers panel: loading it, switching to it and removing it."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsVectorLayer,
)

from ..result import Result, ResultError
from ..tables import title_of
from . import base, layers, stacks, styles
from .layers import ASIDE, BASE, PART, QUANTITY, ROLE, folder_of, project, tree
from .parts import FILLS, Part, background, parts_of

_CHOICES = "One map at a time"


def results_in_project() -> list[Result]:
    found = []
    for folder in filter(None, dict.fromkeys(map(folder_of, layers.listed_layers()))):
        with contextlib.suppress(ResultError):
            found.append(Result(folder))
    return found


def layers_of(result: Result) -> list[QgsMapLayer]:
    """Give the result's layers in the layers panel, top first."""
    return [layer for layer in layers.listed_layers() if folder_of(layer) == result.folder]


def _with_printed(result: Result) -> list[QgsMapLayer]:
    """Give the result's layers, with those that only its layouts use."""
    return [each for each in project().mapLayers().values() if folder_of(each) == result.folder]


def _groups_of(result: Result) -> list[QgsLayerTreeGroup]:
    """Find the groups that hold this result and nothing else."""
    own = {layer.id() for layer in layers_of(result)}
    return [each for each in tree().findGroups() if set() < set(each.findLayerIds()) <= own]


def _nodes_within(node: QgsLayerTreeNode) -> list[QgsLayerTreeNode]:
    return [each for child in node.children() for each in (child, *_nodes_within(child))]


def _property(node: QgsLayerTreeNode, name: str) -> str | None:
    """Give that of a node's layer, or else its own."""
    has_layer = isinstance(node, QgsLayerTreeLayer) and node.layer() is not None
    return (node.layer() if has_layer else node).customProperty(name)


def _role(node: QgsLayerTreeNode) -> str | None:
    """Give the role of a layer, or of the lowest in a group."""
    return _property([node, *_nodes_within(node)][-1], ROLE)


def _shows(node: QgsLayerTreeNode) -> str | None:
    # Layers of a project saved by 0.1.0 have only their part.
    return _property(node, QUANTITY) or _property(node, PART)


def shown_parts(result: Result) -> list[str]:
    nodes = map(tree().findLayer, layers_of(result))
    return [str(_shows(node)) for node in nodes if node.isVisible()]


def load_result(result: Result, ticked: Collection[str] = (), keep: Collection[str] = ()) -> None:
    """Add the result over the others, in place of any earlier one from the same folder.

    It shows the parts that are `ticked`, if it has any of them to colour the map by.
    """
    remove_result(result, keep)
    if result.extent is not None and base.covers(result.extent):
        base.load()
    group = base.new_group(result.name)
    try:
        if result.extent is None:
            _add_tables(group, result)
        else:
            _add_map(group, result, ticked)
    except ResultError:
        tree().removeChildNode(group)
        raise
    name_regions_once()


def _add_tables(group: QgsLayerTreeGroup, result: Result) -> None:
    """Give a result that has no map a place in the project."""
    for name in result.tables:
        layer = QgsVectorLayer(str(result.folder / name), title_of(name), "ogr")
        layer.setCustomProperty(PART, name)
        if layer.isValid():
            layer.setReadOnly(True)
            layers.add(group, layer)


def _add_map(group: QgsLayerTreeGroup, result: Result, ticked: Collection[str]) -> None:
    """Show one quantity, with only the catches that it was estimated from over it."""
    parts = parts_of(result)
    points = [part for part in parts if part.role in ("track", "catches", "points")]
    choices = (
        [part for role in FILLS for part in parts if part.role == role]
        or [part for part in points if part.role != "track"]
        or [part for part in parts if part.role == "outlines"]
    )
    first = min(choices, key=lambda p: (p.name not in ticked, not p.visible), default=None)
    topic = first and first.scale and first.scale["title"]
    for part in points:
        if part not in choices:
            alike = part.role == "catches" and part.scale["title"] == topic
            _add_part(group, part, part.name in ticked if ticked else alike and part.visible)
    for part in background(result):
        if part.name not in (choice.name for choice in choices):
            _add_part(group, part, visible=True)
    place = group.addGroup(_CHOICES) if len(choices) > 1 else group
    for part in choices:
        _add_part(place, part, part is first, expanded=part is first)
    if first is not None and place is not group:
        place.setIsMutuallyExclusive(True, choices.index(first))
    _redraw_folds(group)


def _add_part(group: QgsLayerTreeGroup, part: Part, visible: bool, expanded: bool = False) -> None:
    # A raster takes a layer for each year, so those wait until it is ticked.
    made = part.make_layers() if visible or part.role != "raster" else []
    if len(made) == 1 and part.role != "raster":
        layers.add(group, made[0], visible, expanded)
        return
    stack = group.addGroup(part.label)
    stack.setCustomProperty(QUANTITY, part.name)
    stacks.fill(stack, made)
    stack.setItemVisibilityChecked(visible)
    stack.setExpanded(expanded)


def _redraw_folds(group: QgsLayerTreeGroup) -> None:
    """The layers panel ignores how a node was folded while its parent was being filled."""
    for node in (group, *_nodes_within(group)):
        expanded = node.isExpanded()
        node.setExpanded(not expanded)
        node.setExpanded(expanded)


def remove_result(result: Result, keep: Collection[str] = ()) -> None:
    """The layers whose ids are in `keep` leave the layers panel, but stay in the project."""
    unwanted = [layer.id() for layer in _with_printed(result) if layer.id() not in keep]
    project().layerTreeRegistryBridge().setEnabled(False)
    for group in _groups_of(result):
        tree().removeChildNode(group)
    project().layerTreeRegistryBridge().setEnabled(True)
    if unwanted:
        project().removeMapLayers(unwanted)
    name_regions_once()


def move_result(early: Result, result: Result) -> None:
    """Point the layers of an unfinished copy at the finished folder, as they are styled now."""
    remove_result(result)
    for group in _groups_of(early):
        group.setName(result.name)
    unfolded = [node for node in tree().findLayers() if node.isExpanded()]
    for layer in _with_printed(early):
        file, bar, rest = layer.source().partition("|")
        source = f"{result.folder / Path(file).name}{bar}{rest}"
        options = QgsDataProvider.ProviderOptions()
        layer.setDataSource(source, layer.name(), layer.providerType(), options)
    for node in unfolded:
        node.setExpanded(True)  # QGIS folds a long legend when its source changes.


def show(result: Result, part: str | None = None) -> None:
    """Switch a result on in place of the others, and tick any `part` that is named."""
    for group in _groups_of(result):
        group.setItemVisibilityChecked(True)
        group.setExpanded(True)
        for node in [node for node in _nodes_within(group) if part and _shows(node) == part][:1]:
            node.setItemVisibilityCheckedParentRecursive(True)
            node.setExpanded(True)
    bring_forward(result)


def bring_forward(shown: Result | None) -> None:
    """Switch off and fold the other results and the sample data, which would show through."""
    aside = [group for group in tree().findGroups() if group.customProperty(ASIDE)]
    others = [result for result in results_in_project() if result != shown]
    for group in aside + [group for result in others for group in _groups_of(result)]:
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
    name_regions_once()


def follow_tick(node: QgsLayerTreeNode) -> bool:
    """Answer a tick in the layers panel, and tell whether it called for a raster's layers."""
    parent, is_ticked = node.parent(), node.itemVisibilityChecked()
    is_awaited = bool(node.customProperty(QUANTITY)) and is_ticked and not node.children()
    if is_awaited:
        _fill_awaited(node)
    if is_ticked and parent is not None and parent.name() == _CHOICES:
        for choice in parent.children():
            choice.setExpanded(choice is node)
        # Catches are densities, which do not belong on a map of something else.
        for other in parent.parent().children() if _role(node) == "regions" else []:
            if _role(other) == "catches":
                other.setItemVisibilityChecked(False)
    name_regions_once()
    return is_awaited


def _fill_awaited(stack: QgsLayerTreeGroup) -> None:
    beside = (each.layer() for each in stack.parent().parent().findLayers() if each.layer())
    folder = next(filter(None, map(folder_of, beside)), None)
    with contextlib.suppress(ResultError):
        for part in parts_of(Result(folder)) if folder else []:
            if part.name == stack.customProperty(QUANTITY):
                stacks.fill(stack, part.make_layers())
                _redraw_folds(stack)


def name_regions_once() -> None:
    """Let lines be labelled only while no coloured regions, or closer lines, bear the names."""
    shown = [node.layer() for node in tree().findLayers() if node.isVisible() and node.layer()]
    shown = [layer for layer in shown if not styles.is_split(layer.customProperty(PART) or "")]
    roles = {layer.customProperty(ROLE) for layer in shown}
    for layer in shown:
        if layer.customProperty(BASE) == "divisions":
            wanted = not roles & {"regions", "outlines"}
        elif layer.customProperty(ROLE) == "outlines":
            wanted = "regions" not in roles
        else:
            continue
        if layer.labelsEnabled() != wanted:
            layer.setLabelsEnabled(wanted)
            layer.triggerRepaint()


def layers_for(part: Part) -> list[QgsMapLayer]:
    """Give the layers that print one part, top first, as the user has styled them.

    What the project lacks, or has from 0.1.0 without hatching, is added for the print alone.
    """
    for candidates in (layers_of(part.result), _with_printed(part.result)):
        found = [each for each in candidates if each.customProperty(QUANTITY) == part.name]
        if any(each.customProperty(PART) == part.name for each in found):
            return sorted(found, key=lambda each: each.customProperty(PART) == part.name)
    return project().addMapLayers(part.make_layers(), False)
