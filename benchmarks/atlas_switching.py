"""Time the switch of species and of year in real QGIS, from the click until the map is drawn.

Usage: GEOFISH_ATLAS=FOLDER python -m tests.plugin.launch benchmarks/atlas_switching.py
"""

import os
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

from qgis.PyQt.QtCore import QEventLoop
from qgis.utils import iface

from tests.plugin import user


def timed(switch: Callable[[], None]) -> tuple[float, float]:
    """Give the seconds by the clock, and those of CPU in all of QGIS's threads."""
    canvas, loop = iface.mapCanvas(), QEventLoop()
    user.settle()
    canvas.mapCanvasRefreshed.connect(loop.quit)
    wall, cpu = time.perf_counter(), time.process_time()
    switch()
    loop.exec()
    seconds = time.perf_counter() - wall, time.process_time() - cpu
    canvas.mapCanvasRefreshed.disconnect(loop.quit)
    return seconds


def report(what: str, times: list[tuple[float, float]]) -> None:
    for kind, seconds in zip(("by the clock", "of CPU"), zip(*times, strict=True), strict=True):
        figures = f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s"
        print(f"{len(times)} switches of {what}, {kind}: {figures}", file=sys.__stdout__)


def step_switching() -> None:
    user.new_project()
    user.display().show_result(os.environ["GEOFISH_ATLAS"])
    iface.messageBar().clearWidgets()
    species, controller = user.display().dock.species, iface.mapCanvas().temporalController()
    items = [species.topLevelItem(row) for row in range(1, species.topLevelItemCount())]
    fitted = [item for item in items if not item.isDisabled()]
    report("species", [timed(partial(species.setCurrentItem, item)) for item in fitted])
    frames = range(controller.totalFrameCount())
    report("year", [timed(partial(controller.setCurrentFrameNumber, frame)) for frame in frames])
