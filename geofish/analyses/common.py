"""Options that several analyses share, and how their values are read."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import geofish
from geofish.analyses.declaration import Option
from geofish.errors import GeofishWarning
from geofish.progress import Progress

if TYPE_CHECKING:
    from geofish.output.contents import Contents

TOWS = Option(
    "input",
    "table",
    "Tows",
    "One row per tow, empty tows included: CSV, xlsx, GeoPackage or shapefile.",
    required=True,
    likely=("tow", "trait", "set", "survey"),
)
CATCH = (
    Option(
        "catch",
        "column",
        "Catch (kg)",
        "The column of catch weights in kg, with 0 for an empty tow.",
        required=True,
        likely=("catch", "kg", "weight", "biomass", "poids"),
    ),
    Option(
        "swept_area",
        "column",
        "Swept area",
        "The column of areas swept by each tow, or one number for all of them.",
        required=True,
        likely=("swept", "balay", "effort"),
    ),
    Option(
        "swept_area_unit",
        "choice",
        "Unit of swept area",
        "Square kilometres, square metres, hectares or square nautical miles.",
        default="km2",
        choices=("km2", "m2", "ha", "nmi2"),
    ),
)
CATCHES = (
    replace(
        CATCH[0],
        kind="columns",
        label="Catches (kg)",
        help="The columns of catch weights, one for each species or age, with commas between.",
    ),
    *CATCH[1:],
)
YEAR = Option(
    "year",
    "column",
    "Year or date",
    "The column of years or dates, if it does not have a usual name.",
    advanced=True,
)
POSITIONS = (
    Option(
        "lon",
        "column",
        "Longitude column",
        "The column of longitudes or eastings, if it does not have a usual name. A layer's "
        "geometry is used otherwise.",
        advanced=True,
    ),
    Option(
        "lat",
        "column",
        "Latitude column",
        "The column of latitudes or northings, if it does not have a usual name.",
        advanced=True,
    ),
    Option(
        "input_crs",
        "crs",
        "System of the positions",
        "The coordinate system of the position columns, if they are not in degrees.",
        advanced=True,
    ),
    Option(
        "position_format",
        "choice",
        "Format of the positions",
        "Decimal degrees, degrees and minutes (4320.61 is 43° 20.61'), metres or kilometres.",
        choices=("degrees", "ddmm", "m", "km"),
        advanced=True,
    ),
    Option(
        "west_positive",
        "flag",
        "West is written as positive",
        "Read every longitude as west.",
        advanced=True,
    ),
    Option(
        "swap_lon_lat",
        "flag",
        "Longitude and latitude are swapped",
        "Read each of the two from the other's column.",
        advanced=True,
    ),
    Option(
        "drop_invalid",
        "flag",
        "Leave out invalid rows",
        "Leave out rows that cannot be used, and count them in the report, instead of stopping.",
        advanced=True,
    ),
)
TOW_READING = (
    Option(
        "keep",
        "text",
        "Rows to keep",
        "Use only the rows with one of some values in a column, as in TYPE=1.",
        advanced=True,
    ),
    Option(
        "species_column",
        "column",
        "Species column",
        "For a table with a row for each species caught. The catch is then a species' name, and "
        "tows without it get 0.",
        advanced=True,
    ),
    Option(
        "weight_column",
        "column",
        "Weight column",
        "The column of catches in such a table.",
        advanced=True,
    ),
    Option(
        "blank_is_zero",
        "flag",
        "A blank catch is 0",
        "Read a blank catch as an empty tow.",
        advanced=True,
    ),
    *POSITIONS,
)
REGIONS = (
    Option(
        "divisions",
        "regions",
        "Divisions",
        "A NAFO stock code such as 3LNO or 2J3KL, or a file of your own polygons. Results cover "
        "these and no more. By default, every division that the data reach.",
    ),
    Option(
        "region_name",
        "column",
        "Names of your polygons",
        "The column that names your own polygons.",
        advanced=True,
        of="divisions",
    ),
)
GRID = (
    Option(
        "grid",
        "table",
        "Prediction grid",
        "Cells of the survey area, with positions, area_km2 and any covariates. By default, the "
        "sea between the tows.",
    ),
    Option(
        "grid_crs",
        "crs",
        "System of the grid",
        "The coordinate system of the grid's position columns, if they are not in degrees.",
        advanced=True,
    ),
    Option(
        "cell_km",
        "number",
        "Cell size (km)",
        "The side of a grid cell. By default, a round size that gives about 5,000 cells.",
        advanced=True,
    ),
)
MAX_STEPS = Option(
    "max_steps",
    "integer",
    "Most optimiser steps",
    "When to give up on convergence.",
    default=200,
    advanced=True,
)
YEARS = Option("years", "text", "Years", "The years to use, such as 1985-2017. By default, all.")
STOCK = Option(
    "divisions",
    "regions",
    "Stock area",
    "A NAFO stock code such as 3LNO, or your own polygons: where the result is drawn, if the data "
    "do not say.",
)
SEED = Option(
    "seed", "integer", "Seed", "The same seed gives the same result.", default=1, advanced=True
)
BATCH = (
    Option(
        "workers",
        "integer",
        "Processes",
        "How many fits to run at once on this machine. By default, one for each core.",
        advanced=True,
    ),
    Option(
        "scheduler",
        "text",
        "Dask scheduler",
        "The address of a Dask cluster to run the fits on. It needs the cluster extra.",
        advanced=True,
    ),
    Option(
        "checkpoint",
        "folder",
        "Folder for finished fits",
        "Where to keep each fit as it finishes, so that an interrupted run can carry on. By "
        "default, a hidden folder beside the result.",
        advanced=True,
    ),
)
CRS = Option(
    "crs",
    "crs",
    "Projection",
    "The projection for distances and rasters, such as EPSG:32621. By default, an equal-area one "
    "centred on the tows.",
    advanced=True,
)


def picked(values: SimpleNamespace, options: tuple[Option, ...]) -> Any:
    return {option.name: getattr(values, option.name) for option in options}


def calling(function: str) -> Callable[[SimpleNamespace, Progress], "Contents"]:
    """Run the public function of that name, whose arguments are the declared options."""

    def run(values: SimpleNamespace, progress: Progress) -> "Contents":
        options = dict(vars(values))
        source = [options.pop("input")] if "input" in options else []
        progress(0.0, "Reading the input")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeofishWarning)  # They are in the result.
            result = getattr(geofish, function)(*source, **options, progress=progress)
        return result._contents

    run.__name__ = function
    return run
