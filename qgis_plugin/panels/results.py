"""The results dock: a result's numbers, its warnings and checks, and what can follow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsMapMouseEvent, QgsMapToolPan
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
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
from qgis.utils import iface

from ..dialogs.opening import Dialogs
from ..maps import groups, parts, places, species, years
from ..maps.layers import project
from ..result import WHOLE, Result
from ..widgets import RED, Words, narrow, open_file, refill
from . import notes
from .figure import Thumbnail
from .next_steps import NextSteps
from .series_view import SeriesView
from .share import ShareButton, share_in_words
from .species_list import SpeciesList
from .stock_status import StockStatus, leaf_of


class _PickTool(QgsMapToolPan):
    """Pans when dragged, and picks when clicked."""

    picked = pyqtSignal(QgsPointXY)
    _pressed = QPoint()

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._pressed = event.pixelPoint()
        super().canvasPressEvent(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self.isDragging():
            super().canvasReleaseEvent(event)
        if (event.pixelPoint() - self._pressed).manhattanLength() < 4:
            self.picked.emit(event.mapPoint())


class ResultsDock(QgsDockWidget):
    picked = pyqtSignal(QgsPointXY)
    switched = pyqtSignal(object)
    """The result that the user has picked from the list."""

    def __init__(self, dialogs: Dialogs) -> None:
        super().__init__("geofish results", iface.mainWindow())
        self.setObjectName("geofish_results")
        self._canvas, self._dialogs = iface.mapCanvas(), dialogs
        self._results: list[Result] = []
        self._is_held = False
        self.results, self.notes = narrow(QComboBox()), QTextBrowser(openLinks=False)
        self.verdict = Words("This fit did not converge. Do not use it for advice.")
        self.series, self.next_steps, self.answer = SeriesView(), NextSteps(), Words()
        self.species, self.stock, self.share = SpeciesList(), StockStatus(), ShareButton()
        self.figure, self.below = Thumbnail(), QTabWidget(tabBarAutoHide=True)
        self.print_change = QPushButton("Print its change…")
        self.pick = QPushButton("Pick on the map", checkable=True)
        self.report = QPushButton("Open the report")
        self.print_button = QPushButton("Print a map…")
        self.again = QPushButton("Run again…")
        self.compare = QPushButton("Compare the two runs")
        self.highlight, self._tool = places.Highlight(), _PickTool(self._canvas)
        self._tool.setButton(self.pick)
        self._lay_out()
        self.results.currentIndexChanged.connect(self._show_result)
        self.results.activated.connect(lambda: self.switched.emit(self.result))
        self.series.region_changed.connect(self._mark_region)
        self.series.failed.connect(self._show_fault)
        self.pick.clicked.connect(self._toggle_picking)
        self.report.clicked.connect(lambda: self.result and open_file(self.result.report))
        self.print_button.clicked.connect(lambda: dialogs.division_map(self.result))
        self.print_change.clicked.connect(lambda: dialogs.division_map(self.result, species.CHANGE))
        self.again.clicked.connect(self._run_again)
        self.next_steps.chosen.connect(dialogs.follow)
        self.share.wanted.connect(self._find_share)
        self.stock.chosen.connect(self._switch_to)
        self.notes.anchorClicked.connect(lambda _: self._show_notes(whole=True))
        self.closed.connect(lambda: self.highlight.outline(None))
        self._tool.picked.connect(self._pick)
        self._canvas.temporalRangeChanged.connect(self._mark_year)
        self._canvas.destinationCrsChanged.connect(self._mark_region)
        project().readProject.connect(self._follow_project)
        project().layersRemoved.connect(self._follow_project)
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
        self.verdict.setStyleSheet(
            f"color: white; background: {RED}; font-weight: bold; padding: 4px"
        )
        page.setMinimumWidth(380)
        self.setWidget(page)

    def detach(self) -> None:
        """Take off the map what the panel has put there."""
        for tool, band in ((self._tool, self.highlight), (self.share.tool, self.share.tool.band)):
            self._canvas.unsetMapTool(tool)
            self._canvas.scene().removeItem(band)

    @property
    def result(self) -> Result | None:
        index = self.results.currentIndex()
        return self._results[index] if 0 <= index < len(self._results) else None

    def _follow_project(self) -> None:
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
        place = self._results.index(wanted) if wanted in self._results else 0
        refill(self.results, [result.name for result in self._results], place)
        self._show_result()

    def _show_result(self) -> None:
        result = self.result
        waiting = result is not None and result.unfinished
        self.report.setEnabled(result is not None and not waiting)
        self.compare.setVisible(bool(result and notes.CHANGES in result.files and not waiting))
        self.again.setEnabled(self.report.isEnabled())
        self.report.setText("Drawing the report" if waiting else "Open the report")
        self.print_button.setVisible(bool(result and parts.printable(result)))
        self.pick.setEnabled(result is not None and bool(result.series))
        self.pick.setVisible(bool(result and result.series and result.extent))
        self.verdict.setVisible(result is not None and not result.converged)
        self._show_notes()
        # Each of these hides itself if it has nothing to show.
        for part in (self.series, self.next_steps, self.species, self.stock, self.share):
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
        start = "Run an analysis from the geofish menu."
        self.notes.setHtml(notes.as_html(self.result, whole) if self.result else start)

    def _mark_region(self) -> None:
        """A series of one region alone has nothing to be told apart from."""
        has_others = self.series.region.count() > 1 and self.series.region_name != WHOLE
        self.highlight.outline(self.result if has_others else None, self.series.region_name)
        self._mark_year()

    def _mark_year(self) -> None:
        result, year = self.result, years.shown()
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
            self.series.choose_region([*places.regions_at(self.result, point), WHOLE])
            self.picked.emit(point)

    def pick_stock(self, point: QgsPointXY) -> bool:
        """Show the stock under the point, if the map or the panel shows advice and there is one."""
        shown = self.result
        stocks = [each for each in self._results if "advice" in each.summary]
        in_sight = [each for each in stocks if each is shown or groups.shown_parts(each)]
        here = [each for each in stocks if in_sight and places.regions_at(each, point)]
        if here:
            first = min(here, key=lambda each: (each not in in_sight, each is not shown))
            self._switch_to(first)
            self.stock.offer([each for each in here if each is not first])
            self.setUserVisible(True)
        return bool(here)

    def _switch_to(self, result: Result) -> None:
        self.refresh(result)
        self.switched.emit(self.result)

    def _run_again(self) -> None:
        if self.result is not None:
            self._dialogs.run_again(self.result)

    def _find_share(self, split: QgsVectorLayer | str) -> None:
        if self.result is not None:
            self._dialogs.find_share(self.result, split)
