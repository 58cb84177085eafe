"""Comparing finished stock runs with each other, and with series from outside."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.comparison.reading import FITS, named_apart, read_outside, read_runs
from geofish.population.stocks.comparison.report import comparison_contents
from geofish.population.stocks.inputs import fit_area
from geofish.population.stocks.options import DrawnArea
from geofish.results.declaration import analysis
from geofish.results.options import Folder
from geofish.results.result import Result
from geofish.spatial.options import RegionName
from geofish.tables.columns import names_in
from geofish.tables.sources import Source

Fit = Result | Folder


class StockComparison(Result):
    """Runs of a stock side by side, which `compare_stocks` returns."""

    series: pd.DataFrame
    """run, quantity, year, value with its 95% limits lower and upper, unit and flag."""
    differences: pd.DataFrame
    """Each run over the first: the mean_ratio and correlation over the years that they share, and
    the last_ratio."""
    models: pd.DataFrame
    """Each fit's nll, AIC and BIC. Differences are given only within a data_set, whose likelihoods
    are comparable."""


@analysis("Compare stock runs", "Stock assessment")
def compare_stocks(
    *runs: Annotated[
        Fit | Sequence[Fit] | Mapping[str, Fit], Option("Fitted stocks", "results", likely=FITS)
    ],
    outside: Annotated[Source | None, Option("Outside series", "table")] = None,
    names: str | Sequence[str] | None = None,
    relative: bool = False,
    divisions: DrawnArea = None,
    region_name: RegionName = None,
    progress: Progress = silent,
) -> StockComparison:
    """Draw stock runs over each other, and over outside series such as the official assessment.

    The runs may be of any of the stock models. Likelihoods are compared only between fits of one
    model to the same observations.

    Parameters
    ----------
    runs
        The result folders of the fits. The others are measured against the first.

        They may also be the results themselves, or one list of them, or one dict by name.
    outside
        A table with year and any of ssb, biomass, recruitment, mean_f and catch, in the units of
        the first run. It may have limits such as ssb_lower, and a column run to name several.
    names
        A name for each result, with commas between. By default, those of the folders.
    relative
        Divide each series by its mean over the years that all share, to compare trends.

    Returns
    -------
    StockComparison
        The series on one scale, their ratios to the first run, and the scores of the fits.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> result = geofish.compare_stocks({"ours": fit}, outside=f"{folder}/truth.csv")
    >>> result.differences["quantity"].tolist()
    ['ssb', 'recruitment', 'mean_f']
    """
    labels = None if names is None else names_in(names, "--names")
    fits = read_runs(runs[0] if len(runs) == 1 else runs, labels)
    every = named_apart([*fits, *(() if outside is None else read_outside(outside))])
    if not fits or len(every) < 2:
        raise InputError("Give two fits or more, or one fit and a table as --outside.")
    area = fit_area(fits[0].fit, divisions, region_name) if fits[0].fit else None
    return StockComparison(comparison_contents(every, area, relative))
