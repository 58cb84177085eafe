"""Opening the manual that is packed with the plugin."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox, QMessageBox, QPushButton, QWidget

from .catalogue import HOME


def show(page: str, parent: QWidget) -> None:
    path = HOME / "manual" / f"{page}.html"
    if not path.is_file():
        text = "This copy of the plugin was packed without its manual. Install it again."
    elif QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
        return
    else:
        text = f"No browser could be started. The page is {path}"
    QMessageBox(QMessageBox.Icon.Information, "geofish", text, parent=parent).open()


def add_button(buttons: QDialogButtonBox, page: str) -> QPushButton:
    button = buttons.addButton(QDialogButtonBox.StandardButton.Help)
    button.setAutoDefault(False)
    button.clicked.connect(lambda: show(page, buttons.window()))
    return button
