"""The values of Processing parameters as command-line arguments."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFeedback,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingParameters,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..catalogue import Entry, Option
from ..column_names import FEATURE_ID
from .parameters import as_word, definitions, is_blank, is_for_the_engine

_BOTH = {
    "regions": "Give either divisions or your own polygons, not both.",
    "result": "Give either a result or a layer, not both.",
}
_Read = QgsProcessingParameters


def new_context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class Arguments:
    """Turns one run's `values` into `words`, which name copies of its layers in `scratch`."""

    def __init__(
        self, options: Sequence[Option], values: Entry, context: QgsProcessingContext, scratch: Path
    ) -> None:
        self._values, self._context, self._scratch = values, context, scratch
        self._defined = {each.name(): each for o in options for each in definitions(o, options)}
        self._copies: dict[str, _Copy] = {}
        self.words = [word for option in options for word in self._of(option)]

    @property
    def copied(self) -> dict[str, str]:
        """Give the parameter of each copy, by the name that the engine's messages have for it."""
        return {copy.path.stem: key for key, copy in self._copies.items()}

    def copy_layers(self, feedback: QgsFeedback) -> None:
        """Any thread may do this."""
        try:
            for copy in self._copies.values():
                self._scratch.mkdir(parents=True, exist_ok=True)
                copy.write(feedback)
        except OSError as error:
            raise QgsProcessingException(
                f"{self._scratch.parent} cannot be made ({error.strerror}). Choose another folder."
            ) from error
        finally:
            for copy in self._copies.values():
                copy.features.close()

    def _given(self, key: str) -> bool:
        return key in self._defined and not is_blank(self._values.get(key))

    def _parameter(self, key: str) -> tuple[object, ...]:
        """Give what QGIS needs to read one."""
        return self._defined[key], self._values, self._context

    def _of(self, option: Option) -> list[str]:
        flag = "--" + (option.keyword or option.name).replace("_", "-")
        if option.kind == "flag":
            return [flag] if _Read.parameterAsBoolean(*self._parameter(option.key)) else []
        if option.kind == "conditions":
            values = self._lines(option.key)
        elif option.kind == "results":
            values = list(map(os.path.abspath, self._lines(option.key)))
        else:
            values = list(filter(None, [self._either(option)]))
        if not values and (option.required or option.kind == "results"):
            raise QgsProcessingException(f"Still needed: {option.label}.")
        return values if option.name == "input" else [f"{flag}={value}" for value in values]

    def _either(self, option: Option) -> str:
        """Take an option's own parameter, or the one that may stand in its place."""
        value = self._text(option) if self._given(option.key) else ""
        if option.kind in _BOTH and self._given(option.layer_key):
            if value:
                raise QgsProcessingException(_BOTH[option.kind])
            return self._table(option.layer_key)
        if self._given(option.code_key):
            if value:
                raise QgsProcessingException("Give either a field or a species, not both.")
            return _Read.parameterAsString(*self._parameter(option.code_key))
        return value

    def _lines(self, key: str) -> list[str]:
        """Take a list, a dictionary as in Python, or text with an item on each line."""
        lines = self._values[key] if self._given(key) else []
        if isinstance(lines, dict):
            lines = [f"{column}={_joined(values)}" for column, values in lines.items()]
        elif not isinstance(lines, list):
            lines = _Read.parameterAsString(*self._parameter(key)).splitlines()
        return [str(line).strip() for line in lines if str(line).strip()]

    def _text(self, option: Option) -> str:
        kind, raw, parameter = option.kind, self._values[option.key], self._parameter(option.key)
        if kind == "table":
            return raw if isinstance(raw, str) and raw in option.words else self._table(option.key)
        if kind == "result":
            if isinstance(raw, str) and os.path.exists(raw):
                return os.path.abspath(raw)
            return self._copy(option.key) or os.path.abspath(_Read.parameterAsString(*parameter))
        if kind == "choice" and isinstance(raw, int):
            return str(as_word(raw, option.choices))
        if isinstance(raw, list):
            return _joined(raw)
        if kind == "integer":
            return repr(_Read.parameterAsInt(*parameter))
        if kind == "number":
            return repr(_Read.parameterAsDouble(*parameter))
        if kind == "crs":
            crs = _Read.parameterAsCrs(*parameter)
            if not crs.isValid():
                return raw if isinstance(raw, str) else ""
            wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
            return crs.authid() if crs.authid().startswith("EPSG:") else wkt
        text = _Read.parameterAsString(*parameter)
        if kind == "columns":
            return text.replace(";", ",")
        if option.name == "config" and text == "none":
            return text
        may_be_file = kind == "regions" or option.name == "survey_format"
        is_path = kind in ("file", "folder") or (may_be_file and os.path.isfile(text))
        return os.path.abspath(text) if is_path else text

    def _table(self, key: str) -> str:
        raw = self._values[key]
        if is_for_the_engine(raw):
            return os.path.abspath(raw)
        copy = self._copy(key)
        if not copy and not (isinstance(raw, str) and os.path.isfile(raw)):
            fault = QgsProcessingAlgorithm.invalidSourceError(self._values, key)
            raise QgsProcessingException(fault)
        return copy or os.path.abspath(raw)

    def _copy(self, key: str) -> str:
        """Name the copy of a layer, or give nothing if the parameter is no layer."""
        source = _Read.parameterAsSource(*self._parameter(key))
        if source is None:
            return ""
        # The copy takes the layer's name, since the engine's messages name the file.
        stem = re.sub(r"[^\w .-]+", "_", source.sourceName())[:80].strip(" .") or "layer"
        if stem.lower() in map(str.lower, self.copied):
            stem += f" ({key.lower()})"
        self._copies[key] = _Copy(source, self._scratch / f"{stem}.gpkg", self._context)
        return str(self._copies[key].path)


def _joined(values: object) -> str:
    return ",".join(map(str, values)) if isinstance(values, list) else str(values)


class _Copy:
    """The features as QGIS shows them, with filters, selection, joins and edits, and their ids."""

    def __init__(
        self, source: QgsProcessingFeatureSource, path: Path, context: QgsProcessingContext
    ) -> None:
        self.path, self._name, self._fields = path, source.sourceName(), QgsFields(source.fields())
        # Qt 5 and Qt 6 name a field's type differently, but a memory layer's address is the same.
        ids = QgsVectorLayer(f"None?field={FEATURE_ID}:int8", "", "memory").fields().at(0)
        self._fields.append(ids)
        self._shapes = (source.wkbType(), source.sourceCrs(), context.transformContext())
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        self._source = source  # The iterator over a selection does not outlive it.
        self.features = source.getFeatures(QgsFeatureRequest(), unchecked)

    def write(self, feedback: QgsFeedback) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "features"
        names = ["FID=geofish_row", "GEOMETRY_NAME=geofish_shape"]
        options.layerOptions = [*names, "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(str(self.path), self._fields, *self._shapes, options)
        for feature in self.features:
            if feedback.isCanceled():
                break
            feature.setFields(self._fields, False)
            feature.resizeAttributes(self._fields.count())
            feature.setAttribute(self._fields.count() - 1, feature.id())
            if writer.hasError() or not writer.addFeature(feature):
                raise QgsProcessingException(
                    f"{self._name} could not be copied: {writer.errorMessage()}"
                )
        del writer  # This is what closes the file.
