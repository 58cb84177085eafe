"""What QGIS loads and unloads: the algorithms, the menu, the toolbar and the panels."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial

from qgis.core import Qgis, QgsApplication, QgsPathResolver, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QAction, QFileDialog, QMenu, QPushButton
from qgis.utils import iface

from . import catalogue, engine, jobs, processes
from .algorithms.provider import Provider
from .catalogue import ANALYSES
from .dialogs.opening import Dialogs
from .dialogs.sample_profile import AREA, TITLE
from .display import Display
from .maps import base, view
from .runs import results_home
from .widgets import show_manual

_ICONS = {"tows": "import", "density": "geofish", "atlas": "atlas", "assess": "stock"}


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None
        self.menu: Menu | None = None

    def initProcessing(self) -> Provider:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
        return self.provider

    def initGui(self) -> None:
        self.dialogs = Dialogs()
        self.display = Display(self.initProcessing().announcer, self.dialogs)
        self.menu = Menu(self.dialogs, self.display)
        self._relocator = QgsPathResolver.setPathPreprocessor(base.relocated)

    def unload(self) -> None:
        dialogs = self.dialogs.every() if self.menu else []
        for job in list(jobs.under_way):
            job.cancel()
        for dialog in dialogs:
            dialog.reject()
        processes.stop_all()
        # A task uses its dialog's context and feedback until its thread ends.
        while jobs.under_way or any(dialog.running for dialog in dialogs):
            QgsApplication.processEvents()
        if self.menu is not None:
            QgsPathResolver.removePathPreprocessor(self._relocator)
            dock = self.display.dock
            dock.detach()
            panels = dock, dock.species.dock, self.display.profile
            for panel in panels:
                iface.removeDockWidget(panel)
            for each in (
                self.display,
                self.dialogs,
                *dialogs,
                *panels,
                self.menu.toolbar,
                self.menu,
            ):
                sip.delete(each)
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.menu = None


class Menu(QMenu):
    """The analyses in the order of the work, and then results and data."""

    def __init__(self, dialogs: Dialogs, display: Display) -> None:
        window, dock = iface.mainWindow(), display.dock
        super().__init__("geofish", window)
        self._dialogs, self._display = dialogs, display
        self.toolbar = iface.addToolBar("geofish")
        self.toolbar.setObjectName("geofish_toolbar")
        for place in catalogue.WORK:
            self._add_analyses(self if place in ANALYSES else self.addMenu(place), place)
        self.addSeparator()
        data = self.addMenu(catalogue.OTHERS)
        self._add(data, "Open a result…", self._open_result)
        self._add(data, "Division map…", lambda: dialogs.division_map(dock.result), "layout")
        self._add(data, "Results panel", lambda: dock.setUserVisible(True), "results")
        self._add(data, "Profile panel", lambda: display.open_profile([]))
        data.addSeparator()
        self._add(data, "Add NAFO divisions", lambda: _go_to(base.load_divisions()), "divisions")
        self._add(data, "Load sample data", self._load_samples)
        self._add(data, f"{TITLE}…", dialogs.sample_profile)
        data.addSeparator()
        self._add_analyses(data, catalogue.OTHERS)
        self._add(self, "Set up geofish…", dialogs.set_up)
        self._add(self, "Help", lambda: show_manual("qgis", window))
        window.menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self)
        if not engine.interpreter():
            text = "One more step is needed before the first analysis."
            _offer(text, "Set up geofish", dialogs.set_up)

    def _add_analyses(self, menu: QMenu, place: str) -> None:
        menu.setToolTipsVisible(True)
        for name, analysis in ANALYSES.items():
            if analysis.menu == place:
                run = partial(self._dialogs.analysis, name)
                action = self._add(menu, f"{analysis.title}…", run, _ICONS.get(name, ""))
                action.setToolTip(analysis.tooltip)

    def _add(self, menu: QMenu, text: str, run: Callable[[], object], icon: str = "") -> QAction:
        """Add an entry to a menu and, if it has an icon, to the toolbar."""
        action = menu.addAction(text)
        action.setMenuRole(QAction.MenuRole.NoRole)  # macOS would move "Set up" elsewhere.
        action.triggered.connect(lambda: run())
        if icon:
            action.setIcon(catalogue.icon(icon))
            self.toolbar.addAction(action)
        return action

    def _open_result(self) -> None:
        title = "Choose a geofish result folder"
        folder = QFileDialog.getExistingDirectory(iface.mainWindow(), title, str(results_home()))
        if folder:
            self._display.show_result(folder)

    def _load_samples(self) -> None:
        _go_to(base.load_samples())
        text = f"These data are simulated. The files are in {catalogue.HOME / 'sample_data'}"
        _offer(text, f"Make their profile of {AREA}", self._dialogs.sample_profile)


def _go_to(layer: QgsVectorLayer) -> None:
    view.zoom_to(QgsReferencedRectangle(layer.extent(), layer.crs()))
    iface.setActiveLayer(layer)


def _offer(text: str, action: str, run: Callable[[], None]) -> None:
    """`run` is a method of a QObject, so that the button does nothing once the plugin has gone."""
    bar = iface.messageBar()
    message, button = bar.createMessage("geofish", html.escape(text)), QPushButton(action)
    button.clicked.connect(run)
    message.layout().addWidget(button)
    bar.pushWidget(message, Qgis.MessageLevel.Info, 30)
