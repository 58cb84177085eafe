"""The "Division map" dialog."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.core import QgsFeedback, QgsReferencedRectangle, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QProgressDialog,
    QWidget,
)
from qgis.utils import iface

from ..maps import groups, labels, layout, printed, saving, view, years
from ..maps.design import PAPERS, Design
from ..maps.parts import CHANGES, FILLS, Part, printable
from ..result import Result, ResultError
from ..runs import results_home
from ..widgets import RED, Words, add_help_button, refill

ATLAS, SMALL = "Every year (atlas)", "Every year (small maps on one page)"
_ORIENTATIONS = {"To suit the area": None, "Landscape": False, "Portrait": True}
WHOLE, VIEW, TRACK = "The whole survey", "As on screen", "Close around the track"
_PAPER = "geofish/paper"
LEAST_SPAN_M = 60_000


class DivisionMapDialog(QDialog):
    """It starts from the first result's `part`, or else from what the map shows."""

    def __init__(self, results: list[Result], part: str) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle("Division map")
        self.setObjectName("geofish_division_map")
        self._results, self._asked = results, part
        self.results, self.quantity, self.year = QComboBox(), QComboBox(), QComboBox()
        self.title, self.file, self.status = QLineEdit(), QgsFileWidget(), Words()
        self.labels, self.paper, self.orientation = QComboBox(), QComboBox(), QComboBox()
        self.area = QComboBox()
        self.overlays = {role: QCheckBox(words) for role, words in printed.OVERLAYS.items()}
        self.paper.addItems(PAPERS)
        usual = "Letter" if QLocale().name()[-2:] in ("CA", "US") else "A4"
        self.paper.setCurrentText(QgsSettings().value(_PAPER, usual, str))
        self.orientation.addItems(_ORIENTATIONS)
        self.edit = QCheckBox("Open the layout for editing")
        self.file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file.setFilter(";;".join(f"{name} (*{end})" for end, name in saving.FORMATS.items()))
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.help_button = add_help_button(self.buttons, "maps")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._lay_out()
        self.results.addItems([result.name for result in self._results])
        self.results.currentIndexChanged.connect(self._list_quantities)
        self.quantity.currentIndexChanged.connect(self._list_choices)
        self.year.currentIndexChanged.connect(self._enable)
        self.paper.currentIndexChanged.connect(self._enable)
        self._list_quantities()
        self.resize(560, 0)

    def _lay_out(self) -> None:
        form, overlays = QFormLayout(self), QWidget()
        row = QHBoxLayout(overlays)
        row.setContentsMargins(0, 0, 0, 0)
        for box in self.overlays.values():
            row.addWidget(box)
        for label, widget, tip in (
            ("Result", self.results, "A result that is loaded in this project."),
            ("Show", self.quantity, "What to colour the map by."),
            ("With", overlays, "Your own layers are printed too, if they are on screen."),
            ("Year", self.year, "An atlas is one PDF with a page for each year, or a file each."),
            ("Area", self.area, "Zoom the map first, to print a part of it."),
            ("Labels", self.labels, "What is written on each region. A flag always is."),
            ("Title", self.title, "The year is added to it."),
            ("Size", self.paper, "A figure's title and caption go in a text file beside it."),
            ("Orientation", self.orientation, "A portrait page has its legend under the map."),
            ("Save as", self.file, "A .pdf, .svg or .png. Leave it empty to only make the layout."),
            ("", self.edit, "The layout is kept in the project either way."),
        ):
            widget.setToolTip(tip)
            form.addRow(label, widget)
        form.addRow(self.status)
        form.addRow(self.buttons)

    @property
    def _part(self) -> Part:
        return self._parts[self.quantity.currentIndex()]

    def _list_quantities(self) -> None:
        result = self._results[self.results.currentIndex()]
        self._parts, shown = printable(result), groups.shown_parts(result)
        ranks = [
            (p.name != self._asked, p.name not in shown, p.role not in FILLS) for p in self._parts
        ]
        refill(self.quantity, [part.label for part in self._parts], ranks.index(min(ranks)))
        self._list_choices()
        # The folder of an unfinished result is about to be deleted.
        folder = results_home() if result.unfinished else result.folder
        maps = (folder / f"map {n}.pdf" for n in range(1, 10_000))
        self.file.setFilePath(str(next(path for path in maps if not path.exists())))

    def _list_choices(self) -> None:
        part, offered = self._part, printed.overlays(self._part)
        self.title.setText(_title(part))
        for role, box in self.overlays.items():
            box.setEnabled(role in offered)
            box.setChecked(offered.get(role, role == part.role))
        areas = [TRACK, WHOLE, VIEW] if part.role == "track" else [WHOLE, VIEW]
        refill(self.area, areas, areas.index(VIEW) if self.area.currentText() == VIEW else 0)
        self.labels.clear()
        if part.role == "regions":
            layer = part.result.vector(part.name)
            for kind in ("value", *labels.details(layer, part.entry), "name"):
                self.labels.addItem(labels.KINDS[kind], kind)
        before = self.year.currentText() or str(years.shown())
        self.year.clear()
        self.year.setEnabled(bool(part.years))
        if len(part.years) > 1:
            self.year.addItems([ATLAS, SMALL])
        for year in reversed(part.years):
            self.year.addItem(str(year), year)
        if part.years:
            is_listed = self.year.findText(before) >= 0
            self.year.setCurrentText(before if is_listed else str(part.years[-1]))
        self._enable()

    def _enable(self) -> None:
        self.labels.setEnabled(self.labels.count() > 0 and self.year.currentText() != SMALL)
        self.orientation.setEnabled(not PAPERS[self.paper.currentText()].is_figure)

    def _extent(self) -> QgsReferencedRectangle:
        """Give it in the result's own projection, in which north is up and km are true."""
        whole: QgsReferencedRectangle = self._part.result.extent
        if self.area.currentText() == TRACK:
            track = self._part.result.vector(self._part.name)
            box = view.box_in(QgsReferencedRectangle(track.extent(), track.crs()), whole.crs())
            box.grow(max(0.2 * box.width(), 0.2 * box.height(), (LEAST_SPAN_M - box.width()) / 2))
        elif self.area.currentText() == VIEW:
            screen = iface.mapCanvas().mapSettings()
            shown = QgsReferencedRectangle(screen.visibleExtent(), screen.destinationCrs())
            box = view.box_in(shown, whole.crs())
        else:
            return whole
        return QgsReferencedRectangle(box, whole.crs())

    def _design(self) -> Design:
        return Design(
            self._part,
            self.title.text(),
            self._extent(),
            self.year.currentData(),
            self.year.currentText() == SMALL,
            self.labels.currentData() or "value",
            PAPERS[self.paper.currentText()],
            _ORIENTATIONS[self.orientation.currentText()],
            [role for role, box in self.overlays.items() if box.isEnabled() and box.isChecked()],
            self.file.filePath().lower().endswith(".svg"),
        )

    def accept(self) -> None:
        path, feedback = self.file.filePath(), QgsFeedback()
        waiting = QProgressDialog("Drawing the maps", "Cancel", 0, 100, self)
        waiting.setWindowModality(Qt.WindowModality.WindowModal)
        waiting.canceled.connect(feedback.cancel)

        def advance(percent: float) -> None:
            # Layouts can only be drawn on the main thread, so it attends to events between pages.
            waiting.setValue(int(percent))
            QCoreApplication.processEvents()

        feedback.progressChanged.connect(advance)
        try:
            if path:
                saving.check_name(Path(path))
            made = layout.build(self._design())
            if path:
                if Path(path).parent == results_home():
                    results_home().mkdir(parents=True, exist_ok=True)
                saving.save(made, Path(path), feedback)
        except ResultError as error:
            self.status.say(str(error), RED)
            return
        finally:
            waiting.reset()
        QgsSettings().setValue(_PAPER, self.paper.currentText())
        super().accept()
        if path:
            folder = html.escape(str(Path(path).parent))
            iface.messageBar().pushSuccess("geofish", f"The map is in {folder}")
        if self.edit.isChecked() or not path:
            iface.openLayoutDesigner(made)


def _title(part: Part) -> str:
    result = part.result
    if part.role == "track":
        return part.title
    # The title of maps of change already names the two periods.
    is_change = result.analysis == "change-maps" and part.stem in CHANGES
    if is_change or part.title.lower() in result.title.lower():
        return result.title
    return f"{result.title}: {part.title}"
