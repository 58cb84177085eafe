"""Yearly covariates of a stock: finding the series, then lagging, averaging and standardising."""

from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account, column_names, flags
from geofish.core.arrays import Integers
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.geo.regions import WHOLE
from geofish.population.stocks.reading.age_tables import year_column
from geofish.population.stocks.reading.given import Origin
from geofish.population.stocks.reading.sheets import Notes
from geofish.population.stocks.reading.settings import Covariate
from geofish.results.result import Result, as_input_result
from geofish.tables import numbers
from geofish.tables.columns import read_measurements, read_years
from geofish.tables.sources import open_table
from geofish.tables.table import Screen, Table

_IN_RESULTS = {"krige": "means", "shifts": "kriging/means", "prey": "index"}


def series_key(covariate: Covariate) -> str:
    parts = [covariate.file, covariate.name, covariate.region or ""]
    return "|".join([*parts, covariate.survey] if covariate.survey else parts)


def read_series(covariate: Covariate, source: Origin | Result, notes: Notes) -> pd.DataFrame:
    """Give year, value and flag, from a long or wide table, or a krige or prey result."""
    if isinstance(source, Path):
        source = as_input_result(source) or source
    if not isinstance(source, Result):
        table = open_table(source)
    elif source.require(*_IN_RESULTS).converged:
        table = source.table(_IN_RESULTS[source.summary["analysis"]])
    else:
        raise InputError(f"The fit in {source.name} did not converge, so it cannot be a covariate.")
    table = _chosen_rows(table, covariate, notes)
    screen = Screen(table)
    column = table.required(
        None,
        (column_names.spellings(covariate.name)[0], "value", "mean", "index"),
        f'a column called "{covariate.name}" or value',
    )
    frame = pd.DataFrame({"year": read_years(screen), "value": read_measurements(screen, column)})
    screen.reject_repeats(frame[["year"]])
    screen.finish()
    if frame["value"].count() < 3:
        raise InputError(f'{table.name}: "{covariate.name}" has under 3 values.')
    _check_minus_one(table.name, covariate.name, frame, notes)
    flagged = flags.is_flagged(table.frame)
    frame["flag"] = flags.flags_of(table.frame) if flagged else flags.SUPPORTED
    taken = [year_column(table), column, "flag" if flagged else None]
    notes.took(table, *(table.frame if isinstance(source, Result) else taken))
    return frame.dropna().astype({"year": int}).sort_values("year", ignore_index=True)


def _check_minus_one(source: str, name: str, frame: pd.DataFrame, notes: Notes) -> None:
    """A series that is never else negative may have -1 as a code for missing."""
    coded = frame["value"] == -1
    others = frame["value"][~coded]
    if not coded.any() or not others.min() >= 0:
        return
    years = spans(frame["year"][coded].astype(int))
    finding = f'{source}: "{name}" is -1 in {years}, and never else negative.'
    if others.min() + 1 > others.std():
        raise InputError(f"{finding} That looks like a code for missing. Leave those cells blank.")
    notes.warnings.append(f"{finding} It was fitted as a value. Check that it is one.")


def _chosen_rows(table: Table, covariate: Covariate, notes: Notes) -> Table:
    if covariate.region is not None and table.find(["region"]) is None:
        what = f'the region of covariate "{covariate.name}", since {table.name} has no such column'
        account.record("The configuration", "not used", what)
    for usual, wanted in (
        (("variable", "covariate"), covariate.name),
        (("region",), covariate.region),
        (("survey",), covariate.survey),
    ):
        column = table.find(usual)
        if column is not None:
            labels = numbers.as_text(table.frame[column])
            if usual == ("survey",) and wanted is None:
                if not table.frame.filter([year_column(table)]).duplicated().any():
                    continue
                raise InputError(
                    f"{table.name} has the surveys {listed(list(labels.unique()))}. "
                    f'Choose one for "{covariate.name}": survey = "{labels.iloc[0]}"'
                )
            wanted = wanted or (labels.iloc[0] if labels.nunique() == 1 else WHOLE)
            if not (labels == wanted).any():
                raise InputError(
                    f'{table.name} has no {usual[0]} "{wanted}". Choose among '
                    f"{listed(list(labels.unique()))}."
                )
            if others := (labels != wanted).sum():
                what = f'rows whose {usual[0]} is not "{wanted}", in reading "{covariate.name}"'
                account.record(table.name, "left out", what, others)
            table = table.keep((labels == wanted).to_numpy())
            notes.took(table, column)
    return table


def acting_flags(covariate: Covariate, series: pd.DataFrame, years: Integers) -> np.ndarray:
    """Give the worst flag among the values that act in each year. One filled in is extrapolated."""
    given = pd.Series(flags.flags_of(series), series["year"])
    return flags.worst(
        *(
            given.reindex(years - covariate.lag - back, fill_value=flags.EXTRAPOLATED)
            for back in range(covariate.average)
        )
    )


def reach(covariate: Covariate, series: pd.DataFrame) -> tuple[int, int]:
    """Give the first and last year on which the series can act."""
    years = series["year"] + covariate.lag
    return int(years.min()) + covariate.average - 1, int(years.max())


def prepared(
    covariate: Covariate, series: pd.DataFrame, years: Integers
) -> tuple[pd.Series, list[str]]:
    """Give the standardised value that acts in each year of the covariate's window."""
    first, last = covariate.years or reach(covariate, series)
    window = years[(years >= first) & (years <= last)]
    if len(window) < 5:
        raise InputError(
            f'Covariate "{covariate.name}" acts in under 5 of the stock\'s years. Check its years '
            "and lag."
        )
    needed = np.arange(
        window[0] - covariate.lag - covariate.average + 1, window[-1] - covariate.lag + 1
    )
    given = series.set_index("year")["value"]
    notes: list[str] = []
    values = given.reindex(needed)
    gaps = needed[values.isna()]
    if len(gaps):
        if covariate.gaps == "refuse":
            raise InputError(
                f'Covariate "{covariate.name}" has no value for {spans(gaps)}. Narrow '
                "its years, or set "
                'gaps = "interpolate" (straight lines, and the nearest value at the ends) or gaps '
                '= "mean".'
            )
        filled = (
            np.interp(needed, given.index, given)
            if covariate.gaps == "interpolate"
            else np.full(len(needed), values.mean())
        )
        values = values.fillna(pd.Series(filled, needed))
        notes.append(
            Message(
                f'Covariate "{covariate.name}" was filled in ({covariate.gaps}) for '
                f"{spans(gaps)}. Give those years, or narrow the covariate's years.",
                Rank.MINOR if len(gaps) < len(needed) / 10 else Rank.USUAL,
            )
        )
    after = years[years > last]
    if covariate.years is None and len(after) > 2:
        notes.append(
            f'Covariate "{covariate.name}" ends in {series["year"].max()}, so it has no effect in '
            f"{spans(after)}. Add the later values if there are any."
        )
    thin = series["year"][series["year"].isin(needed) & (flags.flags_of(series) != "")]
    if len(thin):
        notes.append(
            f'Covariate "{covariate.name}" is flagged as having few or no data in '
            f"{spans(thin)}. Check that its effect holds without those years."
        )
    acting = pd.Series(
        values.rolling(covariate.average).mean().to_numpy()[covariate.average - 1 :], window
    )
    if not acting.std() > 1e-12 * acting.abs().max():
        raise InputError(f'Covariate "{covariate.name}" does not vary in {spans(window)}.')
    return (acting - acting.mean()) / acting.std(), notes
