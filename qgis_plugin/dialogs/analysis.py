"""The dialog of an analysis, built from its declaration."""

from __future__ import annotations

import contextlib
import html
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsTask,
)
from qgis.gui import QgsScrollArea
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

from .. import runs
from ..algorithms.provider import OUTPUT_HELP
from ..catalogue import Declared
from ..forms.editors import FlagEditor, PathEditor
from ..forms.form import Form
from ..forms.page import LABEL_WIDTH
from ..jobs import Inquiry
from ..maps import groups, preview, view
from ..result import Result, ResultError
from ..text import listed
from .choices import Choices
from .progress import AMBER, RED, Feedback, JobDialog

MOST_WARNINGS = 3


class AnalysisDialog(JobDialog):
    form_type: type[Form] = Form

    def __init__(self, analysis: Declared, iface: Any) -> None:
        self._analysis, self._iface = analysis, iface
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            f"geofish:{analysis['name']}"
        )
        self.form, self.guide = self.form_type(analysis, self._algorithm), QTextBrowser()
        self.output = PathEditor({"kind": "folder", "name": "out"})
        self.overwrite = FlagEditor({"label": "Replace the result that is in this folder"})
        self.replace = FlagEditor({"label": "Replace the last run on the map"})
        self.editors = {**self.form.editors, "OUTPUT": self.output, "OVERWRITE": self.overwrite}
        super().__init__(
            analysis["title"], self._lay_out(), "Run", iface.mainWindow(), analysis["page"]
        )
        self.setObjectName(f"geofish_{analysis['name']}")
        self._last: Path | None = None
        self._named: list[tuple[str, list[int]]] = []
        """The layers, and the ids in them, that the message on show is about."""
        self._previewed = False
        self._pressed: QPushButton | None = None
        """The button whose work carries on once a question is answered."""
        self._asked_of: list[Any] = []
        self.choices = Choices()
        self.layout().insertWidget(self.layout().indexOf(self.status) + 1, self.choices)
        self.choices.chosen.connect(self._carry_on)
        self._add_buttons()
        self.form.changed.connect(self._name_the_run)
        self.form.changed.connect(self._withdraw_question)
        self.form.told.connect(self._tell)
        self.output.changed.connect(self._name_the_run)
        QApplication.instance().focusChanged.connect(self._explain)
        self._explain(None, None)
        self.form.preselect(iface.activeLayer())
        room = iface.mainWindow().screen().availableGeometry().height() - 80
        self.resize(900, min(self.form.folded_height() + 220, room))

    def _lay_out(self) -> QWidget:
        scroll, left, both = QgsScrollArea(), QWidget(), QSplitter()
        self._scroll = scroll
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        self.output.setToolTip(f"<p>{OUTPUT_HELP}</p>")
        self.replace.setToolTip("<p>Its layers are removed. Its folder stays on the disk.</p>")
        grid = QGridLayout(left)
        grid.setContentsMargins(0, 0, 0, 4)
        grid.setColumnMinimumWidth(0, LABEL_WIDTH + 10)
        grid.addWidget(scroll, 0, 0, 1, 2)
        grid.addWidget(QLabel("Result folder", indent=10), 1, 0)
        for line, widget in enumerate((self.output, self.overwrite, self.replace), 1):
            grid.addWidget(widget, line, 1)
        grid.setColumnStretch(1, 1)
        both.addWidget(left)
        both.addWidget(self.guide)
        both.setSizes([640, 240])
        return both

    def _add_buttons(self) -> None:
        self._question = "preview" if self._analysis["preview"] else "check"
        self.check_button = QPushButton(self._analysis["preview"] or "Check the input")
        self.select_button = QPushButton("Select these rows")
        for button in (self.check_button, self.select_button):
            button.setAutoDefault(False)
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ResetRole)
        self.check_button.setVisible("SWEPT_AREA" in self.editors)
        self.select_button.hide()
        self.check_button.clicked.connect(lambda: self.start(self._make_check, self._checked))
        self.select_button.clicked.connect(self._select_rows)
        for button in (self.run_button, self.check_button):
            button.clicked.connect(lambda _, button=button: setattr(self, "_pressed", button))

    def _explain(self, _: Any, focused: Any) -> None:
        """Show the help of the setting that is being changed."""
        row = self.form.row_of(focused)
        if row is None and focused is not None:
            return
        text = f"<p>{html.escape(self._analysis['summary'])}</p>"
        if row is not None:
            label, words = (html.escape(row.option[part]) for part in ("label", "help"))
            text += f"<p><b>{label}</b><br>{words}</p>"
        self.guide.setHtml(text)

    def _tell(self, text: str, is_fault: bool) -> None:
        if not (self.running or self.choices.buttons):
            if is_fault:
                self.say(text, RED)
            else:
                self.say(text[:1].upper() + text[1:])

    def say(self, text: str, colour: str = "") -> None:
        super().say(text, colour)
        self.select_button.hide()
        self.choices.offer([])

    def ask(self, text: str, choices: list[dict[str, Any]]) -> None:
        """Put the engine's question with the choices that this dialog can take, if it has any."""
        usable = [choice for choice in choices if self.form.takes(choice["options"])]
        self.say(text, AMBER if usable else RED)
        self.choices.offer(usable)
        self._asked_of = self.form.fingerprint()

    def _withdraw_question(self) -> None:
        """An answer about one input must not be given for another."""
        if self.choices.buttons and self.form.fingerprint() != self._asked_of:
            self.say("")

    def _carry_on(self, options: dict[str, Any]) -> None:
        self.say("")
        self.form.take(options)
        if self._pressed is not None:
            self._pressed.click()

    def _folder(self) -> Path:
        if own := self.output.value():
            return (runs.results_home() / Path(own).expanduser()).resolve()
        return runs.unused_folder(self._analysis["name"], self.form.settings()).resolve()

    def _name_the_run(self) -> None:
        folder = self._folder()
        self.output.lineEdit().setPlaceholderText(f"{folder.name}   (in {folder.parent})")
        taken = (folder / "summary.json").is_file()
        self.overwrite.setVisible(taken)
        self.overwrite.setChecked(taken and self.overwrite.isChecked())
        self.replace.setVisible(self._last is not None and self._last != folder)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.form.refresh()

    def changeEvent(self, event: Any) -> None:
        """The user may have filtered, selected or added layers while the dialog stood open."""
        super().changeEvent(event)
        if event.type() == event.Type.ActivationChange and self.isActiveWindow():
            self.form.refresh()

    def reject(self) -> None:
        if not self.running:
            self._clear_preview()
        super().reject()

    def _clear_preview(self) -> None:
        if self._previewed:
            self._previewed = False
            preview.clear()

    def _checked_values(self) -> dict[str, Any] | None:
        """Give the parameters, or say what is wrong with them."""
        self.form.refresh()
        faults = self.form.faults()
        self.form.mark(list(faults), RED)
        if faults:
            self._scroll.ensureWidgetVisible(self.editors[next(iter(faults))])
            self.say("\n".join(faults.values()), RED)
            return None
        self._values = self.form.values()
        return self._values

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        if (values := self._checked_values()) is None:
            return None
        self._out = self._folder()
        if (self._out / "summary.json").is_file() and not self.overwrite.value():
            self.say(
                f"{self._out} holds a result. Tick the box to replace it, or name another.", RED
            )
            return None
        values = {**values, "OUTPUT": str(self._out), "OVERWRITE": self.overwrite.value()}
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        acceptable, fault = self._algorithm.checkParameterValues(values, self._context)
        if not acceptable:
            self.say(fault, RED)
            return None
        self._clear_preview()
        feedback.layers_ready.connect(self.hide)
        task = QgsProcessingAlgRunnerTask(
            self._algorithm, {**values, "LOAD": True}, self._context, feedback
        )
        task.executed.connect(self._note_folder)
        return task

    def _note_folder(self, _: bool, outputs: dict[str, Any]) -> None:
        self._written = Path(outputs.get("OUTPUT") or self._out)

    def succeeded(self) -> None:
        if self.output.value():
            runs.remember_home(self._out.parent)
        if self.replace.value() and self._last not in (None, self._written):
            with contextlib.suppress(ResultError):
                groups.remove_result(Result(Path(str(self._last))))
        self._last = self._written
        self.output.set(None)
        self._name_the_run()
        self.say(f"The last result is in {self._written}.")
        self.hide()

    def _make_check(self, feedback: Feedback) -> QgsTask | None:
        if (values := self._checked_values()) is None:
            return None
        question = [self._question, self._analysis["name"]]
        options = [self._analysis["input"], *self._analysis["options"]]
        try:
            return Inquiry(question, self._algorithm, options, values, feedback)
        except QgsProcessingException as error:
            self.say(str(error), RED)
            return None

    def _checked(self) -> None:
        answer = self._task.answer
        extent = preview.show(self._analysis["title"], answer["layers"])
        self._previewed = True
        self._iface.layerTreeCanvasBridge().setCanvasLayers()
        view.show_extent(self._iface.mapCanvas(), extent)
        warnings = self._feedback.warnings
        shown = warnings[:MOST_WARNINGS]
        more = ["The log has more warnings."] if len(warnings) > MOST_WARNINGS else []
        lines = [" ".join(answer["facts"]), *(warning["text"] for warning in shown), *more]
        self.say("\n".join(lines), AMBER if warnings else "")
        self._offer_rows([rows for warning in shown for rows in warning["rows"]])

    def _set_running(self, running: bool) -> None:
        super()._set_running(running)
        self.check_button.setEnabled(not running)

    def _terminated(self) -> None:
        super()._terminated()
        if not self._feedback.isCanceled():
            self.show()
            if refusal := self._feedback.refusal:
                self.ask(refusal["text"], refusal["choices"])
                self._offer_rows(refusal["rows"])

    def _offer_rows(self, named: list[dict[str, Any]]) -> None:
        """Offer to select the features that the message is about, and say where they stand."""
        message = self.status.text()
        found: dict[str, set[int]] = {}
        for rows in named:
            given: Any = self._values.get(rows["parameter"])
            if hasattr(given, "source"):
                found.setdefault(given.source.staticValue(), set()).update(rows["ids"])
        self._named = [(name, sorted(ids)) for name, ids in found.items()]
        for name, ids in self._named:
            if (layer := QgsProject.instance().mapLayer(name)) is not None:
                message += f"\n{_in_the_table(layer, set(ids))}"
        self.status.setText(message)
        self.select_button.setVisible(bool(self._named))

    def _select_rows(self) -> None:
        for name, ids in self._named:
            if (layer := QgsProject.instance().mapLayer(name)) is not None:
                layer.selectByIds(ids)
                self._iface.setActiveLayer(layer)
                self._iface.showAttributeTable(layer, f"$id IN ({', '.join(map(str, ids))})")
        # The selection is now of the faulty rows, which are not the ones to analyse.
        for editor in self.form.editors.values():
            if getattr(editor, "layer", None) is not None and editor.selected.isChecked():
                self.say("The selection is now these rows. Select the others again before you run.")


def _in_the_table(layer: Any, ids: set[int]) -> str:
    """The attribute table numbers the rows that the layer's filter leaves, from 1."""
    request = QgsFeatureRequest().setNoAttributes().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    rows = [row for row, item in enumerate(layer.getFeatures(request), 1) if item.id() in ids]
    word = "row" if len(rows) == 1 else "rows"
    return f"In the unsorted attribute table of {layer.name()}: {word} {listed(rows, most=5)}."
