"""Rank correlations, over knots, between the maps of any two years."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from geofish.core import flags
from geofish.spatial.knots import KnotDensities
from geofish.survey.habitat.model import HabitatFit
from geofish.survey.habitat.reading import FEWEST_RANKED


@dataclass(frozen=True)
class Maps:
    """One field as a table of years by knots, with the flag of each year's map."""

    name: str
    title: str
    values: pd.DataFrame
    flags: pd.Series


def fish_maps(knots: KnotDensities, fits: Sequence[HabitatFit]) -> list[Maps]:
    what = "catch per hour" if knots.effort == "hour" else "density"
    fields = [(species, what, density) for species, density in knots.densities.items()]
    fields += [(fit.species, "residual", fit.residuals) for fit in fits]
    return [
        Maps(
            f"{species} {kind}",
            f"{knots.title(species)} {kind}",
            values,
            knots.yearly_flags(species),
        )
        for species, kind, values in fields
    ]


def spearman(first: Maps, second: Maps, years: Sequence[str]) -> pd.DataFrame:
    """Correlate each pair of `years` over their shared knots, with the worse flag of the two."""
    both, count = pd.concat([first.values, second.values], ignore_index=True).T, len(first.values)
    matrix = both.corr("spearman", min_periods=FEWEST_RANKED).to_numpy()[:count, count:]
    pairs = [[first.name], first.values.index, second.values.index]
    table = pd.MultiIndex.from_product(pairs, names=["field", *years]).to_frame(index=False)
    flagged = flags.worst(first.flags[table[years[0]]], second.flags[table[years[1]]])
    return table.assign(spearman=matrix.ravel(), flag=flagged)
