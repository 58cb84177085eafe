"""Laying out a dialog's editors under their topics, with the rarely needed ones folded away."""

from __future__ import annotations

import html
from typing import NamedTuple

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ..catalogue import Declared
from .editors import FlagEditor

LABEL_WIDTH = 165


class Row(NamedTuple):
    option: Declared
    editor: QWidget
    label: QLabel
    box: QWidget


class Page(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, Row] = {}
        self.boxes: dict[tuple[str, bool], QWidget] = {}
        self._usual, self._rare, whole = QVBoxLayout(), QVBoxLayout(), QVBoxLayout(self)
        whole.addLayout(self._usual)
        whole.addLayout(self._rare)
        whole.addStretch()
        self._rare.setSpacing(2)

    def _box(self, topic: str, advanced: bool) -> QWidget:
        if (topic, advanced) not in self.boxes:
            if advanced:
                more = "More on the " if (topic, False) in self.boxes else ""
                title = (more + topic.lower() if more else topic) if topic else "Other settings"
                box = QgsCollapsibleGroupBoxBasic(title)
            else:
                box = QWidget()
            grid = QGridLayout(box)
            grid.setColumnStretch(1, 1)
            grid.setVerticalSpacing(4)
            if not advanced:
                grid.setContentsMargins(0, 0, 0, 0)
                if topic or self.boxes:
                    grid.addWidget(QLabel(f"<b>{html.escape(topic or 'Analysis')}</b>"), 0, 0)
            (self._rare if advanced else self._usual).addWidget(box)
            self.boxes[topic, advanced] = box
        return self.boxes[topic, advanced]

    def add(self, name: str, option: Declared, editor: QWidget) -> None:
        box = self._box(option["topic"], option["advanced"])
        label = QLabel("" if isinstance(editor, FlagEditor) else option["label"])
        label.setWordWrap(True)
        label.setFixedWidth(LABEL_WIDTH)
        label.setMinimumHeight(editor.fontMetrics().height() + 8)
        for widget in (label, editor):
            widget.setToolTip(f"<p>{html.escape(option['help'])}</p>")
        line = box.layout().rowCount()
        box.layout().addWidget(label, line, 0, Qt.AlignmentFlag.AlignTop)
        box.layout().addWidget(editor, line, 1)
        self.rows[name] = Row(option, editor, label, box)

    def fold(self) -> None:
        for (_, advanced), box in self.boxes.items():
            if advanced:
                box.setCollapsed(True)
                box.collapsedStateChanged.connect(lambda _: self.show_only(self._shown))

    def show_only(self, names: set[str]) -> None:
        self._shown = names
        for name, row in self.rows.items():
            folded = row.option["advanced"] and row.box.isCollapsed()
            for widget in (row.label, row.editor):
                widget.setVisible(name in names and not folded)
        used = [self.rows[name].box for name in names]
        for box in self.boxes.values():
            box.setVisible(box in used)

    def folded_height(self) -> int:
        """Estimate it, since Qt knows only once the page has been shown."""
        rows = [self.rows[name] for name in self._shown if not self.rows[name].option["advanced"]]
        heading = self.fontMetrics().height() + 9
        return sum(row.editor.sizeHint().height() + 5 for row in rows) + heading * len(self.boxes)

    def mark(self, names: list[str], colour: str) -> None:
        """Colour the labels of these rows alone, and unfold them."""
        for name, row in self.rows.items():
            row.label.setStyleSheet(f"color: {colour}" if name in names else "")
            if name in names and row.option["advanced"]:
                row.box.setCollapsed(False)

    def row_of(self, widget: QWidget | None) -> Row | None:
        if widget is None:
            return None
        found = (r for r in self.rows.values() if r.editor.isAncestorOf(widget))
        return next(found, None)
