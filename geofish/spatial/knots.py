"""Densities at knots, by species and year."""

from dataclasses import dataclass, replace

import pandas as pd
from shapely import Geometry

from geofish.core import account, column_names, flags
from geofish.core.arrays import Floats
from geofish.core.errors import InputError
from geofish.core.text import listed, spans, species_title
from geofish.geo.projection import Projection
from geofish.tables.columns import YearsLike, years_in
from geofish.tables.units import subject_of


@dataclass(frozen=True)
class KnotDensities:
    """`table` has lon, lat and area_km2 by knot.

    `densities`, `flags` and `errors` have a table of years by knots for each species. The errors
    are those of log density, and are 0 if none were given.
    """

    source: str
    table: pd.DataFrame
    points: Floats
    projection: Projection
    outline: Geometry
    densities: dict[str, pd.DataFrame]
    flags: dict[str, pd.DataFrame]
    errors: dict[str, pd.DataFrame]
    warnings: list[str]
    converged: bool
    effort: str
    counts: bool
    survey: str
    common_name: str
    """What a fit of one species calls it."""

    def title(self, species: str) -> str:
        return self.common_name or species_title(subject_of(species) or species)

    def yearly_flags(self, species: str) -> pd.Series:
        """Flag what is summed over all knots."""
        flagged = self.flags[species]
        return pd.Series(flags.of_sums(flagged, self.areas), flagged.index)

    @property
    def notes(self) -> list[str]:
        """The warnings, with one for years that rest largely on densities beyond the data."""
        flagged = pd.concat([self.yearly_flags(species) for species in self.densities])
        years = set(flagged.index[flagged.isin([flags.EXTRAPOLATED, flags.NO_TOWS])])
        note = (
            f"{self.source}: over a quarter of the area is extrapolated or had no tows in "
            f"{spans(years)}, so what rests on those years is flagged."
        )
        return [*self.warnings, note] if years else list(self.warnings)

    @property
    def areas(self) -> Floats:
        return self.table["area_km2"].to_numpy()

    def choose(self, species: str | None, years: YearsLike | None) -> "KnotDensities":
        """Keep the one species whose name is or holds `species`, and some of the years."""
        names = list(self.densities)
        if species is not None:
            wanted = column_names.spellings(str(species))[0]
            plain = {name: column_names.spellings(name)[0] for name in names}
            partly = [n for n in names if wanted in plain[n] and not wanted.isdigit()]
            names = [n for n in names if plain[n] == wanted] or partly
            if len(names) != 1:
                known = listed(list(self.densities), quoted=True)
                raise InputError(f'--species: "{species}" does not pick one of {known}.')
        densities = {n: self.densities[n][years_in(years, self.densities[n].index)] for n in names}
        flags = {name: self.flags[name].reindex_like(wide) for name, wide in densities.items()}
        every, used = (sum(wide.size for wide in d.values()) for d in (self.densities, densities))
        if used < every:
            account.record(self.source, "left out", "rows of other species or years", every - used)
        account.record(self.source, "used", "rows, one for each species, knot and year", used)
        return replace(self, densities=densities, flags=flags)
