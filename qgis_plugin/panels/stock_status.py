"""A stock's zone in the precautionary approach, and its summary sheet."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QWidget

from ..catalogue import Entry
from ..palettes import NO_DATA_COLOUR
from ..result import Result
from ..widgets import Words, arrange, open_file
from .scorecard import ZONE_COLOURS


def leaf_of(result: Result) -> Path | None:
    advice = result.summary.get("advice")
    return result.folder / f"figures/{advice['figure']}.png" if advice else None


class StockStatus(QWidget):
    chosen = pyqtSignal(object)
    """The advice on another stock of the same place."""

    def __init__(self) -> None:
        super().__init__()
        self._result: Result | None = None
        self._others: list[Result] = []
        self.zone, self.words, self.others = Words(), Words(), QLabel(wordWrap=True)
        self.word, self.web = QPushButton("Summary sheet in Word"), QPushButton("As a web page")
        arrange(self, [self.zone], [self.words], [self.others], [self.word, self.web])
        self.word.clicked.connect(lambda: self._open_sheet("Word"))
        self.web.clicked.connect(lambda: self._open_sheet("HTML"))
        self.others.linkActivated.connect(self._choose_other)

    def show_result(self, result: Result | None) -> None:
        advice = result.summary.get("advice") if result else None
        self._result = result
        self.setVisible(bool(advice))
        self.offer([])
        if result is None or not advice:
            return
        self.zone.setText(result.flagged(_headline(advice)))
        colour = ZONE_COLOURS.get(advice["zone"], NO_DATA_COLOUR)
        ink = "white" if QColor(colour).lightness() < 130 else "black"
        self.zone.setStyleSheet(
            f"color: {ink}; background: {colour}; font-weight: bold; padding: 4px"
        )
        # Models that disagree must not be hidden behind the first.
        others = [f"By {each['model']}: {each['zone']} zone." for each in advice["others"]]
        self.words.setText(" ".join([advice["words"], *others]))
        for button in (self.word, self.web):
            button.setEnabled(not result.unfinished)

    def offer(self, others: list[Result]) -> None:
        """Name the other stocks that lie where the user has clicked."""
        self._others = others
        links = [
            f"<a href='{place}'>{html.escape(_headline(each.summary['advice']))}</a>"
            for place, each in enumerate(others)
        ]
        self.others.setText("Also here:<br>" + "<br>".join(links))
        self.others.setVisible(bool(others))

    def _choose_other(self, place: str) -> None:
        here = [self._result, *self._others]
        other = self._others[int(place)]
        self.chosen.emit(other)
        self.offer([each for each in here if each and each is not other])

    def _open_sheet(self, kind: str) -> None:
        if self._result is not None:
            open_file(self._result.folder / self._result.summary["advice"]["sheets"][kind])


def _headline(advice: Entry) -> str:
    return f"{advice['stock']}: {advice['zone']} zone in {advice['year']}"
