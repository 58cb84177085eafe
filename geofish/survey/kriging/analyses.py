"""Kriging a measurement made at tows, such as bottom temperature."""

from dataclasses import replace
from typing import Annotated

import pandas as pd

from geofish.core.option import Option
from geofish.core.progress import Progress, portion, silent
from geofish.results.by_survey import combined
from geofish.results.declaration import analysis
from geofish.results.options import Below, Year
from geofish.results.result import Result
from geofish.spatial.domain import choose_projection, make_domain
from geofish.spatial.options import AreaOptions, Crs
from geofish.spatial.variogram import VariogramChoice
from geofish.survey.kriging.fitting import fit_surfaces, has_enough_points
from geofish.survey.kriging.prediction import points_table, predict_at, read_points
from geofish.survey.kriging.reading import read_measured
from geofish.survey.kriging.report import kriging_contents
from geofish.survey.tows.area import StrataOptions
from geofish.survey.tows.options import TowTable
from geofish.survey.tows.reading.options import HaulOptions
from geofish.tables.sources import Source


class Kriged(Result):
    """The result of `krige`.

    Files
    -----
    kriged.tif, kriged_variance.tif, kriged.nc
        The prediction and its variance by year. The NetCDF file also has each cell's flag.
    """

    variograms: pd.DataFrame
    """Each year's model, nugget, partial_sill and range_km, with loo_rmse and other figures from
    leaving out one tow at a time. The range means nothing unless reaches_sill is true."""
    means: pd.DataFrame
    """The area-weighted mean of each region in each year, with mean_sd (that of its cells), the
    far_share of its area that is beyond the data, a flag and, with a threshold, area_below_km2."""
    variogram_bins: pd.DataFrame
    """Each year's sample variogram: the pairs, mean distance and semivariance in each bin."""
    leave_one_out: pd.DataFrame
    """Each tow's value, with its prediction and variance from the other tows of its year."""
    points: pd.DataFrame | None
    """The prediction, variance and flag at each point in each year, if points were given."""


@analysis("Krige temperature or another measurement", "Habitat and temperature")
def krige(
    tows: TowTable,
    *,
    value: Annotated[
        str, Option("Measurement", "column", likely=("bottomtemp", "temp"), topic="Survey")
    ],
    unit: Annotated[str | None, Option(topic="Survey")] = None,
    model: Annotated[
        VariogramChoice,
        Option("Variogram model", topic="Model", words={"best": "The best in each year"}),
    ] = "spherical",
    drift: Annotated[str | None, Option(kind="column", topic="Model")] = None,
    below: Below = None,
    area: AreaOptions,
    design: StrataOptions,
    points: Annotated[
        Result | Source | None,
        Option(
            "Also predict at",
            "result",
            advanced=True,
            likely=("density", "joint-density"),
            or_table=True,
            topic="Area",
        ),
    ] = None,
    bins: Annotated[int, Option("Variogram bins", advanced=True, topic="Model")] = 15,
    cutoff_km: Annotated[
        float | None, Option("Variogram cutoff (km)", advanced=True, topic="Model")
    ] = None,
    crs: Crs = None,
    year: Year = None,
    progress: Progress = silent,
    reading: HaulOptions,
) -> Kriged:
    """Map a measurement, such as bottom temperature, by ordinary kriging of each year.

    Gives rasters of the prediction and its variance, and area-weighted means by division. Within a
    year, the mean is taken to be constant, or linear in a drift, and the variogram the same
    everywhere and in every direction. Each season is kriged apart.

    Parameters
    ----------
    value
        The column to map. Rows in which it is blank are passed over.
    unit
        The unit of the measurement, such as °C. It is used only in labels.
    model
        The shape of the variogram. Each has a nugget. best takes, for each year, the one with the
        least leave-one-out error.
    drift
        A column of the tows and of any grid, such as depth, in which the mean is linear.
    points
        Further places to predict at: a table of positions, or a density result for its knots.
    bins
        How many bins of equal width lie between 0 and the cutoff.
    cutoff_km
        The longest distance in the variogram. By default, a third of the survey's extent.

    Returns
    -------
    Kriged
        The rasters, each year's variogram and the means by division. Estimates far from their
        year's tows, or beyond those tows' values of the drift, are flagged.

    Examples
    --------
    >>> kriged = geofish.krige(
    ...     "sample_data/simulated_tows.csv", value="bottom_temp_c", years="2010", cell_km=20
    ... )
    >>> kriged.means[["region", "year", "mean"]].round(1)
      region  year  mean
    0    all  2010   1.6
    ...
    """
    measured = read_measured(tows, value, drift, year, reading, crs)
    projection, notes = choose_projection(crs, measured.frame)
    cells, regions = area.read_grid(crs), area.read_regions()
    places = [] if points is None else read_points(points, crs)
    surveys = measured.by_survey()
    sparse = [name for name, own in surveys.items() if not has_enough_points(own)]
    if len(sparse) < len(surveys):
        surveys = {name: own for name, own in surveys.items() if name not in sparse}
        notes += [f'The survey "{name}" has too few measurements for a map.' for name in sparse]
    parts, at_points = {}, {}
    for step, (name, own) in enumerate(surveys.items()):
        ground = own.area(design)
        domain = make_domain(
            own.tows, projection, ground.trim(cells), regions, area.cell_km, area=ground
        ).counting(own.frame)
        advance = portion(progress, step / len(surveys), (step + 1) / len(surveys))
        advance(0.05, "Fitting variograms")
        surfaces = fit_surfaces(own, projection, model, bins, cutoff_km)
        doubts = list[str]()
        if places:
            at_points[name], doubts = points_table(surfaces, name, places)
        kriged, beyond = predict_at(surfaces, domain.grid, portion(advance, 0.1, 1.0), "f4")
        parts[name] = kriging_contents(
            surfaces,
            domain,
            kriged,
            at_points.get(name),
            below,
            unit or "",
            notes + doubts + beyond,
        )
    contents = combined(parts)
    if places and places[0].survey:
        # Knots keep the names of the fit's surveys, which may tell gears apart too.
        knots = pd.concat(at_points.values(), ignore_index=True)
        contents = replace(contents, tables={**contents.tables, "points": knots})
    return Kriged(contents)
