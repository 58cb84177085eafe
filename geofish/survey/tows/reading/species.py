"""Which species each row of catches is of, and at which tows nobody looked for it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.arrays import Flags, Integers, Labels
from geofish.core.column_names import spellings
from geofish.core.errors import Choice, InputError, Question
from geofish.core.text import listed
from geofish.survey.tows.reading import keys
from geofish.survey.tows.reading.formats import Format, columns_in, has_all, meets
from geofish.tables import numbers
from geofish.tables.columns import Names, names_in
from geofish.tables.table import Table

Naming = tuple[str, ...]
"""A column that names species, or two that do so together."""

_SCIENTIFIC = re.compile("sci|latin|accepted")
_AUTHOR = r"^([A-Z][a-z]+(?: [a-z]+)+) \(?[A-Z].*[0-9]{4}\)?$"
_BOTH_NAMES = r"^([A-Z][a-z]+ [a-z]+) \((.+)\)$|^(.+)__(.+)$"
_MOST_SYNONYMS = 3
"""A code or name that more species than this share stands for a group, or for none."""
_AS_OFTEN = 0.25
"""Tows that list a species less often than this, beside those that list all, do so by chance."""
_FEWEST_ZEROS, _LEAST_SHARE = 5, 0.05


def namings_in(table: Table, given: Names | None, form: Format) -> list[Naming]:
    """Find the ways in which a table names its species, the main one first."""
    if given is not None:
        names = names_in(given, "--species-column", table.frame.columns)
        return [tuple(table.column(name, "--species-column") for name in names)]
    usual = table.find_all([name for name in column_names.SPECIES if name != "category"])
    namings: list[Naming] = [(column,) for column in usual or table.find_all(["category"])]
    if has_all(table, form.catches.species):
        main = tuple(columns_in(table, form.catches.species))
        # Codes of another system could collide with the format's own, and names cannot.
        named = [n for n in namings if n[0] not in main and _is_words(table.frame[n[0]])]
        named += [(column,) for column in columns_in(table, form.catches.also_named_by)]
        return list(dict.fromkeys([main, *named]))
    genus, epithet = table.find_all(["genus", "genre"]), table.find_all(["species", "espece"])
    if genus and epithet and not _is_words(table.frame[epithet[0]], " "):
        others = [naming for naming in namings if naming != (epithet[0],)]
        return [(genus[0], epithet[0]), *others]
    return namings


def _is_words(values: pd.Series, pattern: str = "[A-Za-z]{3}") -> bool:
    return bool(numbers.as_text(pd.Series(values.unique())).str.contains(pattern).mean() > 0.5)


def _labels(names: pd.Series) -> Labels:
    labels = pd.Series(numbers.as_labels(names), dtype="str")
    return labels.str.rstrip(".").str.replace("_", " ").to_numpy(object)


@dataclass(frozen=True, eq=False)
class RowSpecies:
    """The species of a table's rows. With each row's `tow`, a doubtful name is asked about."""

    table: Table
    namings: Sequence[Naming]
    form: Format
    tow: Integers | None = None
    _found: dict[str, Flags] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return [column for naming in self.namings for column in naming]

    @cached_property
    def _by_format(self) -> bool:
        stated = tuple(columns_in(self.table, self.form.catches.species))
        return bool(self.namings) and self.namings[0] == stated

    @cached_property
    def written(self) -> list[pd.Categorical]:
        """Give each row's species under every naming, with the format's common names last."""
        found = []
        for naming in self.namings:
            first, *rest = (self.table.labels(c, fold=False) for c in naming)
            for part in rest:
                first = np.where((first != "") & (part != ""), first + " " + part, first + part)
            found.append(pd.Categorical.from_codes(*pd.factorize(first)))
        names = self.form.catches.common_names()
        if names and self._by_format:
            common = [names.get(code.casefold(), "") for code in found[0].categories]
            found.append(pd.Categorical(np.array(common, object)[found[0].codes]))
        return found

    @property
    def known(self) -> Iterable[str]:
        return (name for written in self.written for name in written.categories)

    @property
    def nameless(self) -> Flags:
        return np.all([written == "" for written in self.written], axis=0)

    def rows_of(self, name: str) -> Flags:
        """Find a species by its code or any of its names, with its rows under other names."""
        if name not in self._found:
            self._found[name] = self._find(name)
        return self._found[name].copy()

    def _find(self, name: str) -> Flags:
        rows = self._called(name, _AUTHOR)
        if self._by_format and not rows.any():
            rows = self._in_format(name)
        return rows if rows.any() else self._called(name, _BOTH_NAMES)

    def _called(self, name: str, pattern: str) -> Flags:
        """Match what is written whole, or the parts of it that the pattern picks."""
        [label] = _labels(pd.Series([name]))
        for place in range(len(self.namings) if label else 0):
            written = pd.Series(self.written[place].categories, dtype="str")
            parts = [written, *(part for _, part in written.str.extract(pattern).items())]
            called = np.any([_labels(part) == label for part in parts], axis=0)
            if called.any():
                return self._with_synonyms(name, place, called[self.written[place].codes])
        return np.zeros(len(self.table), bool)

    def _in_format(self, name: str) -> Flags:
        """Find the name in the format's list of species."""
        labels = self._labels_of(0)
        codes = [c for c in self.form.catches.codes_of(name.strip(".")) if c in labels]
        if len(codes) > 1 and self.tow is not None:
            names = self.form.catches.common_names()
            choices = [
                Choice(f"{code} ({names.get(code, name)})", {"catch": code}) for code in codes
            ]
            raise Question(
                f'{self.table.name}: "{name}" has the codes {listed([c.label for c in choices])}. '
                "Give one of them with --catch.",
                choices,
            )
        return pd.Series(labels).isin(codes).to_numpy()

    def _labels_of(self, place: int) -> Labels:
        return _labels(pd.Series(self.written[place].categories))[self.written[place].codes]

    def _links(self, place: int) -> list[int]:
        """List the namings that can show rows of other names to be of the same species."""
        is_code = [not _is_words(self.table.frame[naming[0]]) for naming in self.namings]
        if self._by_format and is_code[0]:
            return [0] if place else []
        return [
            other
            for other, naming in enumerate(self.namings)
            if other != place
            and (is_code[place] or is_code[other] or _SCIENTIFIC.search(naming[0].lower()))
        ]

    def _with_synonyms(self, name: str, place: int, rows: Flags) -> Flags:
        """Add the rows that share the species' code under another name, or the reverse."""
        for link in self._links(place):
            labels = pd.Series(self._labels_of(link))
            more = labels.isin(set(labels[rows]) - {""}).to_numpy() & ~rows
            named = more & (self.written[place] != "")
            others = list(self.written[place][named].unique())
            is_stated = self._by_format and link == 0
            if not more.any() or (len(others) > _MOST_SYNONYMS and not is_stated):
                continue
            shared = str(self.written[link][more][0])
            if self.tow is not None:
                if not is_stated and np.isin(self.tow[named], self.tow[rows]).any():
                    raise self._two_names(name, place, others, shared)
                spelt = listed(others or ["nothing"], quoted=bool(others))
                detail = f'rows of {spelt} with "{name}", since both are "{shared}"'
                self.table.record("merged", detail, more)
            rows = rows | more
        return rows

    def _two_names(self, name: str, place: int, others: list[str], shared: str) -> Question:
        column = ",".join(self.namings[place])
        return Question(
            f'{self.table.name}: "{name}" and {listed(others, quoted=True)} are both "{shared}", '
            f'yet some tows list them apart. For all of them, use --catch="{shared}". For "{name}" '
            f'alone, add --species-column="{column}".',
            [
                Choice(f'All of "{shared}"', {"catch": shared}),
                Choice(f'Only "{name}"', {"species_column": column}),
            ],
        )

    def name_of(self, catch: str) -> str:
        """Give the common name that the files have for a species, or else one that is no code."""
        rows = self.rows_of(catch)
        ranked = sorted(
            zip(self.namings, self.written, strict=False),
            key=lambda pair: len(pair[0]) > 1 or bool(_SCIENTIFIC.search(pair[0][0].lower())),
        )
        for _, written in ranked:
            names = pd.Series(written[rows], dtype="str")
            names = names[names.str.contains("[A-Za-z]{3}")]
            if names.size:
                return names.mode()[0]
        return ""

    def codes_in(self, rows: Flags) -> set[str]:
        """Give the labels that these rows have under the main naming."""
        return {code.casefold() for code in self.written[0][rows].unique()} - {""}

    def commonest(self, most: int = 12) -> str:
        pairs = pd.DataFrame({"code": self.written[0], "name": self.written[-1]}).astype(str)
        names = [
            f'"{code}"' if name in ("", code) else f'"{code}" ({name})'
            for code, name in pairs[pairs["code"] != ""].value_counts().index
        ]
        return listed(names, most)

    def require(self, name: str) -> None:
        if self.rows_of(name).any():
            return
        label = spellings(name)[0]
        close = [known for known in self.known if len(label) > 2 and label in spellings(known)[0]]
        hint = f"Did you mean {listed(close, 5, ' or ', quoted=True)}? " if close else ""
        raise InputError(
            f'{self.table.name}: {listed(self.columns, last=" or ", quoted=True)} has no "{name}" '
            f"(--catch). {hint}The commonest are {self.commonest()}. `geofish tows` lists them all."
        )


def outside_list(hauls: Table, form: Format, codes: set[str], listing: Flags) -> Flags:
    """Find the tows that recorded only some species, and not the one with these `codes`.

    A vessel's own list shows in its records. Where the species is not on it, the few tows that
    are `listing` it go too, since to keep only those would raise the mean.
    """
    # Downloads of different ages, put in one table, may each have their own spelling of a column.
    expected = {name: values for names, values in form.expect.items() for name in names.split("|")}
    columns, complete = columns_in(hauls, expected), meets(hauls, expected)
    if not columns or complete.all():
        return np.zeros(len(hauls), bool)
    looked = complete.copy()
    for rule in form.recorded:
        if codes & {numbers.as_label(code) for code in rule.species}:
            looked |= meets(hauls, rule.where) if rule.where else True
    columns += hauls.find_all(column_names.SURVEY + column_names.VESSEL)
    share = pd.Series(listing).groupby(keys.groups(hauls, columns)).transform("mean")
    usual = listing[complete].mean() if complete.any() else 0.0
    return ~looked & (share <= _AS_OFTEN * usual).to_numpy()


def has_own_zeros(rows: Table, own: Flags, form: Format) -> bool:
    """Tell whether a species' `own` rows include the tows that did not catch it."""
    columns = columns_in(rows, [form.catches.weight, form.catches.number])
    if not (form.catches.lists_zeros and columns):
        return False
    zeros = np.all([rows.numbers(column)[own] == 0 for column in columns], axis=0).sum()
    return bool(zeros >= max(_FEWEST_ZEROS, _LEAST_SHARE * own.sum()))
