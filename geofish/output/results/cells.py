"""A quantity on a grid by year, beside its uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from geofish.arrays import Floats
from geofish.output import maps
from geofish.output.contents import Picture, Scale
from geofish.output.scene import Scene, require_year


@dataclass(frozen=True, eq=False)
class CellMaps:
    """`values` and `errors` are by year and cell, and `tows` has each year's positions."""

    scene: Scene
    values: xr.DataArray
    errors: xr.DataArray
    scale: Scale
    error_scale: Scale
    tows: Mapping[int, Floats]

    def draw(self, year: int | None) -> Figure:
        basemap, lattice, years = (
            self.scene.basemap,
            self.scene.surveyed,
            self.values["year"].to_numpy().tolist(),
        )
        assert lattice is not None
        if year is None:
            values = {
                each: self.values.sel(year=each).to_numpy() for each in maps.panel_years(years)
            }
            return maps.cell_maps_by_year(basemap, lattice, values, self.scale)
        require_year(year, years)
        layers = [
            (f"{self.scale.title}, {year}", self.values.sel(year=year).to_numpy(), self.scale),
            (
                "Uncertainty, and that year's tows",
                self.errors.sel(year=year).to_numpy(),
                self.error_scale,
            ),
        ]
        return maps.cell_maps(basemap, lattice, layers, self.tows[year])

    def pictures(self, name: str, last: int) -> list[Picture]:
        title = self.scale.title
        return [
            Picture(
                f"{name}_latest",
                f"{title} in {last}, and its uncertainty.",
                partial(self.draw, last),
            ),
            Picture(f"{name}_by_year", f"{title} by year, on one scale.", partial(self.draw, None)),
        ][: min(self.values.sizes["year"], 2)]
