"""A user's own series, such as a climate index or an official assessment."""

from typing import Any, get_args

import numpy as np
import pandas as pd

from geofish.core import account, column_names, flags
from geofish.core.errors import InputError
from geofish.core.quantity import High, Quantity
from geofish.core.text import listed
from geofish.figures.contents import Contents
from geofish.geo.regions import WHOLE
from geofish.overview.places import Place
from geofish.overview.indicators import Series
from geofish.results.result import Result, named
from geofish.tables import numbers
from geofish.tables.columns import read_labels, read_measurements, read_years, years_of
from geofish.tables.table import Screen, Table

OWN_TABLE = "your table"
_USUAL = {
    "indicator": ("indicator", "variable", "quantity", "covariate", "series"),
    "subject": ("subject", "stock", "species"),
    "survey": ("survey",),
    "region": ("region", *column_names.DIVISION),
    "unit": ("unit", "units", "unite"),
    "high": ("high",),
    "flag": ("flag",),
    "value": ("value", "valeur", "estimate"),
    "lower": ("lower", "lower95", "lwr", "lcl"),
    "upper": ("upper", "upper95", "upr", "ucl"),
}
_KEY = ["indicator", "subject", "region"]


def as_result(table: Table, name: str, path: str) -> Result:
    """Let a user's table stand among the profile's sources."""
    contents = Contents(OWN_TABLE, name, facts={}, warnings=table.notes, tables={}, sections=[])
    source = named(Result(contents), name)
    source.path, source.summary["geofish_version"] = path, ""
    return source


def own_series(table: Table, source: Result) -> list[Series]:
    """Read a long table with a `value` column, or a wide one with a column for each series."""
    screen = Screen(table)
    found = {role: column for role, usual in _USUAL.items() if (column := table.find(usual))}
    shared = pd.DataFrame({"year": read_years(screen), **_labels(screen, found)})
    valued = _value_columns(table, found)
    for end in ("lower", "upper"):
        shared[end] = read_measurements(screen, found[end]) if end in found else np.nan
    values = {column: read_measurements(screen, column) for column in valued}
    screen.reject(
        (shared["lower"] > shared["upper"]).to_numpy(), "lower is above upper", "Swap the two."
    )
    keys = [role for role in (*_KEY, "survey") if role in found]
    screen.reject_repeats(shared[[*keys, "year"]])
    screen.finish()
    series = []
    for column, measured in values.items():
        rows = shared.assign(value=measured)
        if "indicator" not in found:
            rows["indicator"] = source.name.rsplit(".", 1)[0] if "value" in found else column
        elif len(values) > 1:
            rows["indicator"] += f" {column}"
        if "subject" not in found:
            rows["subject"] = rows["indicator"]
        if rows["survey"].nunique() > 1:
            rows["subject"] = (rows["subject"] + ", " + rows["survey"]).str.removesuffix(", ")
        groups = rows.dropna(subset="value").groupby(_KEY, sort=False)
        series += [_series(part.sort_values("year"), table, source) for _, part in groups]
    units: dict[str, str] = {}
    for each in series:
        if units.setdefault(each.key, each.unit) != each.unit:
            raise InputError(
                f'{table.name}: "{each.indicator}" is in "{units[each.key]}" in one region, and in '
                f'"{each.unit}" in another. Give it in one unit.'
            )
    return series


def _labels(screen: Screen, found: dict[str, str]) -> dict[str, Any]:
    frame, rule = screen.table.frame, "Every row must say which series it belongs to."
    labels: dict[str, Any] = {
        role: read_labels(screen, found[role], rule) for role in _KEY[:2] if role in found
    }
    blanks = {"region": WHOLE, "survey": "", "unit": "", "high": "neither", "flag": ""}
    for role, blank in blanks.items():
        labels[role] = np.full(len(frame), blank, object)
        if role in found:
            given = frame[found[role]]
            labels[role] = np.where(numbers.is_missing(given), blank, numbers.as_text(given))
    labels["region"] = [Place.named(name).name for name in labels["region"]]
    for role, known in (("high", get_args(High)), ("flag", flags.FLAGS)):
        choices = listed([word for word in known if word])
        wrong = ~np.isin(labels[role], known)
        fault = f'column "{found.get(role)}" has a word that is not known'
        screen.reject(wrong, fault, f"It may be blank, or one of {choices}.")
    return labels


def _value_columns(table: Table, found: dict[str, str]) -> list[str]:
    others = [c for c in table.frame if c not in (*found.values(), years_of(table, None)[0])]
    valued = [found["value"]] if "value" in found else []
    valued = valued or [c for c in others if np.isfinite(table.numbers(c)).any()]
    if not valued:
        raise InputError(
            f'{table.name} has no series. It needs a column "value", or a column of numbers for '
            f"each series. {table.inventory()}"
        )
    if len(valued) > 1 and found.keys() & {"lower", "upper"}:
        raise InputError(
            f"{table.name} has an interval, and {listed(valued, quoted=True)} could "
            'each be its value. Call that column "value".'
        )
    if unused := [column for column in others if column not in valued]:
        noun = "column" if len(unused) == 1 else "columns"
        account.record(table.name, "not used", f"the {noun} {listed(unused, quoted=True)}")
    return valued


def _series(rows: pd.DataFrame, table: Table, source: Result) -> Series:
    indicator, subject, region = (str(rows[role].iloc[0]) for role in _KEY)
    stated: dict[str, Any] = {}
    for role, blank in (("unit", ""), ("high", "neither")):
        words = sorted(set(rows[role]) - {blank})
        if len(words) > 1:
            raise InputError(
                f'{table.name}: the {role} of "{indicator}" is given as '
                f"{listed(words, quoted=True)}. A series has one."
            )
        stated[role] = words[0] if words else blank
    title = subject if subject.split(", ")[0] == indicator else f"{indicator}, {subject}"
    title = indicator if subject == indicator else title
    title = title.replace("_", " ")
    palette = Quantity.of_users(title, stated["unit"]).palette
    return Series(
        source,
        Place.named(region),
        subject,
        indicator,
        title,
        Quantity("value", title, stated["unit"], palette, high=stated["high"], from_zero=False),
        rows["year"].to_numpy(int),
        rows["value"].to_numpy(float),
        rows["lower"].to_numpy(float),
        rows["upper"].to_numpy(float),
        rows["flag"].to_numpy(object),
        survey=rows["survey"].iloc[0],
    )
