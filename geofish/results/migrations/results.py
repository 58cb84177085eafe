"""The summary, tables and layers of a result of format 1 or 2, under the names of format 3.

Every stored number is kept. The QGIS plugin ships a copy of this module, so it uses the standard
library alone.
"""

from __future__ import annotations

import csv
import io
import math
import re
import statistics
from collections.abc import Callable, Collection, Mapping
from typing import Any

FORMAT_VERSION = 3
Columns = dict[str, list[Any]]

_CORRECTED = re.compile(
    r"(biomass|abundance|catch|occupied|effective_area)_corrected(_kg|_kg_h|_per_hour|_km2)?"
)
_OF_FISHED_STRATA = re.compile(r"(biomass|catch|se|lower|upper)_(kg|kg_h|t)")
_LEAST_COVERED = 0.9
_OF_THE_USER = ("tows", "divisions")
"""The analyses whose tables have the user's own columns."""
_AREA, _UNCORRECTED_AREA = "effective_area_km2", "effective_area_uncorrected_km2"
_HABITAT = {"log_a", "b", "b_lower", "b_upper", "habitat", "clear"}
_RELABELLED = (
    "The stored report and maps split core from marginal habitat at b = 1, which calls too many "
    "knots marginal, and the intervals are too narrow. The labels in the table have been "
    "corrected. For the rest, run the analysis again."
)
_UNCORRECTED_MAPS = (
    "The maps and knots of this earlier release have no bias correction, so they add up to less "
    "than the totals. Running predict on this result gives corrected ones."
)
_METHODS = {
    "density": "spatiotemporal density model",
    "predict": "spatiotemporal density model",
    "joint-density": "joint density model",
    "shifts": "joint density model, with kriged temperature",
    "stratified": "stratified mean of the tows",
    "krige": "kriging",
    "cohort": "cohort model of indices at age",
    "length-mortality": "mortality from mean length",
    "prey": "prey presence in tows and stomachs",
    "assess": "age-structured assessment",
    "delay-difference": "delay-difference model",
    "tows": "none; the catches are as observed",
}
FLAG_IN_QGIS = """CASE WHEN "n_tows" = 0 THEN 'no_tows' WHEN "n_tows" < 5 THEN 'few_tows' END"""


def first_format(summary: Mapping[str, Any]) -> int:
    """Give the format in which a result was made, even if it has been written again since."""
    return summary.get("migrated_from", summary["format_version"])


def has_whole_divisions(summary: Mapping[str, Any]) -> bool:
    """Format 1 draws each total on its whole division, surveyed or not."""
    return first_format(summary) == 1


def flag_of(row: Mapping[str, str]) -> str:
    """Give the flag of a table's row. Format 1 has none, but may count the tows."""
    if "flag" in row or not row.get("n_tows"):
        return row.get("flag", "")
    count = float(row["n_tows"])
    return "no_tows" if count == 0 else "few_tows" if count < 5 else ""


class Migration:
    """`read` gives a file of the result by its name."""

    def __init__(self, stored: Mapping[str, Any], read: Callable[[str], bytes]) -> None:
        self._stored, self._read = stored, read
        self.needed: bool = stored["format_version"] < FORMAT_VERSION

    def summary(self) -> dict[str, Any]:
        summary = {"method": _METHODS.get(self._stored["analysis"], ""), **self._stored}
        if not self.needed:
            return summary
        summary["migrated_from"] = summary["format_version"]
        summary["series"] = [self._series(entry) for entry in summary.get("series", ())]
        summary["layers"] = [self._layer_entry(entry) for entry in summary.get("layers", ())]
        if "tables" in summary:
            summary["tables"] = {
                name: {new: types[old] for new, old in self.origins(types).items()}
                for name, types in summary["tables"].items()
            }
        if self._habitat_layers():
            summary["warnings"] = [_RELABELLED, *summary["warnings"]]
        if "fit.geofish" in summary["files"] and summary.get("response") != "value":
            summary["warnings"] = [*summary["warnings"], _UNCORRECTED_MAPS]
        return summary

    def table(self, data: bytes) -> bytes:
        """Migrate a CSV file as text, so that no digit changes."""
        if not self.needed or not self.alters(_header(data)):
            return data
        stored = _columns(data)
        columns = self._migrated(stored, stored.get("species", []))
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*columns.values()):
            writer.writerow("" if cell is math.nan else cell for cell in row)
        return text.getvalue().encode()

    def layer(self, name: str, stored: Columns) -> Columns:
        species = []
        if name in self._habitat_layers():
            species = [list(self._stock_sizes())[self._habitat_layers().index(name)]]
            species *= len(stored["b"])
        return self._migrated(stored, species)

    def alters(self, names: Collection[str]) -> bool:
        return any(new != old for new, old in self.origins(names).items())

    def new_names(self, names: Collection[str]) -> dict[str, str]:
        """Give the present name of each stored column that has another."""
        origins = self.origins(names).items()
        return {old: new for new, old in origins if new not in (old, "proportional_b")}

    def origins(self, names: Collection[str]) -> dict[str, str]:
        """Give each column of a migrated table, with the stored one that it comes from."""
        if not self.needed or self._stored["analysis"] in _OF_THE_USER:
            return {name: name for name in names}
        origins = {}
        for name in names:
            if _CORRECTED.fullmatch(name):
                origins[_plain(name)] = name
                if _plain(name) in names:
                    origins[name.replace("_corrected", "_uncorrected")] = _plain(name)
            else:
                origins.setdefault(name, name)
        if _lacks_corrected_area(names):
            origins[_UNCORRECTED_AREA] = _AREA
        origins.update({f"fished_{name}": name for name in _of_fished_strata(names)})
        origins.update({f"fished_{name}": name for name in self._of_fished_area(names)})
        if _HABITAT.issubset(names):
            origins["proportional_b"] = "b"
        return origins

    def _migrated(self, stored: Columns, species: list[str]) -> Columns:
        columns = {new: list(stored[old]) for new, old in self.origins(stored).items()}
        if _lacks_corrected_area(stored):
            columns[_AREA] = [math.nan] * len(stored[_AREA])
        if "n_unsampled" in stored:
            _blank_partial_totals(columns, _of_fished_strata(stored))
        if self._of_fished_area(stored):
            _blank_smaller_areas(columns, self._of_fished_area(stored))
        if _HABITAT.issubset(stored):
            sizes = self._stock_sizes()
            _relabel_habitat(columns, [sizes[name] for name in species])
        return columns

    def _of_fished_area(self, names: Collection[str]) -> list[str]:
        """Format 2 gives stratified indices at age of whichever strata were fished that year."""
        if self._stored["analysis"] != "age-indices" or "area_km2" not in names:
            return []
        is_modelled = self._stored.get("options", {}).get("estimator") == "density"
        return [name for name in ("index", "numbers") if name in names and not is_modelled]

    def _series(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        file = f"{entry['table']}.csv"
        try:
            is_uncorrected = entry["value"] == _AREA and _lacks_corrected_area(
                _header(self._read(file))
            )
        except FileNotFoundError:
            is_uncorrected = False
        if is_uncorrected:
            return {**entry, "value": _UNCORRECTED_AREA, "title": f"{entry['title']}, uncorrected"}
        return {**entry, "value": _plain(entry["value"])}

    def _layer_entry(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        column = entry["column"] and _plain(entry["column"])
        if self._stored["analysis"] == "stratified" and entry["role"] == "regions":
            column = f"fished_{column}"
        return {**entry, "column": column}

    def _habitat_layers(self) -> list[str]:
        """List the maps of the exponent, which are in the order of the species."""
        if self._stored["analysis"] not in ("habitat", "shifts"):
            return []
        return [entry["name"] for entry in self._stored["layers"] if entry["column"] == "b"]

    def _stock_sizes(self) -> dict[str, float]:
        """Give the mean of each species' x, which is its log biomass in tonnes plus 10."""
        folder = "habitat/" if self._stored["analysis"] == "shifts" else ""
        series = _columns(self._read(f"{folder}series.csv"))
        logs: dict[str, list[float]] = {}
        for species, biomass in zip(series["species"], series["biomass_kg"]):
            logs.setdefault(species, []).append(math.log(float(biomass) / 1000) + 10)
        return {species: sum(values) / len(values) for species, values in logs.items()}


def _header(data: bytes) -> list[str]:
    return next(csv.reader([data.partition(b"\n")[0].decode("utf-8-sig")]), [])


def _columns(data: bytes) -> Columns:
    names, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _plain(name: str) -> str:
    return name.replace("_corrected", "") if _CORRECTED.fullmatch(name) else name


def _lacks_corrected_area(names: Collection[str]) -> bool:
    """Release 0.1.0 gave a model's effective area no bias correction."""
    return "effective_area_se_log" in names and "effective_area_corrected_km2" not in names


def _of_fished_strata(names: Collection[str]) -> list[str]:
    if "n_unsampled" not in names:
        return []
    return [name for name in names if _OF_FISHED_STRATA.fullmatch(name)]


def _number(cell: str | float | None) -> float:
    return math.nan if cell is None or cell == "" else float(cell)


def _blank_partial_totals(columns: Columns, totals: list[str]) -> None:
    """A stratified total that left out a stratum is not of the same area as the other years'."""
    for row, missed in enumerate(columns["n_unsampled"]):
        if _number(missed) > 0:
            for name in totals:
                columns[name][row] = math.nan
            if "flag" in columns and not columns["flag"][row]:
                columns["flag"][row] = "few_tows"


def _blank_smaller_areas(columns: Columns, indices: list[str]) -> None:
    areas: dict[str, dict[int, float]] = {}
    for row, survey in enumerate(columns["survey"]):
        areas.setdefault(survey, {})[row] = _number(columns["area_km2"][row])
    for own in areas.values():
        least = _LEAST_COVERED * statistics.median(own.values())
        for row in (row for row, area in own.items() if area < least):
            for name in indices:
                columns[name][row] = math.nan


def _relabel_habitat(columns: Columns, sizes: list[float]) -> None:
    """Split the knots at the b of a density that keeps in proportion to the stock, not at 1."""
    for row, x in enumerate(sizes):
        log_a, b, lower, upper = (
            _number(columns[name][row]) for name in ("log_a", "b", "b_lower", "b_upper")
        )
        if math.isfinite(log_a + b):
            neutral = columns["proportional_b"][row] = x / math.exp(log_a + b * math.log(x))
            columns["habitat"][row] = "marginal" if b > neutral else "core"
            columns["clear"][row] = lower > neutral or upper < neutral
