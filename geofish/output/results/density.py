"""The result folder of a density model."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from geofish.geo.mesh import Mesh
from geofish.geo.regions import WHOLE
from geofish.inputs.mesh import CRS_FILE
from geofish.output import files
from geofish.output.contents import Contents, FitSummary, Layer, Picture, Raster, Section, Series
from geofish.output.results.density_figures import DensityFigures
from geofish.output.results.layers import point_features, region_features
from geofish.output.saved_density import FIT_FILE, write_fit
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.prediction import Summary
from geofish.vocabulary import counted, spans


def density_contents(fitted: Fitted, summary: Summary, options: Mapping[str, Any]) -> Contents:
    model, domain = fitted.model, summary.domain
    figures = DensityFigures(fitted, summary)
    raster = domain.lattice.dataset(summary.cells)
    return Contents(
        analysis="density",
        title=f"Density of {fitted.catch}",
        facts=_facts(fitted, summary),
        warnings=[*fitted.warnings, *summary.warnings],
        tables={
            "index": summary.biomass,
            "distribution": summary.distribution,
            "coverage": domain.coverage,
            "knots": summary.knots,
        },
        sections=_sections(summary, figures),
        frame=(domain.projection, domain.lattice.bounds),
        layers=_layers(fitted, summary, figures),
        rasters=[
            Raster("density", raster["density"], figures.density_scale),
            Raster("density_se_log", raster["se_log"], figures.error_scale, visible=False),
        ],
        datasets={"density": raster},
        series=[
            Series("index", "Biomass", "t", "biomass_corrected_kg", "lower_kg", "upper_kg", 1000),
            Series("distribution", "Effective area", "km²", "effective_area_km2"),
            Series("distribution", "Centre of gravity", "°N", "cog_lat"),
        ],
        fit=FitSummary.of(fitted.estimates, fitted.checks, fitted.parameters),
        options=options,
        extra={
            "model": asdict(model.settings),
            "n_tows": len(model.tows),
            "n_vertices": len(model.mesh.vertices),
            "n_random_effects": len(model.stages),
            "n_grid_cells": len(domain.grid),
            "gap_years": model.calendar.gaps,
            "empty_years": model.calendar.empty,
        },
        files={
            FIT_FILE: partial(write_fit, fitted),
            "mesh": partial(_write_mesh, model.mesh),
            "grid.csv": partial(files.write_table, domain.grid.frame.assign(region=domain.labels)),
        },
    )


def _facts(fitted: Fitted, summary: Summary) -> dict[str, str]:
    model, domain, settings = fitted.model, summary.domain, fitted.model.settings
    parts = [settings.family, f"spatiotemporal {settings.spatiotemporal}"]
    parts += ["anisotropic"] * settings.anisotropy + [f"formula {settings.formula}"] * bool(
        settings.formula
    )
    source = (
        "the surveyed footprint at sea" if domain.grid.table is None else domain.grid.table.name
    )
    return {
        "Tows": f"{len(model.tows):,} in {spans(model.calendar.surveyed)}; "
        f"{(model.tows['catch_kg'] > 0).mean():.0%} with a catch",
        "Model": ", ".join(parts),
        "Mesh": f"{counted(len(model.mesh.knots), 'knot')}, {len(model.mesh.vertices):,} vertices",
        "Area": f"{domain.areas.sum():,.0f} km² in {counted(len(domain.grid), 'cell')}, from "
        f"{source}",
        "Projection": domain.projection.name,
    }


def _sections(summary: Summary, figures: DensityFigures) -> list[Section]:
    year, regions = figures.last_year, summary.domain.regions
    index = Picture(
        "index",
        "Bias-corrected biomass with 95% intervals. An open circle is a year with no tow there.",
        figures.index,
    )
    density = [
        Picture(
            "density_latest",
            f"Density in {year}, and its uncertainty.",
            partial(figures.density, year),
        )
    ]
    by_region = [
        Picture(
            "regions_latest",
            f"Bias-corrected biomass in {year}. The paler parts are outside the survey area, and "
            "are not counted.",
            partial(figures.regions, year),
        )
    ]
    if summary.cells.sizes["year"] > 1:
        density.append(
            Picture(
                "density_by_year", "Density by year, on one scale.", partial(figures.density, None)
            )
        )
        by_region.append(
            Picture(
                "regions_by_year", "Biomass by year, on one scale.", partial(figures.regions, None)
            )
        )
    moving = [
        Picture(
            "centre_of_gravity",
            "The centre of gravity, with bars of one standard error.",
            figures.track,
        ),
        Picture(
            "distribution",
            "Centre of gravity and effective area, with 95% intervals.",
            figures.distribution,
        ),
    ]
    sections = [
        Section("Biomass", [index, _biomass_table(summary.biomass)]),
        Section("Density", density),
    ]
    if regions is not None:
        covered = _coverage_table(summary.domain.coverage)
        sections.append(
            Section(f"Biomass by {regions.kind}", [by_region[0], covered, *by_region[1:]])
        )
    mesh = Picture("mesh", "The fields are estimated at the mesh's vertices.", figures.mesh)
    return [*sections, Section("Distribution", moving), Section("Mesh", [mesh])]


def _biomass_table(biomass: pd.DataFrame) -> pd.DataFrame:
    rows = biomass[biomass["region"] == WHOLE]
    return pd.DataFrame(
        {
            "Year": rows["year"],
            "Tows": rows["n_tows"],
            "Biomass (t)": rows["biomass_corrected_kg"] / 1000,
            "Lower 95% (t)": rows["lower_kg"] / 1000,
            "Upper 95% (t)": rows["upper_kg"] / 1000,
            "SE of log": rows["se_log"].round(3),
            "Plug-in biomass (t)": rows["biomass_kg"] / 1000,
        }
    )


def _coverage_table(coverage: pd.DataFrame) -> pd.DataFrame:
    rows = coverage[coverage["region"] != WHOLE]
    return pd.DataFrame(
        {
            "Region": rows["region"],
            "Surveyed (km²)": rows["covered_km2"],
            "Sea area (km²)": rows["sea_area_km2"],
            "Covered (%)": (100 * rows["covered_share"]).round(1),
            "Tows": rows["n_tows"],
        }
    )


def _layers(fitted: Fitted, summary: Summary, figures: DensityFigures) -> list[Layer]:
    domain, table = summary.domain, summary.distribution
    centres = table[(table["region"] == WHOLE) & table["cog_lon"].notna()]
    tows = domain.tows.assign(density_kg_km2=domain.tows["catch_kg"] / domain.tows["swept_km2"])
    scale, density = figures.density_scale, "density_kg_km2"
    layers = [
        Layer(
            "centre_of_gravity",
            "Centre of gravity",
            "track",
            point_features(centres, "cog_lon", "cog_lat"),
        ),
        Layer("tows", "Tows", "catches", point_features(tows), density, scale),
        Layer(
            "knots",
            "Density at knots",
            "points",
            point_features(summary.knots),
            density,
            scale,
            visible=False,
        ),
    ]
    if len(centres) > 1:
        line = domain.projection.shapes_in_crs(
            shapely.LineString(centres[["cog_x_km", "cog_y_km"]])
        )
        track = gpd.GeoDataFrame(
            {"years": [spans(centres["year"])]}, geometry=[line], crs=domain.projection.crs
        )
        layers.insert(
            1, Layer("centre_of_gravity_track", "Centre of gravity track", "track", track)
        )
    if (regions := domain.regions) is not None:
        biomass = summary.biomass.assign(biomass_t=summary.biomass["biomass_corrected_kg"] / 1000)
        outlines = region_features(regions, domain.coverage)
        title = "Biomass in the surveyed area"
        layers += [
            Layer("region_outlines", f"{regions.kind.capitalize()}s", "outlines", outlines),
            Layer(
                "regions",
                title,
                "regions",
                region_features(regions, biomass),
                "biomass_t",
                replace(figures.biomass_scale, palette="Blues"),
            ),
        ]
    return layers


def _write_mesh(mesh: Mesh, folder: Path) -> None:
    vertices = pd.DataFrame(mesh.vertices, columns=["x_km", "y_km"])
    files.write_table(vertices.assign(knot=mesh.is_knot.astype(int)), folder / "vertices.csv")
    files.write_table(
        pd.DataFrame(mesh.triangles, columns=["v0", "v1", "v2"]), folder / "triangles.csv"
    )
    (folder / CRS_FILE).write_text(mesh.projection.crs.to_wkt(), encoding="utf-8")
