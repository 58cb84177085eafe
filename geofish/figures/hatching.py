"""How support flags look: open markers on a series, and hatching on a map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from geofish.core import flags
from geofish.figures.palettes import NO_DATA, NO_DATA_COLOUR
from geofish.figures.sheet import Sheet
from geofish.figures.style import BLUE, INK

Paths = Mapping[Any, Path]
"""Shapes by their region, knot or flag."""
_MARKERS = dict(zip(flags.WORDING, "Dvo^sX", strict=True))
_HATCHES = dict(zip(flags.WORDING, "-|/\\x+", strict=True))


def _open_marker(flag: str, colour: str, size: float = 4) -> dict[str, Any]:
    return {
        "marker": _MARKERS[flag],
        "ls": "",
        "mfc": "white",
        "mec": colour,
        "mew": size / 5,
        "ms": size,
    }


def mark(
    axes: Axes, x: ArrayLike, y: ArrayLike, flagged: ArrayLike, colour: str = BLUE, size: float = 4
) -> None:
    """Draw an open marker over each flagged point."""
    for flag in flags.present(flagged):
        chosen = np.asarray(flagged) == flag
        look = _open_marker(flag, colour, size)
        axes.plot(np.asarray(x)[chosen], np.asarray(y)[chosen], zorder=7.5, **look)


def marker_legend(place: Axes | Sheet, flagged: ArrayLike, colour: str = BLUE) -> None:
    """Name the markers along the foot of a figure, or of one map."""
    shown = flags.present(flagged)
    if shown:
        keys = [Line2D([], [], label=flags.WORDING[f], **_open_marker(f, colour)) for f in shown]
        place.legend(
            handles=keys, loc="lower right", ncols=len(keys), handletextpad=0.1, borderaxespad=0.2
        )


def outlines_by_flag(paths: Paths, flagged: pd.Series) -> dict[str, Path]:
    flagged = flagged[flagged.index.isin(paths)]
    return {
        flag: Path.make_compound_path(*(paths[name] for name in flagged.index[flagged == flag]))
        for flag in flags.present(flagged)
    }


def hatch(axes: Axes, paths: Paths, flagged: pd.Series, small: bool = False) -> list[str]:
    """Hatch the flagged shapes, and list the flags drawn."""
    return hatch_cells(axes, outlines_by_flag(paths, flagged), small)


def hatch_cells(axes: Axes, outlines: Paths, small: bool = False) -> list[str]:
    """Hatch the outline of each flag, and list the flags drawn."""
    shown = flags.present(list(outlines))
    for flag in shown:
        pattern = _HATCHES[flag] * (4 if small else 3)
        # Dark lines on white ones show on any colour.
        for colour, width in (("white", 0.9), (INK, 0.35)):
            patch = PathPatch(outlines[flag], fc="none", ec=colour, lw=0, hatch=pattern, zorder=2.3)
            patch.set_hatch_linewidth(width)
            axes.add_artist(patch)
    return shown


def hatch_legend(
    place: Axes | Sheet, flagged: Sequence[str], no_data: bool = False, **options: Any
) -> None:
    """Name the hatchings, and the grey of no data, in a corner of one map or of a page of them."""
    keys = [
        Patch(fc="white", ec=INK, lw=0.4, hatch=_HATCHES[flag] * 4, label=flags.WORDING[flag])
        for flag in flags.present(flagged)
    ]
    for key in keys:
        key.set_hatch_linewidth(0.35)
    if no_data:
        keys.append(Patch(fc=NO_DATA_COLOUR, ec=INK, lw=0.4, label=NO_DATA))
    if keys:
        options = {"loc": "lower right", "frameon": isinstance(place, Axes), **options}
        legend = place.legend(handles=keys, labelspacing=0.2, **options)
        legend.set_zorder(10)
