"""One of a result's figures, as wide as the panel. A click shows it in a window of its own."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QMouseEvent, QPixmap, QResizeEvent
from qgis.PyQt.QtWidgets import QLabel, QScrollArea, QWidget


class Figure(QScrollArea):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.path: Path | None = None
        self._picture, self._label = QPixmap(), QLabel()
        self.setWidget(self._label)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # A bar that came and went would change the width, and so the height that calls for it.
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)

    def show_file(self, path: Path | None) -> None:
        self.path, self._picture = path, QPixmap(str(path or ""))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self._label.clear()
        if not self._picture.isNull():
            sharpness = self.devicePixelRatioF()
            width = round(self.viewport().width() * sharpness)
            scaled = self._picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            scaled.setDevicePixelRatio(sharpness)
            self._label.setPixmap(scaled)
        self._label.adjustSize()


class Thumbnail(Figure):
    """Its window, while open, follows it from one figure to the next."""

    def __init__(self) -> None:
        super().__init__()
        self.large = Figure(self)
        self.large.setWindowFlags(Qt.WindowType.Tool)
        self.large.setWindowTitle("geofish")
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip("Click to enlarge")

    def show_file(self, path: Path | None) -> None:
        super().show_file(path)
        if path is None:
            self.large.hide()
        elif self.large.isVisible():
            self.large.show_file(path)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        room = self.screen().availableGeometry()
        width = min(900, room.width())
        height = self._label.height() * width // max(self._label.width(), 1)
        self.large.resize(width, min(height, room.height() - 80))
        self.large.show_file(self.path)
        self.large.show()
