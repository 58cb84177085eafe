"""The form of a stock: its folder and model, and the settings that the engine offers for them."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtWidgets import QWidget

from ..catalogue import STOCK_MODELS, Declared
from .editors import BY_KIND, TextEditor
from .form import Form
from .page import Page, Row

_USUAL_FILE = re.compile(r"stock(_\d+)?|model")
_MODEL_HELP = (
    "The first is the model of Perreault and others (2020), in which the catch at age gives only "
    "proportions. SAM's model fits the catch in numbers, and reads a model.cfg. The "
    "delay-difference model needs only indices of biomass, landings and weights at age, "
    "and surplus production only indices and catches."
)
_CONFIG_HELP = (
    "The TOML file or SAM's model.cfg from which the settings below are read. Clear it to start "
    "from the defaults."
)


def models_of(command: str) -> list[str]:
    """Name the models that an analysis fits, its default first."""
    return [each["choice"] for each in STOCK_MODELS if each["command"] == command]


def as_stock_analysis(analysis: Declared) -> Declared:
    """Put the model and the configuration under the folder, and fold the other options away."""
    options = {option["name"]: option for option in analysis["options"]}
    options.pop("model", None)
    first = {"topic": analysis["input"]["topic"], "advanced": False}
    config = {**options.pop("config"), **first, "label": "Settings from", "help": _CONFIG_HELP}
    model = {**config, "name": "model", "kind": "choice", "label": "Model", "help": _MODEL_HELP}
    words = {each["choice"]: each["words"] for each in STOCK_MODELS}
    model.update(choices=list(words), words=words, default=models_of(analysis["name"])[0])
    rest = [{**option, "advanced": True} for option in options.values()]
    return {**analysis, "options": [model, config, *rest]}


class StockForm(Form):
    def __init__(self, analysis: Declared, algorithm: QgsProcessingAlgorithm) -> None:
        super().__init__(analysis, algorithm)
        self.changes: dict[str, Any] = {}
        """What the user has changed in the configuration, by the setting's dotted name."""
        self.fields: dict[str, Any] = {}
        self.page = Page()
        self._usual.addWidget(self.page)

    def offer(self, settings: list[Declared]) -> None:
        """Show the settings with the file's values, and the user's changes over them."""
        if _outline(settings) != _outline([row.option for row in self.page.rows.values()]):
            self._rebuild(settings)
        for option in settings:
            editor = self.fields[option["key"]]
            if option["kind"] == "text":
                editor.setPlaceholderText(option["blank"])
            elif option["kind"] == "regions":
                editor.setDefaultText(option["blank"])
            editor.blockSignals(True)
            editor.set(self.changes.get(option["key"], option["value"]))
            editor.blockSignals(False)
        self.page.setEnabled(True)
        self._show_fields()
        self.show_only({name for name in self.rows if self._applies(name)})

    def _rebuild(self, settings: list[Declared]) -> None:
        old, self.page, self.fields = self.page, Page(), {}
        self.page.layout().setContentsMargins(0, 0, 0, 0)
        for option in settings:
            editor: Any = BY_KIND.get(option["kind"], TextEditor)(option)
            self.fields[option["key"]] = editor
            editor.setEnabled(option["value"] is not None)
            self.page.add(option["key"], option, editor)
            editor.changed.connect(partial(self._note, option))
        self.page.fold()
        self._usual.replaceWidget(old, self.page)
        self.page.show()
        old.hide()
        old.deleteLater()

    def _note(self, option: Declared) -> None:
        value = self.fields[option["key"]].value()
        self.changes[option["key"]] = "" if value is None else value
        if self.changes[option["key"]] == option["value"]:
            del self.changes[option["key"]]
        self._show_fields()
        self.changed.emit()

    def _show_fields(self) -> None:
        def holds(condition: str) -> bool:
            key, _, needed = condition.partition("=")
            return bool(self.fields[key].value() == needed)

        rows = self.page.rows.items()
        self.page.show_only({key for key, row in rows if all(map(holds, row.option["when"]))})

    def keep_shared_changes(self) -> None:
        """Keep only what means the same in the analysis' other models."""
        shared = [key for key, row in self.page.rows.items() if row.option["shared"]]
        self.changes = {key: value for key, value in self.changes.items() if key in shared}

    def row_of(self, widget: QWidget | None) -> Row | None:
        return super().row_of(widget) or self.page.row_of(widget)

    def _applies(self, name: str) -> bool:
        """An option that is also a setting is offered as that alone, so that it is saved."""
        is_setting = name == "DIVISIONS" or name.lower() in self.fields
        return super()._applies(name) and (not is_setting or name in self._answered())

    def values(self) -> dict[str, Any]:
        """The configuration says which model it is for."""
        return {name: value for name, value in super().values().items() if name != "MODEL"}

    def settings(self) -> list[str]:
        named = [word for word in super().settings() if not _USUAL_FILE.fullmatch(word)]
        model = self.editors["MODEL"].value()
        return named if model == self.rows["MODEL"].option["default"] else [*named, model]


def _outline(settings: list[Declared]) -> list[Any]:
    return [(option["key"], option["value"], option["choices"]) for option in settings]
