"""The dialog that sets a stock up: it reads the folder, saves the settings, and runs the model."""

from __future__ import annotations

import html
import itertools
import json
import os
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSplitter, QTextBrowser, QWidget

from .. import runs
from ..catalogue import HOME, STOCK_MODELS, Declared
from ..forms.editors import FlagEditor
from ..forms.stock_form import StockForm, as_stock_analysis, models_of
from ..jobs import Inquiry
from .analysis import AnalysisDialog
from .progress import AMBER, RED, Feedback, plain_label

_TABLES = (
    *("SURVEYS", "INDICES", "SURVEY_ERRORS", "SURVEY_TIME", "LANDINGS", "SPECIES"),
    *("INDEX_EFFORT", "DISCARDING", "SCALE_BY", "LEAPS"),
)
_TYPING_MS = 300
_INVITATION = "Choose the folder that holds the stock's tables."


class StockDialog(AnalysisDialog):
    form_type = StockForm
    form: StockForm
    handed_over = pyqtSignal(str, str, str)
    """The analysis that has the chosen model, the folder, and the model."""

    def __init__(self, analysis: Declared, iface: Any) -> None:
        self._models = models_of(analysis["name"])
        self._model = ""
        """Empty until the user chooses, for the model that the configuration is for."""
        self._stock: Path | None = None
        self._read: list[Any] = [None, None, None]
        self._reading: Inquiry | None = None
        self._quiet = False
        super().__init__(as_stock_analysis(analysis), iface)
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._timer.timeout.connect(self._ask)
        self.check_button.setText("Check the settings")
        self.check_button.show()
        self.form.changed.connect(self._follow_form)
        self.editors["MODEL"].changed.connect(self._change_model)
        self.in_place.changed.connect(self._name_the_file)
        self._name_the_file()
        self.resize(1080, min(860, iface.mainWindow().screen().availableGeometry().height() - 80))

    def _lay_out(self) -> QWidget:
        both = super()._lay_out()
        self.found, self.saved_as = QTextBrowser(plainText=_INVITATION), plain_label()
        self.in_place = FlagEditor({"label": ""})
        grid = both.widget(0).layout()
        line = grid.rowCount()
        grid.addWidget(QLabel("Settings", indent=10), line, 0)
        grid.addWidget(self.saved_as, line, 1)
        grid.addWidget(self.in_place, line + 1, 1)
        right = QSplitter(Qt.Orientation.Vertical)
        right.addWidget(self.found)
        right.addWidget(self.guide)
        right.setSizes([600, 170])
        both.addWidget(right)
        both.setSizes([580, 480])
        return both

    @property
    def busy(self) -> bool:
        return self._reading is not None or self._timer.isActive()

    def start_with(self, folder: str, model: str) -> None:
        self.editors["INPUT"].set(folder)
        self.editors["MODEL"].set(model)
        self._change_model()

    def _set_quietly(self, **values: Any) -> None:
        self._quiet = True
        for name, value in values.items():
            self.editors[name].set(value)
        self._quiet = False

    def _change_model(self) -> None:
        model = self.editors["MODEL"].value()
        if self._quiet or model == self._model:
            return
        if model not in self._models:
            self._set_quietly(MODEL=self._model)
            self.hide()
            [command] = [each["command"] for each in STOCK_MODELS if each["choice"] == model]
            self.handed_over.emit(command, str(self._stock or ""), model)
            return
        self._model = model
        self.form.keep_shared_changes()
        self._read_soon()

    def _config(self) -> Path | None:
        chosen = self.editors["CONFIG"].value()
        return Path(chosen).absolute() if chosen else None

    def _tables(self) -> dict[str, Any]:
        values, faults = self.form.values(), self.form.faults()
        given = {n.lower(): values[n] for n in _TABLES if values.get(n) and n not in faults}
        return {name: float(v) if name == "survey_time" else v for name, v in given.items()}

    def _inputs(self) -> list[Any]:
        config = self._config()
        edited = config.stat().st_mtime_ns if config and os.path.isfile(config) else None
        return [(self._stock, config), self._tables(), edited]

    def _follow_form(self) -> None:
        """Read the stock again if its folder, its configuration or its surveys are others."""
        if self._quiet:
            return
        typed = self.editors["INPUT"].value()
        folder = Path(typed).absolute() if typed and os.path.isdir(typed) else None
        if folder != self._stock:
            of_the_last = ("LIMIT", *_TABLES) if self._stock else ()
            self._stock = folder
            cleared = {name: None for name in of_the_last if name in self.editors}
            self._set_quietly(CONFIG=folder and _usual_config(folder, self._models), **cleared)
        before, self._read = self._read, self._inputs()
        if before[0] != self._read[0]:
            self._model, self.form.changes = "", {}
            self.in_place.set(False)
        elif before[1] != self._read[1]:
            changes = self.form.changes.items()
            self.form.changes = {k: v for k, v in changes if not k.startswith("surveys.")}
        if before != self._read:
            self._read_soon()
        self._name_the_file()

    def _can_replace(self) -> bool:
        config = self._config()
        return config is not None and config.suffix.lower() == ".toml" and _writable(config.parent)

    def _target(self) -> Path | None:
        """Give the file for changed settings: a new one, unless the user asks otherwise."""
        if self._stock is None:
            return None
        if self._can_replace() and self.in_place.value():
            return self._config()
        home, stem = self._stock, "stock"
        if not _writable(home):
            home, stem = runs.results_home(), home.name
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        return next(path for name in names if not os.path.lexists(path := home / f"{name}.toml"))

    def _name_the_file(self) -> None:
        config, target = self._config(), self._target()
        self.in_place.setVisible(self._can_replace())
        self.in_place.setText(f"Save changes in {config.name} itself" if config else "")
        place = target and (target.name if target.parent == self._stock else target)
        what = "Any changes are" if config else "They are"
        self.saved_as.setText(f"{what} saved as {place} when you run." if target else "")

    def _stop_reading(self) -> None:
        self._timer.stop()
        if (reading := self._reading) is not None:
            self._reading = None
            reading.cancel()

    def _read_soon(self) -> None:
        self._stop_reading()
        self.form.page.setEnabled(False)
        self.found.setPlainText("Reading the folder…" if self._stock else _INVITATION)
        if self._stock:
            self._timer.start()
        else:
            self.form.offer([])

    def _inquiry(self, feedback: Feedback, save: bool = False) -> Inquiry:
        config = self._config()
        request = {
            "folder": str(self._stock),
            "config": config and str(config),
            "command": self._analysis["name"],
            "model": self._model,
            "changes": self.form.changes,
            "tables": self._tables(),
            "save": str(self._target()) if save else None,
            "replace": self._target() == config,
        }
        return Inquiry(["stock", json.dumps(request)], self._algorithm, [], {}, feedback)

    def _ask(self) -> None:
        self._reading = task = self._inquiry(Feedback())
        task.taskCompleted.connect(self._answered)
        task.taskTerminated.connect(self._answered)
        QgsApplication.taskManager().addTask(task)

    def _answered(self) -> None:
        task = self._reading
        if task is None or self.sender() is not task:
            return
        self._reading = self._pressed = None
        if task.answer is None:
            self.found.setPlainText("\n".join(task.feedback.errors[:1]))
        else:
            self._show(task.answer)

    def _show(self, answer: dict[str, Any]) -> None:
        self._set_quietly(MODEL=answer["model"])
        # A faulty setting can hide the surveys from the engine, and must stay here to be mended.
        if not (answer["problem"] and self.form.page.isEnabled()):
            self.form.offer(answer["settings"])
        self.found.setHtml(_findings(answer))
        if not self.running:
            self.ask(answer["problem"], answer["choices"])

    def _make_check(self, feedback: Feedback, save: bool = False) -> QgsTask | None:
        if self._checked_values() is None:
            return None
        if self._stock is None:
            self.say(_INVITATION, RED)
            return None
        self._stop_reading()
        return self._inquiry(feedback, save)

    def _checked(self) -> None:
        answer = self._task.answer
        self._show(answer)
        if not answer["problem"]:
            self.say("The model can be built from these data and settings.")

    def _set_running(self, running: bool) -> None:
        super()._set_running(running)
        self.tabs.widget(0).setEnabled(not running)

    def _terminated(self) -> None:
        super()._terminated()
        if not self.form.page.isEnabled():
            self._read_soon()

    def make_task(self, feedback: Feedback) -> QgsTask | None:
        """Check and save the settings. The fit follows once that has succeeded."""
        return self._make_check(feedback, save=True)

    def succeeded(self) -> None:
        answer = self._task.answer
        if not answer["problem"]:
            self._set_quietly(CONFIG=answer["config"])
            self._read, self.form.changes = self._inputs(), {}
        self._show(answer)
        if not answer["problem"]:
            self.start(super().make_task, super().succeeded)


def _writable(folder: Path) -> bool:
    """The plugin's own sample data would lose the file at the next update."""
    return os.access(folder, os.W_OK) and HOME.resolve() not in folder.resolve().parents


def _usual_config(folder: Path, models: list[str]) -> Path | None:
    """Give the settings that were last saved, or else SAM's, or else the only TOML file."""
    files = [path for path in folder.glob("*.toml") if path.is_file()]
    if saved := [path for path in files if re.fullmatch(r"stock(_\d+)?", path.stem)]:
        return max(saved, key=lambda path: (path.stat().st_mtime_ns, path.name))
    if os.path.isfile(folder / "model.cfg") and "sam" in models:
        return folder / "model.cfg"
    return files[0] if len(files) == 1 else None


def _findings(answer: dict[str, Any]) -> str:
    def paragraph(text: str, colour: str) -> str:
        return f"<p style='color: {colour}'>{html.escape(text)}</p>" if text else ""

    def table(heading: str, rows: list[Any]) -> str:
        cells = (
            f"<tr><td style='white-space: nowrap; padding-right: 10px'>{html.escape(name)}</td>"
            f"<td>{html.escape(what)}</td></tr>"
            for name, what in rows
        )
        title = f"<p style='margin-bottom: 2px'><b>{heading}</b></p>"
        return f"{title}<table>{''.join(cells)}</table>" if rows else ""

    def names(heading: str, keys: list[str]) -> str:
        return f"<p><b>{heading}</b><br>{html.escape(', '.join(keys))}</p>" if keys else ""

    parts = [
        paragraph(answer["problem"], RED),
        f"<p><b>{html.escape(answer['extent'])}</b></p>" if answer["extent"] else "",
        *(paragraph(text, AMBER) for text in answer["warnings"]),
        table("Files", answer["files"]),
        table("Surveys", [(each["name"], each["extent"]) for each in answer["surveys"]]),
        *(table(step.capitalize(), rows) for step, rows in answer["notes"].items()),
        names("Kept from the configuration, though not shown here", answer["kept"]),
        names("Left out of the settings, as this model does not take them", answer["dropped"]),
    ]
    return "".join(parts)
