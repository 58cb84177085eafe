"""The editors that offer what the input holds: columns, species, values, years and covariates."""

from __future__ import annotations

import re
from functools import partial

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QCompleter,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QToolButton,
    QWidget,
)

from ..catalogue import Option
from ..column_names import spellings
from ..text import parse_spans
from ..widgets import arrange, discard, narrow, refill
from .editors import Picker, TextEditor, Ticks
from .lists import Lists

_TERMS = {
    "As a straight line": "{}",
    "As a dome": "poly({}, 2)",
    "As a smooth curve": "s({})",
    "As categories": "C({})",
}


class ColumnEditor(Picker, QComboBox):
    """A column or a species. It can be typed in, for a constant or a code."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._lists = Lists()
        self.setEditable(True)
        narrow(self).setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        # Completing in place would turn the code 11 into 110.
        self.completer().setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
        self.completer().setFilterMode(Qt.MatchFlag.MatchContains)
        self.editTextChanged.connect(self.changed)

    def offer(self, lists: Lists) -> None:
        before, self._lists = self.value(), lists
        refill(self, ["", *lists.labels(self.option).values()], 0)
        with QSignalBlocker(self):
            self.set(before)
        hint = "From the survey" if lists.settled else ""
        if self._wants_species:
            hint = "Pick a species, or type part of its name"
        self.lineEdit().setPlaceholderText(hint)

    @property
    def _wants_species(self) -> bool:
        return self.option.picks == "species" and len(self._lists.species) > 1

    def guess(self) -> None:
        self.set(self.value() or next(iter(self._lists.guesses(self.option)), None))

    def set(self, value: str | None) -> None:
        text = self._lists.labels(self.option).get(value or "", str(value or ""))
        self.setCurrentIndex(max(self.findText(text), 0))
        self.setEditText(text)

    def value(self) -> str | None:
        text, labels = self.currentText().strip(), self._lists.labels(self.option)
        return next((value for value, label in labels.items() if label == text), text) or None

    def fault(self) -> str:
        text, columns = self.value(), self._lists.columns
        if self.option.kind != "column" or not columns:
            return ""
        if self.option.picks == "species" and self._lists.species:
            return "pick a species" if self._wants_species and not text else ""
        # It may be a number with its unit, two columns, or a word in place of a column.
        if not text or re.search(r"^[-+.\d]|,", text) or text in ("none", "positions"):
            return ""
        known = {spelling for column in columns for spelling in spellings(column)}
        return "" if spellings(text)[0] in known else f'the table has no column "{text}"'


class ColumnsEditor(Picker, QWidget):
    """Several columns or species, ticked or typed."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._lists = Lists()
        self.box, self.typed = Ticks(), QLineEdit(placeholderText="Or type names, with commas")
        self.typed.textChanged.connect(lambda text: self.box.setEnabled(not text.strip()))
        self.typed.textChanged.connect(self.changed)
        self.box.checkedItemsChanged.connect(self.changed)
        arrange(self, [self.box], [self.typed])

    def offer(self, lists: Lists) -> None:
        self._lists = lists
        self.box.fill(lists.labels(self.option), self.box.ticked())

    def guess(self) -> None:
        self.set(self.value() or self._lists.guesses(self.option))

    def set(self, value: list[str] | str | None) -> None:
        self.typed.setText(value if isinstance(value, str) else "")
        self.box.fill(self._lists.labels(self.option), value if isinstance(value, list) else [])

    def value(self) -> list[str] | str | None:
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
        self.sense.currentIndexChanged.connect(self.changed)
        self.typed.textChanged.connect(self.changed)
        self.values.checkedItemsChanged.connect(self.changed)

    def offer(self, lists: Lists) -> None:
        self._lists = lists
        self.choose(self.column.currentText(), self.chosen())

    def choose(self, column: str, values: list[str]) -> None:
        columns = list(dict.fromkeys(["", *self._lists.columns, column]))
        refill(self.column, columns, columns.index(column))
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


class ConditionsEditor(Picker, QWidget):
    """There is always one blank line more, for a further condition."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._lists, self._column = Lists(), arrange(self)
        self.lines: list[Condition] = []
        self._add_line()

    def _add_line(self) -> None:
        self.lines.append(Condition(self._lists))
        self._column.addWidget(self.lines[-1])
        self.lines[-1].changed.connect(self._follow)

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
        discard(self.lines)
        self.lines = []
        self._add_line()
        for text in value or []:
            line, (column, _, values) = self.lines[-1], text.partition("=")
            line.sense.setCurrentIndex(int(column.endswith("!")))
            line.choose(column.removesuffix("!"), values.split(","))
        self.changed.emit()

    def value(self) -> list[str] | None:
        return list(filter(None, map(Condition.value, self.lines))) or None


class YearsEditor(Picker, TextEditor):
    def offer(self, lists: Lists) -> None:
        span = f"{lists.years[0]}-{lists.years[-1]}" if lists.years[1:] else "2015-2019"
        self.hint(f"All, or such as {span}")

    def fault(self) -> str:
        unread = self.value() and parse_spans(self.value()) is None
        return "write years as in 2015-2019, 2021" if unread else ""


class CovariatesEditor(Picker, QWidget):
    """A formula, to which a menu adds the term for any column."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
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

    def set(self, value: str | None) -> None:
        self.formula.set(value)

    def value(self) -> str | None:
        return self.formula.value()
