"""A result folder, as its summary.json describes it."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import math
import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from .catalogue import Entry
from .earlier_maps import FLAGS_OF_FORMAT_1
from .migrations import FORMAT_VERSION, Migration, flag_of

WHOLE, SCORECARD = "all", "scorecard.json"


def region_in_words(name: str) -> str:
    return "Whole area" if name == WHOLE else name


class ResultError(Exception):
    """The message is for the user."""


class Point(NamedTuple):
    """One year of a series. What is missing is NaN."""

    year: int
    value: float
    lower: float
    upper: float
    flag: str = ""
    """In words, where data do not support the value."""


class Result:
    """Two are equal if they are of one folder."""

    def __init__(self, path: Path | str) -> None:
        folder = Path(path).resolve()
        self.folder, self.report = folder, folder / "report.html"
        try:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            if summary["format_version"] > FORMAT_VERSION:
                raise ResultError(
                    f"{folder} is from a newer geofish. Update the plugin to open it."
                )
            self.migration = Migration(summary, lambda name: (folder / name).read_bytes())
            # QGIS draws the stored layers themselves, so those keep their stored columns.
            summary = {**self.migration.summary(), "layers": summary["layers"]}
            self.analysis: str = summary["analysis"]
            self.title: str = summary["title"]
            self.warnings: list[str] = summary["warnings"]
            self.layers: list[Entry] = summary["layers"]
            self.rasters: list[Entry] = summary["rasters"]
            self.series: list[Entry] = [s for s in summary["series"] if s.get("charted", True)]
            self._frame = summary["frame"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ResultError(f"{folder} is not a geofish result folder ({error}).") from error
        self.converged: bool = summary.get("converged", True)
        self.checks: list[Entry] = summary.get("checks", [])
        self._flag_words: dict[str, str] = summary.get("flags", FLAGS_OF_FORMAT_1)
        self.summary: Entry = summary
        self.files: list[str] = summary.get("files", [])
        self.unfinished: bool = summary.get("unfinished", False)
        """Whether this is a copy of the layers, shown while the report is drawn."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and other.folder == self.folder

    @property
    def name(self) -> str:
        if self.folder.parent.name == "species":  # The folder of its atlas tells more.
            return self.flagged(f"{self.title} ({self.folder.parents[1].name})")
        if self.settings is None:
            return self.flagged(f"{self.title} ({self.folder.name})")
        unsaid = [s for s in self.settings if not re.search(rf"\b{re.escape(s)}\b", self.title)]
        return self.flagged(", ".join([self.title, *unsaid]))

    @property
    def settings(self) -> list[str] | None:
        """Give the species and options in the folder's name, if a dialog made that up."""
        analysis, *settings = self.folder.name.split(", ")
        # What `predict` writes is a density result.
        return settings if analysis in (self.analysis, "predict") else None

    @property
    def checksum(self) -> str:
        return hashlib.sha256((self.folder / "summary.json").read_bytes()).hexdigest()

    @property
    def is_profile(self) -> bool:
        return SCORECARD in self.files

    def flagged(self, text: str) -> str:
        return text if self.converged else f"NOT CONVERGED: {text}"

    @property
    def shown_years(self) -> set[int]:
        """Give the years of what is shown at first."""
        shown = [entry for entry in self.layers + self.rasters if entry["visible"]]
        return {year for entry in shown for year in entry["years"] if entry.get("role") != "years"}

    @property
    def opening_year(self) -> int | None:
        return max(self.shown_years, default=None)

    @property
    def years(self) -> list[int]:
        return sorted({year for entry in self.layers + self.rasters for year in entry["years"]})

    @property
    def extent(self) -> QgsReferencedRectangle | None:
        if self._frame is None:
            return None
        box = QgsRectangle(*self._frame["extent"])
        box.scale(1.15)
        return QgsReferencedRectangle(box, QgsCoordinateReferenceSystem.fromWkt(self._frame["crs"]))

    @property
    def tables(self) -> list[str]:
        """Name the files of its tables, with the main one first and the account last."""
        files = [name for name in self.files if name.endswith(".csv") and "/" not in name]
        order = [*(each["table"] for each in self.series), *self.summary.get("tables", ())]
        names = dict.fromkeys([*(f"{name}.csv" for name in order), *files])
        return sorted((name for name in names if name in files), key=lambda n: n == "account.csv")

    def source(self, layer: str) -> str:
        return f"{self.folder / 'results.gpkg'}|layername={layer}"

    def vector(self, layer: str, name: str = "") -> QgsVectorLayer:
        return QgsVectorLayer(self.source(layer), name, "ogr")

    def read(self, series: Entry) -> dict[str, list[Point]]:
        """Give a series for each region."""
        error_divisor = series.get("quantity", {}).get("error_divisor", 1)

        def value(row: dict[str, str], part: str) -> float:
            text = row.get(series[part] or "")
            divisor = series["divisor"] * (1 if part == "value" else error_divisor)
            return float(text) / divisor if text else math.nan

        found: dict[str, list[Point]] = {}
        name = f"{series['table']}.csv"
        try:
            for row in self.rows(name):
                wanted = series["where"].items()
                if all(row[column] in (label, f"'{label}") for column, label in wanted):
                    middle, lower, upper = (value(row, p) for p in ("value", "lower", "upper"))
                    flag = self._flag_words.get(flag_of(row), "")
                    point = Point(int(row["year"]), middle, lower, upper, flag)
                    found.setdefault(row.get("region", WHOLE).removeprefix("'"), []).append(point)
        except (ValueError, LookupError) as error:
            raise ResultError(f"{name} in {self.folder} cannot be read ({error}).") from error
        return found

    def history(self, series: Entry) -> dict[str, list[Point]]:
        """Give the years before a forecast's."""
        table = series.get("history")
        return self.read({**series, "table": table, "where": {}}) if table else {}

    def rows(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.text(name), newline="")))

    def text(self, name: str) -> str:
        """Give a CSV file as the present format has it."""
        try:
            return self.migration.table(self._unchanged(name)).decode()
        except (OSError, ValueError, LookupError) as error:
            raise ResultError(f"{name} in {self.folder} cannot be read ({error}).") from error

    def _unchanged(self, name: str) -> bytes:
        data, checksums = (self.folder / name).read_bytes(), self.folder / ".checksums"
        stored = json.loads(checksums.read_bytes()).get(name) if checksums.exists() else None
        marks = (hashlib.sha256(each).hexdigest() for each in (data, data.replace(b"\r\n", b"\n")))
        if stored is not None and stored not in marks:
            raise ValueError("it was cut short or changed after the run")
        return data
