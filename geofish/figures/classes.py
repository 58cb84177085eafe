"""Classes of colour at round values, which a GIS legend shows better than a logarithmic ramp.

The QGIS plugin ships a copy of this module, so it uses the standard library alone.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from .palettes import STATUS


def round_values(
    low: float, high: float, most: int, smallest: float = 0.0, steps: Sequence[float] = (1, 2, 5)
) -> list[float]:
    """Cut a span into at most so many equal steps, each of which is at least the `smallest`.

    >>> round_values(0.3, 9.5, 5)
    [2, 4, 6, 8]
    """
    rough = max((high - low) / most, smallest)
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (*steps, 10) if factor * power >= rough)
    return [round(i * step, 12) for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _breaks(low: float, high: float, log: bool) -> list[float]:
    if log and high > 12 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        values = [float(f"{step}e{power}") for power in powers for step in (1, 2, 5)]
    else:
        values = round_values(low, high, 8, steps=(1, 2, 2.5, 5)) if high > low else []
    return [float(value) for value in values if low < value < high] or [low]


def classes_of(
    palette: str, ramp: Sequence[str], low: float, high: float, log: bool
) -> dict[str, Sequence[float] | Sequence[str]]:
    """Give the breaks, labels and colours of a scale. `ramp` has all the palette's colours.

    >>> classes_of("Greys", ["white", "grey", "black"], 0.9, 1.05, False)["labels"][:2]
    ['under 0.92', '0.92 to 0.94']
    """
    if palette in STATUS:
        status = STATUS[palette]
        return {"breaks": status.breaks, "labels": status.words, "colours": status.colours}
    breaks = _breaks(low, high, log)
    texts = [f"{float(f'{value:.6g}'):,.12g}" for value in breaks]
    between = map("{} to {}".format, texts, texts[1:])
    places = (int(step / len(breaks) * len(ramp)) for step in range(len(breaks)))
    return {
        "breaks": breaks,
        "labels": [f"under {texts[0]}", *between, f"over {texts[-1]}"],
        "colours": [*(ramp[place] for place in places), ramp[-1]],
    }
