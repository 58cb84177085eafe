"""An atlas's species. Each is a density result of its own, and the map holds one at a time."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsLayoutItemMap

from ..result import Result
from . import groups
from .layers import project

CHANGE = "ratio.tif"


def atlas_of(result: Result) -> Result | None:
    """Give the atlas that a result is, or is a species of."""
    if result.analysis == "atlas":
        return result
    home = result.folder.parent.parent
    if result.folder.parent.name != "species" or not (home / "summary.json").is_file():
        return None
    atlas = Result(home)
    return atlas if atlas.analysis == "atlas" else None


def switch(atlas: Result, folder: Path) -> Result:
    """Put a species in the place of the last, showing the same things. The atlas itself stays."""
    result = Result(folder)
    others = [each for each in groups.results_in_project() if atlas.folder in each.folder.parents]
    ticked = groups.shown_parts(others[0]) if others else []
    printed = _in_layouts()
    for other in others:
        groups.remove_result(other, keep=printed)
    if groups.layers_of(result):
        groups.show(result)
    else:
        groups.load_result(result, ticked, keep=printed)
        groups.bring_forward(result)
    return result


def _in_layouts() -> set[str]:
    """Give the ids of the layers that the project's prints draw."""
    layouts = project().layoutManager().printLayouts()
    maps = [item for each in layouts for item in each.items() if isinstance(item, QgsLayoutItemMap)]
    return {layer.id() for item in maps for layer in item.layers()}
