"""One species' rows of lengths, from a plain table, a survey's own files or a `tows` result."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import number_columns, weight_columns
from geofish.survey.tows.reading.checked import as_checked
from geofish.survey.tows.reading.effort import read_as_hauled
from geofish.survey.tows.reading.formats import (
    Format,
    column_in,
    columns_in,
    length_column,
    number_column,
)
from geofish.survey.tows.reading.frequencies import frequencies
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import RowSpecies, namings_in
from geofish.survey.tows.reading.survey import SurveyRows, all_conditions, open_survey
from geofish.survey.tows.reading.whole import open_any
from geofish.tables.columns import names_in
from geofish.tables.conditions import choose
from geofish.tables.sources import Source
from geofish.tables.table import Table
from geofish.tables.units import is_rate

Names = dict[str, str | None]
"""The columns length, number and year, where the user or the format names them."""


@dataclass(frozen=True)
class LengthRows:
    """`table` has the rows with their hauls' columns, and `haul` their places in `survey.hauls`."""

    survey: SurveyRows
    table: Table
    haul: Integers
    tow: Integers | None
    """A number for the tow of each haul, if the table tells tows apart."""
    looked_for: Flags
    """Whether each haul would have recorded the species."""
    names: Names
    separate_by: str | None


def read_length_rows(
    source: Source, catch: str | None, names: Names, options: TowOptions
) -> LengthRows:
    checked = as_checked(source)
    files = open_any(source, options, "lengths", checked)
    if checked is not None:
        files = replace(files, catches=checked.stored("lengths"))
        if files.catches is None:
            raise InputError(f"{checked.table.name} has no lengths. Give the survey's own files.")
    form = files.form
    may_be_samples = form.lengths.of_samples or (checked is None and not form.lengths.number)
    if may_be_samples and files.catches is not None:
        raised = _raised(files.catches, source, form, names, options)
        files = replace(files, catches=raised)
    names = names | {"year": names["year"] or column_in(files.hauls, form.year)}
    is_survey = files.catches is not None or bool(columns_in(files.hauls, form.tow))
    tow: Integers | None
    if is_survey:
        survey = open_survey(files, options, "lengths", names["year"])
        tow = np.arange(len(survey.hauls))
    else:
        # Each row stands for its own haul, since a plain table may have no tows at all.
        conditions = all_conditions(files, options)
        kept, notes = choose(files.hauls, conditions, options.years, names["year"])
        rows = files.hauls.keep(kept)
        notes = files.warnings + notes
        survey = SurveyRows(form, rows, (), notes, files.strata, rows, np.arange(len(rows)))
        tow = _tows_of(rows, names, options)
    wanted = _of_species(survey, catch, options)
    table, haul = survey.catches.keep(wanted), survey.tow[wanted]
    if is_survey:
        table = _beside_hauls(table, survey.hauls.keep(haul))
    if is_survey or form.lengths.length is not None or catch is not None:
        as_hauled = read_as_hauled(survey, options)[haul]
        table, names, measured = _measured(table, form, names, as_hauled)
        haul = haul[measured]
    if options.midpoint:
        account.record("--midpoint", "not used", "lengths stand at the start of their tow")
    looked_for = ~survey.unrecorded(catch) if catch else np.ones(len(survey.hauls), bool)
    looked_for[haul] = True
    separate_by = survey.separating(options.separate_by)
    return LengthRows(survey, table, haul, tow, looked_for, names, separate_by)


def _raised(
    lengths: Table, source: Source, form: Format, names: Names, options: TowOptions
) -> Table:
    """Raise the fish that were measured to the numbers in the survey's table of catches."""
    with account.paused():
        catches = open_any(source, replace(options, catches=None), [], None).catches
    totals = number_columns(catches, form) if catches and not length_column(catches, form) else []
    if not catches or not totals:
        lengths.record("assumed", "with no table of catches, all fish were measured")
        return lengths
    key = _parts_of_catch(catches, lengths, form, options)
    ours, theirs = keys.joint_numbers(catches, lengths, key)
    counting = lengths.optional(names["number"], (), "--number") or number_column(lengths, form)
    counting = counting or next(iter(number_columns(lengths, form)), None)
    length = lengths.optional(names["length"], (), "--length") or length_column(lengths, form)
    # Single fish share lengths. A table in which none do may have numbers under another name.
    by_fish = counting is None and keys.later(keys.groups(lengths, [length], theirs)).any()
    if not key or is_rate(totals[0]) or (is_rate(counting) if counting else not by_fish):
        lengths.record("assumed", f"all fish were measured, since {catches.name} cannot tell")
        return lengths
    counts = np.nan_to_num(lengths.numbers(counting)) if counting else np.ones(len(lengths))
    numbers = np.nan_to_num(catches.numbers(totals[0]))
    caught = np.bincount(ours, numbers, len(ours) + len(theirs))[theirs]
    sampled = np.bincount(theirs, counts)[theirs]
    factor = np.divide(caught, sampled, out=np.ones(len(counts)), where=caught * sampled > 0)
    catches.record("used", f'"{totals[0]}", to raise samples to the whole catch')
    return lengths.assign(**{counting or "number": counts * factor})


def _parts_of_catch(
    catches: Table, lengths: Table, form: Format, options: TowOptions
) -> keys.Pairs:
    """Pair the columns of a tow, a species and any category. Give none if the species differ."""
    naming = columns_in(catches, [*form.tow, *form.catches.species, *form.catches.categories])
    if form.tow:
        return keys.shared_columns(catches, lengths, naming)
    amounts = {*number_columns(catches, form), *weight_columns(catches, best=False)}
    key = keys.shared_columns(catches, lengths, set(catches.frame) - amounts)
    species = RowSpecies(catches, namings_in(catches, options.species_column, form), form)
    several = species.namings and len(species.written[0].categories) > 1
    return [] if several and set(species.columns).isdisjoint(dict(key)) else key


def _tows_of(rows: Table, names: Names, options: TowOptions) -> Integers | None:
    """Set numbers start again on each trip, so a tow is also its time and position."""
    if options.tow:
        named = names_in(options.tow, "--tow")
        return keys.tow_numbers(rows, [rows.column(name, "--tow") for name in named])
    key = keys.identifying(rows, [names["year"], options.lon, options.lat])
    placed = rows.geometry is not None or options.lon or rows.find(column_names.LONGITUDE)
    if not (placed or any(map(keys.names_a_tow, key))):
        return None
    return keys.tow_numbers(rows, key, by_geometry=True)


def _of_species(survey: SurveyRows, catch: str | None, options: TowOptions) -> Flags:
    rows, form = survey.catches, survey.form
    species = survey.species or RowSpecies(
        rows, namings_in(rows, options.species_column, form), form
    )
    if catch is None:
        if species.namings and len(species.written[0].categories) > 1:
            raise InputError(
                f"{rows.name} has lengths of several species. Choose one with --catch. The "
                f"commonest are {species.commonest()}."
            )
        return np.ones(len(rows), bool)
    if not species.namings:
        raise InputError(f"{rows.name} has no species column. Name it with --species-column.")
    species.require(catch)
    wanted = species.rows_of(catch)
    rows.record("left out", "rows of other species", ~wanted)
    return wanted


def _beside_hauls(rows: Table, hauls: Table) -> Table:
    own = rows.frame.loc[:, [not hauls.has(column) for column in rows.frame]]
    return replace(rows, frame=pd.concat([hauls.frame, own], axis=1), geometry=hauls.geometry)


def _measured(
    table: Table, form: Format, names: Names, as_hauled: Floats
) -> tuple[Table, Names, Flags]:
    """Leave out the rows of fish that were weighed and not measured, and raise the others."""
    length = names["length"] or length_column(table, form)
    length = table.required(length, column_names.LENGTH, "--length")
    number = table.optional(names["number"] or number_column(table, form), (), "--number")
    blank = table.is_blank(length)
    if blank.all():
        raise InputError(f'{table.name}: "{length}" is blank in every row of that species.')
    table.record("left out", "rows with no length", blank)
    table, as_hauled = table.keep(~blank), as_hauled[~blank]
    found = frequencies(table, form, length, number)
    columns = {length: found["length"]}
    if number is not None:
        columns[number] = found["number"] * as_hauled
    if found["class_width"].notna().any():
        columns["class_width"] = found["class_width"]
    return table.assign(**columns), names | {"length": length, "number": number}, ~blank
