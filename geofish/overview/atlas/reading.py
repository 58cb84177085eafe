"""Choosing a survey's species, and reading each as its own analysis would, from files read once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import counted
from geofish.geo.coast import depth_m
from geofish.survey.tows.overview import species_listed
from geofish.survey.tows.reading.counted import lengths_by_haul
from geofish.survey.tows.reading.files import FishFiles
from geofish.survey.tows.reading.options import EffortOptions
from geofish.survey.tows.reading.separation import SurveyTows, only_survey, separate
from geofish.survey.tows.reading.whole import (
    OpenedSurvey,
    TowSource,
    WholeSurvey,
    open_files,
    read_survey,
    tows_of,
)
from geofish.survey.tows.tows import Tows
from geofish.tables.columns import Names, names_in, read_measurements
from geofish.tables.table import Screen, Table
from geofish.tables.units import subject_of

USUAL_SPECIES, MOST_SPECIES = 30, 200
MOST_PAGES_UNASKED = 60
"""Several surveys that would make more pages than this are better taken one at a time."""
CATCHES_A_YEAR, FEWEST_CATCHES = 5, 20
DEPTH, TEMPERATURE = "depth_m", "bottom_temp_c"
"""The columns that a species' tows are given, if the survey has them under any name."""
_TEMPERATURES = (
    *("bottomtempc", "bottomtemperaturec", "bottomtemperature", "bottomtemp", "bottemp"),
    *("bottempc", "geartemperature", "temperatureatgearcder", "sbt", "tempbottom"),
    *("temperaturec", "tempc"),
)
_DEPTHS = [
    *(("depthm",), ("bottomdepthm",), ("depth",), ("avgdepth",), ("meandepth",), ("setdepthmean",)),
    *(("bottomdepth",), ("depthhiprecm",), ("profondeur",), ("depthfm",), ("depthfathoms",)),
    *(("dmin", "dmax"), ("mindepth", "maxdepth"), ("shootingdepth", "haulingdepth")),
]
"""Each is one column, or two whose mean is the depth."""
_METRES_IN = {"metres": 1.0, "fathoms": 1.8288, "feet": 0.3048}
WARMEST_SEA_C = 35
_ROW = "geofish row"
"""Follows each tow from those that were read into its own survey."""


@dataclass(frozen=True, eq=False)
class Species:
    """`lengths` has numbers by length and tow, which is a row of the tows."""

    catch: str
    name: str
    scientific_name: str
    survey: SurveyTows
    lengths: pd.DataFrame | None

    @property
    def tows(self) -> Tows:
        return self.survey.catches[0]

    @property
    def label(self) -> str:
        return f"{self.name}, {self.survey.name}" if self.survey.name else self.name


@dataclass(frozen=True)
class Chosen:
    """One survey's species, most caught first. Those that could not be read are in `faults`."""

    order: list[str]
    species: dict[str, Species]
    faults: dict[str, str]


def read_species(
    source: TowSource,
    catch: Names | None,
    top: int | None,
    year: str | None,
    options: EffortOptions,
    columns: tuple[str | None, str | None],
) -> dict[str, Chosen]:
    """Give each survey's species. `columns` are those named for depth and temperature."""
    if catch is not None and top is not None:
        raise InputError("Give either --catch or --top, not both.")
    if top is not None and not 1 <= top <= MOST_SPECIES:
        raise InputError(f"--top must be from 1 to {MOST_SPECIES}, not {top}.")
    asked = [] if catch is None else names_in(catch, "--catch")
    opened = open_files(source, asked, year, options, FishFiles())
    if catch is None:
        order = _most_caught(opened, top or USUAL_SPECIES, year, replace(options, name=None))
    else:
        order = _named(opened, catch)
    titles: Sequence[str | None] = [None] * len(order)
    if options.name is not None:
        titles = names_in(options.name, "--name")
        if catch is None or len(titles) != len(order):
            raise InputError("Give --name one name for each species of --catch, in the same order.")
    species, faults = {}, {}
    for name, title in zip(order, titles, strict=True):
        own = replace(options, name=title)
        try:
            # The first species' account stands for all. Each has its own in its folder.
            with account.paused():
                species[name] = _read(opened, name, year, own, columns, len(order))
        except InputError as error:
            if catch is not None:
                raise
            faults[name] = error
    if not species:
        raise faults[order[0]]
    account.include(next(iter(species.values()))[0].tows.account)
    surveys = _by_survey([each for own in species.values() for each in own], catch is not None)
    first = next(iter(surveys.values()))
    first.faults.update({name: str(error) for name, error in faults.items()})
    first.order.extend(faults)
    return surveys


def _by_survey(species: list[Species], are_named: bool) -> dict[str, Chosen]:
    """A species that is common in all the tows together may be too rare in one survey's."""
    surveys = {each.survey.name: Chosen([], {}, {}) for each in species}
    for each in species:
        frame, name = each.tows.observed, each.survey.name
        if are_named or not name or (frame["amount"] > 0).sum() >= _fewest(frame):
            surveys[name].order.append(each.catch)
            surveys[name].species[each.catch] = each
        else:
            account.record(each.tows.table.name, "not used", f"{each.label}, in too few tows")
    surveys = {name: chosen for name, chosen in surveys.items() if chosen.order}
    if not surveys:
        raise InputError("No species is in enough tows of one survey. Name some with --catch.")
    return surveys


def _fewest(tows: pd.DataFrame) -> int:
    return max(FEWEST_CATCHES, CATCHES_A_YEAR * tows["year"].nunique())


def _named(opened: OpenedSurvey, catch: Names) -> list[str]:
    """Take a species once, though it be given by both its code and its name."""
    rows = opened.rows
    known = [*rows.hauls.frame.columns, *(rows.in_file.known if rows.in_file else ())]
    found: dict[str, str] = {}
    for name in names_in(catch, "--catch", known):
        found.setdefault(rows.form.catches.code_of(name), name)
    if len(found) > MOST_SPECIES:
        raise InputError(f"--catch has {len(found)} species, and the limit is {MOST_SPECIES}.")
    return list(found.values())


def _most_caught(
    opened: OpenedSurvey, count: int, year: str | None, options: EffortOptions
) -> list[str]:
    with account.paused():
        reading = read_survey(opened, None, year, options, several=True, strict=False)
        table = species_listed(reading, options)
    source = opened.rows.hauls.name
    if opened.rows.species is None and not reading.catches:  # A column may be the sum of all.
        subjects = table["species"].map(subject_of).str.lower()
        table = table[~subjects.isin(["", "all", "total"]) | (len(table) == 1)]
    totals = table.reindex(columns=["catch_kg", "catch_number"])
    total = totals["catch_kg" if totals["catch_kg"].notna().any() else "catch_number"]
    table = table.assign(total=total)[total.notna() | total.isna().all()]
    table = table.sort_values(["total", "n_tows"], ascending=False, kind="stable")
    fewest = _fewest(reading.frame)
    enough = table["n_tows"] >= fewest
    if not enough.any():
        raise InputError(
            f"{source}: no species is in {counted(fewest, 'tow')}, which a map needs. Name the "
            "species, or the columns of their catches, with --catch."
        )
    chosen = table.loc[enough, "species"].astype(str).tolist()[:count]
    account.record(source, "used", "species, the most caught", len(chosen))
    if not enough.all():
        account.record(source, "not used", f"species in under {fewest} tows", (~enough).sum())
    return chosen


def _read(
    opened: OpenedSurvey,
    catch: str,
    year: str | None,
    options: EffortOptions,
    columns: tuple[str | None, str | None],
    n_species: int,
) -> list[Species]:
    """Give the species once for each survey."""
    with account.opened() as read:
        reading = read_survey(opened, catch, year, options)
        [tows] = tows_of(reading, options, read)
        name, scientific_name = _names(tows, catch)
        tows = _with_surroundings(replace(tows, name=name), *columns)
        surveys = separate([replace(tows, table=tows.table.assign(**{_ROW: range(len(tows))}))])
        if len(surveys) > 1 and len(surveys) * n_species > MOST_PAGES_UNASKED:
            only_survey([tows])  # This asks which.
        title = ", ".join(part.strip() for part in (name[0].upper() + name[1:]).split(","))
        found = []
        for survey in surveys:
            [own] = survey.catches
            lengths = _lengths(reading, own)
            own = replace(own, table=replace(own.table, frame=own.table.frame.drop(columns=_ROW)))
            own_survey = replace(survey, catches=[own])
            found.append(Species(catch, title, scientific_name, own_survey, lengths))
    return found


def _names(tows: Tows, catch: str) -> tuple[str, str]:
    """Give the common and scientific names. The second serves for both in place of a bare code."""
    stated = tows.form.catches
    scientific = {code.casefold(): names for code, names in stated.scientific_names.items()}
    latin = scientific.get(stated.code_of(catch), "").partition("|")[0]
    name = tows.name or catch
    return latin if latin and name == f"species {catch}" else name, latin


def _lengths(reading: WholeSurvey, tows: Tows) -> pd.DataFrame | None:
    lengths = lengths_by_haul(reading)
    if lengths is None:
        return None
    places = pd.Series(tows.observed.index, np.flatnonzero(reading.kept)[tows.table.frame[_ROW]])
    lengths = lengths[lengths["tow"].isin(places.index)]
    return lengths.assign(tow=lengths["tow"].map(places)) if len(lengths) else None


def _with_surroundings(tows: Tows, depth: str | None, temperature: str | None) -> Tows:
    table = tows.table
    found = {DEPTH: _depths(tows, depth), TEMPERATURE: _temperatures(table, temperature)}
    frame = table.frame.drop(columns=table.find_all(["depthm", "bottomtempc"]))
    known = {name: values for name, values in found.items() if np.isfinite(values).any()}
    return replace(tows, table=replace(table, frame=frame.assign(**known)))


def _measured(table: Table, column: str) -> Floats:
    """A bad reading costs only its place in the curves, and never the tow's catch."""
    screen = Screen(table)
    values = read_measurements(screen, column)
    if screen.bad.any():
        account.record(table.name, "left out", f'unreadable values of "{column}"', screen.bad.sum())
    return np.where(screen.bad, np.nan, values)


def _temperatures(table: Table, given: str | None) -> Floats:
    columns = [table.column(given, "--temperature")] if given else table.find_all(_TEMPERATURES)
    for column in columns:
        values = _measured(table, column)
        if pd.Series(values).quantile(0.95) < WARMEST_SEA_C:
            account.record(table.name, "assumed", f'"{column}" is the bottom temperature in °C')
            return values
        if given:
            raise InputError(f'{table.name}: "{column}" (--temperature) has no values in °C.')
    return np.full(len(table), np.nan)


def _depths(tows: Tows, given: str | None) -> Floats:
    """Take the fullest record of depth, in the unit that the chart of the sea floor bears out."""
    table = tows.table
    found = [table.find_all(names) for names in _DEPTHS]
    candidates = [[table.column(given, "--depth")]] if given else list(filter(None, found))
    if not candidates:
        return np.full(len(table), np.nan)
    with account.paused():
        means = [np.abs(np.mean([_measured(table, c) for c in own], axis=0)) for own in candidates]
    best = int(np.argmax([(values > 0).sum() for values in means]))
    values = np.where(means[best] > 0, means[best], np.nan)
    ratio = pd.Series(depth_m(tows.observed["lon"], tows.observed["lat"]) / values).median()
    unit = "metres"
    if ratio > 0:
        unit = min(_METRES_IN, key=lambda name: abs(np.log(ratio / _METRES_IN[name])))
    source = " and ".join(f'"{column}"' for column in candidates[best])
    account.record(table.name, "assumed", f"depth is given by {source}, in {unit}")
    return values * _METRES_IN[unit]
