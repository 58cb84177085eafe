"""A scorecard: a row for each indicator and a cell for each year, coloured by its anomaly."""

from __future__ import annotations

import bisect
import math

from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from qgis.PyQt.QtWidgets import QToolTip, QWidget

from ..classes import round_values
from ..indicators import Indicator, three_digits
from ..palettes import NO_DATA, NO_DATA_COLOUR, STATUS
from ..widgets import paragraph
from .chart import MARK

EDGE, CELL = 6, 13
NO_ANOMALY_COLOUR = "#e9e4d4"
ZONE_COLOURS = dict(zip(*STATUS["zone"]))
KEY = (
    "Blue is below the mean of the reference years, and red above. Hatched years are "
    "flagged, and grey ones have no data. A stock with a limit has the colour of its zone."
)


class Scorecard(QWidget):
    chosen = pyqtSignal(int, int)
    """A row and a year."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Indicator] = []
        self.years: list[int] = []
        self.classes: tuple[list[float], list[str]] = ([], ["white"])
        """The breaks between classes of anomaly, and their colours."""
        self.zone_marks: dict[str, str] = {}
        """The letter that stands for each zone."""
        self._marked: tuple[int, int | None] = (-1, None)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_rows(self, rows: list[Indicator]) -> None:
        years = [point.year for row in rows for point in row.points]
        self.rows, self.years = rows, list(range(min(years), max(years) + 1)) if years else []
        self.setMinimumHeight(round(self._top(len(rows))) + EDGE)
        self.update()

    def mark(self, row: int, year: int | None) -> None:
        self._marked = row, year
        self.update()

    def _top(self, row: int) -> float:
        line = self.fontMetrics().height()
        return line + row * (line + CELL + 2)

    def cell(self, row: int, year: int) -> QRectF:
        width = (self.width() - 2 * EDGE) / len(self.years)
        left = EDGE + (year - self.years[0]) * width
        return QRectF(left, self._top(row + 1) - CELL - 1, width, CELL)

    def _at(self, place: QPoint) -> tuple[int, int] | None:
        row = math.floor((place.y() - self._top(0)) / (self._top(1) - self._top(0)))
        column = math.floor((place.x() - EDGE) / (self.width() - 2 * EDGE) * len(self.years))
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.years)
        return (row, self.years[column]) if inside else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        found = self._at(event.pos())
        if found:
            self.chosen.emit(*found)

    def words(self, row: int, year: int) -> str:
        indicator = self.rows[row]
        point = indicator.at(year)
        if point is None:
            return f"{indicator.name}, {year}: {NO_DATA}"
        text = f"{indicator.name}, {year}: {three_digits(point.value)} {indicator.unit}".rstrip()
        if math.isfinite(point.lower + point.upper):
            text += f" ({three_digits(point.lower)} to {three_digits(point.upper)})"
        anomaly = indicator.anomalies[year]
        text += f", {anomaly:+.1f} SD" if math.isfinite(anomaly) else ", with no anomaly"
        if year in indicator.zones:
            text += f", {indicator.zones[year]} zone"
        return f"{text}; {point.flag}" if point.flag else text

    def event(self, event: QEvent) -> bool:
        found = self._at(event.pos()) if event.type() == QEvent.Type.ToolTip else None
        if found:
            lines = (self.words(*found), self.rows[found[0]].note)
            QToolTip.showText(event.globalPos(), "".join(map(paragraph, lines)))
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        if self.years:
            self._draw(painter)
        painter.end()

    def _draw(self, painter: QPainter) -> None:
        metrics, across = self.fontMetrics(), self.width() - 2 * EDGE
        first, last = self.years[0] - 0.4, self.years[-1] + 0.4
        for year in round_values(first, last, max(across // 50, 1), 1):
            text = f"{year:.0f}"
            width = metrics.horizontalAdvance(text)
            left = min(max(self.cell(0, int(year)).center().x() - width / 2, 0), across - width + 9)
            painter.drawText(QPointF(left, metrics.ascent()), text)
        for row, indicator in enumerate(self.rows):
            painter.setPen(MARK if row == self._marked[0] else self.palette().text().color())
            name = metrics.elidedText(indicator.name, Qt.TextElideMode.ElideRight, across)
            painter.drawText(QPointF(EDGE, self._top(row) + metrics.ascent() + 1), name)
            for year in self.years:
                self._paint_cell(painter, row, year)
        row, marked = self._marked
        if row >= 0 and marked is not None and marked in self.years:
            painter.setPen(QPen(MARK, 2))
            painter.drawRect(self.cell(row, marked))

    def _paint_cell(self, painter: QPainter, row: int, year: int) -> None:
        indicator, (breaks, colours) = self.rows[row], self.classes
        anomaly, point = indicator.anomalies.get(year, math.nan), indicator.at(year)
        colour = QColor(NO_DATA_COLOUR if point is None else NO_ANOMALY_COLOUR)
        zone, box = indicator.zones.get(year, ""), self.cell(row, year)
        if zone:
            colour = QColor(ZONE_COLOURS[zone])
        elif math.isfinite(anomaly) and not indicator.zones:
            colour = QColor(colours[bisect.bisect(breaks, anomaly)])
        painter.fillRect(box, colour)
        ink = QColor("white" if colour.lightness() < 120 else "black")
        if point is not None and point.flag:
            painter.fillRect(box, QBrush(ink, Qt.BrushStyle.DiagCrossPattern))
        mark = self.zone_marks.get(zone, "")
        if mark and self.fontMetrics().horizontalAdvance(mark) <= box.width():
            painter.setPen(ink)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, mark)
        painter.setPen(QColor(128, 128, 128, 70))
        painter.drawRect(box)
