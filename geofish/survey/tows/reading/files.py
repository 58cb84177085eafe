"""Finding a survey's tables: in the file or folder given, in other files, or beside it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.column_names import LAYER_MARK, spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.amounts import weight_columns
from geofish.survey.tows.reading.checked import Checked, is_tidy
from geofish.survey.tows.reading.companions import (
    Companions,
    as_one,
    path_of,
    recorded,
    with_cruises,
    word_in,
)
from geofish.survey.tows.reading.darwin_core import read_darwin_core
from geofish.survey.tows.reading.formats import (
    Format,
    age_column,
    chosen_format,
    column_in,
    has_all,
    known_formats,
    length_column,
    recognise,
)
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import namings_in
from geofish.tables import numbers
from geofish.tables.columns import numbers_in
from geofish.tables.containers import Tables
from geofish.tables.sources import Source, open_table, open_tables
from geofish.tables.table import Table

Wanted = Sequence[str] | str | None
"""The catches asked for (perhaps none yet), or "lengths", or None for no catch."""
_OF_ONE_FISH = re.compile(r"(?:ind|individual|fish|specimen|otolith)(?:id|no|number)|maturity")


@dataclass(frozen=True)
class FishFiles:
    """Asks for the table of lengths, and perhaps that of aged fish, which the user may name."""

    lengths: Source | None = None
    aged: Source | None = None
    with_ages: bool = False


@dataclass(frozen=True)
class FishTables:
    """Lengths and aged fish that are not among the rows of catch."""

    lengths: Table | None = None
    aged: Table | None = None
    asked: FishFiles = FishFiles()


@dataclass(frozen=True)
class Files:
    """`strata` is a table or file of the survey's strata that came with it, and is not yet read."""

    form: Format
    hauls: Table
    catches: Table | None = None
    strata: Table | Path | None = None
    warnings: list[str] = field(default_factory=list)
    checked: Checked | None = None
    fish: FishTables = FishTables()


def find_files(
    source: Source, options: TowOptions, wanted: Wanted, fish: FishFiles | None = None
) -> Files:
    tables, chosen = open_tables(source), chosen_format(options.survey_format)
    archive = read_darwin_core(source, tables, chosen, options)
    if archive is not None:
        form, hauls, rows = archive
        _record_format(hauls, form, chosen)
        rows = blanked(rows, form, options)
        return Files(form, blanked(hauls, form, options), None if wanted is None else rows)
    hauls, given = _take_hauls(source, tables, chosen), options.catches
    if given is not None and not _has_positions(hauls, options.lat):
        # The two tables may have been given the other way round.
        other, *more = open_tables(given).values()
        if not more and _has_positions(other, options.lat):
            if isinstance(source, pd.DataFrame):
                hauls = replace(hauls, name=f"{hauls.name} of catches")
            return find_files(given, replace(options, catches=hauls), wanted, fish)
    form = chosen or (None if is_tidy(hauls) else recognise(hauls)) or Format()
    _record_format(hauls, form, chosen)
    _require_whole(tables, form, wanted)
    companions, warnings = Companions(source, form, tables), list[str]()
    catches = None if given is None else _given_catches(given, form, wanted)
    catches = catches or _find_catches(hauls, companions, wanted)
    cruises = companions.cruises(hauls) if options.cruises is None else open_table(options.cruises)
    if cruises is not None:
        hauls, warnings = with_cruises(hauls, cruises, form)
    strata = companions.strata()
    _require_columns(form, [hauls, catches] if catches else [hauls], wanted, options)
    if wanted is not None:
        form = companions.with_species_list(catches or hauls)
    measured = _find_fish(catches or hauls, companions, fish) if fish else FishTables()
    companions.record_unused()
    hauls, catches = blanked(hauls, form, options), catches and blanked(catches, form, options)
    return Files(form, hauls, catches, strata, warnings, fish=measured)


def _take_hauls(source: Source, tables: Tables, chosen: Format | None) -> Table:
    """Take the table of hauls out of `tables`."""
    if isinstance(source, Table):
        return tables.pop(source.name)
    known = [chosen] if chosen else known_formats().values()
    found = {k: t for k, t in tables.items() if any(has_all(t, f.recognised_by) for f in known)}
    found = found or dict(tables)
    found = {key: table for key, table in found.items() if _has_positions(table)} or found
    form = chosen or recognise(next(iter(found.values()))) or Format()
    are_parts = form.tow and all(has_all(table, form.recognised_by) for table in found.values())
    if len(found) == 1 or are_parts:
        tables.record_skipped()
        # Where each species has its own zeros, it may have a file of its own.
        key = [*form.tow, *form.catches.species] if form.catches.lists_zeros else form.tow
        return as_one([tables.pop(name) for name in found], key)
    tables.require_whole()
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        raise InputError(
            f"{source} is a folder with the tables {listed(list(found), most=30)}, and is no "
            "geofish result. Give the file that is the table of hauls."
        )
    tables.clear()  # The account of the others is kept by `open_table`.
    return open_table(source)


def _has_positions(table: Table, named: str | None = None) -> bool:
    if named is not None:
        return table.has(named) or table.has(named.split(",")[0])
    return table.geometry is not None or bool(table.find_all(column_names.LATITUDE))


def _record_format(hauls: Table, form: Format, chosen: Format | None) -> None:
    if absent := [name for name in form.recognised_by if not has_all(hauls, [name])]:
        raise InputError(
            f"{hauls.name} is not in the format {form.name}: it has no column "
            f"{listed(absent, last=' or ', quoted=True)}. {hauls.inventory()}"
        )
    if form.name:
        how = "as --survey-format says" if chosen else "recognised from its columns"
        hauls.record("used", f"the format {form.name}, {how}")
    for assumption in form.assumes:
        hauls.record("assumed", assumption)


def _require_whole(tables: Tables, form: Format, wanted: Wanted) -> None:
    """A damaged member can be passed over only if the format names it as one that is not needed."""
    used = [form.file, form.catches.file, form.cruise_file, form.strata.file]
    unused = [form.species_list.file, form.ages.file, *form.other_files]
    (used if wanted == "lengths" else unused).append(form.lengths.file)

    def is_among(member: str, files: list[str | None]) -> bool:
        return any(word_in(Path(member).name, words) for words in files)

    tables.require_whole(lambda member: is_among(member, used) or not is_among(member, unused))


def _require_columns(
    form: Format, tables: list[Table], wanted: Wanted, options: TowOptions
) -> None:
    """Refuse a user's format whose rules cannot apply. An agency's extracts may lack columns."""
    hauls, named, is_own = tables[0], list(form.keep), form not in known_formats().values()
    if is_own:
        weighing = wanted not in (None, "lengths") and any(
            namings_in(t, None, form) for t in tables
        )
        if weighing or not form.catches.species:
            named += form.named_columns()
        if weighing and options.species_column is None:
            named += form.catches.species
        if weighing and form.catches.weight and options.weight_column is None:
            named.append(form.catches.weight)
    absent = [n for n in dict.fromkeys(named) if not any(column_in(table, n) for table in tables)]
    names = listed([name.split("|")[0] for name in absent], last=" or ", quoted=True)
    if absent and is_own:
        raise InputError(
            f"{hauls.name}: the survey has no column {names}, which the format {form.name} names "
            f"(--survey-format). Correct the format, or take that rule out. {hauls.inventory()}"
        )
    if absent:
        hauls.record("assumed", f"with no column {names}, no tow is left out by it")


def _is_by_fish(table: Table) -> bool:
    return any(_OF_ONE_FISH.fullmatch(spellings(column)[0]) for column in table.frame)


def _is_aged(table: Table, form: Format) -> bool:
    return bool(length_column(table, form) and age_column(table, form))


def _is_lengths(table: Table, form: Format) -> bool:
    """Fish that were picked for ageing are no sample of the catch, and never stand in for one."""
    if form.lengths.number:
        in_one = form.lengths.file == form.ages.file
        return has_all(table, [form.lengths.number]) and (in_one or not _is_aged(table, form))
    return bool(length_column(table, form)) and not (_is_aged(table, form) or _is_by_fish(table))


def _is_catches(table: Table, form: Format, wanted: Wanted) -> bool:
    if wanted == "lengths":
        stated = form.lengths.number
        return bool(column_in(table, stated) if stated else length_column(table, form))
    if form.catches.weight is not None:
        return has_all(table, [form.catches.weight])
    is_long = namings_in(table, None, form) and weight_columns(table)
    return bool(is_long or (wanted and all(map(table.has, wanted)))) and not _is_by_fish(table)


def _find_catches(hauls: Table, companions: Companions, wanted: Wanted) -> Table | None:
    form, file = companions.form, companions.form.catches.file
    if wanted == "lengths":
        if length_column(hauls, form):
            return None
        file = form.lengths.file or file
    elif wanted is None or namings_in(hauls, None, form) or any(map(hauls.has, wanted)):
        return None

    def joins(table: Table) -> bool:
        return bool(keys.shared_columns(hauls, table)) and _is_catches(table, form, wanted)

    catches = None
    if wanted == "lengths":
        catches = companions.take(lambda table: joins(table) and _is_lengths(table, form), form.tow)
    catches, names = catches or companions.take(joins, form.tow), list(companions.among(joins))
    if catches is None and wanted and names:
        within = f"{path_of(companions.source)}{LAYER_MARK}"
        raise Question(
            f"The catches could be in {listed(names, last=' or ')}. Name their table, as in "
            f'--catches="{within}{names[0]}".',
            [Choice(f"The table {name}", {"catches": within + name}) for name in names],
        )
    return catches or companions.beside(file)


def _given_catches(source: Source, form: Format, wanted: Wanted) -> Table:
    if isinstance(source, Table):
        return source
    tables = open_tables(source)
    _require_whole(tables, form, wanted)
    first = next(iter(tables.values()))
    if isinstance(source, pd.DataFrame):
        first = replace(first, name="The data frame of catches")
    if len(tables) == 1:
        return recorded(first)
    found = Companions(source, form, tables).take(lambda t: _is_catches(t, form, wanted), form.tow)
    return found or open_table(source)


def _find_fish(rows: Table, companions: Companions, asked: FishFiles) -> FishTables:
    form, lengths, aged = companions.form, None, None
    if asked.lengths is None and not length_column(rows, form):
        lengths = companions.take(lambda table: _is_lengths(table, form), form.tow)
        lengths = lengths or companions.beside(form.lengths.file)
    if asked.with_ages and asked.aged is None and not (lengths and _is_aged(lengths, form)):
        aged = companions.take(lambda table: _is_aged(table, form), form.tow)
        aged = aged or companions.beside(form.ages.file)
    return FishTables(lengths, aged)


def blanked(table: Table, form: Format, options: TowOptions) -> Table:
    """Blank the codes for missing. A longitude of -9 is real, unless the latitude is -9 too."""
    given = options.missing
    codes = [*form.missing, *(() if given is None else numbers_in(given, "--missing"))]
    if not codes:
        return table
    written = [f"{code:g}" for code in codes]
    written += [f"{c:.{digits}f}" for c in codes for digits in range(1, 7) if round(c, digits) == c]
    frame = table.frame.copy()
    coded = [values.isin([*codes, *written]).to_numpy() for _, values in frame.items()]
    latitudes = table.find_all(column_names.LATITUDE + column_names.END_LATITUDE)
    longitudes = table.find_all(column_names.LONGITUDE + column_names.END_LONGITUDE)
    unplaced = np.any([coded[list(frame).index(column)] for column in latitudes], axis=0)
    for place, rows in enumerate(coded):
        rows = rows & unplaced if frame.columns[place] in longitudes else rows
        if rows.any():
            frame.isetitem(place, frame.iloc[:, place].mask(rows))
    words = listed([numbers.as_label(f"{code:g}") for code in codes], last=" or ")
    table.record("assumed", f"{words} means missing")
    return replace(table, frame=frame)
