"""A raster's group of layers, one for each year, with the year on show at its head."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsMapLayer, QgsRasterLayer

from . import layers
from .layers import PART, QUANTITY, ROLE

OTHER_YEARS = "Other years"


def fill(stack: QgsLayerTreeGroup, made: list[QgsMapLayer]) -> None:
    """Open one legend, which holds for all years."""
    own = [each for each in made if each.customProperty(PART) == stack.customProperty(QUANTITY)]
    for layer in made[: len(made) - len(own[1:])]:
        layers.add(stack, layer, expanded=layer.customProperty(ROLE) != "veil")
    if own[1:]:
        earlier = stack.addGroup(OTHER_YEARS)
        for layer in own[1:]:
            layers.add(earlier, layer)
        earlier.setExpanded(False)


def _year(node: QgsLayerTreeLayer) -> int:
    return node.layer().temporalProperties().fixedTemporalRange().begin().date().year()


def lead_with(year: int | None) -> None:
    """Put this year's layer, or else the last, where its name stands over the open legend."""
    for stack in _stacks(layers.tree()):
        [others] = stack.findGroups()
        nodes = [node for node in stack.findLayers() if isinstance(node.layer(), QgsRasterLayer)]
        if not nodes or nodes[0].parent() is not stack:
            continue
        head, wanted = nodes[0], max(nodes, key=lambda node: (_year(node) == year, _year(node)))
        if wanted is not head and wanted.parent() is others:
            others.setName(OTHER_YEARS)  # Earlier versions called it "Earlier years".
            is_open, place = head.isExpanded(), stack.children().index(head)
            later = sum(_year(node) > _year(head) for node in nodes[1:])
            _move(head, others, later).setExpanded(False)
            _move(wanted, stack, place).setExpanded(is_open)


def _stacks(group: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    if group.customProperty(QUANTITY):
        return [group] if len(group.findGroups()) == 1 else []
    return [stack for inner in group.findGroups() for stack in _stacks(inner)]


def _move(node: QgsLayerTreeLayer, group: QgsLayerTreeGroup, place: int) -> QgsLayerTreeLayer:
    """The copy comes first, since QGIS removes from the project a layer that has no node."""
    copy = group.insertLayer(place, node.layer())
    copy.setItemVisibilityChecked(node.itemVisibilityChecked())
    node.parent().removeChildNode(node)
    return copy
