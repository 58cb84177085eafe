"""Linked stocks, the ladder of models, and recovery under other histories of a covariate."""

from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core import account
from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.population.stocks.ecosystem.ladder import Ladder, fitted_alone, linked
from geofish.population.stocks.ecosystem.reading import read_ecosystem
from geofish.population.stocks.ecosystem.recovery import recovery_contents, recovery_table
from geofish.population.stocks.ecosystem.report import ladder_contents
from geofish.population.stocks.fitting import StockFit
from geofish.population.stocks.forecast.options import sampler
from geofish.population.stocks.inputs import StockData, fit_area, stock_area
from geofish.population.stocks.models.registry import COMMANDS, FITS
from geofish.population.stocks.options import DrawnArea, Draws, FittedStock
from geofish.population.stocks.report import fit_contents
from geofish.population.stocks.stored_fits import stored_fit
from geofish.results.declaration import analysis
from geofish.results.options import Batch, Folder, Seed
from geofish.results.result import Result
from geofish.spatial.options import RegionName
from geofish.tables.settings import Config

EcosystemFile = Annotated[
    Config,
    Option(
        "Ecosystem file",
        "file",
        "A TOML file that names the stocks, their candidate covariates and their links.\n\n"
        "It may also be a dict laid out like the file. A stock's configurations may then be dicts, "
        "and its tables may stand beside or in place of its folder, under the keywords of `assess` "
        "and `delay_difference`.",
    ),
]
StocksFolder = Annotated[
    Folder | None,
    Option(
        "Folder of the stocks",
        "folder",
        "Where the stocks' folders are. By default, beside the ecosystem file.",
    ),
]


class LinkedStocks(Result):
    """Stocks fitted in one likelihood, which `two_stocks` returns.

    Each stock's own tables are in `tables`, under names such as ``"plaice/series"``.

    Files
    -----
    STOCK/
        The tables of assess or delay-difference, for each stock.
    """

    effects: pd.DataFrame | None
    """The curve of each link and covariate, if there are any."""
    parameters: pd.DataFrame
    """Each parameter under its stock's name, with its error and 95% interval."""


@analysis("Linked stocks", "Ecosystem models")
def two_stocks(
    ecosystem: EcosystemFile,
    *,
    data: StocksFolder = None,
    progress: Progress = silent,
    batch: Batch,
) -> LinkedStocks:
    """Fit stocks in one likelihood, with one's SSB or recruitment acting on another.

    Each link is a straight line on the log of the other stock's recruitment or natural mortality.

    Returns
    -------
    LinkedStocks
        The slope of each link, and each stock's estimates.

    Examples
    --------
    >>> folder = "sample_data/simulated_biomass_stock"
    >>> stock = {"model": "delay-difference", "folder": folder, "config": {"years": [2002, 2021]}}
    >>> links = [{"source": "a", "target": "b", "process": "mortality"}]
    >>> fit = geofish.two_stocks({"stocks": {"a": stock, "b": stock}, "links": links}, workers=1)
    >>> fit.effects["term"].unique().tolist()
    ['b.mortality_a_ssb']
    """
    settings, variants = read_ecosystem(ecosystem, data, for_ladder=False)
    stocks = {name: found[0] for name, found in variants.items()}
    alone = fitted_alone(stocks, batch.runner(), portion(progress, 0.0, 0.4))
    problem = linked(stocks, alone, settings.links, settings.years)
    fit = StockFit(problem, progress=portion(progress, 0.4, 1.0))
    areas = {name: stock_area(stock) for name, stock in stocks.items()}
    contents = fit_contents(fit, areas)
    return LinkedStocks(replace(contents, title=settings.title or contents.title))


class ModelLadder(Result):
    """The comparisons of models, which `ladder` returns.

    The tables of each stock's best model are in `tables`, under names such as ``"plaice/series"``.

    Files
    -----
    STOCK/
        The tables of each stock's best model.
    """

    single_stocks: pd.DataFrame
    covariates: pd.DataFrame | None
    links: pd.DataFrame | None
    """nll, n_parameters, aic and bic on each rung. Differences are within a stock and data_set."""
    effects: pd.DataFrame | None
    estimates: pd.DataFrame
    """The curve of each effect, and the parameters of each model."""
    series: pd.DataFrame | None
    """stock, model, year and the estimates of every model."""
    screening: pd.DataFrame | None
    """Each candidate's correlation with the deviations of its process, and that of their
    changes."""
    screening_series: pd.DataFrame | None
    candidate_correlations: pd.DataFrame | None
    """Each candidate's value beside that deviation by year, and their correlations with each
    other."""


@analysis("Ladder of models", "Ecosystem models")
def ladder(
    ecosystem: EcosystemFile,
    *,
    data: StocksFolder = None,
    progress: Progress = silent,
    batch: Batch,
) -> ModelLadder:
    """Compare models of rising complexity: varying M, then covariates, then links between stocks.

    Models are ranked by AIC, and only against those that were fitted to the same data.

    Returns
    -------
    ModelLadder
        A comparison for each rung that the ecosystem has, and each stock's best model.

    Examples
    --------
    >>> yellowtail = {
    ...     "model": "delay-difference",
    ...     "folder": "sample_data/simulated_biomass_stock",
    ...     "mortality_forms": ["constant"],
    ...     "candidates": [{"name": "climate"}],
    ... }
    >>> geofish.ladder({"stocks": {"yellowtail": yellowtail}}, workers=1).summary["best"]
    {'yellowtail': 'yellowtail, climate on recruitment'}
    """
    settings, variants = read_ecosystem(ecosystem, data)
    found = Ladder(settings, variants, batch.runner(), progress)
    return ModelLadder(ladder_contents(settings.title, found))


class Recovery(Result):
    """The stock under other histories of a covariate, which `recovery` returns."""

    recovery: pd.DataFrame
    """history, year, the fitted SSB or biomass, and its simulated quantiles q10, q20, q50, q80 and
    q90."""


@analysis("Recovery under other histories", "Ecosystem models")
def recovery(
    fit: Annotated[
        FittedStock, Option(likely=("assess", "delay-difference", "ladder", "two-stocks"))
    ] = None,
    *,
    from_year: Annotated[int, Option("First year")],
    stock: str | None = None,
    covariate: str | None = None,
    divisions: DrawnArea = None,
    region_name: RegionName = None,
    step_sd: Annotated[float, Option("Yearly step", advanced=True)] = 0.2,
    draws: Draws = 1000,
    seed: Seed = 1,
    progress: Progress = silent,
    data: StockData,
) -> Recovery:
    """Replay a stock from one year on, under low, average and high histories of a covariate.

    Parameters, F and all other deviations stay as fitted.

    Parameters
    ----------
    fit
        The result folder of a fit with a covariate or of a ladder, or the folder of a stock's data.

        It may also be the result itself. With tables as keywords, it can be left out.
    from_year
        The year in which the histories part from the real one.
    stock
        Which stock to use, if the result has several.
    covariate
        Which covariate, if the fit has several.
    step_sd
        The standard deviation of each step of the standardised covariate's random walk.

    Returns
    -------
    Recovery
        Quantiles of SSB or biomass by history and year, flagged where the covariate has left the
        range that was fitted.

    Examples
    --------
    >>> folder = "sample_data/simulated_biomass_stock"
    >>> fit = geofish.delay_difference(folder, config={"covariates": [{"name": "climate"}]})
    >>> geofish.recovery(fit, from_year=2015).recovery["history"].unique().tolist()
    ['low', 'average', 'high']
    """
    drawing, result = sampler(draws, seed), data.finished(fit)
    fitted = stored_fit(result.require(*FITS), stock) if result else data.open(fit, progress)[0]
    if stock is not None and (result is None or result.analysis in COMMANDS):
        account.record("--stock", "not used", "the stock's name, since the fit has only one")
    area = fit_area(fitted, divisions, region_name)
    table, covariate = recovery_table(fitted, covariate, from_year, step_sd, drawing)
    return Recovery(recovery_contents(fitted, table, covariate, from_year, area))
