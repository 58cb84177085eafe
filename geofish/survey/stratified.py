"""The design-based estimate of a stratified random survey.

With stratum areas A, and the mean ȳ and variance s² of the n densities in each::

    total = Σ A ȳ          variance = Σ A² s² / n
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from geofish.errors import InputError
from geofish.geo.nafo import all_divisions, parse_code, stock_areas
from geofish.geo.regions import OUTSIDE, WHOLE, Regions
from geofish.inputs.strata import Strata
from geofish.vocabulary import counted, listed, spans


@dataclass(frozen=True)
class Stratified:
    index: pd.DataFrame
    strata: pd.DataFrame
    regions: Regions | None
    warnings: list[str]


@dataclass(frozen=True)
class Design:
    """How the tows and strata divide among regions.

    Where the strata name their divisions, `areas` has each region's part of each stratum and a
    stratum's mean serves all its parts. Otherwise a region is a domain: every stratum counts whole,
    and a tow outside the region counts as 0.
    """

    tows: pd.DataFrame
    regions: Regions | None
    areas: pd.DataFrame
    by_position: bool
    warnings: list[str]

    def members(self, region: str) -> pd.Series:
        if not self.by_position:
            return self.tows["stratum"].isin(self.areas.index[self.areas[region] > 0])
        return self.tows["region"].isin(self.areas.columns[1:] if region == WHOLE else [region]) | (
            self.regions is None
        )


def lay_out(tows: pd.DataFrame, strata: Strata, regions: Regions | None) -> Design:
    """Take tows with a `stratum` column. Strata never fished are not part of the survey."""
    table, notes = strata.frame, list(strata.warnings)
    fished = table["stratum"].isin(tows["stratum"])
    if not fished.all():
        notes.append(
            f"Never fished, and left out: {table['stratum'][~fished].nunique():,} strata of "
            f"{table['area_km2'][~fished].sum():,.0f} km²."
        )
    table = table[fished]
    if "division" in table and (regions is None or regions.kind == "division"):
        if regions is not None:
            table = table[
                [set(parse_code(code)) <= set(regions.names) for code in table["division"]]
            ]
            if table.empty:
                raise InputError(
                    f"--divisions: no fished stratum of {strata.source} lies wholly in "
                    f"{listed(regions.names)}."
                )
        areas = table.pivot_table("area_km2", "stratum", "division", "sum", fill_value=0.0)
        areas.insert(0, WHOLE, areas.sum(axis=1))
        return Design(tows, stock_areas(list(areas.columns[1:])), areas, False, notes)
    candidates = regions or all_divisions()
    tows = tows.assign(region=candidates.label(tows["lon"], tows["lat"]))
    names = [name for name in candidates.names if name in set(tows["region"])]
    if regions is not None and not names:
        raise InputError(f"--divisions: no tow is in {listed(regions.names)}.")
    strays = int((tows["region"] == OUTSIDE).sum())
    if strays and regions is not None:
        notes.append(
            f"Totals are for {listed(names)}, and count {counted(strays, 'tow')} elsewhere as "
            "empty."
        )
    columns = [WHOLE, *names] + [OUTSIDE] * bool(strays and names and regions is None)
    whole = table.groupby("stratum")["area_km2"].sum()
    return Design(
        tows,
        candidates.subset(names) if names else None,
        pd.DataFrame(dict.fromkeys(columns, whole)),
        True,
        notes,
    )


def estimate(design: Design) -> Stratified:
    tows = design.tows.assign(density=design.tows["catch_kg"] / design.tows["swept_km2"])
    years = np.unique(tows["year"])
    cells = _cells(tows, tows["density"])
    # A lone tow has no variance of its own, so it borrows the squared CV of the other strata.
    usable = cells[(cells["n_tows"] > 1) & (cells["mean"] > 0)]
    weight = usable["n_tows"] - 1
    relative = weight * usable["variance"] / usable["mean"] ** 2
    spread = (relative.groupby("year").sum() / weight.groupby("year").sum()).reindex(years)
    spread = spread.fillna(relative.sum() / weight.sum() if len(usable) else np.nan)
    index = pd.concat(
        [_region(design, tows, name, spread) for name in design.areas], ignore_index=True
    )
    counted_strata = design.areas.index[design.areas[WHOLE] > 0]
    every = pd.MultiIndex.from_product([years, counted_strata], names=["year", "stratum"])
    table = cells.reindex(every).fillna({"n_tows": 0}).astype({"n_tows": int}).reset_index()
    table = table.rename(columns={"mean": "density_kg_km2"}).assign(
        area_km2=table["stratum"].map(design.areas[WHOLE])
    )
    return Stratified(index, table, design.regions, design.warnings + _notes(index))


def _cells(tows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    grouped = values.groupby([tows["year"], tows["stratum"]])
    return pd.DataFrame(
        {"n_tows": grouped.size(), "mean": grouped.mean(), "variance": grouped.var()}
    )


def _region(design: Design, tows: pd.DataFrame, name: str, spread: pd.Series) -> pd.DataFrame:
    inside = design.members(name)
    counts = inside if design.by_position else pd.Series(True, inside.index)
    # Each stratum's usual part of the region, by which to judge what a year left out.
    frame = (design.areas[name] * counts.groupby(tows["stratum"]).mean()).loc[lambda area: area > 0]
    cells = (
        _cells(tows, tows["density"] * counts)
        .assign(share=_cells(tows, counts.astype(float))["mean"])
        .reset_index()
    )
    cells = cells[cells["stratum"].isin(frame.index)]
    area, n = cells["stratum"].map(design.areas[name]), cells["n_tows"]
    borrowed = (cells["year"].map(spread) * cells["mean"] ** 2).mask(cells["mean"] == 0, 0.0)
    variance = area**2 * cells["variance"].where(n > 1, borrowed) / n
    parts = {
        "biomass_kg": area * cells["mean"],
        "variance": variance,
        "squares": variance**2 / np.maximum(n - 1, 1),
        "area_km2": area * cells["share"],
        "sampled": cells["stratum"].map(frame),
        "n_strata": 1,
        "n_single_tow": n == 1,
    }
    sums = pd.DataFrame(parts).groupby(cells["year"]).sum(skipna=False).reindex(spread.index)
    biomass, error = sums["biomass_kg"], np.sqrt(sums["variance"])
    degrees = sums["variance"] ** 2 / sums["squares"]
    reach = (stats.t.ppf(0.975, degrees) * error).mask(error == 0, 0.0)
    table = pd.DataFrame(
        {
            "region": name,
            "year": spread.index,
            "biomass_kg": biomass,
            "se_kg": error,
            "lower_kg": (biomass - reach).clip(lower=0),
            "upper_kg": biomass + reach,
            "density_kg_km2": biomass / sums["area_km2"],
            "density_se": error / sums["area_km2"],
            "degrees_of_freedom": degrees,
            "area_km2": sums["area_km2"].fillna(0),
            "sampled_share": sums["sampled"].fillna(0) / frame.sum(),
            "n_tows": inside.groupby(tows["year"]).sum(),
            "n_unsampled": len(frame) - sums["n_strata"].fillna(0).astype(int),
            "n_single_tow": sums["n_single_tow"].fillna(0).astype(int),
        }
    )
    # No tow means no estimate, which is not the same as no fish.
    unknown = table["area_km2"] == 0
    table.loc[unknown, "biomass_kg":"degrees_of_freedom"] = np.nan
    return table


def _notes(index: pd.DataFrame) -> list[str]:
    whole = index[index["region"] == WHOLE]
    short, lone = whole[whole["n_unsampled"] > 0], whole[whole["n_single_tow"] > 0]
    notes = []
    if len(short):
        worst = short.loc[short["sampled_share"].idxmin()]
        notes.append(
            f"Some strata were not sampled in {spans(short['year'])}, and those totals leave them "
            f"out. The worst is {worst['year']}, which covers {worst['sampled_share']:.0%} of the "
            "area. strata.csv lists them."
        )
    if len(lone):
        notes.append(
            f"Some strata had a single tow in {spans(lone['year'])}. Their variance is borrowed "
            "from the coefficient of variation of the others."
        )
    return notes
