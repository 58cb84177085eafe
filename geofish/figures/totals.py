"""The index, centre of gravity and effective area of one stock, as figures and layers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd
import shapely

from geofish.core import flags
from geofish.core.measure import Measure
from geofish.core.quantity import AREAS, Quantity, Series
from geofish.core.text import listed, spans
from geofish.figures import charts, maps
from geofish.figures.contents import Layer, Picture, Scale, report_table
from geofish.figures.scene import Choropleth, Scene, point_features
from geofish.figures.sheet import Drawing
from geofish.geo.regions import WHOLE, Regions

EFFECTIVE_AREA = Quantity(
    "effective_area_km2",
    "Effective area",
    "km²",
    AREAS,
    lower="effective_area_lower_km2",
    upper="effective_area_upper_km2",
    log_se="effective_area_se_log",
    high="good",
)
_KM_PER_DEGREE_OF_LATITUDE = 1 / 0.008993
LATITUDE = Quantity(
    "cog_lat",
    "Centre of gravity",
    "°N",
    se="cog_y_se_km",
    from_zero=False,
    error_divisor=_KM_PER_DEGREE_OF_LATITUDE,
)
LONGITUDE = Quantity("cog_lon", "Centre of gravity (longitude)", "°E", from_zero=False)
_NORTH = Quantity("cog_y_km", "Northward shift", "km from mean", se="cog_y_se_km", from_zero=False)
_EAST = Quantity("cog_x_km", "Eastward shift", "km from mean", se="cog_x_se_km", from_zero=False)


@dataclass(frozen=True, eq=False)
class IndexViews:
    """One species' rows of index.csv and distribution.csv.

    `subject` is its catch column, and `name` what titles call it, if anything. In a result of
    several species, `where` picks its rows, and `suffix` keeps its files apart.
    """

    scene: Scene
    index: pd.DataFrame
    distribution: pd.DataFrame
    measure: Measure
    subject: str
    name: str
    suffix: str = ""
    where: Mapping[str, str] = field(default_factory=dict)

    def titled(self, words: str) -> str:
        return f"{words} of {self.name}" if self.name and self.measure.is_positive else words

    @cached_property
    def _centres(self) -> pd.DataFrame:
        rows = self.distribution
        return rows[(rows["region"] == WHOLE) & rows["cog_lon"].notna()]

    def _uncertain(self, caption: str, errors: str = "95% intervals") -> str:
        has_errors = self.measure.total.lower in self.index
        return f"{caption}, with {errors}." if has_errors else f"{caption}."

    @cached_property
    def regions(self) -> Choropleth:
        """The map of the scene's regions, on a scale that also fits any that overlap them."""
        table, quantity = self.measure.mapped(self.index)
        scale = Scale.of(quantity, table[quantity.name][table["region"] != WHOLE])
        # Prints put the result's own title before this one, and that names a lone species.
        label = self.titled(quantity.label) if self.where else quantity.label
        title = f"{label} in the surveyed area"
        return Choropleth.of(
            self.scene, f"regions{self.suffix}", title, table, quantity, scale=scale
        )

    def overlapping(self, tiers: Sequence[Regions | None]) -> list[Choropleth]:
        """Give a further map, on the scale of `regions`, for each set of regions."""
        table, quantity = self.measure.mapped(self.index)
        return [
            Choropleth.of(
                replace(self.scene, regions=tier),
                f"{self.regions.name}_{number}",
                f"{quantity.label} in {listed(tier.names, 4)}",
                table,
                quantity,
                scale=self.regions.scale,
            )
            for number, tier in enumerate(tiers, 2)
            if tier is not None
        ]

    def index_picture(self) -> Picture:
        total, rows = self.measure.total, self.index
        caption, count = self._uncertain(self.titled(total.label)), rows["region"].nunique()
        if count > charts.MOST_PANELS:
            drawn = charts.MOST_PANELS - 1
            caption += f" Only the first {drawn} regions are drawn; index.csv has all."
        if count == 2:  # The one region is the whole.
            rows = rows[rows["region"] != WHOLE]
        shown = replace(total, label="Mean catch") if self.measure.per_hour else total
        draw = charts.series(rows, shown, by="region")
        return Picture(f"index{self.suffix}", caption, draw)

    def region_pictures(self) -> list[Picture]:
        note = "Only the surveyed part of each region is coloured and counted."
        return self.regions.pictures(note)

    def moving_pictures(self) -> list[Picture]:
        track = self._uncertain(self.titled("The centre of gravity"), "bars of one standard error")
        shifts = self._uncertain(self.titled("Centre of gravity and effective area"))
        return [
            Picture(f"centre_of_gravity{self.suffix}", track, self._track),
            Picture(f"distribution{self.suffix}", shifts, self._shifts),
        ]

    def _track(self) -> Drawing:
        rows = self._centres
        return maps.track_map(
            self.scene.basemap,
            rows["year"].to_numpy(),
            rows[[_EAST.name, _NORTH.name]].to_numpy(),
            rows.reindex(columns=[_EAST.se, _NORTH.se]).to_numpy(),
            "Centre of gravity",
            flags.flags_of(rows),
        )

    def _shifts(self) -> Drawing:
        rows = self._centres
        shifts = {name: rows[name] - rows[name].mean() for name in (_NORTH.name, _EAST.name)}
        return charts.series(rows.assign(**shifts), _NORTH, _EAST, EFFECTIVE_AREA)

    def track_layers(self, visible: bool = True) -> list[Layer]:
        if not self.measure.is_positive:
            return []
        rows, name = self._centres, f"centre_of_gravity{self.suffix}"
        errors = [_EAST.se, _NORTH.se, EFFECTIVE_AREA.log_se]
        rows = rows.reindex(columns=rows.columns.union(errors, sort=False))
        points = point_features(rows, "cog_lon", "cog_lat")
        layers = [Layer(name, self.titled("Centre of gravity"), "track", points, visible=visible)]
        if len(rows) > 1:
            line = shapely.LineString(rows[[_EAST.name, _NORTH.name]])
            track = self.scene.features(pd.DataFrame({"years": [spans(rows["year"])]}), [line])
            title = self.titled("Centre of gravity track")
            layers.append(Layer(f"{name}_track", title, "track", track, visible=visible))
        return layers

    def series(self) -> list[Series]:
        name = self.name or self.subject
        total = replace(self.measure.series("index", self.subject, name), where=self.where)
        if not self.measure.is_positive:
            return [total]

        def moving(quantity: Quantity, indicator: str, shown: bool = True) -> Series:
            return Series(
                "distribution",
                quantity,
                title=f"{quantity.label} of {name}",
                where=self.where,
                indicator=indicator,
                subject=self.subject,
                theme="survey",
                charted=shown,
                drawn=shown,
            )

        return [
            total,
            moving(EFFECTIVE_AREA, "effective_area"),
            moving(LATITUDE, "cog_lat"),
            moving(LONGITUDE, "cog_lon", shown=False),
        ]


def coverage_table(coverage: pd.DataFrame) -> pd.DataFrame:
    rows = coverage[coverage["region"] != WHOLE]
    return report_table(
        rows.assign(percent=(100 * rows["covered_share"]).round(1)),
        "region",
        Quantity("covered_km2", "Surveyed (km²)"),
        Quantity("sea_area_km2", "Sea area (km²)"),
        Quantity("percent", "Covered", "%"),
        Quantity("n_tows", "Tows"),
    )
