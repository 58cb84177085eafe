"""The editors of some options, under their topics, with the rarely needed ones folded away."""

from __future__ import annotations

import html
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ..catalogue import Option
from ..widgets import RED, paragraph
from . import editors, pickers, sources
from .editors import Editor

LABEL_WIDTH = 165
_EDITORS: dict[str, type[Editor]] = {
    "table": sources.SourceEditor,
    "result": sources.SourceEditor,
    "polygons": sources.SourceEditor,
    "results": sources.ResultsEditor,
    "column": pickers.ColumnEditor,
    "columns": pickers.ColumnsEditor,
    "conditions": pickers.ConditionsEditor,
    "regions": editors.DivisionsEditor,
    "choice": editors.ChoiceEditor,
    "flag": editors.FlagEditor,
    "file": editors.PathEditor,
    "folder": editors.PathEditor,
    "crs": editors.CrsEditor,
    "species": pickers.ColumnEditor,
    "years": pickers.YearsEditor,
    "covariates": pickers.CovariatesEditor,
}
"""By an option's kind, or else by what it picks. Any other is typed."""


class Row(NamedTuple):
    label: QLabel
    box: QWidget


class Page(QWidget):
    """It shows only the options that apply. `editors` and `rows` are by the options' keys."""

    changed = pyqtSignal()

    def __init__(self, options: Iterable[Option]) -> None:
        super().__init__()
        self.editors: dict[str, Editor] = {}
        self.rows: dict[str, Row] = {}
        self.boxes: dict[tuple[str, bool], QWidget] = {}
        self.usual, self._rare, whole = QVBoxLayout(), QVBoxLayout(), QVBoxLayout(self)
        whole.addLayout(self.usual)
        whole.addLayout(self._rare)
        self._rare.setSpacing(2)
        for option in options:
            self._add(option)
            if option.kind == "regions" and not option.is_setting:
                own = replace(option, name=f"{option.name}_layer", kind="polygons", required=False)
                self._add(replace(own, label="Or your own polygons"))
        for (_, advanced), box in self.boxes.items():
            if advanced:
                box.setCollapsed(True)
                box.collapsedStateChanged.connect(lambda _: self.show_what_applies())

    def _new_box(self, topic: str, advanced: bool) -> QWidget:
        if advanced:
            title = f"More on the {topic.lower()}" if (topic, False) in self.boxes else topic
            box = QgsCollapsibleGroupBoxBasic(title if topic else "Other settings")
        else:
            box = QWidget()
        grid = QGridLayout(box)
        grid.setColumnStretch(1, 1)
        grid.setVerticalSpacing(4)
        if not advanced:
            grid.setContentsMargins(0, 0, 0, 0)
            if topic or self.boxes:
                grid.addWidget(QLabel(f"<b>{html.escape(topic or 'Analysis')}</b>"), 0, 0)
        (self._rare if advanced else self.usual).addWidget(box)
        return box

    def _add(self, option: Option) -> None:
        place = option.topic, option.advanced
        if place not in self.boxes:
            self.boxes[place] = self._new_box(*place)
        kind = _EDITORS.get(option.kind) or _EDITORS.get(option.picks, editors.TextEditor)
        editor, grid = kind(option), self.boxes[place].layout()
        label = QLabel("" if option.kind == "flag" else option.label, wordWrap=True)
        label.setFixedWidth(LABEL_WIDTH)
        label.setMinimumHeight(editor.fontMetrics().height() + 8)
        for widget in (label, editor):
            widget.setToolTip(paragraph(option.help))
        line = grid.rowCount()
        grid.addWidget(label, line, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(editor, line, 1)
        self.editors[option.key], self.rows[option.key] = editor, Row(label, self.boxes[place])
        editor.changed.connect(self.adjust)

    def adjust(self) -> None:
        """Follow a change in any editor."""
        self.show_what_applies()
        self.changed.emit()

    def _state(self, key: str) -> str:
        editor = self.editors[key]
        polygons = self.editors.get(editor.option.layer_key)
        if polygons is None:
            return editor.state()
        return "polygons" if polygons.value() else "divisions" if editor.value() else ""

    def _holds(self, option: Option, condition: str) -> bool:
        name, equals, values = condition.partition("=")
        key = option.key_of(name.strip("!"))
        if key not in self.editors:
            return True
        state = self._state(key)
        return (state in values.split(",") if equals else bool(state)) != ("!" in name)

    def applies(self, key: str) -> bool:
        option = self.editors[key].option
        if option.kind == "regions" and self._state(key) == "polygons":
            return False
        return all(self._holds(option, condition) for condition in option.when)

    def show_what_applies(self) -> None:
        shown = set(filter(self.applies, self.editors))
        for key, (label, box) in self.rows.items():
            folded = self.editors[key].option.advanced and box.isCollapsed()
            for widget in (label, self.editors[key]):
                widget.setVisible(key in shown and not folded)
        used = [self.rows[key].box for key in shown]
        for box in self.boxes.values():
            box.setVisible(box in used)

    def folded_height(self) -> int:
        """Estimate it, since Qt knows only once the page has been shown."""
        shown = (self.editors[key] for key in self.editors if self.applies(key))
        heights = [each.sizeHint().height() + 5 for each in shown if not each.option.advanced]
        return sum(heights) + (self.fontMetrics().height() + 9) * len(self.boxes)

    def mark(self, faulty: list[str]) -> None:
        """Colour the labels of these rows alone, and unfold them."""
        for key, (label, box) in self.rows.items():
            label.setStyleSheet(f"color: {RED}" if key in faulty else "")
            if key in faulty and self.editors[key].option.advanced:
                box.setCollapsed(False)
