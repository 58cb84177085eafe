"""The prey model and its simulation study."""

from collections.abc import Mapping
from typing import Annotated

import pandas as pd

from geofish.core import account
from geofish.core.errors import Choice, InputError, Question
from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.core.text import listed
from geofish.laplace.fitting import MOST_STEPS
from geofish.population.prey.fitting import Fitter, fit_responses
from geofish.population.prey.model import TRAWL, Response
from geofish.population.prey.reading import PreyCounts, Reading, check_prey
from geofish.population.prey.report import prey_contents
from geofish.population.prey.sensitivity import refit
from geofish.population.prey.spatial.setup import PreyMaps, read_formula, set_up
from geofish.population.prey.study import MOST_REPLICATES, Sampling, run_study
from geofish.population.prey.study_report import study_contents
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Batch, DistinctTows, KeptRows, MaxSteps, Seed
from geofish.results.result import Result
from geofish.spatial.options import RegionName, StockArea
from geofish.spatial.reading import as_regions
from geofish.survey.tows.area import StrataOptions
from geofish.tables.positions import Positions, spelled
from geofish.tables.sources import Source, open_table
from geofish.tables.subsets import adding_to, kept_rows

Authors = Annotated[
    bool,
    Option(
        "The authors' form",
        help="Use the published code's first-year prior and integration, which all but remove the "
        "smoothing.",
        advanced=True,
    ),
]


class PreyIndex(Result):
    """An index of prey abundance, as `prey` gives it.

    Files
    -----
    prey_index.tif, prey_index_se_log.tif, prey_index.nc
        From a spatial model, the local index and its uncertainty, by year.
    """

    index: pd.DataFrame
    """The index for each year and region, which has no unit, with its se and its 95% interval from
    lower to upper. n_samples, n_tows and flag say what lies behind it. From a spatial model it is
    the mean over the region, corrected for bias, beside index_plug_in."""
    parameters: pd.DataFrame
    """Each predator's chi and beta, and sigma, the standard deviation of the log index's steps. Any
    tow effect, factors of gears, fields and slopes follow."""
    models: pd.DataFrame
    """The nll, aic and bic of each response that was fitted. Only those with the same data_set can
    be compared."""
    index_by_response: pd.DataFrame
    """The index under each of those responses, and whether that fit converged."""
    counts: pd.DataFrame
    """The samples that were used, added up by region, year, source and predator."""
    curves: pd.DataFrame | None
    """Each predator's chance_in_stomach at each chance_in_tow, with its 95% interval."""
    aic_differences: pd.DataFrame | None
    """The AIC of the linear and nonlinear responses, and by how much the second is lower, for the
    samples as fitted and for each subset of the sensitivity checks."""
    sensitivity_index: pd.DataFrame | None
    sensitivity_curves: pd.DataFrame | None
    sensitivity_parameters: pd.DataFrame | None
    sensitivity_samples: pd.DataFrame | None
    """The index, curves, parameters and number of samples for each of those subsets."""
    habitat: pd.DataFrame | None
    """With the sensitivity checks, the share of tows that caught prey in each habitat cell."""
    by_length: pd.DataFrame | None
    """With a length cut-off, the share of stomachs with prey in each length class, before the
    cut."""


@analysis("Prey index from tows and stomachs", "Cohorts, prey and lengths")
def prey(
    samples: Annotated[Source, Option(kind="table", likely=("prey", "stomach", "presence"))],
    *,
    response: Annotated[
        Response,
        Option(
            "Functional response",
            words={
                "nonlinear": "A curve for each predator",
                "linear": "Stomachs count as tows do",
                "none": "None: tows alone",
            },
        ),
    ] = "nonlinear",
    shortest_predator: Annotated[float | None, Option("Predator length cut-off")] = None,
    habitat_cell: Annotated[float | None, Option("Cell for the habitat filter (°)")] = None,
    pooled: Annotated[bool, Option("One index for the whole area")] = False,
    independent: Annotated[bool, Option("Independent stomachs", advanced=True)] = False,
    tow_effect: Annotated[
        bool | None, Option("Each row of stomachs is a tow", advanced=True)
    ] = None,
    sensitivity: Annotated[bool, Option("Sensitivity checks")] = False,
    maps: PreyMaps,
    design: StrataOptions,
    divisions: StockArea = None,
    region_name: RegionName = None,
    keep: KeptRows = None,
    separate_by: Annotated[
        str | None, Option("Column that separates surveys", "column", advanced=True)
    ] = None,
    distinct_tows: DistinctTows = False,
    authors: Authors = False,
    max_steps: MaxSteps = MOST_STEPS,
    progress: Progress = silent,
    positions: Positions,
) -> PreyIndex:
    """Estimate a prey index from its presence in tows and in predators' stomachs.

    Stomachs from one tow share a random effect wherever the table says which they are. Each season
    has its own index. Prey are taken to be spread evenly within a region, unless they are mapped.

    Parameters
    ----------
    samples
        A table of source (trawl, or a predator and its kind of sample), year, and either present or
        n_present and n_samples.
    response
        How the chance of prey in a stomach follows that in a tow: nonlinear is by a curve for each
        predator, linear makes them equal, and none uses tows alone.
    shortest_predator
        Use only predators longer than this, by the column predator_length.
    habitat_cell
        Leave out samples from cells of this size in degrees, such as 0.5, where no tow ever caught
        prey.
    pooled
        Estimate one index for the whole area, in place of one for each division.
    independent
        Leave out the tow effect, as the paper does. The intervals are then too narrow if a tow has
        several stomachs.
    tow_effect
        Give a tow effect to each row of stomachs that has no position, date or tow number, however
        few such rows a year has. Other stomachs have their tow's effect anyway.

        False leaves the effect out, as `independent` does.
    sensitivity
        Fit again with each predator alone and, if there are positions, without the places where
        tows never or seldom caught prey.
    separate_by
        The column, such as season, whose values are separate surveys, or none to pool them. By
        default, seasons are found and kept apart.

    Returns
    -------
    PreyIndex
        The index by year and region in the table `index`, and the curves in `parameters` and
        `curves`. A spatial model's maps are in ``rasters["prey_index"]``.

    Examples
    --------
    >>> result = geofish.prey("sample_data/simulated_prey.csv")
    >>> result.index.groupby("region")["n_tows"].sum().to_dict()
    {'3L': 375, '3N': 375, '3O': 375}
    >>> result.parameters["name"].tolist()
    ['chi[cod]', 'chi[plaice]', 'beta[cod]', 'beta[plaice]', 'sigma', 'sigma_tow']
    """
    spatial = maps.spatial
    for clash, message in (
        (independent and tow_effect, "Give --independent or --tow-effect, but not both."),
        (
            not spatial and any(value is not None for value in design.keywords().values()),
            "Strata are for the spatial model. Add --spatial, or leave out --strata.",
        ),
        (spatial and pooled, "--spatial gives the whole area's index too. Leave out --pooled."),
        (
            spatial and habitat_cell is not None,
            "--spatial needs the places with no prey, to map them. Leave out --habitat-cell.",
        ),
        (
            authors and (spatial or tow_effect),
            "The authors' form has no fields and no tow effect. Leave out --authors.",
        ),
        (
            sensitivity and response != "nonlinear",
            "--sensitivity checks the nonlinear response. Leave out --response.",
        ),
    ):
        if clash:
            raise InputError(message)
    table, doubts = kept_rows(open_table(samples), keep)
    terms, regions = read_formula(maps.formula, table), as_regions(divisions, region_name)
    reading = Reading(
        spelled(positions),
        positions.drop_invalid,
        regions,
        pooled=pooled,
        shortest=shortest_predator,
        cell_degrees=habitat_cell,
        independent=independent or authors or tow_effect is False,
        rows_are_tows=bool(tow_effect),
        spatial=spatial,
        covariates=terms.columns,
        separate_by=separate_by,
        distinct_tows=distinct_tows,
        curves=response == "nonlinear",
    )
    with adding_to(keep):
        surveys = check_prey(table, reading)
    responses, parts = _responses(surveys, response), {}
    for done, (name, counts) in enumerate(surveys.items()):
        if authors and counts.rows["gear"][counts.rows["predator"] == TRAWL].nunique() > 1:
            raise InputError("The authors' form has only one gear. Leave out --authors.")
        space = set_up(table, counts, terms, maps, regions, design) if spatial else None
        own = portion(progress, done / len(surveys), (done + 1) / len(surveys))
        fitter, share = Fitter(authors, max_steps, space), 0.3 if sensitivity else 1.0
        fits, notes = fit_responses(counts, responses[name], fitter, portion(own, 0.0, share))
        checks = None
        if sensitivity and responses[name] == "nonlinear":
            checks = refit(counts, fits, fitter, portion(own, share, 1.0))
        parts[name] = prey_contents(counts, fits, notes + doubts, space, checks)
    return PreyIndex(combined(parts))


def _responses(surveys: Mapping[str, PreyCounts], response: Response) -> dict[str, Response]:
    """Give a survey with no stomachs the index of its tows, if another survey has some."""
    bare = [name for name, counts in surveys.items() if (counts.rows["predator"] == TRAWL).all()]
    if bare and response != "none":
        source = surveys[bare[0]].source
        if len(bare) == len(surveys):
            raise Question(
                f"{source} has no stomachs left to use. Each predator needs stomachs and tows of "
                "the same place and year at least 3 times. For tows alone, use --response=none.",
                [Choice("Use the tows alone", {"response": "none"})],
            )
        account.record(source, "assumed", f"{listed(bare)}: the index is from tows alone")
    return {name: "none" if name in bare else response for name in surveys}


class PreyStudy(Result):
    """How well the three prey models recover a known index, as `prey_simulation` gives it."""

    performance: pd.DataFrame
    """A row for each true curve and fitted response, over the n surveys in which all three fits
    converged. It has the index's mean squared error (mse), bias and mean standard error (mean_se),
    the median chi and beta, and chosen_by_aic, the share of surveys in which the nonlinear response
    has a lower AIC than the linear one. aic_change is the median of that difference, and
    se_change_percent the median change in standard error from the trawl-only model."""
    replicates: pd.DataFrame
    """The scores and estimates of every fit, and whether it converged."""


@analysis("Simulation study of the prey model", "Cohorts, prey and lengths")
def prey_simulation(
    *,
    replicates: int = 100,
    sampling: Sampling,
    authors: Authors = False,
    seed: Seed = 1,
    progress: Progress = silent,
    batch: Batch,
) -> PreyStudy:
    """Compare the three prey models on simulated surveys with type II and type III responses.

    All samples are independent. By default the surveys are those of the published study.

    Parameters
    ----------
    replicates
        The number of surveys to simulate for each response. The published study had 1,000.

    Returns
    -------
    PreyStudy
        Each model's scores in the table `performance`.

    Examples
    --------
    >>> study = geofish.prey_simulation(replicates=1, workers=1)
    >>> study.performance.query("curve == 'type III'")["response"].tolist()
    ['nonlinear', 'linear', 'none']
    """
    if not 1 <= replicates <= MOST_REPLICATES:
        raise InputError(f"--replicates must be at least 1, and at most {MOST_REPLICATES:,}.")
    scores, notes = run_study(sampling, replicates, seed, authors, batch.runner(), progress)
    return PreyStudy(study_contents(scores, sampling, notes))
