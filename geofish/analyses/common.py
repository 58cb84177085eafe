"""Options that several analyses share, and how their values are read."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

from geofish.analyses.declaration import Option

if TYPE_CHECKING:
    from geofish.geo.regions import Regions
    from geofish.inputs.grid import Grid
    from geofish.inputs.positions import Spelling
    from geofish.inputs.tows import Tows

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
CRS = Option(
    "crs",
    "crs",
    "Projection",
    "The projection for distances and rasters, such as EPSG:32621. By default, an equal-area one "
    "centred on the tows.",
    advanced=True,
)


def spelling(values: SimpleNamespace) -> "Spelling":
    from geofish.inputs.positions import Spelling

    return Spelling(
        values.lon,
        values.lat,
        values.input_crs,
        values.position_format,
        values.west_positive,
        values.swap_lon_lat,
        projected_crs=getattr(values, "crs", None),
    )


def tows(values: SimpleNamespace) -> "Tows":
    from geofish.inputs.sources import open_table
    from geofish.inputs.tows import check_tows

    return check_tows(
        open_table(values.input),
        catch=values.catch,
        swept_area=values.swept_area,
        swept_area_unit=values.swept_area_unit,
        year=values.year,
        spelling=spelling(values),
        drop_invalid=values.drop_invalid,
    )


def grid(values: SimpleNamespace) -> "Grid | None":
    from geofish.inputs.grid import check_grid
    from geofish.inputs.positions import Spelling
    from geofish.inputs.sources import open_table

    if values.grid is None:
        return None
    written = Spelling(
        crs=values.grid_crs, crs_option="--grid-crs", projected_crs=getattr(values, "crs", None)
    )
    return check_grid(open_table(values.grid), written, values.cell_km)


def regions(values: SimpleNamespace) -> "Regions | None":
    from geofish.api.reading import as_regions

    return as_regions(values.divisions, values.region_name)
