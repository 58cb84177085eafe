"""The menu and the toolbar."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial

from qgis.gui import QgisInterface
from qgis.PyQt.QtWidgets import QAction, QMenu

from . import catalogue

_ICONS = {"tows": "import", "density": "geofish", "atlas": "atlas", "assess": "stock"}


class Menu(QMenu):
    """It starts with the analyses. `data` is its submenu of results and data."""

    def __init__(self, iface: QgisInterface, opener: Callable[[catalogue.Declared], None]) -> None:
        super().__init__("geofish", iface.mainWindow())
        self._open = opener
        self.toolbar = iface.addToolBar("geofish")
        self.toolbar.setObjectName("geofish_toolbar")
        for place in catalogue.WORK:
            is_command = any(analysis["name"] == place for analysis in catalogue.ANALYSES)
            self.add_analyses(self if is_command else self.addMenu(place), place)
        self.addSeparator()
        self.data = self.addMenu(catalogue.OTHERS)

    def add_analyses(self, menu: QMenu, place: str) -> None:
        """The usual ones come first."""
        menu.setToolTipsVisible(True)
        for analysis in catalogue.usual_first(catalogue.ANALYSES):
            if analysis["menu"] == place:
                title, summary = html.escape(analysis["title"]), html.escape(analysis["summary"])
                run, icon = partial(self._open, analysis), _ICONS.get(analysis["name"])
                action = self.add(menu, f"{analysis['title']}…", run, icon)
                action.setToolTip(f"<p><b>{title}</b></p><p>{summary}</p>")

    def add(
        self, menu: QMenu, text: str, run: Callable[[], object], icon: str | None = None
    ) -> QAction:
        """Add an entry to a menu and, if it has an icon, to the toolbar."""
        action = menu.addAction(text)
        action.setMenuRole(QAction.MenuRole.NoRole)  # macOS would move "Set up" elsewhere.
        action.triggered.connect(lambda: run())
        if icon:
            action.setIcon(catalogue.icon(icon))
            self.toolbar.addAction(action)
        return action
