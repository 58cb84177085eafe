"""What a user does in the QGIS window, for scripts that run inside it."""

import json
import os
import time
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialog
from qgis.utils import iface, plugins

JOB = json.loads(os.environ["GEOFISH_JOB"])
WORK, ROOT = Path(JOB["work"]), Path(JOB["root"])


def plugin():
    return plugins["geofish_qgis"]


def wait(condition=lambda: True, seconds=300):
    deadline = time.monotonic() + seconds
    while True:
        QgsApplication.processEvents()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if condition():
            return
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


def settle(seconds=0.5):
    until = time.monotonic() + seconds
    wait(lambda: time.monotonic() > until and not iface.mapCanvas().isDrawing())


def menus():
    return [a.menu() for a in iface.mainWindow().menuBar().actions() if a.text() == "geofish"]


def entries(menu=None):
    found = {}
    for action in (menu or menus()[0]).actions():
        found.update(
            entries(action.menu()) if action.menu() else {action.text().rstrip("…"): action}
        )
    return found


def choose(text):
    """Pick a menu entry, and give the dialog that it opened, if any."""
    entries()[text].trigger()
    wait()
    shown = [d for d in iface.mainWindow().findChildren(QDialog) if d.isVisible()]
    return next((dialog for dialog in shown if dialog.windowTitle() == text), None)


def click(button):
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def run(dialog):
    click(dialog.run_button)
    wait(lambda: not dialog.running, 900)
    settle()


def click_map(point):
    place = iface.mapCanvas().getCoordinateTransform().transform(point).toQPointF().toPoint()
    QTest.mouseClick(iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=place)


def layer(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def new_project():
    iface.newProject(False)
    iface.messageBar().clearWidgets()
    wait()


def messages():
    return [(item.level(), item.text()) for item in iface.messageBar().items()]


@contextmanager
def variables(**values):
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
