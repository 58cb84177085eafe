"""The reference points of a fit, or of a stock's data."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd

from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.forecast.options import SelectivityYears, sampler
from geofish.population.stocks.inputs import StockData, fit_area
from geofish.population.stocks.models.at_age.model import AgeStructuredModel
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import Assumptions
from geofish.population.stocks.models.stock_recruit import NAMES, Form
from geofish.population.stocks.options import DrawnArea, Draws, FittedStock, Recent
from geofish.population.stocks.reference_points.report import reference_contents
from geofish.population.stocks.reference_points.tables import with_ages, without_ages
from geofish.results.declaration import analysis
from geofish.results.options import Seed
from geofish.results.result import Result
from geofish.spatial.options import RegionName
from geofish.tables.columns import YearsLike, numbers_in


class ReferencePoints(Result):
    """Reference points for F and SSB, which `reference_points` returns."""

    reference_points: pd.DataFrame
    """point, f with its 95% interval, and the values per recruit there. With a curve, also the ssb,
    recruitment and yield at equilibrium, which in the row Fmsy are Bmsy and MSY. A model without
    ages has biomass in place of ssb."""
    per_recruit: pd.DataFrame | None
    schedule: pd.DataFrame | None
    """The same quantities at each mean F, and any values at age behind them."""
    by_year: pd.DataFrame
    """Each point under each year's selectivity and biology, and the stock's f_ratio and ssb_ratio
    to it."""
    stock_recruit: pd.DataFrame | None
    curve: pd.DataFrame | None
    curve_parameters: pd.DataFrame | None
    """With a curve: each year's recruitment and the SSB that spawned it, the curve with its 95%
    interval, and its alpha, beta and sd."""


@analysis("Reference points", "Stock assessment")
def reference_points(
    fit: FittedStock = None,
    *,
    spr: Annotated[str | float | Sequence[float], Option("SPR percentages")] = "30,40",
    curve: Annotated[Form | None, Option("Stock-recruit curve", words=NAMES)] = None,
    recruitment_years: YearsLike | None = None,
    divisions: DrawnArea = None,
    region_name: RegionName = None,
    recent: Recent = 3,
    selectivity_years: SelectivityYears = None,
    draws: Draws = 500,
    seed: Seed = 1,
    progress: Progress = silent,
    data: StockData,
) -> ReferencePoints:
    """Give F0.1, Fmax, F at percentages of unfished SPR, Fmsy, Bmsy and MSY, as the model allows.

    They hold at equilibrium, with the selectivity and biology of the last years and no chance
    variation in recruitment. Each is also given for every earlier year.

    Parameters
    ----------
    spr
        Percentages of unfished spawners per recruit, with commas between.

        They may also be a list.
    curve
        A stock-recruit curve to fit to the estimates. By default, the assessment's own, if it has
        one.
    recruitment_years
        The years of the recruits to fit the curve to, such as 1998-2020. By default, all.

    Returns
    -------
    ReferencePoints
        Each point as a mean F with its 95% interval, blank if the stock has no such point.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> geofish.reference_points(fit, spr=[35], draws=50).reference_points["point"].tolist()
    ['F0.1', 'Fmax', 'F35%']
    """
    percentages, drawing = numbers_in(spr, "--spr"), sampler(draws, seed)
    if not all(0 < percent < 100 for percent in percentages):
        raise InputError("--spr takes percentages above 0 and under 100, such as 30,40.")
    fitted, _ = data.open(fit, progress)
    area = fit_area(fitted, divisions, region_name)
    assumptions = Assumptions(recent, selectivity_years, plain=True)
    if isinstance(fitted.model, AgeStructuredModel):
        terminal = Terminal(fitted.model, fitted, drawing, assumptions)
        recruits = terminal.curve(curve, recruitment_years)
        if recruits is None and recruitment_years is not None:
            raise InputError("--recruitment-years needs a --curve to fit to those years.")
        found = with_ages(terminal, percentages, recruits)
    elif (curve, recruitment_years, selectivity_years) == (None, None, None):
        found = without_ages(fitted, drawing, assumptions, percentages)
    else:
        raise InputError(
            "--curve, --recruitment-years and --selectivity-years need a model with ages."
        )
    return ReferencePoints(reference_contents(fitted, found, area))
