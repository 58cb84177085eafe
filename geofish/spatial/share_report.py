"""The table, chart, map and layer of the shares inside and outside a line."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from geofish.core.measure import Measure
from geofish.core.quantity import Quantity, Series
from geofish.figures import charts, maps
from geofish.figures.basemap import Basemap, NamedLine
from geofish.figures.cells import CellMaps
from geofish.figures.contents import Contents, Layer, Picture, Section, report_table
from geofish.figures.sheet import Drawing
from geofish.geo.regions import WHOLE
from geofish.spatial.shares import PARTS, Shares

SHARE = Quantity("share", "Share", lower="lower", upper="upper")


def with_shares(
    contents: Contents, shares: Shares | None, measure: Measure, cells: CellMaps
) -> Contents:
    """Put the shares straight after the first section, which has the totals."""
    if shares is None:
        return contents
    views = _Views(shares, measure, cells)
    features = cells.scene.features(pd.DataFrame({"region": [views.name]}), [shares.inside])
    first, *others = contents.sections
    return replace(
        contents,
        warnings=[*contents.warnings, *shares.warnings],
        tables={**contents.tables, "shares": views.table()},
        sections=[first, views.section(), *others],
        layers=[Layer("split", views.name, "outlines", features), *contents.layers],
        series=[*contents.series, Series("shares", views.quantity, where={"part": views.part})],
    )


@dataclass(frozen=True)
class _Views:
    shares: Shares
    measure: Measure
    cells: CellMaps

    @property
    def name(self) -> str:
        return self.shares.divide.name

    @property
    def part(self) -> str:
        """The part that people ask about: beyond the limit, but inside a closed area."""
        return PARTS[self.shares.divide.polygons is None]

    @property
    def quantity(self) -> Quantity:
        place = "beyond 200 miles" if self.shares.divide.polygons is None else "inside the polygons"
        return replace(SHARE, label=f"Share {place}")

    def table(self) -> pd.DataFrame:
        table = self.shares.table
        if self.measure.per_hour:  # Each part has a mean, and no total.
            table = table.assign(biomass_kg=table["biomass_kg"] / table["area_km2"])
        return self.measure.named(table)

    def section(self) -> Section:
        table = self.table()
        table = table[table["part"] == self.part]
        percent = replace(self.quantity, unit="%")
        table = table.assign(**{name: 100 * table[name] for name in ("share", "lower", "upper")})
        whole = table[table["region"] == WHOLE]
        latest = whole.dropna(subset="share").iloc[-1]
        of_area = latest["area_km2"] / self._whole_km2
        answer = (
            f"{self.quantity.label} in {latest['year']}: {latest['share']:.1f}% (95% interval "
            f"{latest['lower']:.1f} to {latest['upper']:.1f}%), on {of_area:.1%} of the area."
        )
        # A region that lies wholly on one side has nothing to draw.
        sides = self.shares.table.groupby("region")["area_km2"].min()
        crossed = table[(table["region"] == WHOLE) | (table["region"].map(sides) > 0)]
        chart = charts.series(crossed, replace(percent, label="Share"), by="region")
        year, total = int(latest["year"]), self.measure.total
        amount = Quantity(total.name, f"{total.label} {self.part}", total.unit)
        return Section(
            self.quantity.label,
            [
                answer,
                Picture("shares", f"{self.quantity.label}, with 95% intervals.", chart),
                Picture(
                    "shares_map", f"The line, over the map of {year}.", partial(self._map, year)
                ),
                report_table(
                    whole, "year", Quantity("n_tows", f"Tows {self.part}"), amount, percent
                ),
            ],
        )

    @property
    def _whole_km2(self) -> float:
        table = self.shares.table
        return table[table["region"] == WHOLE].groupby("part")["area_km2"].first().sum()

    def _map(self, year: int) -> Drawing:
        cells, scene = self.cells, self.cells.scene
        assert scene.surveyed is not None
        line = NamedLine(self.name, self.shares.inside.boundary)
        basemap = Basemap(*scene.frame, scene.regions, surveyed=scene.outline, split=line)
        values = cells.values.sel(year=year).to_numpy()
        layer = (f"{cells.scale.title}, {year}", values, cells.scale)
        return maps.cell_maps(basemap, scene.surveyed, [layer], None, cells.paths(year))
