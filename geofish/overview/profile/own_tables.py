"""A user's own series, such as a climate index or an official assessment."""

from typing import cast, get_args

import numpy as np
import pandas as pd

from geofish.core import column_names, flags
from geofish.core.errors import InputError
from geofish.core.quantity import High, Quantity
from geofish.core.text import listed
from geofish.geo.regions import WHOLE
from geofish.overview.indicators import Indicator, Place
from geofish.results.result import Result
from geofish.tables import numbers
from geofish.tables.columns import read_labels, read_measurements, read_years, years_of
from geofish.tables.table import Screen, Table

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
_BLANKS = {"region": WHOLE, "survey": "", "unit": "", "high": "neither", "flag": ""}
_KEY = ["indicator", "subject", "region"]


def own_series(table: Table, source: Result) -> list[Indicator]:
    """Read a long table with a `value` column, or a wide one with a column for each series."""
    screen = Screen(table)
    columns = {role: table.find(usual) for role, usual in _USUAL.items()}
    found = {role: column for role, column in columns.items() if column}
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
                f'{table.name}: "{each.name}" is in "{units[each.key]}" in one region, and in '
                f'"{each.unit}" in another. Give it in one unit.'
            )
    return series


def _labels(screen: Screen, found: dict[str, str]) -> pd.DataFrame:
    table, rule = screen.table, "Every row must say which series it belongs to."
    labels = pd.DataFrame(_BLANKS, range(len(table)))
    for role, column in found.items():
        if role in ("indicator", "subject"):
            labels[role] = read_labels(screen, column, rule)
        elif role in _BLANKS:
            given = numbers.as_text(table.frame[column])
            labels[role] = np.where(table.is_blank(column), _BLANKS[role], given)
    labels["region"] = labels["region"].map(lambda name: Place.named(name).name)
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
    unused = [column for column in others if column not in valued]
    if unused:
        noun = "column" if len(unused) == 1 else "columns"
        table.record("not used", f"the {noun} {listed(unused, quoted=True)}")
    return valued


def _series(rows: pd.DataFrame, table: Table, source: Result) -> Indicator:
    indicator, subject, region = (str(rows[role].iloc[0]) for role in _KEY)
    stated = {}
    for role in ("unit", "high"):
        words = sorted(set(rows[role]) - {_BLANKS[role]})
        if len(words) > 1:
            raise InputError(
                f'{table.name}: the {role} of "{indicator}" is given as '
                f"{listed(words, quoted=True)}. A series has one."
            )
        stated[role] = words[0] if words else _BLANKS[role]
    is_named = indicator in (subject, subject.split(", ")[0])
    title = subject if is_named else f"{indicator}, {subject}"
    title = title.replace("_", " ")
    high = cast("High", stated["high"])
    palette = Quantity.of_users(title, stated["unit"]).palette
    return Indicator(
        source,
        Place.named(region),
        subject,
        indicator,
        title,
        Quantity("value", title, stated["unit"], palette, high=high, from_zero=False),
        rows["year"].to_numpy(int),
        rows["value"].to_numpy(float),
        rows["lower"].to_numpy(float),
        rows["upper"].to_numpy(float),
        rows["flag"].to_numpy(object),
        survey=rows["survey"].iloc[0],
    )
