"""geofish density"""

from types import SimpleNamespace
from typing import TYPE_CHECKING

from geofish.analyses import common
from geofish.analyses.declaration import Analysis, Option
from geofish.progress import Progress, portion

if TYPE_CHECKING:
    from geofish.output.contents import Contents

MODEL = (
    Option(
        "family",
        "choice",
        "Family",
        "How catches vary. A Poisson link ties the chance of a catch to its size; a delta model "
        "keeps the two apart; Tweedie has one predictor for both.",
        default="poisson-link-gamma",
        choices=(
            "poisson-link-gamma",
            "poisson-link-lognormal",
            "delta-gamma",
            "delta-lognormal",
            "tweedie",
        ),
    ),
    Option(
        "spatiotemporal",
        "choice",
        "Change between years",
        "How each year's departure from the lasting pattern follows from the year before: "
        "autoregressive, independent, as a random walk, or not at all. ar1-vast is the "
        "autoregression of VAST.",
        default="ar1",
        choices=("ar1", "iid", "rw", "off", "ar1-vast"),
    ),
    Option(
        "knots",
        "integer",
        "Knots",
        "How many knots to build the mesh on; 100 by default. More give finer maps, and time grows "
        "with their cube.",
    ),
    Option(
        "formula",
        "text",
        "Covariates",
        'Columns of both the tows and the grid, as in "depth + I(depth**2) + C(bottom)". Each year '
        "has an intercept already.",
    ),
    Option(
        "anisotropy",
        "flag",
        "Anisotropy",
        "Let correlation reach further in one direction, as along a shelf.",
        advanced=True,
    ),
    Option(
        "mesh",
        "folder",
        "Mesh folder",
        "A folder with vertices.csv and triangles.csv, in kilometres of the projection, to use in "
        "place of knots.",
        advanced=True,
    ),
    common.CRS,
    Option(
        "factorisation",
        "choice",
        "Factorisation",
        "How the linear algebra is done; the results are the same. cholmod suits large meshes, and "
        "needs the cholmod extra.",
        default="blocks",
        choices=("blocks", "cholmod"),
        advanced=True,
    ),
    common.MAX_STEPS,
)


def run(values: SimpleNamespace, progress: Progress) -> "Contents":
    progress(0.0, "Reading the tows")

    from geofish.api.reading import as_grid, as_regions, read_catches

    swept = values.swept_area, values.swept_area_unit
    [tows] = read_catches(
        values.input, [values.catch], *swept, values.year, values.crs, common.positions(values)
    )
    grid = as_grid(values.grid, values.grid_crs, values.cell_km, values.crs)
    regions = as_regions(values.divisions, values.region_name)

    from geofish import laplace
    from geofish.output.results.density import density_contents
    from geofish.survey.density import prediction
    from geofish.survey.density.fitted import Fitted
    from geofish.survey.density.settings import Settings
    from geofish.survey.density.setup import set_up

    progress(0.03, "Building the mesh and the grid")
    method = values.factorisation
    settings = Settings(values.family, values.spatiotemporal, values.anisotropy, values.formula)
    model, notes = set_up(
        tows,
        settings,
        knots=values.knots,
        mesh=values.mesh,
        crs=values.crs,
        grid=grid,
        factorisation=method,
    )
    placed = prediction.place(model, grid, regions, values.cell_km)
    estimates = laplace.fit(
        model.build(),
        factorisation=method,
        most_steps=values.max_steps,
        progress=portion(progress, 0.05, 0.85),
    )
    fitted = Fitted(model, estimates, tows.catch, grid, tuple(notes), method)
    summary = prediction.summarise(model, fitted.posterior, *placed, portion(progress, 0.85, 1.0))
    return density_contents(fitted, summary, vars(values))


ANALYSIS = Analysis(
    name="density",
    title="Density and biomass",
    group="Surveys",
    summary="Fit a spatiotemporal density model to survey tows. Gives density maps, and biomass, "
    "centre of gravity and effective area by year and division.",
    input=common.TOWS,
    options=(*common.CATCH, *common.REGIONS, *common.GRID, *MODEL, common.YEAR, *common.POSITIONS),
    outputs={
        "index.csv": "Biomass by region and year",
        "distribution.csv": "Centre of gravity and effective area by region and year",
        "coverage.csv": "How much of each region the survey area covers",
        "knots.csv": "Density at each knot in each year",
        "parameters.csv": "Estimates and standard errors",
        "density.tif, density_se_log.tif, density.nc": "Density and its uncertainty, by year",
        "fit.geofish, mesh/, grid.csv": "The fit, its mesh and the cells, for use again",
    },
    run=run,
)
