"""What a result can show on a map, and the layers that show each thing."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ..catalogue import Entry
from ..earlier_maps import is_nafo
from ..migrations import has_whole_divisions
from ..result import Result
from . import base, labels, scales, styles, years
from .layers import PART, QUANTITY, ROLE, opened

FILLS = ("raster", "cells", "regions")
"""The roles that would hide one another, in the order in which one is chosen to show."""
CHANGES = ("ratio", "difference")
"""The rasters that compare two periods."""


class Part:
    """A layer or a raster of a result, from its `entry` in summary.json."""

    def __init__(self, result: Result, entry: Entry) -> None:
        self.scale: Entry = entry["scale"] and scales.current(entry["scale"])
        self.result, self.entry = result, {**entry, "scale": self.scale}
        self.name: str = entry.get("name") or entry["file"]
        self.role: str = entry.get("role", "raster")
        self.title: str = entry.get("title") or self.scale["title"]
        self.label = scales.labelled(self.title, self.scale["unit"] if self.scale else "")
        self.years: list[int] = entry["years"]
        self.visible: bool = entry["visible"]
        surveys, stem = result.summary.get("surveys"), self.name.removesuffix(".tif")
        keys = [each["key"] for each in surveys.values()] if isinstance(surveys, dict) else []
        self.ending = max((f"_{k}" for k in keys if stem.endswith(f"_{k}")), key=len, default="")
        """What marks it as that of one of several surveys."""
        self.stem = stem.removesuffix(self.ending)

    def beside(self, *roles: str) -> list[Part]:
        """Give the same survey's parts that have these roles."""
        return [p for p in parts_of(self.result) if p.role in roles and p.ending == self.ending]

    def make_layers(self) -> list[QgsMapLayer]:
        """Open and style the layers, top first. They are not in the project yet."""
        made = self._raster_layers() if self.role == "raster" else [self._vector()]
        if self.role == "regions":
            areas = [part for part in parts_of(self.result) if part.name == "survey_area"]
            if areas and has_whole_divisions(self.result.summary):
                made.insert(0, areas[0]._veil(made[0]))
            else:
                labels.make_room(made[0], self.result.vector(f"region_outlines{self.ending}"))
        for layer in made:
            layer.setCustomProperty(QUANTITY, self.name)
        return made

    def _marked(self, layer: QgsMapLayer) -> QgsMapLayer:
        opened(layer).setCustomProperty(PART, self.name)
        layer.setCustomProperty(ROLE, self.role)
        return layer

    def _vector(self) -> QgsVectorLayer:
        layer = self._marked(self.result.vector(self.name, self.label))
        layer.setReadOnly(True)
        styles.style_vector(layer, self.entry)
        for old, new in self.result.migration.new_names(layer.fields().names()).items():
            layer.setFieldAlias(layer.fields().indexOf(old), new)
        if self.stem == "survey_area":
            layer.setLabeling(None)
        if self.years:
            years.step_by_year(layer)
        return layer

    def _veil(self, regions: QgsVectorLayer) -> QgsVectorLayer:
        """Cover what was not surveyed."""
        layer = self._vector()
        layer.setName("Outside the survey area")
        layer.setCustomProperty(ROLE, "veil")
        styles.veil(layer, regions)
        return layer

    def _raster_layers(self) -> list[QgsMapLayer]:
        """Give each year its own layer, since QGIS 3.22 cannot step through the bands of one."""
        # A raster has no column for its flags.
        marks = self.beside("flags", "clear") if self.stem in CHANGES else self.beside("flags")
        # One year's flags say nothing of a map of several years.
        yearly = [part for part in marks if part.years and self.years]
        made = [part._vector() for part in yearly or [each for each in marks if not each.years]]
        file = str(self.result.folder / self.name)
        unstyled = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
        for band, year in reversed(list(enumerate(self.years or [0], 1))):
            name = f"{self.title} {year}" if self.years else self.title
            made.append(self._marked(QgsRasterLayer(file, name, "gdal", unstyled)))
            styles.style_raster(made[-1], band, self.scale)
            if self.years:
                years.fix_to_year(made[-1], year)
        return made


def parts_of(result: Result) -> list[Part]:
    # A profile's layer of all its indicators is a store, which would draw them over one another.
    entries = [entry for entry in result.layers if entry["name"] != "indicators"]
    return [Part(result, entry) for entry in entries + result.rasters]


def printable(result: Result) -> list[Part]:
    """List what is worth a map of its own, with values by region first.

    A track is listed by its points, and not again by its line.
    """
    parts = parts_of(result) if result.extent else []
    coloured = [part for part in parts if part.scale]
    coloured.sort(key=lambda part: (part.role != "regions", part.role == "catches"))
    plain = [part for part in parts if part.role in ("points", "outlines")][:1]
    tracks = [part for part in parts if part.role == "track" and not part.stem.endswith("_track")]
    return (coloured or plain) + tracks


def background(result: Result) -> list[Part]:
    """Give the coast and the region lines that the base map does not have."""
    covered = base.covers(result.extent)

    def is_lacking(part: Part) -> bool:
        if part.role == "outlines":
            return part.stem != "survey_area" and not (covered and is_nafo(part.entry))
        return part.role == "land" and not covered

    return list(filter(is_lacking, parts_of(result)))
