"""The dialog of an analysis, built from its declaration."""

from __future__ import annotations

import contextlib
import html
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsTask,
    QgsVectorLayer,
)
from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QPushButton,
    QSplitter,
    QTextBrowser,
    QWidget,
)
from qgis.utils import iface

from .. import runs
from ..algorithms.arguments import new_context
from ..algorithms.provider import OUTPUT_HELP
from ..catalogue import Analysis, Entry, Option
from ..forms.editors import Editor, FlagEditor, PathEditor
from ..forms.form import Form
from ..forms.page import LABEL_WIDTH
from ..forms.sources import SourceEditor
from ..jobs import inquiry
from ..maps import groups, layers, preview, view
from ..result import Result, ResultError
from ..text import listed
from ..widgets import AMBER, RED, paragraph
from .choices import Choices
from .progress import JobDialog, NotReady

MOST_WARNINGS = 3


class AnalysisDialog(JobDialog):
    def __init__(self, analysis: Analysis, form: Form) -> None:
        self.analysis, self.form, self.guide = analysis, form, QTextBrowser()
        self.output = PathEditor(Option(kind="folder"))
        self.overwrite = FlagEditor(Option(label="Replace the result that is in this folder"))
        self.replace = FlagEditor(Option(label="Replace the last run on the map"))
        self.editors = {**form.editors, "OUTPUT": self.output, "OVERWRITE": self.overwrite}
        super().__init__(analysis.title, self.lay_out(), analysis.page)
        self.setObjectName(f"geofish_{analysis.name}")
        self._last: Path | None = None
        self._named: dict[str, set[int]] = {}
        """The ids of the features that the message on show is about, by the id of their layer."""
        self._previewed = False
        self.pressed: QPushButton | None = None
        """The button whose work carries on once a question is answered."""
        self._asked_of: list[object] = []
        self.choices = Choices()
        self.layout().insertWidget(self.layout().indexOf(self.status) + 1, self.choices)
        self.choices.chosen.connect(self._carry_on)
        self._add_buttons()
        form.changed.connect(self._name_the_run)
        form.changed.connect(self._withdraw_question)
        form.told.connect(self._tell)
        self.output.changed.connect(self._name_the_run)
        QApplication.instance().focusChanged.connect(self._explain)
        self._explain(None, None)
        form.preselect(iface.activeLayer())
        self.take_room(900, form.folded_height() + 220)

    def take_room(self, width: int, height: int) -> None:
        screen = iface.mainWindow().screen().availableGeometry()
        self.resize(width, min(height, screen.height() - 80))

    def lay_out(self) -> QSplitter:
        self._scroll, left, both = QgsScrollArea(), QWidget(), QSplitter()
        self._scroll.setWidget(self.form)
        self._scroll.setWidgetResizable(True)
        self.output.setToolTip(paragraph(OUTPUT_HELP))
        self.replace.setToolTip(paragraph("Its layers are removed. Its folder stays on the disk."))
        grid = QGridLayout(left)
        grid.setContentsMargins(0, 0, 0, 4)
        grid.setColumnMinimumWidth(0, LABEL_WIDTH + 10)
        grid.addWidget(self._scroll, 0, 0, 1, 2)
        grid.addWidget(QLabel("Result folder", indent=10), 1, 0)
        for line, widget in enumerate((self.output, self.overwrite, self.replace), 1):
            grid.addWidget(widget, line, 1)
        grid.setColumnStretch(1, 1)
        both.addWidget(left)
        both.addWidget(self.guide)
        both.setSizes([640, 240])
        return both

    def _add_buttons(self) -> None:
        self.check_button = QPushButton(self.analysis.preview or "Check the input")
        self.select_button = QPushButton("Select these rows")
        for button in (self.check_button, self.select_button):
            button.setAutoDefault(False)
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ResetRole)
        self.check_button.setVisible("SWEPT_AREA" in self.editors)
        self.select_button.hide()
        self.check_button.clicked.connect(lambda: self.start(self.make_check, self.checked))
        self.select_button.clicked.connect(self._select_rows)
        for button in (self.run_button, self.check_button):
            button.clicked.connect(lambda _, button=button: setattr(self, "pressed", button))

    def _explain(self, _: QWidget | None, focused: QWidget | None) -> None:
        """Show the help of the setting that is being changed."""
        text = paragraph(self.analysis.summary)
        if focused is not None:
            while self.form.isAncestorOf(focused) and not isinstance(focused, Editor):
                focused = focused.parentWidget()
            if not isinstance(focused, Editor) or not self.form.isAncestorOf(focused):
                return
            label, words = html.escape(focused.option.label), html.escape(focused.option.help)
            text += f"<p><b>{label}</b><br>{words}</p>"
        self.guide.setHtml(text)

    def _tell(self, text: str, colour: str) -> None:
        if not (self.running or self.choices.buttons):
            self.say(text if colour else text[:1].upper() + text[1:], colour)

    def say(self, text: str, colour: str = "") -> None:
        super().say(text, colour)
        self.select_button.hide()
        self.choices.offer([])

    def ask(self, text: str, choices: list[Entry]) -> None:
        """Put the engine's question with the choices that this dialog can take, if it has any."""
        usable = [choice for choice in choices if self.form.takes(choice["options"])]
        self.say(text, AMBER if usable else RED)
        self.choices.offer(usable)
        self._asked_of = self.form.fingerprint()

    def _withdraw_question(self) -> None:
        """An answer about one input must not be given for another."""
        if self.choices.buttons and self.form.fingerprint() != self._asked_of:
            self.say("")

    def _carry_on(self, options: Entry) -> None:
        self.say("")
        self.form.take(options)
        if self.pressed is not None:
            self.pressed.click()

    def _folder(self) -> Path:
        own = self.output.value()
        if own:
            return (runs.results_home() / Path(own).expanduser()).resolve()
        return runs.unused_folder(self.analysis.name, self.form.settings()).resolve()

    def _name_the_run(self) -> None:
        folder = self._folder()
        self.output.hint(f"{folder.name}   (in {folder.parent})")
        taken = (folder / "summary.json").is_file()
        self.overwrite.setVisible(taken)
        self.overwrite.setChecked(taken and self.overwrite.isChecked())
        self.replace.setVisible(self._last is not None and self._last != folder)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.form.refresh()

    def changeEvent(self, event: QEvent) -> None:
        """The user may have filtered, selected or added layers while the dialog stood open."""
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.form.refresh()

    def reject(self) -> None:
        if not self.running:
            self._clear_preview()
        super().reject()

    def _clear_preview(self) -> None:
        if self._previewed:
            self._previewed = False
            layers.remove_marked(layers.PREVIEW)

    def sound_values(self) -> Entry:
        """Give the parameters, or raise `NotReady`."""
        self.form.refresh()
        faults = self.form.faults()
        self.form.mark(list(faults))
        if faults:
            self._scroll.ensureWidgetVisible(self.editors[next(iter(faults))])
            raise NotReady("\n".join(faults.values()))
        self._values = self.form.values()
        return self._values

    def make_task(self) -> QgsTask:
        values, self._out = self.sound_values(), self._folder()
        if (self._out / "summary.json").is_file() and not self.overwrite.value():
            raise NotReady(
                f"{self._out} holds a result. Tick the box to replace it, or name another."
            )
        values = {**values, "OUTPUT": str(self._out), "OVERWRITE": self.overwrite.value()}
        registry, self._context = QgsApplication.processingRegistry(), new_context()
        algorithm = registry.algorithmById(f"geofish:{self.analysis.name}")
        acceptable, fault = algorithm.checkParameterValues(values, self._context)
        if not acceptable:
            raise NotReady(fault)
        self._clear_preview()
        self.feedback.layers_ready.connect(self.hide)
        values["LOAD"] = True
        task = QgsProcessingAlgRunnerTask(algorithm, values, self._context, self.feedback)
        task.executed.connect(self._note_folder)
        return task

    def _note_folder(self, _: bool, outputs: Entry) -> None:
        self._written = Path(outputs.get("OUTPUT") or self._out)

    def succeeded(self) -> None:
        if self.output.value():
            runs.remember_home(self._out.parent)
        if self.replace.value() and self._last and self._last != self._written:
            with contextlib.suppress(ResultError):
                groups.remove_result(Result(self._last))
        self._last = self._written
        self.output.set(None)
        self._name_the_run()
        self.say(f"The last result is in {self._written}.")
        self.hide()

    def make_check(self) -> QgsTask:
        question = ["preview" if self.analysis.preview else "check", self.analysis.name]
        return inquiry(question, self.analysis.options, self.sound_values(), self.feedback)

    def checked(self) -> None:
        answer, warnings = self.answer, self.feedback.warnings
        self._previewed = True
        view.zoom_to(preview.show(self.analysis.title, answer["layers"]))
        shown = warnings[:MOST_WARNINGS]
        more = ["The log has more warnings."] if len(warnings) > MOST_WARNINGS else []
        lines = [" ".join(answer["facts"]), *(warning["text"] for warning in shown), *more]
        self.say("\n".join(lines), AMBER if warnings else "")
        self._offer_rows([rows for warning in shown for rows in warning["rows"]])

    def set_running(self, running: bool) -> None:
        super().set_running(running)
        self.check_button.setEnabled(not running)

    def failed(self) -> None:
        super().failed()
        self.show()
        refusal = self.feedback.refusal
        if refusal:
            self.ask(refusal["text"], refusal["choices"])
            self._offer_rows(refusal["rows"])

    def _offer_rows(self, named: list[Entry]) -> None:
        """Offer to select the features that the message is about, and say where they stand."""
        self._named = {}
        for rows in named:
            given = self._values.get(self.feedback.layers.get(rows["table"], ""))
            if given is not None and not isinstance(given, str):
                self._named.setdefault(given.source.staticValue(), set()).update(rows["ids"])
        places = [_in_the_table(layer, ids) for layer, ids in self._named_layers()]
        self.status.setText("\n".join([self.status.text(), *places]))
        self.select_button.setVisible(bool(places))

    def _named_layers(self) -> list[tuple[QgsVectorLayer, set[int]]]:
        found = [(layers.project().mapLayer(name), ids) for name, ids in self._named.items()]
        return [(layer, ids) for layer, ids in found if layer is not None]

    def _select_rows(self) -> None:
        for layer, ids in self._named_layers():
            layer.selectByIds(sorted(ids))
            iface.setActiveLayer(layer)
            iface.showAttributeTable(layer, f"$id IN ({', '.join(map(str, sorted(ids)))})")
        # The selection is now of the faulty rows, which are not the ones to analyse.
        for editor in self.editors.values():
            if isinstance(editor, SourceEditor) and editor.selected.isChecked():
                self.say("The selection is now these rows. Select the others again before you run.")


def _in_the_table(layer: QgsVectorLayer, ids: set[int]) -> str:
    """The attribute table numbers the rows that the layer's filter leaves, from 1."""
    request = QgsFeatureRequest().setNoAttributes().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    rows = [row for row, item in enumerate(layer.getFeatures(request), 1) if item.id() in ids]
    word = "row" if len(rows) == 1 else "rows"
    return f"In the unsorted attribute table of {layer.name()}: {word} {listed(rows, most=5)}."
