"""Showing results in the window: their layers, their years, and the two panels."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import Qgis, QgsLayerTreeNode, QgsPointXY
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

from .algorithms.provider import Announcer
from .dialogs.opening import Dialogs
from .dialogs.sample_profile import AREA
from .maps import groups, layers, places, species, stacks, view, years
from .panels.profile import ProfileDock
from .panels.results import ResultsDock
from .result import Result, ResultError
from .widgets import tell

_LEVEL = Qgis.MessageLevel


class Display(QObject):
    """Qt ends its connections, and those of its panels, when they are deleted."""

    def __init__(self, announcer: Announcer, dialogs: Dialogs) -> None:
        super().__init__()
        self.dock, self.profile, self._dialogs = ResultsDock(dialogs), ProfileDock(), dialogs
        for panel in (self.dock, self.profile):
            iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, panel)
        iface.mainWindow().tabifyDockWidget(self.dock, self.profile)
        self.dock.hide()
        self.profile.hide()
        self._displaced: dict[str, Result] = {}
        """By the unfinished result that is shown, the one whose folder it is about to take."""
        announcer.layers_ready.connect(self._show_early)
        announcer.finished.connect(self._finish)
        announcer.abandoned.connect(self._abandon)
        announcer.diverted.connect(self._warn)
        dialogs.samples_made.connect(self._show_samples)
        self.dock.switched.connect(self._switch_to)
        self.dock.species.chosen.connect(self._switch_species)
        self.dock.compare.clicked.connect(self._compare_runs)
        self.dock.picked.connect(self._open_profile_at)
        self.profile.report_wanted.connect(dialogs.report_profile)
        layers.tree().visibilityChanged.connect(self._follow_tick)
        iface.mapCanvas().temporalRangeChanged.connect(self._follow_year)

    def show_result(self, folder: Path | str, quietly: bool = False) -> None:
        try:
            result = Result(folder)
            groups.load_result(result)
        except ResultError as error:
            tell(str(error), _LEVEL.Critical, 0)
            return
        self.dock.refresh(result)
        self.dock.setUserVisible(True)
        if result.extent is not None:
            groups.bring_forward(result)
            years.animate(result.years, result.opening_year)
            stacks.lead_with(years.shown())
            controller = iface.mainWindow().findChild(QDockWidget, "Temporal Controller")
            if controller is not None and len(result.years) > 1:
                controller.show()
            view.zoom_to(result.extent)
            self.dock.start_picking()
        if not result.unfinished and not (quietly and result.converged):
            _announce(result)

    def _show_samples(self, folders: list[Path]) -> None:
        for folder in folders:
            self.show_result(folder, quietly=True)
        self.profile.open_area([AREA])

    def _show_early(self, early: str, out: str) -> None:
        # Windows lets no folder be replaced while its layers are open.
        for result in groups.results_in_project():
            if result.folder == Path(out):
                self._displaced[early] = result
            if Path(out) in (result.folder, *result.folder.parents):
                groups.remove_result(result)
        self.show_result(early)

    def _finish(self, early: str, folder: str) -> None:
        shown = _in_project(early)
        if shown is None:
            self.show_result(folder)
        else:
            result, chosen = Result(folder), self.dock.result
            groups.move_result(shown, result)
            self.dock.refresh(result if chosen == shown else None)
            _announce(result)
        self._discard(early)

    def _abandon(self, early: str) -> None:
        shown = _in_project(early)
        if shown is not None:
            groups.remove_result(shown)
            if early in self._displaced:
                self.show_result(self._displaced[early].folder)
        self._discard(early)

    def _discard(self, early: str) -> None:
        self._displaced.pop(early, None)
        if early:
            shutil.rmtree(Path(early).parent, ignore_errors=True)

    def _warn(self, text: str) -> None:
        tell(text, _LEVEL.Warning, 0)

    def _follow_tick(self, node: QgsLayerTreeNode) -> None:
        if groups.follow_tick(node):
            stacks.lead_with(years.shown())

    def _follow_year(self) -> None:
        years.forget_hidden()
        stacks.lead_with(years.shown())

    def _switch_to(self, result: Result) -> None:
        groups.show(result)
        _keep_year_and_place(result)

    def _switch_species(self, atlas: Result, folder: Path) -> None:
        try:
            with self.dock.held():
                result = species.switch(atlas, folder)
        except ResultError as error:
            tell(str(error), _LEVEL.Critical, 0)
            self.dock.refresh(atlas)
            return
        _keep_year_and_place(result)
        stacks.lead_with(years.shown())
        self.dock.refresh(result)
        self.dock.setUserVisible(True)

    def open_profile(self, names: list[str]) -> None:
        """Show the profile that the results panel has, or else that of the whole project."""
        shown = self.dock.result
        if shown and shown.is_profile and not shown.unfinished:
            self.profile.open_profile(shown, names)
        else:
            self.profile.open_area(names)
        self.dock.start_picking()

    def _open_profile_at(self, point: QgsPointXY) -> None:
        if not self.profile.isUserVisible() and self.dock.pick_stock(point):
            return
        names, covered = places.areas_at(point, self.dock.result)
        if covered or (names and self.profile.isUserVisible()):
            self.open_profile(names)

    def _compare_runs(self) -> None:
        """Lay the run that was repeated over its rerun, or else the next of that analysis."""
        result, repeated = self.dock.result, self._dialogs.repeated()
        if result is None:
            return
        alike = [each for each in groups.results_in_project() if each.analysis == result.analysis]
        others = [each.folder for each in alike if each != result]
        if others:
            self.profile.open_area(
                [], (result.folder, repeated if repeated in others else others[0])
            )
        else:
            tell("Open the earlier result too, to compare them.")


def _in_project(early: str) -> Result | None:
    found = (each for each in groups.results_in_project() if each.folder == Path(early).resolve())
    return next(found, None) if early else None


def _announce(result: Result) -> None:
    title = result.title
    if not result.converged:
        tell(f"{title}: the fit did not converge. Do not use it for advice.", _LEVEL.Critical, 0)
    elif result.warnings:
        tell(f"{title} is done, with warnings in the results panel.", _LEVEL.Warning)
    else:
        tell(f"{title} is done.", _LEVEL.Success, 5)


def _keep_year_and_place(result: Result) -> None:
    """Show an earlier result in the same year and place, if it has them."""
    if result.extent is not None:
        year = years.shown()
        years.animate(result.years, year if year in result.shown_years else result.opening_year)
        if not view.is_in_view(result.extent):
            view.zoom_to(result.extent)
