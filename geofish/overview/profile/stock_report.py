"""What a profile says of its stocks and their fisheries."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core.text import column_in_words
from geofish.figures import charts
from geofish.figures.contents import Part, Picture, Section
from geofish.overview.indicators import UNSTATED, Indicator, by_key, long_table
from geofish.overview.profile import figures
from geofish.overview.profile.sources import ADVICE
from geofish.overview.profile.status import Stock


def numbered(name: str, at: int, word: str = "") -> str:
    """Name one of several figures. The first has no number."""
    return f"{name}{word}_{at + 1}" if at else name


def _name(size: Indicator) -> str:
    name, place = column_in_words(size.subject), size.place
    return name if place == UNSTATED or place.name in name else f"{name} in {place.name}"


def verdicts(series: Sequence[Indicator], stocks: Sequence[Stock]) -> list[pd.DataFrame]:
    rows = []
    for size, stock in _judged(series, stocks).items():
        if stock is None:
            words = size.source.summary[ADVICE]["words"]
        else:
            words = " ".join(words for words, _ in stock.verdicts())
        rows.append((_name(size), size.last_zone.capitalize() or "Not judged", words))
    return [pd.DataFrame(rows, columns=["Stock", "Zone", "Status"])] if rows else []


def _judged(series: Sequence[Indicator], stocks: Sequence[Stock]) -> dict[Indicator, Stock | None]:
    """Give each stock by its size. A result of advice has its own words and figures instead."""
    fits = {stock.size: stock for stock in stocks if stock.size.source.analysis != ADVICE}
    return {s: fits.get(s) for s in series if s in fits or s.zones is not None}


def status_sections(series: Sequence[Indicator], stocks: Sequence[Stock]) -> list[Section]:
    sections = []
    for at, (size, stock) in enumerate(_judged(series, stocks).items()):
        source, names = size.source, (numbered("status", at), numbered("phases", at))
        if stock is None:
            own = [source._pictures[name] for name in ("status", "leaf") if name in source.figures]
            pictures = [
                Picture(name, f"From {source.name}. {each.caption}", each.draw)
                for name, each in zip(names, own, strict=False)
            ]
        else:
            panels = (
                f"From {source.name}, with 95% intervals. Removals are as the model estimates "
                "them, and a year with no tows is one with no survey."
            )
            pictures = [
                Picture(names[0], panels, figures.standard_graphs(stock)),
                Picture(names[1], "F against biomass.", figures.phase_plot(stock)),
            ]
        sections.append(Section(f"Status: {_name(size)}", pictures))
    return sections


def in_status_panels(series: Indicator) -> bool:
    """Tell whether a series is drawn with its stock, and so on no area's page."""
    if series.source.analysis == ADVICE:
        return True
    return series.method == "assessment" and series.name != "mean_m"


def fishery_sections(series: Sequence[Indicator]) -> list[Section]:
    parts: list[Part] = []
    groups = by_key(each for each in series if each.name == "reported_catch").values()
    for at, group in enumerate(groups):
        whole = group[0]
        last, largest = whole.last, np.nanargmax(whole.values)
        words = (
            f"{_name(whole)}: {whole.values[last]:,.0f} t were reported in {whole.years[last]}. "
            f"The most was {whole.values[largest]:,.0f} t, in {whole.years[largest]}."
        )
        lines = charts.Lines("region")
        draw = charts.overlay(long_table(group), whole.charted, lines=lines)
        parts += [words, Picture(numbered("fishery", at), f"From {whole.source.name}.", draw)]
    return [Section("The fishery", parts)] if parts else []
