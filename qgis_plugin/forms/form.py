"""The settings of an analysis: its editors, which of them apply, and what they offer."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from .. import column_names
from ..algorithms.parameters import key, layer_key
from ..catalogue import STOCK_MODELS, WEIGHTS, Declared, options_of
from ..dialogs.progress import Feedback
from ..jobs import Inquiry
from ..result import Result, ResultError
from ..runs import READING, in_words, inherited
from .editors import BY_KIND, TextEditor
from .lists import Lists, called
from .page import Page
from .pickers import picker_for
from .results_editor import ResultsEditor
from .sources import Source, SourceEditor

_SHAPE_THE_LISTS = ("INPUT", "CATCHES", "CRUISES", "SURVEY_FORMAT", "SPECIES_COLUMN")
_FIRST = ("input", "catches", "catch", "keep", "years")
"""A survey is narrowed down in this order, whatever the order of the function's parameters."""
_FOR_ANY_DATA = ("Model", "Computing", "Further results")
_LAST = ("Further results", "", "Computing")
_TYPING_MS = 300


class Form(Page):
    changed = pyqtSignal()
    told = pyqtSignal(str, bool)
    """News of the input, and whether it is a fault."""

    def __init__(self, analysis: Declared, algorithm: QgsProcessingAlgorithm) -> None:
        super().__init__()
        self._options, self._algorithm = options_of(analysis), algorithm
        self.editors: dict[str, Any] = {}
        self.lists = Lists()
        self._source = Source()
        self._listed: list[Any] | None = None
        self._left: dict[Source, dict[str, Any]] = {}
        """The choices that were made for each earlier input."""
        self._answers: dict[str, tuple[Any, Any]] = {}
        """Each answer to a question, with how its editor showed it. It holds while that does."""
        self._guessed = self._adjusting = False
        self._inquiry: Inquiry | None = None
        self._timer = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._timer.timeout.connect(self._ask)
        topics = [option["topic"] for option in self._options]
        for option in sorted(self._options, key=partial(_place, topics)):
            self._add_option(option)
        self.fold()
        QgsProject.instance().layersRemoved.connect(self._follow_project)

    def _add_option(self, option: Declared) -> None:
        kind, name = option["kind"], option["name"]
        if kind in ("table", "result"):
            editor: Any = SourceEditor(option)
        elif kind == "results":
            editor = ResultsEditor(option)
        else:
            editor = (picker_for(option) or BY_KIND.get(kind, TextEditor))(option)
        self._add_editor(key(name), option, editor)
        if kind == "regions":
            own = {**option, "label": "Or your own polygons", "required": False, "kind": "table"}
            self._add_editor(layer_key(name), own, SourceEditor(own, polygons=True))

    def _add_editor(self, name: str, option: Declared, editor: Any) -> None:
        self.editors[name] = editor
        self.add(name, option, editor)
        editor.changed.connect(self._adjust)

    def _sources(self) -> dict[str, SourceEditor]:
        return {n: each for n, each in self.editors.items() if isinstance(each, SourceEditor)}

    def preselect(self, active: Any) -> None:
        if "INPUT" in self._sources():
            self.editors["INPUT"].preselect(active)
        self._adjust()

    def start_from(self, result: Path) -> None:
        """Take a result as the input or, for an analysis of many results, the folder it is in."""
        editor = self.editors["INPUT"]
        if isinstance(editor, ResultsEditor):
            editor.start_from(result)
        else:
            editor.set(result if "INPUT" in self._sources() else result.parent)

    def _follow_project(self, *_: Any) -> None:
        if any(each.source.kind == "layer" and not each.layer for each in self._sources().values()):
            self.refresh()

    def refresh(self) -> None:
        """Catch up with the project's layers, and with their filters and fields."""
        if self.lists.layer is not None and self.editors["INPUT"].layer is None:
            self.lists.layer = None
        for editor in self._sources().values():
            editor.refresh()
        self._adjust()

    @property
    def busy(self) -> bool:
        return self._inquiry is not None or self._timer.isActive()

    def _adjust(self) -> None:
        if self._adjusting:
            return
        self._adjusting = True
        try:
            source = getattr(self.editors.get("INPUT"), "source", Source())
            if source != self._source:
                self._change_data(source)
            self._list()
            self._list_polygon_columns()
            self.show_only({name for name in self.rows if self._applies(name)})
        finally:
            self._adjusting = False
        self.changed.emit()

    def _change_data(self, source: Source) -> None:
        """Put away the choices for the last input, and bring back any for this one."""
        editors = {
            name: editor
            for name, editor in self.editors.items()
            if name != "INPUT" and _is_about_the_data(self.rows[name].option)
        }
        self._offer(Lists())
        self._answers = {}
        if self._source.kind:
            left = {n: getattr(each, "saved", each.value)() for n, each in editors.items()}
            if self._guessed:
                self._left[self._source] = left
        if self._source.kind or source in self._left:
            for name, editor in editors.items():
                editor.set(self._left.get(source, {}).get(name))
        self._source, self._guessed = source, source in self._left
        self._show_unit(_stock_unit(source))
        for name, editor in self._sources().items():
            option = self.rows[name].option
            # A table is never guessed into a field that is folded out of sight.
            is_in_sight = option["kind"] == "table" and not option["advanced"]
            wanted = option["required"] or (is_in_sight and source.kind == "layer")
            if name != "INPUT" and wanted and not (self._guessed or editor.value()):
                editor.preselect()

    def _show_unit(self, unit: str) -> None:
        for row in self.rows.values():
            if row.option["name"] in WEIGHTS:
                label = row.option["label"]
                row.label.setText(f"{label.partition(' (')[0]} ({unit})" if unit else label)

    def _pickers(self, table: str) -> list[Any]:
        return [
            editor
            for name, editor in self.editors.items()
            if hasattr(editor, "offer") and self.rows[name].option["of"] == table
        ]

    def _offer(self, lists: Lists, guess: bool = False) -> None:
        self.lists = lists
        for editor in self._pickers("input"):
            editor.offer(lists)
            if guess and not self._guessed and hasattr(editor, "guess"):
                editor.guess()
        self._guessed |= guess

    def _shaping(self) -> dict[str, Any]:
        names = [name for name in _SHAPE_THE_LISTS if name in self.editors and self._applies(name)]
        return {name: self.editors[name] for name in names if self.editors[name].value()}

    def _list(self) -> None:
        """Fill the lists anew if anything that they come from has changed."""
        shaping = self._shaping()
        fingerprint = self.fingerprint()
        if fingerprint == self._listed or not self._pickers("input"):
            return
        self._listed = fingerprint
        self.stop_asking()
        main = self._sources().get("INPUT")
        if main is None or not main.source.kind:
            return
        if self.rows["INPUT"].option["kind"] != "table":
            self._offer(Lists.of_estimates(main.layer, Path(main.source.address)))
            self._guessed = True
            return
        if main.layer is not None:
            lists = Lists.of_layer(main.layer)
            plain = len(shaping) == 1 and not called(lists.columns, column_names.SPECIES)
            self._offer(lists, guess=plain)
            if plain:
                self.told.emit("", False)
                return
        self.told.emit("Reading the lists of species and columns…", False)
        self._timer.start()

    def stop_asking(self) -> None:
        self._timer.stop()
        if (running := self._inquiry) is not None:
            self._inquiry = None
            running.cancel()

    def _ask(self) -> None:
        values = {name: editor.value() for name, editor in self._shaping().items()}
        options = [self.rows[name].option for name in values]
        try:
            task = Inquiry(["lists"], self._algorithm, options, values, Feedback())
        except QgsProcessingException as error:
            self.told.emit(str(error), True)
            return
        self._inquiry = task
        task.taskCompleted.connect(self._fill_lists)
        task.taskTerminated.connect(self._fill_lists)
        QgsApplication.taskManager().addTask(task)

    def _fill_lists(self) -> None:
        task = self._inquiry
        if task is None or self.sender() is not task:
            return
        self._inquiry = None
        if task.answer is None:
            self.told.emit("\n".join(task.feedback.errors[:1]), True)
            return
        self._adjusting = True
        self._offer(Lists(**task.answer), guess=True)
        self._adjusting = False
        self._adjust()
        self.told.emit(self.lists.description, False)

    def _list_polygon_columns(self) -> None:
        for name, editor in self._sources().items():
            pickers = self._pickers(name.removesuffix("_LAYER").lower()) if name != "INPUT" else []
            if pickers and editor.property("listed") != editor.source.address:
                editor.setProperty("listed", editor.source.address)
                layer = editor.layer
                if layer is None and editor.source.kind == "file":
                    layer = QgsVectorLayer(editor.source.address, "", "ogr")
                for picker in pickers:
                    picker.offer(Lists([] if layer is None else layer.fields().names()))

    def _state(self, name: str) -> str:
        editor, polygons = self.editors[key(name)], self.editors.get(layer_key(name))
        if polygons is not None:
            return "polygons" if polygons.value() else "divisions" if editor.value() else ""
        return editor.source.kind if isinstance(editor, SourceEditor) else str(editor.value() or "")

    def _holds(self, condition: str) -> bool:
        name, equals, values = condition.partition("=")
        if key(name.strip("!")) not in self.editors:
            return True
        state = self._state(name.strip("!"))
        return (state in values.split(",") if equals else bool(state)) != ("!" in name)

    def _applies(self, name: str) -> bool:
        option = self.rows[name].option
        if name in self._answered():
            return True
        if option["kind"] == "regions" and self._state(option["name"]) == "polygons":
            return False
        return all(map(self._holds, option["when"]))

    def values(self) -> dict[str, Any]:
        """Give the parameters of a run. What does not apply is left out."""
        values = {name: each.value() for name, each in self.editors.items() if self._applies(name)}
        return values | self._answered()

    def _by_keyword(self) -> dict[str, str]:
        return {each["keyword"] or each["name"]: key(each["name"]) for each in self._options}

    def takes(self, options: dict[str, Any]) -> bool:
        return options.keys() <= self._by_keyword().keys()

    def take(self, options: dict[str, Any]) -> None:
        """Answer a question. The engine gets these values, even if no editor can show them."""
        for keyword, value in options.items():
            name = self._by_keyword()[keyword]
            editor = self.editors[name]
            if self.rows[name].option["kind"] == "conditions":
                texts = [value] if isinstance(value, str) else value
                value = [condition for text in texts for condition in text.split(";")]
            editor.set(value)
            self._answers[name] = value, _fingerprint(editor)
        self._adjust()

    def _answered(self) -> dict[str, Any]:
        answers = self._answers.items()
        return {n: value for n, (value, shown) in answers if _fingerprint(self.editors[n]) == shown}

    def fingerprint(self) -> list[Any]:
        """Give what changes when the input does."""
        return [_fingerprint(editor) for editor in self._shaping().values()]

    def faults(self) -> dict[str, str]:
        """Say what is wrong with each editor, as far as that shows without reading the rows."""
        values, found = self.values(), {}
        for name, value in values.items():
            option, editor = self.rows[name].option, self.editors[name]
            if name in self._answered():
                continue
            if option["required"] and not value:
                found[name] = f"Still needed: {option['label']}."
            elif hasattr(editor, "fault") and (fault := editor.fault()):
                found[name] = f"{option['label']}: {fault}."
        return found

    def settings(self) -> list[str]:
        """Put into few words what sets this run apart: the species first."""
        named = []
        if self._source.kind == "result":
            with contextlib.suppress(ResultError):
                named += inherited(Result(Path(self._source.address)))
        for name, value in self.values().items():
            if value and name != "INPUT":
                named += in_words(self.rows[name].option, value)
            elif value and self.rows[name].option["kind"] in ("folder", "file"):
                named.append(Path(value).stem)
        return list(dict.fromkeys(named))


def _place(topics: list[str], option: Declared) -> tuple[bool, int, int]:
    """Order topics as they first occur. Folded ones go from the data to the machine."""
    name, topic = option["name"], option["topic"]
    if option["advanced"]:
        order = [*READING, *(t for t in topics if t not in _LAST), *_LAST]
    else:
        order = [topics[0], "", *(t for t in topics if t not in _LAST), *_LAST]
    if option["required"] or topic != "Survey":
        name = "input" if topic == "Survey" else ""
    return option["advanced"], order.index(topic), (*_FIRST, name).index(name)


def _stock_unit(source: Source) -> str:
    """Give the unit of weight of a stock's fit, whose first series is its size."""
    with contextlib.suppress(ResultError, LookupError):
        fit = Result(Path(source.address)) if source.kind == "result" else None
        if fit and fit.analysis in {model["command"] for model in STOCK_MODELS}:
            return fit.series[0]["quantity"]["unit"]
    return ""


def _is_about_the_data(option: Declared) -> bool:
    if option["kind"] in ("column", "columns", "folder", "result") or option["picks"]:
        return True
    return option["topic"] not in _FOR_ANY_DATA


def _fingerprint(editor: Any) -> Any:
    if not isinstance(editor, SourceEditor):
        return editor.value()
    layer = editor.layer
    shape = layer is not None and (
        layer.subsetString(),
        layer.fields().names(),
        layer.featureCount(),
    )
    return editor.source, shape, editor.selected.isChecked()
