"""What there is to pick from in a table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import QgsVectorLayer

from .. import column_names
from ..algorithms.parameters import is_blank
from ..catalogue import Option
from ..column_names import spellings
from ..text import in_order

MOST_VALUES = 300


def likely(names: Iterable[str], parts: Iterable[str]) -> list[str]:
    """Give the names that contain one of `parts`, best first."""
    names = list(names)
    return list(
        dict.fromkeys(name for part in parts for name in names if part in spellings(name)[0])
    )


def called(names: Iterable[str], usual: Iterable[str]) -> list[str]:
    return [name for name in names if set(spellings(name)) & set(usual)]


@dataclass
class Lists:
    """From the engine, or from a layer. With no columns, nothing is known yet."""

    columns: list[str] = field(default_factory=list)
    species: list[dict[str, str]] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)
    years: list[int] = field(default_factory=list)
    separating: str = ""
    """A column, such as the season, that tells apart surveys which should not be pooled."""
    settled: bool = False
    """Whether a known format or an earlier result says which column is which."""
    format: str = ""
    tables: list[str] = field(default_factory=list)
    layer: QgsVectorLayer | None = None

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> Lists:
        lists = cls(layer.fields().names(), layer=layer)
        apart = called(lists.columns, column_names.SEPARATE_SURVEYS)
        lists.separating = next((name for name in apart if len(lists.values_of(name)) > 1), "")
        for name in called(lists.columns, column_names.YEAR)[:1]:
            lists.years = [int(year) for year in lists.values_of(name) if year.isdigit()]
        return lists

    @classmethod
    def of_estimates(cls, layer: QgsVectorLayer | None, path: Path) -> Lists:
        """List the species and years of a layer, or else of a table or a result's knots."""
        if layer is None:
            layer = QgsVectorLayer(str(path / "knots.csv" if path.is_dir() else path), "", "ogr")
        found = cls.of_layer(layer)
        names = [n for c in called(found.columns, column_names.SPECIES) for n in found.values_of(c)]
        return cls(species=[{"value": name, "label": name} for name in names], years=found.years)

    def values_of(self, column: str) -> list[str]:
        """Give a column's values, unless they are too many to pick from."""
        if column not in self.values and self.layer is not None and column in self.columns:
            found = self.layer.uniqueValues(self.columns.index(column), MOST_VALUES + 1)
            labels = {_label(value) for value in found} if len(found) <= MOST_VALUES else set()
            self.values[column] = in_order(labels)
        return self.values.get(column, [])

    def labels(self, option: Option) -> dict[str, str]:
        """Give the label of each value on offer for an option."""
        if option.picks == "species" and self.species:
            return {each["value"]: each["label"] for each in self.species}
        return {} if option.kind == "text" else {name: name for name in self.columns}

    def guesses(self, option: Option) -> list[str]:
        if option.name == "stratum":
            return []  # The engine finds the usual column, and to name one is to ask for strata.
        if option.picks == "species" and self.species:
            return [self.species[0]["value"]] if len(self.species) == 1 else []
        return [] if self.settled and not option.required else likely(self.columns, option.likely)

    @property
    def description(self) -> str:
        parts = [self.format] if self.format else []
        if len(self.tables) > 1:
            parts.append(f"catches from {self.tables[1]}")
        if len(self.species) > 1:
            parts.append(f"{len(self.species):,} species")
        if len(self.years) > 1:
            parts.append(f"{self.years[0]} to {self.years[-1]}")
        return "; ".join(parts)


def _label(value: object) -> str:
    if is_blank(value):
        return ""
    if hasattr(value, "toString"):
        return value.toString("yyyy-MM-dd")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
