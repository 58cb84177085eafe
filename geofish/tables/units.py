"""Units of weight, distance, area and time: from the user, a column's name, or another column."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed
from geofish.tables.table import Table

Units = Mapping[str, float]
"""The size of each unit in the one that geofish works in: kg, km, km² or hours."""

WEIGHT: Units = {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": 0.45359237}
DISTANCE: Units = {"m": 1e-3, "km": 1.0, "nmi": 1.852, "ft": 0.3048e-3, "dm": 1e-4}
AREA: Units = {"km2": 1.0, "m2": 1e-6, "ha": 0.01, "nmi2": 1.852**2}
DURATION: Units = {"min": 1 / 60, "h": 1.0, "s": 1 / 3600}
WeightUnit = Literal["kg", "g", "t", "lb"]
DurationUnit = Literal["min", "h", "s"]
AreaUnit = Literal["km2", "m2", "ha", "nmi2"]
DistanceUnit = Literal["m", "km", "nmi", "ft", "dm"]
EffortKind = Literal["area", "time", "distance"]

_WEIGHING = r"weight|wgt|\bwt|wt\b|biomass|poids"
_RATE = r"[cw]pu[ea]|\bdensit|\bcatch rate"
_METRE, _KM = r"m|met(?:er|re)s?", r"kms?|kilomet(?:er|re)s?"
_MILE = r"nmi?|n mi|naut(?:ical)? ?mi(?:les?)?|milles? marins?"


def _square(length: str) -> str:
    return rf"(?:{length}) ?(?:2|sq|squared|carres?)|(?:sq|square) ?(?:{length})"


_SPELLINGS = {
    "kg": r"kgs?|kilos?|kilogramm?e?s?",
    "g": r"g$|grs?$|gramm?e?s?",
    "t": r"t$|mt$|tonnes?|tons?$",
    "lb": r"lbs?|pounds?",
    "m": r"m$|met(?:er|re)s?",
    "km": _KM,
    "nmi": _MILE,
    "ft": r"ft|feet",
    "dm": r"dm",
    "km2": _square(_KM),
    "m2": _square(_METRE),
    "ha": r"ha|hectares?",
    "nmi2": _square(_MILE),
    "min": r"mins?|minutes?",
    "h": r"h$|hrs?|hours?",
    "s": r"s$|secs?|seconds?",
}
# Run together with the word before, as in AREASWEPTKM2, only these cannot be anything else.
_ENDINGS = ("km2", "nmi2", "kg")
_COUNTING = (
    r"\b(?:n|nb|nr|inds?|individuals|age|nombre|effectifs?)[0-9]*\b|abundance|abondance"
    r"|\b(?:tot|total|catch|expcatch)?(?:nos?|num|numbers?|counts?)(?:len|cpu[ea]|[0-9]*)\b"
)
_OF_AN_AMOUNT = re.compile(
    r"(?:total|tot|exp|catch(?:es)?|cat(?=catch)|caught|captures?|weights?|wgt|wt|biomasse?|poids"
    r"|pds|[cw]pu[ea]|density|num|numbers?|counts?|no|abundance|kgs?|per|ha|km2|tow|hour)+"
    r"|[gthmns]|mt|nb|nombre|lbs?|pounds|grams?|tonnes?|tons|hr|[0-9]*min|m2|nmi?2?|sq|km|of|in",
    re.I,
)
_UNIT = {"unit", "units", "unite", "unites", "uom"}
_ANY_VALUE = {"of", "measure", "measurement", "value"}
_WORDS = {
    **{"g": "grams", "t": "tonnes", "lb": "pounds", "m": "metres", "nmi": "nautical miles"},
    **{"ft": "feet", "dm": "decimetres", "km2": "km²", "m2": "m²", "ha": "hectares"},
    **{"nmi2": "square nautical miles", "min": "minutes", "h": "hours", "s": "seconds"},
}


def subject_of(column: str) -> str:
    """Say in words what a column of catches is of, without its unit or words such as weight.

    >>> [subject_of(name) for name in ("haddock_kg", "SilverHake (kg/km²)", "g_morhua", "TOTWGT")]
    ['haddock', 'Silver Hake', 'g morhua', '']
    """
    half = unicodedata.normalize("NFKC", column.split("__")[0])
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", half.lower() if half.isupper() else half)
    words = re.findall(r"[^\W_]+", spaced)
    kept = [word for word in words if not _OF_AN_AMOUNT.fullmatch(word)]
    if kept and words[0] in ("g", "t", "h", "m", "s", "G", "T", "H", "M", "S"):
        kept.insert(0, words[0])  # The initial of a genus.
    return " ".join(kept)


def in_words(unit: str) -> str:
    return _WORDS.get(unit, unit)


def words_of(column: str) -> list[str]:
    """Give each half of a bilingual name as plain words with spaces between."""
    plain = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower().replace("/", " per ")
    joined = r"(kg|(?<![a-z])(?:no|num|mt))(?=(?:per)?(?:ha|km2|hr?|hour)(?![a-z]))(per)?"
    plain = re.sub(joined, r" \1 \2 ", plain)
    return [" ".join(re.findall("[a-z0-9]+", half)) for half in plain.split("__")]


def unit_in_name(column: str, units: Units) -> str | None:
    """Find the one unit that a column's name gives, if any.

    >>> [unit_in_name(name, AREA) for name in ("Area_swept_ha", "Area (sq. nm)", "Surface m²")]
    ['ha', 'nmi2', 'm2']
    >>> [unit_in_name(name, WEIGHT) for name in ("cod_g", "g_morhua", "TotalWeightKg")]
    ['g', None, 'kg']
    """
    halves = words_of(column)
    found = [
        unit
        for unit in units
        if any(re.search(rf"(?:^| )(?:{_SPELLINGS[unit]})(?: |$)", half) for half in halves)
        and not (len(unit) == 1 and unit in halves)
    ] or [unit for unit in _ENDINGS if unit in units and halves[0].endswith(unit)]
    return found[0] if len(found) == 1 else None


def is_counts(column: str) -> bool:
    """Tell by its name that a column holds numbers of fish.

    >>> [is_counts(name) for name in ("haddock_n", "TOTNO", "NUMCPUE", "abundance_kg", "cod")]
    [True, True, True, False, False]
    """
    words = words_of(column)[0]
    weighs = unit_in_name(column, WEIGHT) or re.search(rf"{_WEIGHING}|\b(?:g|m?t) per", words)
    return not weighs and bool(re.search(_COUNTING, words))


@dataclass(frozen=True)
class Per:
    """The effort by which a catch has been divided: `size` km², hours or km."""

    of: EffortKind
    size: float


def per_in(text: str) -> Per | None:
    """Read an effort such as ha, 30min or 1000 m2.

    >>> per_in("ha"), per_in("30 min"), per_in("tow")
    (Per(of='area', size=0.01), Per(of='time', size=0.5), None)
    """
    efforts: dict[EffortKind, Units] = {"area": AREA, "time": DURATION, "distance": DISTANCE}
    for of, known in efforts.items():
        value, unit = constant_in(text, known) or constant_in(f"1 {text}", known) or (0, None)
        if value > 0 and unit is not None:
            return Per(of, value * known[unit])
    return None


def split_rate(column: str) -> tuple[str, Per | None]:
    """Divide a name into what was caught, and any effort by which that has been divided.

    >>> split_rate("cpue_mt_km2"), split_rate("plaice_kg")
    (('cpue mt', Per(of='area', size=1.0)), ('plaice_kg', None))
    >>> [split_rate(name)[1].size for name in ("CPUE_KGHA", "kg/30min", "g_per_m2_cod", "n/h")]
    [0.01, 0.5, 1e-06, 1.0]
    """
    words = words_of(column)[0].split()
    for start in range(1, len(words)):
        if re.fullmatch("0|half", words[start - 1]):
            break  # A fraction, as in 0.5h, has lost its point.
        said = words[start - 1] in ("per", "par")
        amount = " ".join(words[: start - said])
        follows_amount = (
            unit_in_name(f"in {amount}", WEIGHT)
            or is_counts(words[start - 1])
            or re.search(f"{_RATE}|{_WEIGHING}", amount)
        )
        for end in range(len(words), start, -1):
            effort = " ".join(words[start:end])
            # Unless "per" says so, the m of cod_kg_m is males, and the min a minimum.
            implied = follows_amount and effort not in ("m", "s", "min", "mins")
            per = per_in(effort) if said or implied or effort.endswith("m2") else None
            if per is not None:
                rest = [word for word in words[end:] if word not in ("1", "2")]
                return " ".join([amount, *rest]), per
    return column, None


def weight_in_name(column: str) -> str | None:
    """Find the unit of weight in the name of a catch or of a density.

    >>> [weight_in_name(name) for name in ("t/km2", "density_g_m2", "g_morhua_per_ha", "cod_lb")]
    ['t', 'g', None, 'lb']
    """
    amount, per = split_rate(column)
    return unit_in_name(column if per is None else f"in {amount}", WEIGHT)


def is_rate(column: str) -> bool:
    """Tell by its name that a catch has been divided by some effort.

    >>> [is_rate(name) for name in ("WTCPUE", "kg/nmi", "kg_per_tow", "cpue_kg_per_tow", "cod_kg")]
    [True, True, False, False, False]
    """
    words = words_of(column)[0]
    if re.search(r"\b(?:per|kg) (?:(?:standard|std) )?(?:tow|haul|set|trait|station)\b", words):
        return False
    return bool(re.search(rf"{_RATE}| per ", words)) or split_rate(column)[1] is not None


def unit_of(
    source: str,
    column: str,
    given: str | None,
    units: Units,
    option: str,
    default: str | None,
    stated: str | None = None,
) -> tuple[str, list[str]]:
    """Take the user's unit, or else the one that a format has `stated` or the name gives."""
    if given is not None and given not in units:
        raise InputError(f"{option} must be one of {', '.join(units)}.")
    named = weight_in_name(column) if units is WEIGHT else None
    named, origin = named or unit_in_name(column, units), "its name"
    if stated in units:
        named, origin = stated, "the survey's format"
    unit = given or named or default
    if unit is None:
        raise InputError(
            f'{source}: column "{column}" does not say what unit it is in. Give {option}, as one '
            f"of {', '.join(units)}."
        )
    why = f"by {option}" if given else f"from {origin}" if named else "by default"
    account.record(source, "unit", f'"{column}" is in {in_words(unit)}, {why}')
    if named in (None, unit):
        return unit, []
    return unit, [
        Message(
            f'{source}: column "{column}" was read as {in_words(unit)}, as {option} says, but its '
            f"name says {in_words(str(named))}. If the name is right, leave out {option}.",
            Rank.GRAVE,
        )
    ]


def constant_in(text: str | float, units: Units) -> tuple[float, str | None] | None:
    """Read a number with or without its unit, or give None for anything else.

    >>> constant_in("50 ft", DISTANCE), constant_in(0.02, AREA), constant_in("dist", DISTANCE)
    ((50.0, 'ft'), (0.02, None), None)
    """
    try:
        return float(text), None
    except ValueError:
        match = re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*([^0-9.\s].*)", str(text))
    if match is None:
        return None
    words = words_of(match[2])[0]
    unit = next((unit for unit in units if re.fullmatch(_SPELLINGS[unit], words)), None)
    return None if unit is None else (float(match[1]), unit)


def unit_column(
    table: Table, column: str, subjects: Iterable[str], is_unit: Callable[[str], object]
) -> str | None:
    """Find a column such as unit or weight_unit. `subjects` are words for what `column` holds."""
    own, found = set(words_of(column)[0].split()), {}
    for name in table.single_columns:
        words = set(words_of(name)[0].split())
        about = words - _UNIT - _ANY_VALUE
        is_likely = name != column and words & _UNIT and about <= {*own, *subjects}
        if is_likely and any(map(is_unit, set(table.labels(name)))):
            found[name] = (len(about & own), len(about))
    return max(found, key=found.__getitem__, default=None)


def sizes_by_row(
    table: Table, column: str, stating: str, size_of: Callable[[str], float | None]
) -> Floats:
    """Give the size of each row's unit. A blank is the unit of the others, if they agree."""
    labels = pd.Series(table.labels(stating))
    sizes = {label: size_of(label) for label in labels.unique() if label}
    found = labels.map(sizes).astype(float)
    if found.nunique() == 1:
        found = found.mask(labels == "", found.max())
    unknown = found.isna().to_numpy() & (table.numbers(column) > 0)
    if unknown.any():
        written = listed([label or "a blank" for label in labels[unknown].unique()], quoted=True)
        raise InputError(
            f'{table.name}: "{stating}" has {written} in {table.where(unknown)}, which is not a '
            f'unit of "{column}" like the others. Correct those rows, or choose some with --keep.'
        ).about(table.named(unknown))
    table.record("unit", f'"{column}" is in {listed(list(sizes))}, as "{stating}" says')
    return np.nan_to_num(found.to_numpy(), nan=1.0)
