"""What a dialog offers to pick from a survey's files: columns, species, values and years."""

import argparse
import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.errors import InputError, spelled_by
from geofish.core.spelling import speller
from geofish.core.text import in_order
from geofish.survey.tows.reading.checked import as_checked
from geofish.survey.tows.reading.files import Files, find_files
from geofish.survey.tows.reading.formats import column_in
from geofish.survey.tows.reading.options import TowOptions
from geofish.survey.tows.reading.species import RowSpecies, namings_in
from geofish.tables import numbers
from geofish.tables.columns import years_of
from geofish.tables.table import Table

MOST_VALUES = 300


def answer(arguments: Sequence[str]) -> dict[str, Any]:
    parser = argparse.ArgumentParser()
    parser.add_argument("input")
    for flag in ("--catches", "--cruises", "--survey-format", "--species-column"):
        parser.add_argument(flag)
    options = vars(parser.parse_args(arguments))
    with spelled_by(speller("qgis", ())):
        return lists_of(options.pop("input"), TowOptions(**options))


def lists_of(source: str, options: TowOptions) -> dict[str, Any]:
    """Nothing is checked, so that there are lists from which to mend a faulty table's options."""
    checked = as_checked(source)
    if checked is not None:
        files = Files(checked.form, checked.table)
        species = [{"value": name, "label": name} for name in checked.catches]
    else:
        files = find_files(source, options, [])
        species = _species(files, options.species_column)
    tables = [table for table in (files.catches, files.hauls) if table is not None]
    columns = {str(name): each for table in tables for name, each in table.frame.items()}
    values = {name: _values(each) for name, each in columns.items()}
    values = {name: found for name, found in values.items() if found}
    apart = files.hauls.find_all(column_names.SEPARATE_SURVEYS)
    return {
        "format": files.form.name,
        "tables": [table.name for table in reversed(tables)],
        "settled": checked is not None or bool(files.form.name),
        "columns": list(dict.fromkeys([*map(str, files.hauls.frame.columns), *columns])),
        "species": species,
        "values": values,
        "separating": next((column for column in apart if column in values), ""),
        "years": _years(files.hauls, column_in(files.hauls, files.form.year)),
    }


def _species(files: Files, named: Sequence[str] | None) -> list[dict[str, str]]:
    """List those with a name by name, and then the others, the commonest first."""
    table = files.hauls if files.catches is None else files.catches
    species = RowSpecies(table, namings_in(table, named, files.form), files.form)
    if not species.namings:
        return []
    codes, names = species.written[0], species.written[-1]
    _, first, counts = np.unique(codes.codes, return_index=True, return_counts=True)
    by_format = len(species.namings) == 1 and len(species.written) == 2
    listed = [*files.form.catches.names.values(), *files.form.catches.scientific_names.values()]
    uses = Counter(name.casefold() for spelt in listed for name in spelt.split("|"))
    named_ones, others = [], []
    for row in first[np.argsort(-counts, kind="stable")]:
        code, name = str(codes[row]), str(names[row])
        if name in ("", code):
            if code:
                others.append({"value": code, "label": code})
            continue
        # A name reads better in titles, but only if it means the very same rows.
        same = by_format and "," not in name and uses[name.casefold()] == 1
        named_ones.append({"value": name if same else code, "label": f"{name} ({code})"})
    return sorted(named_ones, key=lambda each: each["label"].casefold()) + others


def _values(column: pd.Series) -> list[str]:
    try:
        distinct = column.unique()
    except TypeError:
        return []
    if not 1 < len(distinct) <= MOST_VALUES:
        return []
    return in_order(numbers.as_labels(pd.Series(distinct), fold=False))


def _years(hauls: Table, column: str | None) -> list[int]:
    with contextlib.suppress(InputError):
        years = years_of(hauls, column)[1]
        return np.unique(years[np.isfinite(years)]).astype(int).tolist()
    return []
