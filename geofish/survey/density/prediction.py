"""Density, biomass, centre of gravity and effective area from a fitted model.

With cell areas A and densities d::

    biomass B = Σ A d      centre of gravity = Σ A d s / B      effective area = B² / Σ A d²
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geofish.arrays import Floats
from geofish.geo.regions import WHOLE, Regions
from geofish.inputs.grid import Grid
from geofish.laplace import Posterior, Quantities
from geofish.laplace.threads import limited_threads
from geofish.progress import Progress
from geofish.survey.density.cells import Cells, lay_out
from geofish.survey.density.model import DensityModel, Sites
from geofish.survey.domain import Domain, make_domain
from geofish.vocabulary import counted, spans

Z_95 = 1.959964
LARGE_CORRECTION = 2.0


@dataclass(frozen=True)
class Summary:
    """All that is derived over one domain."""

    domain: Domain
    biomass: pd.DataFrame
    distribution: pd.DataFrame
    cells: xr.Dataset
    knots: pd.DataFrame
    warnings: list[str]


def place(
    model: DensityModel, grid: Grid | None, regions: Regions | None, cell_km: float | None
) -> tuple[Domain, Cells]:
    """Make the domain and check it against the model. This is quick, so it can precede the fit."""
    domain = make_domain(model.tows, model.mesh.projection, grid, regions, cell_km)
    if domain.grid.table is None and (outside := model.mesh.locate(domain.points) < 0).any():
        note = f"Outside the mesh, and left out of the survey area: {counted(int(outside.sum()), 'cell')}."
        domain = domain.keep(~outside, note)
    return domain, lay_out(model, domain.grid)


@limited_threads
def predict(model: DensityModel, posterior: Posterior, grid: Grid, cells: Cells) -> xr.Dataset:
    return _dataset(model, grid, *_densities(model, posterior, cells.by_year, lambda *_: None))


@limited_threads
def summarise(
    model: DensityModel, posterior: Posterior, domain: Domain, cells: Cells, progress: Progress
) -> Summary:
    # Knots ride along as extra cells of no area, so that they share the selected inverse.
    knots, n_cells = model.mesh.knots, len(domain.grid)
    nearest = KDTree(domain.points).query(knots)[1]
    points = np.vstack([domain.points, knots])
    interpolation = model.mesh.interpolation(points)
    rows = np.append(np.arange(n_cells), nearest)
    sites = [Sites(s.steps[rows], interpolation, s.covariates[rows]) for s in cells.by_year]
    weights = np.pad(domain.weights, ((0, 0), (0, len(knots))))
    corrected, metrics = [], []

    def total(step: int, density: Quantities) -> None:
        progress(0.8 * step / len(sites), "Predicting on the grid")
        corrected.append(posterior.bias_corrected(density.summed(weights)))
        metrics.append(_metrics(density, weights, points))

    density, se_log = _densities(model, posterior, sites, total)
    progress(0.8, "Computing errors of the totals")
    joined = Quantities.joined(metrics)
    values, errors = (
        array.reshape(len(model.years), 4, -1).transpose(1, 0, 2).reshape(4, -1)
        for array in (joined.values, posterior.standard_errors(joined))
    )
    biomass = _biomass_table(model, domain, values[0], errors[0], np.concatenate(corrected))
    return Summary(
        domain,
        biomass,
        _distribution_table(model, domain, values[1:], errors[1:]),
        _dataset(model, domain.grid, density[:, :n_cells], se_log[:, :n_cells]),
        _knot_table(model, domain, density[:, n_cells:], se_log[:, n_cells:]),
        [*domain.warnings, *cells.warnings, *_cautions(biomass)],
    )


def _densities(
    model: DensityModel,
    posterior: Posterior,
    sites: list[Sites],
    each_year: Callable[[int, Quantities], None],
) -> tuple[Floats, Floats]:
    """Give density and the error of its log by surveyed year and site; an empty year has none."""
    surveyed = model.calendar.surveyed
    density = np.zeros((len(surveyed), len(sites[0].steps)))
    se_log = np.full(density.shape, np.nan)
    for step, logs in enumerate(posterior.rows([model.log_density(year) for year in sites])):
        row = np.searchsorted(surveyed, model.years[step])
        natural = logs.exp()
        density[row], se_log[row] = natural.values, posterior.standard_errors(logs)
        each_year(step, natural)
    return density, se_log


def _metrics(density: Quantities, weights: Floats, points: Floats) -> Quantities:
    """Give log biomass, easting, northing and log effective area, each for every region."""
    d = density.values
    with np.errstate(all="ignore"):
        biomass, squares = weights @ d, weights @ d**2
        shares = weights / biomass[:, None]
        centres = (shares * d) @ points
        values = [np.log(biomass), *centres.T, np.log(biomass**2 / squares)]
        slopes = [
            shares,
            *(shares * (points[:, axis] - centres[:, [axis]]) for axis in (0, 1)),
            2 * shares - 2 * weights * d / squares[:, None],
        ]
    return density.chained(np.concatenate(values), np.nan_to_num(np.vstack(slopes)))


def _by_region(model: DensityModel, domain: Domain, columns: dict[str, Floats]) -> pd.DataFrame:
    """Order values given year by year as region, then year, with rows for the empty years too."""
    keys = ["region", "year"]
    given = pd.MultiIndex.from_product([model.years, domain.names]).swaplevel()
    wanted = pd.MultiIndex.from_product([domain.names, model.calendar.surveyed], names=keys)
    return pd.DataFrame(columns, index=given).reindex(wanted).reset_index()


def _biomass_table(
    model: DensityModel, domain: Domain, logs: Floats, errors: Floats, corrected: Floats
) -> pd.DataFrame:
    corrected = np.where(corrected > 0, corrected, np.nan)
    with np.errstate(over="ignore"):
        columns = {
            "biomass_kg": np.exp(logs),
            "se_log": errors,
            "biomass_corrected_kg": corrected,
            "lower_kg": corrected * np.exp(-Z_95 * errors),
            "upper_kg": corrected * np.exp(Z_95 * errors),
        }
    table = _by_region(model, domain, columns)
    table.loc[table["year"].isin(model.calendar.empty), ["biomass_kg", "biomass_corrected_kg"]] = (
        0.0
    )
    area = table["region"].map(dict(zip(domain.names, domain.weights.sum(axis=1), strict=True)))
    table["area_km2"] = area
    table["density_kg_km2"] = table["biomass_corrected_kg"] / area
    counts = [
        domain.tows_in(name)["year"].value_counts().reindex(model.calendar.surveyed, fill_value=0)
        for name in domain.names
    ]
    table["n_tows"] = np.concatenate(counts)
    return table


def _distribution_table(
    model: DensityModel, domain: Domain, values: Floats, errors: Floats
) -> pd.DataFrame:
    lon, lat = domain.projection.to_degrees(values[:2].T)
    columns = {
        "cog_lon": lon,
        "cog_lat": lat,
        "effective_area_km2": np.exp(values[2]),
        "effective_area_se_log": errors[2],
        "cog_x_km": values[0],
        "cog_x_se_km": errors[0],
        "cog_y_km": values[1],
        "cog_y_se_km": errors[1],
    }
    return _by_region(model, domain, columns)


def _dataset(model: DensityModel, grid: Grid, density: Floats, se_log: Floats) -> xr.Dataset:
    axes = ("year", "cell")
    return xr.Dataset(
        {
            "density": (axes, density, {"long_name": "density", "units": "kg km-2"}),
            "se_log": (axes, se_log, {"long_name": "standard error of log density", "units": "1"}),
        },
        {"year": model.calendar.surveyed}
        | {name: ("cell", values.to_numpy()) for name, values in grid.frame.items()},
    )


def _knot_table(
    model: DensityModel, domain: Domain, density: Floats, se_log: Floats
) -> pd.DataFrame:
    knots, years = model.mesh.knots, model.calendar.surveyed
    lon, lat = domain.projection.to_degrees(knots)
    areas = np.bincount(KDTree(knots).query(domain.points)[1], domain.areas, len(knots))
    places = pd.DataFrame(
        {"lon": lon, "lat": lat, "x_km": knots[:, 0], "y_km": knots[:, 1], "area_km2": areas}
    )
    keys = pd.MultiIndex.from_product([years, places.index + 1], names=["year", "knot"]).swaplevel()
    table = pd.DataFrame({"density_kg_km2": density.ravel(), "se_log": se_log.ravel()}, keys)
    return table.reset_index().join(places.set_axis(places.index + 1), on="knot")


def _cautions(biomass: pd.DataFrame) -> list[str]:
    ratio = biomass["biomass_corrected_kg"] / biomass["biomass_kg"]
    rough = ~ratio.between(1 / LARGE_CORRECTION, LARGE_CORRECTION) & (biomass["biomass_kg"] > 0)
    findings = (
        (biomass["n_tows"] == 0, "Extrapolated from other places and years, with no tow"),
        (
            rough & (biomass["region"] == WHOLE),
            "The bias correction changes biomass more than twofold, so both values are rough",
        ),
        (
            biomass["biomass_corrected_kg"].isna(),
            "Too uncertain for a bias correction, which is left blank",
        ),
    )
    return [
        f"{finding}: "
        + "; ".join(
            f"{'the whole area' if region == WHOLE else region} in {spans(years)}"
            for region, years in biomass[rows].groupby("region", sort=False)["year"]
        )
        + "."
        for rows, finding in findings
        if rows.any()
    ]
