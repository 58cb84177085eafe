"""A figure as a value, and the sheet that it is drawn on: a new figure, or a user's axes.

All is placed in inches from the lower left corner, which is far quicker than automatic layout.
"""

import functools
import inspect
import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Concatenate, ParamSpec

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, Transform
from numpy.typing import ArrayLike
from PIL import Image

from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.figures.pixels import LightAxes, rendered
from geofish.figures.style import DPI, INK, PAGE_WIDTH, RED, in_style

Arguments = ParamSpec("Arguments")
CAPTION_POINTS = 6.0


class Sheet:
    """A new figure. A drawing begins with `start` or `panels`, and `drawn` lists its axes."""

    def __init__(self, caption: Sequence[str] = (), kind: type[Axes] = Axes) -> None:
        self.figure = Figure(dpi=DPI, facecolor="white")
        self.drawn: list[Axes] = []
        self.width = self.height = self._foot = 0.0
        self._caption, self._kind = caption, kind
        self._owner: Figure | Axes = self.figure
        self._transform: Transform = self.figure.transFigure

    def start(self, height: float, width: float = PAGE_WIDTH, captioned: bool = False) -> None:
        """Set the size. Maps get the result's caption, as they may be passed around alone."""
        self.width, self.height = width, height
        letters = int((width - 0.2) * 72 / (0.56 * CAPTION_POINTS))
        paragraphs = self._caption if captioned else ()
        lines = [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, letters)]
        if lines:
            self._foot = len(lines) * 1.3 * CAPTION_POINTS / 72 + 0.12
            self.text(0.1, -0.06, "\n".join(lines), size=CAPTION_POINTS, va="top", color=INK)
        self.figure.set_size_inches(width, height + self._foot)

    def panels(
        self,
        count: int,
        lead: bool = False,
        across: str = "",
        keys: Sequence[Line2D] = (),
        foot: float = 0.0,
    ) -> list[Axes]:
        """Start with rows of up to three panels, under a legend. A `lead` has its own row."""
        rest = count - 1 if lead else count
        columns = 2 if rest == 4 else max(min(rest, 3), 1)
        rows = [(1, 1)] if lead else []
        rows += [(min(columns, rest - start), columns) for start in range(0, rest, columns)]
        heights = [{1: 2.7, 2: 2.2, 3: 1.85}[of] for _, of in rows]
        longest = max((len(str(key.get_label())) for key in keys), default=0)
        key_columns = int(np.clip(110 // (longest + 8), 1, 8))
        head = 0.17 * -(-len(keys) // key_columns) + 0.08 if keys else 0.0
        bottom = sum(heights) + foot + (0.22 if across else 0.0)
        self.start(bottom + head)
        for (filled, of), tall in zip(rows, heights, strict=True):
            bottom, wide = bottom - tall, PAGE_WIDTH / of
            for column in range(filled):
                self.axes(column * wide + 0.72, bottom + 0.3, wide - 0.87, tall - 0.58)
        if across:
            self.text(0.54 * PAGE_WIDTH, foot + 0.1, across, ha="center")
        if keys:
            self.legend(
                keys, loc="upper center", ncols=key_columns, labelspacing=0.2, borderaxespad=0.1
            )
        return list(self.drawn)

    def axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        box = Bbox(self._shares([(left, bottom), (left + width, bottom + height)]))
        self.drawn.append(self._axes_in(box))
        return self.drawn[-1]

    def text(self, x: float, y: float, words: str, **look: Any) -> None:
        x, y = self._shares((x, y))
        self._owner.text(x, y, words, transform=self._transform, zorder=20, **look)

    def rule(self, y: float, **look: Any) -> None:
        ends = self._shares([(0.05, y), (self.width - 0.05, y)])
        self._owner.add_artist(Line2D(*ends.T, transform=self._transform, clip_on=False, **look))

    def legend(
        self, handles: Sequence[Artist], at: tuple[float, float] | None = None, **look: Any
    ) -> Legend:
        """Name the keys at the place `loc` of the sheet, or with their own `loc` at a point."""
        corners = [at, at] if at else [(0, 0), (self.width, self.height)]
        box, names = Bbox(self._shares(corners)), [str(key.get_label()) for key in handles]
        legend = Legend(self._owner, handles, names, bbox_to_anchor=box.bounds, **look)
        self._add_legend(legend)
        return legend

    def mark_unconverged(self) -> None:
        size = 5 * self._owner.bbox.width / self.figure.dpi
        look = {"ha": "center", "va": "center", "rotation": 15, "weight": "bold", "alpha": 0.5}
        self.text(self.width / 2, self.height / 2, "NOT CONVERGED", color=RED, size=size, **look)

    def _shares(self, inches: ArrayLike) -> Floats:
        """Give points as shares of the width and height of what is drawn on."""
        return np.add(inches, (0, self._foot)) / (self.width, self.height + self._foot)

    def _axes_in(self, box: Bbox) -> Axes:
        return self.figure.add_axes(self._kind(self.figure, box.bounds))

    def _add_legend(self, legend: Legend) -> None:
        self.figure.legends.append(legend)


class _InAxes(Sheet):
    """A user's axes, for a drawing that has been tried on a sheet of its own.

    The panels fill the host, and a lone panel is the host itself. What lies around them, such
    as a colour bar, keeps its distance in inches, as tick labels do.
    """

    def __init__(self, trial: Sheet, host: Axes) -> None:
        figure = host.get_figure(root=True)
        assert figure is not None
        self.figure, self.drawn, self.width, self.height = figure, [], trial.width, trial.height
        self._owner, self._host, self._transform = host, host, host.transAxes
        # Only colour bars have a locator.
        panels = [axes for axes in trial.drawn if axes.get_axes_locator() is None]
        whole = Bbox.union([axes.get_position(original=True) for axes in panels])
        self._panels = Bbox(whole.get_points() * (self.width, self.height))
        self._lone = len(panels) == 1
        if not self._lone:
            host.set_axis_off()
        if any(axes.get_box_aspect() for axes in panels):
            host.set_box_aspect(self._panels.height / self._panels.width)
            host.apply_aspect()

    def start(self, height: float, width: float = PAGE_WIDTH, captioned: bool = False) -> None:
        """The trial has given the size, and the caption is the user's to write."""

    def _shares(self, inches: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(inches, float), self._panels.p0, self._panels.p1)
        beyond = np.subtract(inches, inside) * self.figure.dpi / self._host.bbox.size
        return (inside - self._panels.p0) / self._panels.size + beyond

    def _axes_in(self, box: Bbox) -> Axes:
        if self._lone and np.allclose(box.bounds, (0, 0, 1, 1)):
            return self._host
        return self._host.inset_axes(box.bounds)

    def _add_legend(self, legend: Legend) -> None:
        self._host.add_artist(legend).set_clip_on(False)


@dataclass(frozen=True)
class Drawing:
    """What is to be drawn, apart from where. Nothing is drawn until `figure` is called."""

    function: Callable[..., object]
    """It takes a sheet, and then the arguments."""
    arguments: Sequence[object] = ()
    options: Mapping[str, object] = field(default_factory=dict)

    def paint(self, sheet: Sheet) -> None:
        inspect.unwrap(self.function)(sheet, *self.arguments, **self.options)

    def figure(
        self, converged: bool = True, ax: Axes | None = None, caption: Sequence[str] = ()
    ) -> Figure:
        """Draw on a new figure, or in `ax`, and give the figure that holds the drawing."""
        if ax is not None and not isinstance(ax, Axes):
            raise InputError(f"`ax` takes one matplotlib Axes, not a {type(ax).__name__}.")
        with in_style():
            sheet = Sheet(caption if ax is None else ())
            FigureCanvasAgg(sheet.figure)
            self.paint(sheet)
            if ax is not None:  # Only a finished drawing shows how many panels it has, and where.
                sheet = _InAxes(sheet, ax)
                self.paint(sheet)
                for part in (*ax.get_children(), ax.xaxis.label, ax.yaxis.label):
                    if isinstance(part, Text):
                        part.set_parse_math(False)
            if not converged:
                sheet.mark_unconverged()
        return sheet.figure

    def image(self, converged: bool = True, caption: Sequence[str] = ()) -> Image.Image:
        """Give the same picture as `figure`, more quickly, as pixels."""
        with in_style():
            sheet = Sheet(caption, LightAxes)
            self.paint(sheet)
            if not converged:
                sheet.mark_unconverged()
        return rendered(sheet.figure)


def drawing(paint: Callable[Concatenate[Sheet, Arguments], None]) -> Callable[Arguments, Drawing]:
    """Have a function that draws on a sheet be called without one, and give a `Drawing`."""

    @functools.wraps(paint)
    def deferred(*arguments: Arguments.args, **options: Arguments.kwargs) -> Drawing:
        return Drawing(deferred, arguments, options)  # Pickle knows the function by this name.

    return deferred


@drawing
def saved_picture(sheet: Sheet, png: bytes) -> None:
    try:
        pixels = np.asarray(Image.open(io.BytesIO(png), formats=["PNG"]).convert("RGB"))
    except OSError as error:
        raise InputError("The figure's file is damaged. Run that analysis again.") from error
    height, width = np.divide(pixels.shape[:2], DPI)
    sheet.start(height, width)
    axes = sheet.axes(0, 0, width, height)
    axes.imshow(pixels)
    axes.set_axis_off()
