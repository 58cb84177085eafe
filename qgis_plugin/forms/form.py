"""The page of an analysis, which follows its input: what that offers, and the choices for it."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal

from .. import column_names
from ..catalogue import FITTED_BY, Entry, Option
from ..engine import Feedback
from ..jobs import Job, Latest, inquiry
from ..result import Result, ResultError
from ..runs import READING, in_words, inherited
from ..widgets import RED
from .editors import Editor, Picker
from .lists import Lists, called
from .page import Page
from .sources import ResultsEditor, Source, SourceEditor

_SHAPE_THE_LISTS = ("INPUT", "CATCHES", "CRUISES", "SURVEY_FORMAT", "SPECIES_COLUMN")
_FIRST = ("input", "catches", "catch", "keep", "years")
"""A survey is narrowed down in this order, whatever the order of the function's parameters."""
_FOR_ANY_DATA = ("Model", "Computing", "Further results")
_LAST = ("Further results", "", "Computing")


class Form(Page):
    told = pyqtSignal(str, str)
    """News of the input, and its colour."""

    def __init__(self, options: Sequence[Option]) -> None:
        topics = [option.topic for option in options]
        super().__init__(sorted(options, key=partial(_place, topics)))
        self.layout().addStretch()
        self._keys = {option.keyword or option.name: option.key for option in options}
        """By the keywords that the engine's questions use."""
        self._sources = {k: e for k, e in self.editors.items() if isinstance(e, SourceEditor)}
        self._source = Source()
        self._listed: dict[str, object] = {}
        """The fingerprint of what each table's lists came from."""
        self._left: dict[Source, dict[str, object]] = {}
        """The choices that were made for each earlier input."""
        self._answers: dict[str, tuple[object, object]] = {}
        """Each answer to a question, with how its editor showed it. It holds while that does."""
        self._guessed = self._adjusting = False
        self._listing = Latest(self._ask_for_lists, self)
        self._listing.answered.connect(self._fill_lists)
        self._listing.failed.connect(lambda fault: self.told.emit(fault, RED))
        self._lists = Lists()
        QgsProject.instance().layersRemoved.connect(self._follow_project)

    @property
    def busy(self) -> bool:
        return self._listing.busy

    def preselect(self, active: QgsMapLayer | None) -> None:
        if "INPUT" in self._sources:
            self._sources["INPUT"].preselect(active)
        self.adjust()

    def start_from(self, result: Path) -> None:
        """Take a result as the input or, for an analysis of many results, the folder it is in."""
        editor = self.editors["INPUT"]
        if isinstance(editor, ResultsEditor):
            editor.start_from(result)
        else:
            editor.set(result if "INPUT" in self._sources else result.parent)

    def _follow_project(self) -> None:
        if any(each.source.kind == "layer" and not each.layer for each in self._sources.values()):
            self.refresh()

    def refresh(self) -> None:
        """Catch up with the project's layers, and with their filters and fields."""
        if self._lists.layer is not None and self._sources["INPUT"].layer is None:
            self._lists.layer = None
        for editor in self._sources.values():
            editor.refresh()
        self.adjust()

    def adjust(self) -> None:
        if self._adjusting:
            return
        self._adjusting = True
        try:
            main = self._sources.get("INPUT")
            if main is not None and main.source != self._source:
                self._change_data(main.source)
            for key, editor in self._sources.items():
                (self._list_input if key == "INPUT" else self._list_columns)(editor)
        finally:
            self._adjusting = False
        super().adjust()

    def _change_data(self, source: Source) -> None:
        """Put away the choices for the last input, and bring back any for this one."""
        editors = {k: e for k, e in self.editors.items() if _is_about_the_data(e.option)}
        self._offer(Lists())
        self._answers = {}
        if self._source.kind and self._guessed:
            self._left[self._source] = {key: each.saved() for key, each in editors.items()}
        if self._source.kind or source in self._left:
            for key, editor in editors.items():
                editor.set(self._left.get(source, {}).get(key))
        self._source, self._guessed = source, source in self._left
        self._show_unit(_stock_unit(source))
        for key, other in self._sources.items():
            # A table is never guessed into a field that is folded out of sight.
            is_in_sight = other.option.kind == "table" and not other.option.advanced
            wanted = other.option.required or (is_in_sight and source.kind == "layer")
            if key != "INPUT" and wanted and not (self._guessed or other.value()):
                other.preselect()

    def _show_unit(self, unit: str) -> None:
        for key, editor in self.editors.items():
            label = editor.option.label
            if editor.option.in_stock_unit:
                named = f"{label.partition(' (')[0]} ({unit})" if unit else label
                self.rows[key].label.setText(named)

    def _pickers(self, table: str) -> list[Picker]:
        return [e for e in self.editors.values() if isinstance(e, Picker) and e.option.of == table]

    def _offer(self, lists: Lists, guess: bool = False) -> None:
        self._lists = lists
        for editor in self._pickers("input"):
            editor.offer(lists)
            if guess and not self._guessed:
                editor.guess()
        self._guessed |= guess

    def _shaping(self) -> list[Editor]:
        keys = [key for key in _SHAPE_THE_LISTS if key in self.editors and self.applies(key)]
        return [self.editors[key] for key in keys if self.editors[key].value()]

    def fingerprint(self) -> list[object]:
        """Give what changes when the input does."""
        return [editor.fingerprint() for editor in self._shaping()]

    def _list_input(self, main: SourceEditor) -> None:
        """Fill the lists anew if anything that they come from has changed."""
        if self.fingerprint() == self._listed.get("input") or not self._pickers("input"):
            return
        self._listed["input"] = self.fingerprint()
        self._listing.stop()
        if not main.source.kind:
            return
        if main.option.kind != "table":
            self._offer(Lists.of_estimates(main.layer, Path(main.source.address)))
            self._guessed = True
            return
        if main.layer is not None:
            lists = Lists.of_layer(main.layer)
            plain = len(self._shaping()) == 1 and not called(lists.columns, column_names.SPECIES)
            self._offer(lists, guess=plain)
            if plain:
                self.told.emit("", "")
                return
        self.told.emit("Reading the lists of species and columns…", "")
        self._listing.start()

    def _ask_for_lists(self) -> Job:
        values = {each.option.key: each.value() for each in self._shaping()}
        return inquiry(["lists"], [each.option for each in self._shaping()], values, Feedback())

    def _fill_lists(self, answer: Entry) -> None:
        self._adjusting = True
        self._offer(Lists(**answer), guess=True)
        self._adjusting = False
        self.adjust()
        self.told.emit(self._lists.description, "")

    def _list_columns(self, editor: SourceEditor) -> None:
        """Offer the columns of a table other than the input, such as the user's polygons."""
        table = editor.option.name.removesuffix("_layer")
        if not self._pickers(table) or self._listed.get(table) == editor.source:
            return
        self._listed[table], layer = editor.source, editor.layer
        if editor.source.kind == "file":
            layer = QgsVectorLayer(editor.source.address, "", "ogr")
        for picker in self._pickers(table):
            picker.offer(Lists([] if layer is None else layer.fields().names()))

    def applies(self, key: str) -> bool:
        return key in self.answered() or super().applies(key)

    def values(self) -> Entry:
        """Give the parameters of a run. What does not apply is left out."""
        values = {key: each.value() for key, each in self.editors.items() if self.applies(key)}
        return values | self.answered()

    def takes(self, options: Entry) -> bool:
        return options.keys() <= self._keys.keys()

    def take(self, options: Entry) -> None:
        """Answer a question. The engine gets these values, even if no editor can show them."""
        for keyword, value in options.items():
            editor = self.editors[self._keys[keyword]]
            if editor.option.kind == "conditions":
                texts = [value] if isinstance(value, str) else value
                value = [condition for text in texts for condition in text.split(";")]
            editor.set(value)
            self._answers[editor.option.key] = value, editor.fingerprint()
        self.adjust()

    def answered(self) -> Entry:
        answers = self._answers.items()
        return {k: value for k, (value, shown) in answers if self.editors[k].fingerprint() == shown}

    def faults(self) -> dict[str, str]:
        """Say what is wrong with each editor, as far as that shows without reading the rows."""
        found = {}
        for key, value in self.values().items():
            editor = self.editors[key]
            if key in self.answered():
                continue
            if editor.option.required and not value:
                found[key] = f"Still needed: {editor.option.label}."
            elif editor.fault():
                found[key] = f"{editor.option.label}: {editor.fault()}."
        return found

    def settings(self) -> list[str]:
        """Put into few words what sets this run apart: the species first."""
        named = []
        if self._source.kind == "result":
            with contextlib.suppress(ResultError):
                named += inherited(Result(self._source.address))
        for key, value in self.values().items():
            if value:
                named += in_words(self.editors[key].option, value)
        return list(dict.fromkeys(named))


def _place(topics: list[str], option: Option) -> tuple[bool, int, int]:
    """Order topics as they first occur. Folded ones go from the data to the machine."""
    name, topic = option.name, option.topic
    first = READING if option.advanced else (topics[0], "")
    order = [*first, *(each for each in topics if each not in _LAST), *_LAST]
    if option.required or topic != "Survey":
        name = "input" if topic == "Survey" else ""
    return option.advanced, order.index(topic), (*_FIRST, name).index(name)


def _stock_unit(source: Source) -> str:
    """Give the unit of weight of a stock's fit, whose first series is its size."""
    with contextlib.suppress(ResultError, LookupError):
        fit = Result(source.address) if source.kind == "result" else None
        if fit and fit.analysis in FITTED_BY.values():
            return fit.series[0]["quantity"]["unit"]
    return ""


def _is_about_the_data(option: Option) -> bool:
    """Tell a choice that is made anew for each input."""
    if option.name == "input":
        return False
    if option.kind in ("column", "columns", "folder", "result") or option.picks:
        return True
    return option.topic not in _FOR_ANY_DATA
