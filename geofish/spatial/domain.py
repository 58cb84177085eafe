"""The area that a survey analysis predicts over, and its split into regions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geofish.core import account, flags
from geofish.core.arrays import Flags, Floats, Integers
from geofish.core.errors import InputError
from geofish.core.text import counted, listed
from geofish.geo.cutting import Tiles
from geofish.geo.nafo import all_divisions, parse_code
from geofish.geo.overlay import without_overlaps
from geofish.geo.projection import CrsLike, Projection
from geofish.geo.raster import Lattice
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.results.migrations.density_fits import WHOLE_CELLS
from geofish.spatial.grid import Grid
from geofish.spatial.reach import Reach
from geofish.spatial.survey_area import OUTLINE, SurveyArea, in_fished_divisions

FEWEST_POSITIONS = 10
LARGEST_DISTORTION = 0.05
THIN_SHARE = 1 / 3
"""A region with no more than this share of its usual number of tows was barely surveyed."""
AREA = "The survey area"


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
    distortion = projection.distortion(distinct)
    if distortion > LARGEST_DISTORTION:
        return [
            f"The projection, {projection.name}, distorts distances among these tows by up to "
            f"{distortion:.0%}, so ranges in km are off by as much. Areas are not affected."
        ]
    return []


def choose_projection(crs: CrsLike | None, tows: pd.DataFrame) -> tuple[Projection, list[str]]:
    """Take the one that was asked for, unless it would distort the distances among the tows."""
    if crs:
        asked = Projection(crs)
        if not check_projection(asked, tows):
            return asked, []
        detail = f"a local projection for the maps, since {asked.name} distorts distances here"
        account.record("--crs", "assumed", detail)
    local = Projection.local(tows["lon"], tows["lat"])
    return local, check_projection(local, tows)


@dataclass(frozen=True, eq=False)
class Domain:
    """Cells, and the regions that share them. `regions` is None for a survey beyond NAFO waters."""

    grid: Grid
    projection: Projection
    regions: Regions | None
    shares: Mapping[str, Floats]
    """Each region's share of each cell. What no region has is not counted."""
    tows: pd.DataFrame
    """The survey's tows, with a `region` column too."""
    warnings: tuple[str, ...]
    reach_km: float | None = None
    """How far a tow supports an estimate, if not by the usual rule."""
    overlaps: Mapping[str, Floats] | None = None
    """Each region's whole share of each cell, if regions are reported with what they overlap."""
    column: str | None = None
    """The grid's column whose values the regions are, if they are not polygons."""
    area: SurveyArea = OUTLINE

    @cached_property
    def points(self) -> Floats:
        return self.projection.to_km(self.grid.frame["lon"], self.grid.frame["lat"])

    @property
    def areas(self) -> Floats:
        """The area of each cell that counts."""
        return self.weights[0]

    @cached_property
    def names(self) -> list[str]:
        """List the whole, then each region that has cells."""
        shares = self.overlaps or self.shares
        return [WHOLE, *(name for name, share in shares.items() if self.regions and share.any())]

    @cached_property
    def weights(self) -> Floats:
        """Give, for each of `names`, the area that it has of each cell."""
        own = self.overlaps or self.shares
        shares = [sum(self.shares.values()), *(own[name] for name in self.names[1:])]
        return np.array(shares) * self.grid.frame["area_km2"].to_numpy()

    @property
    def labels(self) -> np.ndarray:
        """The region that has most of each cell."""
        return np.array(list(self.shares), object)[np.argmax(list(self.shares.values()), axis=0)]

    @cached_property
    def tiers(self) -> list[Regions | None]:
        """Sort the regions into sets that can each share a map, starting with the smallest."""
        if self.regions is None or self.overlaps is None:
            return [self.regions]
        outlines = dict(zip(self.regions.names, self.regions.outlines, strict=True))
        tiers: list[list[str]] = []
        for name in sorted(self.names[1:], key=lambda name: outlines[name].area):
            own = outlines[name]
            for tier in tiers:
                if all(
                    (own & outlines[other]).area < 1e-3 * outlines[other].area for other in tier
                ):
                    tier.append(name)
                    break
            else:
                tiers.append([name])
        return [self.regions.subset([n for n in self.names if n in tier]) for tier in tiers]

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice.over(self.points, self.grid.sizes, self.projection)

    @cached_property
    def reach(self) -> Reach:
        return Reach.of(self.tows, self.projection, self.reach_km)

    def keep(self, cells: Flags, *notes: str) -> "Domain":
        return replace(
            self,
            grid=self.grid.keep(cells),
            shares={name: share[cells] for name, share in self.shares.items()},
            overlaps=self.overlaps and {name: x[cells] for name, x in self.overlaps.items()},
            warnings=(*self.warnings, *notes),
        )

    def counting(self, tows: pd.DataFrame) -> "Domain":
        """Keep the area, but count only these tows in it."""
        labels = (self.regions or all_divisions()).label(tows["lon"], tows["lat"])
        return replace(self, tows=tows.assign(region=labels))

    @cached_property
    def _tows_on_cells(self) -> pd.DataFrame:
        if self.grid.table is None:
            return self.tows
        distance, cell = KDTree(self.points).query(self.reach.points)
        width = np.sqrt(self.grid.sizes[cell])
        return self.tows[distance <= np.maximum(width, self.lattice.step)]

    def tows_in(self, name: str) -> pd.DataFrame:
        """Give the tows that lie in the part of a region that is summed."""
        tows = self._tows_on_cells
        if name == WHOLE and self.regions is None:
            return tows
        names = self.names[1:] if name == WHOLE else [name]
        if self.regions is not None and self.overlaps is not None:
            return tows[self.regions.subset(names).covers(tows["lon"], tows["lat"]).any(axis=0)]
        return tows[tows["region"].isin(names)]

    def support(
        self, years: Integers | list[int], codes: Integers, density: Floats | None = None
    ) -> pd.DataFrame:
        """Flag each region's sum in each year, from the flags of the cells by year.

        The share that is extrapolated is of the area or, if that is larger, of `density`'s sum.
        """
        shares = np.zeros((len(self.names), len(years)))
        for step, flagged in enumerate(codes > 0):
            for values in [np.ones(len(flagged))] + ([] if density is None else [density[step]]):
                with np.errstate(all="ignore"):
                    share = self.weights @ (values * flagged) / (self.weights @ values)
                shares[:, step] = np.fmax(shares[:, step], share)
        table = pd.MultiIndex.from_product([self.names, years], names=["region", "year"]).to_frame(
            index=False
        )
        counts = [self.tows_in(name)["year"].value_counts() for name in self.names]
        n_tows = np.array([n.reindex(years, fill_value=0) for n in counts])
        table["n_tows"] = n_tows.ravel()
        table["extrapolated_share"] = shares.ravel()
        largely = flags.where(shares.ravel() > flags.LARGE_SHARE, flags.EXTRAPOLATED)
        usual = np.array([n.median() if len(n) else 0 for n in counts])
        thin = n_tows <= THIN_SHARE * usual[:, None]
        thin[0] |= self._share_in(thin, density) > flags.LARGE_SHARE
        if density is not None:
            thin |= self._share_missed(years, density) > flags.LARGE_SHARE
        few = flags.where(thin.ravel(), flags.FEW_TOWS)
        own_flags = flags.worst(flags.from_tows(table["n_tows"]), few, largely)
        return table.assign(
            flag=np.where(self.reach.spans(table["year"]), own_flags, flags.EXTRAPOLATED)
        )

    def _share_in(self, chosen: Flags, density: Floats | None) -> Floats:
        """Give the share of each year's total in the regions `chosen`, by `names` and year."""
        shares = np.zeros(chosen.shape[1])
        for step in np.flatnonzero(chosen[1:].any(axis=0)):
            within = np.minimum(self.weights[1:][chosen[1:, step]].sum(axis=0), self.areas)
            # The year's own map is least to be trusted where it has few tows.
            values = np.ones(len(within)) if density is None else density.mean(axis=0)
            shares[step] = within @ values / (self.areas @ values)
        return shares

    def _share_missed(self, years: Integers | list[int], density: Floats) -> Floats:
        """Give the share of each region's usual total in strata that a year, unusually, missed.

        Narrow strata lie within reach of their neighbours' tows, so distance does not show this.
        """
        if self.grid.strata is None or self.area.tows is None:
            return np.zeros((len(self.names), len(years)))
        counts = pd.crosstab(self.area.tows["stratum"], self.area.tows["year"])
        missed = counts.reindex(self.area.areas.index, columns=years, fill_value=0) == 0
        usual = self.weights * density.mean(axis=0)
        with np.errstate(invalid="ignore"):
            shares = usual @ self.grid.strata.T @ missed.to_numpy() / usual.sum(axis=1)[:, None]
        return shares - np.median(shares, axis=1, keepdims=True)

    @property
    def notes(self) -> list[str]:
        """The warnings, with any about cells that no tow is near."""
        return [*self.warnings, *self.reach.notes(self.points, self.areas)]

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """Tell how much of each region the cells cover, and how many tows fell in it."""
        sea = {}
        covered = pd.Series(self.weights.sum(axis=1), self.names)
        if self.column is not None:
            sea = covered.drop(WHOLE).to_dict()
        elif self.regions is not None:
            sea = dict(zip(self.regions.names, self.regions.sea_area_km2, strict=True))
        table = pd.DataFrame({"region": list(dict.fromkeys([WHOLE, *sea, *self.names]))})
        table["covered_km2"] = table["region"].map(covered).fillna(0.0)
        table["sea_area_km2"] = table["region"].map(sea).astype(float)
        # Cells along the coast can add up to a little more than the sea.
        table["covered_share"] = (table["covered_km2"] / table["sea_area_km2"]).clip(upper=1)
        table["n_tows"] = [len(self.tows_in(name)) for name in table["region"]]
        far = table["region"].map(self.weights @ self.reach.far(self.points) / covered)
        largely = flags.where(far > flags.LARGE_SHARE, flags.EXTRAPOLATED)
        return table.assign(flag=flags.worst(flags.from_tows(table["n_tows"]), largely))


def make_domain(
    tows: pd.DataFrame,
    projection: Projection,
    grid: Grid | None,
    regions: Regions | None,
    cell_km: float | None,
    overlapping: Regions | None = None,
    area: SurveyArea = OUTLINE,
) -> Domain:
    """Cut the grid, or else the cells of the survey's `area`, to `regions`.

    With no regions given nothing is left out, and cells are shared among NAFO divisions.
    `overlapping` are reported in place of `regions`, each whole: the same polygons, or stock areas.
    """
    candidates = regions or all_divisions()
    tows = tows.assign(region=candidates.label(tows["lon"], tows["lat"]))
    grid = area.cells(tows, projection, cell_km) if grid is None else area.labelled(grid)
    grid = grid.keep(grid.frame["area_km2"].to_numpy() > 0)
    if cell_km and grid.table and abs(grid.frame["area_km2"].median() / cell_km**2 - 1) > 0.05:
        account.record("--cell-km", "not used", "the grid has cells of its own")
    if candidates.kind == "division":
        if grid.table is None and area.areas.empty:
            grid = _in_fished_divisions(grid, tows, regions)
        shares = _division_shares(grid, candidates, area.whole_cells)
        if area.whole_cells and shares:
            grid = replace(grid, warnings=(*grid.warnings, WHOLE_CELLS))
    else:
        shares = region_shares(grid, candidates)
    inside = sum(shares.values(), np.zeros(len(grid)))
    if regions is None:
        found = candidates.subset(list(shares)) if shares else None
        shares[OUTSIDE] = (inside == 0).astype(float)
        return Domain(grid, projection, found, shares, tows, grid.warnings, area=area)
    if not inside.any():
        actual = sorted(set(all_divisions().label(tows["lon"], tows["lat"])) - {OUTSIDE})
        raise InputError(
            f"--divisions: no part of the survey area is in {listed(regions.names)}. The tows are "
            + (f"in {listed(actual)}." if actual else "outside NAFO waters; check their positions.")
        )
    domain = Domain(grid, projection, regions, shares, tows, grid.warnings, area=area)
    if overlapping is None and regions.kind != "division" and _overlap(regions):
        account.record("--divisions", "assumed", "regions that overlap are each given whole")
        overlapping = regions
    if overlapping is not None:
        whole = {name: _whole_share(domain, overlapping, name) for name in overlapping.names}
        domain = replace(domain, regions=overlapping, overlaps=whole)
    return domain.keep(inside > 0, *_cutting_notes(domain, regions))


def _overlap(regions: Regions) -> bool:
    left = shapely.area(without_overlaps(regions.outlines)) / shapely.area(regions.outlines)
    return bool((left < 0.999).any())


def _whole_share(domain: Domain, regions: Regions, name: str) -> Floats:
    if regions.kind != "division":
        return region_shares(domain.grid, regions.subset([name]))[name]
    none = np.zeros(len(domain.grid))
    return sum((domain.shares.get(part, none) for part in parse_code(name)), none)


def _in_fished_divisions(grid: Grid, tows: pd.DataFrame, asked: Regions | None) -> Grid:
    """Trim the footprint's margin where it spills into a division that was never fished."""
    places = grid.frame["lon"], grid.frame["lat"]
    kept = in_fished_divisions(*places, tows)
    return grid.keep(kept if asked is None else kept | (asked.locate(*places) >= 0))


def _tiles(grid: Grid) -> Tiles:
    cells = grid.frame
    return Tiles(cells["lon"], cells["lat"], grid.sizes, grid.polygons)


def region_shares(grid: Grid, regions: Regions) -> dict[str, Floats]:
    owners = regions.locate(grid.frame["lon"], grid.frame["lat"])
    shares = (owners == np.arange(len(regions))[:, None]).astype(float)
    crossed, cut = _tiles(grid).cut(regions)
    shares[:, crossed] = cut
    return dict(zip(regions.names, shares, strict=True))


def _division_shares(grid: Grid, asked: Regions, whole_cells: bool) -> dict[str, Floats]:
    """Share cells among the divisions that hold some cell's centre, so that no area is lost."""
    known, cells = all_divisions(), grid.frame
    owners = asked.locate(cells["lon"], cells["lat"])
    others = known.locate(cells["lon"][owners < 0], cells["lat"][owners < 0])
    ours, theirs = np.unique(owners[owners >= 0]), np.unique(others[others >= 0])
    shares = (owners == ours[:, None]).astype(float)
    if len(ours) and len(ours) + len(theirs) > 1 and not whole_cells:
        outlines = np.append(known.outlines[theirs], asked.outlines[ours])
        crossed, cut = _tiles(grid).cut(Regions(("",) * len(outlines), outlines, outlines))
        placed = owners >= 0
        placed[owners < 0] = others >= 0
        shared = placed[crossed] & cut.any(axis=0)
        cut = cut[:, shared] / cut[:, shared].sum(axis=0)
        shares[:, np.flatnonzero(crossed)[shared]] = cut[len(theirs) :]
    return {asked.names[place]: share for place, share in zip(ours, shares, strict=True)}


def _cutting_notes(domain: Domain, regions: Regions) -> list[str]:
    """Account for what the regions leave out, and warn of any that has no estimate."""
    total, names = domain.grid.frame["area_km2"].sum(), listed(regions.names)
    beyond = total - domain.areas.sum()
    if beyond > 1e-6 * total:
        detail = f"the {beyond:,.0f} km² ({beyond / total:.1%}) outside {names}"
        account.record(AREA, "left out", detail)
    strays = (domain.tows["region"] == OUTSIDE).sum()
    if strays:
        account.record(AREA, "used", f"tows outside {names}, which inform its edges", strays)
    reached = {*domain.names, *(name for name, share in domain.shares.items() if share.any())}
    bare = [name for name in regions.names if name not in reached]
    if not bare:
        return []
    return [f"The survey area does not reach {listed(bare)}, so there is no estimate there."]


def area_facts(domain: Domain) -> dict[str, str]:
    table = domain.grid.table
    source = domain.area.name if table is None else table.name
    source = source.replace("The data frame", "the grid given")
    cells = counted(len(domain.grid), "cell")
    split = {}
    if domain.column is not None:
        split["Regions"] = f'By the grid\'s column "{domain.column}"'
    elif len(domain.tiers) > 1:
        split["Regions"] = "They overlap, so do not add them up. The whole counts each place once"
    return {
        "Area": f"{domain.areas.sum():,.0f} km² in {cells}, from {source}",
        **split,
        "Projection": domain.projection.name,
    }
