"""A Darwin Core archive's nested events, occurrences and measurements, as hauls and catches."""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.errors import InputError
from geofish.survey.tows.reading import copies, darwin_facts, keys
from geofish.survey.tows.reading.companions import Companions, path_of, recorded, word_in
from geofish.survey.tows.reading.darwin_facts import EFFORT, SAMPLE_SIZE, facts_in, text_of
from geofish.survey.tows.reading.formats import Format, columns_in, has_all, known_formats
from geofish.survey.tows.reading.options import TowOptions
from geofish.tables import darwin_archive, numbers, units
from geofish.tables.containers import Tables
from geofish.tables.sources import Source, open_tables
from geofish.tables.table import Table

_FACT_FILES = "extendedmeasurementorfact|measurementorfact|measurementorfacts|emof"
_FILES = ("event", "occurrence", _FACT_FILES)
_MEASUREMENT = ("measurementType", "measurementValue", "measurementUnit")
_QUANTITY = ("organismQuantityType", "organismQuantity", "organismQuantityType")
_SIZE = (SAMPLE_SIZE, "sampleSizeValue", "sampleSizeUnit")
_WHEN_AND_WHERE = ("decimalLatitude", "decimalLongitude", "eventDate", "eventTime")
_OF_OCCURRENCES = (
    *("id", "occurrenceID", "occurrenceStatus", "scientificName", "scientificNameID", "taxonID"),
    *("vernacularName", "individualCount", "organismQuantity", "organismQuantityType", "sex"),
    *("lifeStage", "species", "acceptedNameUsage"),
)
_MOST_LEVELS = 10


def _is_facts(table: Table) -> bool:
    return has_all(table, _MEASUREMENT[:2]) and not table.has("scientificName")


def _is_events(table: Table) -> bool:
    return has_all(table, ["eventID", "decimalLatitude"]) and not table.has("scientificName")


def _is_occurrences(table: Table) -> bool:
    return has_all(table, ["scientificName", "eventID|occurrenceID|basisOfRecord|id"])


def read_darwin_core(
    source: Source, tables: Tables, chosen: Format | None, options: TowOptions
) -> tuple[Format, Table, Table] | None:
    """Give the format, hauls and catches, or None if the tables need no such reading."""
    form = known_formats()["darwin_core"]
    is_like = any(_is_occurrences(table) or _is_events(table) for table in tables.values())
    if chosen not in (None, form) or not is_like:
        return None
    pool = Companions(source, form, _whole_archive(source, tables, options.catches))
    found = pool.among(_is_occurrences)
    has_terms = any(has_all(each, ["organismQuantity|sampleSizeValue"]) for each in found.values())
    is_archive = has_terms or pool.among(_is_facts) or pool.among(_is_events)
    if not (found and is_archive and pool.among(lambda table: table.has("decimalLatitude"))):
        return None
    pool.others.require_whole()
    pool.others.record_skipped()
    # GBIF adds the records as they were published, before it tidied them.
    names = sorted(found, key=lambda name: name == "verbatim")
    if len(set(names) - {"verbatim"}) > 1:
        raise InputError(f"The occurrences could be in {' or '.join(names)}. Keep only one.")
    occurrences = recorded(pool.others.pop(names[0]))
    events = pool.take(_is_events, ["eventID"])
    measurements = [recorded(pool.others.pop(name)) for name in pool.among(_is_facts)]
    pool.record_unused()
    # Only rows with an identifier can be told to be copies.
    copied = keys.repeats_exactly(occurrences) & (text_of(occurrences, "occurrenceID") != "")
    copies.record(occurrences, copied)
    return _survey(form, events, occurrences.keep(~copied), measurements, options)


def _whole_archive(source: Source, tables: Tables, catches: Source | None) -> Tables:
    """Add the tables that lie beside a file of an unpacked archive, or were given as catches."""
    path, whole = path_of(source), Tables(tables)
    whole.skipped, whole.damaged = tables.skipped, tables.damaged
    if catches is not None:
        whole |= {f"catches {name}": table for name, table in open_tables(catches).items()}
    if path is None or len(tables) > 1 or not path.is_file():
        return whole
    if catches is None and path.with_name(darwin_archive.DESCRIPTOR).exists():
        return open_tables(path.parent)
    own = next((words for words in _FILES if word_in(path.stem, words)), None)
    beside = Companions(source, Format(file=own), Tables())
    for words in _FILES if catches is None else [_FACT_FILES]:
        other = beside.path_beside(words) if own and words != own else None
        if other is not None:
            whole |= open_tables(other)
    return whole


def _survey(
    form: Format,
    events: Table | None,
    occurrences: Table,
    measurements: list[Table],
    options: TowOptions,
) -> tuple[Format, Table, Table]:
    is_core = events is None
    if events is None:
        events, event = _events_within(occurrences)
    else:
        events = events.keep(~keys.repeats_exactly(events))
        event = _place_of(occurrences, events, "eventID")
    parts = [
        facts_in(events, _SIZE, np.arange(len(events))),
        facts_in(occurrences, _SIZE, event),
        facts_in(occurrences, _QUANTITY, event, np.arange(len(occurrences))),
    ]
    for table in measurements:
        own = _place_of(table, occurrences, "occurrenceID", by_id=is_core)
        of_event = np.where(own >= 0, event[own], _place_of(table, events, "eventID"))
        # A fact about an occurrence that is not there is no fact about its event.
        of_event[(own < 0) & (text_of(table, "occurrenceID") != "")] = -1
        parts.append(facts_in(table, _MEASUREMENT, of_event, own))
    facts = pd.concat(parts, ignore_index=True)
    effort = darwin_facts.effort_of(facts, len(events))
    hauls, tow, is_part = _as_tows(events, facts, effort, event)
    catches, form = _catches(form, occurrences, facts, options)
    if form.catches.per != "km2":
        stated = {role: column for role, column in EFFORT.items() if column in effort}
        form = msgspec.structs.replace(form, **stated)
    return form, hauls, _whole_catches(catches.assign(eventID=tow), form, facts, is_part)


def _place_of(rows: Table, owners: Table, term: str, by_id: bool = True) -> Integers:
    """Find each row's owner by their common `term`, or else by the archive's id. -1 is none."""
    names = text_of(rows, term)
    by_term = _places(names, text_of(owners, f"{term}|id"))
    otherwise = _places(text_of(rows, "id"), text_of(owners, f"id|{term}")) if by_id else -1
    return np.where(names == "", otherwise, by_term)


def _places(names: Labels, among: Labels) -> Integers:
    first = pd.Series(np.arange(len(among)), among).drop("", errors="ignore")
    return first[~first.index.duplicated()].reindex(names, fill_value=-1).to_numpy()


def _events_within(occurrences: Table) -> tuple[Table, Integers]:
    """Give the events of an archive that has only occurrences, and the event of each."""
    key = columns_in(occurrences, ["eventID", "year", "month", "day", *_WHEN_AND_WHERE])
    event = keys.tow_numbers(occurrences, key)
    events = keys.hauls_of(occurrences, event, columns_in(occurrences, _OF_OCCURRENCES))
    names = pd.Series(text_of(events, "eventID"))
    if not names.is_unique or (names == "").any():
        names = (names + "-" + (names.index + 1).astype(str)).str.lstrip("-")
    frame = events.frame.drop(columns=columns_in(events, ["eventID"])).assign(eventID=names)
    return replace(events, frame=frame), event


def _as_tows(
    events: Table, facts: pd.DataFrame, effort: dict[str, Floats], event: Integers
) -> tuple[Table, Labels, Flags]:
    """Give the tows, the tow of each occurrence's `event`, and whether it is only a part of it."""
    names = text_of(events, "eventID|id")
    if keys.later(names).any():
        fault = "the eventID of an earlier row recurs"
        raise events.error(fault, keys.later(names), "Give each event once.")
    parent = _places(text_of(events, "parentEventID"), names)
    frame = events.frame.drop(columns=columns_in(events, ["id", "eventID"]))
    # What was measured at events, such as their stratum or temperature, becomes columns.
    own = facts[(facts["occurrence"] < 0) & (facts["event"] >= 0)]
    for name, each in own.groupby("type"):
        if name not in ("", SAMPLE_SIZE) and not events.has(str(name)):
            frame[name] = each.groupby("event")["text"].first()
    whole = replace(events, frame=_inherited(frame.assign(**effort), parent))
    tow = _tow_of(events, whole, parent, list(effort))
    chosen = _fished(whole, parent, tow, event[event >= 0])
    events.record("not used", "events that are not tows, such as cruises", ~chosen)
    whole = whole.assign(eventID=names)
    for column in columns_in(whole, ["eventDate"]):  # A date may be a span, such as 2019-06-10/12.
        dates = numbers.as_text(whole.frame[column])
        whole = whole.assign(**{column: dates.str.replace(r"^(\d{4}-.*)/.*", r"\1", regex=True)})
    placed = event >= 0
    return (
        whole.keep(chosen),
        np.where(placed, names[tow[event]], ""),
        placed & (tow[event] != event),
    )


def _ancestors(settled: Flags, parent: Integers) -> Integers:
    """Give each event if it is `settled`, or else the nearest above it that is."""
    found = np.arange(len(parent))
    for _ in range(_MOST_LEVELS):
        found = np.where(settled[found] | (parent[found] < 0), found, parent[found])
    return found


def _inherited(frame: pd.DataFrame, parent: Integers) -> pd.DataFrame:
    """Fill each event's blanks from the events above it."""
    if (parent < 0).all():
        return frame
    columns = {n: v.array[_ancestors(~numbers.is_missing(v), parent)] for n, v in frame.items()}
    return pd.DataFrame(columns)


def _tow_of(events: Table, whole: Table, parent: Integers, effort: list[str]) -> Integers:
    """An event is part of the one above it, unless it has a place, time or effort of its own."""
    kind = pd.Series(text_of(events, "eventType|type"), dtype="str")
    is_own = kind.str.contains(r"\b(?:haul|tow|trawl|set)\b", case=False).to_numpy()
    for term in (*_WHEN_AND_WHERE, *effort):
        values = text_of(whole, term)
        is_own = is_own | (values != values[parent])
    return _ancestors(is_own & ~kind.str.contains("sub.?sampl", case=False).to_numpy(), parent)


def _fished(whole: Table, parent: Integers, tow: Integers, with_catch: Integers) -> Flags:
    """Find the tows with occurrences, and the empty ones: lowest events that are of their kind."""
    every = np.arange(len(whole))
    caught = np.isin(every, tow[with_catch])
    empty = np.isin(every, tow[~np.isin(every, parent)]) & ~np.isin(every, parent[caught])
    empty &= text_of(whole, "decimalLatitude") != ""
    for term in ("eventType|type", "samplingProtocol"):
        values = pd.Series(text_of(whole, term))
        empty &= values.isin(values[caught]).to_numpy()
    return caught | empty


def _catches(
    form: Format, occurrences: Table, facts: pd.DataFrame, options: TowOptions
) -> tuple[Table, Format]:
    """Put each occurrence's weight and number in its row, with 0 for one that is absent."""
    given, count, name = options.weight_column, len(occurrences), occurrences.name
    weights = darwin_facts.weight_facts(facts, given, name)
    per = weights["per"].iloc[0] if len(weights) else ""
    absent = pd.Series(text_of(occurrences, "occurrenceStatus")).str.contains("absent", case=False)
    number = darwin_facts.counts_of(facts, count, per)
    if not per and occurrences.has("individualCount"):
        counted = occurrences.numbers(occurrences.column("individualCount", "the format"))
        number = np.where(np.isnan(counted), number, counted)
    columns: dict[str, ArrayLike] = {"catch_number": np.where(absent, 0, number)}
    weight, stated = None, dict[str, str]()
    if len(weights):
        unit = options.catch_unit if options.catch_unit in units.WEIGHT else None
        weight, kg = given or "catch_weight", darwin_facts.weights_of(weights, count, unit, name)
        stated = {weight: unit or "kg"}  # The column is read in the user's unit, if one is given.
        columns[weight] = np.where(absent, 0, kg / units.WEIGHT[stated[weight]])
    if not occurrences.has("occurrenceID"):
        columns["occurrenceID"] = np.arange(count) + 1
    frame = occurrences.frame.drop(columns=occurrences.find_all(["eventid"])).assign(**columns)
    own = msgspec.structs.replace(form.catches, weight=weight, per=per or None)
    form = msgspec.structs.replace(form, catches=own, units=stated)
    return replace(occurrences, frame=frame), form


def _whole_catches(catches: Table, form: Format, facts: pd.DataFrame, is_part: Flags) -> Table:
    """Leave out subsamples and single fish, where the catch that they came from has its own row."""
    number = catches.numbers("catch_number")
    amount = catches.numbers(form.catches.weight) if form.catches.weight else number
    singly = darwin_facts.measured_singly(facts, len(catches))
    is_part = is_part | (singly & (~(number > 1) | np.isnan(amount)))
    catch = keys.groups(catches, ["eventID", *catches.find_all(["scientificname"])])
    within = is_part & np.isin(catch, catch[~is_part & (amount > 0)])
    detail = "single fish and subsamples, which are within the weight of their catch"
    catches.record("left out", detail, within)
    return catches.keep(~within)
