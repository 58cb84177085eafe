"""Density on a grid and at knots, and its totals, from a fitted model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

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
from geofish.laplace.threads import limited_threads
from geofish.spatial.domain import AREA, Domain, make_domain
from geofish.spatial.expected import Densities, Estimate, under
from geofish.spatial.grid import Grid
from geofish.spatial.rasters import with_rasters
from geofish.spatial.reach import Reach, support_notes
from geofish.spatial.shares import Divide, Shares, Splitter
from geofish.spatial.splitting import BY_REGION, Split, by_column
from geofish.spatial.survey_area import OUTLINE, SurveyArea
from geofish.spatial.totals import Means, Totals, cautions, with_one_tow
from geofish.survey.density.cells import Cells, cell_sites
from geofish.survey.density.designs import Sites
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.model import DensityModel
from geofish.survey.density.ranges import Ranges
from geofish.tables.columns import names_in

MOST_DRAWS = 10_000


@dataclass(frozen=True)
class Request:
    """What is wanted of a fit. `rasters` are the sources of further columns for the grid."""

    regions: Regions | None = None
    cell_km: float | None = None
    split: Split = BY_REGION
    edges: float | None = None
    weighted: str | Sequence[str] | None = None
    rasters: Mapping[str, object] = field(default_factory=dict)
    divide: Divide | None = None
    draws: int = 0
    seed: int = 0

    def check(self, model: DensityModel) -> None:
        response = model.family.response
        if response == "value" and (self.edges is not None or self.weighted or self.divide):
            raise InputError(
                "--edges, --weighted and --split need a density, which --family=gaussian lacks."
            )
        if self.edges is not None and not 0 < self.edges < 0.5:
            raise InputError("--edges is the share of biomass beyond each edge, such as 0.05.")
        if self.draws and response != "catch":
            raise InputError(f"--draws needs catches, and not --family={model.settings.family}.")
        if not 0 <= self.draws <= MOST_DRAWS:
            raise InputError(f"--draws can be up to {MOST_DRAWS:,}, and not {self.draws:,}.")


@dataclass(frozen=True)
class Summary:
    """All that is derived from a fit over one domain. A table that was not asked for is empty."""

    fitted: Fitted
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
class Target:
    """The cells to sum over, checked against a model. That is quick, so it can precede the fit."""

    domain: Domain
    cells: Cells
    asked: Request
    ranges: Ranges | None
    splitter: Splitter | None

    @classmethod
    def of(
        cls, model: DensityModel, area: SurveyArea, grid: Grid | None, asked: Request
    ) -> "Target":
        domain, cells = place(model, grid, asked.regions, asked.cell_km, asked.split, area)
        weighted = names_in(asked.weighted, "--weighted") if asked.weighted else []
        needed = (*model.designs.grid_columns, *weighted, asked.split.column or "")
        used = {spellings(name)[0] for name in needed}
        for name in asked.rasters:
            if spellings(name)[0] not in used:
                account.record(f'The raster of "{name}"', "not used", "it is in no formula")
        asked.check(model)
        has_ranges = asked.edges is not None or weighted
        ranges = Ranges(domain, asked.edges, weighted, model.years) if has_ranges else None
        splitter = Splitter(domain, asked.divide) if asked.divide else None
        return cls(domain, cells, asked, ranges, splitter)

    @limited_threads
    def predict(self, fitted: Fitted, progress: Progress = silent) -> Summary:
        model, posterior, level, domain = fitted.model, fitted.posterior, fitted.level, self.domain
        years, response = model.calendar.surveyed, model.family.response
        # Knots ride along as extra cells of no area, so that they share the selected inverse.
        knots, n_cells = model.mesh.knots, len(domain.grid)
        points = np.vstack([domain.points, knots])
        interpolation = model.mesh.interpolation(points)
        rows = np.append(np.arange(n_cells), KDTree(domain.points).query(knots)[1])
        sites = [
            Sites(s.steps[rows], interpolation, s.covariates[rows]) for s in self.cells.by_year
        ]
        weights = np.pad(domain.weights, ((0, 0), (0, len(knots))))
        totals: Means | Totals = Means(posterior, weights)
        if response != "value":
            totals = Totals(posterior, weights, points, level, interpolation, fitted.fine_variance)

        found = Densities.empty(years, model.years, len(points))
        for step, estimate in enumerate(_estimates(fitted, sites)):
            progress(0.8 * step / len(sites), "Predicting on the grid")
            found.put(step, estimate)
            totals.add(estimate)
            if self.ranges is not None:
                self.ranges.add(step, estimate.plug_in if level is None else estimate.mapped)
            if self.splitter is not None:
                self.splitter.add(estimate.plug_in)

        progress(0.8, "Computing errors of the totals")
        in_cells, at_knots = found.at(slice(n_cells)), found.at(slice(n_cells, None))
        codes = _codes(model, domain.reach, points, self.cells.beyond[:, rows])
        codes, knot_codes = np.split(codes, [n_cells], axis=1)
        flagged = domain.support(years, codes, None if response == "value" else in_cells.mean)
        if response == "catch":
            flagged = with_one_tow(flagged, domain, model.tows)
        biomass, distribution = totals.tables(model.years, domain, flagged)
        at_knots = at_knots.standing_for(
            in_cells, KDTree(knots).query(domain.points)[1], domain.areas
        )
        by_knot = knot_table(model.mesh, years, domain, at_knots, knot_codes)
        if response == "value":
            by_knot = by_knot.drop(columns="density_uncorrected_kg_km2")

        notes = [*domain.notes, *self.cells.warnings, *support_notes(biomass, domain.reach)]
        ranges, draws, shares = pd.DataFrame(), pd.DataFrame(), None
        if self.ranges is not None:
            ranges, more = self.ranges.table(
                posterior, codes[found.rows], in_cells.mean[found.rows]
            )
            notes += more
        if self.asked.draws and isinstance(totals, Totals):
            draws = totals.draws(model.years, domain, self.asked.draws, self.asked.seed)
            draws = draws.merge(biomass[["region", "year", "area_km2", "flag"]])
        if self.splitter is not None:
            shares = self.splitter.shares(posterior, model.years, in_cells.mean, biomass)
        if isinstance(totals, Totals):
            notes += cautions(biomass, pd.Series(totals.scaling, model.years))
        cells = _dataset(model, domain.grid, in_cells).assign(flag=flags.as_variable(codes))
        return Summary(
            fitted, domain, biomass, distribution, cells, by_knot, notes, ranges, draws, shares
        )


def with_covariate_rasters(
    model: DensityModel, area: SurveyArea, grid: Grid | None, asked: Request, survey: str
) -> Grid | None:
    """Sample rasters on the grid, or else on the survey area."""
    if not asked.rasters:
        return grid
    with account.paused():
        cells = grid or _domain(model, area, None, asked.regions, asked.cell_km).grid
    return with_rasters(cells, asked.rasters, model.years, survey)


def place(
    model: DensityModel,
    grid: Grid | None,
    regions: Regions | None,
    cell_km: float | None,
    split: Split = BY_REGION,
    area: SurveyArea = OUTLINE,
) -> tuple[Domain, Cells]:
    """Make the domain, and check it against the model."""
    domain = _domain(model, area, grid, regions, cell_km, split.overlapping)
    if split.column is not None:
        domain = by_column(domain, split.column, split.limits, model.years)
    return domain, cell_sites(model, domain.grid)


def _domain(
    model: DensityModel,
    area: SurveyArea,
    grid: Grid | None = None,
    regions: Regions | None = None,
    cell_km: float | None = None,
    overlapping: Regions | None = None,
) -> Domain:
    projection = model.mesh.projection
    domain = make_domain(model.tows, projection, grid, regions, cell_km, overlapping, area)
    if domain.grid.table is not None:
        return domain
    outside = model.mesh.locate(domain.points) < 0
    if outside.any():
        account.record(AREA, "left out", "cells beyond the mesh", outside.sum())
        domain = domain.keep(~outside)
    return domain


@limited_threads
def predict(fitted: Fitted, grid: Grid | None) -> tuple[xr.Dataset, list[str]]:
    """Give density, its error and its flag by year and cell, and the warnings about them."""
    model = fitted.model
    grid = grid or _domain(model, fitted.area).grid
    cells, reach = cell_sites(model, grid), Reach.of(model.tows, model.mesh.projection)
    points = model.mesh.projection.to_km(grid.frame["lon"], grid.frame["lat"])
    codes = _codes(model, reach, points, cells.beyond)
    if not fitted.checks:
        codes[:] = flags.code(flags.NOT_CONVERGED)
    found = Densities.empty(model.calendar.surveyed, model.years, len(grid))
    for step, estimate in enumerate(_estimates(fitted, cells.by_year)):
        found.put(step, estimate)
    dataset = _dataset(model, grid, found).assign(flag=(("year", "cell"), flags.from_codes(codes)))
    notes = [*grid.warnings, *cells.warnings, *reach.notes(points)]
    return described(dataset, fitted.measure), notes


def _codes(model: DensityModel, reach: Reach, points: Floats, beyond: Flags) -> Integers:
    """Flag places in each surveyed year, given which are `beyond` in each fitted year."""
    surveyed = model.calendar.surveyed
    nearest = np.minimum(np.searchsorted(model.years, surveyed), len(model.years) - 1)
    return reach.codes(points, surveyed, beyond[nearest])


def _estimates(fitted: Fitted, sites: list[Sites]) -> Iterator[Estimate]:
    """Give the fitted years one at a time, since their derivatives take much room."""
    model, posterior, level = fitted.model, fitted.posterior, fitted.level
    for step, logs in enumerate(posterior.rows([model.log_density(year) for year in sites])):
        if level is None:
            yield Estimate.of(posterior, logs, model.family.response)
        else:
            estimate = Estimate.of(posterior, under(level.ceiling, posterior, logs))
            yield estimate.at_level(level, step, sites[step].interpolation)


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
