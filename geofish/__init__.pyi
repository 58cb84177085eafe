# Made from public.pyi by `make generated`. Do not edit.
import collections.abc
import geofish.figures.contents
import geofish.geo.regions
import geofish.overview.atlas.analyses
import geofish.overview.change_maps.analyses
import geofish.overview.profile.analyses
import geofish.population.cohorts.analyses
import geofish.population.lengths.analyses
import geofish.population.prey.analyses
import geofish.population.stocks.analyses
import geofish.population.stocks.apportion.analyses
import geofish.population.stocks.comparison.analyses
import geofish.population.stocks.diagnostics.analyses
import geofish.population.stocks.ecosystem.analyses
import geofish.population.stocks.forecast.analyses
import geofish.population.stocks.landings.analyses
import geofish.population.stocks.models.production.analyses
import geofish.population.stocks.precaution.analyses
import geofish.population.stocks.reference_points.analyses
import geofish.results.result
import geofish.spatial.grid
import geofish.survey.density.checks.analyses
import geofish.survey.density.joint.analyses
import geofish.survey.density.prediction
import geofish.survey.density.results
import geofish.survey.design.ages.analyses
import geofish.survey.design.analyses
import geofish.survey.habitat.analyses
import geofish.survey.habitat.shifts
import geofish.survey.habitat.slopes.analyses
import geofish.survey.kriging.analyses
import geofish.survey.tows.analyses
import geofish.survey.tows.tows
import geofish.tables.table
import os
import pandas
import pyproj.crs.crs
import typing
from typing import Any, Literal, Optional, Union
from .public import Checks as Checks
from .public import DensityFit as DensityFit
from .public import FitError as FitError
from .public import GeofishWarning as GeofishWarning
from .public import Grid as Grid
from .public import InputError as InputError
from .public import Message as Message
from .public import Question as Question
from .public import Regions as Regions
from .public import SimulatedSurvey as SimulatedSurvey
from .public import Tows as Tows
from .public import __version__ as __version__
from .public import divisions as divisions
from .public import simulate_survey as simulate_survey

def Advice(
    contents: geofish.figures.contents.Contents,
) -> None:
    "A stock's zone, yield and risks, which `advice` returns. Its tables name each `model`."

def Apportionment(
    contents: geofish.figures.contents.Contents,
) -> None:
    "A stock's biomass shared among divisions, which `apportion` returns."

def Assessment(
    contents: geofish.figures.contents.Contents,
) -> None:
    'A stock as an age-structured model estimates it, which `assess` returns.'

def Atlas(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Every species of a survey, and their community, as `atlas` gives them.'

def ChangeMaps(
    contents: geofish.figures.contents.Contents,
) -> None:
    'How a map changed between two periods, as `change_maps` gives it.'

def CohortEffects(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Cohort strength and juvenile mortality, as `cohort` gives them.'

def Comparison(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Density models side by side, from `compare`.'

def CrossValidation(
    contents: geofish.figures.contents.Contents,
) -> None:
    'How well a density model predicts tows that it did not see, from `cross_validate`.'

def DelayDifference(
    contents: geofish.figures.contents.Contents,
) -> None:
    'A stock as the delay-difference model estimates it, which `delay_difference` returns.'

def DensityIndex(
    parts: collections.abc.Mapping[str, geofish.survey.density.prediction.Summary],
    notes: collections.abc.Sequence[str] = ...,
) -> None:
    'What a density fit says about one area, from `density`, `predict` or `DensityFit.index`.'

def Forecast(
    contents: geofish.figures.contents.Contents,
) -> None:
    "The stock's future under each scenario, which `forecast` returns."

def FoundDivisions(
    contents: geofish.figures.contents.Contents,
) -> None:
    'NAFO divisions and the points in them, as `find_divisions` gives them.'

def GroupingSearch(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The models tried and chosen, which `grouping_search` returns.'

def HabitatSelection(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `habitat`.'

def HabitatSlopes(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `habitat_slopes`.'

def ImportedSurvey(
    contents: geofish.figures.contents.Contents,
) -> None:
    'A survey as one checked table, as `tows` gives it. It is valid input wherever tows are.'

def IndicesAtAge(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Survey indices by age and division, which `age_indices` gives to `cohort` or `assess`.'

def Jitter(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits from scattered starts, which `jitter` returns.'

def JointDensity(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `joint_density`.'

def KnotIndex(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `knot_index`.'

def Kriged(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `krige`.'

def Landings(
    contents: geofish.figures.contents.Contents,
) -> None:
    "A stock's reported catches, which `landings` returns."

def LandingsSensitivity(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits with narrower bounds on landings, which `landings_sensitivity` returns.'

def LeaveOut(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits without each survey, which `leave_out` returns.'

def LengthMortality(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Total mortality from mean length, as `length_mortality` gives it.'

def LinkedStocks(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Stocks fitted in one likelihood, which `two_stocks` returns.'

def MProfile(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits at other levels of M, which `m_profile` returns.'

def ModelLadder(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The comparisons of models, which `ladder` returns.'

def OneStepResiduals(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Each observation against its prediction, which `one_step_residuals` returns.'

def PreyIndex(
    contents: geofish.figures.contents.Contents,
) -> None:
    'An index of prey abundance, as `prey` gives it.'

def PreyStudy(
    contents: geofish.figures.contents.Contents,
) -> None:
    'How well the three prey models recover a known index, as `prey_simulation` gives it.'

def Profile(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Survey, environment and stock in one view, as `profile` gives it.'

def Recovery(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The stock under other histories of a covariate, which `recovery` returns.'

def ReferencePoints(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Reference points for F and SSB, which `reference_points` returns.'

def Residuals(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Quantile residuals of a density fit, from `residuals`. `summary["ks_p"]` tests them.'

def Result(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The tables, layers, rasters and figures of an analysis, named as in its result folder.'

def Retrospective(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits to shorter data, which `retrospective` returns.'

def SelfTest(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The fits to simulated observations, which `self_test` returns.'

def Shifts(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `shifts`.'

def SimulatedCatches(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Catches drawn from a density fit, from `simulate`.'

def StockComparison(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Runs of a stock side by side, which `compare_stocks` returns.'

def StratifiedIndex(
    contents: geofish.figures.contents.Contents,
) -> None:
    'Biomass by region and year from a stratified random survey, as `stratified` gives it.'

def SurplusProduction(
    contents: geofish.figures.contents.Contents,
) -> None:
    'A stock as the surplus production model estimates it, which `surplus_production` returns.'

def TemperatureCorrelation(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `temperature_correlation`.'

def TemperaturePreference(
    contents: geofish.figures.contents.Contents,
) -> None:
    'The result of `temperature_preference`.'

def advice(
    *results: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | collections.abc.Sequence[geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table] | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table],
    limit: str | float | None = ...,
    trigger: str | float | None = ...,
    f_limit: str | float | None = ...,
    f_target: str | float | None = ...,
    landings: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    fishery: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    title: str | None = ...,
    divisions: str | None = ...,
    scenarios: Optional[Literal['critical', 'cautious', 'healthy']] = ...,
    f: str | float | collections.abc.Sequence[str | float] | None = ...,
    catch: str | float | collections.abc.Sequence[str | float] | None = ...,
    current_catch: float | None = ...,
    years_ahead: int = ...,
    recruitment: Union[Literal['fitted', 'resampled'], Literal['beverton-holt', 'ricker', 'hockey-stick'], None] = ...,
    recruitment_years: str | int | collections.abc.Iterable[int | str] | None = ...,
    recent: int = ...,
    selectivity_years: int | None = ...,
    plain: bool = ...,
    series: str | None = ...,
    stock: str | None = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.population.stocks.precaution.analyses.Advice:
    "Judge a stock by NAFO's precautionary framework, and draft its summary sheet."

def age_indices(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    ages: str | collections.abc.Sequence[str] | None = ...,
    catch: str | int | None = ...,
    lengths: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    aged: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    plus_age: int | None = ...,
    classes: Literal['age', 'length'] = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    estimator: Literal['stratified', 'density'] = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    knots: int = ...,
    family: Union[Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie'], Literal['negative-binomial', 'auto']] = ...,
    spatiotemporal: Literal['ar1', 'iid', 'rw', 'off', 'ar1-vast', 'auto'] = ...,
    formula: str | None = ...,
    catchability: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    season: str | None = ...,
    survey_time: float | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    year: str | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.design.ages.analyses.IndicesAtAge:
    "Give a survey's numbers at age per km² by division, for `cohort` or `assess`."

def apportion(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    survey: geofish.results.result.Result | str | os.PathLike[str],
    series: str | None = ...,
    quantity: Literal['biomass', 'ssb'] = ...,
    average: int = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
) -> geofish.population.stocks.apportion.analyses.Apportionment:
    "Share the stock's biomass among divisions as a density or stratified result shares it."

def assess(
    folder: str | os.PathLike[str] | None = ...,
    *,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    limit: float | None = ...,
    max_steps: int = ...,
    model: Optional[Literal['perreault', 'sam']] = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series] = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    survey_errors: bool = ...,
    survey_time: float | None = ...,
    species: str | None = ...,
    index_effort: Optional[Literal['divide', 'ignore']] = ...,
    leaps: Optional[Literal['units', 'real']] = ...,
    discarding: Optional[Literal['included', 'extra']] = ...,
    scale_by: Optional[Literal['landings', 'catch']] = ...,
) -> geofish.population.stocks.analyses.Assessment:
    "Fit a state-space age-structured model to a stock's catches, surveys and biology."

def assign_divisions(
    source: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    by: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    *,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
) -> pandas.DataFrame:
    'Find the NAFO division of each row of a table.'

def atlas(
    survey: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | collections.abc.Sequence[str | int] | None = ...,
    top: int | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    temperature: str | None = ...,
    depth: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    cell_km: float | None = ...,
    knots: int | None = ...,
    family: Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie', 'auto'] = ...,
    year: str | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.overview.atlas.analyses.Atlas:
    'Map every common species of a survey, and rank them by their trends and movements.'

def change_maps(
    result: geofish.results.result.Result | str | os.PathLike[str],
    *,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    baseline: str | int | collections.abc.Iterable[int | str] | None = ...,
    reference_years: str | int | collections.abc.Iterable[int | str] | None = ...,
    species: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.overview.change_maps.analyses.ChangeMaps:
    "Map the mean of some years, its change from other years, and each year's anomaly."

def cohort(
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    model: Literal['M1', 'M2', 'M3', 'M4', 'M5', 'M6', 'M7', 'M8', 'M9', 'M10', 'M11', 'M12', 'M13', 'all'] = ...,
    cohorts: Optional[Literal['shared', 'division', 'division-correlated', 'survey', 'survey-correlated']] = ...,
    mortality: Optional[Literal['none', 'shared', 'division', 'division-correlated', 'survey', 'survey-correlated']] = ...,
    year_effects: Union[Literal['yes', 'no'], bool, None] = ...,
    year_effect_sd: Literal['season', 'survey'] = ...,
    outside: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    outside_columns: str | collections.abc.Sequence[str] | None = ...,
    outside_age: int | None = ...,
    max_lag: int | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    survey_time: float | None = ...,
    smallest: float | None = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    distinct_tows: bool = ...,
    synchrony: float = ...,
    max_steps: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.cohorts.analyses.CohortEffects:
    'Estimate cohort strength and juvenile mortality from survey indices at age.'

def compare(
    fits: collections.abc.Mapping[str, geofish.survey.density.results.DensityFit | geofish.results.result.Result | str | os.PathLike[str]] | collections.abc.Sequence[str | os.PathLike[str]] | str | os.PathLike[str],
    *,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.density.checks.analyses.Comparison:
    'Tabulate density fits by AIC and BIC, and cross-validations by their score.'

def compare_stocks(
    *runs: geofish.results.result.Result | str | os.PathLike[str] | collections.abc.Sequence[geofish.results.result.Result | str | os.PathLike[str]] | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str]],
    outside: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    names: str | collections.abc.Sequence[str] | None = ...,
    relative: bool = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.population.stocks.comparison.analyses.StockComparison:
    'Draw stock runs over each other, and over outside series such as the official assessment.'

def cross_validate(
    fit: geofish.survey.density.results.DensityFit | geofish.survey.density.results.DensityIndex | str | os.PathLike[str],
    *,
    survey: str | None = ...,
    by: Literal['blocks', 'random', 'future'] = ...,
    folds: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.survey.density.checks.analyses.CrossValidation:
    'Score a model by the log density of tows left out of its refits.'

def delay_difference(
    folder: str | os.PathLike[str] | None = ...,
    *,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    limit: float | None = ...,
    max_steps: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    survey_errors: bool = ...,
    survey_time: float | None = ...,
    species: str | None = ...,
    index_effort: Optional[Literal['divide', 'ignore']] = ...,
    leaps: Optional[Literal['units', 'real']] = ...,
    surveys: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series] = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
) -> geofish.population.stocks.analyses.DelayDifference:
    'Fit the state-space delay-difference model to biomass indices, landings and weights at age.'

def demo(
    *,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.density.results.DensityIndex:
    'Map the density of a simulated survey of the Grand Bank, and make the profile of 3LNO.'

def density(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    by: str | None = ...,
    bands: str | collections.abc.Sequence[float] | None = ...,
    overlapping: bool = ...,
    split: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    edges: float | None = ...,
    weighted: str | collections.abc.Sequence[str] | None = ...,
    draws: int = ...,
    seed: int = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    family: Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie', 'poisson', 'negative-binomial', 'delta-gengamma', 'binomial', 'gaussian', 'auto'] = ...,
    level: Literal['auto', 'catches', 'model'] = ...,
    unit: str | None = ...,
    spatiotemporal: Literal['ar1', 'iid', 'rw', 'off', 'ar1-vast', 'auto'] = ...,
    knots: int | None = ...,
    formula: str | None = ...,
    formula_2: str | None = ...,
    spatial_varying: str | None = ...,
    time_varying: str | None = ...,
    reml: bool = ...,
    catchability: str | None = ...,
    vessel: str | None = ...,
    intercepts: Literal['fixed', 'rw', 'ar1'] = ...,
    project: int = ...,
    barrier: bool = ...,
    anisotropy: bool = ...,
    separate_ranges: bool = ...,
    range_prior: float | None = ...,
    sd_prior: float | None = ...,
    weights: str | None = ...,
    mesh: str | os.PathLike[str] | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    factorisation: Literal['auto', 'blocks', 'cholmod'] = ...,
    max_steps: int = ...,
    kriged: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    rasters: str | collections.abc.Mapping[str, object] | None = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.density.results.DensityIndex:
    'Fit a spatiotemporal density model to survey tows.'

def find_divisions(
    points: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    *,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
) -> geofish.survey.tows.analyses.FoundDivisions:
    'Write the NAFO divisions as polygons and, given points, find the division of each.'

def fit_density(
    tows: geofish.survey.tows.tows.Tows,
    *,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    family: Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie', 'poisson', 'negative-binomial', 'delta-gengamma', 'binomial', 'gaussian', 'auto'] = ...,
    level: Literal['auto', 'catches', 'model'] = ...,
    unit: str | None = ...,
    spatiotemporal: Literal['ar1', 'iid', 'rw', 'off', 'ar1-vast', 'auto'] = ...,
    knots: int | None = ...,
    formula: str | None = ...,
    formula_2: str | None = ...,
    spatial_varying: str | None = ...,
    time_varying: str | None = ...,
    reml: bool = ...,
    catchability: str | None = ...,
    vessel: str | None = ...,
    intercepts: Literal['fixed', 'rw', 'ar1'] = ...,
    project: int = ...,
    barrier: bool = ...,
    anisotropy: bool = ...,
    separate_ranges: bool = ...,
    range_prior: float | None = ...,
    sd_prior: float | None = ...,
    weights: str | None = ...,
    mesh: str | os.PathLike[str] | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    factorisation: Literal['auto', 'blocks', 'cholmod'] = ...,
    max_steps: int = ...,
    kriged: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    rasters: str | collections.abc.Mapping[str, object] | None = ...,
) -> geofish.survey.density.results.DensityFit:
    'Fit a spatiotemporal model of density, in kg/km², to survey tows.'

def forecast(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    f: str | float | collections.abc.Sequence[str | float | collections.abc.Sequence[str | float]] | None = ...,
    catch: str | float | collections.abc.Sequence[str | float | collections.abc.Sequence[str | float]] | None = ...,
    target_ssb: str | float | collections.abc.Sequence[str | float | collections.abc.Sequence[str | float]] | None = ...,
    years_ahead: int = ...,
    limit: float | None = ...,
    rule_f: str | float | collections.abc.Sequence[str | float | collections.abc.Sequence[str | float]] | None = ...,
    trigger: float | None = ...,
    close_below: float | None = ...,
    intermediate_f: str | float | None = ...,
    intermediate_catch: float | None = ...,
    recruitment: Union[Literal['fitted', 'resampled'], Literal['beverton-holt', 'ricker', 'hockey-stick'], None] = ...,
    recruitment_years: str | int | collections.abc.Iterable[int | str] | None = ...,
    recent: int = ...,
    selectivity_years: int | None = ...,
    plain: bool = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    deterministic: bool = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
) -> geofish.population.stocks.forecast.analyses.Forecast:
    'Project the stock under each F, catch, target SSB or harvest rule, and give catch options.'

def grouping_search(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    criterion: Literal['bic', 'aic', 'mixed'] = ...,
    periods: str | collections.abc.Sequence[tuple[int, int] | range] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.GroupingSearch:
    'Search stepwise for the ages that share a catchability or a variance.'

def habitat(
    density: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    knot_table: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species: str | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    random_effects: bool = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.habitat.analyses.HabitatSelection:
    'Test for density-dependent habitat selection, and map core and marginal habitat.'

def habitat_slopes(
    fit: geofish.survey.density.results.DensityFit | geofish.survey.density.results.DensityIndex | str | os.PathLike[str],
    *,
    temperature: str | None = ...,
    periods: str | collections.abc.Sequence[str | int | range] | None = ...,
    survey: str | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    cell_km: float | None = ...,
    max_steps: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.habitat.slopes.analyses.HabitatSlopes:
    'Test for habitat selection inside the density model, and map core and marginal habitat.'

def jitter(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    runs: int = ...,
    spread: float = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.Jitter:
    'Refit from scattered start values, to look for a better optimum.'

def joint_density(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | collections.abc.Sequence[str | int] | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    family: Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie'] = ...,
    spatiotemporal: Literal['ar1', 'iid', 'rw', 'off', 'ar1-vast'] = ...,
    knots: int = ...,
    anisotropy: bool = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    max_steps: int = ...,
    mesh: str | os.PathLike[str] | None = ...,
    factors: int | None = ...,
    independent: bool = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.density.joint.analyses.JointDensity:
    'Fit several species, or ages, in one model with correlated fields, as VAST does.'

def knot_index(
    density: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    knot_table: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species: str | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.density.joint.analyses.KnotIndex:
    'Give biomass, centre of gravity and effective area from densities at knots.'

def krige(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    value: str,
    unit: str | None = ...,
    model: Literal['spherical', 'exponential', 'gaussian', 'best'] = ...,
    drift: str | None = ...,
    below: float | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    points: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    bins: int = ...,
    cutoff_km: float | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
) -> geofish.survey.kriging.analyses.Kriged:
    'Map a measurement, such as bottom temperature, by ordinary kriging of each year.'

def ladder(
    ecosystem: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None,
    *,
    data: str | os.PathLike[str] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.ecosystem.analyses.ModelLadder:
    'Compare models of rising complexity: varying M, then covariates, then links between stocks.'

def landings(
    file: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    species: str | int | collections.abc.Iterable[str | float] | None = ...,
    divisions: str | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
) -> geofish.population.stocks.landings.analyses.Landings:
    "Add up a stock's catches from NAFO's STATLANT 21A, and map them by division."

def landings_sensitivity(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    share: float = ...,
    tightest: float = ...,
    peels: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.LandingsSensitivity:
    'Refit with narrower bounds on the landings.'

def leave_out(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.LeaveOut:
    'Refit without each survey in turn, to show how far the result rests on any one.'

def length_mortality(
    lengths: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    linf: float,
    k: float,
    lc: float,
    catch: str | int | None = ...,
    other_lc: str | float | collections.abc.Sequence[float] | None = ...,
    periods: str | int | collections.abc.Iterable[int | str] | None = ...,
    area: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    class_width: float | None = ...,
    lower_limits: bool = ...,
    length: str | None = ...,
    number: str | None = ...,
    survey: str | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    year: str | None = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
) -> geofish.population.lengths.analyses.LengthMortality:
    'Estimate total mortality as Z = K (L∞ - mean) / (mean - Lc), by year, survey and region.'

def load_fit(
    path: str | os.PathLike[str],
    *,
    survey: str | None = ...,
) -> geofish.survey.density.results.DensityFit:
    'Open a saved density fit, of this or an earlier release. Nothing is refitted.'

def m_profile(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    added: str | collections.abc.Sequence[float] = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.MProfile:
    'Refit with each amount added to natural mortality.'

def one_step_residuals(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.OneStepResiduals:
    'Compare each observation with its prediction from all the observations before it.'

def open_result(
    folder: str | os.PathLike[str],
) -> geofish.results.result.Result:
    'Open a result folder, of this or an earlier release. Nothing is worked out again.'

def predict(
    fit: geofish.survey.density.results.DensityFit | geofish.survey.density.results.DensityIndex | str | os.PathLike[str],
    *,
    survey: str | None = ...,
    species: str | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    by: str | None = ...,
    bands: str | collections.abc.Sequence[float] | None = ...,
    overlapping: bool = ...,
    split: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    edges: float | None = ...,
    weighted: str | collections.abc.Sequence[str] | None = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    kriged: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    rasters: str | collections.abc.Mapping[str, object] | None = ...,
) -> geofish.survey.density.results.DensityIndex:
    'Use a saved density fit on other divisions, your own polygons or another grid.'

def prey(
    samples: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    response: Literal['nonlinear', 'linear', 'none'] = ...,
    shortest_predator: float | None = ...,
    habitat_cell: float | None = ...,
    pooled: bool = ...,
    independent: bool = ...,
    tow_effect: bool | None = ...,
    sensitivity: bool = ...,
    spatial: bool = ...,
    spatiotemporal: Optional[Literal['ar1', 'iid', 'off']] = ...,
    knots: int | None = ...,
    formula: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    stratum: str | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    separate_by: str | None = ...,
    distinct_tows: bool = ...,
    authors: bool = ...,
    max_steps: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
) -> geofish.population.prey.analyses.PreyIndex:
    "Estimate a prey index from its presence in tows and in predators' stomachs."

def prey_simulation(
    *,
    replicates: int = ...,
    density_range: str | collections.abc.Sequence[float] = ...,
    n_years: int = ...,
    n_tows: int = ...,
    stomach_tows: int = ...,
    stomachs_per_tow: str | collections.abc.Sequence[float] = ...,
    authors: bool = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.prey.analyses.PreyStudy:
    'Compare the three prey models on simulated surveys with type II and type III responses.'

def profile(
    *results: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | collections.abc.Sequence[geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table] | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table],
    divisions: str | geofish.geo.regions.Regions | None = ...,
    reference_years: str | collections.abc.Iterable[int] = ...,
    series: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    limit: float | None = ...,
    trigger: float | None = ...,
    f_reference: str | float | None = ...,
    max_lag: int = ...,
    species: str | None = ...,
) -> geofish.overview.profile.analyses.Profile:
    'Join results into one table of indicators, and a report on each division and stock area.'

def read_grid(
    source: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
) -> geofish.spatial.grid.Grid:
    'Read the cells to predict on: their positions, `area_km2` and any covariates.'

def read_regions(
    source: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    region_name: str | None = ...,
) -> geofish.geo.regions.Regions:
    'Read polygons to use in place of NAFO divisions.'

def read_tows(
    source: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    year: str | None = ...,
    value: str | None = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.tows.tows.Tows:
    "Read and check a survey's tows, with 0 for those that did not catch the species."

def recovery(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    from_year: int,
    stock: str | None = ...,
    covariate: str | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    step_sd: float = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
) -> geofish.population.stocks.ecosystem.analyses.Recovery:
    'Replay a stock from one year on, under low, average and high histories of a covariate.'

def reference_points(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    spr: str | float | collections.abc.Sequence[float] = ...,
    curve: Optional[Literal['beverton-holt', 'ricker', 'hockey-stick']] = ...,
    recruitment_years: str | int | collections.abc.Iterable[int | str] | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    recent: int = ...,
    selectivity_years: int | None = ...,
    draws: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
) -> geofish.population.stocks.reference_points.analyses.ReferencePoints:
    'Give F0.1, Fmax, F at percentages of unfished SPR, Fmsy, Bmsy and MSY, as the model allows.'

def rerun(
    result: geofish.results.result.Result | str | os.PathLike[str],
    *,
    input: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    data: str | os.PathLike[str] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.results.result.Result:
    'Run an analysis again with the same options, and show what changed.'

def residuals(
    fit: geofish.survey.density.results.DensityFit | geofish.survey.density.results.DensityIndex | str | os.PathLike[str],
    *,
    survey: str | None = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.density.checks.analyses.Residuals:
    'Give randomised quantile residuals from one draw of the fields, with a QQ plot and maps.'

def retrospective(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    peels: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.Retrospective:
    "Refit with the last years peeled off one by one, and give Mohn's rho."

def self_test(
    fit: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    *,
    runs: int = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    catch_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    surveys: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    biology: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    stock_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    catch_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    maturity: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    natural_mortality: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    f_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    m_before_spawning: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_share: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landed_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discard_weight: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    weight_at_age: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.diagnostics.analyses.SelfTest:
    'Refit to observations simulated from the fit, to show any bias.'

def shifts(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | collections.abc.Sequence[str | int] | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    temperature: str,
    periods: str | collections.abc.Sequence[str | int | range] | None = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    below: float | None = ...,
    random_effects: bool = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    grid: geofish.spatial.grid.Grid | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    grid_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    cell_km: float | None = ...,
    family: Literal['poisson-link-gamma', 'poisson-link-lognormal', 'delta-gamma', 'delta-lognormal', 'tweedie'] = ...,
    spatiotemporal: Literal['ar1', 'iid', 'rw', 'off', 'ar1-vast'] = ...,
    knots: int = ...,
    anisotropy: bool = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    max_steps: int = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.habitat.shifts.Shifts:
    'Run the joint model, kriging, habitat selection and both temperature analyses on one survey.'

def simulate(
    fit: geofish.survey.density.results.DensityFit | geofish.survey.density.results.DensityIndex | str | os.PathLike[str],
    *,
    survey: str | None = ...,
    runs: int = ...,
    new_fields: bool = ...,
    seed: int = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.density.checks.analyses.SimulatedCatches:
    "Simulate catches at the fit's tows."

def simulate_cohorts(
    seed: int = ...,
    *,
    divisions: collections.abc.Sequence[str] = ...,
    years: int = ...,
    ages: collections.abc.Sequence[int] = ...,
    mortality_sd: float = ...,
) -> tuple[pandas.DataFrame, pandas.DataFrame]:
    'Simulate indices at age from a spring and a fall survey of each division.'

def simulate_lengths(
    seed: int = ...,
    *,
    z: collections.abc.Sequence[float] = ...,
    years: int = ...,
    tows_per_year: int = ...,
    fish_per_tow: int = ...,
) -> pandas.DataFrame:
    'Simulate the lengths of fish in tows from two stocks at equilibrium, in 3N and 3O.'

def simulate_prey(
    seed: int = ...,
    *,
    years: int = ...,
    tows_per_year: int = ...,
) -> tuple[pandas.DataFrame, pandas.DataFrame]:
    'Simulate the presence of prey in tows, and in the stomachs of two predators, in 3LNO.'

def simulate_prey_field(
    seed: int = ...,
    *,
    years: int = ...,
    tows_per_year: int = ...,
) -> tuple[pandas.DataFrame, pandas.DataFrame, pandas.DataFrame]:
    'Simulate patchy prey on the Grand Bank, seen in tows and in the stomachs of two predators.'

def stratified(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    lengths: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    compare: geofish.results.result.Result | str | os.PathLike[str] | None = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.design.analyses.StratifiedIndex:
    'Estimate mean density and biomass by year and division from a stratified random design.'

def surplus_production(
    folder: str | os.PathLike[str] | None = ...,
    *,
    config: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    limit: float | None = ...,
    max_steps: int = ...,
    shape: float | None = ...,
    prior_r: str | collections.abc.Sequence[float] | None = ...,
    prior_initial: str | collections.abc.Sequence[float] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    indices: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    landings: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    discards: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None = ...,
    covariates: str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result | collections.abc.Mapping[str, str | os.PathLike[str] | pandas.DataFrame | pandas.Series | geofish.results.result.Result] | None = ...,
    survey_errors: bool = ...,
    survey_time: float | None = ...,
    species: str | None = ...,
    index_effort: Optional[Literal['divide', 'ignore']] = ...,
    leaps: Optional[Literal['units', 'real']] = ...,
    surveys: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series | None | collections.abc.Mapping[str, geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | pandas.Series] = ...,
) -> geofish.population.stocks.models.production.analyses.SurplusProduction:
    'Fit a surplus production model to yearly catches and indices of biomass.'

def temperature_correlation(
    density: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    temperature: geofish.results.result.Result | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    knot_table: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species: str | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    crs: str | int | pyproj.crs.crs.CRS | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
) -> geofish.survey.habitat.analyses.TemperatureCorrelation:
    'Correlate the ranks of density, and of habitat residuals, with temperature between years.'

def temperature_preference(
    tows: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | collections.abc.Sequence[str | int] | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    temperature: str,
    periods: str | collections.abc.Sequence[str | int | range] | None = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    divisions: geofish.geo.regions.Regions | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    region_name: str | None = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.habitat.analyses.TemperaturePreference:
    'Compare the temperatures that fish occupy with those available, after Perry and Smith (1994).'

def tows(
    survey: geofish.results.result.Result | geofish.survey.tows.tows.Tows | str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table,
    *,
    catch: str | int | collections.abc.Sequence[str | int] | None = ...,
    swept_area: str | float | None = ...,
    swept_area_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    stratum: str | None = ...,
    strata: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    strata_unit: Optional[Literal['km2', 'm2', 'ha', 'nmi2']] = ...,
    year: str | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    lon: str | None = ...,
    lat: str | None = ...,
    input_crs: str | int | pyproj.crs.crs.CRS | None = ...,
    position_format: Optional[Literal['degrees', 'ddmm', 'm', 'km']] = ...,
    west_positive: bool = ...,
    swap_lon_lat: bool = ...,
    positions_as_written: bool = ...,
    drop_invalid: bool = ...,
    keep: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, object] | None = ...,
    years: str | int | collections.abc.Iterable[int | str] | None = ...,
    separate_by: str | None = ...,
    survey_format: str | os.PathLike[str] | dict[str, object] | None = ...,
    tow: str | collections.abc.Sequence[str] | None = ...,
    cruises: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    missing: str | float | collections.abc.Sequence[float] | None = ...,
    midpoint: bool = ...,
    catches: str | os.PathLike[str] | pandas.DataFrame | geofish.tables.table.Table | None = ...,
    species_column: str | collections.abc.Sequence[str] | None = ...,
    name: str | collections.abc.Sequence[str] | None = ...,
    numbers: bool = ...,
    weight_column: str | None = ...,
    catch_unit: Optional[Literal['kg', 'g', 't', 'lb']] = ...,
    catch_per: str | None = ...,
    categories: str | collections.abc.Sequence[str] | None = ...,
    repeats: Optional[Literal['once', 'add']] = ...,
    blank_is_zero: bool = ...,
    no_empty_tows: bool = ...,
    copies: Optional[Literal['once', 'keep']] = ...,
    as_written: bool = ...,
    raised_to_hour: bool = ...,
    distance: str | float | None = ...,
    distance_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    width: str | float | None = ...,
    width_unit: Optional[Literal['m', 'km', 'nmi', 'ft', 'dm']] = ...,
    duration: str | float | None = ...,
    duration_unit: Optional[Literal['min', 'h', 's']] = ...,
    fill_gaps: bool = ...,
    per_hour: bool = ...,
) -> geofish.survey.tows.analyses.ImportedSurvey:
    "Turn a survey's own files into one checked table of tows, with a report on them."

def two_stocks(
    ecosystem: str | os.PathLike[str] | collections.abc.Mapping[str, typing.Any] | None,
    *,
    data: str | os.PathLike[str] | None = ...,
    progress: collections.abc.Callable[[float, str], None] = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    checkpoint: str | os.PathLike[str] | None = ...,
) -> geofish.population.stocks.ecosystem.analyses.LinkedStocks:
    "Fit stocks in one likelihood, with one's SSB or recruitment acting on another."
