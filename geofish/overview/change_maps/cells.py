"""Values by year and cell on their map: the shapes and layers that mark a change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.path import Path
from shapely import Geometry

from geofish.core import flags
from geofish.core.arrays import Flags, Floats
from geofish.core.quantity import DEPARTURES, Quantity
from geofish.figures.basemap import to_path
from geofish.figures.contents import Layer, Scale
from geofish.figures.scene import Scene
from geofish.geo.raster import Lattice
from geofish.overview.change_maps.model import Change, YearlyCells, Years


def ratio_scale(label: str, reach: float = 10.0) -> Scale:
    return Scale(Quantity("ratio", label, palette=DEPARTURES, log=True), 1 / reach, reach)


@dataclass(frozen=True, eq=False, kw_only=True)
class MappedCells(YearlyCells):
    """Each cell is one pixel of the scene's lattice."""

    scene: Scene

    @property
    def lattice(self) -> Lattice:
        assert self.scene.surveyed is not None
        return self.scene.surveyed

    @property
    def centres(self) -> Floats:
        """Their places, in km."""
        rows, columns = np.nonzero(self.lattice.cell >= 0)
        return np.column_stack([self.lattice.x[columns], self.lattice.y[rows]])

    def _shape(self, chosen: Flags) -> Geometry:
        return self.lattice.shape_of(chosen[self.lattice.cell] & (self.lattice.cell >= 0))

    def path(self, chosen: Flags) -> Path:
        return to_path(self._shape(chosen))

    def hatching(self, *periods: Years) -> dict[str, Path]:
        beyond = self.unsupported(*periods)
        return {flags.EXTRAPOLATED: self.path(beyond)} if beyond.any() else {}

    def rasters(self, values: dict[str, Floats]) -> xr.Dataset:
        """Lay out values that have no year."""
        once = {name: (("year", "cell"), [each]) for name, each in values.items()}
        return self.lattice.dataset(xr.Dataset(once, {"year": [0]})).isel(year=0, drop=True)

    def marks(self, change: Change | None, beyond: Flags, name: str = "unsupported") -> list[Layer]:
        """Give the dots and the hatching that a GIS lays over a map of change."""
        layers = []
        if change is not None and change.clear.any():
            ways = {"clear rise": change.clear > 0, "clear fall": change.clear < 0}
            shapes = {words: self._shape(cells) for words, cells in ways.items() if cells.any()}
            features = self.scene.features(pd.DataFrame({"change": [*shapes]}), [*shapes.values()])
            layers.append(Layer("clear", "Where the change is clear", "clear", features))
        if beyond.any():
            rows = pd.DataFrame({"flag": [flags.EXTRAPOLATED]})
            features = self.scene.features(rows, [self._shape(beyond)])
            layers.append(Layer(name, "Beyond the data", "flags", features))
        return layers
