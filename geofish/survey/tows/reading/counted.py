"""The number of a species in each tow, and how it divides among classes of length."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import account, column_names
from geofish.core.arrays import Floats, Integers
from geofish.core.errors import InputError
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import counts_fish, number_columns
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.frequencies import (
    UNSEXED,
    aged_fish,
    measured_fish,
    readable_lengths,
)
from geofish.survey.tows.reading.options import EffortOptions
from geofish.survey.tows.reading.survey import SurveyRows
from geofish.survey.tows.reading.whole import (
    OpenedSurvey,
    TowSource,
    WholeSurvey,
    open_files,
    read_survey,
    tows_of,
)
from geofish.survey.tows.tows import Tows, rows_of
from geofish.tables.table import Table

MOST_CLASSES, FEWEST_LENGTHS = 200, 10
_WIDTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
_AGED = ["tow", "year", "species", "sex", "length", "class_width", "age", "number"]
THINNEST = 1e-7
"""Fish weigh about 1e-5 kg for each cm³ of length cubed. Far less shows lengths to be in mm."""
UNRAISED = 1.5
"""Catches that are this much heavier than their lengths imply were only sampled."""


@dataclass(frozen=True)
class Fish:
    """A survey's catches as they were `asked` for, and `counted` if it has numbers or lengths.

    The counted tows have their place among the hauls in the column haul. That is the `tow` of the
    `lengths`, whose numbers add up to each tow's count, and of the `aged` fish. Lengths are the
    middles of classes of one `width`.
    """

    asked: Tows
    counted: Tows | None
    lengths: pd.DataFrame | None
    aged: pd.DataFrame | None
    width: float


def read_fish(
    source: TowSource,
    catch: str | int | None,
    year: str | None,
    options: EffortOptions,
    files: FishFiles,
) -> Fish:
    with account.opened() as read:
        opened = open_files(source, [] if catch is None else [str(catch)], year, options, files)
        survey = opened.rows
        swept = options.swept_area or options.width or options.distance or survey.checked
        if files.with_ages and survey.form.ages.per_hour and not swept:
            account.record("--per-hour", "assumed", "indices are per hour, as the agency's are")
            options = replace(options, per_hour=True)
        reading = read_survey(opened, catch, year, options)
    [asked] = tows_of(reading, options, read)
    needed = files.with_ages or files.lengths is not None
    lengths = (measured_fish if needed else readable_lengths)(survey, asked.catch)
    if lengths is None and files.lengths is not None:
        raise InputError(f'--lengths has no lengths of "{asked.catch}" in these tows.')
    aged = aged_fish(survey, asked.catch, options.drop_invalid) if files.with_ages else None

    counting = reading if asked.counts else _counting(reading, year, options)
    [counted] = tows_of(counting or reading, options, read)
    hauls, amounts = np.flatnonzero((counting or reading).kept), counted.weighed_kg.to_numpy()
    numbers = amounts if counting else _stored_numbers(survey, asked.catch, hauls)
    if lengths is not None:
        weighing = reading
        if options.numbers:
            weighing = _read_again(reading, year, replace(options, numbers=False)) or reading
        lengths = _in_cm(lengths, _kg(weighing), reading)
        if numbers is None:
            tows = counted.observed.assign(haul=hauls, amount=amounts)
            numbers = _numbers(lengths, tows, survey.hauls).to_numpy()
    if numbers is None or np.isnan(numbers).all():
        return Fish(asked, None, None, aged, np.nan)
    observed = counted.observed.drop(columns="is_trace", errors="ignore")
    counted = replace(counted, frame=observed.assign(amount=numbers, haul=hauls), counts=True)
    counted = rows_of(counted, np.isfinite(numbers))
    if lengths is not None:
        tows = counted.observed.set_index("haul")
        sampled = lengths.groupby("tow")["number"].transform("sum")
        lengths["number"] *= lengths["tow"].map(tows["amount"]) / sampled
        lengths = lengths[lengths["number"] > 0]
    if lengths is None or lengths.empty:
        return Fish(asked, counted, None, aged, np.nan)
    width, edge = _classes(lengths, lengths["tow"].map(tows["year"]))
    if aged is not None:
        aged = _in_classes(_as_measured(aged, lengths, reading), width, edge)
    classed = _in_classes(lengths, width, edge).groupby(["tow", "sex", "length"], as_index=False)
    return Fish(asked, counted, classed["number"].sum(), aged, width)


def lengths_by_haul(reading: WholeSurvey) -> pd.DataFrame | None:
    """Give the first catch's lengths in classes of one width, without reading its numbers."""
    lengths = readable_lengths(reading.survey, reading.catches[0].name)
    if lengths is None or not reading.kept[lengths["tow"]].any():
        return None
    lengths, years = _in_cm(lengths, _kg(reading), reading), reading.by_haul(reading.frame["year"])
    classes = _classes(lengths, pd.Series(years[lengths["tow"]]))
    return _in_classes(lengths, *classes)[["tow", "length", "number"]]


def handed_on(
    reading: WholeSurvey, year: str | None, options: EffortOptions
) -> dict[str, pd.DataFrame]:
    """Give the tables of lengths, numbers and aged fish that a `tows` result keeps."""
    survey, parts = reading.survey, defaultdict(list)
    tows = reading.frame[["year"]].assign(tow=keys.tow_names(reading.table, survey.key))
    tows.index = pd.Index(np.flatnonzero(reading.kept))
    for name in [each.name for each in reading.catches]:
        lengths = readable_lengths(survey, name)
        if lengths is not None:
            number = lengths["number"] * reading.effort.as_hauled[lengths["tow"]]
            tow = lengths["tow"].map(tows["tow"])
            parts["lengths"].append(lengths.assign(tow=tow, species=name, number=number))
    for each in reading.catches:
        counting = (
            None if each.counts else _counting(replace(reading, catches=[each]), year, options)
        )
        if counting is not None:
            [caught] = counting.catches
            numbers = counting.by_haul(caught.amount * ~caught.trace)[reading.kept]
            parts["counted"].append(tows[["tow"]].assign(species=each.name, number=numbers))
        try:
            aged = aged_fish(survey, each.name, options.drop_invalid)
        except InputError as error:
            survey.hauls.record("not used", f"the aged fish: {error}")
            continue
        if aged is not None:
            kept = aged["like"].map(lambda hauls: hauls[reading.kept[hauls]])
            aged = aged[kept.map(len) > 0]
            rows = aged.assign(
                tow=aged["tow"].map(tows["tow"]),
                year=kept[aged.index].str[0].map(tows["year"]),
                species=each.name,
                age=aged["age"].astype(str) + np.where(aged["is_plus"], "+", ""),
            )
            parts["aged"].append(_from_mm(rows, False, survey.hauls)[_AGED])
    found = {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
    if "lengths" in found:
        lengths, classes = found["lengths"], ["tow", "species", "length", "class_width"]
        classes += ["sex"] if (lengths["sex"] != UNSEXED).any() else []
        if lengths["in_mm"].any():
            lengths["length_unit"] = np.where(lengths["in_mm"], "mm", "")
            classes.append("length_unit")
        groups = lengths.dropna(subset="tow").groupby(classes, dropna=False, sort=False)
        found["lengths"] = groups["number"].sum().reset_index()
    return found


def _counting(reading: WholeSurvey, year: str | None, options: EffortOptions) -> WholeSurvey | None:
    """Read the numbers of a catch that was read as weights, if the survey has them."""
    survey, [catch] = reading.survey, reading.catches
    table = survey.catches if survey.catches.has(catch.column.name) else survey.hauls
    by_species = table is survey.rows and survey.species is not None
    counts = number_columns(table, survey.form, "" if by_species else catch.column.name)
    # What the user says of the weights' effort may not hold for the numbers.
    if not counts or survey.checked is not None or options.catch_per is not None:
        return None
    if table is survey.hauls and not counts_fish(catch.amount, reading.table.numbers(counts[0])):
        return None
    if survey.form.lengths.times and counts[0] == column_in(table, survey.form.lengths.number):
        return None  # It counts only the samples.
    return _read_again(reading, year, replace(options, numbers=True))


def _read_again(
    reading: WholeSurvey, year: str | None, options: EffortOptions
) -> WholeSurvey | None:
    options = replace(options, weight_column=None, catch_unit=None, name=None)
    opened = OpenedSurvey(reading.survey, account.Account())
    try:
        with account.paused():
            return read_survey(opened, reading.catches[0].name, year, options)
    except InputError as error:  # What was asked for does not rest on them.
        what = "numbers" if options.numbers else "weights"
        reading.table.record("not used", f"the {what} of the catches: {error}")
        return None


def _stored_numbers(survey: SurveyRows, catch: str, hauls: Integers) -> Floats | None:
    table = survey.checked.stored("counted") if survey.checked else None
    if table is None:
        return None
    species, code_of = table.labels("species"), survey.form.catches.code_of
    own = np.isin(species, [name for name in set(species) if code_of(name) == code_of(catch)])
    numbers = pd.Series(table.numbers("number"), table.labels("tow"))[own]
    return numbers.reindex(survey.hauls.labels("tow")[hauls]).to_numpy() if own.any() else None


def _kg(reading: WholeSurvey) -> Floats:
    """Give the weight of each haul's catch, where that is known."""
    catch = reading.catches[0]
    return reading.by_haul(catch.amount * (np.nan if catch.counts else 1))


def _cubes(lengths: pd.DataFrame, size: int) -> Floats:
    cubes = np.bincount(lengths["tow"], lengths["number"] * lengths["length"] ** 3, size)
    return np.where(cubes > 0, cubes, np.nan)


def _trips(reading: WholeSurvey) -> Integers:
    """Number the hauls by year and trip, within which lengths are in one unit."""
    hauls = reading.survey.hauls
    days = hauls.find_all(column_names.DATE + column_names.DAY)
    naming = [c for c in reading.survey.key if keys.names_a_trip(c) and c not in days]
    return keys.groups(hauls, naming, reading.by_haul(reading.frame["year"]))


def _in_cm(lengths: pd.DataFrame, kg: Floats, reading: WholeSurvey) -> pd.DataFrame:
    """Give numbers as hauled, and find the trips that measured in mm, as some do for herring."""
    lengths = lengths.assign(number=lengths["number"] * reading.effort.as_hauled[lengths["tow"]])
    stoutness = pd.Series(np.where(kg > 0, kg, np.nan) / _cubes(lengths, len(kg)))
    thin = stoutness.groupby(_trips(reading)).transform("median").to_numpy() < THINNEST
    return _from_mm(lengths, thin[lengths["tow"]], reading.survey.hauls)


def _as_measured(aged: pd.DataFrame, lengths: pd.DataFrame, reading: WholeSurvey) -> pd.DataFrame:
    """Fish are often aged with their length in mm, where the catch is measured in cm."""
    aged = aged[aged["like"].map(len) > 0]
    trip = _trips(reading)[aged["like"].str[0].to_numpy(int)]
    usual = aged["length"].groupby(trip).transform("median")
    aged = _from_mm(aged, usual > 2 * lengths["length"].quantile(0.99), reading.survey.hauls)
    measured, longest = lengths["length"].median(), aged["length"].max()
    if measured > 2 * longest:
        raise InputError(
            f"{reading.table.name}: the usual length of the measured fish is {measured:g}, but no "
            f"aged fish is longer than {longest:g}. If they were measured in mm, call their column "
            "length_mm."
        )
    return aged


def _from_mm(fish: pd.DataFrame, evident: ArrayLike, hauls: Table) -> pd.DataFrame:
    in_mm = fish["in_mm"] | evident
    detail = "lengths in mm, by their column's name or the size of the fish, are given in cm"
    hauls.record("unit", detail, in_mm)
    per_cm = np.where(in_mm, 10, 1)
    return fish.assign(length=fish["length"] / per_cm, class_width=fish["class_width"] / per_cm)


def _numbers(lengths: pd.DataFrame, tows: pd.DataFrame, hauls: Table) -> pd.Series:
    """Count the catches of a survey that only weighed and measured them."""
    number = pd.Series(np.bincount(lengths["tow"], lengths["number"], len(hauls))[tows["haul"]])
    weight, cubes = tows["amount"], _cubes(lengths, len(hauls))[tows["haul"]]
    stoutness = (weight / cubes).where(weight > 0)
    measured = stoutness.notna()
    usual = stoutness[measured & (weight <= weight[measured].quantile(0.25))].median()
    if weight[measured].sum() > UNRAISED * usual * cubes[measured].sum():
        number *= (stoutness / usual).clip(lower=1).fillna(1.0)
        hauls.record("assumed", "lengths are of samples, which the weights raise")
    sums = pd.DataFrame({"number": number, "weight": weight})[measured].groupby(tows["year"]).sum()
    lacking = (number == 0) & (weight > 0)
    detail = "numbers in catches that were only weighed, by the year's mean weight"
    hauls.record("filled", detail, lacking)
    number = number.mask(lacking, weight * tows["year"].map(sums["number"] / sums["weight"]))
    # The empty tows of a year in which nothing was measured would pass for its whole survey.
    return number.mask(tows["year"].isin(tows["year"][number.isna()]))


def _step(lengths: pd.Series) -> float:
    """Give the interval to which nearly all the lengths were rounded."""
    values = np.unique(lengths.round(3))
    return float(np.quantile(np.diff(values), 0.25, method="lower")) if len(values) > 1 else 1.0


def _classes(lengths: pd.DataFrame, years: pd.Series) -> tuple[float, float]:
    """Give the width and an edge of the widest classes in common use, into which the others fit."""
    groups = lengths["length"].groupby(years)
    steps = groups.agg(_step).where(groups.nunique() >= FEWEST_LENGTHS)
    usual = steps.median() if steps.notna().any() else _step(lengths["length"])
    widths = lengths["class_width"].fillna(years.map(steps.fillna(usual))).round(3)
    width = float(widths.quantile(0.98, interpolation="higher"))
    least = np.ptp(lengths["length"].quantile([0.001, 0.999])) / MOST_CLASSES
    if width < max(least, _WIDTHS[0]):
        return next((each for each in _WIDTHS if each >= least), float(np.ceil(least))), 0.0
    edges = ((lengths["length"][widths == width] - width / 2) % width).round(6)
    return width, float(edges.mode()[0])


def _in_classes(fish: pd.DataFrame, width: float, edge: float) -> pd.DataFrame:
    place = np.floor((fish["length"] - edge) / width + 1e-6)
    return fish.assign(length=(edge + (place + 0.5) * width).round(6))
