"""What a result can show on a map, and the layers that show each thing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ..migrations import has_whole_divisions
from ..result import Entry, Result, ResultError
from . import labels, scales, styles, years

PART = "geofish/part"
"""The layer property that holds its name in results.gpkg, or its raster's file."""
QUANTITY = "geofish/quantity"
"""The property of layers and groups that holds the part which they help to show."""
ROLE = "geofish/role"
FILLS = ("raster", "cells", "regions")
"""The roles that would hide one another, in the order in which one is chosen to show."""
CHANGES = ("ratio", "difference")
"""The rasters that compare two periods."""


@dataclass(frozen=True)
class Quantity:
    part: str
    role: str
    title: str
    label: str
    years: list[int]
    entry: Entry


def _quantity(entry: Entry) -> Quantity:
    scale = entry["scale"] and scales.current(entry["scale"])
    title = entry.get("title") or scale["title"]
    return Quantity(
        entry.get("name") or entry["file"],
        entry.get("role", "raster"),
        title,
        scales.labelled(title, scale["unit"] if scale else ""),
        entry["years"],
        {**entry, "scale": scale},
    )


def parts_of(result: Result) -> list[Quantity]:
    # A profile's layer of all its indicators is a store, which would draw them over one another.
    entries = [entry for entry in result.layers if entry["name"] != "indicators"]
    return [_quantity(entry) for entry in entries + result.rasters]


def quantities(result: Result) -> list[Quantity]:
    """List what is worth a map of its own, with values by region first."""
    parts = parts_of(result)
    coloured = [part for part in parts if part.entry["scale"]]
    coloured.sort(key=lambda part: (part.role != "regions", part.role == "catches"))
    return coloured or [part for part in parts if part.role in ("points", "outlines")][:1]


def folder_of(layer: QgsMapLayer) -> Path | None:
    # The source, unlike a stored path, follows a project that is moved with its results.
    return _home(layer.source().split("|")[0]) if layer.customProperty(PART) else None


@lru_cache(maxsize=1024)
def _home(file: str) -> Path:
    """Each year's layer is asked for its folder many times in one switch of results."""
    return Path(file).parent.resolve()


def make_layers(result: Result, quantity: Quantity) -> list[QgsMapLayer]:
    """Open and style the layers, top first. They are not in the project yet."""
    parts = parts_of(result)
    if quantity.role == "raster":
        # A raster has no column for its flags.
        stem, survey = result.stem_of(quantity.part)
        roles = ("flags", "clear") if stem in CHANGES else ("flags",)
        marks = [p for p in parts if p.role in roles and result.stem_of(p.part)[1] == survey]
        # One year's flags say nothing of a map of several years.
        yearly = [part for part in marks if part.years and quantity.years]
        layers = [_vector(result, part) for part in yearly or [p for p in marks if not p.years]]
        bands = reversed(list(enumerate(quantity.years or [None], 1)))
        layers += [_raster(result, quantity, band, year) for band, year in bands]
    else:
        layers = [_vector(result, quantity)]
        area = next((part for part in parts if part.part == "survey_area"), None)
        if quantity.role == "regions" and has_whole_divisions(result.summary) and area:
            layers.insert(0, _veil(result, area, layers[0]))
        elif quantity.role == "regions":
            name = f"region_outlines{result.stem_of(quantity.part)[1]}"
            labels.make_room(layers[0], QgsVectorLayer(result.source(name), "", "ogr"))
    for layer in layers:
        layer.setCustomProperty(QUANTITY, quantity.part)
    return layers


def _opened(layer: QgsMapLayer, part: Quantity) -> QgsMapLayer:
    if not layer.isValid():
        raise ResultError(f"QGIS cannot open {layer.source()}.")
    layer.setCustomProperty(PART, part.part)
    layer.setCustomProperty(ROLE, part.role)
    return layer


def _vector(result: Result, part: Quantity) -> QgsVectorLayer:
    layer = _opened(QgsVectorLayer(result.source(part.part), part.label, "ogr"), part)
    layer.setReadOnly(True)
    styles.style_vector(layer, part.entry)
    for old, new in result.migration.new_names(layer.fields().names()).items():
        layer.setFieldAlias(layer.fields().indexOf(old), new)
    if result.stem_of(part.part)[0] == "survey_area":
        layer.setLabeling(None)
    if part.years:
        years.step_by_year(layer)
    return layer


def _veil(result: Result, area: Quantity, regions: QgsVectorLayer) -> QgsVectorLayer:
    """Cover what was not surveyed."""
    layer = _vector(result, area)
    layer.setName("Outside the survey area")
    layer.setCustomProperty(ROLE, "veil")
    styles.veil(layer, regions)
    return layer


def _raster(result: Result, quantity: Quantity, band: int, year: int | None) -> QgsRasterLayer:
    """Give one year its own layer, since QGIS 3.22 cannot step through the bands of one."""
    name = quantity.title if year is None else f"{quantity.title} {year}"
    unstyled = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    layer = QgsRasterLayer(str(result.folder / quantity.part), name, "gdal", unstyled)
    _opened(layer, quantity)
    styles.style_raster(layer, band, quantity.entry["scale"])
    if year is not None:
        years.fix_to_year(layer, year)
    return layer
