"""Yearly covariates of a stock: finding the series, then lagging, averaging and standardising."""

from pathlib import Path

import numpy as np
import pandas as pd

from geofish import vocabulary
from geofish.arrays import Integers
from geofish.errors import InputError
from geofish.geo.regions import WHOLE
from geofish.inputs import numbers
from geofish.inputs.columns import read_measurements, read_years
from geofish.inputs.results import as_earlier
from geofish.inputs.sources import open_table
from geofish.inputs.stock_settings import Covariate
from geofish.inputs.table import Screen

_IN_RESULTS = {"krige": "means", "shifts": "kriging/means", "prey": "index"}


def series_key(covariate: Covariate) -> str:
    return "|".join([covariate.file, covariate.name, covariate.region or ""])


def read_series(covariate: Covariate, path: Path) -> pd.DataFrame:
    """Give year and value, from a long table, a column of a wide one, or a krige or prey result."""
    if (earlier := as_earlier(path)) is None:
        table = open_table(path)
    elif earlier.require(*_IN_RESULTS).converged:
        table = earlier.table(_IN_RESULTS[earlier.summary["analysis"]])
    else:
        raise InputError(
            f"The fit in {earlier.name} did not converge, so it cannot be a covariate."
        )
    for usual, wanted in (
        (("variable", "covariate"), covariate.name),
        (("region",), covariate.region),
    ):
        if (column := table.find(usual)) is not None:
            labels = numbers.as_text(table.frame[column])
            wanted = wanted or (labels.iloc[0] if labels.nunique() == 1 else WHOLE)
            if not (labels == wanted).any():
                raise InputError(
                    f'{table.name} has no {usual[0]} "{wanted}". Choose among '
                    f"{vocabulary.listed(list(labels.unique()))}."
                )
            table = table.keep((labels == wanted).to_numpy())
    screen = Screen(table)
    column = table.required(
        None,
        (vocabulary.spellings(covariate.name)[0], "value", "mean", "index"),
        f'a column called "{covariate.name}" or value',
    )
    frame = pd.DataFrame({"year": read_years(screen), "value": read_measurements(screen, column)})
    screen.reject_repeats(frame[["year"]])
    screen.finish()
    if frame["value"].count() < 3:
        raise InputError(f'{table.name}: "{covariate.name}" has under 3 values.')
    return frame.dropna().astype({"year": int}).sort_values("year", ignore_index=True)


def reach(covariate: Covariate, series: pd.DataFrame) -> tuple[int, int]:
    """Give the first and last year on which the series can act."""
    return int(series["year"].min()) + covariate.lag + covariate.average - 1, int(
        series["year"].max()
    ) + covariate.lag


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
    given, notes = series.set_index("year")["value"], []
    values = given.reindex(needed)
    if len(gaps := needed[values.isna()]):
        if covariate.gaps == "refuse":
            raise InputError(
                f'Covariate "{covariate.name}" has no value for {vocabulary.spans(gaps)}. Narrow '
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
            f'Covariate "{covariate.name}" was filled in ({covariate.gaps}) for '
            f"{vocabulary.spans(gaps)}."
        )
    acting = pd.Series(
        values.rolling(covariate.average).mean().to_numpy()[covariate.average - 1 :], window
    )
    if not acting.std() > 1e-12 * acting.abs().max():
        raise InputError(
            f'Covariate "{covariate.name}" does not vary in {vocabulary.spans(window)}.'
        )
    return (acting - acting.mean()) / acting.std(), notes
