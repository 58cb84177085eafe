"""Opening dialogs, blank or started from a result, and keeping each as it was left."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from .. import engine
from ..catalogue import ANALYSES, FITTED_BY
from ..forms.form import Form
from ..maps import groups, parts
from ..result import Result
from ..runs import copied_layers
from ..text import listed
from ..widgets import tell
from .analysis import AnalysisDialog
from .division_map import DivisionMapDialog
from .progress import JobDialog
from .sample_profile import SampleProfileDialog
from .setup import SetupDialog
from .stock import StockDialog

Dialog = TypeVar("Dialog", bound=JobDialog)


class Dialogs(QObject):
    samples_made = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__()
        self.kept: dict[str, JobDialog] = {}
        self._retired: list[JobDialog] = []
        """Dialogs of an earlier project, which may still be running."""
        QgsProject.instance().cleared.connect(self._forget_project)

    def every(self) -> list[JobDialog]:
        return [*self.kept.values(), *self._retired]

    def _show(self, name: str, make: Callable[[], Dialog]) -> Dialog:
        """Show a dialog as it was left, so that one setting can be changed and run again."""
        if name not in self.kept:
            self.kept[name] = make()
        self.kept[name].show()
        self.kept[name].raise_()
        if name != "set-up" and not engine.interpreter():
            self.set_up()
        return cast(Dialog, self.kept[name])

    def set_up(self) -> None:
        self._show("set-up", SetupDialog)

    def analysis(self, name: str) -> AnalysisDialog:
        return self._show(name, lambda: self._new(name))

    def _new(self, name: str) -> AnalysisDialog:
        if name not in FITTED_BY.values():
            return AnalysisDialog(ANALYSES[name], Form(ANALYSES[name].options))
        dialog = StockDialog(ANALYSES[name])
        dialog.handed_over.connect(self._hand_over)
        return dialog

    def _hand_over(self, model: str, folder: str) -> None:
        dialog = self.analysis(FITTED_BY[model])
        if isinstance(dialog, StockDialog) and not dialog.running:
            dialog.start_with(model, folder)

    def sample_profile(self) -> None:
        def make() -> JobDialog:
            dialog = SampleProfileDialog()
            dialog.made.connect(self.samples_made)
            return dialog

        self._show("sample profile", make)

    def follow(self, name: str, result: Result) -> None:
        self.analysis(name).form.start_from(result.folder)

    def find_share(self, result: Result, split: QgsVectorLayer | str) -> None:
        """Predict at once, in a dialog of its own, so that no earlier setting changes the area."""
        self._retire([name for name in self.kept if name == "share"])
        dialog = self._show("share", lambda: self._new("predict"))
        dialog.form.start_from(result.folder)
        dialog.form.take({"split": split})
        dialog.run_button.click()

    def run_again(self, result: Result) -> None:
        dialog, copied = self.analysis("rerun"), copied_layers(result)
        if dialog.running:
            return
        for key, value in {"INPUT": result.folder, "NEW_INPUT": None, "DATA": None}.items():
            dialog.editors[key].set(value)
        text = (
            f"It read a copy of {listed(copied)}, which later edits have not changed. To use the "
            "input layer as it is now, choose it as the newer input."
        )
        dialog.say(text if copied else "")

    def repeated(self) -> Path | None:
        """Give the folder that was last run again."""
        dialog = self.kept.get("rerun")
        if not isinstance(dialog, AnalysisDialog):
            return None
        return Path(dialog.editors["INPUT"].value() or "")

    def report_profile(self, folders: list[str], divisions: str) -> None:
        editors = self.analysis("profile").editors
        editors["INPUT"].set(folders)
        editors["DIVISIONS"].set(divisions)

    def division_map(self, chosen: Result | None, part: str = "") -> None:
        results = list(filter(parts.printable, groups.results_in_project()))
        if not results:
            tell("Run an analysis, or open a result, before making a map.")
            return
        dialog = DivisionMapDialog(sorted(results, key=lambda each: each != chosen), part)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()

    def _forget_project(self) -> None:
        """Drop the dialogs, so that no input or choice is carried into another project."""
        self._retire([name for name, each in self.kept.items() if isinstance(each, AnalysisDialog)])

    def _retire(self, names: list[str]) -> None:
        dialogs = [*self._retired, *map(self.kept.pop, names)]
        self._retired = [dialog for dialog in dialogs if dialog.running]
        for dialog in dialogs:
            if not dialog.running:
                dialog.close()
                dialog.deleteLater()
