"""Showing a table of any length."""

from __future__ import annotations

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QApplication, QTableView

from .. import tables
from ..tables import Table

_NOTHING = Table("", [], [])


class _Model(QAbstractTableModel):
    table = _NOTHING

    def rowCount(self, parent: QModelIndex = None) -> int:
        return len(self.table.rows)

    def columnCount(self, parent: QModelIndex = None) -> int:
        return len(self.table.columns)

    def data(self, index: QModelIndex, role: int) -> object:
        cell = self.table.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole and not isinstance(cell, str):
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return tables.rounded(cell) if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(self, place: int, side: object, role: int) -> object:
        is_heading = side == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.table.columns[place] if is_heading else None


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__(alternatingRowColors=True, wordWrap=False)
        self._model = _Model(self)
        self.setModel(self._model)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setResizeContentsPrecision(50)

    @property
    def table(self) -> Table:
        return self._model.table

    def show_table(self, table: Table = _NOTHING) -> None:
        self._model.beginResetModel()
        self._model.table = table
        self._model.endResetModel()
        self.resizeColumnsToContents()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Copy all the selected rows and columns, where Qt would copy one rounded cell."""
        cells = self.selectedIndexes()
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
        elif cells:
            name, headings, rows = self.table
            down = sorted({cell.row() for cell in cells})
            across = sorted({cell.column() for cell in cells})
            chosen = [[rows[row][column] for column in across] for row in down]
            part = Table(name, [headings[column] for column in across], chosen)
            QApplication.clipboard().setMimeData(tables.for_clipboard(part))
