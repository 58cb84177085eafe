"""From the sample data to a profile of 3LNO, in one step."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingMultiStepFeedback, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from .. import engine, runs
from ..catalogue import HOME
from .progress import Feedback, JobDialog, plain_label

TITLE, AREA = "Profile of the sample data", "3LNO"
_ANALYSES = {
    "assess": "simulated_age_stock --limit=100",
    "length-mortality": "simulated_lengths.csv --linf=50 --k=0.335 --lc=24.5",
    "prey": "simulated_prey.csv",
    "cohort": "simulated_age_indices.csv --model=M9",
    "krige": "simulated_tows.csv --value=bottom_temp_c --below=0",
    "density": "simulated_tows.csv --catch=plaice_kg --swept-area=swept_km2 --knots=30",
}
_IN_THE_AREA = ("assess", "length-mortality", "prey", "krige", "density")
_STOCK_SETTINGS = HOME / "sample_data" / "simulated_age_stock" / "stock.toml"
_ABOUT = (
    "This runs six analyses on the simulated sample data: an assessment, mortality from lengths, a "
    "prey index, cohort strength, bottom temperature and density. It takes a minute or two.\n\n"
    f"Their results are added to the project, and the profile of {AREA} opens."
)


class _Analyses(QgsTask):
    def __init__(self, feedback: Feedback) -> None:
        super().__init__(TITLE, QgsTask.Flag.CanCancel)
        self.folders = {name: runs.unused_folder(name, ["simulated"]) for name in _ANALYSES}
        self._feedback = feedback

    def run(self) -> bool:
        steps = QgsProcessingMultiStepFeedback(len(_ANALYSES), self._feedback)
        for step, (name, text) in enumerate(_ANALYSES.items()):
            source, *options = text.split()
            words = [name, str(HOME / "sample_data" / source), *options]
            if name in _IN_THE_AREA:
                words.append(f"--divisions={AREA}")
            if name == "assess":
                words.append(f"--config={_STOCK_SETTINGS}")
            steps.setCurrentStep(step)
            try:
                self.folders[name] = engine.run(words, self.folders[name], steps, _ignore)
            except engine.EngineError as error:
                self._feedback.reportError(str(error))
                return False
        return True

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()


def _ignore(kind: str, note: Any) -> None:
    """The results are shown together at the end."""


class SampleProfileDialog(JobDialog):
    made = pyqtSignal(list)
    """The result folders, with the one to show last."""

    def __init__(self, parent: QWidget) -> None:
        about = plain_label(_ABOUT)
        about.setAlignment(Qt.AlignmentFlag.AlignTop)
        about.setMargin(10)
        super().__init__(TITLE, about, "Run", parent, "maps")
        self.resize(520, 300)

    def make_task(self, feedback: Feedback) -> QgsTask:
        return _Analyses(feedback)

    def succeeded(self) -> None:
        folders: list[Path] = list(self._task.folders.values())
        self.say(f"The results are in {folders[0].parent}.")
        self.hide()
        self.made.emit(list(map(str, folders)))
