"""Whether one series was made from another, so that their agreement says nothing."""

import os
import re
from collections.abc import Iterator, Sequence

from geofish.core.text import column_in_words
from geofish.overview.indicators import Indicator
from geofish.population.stocks.landings.totals import may_be_one_species
from geofish.results import calls
from geofish.results.result import Result
from geofish.tables.checksums import checksum

_FITTED_TO = ("biomass", "abundance", "catch_per_hour", "number_per_hour", "cohort_strength")
"""With catches, these are what an assessment rests on, from whichever file it had them."""
_FORMULAS = ("formula", "spatial_varying", "time_varying")


class Lineage:
    """The sources behind each source, by checksums and by the calls that made them."""

    def __init__(self, sources: Sequence[Result]) -> None:
        marks = {source: _mark(source) for source in sources}
        self._behind = {
            source: {other for other in sources if _reads(source, other, marks[other])}
            for source in sources
        }
        for between in sources:
            for own in self._behind.values():
                own |= self._behind[between] if between in own else set()
        self._drivers = {source: _drivers(source) for source in sources}

    def made_from(self, result: Result, source: Result) -> bool:
        return source in self._behind[result]

    def are_related(self, one: Indicator, other: Indicator) -> bool:
        if one.source is other.source and one.theme == other.theme == "stock":
            return True
        if one.subject == other.subject and (one.source is other.source or one.name == other.name):
            return True
        return self._rests_on(one, other) or self._rests_on(other, one)

    def _rests_on(self, made: Indicator, other: Indicator) -> bool:
        if self.made_from(made.source, other.source):
            return True
        drivers = (self._drivers[each] for each in (made.source, *self._behind[made.source]))
        if any(other.subject.lower() in names for names in drivers):
            return True
        if made.name == "occupied_temperature":
            return made.source is other.source
        is_input = other.theme == "stock" or other.name in _FITTED_TO
        is_estimate = made.theme == "stock" and made.name != "reported_catch"
        return is_estimate and is_input and may_be_one_species(_species(made), _species(other))


def _mark(source: Result) -> str:
    return checksum(source.path) if os.path.isfile(source.path) else source.checksum


def _reads(result: Result, source: Result, mark: str) -> bool:
    if result is source:
        return False
    call = _call(source)
    if call is not None and call in _calls_within(_call(result)):
        return True
    return any(mark == read for _, read in result.inputs)


def _call(result: Result) -> object:
    return (result.summary.get("run") or {}).get("call")


def _calls_within(value: object) -> Iterator[object]:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    for part in parts:
        if calls.is_call(part):
            yield part
        yield from _calls_within(part)


def _drivers(source: Result) -> set[str]:
    """Give the words that name its covariates, in its formulas or in a stock's effects."""
    formulas = " ".join(str(source.options.get(name) or "") for name in _FORMULAS)
    names = set(re.findall(r"[\w.]+", formulas))
    effects = source.tables.get("effects")
    for term in set(effects["term"]) if effects is not None and "term" in effects else ():
        # A term is a stock, a process and a covariate, or the last two.
        names |= {term[cut.end() :] for cut in re.finditer("[._]", term)}
    return {name.lower() for name in names}


def _species(series: Indicator) -> str:
    return series.source.summary.get("common_name") or column_in_words(series.subject)
