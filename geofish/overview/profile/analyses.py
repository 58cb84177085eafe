"""The profile of a division or stock area."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.text import parse_spans
from geofish.geo.nafo import parse_code, stock_code
from geofish.geo.regions import Regions
from geofish.overview.indicators import Place
from geofish.overview.profile.report import profile_contents
from geofish.overview.profile.sources import gather
from geofish.overview.profile.status import stocks_in
from geofish.results.declaration import analysis
from geofish.results.result import Result
from geofish.tables.sources import Source

Given = Result | Source


class Profile(Result):
    """Survey, environment and stock in one view, as `profile` gives it.

    Files
    -----
    report.pdf
        The report, for printing.
    scorecard.json
        The scorecards, for a program that draws its own.
    """

    indicators: pd.DataFrame
    """A row for each region, subject, indicator, year and source, with its value, 95% interval from
    lower to upper, unit, anomaly, flag and a stock's zone, and whether high is good, bad or
    neither."""
    scorecard: pd.DataFrame
    """The mean and sd behind each series' anomalies, the reference_years that they are of, and
    whether those are a fallback."""
    status: pd.DataFrame | None
    """Each assessed stock by year with its zone, limit and F reference, if there is an
    assessment."""
    correlations: pd.DataFrame
    """The lagged correlations in each area, with intervals that allow for autocorrelation."""
    sources: pd.DataFrame
    """Each result or table that was given, with its warnings."""


@analysis("Division profile", "Overview")
def profile(
    *results: Annotated[
        Given | Sequence[Given] | Mapping[str, Given], Option("Results", "results")
    ],
    divisions: Annotated[str | Regions | None, Option("Divisions", "text")] = None,
    reference_years: Annotated[str | Iterable[int], Option("Reference years")] = "1991-2020",
    series: Annotated[Source | None, Option("Your own series", "file")] = None,
    limit: Annotated[float | None, Option("Biomass limit")] = None,
    trigger: Annotated[float | None, Option("Biomass trigger")] = None,
    f_reference: Annotated[str | float | None, Option("F reference")] = None,
    max_lag: Annotated[int, Option("Longest lag (years)", advanced=True)] = 3,
    species: Annotated[str | None, Option("Species of an atlas", advanced=True)] = None,
) -> Profile:
    """Join results into one table of indicators, and a report on each division and stock area.

    The report has a scorecard of anomalies, the series on one time axis, the stock's status, maps
    and lagged correlations, as HTML and as a PDF. Nothing is fitted again.

    Parameters
    ----------
    results
        Result folders, of this or an earlier release, and any tables of your own series.

        Results in memory and data frames serve too. A dictionary gives each a name.
    divisions
        The stock area to show with each of its divisions, such as 3LNO. By default, every area
        that has a series.
    reference_years
        The years whose mean and standard deviation the anomalies are measured by. A series with
        under three of them unflagged falls back on all its own unflagged years.
    series
        A table of your own series, such as a climate index. It has year and a column for each
        series, or year, indicator and value. It may add subject, region, lower, upper, unit, high
        and flag.
    limit
        The stock's biomass limit, in the assessment's unit. By default, the one it was run with,
        or 0.3 Bmsy.
    trigger
        The biomass from which the stock is healthy. By default 0.75 Bmsy, or 2.5 times the limit.
    f_reference
        The stock's F reference: a number, or a point such as F40% from a result of
        reference-points among the inputs. By default, the model's Fmsy, or F0.1 from such a result.
    max_lag
        The most years by which one indicator may lead another in the correlations.
    species
        The one species to take from an atlas. By default, its community and every index.

    Returns
    -------
    Profile
        Its values are those of its sources. A result for 3LNO is shown for 3L too, but always as
        3LNO's.

    Examples
    --------
    >>> prey = geofish.prey("sample_data/simulated_prey.csv")
    >>> found = geofish.profile(prey, "sample_data/simulated_age_stock/covariates.csv")
    >>> found.indicators["indicator"].unique().tolist()
    ['prey_index', 'climate', 'unrelated']
    >>> found.plot("scorecard").savefig("scorecard.png")
    """
    if not 0 <= max_lag <= 30:
        raise InputError("--max-lag must be from 0 to 30.")
    within, years = _stock_area(divisions), _years(reference_years)
    found = gather([*results, series], species, within, years)
    stocks, notes = stocks_in(found.series, found.sources, limit, trigger, f_reference)
    zoned = {(stock.size.key, stock.size.place): stock.size for stock in stocks}
    indicators = [zoned.get((each.key, each.place), each) for each in found.series]
    found = replace(found, series=indicators, warnings=[*found.warnings, *notes])
    return Profile(profile_contents(found, stocks, max_lag))


def _stock_area(divisions: str | Regions | None) -> Place | None:
    if isinstance(divisions, Regions) and divisions.kind == "division":
        divisions = stock_code(part for name in divisions.names for part in parse_code(name))
    if not isinstance(divisions, str | None):
        raise InputError(
            "--divisions takes a stock code such as 3LNO. Leave it out for results by your own "
            "polygons, each of which then gets its page."
        )
    return None if divisions is None else Place.of(parse_code(divisions))


def _years(given: str | Iterable[int]) -> list[int]:
    text = ",".join(map(str, given)) if isinstance(given, Iterable) else str(given)
    found = parse_spans(given if isinstance(given, str) else text) or []
    years = sorted({year for first, last in found for year in range(first, last + 1)})
    if len(years) < 2 or (not isinstance(given, str) and len(years) == 2):
        raise InputError(
            '--reference-years takes a run of years, such as "1991-2020", or a list of them all.'
        )
    return years
