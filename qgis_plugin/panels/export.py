"""The button that copies or saves a panel's tables and charts."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMenu, QMessageBox, QPushButton

from .. import tables
from ..result import ResultError
from ..runs import results_home
from ..tables import Table


class ExportButton(QPushButton):
    """What it offers is made only when asked for. `name` gives the words for a file's name."""

    def __init__(self, name: Callable[[], str]) -> None:
        super().__init__("Copy or save")
        self._name, self._folder = name, ""
        self.setMenu(QMenu(self))

    def offer_table(self, what: str, make: Callable[[], Table]) -> None:
        def copy() -> None:
            QApplication.clipboard().setMimeData(tables.for_clipboard(make()))

        self._offer(f"Copy {what}", copy)
        self.offer_workbook(what, lambda: [make()])

    def offer_workbook(self, what: str, make: Callable[[], list[Table]]) -> None:
        def save() -> None:
            path = self._ask("Excel workbook", "xlsx")
            if path:
                tables.write_workbook(make(), path)

        self._offer(f"Save {what} for Excel…", save)

    def offer_picture(self, what: str, draw: Callable[[], QImage]) -> None:
        def save() -> None:
            path = self._ask("Picture", "png")
            if path and not draw().save(str(path), "PNG"):
                raise ResultError(f"{path} could not be written. Choose another folder.")

        self.menu().addSeparator()
        self._offer(f"Copy {what}", lambda: QApplication.clipboard().setImage(draw()))
        self._offer(f"Save {what} as a picture…", save)

    def _offer(self, text: str, act: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                act()
            except ResultError as error:
                QMessageBox.warning(self, "geofish", str(error))
            except OSError as error:
                remedy = "Close it in any other program, or choose another name."
                QMessageBox.warning(self, "geofish", f"It was not saved ({error}). {remedy}")

        self.menu().addAction(text, attempt)

    def _ask(self, kind: str, ending: str) -> Path | None:
        name = " ".join(re.sub(r"[^\w ,()=-]+", " ", self._name()).split())[:80]
        home = self._folder or next(filter(Path.is_dir, [results_home(), *results_home().parents]))
        start, kinds = f"{home}/{name}.{ending}", f"{kind} (*.{ending})"
        chosen = QFileDialog.getSaveFileName(self, "Save", start, kinds)[0]
        if not chosen:
            return None
        self._folder = str(Path(chosen).parent)
        if not chosen.lower().endswith(f".{ending}"):
            chosen += f".{ending}"
            if Path(chosen).exists():  # The chooser has not asked about this one.
                raise ResultError(f"{chosen} exists. Pick it to replace it, or give another name.")
        return Path(chosen)
