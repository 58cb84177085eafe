"""The cohort model."""

from collections.abc import Sequence
from typing import Annotated, Literal

import pandas as pd

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.population.cohorts.fitting import fit_cohorts
from geofish.population.cohorts.model import (
    PRESETS,
    Grouping,
    ModelChoice,
    MortalityGrouping,
    YearEffectSd,
    chosen_forms,
)
from geofish.population.cohorts.outside import read_outside
from geofish.population.cohorts.reading import check_age_indices
from geofish.population.cohorts.report import cohort_contents
from geofish.results.declaration import analysis
from geofish.results.options import Batch, DistinctTows, KeptRows, MaxSteps, SurveyTime
from geofish.results.result import Result, as_input_result
from geofish.spatial.options import RegionName, StockArea
from geofish.spatial.reading import as_regions
from geofish.tables.sources import Source, open_table, stem_of
from geofish.tables.subsets import adding_to, kept_rows

_GROUPINGS = {
    "shared": "Shared",
    "division": "By division",
    "division-correlated": "By division, correlated",
    "survey": "By survey",
    "survey-correlated": "By survey, correlated",
}
_MODELS = {
    "M1": "M1: one shared cohort effect, and nothing else",
    **{
        name: f"{name}: mortality {_GROUPINGS.get(form.mortality, 'constant').lower()}"
        + ("; year effects" if form.year_effects else "")
        for name, form in PRESETS.items()
        if name != "M1"
    },
    "all": "All thirteen, and the best by AIC",
}


class CohortEffects(Result):
    """Cohort strength and juvenile mortality, as `cohort` gives them."""

    effects: pd.DataFrame
    """The estimate on the log scale of each effect (cohort, mortality or year), group and year,
    with its se and its 95% interval from lower to upper. A cohort's year is that of its birth.
    n_indices counts the indices behind the estimate, and flag is the worst of their flags."""
    regions: pd.DataFrame
    """The same for cohort strength and mortality, averaged over each region's surveys."""
    models: pd.DataFrame
    """The nll, n_parameters, aic and bic of each model, and whether it converged. The other tables
    are of the best one."""
    parameters: pd.DataFrame
    """The mean log indices, standard deviations and correlations, with their standard errors."""
    clusters: pd.DataFrame | None
    """The cluster of each region, for each effect whose series are correlated."""
    residuals: pd.DataFrame
    """Each index that was used, with its fitted value, its residual on the log scale, and that
    residual standardised."""
    autocorrelation: pd.DataFrame
    """The autocorrelation of each estimated series, at each lag in years."""
    residual_sd: pd.DataFrame
    """The sd of the residuals of each survey and age, and that of the standardised residuals."""
    correlations: pd.DataFrame | None
    """The correlation of each pair of correlated series, with its se, the n_years that both have,
    and the p_value of a test that they are unrelated."""
    outside: pd.DataFrame | None
    """With outside series, cohort strength in each region beside each of them, by year of birth.
    scaled is the logarithm of that series, shifted to the same mean."""
    agreement: pd.DataFrame | None
    """The correlation of cohort strength with each outside series, and that of their yearly
    changes."""


@analysis("Cohort strength and juvenile mortality", "Cohorts, prey and lengths")
def cohort(
    indices: Annotated[
        Result | Source,
        Option("Indices at age", "result", likely=("age-indices", "indices"), or_table=True),
    ],
    *,
    model: Annotated[ModelChoice, Option(topic="Model", words=_MODELS)] = "M5",
    cohorts: Annotated[
        Grouping | None, Option("Cohort effects", advanced=True, topic="Model", words=_GROUPINGS)
    ] = None,
    mortality: Annotated[
        MortalityGrouping | None,
        Option("Mortality deviations", advanced=True, topic="Model", words=_GROUPINGS),
    ] = None,
    year_effects: Annotated[
        Literal["yes", "no"] | bool | None,
        Option("Survey year effects", advanced=True, topic="Model"),
    ] = None,
    year_effect_sd: Annotated[
        YearEffectSd,
        Option(
            "SD of year effects",
            advanced=True,
            topic="Model",
            words={"season": "One for each season", "survey": "One for each survey"},
        ),
    ] = "season",
    outside: Annotated[
        Source | None, Option("Outside series", "table", topic="Further results")
    ] = None,
    outside_columns: Annotated[
        str | Sequence[str] | None,
        Option(
            "Columns to compare",
            "columns",
            of="outside",
            topic="Further results",
            when=("outside",),
        ),
    ] = None,
    outside_age: Annotated[
        int | None, Option("Age of its recruits", topic="Further results", when=("outside",))
    ] = None,
    max_lag: Annotated[
        int | None, Option("Longest lag", advanced=True, topic="Further results")
    ] = None,
    divisions: StockArea = None,
    region_name: RegionName = None,
    survey_time: Annotated[SurveyTime, Option(advanced=True)] = None,
    smallest: Annotated[float | None, Option("Smallest index", advanced=True)] = None,
    keep: KeptRows = None,
    distinct_tows: DistinctTows = False,
    synchrony: Annotated[float, Option("Correlation within a cluster", advanced=True)] = 0.5,
    max_steps: MaxSteps = 1000,
    progress: Progress = silent,
    batch: Batch,
) -> CohortEffects:
    """Estimate cohort strength and juvenile mortality from survey indices at age.

    A gear's catchability at each age is taken to be constant, so only changes are estimated.

    Parameters
    ----------
    indices
        A table of survey, division, season, survey_time, year, age and index, or an age-indices
        result.
    model
        One of the thirteen published models, or all, to compare them and report the best by AIC.
    cohorts
        Changes the model's cohort strength to one shared series, or to one for each division or
        survey, which may be correlated.
    mortality
        Changes the model's deviations of mortality in the same way, or leaves them out.
    year_effects
        Changes whether all ages in a survey share an error each year.

        True and False mean the same as "yes" and "no".
    year_effect_sd
        Whether year effects have a standard deviation for each season, as in the 2022 paper, or
        for each survey, as in the 2020 paper.
    outside
        A table of yearly abundance to compare with cohort strength, such as an assessment's
        recruitment. It takes no part in the fit.
    outside_columns
        Its columns to compare, with commas between. By default, recruitment, or its only series.
    outside_age
        The age at which it counts the fish. It is not needed if a column called cohort gives
        their year of birth.
    max_lag
        The longest lag of the autocorrelations, in years. By default, half the series' length.
    smallest
        Leave out zeros and indices under this, in the table's unit, as the papers do with exp(-5).
        Weak cohorts then look stronger than they were. By default, small indices are used.
    synchrony
        The least mean correlation at which divisions form a cluster.

    Returns
    -------
    CohortEffects
        The estimates by survey in the table `effects`, and by division in `regions`.

    Examples
    --------
    >>> result = geofish.cohort("sample_data/simulated_age_indices.csv", model="M1")
    >>> result.converged
    True
    >>> result.effects[["effect", "year", "n_indices"]].head(2)
       effect  year  n_indices
    0  cohort  1995          6
    1  cohort  1996         12
    """
    forms = chosen_forms(model, cohorts, mortality, year_effects, year_effect_sd)
    if max_lag is not None and max_lag < 1:
        raise InputError("--max-lag must be at least 1.")
    if outside is None and (outside_columns is not None or outside_age is not None):
        raise InputError(
            "--outside-columns and --outside-age are for an outside series. Give it with --outside."
        )
    if not -1 <= synchrony <= 1:
        raise InputError("--synchrony is a correlation, and so must be from -1 to 1.")
    earlier, regions = as_input_result(indices), as_regions(divisions, region_name)
    if earlier is not None and "account" in earlier.summary:
        account.include(account.Account.from_json(earlier.summary["account"]))
    table = earlier.require("age-indices").table("indices") if earlier else open_table(indices)
    table, misspelled = kept_rows(table, keep)
    with adding_to(keep):
        checked = check_age_indices(table, regions, survey_time, smallest, distinct_tows)
    others, doubts = None, list[str]()
    if outside is not None:
        series = open_table(outside)
        others, doubts = read_outside(series, outside_columns, outside_age, checked.frame)
    fit, models, notes = fit_cohorts(checked.frame, forms, max_steps, batch.runner(), progress)
    notes += [*doubts, *misspelled]
    subject = stem_of(indices) or "cohorts"
    contents = cohort_contents(fit, models, notes, checked, synchrony, max_lag, others, subject)
    return CohortEffects(contents if earlier is None else contents.resting_on(earlier))
