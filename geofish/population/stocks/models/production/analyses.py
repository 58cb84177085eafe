"""Fitting a stock by the surplus production model."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd

from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.analyses import Fitting
from geofish.population.stocks.models.production.report import production_part
from geofish.population.stocks.options import StockFolder, TotalTables
from geofish.results.declaration import analysis
from geofish.results.result import Result
from geofish.tables.columns import numbers_in

Prior = str | Sequence[float] | None
_CURVE = "Production curve"


class SurplusProduction(Result):
    """A stock as the surplus production model estimates it, which `surplus_production` returns.

    Files
    -----
    stock_fit.json
        The data, configuration and estimates, for later analyses.
    """

    series: pd.DataFrame
    """year, then biomass, mean_f, b_over_bmsy and f_over_fmsy on 1 January, and annual_f and
    landings over the year. Each has its error and 95% interval. It runs to the year after the last
    catch."""
    reference_points: pd.DataFrame
    """Fmsy, Bmsy and MSY, which allow for the noise in biomass, and the same with no noise. Then K
    and r. Each has its error and 95% interval."""
    status: pd.DataFrame
    """The stock relative to the limit, or to its own mean, and p_below_limit."""
    landings: pd.DataFrame
    """Estimated catches beside those reported."""
    survey_residuals: pd.DataFrame
    """Observed and expected indices, with their standardised residuals."""
    deviations: pd.DataFrame
    """Each year's process error in log biomass."""
    parameters: pd.DataFrame
    """Each parameter with its error and 95% interval, on the scale that its name means."""


@analysis("Surplus production model", "Stock assessment")
def surplus_production(
    folder: StockFolder = None,
    *,
    fitting: Fitting,
    shape: Annotated[float | None, Option("Shape of the curve", topic=_CURVE)] = None,
    prior_r: Annotated[Prior, Option("Prior on the growth rate", topic=_CURVE)] = None,
    prior_initial: Annotated[Prior, Option("Prior on the first biomass", topic=_CURVE)] = None,
    progress: Progress = silent,
    tables: TotalTables,
) -> SurplusProduction:
    """Fit a surplus production model to yearly catches and indices of biomass.

    It gives B/Bmsy and F/Fmsy for a stock with no ages or weights.

    The model is SPiCT's, of Pedersen and Berg (2017), with its default priors. It needs a stock
    that has both fallen and grown, and takes its productivity and each catchability as constant.

    Parameters
    ----------
    folder
        The folder of catch.csv or landings.csv, and indices.csv.

        It can be left out if the tables are given as keywords.
    shape
        Fixes the shape n of the production curve: 2 is Schaefer's, and 1 is Fox's. By default it
        is estimated, or is 2 if that fit is extreme or fails, and 2 fits as well.
    prior_r
        MEDIAN,SD: the median of the intrinsic growth rate r, and the SD of its log, as in 0.4,0.3.
    prior_initial
        MEDIAN,SD of the first biomass as a share of the carrying capacity, as in 0.9,0.2.

    Returns
    -------
    SurplusProduction
        Biomass and F by year, against their reference points. Forecasts, advice and diagnostics
        take it as their input.

    Examples
    --------
    >>> fit = geofish.surplus_production("sample_data/simulated_production_stock", shape=2)
    >>> fit.converged, fit.reference_points["point"].tolist()[:3]
    (True, ['Fmsy', 'Bmsy', 'MSY'])
    """
    stock = fitting.read("surplus-production", folder, tables)
    if shape is not None:
        stock = stock.changed(shape=shape)
    if prior_r is not None:
        stock = stock.changed(prior_r=tuple(numbers_in(prior_r, "--prior-r")))
    if prior_initial is not None:
        stock = stock.changed(prior_initial=tuple(numbers_in(prior_initial, "--prior-initial")))
    return SurplusProduction(fitting.contents(stock, progress, production_part))
