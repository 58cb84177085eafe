"""The engine's classes of colour, for what it has written none for."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence

from ..catalogue import HOME, Entry
from ..classes import classes_of
from ..earlier_maps import DEPARTURES, quantity_of
from ..indicators import Indicator

_RAMPS = json.loads((HOME / "data" / "ramps.json").read_text(encoding="utf-8"))


def labelled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _scale(title: str, unit: str, palette: str, low: float, high: float, log: bool) -> Entry:
    words = {"label": labelled(title, unit), "unit": unit, "palette": palette}
    return words | classes_of(palette, _RAMPS[palette], low, high, log)


def current(scale: Entry) -> Entry:
    """Give the scale of an earlier result the colours and the unit that a new one has."""
    if scale.get("quantity"):
        return scale
    quantity, span = quantity_of(scale), (scale["low"], scale["high"], scale["log"])
    return scale | _scale(scale["title"], quantity["unit"], quantity["palette"], *span)


def spanning(values: Sequence[float], series: Indicator) -> Entry:
    """Make a scale for a series that has no layer of its own."""
    known = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(known), max(known)
    if series.palette == DEPARTURES:
        low, high = -max(-low, high), max(-low, high)
    elif low > 0:
        low = max(low, high / 1000)
    return _scale(series.title, series.unit, series.palette, low, high, low > 0)
