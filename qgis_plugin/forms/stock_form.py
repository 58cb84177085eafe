"""The form of a stock: its folder and model, and a page of the settings that these have."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from qgis.PyQt.QtCore import QSignalBlocker

from ..catalogue import FITTED_BY, MODEL, Analysis, Entry, Option
from ..widgets import discard
from .editors import Editor
from .form import Form
from .page import Page

_USUAL_FILE = re.compile(r"stock(_\d+)?|model")
_CONFIG_HELP = (
    "The TOML file or SAM's model.cfg from which the settings below are read. Clear it to start "
    "from the defaults."
)


class StockForm(Form):
    """The model and the configuration stand under the folder. The other options are folded away."""

    def __init__(self, analysis: Analysis) -> None:
        self.models = [model for model, name in FITTED_BY.items() if name == analysis.name]
        """Those that this analysis fits, its default first."""
        others = {option.name: replace(option, advanced=True) for option in analysis.options[1:]}
        others.pop("model", None)
        source = analysis.options[0]
        model = replace(MODEL, topic=source.topic, default=self.models[0])
        config = replace(others.pop("config"), topic=source.topic, advanced=False)
        config = replace(config, label="Settings from", help=_CONFIG_HELP)
        super().__init__([source, model, config, *others.values()])
        self.changes: Entry = {}
        """What the user has changed in the configuration, by the setting's dotted name."""
        self._shared: list[str] = []
        self.page = Page([])
        self.usual.addWidget(self.page)

    def offer(self, settings: list[Entry]) -> None:
        """Show the settings, whose defaults are the file's values, with the user's changes."""
        options = list(map(Option.read, settings))
        if options != [editor.option for editor in self.page.editors.values()]:
            discard([self.page])
            self.page = Page(options)
            self.page.layout().setContentsMargins(0, 0, 0, 0)
            self.usual.addWidget(self.page)
            self.page.show()
            for editor in self.page.editors.values():
                editor.setEnabled(editor.option.default is not None)
                editor.changed.connect(partial(self._note, editor))
        for setting, editor in zip(settings, self.page.editors.values()):
            editor.hint(setting["blank"])
            with QSignalBlocker(editor):
                editor.set(self.changes.get(editor.option.key, editor.option.default))
        self._shared = [setting["name"] for setting in settings if setting["shared"]]
        self.page.setEnabled(True)
        self.page.show_what_applies()
        self.show_what_applies()

    def _note(self, editor: Editor) -> None:
        key, value = editor.option.key, editor.value()
        self.changes[key] = "" if value is None else value
        if self.changes[key] == editor.option.default:
            del self.changes[key]
        self.changed.emit()

    def keep_shared_changes(self) -> None:
        """Keep only what means the same in the analysis' other models."""
        self.changes = {key: value for key, value in self.changes.items() if key in self._shared}

    def applies(self, key: str) -> bool:
        """An option that is also a setting is offered as that alone, so that it is saved."""
        is_setting = key == "DIVISIONS" or key.lower() in self.page.editors
        return key in self.answered() if is_setting else super().applies(key)

    def values(self) -> Entry:
        """The configuration says which model it is for."""
        return {key: value for key, value in super().values().items() if key != "MODEL"}

    def settings(self) -> list[str]:
        named = [word for word in super().settings() if not _USUAL_FILE.fullmatch(word)]
        model = self.editors["MODEL"].value()
        return named if model == self.models[0] else [*named, model]
