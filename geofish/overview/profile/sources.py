"""From what the user gave to one list of series, each told apart from the others."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias, get_args

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.quantity import Theme
from geofish.core.text import column_in_words, counted, listed
from geofish.figures.contents import Contents
from geofish.overview.indicators import Indicator, Place
from geofish.overview.profile.lineage import Lineage
from geofish.overview.profile.own_tables import own_series
from geofish.overview.reading import indicators_of
from geofish.results.by_species import from_atlas
from geofish.results.result import Result, find_result, named
from geofish.results.result_folders import folder_of
from geofish.tables.sources import open_table

Given: TypeAlias = Result | pd.DataFrame | str | os.PathLike[str]
Labelled: TypeAlias = tuple[str | None, Given]
REFERENCE_POINTS, ADVICE = "reference-points", "advice"
OWN_TABLE = "your table"


@dataclass(frozen=True)
class Gathered:
    """`reference` has the years that were asked for, against which the series are measured."""

    sources: list[Result]
    series: list[Indicator]
    warnings: list[str]
    lineage: Lineage
    within: Place | None
    reference: Sequence[int]


def gather(
    inputs: Sequence[object], species: str | None, within: Place | None, reference: Sequence[int]
) -> Gathered:
    """Keep the series that touch `within`, and those that name no division."""
    sources, series = [], []
    notes: list[str] = []
    seen: dict[object, str] = {}
    for name, given in _named(_of_species(list(_flattened(inputs)), species)).items():
        source, found = _read(name, given)
        first = seen.setdefault(_identity(source, found), name) if found else name
        if first != name:
            account.record(name, "not used", f"a copy of {first}")
            continue
        kept = [s for s in found if _touches(s.place, within)]
        sources.append(source)
        series += [each.against(reference) for each in kept]
        notes += _account(source, found, kept, within)
    if not series:
        raise InputError(" ".join(["There is nothing to put in a profile.", *notes]))
    lineage = Lineage(sources)
    series = [
        replace(s, drawn=False, title=f"{s.title} [{s.source.name}]")
        if _is_repeated(s, series, lineage)
        else s
        for s in series
    ]
    order = {key: place for place, key in enumerate(dict.fromkeys(s.key for s in series))}
    series = _in_like_units(_with_distinct_titles(_with_distinct_places(series)))
    series.sort(key=lambda s: (get_args(Theme).index(s.theme), order[s.key], s.place.order))
    return Gathered(sources, series, notes, lineage, within, reference)


def _is_repeated(series: Indicator, others: list[Indicator], lineage: Lineage) -> bool:
    """Advice shows again the series that it rests on, perhaps in another unit, with their zones."""
    for other in others:
        is_advice = other.source.analysis == ADVICE and other.name == series.name
        if is_advice and lineage.made_from(other.source, series.source):
            ratios = pd.Series(other.values, other.years) / pd.Series(series.values, series.years)
            if np.isclose(ratios.min(), ratios.max()):
                return True
    return False


def _identity(source: Result, found: list[Indicator]) -> object:
    """A result is the same one when it has been copied, or written from memory to a folder."""
    numbers = [(s.name, s.place.name, s.years.tobytes(), str(s.values.tolist())) for s in found]
    subjects = () if source.analysis == OWN_TABLE else (source.title, *(s.subject for s in found))
    limits = source.options.get("limit"), source.options.get("trigger")
    return source.analysis, source.converged, *limits, *subjects, *numbers


def _touches(place: Place, within: Place | None) -> bool:
    return within is None or not place.divisions or bool(place.divisions & within.divisions)


def _flattened(inputs: Iterable[object]) -> Iterator[Labelled]:
    for given in inputs:
        if isinstance(given, Mapping):
            yield from ((str(name), each) for name, each in given.items())
        elif isinstance(given, list | tuple):
            yield from _flattened(given)
        elif isinstance(given, Result | pd.DataFrame | str | os.PathLike):
            yield None, given
        elif given is not None:
            remedy = " Give its `index()`." if hasattr(given, "index") else ""
            raise InputError(
                f"A profile takes results and tables, and not a {type(given).__name__}.{remedy}"
            )


def _of_species(inputs: list[Labelled], species: str | None) -> list[Labelled]:
    """Take one species' own result in place of each atlas."""
    if species is None:
        return inputs
    chosen = [from_atlas(given, species) for _, given in inputs]
    if not any(chosen):
        raise InputError("--species is for an atlas, and none of the results is one.")
    return [(name, own or given) for own, (name, given) in zip(chosen, inputs, strict=True)]


def _path_of(given: Given) -> Path | None:
    if isinstance(given, Result):
        return Path(given.path).resolve() if given.path else None
    if isinstance(given, pd.DataFrame):
        return None
    return (folder_of(given) or Path(given)).resolve()


def _named(inputs: Sequence[Labelled]) -> dict[str, Given]:
    """Call each by its folder or file, with as much of its path as tells it from the others."""
    distinct: dict[Path | int, tuple[str | None, Path | None, Given]] = {}
    for name, given in inputs:
        path = _path_of(given)
        if (path or id(given)) in distinct:
            account.record(path.name if path else "An input", "not used", "its second mention")
        distinct.setdefault(path or id(given), (name, path, given))
    if not distinct:
        raise InputError("Give at least one result.")
    short = Counter(path.name for _, path, _ in distinct.values() if path)
    by_name: dict[str, Given] = {}
    for name, path, given in distinct.values():
        if name is None and path is not None:
            name = "/".join(path.parts[-2:]) if short[path.name] > 1 else path.name
        elif name is None:
            name = given.analysis if isinstance(given, Result) else "data frame"
        numbered = (f"{name} {count}" for count in range(2, len(distinct) + 2))
        by_name[next(each for each in (name, *numbered) if each not in by_name)] = given
    return by_name


def _read(name: str, given: Given) -> tuple[Result, list[Indicator]]:
    result = find_result(given)
    if result is not None:
        source = named(result, name)
        return source, indicators_of(source)
    # A user's table stands among the sources as a result with nothing in it.
    source = named(Result(Contents(analysis=OWN_TABLE, title=name)), name)
    source.path = os.path.abspath(given) if isinstance(given, str | os.PathLike) else ""
    source.summary["geofish_version"] = ""
    return source, own_series(open_table(given), source)


def _account(
    source: Result, found: list[Indicator], kept: list[Indicator], within: Place | None
) -> list[str]:
    name = source.name
    if source.analysis == REFERENCE_POINTS:
        return []
    if not found:
        account.record(name, "not used", f"a result of {source.analysis}, with no indicators")
        return [
            f"{name} has no indicators by year, and is not used. A profile takes your own tables, "
            "and results with an index, a mean, a mortality or a stock's size by year."
        ]
    if kept:
        rows = sum(len(each.years) for each in kept)
        account.record("The profile", "used", f"values from {name}", rows)
    if within is None or len(kept) == len(found):
        return []
    others = listed(list(dict.fromkeys(s.place.name for s in found if s not in kept)))
    rows = sum(len(each.years) for each in found if each not in kept)
    account.record("The profile", "left out", f"values from {name} for {others}", rows)
    if kept:
        return []
    return [
        f"{name} is of {others}, and has nothing for {within.name}. Its "
        f"{counted(rows, 'value')} went unused. Check --divisions."
    ]


def _in_like_units(series: list[Indicator]) -> list[Indicator]:
    largest: dict[str, float] = defaultdict(float)
    for each in series:
        largest[each.key] = np.nanmax(np.abs(each.values), initial=largest[each.key])
    return [replace(each, largest=largest[each.key]) for each in series]


def _with_distinct_places(series: list[Indicator]) -> list[Indicator]:
    """A user's polygon gets its source's name if another area is called the same."""
    first = {s.place.name: s.place for s in series if s.place.divisions}
    renamed = {}
    for source, place in dict.fromkeys((s.source, s.place) for s in series):
        if place.polygon is None:
            continue
        other = first.setdefault(place.name, place)
        if other is not place and not _same_polygon(place, other):
            renamed[source, place] = replace(place, name=f"{place.name} ({source.name})")
    return [replace(s, place=renamed.get((s.source, s.place), s.place)) for s in series]


def _same_polygon(one: Place, other: Place) -> bool:
    if one.polygon is None or other.polygon is None:
        return False
    return one.polygon.iloc[0].equals(other.polygon.iloc[0])


def _with_distinct_titles(series: list[Indicator]) -> list[Indicator]:
    """Add the subject, or failing that the source, to a title that two quantities share."""
    for mark in (lambda s: column_in_words(s.subject), lambda s: s.source.name):
        marks = defaultdict(set)
        for each in series:
            marks[each.title].add(mark(each))
        series = [
            replace(s, title=f"{s.title} [{mark(s)}]") if len(marks[s.title]) > 1 else s
            for s in series
        ]
    return series
