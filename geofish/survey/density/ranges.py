"""Range edges and density-weighted means over the whole area, with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtr

from geofish.core import flags
from geofish.core.arrays import Floats, Integers
from geofish.core.quantity import Quantity
from geofish.core.text import Z_95, spans
from geofish.figures import charts
from geofish.figures.sheet import Drawing
from geofish.geo.cutting import KM_PER_DEGREE
from geofish.geo.projection import wrap
from geofish.geo.regions import WHOLE
from geofish.laplace import Posterior, Quantities
from geofish.spatial.domain import Domain
from geofish.spatial.grid import yearly_values
from geofish.spatial.rasters import unsupported

_EDGES_IN_DEGREES = {
    "south_edge_lat": "South edge (°N)",
    "north_edge_lat": "North edge (°N)",
    "west_edge_lon": "West edge (°E)",
    "east_edge_lon": "East edge (°E)",
}
_EDGES_IN_KM = [f"{side}_edge_km" for side in ("south", "north", "west", "east")]


@dataclass(frozen=True)
class _Edge:
    """The place along one axis below which `share` of the biomass lies.

    Spreading each cell's biomass over its `width` makes that a smooth function of density.
    """

    places: Floats
    width: float
    share: float

    def of(self, mass: Floats) -> tuple[float, Floats]:
        """Give the edge, and how it moves with each cell's share of the biomass."""
        places, width = self.places, self.width
        edge = scipy.optimize.brentq(
            lambda x: mass @ ndtr((x - places) / width) - self.share,
            places.min() - 9 * width,
            places.max() + 9 * width,
        )
        gaps = (edge - places) / width
        steepness = mass @ np.exp(-(gaps**2) / 2) / (width * np.sqrt(2 * np.pi))
        return edge, (self.share - ndtr(gaps)) / steepness


def _edges(domain: Domain, share: float) -> dict[str, _Edge]:
    """Parallels curve on the plane, so edges in degrees are found anew and not converted."""
    km, (x, y) = np.sqrt(np.median(domain.areas)) / 2, domain.points.T
    lon, lat = (domain.grid.frame[name].to_numpy() for name in ("lon", "lat"))
    middle = float(domain.projection.to_degrees(domain.points.mean(axis=0, keepdims=True))[0][0])
    degrees = km / KM_PER_DEGREE
    axes = [
        ("km", "south", "north", y, km),
        ("km", "west", "east", x, km),
        ("lat", "south", "north", lat, degrees),
        ("lon", "west", "east", wrap(lon, middle), degrees / np.cos(np.radians(lat.mean()))),
    ]
    return {
        f"{side}_edge_{unit}": _Edge(places, width, below)
        for unit, low, high, places, width in axes
        for side, below in ((low, share), (high, 1 - share))
    }


class Ranges:
    """Takes the densities of each of `years` in turn. `weighted` are columns of the grid."""

    def __init__(
        self, domain: Domain, edge_share: float | None, weighted: Sequence[str], years: Integers
    ) -> None:
        self._domain, self._years, self._parts = domain, years, list[Quantities]()
        self._edges = {} if edge_share is None else _edges(domain, edge_share)
        self._weighted = {
            name: yearly_values(domain.grid, name, years, "--weighted") for name in weighted
        }

    def add(self, step: int, density: Quantities) -> None:
        areas = self._domain.areas
        shares = areas / (areas @ density.values[: len(areas)])
        mass = shares * density.values[: len(areas)]
        found = [edge.of(mass) for edge in self._edges.values()]
        for weighted in self._weighted.values():
            mean = mass @ weighted[step]
            found.append((mean, weighted[step] - mean))
        values, slopes = zip(*found, strict=True)
        self._parts.append(
            density[: len(areas)].chained(np.array(values), shares * np.array(slopes))
        )

    def table(
        self, posterior: Posterior, codes: Integers, density: Floats
    ) -> tuple[pd.DataFrame, list[str]]:
        """Give the table and its warnings, from the cells' flags and densities in each year."""
        grid, usual, notes = self._domain.grid, self._flags(codes, density), []
        flags = dict.fromkeys(self._edges, usual)
        for name in self._weighted:
            weak = unsupported(grid.in_years(self._years), name).reshape(-1, len(grid))
            flags[f"mean_{name}"] = own = self._flags(codes + weak, density)
            years = self._years[own != usual]
            if len(years):
                notes.append(
                    f'The weighted mean of "{name}" is flagged as extrapolated in {spans(years)}, '
                    "when much of the area had no measurement of it near. See the kriged maps."
                )
        joined = Quantities.joined(self._parts)
        values, errors = joined.values, posterior.standard_errors(joined)
        keys = pd.MultiIndex.from_product([self._years, list(flags)], names=["year", "quantity"])
        table = pd.DataFrame({"estimate": values, "se": errors}, keys).reset_index()
        limits = {"lower": values - Z_95 * errors, "upper": values + Z_95 * errors}
        return table.assign(**limits, flag=np.column_stack(list(flags.values())).ravel()), notes

    def _flags(self, codes: Integers, density: Floats) -> np.ndarray:
        table = self._domain.support(self._years, codes, density)
        return flags.flags_of(table[table["region"] == WHOLE])


def range_figure(table: pd.DataFrame) -> Drawing:
    """Draw the means and the edges in degrees. Those in km have the same course."""
    shown = table[~table["quantity"].isin(_EDGES_IN_KM)]
    titles = [
        _EDGES_IN_DEGREES.get(name, name.replace("_", " ").capitalize())
        for name in shown["quantity"]
    ]
    estimate = Quantity("estimate", "", lower="lower", upper="upper", from_zero=False)
    return charts.series(shown.assign(title=titles), estimate, by="title")
