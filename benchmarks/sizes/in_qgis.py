"""Runs inside QGIS: times each algorithm in the background, as a dialog runs it."""

import json
import shutil

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop

from benchmarks.sizes.usage import cpu_seconds
from tests.plugin import user


def timed(name: str, parameters: dict[str, object]) -> float | str:
    """Give the seconds, or else the fault."""
    user.new_project()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"geofish:{name}")
    context, feedback, loop = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop()
    context.setProject(QgsProject.instance())
    out, start = user.WORK / "result", cpu_seconds()
    parameters = {**parameters, "OUTPUT": str(out), "LOAD": True}
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    user.settle()
    seconds, is_shown = cpu_seconds() - start, user.display().dock.result is not None
    user.new_project()
    shutil.rmtree(out, ignore_errors=True)
    return seconds if is_shown else feedback.textLog()[-500:]


def step_every_case() -> None:
    found = []
    for name, parameters in json.loads((user.WORK / "runs.json").read_text()):
        found.append(timed(name, parameters))
        (user.WORK / "seconds.json").write_text(json.dumps(found))
