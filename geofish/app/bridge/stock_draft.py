"""A stock's configuration as the dialog changes it. All else in it stays, comments included."""

import copy
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from geofish.app.bridge.stock_settings import known, models_of
from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import InputError
from geofish.population.stocks.configurations import SAM, Configuration, configuration, suits
from geofish.population.stocks.models.registry import CHOICES
from geofish.population.stocks.models.sam.cfg import is_cfg
from geofish.population.stocks.models.sam.settings import SamSettings, written
from geofish.tables.settings import FORMAT_VERSION, read_settings, read_toml
from geofish.tables.text import decode


def value_at(document: object, path: list[str]) -> object:
    for name in path:
        document = document.get(name) if isinstance(document, Mapping) else None
    return document


def _put(document: Any, path: list[str], value: object) -> None:
    """Set a value, or with None remove it and any table that is then empty."""
    name, *rest = path
    if rest and name not in document and value is not None:
        for inner in reversed(rest):
            value = {inner: value}
        document[name] = value
    elif rest and name in document:
        _put(document[name], rest, value)
        if not document[name]:
            del document[name]
    elif value is not None:
        document[name] = value
    elif name in document:
        del document[name]


def _leaves(document: Mapping[str, object], above: list[str]) -> Iterator[list[str]]:
    for name, value in document.items():
        if isinstance(value, Mapping) and above != ["files"] and not name.endswith("groups"):
            yield from _leaves(value, [*above, name])
        else:
            yield [*above, name]


def _own_format(folder: Path, source: Path, model: str) -> Configuration | None:
    """Find the model.cfg that the source is, or to which it only adds labels."""
    if is_cfg(source):
        return configuration(folder, source)
    if "model" in read_toml(source):
        return None
    found = configuration(folder, source, model or SAM)
    return found if found.cfg else None


class Draft:
    """`model` may be empty, for that model of the `command` which the file is for."""

    def __init__(
        self,
        folder: Path,
        source: Path | None,
        model: str,
        tables: Mapping[str, object],
        command: str = "assess",
    ) -> None:
        self.folder, self.source = folder, source
        self._models = models_of(CHOICES[model].command if model else command)
        if len(self._models) == 1:
            [model] = self._models
        own = source and _own_format(folder, source, model)
        if source is None:
            self._text = f"format_version = {FORMAT_VERSION}\n"
        elif own:
            self._text = written(own.read(folder, tables).settings.of_kind(SamSettings))
        else:
            self._text = decode(source)
        self._first = tomllib.loads(self._text)
        self.document = copy.deepcopy(self._first)
        stated = [each for each in self._models if each == self.document.get("model")]
        suited = [each for each in self._models if suits(self.document, each)]
        self.model = model or [*stated, *suited, *self._models][0]
        self.dropped: list[str] = []
        """The settings of another model, which this one does not take."""
        self._convert()
        self.before = copy.deepcopy(self.document)

    @property
    def changed(self) -> bool:
        return self.document != self._first

    def _convert(self) -> None:
        stated = self.document.pop("model", None)
        is_known = stated in (None, *CHOICES)
        if not is_known or not any(suits(self.document, model) for model in CHOICES):
            read_settings(self.source, CHOICES[self.model].settings_type)
        if not suits(self.document, self.model) or (stated or self._models[0]) != self.model:
            kept: dict[str, object] = {}
            for path in _leaves(self.document, []):
                _put(kept, path, value_at(self.document, path))
                # Parameters of the same name mean other things in another model.
                if path[0] == "fixed" or not suits(kept, self.model):
                    _put(kept, path, None)
                    self.dropped.append(".".join(path))
            self.document = kept
        # Even the default model must be named beside a model.cfg, which is another's.
        is_default = self.model == self._models[0] and stated != self.model
        is_named = len(self._models) > 1 and (not is_default or any(self.folder.glob("*.cfg")))
        _put(self.document, ["model"], self.model if is_named else None)

    def change(self, changes: Mapping[str, str | bool]) -> None:
        fields = known(self.model, changes)
        for name, typed in changes.items():
            path = fields[name].path
            _put(self.document, path, fields[name].parsed(typed))
            if path[-1] == "correlation" and typed != "ar1":
                _put(self.document, [*path[:-1], "correlation_groups"], None)
        for name, field in fields.items():
            for other, needed in (condition.split("=") for condition in field.when):
                value = value_at(self.document, fields[other].path) or fields[other].default
                if {name, other} & set(changes) and value != needed:
                    _put(self.document, field.path, None)

    def anchored(self) -> dict[str, Any]:
        """Give the settings with whole paths for the files that lie beside the configuration."""
        document = copy.deepcopy(self.document)
        named = [(each, "path") for each in document.get("files", {}).values()]
        named += [(each, "file") for each in document.get("covariates", [])]
        for entry, key in named if self.source else ():
            name = entry.get(key, "covariates.csv")
            file, home = name.partition(LAYER_MARK)[0], Path(str(self.source)).parent
            if not os.path.exists(self.folder / file) and os.path.exists(home / file):
                entry[key] = str(home / name)
        return document

    def text(self, home: Path) -> str:
        """Write it for a file in the folder `home`."""
        wanted = self.document if self.source and self.source.parent == home else self.anchored()
        layout = tomlkit.parse(self._text)
        try:
            for path in [*_leaves(self._first, []), *_leaves(wanted, [])]:
                value = value_at(wanted, path)
                if value != value_at(self._first, path):
                    _put(layout, path, value)
            text = tomlkit.dumps(layout)
            if tomllib.loads(text) == wanted:
                return text
        except (ValueError, tomlkit.exceptions.TOMLKitError):
            pass  # Not every layout can be edited in place. The settings matter more than it does.
        return tomlkit.dumps(wanted)

    def save(self, path: Path, replace: bool) -> None:
        text = self.text(path.parent).encode()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A file that is replaced stays whole until the new one is.
            first = path.with_name(f".{path.name}.{os.getpid()}") if replace else path
            with first.open("xb") as file:
                file.write(text)
            if replace:
                first.replace(path)
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Save the settings under another name."
            ) from error
