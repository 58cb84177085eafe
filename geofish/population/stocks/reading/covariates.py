"""Yearly covariates of a stock: finding the series, then lagging, averaging and standardising."""

from pathlib import Path

import numpy as np
import pandas as pd

from geofish.core import account, flags
from geofish.core.arrays import Integers
from geofish.core.column_names import DATE, YEAR, spellings
from geofish.core.errors import InputError
from geofish.core.messages import Message, Rank
from geofish.core.text import listed, spans
from geofish.geo.regions import WHOLE
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.settings import CONFIGURATION, Covariate
from geofish.population.stocks.reading.sheets import Sheet
from geofish.results.result import Result, as_input_result
from geofish.tables.columns import read_measurements

_IN_RESULTS = {"krige": "means", "shifts": "kriging/means", "prey": "index"}


def series_key(covariate: Covariate) -> str:
    parts = [covariate.file, covariate.name, covariate.region or ""]
    return "|".join([*parts, covariate.survey] if covariate.survey else parts)


def read_series(files: Folder, covariate: Covariate) -> pd.DataFrame:
    """Give year, value and flag, from a long or wide table, or a krige or prey result."""
    source = files.sources[series_key(covariate)] = files.covariate(covariate)
    if isinstance(source, Path):
        source = as_input_result(source) or source
    if not isinstance(source, Result):
        sheet = files.sheets.open(source)
    elif source.require(*_IN_RESULTS).converged:
        sheet = Sheet(source.table(_IN_RESULTS[source.summary["analysis"]]), set())
    else:
        raise InputError(f"The fit in {source.name} did not converge, so it cannot be a covariate.")
    sheet, name = _chosen_rows(sheet, covariate), covariate.name
    column = sheet.require((spellings(name)[0], "value", "mean", "index"), f'"{name}" or value')
    frame = pd.DataFrame({"year": sheet.years(), "value": read_measurements(sheet, column)})
    sheet.reject_repeats(frame[["year"]])
    sheet.finish()
    if frame["value"].count() < 3:
        raise InputError(f'{sheet.name}: "{name}" has under 3 values.')
    files.warnings += _check_minus_one(sheet.name, name, frame)
    frame["flag"] = flags.SUPPORTED
    if flags.is_flagged(sheet.table.frame):
        frame["flag"] = flags.flags_of(sheet.table.frame)
        sheet.taken.add("flag")
    return frame.dropna().astype({"year": int}).sort_values("year", ignore_index=True)


def _check_minus_one(source: str, name: str, frame: pd.DataFrame) -> list[str]:
    """A series that is never else negative may have -1 as a code for missing."""
    coded = frame["value"] == -1
    others = frame["value"][~coded]
    if not coded.any() or not others.min() >= 0:
        return []
    years = spans(frame["year"][coded].astype(int))
    finding = f'{source}: "{name}" is -1 in {years}, and never else negative.'
    if others.min() + 1 > others.std():
        raise InputError(f"{finding} That looks like a code for missing. Leave those cells blank.")
    return [f"{finding} It was fitted as a value. Check that it is one."]


def _chosen_rows(sheet: Sheet, covariate: Covariate) -> Sheet:
    name = covariate.name
    if covariate.region is not None and sheet.table.find(["region"]) is None:
        what = f'the region of covariate "{name}", since {sheet.name} has no such column'
        account.record(CONFIGURATION, "not used", what)
    sheet = _rows_with(sheet, ("variable", "covariate"), name, name)
    sheet = _rows_with(sheet, ("region",), covariate.region, name)
    if covariate.survey is not None:
        return _rows_with(sheet, ("survey",), covariate.survey, name)
    table, column = sheet.table, sheet.table.find(["survey"])
    if column and table.frame.filter([table.find(YEAR + DATE)]).duplicated().any():
        surveys = list(sheet.text(column).unique())
        raise InputError(
            f"{sheet.name} has the surveys {listed(surveys)}. "
            f'Choose one for "{name}": survey = "{surveys[0]}"'
        )
    return sheet


def _rows_with(sheet: Sheet, usual: tuple[str, ...], wanted: str | None, name: str) -> Sheet:
    """Keep the rows with a label, if the table has its column."""
    column = sheet.take(usual)
    if column is None:
        return sheet
    labels = sheet.text(column)
    wanted = wanted or (labels.iloc[0] if labels.nunique() == 1 else WHOLE)
    if not (labels == wanted).any():
        known = listed(list(labels.unique()))
        raise InputError(f'{sheet.name} has no {usual[0]} "{wanted}". Choose among {known}.')
    others = f'rows whose {usual[0]} is not "{wanted}", in reading "{name}"'
    return sheet.only((labels == wanted).to_numpy(), others)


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
    window, title = years[(years >= first) & (years <= last)], f'Covariate "{covariate.name}"'
    if len(window) < 5:
        raise InputError(f"{title} acts in under 5 of the stock's years. Check its years and lag.")
    given, needed = series.set_index("year")["value"], years_behind(covariate, window)
    values, notes = given.reindex(needed).astype(float), list[str]()
    gaps = needed[values.isna()]
    if len(gaps):
        if covariate.gaps == "refuse":
            raise InputError(
                f"{title} has no value for {spans(gaps)}. Narrow its years, or set "
                'gaps = "interpolate" (straight lines, and the nearest value at the ends) or gaps '
                '= "mean".'
            )
        by_lines = covariate.gaps == "interpolate"
        values.loc[gaps] = np.interp(gaps, given.index, given) if by_lines else values.mean()
        words = (
            f"{title} was filled in ({covariate.gaps}) for {spans(gaps)}. Give those years, or "
            "narrow the covariate's years."
        )
        notes.append(Message(words, Rank.MINOR if len(gaps) < len(needed) / 10 else Rank.USUAL))
    after = years[years > last]
    if covariate.years is None and len(after) > 2:
        notes.append(
            f"{title} ends in {series['year'].max()}, so it has no effect in {spans(after)}. Add "
            "the later values if there are any."
        )
    thin = series["year"][series["year"].isin(needed) & (flags.flags_of(series) != "")]
    if len(thin):
        notes.append(
            f"{title} is flagged as having few or no data in {spans(thin)}. Check that its effect "
            "holds without those years."
        )
    acting = (
        values.rolling(covariate.average).mean().iloc[-len(window) :].set_axis(window).rename(None)
    )
    if not acting.std() > 1e-12 * acting.abs().max():
        raise InputError(f"{title} does not vary in {spans(window)}.")
    return (acting - acting.mean()) / acting.std(), notes


def years_behind(covariate: Covariate, acting: Integers) -> Integers:
    """Give the years of the values that act in a run of years."""
    return np.arange(acting[0] - covariate.average + 1, acting[-1] + 1) - covariate.lag
