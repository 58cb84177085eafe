"""Declared options as Processing parameters."""

from __future__ import annotations

import os
from collections.abc import Sequence

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..catalogue import Option
from ..column_names import LAYER_MARK

READ_BY_THE_ENGINE = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".rds", ".rda", ".rdata"),
    *(".parquet", ".geoparquet", ".pq", ".zip", ".gz", ".bz2", ".xz"),
)
_TYPED = {
    "integer": (QgsProcessingParameterNumber, QgsProcessingParameterNumber.Type.Integer),
    "number": (QgsProcessingParameterNumber, QgsProcessingParameterNumber.Type.Double),
    "file": (QgsProcessingParameterFile, QgsProcessingParameterFile.Behavior.File),
    "folder": (QgsProcessingParameterFile, QgsProcessingParameterFile.Behavior.Folder),
}


def is_for_the_engine(value: object) -> bool:
    """Tell a folder, or a file that geofish reads better than QGIS does."""
    if not isinstance(value, str) or "|" in value.replace(LAYER_MARK, "", 1):
        return False
    path = value.partition(LAYER_MARK)[0]
    if os.path.basename(path) == "summary.json":
        return os.path.isfile(path)
    if os.path.isdir(path):  # QGIS reads a geodatabase, which is a folder too.
        return not path.lower().rstrip("/\\").endswith(".gdb")
    return path.lower().endswith(READ_BY_THE_ENGINE) and os.path.isfile(path)


def definitions(
    option: Option, options: Sequence[Option]
) -> list[QgsProcessingParameterDefinition]:
    """Give an option's parameter, and any second one that may be given in its place."""
    made, types = [_definition(option, options)], QgsProcessing.SourceType
    if option.kind == "regions":
        own = (option.layer_key, "Or your own polygons", [types.TypeVectorPolygon])
        made.append(_Table(*own, optional=True))
    elif option.or_table:
        made.append(_Table(option.layer_key, "Or a layer", [types.TypeVector], optional=True))
    elif option.picks == "species" and isinstance(made[0], QgsProcessingParameterField):
        label = "Or a species by its name or code"
        made.append(QgsProcessingParameterString(option.code_key, label, optional=True))
    flags = QgsProcessingParameterDefinition.Flag
    for definition in made:
        definition.setHelp(option.help)
        if option.advanced:
            definition.setFlags(definition.flags() | flags.FlagAdvanced)
        if len(made) > 1:
            definition.setFlags(definition.flags() | flags.FlagOptional)
    return made


def _definition(option: Option, options: Sequence[Option]) -> QgsProcessingParameterDefinition:
    kind, named = option.kind, (option.key, option.label)
    common = {"defaultValue": option.default, "optional": not option.required}
    layers = {each.name: each.key for each in options if each.kind == "table"}
    layers |= {each.name: each.layer_key for each in options if each.kind == "regions"}
    if kind == "table":
        table = _Table(*named, [QgsProcessing.SourceType.TypeVector], **common)
        table.setMetadata({"words": list(option.words)})
        return table
    if kind == "result":
        return _Earlier(*named, QgsProcessingParameterFile.Behavior.Folder, **common)
    if kind in ("column", "columns") and option.of in layers:
        field = {"parentLayerParameterName": layers[option.of], "allowMultiple": kind == "columns"}
        return QgsProcessingParameterField(*named, **field, **common)
    if kind == "choice":
        common["optional"] = option.default is None and not option.required
        return _Choice(*named, option.choices, usesStaticStrings=True, **common)
    if kind == "flag":
        return QgsProcessingParameterBoolean(*named, False)
    if kind == "crs":
        return QgsProcessingParameterCrs(*named, **common)
    if kind in _TYPED:
        parameter, variety = _TYPED[kind]
        return parameter(*named, variety, **common)
    has_lines = kind in ("conditions", "results")
    return QgsProcessingParameterString(*named, multiLine=has_lines, **common)


class _Table(QgsProcessingParameterFeatureSource):
    """Takes a layer, the path of anything that the engine reads, or one of its own words."""

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext = None) -> bool:
        words = self.metadata().get("words", [])
        is_named = isinstance(value, str) and (os.path.isfile(value) or value in words)
        return (
            is_named or is_for_the_engine(value) or super().checkValueIsAcceptable(value, context)
        )


class _Earlier(QgsProcessingParameterFile):
    """Takes a result folder, or a table in its place, as a file or as a layer."""

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext = None) -> bool:
        return not is_blank(value) or bool(self.flags() & self.Flag.FlagOptional)


class _Choice(QgsProcessingParameterEnum):
    """Takes a choice by its word, as the command does, or by its number, as Processing does."""

    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext = None) -> bool:
        return super().checkValueIsAcceptable(as_word(value, self.options()), context)


def as_word(value: object, choices: Sequence[str]) -> object:
    return choices[value] if isinstance(value, int) and 0 <= value < len(choices) else value


def is_blank(value: object) -> bool:
    return value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull())
