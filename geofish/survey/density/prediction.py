"""Density on a grid and at knots, and its totals, from a fitted model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geofish.core import account, flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.column_names import spellings
from geofish.core.errors import InputError
from geofish.core.measure import Measure
from geofish.core.progress import Progress, silent
from geofish.geo.mesh import Mesh
from geofish.geo.regions import Regions
from geofish.laplace import Posterior
from geofish.laplace.threads import limited_threads
from geofish.spatial.domain import AREA, Domain, make_domain
from geofish.spatial.expected import Densities, Estimate, Level, under
from geofish.spatial.grid import Grid
from geofish.spatial.rasters import with_rasters
from geofish.spatial.reach import Reach, support_notes
from geofish.spatial.shares import Divide, Shares, Splitter
from geofish.spatial.splitting import BY_REGION, Split, by_column
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.spatial.totals import Means, Totals, cautions, with_one_tow
from geofish.survey.density.cells import Cells, cell_sites
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel, Sites
from geofish.survey.density.ranges import Ranges
from geofish.tables.columns import names_in

MOST_DRAWS = 10_000


@dataclass(frozen=True)
class Summary:
    """All that is derived over one domain."""

    domain: Domain
    biomass: pd.DataFrame
    distribution: pd.DataFrame
    cells: xr.Dataset
    knots: pd.DataFrame
    warnings: list[str]
    ranges: pd.DataFrame
    draws: pd.DataFrame
    shares: Shares | None


@dataclass(frozen=True)
class Request:
    """What is wanted of a fit. `rasters` are the columns that the grid was given from rasters."""

    regions: Regions | None = None
    cell_km: float | None = None
    split: Split = BY_REGION
    edges: float | None = None
    weighted: str | Sequence[str] | None = None
    rasters: Collection[str] = ()
    divide: Divide | None = None
    draws: int = 0
    seed: int = 0


@dataclass(frozen=True)
class Target:
    """The cells to sum over, checked against a model. That is quick, so it can precede the fit."""

    model: DensityModel
    domain: Domain
    cells: Cells
    ranges: Ranges | None = None
    splitter: Splitter | None = None
    draws: int = 0
    seed: int = 0

    @classmethod
    def of(
        cls, model: DensityModel, area: SurveyArea, grid: Grid | None, asked: Request
    ) -> "Target":
        domain, cells = place(model, grid, asked.regions, asked.cell_km, asked.split, area)
        edges = asked.edges
        weighted = names_in(asked.weighted, "--weighted") if asked.weighted else []
        needed = (*model.designs.grid_columns, *weighted, asked.split.column or "")
        used = {spellings(name)[0] for name in needed}
        for name in asked.rasters:
            if spellings(name)[0] not in used:
                account.record(f'The raster of "{name}"', "not used", "it is in no formula")
        has_ranges = edges is not None or bool(weighted)
        if model.family.response == "value" and (has_ranges or asked.divide):
            raise InputError(
                "--edges, --weighted and --split need a density, which --family=gaussian lacks."
            )
        if edges is not None and not 0 < edges < 0.5:
            raise InputError("--edges is the share of biomass beyond each edge, such as 0.05.")
        if asked.draws and model.family.response != "catch":
            raise InputError(f"--draws needs catches, and not --family={model.settings.family}.")
        if not 0 <= asked.draws <= MOST_DRAWS:
            raise InputError(f"--draws can be up to {MOST_DRAWS:,}, and not {asked.draws:,}.")
        ranges = Ranges(domain, edges, weighted, model.years) if has_ranges else None
        splitter = Splitter(domain, asked.divide) if asked.divide else None
        return cls(model, domain, cells, ranges, splitter, asked.draws, asked.seed)

    def predict(self, fitted: Fitted, progress: Progress = silent) -> Summary:
        return self.summary(fitted.posterior, progress, fitted.level, fitted.fine_variance)

    @limited_threads
    def summary(
        self,
        posterior: Posterior,
        progress: Progress,
        level: Level | None = None,
        fine_variance: float = 0.0,
    ) -> Summary:
        model, domain, cells = self.model, self.domain, self.cells
        # Knots ride along as extra cells of no area, so that they share the selected inverse.
        knots, n_cells = model.mesh.knots, len(domain.grid)
        points = np.vstack([domain.points, knots])
        interpolation = model.mesh.interpolation(points)
        rows = np.append(np.arange(n_cells), KDTree(domain.points).query(knots)[1])
        sites = [Sites(s.steps[rows], interpolation, s.covariates[rows]) for s in cells.by_year]
        weights = np.pad(domain.weights, ((0, 0), (0, len(knots))))
        is_value = model.family.response == "value"
        totals: Means | Totals = Means(posterior, weights)
        if not is_value:
            totals = Totals(posterior, weights, points, level, fine_variance)

        def total(step: int, estimate: Estimate) -> None:
            progress(0.8 * step / len(sites), "Predicting on the grid")
            totals.add(estimate)
            if self.ranges is not None:
                self.ranges.add(step, estimate.plug_in if level is None else estimate.mapped)
            if self.splitter is not None:
                self.splitter.add(estimate.plug_in)

        found = _densities(model, posterior, level, sites, total)
        in_cells, at_knots = found.at(slice(n_cells)), found.at(slice(n_cells, None))
        progress(0.8, "Computing errors of the totals")
        years = model.calendar.surveyed
        codes = _codes(model, domain.reach, points, cells.beyond[:, rows])
        flagged = domain.support(years, codes[:, :n_cells], None if is_value else in_cells.mean)
        if model.family.response == "catch":
            flagged = with_one_tow(flagged, domain, model.tows)
        biomass, distribution = totals.tables(model.years, domain, flagged)
        owners = KDTree(knots).query(domain.points)[1]
        at_knots = at_knots.standing_for(in_cells, owners, domain.areas)
        by_knot = knot_table(model.mesh, years, domain, at_knots, codes[:, n_cells:])
        notes = [*domain.notes, *cells.warnings, *support_notes(biomass, domain.reach)]
        edges, draws, shares = pd.DataFrame(), pd.DataFrame(), None
        if self.ranges is not None:
            fitted = np.searchsorted(years, model.years)
            edges, more = self.ranges.table(
                posterior, codes[fitted, :n_cells], in_cells.mean[fitted]
            )
            notes += more
        if self.draws and isinstance(totals, Totals):
            draws = totals.draws(model.years, domain, self.draws, self.seed)
            draws = draws.merge(biomass[["region", "year", "area_km2", "flag"]])
        if self.splitter is not None:
            shares = self.splitter.shares(posterior, model.years, in_cells.mean, biomass)
        on_grid = _dataset(model, domain.grid, in_cells)
        factors = None if level is None else pd.Series(level.factors, model.years)
        return Summary(
            domain,
            biomass,
            distribution,
            on_grid.assign(flag=flags.as_variable(codes[:, :n_cells])),
            by_knot.drop(columns="density_uncorrected_kg_km2") if is_value else by_knot,
            [*notes, *cautions(biomass, factors)],
            edges,
            draws,
            shares,
        )


def with_covariate_rasters(
    model: DensityModel,
    area: SurveyArea,
    grid: Grid | None,
    rasters: Mapping[str, object],
    regions: Regions | None = None,
    cell_km: float | None = None,
    survey: str = "",
) -> Grid | None:
    """Sample rasters on the grid, or else on the footprint."""
    if not rasters:
        return grid
    with account.paused():
        cells = grid or _domain(model, area, None, regions, cell_km).grid
    return with_rasters(cells, rasters, model.years, survey)


def place(
    model: DensityModel,
    grid: Grid | None,
    regions: Regions | None,
    cell_km: float | None,
    split: Split = BY_REGION,
    area: SurveyArea = OUTLINE,
) -> tuple[Domain, Cells]:
    """Make the domain, and check it against the model."""
    domain = _domain(model, area, grid, regions, cell_km, split)
    if split.column is not None:
        domain = by_column(domain, split.column, split.limits, model.years)
    return domain, cell_sites(model, domain.grid)


def _domain(
    model: DensityModel,
    area: SurveyArea,
    grid: Grid | None,
    regions: Regions | None,
    cell_km: float | None,
    split: Split = BY_REGION,
) -> Domain:
    projection = model.mesh.projection
    domain = make_domain(
        model.tows, projection, grid, regions, cell_km, split.whole_cells, split.overlapping, area
    )
    if domain.grid.table is not None:
        return domain
    outside = model.mesh.locate(domain.points) < 0
    if outside.any():
        account.record(AREA, "left out", "cells beyond the mesh", outside.sum())
        domain = domain.keep(~outside)
    return domain


@limited_threads
def predict(fitted: Fitted, grid: Grid | None, converged: bool) -> tuple[xr.Dataset, list[str]]:
    """Give density, its error and its flag by year and cell, and the warnings about them."""
    model = fitted.model
    grid = grid or _domain(model, fitted.area, None, None, None).grid
    cells, reach = cell_sites(model, grid), Reach.of(model.tows, model.mesh.projection)
    points = model.mesh.projection.to_km(grid.frame["lon"], grid.frame["lat"])
    codes = _codes(model, reach, points, cells.beyond)
    flagged = flags.from_codes(np.where(converged, codes, flags.code(flags.NOT_CONVERGED)))
    densities = _densities(model, fitted.posterior, fitted.level, cells.by_year, lambda *_: None)
    found = _dataset(model, grid, densities)
    notes = [*grid.warnings, *cells.warnings, *reach.notes(points)]
    return found.assign(flag=(("year", "cell"), flagged)), notes


def _codes(model: DensityModel, reach: Reach, points: Floats, beyond: Flags) -> Integers:
    """Flag places in each surveyed year, given which are `beyond` in each fitted year."""
    surveyed = model.calendar.surveyed
    nearest = np.minimum(np.searchsorted(model.years, surveyed), len(model.years) - 1)
    return reach.codes(points, surveyed, beyond[nearest])


def _densities(
    model: DensityModel,
    posterior: Posterior,
    level: Level | None,
    sites: list[Sites],
    each_year: Callable[[int, Estimate], None],
) -> Densities:
    surveyed = model.calendar.surveyed
    found = Densities.empty(len(surveyed), len(sites[0].steps))
    rows = np.searchsorted(surveyed, model.years)
    for step, logs in enumerate(posterior.rows([model.log_density(year) for year in sites])):
        held = logs if level is None else under(level.ceiling, posterior, logs)
        estimate = Estimate.of(posterior, held, model.family.response)
        found.put(int(rows[step]), estimate)
        each_year(step, estimate)
    if level is not None:
        found.scale(rows, level)
    return found


def _dataset(model: DensityModel, grid: Grid, found: Densities) -> xr.Dataset:
    axes, cells = ("year", "cell"), {name: ("cell", x.to_numpy()) for name, x in grid.frame.items()}
    variables = {"density": (axes, found.mean), "se_log": (axes, found.se_log)}
    if model.family.response != "value":
        variables["density_uncorrected"] = (axes, found.uncorrected)
    return xr.Dataset(variables, {"year": model.calendar.surveyed} | cells)


def described(cells: xr.Dataset, measure: Measure) -> xr.Dataset:
    """Give the variables of a dataset of densities the names and units of what was measured."""
    what = measure.local.label.lower() if measure.is_positive else measure.local.label
    unit, name = measure.cf_unit, measure.variable
    error = (f"log {what}", "1") if measure.is_positive else (what, unit)
    variables = {
        "density": (name, what, unit),
        "se_log": (measure.error.name, f"standard error of {error[0]}", error[1]),
        "density_uncorrected": (f"{name}_uncorrected", f"{what} without bias correction", unit),
    }
    for old, (new, words, units) in variables.items():
        if old in cells:
            cells = cells.assign({old: cells[old].assign_attrs(long_name=words, units=units)})
            cells = cells.rename({old: new})
    return cells


def knot_table(
    mesh: Mesh, years: Integers, domain: Domain, densities: Densities, codes: Integers
) -> pd.DataFrame:
    knots = mesh.knots
    lon, lat = domain.projection.to_degrees(knots)
    areas = np.bincount(KDTree(knots).query(domain.points)[1], domain.areas, len(knots))
    places = pd.DataFrame(
        {"lon": lon, "lat": lat, "x_km": knots[:, 0], "y_km": knots[:, 1], "area_km2": areas}
    )
    keys = pd.MultiIndex.from_product([years, places.index + 1], names=["year", "knot"]).swaplevel()
    table = pd.DataFrame(
        {"density_kg_km2": densities.mean.ravel(), "se_log": densities.se_log.ravel()}, keys
    )
    table = table.reset_index().join(places.set_axis(places.index + 1), on="knot")
    return table.assign(
        flag=flags.from_codes(codes.ravel()),
        density_uncorrected_kg_km2=densities.uncorrected.ravel(),
    )
