"""Drawing for a PNG file, with less work than a figure that its user may go on to edit.

Most of matplotlib's time on a report goes to making an object of five artists for each tick, and
to setting the same few words again and again.
"""

import math
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick, XAxis, YAxis
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox
from PIL import Image, ImageColor

from geofish.core.arrays import Integers
from geofish.figures.style import COLOURS, DPI, INK, in_style

RGBA = tuple[float, float, float, float]
_MARGIN = 3
"""Pixels round a word, for its blurred edge and for letters that overhang."""
_FLAT_COLOURS = 12
_ALWAYS = [ImageColor.getrgb(colour) for colour in ("black", INK, *COLOURS)]
"""Colours for the small marks that a sample of a picture's pixels may miss."""


class _Ruler(Axis):
    """An axis that makes no tick until one is asked for, and otherwise draws all with one."""

    def reset_ticks(self) -> None:
        self.majorTicks: list[Tick] = []
        self.minorTicks: list[Tick] = []

    def draw(self, renderer: RendererBase) -> None:
        if not self.get_visible():
            return
        if self.majorTicks or not isinstance(self.get_minor_locator(), NullLocator):
            super().draw(renderer)
            return
        places, formatter = np.asarray(self.get_majorticklocs()), self.get_major_formatter()
        words = formatter.format_ticks(list(places))
        if formatter.get_offset():
            super().draw(renderer)
            return
        low, high = sorted(self.get_view_interval())
        slack = 1e-9 * (high - low)
        shown = (low - slack <= places) & (places <= high + slack)
        taken = [self.axes.bbox]
        if shown.any():
            [tick] = self.get_major_ticks(1)
            self._draw_lines(renderer, tick, places[shown])
            for place, word in zip(places[shown], np.array(words)[shown], strict=True):
                for label in (tick.label1, tick.label2):
                    if label.get_visible():
                        label.set_text(word)
                        (label.set_x if isinstance(self, XAxis) else label.set_y)(place)
                        label.draw(renderer)
                        if self.label.get_text():
                            taken.append(label.get_window_extent(renderer))
            self.reset_ticks()
        if self.label.get_text():
            self._draw_label(renderer, Bbox.union(taken))

    def _draw_lines(self, renderer: RendererBase, tick: Tick, places: Integers) -> None:
        for line in (tick.gridline, tick.tick1line, tick.tick2line):
            if line.get_visible():
                order = 1 if isinstance(self, XAxis) else -1
                across = np.append(line.get_data()[::order][1], np.nan)
                points = places.repeat(len(across)), np.tile(across, len(places))
                line.set_data(*points[::order])
                line.draw(renderer)

    def _draw_label(self, renderer: RendererBase, taken: Bbox) -> None:
        pad, side = self.labelpad * DPI / 72, self.get_label_position()
        if self._autolabelpos and isinstance(self, XAxis):  # type: ignore[attr-defined]
            self.label.set_y(taken.y0 - pad if side == "bottom" else taken.y1 + pad)
        elif self._autolabelpos:  # type: ignore[attr-defined]
            self.label.set_x(taken.x0 - pad if side == "left" else taken.x1 + pad)
        self.label.draw(renderer)


class _XRuler(_Ruler, XAxis):
    pass


class _YRuler(_Ruler, YAxis):
    pass


class LightAxes(Axes):
    def clear(self) -> None:
        super().clear()
        self.spines[:].set_position(("outward", 0))  # Ordinary axes leave it to their first tick.

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _XRuler(self, clear=False), _YRuler(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.xaxis if side in ("top", "bottom") else self.yaxis)


class _Renderer(RendererAgg):
    """Measures and sets each word once, for all figures, and then pastes it."""

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: bool | str
    ) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _measured(s, prop)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: bool | str = False,
        mtext: Text | None = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        elif s:
            pixels, below = _lettered(s, prop.copy(), gc.get_rgb())
            left, bottom = _MARGIN, below
            if angle:
                pixels, left, bottom = np.rot90(pixels), len(pixels) - below, _MARGIN
            gc.set_alpha(1.0)
            self.draw_image(gc, round(x) - left, round(self.height - y) - bottom, pixels[::-1])


@lru_cache(4096)
def _measured(words: str, font: FontProperties) -> tuple[float, float, float]:
    return RendererAgg(1, 1, DPI).get_text_width_height_descent(words, font, False)


@lru_cache(1024)
def _lettered(words: str, font: FontProperties, colour: RGBA) -> tuple[Integers, int]:
    """Give the RGBA pixels of a line of text, and how many rows of them are below its baseline."""
    width, height, descent = _measured(words, font)
    above, below = math.ceil(height - descent) + _MARGIN, math.ceil(descent) + _MARGIN
    renderer = RendererAgg(math.ceil(width + font.get_size()) + 2 * _MARGIN, above + below, DPI)
    context = renderer.new_gc()
    context.set_foreground(colour, isRGBA=True)
    renderer.draw_text(context, _MARGIN, above, words, font, 0)
    return np.array(renderer.buffer_rgba()), below


def forget_words() -> None:
    """Set each word afresh from here on, since the user may have changed the fonts."""
    _measured.cache_clear()
    _lettered.cache_clear()


def rendered(figure: Figure) -> Image.Image:
    renderer = _Renderer(*FigureCanvasAgg(figure).get_width_height(), DPI)
    with in_style():
        figure.draw(renderer)
    return Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")


def save_png(image: Image.Image, target: Path | IO[bytes]) -> None:
    """Save in 256 colours, which look the same, in a third of the time and of the room."""
    indexed = image.quantize(palette=_palette(image), dither=Image.Dither.NONE)
    indexed.save(target, "PNG", dpi=(DPI, DPI), compress_level=2)


def _palette(image: Image.Image) -> Image.Image:
    sample = image.resize((image.width // 5 + 1, image.height // 5 + 1), Image.Resampling.NEAREST)
    counted = sorted(sample.getcolors(sample.width * sample.height) or (), reverse=True)
    colours = np.array([colour for _, colour in counted], np.uint8)
    # Flat areas keep their own colour. The rest are spread evenly, so no colour bar has bands.
    kept = np.vstack([_ALWAYS, colours[:_FLAT_COLOURS]])
    distinct = Image.fromarray(colours[None] | 3)
    palette = distinct.quantize(256 - len(kept), Image.Quantize.MAXCOVERAGE)
    chosen = np.vstack([kept, np.reshape(palette.getpalette() or [], (-1, 3)) - 2]).clip(0)
    chosen[chosen.min(axis=1) >= 248] = 255  # Or the paper may come out off-white.
    palette.putpalette(chosen.astype(np.uint8).tobytes())
    return palette
