"""Reference points, forecasts and apportionment. Each takes a fit's result, or its data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.apportion.shares import apportioned, survey_shares
from geofish.population.stocks.forecast.tables import reference_warnings
from geofish.population.stocks.forecast.projection import forecast_table, generator
from geofish.population.stocks.forecast.options import ForecastBasis, SelectivityYears
from geofish.population.stocks.forecast.outlook import Outlook, sampler
from geofish.population.stocks.reference_points.tables import reference_tables, tables_without_ages
from geofish.population.stocks.reference_points.report import reference_contents
from geofish.population.stocks.forecast.report import apportion_contents, forecast_contents
from geofish.population.stocks.forecast.scenarios import Plans, with_first_year
from geofish.population.stocks.inputs import StockData, checked_limit, fit_area
from geofish.population.stocks.models.at_age.model import AgeStructuredModel
from geofish.population.stocks.models.at_age.terminal import Terminal
from geofish.population.stocks.models.dynamics import Assumptions
from geofish.population.stocks.models.stock_recruit import NAMES, Form
from geofish.population.stocks.options import DrawnArea, Draws, FittedStock, Limit, Recent
from geofish.population.stocks.tables import flagged_series
from geofish.results.declaration import analysis
from geofish.results.options import Folder, Seed
from geofish.results.result import Result, as_input_result
from geofish.spatial.options import RegionName
from geofish.tables.columns import YearsLike, numbers_in

Numbers = str | float | Sequence[float]
ByYear = str | float | Sequence[str | float | Sequence[str | float]] | None
_SCENARIOS, _RULE, _FIRST = "Scenarios", "Harvest rule", "Intermediate year"


class ReferencePoints(Result):
    """Reference points for F and SSB, which `reference_points` returns.

    Attributes
    ----------
    reference_points
        point, f with its 95% interval, and the values per recruit there. With a curve, also the
        ssb, recruitment and yield at equilibrium, which in the row Fmsy are Bmsy and MSY. A model
        without ages has biomass in place of ssb.
    per_recruit, schedule
        The same quantities at each mean F, and any values at age behind them.
    by_year
        Each point under each year's selectivity and biology, and the stock's f_ratio and ssb_ratio
        to it.
    stock_recruit, curve, curve_parameters
        With a curve: each year's recruitment and the SSB that spawned it, the curve with its 95%
        interval, and its alpha, beta and sd.
    """

    reference_points: pd.DataFrame
    per_recruit: pd.DataFrame | None
    schedule: pd.DataFrame | None
    by_year: pd.DataFrame
    stock_recruit: pd.DataFrame | None
    curve: pd.DataFrame | None
    curve_parameters: pd.DataFrame | None


@analysis("Reference points", "Stock assessment")
def reference_points(
    fit: FittedStock = None,
    *,
    spr: Annotated[Numbers, Option("SPR percentages")] = "30,40",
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
    model, area = fitted.model, fit_area(fitted, divisions, region_name)
    assumptions = Assumptions(recent, selectivity_years, plain=True)
    if isinstance(model, AgeStructuredModel):
        terminal = Terminal(model, fitted, drawing, assumptions)
        found = terminal.curve(curve, recruitment_years)
        if found is None and recruitment_years is not None:
            raise InputError("--recruitment-years needs a --curve to fit to those years.")
        points = reference_tables(terminal, percentages, found)
        facts, notes = terminal.facts, terminal.warnings
    else:
        if (curve, recruitment_years, selectivity_years) != (None, None, None):
            raise InputError(
                "--curve, --recruitment-years and --selectivity-years need a model with ages."
            )
        drawn = model.dynamics(fitted, drawing, assumptions, 1)
        best = model.dynamics(fitted, replace(drawing, draws=0), assumptions, 1)
        found, points = None, tables_without_ages(fitted, drawn, best, percentages)
        facts, notes = drawn.facts, drawn.warnings
    notes = [*notes, *reference_warnings(points["reference_points"], model.size, found)]
    return ReferencePoints(reference_contents(fitted, points, found, area, facts, notes))


class Forecast(Result):
    """The stock's future under each scenario, which `forecast` returns.

    Attributes
    ----------
    forecast
        scenario, year, medians and 95% ranges of ssb, recruitment, mean_f and catch, p_below_limit
        and p_catch_not_taken. If some of the catch is discarded, also landings and discards.
    catch_options
        A row for each scenario: its catch and mean_f in the year of the advice, next_ssb a year
        later, the changes in SSB and catch, and the p_below_limit of next_ssb.
    history
        The fit's own ssb, mean_f and catch in the years before. Here and above, a model without
        ages has biomass in place of ssb.
    hindcasts
        peel, year, years_ahead, the fitted stock, its hindcast with the 95% range, and whether the
        fit is inside that. The rows marked allowed have the forecast's allowance.
    """

    forecast: pd.DataFrame
    catch_options: pd.DataFrame
    history: pd.DataFrame
    hindcasts: pd.DataFrame | None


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
    scenarios = with_first_year(asked, first, years_ahead)
    parts = [
        forecast_table(each, outlook.projection.run(each), outlook.size, limit)
        for each in scenarios
    ]
    table = pd.concat(parts, ignore_index=True)
    return Forecast(forecast_contents(outlook, scenarios, first, table, area, limit))


class Apportionment(Result):
    """A stock's biomass shared among divisions, which `apportion` returns.

    Attributes
    ----------
    apportionment
        region, year, share and apportioned, each with its 95% interval.
    """

    apportionment: pd.DataFrame


@analysis("Apportion biomass to divisions", "Stock assessment")
def apportion(
    fit: FittedStock = None,
    *,
    survey: Annotated[
        Result | Folder, Option("Survey result", "result", likely=("density", "stratified"))
    ],
    series: Annotated[str | None, Option("Survey series", advanced=True)] = None,
    quantity: Annotated[
        Literal["biomass", "ssb"],
        Option(words={"biomass": "Total biomass", "ssb": "Spawning biomass"}),
    ] = "biomass",
    average: Annotated[int, Option("Years averaged")] = 1,
    draws: Draws = 2000,
    seed: Seed = 1,
    progress: Progress = silent,
    data: StockData,
) -> Apportionment:
    """Share the stock's biomass among divisions as a density or stratified result shares it.

    It is not an assessment of any division.

    The survey is taken to catch equally well everywhere, and must cover the whole stock area.

    Parameters
    ----------
    survey
        The result folder of density or stratified.

        It may also be the result itself.
    series
        Which season or gear gives the shares, if the result has several.
    quantity
        Total or spawning biomass.
    average
        Average the shares over this many years, ending with each.

    Returns
    -------
    Apportionment
        Each division's share and biomass by year, with 95% intervals.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> survey = geofish.stratified(
    ...     "sample_data/simulated_tows.csv",
    ...     catch="plaice_kg",
    ...     strata="sample_data/simulated_strata.csv",
    ... )
    >>> geofish.apportion(fit, survey=survey).apportionment["region"].unique().tolist()
    ['3L', '3N', '3O']
    """
    earlier = as_input_result(survey)
    if earlier is None:
        raise InputError("--survey must be a result of density, predict or stratified.")
    earlier.require("density", "predict", "demo", "stratified")
    rng, (fitted, _) = generator(draws, seed), data.open(fit, progress)
    sizes = flagged_series(fitted)
    if quantity not in ("biomass", "ssb") or quantity not in sizes:
        raise InputError("--quantity is biomass, or for an age-structured fit ssb.")
    stock = fitted.model.stock
    index, regions, notes = survey_shares(earlier, series, stock.settings.divisions, sizes["year"])
    table = apportioned(sizes, quantity, index, average, draws, rng)
    contents = apportion_contents(fitted, table, quantity, regions, notes)
    return Apportionment(contents.resting_on(earlier))
