"""The profile panel: one area's indicators, over all the results in the project."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QPushButton, QVBoxLayout, QWidget
from qgis.utils import iface

from .. import engine, tables
from ..indicators import Indicator, Profile
from ..jobs import Job, Latest
from ..maps import groups, indicator, layers, years
from ..maps.scales import labelled
from ..result import Result, ResultError, region_in_words
from ..widgets import AMBER, RED, Words, arrange, narrow, paragraph, refill
from .chart import SHARPNESS, Chart
from .export import ExportButton
from .scorecard import KEY, Scorecard

_START = "Run or open some results, and click a division."


def _join(folders: list[Path], scratch: TemporaryDirectory[str], feedback: engine.Feedback) -> Path:
    """Have the engine join results, and stop it once the tables are there and figures are next."""
    copy = Path(scratch.name, "tables")
    call = engine.Call(feedback, copy, on_layers=feedback.cancel)
    try:
        return call.run(["profile", *map(str, folders)], Path(scratch.name, "profile"))
    except engine.EngineError:
        if call.has_layers:
            return copy
        raise


class ProfileDock(QgsDockWidget):
    report_wanted = pyqtSignal(list, str)
    """The folders of the results, and the divisions if the area is made of them."""

    def __init__(self) -> None:
        super().__init__("geofish profile", iface.mainWindow())
        self.setObjectName("geofish_profile")
        self.profile: Profile | None = None
        self._joining = Latest(self._make_join, self, pause_ms=0)
        self._joining.answered.connect(self._read)
        self._joining.failed.connect(self._fail)
        self._joined: list[tuple[Path, int]] | None = None
        """The results that the profile is of, or None for a profile that the user has made."""
        self._wanted: list[str] = []
        self._compared: tuple[Path, Path] | None = None
        self._alike: list[Indicator] = []
        self.area, self.year, self.indicator, self.overlay = (narrow(QComboBox()) for _ in range(4))
        self.scorecard, self.chart = Scorecard(), Chart()
        self.status, self.note = Words(_START), Words()
        self.report = QPushButton("Make the report…")
        self.export = ExportButton(self._caption)
        self.export.offer_table("the series", self._series_table)
        self.export.offer_workbook("all the area's series", self._all_tables)
        self.export.offer_picture("the chart", lambda: self.chart.picture(self._caption()))
        self.export.offer_picture("the scorecard", self._scorecard_picture)
        self._lay_out()
        self.area.activated.connect(self._show_area)
        self.indicator.activated.connect(self._choose_indicator)
        self.overlay.activated.connect(self._draw)
        self.year.activated.connect(self._choose_year)
        self.scorecard.chosen.connect(self._choose_cell)
        self.report.clicked.connect(self._ask_for_report)
        iface.mapCanvas().temporalRangeChanged.connect(self._follow_year)
        layers.project().cleared.connect(self._forget)
        layers.project().readProject.connect(self._drop_layer)
        layers.project().layersRemoved.connect(self._check_sources)
        layers.tree().addedChildren.connect(self._check_sources)
        self._show(None)

    def _lay_out(self) -> None:
        page, top, self._body, self._scroll = QWidget(), QWidget(), QWidget(), QgsScrollArea()
        arrange(top, [self.area, self.year, self.report])
        self.year.setMinimumWidth(70)
        self._scroll.setWidget(self.scorecard)
        self._scroll.setWidgetResizable(True)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.overlay.setToolTip(paragraph("Another run's series of this quantity, drawn dashed."))
        self.chart.setMinimumHeight(130)
        key, form, body = Words(KEY), QFormLayout(), arrange(self._body)
        for label in (key, self.note):
            label.setStyleSheet("font-size: 8pt")
        form.addRow("Indicator", self.indicator)
        form.addRow("Lay over", self.overlay)
        body.addWidget(top)
        body.addWidget(self._scroll, 5)
        body.addWidget(key)
        body.addLayout(form)
        body.addWidget(self.chart, 2)
        foot = QWidget()
        arrange(foot, [self.note, self.export])
        body.addWidget(foot)
        column = QVBoxLayout(page)
        column.addWidget(self.status, 0, Qt.AlignmentFlag.AlignTop)
        column.addWidget(self._body, 1)
        page.setMinimumWidth(380)
        self.setWidget(page)

    @property
    def busy(self) -> bool:
        return self._joining.busy

    def open_area(self, names: list[str], compared: tuple[Path, Path] | None = None) -> None:
        """Show the first of these regions that the project's results have anything for.

        With `compared`, the second of those two results is laid over the first.
        """
        self._wanted, self._compared = names, compared
        self.setUserVisible(True)
        found = _in_project()
        if found != self._joined:
            self._forget()
            if found:
                self._joined = found
                self._say("Joining the project's results…")
                self._joining.start()
        elif not self.busy:
            self._show(self.profile)

    def open_profile(self, result: Result, names: list[str]) -> None:
        """Show a profile that has been made already, with its own series and reference years."""
        self._forget()
        self._wanted, self._compared = names, None
        self.setUserVisible(True)
        self._read(result.folder)

    def _make_join(self) -> Job:
        # The folder lasts until the next join, and until this one has ended.
        self._scratch, feedback = TemporaryDirectory(prefix="geofish-"), engine.Feedback()
        work = partial(_join, [folder for folder, _ in self._joined or []], self._scratch, feedback)
        return Job("Joining the results", work, feedback)

    def _fail(self, fault: str) -> None:
        self._joined = None
        self._say(fault or "Cancelled.", RED)

    def _read(self, folder: Path) -> None:
        try:
            self._show(Profile(folder, groups.results_in_project()))
        except ResultError as error:
            self._say(str(error), RED)

    def _forget(self) -> None:
        self._joining.stop()
        self._joined = None
        self._show(None)

    def _drop_layer(self) -> None:
        layers.remove_marked(layers.INDICATOR)  # Its features were not saved.

    def _check_sources(self) -> None:
        if self.profile is not None and self._joined not in (None, _in_project()):
            self._say("The project's results have changed. Click a division again.", AMBER)

    def _say(self, text: str, colour: str = "") -> None:
        self.status.say(text, colour)
        self.status.setVisible(bool(text))

    def _show(self, profile: Profile | None) -> None:
        self.profile = profile
        self._body.setVisible(bool(profile and profile.areas))
        if profile is None or not profile.areas:
            self.scorecard.show_rows([])
            self._say(_START if profile is None else "These results have no series of years.")
            return
        self.scorecard.classes = profile.breaks, profile.colours
        self.scorecard.zone_marks = profile.zone_marks
        self.report.setVisible(self._joined is not None)
        new = self._compared[0] if self._compared else None
        own = [row.region for row in profile.rows if new and profile.sources.get(row.source) == new]
        area = profile.area_for(self._wanted + own)
        names = list(profile.areas)
        refill(self.area, map(region_in_words, names), names.index(area) if area else 0, names)
        self._show_area()
        if area is None and self._wanted:
            self._say(
                f"No result covers {self._wanted[0]}. This is {self.area.currentText()}.", RED
            )

    def _show_area(self) -> None:
        """Keep to the same indicator, if this area has it."""
        if self.profile is None:
            return
        self._say("")
        before, rows = self._chosen, self.profile.areas[self.area.currentData()]
        self.scorecard.show_rows(rows)
        refill(self.year, map(str, reversed(self.scorecard.years)), 0)
        if self._compared:
            kept = [r for r in rows if self.profile.sources.get(r.source) == self._compared[0]]
        else:
            kept = [row for row in rows if before and row.key == before.key]
        labels = [labelled(row.name, row.unit) for row in rows]
        refill(self.indicator, labels, rows.index(kept[0]) if kept else 0)
        self._list_overlays()

    @property
    def _chosen(self) -> Indicator | None:
        rows, place = self.scorecard.rows, self.indicator.currentIndex()
        return rows[place] if 0 <= place < len(rows) else None

    def _list_overlays(self) -> None:
        """Keep to the same other run, if it has this indicator."""
        chosen = self._chosen
        if self.profile is None or chosen is None:
            return
        self._alike, sources = self.profile.alike(chosen), self.profile.sources
        before = self._compared[1] if self._compared else self.overlay.currentData()
        self._compared = None
        self.overlay.clear()
        self.overlay.addItem("Nothing" if self._alike else "No other result has it")
        for other in self._alike:
            named = other.source in other.title
            text = other.title if named else f"{other.title} [{other.source}]"
            self.overlay.addItem(text, str(sources.get(other.source, other.source)))
        self.overlay.setCurrentIndex(max(self.overlay.findData(str(before)), 0))
        self.overlay.setEnabled(bool(self._alike))
        self._draw()

    def _draw(self) -> None:
        chosen, place = self._chosen, self.overlay.currentIndex()
        if chosen is not None:
            self.chart.show_series(chosen.points, self._alike[place - 1].points if place else [])
            self.note.setText(chosen.note)
            self._follow_year()

    def _caption(self) -> str:
        return f"{self.indicator.currentText()}, {self.area.currentText()}"

    def _series_table(self) -> tables.Table:
        return tables.of_series(self._caption(), self._chosen.points if self._chosen else [])

    def _all_tables(self) -> list[tables.Table]:
        """Put the series one under another, since their names are too long for sheets."""
        rows = [
            [each.name, each.unit, *tables.cells(point)]
            for each in self.scorecard.rows
            for point in each.points
        ]
        columns = ["Indicator", "Unit", "Year", "Value", *tables.BESIDE_A_VALUE]
        return [tables.Table(self.area.currentText(), columns, rows)]

    def _scorecard_picture(self) -> QImage:
        size = QSize(self.scorecard.width(), self.scorecard.minimumHeight())
        image = QImage(size * SHARPNESS, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(SHARPNESS)
        self.scorecard.mark(-1, None)
        self.scorecard.render(image)
        self._follow_year()
        return image

    def _follow_year(self) -> None:
        if self.scorecard.rows:
            year = years.shown()
            self.year.setCurrentIndex(self.year.findText(str(year)))
            self.chart.mark_year(year)
            self.scorecard.mark(self.indicator.currentIndex(), year)

    def _go_to(self, year: int) -> None:
        years.animate(self.scorecard.years, year)
        self._follow_year()

    def _choose_year(self) -> None:
        self._go_to(int(self.year.currentText()))

    def _choose_indicator(self, _: int = 0, year: int | None = None) -> None:
        """Map it, in the nearest year that it has unless one is named."""
        chosen = self._chosen
        if self.profile is None or chosen is None:
            return
        self._list_overlays()
        placed = indicator.show(self.profile, chosen)
        self._say("" if placed else f"{chosen.title} has no area, so the map is as it was.", AMBER)
        self._check_sources()
        shown = years.shown() or chosen.points[-1].year
        self._go_to(year or min((p.year for p in chosen.points), key=lambda y: abs(y - shown)))

    def _choose_cell(self, row: int, year: int) -> None:
        self.indicator.setCurrentIndex(row)
        self._choose_indicator(year=year)

    def _ask_for_report(self) -> None:
        if self.profile is not None:
            area = self.area.currentData()
            folders = [str(folder) for folder in self.profile.sources.values()]
            self.report_wanted.emit(folders, area if self.profile.is_nafo(area) else "")


def _in_project() -> list[tuple[Path, int]]:
    """List the results to join, each with when it was written."""
    found = []
    for result in groups.results_in_project():
        if not (result.unfinished or result.is_profile):
            with contextlib.suppress(OSError):
                found.append((result.folder, (result.folder / "summary.json").stat().st_mtime_ns))
    return found
