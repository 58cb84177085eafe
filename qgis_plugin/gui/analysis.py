"""The dialog of an analysis, built from its declaration."""

from __future__ import annotations

import html
import itertools
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProject,
    QgsSettings,
    QgsTask,
)
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsScrollArea
from qgis.PyQt.QtCore import QStandardPaths
from qgis.PyQt.QtWidgets import QFormLayout, QSplitter, QTextBrowser, QVBoxLayout, QWidget

from ..catalogue import Declared, options_of
from ..parameters import key, layer_key, parent_key
from ..provider import OUTPUT_HELP
from .editors import FlagEditor, LayerEditor, PathEditor, ResultEditor, editor_for
from .jobs import RED, Feedback, JobDialog

_LAST_PARENT = "geofish/results"


def results_home() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    usual = Path(QgsProject.instance().homePath() or documents) / "geofish results"
    return Path(QgsSettings().value(_LAST_PARENT, "", str) or usual)


def _unused_folder(name: str) -> str:
    return str(
        next(p for n in itertools.count(1) if not (p := results_home() / f"{name} {n}").exists())
    )


class AnalysisDialog(JobDialog):
    def __init__(self, analysis: Declared, iface: Any) -> None:
        self._analysis, self._options = analysis, options_of(analysis)
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            f"geofish:{analysis['name']}"
        )
        self.editors: dict[str, Any] = {}
        form = self._form()
        super().__init__(analysis["title"], form, "Run", iface.mainWindow())
        self.setObjectName(f"geofish_{analysis['name']}")
        self.resize(
            900, min(300 + 34 * sum(not option["advanced"] for option in self._options), 720)
        )
        for option in self._options:
            if option["kind"] == "table" and (option["likely"] or option["name"] == "input"):
                self.editors[key(option["name"])].preselect(
                    option["likely"], iface.activeLayer(), option["name"] == "input"
                )

    def _form(self) -> QWidget:
        page, rare = QWidget(), QgsCollapsibleGroupBoxBasic("Advanced")
        usual, advanced = QFormLayout(), QFormLayout(rare)
        for option in self._options:
            rows = advanced if option["advanced"] else usual
            source = self.editors.get(parent_key(option, self._options) or "")
            self._add(
                rows,
                key(option["name"]),
                option["label"],
                option["help"],
                editor_for(option, source),
            )
            if option["kind"] == "regions":
                own = LayerEditor(required=False, polygons=True)
                self._add(
                    rows, layer_key(option["name"]), "Or your own polygons", option["help"], own
                )
        self._add(usual, "OUTPUT", "Result folder", OUTPUT_HELP, PathEditor({"kind": "folder"}))
        self.editors["OUTPUT"].setFilePath(_unused_folder(self._analysis["name"]))
        replacing = self._algorithm.parameterDefinition("OVERWRITE")
        self._add(
            advanced,
            "OVERWRITE",
            "",
            replacing.help(),
            FlagEditor({"label": replacing.description()}),
        )
        column = QVBoxLayout(page)
        column.addLayout(usual)
        column.addWidget(rare)
        column.addStretch()
        rare.setCollapsed(True)
        scroll, manual, both = QgsScrollArea(), QTextBrowser(), QSplitter()
        scroll.setWidget(page)
        scroll.setWidgetResizable(True)
        manual.setHtml(
            "".join(f"<p>{text}</p>" for text in self._algorithm.shortHelpString().split("\n"))
        )
        both.addWidget(scroll)
        both.addWidget(manual)
        both.setSizes([590, 290])
        return both

    def _add(self, rows: QFormLayout, name: str, label: str, tip: str, editor: QWidget) -> None:
        self.editors[name] = editor
        editor.setToolTip(f"<p>{html.escape(tip)}</p>")
        rows.addRow("" if isinstance(editor, FlagEditor) else label, editor)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        for editor in self.editors.values():
            if isinstance(editor, (LayerEditor, ResultEditor)):
                editor.refresh()

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        values = {name: editor.value() for name, editor in self.editors.items()}
        missing = [
            option["label"]
            for option in self._options
            if option["required"]
            and not (values[key(option["name"])] or values.get(layer_key(option["name"])))
        ] + ["Result folder"] * (not values["OUTPUT"])
        if missing:
            self.say(f"Still needed: {', '.join(missing)}.", RED)
            return None
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        acceptable, fault = self._algorithm.checkParameterValues(values, self._context)
        if not acceptable:
            self.say(fault, RED)
            return None
        self._out = Path(values["OUTPUT"]).resolve()
        return QgsProcessingAlgRunnerTask(
            self._algorithm, {**values, "LOAD": True}, self._context, feedback
        )

    def succeeded(self) -> None:
        QgsSettings().setValue(_LAST_PARENT, str(self._out.parent))
        self.editors["OUTPUT"].setFilePath(_unused_folder(self._analysis["name"]))
        self.say(f"The last result is in {self._out}.")
        self.hide()
