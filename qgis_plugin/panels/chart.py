"""A time series with its interval, and perhaps a second laid over it, drawn with Qt alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..classes import round_values
from ..result import Point

LINE, OTHER, MARK = QColor("#2b7bba"), QColor("#8c6d1f"), QColor("#d9730d")
PAST, LEVEL = QColor("#4a5660"), QColor("#b2182b")
PICTURE, SHARPNESS = QSize(620, 380), 3
"""A saved chart's size on a screen, and its dots for each of those: about 16 cm at 300 dpi."""


def _dot(painter: QPainter, centre: QPointF, size: float, colour: QColor, hollow: bool) -> None:
    painter.setPen(QPen(colour, 1.4) if hollow else Qt.PenStyle.NoPen)
    painter.setBrush(QColor("white") if hollow else colour)
    painter.drawEllipse(centre, size + hollow, size + hollow)


class Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[Point] = []
        self.other: list[Point] = []
        self.history: list[Point] = []
        self.levels: Mapping[str, float] = {}
        self.year: int | None = None
        self.setMinimumHeight(190)

    def show_series(
        self,
        points: list[Point],
        other: Sequence[Point] = (),
        history: Sequence[Point] = (),
        levels: Mapping[str, float] | None = None,
    ) -> None:
        """Draw `points`, `other` dashed, a forecast's `history` in grey, and lines at `levels`."""
        self.points, self.other, self.history = (
            [point for point in each if math.isfinite(point.value)]
            for each in (points, other, history)
        )
        self.levels = levels or {}
        self.setToolTip("\n".join(f"{p.year}: {p.flag}" for p in self.points if p.flag))
        self.update()

    @property
    def legend(self) -> str:
        """Say what the open circles stand for."""
        return " or ".join(sorted({point.flag for point in self._all()} - {""}))

    def mark_year(self, year: int | None) -> None:
        self.year = year
        self.update()

    def _all(self) -> list[Point]:
        return self.history + self.points + self.other

    def _limits(self) -> tuple[float, float]:
        values = [*(point.value for point in self._all()), *self.levels.values()]
        ends = [end for point in self._all() for end in point[2:4] if math.isfinite(end)]
        low, high = min(values + ends), max(values + ends)
        if 0 <= low < 0.7 * high:
            # One wild interval must not flatten the whole series.
            return 0.0, 1.05 * min(high, 3 * max(values) or high)
        pad = 0.08 * (high - low) or 1.0
        return low - pad, high + pad

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().base())
        if self.points:
            self._draw(painter, QRectF(self.rect()), self.palette().text().color(), self.year)
        else:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No series")
        painter.end()

    def picture(self, title: str) -> QImage:
        """Draw it for a paper: titled, black on white, and with no year marked."""
        image = QImage(PICTURE * SHARPNESS, QImage.Format.Format_RGB32)
        image.fill(QColor("white"))
        painter = QPainter(image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(SHARPNESS, SHARPNESS)
        font = QFont(self.font())
        font.setPixelSize(13)
        painter.setFont(font)
        room = QRectF(6, 6, PICTURE.width() - 12, PICTURE.height() - 12)
        heading = painter.drawText(room, int(Qt.TextFlag.TextWordWrap), title)
        if self.points:
            self._draw(painter, room.adjusted(0, heading.height() + 4, 0, 0), QColor("black"), None)
        painter.end()
        image.setDotsPerMeterX(11811)
        image.setDotsPerMeterY(11811)
        return image

    def _draw(self, painter: QPainter, room: QRectF, ink: QColor, marked: int | None) -> None:
        painter.translate(room.topLeft())
        (low, high), metrics = self._limits(), painter.fontMetrics()
        years = [point.year for point in self._all()]
        first, last = min(years) - 0.5, max(years) + 0.5
        labels = {value: f"{value:,.10g}" for value in round_values(low, high, 5)}
        left, line = 10 + max(map(metrics.horizontalAdvance, labels.values())), metrics.height()
        foot = 2 * line + 4 + (line + 2) * bool(self.legend)
        box = QRectF(left, line / 2 + 2, room.width() - left - 14, room.height() - foot)
        if self.legend:
            _dot(painter, QPointF(left + 4, room.height() - line / 2 - 2), 2.5, LINE, hollow=True)
            painter.setPen(ink)
            painter.drawText(QPointF(left + 12, room.height() - metrics.descent() - 2), self.legend)

        def at(year: float, value: float) -> QPointF:
            height = min(max((value - low) / (high - low), -1), 2)
            return QPointF(
                box.left() + box.width() * (year - first) / (last - first),
                box.bottom() - box.height() * height,
            )

        for value, text in labels.items():
            painter.setPen(QColor(128, 128, 128, 60))
            painter.drawLine(at(first, value), at(last, value))
            painter.setPen(ink)
            painter.drawText(
                QRectF(0, at(first, value).y() - line / 2, left - 5, line),
                Qt.AlignmentFlag.AlignRight,
                text,
            )
        for year in round_values(first, last, max(int(box.width() / 55), 1), 1):
            painter.drawText(
                QRectF(at(year, low).x() - 30, box.bottom() + 4, 60, line),
                Qt.AlignmentFlag.AlignHCenter,
                f"{year:.0f}",
            )
        painter.setClipRect(box.adjusted(-4, -4, 4, 4))
        self._draw_line(painter, self.history, at, QPen(PAST, 1.6))
        self._draw_line(painter, self.other, at, QPen(OTHER, 1.6, Qt.PenStyle.DashLine))
        self._draw_line(painter, self.points, at, QPen(LINE, 1.6))
        for point in (point for point in self.points if point.year == marked):
            _dot(painter, at(point.year, point.value), 4.5, MARK, hollow=bool(point.flag))
        left = 4  # The names stand side by side, since the lines may be close.
        for words, level in self.levels.items():
            painter.setPen(QPen(LEVEL, 1.2, Qt.PenStyle.DashLine))
            painter.drawLine(at(first, level), at(last, level))
            is_high = at(first, level).y() < box.top() + line
            painter.drawText(at(first, level) + QPointF(left, line - 2 if is_high else -4), words)
            left += painter.fontMetrics().horizontalAdvance(words) + 10

    def _draw_line(
        self, painter: QPainter, points: list[Point], at: Callable[..., QPointF], pen: QPen
    ) -> None:
        band = QColor(pen.color())
        band.setAlpha(60)
        for run in _runs(points):
            known = [point for point in run if math.isfinite(point.lower + point.upper)]
            edge = [at(p.year, p.lower) for p in known] + [at(p.year, p.upper) for p in known[::-1]]
            painter.setPen(QPen(band, 5) if len(known) == 1 else Qt.PenStyle.NoPen)
            painter.setBrush(band)
            painter.drawPolygon(QPolygonF(edge))
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF([at(point.year, point.value) for point in run]))
        size = 2.5 if len(self._all()) < 40 else 1.6
        for point in points:
            _dot(painter, at(point.year, point.value), size, pen.color(), hollow=bool(point.flag))


def _runs(points: list[Point]) -> list[list[Point]]:
    """Break the line at missing years."""
    runs: list[list[Point]] = []
    for point in points:
        if not runs or point.year > runs[-1][-1].year + 1:
            runs.append([])
        runs[-1].append(point)
    return runs
