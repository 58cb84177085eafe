"""Declared options as Processing parameters."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessing,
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

from ..catalogue import Declared
from ..column_names import LAYER_MARK

READ_BY_THE_ENGINE = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".rds", ".rda", ".rdata"),
    *(".parquet", ".geoparquet", ".pq", ".zip", ".gz", ".bz2", ".xz"),
)


def key(name: str) -> str:
    return name.upper()


def layer_key(name: str) -> str:
    """Name the second parameter of regions or a result, which takes a layer in their place."""
    return f"{key(name)}_LAYER"


def code_key(name: str) -> str:
    """Name the second parameter of a catch, since Processing's dialog offers only fields."""
    return f"{key(name)}_CODE"


def is_for_the_engine(value: Any) -> bool:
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
    option: Declared, options: list[Declared]
) -> list[QgsProcessingParameterDefinition]:
    made, name, types = [_definition(option, options)], option["name"], QgsProcessing.SourceType
    if option["kind"] == "regions":
        own = (layer_key(name), "Or your own polygons", [types.TypeVectorPolygon])
        made.append(_Table(*own, optional=True))
    elif option["or_table"]:
        made.append(_Table(layer_key(name), "Or a layer", [types.TypeVector], optional=True))
    elif option["picks"] == "species" and isinstance(made[0], QgsProcessingParameterField):
        label = "Or a species by its name or code"
        made.append(QgsProcessingParameterString(code_key(name), label, optional=True))
    flags = QgsProcessingParameterDefinition.Flag
    for definition in made:
        definition.setHelp(option["help"])
        if option["advanced"]:
            definition.setFlags(definition.flags() | flags.FlagAdvanced)
        if len(made) > 1:
            definition.setFlags(definition.flags() | flags.FlagOptional)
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
        table = _Table(*named, [QgsProcessing.SourceType.TypeVector], **common)
        table.setMetadata({"words": list(option["words"])})
        return table
    if kind == "result":
        return _Earlier(*named, QgsProcessingParameterFile.Behavior.Folder, **common)
    if kind in ("conditions", "results"):
        return QgsProcessingParameterString(*named, multiLine=True, **common)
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
    if kind in ("file", "folder"):
        behaviours = QgsProcessingParameterFile.Behavior
        return QgsProcessingParameterFile(
            *named, behaviours.File if kind == "file" else behaviours.Folder, **common
        )
    return (QgsProcessingParameterCrs if kind == "crs" else QgsProcessingParameterString)(
        *named, **common
    )


class _Table(QgsProcessingParameterFeatureSource):
    """Takes a layer, the path of anything that the engine reads, or one of its own words."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        words = self.metadata().get("words", [])
        is_named = isinstance(value, str) and (os.path.isfile(value) or value in words)
        return (
            is_named or is_for_the_engine(value) or super().checkValueIsAcceptable(value, context)
        )


class _Earlier(QgsProcessingParameterFile):
    """Takes a result folder, or a table in its place, as a file or as a layer."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return not is_blank(value) or bool(self.flags() & self.Flag.FlagOptional)


class _Choice(QgsProcessingParameterEnum):
    """Takes a choice by its word, as the command does, or by its number, as Processing does."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return super().checkValueIsAcceptable(as_word(value, self.options()), context)


def as_word(value: Any, choices: list[str]) -> Any:
    return choices[value] if isinstance(value, int) and 0 <= value < len(choices) else value


def is_blank(value: Any) -> bool:
    return value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull())
