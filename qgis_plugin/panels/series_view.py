"""A result's numbers: one region's series as a chart and as a table, and its other tables."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from .. import tables
from ..catalogue import Entry
from ..maps.scales import labelled
from ..result import WHOLE, Point, Result, ResultError, region_in_words
from ..widgets import arrange, narrow, refill
from .chart import Chart
from .export import ExportButton
from .share import SHARES
from .table_view import TableView


class SeriesView(QWidget):
    region_changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._result: Result | None = None
        self._series: dict[str, list[Point]] = {}
        self._history: dict[str, list[Point]] = {}
        self.quantity, self.region, self.file = (narrow(QComboBox()) for _ in range(3))
        self.chart, self.table, self.file_table = Chart(), TableView(), TableView()
        self.tabs, self._files = QTabWidget(), QWidget()
        self.export = ExportButton(self._file_name)
        self.export.offer_table("the table", self._shown_table)
        self.export.offer_workbook("all the result's tables", self._all_tables)
        self.export.offer_picture("the chart", lambda: self.chart.picture(self._caption()))
        self._lay_out()
        self.quantity.currentIndexChanged.connect(self._show_quantity)
        self.region.currentIndexChanged.connect(self._show_region)
        self.file.currentIndexChanged.connect(self._show_file)
        self.tabs.currentChanged.connect(self._show_file)

    def _lay_out(self) -> None:
        arrange(self._files, [self.file], [self.file_table])
        self.tabs.addTab(self.chart, "Chart")
        self.tabs.addTab(self.table, "Table")
        self.tabs.addTab(self._files, "All tables")
        self.tabs.setCornerWidget(self.export, Qt.Corner.TopRightCorner)
        column, choices = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        choices.addWidget(self.quantity, 3)
        choices.addWidget(self.region, 2)
        column.addLayout(choices)
        column.addWidget(self.tabs)

    def show_result(self, result: Result | None) -> None:
        """Keep to the same series and region, if this result has them."""
        before, self._result = self._entry, result
        series, files = (result.series, result.tables) if result else ([], [])
        labels = [labelled(each["title"], each["unit"]) for each in series]
        refill(self.quantity, labels, _opening(series, before))
        refill(self.file, list(map(tables.title_of, files)), 0)
        was_charted = self.tabs.isTabEnabled(0)
        for place, box in enumerate((self.quantity, self.region)):
            box.setVisible(bool(series))
            self.tabs.setTabEnabled(place, bool(series))
        if series and not was_charted:
            self.tabs.setCurrentWidget(self.chart)
        for action in self.export.menu().actions()[-2:]:
            action.setEnabled(bool(series))
        self.setVisible(bool(series or files))
        self._show_quantity()
        self._show_file()

    @property
    def _entry(self) -> Entry | None:
        series = self._result.series if self._result else []
        return series[self.quantity.currentIndex()] if series else None

    @property
    def region_name(self) -> str:
        return self.region.currentData() or WHOLE

    def choose_region(self, names: list[str]) -> None:
        """Show the first of these that the series has."""
        found = [name for name in names if name in self._series]
        if found:
            self.region.setCurrentIndex(self.region.findData(found[0]))

    def _show_quantity(self) -> None:
        before, self._series, self._history = self.region_name, {}, {}
        if self._result and self._entry:
            try:
                self._series = self._result.read(self._entry)
                self._history = self._result.history(self._entry)
            except ResultError as error:
                self.failed.emit(str(error))
        names = list(self._series)
        place = names.index(before) if before in names else 0
        refill(self.region, map(region_in_words, names), place, names)
        self._show_region()

    def _show_region(self) -> None:
        entry, points = self._entry or {}, self._series.get(self.region_name, [])
        levels = {name: at / entry["divisor"] for name, at in entry.get("levels", {}).items()}
        self.chart.show_series(
            points, history=self._history.get(self.region_name, []), levels=levels
        )
        heading = labelled(entry.get("quantity", {}).get("label", "Value"), entry.get("unit", ""))
        self.table.show_table(tables.of_series(heading, points))
        self.region_changed.emit()

    def _show_file(self) -> None:
        """Read a table only when it is in sight, as it may be long."""
        self.file_table.show_table()
        if self._result and self._result.tables and self.tabs.currentWidget() is self._files:
            file = self._result.tables[self.file.currentIndex()]
            try:
                self.file_table.show_table(tables.of_file(self._result, file))
            except ResultError as error:
                self.failed.emit(str(error))

    def _caption(self) -> str:
        """Name the series. A fit that did not converge says so wherever its numbers go."""
        region = "" if self.region_name == WHOLE else f", {self.region_name}"
        caption = self.quantity.currentText() + region
        return self._result.flagged(caption) if self._result else caption

    def _file_name(self) -> str:
        if self._result and self.tabs.currentWidget() is self._files:
            return self._result.name
        return self._caption()

    def _shown_table(self) -> tables.Table:
        if self.tabs.currentWidget() is self._files:
            return self.file_table.table
        name, (year, _, *others), rows = self.table.table
        return tables.Table(name, [year, self._caption(), *others], rows)

    def _all_tables(self) -> list[tables.Table]:
        result = self._result
        return [tables.of_file(result, file) for file in result.tables] if result else []


def _opening(series: list[Entry], before: Entry | None) -> int:
    """Choose the share that was asked for, or the same series, or that of another species."""

    def likeness(place: int) -> tuple[bool, ...]:
        each = series[place]
        same = (bool(before and each[part] == before[part]) for part in ("title", "value"))
        return each["table"] == SHARES, *same

    return max(range(len(series)), key=likeness, default=0)
