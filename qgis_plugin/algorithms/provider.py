"""The Processing provider, with one algorithm for each declared analysis."""

from __future__ import annotations

import html
import shutil
import tempfile
from pathlib import Path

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
from ..catalogue import Analysis, Entry
from ..result import Result
from ..runs import folder_for_copies
from .arguments import Arguments
from .parameters import definitions

OUTPUT_HELP = "A new or empty folder for the tables, layers and report."
_ANSWERING = ("regions", "cells", "catches", "points", "track", "outlines")
"""The roles of the layers that may hold a result's answer, the likeliest first."""


class Announcer(QObject):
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
        self.announcer = Announcer(self)

    def id(self) -> str:
        return "geofish"

    def name(self) -> str:
        return "geofish"

    def icon(self) -> QIcon:
        return catalogue.icon()

    def loadAlgorithms(self) -> None:
        for analysis in catalogue.ANALYSES.values():
            self.addAlgorithm(Algorithm(analysis, self.announcer))


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, analysis: Analysis, announcer: Announcer) -> None:
        super().__init__()
        self._analysis, self._announcer = analysis, announcer

    def createInstance(self) -> Algorithm:
        return Algorithm(self._analysis, self._announcer)

    def name(self) -> str:
        return self._analysis.name

    def displayName(self) -> str:
        return self._analysis.title

    def group(self) -> str:
        return self._analysis.group

    def groupId(self) -> str:
        return self.group().lower().replace(" ", "_")

    def icon(self) -> QIcon:
        return catalogue.icon()

    def shortHelpString(self) -> str:
        paragraphs = [
            f"<b>{html.escape(option.label)}</b><br>{html.escape(option.help)}"
            for option in self._analysis.options
        ]
        return "\n".join([html.escape(self._analysis.summary), *paragraphs])

    def initAlgorithm(self, config: Entry | None = None) -> None:
        for option in self._analysis.options:
            for definition in definitions(option, self._analysis.options):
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
        table = QgsProcessing.SourceType.TypeVector
        for outcome in (
            QgsProcessingOutputFile("REPORT", "Report"),  # As HTML, it breaks batches in QGIS 3.22.
            QgsProcessingOutputBoolean("CONVERGED", "No fit failed its checks"),
            QgsProcessingOutputMultipleLayers("LAYERS", "Vector layers"),
            QgsProcessingOutputRasterLayer("RASTER", "Main raster"),
            QgsProcessingOutputNumber("LAST_BAND", "Main raster's band of the last year"),
            QgsProcessingOutputVectorLayer("VECTOR", "Main vector layer"),
            QgsProcessingOutputVectorLayer("TABLE", "Main table", table),
        ):
            self.addOutput(outcome)

    def processAlgorithm(
        self, parameters: Entry, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Entry:
        asked = Path(self.parameterAsString(parameters, "OUTPUT", context)).resolve()
        feedback = feedback or QgsProcessingFeedback()
        load = self.parameterAsBoolean(parameters, "LOAD", context)
        with folder_for_copies(asked) as copies:
            given = Arguments(self._analysis.options, parameters, context, copies)
            words = [self.name(), *given.words]
            if self.parameterAsBoolean(parameters, "OVERWRITE", context):
                words.append("--overwrite")
            given.copy_layers(feedback)
            if isinstance(feedback, engine.Feedback):
                feedback.layers = given.copied
            out, early = self._run(words, asked, feedback, load)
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
        self, words: list[str], out: Path, feedback: QgsProcessingFeedback, load: bool
    ) -> tuple[Path, str]:
        """Give the result folder, and any copy of its layers that the window has been handed."""
        # On the window's own thread, nothing could be drawn until the end anyway.
        hurry = load and QThread.currentThread() != QCoreApplication.instance().thread()
        early = Path(tempfile.mkdtemp(prefix="geofish-"), out.name) if hurry else None
        call = engine.Call(
            feedback, early, lambda: self._announcer.layers_ready.emit(str(early), str(out))
        )
        try:
            folder = call.run(words, out)
        except engine.EngineError as error:
            if call.has_layers:
                self._announcer.abandoned.emit(str(early))
            raise QgsProcessingException(str(error)) from None
        finally:
            if early and not call.has_layers:
                shutil.rmtree(early.parent, ignore_errors=True)
        return folder, str(early) if call.has_layers else ""


def _outputs(result: Result) -> Entry:
    """What the result lacks is None."""
    raster = min(result.rasters, key=lambda each: not each["visible"], default=None)
    layer = min(
        (each for each in result.layers if each["role"] in _ANSWERING),
        key=lambda each: (not each["visible"], _ANSWERING.index(each["role"])),
        default=None,
    )
    # QGIS reads every column of a CSV file as text, unless GDAL is told to look.
    tables = (f"{result.folder / name}|option:AUTODETECT_TYPE=YES" for name in result.tables)
    return {
        "OUTPUT": str(result.folder),
        "REPORT": str(result.report),
        "CONVERGED": result.converged,
        "LAYERS": [result.source(each["name"]) for each in result.layers],
        "RASTER": raster and str(result.folder / raster["file"]),
        "LAST_BAND": raster and max(len(raster["years"]), 1),
        "VECTOR": layer and result.source(layer["name"]),
        "TABLE": next(tables, None),
    }
