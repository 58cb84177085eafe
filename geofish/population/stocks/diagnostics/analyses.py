"""Diagnostics of a stock's fit. Each takes its result, or the folder of its data."""

from collections.abc import Sequence
from typing import Annotated, Literal

import pandas as pd

from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.stocks.diagnostics import report, variants
from geofish.population.stocks.diagnostics.groupings import Search
from geofish.population.stocks.diagnostics.one_step import one_step_contents
from geofish.population.stocks.diagnostics.variants import Refitting
from geofish.population.stocks.inputs import StockData
from geofish.population.stocks.options import FittedAgeStock, FittedStock
from geofish.results.declaration import analysis
from geofish.results.options import Seed
from geofish.results.result import Result
from geofish.tables.columns import numbers_in, periods_in


class Retrospective(Result):
    """The fits to shorter data, which `retrospective` returns."""

    mohn: pd.DataFrame
    """quantity, rho, n_peels."""
    peels: pd.DataFrame
    models: pd.DataFrame
    """The series and scores of each peel, named by its last year."""


@analysis("Retrospective peels", "Assessment diagnostics")
def retrospective(
    fit: FittedStock = None,
    *,
    peels: int = 7,
    progress: Progress = silent,
    refitting: Refitting,
) -> Retrospective:
    """Refit with the last years peeled off one by one, and give Mohn's rho.

    A rho far from 0 shows that each new year of data revises the estimates in one direction.

    Parameters
    ----------
    peels
        How many years to peel off, one at a time.

    Returns
    -------
    Retrospective
        Each peel's series, and rho: the mean of (peel - fit) / fit in the peels' last years.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> geofish.retrospective(fit, peels=2, workers=1).peels["model"].unique().tolist()
    ['2020', '2019']
    """
    job = refitting.of(fit, progress)
    problems = variants.peeled(job.fit, peels)
    refits = job.run(problems).from_neighbours(list(problems), job.runner)
    return Retrospective(report.retrospective_contents(job.fit, refits))


class LeaveOut(Result):
    """The fits without each survey, which `leave_out` returns."""

    changes: pd.DataFrame
    """left_out, year, (refit - fit) / fit for each quantity in that last year, and whether the
    refit's biomass is within_interval of the fit."""
    series: pd.DataFrame
    models: pd.DataFrame
    """The series and scores of each refit, named by the survey that it lacks."""


@analysis("Leave out each survey", "Assessment diagnostics")
def leave_out(
    fit: FittedStock = None, *, progress: Progress = silent, refitting: Refitting
) -> LeaveOut:
    """Refit without each survey in turn, to show how far the result rests on any one.

    The refits have different data, so their likelihoods cannot be compared.

    Returns
    -------
    LeaveOut
        Each refit's series, and how its last year differs from the fit's.

    Examples
    --------
    >>> folder = "sample_data/simulated_sam_stock"
    >>> fit = geofish.assess(folder, config=f"{folder}/model.cfg")
    >>> geofish.leave_out(fit, workers=1).changes["left_out"].tolist()
    ['Spring', 'Fall', 'Eggs']
    """
    job = refitting.of(fit, progress)
    refits = job.run(variants.without_each_survey(job.fit))
    return LeaveOut(report.leave_out_contents(job.fit, refits))


class OneStepResiduals(Result):
    """Each observation against its prediction, which `one_step_residuals` returns."""

    residuals: pd.DataFrame
    """year, fleet, age, the observed and predicted values on their scale, and residual. The age is
    -1 where there is none. Rows of the first two years are marked as starting."""
    tests: pd.DataFrame
    """For each fleet, the mean and deviation of the later residuals, their correlations along
    years, ages and cohorts, and the p-value of each and of normality."""


@analysis("One-step-ahead residuals", "Assessment diagnostics")
def one_step_residuals(
    fit: FittedStock = None, *, progress: Progress = silent, data: StockData
) -> OneStepResiduals:
    """Compare each observation with its prediction from all the observations before it.

    If the model is right these residuals are independent and standard normal, which those of the
    fit itself are not.

    Observations are taken by year, then fleet, then age. Landings between bounds have no residual.

    Returns
    -------
    OneStepResiduals
        The residuals, and tests of each fleet's for bias, normality and correlation.

    Examples
    --------
    >>> folder = "sample_data/simulated_sam_stock"
    >>> fit = geofish.assess(folder, config={"model": "sam", "years": [2010, 2021]})
    >>> geofish.one_step_residuals(fit).tests["fleet"].tolist()
    ['Catch at age', 'Spring', 'Fall', 'Eggs']
    """
    return OneStepResiduals(one_step_contents(*data.open(fit, progress)))


class MProfile(Result):
    """The fits at other levels of M, which `m_profile` returns."""

    profile: pd.DataFrame
    """added_m, nll and the last year's stock and mean_f."""
    series: pd.DataFrame
    """The series of each fit."""


@analysis("Profile of natural mortality", "Assessment diagnostics")
def m_profile(
    fit: FittedStock = None,
    *,
    added: Annotated[
        str | Sequence[float], Option("Amounts added to M")
    ] = "-0.1,-0.05,0,0.05,0.1,0.15,0.2,0.25,0.3,0.35",
    progress: Progress = silent,
    refitting: Refitting,
) -> MProfile:
    """Refit with each amount added to natural mortality.

    The same amount is added at every age and in every year.

    Parameters
    ----------
    added
        The amounts to add to M, with commas between. If the first is negative, write
        --added=-0.1,0.

        They may also be a list.

    Returns
    -------
    MProfile
        The likelihood, and the last year's stock and F, at each amount.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> geofish.m_profile(fit, added=[0, 0.1], workers=1).profile["added_m"].tolist()
    [0.0, 0.1]
    """
    additions = numbers_in(added, "--added")
    job = refitting.of(fit, progress)
    refits = job.run(variants.with_added_m(job.fit, additions))
    order = sorted(refits.problems, key=float)
    refits = refits.from_neighbours(order, job.runner, variants.peaks(refits, order))
    return MProfile(report.profile_contents(job.fit, refits))


class SelfTest(Result):
    """The fits to simulated observations, which `self_test` returns."""

    differences: pd.DataFrame
    """quantity, year, and the median, lower and upper relative difference."""
    series: pd.DataFrame
    estimates: pd.DataFrame
    """The series and parameters of each run."""


@analysis("Self-simulation", "Assessment diagnostics")
def self_test(
    fit: FittedStock = None,
    *,
    runs: int = 100,
    seed: Seed = 1,
    progress: Progress = silent,
    refitting: Refitting,
) -> SelfTest:
    """Refit to observations simulated from the fit, to show any bias.

    The fitted population is taken as the truth, so this cannot show that the model is wrong.

    Parameters
    ----------
    runs
        How many refits to make.

    Returns
    -------
    SelfTest
        The median and 95% range of (refit - fit) / fit in each year, and each run's estimates.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> geofish.self_test(fit, runs=2, workers=1).summary["n_converged"]
    2
    """
    job = refitting.of(fit, progress)
    refits = job.run(variants.resimulated(job.fit, runs, seed))
    return SelfTest(report.self_test_contents(job.fit, refits))


class Jitter(Result):
    """The fits from scattered starts, which `jitter` returns."""

    runs: pd.DataFrame
    """run, nll, nll_difference and the last year's stock."""
    estimates: pd.DataFrame
    """The parameters of each run."""


@analysis("Jittered starts", "Assessment diagnostics")
def jitter(
    fit: FittedStock = None,
    *,
    runs: int = 100,
    spread: float = 0.25,
    seed: Seed = 1,
    progress: Progress = silent,
    refitting: Refitting,
) -> Jitter:
    """Refit from scattered start values, to look for a better optimum.

    It warns if any run beats the fit. Finding none does not prove that there is none.

    Parameters
    ----------
    runs
        How many refits to make.
    spread
        The standard deviation of each start, as a share of its estimate on the fitted scale.

    Returns
    -------
    Jitter
        Each run's likelihood, last year's stock and parameters.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> fit = geofish.assess(folder, config={"years": [2002, 2021]})
    >>> runs = geofish.jitter(fit, runs=1, workers=1).runs
    >>> bool(runs["nll_difference"].abs().max() < 0.01)
    True
    """
    job = refitting.of(fit, progress)
    refits = job.run(variants.jittered(job.fit, runs, spread, seed))
    return Jitter(report.jitter_contents(job.fit, refits))


class LandingsSensitivity(Result):
    """The fits with narrower bounds on landings, which `landings_sensitivity` returns."""

    models: pd.DataFrame
    series: pd.DataFrame
    """The scores and series of the given, narrower and tightest bounds."""
    mohn: pd.DataFrame | None
    """With peels, Mohn's rho of each."""


@analysis("Sensitivity to landings bounds", "Assessment diagnostics")
def landings_sensitivity(
    fit: FittedAgeStock = None,
    *,
    share: Annotated[float, Option("Share of the width")] = 0.5,
    tightest: Annotated[float, Option("Tightest margin")] = 0.01,
    peels: int = 0,
    progress: Progress = silent,
    refitting: Refitting,
) -> LandingsSensitivity:
    """Refit with narrower bounds on the landings.

    The bounds are data, so these fits show their influence and cannot be ranked.

    Parameters
    ----------
    share
        How much of the width between the bounds the narrower fit keeps.
    tightest
        How far above the lower bound, as a share of it, the tightest fit puts the upper.
    peels
        Retrospective peels of each of the three fits.

    Returns
    -------
    LandingsSensitivity
        The series and scores under the given, narrower and tightest bounds.

    Examples
    --------
    >>> folder = "sample_data/simulated_age_stock"
    >>> geofish.landings_sensitivity(folder, workers=1).models["model"].tolist()
    ['given', 'narrower', 'tightest']
    """
    job = refitting.of(fit, progress, "assess")
    stocks = variants.with_narrower_bounds(job.fit.model, share, tightest)
    bounds, peeled = variants.bounded_fits(job, stocks, peels)
    return LandingsSensitivity(report.landings_contents(job.fit, bounds, peeled))


class GroupingSearch(Result):
    """The models tried and chosen, which `grouping_search` returns.

    Files
    -----
    configuration.toml
        The final choice, ready for assess.
    """

    steps: pd.DataFrame
    """Every model tried, with its scores, whether it was chosen, and by which criterion."""


@analysis("Search over groupings", "Assessment diagnostics")
def grouping_search(
    fit: FittedAgeStock = None,
    *,
    criterion: Annotated[
        Literal["bic", "aic", "mixed"],
        Option(words={"bic": "BIC", "aic": "AIC", "mixed": "AIC for q, and BIC for variances"}),
    ] = "mixed",
    periods: Annotated[
        str | Sequence[tuple[int, int] | range] | None, Option("Periods to try")
    ] = None,
    progress: Progress = silent,
    refitting: Refitting,
) -> GroupingSearch:
    """Search stepwise for the ages that share a catchability or a variance.

    Breaks are added one at a time while they help, so the best of all groupings may be missed.

    Parameters
    ----------
    criterion
        What to choose by. With mixed, the age from which catchability is flat is chosen by AIC and
        the variances by BIC, as in the paper.
    periods
        Periods, such as 1990-1999,1991-2000, of which one may get its own composition variance.

        They may also be a list of ranges, or of first and last years.

    Returns
    -------
    GroupingSearch
        Every model tried. Its folder has the chosen configuration, ready for `assess`.

    Examples
    --------
    >>> import pandas as pd
    >>> folder = "sample_data/simulated_age_stock"
    >>> spring = pd.read_csv(f"{folder}/survey_index.csv").query("survey == 'spring' and age < 6")
    >>> config = {"years": [2002, 2021], "ages": [2, 5]}
    >>> steps = geofish.grouping_search(folder, surveys=spring, config=config, workers=1).steps
    >>> steps["step"][0]
    '1. catchability'
    """
    if periods is not None and not isinstance(periods, str):
        periods = ",".join(
            f"{p}" if isinstance(p, str | int) else f"{p[0]}-{p[-1]}" for p in periods
        )
    spans = [] if periods is None else periods_in(periods, "--periods")
    job = refitting.of(fit, progress, "assess")
    search = Search(job.fit, criterion, job.runner, job.progress)
    return GroupingSearch(report.search_contents(job.fit, search, search.run(spans)))
