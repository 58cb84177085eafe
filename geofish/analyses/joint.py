"""geofish joint-density and geofish knot-index"""

from dataclasses import replace

from geofish.analyses import common, density
from geofish.analyses.declaration import Analysis, Option

_DENSITY = {option.name: option for option in density.MODEL}
MODEL = (
    replace(
        _DENSITY["family"],
        choices=_DENSITY["family"].choices[:-2],
        help=_DENSITY["family"].help.partition(" Poisson and")[0],
    ),
    _DENSITY["spatiotemporal"],
    replace(
        _DENSITY["knots"],
        default=50,
        help="How many knots. Density is constant over the cell of each.",
    ),
    _DENSITY["anisotropy"],
)
DENSITIES = Option(
    "input",
    "result",
    "Densities at knots",
    "A density or joint-density result folder, or a table of year, knot, density and perhaps "
    "species.",
    required=True,
    likely=("density", "joint-density", "shifts"),
)
KNOTS = (
    Option(
        "knot_table",
        "table",
        "Table of knots",
        "For a table of densities: each knot with its position and area_km2.",
    ),
    Option("species", "text", "Species", "The one species to use. By default, each in turn."),
    common.YEARS,
    replace(
        common.CRS,
        help="The projection for centres of gravity and maps. By default, that of the result, or "
        "the UTM zone of the knots' x_km and y_km.",
    ),
)
TABLES = {
    "index.csv, distribution.csv": "As for density, with a species column",
    "knots.csv": "Density at each knot in each year",
}

JOINT_DENSITY = Analysis(
    name="joint-density",
    title="Joint density of several species",
    group="Surveys",
    summary="Fit several species, or ages, together with correlated fields on knots, as VAST does. "
    "Gives knot-based biomass, centre of gravity and effective area, and correlations between "
    "species.",
    input=common.TOWS,
    options=(
        *common.CATCHES,
        *common.REGIONS,
        *common.GRID,
        *MODEL,
        Option(
            "factors",
            "integer",
            "Factors",
            "How many independent fields the species are built from; by default, one for each. "
            "Fewer is much faster. List the best-sampled species first.",
            advanced=True,
        ),
        Option(
            "independent",
            "flag",
            "Uncorrelated species",
            "Make the loadings diagonal.",
            advanced=True,
        ),
        common.CRS,
        common.MAX_STEPS,
        common.YEAR,
        *common.TOW_READING,
    ),
    outputs=TABLES
    | {"correlations.csv": "Between species, for each field and predictor, with errors"},
    run=common.calling("joint_density"),
)
KNOT_INDEX = Analysis(
    name="knot-index",
    title="Totals from densities at knots",
    group="Surveys",
    summary="Give biomass, centre of gravity and effective area from densities at knots, such as "
    "those of a VAST fit.",
    input=DENSITIES,
    options=KNOTS,
    outputs=TABLES,
    run=common.calling("knot_index"),
)
