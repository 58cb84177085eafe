"""The values of Processing parameters as command-line arguments."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFeedback,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..catalogue import Declared
from ..column_names import FEATURE_ID
from .parameters import as_word, code_key, is_blank, is_for_the_engine, key, layer_key

_BOTH = {
    "regions": "Give either divisions or your own polygons, not both.",
    "result": "Give either a result or a layer, not both.",
}


class Arguments:
    """Turns one run's parameters into arguments, which name copies of layers in `scratch`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        scratch: Path,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._scratch = scratch
        self._copies: dict[str, _Copy] = {}

    def words(self, options: Iterable[Declared]) -> list[str]:
        return [word for option in options for word in self._of(option)]

    def copy_layers(self, feedback: QgsFeedback) -> None:
        """Write the copies that `words` has named. Any thread may do this."""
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
                copy.close()

    def traced(self, kind: str, note: Any) -> Any:
        """Add to the rows of an error or a warning the parameter that they came from."""
        if kind not in ("error", "warning"):
            return note
        parameters = {copy.path.stem: name for name, copy in self._copies.items()}
        rows = [{**each, "parameter": parameters.get(each["table"])} for each in note["rows"]]
        return {**note, "rows": rows}

    def _given(self, name: str) -> bool:
        return not is_blank(self._parameters.get(name))

    def _of(self, option: Declared) -> list[str]:
        name = key(option["name"])
        flag = "--" + (option["keyword"] or option["name"]).replace("_", "-")
        if option["kind"] == "results":
            if not (folders := self._conditions(name)):
                raise QgsProcessingException(f"Still needed: {option['label']}.")
            return [os.path.abspath(folder) for folder in folders]
        if option["kind"] == "flag":
            return [flag] if self._get("Boolean", name) else []
        if option["kind"] == "conditions":
            return [f"{flag}={condition}" for condition in self._conditions(name)]
        value = self._text(option, name) if self._given(name) else None
        if option["kind"] in _BOTH and self._given(own := layer_key(name)):
            if value:
                raise QgsProcessingException(_BOTH[option["kind"]])
            value = self._table(own)
        if self._given(code := code_key(name)):
            if value:
                raise QgsProcessingException("Give either a field or a species, not both.")
            value = self._get("String", code)
        if not value:
            if option["required"]:
                raise QgsProcessingException(f"Still needed: {option['label']}.")
            return []
        return [value] if option["name"] == "input" else [f"{flag}={value}"]

    def _get(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def _conditions(self, name: str) -> list[str]:
        """Take a list, a dictionary as in Python, or text with a condition on each line."""
        raw = self._parameters[name] if self._given(name) else []
        if isinstance(raw, dict):
            raw = [f"{column}={_joined(values)}" for column, values in raw.items()]
        lines = raw if isinstance(raw, list) else self._get("String", name).splitlines()
        return [str(line).strip() for line in lines if str(line).strip()]

    def _text(self, option: Declared, name: str) -> str:
        kind, raw = option["kind"], self._parameters[name]
        if kind == "table":
            return raw if isinstance(raw, str) and raw in option["words"] else self._table(name)
        if kind == "result":
            return self._earlier(name)
        if kind == "choice" and isinstance(raw, int):
            return str(as_word(raw, option["choices"]))
        if isinstance(raw, list):
            return _joined(raw)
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
        if option["name"] == "config" and text == "none":
            return text
        may_be_file = kind == "regions" or option["name"] == "survey_format"
        is_path = kind in ("file", "folder") or (may_be_file and os.path.isfile(text))
        return os.path.abspath(text) if is_path else text

    def _earlier(self, name: str) -> str:
        raw = self._parameters[name]
        if not (isinstance(raw, str) and os.path.exists(raw)):
            if (source := self._get("Source", name)) is not None:
                return self._copied(name, source)
            raw = self._get("String", name)
        return os.path.abspath(raw)

    def _table(self, name: str) -> str:
        raw = self._parameters[name]
        if not is_for_the_engine(raw):
            if (source := self._get("Source", name)) is not None:
                return self._copied(name, source)
            if not (isinstance(raw, str) and os.path.isfile(raw)):
                fault = self._algorithm.invalidSourceError(self._parameters, name)
                raise QgsProcessingException(fault)
        return os.path.abspath(raw)

    def _copied(self, name: str, source: QgsProcessingFeatureSource) -> str:
        # The copy takes the layer's name, since the engine's messages name the file.
        stem = re.sub(r"[^\w .-]+", "_", source.sourceName())[:80].strip(" .") or "layer"
        if stem.lower() in {copy.path.stem.lower() for copy in self._copies.values()}:
            stem += f" ({name.lower()})"
        self._copies[name] = _Copy(source, self._scratch / f"{stem}.gpkg", self._context)
        return str(self._copies[name].path)


def _joined(values: Any) -> str:
    return ",".join(map(str, values)) if isinstance(values, list) else str(values)


class _Copy:
    """The features as QGIS shows them, with filters, selection, joins and edits, and their ids."""

    def __init__(
        self, source: QgsProcessingFeatureSource, path: Path, context: QgsProcessingContext
    ) -> None:
        self.path, self._name = path, source.sourceName()
        fields = QgsFields(source.fields())
        # Qt 5 and Qt 6 name a field's type differently, but a memory layer's address is the same.
        fields.append(QgsVectorLayer(f"None?field={FEATURE_ID}:int8", "", "memory").fields().at(0))
        self._layout = (fields, source.wkbType(), source.sourceCrs(), context.transformContext())
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        self._source = source  # The iterator over a selection does not outlive it.
        self._features = source.getFeatures(QgsFeatureRequest(), unchecked)

    def write(self, feedback: QgsFeedback) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "features"
        options.layerOptions = [
            "FID=geofish_row",
            "GEOMETRY_NAME=geofish_shape",
            "SPATIAL_INDEX=NO",
        ]
        writer = QgsVectorFileWriter.create(str(self.path), *self._layout, options)
        last = self._layout[0].count() - 1
        for feature in self._features:
            if feedback.isCanceled():
                break
            feature.setFields(self._layout[0], False)
            feature.resizeAttributes(last + 1)
            feature.setAttribute(last, feature.id())
            if writer.hasError() or not writer.addFeature(feature):
                raise QgsProcessingException(
                    f"{self._name} could not be copied: {writer.errorMessage()}"
                )
        del writer  # This is what closes the file.

    def close(self) -> None:
        self._features.close()
