"""A raster's group of layers, one for each year, with the year on show at its head."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsProject, QgsRasterLayer

from .parts import QUANTITY

OTHER_YEARS = "Other years"


def _year(node: QgsLayerTreeLayer) -> int:
    return node.layer().temporalProperties().fixedTemporalRange().begin().date().year()


def lead_with(year: int | None) -> None:
    """Put this year's layer, or else the last, where its name stands over the open legend."""
    for stack in _stacks(QgsProject.instance().layerTreeRoot()):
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
