"""Columns that several kinds of table share: years and covariates."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geofish.core import column_names
from geofish.core.arrays import Flags, Floats, Labels
from geofish.core.errors import InputError
from geofish.core.text import parse_spans, spans
from geofish.tables import dates, numbers
from geofish.tables.table import Screen, Table

FIRST_YEAR, LAST_YEAR = 1, 2200
OLDEST = 150
Names = str | int | Iterable[str | float]
"""A list of names or codes, or one text with commas between."""
YearsLike = str | int | Iterable[int | str]
"""Years as text such as "2015-2019,2021", or as a number, list or range."""


def years_of(table: Table, name: str | None = None) -> tuple[str, Floats, str]:
    """Give the column of years or dates, its years with NaN where there is none, and that fault."""
    column = table.required(name, column_names.YEAR + column_names.DATE, "--year")
    raw = table.frame[column]
    values = np.full(len(raw), np.nan) if raw.dtype.kind == "M" else table.numbers(column)
    is_date = set(column_names.spellings(column)) & set(column_names.DATE)
    if is_date or not (values <= LAST_YEAR).any():
        try:
            return column, dates.years_of_dates(raw), f'column "{column}" has no date with a year'
        except dates.AmbiguousDateError as error:
            raise InputError(
                f'{table.name}: column "{column}" has {error}. Write dates like 2019-05-31, or add '
                "a column called year."
            ) from error
    if _has_two_digits(raw, values):
        values = dates.with_century(values)
    whole = (values % 1 == 0) & (values >= FIRST_YEAR) & (values <= LAST_YEAR)
    fault = f'column "{column}" is blank or not a whole year'
    return column, np.where(whole, values, np.nan), fault


def _has_two_digits(raw: pd.Series, values: Floats) -> bool:
    """Tell years such as 98, 99 and 00 from the years 1, 2, 3 of a simulation."""
    years = np.unique(values[np.isfinite(values)])
    if not len(years) or years[0] < 0 or years[-1] > 99:
        return False
    padded = numbers.as_text(raw).str.fullmatch("0[0-9]").any()
    return bool(padded or years[0] >= 60 or np.diff(years).max(initial=0) > 30)


def read_years(screen: Screen, name: str | None = None) -> Floats:
    """Read the year from its own column, or else from a date."""
    table = screen.table
    column, values, fault = years_of(table, name)
    screen.reject(np.isnan(values), fault, "Every row needs a year, such as 2019.")
    known = values[~np.isnan(values)]
    if len(known) and (np.diff(np.unique(known)) > 80).any():
        raise InputError(
            f'{table.name}: the years in column "{column}" run from {known.min():.0f} to '
            f"{known.max():.0f} with a gap of over 80 years. Write every year with four digits."
        )
    return values


def read_covariates(
    screen: Screen, names: Sequence[str], factors: Sequence[str] | None = None
) -> pd.DataFrame:
    """Read each named column as numbers, or as labels if it is in `factors`.

    Without `factors`, a column in which most values are not numbers is taken as labels.
    """
    table, columns = screen.table, {}
    rule = "Every row needs a value for each covariate."
    for name in names:
        column = table.column(name, "--formula")
        missing = table.is_blank(column)
        if factors is None:
            is_factor = np.isfinite(table.numbers(column)).sum() < (~missing).sum() / 2
        else:
            is_factor = name in factors
        if is_factor:
            screen.reject(missing, f'column "{column}" is blank', rule)
            labels = spelled_alike(screen, column, numbers.as_text(table.frame[column]))
            columns[name] = labels.to_numpy(object)
        else:
            columns[name] = screen.numbers(column, rule)
    return pd.DataFrame(columns, index=range(len(table)))


def read_labels(screen: Screen, column: str, rule: str, any_case: bool = False) -> Labels:
    """Read names, so that 440, 440.0 and "0440" are the same stratum."""
    raw = screen.table.frame[column]
    screen.reject(numbers.is_missing(raw), f'column "{column}" is blank', rule)
    labels = numbers.as_text(raw).str.replace(r"^0*([0-9]+)(\.0+)?$", r"\1", regex=True)
    return (labels if any_case else spelled_alike(screen, column, labels)).to_numpy(object)


def spelled_alike(screen: Screen, column: str, labels: pd.Series) -> pd.Series:
    """Reject the rarer spellings of a label, such as "Spring" among "spring".

    They could be one group or two, and either guess could be wrong in silence.
    """
    usual: dict[str, str] = {}
    odd = {}
    for label in labels[~numbers.is_missing(labels)].value_counts().index:
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if usual.setdefault(plain, label) != label:
            odd[label] = usual[plain]
    if odd:
        label, other = next(iter(odd.items()))
        screen.reject(
            labels.isin(odd).to_numpy(),
            f'column "{column}" has another spelling of a name, such as "{label}" for "{other}",',
            "Spell each name one way, or make different ones differ by more than case.",
        )
    return labels


def read_measurements(screen: Screen, column: str) -> Floats:
    """Read a column in which a blank means that nothing was measured."""
    return screen.numbers(column, "Leave the cell blank where nothing was measured.", blank=np.nan)


def names_in(value: Names, option: str, known: Iterable[str] = ()) -> list[str]:
    """Accept a list of names, or one text with commas between. A `known` name may hold commas.

    >>> names_in("cod, Flounder, summer", "--catch", ["flounder, summer"])
    ['cod', 'Flounder, summer']
    """
    if isinstance(value, str):
        whole = {numbers.as_label(name) for name in known if "," in name}
        pieces, names = value.split(","), []
        while pieces:
            joined = (",".join(pieces[:count]) for count in range(len(pieces), 1, -1))
            name = next((n for n in joined if whole and numbers.as_label(n) in whole), pieces[0])
            names.append(name)
            pieces = pieces[name.count(",") + 1 :]
    else:
        names = [str(name) for name in (value if isinstance(value, Iterable) else [value])]
    names = [name.strip() for name in names if name.strip()]
    if not names:
        raise InputError(f"{option} needs at least one name.")
    return names


def periods_in(text: YearsLike | Iterable[object], option: str) -> list[tuple[int, int]]:
    if isinstance(text, Iterable) and not isinstance(text, str):
        text = ",".join(map(str, text))
    found = parse_spans(str(text))
    if found is None:
        raise InputError(f'{option}: "{text}" is not years. Write them like 1985-1992,1995.')
    return found


def years_in(text: YearsLike | None, available: ArrayLike, option: str = "--years") -> Flags:
    """Tell which of the `available` years the text picks; with no text, all."""
    available = np.asarray(available)
    if text is None:
        return np.ones(len(available), bool)
    chosen = np.any([(a <= available) & (available <= b) for a, b in periods_in(text, option)], 0)
    if not chosen.any():
        raise InputError(
            f"{option}: the data have no year in {text}. They cover "
            f"{spans(set(available[np.isfinite(available)].astype(int)))}."
        )
    return chosen


def numbers_in(value: str | float | Sequence[float], option: str) -> list[float]:
    try:
        found = list(map(float, value.split(",") if isinstance(value, str) else np.ravel(value)))
    except ValueError:
        found = []
    if not found or not np.isfinite(found).all():
        raise InputError(f'{option}: "{value}" is not numbers. Write them like 0.5,1,2.')
    return found


def read_ages(screen: Screen) -> Floats:
    """Read whole ages. A plus group may be written 15+."""
    column = screen.table.required(None, column_names.AGE, "a column called age")
    written = numbers.as_text(screen.table.frame[column])
    ages = numbers.parse_numbers(written.str.rstrip("+").str.replace(",", "."))
    wrong = ~((ages >= 0) & (ages <= OLDEST) & (np.round(ages) == ages))
    screen.reject(wrong, f'column "{column}" is not a whole age', f"Ages run from 0 to {OLDEST}.")
    return np.where(wrong, np.nan, ages)
