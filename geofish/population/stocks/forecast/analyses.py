"""The forecast of a fit, or of a stock's data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core import account
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.forecast.options import ForecastBasis, sampler
from geofish.population.stocks.forecast.outlook import Outlook
from geofish.population.stocks.forecast.report import forecast_contents
from geofish.population.stocks.forecast.scenarios import Plans, with_first_year
from geofish.population.stocks.forecast.tables import Outcomes
from geofish.population.stocks.inputs import StockData, checked_limit, fit_area
from geofish.population.stocks.options import DrawnArea, Draws, FittedStock, Limit
from geofish.results.declaration import analysis
from geofish.results.options import Seed
from geofish.results.result import Result
from geofish.spatial.options import RegionName

ByYear = str | float | Sequence[str | float | Sequence[str | float]] | None
_SCENARIOS, _RULE, _FIRST = "Scenarios", "Harvest rule", "Intermediate year"


class Forecast(Result):
    """The stock's future under each scenario, which `forecast` returns."""

    forecast: pd.DataFrame
    """scenario, year, medians and 95% ranges of ssb, recruitment, mean_f and catch, p_below_limit
    and p_catch_not_taken. If some of the catch is discarded, also landings and discards."""
    catch_options: pd.DataFrame
    """A row for each scenario: its catch and mean_f in the year of the advice, next_ssb a year
    later, the changes in SSB and catch, and the p_below_limit of next_ssb."""
    history: pd.DataFrame
    """The fit's own ssb, mean_f and catch in the years before. Here and above, a model without ages
    has biomass in place of ssb."""
    hindcasts: pd.DataFrame | None
    """peel, year, years_ahead, the fitted stock, its hindcast with the 95% range, and whether the
    fit is inside that. The rows marked allowed have the forecast's allowance."""


@analysis("Forecast", "Stock assessment")
def forecast(
    fit: FittedStock = None,
    *,
    f: Annotated[ByYear, Option("Mean F", topic=_SCENARIOS)] = None,
    catch: Annotated[
        ByYear, Option("Catch (in the unit of the landings)", topic=_SCENARIOS)
    ] = None,
    target_ssb: Annotated[ByYear, Option("Target SSB", topic=_SCENARIOS)] = None,
    years_ahead: Annotated[int, Option(topic=_SCENARIOS)] = 3,
    limit: Annotated[Limit, Option(topic=_SCENARIOS)] = None,
    rule_f: Annotated[ByYear, Option("F of the rule", topic=_RULE)] = None,
    trigger: Annotated[float | None, Option("Trigger SSB", topic=_RULE)] = None,
    close_below: Annotated[float | None, Option("SSB that closes the fishery", topic=_RULE)] = None,
    intermediate_f: Annotated[str | float | None, Option("Intermediate F", topic=_FIRST)] = None,
    intermediate_catch: Annotated[float | None, Option(topic=_FIRST)] = None,
    basis: ForecastBasis,
    divisions: DrawnArea = None,
    region_name: RegionName = None,
    deterministic: Annotated[bool, Option(advanced=True)] = False,
    draws: Draws = 2000,
    seed: Seed = 1,
    progress: Progress = silent,
    data: StockData,
) -> Forecast:
    """Project the stock under each F, catch, target SSB or harvest rule, and give catch options.

    Recent process error and M carry on, and the forecast allows for how its hindcasts fared. It
    gives the chance of being under the limit, which by default is the assessment's.

    Unless it follows a curve, recruitment does not fall with SSB, so long forecasts at a high F
    are too hopeful.

    Parameters
    ----------
    f
        A mean F for each scenario, with commas between: a number, last, F0.1, F40%, Fmsy or a
        multiple such as 0.85*Fmsy. Write 0.3/0.2 for 0.3 in one year and 0.2 from the next. With
        no scenario, 0 and last.

        They may also be a list, with a list in it for a scenario by year. So may the catches and
        targets.
    catch
        A yearly catch for each scenario, with commas between, in the unit of the landings. Write
        30/25 for one that changes by year. It may also be last or MSY, or a multiple of either.
    target_ssb
        An SSB for each scenario, with commas between. Each year's F is that which leaves the
        median SSB there.
    years_ahead
        How many years to fish, up to 100, counting any intermediate year. SSB is given for one
        more.
    rule_f
        The F of a harvest rule while SSB is at or above the trigger. Several give a rule each.
    trigger
        The SSB below which the rule's F falls in a straight line.
    close_below
        The SSB at which the rule's F reaches 0. By default, 0.
    intermediate_f
        The mean F of every scenario in the first year, such as last. The advice is then for the
        second.
    intermediate_catch
        The catch of every scenario in the first year, such as a quota already set.
    deterministic
        Make the plain projection of the estimates alone, with no ranges or risk.

    Returns
    -------
    Forecast
        Medians and 95% ranges by scenario and year, and the table of catch options.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2008, 2021]})
    >>> result = geofish.forecast(fit, f=[0, [0.3, 0.2]], catch=10, plain=True, draws=200)
    >>> result.catch_options["scenario"].tolist()
    ['F = 0', 'F = 0.3 then 0.2', 'Catch = 10']
    """
    drawing, limit = sampler(draws, seed), checked_limit(limit)
    fitted, progress = data.open(fit, progress)
    area = fit_area(fitted, divisions, region_name)
    if limit is None and fitted.limit is not None:
        limit = fitted.limit
        account.record("The assessment", "used", f"its limit of {limit:,.10g}")
    if deterministic and (draws, seed) != (2000, 1):
        account.record("--draws and --seed", "not used", "a deterministic forecast draws nothing")
    if deterministic:
        drawing, basis = replace(drawing, draws=0), replace(basis, plain=True)
    outlook = Outlook(fitted, drawing, years_ahead, basis.assumptions, progress)
    plans = Plans(outlook)
    first = plans.intermediate(intermediate_f, intermediate_catch)
    asked = plans.scenarios(f, catch, target_ssb, plans.rules(rule_f, trigger, close_below))
    outcomes = Outcomes(outlook, with_first_year(asked, first, years_ahead), first, limit)
    return Forecast(forecast_contents(outcomes, area))
