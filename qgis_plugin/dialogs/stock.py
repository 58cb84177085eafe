"""The dialog that sets a stock up: it reads the folder, saves the settings, and runs the model."""

from __future__ import annotations

import html
import json
import os
import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSplitter, QTextBrowser

from .. import engine, runs
from ..catalogue import HOME, Analysis, Entry, Option
from ..forms.editors import FlagEditor
from ..forms.stock_form import StockForm
from ..jobs import Job, Latest
from ..widgets import AMBER, RED, Words, paragraph
from .analysis import AnalysisDialog
from .progress import NotReady

_TABLES = (
    *("SURVEYS", "INDICES", "SURVEY_ERRORS", "SURVEY_TIME", "LANDINGS", "SPECIES"),
    *("INDEX_EFFORT", "DISCARDING", "SCALE_BY", "LEAPS"),
)
_INVITATION = "Choose the folder that holds the stock's tables."


class _Stock(NamedTuple):
    """All that the engine's reading of a stock rests on, but for the model and the changes."""

    folder: Path | None = None
    config: Path | None = None
    tables: Entry | None = None
    edited_ns: int | None = None


class StockDialog(AnalysisDialog):
    form: StockForm
    handed_over = pyqtSignal(str, str)
    """A chosen model that another analysis fits, and the folder."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis, StockForm(analysis))
        self._model = ""
        """Empty until the user chooses, for the model that the configuration is for."""
        self._stock, self._quiet = _Stock(), False
        self._reading = Latest(lambda: self._inquiry(engine.Feedback()), self)
        self._reading.answered.connect(self._show_reading)
        self._reading.failed.connect(self.found.setPlainText)
        self.check_button.setText("Check the settings")
        self.check_button.show()
        self.form.changed.connect(self._follow_form)
        self.editors["MODEL"].changed.connect(self._change_model)
        self.in_place.changed.connect(self._name_the_file)
        self._name_the_file()
        self.take_room(1080, 860)

    def lay_out(self) -> QSplitter:
        both = super().lay_out()
        self.found, self.saved_as = QTextBrowser(plainText=_INVITATION), Words()
        self.in_place = FlagEditor(Option())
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
        return self._reading.busy

    def start_with(self, model: str, folder: str) -> None:
        self.editors["INPUT"].set(folder)
        self.editors["MODEL"].set(model)
        self._change_model()

    def _set_quietly(self, **values: object) -> None:
        self._quiet = True
        for key, value in values.items():
            self.editors[key].set(value or None)
        self._quiet = False

    def _change_model(self) -> None:
        model = self.editors["MODEL"].value()
        if self._quiet or model == self._model:
            return
        if model in self.form.models:
            self._model = model
            self.form.keep_shared_changes()
            self._read_soon()
        else:
            self._set_quietly(MODEL=self._model)
            self.hide()
            self.handed_over.emit(model, str(self._stock.folder or ""))

    def _as_shown(self, folder: Path | None) -> _Stock:
        values, faults, typed = (
            self.form.values(),
            self.form.faults(),
            self.editors["CONFIG"].value(),
        )
        tables = {k.lower(): values[k] for k in _TABLES if values.get(k) and k not in faults}
        if "survey_time" in tables:
            tables["survey_time"] = float(tables["survey_time"])
        config = Path(typed).absolute() if typed else None
        edited = config.stat().st_mtime_ns if config and os.path.isfile(config) else None
        return _Stock(folder, config, tables, edited)

    def _follow_form(self) -> None:
        """Read the stock again if its folder, its configuration or its surveys are others."""
        if self._quiet:
            return
        before, typed = self._stock, self.editors["INPUT"].value()
        folder = Path(typed).absolute() if typed and os.path.isdir(typed) else None
        if folder != before.folder:
            of_the_last = ("LIMIT", *_TABLES) if before.folder else ()
            cleared = {key: None for key in of_the_last if key in self.editors}
            self._set_quietly(CONFIG=folder and _usual_config(folder, self.form.models), **cleared)
        now = self._stock = self._as_shown(folder)
        if (now.folder, now.config) != (before.folder, before.config):
            self._model, self.form.changes = "", {}
            self.in_place.set(False)
        elif now.tables != before.tables:
            changes = self.form.changes.items()
            self.form.changes = {k: v for k, v in changes if not k.startswith("surveys.")}
        if now != before:
            self._read_soon()
        self._name_the_file()

    def _can_replace(self) -> bool:
        config = self._stock.config
        return config is not None and config.suffix.lower() == ".toml" and _writable(config.parent)

    def _target(self) -> Path | None:
        """Give the file for changed settings: a new one, unless the user asks otherwise."""
        home, stem = self._stock.folder, "stock"
        if home is None:
            return None
        if self._can_replace() and self.in_place.value():
            return self._stock.config
        if not _writable(home):
            home, stem = runs.results_home(), home.name
        paths = (home / f"{name}.toml" for name in runs.numbered(stem, f"{stem}_"))
        return next(path for path in paths if not os.path.lexists(path))

    def _name_the_file(self) -> None:
        config, target = self._stock.config, self._target()
        self.in_place.setVisible(self._can_replace())
        self.in_place.setText(f"Save changes in {config.name} itself" if config else "")
        place = target and (target.name if target.parent == self._stock.folder else target)
        what = "Any changes are" if config else "They are"
        self.saved_as.setText(f"{what} saved as {place} when you run." if target else "")

    def _read_soon(self) -> None:
        self._reading.stop()
        self.form.page.setEnabled(False)
        self.found.setPlainText("Reading the folder…" if self._stock.folder else _INVITATION)
        if self._stock.folder:
            self._reading.start()
        else:
            self.form.offer([])

    def _inquiry(self, feedback: engine.Feedback, save: bool = False) -> Job:
        request = {
            "folder": self._stock.folder,
            "config": self._stock.config,
            "command": self.analysis.name,
            "model": self._model,
            "changes": self.form.changes,
            "tables": self._stock.tables,
            "save": self._target() if save else None,
            "replace": self._target() == self._stock.config,
        }
        words = ["stock", json.dumps(request, default=str)]
        return Job("Reading the input", lambda: engine.Call(feedback).ask(words), feedback, True)

    def _show_reading(self, answer: Entry) -> None:
        self.pressed = None
        self._show(answer)

    def _show(self, answer: Entry) -> None:
        self._set_quietly(MODEL=answer["model"])
        # A faulty setting can hide the surveys from the engine, and must stay here to be mended.
        if not (answer["problem"] and self.form.page.isEnabled()):
            self.form.offer(answer["settings"])
        self.found.setHtml(_findings(answer))
        if not self.running:
            self.ask(answer["problem"], answer["choices"])

    def make_check(self, save: bool = False) -> QgsTask:
        self.sound_values()
        if self._stock.folder is None:
            raise NotReady(_INVITATION)
        self._reading.stop()
        return self._inquiry(self.feedback, save)

    def checked(self) -> None:
        self._show(self.answer)
        if not self.answer["problem"]:
            self.say("The model can be built from these data and settings.")

    def set_running(self, running: bool) -> None:
        super().set_running(running)
        self.tabs.widget(0).setEnabled(not running)

    def _terminated(self) -> None:
        super()._terminated()
        if not self.form.page.isEnabled():
            self._read_soon()

    def make_task(self) -> QgsTask:
        """Check and save the settings. The fit follows once that has succeeded."""
        return self.make_check(save=True)

    def succeeded(self) -> None:
        answer = self.answer
        if not answer["problem"]:
            self._set_quietly(CONFIG=answer["config"])
            self._stock, self.form.changes = self._as_shown(self._stock.folder), {}
        self._show(answer)
        if not answer["problem"]:
            self.start(super().make_task, super().succeeded)


def _writable(folder: Path) -> bool:
    """The plugin's own sample data would lose the file at the next update."""
    return os.access(folder, os.W_OK) and HOME.resolve() not in folder.resolve().parents


def _usual_config(folder: Path, models: list[str]) -> Path | None:
    """Give the settings that were last saved, or else SAM's, or else the only TOML file."""
    files = [path for path in folder.glob("*.toml") if path.is_file()]
    saved = [path for path in files if re.fullmatch(r"stock(_\d+)?", path.stem)]
    if saved:
        return max(saved, key=lambda path: (path.stat().st_mtime_ns, path.name))
    if os.path.isfile(folder / "model.cfg") and "sam" in models:
        return folder / "model.cfg"
    return files[0] if len(files) == 1 else None


def _table(heading: str, rows: list[list[str]]) -> str:
    cells = (
        f"<tr><td style='white-space: nowrap; padding-right: 10px'>{html.escape(name)}</td>"
        f"<td>{html.escape(what)}</td></tr>"
        for name, what in rows
    )
    return f"<p style='margin-bottom: 2px'><b>{heading}</b></p><table>{''.join(cells)}</table>"


def _findings(answer: Entry) -> str:
    surveys = [[each["name"], each["extent"]] for each in answer["surveys"]]
    tables = {"files": answer["files"], "surveys": surveys, **answer["notes"]}
    unshown = {
        "Kept from the configuration, though not shown here": answer["kept"],
        "Left out of the settings, as this model does not take them": answer["dropped"],
    }
    parts = [paragraph(answer["problem"], RED)] if answer["problem"] else []
    if answer["extent"]:
        parts.append(f"<p><b>{html.escape(answer['extent'])}</b></p>")
    parts += [paragraph(text, AMBER) for text in answer["warnings"]]
    parts += [_table(heading.capitalize(), rows) for heading, rows in tables.items() if rows]
    for heading, keys in unshown.items():
        if keys:
            parts.append(f"<p><b>{heading}</b><br>{html.escape(', '.join(keys))}</p>")
    return "".join(parts)
