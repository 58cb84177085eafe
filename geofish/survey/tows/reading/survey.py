"""A survey as one row for each chosen tow, and the rows of catch that belong to each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core.arrays import Flags, Integers
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import counted, listed
from geofish.survey.tows.reading import copies, keys
from geofish.survey.tows.reading.checked import Checked
from geofish.survey.tows.reading.companions import strata_within
from geofish.survey.tows.reading.files import Files, FishTables, Wanted
from geofish.survey.tows.reading.formats import (
    Format,
    category_columns,
    column_in,
    columns_in,
    keep_conditions,
    length_column,
    meets,
)
from geofish.survey.tows.reading.options import TowOptions, columns_of_tows
from geofish.survey.tows.reading.species import RowSpecies, has_own_zeros, namings_in, outside_list
from geofish.tables.columns import names_in
from geofish.tables.conditions import Condition, choose, conditions_in
from geofish.tables.table import Screen, Table

_NAME_KEY = "Name the columns of a tow with --tow, as in --tow=year,haul or --tow=HAUL=haul_id."


@dataclass(frozen=True, eq=False)
class SurveyRows:
    """With no `rows`, any catches are columns of `hauls`."""

    form: Format
    hauls: Table
    key: Sequence[str]
    warnings: list[str]
    strata: Table | Path | None = None
    rows: Table | None = None
    tow: Integers = field(default_factory=lambda: np.zeros(0, int))
    """The place in `hauls` of each of `rows`."""
    in_file: RowSpecies | None = None
    """The species of all the rows of catch, those of tows that were not chosen included."""
    of_catches: Sequence[Condition] = ()
    """The conditions of --keep that chose among the rows of catch."""
    all_categories: "SurveyRows | None" = None
    """The survey with every sex and category, where --keep has chosen among them."""
    joined: bool = False
    """Whether the catches came in a table of their own."""
    unchosen: Table | None = None
    """A row for every tow, before any was chosen."""
    listed: Flags = field(default_factory=lambda: np.zeros(0, bool))
    """Whether each of `hauls` had any row of catch, before `rows` were chosen."""
    invalid: "SurveyRows | None" = None
    """The survey with only the rows of catch that are marked invalid, and are not in `rows`."""
    fish: FishTables = field(default_factory=FishTables)
    checked: Checked | None = None

    @property
    def catches(self) -> Table:
        """The table that holds the catches."""
        return self.hauls if self.rows is None else self.rows

    @property
    def n_species(self) -> int:
        return len(self.in_file.written[0].categories) if self.in_file else 0

    @cached_property
    def species(self) -> RowSpecies | None:
        return self.in_file and RowSpecies(self.catches, self.in_file.namings, self.form, self.tow)

    def is_chosen_by(self, *columns: str | None) -> bool:
        """Tell whether --keep has chosen among the rows of catch by one of these columns."""
        return any(each.is_about(list(filter(None, columns))) for each in self.of_catches)

    def separating(self, given: str | None) -> str | None:
        """Give the column that separates surveys, or "none", if the user or the format says."""
        if given is not None:
            return "none" if given.lower() == "none" else self.hauls.column(given, "--separate-by")
        if self.checked is not None:
            return self.checked.separate_by
        return column_in(self.hauls, self.form.separate_by)

    def having(self, rows: Flags) -> Flags:
        """Tell the hauls that have one of these rows of catch."""
        return np.bincount(self.tow[rows], minlength=len(self.hauls)) > 0

    def keep(self, rows: Flags) -> "SurveyRows":
        """Keep some rows of catch, and every tow."""
        if rows.all():
            return self
        return replace(self, rows=self.catches.keep(rows), tow=self.tow[rows])

    def unrecorded(self, name: str) -> Flags:
        """Tell the tows whose catch of a species is unknown: not looked for, or marked invalid."""
        if self.species is None or self.in_file is None:
            return np.zeros(len(self.hauls), bool)
        in_file = self.in_file.rows_of(name)  # With --keep, the name may be that of a column.
        own = self.species.rows_of(name) if in_file.any() else np.ones(len(self.tow), bool)
        listing = self.having(own)
        if has_own_zeros(self.in_file.table, in_file, self.form):
            return ~listing
        codes = {self.form.catches.code_of(name), *self.species.codes_in(own)}
        unknown = outside_list(self.hauls, self.form, codes, listing)
        if self.invalid is not None and self.invalid.species is not None:
            unknown |= self.invalid.having(self.invalid.species.rows_of(name)) & ~listing
        return unknown


def all_conditions(files: Files, options: TowOptions) -> list[Condition]:
    return keep_conditions(files.hauls, files.form, conditions_in(options.keep))


def open_survey(files: Files, options: TowOptions, wanted: Wanted, year: str | None) -> SurveyRows:
    year = year or column_in(files.hauls, files.form.year)
    if files.catches is None:
        survey = _from_one_table(files, options, wanted, year)
    else:
        survey = _joined(files, files.catches, options, year)
    strata = (
        strata_within(survey.hauls, survey.form, year) if files.strata is None else files.strata
    )
    return replace(survey, strata=strata, fish=files.fish, checked=files.checked)


def _joined(files: Files, catches: Table, options: TowOptions, year: str | None) -> SurveyRows:
    hauls, form, conditions = files.hauls, files.form, all_conditions(files, options)
    of_catches = [c for c in conditions if catches.has(c.column) and not hauls.has(c.column)]
    kept, notes = choose(hauls, [c for c in conditions if c not in of_catches], options.years, year)
    if options.tow is None:
        key = keys.format_key(form, hauls, catches)
    else:
        key = keys.given_key(options.tow, hauls, catches)
    if not key:
        key = keys.find_key(hauls, catches, _NAME_KEY)
        hauls, catches, key = keys.with_year(hauls, catches, key)
    columns = [column for column, _ in key]
    ours, theirs = keys.joint_numbers(hauls, catches, key)
    species = RowSpecies(catches, namings_in(catches, options.species_column, form), form)
    catches.record("used", f"{listed(columns)}, to join it to the hauls")
    lost = ~np.isin(theirs, ours)
    if lost.any():
        bare = kept & ~np.isin(ours, theirs)
        notes += _unmatched(hauls, catches, key, bare, lost, options.drop_invalid)
    kept, dropped = _each_once(hauls, ours, kept, columns, options.drop_invalid)
    place = pd.Index(ours[kept]).get_indexer(theirs)
    catches.record("left out", "rows of tows that are not used", (place < 0) & ~lost)
    warnings = [*files.warnings, *notes, *dropped]
    survey = SurveyRows(form, hauls.keep(kept), columns, warnings, joined=True, unchosen=hauls)
    survey = replace(survey, rows=catches, tow=place, of_catches=of_catches)
    return _chosen_catches(survey.keep(place >= 0), species, options)


def _unmatched(
    hauls: Table, catches: Table, key: keys.Pairs, bare: Flags, lost: Flags, drop_invalid: bool
) -> list[str]:
    """Catches that are `lost` matter where a haul of their trip is `bare`, and may own them."""
    fault = f"{catches.name}: no haul in {hauls.name} has the {listed([c for c, _ in key])} of"
    if lost.all():
        raise InputError(
            f"{fault} {catches.where(lost)}. Check that the files belong together. {_NAME_KEY}"
        ).about(catches.named(lost))
    catches.record("left out", "rows that match no haul", lost)
    trips = keys.joint_numbers(hauls, catches, [pair for pair in key if keys.names_a_trip(pair[0])])
    doubtful = lost & np.isin(trips[1], trips[0][bare])
    if not doubtful.any():
        return []
    fault += f" {catches.where(doubtful)}, while some hauls have no catch."
    if doubtful.mean() > 0.01 and not drop_invalid:
        raise Question(
            f"{fault} If those are their catches, correct the key. {_NAME_KEY} If they are of "
            "other hauls, leave them out with --drop-invalid.",
            [Choice("Leave out the catches that match no haul", {"drop_invalid": True})],
        ).about(catches.named(doubtful))
    return [f"{fault} Those rows were left out. If they are of those hauls, correct their key."]


def _each_once(
    hauls: Table, tow: Integers, kept: Flags, key: list[str], drop_invalid: bool
) -> tuple[Flags, tuple[str, ...]]:
    """Take a copy of a haul once, and refuse hauls whose catches cannot be told apart."""
    copied = keys.repeats_exactly(hauls)
    copies.record(hauls, copied & kept)
    shared = (np.bincount(tow[~copied])[tow] > 1) & kept & ~copied
    screen = Screen(hauls, drop_invalid)
    rule = f"Catches cannot be matched to those hauls. {_NAME_KEY}"
    screen.reject(shared, f"the {listed(key)} of another haul recur", rule, shared.mean() > 0.1)
    usable, dropped = screen.finish()
    return kept & usable & ~copied, dropped


def _from_one_table(
    files: Files, options: TowOptions, wanted: Wanted, year: str | None
) -> SurveyRows:
    table, form, conditions = files.hauls, files.form, all_conditions(files, options)
    stated = columns_in(table, form.tow)
    if options.tow is not None:
        stated = [table.column(name, "--tow") for name in names_in(options.tow, "--tow")]
    key = stated or keys.identifying(table, [year, *columns_of_tows(options)])
    tow = keys.tow_numbers(table, key, by_geometry=not stated)
    species = RowSpecies(table, namings_in(table, options.species_column, form), form)
    within = _catch_columns(species, options)
    is_long = files.checked is None and (
        options.species_column is not None or _is_long(species, tow, within, wanted)
    )
    of_catches = [
        c for c in conditions if is_long and (c.is_about(within) or _varies(table, tow, c) > 0.2)
    ]
    kept, notes = choose(table, [c for c in conditions if c not in of_catches], options.years, year)
    unchosen = table.keep(keys.first_rows(tow)) if is_long else table
    rows, tow = table.keep(kept), pd.factorize(tow[kept])[0]
    survey = SurveyRows(form, rows, stated, files.warnings + notes, unchosen=unchosen)
    if not is_long:
        return _without_copies(survey, tow, options)
    if stated:
        keys.require_one_place(rows, tow, stated)
    hauls = keys.hauls_of(rows, tow, within)
    table.record("merged", f"rows into {counted(len(hauls), 'tow')}, by {listed(key)}", len(rows))
    survey = replace(survey, hauls=hauls, rows=rows, tow=tow, of_catches=of_catches)
    return _chosen_catches(survey, species, options)


def _catch_columns(species: RowSpecies, options: TowOptions) -> list[str]:
    """List the columns that are about the catch even where they are the same in a whole tow."""
    table, form, weight = species.table, species.form, options.weight_column
    found = [
        *species.columns,
        *category_columns(table, form, species.columns, options.categories),
        length_column(table, form),
        weight and table.column(weight, "--weight-column"),
        *columns_in(table, (form.catches.weight, form.catches.number)),
    ]
    return [column for column in found if column]


def _is_long(species: RowSpecies, tow: Integers, within: list[str], wanted: Wanted) -> bool:
    """Tell whether rows are catches, rather than tows."""
    table = species.table
    if wanted == "lengths":
        return True
    names = [name for name in wanted or () if not table.has(name)]
    if species.namings and any(species.rows_of(name).any() for name in names):
        return True
    if tow.max() + 1 == len(table):
        return bool(species.namings) and wanted is not None and not wanted
    # The tows repeat. That is no accident if some column tells their rows apart.
    return any(keys.groups(table, [column], tow).max() > tow.max() for column in within)


def _varies(table: Table, tow: Integers, condition: Condition) -> float:
    """Give the share of the tows with several rows in which only some meet the condition."""
    rows, passing = np.bincount(tow), np.bincount(tow, condition.holds(table))
    return float(((passing > 0) & (passing < rows)).sum() / max((rows > 1).sum(), 1))


def _without_copies(survey: SurveyRows, tow: Integers, options: TowOptions) -> SurveyRows:
    table, repeated = survey.hauls, keys.later(tow)
    if options.copies == "keep" or not repeated.any():
        return survey
    # Without an identifier, two empty tows at a fixed station would look like copies.
    identified = bool(survey.key) or any(map(keys.names_a_tow, table.frame.columns))
    copied = keys.repeats_exactly(table) & identified
    copies.record(table, copied)
    if options.tow is not None and (repeated & ~copied).any():
        raise table.error(
            f"the {listed(survey.key)} of an earlier row recur",
            repeated & ~copied,
            "Add to --tow the column that tells those tows apart. If the rows are parts of one "
            "catch, name the column that splits it with --categories.",
        )
    return replace(survey, hauls=table.keep(~copied))


def _chosen_catches(survey: SurveyRows, species: RowSpecies, options: TowOptions) -> SurveyRows:
    """Leave out rows of catch that are invalid, copied or not asked for. Every tow stays."""
    has_row = survey.having(np.ones(len(survey.tow), bool))
    survey = replace(survey, in_file=species if species.namings else None, listed=has_row)
    marked, form = _marked_invalid(survey), survey.form
    if marked.any():
        survey.catches.record("left out", "rows that are marked invalid", marked)
        survey = replace(survey.keep(~marked), invalid=survey.keep(marked))
    length = length_column(survey.catches, form)
    if length is not None and options.copies != "keep":
        copied = copies.at_length(survey.catches, survey.tow, [length, *species.columns[:1]], form)
        copies.record(survey.catches, copied)
        survey = survey.keep(~copied)
    kept, notes = choose(survey.catches, survey.of_catches)
    by_category = survey.is_chosen_by(*category_columns(survey.catches, form, species.columns))
    whole = survey if by_category else None
    return replace(survey.keep(kept), all_categories=whole, warnings=survey.warnings + notes)


def _marked_invalid(survey: SurveyRows) -> Flags:
    """The rows of a tow that is not valid are marked with it, and come back if it is asked for."""
    form, rows = survey.form, survey.catches
    if survey.is_chosen_by(*columns_in(rows, form.catches.invalid)):
        return np.zeros(len(rows), bool)
    marked = meets(rows, form.catches.invalid)
    if marked.any() and columns_in(survey.hauls, form.keep):
        marked &= meets(survey.hauls, form.keep)[survey.tow]
    return marked
