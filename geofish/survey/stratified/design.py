"""The design of a stratified survey: how its tows and strata divide among regions."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import shapely

from geofish.core import account
from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.geo.nafo import all_divisions, parse_code, stock_areas
from geofish.geo.overlay import areas_within
from geofish.geo.projection import Projection
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.survey.tows.strata import Strata

SLIVER = 1e-3


@dataclass(frozen=True)
class Design:
    """How the tows and strata divide among regions.

    Where the strata are polygons or name their divisions, `areas` has each region's part of each
    stratum and a stratum's mean serves all its parts. Otherwise a region is a domain: every stratum
    counts whole, and a tow outside the region counts as 0.

    `tows` has each tow's region, its stratum_km2, and the area_factor by which its stratum was
    larger in that year than it is in `areas`.
    """

    tows: pd.DataFrame
    regions: Regions | None
    areas: pd.DataFrame
    by_position: bool
    warnings: list[str]

    def members(self, region: str) -> pd.Series:
        """Tell which tows lie in a region. Position decides only where a stratum is divided."""
        wanted = self.areas.columns[1:] if region == WHOLE else [region]
        placed = self.tows["region"].isin(wanted) | (self.regions is None)
        if self.by_position:
            return placed
        part = self.tows["stratum"].map(self.areas[region])
        return (part > 0) & (placed | (part > (1 - SLIVER) * self.tows["stratum_km2"]))


def design_of(tows: pd.DataFrame, strata: Strata, regions: Regions | None) -> Design:
    """Take tows with a `stratum` column. Strata never fished are not part of the survey."""
    table, notes = strata.fished(tows["stratum"])
    tows = tows.assign(area_factor=strata.area_factors(tows))
    whole = table.groupby("stratum")["area_km2"].sum()
    if "division" in table and (regions is None or regions.kind == "division"):
        areas = _named_parts(strata.source, table, regions)
        shown: Regions | None = stock_areas(list(areas.columns))
    elif strata.projection is not None:
        areas = _drawn_parts(table, strata.projection, regions)
        shown = _having(regions or all_divisions(), areas.columns)
    else:
        return _by_position(tows, whole, regions, notes)
    areas.insert(0, WHOLE, whole if regions is None else areas.sum(axis=1))
    beyond = whole.sum() - areas[WHOLE].sum()
    if beyond >= 1:
        account.record(strata.source, "not used", f"{beyond:,.0f} km² of strata beyond --divisions")
    labels = shown.label(tows["lon"], tows["lat"]) if shown else OUTSIDE
    tows = tows.assign(region=labels, stratum_km2=tows["stratum"].map(whole))
    return Design(tows, shown, areas, False, notes)


def _having(regions: Regions, present: Iterable[str]) -> Regions | None:
    found = set(present)
    names = [name for name in regions.names if name in found]
    return regions.subset(names) if names else None


def _named_parts(source: str, table: pd.DataFrame, regions: Regions | None) -> pd.DataFrame:
    if regions is not None:
        table = table[[set(parse_code(code)) <= set(regions.names) for code in table["division"]]]
        if table.empty:
            raise InputError(
                f"--divisions: no fished stratum of {source} lies wholly in "
                f"{listed(regions.names)}."
            )
    return table.pivot_table("area_km2", "stratum", "division", "sum", fill_value=0.0)


def _drawn_parts(
    table: pd.DataFrame, projection: Projection, regions: Regions | None
) -> pd.DataFrame:
    """Cut the strata's polygons by the regions, so that no region's area depends on the tows."""
    shapes = table["shape"].to_numpy()
    parts = (regions or all_divisions()).apart_in_km(projection, shapely.total_bounds(shapes))
    within = {name: areas_within(shapes, part) for name, part in parts.items()}
    shares = pd.DataFrame(within, table["stratum"], dtype=float)
    shares = shares.div(shapely.area(shapes), axis=0).fillna(0.0)
    shares[OUTSIDE] = 1 - shares.sum(axis=1)
    # Lines that were meant to coincide leave slivers, which stay with the rest of the stratum.
    shares = shares.mask(shares < SLIVER * shares.max(axis=1).to_numpy()[:, None], 0.0)
    shares = shares.mul(table["area_km2"].to_numpy() / shares.sum(axis=1).to_numpy(), axis=0)
    areas = shares.groupby("stratum").sum().loc[:, lambda parts: parts.sum() > 0]
    if regions is not None or list(areas) == [OUTSIDE]:
        areas = areas.drop(columns=OUTSIDE, errors="ignore")
    if regions is not None and areas.empty:
        raise InputError(f"--divisions: no fished stratum reaches {listed(regions.names)}.")
    return areas


def _by_position(
    tows: pd.DataFrame, whole: pd.Series, regions: Regions | None, notes: list[str]
) -> Design:
    candidates = regions or all_divisions()
    tows = tows.assign(region=candidates.label(tows["lon"], tows["lat"]))
    shown = _having(candidates, tows["region"])
    names = shown.names if shown else ()
    if regions is not None and not names:
        raise InputError(f"--divisions: no tow is in {listed(regions.names)}.")
    if len(names) > 1:
        detail = "a stratum is shared among regions as its tows are, since it has no polygon"
        account.record("--strata", "assumed", detail)
    strays = int((tows["region"] == OUTSIDE).sum())
    if strays and regions is not None:
        detail = f"tows beyond {listed(names)}, which add nothing to the totals"
        account.record("--divisions", "left out", detail, strays)
    columns = [WHOLE, *names]
    if strays and names and regions is None:
        columns.append(OUTSIDE)
    return Design(tows, shown, pd.DataFrame(dict.fromkeys(columns, whole)), True, notes)
