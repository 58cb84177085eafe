"""The result folder of a density model."""

from dataclasses import asdict, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from geofish.core.measure import Measure
from geofish.core.quantity import Quantity
from geofish.core.text import counted, spans
from geofish.figures import maps
from geofish.figures.basemap import Basemap
from geofish.figures.cells import CellMaps
from geofish.figures.contents import (
    Contents,
    FitSummary,
    Layer,
    Picture,
    Raster,
    Scale,
    Section,
    report_table,
)
from geofish.figures.scene import Scene, point_features
from geofish.figures.sheet import Drawing
from geofish.figures.totals import IndexViews, coverage_table
from geofish.geo.regions import WHOLE
from geofish.results import files
from geofish.spatial.domain import Domain, area_facts
from geofish.spatial.share_report import with_shares
from geofish.survey.density.calibration import calibration_table
from geofish.survey.density.covariate_report import CovariateViews
from geofish.survey.density.estimator_report import estimator_sections, stratified_index
from geofish.survey.density.fitted import marks_of
from geofish.survey.density.mesh_files import write_mesh
from geofish.survey.density.model import DensityModel
from geofish.survey.density.prediction import Summary, described
from geofish.survey.density.ranges import range_figure
from geofish.survey.density.saved import FIT_FILE, write_fit

_CALIBRATION = (
    Quantity("ratio", "Catch relative to the first level", lower="lower", upper="upper"),
    Quantity("n_tows", "Tows"),
    Quantity("n_tows_beside_another", "Near another level that year"),
)


class DensityReport:
    def __init__(self, summary: Summary) -> None:
        self._summary, self._domain, self.fitted = summary, summary.domain, summary.fitted
        fitted, model, domain, cells = self.fitted, self.fitted.model, self._domain, summary.cells
        self._measure = measure = fitted.measure
        self._scene = Scene.of_cells(domain.lattice, domain.tiers[0])
        tables = measure.index(summary.biomass), summary.distribution
        self.totals = IndexViews(self._scene, *tables, measure, fitted.catch, fitted.name)
        self._overlapping = self.totals.overlapping(domain.tiers[1:])
        if domain.column is not None:  # The outlines of bands or strata would hide the cells.
            places = Scene.of_positions(domain.grid.frame["lon"], domain.grid.frame["lat"])
            self._scene = replace(self._scene, regions=places.regions)
        scale = Scale.of(measure.local, cells["density"], trim=0.002)
        if measure.response == "presence":
            scale = Scale(measure.local, 0, 1)
        self.cells = CellMaps(
            self._scene,
            cells["density"],
            cells["se_log"],
            scale,
            Scale.of(measure.error, cells["se_log"], trim=0.01),
            {year: model.points[model.tows["year"] == year] for year in model.calendar.surveyed},
            cells["flag"],
        )
        self._covariates = CovariateViews(fitted, domain, self._scene)
        self._calibration = calibration_table(model, fitted.posterior)
        self._stratified = stratified_index(fitted, domain)
        self._timing = {} if fitted.survey_time is None else {"survey_time": fitted.survey_time}

    def contents(self) -> Contents:
        fitted, domain, measure = self.fitted, self._domain, self._measure
        raster = domain.lattice.dataset(described(self._summary.cells, measure))
        raster["area_km2"] = _pixel_areas(domain)
        raster["area_km2"].encoding["grid_mapping"] = "spatial_ref"
        value, error = measure.variable, measure.error.name
        grid = domain.grid.frame.assign(region=domain.labels, counted_km2=domain.areas)
        contents = Contents(
            analysis="density",
            title=fitted.titled(measure.local.label if measure.is_positive else "Model"),
            method="spatiotemporal density model",
            facts=_model_facts(fitted.model) | area_facts(domain),
            warnings=[*fitted.warnings, *self._summary.warnings],
            tables=self._tables(),
            sections=self._sections(),
            frame=self._scene.frame,
            layers=self._layers(),
            rasters=[
                Raster(value, raster[value], self.cells.scale),
                Raster(f"{value}_{error}", raster[error], self.cells.error_scale, visible=False),
            ],
            datasets={value: raster},
            series=self.totals.series(),
            fit=FitSummary.of(fitted.estimates, fitted.checks, fitted.parameters),
            extra=self._extra(),
            files={
                FIT_FILE: partial(write_fit, fitted),
                "mesh": partial(write_mesh, fitted.model.mesh),
                "grid.csv": partial(files.write_table, grid),
            },
        )
        contents = with_shares(contents, self._summary.shares, measure, self.cells)
        return contents.accounting_for(fitted.account)

    def _tables(self) -> dict[str, pd.DataFrame]:
        summary, measure, draws = self._summary, self._measure, self._summary.draws
        if len(draws):
            density = draws["biomass_kg"] / draws["area_km2"]
            named = measure.index(draws.assign(density_kg_km2=density))
            draws = named[["region", "year", "draw", measure.total.name, "flag"]]
        tables = {
            "index": self.totals.index.assign(**self._timing),
            "distribution": summary.distribution,
            "coverage": self._domain.coverage,
            "knots": measure.named(summary.knots),
            **self._covariates.tables,
            "ranges": summary.ranges,
            "calibration": self._calibration,
            "stratified": self._stratified,
            "draws": draws,
        }
        return {name: table for name, table in tables.items() if len(table)}

    def _extra(self) -> dict[str, object]:
        fitted, model, domain = self.fitted, self.fitted.model, self._domain
        return {
            "catch": fitted.catch,
            "common_name": fitted.common_name,
            **marks_of(model),
            "factorisation": fitted.factorisation,
            "model": asdict(model.settings),
            "level": "model" if fitted.level is None else "catches",
            "n_vertices": len(model.mesh.vertices),
            "n_random_effects": len(model.stages),
            "n_grid_cells": len(domain.grid),
            "by": domain.column,
            "overlapping": len(domain.tiers) > 1,
            "gap_years": model.calendar.gaps,
            "empty_years": model.calendar.empty,
            **self._timing,
            **self._measure.stated,
        }

    def _sections(self) -> list[Section]:
        model, domain, totals, measure = self.fitted.model, self._domain, self.totals, self._measure
        name, last = measure.total.label, int(model.years[-1])
        sections = [
            Section(name, [totals.index_picture(), _index_table(totals.index, measure)]),
            *estimator_sections(self.fitted, totals.index, self._stratified),
            Section(measure.local.label, self.cells.pictures(measure.variable, last)),
        ]
        if domain.regions is not None:
            parts = [coverage_table(domain.coverage), *totals.region_pictures()]
            parts += [picture for each in self._overlapping for picture in each.pictures()[:1]]
            sections.append(Section(f"{name} by {domain.column or domain.regions.kind}", parts))
        if measure.is_positive:
            sections.append(Section("Distribution", totals.moving_pictures()))
        if len(self._summary.ranges):
            caption = "Over the whole area, with 95% intervals."
            picture = Picture("ranges", caption, range_figure(self._summary.ranges))
            sections.append(Section("Range and habitat", [picture]))
        if len(self._calibration):
            shown = report_table(self._calibration.round(3), "covariate", "level", *_CALIBRATION)
            sections.append(Section("Calibration", [shown]))
        mesh = Picture("mesh", "The fields are estimated at the mesh's vertices.", self._mesh_map)
        return [*sections, *self._covariates.sections(), Section("Mesh", [mesh])]

    def _mesh_map(self) -> Drawing:
        model = self.fitted.model
        around = (*model.mesh.vertices.min(axis=0), *model.mesh.vertices.max(axis=0))
        basemap = Basemap(model.mesh.projection, around, self._domain.regions, margin=0.02)
        return maps.mesh_map(model.mesh, model.points, basemap)

    def _layers(self) -> list[Layer]:
        domain, measure, scale = self._domain, self._measure, self.cells.scale
        tows, local, observed = domain.tows, measure.local, measure.catch.name
        if measure.response == "catch":
            tows = tows.assign(density_kg_km2=tows["amount"] / tows["effort"])
            observed = local.name
        caught = point_features(self.fitted.named(tows))
        knots = point_features(measure.named(self._summary.knots))
        role: Literal["catches", "points"] = "catches" if measure.is_positive else "points"
        return [
            *self._covariates.layers(),
            *self.totals.track_layers(),
            Layer("tows", "Tows", role, caught, observed, scale),
            Layer("knots", f"{local.label} at knots", "points", knots, local.name, scale, False),
            *self.cells.layers(),
            self._scene.survey_area(domain.lattice.outline),
            *replace(self._scene, regions=domain.regions).outlines(),
            *(layer for each in self._overlapping for layer in each.layers(visible=False)),
            *self.totals.regions.layers(),
        ]


def _pixel_areas(domain: Domain) -> xr.DataArray:
    """Share each cell's counted area among its pixels, so that a map sums to its total."""
    cell = domain.lattice.cell
    pixels = np.bincount(cell[cell >= 0], minlength=len(domain.areas))
    areas = domain.lattice.image(domain.areas / np.maximum(pixels, 1))
    attributes = {"long_name": "area counted in the totals", "units": "km2"}
    return xr.DataArray(areas.astype("f4"), dims=("y", "x"), attrs=attributes)


def _model_facts(model: DensityModel) -> dict[str, str]:
    tows = f"{len(model.tows):,} in {spans(set(model.tows['year']))}"
    if model.family.response != "value":
        tows += f"; {model.caught.mean():.0%} with a catch"
    return {
        "Tows": tows,
        "Model": str(model.settings),
        "Mesh": f"{counted(len(model.mesh.knots), 'knot')}, {len(model.mesh.vertices):,} vertices",
    }


def _index_table(index: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    rows = index[index["region"] == WHOLE]
    columns = [Quantity("n_tows", "Tows"), measure.total]
    if not measure.is_positive:
        return report_table(rows, "year", *columns, Quantity("se", "SE"))
    uncorrected = Quantity(measure.uncorrected, "Uncorrected", measure.total.unit)
    columns += [Quantity("se_log", "SE of log"), uncorrected]
    return report_table(rows.round({"se_log": 3}), "year", *columns)
