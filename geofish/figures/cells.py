"""A quantity on a grid by year, beside its uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.path import Path

from geofish.core import flags
from geofish.core.arrays import Floats
from geofish.figures import maps
from geofish.figures.basemap import to_path
from geofish.figures.contents import Layer, Picture, Scale
from geofish.figures.scene import Scene, require_year
from geofish.figures.sheet import Drawing


@dataclass(frozen=True, eq=False)
class CellMaps:
    """`values`, `errors` and `flags` are by year and cell. `tows` has each year's positions."""

    scene: Scene
    values: xr.DataArray
    errors: xr.DataArray
    scale: Scale
    error_scale: Scale
    tows: Mapping[int, Floats]
    flags: xr.DataArray

    @cached_property
    def _flagged(self) -> pd.DataFrame:
        """Outline the cells that have each flag in each year."""
        lattice, rows = self.scene.surveyed, []
        assert lattice is not None
        for year, codes in zip(self.flags["year"].to_numpy(), self.flags.to_numpy(), strict=True):
            for code in np.unique(codes[codes > 0]):
                pixels = (codes[lattice.cell] == code) & (lattice.cell >= 0)
                if pixels.any():
                    rows.append((int(year), flags.FLAGS[code], lattice.shape_of(pixels)))
        return pd.DataFrame(rows, columns=["year", "flag", "shape"])

    def paths(self, year: int) -> dict[str, Path]:
        rows = self._flagged[self._flagged["year"] == year]
        return dict(zip(rows["flag"], map(to_path, rows["shape"]), strict=True))

    def layers(self) -> list[Layer]:
        """Give the hatching that a GIS lays over the rasters."""
        rows = self._flagged
        if rows.empty:
            return []
        features = self.scene.features(rows[["year", "flag"]], rows["shape"])
        return [Layer("unsupported", "Beyond the data", "flags", features)]

    def draw(self, year: int | None) -> Drawing:
        basemap, lattice = self.scene.basemap, self.scene.surveyed
        years = self.values["year"].to_numpy().tolist()
        assert lattice is not None
        if year is None:
            values = {
                each: self.values.sel(year=each).to_numpy() for each in maps.panel_years(years)
            }
            return maps.cell_maps_by_year(
                basemap, lattice, values, self.scale, {each: self.paths(each) for each in values}
            )
        require_year(year, years)
        layers = [
            (f"{self.scale.title}, {year}", self.values.sel(year=year).to_numpy(), self.scale),
            (
                "Uncertainty, and that year's tows",
                self.errors.sel(year=year).to_numpy(),
                self.error_scale,
            ),
        ]
        return maps.cell_maps(basemap, lattice, layers, self.tows.get(year), self.paths(year))

    def pictures(self, name: str, last: int) -> list[Picture]:
        caption = f"{self.scale.title} in {last}, and its uncertainty."
        pictures = [Picture(f"{name}_latest", caption, partial(self.draw, last))]
        if self.values.sizes["year"] > 1:
            caption = f"{self.scale.title} by year, on one scale."
            pictures.append(Picture(f"{name}_by_year", caption, partial(self.draw, None)))
        return pictures
