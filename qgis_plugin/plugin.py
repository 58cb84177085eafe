"""The menu, the toolbar, and what their entries do."""

from __future__ import annotations

import html
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsPathResolver,
    QgsProject,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QPushButton

from . import catalogue, engine, processes
from . import jobs as inquiry
from . import widgets as manual
from .algorithms.provider import Provider
from .dialogs.analysis import AnalysisDialog
from .dialogs.division_map import DivisionMapDialog
from .dialogs.progress import JobDialog
from .dialogs.sample_profile import AREA, TITLE, SampleProfileDialog
from .dialogs.setup import SetupDialog
from .dialogs.stock import StockDialog
from .indicators import is_profile
from .maps import base, groups, layout, species, stacks, view, years
from .menu import Menu
from .panels.profile import ProfileDock
from .panels.results import ResultsDock
from .reruns import copied_layers
from .result import Result, ResultError
from .runs import results_home
from .text import listed


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Menu | None = None
        self.dialogs: dict[str, JobDialog] = {}
        self._retired: list[JobDialog] = []
        """Dialogs of an earlier project, which may still be running."""
        self._displaced: dict[str, Result] = {}
        """By the unfinished result that is shown, the one whose folder it is about to take."""

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        assert self.provider is not None  # nosec B101
        window = self.iface.mainWindow()
        self.dock = ResultsDock(self.iface)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.profile = ProfileDock(self.iface)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.profile)
        window.tabifyDockWidget(self.dock, self.profile)
        self.dock.hide()
        self.profile.hide()
        self.menu = Menu(self.iface, self.open_analysis)
        self.toolbar = self.menu.toolbar
        self._fill_menu(self.menu)
        window.menuBar().insertMenu(self.iface.firstRightStandardMenu().menuAction(), self.menu)
        announcer = self.provider.announcer
        announcer.layers_ready.connect(self._show_early)
        announcer.finished.connect(self._finish)
        announcer.abandoned.connect(self._abandon)
        announcer.diverted.connect(self._warn)
        self.dock.next_steps.chosen.connect(self._follow)
        self.dock.switched.connect(self._switch_to)
        self.dock.species.chosen.connect(self._switch_species)
        self.dock.share.wanted.connect(self._find_share)
        self.dock.run_again.connect(self._run_again)
        self.dock.compare.clicked.connect(lambda: self._compare_runs())
        self.dock.picked.connect(self._open_profile_at)
        self.profile.report_wanted.connect(self._report_profile)
        self.dock.print_map.connect(self.division_map)
        self._connections = [
            (QgsProject.instance().cleared, self._forget_project),
            (QgsProject.instance().layerTreeRoot().visibilityChanged, self._follow_tick),
            (self.iface.mapCanvas().temporalRangeChanged, self._follow_year),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._relocator = QgsPathResolver.setPathPreprocessor(base.relocated)
        if not engine.interpreter():
            self._offer_setup()

    def _fill_menu(self, menu: Menu) -> None:
        data = menu.data
        menu.add(data, "Open a result…", self.open_result)
        menu.add(data, "Division map…", self.division_map, "layout")
        menu.add(data, "Results panel", lambda: self.dock.setUserVisible(True), "results")
        menu.add(data, "Profile panel", self._open_profile)
        data.addSeparator()
        menu.add(data, "Add NAFO divisions", self.add_divisions, "divisions")
        menu.add(data, "Load sample data", self.load_samples)
        menu.add(data, f"{TITLE}…", self.profile_samples)
        data.addSeparator()
        menu.add_analyses(data, catalogue.OTHERS)
        menu.add(menu, "Set up geofish…", self.set_up)
        menu.add(menu, "Help", lambda: manual.show("qgis", self.iface.mainWindow()))

    def unload(self) -> None:
        dialogs = [*self.dialogs.values(), *self._retired]
        running = [dialog for dialog in dialogs if dialog.running]
        inquiry.cancel_all()
        for dialog in running:
            dialog.reject()
        processes.stop_all()
        # A task uses its dialog's context and feedback until its thread ends.
        while any(dialog.running for dialog in running) or inquiry.under_way():
            QgsApplication.processEvents()
        if self.menu is not None:
            window = self.iface.mainWindow()
            window.menuBar().removeAction(self.menu.menuAction())
            window.removeToolBar(self.toolbar)
            for signal, slot in self._connections:
                signal.disconnect(slot)
            QgsPathResolver.removePathPreprocessor(self._relocator)
            for dialog in dialogs:
                dialog.close()
            self.dock.detach()
            self.profile.detach()
            docks = self.dock, self.dock.species.dock, self.profile
            for dock in docks:
                self.iface.removeDockWidget(dock)
            for widget in (self.menu, self.toolbar, *docks, *dialogs):
                widget.setParent(None)
                widget.deleteLater()
        if self.provider is not None:
            self.provider.announcer.deleteLater()
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider, self.menu, self.dialogs, self._retired = None, None, {}, []

    def _say(self, text: str, level: Any, seconds: int = 10) -> None:
        self.iface.messageBar().pushMessage("geofish", html.escape(text), level, seconds)

    def _offer_setup(self) -> None:
        text = "One more step is needed before the first analysis."
        self._offer(text, "Set up geofish", self.set_up)

    def _offer(self, text: str, action: str, run: Callable[[], Any]) -> None:
        bar = self.iface.messageBar()
        message, button = bar.createMessage("geofish", html.escape(text)), QPushButton(action)
        button.clicked.connect(lambda: run() if self.menu else None)
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Info, 30)

    def _open(self, name: str, make: Callable[[], JobDialog]) -> None:
        """Show a dialog as it was left, so that one setting can be changed and run again."""
        if name not in self.dialogs:
            self.dialogs[name] = make()
        self.dialogs[name].show()
        self.dialogs[name].raise_()

    def set_up(self) -> None:
        self._open("", lambda: SetupDialog(self.iface.mainWindow()))

    def open_analysis(self, analysis: catalogue.Declared) -> Any:
        self._open(analysis["name"], partial(self._make_dialog, analysis))
        if not engine.interpreter():
            self.set_up()
        return self.dialogs[analysis["name"]]

    def _make_dialog(self, analysis: catalogue.Declared) -> JobDialog:
        if analysis["name"] not in {model["command"] for model in catalogue.STOCK_MODELS}:
            return AnalysisDialog(analysis, self.iface)
        dialog = StockDialog(analysis, self.iface)
        dialog.handed_over.connect(self._hand_over)
        return dialog

    def _hand_over(self, name: str, folder: str, model: str) -> None:
        if not (dialog := self._dialog_for(name)).running:
            dialog.start_with(folder, model)

    def _follow(self, name: str, folder: str) -> None:
        self._dialog_for(name).form.start_from(Path(folder))

    def _dialog_for(self, name: str) -> Any:
        return self.open_analysis(catalogue.named(name))

    def _find_share(self, split: QgsVectorLayer | str) -> None:
        """Predict at once, in a dialog of its own, so that no earlier setting changes the area."""
        if (result := self.dock.result) is None:
            return
        if "share" in self.dialogs:
            self._retire(["share"])
        dialog = self.dialogs["share"] = AnalysisDialog(catalogue.named("predict"), self.iface)
        dialog.show()
        dialog.form.start_from(result.folder)
        dialog.form.take({"split": split})
        dialog.run_button.click()

    def _run_again(self) -> None:
        if (result := self.dock.result) is not None:
            dialog = self._dialog_for("rerun")
            if dialog.running:
                return
            dialog.editors["INPUT"].set(result.folder)
            for name in ("NEW_INPUT", "DATA"):
                dialog.editors[name].set(None)
            copied = listed(copied_layers(result))
            text = (
                f"It read a copy of {copied}, which later edits have not changed. To use the "
                "input layer as it is now, choose it as the newer input."
            )
            dialog.say(text if copied_layers(result) else "")

    def _compare_runs(self) -> None:
        """Lay the run that was repeated over its rerun, or else the next of that analysis."""
        if (result := self.dock.result) is None:
            return
        dialog: Any = self.dialogs.get("rerun")
        repeated = Path(dialog.editors["INPUT"].value() or "") if dialog else None
        alike = [r.folder for r in groups.results_in_project() if r.analysis == result.analysis]
        if others := [folder for folder in alike if folder != result.folder]:
            earlier = min(others, key=lambda folder: folder != repeated)
            self.profile.open_area([], (result.folder, earlier))
        else:
            self._say("Open the earlier result too, to compare them.", Qgis.MessageLevel.Info)

    def _forget_project(self) -> None:
        """Drop the dialogs, so that no input or choice is carried into another project."""
        self._retire([n for n, each in self.dialogs.items() if isinstance(each, AnalysisDialog)])

    def _retire(self, names: list[str]) -> None:
        dialogs = [*self._retired, *map(self.dialogs.pop, names)]
        self._retired = [dialog for dialog in dialogs if dialog.running]
        for dialog in dialogs:
            if not dialog.running:
                dialog.close()
                dialog.deleteLater()

    def _follow_tick(self, node: Any) -> None:
        if groups.follow_tick(node):
            stacks.lead_with(years.shown_year(self.iface.mapCanvas()))

    def _follow_year(self) -> None:
        years.forget_hidden(self.iface.mapCanvas())
        stacks.lead_with(years.shown_year(self.iface.mapCanvas()))

    def _switch_to(self, result: Result | None) -> None:
        """Show an earlier result, in the same year and place if it has them."""
        if result is None:
            return
        groups.show(result)
        self._keep_year_and_place(result)

    def _switch_species(self, atlas: Result, folder: Path) -> None:
        try:
            with self.dock.held():
                result = species.switch(atlas, folder)
        except ResultError as error:
            self._say(str(error), Qgis.MessageLevel.Critical, 0)
            self.dock.refresh(atlas)
            return
        self._keep_year_and_place(result)
        stacks.lead_with(years.shown_year(self.iface.mapCanvas()))
        self.dock.refresh(result)
        self.dock.setUserVisible(True)

    def _keep_year_and_place(self, result: Result) -> None:
        canvas = self.iface.mapCanvas()
        if result.extent is not None:
            year = years.shown_year(canvas)
            years.animate(
                canvas, result.years, year if year in result.shown_years else result.opening_year
            )
            if not view.is_in_view(canvas, result.extent):
                self._zoom(result.extent)

    def _zoom(self, extent: QgsReferencedRectangle) -> None:
        # QGIS answers a project's first layers with a zoom and a CRS of its own. Let that go first.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        view.show_extent(self.iface.mapCanvas(), extent)

    def _show_layer(self, layer: Any) -> None:
        self._zoom(QgsReferencedRectangle(layer.extent(), layer.crs()))
        self.iface.setActiveLayer(layer)

    def add_divisions(self) -> None:
        self._show_layer(groups.load_divisions())

    def load_samples(self) -> None:
        self._show_layer(groups.load_samples())
        text = f"These data are simulated. The files are in {catalogue.HOME / 'sample_data'}"
        self._offer(text, f"Make their profile of {AREA}", self.profile_samples)

    def profile_samples(self) -> None:
        def make() -> JobDialog:
            dialog = SampleProfileDialog(self.iface.mainWindow())
            dialog.made.connect(self._show_samples)
            return dialog

        self._open(TITLE, make)
        if not engine.interpreter():
            self.set_up()

    def _show_samples(self, folders: list[str]) -> None:
        for folder in folders:
            self.show_result(folder, quietly=True)
        self.profile.open_area([AREA])

    def _open_profile(self, names: list[str] | None = None) -> None:
        """Show the profile that the results panel has, or else that of the whole project."""
        if (shown := self.dock.result) and is_profile(shown) and not shown.unfinished:
            self.profile.open_profile(shown, names or [])
        else:
            self.profile.open_area(names or [])
        self.dock.start_picking()

    def _open_profile_at(self, point: Any) -> None:
        if not self.profile.isUserVisible() and self.dock.pick_stock(point):
            return
        crs = self.iface.mapCanvas().mapSettings().destinationCrs()
        names, covered = groups.areas_at(point, crs, self.dock.result)
        if covered or (names and self.profile.isUserVisible()):
            self._open_profile(names)

    def _report_profile(self, folders: list[str], divisions: str) -> None:
        editors = self._dialog_for("profile").editors
        editors["INPUT"].set(folders)
        editors["DIVISIONS"].set(divisions)

    def open_result(self) -> None:
        title = "Choose a geofish result folder"
        if folder := QFileDialog.getExistingDirectory(
            self.iface.mainWindow(), title, str(results_home())
        ):
            self.show_result(folder)

    def show_result(self, folder: str, quietly: bool = False) -> None:
        try:
            result = Result(Path(folder).resolve())
            groups.load_result(result)
        except ResultError as error:
            self._say(str(error), Qgis.MessageLevel.Critical, 0)
            return
        self.dock.refresh(result)
        self.dock.setUserVisible(True)
        if result.extent is not None:
            groups.bring_forward(result)
            self._show_on_map(result)
        if not result.unfinished and not (quietly and result.converged):
            self._announce(result)

    def _show_early(self, early: str, out: str) -> None:
        # Windows lets no folder be replaced while its layers are open.
        for result in groups.results_in_project():
            if result.folder == Path(out):
                self._displaced[early] = result
            if Path(out) in (result.folder, *result.folder.parents):
                groups.remove_result(result)
        self.show_result(early)

    def _finish(self, early: str, folder: str) -> None:
        shown = self._shown(early)
        if shown is None:
            self.show_result(folder)
        else:
            result = Result(Path(folder).resolve())
            chosen = self.dock.result
            groups.move_result(shown, result)
            self.dock.refresh(result if chosen and chosen.folder == shown.folder else None)
            self._announce(result)
        self._discard(early)

    def _abandon(self, early: str) -> None:
        if (shown := self._shown(early)) is not None:
            groups.remove_result(shown)
            if early in self._displaced:
                self.show_result(str(self._displaced[early].folder))
        self._discard(early)

    def _shown(self, early: str) -> Result | None:
        found = (r for r in groups.results_in_project() if r.folder == Path(early).resolve())
        return next(found, None) if early else None

    def _discard(self, early: str) -> None:
        self._displaced.pop(early, None)
        if early:
            shutil.rmtree(Path(early).parent, ignore_errors=True)

    def _announce(self, result: Result) -> None:
        if not result.converged:
            text = f"{result.title}: the fit did not converge. Do not use it for advice."
            self._say(text, Qgis.MessageLevel.Critical, 0)
        elif result.warnings:
            self._say(
                f"{result.title} is done, with warnings in the results panel.",
                Qgis.MessageLevel.Warning,
            )
        else:
            self._say(f"{result.title} is done.", Qgis.MessageLevel.Success, 5)

    def _warn(self, text: str) -> None:
        self._say(text, Qgis.MessageLevel.Warning, 0)

    def _show_on_map(self, result: Result) -> None:
        canvas, extent = self.iface.mapCanvas(), result.extent
        assert extent is not None  # nosec B101
        years.animate(canvas, result.years, result.opening_year)
        stacks.lead_with(years.shown_year(canvas))
        controller = self.iface.mainWindow().findChild(QDockWidget, "Temporal Controller")
        if controller is not None and len(result.years) > 1:
            controller.show()
        self._zoom(extent)
        self.dock.start_picking()

    def division_map(self, part: str | None = None) -> None:
        results = [r for r in groups.results_in_project() if r.extent and layout.quantities(r)]
        chosen = self.dock.result
        results.sort(key=lambda result: chosen is None or result.folder != chosen.folder)
        if not results:
            self._say(
                "Run an analysis, or open a result, before making a map.", Qgis.MessageLevel.Info
            )
            return
        self._map_dialog = DivisionMapDialog(results, self.iface, part)
        self._map_dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._map_dialog.open()
