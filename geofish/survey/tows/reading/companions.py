"""The tables that come with a table of hauls, such as its cruises, strata and list of species."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from geofish.core import account, column_names
from geofish.core.column_names import LAYER_MARK, spellings
from geofish.core.errors import InputError
from geofish.core.messages import Message
from geofish.core.text import listed
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.formats import (
    Format,
    column_in,
    columns_in,
    format_conditions,
    has_all,
)
from geofish.tables import numbers
from geofish.tables.archives import TABLE_SUFFIXES
from geofish.tables.columns import years_of
from geofish.tables.containers import Tables
from geofish.tables.sources import Source, open_table
from geofish.tables.table import Table

Test = Callable[[Table], bool]
_DATED = column_names.YEAR + column_names.DATE


def word_in(name: str, words: str | None) -> re.Match[str] | None:
    """Find a format's word for a file, such as GSCAT, in a file's name."""
    either = "|".join(map(re.escape, (words or "").split("|")))
    return re.search(rf"(?<![a-z])(?:{either})(?![a-z])", name, re.I) if words else None


def path_of(source: Source) -> Path | None:
    if isinstance(source, str | os.PathLike):
        return Path(os.fspath(source).partition(LAYER_MARK)[0])
    return None


def recorded(table: Table, detail: str = "rows") -> Table:
    table.record("read", detail, len(table))
    return table


def as_one(parts: Sequence[Table], key: Sequence[str]) -> Table:
    """Join the files of a survey's years or seasons, which must not share a value of the `key`."""
    first, *others = map(recorded, parts)
    if not others:
        return first
    names, frames = [part.name for part in parts], [first.frame]
    remedy = f'Keep only the one to use, or pick it by writing the file as "FILE{LAYER_MARK}NAME".'
    columns = [spellings(column)[0] for column in first.frame]
    for part in others:
        own = [spellings(column)[0] for column in part.frame]
        if sorted(own) != sorted(columns):
            raise InputError(f"{listed(names)} have different columns. {remedy}")
        ordered = part.frame.iloc[:, [own.index(column) for column in columns]]
        frames.append(ordered.set_axis(first.frame.columns, axis=1))
    frame, lines = pd.concat(frames, ignore_index=True), np.concatenate([p.lines for p in parts])
    whole = Table(listed(names, most=3), frame, lines, first.row_word)
    origin = pd.Series(np.repeat(np.arange(len(parts)), list(map(len, parts))))
    if origin.groupby(keys.tow_numbers(whole, columns_in(whole, key))).nunique().max() > 1:
        raise InputError(
            f"{listed(names)} hold some of the same tows, and are not copies. {remedy}"
        )
    return whole


@dataclass
class Companions:
    """`others` are the tables of the `source` that have not been taken yet."""

    source: Source
    form: Format
    others: Tables

    def among(self, test: Test) -> dict[str, Table]:
        return {key: table for key, table in self.others.items() if test(table)}

    def take(self, test: Test, key: Sequence[str] = ()) -> Table | None:
        """Take the one table that passes the test, or all of them if they have the format's key."""
        found = self.among(test)
        if not found or (len(found) > 1 and not (key and self.form.name)):
            return None
        return as_one([self.others.pop(name) for name in found], key)

    def path_beside(self, words: str | None, shared: bool = False) -> Path | None:
        """Find the file that is named as the hauls' is, with GSCAT for GSINF and the like.

        A table that is `shared` among surveys, such as their strata, needs only the word.
        """
        own = path_of(self.source)
        if own is None or not words or not own.is_file():
            return None
        files = [p for p in sorted(own.parent.iterdir()) if p.suffix.lower() in TABLE_SUFFIXES]
        files.sort(key=lambda path: path.suffix != own.suffix)
        ours = word_in(own.stem, self.form.file)
        # NEFSC puts the survey's number before each name.
        number = re.split(r"\D", own.stem)[0]
        for word in words.split("|"):
            found = [path for path in files if word_in(path.stem, word) and path != own]
            twin = ours and own.stem[: ours.start()] + word + own.stem[ours.end() :]
            if twins := [path for path in found if twin and path.stem.lower() == twin.lower()]:
                return twins[0]
            found = [path for path in found if re.match(rf"{number}\D|\D", path.stem)]
            if shared and len({path.stem for path in found}) == 1:
                return found[0]
        return None

    def beside(self, words: str | None, shared: bool = False) -> Table | None:
        path = self.path_beside(words, shared)
        if path is None:
            return None
        with account.paused():
            table = open_table(path)
        return recorded(table, "rows, from beside the table of hauls")

    def record_unused(self) -> None:
        for table in self.others.values():
            table.record("not used", "rows, which are not needed", len(table))

    def cruises(self, hauls: Table) -> Table | None:
        """Find the table that gives the hauls a year or season that they lack."""

        def is_cruises(table: Table) -> bool:
            shared = [column for _, column in keys.shared_columns(hauls, table)]
            is_dated = bool(shared and table.find_all(_DATED))
            return is_dated and not table.frame.drop_duplicates().duplicated(shared).any()

        has_season = self.form.cruise_file is None or hauls.find_all(column_names.SEASON)
        if has_season and hauls.find_all(column_names.YEAR):
            return None
        trip = [names for names in self.form.tow if keys.names_a_trip(names.split("|")[0])]
        return self.take(is_cruises, trip) or self.beside(self.form.cruise_file, shared=True)

    def strata(self) -> Table | Path | None:
        stated = self.form.strata
        found = self.among(lambda t: has_all(t, stated.recognised_by)) or self.among(_is_strata)
        if len(found) == 1:
            return self.others.pop(*found)
        return self.path_beside(stated.file, shared=True)

    def with_species_list(self, catches: Table) -> Format:
        """Add to the format's names those that the list gives to the codes of these catches."""
        form, stated, own = self.form, self.form.species_list, self.form.catches
        if not (stated.code and len(own.species) == 1 and has_all(catches, own.species)):
            return form
        columns = [name for name in (stated.code, stated.name, stated.scientific_name) if name]
        try:
            table = self.take(lambda t: has_all(t, columns)) or self.beside(stated.file, True)
        except InputError:  # Codes and the format's own names need no list.
            account.record(str(stated.file), "not used", "could not be read as a table")
            return form
        if table is None or not has_all(table, columns):
            return form
        codes, common, latin = (
            pd.Series(table.labels(str(column_in(table, name))) if name else [], dtype="str")
            for name in (stated.code, stated.name, stated.scientific_name)
        )
        codes = codes[codes.isin(catches.labels(columns_in(catches, own.species)[0]))]
        names = _extended(own.names, codes, common.str.replace(r" ?; ?", "|", regex=True))
        scientific = _extended(own.scientific_names, codes, latin.str.capitalize())
        named = msgspec.structs.replace(own, names=names, scientific_names=scientific)
        return msgspec.structs.replace(form, catches=named)


def _extended(known: dict[str, str], codes: pd.Series, more: pd.Series) -> dict[str, str]:
    # The eggs or young of a species may have its name too, under another code.
    taken = {"", *(name.casefold() for spelt in known.values() for name in spelt.split("|"))}
    names = dict(known)
    for code, name in zip(codes, more.reindex(codes.index, fill_value=""), strict=True):
        if name.casefold() not in taken:
            names[code] = f"{names[code]}|{name}" if code in names else name
    return names


def _is_strata(table: Table) -> bool:
    has_area = any(re.search("area|surf", column, re.I) for column in table.frame)
    is_hauls = table.find_all(_DATED + column_names.LATITUDE)
    return has_area and bool(table.find_all(column_names.STRATUM)) and not is_hauls


def with_cruises(hauls: Table, cruises: Table, form: Format) -> tuple[Table, list[str]]:
    """A haul whose cruise is not listed takes its year from its own date."""
    key = keys.find_key(cruises, hauls, "Give the cruise's column one name in both.")
    theirs, ours = keys.joint_numbers(cruises, hauls, key)
    needed = np.isin(theirs, ours) & ~keys.repeats_exactly(cruises)
    columns, repeated = listed([column for column, _ in key]), keys.later(theirs, needed)
    if repeated.any():
        fault = f"the {columns} of an earlier row recur"
        raise cruises.error(fault, repeated, "Give each cruise once.")
    if not needed.any():
        cruises.record("not used", f"since it has no {columns} of {hauls.name}")
        return hauls, []
    cruises, places = cruises.keep(needed), pd.Index(theirs[needed]).get_indexer(ours)
    added = [column for column in cruises.frame.columns.unique() if not hauls.has(column)]
    joined, unmatched = cruises.frame[added].reindex(places).reset_index(drop=True), places < 0
    cruises.record("used", f"{listed(added)}, joined to the hauls by {columns}")
    years = [column for column in cruises.find_all(column_names.YEAR) if column in added]
    if unmatched.any() and years and hauls.find_all(_DATED):
        filled = np.where(unmatched, years_of(hauls)[1], cruises.numbers(years[0])[places])
        joined[years[0]] = pd.Series(filled).convert_dtypes()
        detail = f"the year of hauls whose {columns} is not in {cruises.name}, from their own date"
        hauls.record("filled", detail, unmatched)
    for condition in format_conditions(hauls, form.keep):
        unmatched &= condition.holds(hauls)
    hauls = replace(hauls, frame=pd.concat([hauls.frame, joined], axis=1))
    unknown = [column for column in added if column not in years]
    if not (unmatched.any() and unknown):
        return hauls, []
    note = (
        f"{hauls.name}: the {columns} is not in {cruises.name} in {hauls.where(unmatched)}, so "
        f"their {listed(unknown)} are unknown. Add those cruises."
    )
    return hauls, [Message(note).about(hauls.named(unmatched))]


def strata_within(hauls: Table, form: Format, year: str | None) -> Table | None:
    """Give a row for each stratum and year, since an area may have been revised."""
    stratum, area = column_in(hauls, form.stratum), column_in(hauls, form.strata.area_in_tows)
    if stratum is None or area is None:
        return None
    frame = pd.DataFrame({"stratum": hauls.labels(stratum, fold=False)})
    if division := column_in(hauls, form.strata.division):
        # A tow may start just over the line from its stratum's division.
        divisions = numbers.as_text(hauls.frame[division]).groupby(frame["stratum"])
        frame["division"] = divisions.transform(lambda each: each.mode().iloc[0])
    frame["year"], areas = years_of(hauls, year)[1], hauls.numbers(area)
    frame[f"area_{form.strata.unit or 'km2'}"] = areas
    first = (~frame.duplicated() & frame["year"].notna()).to_numpy() & (areas > 0)
    frame = frame[first].reset_index(drop=True).astype({"year": int})
    return Table(f"{hauls.name} ({area})", frame, hauls.lines[first], hauls.row_word)
