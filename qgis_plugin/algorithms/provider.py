"""The Processing provider, with one algorithm for each declared analysis."""

from __future__ import annotations

import html
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputFile,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingProvider,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal
from qgis.PyQt.QtGui import QIcon

from .. import catalogue, engine
from ..catalogue import Declared
from ..reruns import folder_for_copies
from ..result import Result
from .arguments import Arguments
from .parameters import definitions

OUTPUT_HELP = "A new or empty folder for the tables, layers and report."


class _Announcer(QObject):
    """Carries a finished folder to the window, from whichever thread a model or batch runs in."""

    layers_ready = pyqtSignal(str, str)
    """A copy of the layers to show for now, and the folder that the result is bound for."""
    finished = pyqtSignal(str, str)
    """That copy or nothing, and the result folder."""
    abandoned = pyqtSignal(str)
    """A copy whose result will not follow."""
    diverted = pyqtSignal(str)
    """Words for the user, when the result is not in the folder that was asked for."""


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.announcer = _Announcer(QCoreApplication.instance())

    def id(self) -> str:
        return "geofish"

    def name(self) -> str:
        return "geofish"

    def icon(self) -> QIcon:
        return catalogue.icon()

    def loadAlgorithms(self) -> None:
        for analysis in catalogue.ANALYSES:
            self.addAlgorithm(Algorithm(analysis, self.announcer))


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, analysis: Declared, announcer: _Announcer) -> None:
        super().__init__()
        self._analysis, self._announcer = analysis, announcer

    def createInstance(self) -> Algorithm:
        return Algorithm(self._analysis, self._announcer)

    def name(self) -> str:
        return self._analysis["name"]

    def displayName(self) -> str:
        return self._analysis["title"]

    def group(self) -> str:
        return self._analysis["group"]

    def groupId(self) -> str:
        return self.group().lower().replace(" ", "_")

    def icon(self) -> QIcon:
        return catalogue.icon()

    def shortHelpString(self) -> str:
        entries = [
            (option["label"], option["help"]) for option in catalogue.options_of(self._analysis)
        ]
        paragraphs = [
            f"<b>{html.escape(label)}</b><br>{html.escape(text)}" for label, text in entries
        ]
        return "\n".join([html.escape(self._analysis["summary"]), *paragraphs])

    def initAlgorithm(self, config: Any = None) -> None:
        options = catalogue.options_of(self._analysis)
        for option in options:
            for definition in definitions(option, options):
                self.addParameter(definition)
        overwrite = QgsProcessingParameterBoolean("OVERWRITE", "Replace an earlier result", False)
        overwrite.setHelp("Replace the geofish result that is already in the folder.")
        load = QgsProcessingParameterBoolean("LOAD", "Show the result in the project", False)
        load.setHelp("Add the result to the project as a styled group of layers.")
        load.setGuiDefaultValueOverride(True)
        output = QgsProcessingParameterFolderDestination("OUTPUT", "Result folder")
        output.setHelp(OUTPUT_HELP)
        for definition in (overwrite, load, output):
            self.addParameter(definition)
        # Declared as HTML, it would break batch mode in QGIS 3.22.
        self.addOutput(QgsProcessingOutputFile("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputBoolean("CONVERGED", "No fit failed its checks"))
        self.addOutput(QgsProcessingOutputMultipleLayers("LAYERS", "Vector layers"))
        self.addOutput(QgsProcessingOutputRasterLayer("RASTER", "Main raster"))
        self.addOutput(
            QgsProcessingOutputNumber("LAST_BAND", "Main raster's band of the last year")
        )
        self.addOutput(QgsProcessingOutputVectorLayer("VECTOR", "Main vector layer"))
        table = QgsProcessing.SourceType.TypeVector
        self.addOutput(QgsProcessingOutputVectorLayer("TABLE", "Main table", table))

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        asked = Path(self.parameterAsString(parameters, "OUTPUT", context)).resolve()
        feedback = feedback or QgsProcessingFeedback()
        load = self.parameterAsBoolean(parameters, "LOAD", context)
        with folder_for_copies(asked) as copies:
            given = Arguments(self, parameters, context, copies)
            words = [self.name(), *given.words(catalogue.options_of(self._analysis))]
            if self.parameterAsBoolean(parameters, "OVERWRITE", context):
                words.append("--overwrite")
            given.copy_layers(feedback)
            out, early = self._run(words, given, asked, feedback, load)
        result = Result(out)
        if not result.converged:
            feedback.reportError("The fit did not converge. Do not use its numbers for advice.")
        if load:
            self._announcer.finished.emit(early, str(out))
        if out != asked:
            self._announcer.diverted.emit(
                f"{asked} could not be replaced, so the new result is in {out}."
            )
        return _outputs(result)

    def _run(
        self, words: list[str], given: Arguments, out: Path, feedback: Any, load: bool
    ) -> tuple[Path, str]:
        """Give the result folder, and any copy of its layers that the window has been handed."""
        # On the window's own thread, nothing could be drawn until the end anyway.
        hurry = load and QThread.currentThread() != QCoreApplication.instance().thread()
        handover = Path(tempfile.mkdtemp(prefix="geofish-"), out.name) if hurry else None
        early = ""

        def listen(kind: str, note: Any) -> None:
            nonlocal early
            if kind == "layers":
                early = note
                self._announcer.layers_ready.emit(early, str(out))
            if hasattr(feedback, "hear"):
                feedback.hear(kind, given.traced(kind, note))

        try:
            return engine.run(words, out, feedback, listen, handover), early
        except engine.EngineError as error:
            if early:
                self._announcer.abandoned.emit(early)
            raise QgsProcessingException(str(error)) from None
        finally:
            if handover and not early:
                shutil.rmtree(handover.parent, ignore_errors=True)


def _outputs(result: Result) -> dict[str, Any]:
    """What the result lacks is None."""
    raster, layer = result.main_raster, result.main_layer
    return {
        "OUTPUT": str(result.folder),
        "REPORT": str(result.report),
        "CONVERGED": result.converged,
        "LAYERS": [result.source(each["name"]) for each in result.layers],
        "RASTER": raster and str(result.folder / raster["file"]),
        "LAST_BAND": raster and max(len(raster["years"]), 1),
        "VECTOR": layer and result.source(layer["name"]),
        "TABLE": _typed_table(result),
    }


def _typed_table(result: Result) -> str | None:
    """QGIS reads every column of a CSV file as text, unless GDAL is told to look."""
    return (
        f"{result.folder / result.tables[0]}|option:AUTODETECT_TYPE=YES" if result.tables else None
    )
