"""The figures of a density result."""

from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geofish.errors import InputError
from geofish.geo.regions import WHOLE
from geofish.output import maps
from geofish.output.basemap import Basemap
from geofish.output.contents import Scale
from geofish.output.plots import Panel, series_figure, weight_unit
from geofish.output.style import marked
from geofish.survey.density.fitted import Fitted
from geofish.survey.density.prediction import Z_95, Summary
from geofish.vocabulary import spans


class DensityFigures:
    def __init__(self, fitted: Fitted, summary: Summary) -> None:
        self._fitted, self._summary, self._domain = fitted, summary, summary.domain
        self._years = fitted.model.calendar.surveyed.tolist()
        self.last_year = int(fitted.model.years[-1])
        cells = summary.cells
        self.density_scale = Scale.spanning(
            cells["density"], "Density", "kg/km²", log=True, trim=0.002
        )
        self.error_scale = Scale.spanning(
            cells["se_log"], "Standard error of log density", palette="magma", trim=0.01
        )

    @cached_property
    def _basemap(self) -> Basemap:
        return Basemap(self._domain.projection, self._domain.lattice.bounds, self._domain.regions)

    @cached_property
    def _tonnes(self) -> pd.DataFrame:
        if self._domain.regions is None:
            raise InputError(
                "The survey is outside NAFO waters, so there are no divisions to map. "
                "Pass your own regions as index(by=...), or use plot_density."
            )
        table = self._summary.biomass.pivot(
            index="year", columns="region", values="biomass_corrected_kg"
        )
        return table[table.columns.intersection(self._domain.regions.names)] / 1000

    @cached_property
    def biomass_scale(self) -> Scale:
        return Scale.spanning(self._tonnes, "Biomass", "t", log=True)

    def _done(self, figure: Figure) -> Figure:
        return marked(figure, self._fitted.estimates.converged)

    def _require(self, year: int) -> None:
        if year not in self._years:
            raise InputError(
                f"There is no estimate for {year}. The years are {spans(self._years)}."
            )

    def density(self, year: int | None) -> Figure:
        cells, lattice = self._summary.cells, self._domain.lattice
        if year is None:
            values = {
                y: cells["density"].sel(year=y).to_numpy() for y in maps.panel_years(self._years)
            }
            return self._done(
                maps.cell_maps_by_year(self._basemap, lattice, values, self.density_scale)
            )
        self._require(year)
        model, chosen = self._fitted.model, cells.sel(year=year)
        layers = [
            (f"Density, {year}", chosen["density"].to_numpy(), self.density_scale),
            ("Uncertainty, and that year's tows", chosen["se_log"].to_numpy(), self.error_scale),
        ]
        tows = model.points[model.tows["year"] == year]
        return self._done(maps.cell_maps(self._basemap, lattice, layers, tows))

    def regions(self, year: int | None) -> Figure:
        scale, lattice = self.biomass_scale, self._domain.lattice
        if year is None:
            table = self._tonnes.loc[maps.panel_years(self._years)]
            return self._done(maps.region_maps_by_year(self._basemap, table, scale, lattice))
        self._require(year)
        title = f"Biomass in the surveyed area, {year}"
        return self._done(
            maps.region_map(self._basemap, self._tonnes.loc[year], scale, title, lattice)
        )

    def index(self) -> Figure:
        panels = []
        for region, rows in self._summary.biomass.groupby("region", sort=False):
            size, unit = weight_unit(rows["biomass_corrected_kg"].max())
            value, lower, upper = (
                rows[["biomass_corrected_kg", "lower_kg", "upper_kg"]] / size
            ).T.to_numpy()
            title = "Whole area" if region == WHOLE else str(region)
            panels.append(
                Panel(
                    title,
                    f"Biomass ({unit})",
                    rows["year"],
                    value,
                    lower,
                    upper,
                    rows["n_tows"] == 0,
                )
            )
        if len(panels) == 2:
            panels = panels[1:]
        return self._done(series_figure(panels, lead=True))

    @cached_property
    def _whole(self) -> pd.DataFrame:
        table = self._summary.distribution
        return table[(table["region"] == WHOLE) & table["cog_lon"].notna()]

    def track(self) -> Figure:
        rows = self._whole
        points = rows[["cog_x_km", "cog_y_km"]].to_numpy()
        errors = rows[["cog_x_se_km", "cog_y_se_km"]].to_numpy()
        years = rows["year"].to_numpy()
        return self._done(maps.track_map(self._basemap, years, points, errors, "Centre of gravity"))

    def distribution(self) -> Figure:
        rows, panels = self._whole, []
        for axis, title, label in (
            ("y", "Northward", "km north of mean"),
            ("x", "Eastward", "km east of mean"),
        ):
            shift = rows[f"cog_{axis}_km"] - rows[f"cog_{axis}_km"].mean()
            reach = Z_95 * rows[f"cog_{axis}_se_km"]
            panels.append(
                Panel(
                    f"{title} shift",
                    label,
                    rows["year"],
                    shift,
                    shift - reach,
                    shift + reach,
                    from_zero=False,
                )
            )
        area, factor = (
            rows["effective_area_km2"] / 1000,
            np.exp(Z_95 * rows["effective_area_se_log"]),
        )
        panels.append(
            Panel(
                "Effective area", "thousand km²", rows["year"], area, area / factor, area * factor
            )
        )
        return self._done(series_figure(panels))

    def mesh(self) -> Figure:
        model = self._fitted.model
        vertices = model.mesh.vertices
        around = (*vertices.min(axis=0), *vertices.max(axis=0))
        basemap = Basemap(model.mesh.projection, around, self._domain.regions, margin=0.02)
        return maps.mesh_map(model.mesh, model.points, basemap)
