"""The options of the density models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from geofish.core.option import Option, OptionGroup, described, under
from geofish.laplace.fitting import MOST_STEPS
from geofish.results.options import Folder, MaxSteps, Seed
from geofish.results.result import Result
from geofish.spatial import field
from geofish.spatial.options import AreaOptions, Crs
from geofish.spatial.rasters import Rasters, named_rasters
from geofish.spatial.shares import SplitBy, read_divide
from geofish.spatial.splitting import asked_split
from geofish.survey.density.families import FamilyName, WeightFamily
from geofish.survey.density.prediction import Request
from geofish.survey.density.settings import Intercepts
from geofish.tables.sources import Source

_FAMILIES = {
    "poisson-link-gamma": "Poisson link, with gamma catches",
    "poisson-link-lognormal": "Poisson link, with lognormal catches",
    "delta-gamma": "Delta model, with gamma catches",
    "delta-lognormal": "Delta model, with lognormal catches",
    "delta-gengamma": "Delta model, with generalised gamma catches",
    "binomial": "Binomial, for presence and area occupied",
    "gaussian": "Gaussian, for a value such as temperature",
    "poisson": "Poisson, for counts",
    "negative-binomial": "Negative binomial, for counts",
    "auto": "Suited to the catch",
}
_CHANGES = {
    "ar1": "Like the year before (autoregressive)",
    "iid": "Independent in each year",
    "rw": "A random walk",
    "off": "None: one lasting pattern",
    "ar1-vast": "Autoregressive, as in VAST",
    "fixed": "Free in each year",
}
_METHODS = {"auto": "The faster", "blocks": "Dense blocks", "cholmod": "Sparse, with CHOLMOD"}
_LEVELS = {
    "auto": "Suited to the other settings",
    "catches": "That of the catches",
    "model": "The model's own",
}
_TWO_PREDICTORS = ("family!=tweedie,poisson,negative-binomial,binomial,gaussian",)

Spatiotemporal = Annotated[
    field.Spatiotemporal,
    Option(
        "Change between years",
        help="How each year's departure from the lasting pattern follows from the year before: "
        "autoregressive, independent, as a random walk, or not at all. ar1-vast is the "
        "autoregression of VAST.",
        topic="Model",
        words=_CHANGES,
    ),
]
SuitedChange = Annotated[
    Literal[field.Spatiotemporal, "auto"],
    Option("Change between years", words=_CHANGES | {"auto": "Suited to the tows"}),
]
Anisotropy = Annotated[
    bool,
    Option(
        help="Let correlation reach further in one direction, as along a shelf.",
        advanced=True,
        topic="Model",
    ),
]
JointFamily = Annotated[
    WeightFamily,
    Option(
        help="How catches vary. A Poisson link ties the chance of a catch to its size; a delta "
        "model keeps the two apart; Tweedie has one predictor for both.",
        topic="Model",
        words=_FAMILIES,
    ),
]
JointKnots = Annotated[
    int, Option(help="How many knots. Density is constant over the cell of each.", topic="Model")
]
Edges = Annotated[
    float | None,
    Option(
        "Range edges",
        help="Give the range edges, in degrees and km, beyond which this share of the biomass "
        "lies, such as 0.05.",
        topic="Further results",
        advanced=True,
    ),
]
Draws = Annotated[
    int,
    Option(
        "Draws of the index",
        help="How many draws of the index to give, for an assessment. They keep the correlations "
        "among years and regions.",
        topic="Further results",
        advanced=True,
    ),
]
SurveyName = Annotated[
    str | None,
    Option(help="Which fit to use, if the result has several seasons or gears.", advanced=True),
]
By = Annotated[
    str | None,
    Option(
        "Regions from a grid column",
        help="A column of the grid, such as stratum. Each of its values is a region with an index "
        "of its own, in place of the divisions.",
        topic="Area",
    ),
]
Bands = Annotated[
    str | Sequence[float] | None,
    Option(
        "Limits of bands",
        help="Where to cut that column into bands if it is a number such as depth, as in 100,200.",
        topic="Area",
        when=("by",),
    ),
]
Overlapping = Annotated[
    bool,
    Option(
        "Regions overlap",
        help="Take stock codes with commas between, as in 3L,3N,3O,3NO, as one region each, though "
        "they overlap. The total counts each place once. Polygons that overlap need no option.",
        advanced=True,
        topic="Area",
    ),
]
Weighted = Annotated[
    str | Sequence[str] | None,
    Option(
        "Density-weighted means",
        help="Columns of the grid, such as depth and temperature, to give density-weighted means "
        "of, with commas between.",
        topic="Further results",
        advanced=True,
    ),
]


@under("More covariates")
@described
@dataclass(frozen=True, kw_only=True)
class CovariateOptions(OptionGroup):
    """Where the grid gets covariates that it does not have.

    Parameters
    ----------
    kriged
        A krige result folder, which gives the grid that column year by year.
    rasters
        Columns for the grid from GeoTIFFs or krige results, as in depth=depth.tif,temp=folder.

        A dict of files or results by column is also taken.
    """

    kriged: Annotated[
        Result | Source | None,
        Option("Kriged covariate", "result", advanced=True, likely=("krige",)),
    ] = None
    rasters: Annotated[Rasters | None, Option("Covariate rasters", advanced=True)] = None

    def by_column(self) -> dict[str, object]:
        return named_rasters(self.rasters, self.kriged)


@under("Model")
@under("More covariates", "formula_2", "spatial_varying", "time_varying", "catchability", "vessel")
@under("Computing", "factorisation")
@under("Fields", "barrier", "anisotropy", "separate_ranges", "range_prior", "sd_prior")
@described
@dataclass(frozen=True, kw_only=True)
class ModelOptions(OptionGroup):
    """Which model to fit, and how.

    Parameters
    ----------
    family
        How catches vary. A Poisson link ties the chance of a catch to its size, and a delta model
        keeps them apart. Binomial models presence, and Gaussian a measured value such as
        temperature. auto chooses from the catches: negative binomial for small counts, and
        otherwise a Poisson link.
    level
        With catches, the map is scaled so that over all years it holds what the tows found: the
        stratified mean, if there are strata. With model it is left as fitted, as in sdmTMB. auto is
        catches, unless there is both a grid and a mesh and no strata.
    unit
        The unit of a Gaussian model's value, such as °C. It is used only in labels.
    spatiotemporal
        How each year's departure from the lasting pattern follows from the year before:
        autoregressive, independent, as a random walk, or not at all. ar1-vast is the autoregression
        of VAST. auto is ar1, or something simpler if the tows cannot carry that.
    knots
        How many knots to build the mesh on. More give finer maps and slower fits. By default 50 to
        100, and fewer for under 250 tows.
    formula
        Columns of both the tows and the grid, as in "s(depth) + C(bottom)" for a curve and a
        factor, or "depth + depth**2" for a parabola. Each year has an intercept already.
    formula_2
        Covariates of the second predictor, if not the same as those of the first. Write 1 for none.
    spatial_varying
        Terms whose slope varies from place to place, each with a map, as in "scale(year)" for local
        trends. Any but the year also belongs in the formula.
    time_varying
        Terms whose slope follows a random walk from year to year, as in "scale(depth)".
    reml
        Estimate variances by restricted maximum likelihood, which biases them less. AIC then
        compares only models with the same covariates.
    catchability
        Columns of the tows that change the catch and not the density, as in "C(gear)". Density is
        predicted with factors at their first level and other terms at 0. Where 0 lies outside the
        tows' values of a term, as for the day of the year, it is predicted at their mean.
    vessel
        A column of names or numbers, each of which gets a random effect on catchability.
    intercepts
        Whether each year's intercept is free, or follows a random walk or AR(1). Those two also
        give estimates for years with no survey.
    project
        How many years to predict beyond the last survey. It needs intercepts that are not fixed.
    barrier
        Keep correlation from crossing land.
    separate_ranges
        Give the yearly fields a range of their own, apart from that of the lasting pattern.
    range_prior
        A prior that gives each range a 5% chance of being shorter than this many km. It steadies a
        fit to few catches, and counts in the nll.
    sd_prior
        A prior that gives each field's standard deviation a 5% chance of being larger than this.
    weights
        A column that says how much each tow counts: 1 is a whole tow, and 0 leaves it out. Weights
        are not rescaled, so larger ones give smaller errors.
    mesh
        A folder with vertices.csv and triangles.csv, in kilometres of the projection, to use in
        place of knots.
    factorisation
        How the linear algebra is done; the results are the same. cholmod suits large meshes, and
        needs the cholmod extra. auto takes the faster.
    """

    family: Annotated[Literal[FamilyName, "auto"], Option(words=_FAMILIES)] = "auto"
    level: Annotated[
        Literal["auto", "catches", "model"],
        Option(
            "Level of the map", advanced=True, words=_LEVELS, when=("family!=binomial,gaussian",)
        ),
    ] = "auto"
    unit: Annotated[
        str | None, Option("Unit of the value", advanced=True, when=("family=gaussian",))
    ] = None
    spatiotemporal: SuitedChange = "auto"
    knots: Annotated[int | None, Option(when=("!mesh",))] = None
    formula: Annotated[str | None, Option("Covariates", picks="covariates")] = None
    formula_2: Annotated[
        str | None,
        Option(
            "Covariates of the second predictor",
            advanced=True,
            picks="covariates",
            when=_TWO_PREDICTORS,
        ),
    ] = None
    spatial_varying: Annotated[str | None, Option("Slopes that vary in space", advanced=True)] = (
        None
    )
    time_varying: Annotated[str | None, Option("Slopes that vary in time", advanced=True)] = None
    reml: Annotated[bool, Option("Use REML", advanced=True)] = False
    catchability: Annotated[
        str | None, Option("Catchability terms", advanced=True, picks="covariates")
    ] = None
    vessel: Annotated[str | None, Option(kind="column", advanced=True)] = None
    intercepts: Annotated[Intercepts, Option("Year intercepts", advanced=True, words=_CHANGES)] = (
        "fixed"
    )
    project: Annotated[
        int, Option("Years to project", advanced=True, when=("intercepts!=fixed",))
    ] = 0
    barrier: Annotated[bool, Option("Land is a barrier", advanced=True)] = False
    anisotropy: Anisotropy = False
    separate_ranges: Annotated[bool, Option(advanced=True, when=("spatiotemporal!=off",))] = False
    range_prior: Annotated[float | None, Option("Shortest likely range (km)", advanced=True)] = None
    sd_prior: Annotated[float | None, Option("Largest likely SD of a field", advanced=True)] = None
    weights: Annotated[str | None, Option("Weights of tows", "column", advanced=True)] = None
    mesh: Annotated[Folder | None, Option("Mesh folder", "folder", advanced=True)] = None
    crs: Crs = None
    factorisation: Annotated[
        Literal["auto", "blocks", "cholmod"], Option(advanced=True, words=_METHODS)
    ] = "auto"
    max_steps: MaxSteps = MOST_STEPS


@dataclass(frozen=True, kw_only=True)
class JointOptions(OptionGroup):
    """Which joint model to fit, and how."""

    family: JointFamily = "poisson-link-gamma"
    spatiotemporal: Spatiotemporal = "ar1"
    knots: JointKnots = 50
    anisotropy: Anisotropy = False
    crs: Crs = None
    max_steps: MaxSteps = MOST_STEPS


@dataclass(frozen=True, kw_only=True)
class IndexOptions(AreaOptions):
    """Also how else to split the area, and what to give besides totals."""

    by: By = None
    bands: Bands = None
    overlapping: Overlapping = False
    split: SplitBy = None
    edges: Edges = None
    weighted: Weighted = None
    draws: Draws = 0
    seed: Annotated[Seed, Option(when=("draws",))] = 1

    def request(self, rasters: Mapping[str, object]) -> Request:
        regions = self.read_regions()
        split = asked_split(self.by, self.bands, self.overlapping, regions, self.divisions)
        divide = read_divide(self.split)
        wanted = self.edges, self.weighted, rasters, divide, self.draws, self.seed
        return Request(regions, self.cell_km, split, *wanted)
