"""One survey's finished species, gathered into the atlas's tables and maps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from geofish.core.measure import Measure, measure_for
from geofish.core.messages import Message
from geofish.core.text import slugs, spans
from geofish.figures import maps
from geofish.figures.cells import CellMaps
from geofish.figures.contents import Scale
from geofish.figures.sheet import Drawing
from geofish.geo.regions import WHOLE
from geofish.overview.atlas.community import community_table, members_of, summed_maps
from geofish.overview.atlas.jobs import Finished
from geofish.overview.atlas.model import periods_of
from geofish.overview.atlas.reading import Chosen
from geofish.overview.atlas.species import TRENDS, surveyed_years
from geofish.overview.change_maps.cells import MappedCells, ratio_scale
from geofish.results.result import Result
from geofish.survey.tows.tows import Tows

_COLUMNS = [
    *("species", "name", "converged"),
    *(name + end for name in TRENDS for end in ("", "_lower", "_upper")),
    *("scientific_name", "n_tows", "n_with_catch", "occupied_depth_m", "available_depth_m"),
    *("occupied_temperature_c", "available_temperature_c", "unrecorded_years", "folder", "failure"),
]


@dataclass(frozen=True, eq=False)
class AtlasViews:
    """`cells` are the maps of any one species, and `kriged` is the bottom temperature."""

    survey: str
    ending: str
    """What tells its species' folders from those of another survey."""
    chosen: Chosen
    finished: Mapping[str, Finished]
    failures: Mapping[str, str]
    cells: CellMaps
    kriged: Result | None

    @property
    def tows(self) -> Tows:
        return self.chosen.species[next(iter(self.finished))].tows

    @property
    def measure(self) -> Measure:
        return measure_for(self.tows.effort, self.tows.counts)

    @cached_property
    def shared_notes(self) -> list[Message]:
        """The warnings that every species has, which are about the survey."""
        first, *others = self.finished.values()
        return [note for note in first.notes if all(note in each.notes for each in others)]

    @cached_property
    def species(self) -> pd.DataFrame:
        read, order = self.chosen.species, self.chosen.order
        names = pd.Series([read[catch].name if catch in read else catch for catch in order], order)
        names = names.mask(names.duplicated(keep=False), names + " (" + names.index + ")")
        keys, rows = slugs(names, blank="species"), []
        for catch, name in names.items():
            row = {"species": catch, "name": name, "converged": False}
            row["scientific_name"] = read[catch].scientific_name if catch in read else ""
            if catch in self.finished:
                row |= self.finished[catch].row | {"folder": f"species/{keys[name]}{self.ending}"}
            rows.append(row | {"failure": self.failures.get(catch, "")})
        table = pd.DataFrame(rows, columns=_COLUMNS).fillna({"folder": "", "unrecorded_years": ""})
        return table.astype({"n_tows": "Int64", "n_with_catch": "Int64"})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        parts: dict[str, list[pd.DataFrame]] = {}
        for catch, own in self.finished.items():
            for name, table in own.tables.items():
                table = table.assign(converged=own.row["converged"])
                table.insert(0, "species", catch)
                if name == "index":
                    table["recorded"] = table["year"].isin(own.tables["occurrence"]["year"])
                parts.setdefault(name, []).append(table)
        stacked = {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}
        means = None if self.kriged is None else self.kriged.tables["means"]
        community = community_table(stacked["index"], self.species, self.measure.total, means)
        return {"species": self.species, **stacked, "community": community}

    @cached_property
    def density(self) -> xr.DataArray | None:
        """The members' densities added up, by year, y and x."""
        first = next(iter(self.finished.values())).density
        return summed_maps(first, (self.finished[c].density for c in members_of(self.species)))

    def draw_maps(self) -> Drawing:
        scene, community = self.cells.scene, self.tables["community"]
        assert scene.surveyed is not None and self.density is not None
        cells = self.cells.values.copy(data=self.density.to_numpy()[:, scene.surveyed.cell >= 0])
        yearly = MappedCells(cells, self.cells.flags, is_amount=True, scene=scene)
        periods = periods_of(surveyed_years(community[community["region"] == WHOLE]))
        first, last = yearly.mean(periods[0]), yearly.mean(periods[-1])
        scale = Scale.of(self.measure.local, last, trim=0.005)
        names = [spans(range(years[0], years[-1] + 1)) for years in periods]
        layers = [(f"All species, {names[-1]}", last, scale)]
        if len(periods) > 1:
            title = f"{names[-1]} over {names[0]}"
            layers.append((title, last / first, ratio_scale("Ratio", 5)))
        hatching = yearly.hatching(periods[0], periods[-1])
        return maps.cell_maps(scene.basemap, yearly.lattice, layers, None, hatching)
