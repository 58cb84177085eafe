"""The small widgets and habits that dialogs and panels share."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import Qgis
from qgis.PyQt.QtCore import QSignalBlocker, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)
from qgis.utils import iface

from .catalogue import HOME

RED, AMBER = "#d0342c", "#b87400"


class Words(QLabel):
    """Text that is never taken for HTML."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text, wordWrap=True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

    def say(self, text: str, colour: str = "") -> None:
        self.setText(text)
        self.setStyleSheet(f"color: {colour}" if colour else "")


def paragraph(text: str, colour: str = "") -> str:
    style = f" style='color: {colour}'" if colour else ""
    return f"<p{style}>{html.escape(text)}</p>"


def narrow(box: QComboBox) -> QComboBox:
    """Keep a long entry from widening the dialog."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMaxVisibleItems(20)
    return box


def narrow_button(label: str) -> QPushButton:
    button = QPushButton(label, autoDefault=False)
    button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return button


def refill(
    box: QComboBox, labels: Iterable[str], index: int, values: Sequence[object] = ()
) -> None:
    """Change a list's entries without a signal."""
    with QSignalBlocker(box):
        box.clear()
        box.addItems(list(labels))
        for place, value in enumerate(values):
            box.setItemData(place, value)
        box.setCurrentIndex(index)


def arrange(parent: QWidget, *lines: list[QWidget]) -> QVBoxLayout:
    """Set widgets close together in lines. The first of each line takes any spare width."""
    column = QVBoxLayout(parent)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(3)
    for widgets in lines:
        line = QHBoxLayout()
        column.addLayout(line)
        for place, widget in enumerate(widgets):
            line.addWidget(widget, int(place == 0))
    return column


def discard(widgets: Iterable[QWidget]) -> None:
    """One of them may be sending the signal that led here, so it cannot be deleted at once."""
    for widget in widgets:
        widget.parentWidget().layout().removeWidget(widget)
        widget.hide()
        widget.deleteLater()


def tell(text: str, level: Qgis.MessageLevel = Qgis.MessageLevel.Info, seconds: int = 10) -> None:
    """Write in the message bar. With no `seconds`, it stays."""
    iface.messageBar().pushMessage("geofish", html.escape(text), level, seconds)


def open_file(path: Path) -> bool:
    return QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def show_manual(page: str, parent: QWidget) -> None:
    path = HOME / "manual" / f"{page}.html"
    if not path.is_file():
        text = "This copy of the plugin was packed without its manual. Install it again."
    elif open_file(path):
        return
    else:
        text = f"No browser could be started. The page is {path}"
    QMessageBox(QMessageBox.Icon.Information, "geofish", text, parent=parent).open()


def add_help_button(buttons: QDialogButtonBox, page: str) -> QPushButton:
    button = buttons.addButton(QDialogButtonBox.StandardButton.Help)
    button.setAutoDefault(False)
    button.clicked.connect(lambda: show_manual(page, buttons.window()))
    return button
