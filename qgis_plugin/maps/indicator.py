"""Putting one indicator of a profile on the map."""

from __future__ import annotations

import math

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsProject,
    QgsVectorLayer,
)

from ..indicators import Indicator, Profile
from ..result import Result
from . import base, groups, scales, styles, years
from .parts import ROLE, Quantity, parts_of

INDICATOR = "geofish/indicator"
"""The property that marks the temporary layer of an indicator, and its group."""
_FIELDS = "field=region:string&field=year:integer&field=value:double&field=flag:string"


def clear() -> None:
    project = QgsProject.instance()
    marked = [name for name, each in project.mapLayers().items() if each.customProperty(INDICATOR)]
    if marked:
        project.removeMapLayers(marked)
    for group in project.layerTreeRoot().findGroups():
        if group.customProperty(INDICATOR):
            project.layerTreeRoot().removeChildNode(group)


def show(profile: Profile, indicator: Indicator) -> bool:
    """Show its result's own layer or else a temporary one, and tell whether it has any place."""
    series = {row.region: row for row in profile.rows if row.key == indicator.key}
    for result in groups.results_in_project():
        if result.folder == profile.sources.get(indicator.source):
            for part in parts_of(result):
                if part.role == "regions" and _holds(result, part, series):
                    clear()
                    if groups.show(result, part.part):
                        return True
    if (layer := _layer(profile, indicator, series)) is None:
        return False
    clear()
    groups.bring_forward(None)
    group = base.new_group("From the profile")
    for each in (group, layer):
        each.setCustomProperty(INDICATOR, True)
    group.setCustomProperty(groups.ASIDE, True)
    group.addLayer(QgsProject.instance().addMapLayer(layer, False))
    groups.name_regions_once()
    return True


def _holds(result: Result, part: Quantity, series: dict[str, Indicator]) -> bool:
    """Tell whether a layer has these very values, whatever its release calls them."""
    layer, agreed = QgsVectorLayer(result.source(part.part), "", "ogr"), False
    if not part.years or not layer.isValid():
        return False
    for feature in layer.getFeatures(
        QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    ):
        row, value = series.get(feature["region"]), feature[part.entry["column"]]
        if row is not None and (point := row.at(feature["year"])) is not None:
            if not (isinstance(value, float) and math.isclose(value, point.value, rel_tol=1e-6)):
                return False
            agreed = True
    return agreed


def _layer(
    profile: Profile, indicator: Indicator, series: dict[str, Indicator]
) -> QgsVectorLayer | None:
    stored = QgsVectorLayer(f"{profile.folder / 'results.gpkg'}|layername=indicators", "", "ogr")
    if not stored.isValid():
        return None
    own = stored.getFeatures(f'"series" = {QgsExpression.quotedString(indicator.key)}')
    if not (shapes := {feature["region"]: feature.geometry() for feature in own}):
        return None
    points = {region: {point.year: point for point in series[region].points} for region in shapes}
    known = [point for each in points.values() for point in each.values()]
    values = [point.value for point in known]
    scale = scales.spanning(values, indicator.title, indicator.unit, indicator.palette)
    span = list(range(min(p.year for p in known), max(p.year for p in known) + 1))
    codes = {words: flag for flag, words in profile.flag_words.items()}
    layer, features = QgsVectorLayer(f"MultiPolygon?{_FIELDS}", scale["label"], "memory"), []
    layer.setCrs(stored.crs())
    for region, shape in shapes.items():
        shape.convertToMultiType()
        for year in span:
            point, valued = points[region].get(year), series[region].at(year)
            feature = QgsFeature(layer.fields())
            feature.setGeometry(shape)
            flag = codes.get(point.flag) if point else None
            feature.setAttributes([region, year, valued.value if valued else None, flag])
            features.append(feature)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.setReadOnly(True)
    layer.setCustomProperty(ROLE, "regions")
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    present = {point.flag for point in known}
    flags = {flag: words for words, flag in codes.items() if words in present}
    entry = {"role": "regions", "column": "value", "scale": scale, "years": span, "flags": flags}
    styles.style_vector(layer, entry)
    years.step_by_year(layer)
    return layer
