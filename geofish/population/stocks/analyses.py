"""Fitting a stock by the age-structured model or the delay-difference model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import pandas as pd

from geofish.core.option import OptionGroup
from geofish.core.progress import Progress, silent
from geofish.figures.contents import Contents
from geofish.geo.regions import Regions
from geofish.population.stocks.configurations import Place
from geofish.population.stocks.fitting import MOST_STEPS, StockFit, fit_stock
from geofish.population.stocks.inputs import checked_limit, read_any_stock, stock_area
from geofish.population.stocks.options import (
    AssessedTables,
    CommonTables,
    ConfigFile,
    DelayTables,
    DrawnArea,
    Limit,
    StockFolder,
)
from geofish.population.stocks.reading.stock import Stock
from geofish.population.stocks.report import stock_part, with_fit
from geofish.results.declaration import analysis
from geofish.results.files import write_text
from geofish.results.options import MaxSteps
from geofish.results.result import Result
from geofish.spatial.options import RegionName


@dataclass(frozen=True, kw_only=True)
class Fitting(OptionGroup):
    """The options of every model's fit."""

    config: ConfigFile = None
    divisions: DrawnArea = None
    region_name: RegionName = None
    limit: Limit = None
    max_steps: MaxSteps = MOST_STEPS

    def read(
        self, command: str, folder: Place, tables: CommonTables, model: str | None = None
    ) -> Stock:
        given = tables.keywords() | {"stock_area": self.divisions}
        return read_any_stock(command, folder, self.config, given, model)

    def contents(
        self,
        stock: Stock,
        progress: Progress,
        describe: Callable[[StockFit, Regions | None, float | None], Contents] = stock_part,
    ) -> Contents:
        area, limit = stock_area(stock, self.divisions, self.region_name), checked_limit(self.limit)
        if area is not None and area.kind == "division":
            stock = stock.changed(divisions=area.names[0])
        fit = fit_stock(stock, progress, self.max_steps)
        files = {name: partial(write_text, text) for name, text in fit.model.documents().items()}
        contents = replace(describe(fit, area, limit), files=files, method=fit.model.method)
        return with_fit(fit, contents)


class Assessment(Result):
    """A stock as an age-structured model estimates it, which `assess` returns.

    Files
    -----
    stock_fit.json
        The data, configuration and estimates, for later analyses.
    configuration.toml
        For SAM's model, its settings in words, ready to be edited and given to assess.
    """

    series: pd.DataFrame
    """year, ssb, ssb_log_se, recruitment, mean_f, then biomass, numbers, landings and mean_m, each
    with its error and 95% interval. SAM's model adds catch, which includes discards."""
    numbers_at_age: pd.DataFrame
    f_at_age: pd.DataFrame
    m_at_age: pd.DataFrame
    catchability: pd.DataFrame
    """Estimates by age, with their errors and 95% intervals."""
    process_errors: pd.DataFrame | None
    """The errors in log survival by year and age, if the model has them."""
    status: pd.DataFrame
    """The stock relative to the limit, or to its own mean, and p_below_limit."""
    landings: pd.DataFrame
    """Estimated landings beside those reported and their bounds."""
    survey_residuals: pd.DataFrame
    """Observed and expected indices, with their standardised residuals. The age of an index that
    has none is -1."""
    composition_residuals: pd.DataFrame | None
    """The same for the continuation-ratio logits of the catch, in the default model."""
    catch_residuals: pd.DataFrame | None
    """The same for the catch at age, in SAM's model."""
    catch_multipliers: pd.DataFrame | None
    """The estimated ratio of the true catch to that reported, if SAM's model has any."""
    discards: pd.DataFrame | None
    """The estimated catch in weight as landings and discards, if any of it is discarded."""
    composition: pd.DataFrame | None
    """The observed and expected proportions of the catch at each age."""
    recruitment_deviations: pd.DataFrame
    """Each year's departure of log recruitment from its mean or its curve."""
    deviations: pd.DataFrame | None
    """Those deviations and any of log M, in all and as left unexplained by covariates."""
    effects: pd.DataFrame | None
    """The curve of each covariate's effect, if there are any."""
    parameters: pd.DataFrame
    """Each parameter with its error and 95% interval, on the scale that its name means."""


@analysis("Age-structured assessment", "Stock assessment")
def assess(
    folder: StockFolder = None,
    *,
    fitting: Fitting,
    model: Literal["perreault", "sam"] | None = None,
    progress: Progress = silent,
    tables: AssessedTables,
) -> Assessment:
    """Fit a state-space age-structured model to a stock's catches, surveys and biology.

    In the default model the landings set the scale of the stock, and the catch at age gives only
    its proportions. If the folder has SAM's model.cfg, it fits SAM's model instead.

    The default is the model of Perreault, Wheeland, Morgan and Cadigan (2020), and SAM's is that of
    Nielsen and Berg (2014). Both take weights, maturity and, by default, natural mortality as
    known, and each survey's catchability as constant.

    Parameters
    ----------
    folder
        The folder of catch at age, landings, surveys, weights, maturity and M: tidy, wide or ICES
        files.

        It can be left out if the tables are given as keywords.
    model
        Which model to fit. By default it is perreault, unless the configuration is for sam.

    Returns
    -------
    Assessment
        SSB, recruitment and F by year, estimates at age, and residuals. Forecasts and diagnostics
        take it as their input.

    Examples
    --------
    >>> import pandas as pd
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(
    ...     catch_at_age=pd.read_csv(f"{folder}/catch_at_age.csv"),
    ...     biology=pd.read_csv(f"{folder}/biology.csv"),
    ...     surveys=pd.read_csv(f"{folder}/survey_index.csv"),
    ...     landings=f"{folder}/landings.csv",
    ...     config={"years": [2002, 2021], "weight_unit": "thousand t"},
    ... )
    >>> fit.converged, len(fit.series)
    (True, 20)
    """
    return Assessment(fitting.contents(fitting.read("assess", folder, tables, model), progress))


class DelayDifference(Result):
    """A stock as the delay-difference model estimates it, which `delay_difference` returns.

    Files
    -----
    stock_fit.json
        The data, configuration and estimates, for later analyses.
    """

    series: pd.DataFrame
    """year, biomass, numbers, recruitment, mean_f, landings and mean_m, each with its error and 95%
    interval."""
    growth: pd.DataFrame
    """The Ford-Walford line."""
    status: pd.DataFrame
    """The stock relative to the limit, or to its own mean, and p_below_limit."""
    landings: pd.DataFrame
    """Estimated landings beside those reported."""
    survey_residuals: pd.DataFrame
    """Observed and expected indices, with their standardised residuals."""
    recruitment_deviations: pd.DataFrame
    """The logit of the recruitment rate in each year."""
    deviations: pd.DataFrame | None
    """Those deviations and any of log M, in all and as left unexplained by covariates."""
    effects: pd.DataFrame | None
    """The curve of each covariate's effect, if there are any."""
    parameters: pd.DataFrame
    """Each parameter with its error and 95% interval, on the scale that its name means."""


@analysis("Delay-difference model", "Stock assessment")
def delay_difference(
    folder: StockFolder = None,
    *,
    fitting: Fitting,
    progress: Progress = silent,
    tables: DelayTables,
) -> DelayDifference:
    """Fit the state-space delay-difference model to biomass indices, landings and weights at age.

    It serves a stock with no catch at age.

    The model is that of Robertson (2023). All recruited fish have one F and one M, and grow by one
    line. The size of the stock is weakly determined unless fishing has varied much.

    Parameters
    ----------
    folder
        The folder of indices.csv, landings.csv and weight_at_age.csv.

        It can be left out if the tables are given as keywords.

    Returns
    -------
    DelayDifference
        Biomass, recruitment and F by year, and residuals.

    Examples
    --------
    >>> folder = "sample_data/simulated_biomass_stock"
    >>> fit = geofish.delay_difference(folder, config={"covariates": [{"name": "climate"}]})
    >>> fit.converged, fit.effects["term"].unique().tolist()
    (True, ['recruitment_climate'])
    """
    stock = fitting.read("delay-difference", folder, tables)
    return DelayDifference(fitting.contents(stock, progress))
