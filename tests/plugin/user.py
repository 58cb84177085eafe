"""What a user does in the QGIS window, for scripts that run inside it."""

import json
import os
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import SkipTest

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, QMetaObject, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QToolButton
from qgis.utils import iface, plugins

JOB = json.loads(os.environ["GEOFISH_JOB"])
WORK, ROOT = Path(JOB["work"]), Path(JOB["root"])
ENGINE = os.environ["GEOFISH_PYTHON"]
PATIENCE_SECONDS = 1200
"""Only a fault should ever use this up, however busy the computer is."""
HELD = """
import pathlib, runpy, time, geofish.results.folder as folder
draw = folder._write_figures
def held(*given):
    while not pathlib.Path("{signal}").exists():
        time.sleep(0.05)
    return draw(*given)
folder._write_figures = held
runpy.run_module("geofish.app.bridge", run_name="__main__")"""

clicks = []
"""Everything that has been clicked."""


def reference(name):
    if not (path := Path(JOB["reference"], name)).exists():
        raise SkipTest
    return path


def program(name, script):
    path = WORK / name
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


def plugin():
    return plugins["geofish_qgis"]


def display():
    return plugin().display


def wait(condition=lambda: True):
    """Attend to events until the condition holds."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        QgsApplication.processEvents()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if condition():
            return
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


def settle():
    """Wait until the map has been drawn as it now stands. QGIS's cached pictures are kept."""
    canvas, drawn = iface.mapCanvas(), []

    def view():
        settings = canvas.mapSettings()
        return settings.outputSize(), settings.extent(), settings.layerIds(), canvas.temporalRange()

    def note():
        drawn.append(view())

    def is_drawn():
        if canvas.isDrawing():
            return False
        if drawn[-1:] != [view()]:
            canvas.refresh()
        return drawn[-1:] == [view()]

    wait()
    canvas.renderStarting.connect(note)
    wait(lambda: not canvas.mapSettings().hasValidSettings() or is_drawn())
    # Given the connection in place of the function, PyQt 5 would silence some other slot.
    canvas.renderStarting.disconnect(note)


def menus():
    return [a.menu() for a in iface.mainWindow().menuBar().actions() if a.text() == "geofish"]


def entries(menu=None):
    found = {}
    for action in (menu or menus()[0]).actions():
        found.update(
            entries(action.menu()) if action.menu() else {action.text().rstrip("…"): action}
        )
    return found


def shown(title):
    dialogs = [d for d in iface.mainWindow().findChildren(QDialog) if d.isVisible()]
    return next((dialog for dialog in dialogs if dialog.windowTitle() == title), None)


def choose(text):
    """Pick a menu entry, and give the dialog that it opened, if any."""
    entries()[text].trigger()
    clicks.extend(["the menu", text])
    wait()
    return shown(text)


def click(button):
    assert button.isVisible() and button.isEnabled(), button.text()
    clicks.append(button.text())
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def click_toolbar(text):
    click(plugin().menu.toolbar.widgetForAction(entries()[text]))
    wait()
    return shown(text)


def follow(name):
    """Take a next step from the result that the panel shows."""
    steps = display().dock.next_steps
    if name in steps.buttons:
        click(steps.buttons[name])
    else:
        assert steps.more.isVisible() and steps.more.isEnabled()
        clicks.extend(["More", name])
        steps.others[name].trigger()
    wait()
    return plugin().dialogs.kept[name]


def ready(dialog):
    wait(lambda: not dialog.form.busy)
    return dialog


@contextmanager
def naming(path):
    """Give this path to the chooser of files that opens within."""

    def answer():
        if isinstance(chooser := QApplication.activeModalWidget(), QFileDialog):
            timer.stop()
            chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            clicks.extend([path.name, "Open"])
            QMetaObject.invokeMethod(chooser, "accept")

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    timer = QTimer(timeout=answer)
    timer.start()
    yield
    assert not timer.isActive(), "no file was asked for"


def browse(editor, path):
    with naming(path):
        click(editor.browse)
    ready(editor.window())


def browse_folder(editor, path):
    buttons = [each for each in editor.findChildren(QToolButton) if each.text() == "…"]
    with naming(path):
        click(getattr(editor, "browse_folder", buttons[0]))


def pick(box, *texts):
    """Open a list and click its entries. One to tick in takes a further click to close.

    No event is attended to while the list is open. With no window manager, the focus is lost
    whenever a list or dialog closes. Qt takes note 100 ms later, and closes any list then open.
    """
    assert box.isVisible() and box.isEnabled()
    box.showPopup()
    clicks.append("a list")
    view = box.view()
    for text in texts:
        assert box.findText(text) >= 0, [box.itemText(i) for i in range(box.count())]
        entry = box.model().index(box.findText(text), 0)
        view.scrollTo(entry)
        view.setCurrentIndex(entry)
        place = view.visualRect(entry).intersected(view.viewport().rect()).center()
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=place)
        clicks.append(text)
    assert set(texts) <= set(getattr(box, "checkedItems", lambda: [box.currentText()])())
    if view.isVisible():
        view.window().hide()
        clicks.append("beside the list")
    wait()


def picture(widget, name):
    """Keep a picture to look at, if GEOFISH_PICTURES names a folder."""
    if folder := os.environ.get("GEOFISH_PICTURES"):
        settle()
        widget.grab().save(f"{folder}/{name}.png")


def run(dialog):
    """Press Run once the lists are filled, or their news might replace that of the run."""
    wait(lambda: not (hasattr(dialog, "form") and dialog.form.busy))
    click(dialog.run_button)
    finish(dialog)


def finish(dialog):
    wait(lambda: not dialog.running)
    settle()


def run_until_the_figures(dialog, signal):
    """Run the real engine, but have it wait for a file before it draws. Give the early copy.

    It is the child of a launcher, as in an environment on Windows.
    """
    script = HELD.format(signal=signal)
    with variables(GEOFISH_PYTHON=program("held.sh", f"shift 2; {ENGINE} -c '{script}' \"$@\"")):
        click(ready(dialog).run_button)
        wait(lambda: not (dialog.running and dialog.isVisible()))
    assert dialog.running, dialog.status.text()
    wait()
    assert display().dock.result.unfinished
    return display().dock.result.folder


def click_map(point):
    place = iface.mapCanvas().getCoordinateTransform().transform(point).toQPointF().toPoint()
    QTest.mouseClick(iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=place)


def layer(name):
    project = QgsProject.instance()
    found = project.mapLayersByName(name)
    assert found, (name, sorted(each.name() for each in project.mapLayers().values()))
    return found[0]


def groups():
    """List the groups of layers, top first, but for the base map."""
    found = QgsProject.instance().layerTreeRoot().findGroups()
    return [group for group in found if group.name() != "Base map"]


def new_project():
    iface.mainWindow().setGeometry(0, 0, 1400, 900)
    iface.newProject(False)
    # A task that ended later would put its notice over the messages of the next step.
    wait(lambda: not QgsApplication.taskManager().countActiveTasks())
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


def pick_species(name):
    species = display().dock.species
    [item] = species.findItems(name, Qt.MatchFlag.MatchExactly)
    assert species.isVisible() and species.isEnabled()
    species.scrollToItem(item)
    clicks.append(name)
    place = species.visualItemRect(item).center()
    QTest.mouseClick(species.viewport(), Qt.MouseButton.LeftButton, pos=place)
    settle()
