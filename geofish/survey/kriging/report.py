"""The result folder of kriging."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geofish.core.quantity import AREAS, ERRORS, Quantity, Series
from geofish.core.text import column_in_words, spans
from geofish.figures import charts
from geofish.figures.cells import CellMaps
from geofish.figures.contents import (
    Contents,
    Layer,
    Part,
    Picture,
    Raster,
    Scale,
    Section,
    report_table,
)
from geofish.figures.maps import panel_years
from geofish.figures.scene import Choropleth, Scene, point_features
from geofish.figures.sheet import Drawing, Sheet, drawing
from geofish.figures.style import BLUE, GREY, ORANGE
from geofish.spatial.domain import Domain, area_facts
from geofish.survey.kriging.fitting import Surfaces
from geofish.survey.kriging.prediction import region_means

_VARIANCE = Quantity("variance", "Kriging variance", palette=ERRORS)
_FIT = (
    Quantity("n_tows", "Tows"),
    Quantity("nugget", "Nugget"),
    Quantity("partial_sill", "Partial sill"),
    Quantity("range_km", "Range", "km"),
    Quantity("loo_rmse", "RMSE"),
    Quantity("loo_mean_squared_z", "Mean squared z"),
)


def kriging_contents(
    surfaces: Surfaces,
    domain: Domain,
    cells: xr.Dataset,
    points: pd.DataFrame | None,
    below: float | None,
    unit: str,
    notes: list[str],
) -> Contents:
    name, years = surfaces.measurements.name, list(surfaces.by_year)
    means, unsupported = region_means(surfaces, domain, cells, below)
    scene, raster = Scene.of_cells(domain.lattice, domain.regions), domain.lattice.dataset(cells)
    value = replace(Quantity.of_users(name, unit), name="prediction")
    scale = Scale.of(value, cells["prediction"], trim=0.002)
    spread = Scale.of(_VARIANCE, cells["variance"], trim=0.01)
    positions = {year: surface.points for year, surface in surfaces.by_year.items()}
    surface_maps = CellMaps(
        scene, cells["prediction"], cells["variance"], scale, spread, positions, cells["flag"]
    )
    mean = replace(value, name="mean", label=f"Mean {name}")
    regional = Choropleth.of(scene, "means", mean.label, means, mean, scale=scale)
    words = column_in_words(name)
    series = [
        Series(
            "means",
            mean,
            title=f"Mean {words}",
            indicator="mean",
            subject=name,
            theme="environment",
        )
    ]
    if below is not None:
        area = Quantity("area_below_km2", f"Area below {below:g}", "km²", AREAS)
        title = f"Area of {words} below {below:g}"
        series.append(replace(series[0], quantity=area, title=title, indicator="area_below"))
    tables = {
        "variograms": surfaces.variograms,
        "variogram_bins": surfaces.bins,
        "leave_one_out": surfaces.leave_one_out,
        "means": means,
    }
    tows = point_features(surfaces.leave_one_out)
    layers = [Layer("measurements", "Measured", "points", tows, "observed", scale, False)]
    if points is not None:
        tables["points"], at = points, point_features(points)
        layers.append(Layer("points", "Kriged at points", "points", at, "prediction", scale, False))
    by_region = [
        Picture(f"{item.quantity.name}_series", f"{item.title}.", partial(_by_region, means, item))
        for item in series
    ]
    return Contents(
        title=f"Kriged {name}",
        method="kriging",
        facts={"Measurements": f"{surfaces.variograms['n_tows'].sum():,} in {spans(years)}"}
        | area_facts(domain),
        warnings=[*surfaces.warnings, *notes, *unsupported],
        tables=tables,
        sections=[
            Section(f"Maps of {name}", surface_maps.pictures("kriged", years[-1])),
            Section(
                "Area-weighted means",
                [*by_region, *regional.pictures("Only the survey area is coloured.")],
            ),
            _variogram_section(surfaces),
        ],
        frame=scene.frame,
        layers=[*layers, *surface_maps.layers(), *scene.outlines(), *regional.layers()],
        rasters=[
            Raster("kriged", raster["prediction"], scale),
            Raster("kriged_variance", raster["variance"], spread, visible=False),
        ],
        datasets={"kriged": raster},
        series=series,
        extra={"value": name, "cutoff_km": surfaces.cutoff_km},
    )


def _variogram_section(surfaces: Surfaces) -> Section:
    fits = surfaces.variograms
    fits = fits.assign(range_km=fits["range_km"].where(fits["reaches_sill"]))
    sampled = "Sample variograms, sized by their pairs, and the fitted models."
    left_out = "Each tow predicted from the others of its year."
    parts: list[Part] = [
        Picture("variograms", sampled, _variograms(surfaces)),
        Picture("leave_one_out", left_out, _leave_one_out(surfaces)),
        "The errors are leave-one-out. A mean squared z near 1 means that the kriging variances "
        "are honest. A variogram that never levels off has no range.",
        report_table(fits, "year", "model", *_FIT),
    ]
    return Section("Variograms", parts)


def _by_region(means: pd.DataFrame, series: Series) -> Drawing:
    quantity = series.quantity
    short = "Area" if quantity.from_zero else "Mean"
    return charts.series(means, replace(quantity, label=short), by="region")


@drawing
def _variograms(sheet: Sheet, surfaces: Surfaces) -> None:
    years = panel_years(list(surfaces.by_year))
    panels = sheet.panels(len(years), across="Distance (km)")
    distance = np.linspace(0, surfaces.cutoff_km, 80)
    top = 1.1 * surfaces.bins["semivariance"].quantile(0.99) or 1.0
    for axes, year in zip(panels, years, strict=True):
        bins, surface = surfaces.bins[surfaces.bins["year"] == year], surfaces.by_year[year]
        axes.scatter(
            bins["mean_distance_km"],
            bins["semivariance"],
            s=2 + 12 * bins["pairs"] / bins["pairs"].max(),
            c=BLUE,
            lw=0,
        )
        if not surface.flat:
            axes.plot(distance, surface.variogram(distance), c=ORANGE, lw=1)
        axes.set(xlim=(0, surfaces.cutoff_km), ylim=(0, top), ylabel="Semivariance")
        axes.set_title(str(year), loc="left")


@drawing
def _leave_one_out(sheet: Sheet, surfaces: Surfaces) -> None:
    rows = surfaces.leave_one_out
    (scatter, histogram) = sheet.panels(2, foot=0.2)
    scatter.plot(rows["prediction"], rows["observed"], ".", ms=2, mew=0, c=BLUE, alpha=0.5)
    scatter.axline((rows["observed"].mean(),) * 2, slope=1, c=GREY, lw=0.8)
    scatter.set(xlabel="Predicted", ylabel="Observed")
    z = ((rows["observed"] - rows["prediction"]) / np.sqrt(rows["variance"])).dropna()
    edges = np.linspace(-5, 5, 41)
    histogram.hist(z.clip(-5, 5), edges.tolist(), color=BLUE, alpha=0.7)
    histogram.plot(edges, len(z) * 0.25 * np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), c=ORANGE)
    histogram.set(xlabel="Error over its standard deviation (z)", ylabel="Tows")
