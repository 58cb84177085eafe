"""Judge the default density estimate by a stratified survey's own design, species by species.

Usage: python benchmarks/census.py FOLDER [COLUMN ...]

FOLDER has tows.csv, with a column of kg for each species, and strata.csv. docs/validation.md
defines the figures. Each species takes four fits: with strata, without them, and to each half of
the tows.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geofish
from geofish.core import process
from geofish.core.text import Z_95

FLOOR = 0.01
"""The share of the mean that is added to each total, so that an empty year has a finite loss."""


class Census:
    def __init__(self, folder: Path) -> None:
        self.tows = pd.read_csv(folder / "tows.csv")
        self.strata = pd.read_csv(folder / "strata.csv")
        self.species = [name for name in self.tows if name.endswith("_kg")]
        # The tows of a stratum and year are dealt out in turn, starting from alternate sides.
        dealt = self.tows.sample(frac=1, random_state=0)
        cells = dealt.groupby(["year", "stratum"])
        is_first = (cells.cumcount() + cells.ngroup()) % 2 == 0
        self.halves = dealt[is_first], dealt[~is_first]

    def by_design(self, tows: pd.DataFrame, species: str) -> tuple[pd.Series, pd.Series]:
        """Give each year's stratified total, and its variance."""
        areas = tows["stratum"].map(self.strata.set_index("stratum")["area_km2"])
        raised = areas * tows[species] / tows["swept_km2"]
        cells = raised.groupby([tows["year"], tows["stratum"]])
        return cells.mean().groupby("year").sum(), (cells.sem() ** 2).groupby("year").sum()

    def by_model(self, tows: pd.DataFrame, species: str, with_strata: bool = True) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore", category=geofish.GeofishWarning):
            result = geofish.density(
                tows if with_strata else tows.drop(columns="stratum"),
                catch=species,
                swept_area="swept_km2",
                strata=self.strata if with_strata else None,
            )
        return result.index[result.index["region"] == "all"].set_index("year")

    def level(self, species: str, with_strata: bool) -> dict[str, float]:
        """Set the model's mean over the years against the stratified mean."""
        index = self.by_model(self.tows, species, with_strata)
        totals, variances = self.by_design(self.tows, species)
        modelled = index["biomass_kg"].sum()
        return {
            "converged": index["converged"].all(),
            "level": modelled / totals.sum(),
            "z": (modelled - totals.sum()) / np.sqrt(variances.sum()),
        }

    def held_out(self, species: str) -> dict[str, float]:
        """Score each half's estimates against the other half's stratified totals."""
        floor = FLOOR * self.by_design(self.tows, species)[0].mean()
        designed = [self.by_design(half, species)[0] for half in self.halves]
        first, second = (self.by_model(half, species) for half in self.halves)

        def loss(*estimates: pd.Series) -> float:
            pairs = zip(designed[::-1], estimates, strict=True)
            ratios = pd.concat([(other + floor) / (own + floor) for other, own in pairs])
            return float((ratios - 1 - np.log(ratios)).mean())

        # A year in which one half caught nothing has no standard error to judge by.
        gaps = np.log(first["biomass_kg"].replace(0, np.nan) / second["biomass_kg"])
        apart = (gaps / np.hypot(first["se_log"], second["se_log"])).dropna()
        return {
            "converged": first["converged"].all() and second["converged"].all(),
            "score": loss(first["biomass_kg"], second["biomass_kg"]) / loss(*designed),
            "agree": (apart.abs() < Z_95).mean(),
        }

    def row(self, species: str) -> dict[str, float]:
        whole, bare = self.level(species, True), self.level(species, False)
        halves = self.held_out(species)
        converged = all(each["converged"] for each in (whole, bare, halves))
        without = {"level_without_strata": bare["level"], "z_without_strata": bare["z"]}
        return whole | without | halves | {"converged": converged}


if __name__ == "__main__":
    process.tune()
    census, rows = Census(Path(sys.argv[1])), {}
    for species in sys.argv[2:] or census.species:
        rows[species] = row = census.row(species)
        print(f"{species:22}", *(f"{name} {value:.3f}" for name, value in row.items()), flush=True)
    table = pd.DataFrame(rows).T.astype(float)
    off = (~(table[["z", "z_without_strata"]].abs() <= 2)).sum()
    print(
        f"{table['converged'].sum():.0f} of {len(table)} species converged in all four fits. "
        f"{off['z']} are off with strata, and {off['z_without_strata']} without. The score is "
        f"{np.exp(np.log(table['score']).mean()):.3f}. The halves agree {table['agree'].mean():.1%}"
        " of the time."
    )
