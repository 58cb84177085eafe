"""The results dock: a result's numbers, its warnings and checks, and what can follow."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsDockWidget, QgsMapToolPan
from qgis.PyQt.QtCore import QPoint, Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QSplitter,
    QTabWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..dialogs.progress import AMBER, RED, plain_label
from ..forms.editors import narrow, refill
from ..maps import groups, layout, species, years
from ..maps.highlight import Highlight
from ..reruns import CHANGES, changes_as_html
from ..result import WHOLE, Result
from .figure import Thumbnail
from .next_steps import NextSteps
from .series_view import SeriesView
from .share import ShareButton, share_in_words
from .species_list import SpeciesList
from .stock_status import StockStatus, leaf_of

LONGEST_FINDING = 480
_COLOURS = {"passed": "#1b8a62", "warning": AMBER, "failed": RED}


class _PickTool(QgsMapToolPan):
    """Pans when dragged, and picks when clicked."""

    picked = pyqtSignal(QgsPointXY)
    _pressed = QPoint()

    def canvasPressEvent(self, event: Any) -> None:
        self._pressed = event.pixelPoint()
        super().canvasPressEvent(event)

    def canvasReleaseEvent(self, event: Any) -> None:
        if self.isDragging():
            super().canvasReleaseEvent(event)
        if (event.pixelPoint() - self._pressed).manhattanLength() < 4:
            self.picked.emit(event.mapPoint())


class ResultsDock(QgsDockWidget):
    """Each of `parts` has `show_result`, and hides itself if it has nothing to show."""

    print_map = pyqtSignal(object)
    """The part to print, or None for what the map shows."""
    run_again = pyqtSignal()
    picked = pyqtSignal(QgsPointXY)
    switched = pyqtSignal(object)
    """The result that the user has picked from the list."""

    def __init__(self, iface: Any) -> None:
        super().__init__("geofish results", iface.mainWindow())
        self.setObjectName("geofish_results")
        self._canvas = iface.mapCanvas()
        self._results: list[Result] = []
        self._is_held = False
        self.results, self.verdict, self.notes = narrow(QComboBox()), plain_label(), QTextBrowser()
        self.series, self.next_steps = SeriesView(), NextSteps()
        self.region = self.series.region
        self.species, self.stock, self.share = SpeciesList(iface), StockStatus(), ShareButton(iface)
        self.parts: list[Any] = [self.series, self.next_steps, self.species, self.stock, self.share]
        self.figure, self.below = Thumbnail(), QTabWidget(tabBarAutoHide=True)
        self.answer = plain_label()
        self.print_change = QPushButton("Print its change…")
        self.pick = QPushButton("Pick on the map", checkable=True)
        self.report = QPushButton("Open the report")
        self.print_button = QPushButton("Print a map…")
        self.again = QPushButton("Run again…")
        self.compare = QPushButton("Compare the two runs")
        self.highlight = Highlight(self._canvas)
        self._tool = _PickTool(self._canvas)
        self._tool.setButton(self.pick)
        self._lay_out()
        self.results.currentIndexChanged.connect(self._show_result)
        self.results.activated.connect(lambda: self.switched.emit(self.result))
        self.series.region_changed.connect(self._mark_region)
        self.series.failed.connect(self._show_fault)
        self.pick.clicked.connect(self._toggle_picking)
        self.report.clicked.connect(self._open_report)
        self.print_button.clicked.connect(lambda: self.print_map.emit(None))
        self.print_change.clicked.connect(lambda: self.print_map.emit(species.CHANGE))
        self.stock.chosen.connect(self._switch_to)
        self.again.clicked.connect(lambda: self.run_again.emit())
        self.notes.setOpenLinks(False)
        self.notes.anchorClicked.connect(lambda _: self._show_notes(whole=True))
        self.closed.connect(lambda: self.highlight.show(None, WHOLE))
        self._tool.picked.connect(self._pick)
        self._connections = [
            (self._canvas.temporalRangeChanged, self._mark_year),
            (self._canvas.destinationCrsChanged, self._mark_region),
            (QgsProject.instance().readProject, self._follow_project),
            (QgsProject.instance().layersRemoved, self._follow_project),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.refresh()

    def _lay_out(self) -> None:
        page = QWidget()
        column, heading = QVBoxLayout(page), QHBoxLayout()
        heading.addWidget(self.results, 1)
        heading.addWidget(self.again)
        column.addLayout(heading)
        for widget in (self.verdict, self.stock, self.answer):
            column.addWidget(widget)
        panes = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        panes.addWidget(self.series)
        panes.addWidget(self.below)
        panes.setSizes([300, 240])
        column.addWidget(panes, 1)
        for buttons in (
            (self.pick, self.report, self.print_button),
            (self.share, self.print_change, self.compare),
        ):
            line = QHBoxLayout()
            column.addLayout(line)
            for button in buttons:
                line.addWidget(button)
        column.addWidget(self.next_steps)
        self.below.addTab(self.notes, "")
        self.answer.setStyleSheet("font-weight: bold")
        self.verdict.setText("This fit did not converge. Do not use it for advice.")
        self.verdict.setStyleSheet(
            f"color: white; background: {RED}; font-weight: bold; padding: 4px"
        )
        page.setMinimumWidth(380)
        self.setWidget(page)

    def detach(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._canvas.unsetMapTool(self._tool)
        self.highlight.remove()
        self.share.detach()

    @property
    def result(self) -> Result | None:
        index = self.results.currentIndex()
        return self._results[index] if 0 <= index < len(self._results) else None

    def _follow_project(self, *_: Any) -> None:
        if not self._is_held:
            self.refresh()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the series and region while one result's layers give way to another's."""
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False

    def refresh(self, chosen: Result | None = None) -> None:
        """List the project's results again, keeping the one shown unless another is `chosen`."""
        wanted = chosen or self.result
        self._results = groups.results_in_project()
        folders = [result.folder for result in self._results]
        place = folders.index(wanted.folder) if wanted and wanted.folder in folders else 0
        refill(self.results, [result.name for result in self._results], place)
        self._show_result()

    def _show_result(self) -> None:
        result = self.result
        waiting = result is not None and result.unfinished
        self.report.setEnabled(result is not None and not waiting)
        self.compare.setVisible(bool(result and CHANGES in result.files and not waiting))
        self.again.setEnabled(self.report.isEnabled())
        self.report.setText("Drawing the report" if waiting else "Open the report")
        self.print_button.setVisible(bool(result and result.extent and layout.quantities(result)))
        self.pick.setEnabled(result is not None and bool(result.series))
        self.pick.setVisible(bool(result and result.series and result.extent))
        self.verdict.setVisible(result is not None and not result.converged)
        self._show_notes()
        for part in self.parts:
            part.show_result(result)
        is_species = result is not None and self.species.atlas not in (None, result)
        has_change = result is not None and species.CHANGE in result.files
        self.print_change.setVisible(is_species and has_change)
        self._show_figure(None if waiting else result)

    def _show_figure(self, result: Result | None) -> None:
        """Put a species' page or a stock's leaf before the warnings, whose tab counts them."""
        path = (leaf_of(result) or self.species.page(result)) if result else None
        self.figure.show_file(path)
        if result is None or path is None:
            if self.below.count() > 1:
                self.below.removeTab(0)
            return
        if self.below.count() == 1:
            self.below.setCurrentIndex(self.below.insertTab(0, self.figure, ""))
        self.below.setTabText(0, "Page" if self.species.atlas else path.stem.capitalize())
        self.below.setTabText(1, f"Warnings ({len(result.warnings)}) and checks")

    def _show_fault(self, text: str) -> None:
        self.notes.setPlainText(text)
        self.below.setCurrentWidget(self.notes)

    def _show_notes(self, whole: bool = False) -> None:
        result = self.result
        self.notes.setHtml(
            _notes(result, whole) if result else "Run an analysis from the geofish menu."
        )

    def _mark_region(self) -> None:
        """A series of one region alone has nothing to be told apart from."""
        has_others = self.series.region.count() > 1 and self.series.region_name != WHOLE
        self.highlight.show(self.result if has_others else None, self.series.region_name)
        self._mark_year()

    def _mark_year(self) -> None:
        result, year = self.result, years.shown_year(self._canvas)
        self.series.chart.mark_year(year)
        self.answer.setText(share_in_words(result, self.series.region_name, year) if result else "")
        self.answer.setVisible(bool(self.answer.text()))

    def start_picking(self) -> None:
        if self.pick.isEnabled() and self.result and self.result.extent:
            self._canvas.setMapTool(self._tool)

    def _toggle_picking(self, wanted: bool) -> None:
        (self._canvas.setMapTool if wanted else self._canvas.unsetMapTool)(self._tool)

    def _pick(self, point: QgsPointXY) -> None:
        """Show the region under the point, or else the whole area."""
        if self.result is not None:
            crs = self._canvas.mapSettings().destinationCrs()
            self.series.choose_region([*groups.regions_at(self.result, point, crs), WHOLE])
            self.picked.emit(point)

    def pick_stock(self, point: QgsPointXY) -> bool:
        """Show the stock under the point, if the map or the panel shows advice and there is one."""
        shown, crs = self.result, self._canvas.mapSettings().destinationCrs()
        stocks = [each for each in self._results if "advice" in each.summary]
        in_sight = [each for each in stocks if each is shown or groups.shown_parts(each)]
        here = [each for each in stocks if in_sight and groups.regions_at(each, point, crs)]
        if here:
            first = min(here, key=lambda each: (each not in in_sight, each is not shown))
            self._switch_to(first)
            self.stock.offer([each for each in here if each is not first])
            self.setUserVisible(True)
        return bool(here)

    def _switch_to(self, result: Result) -> None:
        self.refresh(result)
        self.switched.emit(self.result)

    def _open_report(self) -> None:
        if self.result is not None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.result.report)))


def _notes(result: Result, whole: bool) -> str:
    """List the warnings and checks, the worst first. Long findings are cut short unless `whole`."""

    def finding(text: str) -> str:
        if whole or len(text) <= LONGEST_FINDING:
            return html.escape(text)
        start = textwrap.shorten(text, LONGEST_FINDING // 2, placeholder="…")
        return f"{html.escape(start)} <a href='whole'>Show all</a>"

    checks = sorted(result.checks, key=lambda check: -list(_COLOURS).index(check["status"]))
    # A check that fails is stored as a warning too, which is not listed twice.
    said = {f"{each['name']}: {each['finding']} {each['remedy']}".rstrip() for each in checks}
    lines = [
        f"<p style='color: {AMBER}'>{finding(text)}</p>"
        for text in result.warnings
        if text not in said
    ]
    lines += [
        f"<p><b style='color: {_COLOURS[each['status']]}'>{html.escape(each['name'])}: "
        f"{each['status']}.</b> {finding(each['finding'])} {html.escape(each['remedy'])}</p>"
        for each in checks
    ]
    return changes_as_html(result) + ("".join(lines) or "<p>There are no warnings.</p>")
