"""Which series each division or stock area shows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from geofish.geo.regions import OUTSIDE
from geofish.overview.indicators import UNSTATED, Indicator, Place, by_key


@dataclass(frozen=True)
class Area:
    """`nearest` has each quantity for the place itself, or else for what comes nearest to it.

    `rows`, for its scorecard, also has the divisions within it.
    """

    place: Place
    nearest: list[Indicator]
    rows: list[Indicator]

    def whose(self, series: Indicator) -> str:
        """Say so if a series is not this area's own."""
        if series.place == self.place:
            return ""
        if series.place == UNSTATED:
            return "no stated area"
        part = self.place.holds(series.place)
        return f"{series.place.label} only" if part else f"{series.place.label} as a whole"


def shown(series: Iterable[Indicator]) -> list[Indicator]:
    return [each for each in series if each.drawn and each.varies and each.place.name != OUTSIDE]


def areas_of(series: Sequence[Indicator], within: Place | None) -> list[Area]:
    """List the areas asked for, or else all that have a series of their own."""
    series = shown(series)
    places = list(dict.fromkeys(each.place for each in series))
    if within is not None:
        places = [within, *within.parts(), *(p for p in places if not p.divisions)]
    if any(place.divisions for place in places):
        places = [place for place in places if place != UNSTATED]
    places = sorted(dict.fromkeys(places), key=lambda place: place.order)
    areas = [_area(place, series) for place in places]
    return [area for area in areas if area.rows]


def _area(place: Place, series: Sequence[Indicator]) -> Area:
    nearest, rows = [], []
    for group in by_key(series).values():
        chosen = _nearest(place, group)
        parts = [s for s in group if place == UNSTATED or place.holds(s.place)]
        nearest += chosen
        rows += [each for each in group if each in chosen or each in parts]
    return Area(place, nearest, rows)


def _nearest(place: Place, group: list[Indicator]) -> list[Indicator]:
    touching = [each for each in group if each.place.divisions & place.divisions]
    covering = [each for each in touching if place.divisions <= each.place.divisions]
    return (
        [each for each in group if each.place == place]
        or sorted(covering, key=lambda each: len(each.place.divisions))[:1]
        or [s for s in touching if not any(other.place.holds(s.place) for other in touching)]
        or [each for each in group if each.place == UNSTATED]
    )


def finest(group: Sequence[Indicator]) -> list[Indicator]:
    """Give the series of one quantity that can share a map, none lying over a smaller one."""
    placed = [s for s in group if s.place.divisions or s.place.polygon is not None]
    kept: list[Indicator] = []
    for each in sorted(placed, key=lambda s: (len(s.place.divisions), len(s.place.name))):
        if not any(each.place.divisions & other.place.divisions for other in kept):
            kept.append(each)
    return [each for each in placed if each in kept]
