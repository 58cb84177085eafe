"""Drawing a figure that may still make its own matplotlib Figure."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geofish.figures import captions
from geofish.figures.sheet import Drawing, bitmap
from geofish.figures.style import marked, pixels_of


def drawn(
    draw: Drawing | Callable[[], Drawing | Figure],
    converged: bool,
    ax: Axes | None = None,
    summary: Mapping[str, Any] | None = None,
    caption: Sequence[str] = (),
) -> Figure:
    made = draw if isinstance(draw, Drawing) else draw()
    if isinstance(made, Figure):
        if ax is None:
            return marked(made, converged)
        made = bitmap(np.asarray(pixels_of(made)))
    return made.figure(converged, ax, captions.caption(summary) if summary else caption)
