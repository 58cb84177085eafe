"""The analyses and files that were packed with the plugin. geofish/app/menu.py describes them."""

from __future__ import annotations

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from qgis.PyQt.QtGui import QIcon

Entry = dict[str, Any]
"""An object of the engine's JSON."""


@dataclass(frozen=True)
class Option:
    """What one editor or Processing parameter is for. The engine's `Option` explains the fields."""

    name: str = ""
    label: str = ""
    kind: str = "text"
    help: str = ""
    default: str | float | bool | None = None
    required: bool = False
    advanced: bool = False
    topic: str = ""
    when: Sequence[str] = ()
    of: str = "input"
    picks: str = ""
    likely: Sequence[str] = ()
    choices: Sequence[str] = ()
    words: dict[str, str] = field(default_factory=dict)
    results: Sequence[str] = ()
    or_table: bool = False
    keyword: str = ""
    one_at_first: bool = False
    """Whether only one of several results is ticked at first."""
    in_stock_unit: bool = False
    """Whether it is a weight in the unit of the stock whose fit it follows."""
    is_setting: bool = False
    """Whether it is saved in a stock's configuration, and not passed to the command."""

    @classmethod
    def read(cls, entry: Entry) -> Option:
        return cls(**{each.name: entry[each.name] for each in fields(cls) if each.name in entry})

    def key_of(self, name: str) -> str:
        """Give the key of the option of this name that stands beside this one."""
        return name if self.is_setting else name.upper()

    @property
    def key(self) -> str:
        """Its name among the parameters, and among a dialog's editors."""
        return self.key_of(self.name)

    @property
    def layer_key(self) -> str:
        """The second parameter of regions or a result, which takes a layer in their place."""
        return f"{self.key}_LAYER"

    @property
    def code_key(self) -> str:
        """The second parameter of a catch, since Processing's dialog offers only fields."""
        return f"{self.key}_CODE"


class Analysis(NamedTuple):
    name: str
    title: str
    group: str
    summary: str
    options: list[Option]
    """With its input first, if it has one."""
    preview: str
    short: str
    menu: str | None
    follows: list[str]
    page: str

    @classmethod
    def read(cls, entry: Entry) -> Analysis:
        return cls(**{**entry, "options": list(map(Option.read, entry["options"]))})

    @property
    def tooltip(self) -> str:
        return f"<p><b>{html.escape(self.title)}</b></p><p>{html.escape(self.summary)}</p>"


HOME = Path(__file__).parent
_PACKED = json.loads((HOME / "catalogue.json").read_text(encoding="utf-8"))
VERSION: str = _PACKED["version"]
DIVISIONS: list[str] = _PACKED["divisions"]
ANALYSES = {each["name"]: Analysis.read(each) for each in _PACKED["analyses"]}
"""The usual ones come first."""
WORK: list[str] = _PACKED["work"]
"""The places in the menu, in order. Each analysis names its own as `menu`."""
OTHERS: str = _PACKED["others"]
"""The submenu of results and data, which has the analyses that are in no other."""
MODEL = Option.read(_PACKED["model"])
"""The stock dialog's choice among all models."""
FITTED_BY: dict[str, str] = _PACKED["fitted_by"]
"""The analysis that fits each of those models."""


def following(name: str) -> list[Analysis]:
    """Give the analyses that take a result of this one as their input."""
    return [analysis for analysis in ANALYSES.values() if name in analysis.follows]


def icon(name: str = "geofish") -> QIcon:
    return QIcon(str(HOME / "icons" / f"{name}.svg"))
