"""Reading an extraction of STATLANT 21A, or any table of catches by year and division."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats
from geofish.core.errors import Choice, InputError
from geofish.population.stocks.reading.units import KG_IN, usual_name, weight_columns
from geofish.tables import numbers
from geofish.tables.columns import read_years
from geofish.tables.places import read_divisions
from geofish.tables.table import Screen, Table

Repeats = Literal["add", "once"]
_TONNES = dict.fromkeys(("metrictonnes", "metrictons", "tonnes", "tons", "catch000kg"), "t")
_WEIGHTS = _TONNES | weight_columns("landings", "landed", "catch", "weight")
_CODES = ("code", "speciescode", "abbrev", "alphacode", "3alphacode", "faocode")
_NAME_AND_CODE = r"^(?P<species>.*?)(?: - (?P<code>[A-Za-z]{3}))?$"
_NOT_KNOWN = r"^([0-6]) ?[Nn][Kk]$"
"""3NK is an unknown division of subarea 3, and not 3N with 3K."""


def read_catches(table: Table, repeats: Repeats | None) -> pd.DataFrame:
    """Give year, country, region, is_located, species, code and tonnes for each report."""
    if re.fullmatch(r"[12][0-9]{3}(\.0+)?", table.frame.columns[0]):
        table = _with_header(table)
    division = table.required(None, (*column_names.DIVISION, "region"), "a column called division")
    written = numbers.as_text(table.frame[division])
    subareas = written.str.replace(_NOT_KNOWN, r"\1", regex=True)
    screen = Screen(table.assign(**{division: subareas}))
    country = table.find(("country", "flag", "pays"))
    catches = pd.DataFrame(
        {
            "year": read_years(screen),
            "country": _words(table, country),
            "region": read_divisions(screen, division),
            "is_located": subareas == written,
            **_species(screen),
            "tonnes": _tonnes(screen),
        }
    )
    screen.finish()
    return catches[_counted(table, catches, country is not None, repeats)].astype({"year": int})


def _with_header(table: Table) -> Table:
    """The older layout has no header, so its first row has been taken for one."""
    frame = pd.DataFrame(np.vstack([table.frame.columns, table.frame]), dtype="str")
    is_division = [frame[at].str.match("[0-6][A-Za-z]").mean() > 0.5 for at in frame]
    before = ["year", "division"] if any(is_division[1:2]) else ["year", "country", "division"]
    after = {2: ["species", "tonnes"], 3: ["species", "code", "tonnes"]}
    rest = after.get(frame.shape[1] - len(before))
    if rest is None:
        raise InputError(
            f"{table.name} has no header, and is not laid out as STATLANT 21A is. Add a first row "
            "that names the columns: year, division, species and tonnes."
        )
    names = [*before, *rest]
    table.record("assumed", f"with no header, its columns are {', '.join(names)}")
    table.record("read", "the first row too, which is no header", 1)
    lines = np.append(table.lines[0] - 1, table.lines)
    return replace(table, frame=frame.set_axis(names, axis="columns"), lines=lines)


def _words(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return pd.Series("", table.frame.index, "str")
    words = numbers.as_text(table.frame[column]).str.normalize("NFKC").str.split()
    return words.str.join(" ").astype("str")


def _species(screen: Screen) -> dict[str, pd.Series]:
    table = screen.table
    column, code = table.find(column_names.SPECIES), table.find(_CODES)
    named = _words(table, column or code).str.extract(_NAME_AND_CODE).fillna("")
    if column or code:
        blank = (named["species"] == "").to_numpy()
        screen.reject(blank, f'column "{column or code}" is blank', "Every catch needs a species.")
    names = named["species"].str.upper()
    codes = (_words(table, code) if code else named["code"]).str.upper().str.rstrip(".")
    # A row that has lost its code is still of the species that it names.
    known = codes.where(codes != "").groupby(names).transform("first")
    return {"species": names, "code": codes.where(codes != "", known).fillna(names)}


def _tonnes(screen: Screen) -> Floats:
    table = screen.table
    column = table.required(None, ("tonnes", *_WEIGHTS), "a column called tonnes or landings_t")
    unit = next(_WEIGHTS[name] for name in column_names.spellings(column) if name in _WEIGHTS)
    stated = _words(table, table.find(("unit", "units"))).map(usual_name)
    units = stated.where(stated != "", unit)
    if not units.isin(KG_IN).all():
        raise InputError(
            f'{table.name} does not say what unit column "{column}" is in. Call it landings_t, '
            "landings_kt or landings_kg."
        )
    table.record("unit", f'column "{column}" in {", ".join(units.unique())}')
    if (units == "t").all() and numbers.has_thousands_points(table.frame[column]):
        raise InputError(
            f'{table.name}: column "{column}" seems to have points between its thousands. Save '
            "the file with no thousands separators."
        )
    rule = "Every row needs a catch of 0 or more."
    weights = table.numbers(column)  # A catch of 999 t is a catch, and no code for a missing one.
    screen.reject(~(weights >= 0) | np.isinf(weights), f'column "{column}" is not a catch', rule)
    return weights * units.map(KG_IN).to_numpy(float) / KG_IN["t"]


def _counted(
    table: Table, catches: pd.DataFrame, by_country: bool, repeats: Repeats | None
) -> Flags:
    """Tell which rows count. A country may report a year in parts, which NAFO adds up."""
    copies = table.frame.duplicated().to_numpy()
    keys = catches.drop(columns=["tonnes", "species"])
    parts = keys.duplicated().to_numpy() & ~copies
    in_parts = pd.Series(parts).groupby([catches["year"], catches["country"]]).transform("any")
    doubtful = copies & ~in_parts.to_numpy() if by_country else copies
    add = Choice("Add them up", {"repeats": "add"})
    if repeats is None and doubtful.any():
        remedy = "Count each once with --repeats=once, or add them up with --repeats=add."
        once = Choice("Count each once", {"repeats": "once"})
        raise table.question("an earlier row recurs", doubtful, remedy, [once, add])
    if repeats != "add" and not by_country and parts.any():
        remedy = (
            "If two extractions overlap, keep the newer rows. If they are parts of one catch, add "
            "them up with --repeats=add."
        )
        fault = "the year, division and species of an earlier row recur"
        raise table.question(fault, parts, remedy, [add])
    dropped = copies & (repeats == "once")
    table.record("left out", "copies of an earlier row", dropped)
    table.record("merged", "further parts of a report, added to it", (parts | copies) & ~dropped)
    return ~dropped
