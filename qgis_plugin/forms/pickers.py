"""The widgets that offer what the input holds: columns, species, values, years and covariates.

`offer` fills the lists and never changes a choice. `guess` makes the first choice for new data.
"""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QCompleter,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..catalogue import Declared
from ..column_names import spellings
from ..text import parse_spans
from .editors import TextEditor, Ticks, arrange, narrow
from .lists import Lists, likely

_TERMS = {
    "As a straight line": "{}",
    "As a dome": "poly({}, 2)",
    "As a smooth curve": "s({})",
    "As categories": "C({})",
}


def _entries(option: Declared, lists: Lists) -> dict[str, str]:
    """Give the label of each value on offer."""
    if option["picks"] == "species" and lists.species:
        return {each["value"]: each["label"] for each in lists.species}
    return {} if option["kind"] == "text" else {name: name for name in lists.columns}


def _guesses(option: Declared, lists: Lists) -> list[str]:
    if option["name"] == "stratum":
        return []  # The engine finds the usual column, and to name one is to ask for strata.
    if option["picks"] == "species" and lists.species:
        return [lists.species[0]["value"]] if len(lists.species) == 1 else []
    return (
        [] if lists.settled and not option["required"] else likely(lists.columns, option["likely"])
    )


class ColumnEditor(QComboBox):
    """A column or a species. It can be typed in, for a constant or a code."""

    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__(editable=True)
        self._option, self._lists = option, Lists()
        self._labels: dict[str, str] = {}
        narrow(self).setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        # Completing in place would turn the code 11 into 110.
        self.completer().setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
        self.completer().setFilterMode(Qt.MatchFlag.MatchContains)
        self.editTextChanged.connect(lambda _: self.changed.emit())

    def offer(self, lists: Lists) -> None:
        before, self._lists, self._labels = self.value(), lists, _entries(self._option, lists)
        self.blockSignals(True)
        self.clear()
        self.addItems(["", *self._labels.values()])
        self.set(before)
        self.blockSignals(False)
        hint = "From the survey" if lists.settled else ""
        if self._wants_species:
            hint = "Pick a species, or type part of its name"
        self.lineEdit().setPlaceholderText(hint)

    @property
    def _wants_species(self) -> bool:
        return self._option["picks"] == "species" and len(self._lists.species) > 1

    def guess(self) -> None:
        self.set(self.value() or next(iter(_guesses(self._option, self._lists)), None))

    def set(self, value: Any) -> None:
        text = self._labels.get(value, str(value or ""))
        self.setCurrentIndex(max(self.findText(text), 0))
        self.setEditText(text)

    def value(self) -> Any:
        text = self.currentText().strip()
        return next((value for value, label in self._labels.items() if label == text), text) or None

    def fault(self) -> str:
        text, columns = self.value(), self._lists.columns
        if self._option["kind"] != "column" or not columns:
            return ""
        if self._option["picks"] == "species" and self._lists.species:
            return "pick a species" if self._wants_species and not text else ""
        # It may be a number with its unit, two columns, or a word in place of a column.
        if not text or re.search(r"^[-+.\d]|,", text) or text in ("none", "positions"):
            return ""
        known = {spelling for column in columns for spelling in spellings(column)}
        return "" if spellings(text)[0] in known else f'the table has no column "{text}"'


class ColumnsEditor(QWidget):
    """Several columns or species, ticked or typed."""

    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._option, self._lists = option, Lists()
        self.box, self.typed = Ticks(), QLineEdit()
        self.typed.setPlaceholderText("Or type names, with commas")
        self.typed.textChanged.connect(lambda text: self.box.setEnabled(not text.strip()))
        self.typed.textChanged.connect(lambda _: self.changed.emit())
        self.box.changed.connect(self.changed)
        arrange(self, [self.box], [self.typed])

    def offer(self, lists: Lists) -> None:
        self._lists = lists
        self.box.fill(_entries(self._option, lists), self.box.ticked())

    def guess(self) -> None:
        self.set(self.value() or _guesses(self._option, self._lists))

    def set(self, value: Any) -> None:
        ticked = value if isinstance(value, list) else []
        self.typed.setText(value if isinstance(value, str) else "")
        self.box.fill(_entries(self._option, self._lists), ticked)

    def value(self) -> Any:
        return self.typed.text().strip() or self.box.ticked() or None


class Condition(QWidget):
    """A column and its values: ticked or, where there are too many to list, typed."""

    changed = pyqtSignal()

    def __init__(self, lists: Lists) -> None:
        super().__init__()
        self.column, self.sense = narrow(QComboBox()), QComboBox()
        self.values, self.typed = Ticks("anything"), QLineEdit()
        self.typed.setPlaceholderText("Values, with commas")
        self.sense.addItems(["is", "is not"])
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        for widget, share in ((self.column, 4), (self.sense, 0), (self.values, 5), (self.typed, 5)):
            line.addWidget(widget, share)
        self.offer(lists)
        self.column.currentIndexChanged.connect(lambda _: self._list_values([]))
        self.sense.currentIndexChanged.connect(lambda _: self.changed.emit())
        self.typed.textChanged.connect(lambda _: self.changed.emit())
        self.values.changed.connect(self.changed)

    def offer(self, lists: Lists) -> None:
        self._lists = lists
        self.choose(self.column.currentText(), self.chosen())

    def choose(self, column: str, values: list[str]) -> None:
        self.column.blockSignals(True)
        self.column.clear()
        self.column.addItems(list(dict.fromkeys(["", *self._lists.columns, column])))
        self.column.setCurrentText(column)
        self.column.blockSignals(False)
        self._list_values(values)

    def _list_values(self, chosen: list[str]) -> None:
        column = self.column.currentText()
        known = self._lists.values_of(column)
        listed = bool(known) or not column
        self.values.setVisible(listed)
        self.values.setEnabled(bool(column))
        self.typed.setVisible(not listed)
        self.typed.setText("" if listed else ",".join(chosen))
        self.values.fill({value: value or "(blank)" for value in known}, chosen if listed else [])

    def chosen(self) -> list[str]:
        typed = self.typed.text().strip()
        return [value.strip() for value in typed.split(",")] if typed else self.values.ticked()

    def value(self) -> str | None:
        column, chosen = self.column.currentText(), self.chosen()
        sign = "!=" if self.sense.currentIndex() else "="
        return f"{column}{sign}{','.join(chosen)}" if column and chosen else None


class ConditionsEditor(QWidget):
    """There is always one blank line more, for a further condition."""

    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self._lists = Lists()
        self.lines: list[Condition] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self._add_line()

    def _add_line(self) -> Condition:
        line = Condition(self._lists)
        self.lines.append(line)
        self._column.addWidget(line)
        line.changed.connect(self._follow)
        return line

    def _follow(self) -> None:
        if self.lines[-1].value():
            self._add_line()
        self.changed.emit()

    def offer(self, lists: Lists) -> None:
        self._lists = lists
        for line in list(self.lines):
            line.offer(lists)

    def guess(self) -> None:
        if not self.lines[0].column.currentText():
            self.lines[0].choose(self._lists.separating, [])

    def set(self, value: list[str] | None) -> None:
        for line in self.lines:
            line.hide()
            line.deleteLater()
        self.lines = []
        self._add_line()
        for text in value or []:
            line, (column, _, values) = self.lines[-1], text.partition("=")
            line.sense.setCurrentIndex(int(column.endswith("!")))
            line.choose(column.removesuffix("!"), values.split(","))
        self.changed.emit()

    def value(self) -> Any:
        return [text for line in self.lines if (text := line.value())] or None


class YearsEditor(TextEditor):
    def offer(self, lists: Lists) -> None:
        years = lists.years
        span = f"{years[0]}-{years[-1]}" if years[1:] else "2015-2019"
        self.setPlaceholderText(f"All, or such as {span}")

    def fault(self) -> str:
        unread = self.value() and parse_spans(self.value()) is None
        return "write years as in 2015-2019, 2021" if unread else ""


class CovariatesEditor(QWidget):
    """A formula, to which a menu adds the term for any column."""

    changed = pyqtSignal()

    def __init__(self, option: Declared) -> None:
        super().__init__()
        self.formula, self.add = TextEditor(option), QToolButton(text="Add ")
        self.add.setMenu(QMenu(self))
        self.add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.add.menu().aboutToShow.connect(self._fill_menu)
        self.formula.changed.connect(self.changed)
        arrange(self, [self.formula, self.add])
        self.offer(Lists())

    def offer(self, lists: Lists) -> None:
        self._columns = lists.columns
        self.add.setEnabled(bool(lists.columns))

    def _fill_menu(self) -> None:
        self.add.menu().clear()
        for column in self._columns:
            forms = self.add.menu().addMenu(column.replace("&", "&&"))
            name = column if column.isidentifier() else f"`{column}`"
            for words, form in _TERMS.items():
                forms.addAction(words, partial(self._append, form.format(name)))

    def _append(self, term: str) -> None:
        self.set(" + ".join(filter(None, [self.value(), term])))

    def set(self, value: Any) -> None:
        self.formula.set(value)

    def value(self) -> Any:
        return self.formula.value()


def picker_for(option: Declared) -> Any:
    """Give the editor's class, or None if the input has nothing to offer for this option."""
    by_kind = {"column": ColumnEditor, "columns": ColumnsEditor, "conditions": ConditionsEditor}
    by_list = {"species": ColumnEditor, "years": YearsEditor, "covariates": CovariatesEditor}
    return by_kind.get(option["kind"]) or by_list.get(option["picks"])
