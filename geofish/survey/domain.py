"""The area that a survey analysis predicts over, and its split into regions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geofish.arrays import Flags, Floats
from geofish.errors import InputError
from geofish.geo.footprint import cells_within, footprint, usual_cell_km
from geofish.geo.nafo import all_divisions
from geofish.geo.projection import Projection
from geofish.geo.raster import Lattice
from geofish.geo.regions import OUTSIDE, WHOLE, Regions, owner
from geofish.inputs.grid import Grid
from geofish.vocabulary import counted, listed

FEWEST_POSITIONS = 10
LARGEST_DISTORTION = 0.05


def check_projection(projection: Projection, tows: pd.DataFrame) -> list[str]:
    """Refuse tows that span no area on this plane, and note a projection that distorts them."""
    points = projection.to_km(tows["lon"], tows["lat"])
    if not np.isfinite(points).all():
        raise InputError(f"--crs: {projection.name} does not reach all the tows. Leave --crs out.")
    distinct = np.unique(np.round(points, 3), axis=0)
    spread = np.linalg.svd(distinct - distinct.mean(axis=0), compute_uv=False)
    if len(distinct) < FEWEST_POSITIONS or spread[1] < 1e-3 * spread[0]:
        raise InputError(
            f"The tows are at {counted(len(distinct), 'position')}. A map needs at least "
            f"{FEWEST_POSITIONS}, and not all in a line. Check the position columns."
        )
    if (distortion := projection.distortion(distinct)) > LARGEST_DISTORTION:
        return [
            f"The projection, {projection.name}, distorts distances among these tows by up to "
            f"{distortion:.0%}, so ranges in km are off by as much. Areas are not affected."
        ]
    return []


def choose_projection(crs: Any, tows: pd.DataFrame) -> tuple[Projection, list[str]]:
    projection = Projection(crs) if crs else Projection.local(tows["lon"], tows["lat"])
    return projection, check_projection(projection, tows)


@dataclass(frozen=True, eq=False)
class Domain:
    """Cells, each in one region. `regions` is None for a survey beyond NAFO waters."""

    grid: Grid
    projection: Projection
    regions: Regions | None
    labels: Any
    tows: pd.DataFrame
    """The survey's tows, with a `region` column too."""
    warnings: tuple[str, ...]

    @cached_property
    def points(self) -> Floats:
        return self.projection.to_km(self.grid.frame["lon"], self.grid.frame["lat"])

    @property
    def areas(self) -> Floats:
        return self.grid.frame["area_km2"].to_numpy()

    @cached_property
    def names(self) -> list[str]:
        """List the whole, then each region that has cells."""
        if self.regions is None:
            return [WHOLE]
        present = set(self.labels)
        return [WHOLE, *(name for name in (*self.regions.names, OUTSIDE) if name in present)]

    @cached_property
    def weights(self) -> Floats:
        """Give, for each of `names`, the area of each of its cells and 0 for the rest."""
        return np.array([self.areas * ((self.labels == n) | (n == WHOLE)) for n in self.names])

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.over(self.points, self.areas, self.projection)

    def keep(self, cells: Flags, note: str) -> "Domain":
        return replace(
            self,
            grid=self.grid.keep(cells),
            labels=self.labels[cells],
            warnings=(*self.warnings, note),
        )

    def counting(self, tows: pd.DataFrame) -> "Domain":
        """Keep the area, but count only these tows in it."""
        labels = (self.regions or all_divisions()).label(tows["lon"], tows["lat"])
        return replace(self, tows=tows.assign(region=labels))

    def tows_in(self, name: str) -> pd.DataFrame:
        if name == WHOLE and self.regions is None:
            return self.tows
        wanted = self.names[1:] if name == WHOLE else [name]
        return self.tows[self.tows["region"].isin(wanted)]

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """Tell how much of each region the cells cover, and how many tows fell in it."""
        sea = {}
        if self.regions is not None:
            sea = dict(zip(self.regions.names, self.regions.sea_area_km2, strict=True))
        covered = dict(zip(self.names, self.weights.sum(axis=1), strict=True))
        table = pd.DataFrame({"region": list(dict.fromkeys([WHOLE, *sea, *self.names]))})
        table["covered_km2"] = table["region"].map(covered).fillna(0.0)
        table["sea_area_km2"] = table["region"].map(sea).astype(float)
        # Whole cells along an edge can add up to a little more than the region.
        table["covered_share"] = (table["covered_km2"] / table["sea_area_km2"]).clip(upper=1)
        table["n_tows"] = [len(self.tows_in(name)) for name in table["region"]]
        return table


def make_domain(
    tows: pd.DataFrame,
    projection: Projection,
    grid: Grid | None,
    regions: Regions | None,
    cell_km: float | None,
) -> Domain:
    """Cut the grid, or else the surveyed footprint, to `regions`.

    With no regions given nothing is cut, and cells are labelled by the NAFO divisions they are in.
    """
    grid = grid or _footprint_grid(tows, projection, cell_km)
    grid = grid.keep(grid.frame["area_km2"].to_numpy() > 0)
    candidates = regions or all_divisions()
    covered = candidates.covers(grid.frame["lon"], grid.frame["lat"])
    labels = np.array([*candidates.names, OUTSIDE], object)[owner(covered)]
    inside = labels != OUTSIDE
    tows = tows.assign(region=candidates.label(tows["lon"], tows["lat"]))
    if regions is None:
        if grid.table is None:
            # The footprint's margin can spill into a division that was never fished.
            fished = pd.Series(labels).isin(tows["region"]).to_numpy()
            grid, labels = grid.keep(fished), labels[fished]
        touched = [name for name in candidates.names if name in set(labels)]
        found = candidates.subset(touched) if touched else None
        return Domain(grid, projection, found, labels, tows, grid.warnings)
    if not inside.any():
        actual = sorted(set(all_divisions().label(tows["lon"], tows["lat"])) - {OUTSIDE})
        raise InputError(
            f"--divisions: no part of the survey area is in {listed(regions.names)}. The tows are "
            + (f"in {listed(actual)}." if actual else "outside NAFO waters; check their positions.")
        )
    notes = _cutting_notes(regions, grid, covered, labels, tows)
    return Domain(
        grid.keep(inside), projection, regions, labels[inside], tows, (*grid.warnings, *notes)
    )


def _footprint_grid(tows: pd.DataFrame, projection: Projection, cell_km: float | None) -> Grid:
    points = projection.to_km(tows["lon"], tows["lat"])
    shape = footprint(points, tows["year"].to_numpy(), projection)
    if cell_km is None:
        cell_km = usual_cell_km(max(shape.area, 1e-6))
    centres, areas = cells_within(shape, projection, cell_km)
    lon, lat = projection.to_degrees(centres)
    return Grid(pd.DataFrame({"lon": lon, "lat": lat, "area_km2": areas}))


def _cutting_notes(
    regions: Regions, grid: Grid, covered: Flags, labels: Any, tows: pd.DataFrame
) -> list[str]:
    notes, areas, names = [], grid.frame["area_km2"], listed(regions.names)
    if (beyond := labels == OUTSIDE).any():
        notes.append(
            f"Totals are for {names}. They leave out the {areas[beyond].sum():,.0f} km² "
            f"({areas[beyond].sum() / areas.sum():.1%}) of the survey area that lies elsewhere."
        )
    if strays := int((tows["region"] == OUTSIDE).sum()):
        notes.append(f"Outside {names}, but used all the same: {counted(strays, 'tow')}.")
    if bare := [name for name in regions.names if name not in set(labels)]:
        notes.append(
            f"The survey area does not reach {listed(bare)}, so there is no estimate there."
        )
    if (shared := int((covered.sum(axis=0) > 1).sum())) and regions.kind != "division":
        notes.append(
            f"The regions overlap at {counted(shared, 'cell')}. Each counts once, in the region "
            "listed last."
        )
    return notes
