"""The series of a result that was stored before each named its quantity and its indicator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from geofish.core.column_names import LAYER_MARK
from geofish.core.quantity import High, Method, Quantity, Series, Theme
from geofish.core.text import column_in_words
from geofish.results.gis import stored_series
from geofish.results.migrations.maps import palette_and_unit

_AS_CHARTED, _AS_BIOMASS = "{own}", "{biomass}"
"""Units that are the one in which the result charts that column, or its biomass."""
_KM_IN_A_DEGREE = 1 / 0.008993


def _row(name: str, title: str, column: str, unit: str, high: High, ends: str = "") -> Series:
    """`ends` makes the columns of the interval, with {} for "lower" and "upper"."""
    lower, upper = ends.format("lower"), ends.format("upper")
    quantity = Quantity(column, title, unit, lower=lower, upper=upper, high=high)
    return Series("", quantity, indicator=name, charted=False)


def _with_error(row: Series, **errors: Any) -> Series:
    return replace(row, quantity=replace(row.quantity, **errors))


def _undrawn(row: Series) -> Series:
    return replace(row, drawn=False)


_TOTALS = [
    ("biomass", "biomass of {}", "biomass_kg", "kg", "{}_kg"),
    ("abundance", "abundance of {}", "abundance", "fish", "{}"),
    ("catch_per_hour", "catch per hour of {}", "catch_kg_h", "kg/h", "{}_kg_h"),
    ("number_per_hour", "number per hour of {}", "catch_per_hour", "fish/h", "{}_per_hour"),
    ("area_occupied", "area occupied by {}", "occupied_km2", "km²", "{}_km2"),
]
_MODELLED = [_row(n, t.capitalize(), c, u, "good", ends) for n, t, c, u, ends in _TOTALS]
_STRATIFIED = [_row(n, f"Stratified {t}", c, u, "good", ends) for n, t, c, u, ends in _TOTALS]
_MEAN = _row("mean", "Mean {}", "mean", _AS_CHARTED, "neither")
_DISTRIBUTION = [
    _with_error(
        _row("effective_area", "Effective area of {}", "effective_area_km2", "km²", "good"),
        log_se="effective_area_se_log",
    ),
    _with_error(
        _row("cog_lat", "Centre of gravity of {}", "cog_lat", "°N", "neither"),
        se="cog_y_se_km",
        error_divisor=_KM_IN_A_DEGREE,
    ),
    _undrawn(_row("cog_lon", "Centre of gravity (longitude) of {}", "cog_lon", "°E", "neither")),
]
_STOCK = [
    _row("ssb", "Spawning biomass, {}", "ssb", _AS_CHARTED, "good", "ssb_{}"),
    _row("total_biomass", "Stock biomass, {}", "biomass", _AS_CHARTED, "good", "biomass_{}"),
    _row("recruitment", "Recruitment, {}", "recruitment", _AS_CHARTED, "good", "recruitment_{}"),
    replace(
        _row("mean_f", "Fishing mortality F, {}", "mean_f", "per year", "bad", "mean_f_{}"),
        rests_on="landings",
    ),
    _row("mean_m", "Natural mortality M, {}", "mean_m", "per year", "bad", "mean_m_{}"),
    _undrawn(_row("landings", "Landings, {}", "landings", _AS_BIOMASS, "neither", "landings_{}")),
    _undrawn(_row("catch", "Catch, {}", "catch", _AS_BIOMASS, "neither", "catch_{}")),
]
_SHARED_OUT = _row("apportioned", "{}", "apportioned", _AS_CHARTED, "good", "apportioned_{}")
_STRENGTH = _row(
    "cohort_strength", "Cohort strength by birth year, {}", "estimate", "log scale", "good", "{}"
)
_JUVENILE = _row(
    "juvenile_mortality", "Juvenile mortality deviation, {}", "estimate", "log scale", "bad", "{}"
)
_COHORTS = [
    replace(_STRENGTH, where={"effect": "cohort"}),
    replace(_JUVENILE, where={"effect": "mortality"}),
]
_LENGTHS = [
    _row("z", "Total mortality Z, {}", "z", "per year", "bad", "{}"),
    _undrawn(_row("mean_length", "Mean length, {}", "mean_length", "", "good")),
]
_PREY = _row("prey_index", "Prey index", "index", "", "good", "{}")
_BELOW = _row("area_below", "Area of {} below {below}", "area_below_km2", "km²", "neither")
_AT_KNOTS = _row("mean", "Mean temperature at knots", "mean_temperature", "°C", "neither")
_OCCUPIED = _row(
    "occupied_temperature", "Median temperature of {}", "occupied_median", "°C", "neither"
)


@dataclass(frozen=True)
class _Tables:
    """The indicators in some tables of some analyses, which are all listed with spaces between.

    The subject is the first of `subject` that is a column, an entry of the summary, an option, the
    table's ``folder`` or the ``input`` file. Failing those, it is `unnamed`.
    """

    analyses: str
    names: str
    rows: list[Series]
    theme: Theme
    subject: str = ""
    method: Method = ""
    unnamed: str = "catch"


_MODELS = "density predict demo joint-density knot-index shifts"
_STOCKS = "assess delay-difference two-stocks ladder"
_PREFERENCES = "temperature-preference shifts", "*preference_by_region"
_CORRELATIONS = "temperature-correlation", "mean_temperature"
_VALUE = _with_error(_MEAN, lower="lower", upper="upper")
_INDICATORS = [
    _Tables(_MODELS, "index", _MODELLED, "survey", "species catch", "model"),
    _Tables("density predict", "index", [_VALUE], "environment", "catch"),
    _Tables(_MODELS, "distribution", _DISTRIBUTION, "survey", "species catch"),
    _Tables("stratified", "index", _STRATIFIED, "survey", "catch", "stratified"),
    _Tables(*_CORRELATIONS, [_AT_KNOTS], "environment", unnamed="temperature"),
    _Tables(*_PREFERENCES, [_OCCUPIED], "environment", "species"),
    _Tables("krige shifts", "*means", [_MEAN, _BELOW], "environment", "value temperature"),
    _Tables("cohort", "regions", _COHORTS, "population", "input", unnamed="cohorts"),
    _Tables(
        "length-mortality",
        "mortality",
        _LENGTHS,
        "population",
        "catch species input",
        unnamed="lengths",
    ),
    _Tables("prey", "index", [_PREY], "population", unnamed="prey"),
    _Tables(_STOCKS, "series */series", _STOCK, "stock", "folder title", "assessment"),
    _Tables("apportion", "apportionment", [_SHARED_OUT], "stock", "title"),
]


def series_of(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[Series]:
    """Give the series that a result stores, or else what it charts and then its indicators."""
    if any("quantity" in entry for entry in summary["series"]):
        return [stored_series(entry) for entry in summary["series"]]
    found = [_charted(entry) for entry in summary["series"]]
    for group in _INDICATORS:
        if summary["analysis"] in group.analyses.split():
            for name in summary["tables"]:
                if any(fnmatchcase(name, pattern) for pattern in group.names.split()):
                    found += _in_table(summary, tables, name, group)
    return found


def _charted(entry: Mapping[str, Any]) -> Series:
    lower, upper = entry["lower"] or "", entry["upper"] or ""
    return Series(
        entry["table"],
        Quantity(entry["value"], entry["title"], entry["unit"], lower=lower, upper=upper),
        where=entry["where"],
        shown_in=(entry["divisor"], entry["unit"]),
    )


def _in_table(
    summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], name: str, group: _Tables
) -> Iterator[Series]:
    table, folder = tables[name], name.rpartition("/")[0]
    region, status = "", f"{folder}/status".lstrip("/")
    if group.method == "assessment":
        if (
            "model" in table
        ):  # A ladder's table of all its models. Each stock's folder has its best.
            return
        region = str(tables[status]["region"].iloc[0]) if status in tables else ""
    units = {each["value"]: each["unit"] for each in summary["series"] if each["table"] == name}
    fields = _fields(summary, folder)
    key = next((each for each in group.subject.split() if each in table or each in fields), "")
    subjects: dict[str, dict[str, str]] = {fields.get(key, group.unnamed): {}}
    if key in table:
        subjects = {each: {key: each} for each in table[key].astype(str).unique()}
    for row in (row for row in group.rows if row.quantity.name in table):
        unit = row.quantity.unit.format(
            own=units.get(row.quantity.name, ""), biomass=units.get("biomass", "")
        )
        for subject, where in subjects.items():
            words = fields.get("common_name") or column_in_words(subject)
            title = row.title.format(words, below=fields.get("below", "the threshold"))
            label = title.partition(", ")[0]
            palette, _ = palette_and_unit(title, unit)
            yield replace(
                row,
                table=name,
                quantity=replace(row.quantity, label=label, unit=unit, palette=palette),
                title=title,
                where={**row.where, **where},
                region=region,
                subject=subject,
                theme=group.theme,
                method=group.method,
                drawn=row.drawn and not (row.indicator == "total_biomass" and "ssb" in table),
            )


def _fields(summary: Mapping[str, Any], folder: str) -> dict[str, str]:
    """Give the words that may name a subject or fill in a title."""
    given = {**(summary.get("options") or {}), **summary, "folder": folder}
    fields = {
        name: value if isinstance(value, str) else f"{value:g}"
        for name, value in given.items()
        if isinstance(value, str | int | float) and value != ""
    }
    path = PureWindowsPath(fields.pop("input", "").partition(LAYER_MARK)[0])  # Takes either slash.
    return fields | ({"input": path.stem} if path.suffix else {})
