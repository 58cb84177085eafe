"""The look that all figures share."""

import functools
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from geofish.core.quantity import AMOUNTS, AREAS, DEPTHS, ERRORS, MORTALITIES, PREY
from geofish.figures.palettes import STATUS

PAGE_WIDTH = 7.2
"""Inches: the width of two journal columns."""
DPI = 220
INK, BLUE, ORANGE, RED, GREY = "#1d2730", "#0b62a4", "#d9730d", "#b3261e", "#7b8791"
COLOURS = (BLUE, ORANGE, "#1b8a62", "#b0519f", "#56b4e9", RED, "#8c6d1f", GREY)
_FROM_WHITE = (AMOUNTS, AREAS, DEPTHS, ERRORS, MORTALITIES, PREY)
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # Or each title is placed by measuring every tick label.
    "axes.linewidth": 0.6,
    "axes.edgecolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
    "text.parse_math": False,  # Labels are the user's, and may hold dollar signs.
    "text.hinting": "no_hinting",  # It is slow, and makes no difference at this resolution.
}


def in_style() -> AbstractContextManager[None]:
    """Apply the style within, leaving the user's matplotlib settings alone."""
    return mpl.rc_context(_STYLE)


@functools.cache
def colour_map(palette: str) -> Colormap:
    if palette in STATUS:
        return ListedColormap(list(STATUS[palette].colours))
    start = 0.15 if palette in _FROM_WHITE else 0.0  # No value may look like blank sea.
    return ListedColormap(mpl.colormaps[palette](np.linspace(start, 1, 256)))


class RoundTicks(MaxNLocator):
    """Leaves out the tick beyond each end, which would be made and placed but never shown."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        slack = 1e-9 * (high - low)
        return [tick for tick in super().__call__() if low - slack <= tick <= high + slack]


def fix_label(axis: Axis, points: float) -> None:
    """Put an axis' label this far from its axes, or matplotlib measures all the ticks again."""
    axes, away = axis.axes, -points / 72
    inches = axes.figure.dpi_scale_trans
    if axis is axes.xaxis:
        axis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, away, inches))
    else:
        axis.set_label_coords(0, 0.5, axes.transAxes + ScaledTranslation(away, 0, inches))


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, with thousands separated and no needless exponent.

    >>> number(1234567.0), number(0.012345), number(2.0)
    ('1,230,000', '0.0123', '2')
    """
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
