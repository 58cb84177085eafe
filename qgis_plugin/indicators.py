"""A profile's indicators, as the engine's scorecard.json describes them."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from .catalogue import Entry
from .earlier_maps import palette_and_unit
from .result import SCORECARD, WHOLE, Point, Result, ResultError


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


@dataclass(frozen=True, eq=False)
class Indicator:
    """One series of one region. Those that differ only in their region share a `key`."""

    key: str
    kind: str
    title: str
    region: str
    source: str
    unit: str
    palette: str
    points: list[Point]
    anomalies: dict[int, float]
    note: str
    """What the anomalies are measured by."""
    zones: dict[int, str]
    """The zone of each year, for the size of a stock that has a limit."""
    whose: str = ""
    """Words for a series that is not of the very area that it is shown for."""

    @property
    def name(self) -> str:
        return f"{self.whose}: {self.title}" if self.whose else self.title

    def at(self, year: int) -> Point | None:
        found = (point for point in self.points if point.year == year)
        return next((point for point in found if math.isfinite(point.value)), None)


def _indicator(row: Entry, flag_words: dict[str, str]) -> Indicator:
    divisor, unit = (1000, "t") if row["unit"] == "kg" else (1, row["unit"])

    def numbers(name: str, by: float = divisor) -> list[float]:
        return [math.nan if value is None else value / by for value in row[name]]

    flags = [flag_words.get(flag, "") for flag in row["flag"]]
    points = list(map(Point, row["year"], *map(numbers, ("value", "lower", "upper")), flags))
    note = "It has too few unflagged years for anomalies."
    if row["mean"] is not None:
        mean, sd = (three_digits(row[name] / divisor) for name in ("mean", "sd"))
        note = f"Mean {f'{mean} {unit}'.rstrip()} and SD {sd} over {row['reference_years']}"
        note += ", for want of the reference years." if row["fallback"] else "."
    return Indicator(
        row["series"],
        row["indicator"],
        row["title"],
        row["region"],
        row["source"],
        unit,
        row.get("palette") or palette_and_unit(row["title"], unit)[0],
        points,
        dict(zip(row["year"], numbers("anomaly", 1))),
        f"{note} From {row['source']}.",
        {year: zone for year, zone in zip(row["year"], row.get("zone", ())) if zone},
    )


class Profile:
    """`sources` has the folder of each source that is near it, or among the `known` results."""

    def __init__(self, folder: Path, known: Iterable[Result] = ()) -> None:
        self.folder = folder
        try:
            document = json.loads((folder / SCORECARD).read_text(encoding="utf-8"))
            self.flag_words: dict[str, str] = document["flags"]
            self.rows = [_indicator(row, self.flag_words) for row in document["rows"]]
            self.areas = {area["name"]: self._rows_of(area) for area in document["areas"]}
            self._divisions = {area["name"]: area["divisions"] for area in document["areas"]}
            self.breaks: list[float] = document["breaks"]
            self.colours: list[str] = document["colours"]
            self.zone_marks: dict[str, str] = document.get("zone_marks", {})
            with (folder / "sources.csv").open(encoding="utf-8", newline="") as file:
                stored = [row for row in csv.DictReader(file) if row["path"]]
            places = {result.checksum: result.folder for result in known}
            self.sources = {
                row["source"].removeprefix("'"): places.get(row.get("sha256", ""))
                or (folder / row["path"]).resolve()
                for row in stored
            }
        except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
            raise ResultError(f"The profile in {folder} cannot be read ({error}).") from error

    def _rows_of(self, area: Entry) -> list[Indicator]:
        """Leave out the parts of an area that has its own series, since each is a click away."""
        rows = [replace(self.rows[each["row"]], whose=each["whose"]) for each in area["rows"]]
        own = {row.key for row in rows if not row.whose}
        return [row for row in rows if not row.whose or row.key not in own]

    def area_for(self, names: list[str]) -> str | None:
        """Give the first of the regions that has a page, or the smallest area that holds one."""
        holding = [area for area, parts in self._divisions.items() if set(parts) & set(names)]
        holding.sort(key=lambda area: len(self._divisions[area]))
        return next((name for name in [*names, *holding, WHOLE] if name in self.areas), None)

    def is_nafo(self, area: str) -> bool:
        return bool(self._divisions.get(area))

    def alike(self, indicator: Indicator) -> list[Indicator]:
        """List the other series of this quantity, in this unit, for this same region."""
        same = (indicator.kind, indicator.unit, indicator.region)
        others = (row for row in self.rows if row.key != indicator.key)
        return [row for row in others if (row.kind, row.unit, row.region) == same]
