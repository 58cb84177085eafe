"""Declared options as Processing parameters, and their values as command-line arguments."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsVectorFileWriter,
)

from .catalogue import Declared

_READ_BY_THE_ENGINE = (".csv", ".tsv", ".txt", ".xlsx")


def key(name: str) -> str:
    return name.upper()


def layer_key(name: str) -> str:
    """Name the second parameter of a regions option, which takes the user's polygons."""
    return f"{key(name)}_LAYER"


def definitions(
    option: Declared, options: list[Declared]
) -> list[QgsProcessingParameterDefinition]:
    made = [_definition(option, options)]
    if option["kind"] == "regions":
        types = [QgsProcessing.SourceType.TypeVectorPolygon]
        name = layer_key(option["name"])
        made.append(
            QgsProcessingParameterFeatureSource(name, "Or your own polygons", types, optional=True)
        )
    for definition in made:
        definition.setHelp(option["help"])
        if option["advanced"]:
            definition.setFlags(
                definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
    return made


def parent_key(option: Declared, options: list[Declared]) -> str | None:
    """Name the layer parameter whose fields a column option chooses among, if there is one."""
    kinds = {other["name"]: other["kind"] for other in options}
    return {"table": key(option["of"]), "regions": layer_key(option["of"])}.get(
        kinds.get(option["of"], "")
    )


def _definition(option: Declared, options: list[Declared]) -> QgsProcessingParameterDefinition:
    kind, named = option["kind"], (key(option["name"]), option["label"])
    common = {"defaultValue": option["default"], "optional": not option["required"]}
    if kind == "table":
        return QgsProcessingParameterFeatureSource(
            *named, [QgsProcessing.SourceType.TypeVector], **common
        )
    if kind in ("column", "columns") and (parent := parent_key(option, options)):
        return QgsProcessingParameterField(
            *named, parentLayerParameterName=parent, allowMultiple=kind == "columns", **common
        )
    if kind == "choice":
        common["optional"] = option["default"] is None and not option["required"]
        return _Choice(*named, option["choices"], usesStaticStrings=True, **common)
    if kind == "flag":
        return QgsProcessingParameterBoolean(*named, False)
    if kind in ("integer", "number"):
        types = QgsProcessingParameterNumber.Type
        return QgsProcessingParameterNumber(
            *named, types.Integer if kind == "integer" else types.Double, **common
        )
    if kind in ("file", "folder", "result"):
        behaviours = QgsProcessingParameterFile.Behavior
        return QgsProcessingParameterFile(
            *named, behaviours.File if kind == "file" else behaviours.Folder, **common
        )
    return (QgsProcessingParameterCrs if kind == "crs" else QgsProcessingParameterString)(
        *named, **common
    )


class _Choice(QgsProcessingParameterEnum):
    """Takes a choice by its word, as the command does, or by its number, as Processing does."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return super().checkValueIsAcceptable(_as_word(value, self.options()), context)


def _as_word(value: Any, choices: list[str]) -> Any:
    return choices[value] if isinstance(value, int) and 0 <= value < len(choices) else value


def is_blank(value: Any) -> bool:
    return value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull())


class Arguments:
    """Turns one run's parameters into arguments. Layers are copied into `scratch`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        scratch: Path,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._feedback, self._scratch = feedback, scratch

    def of(self, option: Declared) -> list[str]:
        name, flag = key(option["name"]), "--" + option["name"].replace("_", "-")
        if option["kind"] == "flag":
            return [flag] if self._get("Boolean", name) else []
        value = None if is_blank(self._parameters.get(name)) else self._text(option, name)
        own = layer_key(option["name"])
        if option["kind"] == "regions" and not is_blank(self._parameters.get(own)):
            if value:
                raise QgsProcessingException(
                    "Give either divisions or your own polygons, not both."
                )
            value = self._table(own)
        if not value:
            return []
        return [value] if option["name"] == "input" else [f"{flag}={value}"]

    def _get(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def _text(self, option: Declared, name: str) -> str:
        kind, raw = option["kind"], self._parameters[name]
        if kind == "table":
            return self._table(name)
        if kind == "choice" and isinstance(raw, int):
            return str(_as_word(raw, option["choices"]))
        if kind == "columns" and isinstance(raw, list):
            return ",".join(raw)
        if kind in ("integer", "number"):
            return repr(self._get("Int" if kind == "integer" else "Double", name))
        if kind == "crs":
            crs = self._get("Crs", name)
            if not crs.isValid():
                return raw if isinstance(raw, str) else ""
            wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
            return crs.authid() if crs.authid().startswith("EPSG:") else wkt
        text = self._get("String", name)
        if kind == "columns":
            return text.replace(";", ",")
        is_path = kind in ("file", "folder", "result") or (
            kind == "regions" and os.path.isfile(text)
        )
        return os.path.abspath(text) if is_path else text

    def _table(self, name: str) -> str:
        raw = self._parameters[name]
        if (
            isinstance(raw, str)
            and raw.lower().endswith(_READ_BY_THE_ENGINE)
            and os.path.isfile(raw)
        ):
            return os.path.abspath(raw)
        source = self._get("Source", name)
        if source is None:
            raise QgsProcessingException(self._algorithm.invalidSourceError(self._parameters, name))
        # The copy takes the layer's name, since the engine's messages name the file.
        stem = re.sub(r"[^\w .-]+", "_", source.sourceName())[:80].strip(" .") or "layer"
        path = self._scratch / name / f"{stem}.gpkg"
        path.parent.mkdir()
        self._export(source, path)
        return str(path)

    def _export(self, source: QgsProcessingFeatureSource, path: Path) -> None:
        """Copy the features as QGIS shows them: with filters, selection, joins and edits."""
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "features"
        options.layerOptions = [
            "FID=geofish_row",
            "GEOMETRY_NAME=geofish_shape",
            "SPATIAL_INDEX=NO",
        ]
        writer = QgsVectorFileWriter.create(
            str(path),
            source.fields(),
            source.wkbType(),
            source.sourceCrs(),
            self._context.transformContext(),
            options,
        )
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if self._feedback.isCanceled():
                break
            if writer.hasError() or not writer.addFeature(feature):
                raise QgsProcessingException(
                    f"{source.sourceName()} could not be copied: {writer.errorMessage()}"
                )
        del writer  # This is what closes the file.
