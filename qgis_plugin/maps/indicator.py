"""Putting one indicator of a profile on the map."""

from __future__ import annotations

import math

from qgis.core import QgsExpression, QgsFeatureRequest, QgsVectorLayer

from ..indicators import Indicator, Profile
from . import base, groups, layers, scales, styles, years
from .layers import ASIDE, INDICATOR, ROLE
from .parts import Part, parts_of

_FIELDS = ("region:string", "year:integer", "value:double", "flag:string")


def show(profile: Profile, indicator: Indicator) -> bool:
    """Show its result's own layer or else a temporary one, and tell whether it has any place."""
    series = {row.region: row for row in profile.rows if row.key == indicator.key}
    folder = profile.sources.get(indicator.source)
    sources = [result for result in groups.results_in_project() if result.folder == folder]
    for part in [part for result in sources for part in parts_of(result)]:
        if part.role == "regions" and _holds(part, series):
            layers.remove_marked(INDICATOR)
            groups.show(part.result, part.name)
            if part.name in groups.shown_parts(part.result):
                return True
    layer = _layer(profile, indicator, series)
    if layer is None:
        return False
    layers.remove_marked(INDICATOR)
    groups.bring_forward(None)
    group = base.new_group("From the profile")
    for each in (group, layer):
        each.setCustomProperty(INDICATOR, True)
    group.setCustomProperty(ASIDE, True)
    layers.add(group, layer, expanded=True)
    groups.name_regions_once()
    return True


def _holds(part: Part, series: dict[str, Indicator]) -> bool:
    """Tell whether a layer has these very values, whatever its release calls them."""
    layer, agreed = part.result.vector(part.name), []
    if not part.years or not layer.isValid():
        return False
    for row in layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)):
        point = series[row["region"]].at(row["year"]) if row["region"] in series else None
        if point is not None:
            value = row[part.entry["column"]]
            agreed.append(
                isinstance(value, float) and math.isclose(value, point.value, rel_tol=1e-6)
            )
    return bool(agreed) and all(agreed)


def _layer(
    profile: Profile, indicator: Indicator, series: dict[str, Indicator]
) -> QgsVectorLayer | None:
    stored = QgsVectorLayer(f"{profile.folder / 'results.gpkg'}|layername=indicators", "", "ogr")
    own = stored.getFeatures(f'"series" = {QgsExpression.quotedString(indicator.key)}')
    shapes = {feature["region"]: feature.geometry() for feature in own}
    if not shapes:
        return None
    known = {(region, point.year): point for region in shapes for point in series[region].points}
    scale = scales.spanning([point.value for point in known.values()], indicator)
    span = list(range(min(year for _, year in known), max(year for _, year in known) + 1))
    codes = {words: flag for flag, words in profile.flag_words.items()}
    rows = []
    for region, shape in shapes.items():
        for year in span:
            point, valued = known.get((region, year)), series[region].at(year)
            flag = codes.get(point.flag) if point else None
            rows.append((shape, [region, year, valued.value if valued else None, flag]))
    layer = layers.in_memory(scale["label"], stored.crs(), rows, _FIELDS)
    layer.setReadOnly(True)
    layer.setCustomProperty(ROLE, "regions")
    present = {point.flag for point in known.values()}
    flags = {flag: words for words, flag in codes.items() if words in present}
    entry = {"role": "regions", "column": "value", "scale": scale, "years": span, "flags": flags}
    styles.style_vector(layer, entry)
    years.step_by_year(layer)
    return layer
