"""The measurements of a Darwin Core archive, each with its unit understood."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Flags, Floats, Integers, Labels
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.survey.tows.reading.formats import column_in
from geofish.tables import units
from geofish.tables.table import Table

SAMPLE_SIZE = "sampleSize"
EFFORT = {
    "swept_area": "swept_area_km2",
    "distance": "distance_km",
    "width": "wing_spread_km",
    "duration": "duration_hours",
}
_KINDS = {
    "area": units.AREA,
    "weight": units.WEIGHT,
    "distance": units.DISTANCE,
    "duration": units.DURATION,
}
_WEIGHT = "weight|mass|poids"
_COUNT = "count|abundance|number|individuals|nombre"
_OF_A_PART = r"sub.?sampl|sampled? w|individual|specimen|mean|average|stomach|gonad|liver|dry"
_PER = re.compile(r"(.*?) ?(?:/|\bper\b) ?(.+)|(.*?)[ .]([a-z]+) ?\^?-([12])", re.I)


def text_of(table: Table, term: str) -> Labels:
    """Give a term's values, which are blank if the table lacks it."""
    column = column_in(table, term)
    return np.full(len(table), "", object) if column is None else table.labels(column, fold=False)


def facts_in(
    table: Table, terms: tuple[str, str, str], event: Integers, occurrence: Integers | int = -1
) -> pd.DataFrame:
    """List a table's measurements, whose type, value and unit are in the columns `terms`.

    Each has a `kind`, and an `amount` in kg, km², km or hours, perhaps `per` km² or hour.
    """
    column = column_in(table, terms[1])
    facts = pd.DataFrame(
        {
            "event": event,
            "occurrence": occurrence,
            "type": text_of(table, terms[0]) if table.has(terms[0]) else terms[0],
            "text": text_of(table, terms[1]),
            "unit": text_of(table, terms[2]),
            "value": np.nan if column is None else table.numbers(column),
        }
    )
    facts = facts[facts["text"] != ""]
    pairs = facts[["type", "unit"]].drop_duplicates().to_numpy()
    meanings = pd.DataFrame(
        [(name, unit, *_meaning(name, unit)) for name, unit in pairs],
        columns=["type", "unit", "kind", "per", "size"],
    )
    facts = facts.astype({"type": object, "unit": object}).merge(meanings.astype(object))
    return facts.assign(amount=facts["value"] * facts["size"].astype(float))


def _meaning(name: str, unit: str) -> tuple[str, str, float]:
    """Give a measurement's kind, what it is divided by, and the size of its unit.

    >>> _meaning("biomass", "g/ha"), _meaning("Weight (t)", ""), _meaning("fish", "individuals")
    (('weight', 'km2', 0.1), ('weight', '', 1000.0), ('count', '', 1.0))
    """
    text, per, divisor = unit or name, "", 1.0
    if parts := _PER.fullmatch(text):
        text = parts[1] or parts[3] or ""
        below = parts[2] or parts[4] + parts[5].replace("1", "")
        kind, divisor = _unit(below)
        per = {"area": "km2", "duration": "h"}.get(kind, "")
        if not per:
            divisor = 1.0 if re.search("tow|haul|set|sample", below, re.I) else np.nan
    kind, size = _unit(text)
    if not kind and re.search(_WEIGHT, name, re.I):
        kind = "weight"
    elif not kind and re.search(_COUNT, f"{name} {unit}", re.I):
        kind, size = "count", 1.0
    return kind, per, size / divisor


def _unit(text: str) -> tuple[str, float]:
    for kind, known in _KINDS.items():
        if unit := units.unit_in_name(f"in {text}", known):
            return kind, known[unit]
    return "", np.nan


def _preferring(facts: pd.DataFrame, wanted: Sequence[pd.Series]) -> pd.DataFrame:
    for each in wanted:
        if each[facts.index].any():
            facts = facts[each[facts.index]]
    return facts


def _named(facts: pd.DataFrame, pattern: str) -> pd.Series:
    names = [name for name in facts["type"].unique() if re.search(pattern, name, re.I)]
    return facts["type"].isin(names)


def _for_each(facts: pd.DataFrame, owner: str, count: int) -> Floats:
    return facts.groupby(owner)["amount"].first().reindex(range(count)).to_numpy(float)


def effort_of(facts: pd.DataFrame, count: int) -> dict[str, Floats]:
    """Give those of the columns of `EFFORT` that `count` events have."""
    width = _named(facts, "spread|width|horizontal")
    size, door = facts["type"] == SAMPLE_SIZE, _named(facts, "door")
    roles = {
        "swept_area": ("area", size | _named(facts, "swept|sampl|trawl|tow|haul|fished|^area$")),
        "distance": ("distance", size | _named(facts, "distance|track|(tow|haul).*length")),
        "width": ("distance", width & ~door),
        "duration": ("duration", size | _named(facts, "duration|effort")),
    }
    found = {}
    for role, (kind, named) in roles.items():
        own = facts[named & (facts["kind"] == kind) & (facts["per"] == "") & (facts["event"] >= 0)]
        own = _preferring(own, [~door])
        if len(own):
            found[EFFORT[role]] = _for_each(own, "event", count)
    return found


def weight_facts(facts: pd.DataFrame, given: str | None, source: str) -> pd.DataFrame:
    """Choose the measurements that weigh a whole catch. `given` may name their type."""
    found = facts[(facts["occurrence"] >= 0) & (facts["kind"] == "weight")]
    if given is not None:
        found = found[found["type"].str.casefold() == given.casefold()]
    else:
        found = found[_named(found, "total") | ~_named(found, _OF_A_PART)]
    total = _named(found, "total|catch") & ~_named(found, _OF_A_PART)
    found = _preferring(found, [found["per"] == "", found["per"] == "km2", total])
    if found.drop_duplicates(["occurrence", "amount"]).duplicated("occurrence").any():
        types = list(found["type"].unique())
        if len(types) == 1:
            raise InputError(
                f'{source}: some occurrences have several values of "{types[0]}". Give each one.'
            )
        raise Question(
            f"{source}: the weight of a catch could be {listed(types, last=' or ', quoted=True)}. "
            "Name it with --weight-column.",
            [Choice(f'"{name}"', {"weight_column": name}) for name in types],
        )
    return found


def weights_of(facts: pd.DataFrame, count: int, unit: str | None, source: str) -> Floats:
    """Give each occurrence's weight in kg. `unit` is the user's, for those that have none."""
    blank = facts["size"].isna() & (facts["per"] == "")
    if blank.any() and unit is not None:
        given = facts["value"] * units.WEIGHT[unit]
        facts = facts.assign(amount=facts["amount"].mask(blank, given))
    elif facts["size"].isna().any():
        name, written = facts.loc[facts["size"].isna(), ["type", "unit"]].iloc[0]
        raise Question(
            f'{source}: "{name}" has the unit "{written}", which is no unit of weight. Give one '
            "with --catch-unit.",
            [Choice(units.in_words(each), {"catch_unit": each}) for each in units.WEIGHT],
        )
    for name, written in facts[["type", "unit"]].drop_duplicates().to_numpy():
        detail = f'"{name}" is a weight of catch, in {written or unit or name}'
        account.record(source, "unit", detail)
    return _for_each(facts, "occurrence", count)


def counts_of(facts: pd.DataFrame, count: int, per: str) -> Floats:
    found = facts[(facts["kind"] == "count") & (facts["per"] == per)]
    parts = _named(found, "sub.?sampl|sampled|measured|aged|egg")
    return _for_each(found[~parts], "occurrence", count)


def measured_singly(facts: pd.DataFrame, count: int) -> Flags:
    """Tell the occurrences that have a fish's own length or age."""
    single = _named(facts, r"length|\bage\b") & ~_named(facts, "mean|min|max|class|tow|haul")
    return np.isin(np.arange(count), facts["occurrence"][single])
