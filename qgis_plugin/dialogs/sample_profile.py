"""From the sample data to a profile of 3LNO, in one step."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import QgsProcessingFeedback, QgsProcessingMultiStepFeedback, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal

from .. import engine, runs
from ..catalogue import HOME
from ..jobs import Job
from ..widgets import Words
from .progress import JobDialog

TITLE, AREA = "Profile of the sample data", "3LNO"
_SAMPLES, _HERE = HOME / "sample_data", f"--divisions={AREA}"
_STOCK = _SAMPLES / "simulated_age_stock"
_ANALYSES = {
    "assess": [_STOCK.name, "--limit=100", _HERE, f"--config={_STOCK / 'stock.toml'}"],
    "length-mortality": ["simulated_lengths.csv", "--linf=50", "--k=0.335", "--lc=24.5", _HERE],
    "prey": ["simulated_prey.csv", _HERE],
    "cohort": ["simulated_age_indices.csv", "--model=M9"],
    "krige": ["simulated_tows.csv", "--value=bottom_temp_c", "--below=0", _HERE],
    "density": [
        *("simulated_tows.csv", "--catch=plaice_kg", "--swept-area=swept_km2", "--knots=30", _HERE)
    ],
}
_ABOUT = (
    "This runs six analyses on the simulated sample data: an assessment, mortality from lengths, a "
    "prey index, cohort strength, bottom temperature and density. It takes a minute or two.\n\n"
    f"Their results are added to the project, and the profile of {AREA} opens."
)


def _run_all(folders: list[Path], feedback: QgsProcessingFeedback) -> list[Path]:
    steps, written = QgsProcessingMultiStepFeedback(len(_ANALYSES), feedback), []
    for step, (name, (source, *options)) in enumerate(_ANALYSES.items()):
        steps.setCurrentStep(step)
        words = [name, str(_SAMPLES / source), *options]
        written.append(engine.Call(steps).run(words, folders[step]))
    return written


class SampleProfileDialog(JobDialog):
    made = pyqtSignal(list)
    """The result folders, with the one to show last."""

    def __init__(self) -> None:
        about = Words(_ABOUT)
        about.setAlignment(Qt.AlignmentFlag.AlignTop)
        about.setMargin(10)
        super().__init__(TITLE, about, "maps")
        self.resize(520, 300)

    def make_task(self) -> QgsTask:
        folders = [runs.unused_folder(name, ["simulated"]) for name in _ANALYSES]
        return Job(TITLE, partial(_run_all, folders, self.feedback), self.feedback)

    def succeeded(self) -> None:
        self.say(f"The results are in {self.answer[0].parent}.")
        self.hide()
        self.made.emit(self.answer)
