"""Advice on a stock, from its models or from a survey alone."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.population.stocks.forecast.options import ForecastBasis, sampler
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.models.registry import COMMANDS, FITS
from geofish.population.stocks.options import Draws
from geofish.population.stocks.precaution import indices
from geofish.population.stocks.precaution.case import Case
from geofish.population.stocks.precaution.fishery import completed, read_fishery
from geofish.population.stocks.precaution.history import lone_fit, of_model
from geofish.population.stocks.precaution.points import GivenPoints, of_one_stock, points_of
from geofish.population.stocks.precaution.report import advice_contents
from geofish.population.stocks.precaution.risks import Asked
from geofish.population.stocks.precaution.status import Status
from geofish.results.declaration import analysis
from geofish.results.options import Folder, KeptRows, Seed
from geofish.results.result import Result, as_input_result, named
from geofish.tables.sources import Source, open_table

Given = Result | Source
FEWEST_DRAWS, MOST_MODELS = 100, 6


class Advice(Result):
    """A stock's zone, yield and risks, which `advice` returns. Its tables name each `model`.

    Files
    -----
    summary_sheet.docx
        The summary sheet, for the Council to edit.
    summary_sheet.html
        The same, for a browser.
    """

    status: pd.DataFrame
    """year, zone, p_below_limit and the other chances. Also the size and b_over_blim, and mean_f or
    catch_over_index, each with its 95% interval."""
    reference_points: pd.DataFrame
    """Each point's value, 95% interval, unit and basis."""
    risks: pd.DataFrame | None
    """From a model: scenario, year, catch, p_below_limit, p_below_trigger, p_f_above_limit,
    p_f_above_target and p_above_start. Also the median size and mean_f, with 80% intervals."""
    hindcasts: pd.DataFrame | None
    """How the forecasts of earlier years would have fared."""
    fishery: pd.DataFrame | None
    """year, tac_t, statlant_t and stacfis_t, if any were given."""


@analysis("Precautionary advice", "Stock assessment")
def advice(
    *results: Annotated[
        Given | Sequence[Given] | Mapping[str, Given],
        Option("Fitted stock or survey", "results", likely=(*COMMANDS, "stratified", "density")),
    ],
    points: GivenPoints,
    landings: Annotated[
        Result | Folder | None, Option("Reported catches", "result", likely=("landings",))
    ] = None,
    fishery: Annotated[Source | None, Option("TAC and STACFIS", "file")] = None,
    title: Annotated[str | None, Option("Name of the stock")] = None,
    divisions: Annotated[str | None, Option("Divisions", "text")] = None,
    asked: Asked,
    basis: ForecastBasis,
    series: Annotated[str | None, Option("Survey series", advanced=True)] = None,
    stock: Annotated[str | None, Option(advanced=True)] = None,
    keep: KeptRows = None,
    draws: Draws = 2000,
    seed: Seed = 1,
    progress: Progress = silent,
) -> Advice:
    """Judge a stock by NAFO's precautionary framework, and draft its summary sheet.

    It gives the zone by year and, from a model, the yield and risks of that zone's standard
    scenarios. A survey index alone gives the chance of being below Blim, and catch over index.

    Parameters
    ----------
    results
        The result of a stock model or of a survey, or a table of year, index and cv. With several
        of one stock, the sheet rests on the first, and their risks are set side by side.

        A dictionary gives each a name.
    landings
        A result of landings, for the stock's reported catches.
    fishery
        A table of year, tac_t and stacfis_t. Write ndf for no directed fishing.
    title
        The stock's name on the sheet. By default, that in the first result.
    divisions
        The stock's divisions, such as 3NO. By default, those of the first result.
    series
        Words from the title of the index to use, if a survey result has several.
    stock
        Which stock to use, if the result has several.

    Returns
    -------
    Advice
        The sheet leaves the recommendation to the Council.

    Examples
    --------
    >>> fit = geofish.assess("sample_data/simulated_age_stock", config={"years": [2010, 2021]})
    >>> found = geofish.advice(fit, limit="0.3*max", f="0,0.85*Flim", plain=True, draws=100)
    >>> found.risks["scenario"].unique().tolist()
    ['F = 0', 'F = 0.85*Flim']
    """
    if asked.years_ahead < 2:
        raise InputError("--years-ahead must be at least 2: the current year, and one of advice.")
    if draws < FEWEST_DRAWS:
        raise InputError(f"--draws must be at least {FEWEST_DRAWS}, to give chances.")
    sources, histories = _by_name(results), []
    for place, (name, source) in enumerate(sources.items()):
        if not isinstance(source, Result):
            history = indices.of_table(open_table(source), keep, divisions, seed)
        elif source.analysis in FITS:
            share = portion(progress, place / len(sources), (place + 1) / len(sources))
            fit, drawn = lone_fit(source, stock), sampler(draws, seed)
            outlook = Outlook(fit, drawn, asked.years_ahead, basis.assumptions, share)
            history = of_model(source, outlook, divisions)
        else:
            history = indices.of_result(source, series, divisions, seed)
        histories.append(replace(history, name=name))
    catches = read_fishery(landings, fishery, histories[0])
    histories = of_one_stock([completed(each, catches) for each in histories], points)
    statuses = [Status(each, points_of(each, points), catches) for each in histories]
    species = title or histories[0].title or catches.species or "The stock"
    return Advice(advice_contents(Case(species, statuses, asked)))


def _by_name(results: Sequence[object]) -> dict[str, Given]:
    whole = results[0] if len(results) == 1 else results
    if isinstance(whole, Mapping):
        given = list(whole.items())
    else:
        given = [(None, each) for each in (whole if isinstance(whole, list | tuple) else [whole])]
    if not 1 <= len(given) <= MOST_MODELS:
        raise InputError(f"Give from 1 to {MOST_MODELS} results of one stock.")
    found: dict[str, Given] = {}
    for label, source in given:
        result = as_input_result(source)
        if result is not None:
            own = os.path.basename(result.path) or result.analysis
        elif isinstance(source, str | os.PathLike) and os.path.isdir(source):
            raise InputError(f"{source} is no geofish result. Fit the stock, and give the result.")
        elif isinstance(source, str | os.PathLike | pd.DataFrame):
            own = "index" if isinstance(source, pd.DataFrame) else os.path.basename(source)
        else:
            raise InputError(f"Advice takes results and tables, and not a {type(source).__name__}.")
        name = str(label or own)
        while name in found:
            name += f" {len(found) + 1}"
        found[name] = source if result is None else named(result, name)
    return found
