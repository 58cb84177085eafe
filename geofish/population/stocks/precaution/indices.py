"""A survey index that stands for the stock, from a result or from a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geofish.core import account, column_names, flags
from geofish.core.arrays import Floats
from geofish.core.errors import Choice, InputError, Question
from geofish.core.quantity import AMOUNTS, Quantity, Series
from geofish.core.text import Z_95, column_in_words, listed, spans
from geofish.geo.nafo import parse_code, stock_areas, stock_code
from geofish.geo.regions import OUTSIDE, WHOLE
from geofish.population.stocks.precaution.history import History, renamed
from geofish.population.stocks.reading.units import conversion, weight_columns
from geofish.results.by_survey import SURVEY
from geofish.results.result import Result
from geofish.tables.columns import read_years
from geofish.tables.conditions import Keep, choose, conditions_in
from geofish.tables.places import read_divisions
from geofish.tables.table import Screen, Table

DRAWS = 20_000
_INDICATORS = ("biomass", "abundance", "catch_per_hour", "number_per_hour")
_GUESSED = (flags.EXTRAPOLATED, flags.NO_TOWS)
_COLUMNS = weight_columns("index", "biomass", "value")


def of_result(result: Result, wanted: str | None, divisions: str | None, seed: int) -> History:
    declared, rows = _chosen(result, wanted)
    lower, upper = declared.quantity.interval(rows)
    rows = rows.assign(
        size=rows[declared.quantity.name], lower=lower, upper=upper, flag=flags.flags_of(rows)
    )
    regions, area = _regions(result.name, list(rows["region"].unique()), divisions)
    parts = [rows[rows["region"] == region] for region in regions]
    method = result.summary.get("method") or "survey index"
    method += f" ({declared.title})" if wanted else ""
    name = result.summary.get("common_name") or column_in_words(declared.subject)
    history = _history(result.name, parts, declared.quantity, area, seed)
    return replace(
        history,
        title=name[:1].upper() + name[1:],
        method=method,
        indicator=declared.indicator,
        source=result,
    )


def _chosen(result: Result, wanted: str | None) -> tuple[Series, pd.DataFrame]:
    """Each species, season and gear is a series of its own, and they are never pooled."""
    found = {}
    for each in result.declared_series:
        if each.indicator in _INDICATORS and each.theme == "survey" and each.table in result.tables:
            table = result.tables[each.table]
            for column, text in each.where.items():
                table = table[table[column].astype(str) == str(text)]
            several = SURVEY in table and table[SURVEY].nunique() > 1
            for survey, rows in table.groupby(SURVEY) if several else [("", table)]:
                title = f"{each.title}, {survey}" if survey else each.title
                found[title] = replace(each, title=title), rows
    if not found:
        raise InputError(
            f"{result.name} is a result of {result.analysis}, which has no index of a stock's "
            "size. Give the fit of a stock model, or a result of stratified or density."
        )
    like = [title for title in found if (wanted or "").lower() in title.lower()]
    like = [wanted] if wanted in found else like
    if len(like) != 1:
        raise Question(
            f"{result.name} has the series {listed(list(found), quoted=True)}. Name the one that "
            "stands for the stock with --series.",
            [Choice(title, {"series": title}) for title in like or found],
        )
    return found[like[0]]


def _regions(source: str, names: list[str], divisions: str | None) -> tuple[list[str], str | None]:
    """Give the regions that add up to the stock's area, and that area's code."""
    parts = {}
    for name in (name for name in names if name not in (WHOLE, OUTSIDE)):
        try:
            parts[name] = set(parse_code(name))
        except InputError:  # The regions are the user's own.
            return [WHOLE], divisions
    covered = set().union(*parts.values())
    area = set(parse_code(divisions)) if divisions else covered
    if not parts or (area == covered and not (divisions and OUTSIDE in names)):
        return [WHOLE], stock_code(area) or None
    inside = [name for name in parts if parts[name] == area][:1]
    inside = inside or [name for name in parts if parts[name] <= area]
    if sorted(part for name in inside for part in parts[name]) != sorted(area):
        raise InputError(
            f"{source} covers {listed(list(parts))}, which do not make up {divisions}. Give a "
            "survey of the stock's area, or change --divisions."
        )
    account.record(source, "used", f"the index of {listed(inside)} alone")
    return inside, stock_code(area)


def of_table(table: Table, keep: Keep, divisions: str | None, seed: int) -> History:
    """Read year and index, with its cv, its se, or its lower and upper."""
    kept, notes = choose(table, conditions_in(keep))
    if notes:
        raise InputError(notes[0])
    table = table.keep(kept)
    screen, rule = Screen(table), "An index and its error are 0 or more, or blank."
    column = table.required(None, list(_COLUMNS), "a column called index")
    rows = pd.DataFrame({"year": read_years(screen), "flag": flags.SUPPORTED})
    for name in ("size", "cv", "se", "lower", "upper"):
        found = column if name == "size" else table.find([name])
        rows[name] = screen.numbers(found, rule, blank=np.nan) if found else np.nan
        screen.reject((rows[name] < 0).to_numpy(), f'column "{found}" is negative', rule)
    screen.reject((rows["cv"] > 5).to_numpy(), "the cv is over 5", "Write 25% as 0.25.")
    outside = (rows["lower"] > rows["size"]) | (rows["upper"] < rows["size"])
    screen.reject(outside.to_numpy(), "the index is outside its interval", "Give one unit.")
    screen.reject(
        rows["year"].duplicated().to_numpy() & ~screen.bad,
        "the year of an earlier row recurs",
        "Choose one species, area, gear and season with --keep.",
        explained=True,
    )
    area = table.find((*column_names.DIVISION, "region"))
    if area and not divisions:
        divisions = stock_code(parse_code(read_divisions(screen, area)[0]))
    screen.finish()
    _refuse_pooling(table)
    reach = Z_95 * np.sqrt(np.log1p(rows["cv"].fillna(rows["se"] / rows["size"]) ** 2))
    ends = {"lower": rows["size"] / np.exp(reach), "upper": rows["size"] * np.exp(reach)}
    unit = next(_COLUMNS[name] for name in column_names.spellings(column) if name in _COLUMNS)
    quantity = Quantity("size", "Index", unit, AMOUNTS, high="good")
    history = _history(table.name, [rows.fillna(ends)], quantity, divisions, seed)
    species = table.find(column_names.SPECIES)
    return replace(history, title=str(table.frame[species].iloc[0]) if species else "")


def _refuse_pooling(table: Table) -> None:
    usual = (*column_names.SPECIES, *column_names.SURVEY, *column_names.SEASON, "gear", "region")
    for column in table.find_all((*usual, *column_names.DIVISION)):
        values = list(table.frame[column].unique())
        if len(values) > 1:
            raise InputError(
                f'{table.name}: column "{column}" has {listed(values, quoted=True)}, whose indices '
                "cannot share a limit. Choose one with --keep. If they have been converted to one "
                "scale, delete that column."
            )


def _history(
    source: str, parts: list[pd.DataFrame], quantity: Quantity, area: str | None, seed: int
) -> History:
    """Add up the parts, in each year in which all have an estimate that rests on tows."""
    years = np.unique(np.concatenate([part["year"] for part in parts])).astype(int)
    parts = [part.astype({"year": int}).set_index("year").reindex(years) for part in parts]
    scale = conversion(quantity.unit, "t") if quantity.unit == "kg" else None
    ends = [(scale or 1.0) * part[["size", "lower", "upper"]].to_numpy(float).T for part in parts]
    rng = np.random.default_rng(seed)
    sizes = np.sum([_drawn(each, rng) for each in ends], axis=0)
    size, lower, upper = np.sum(ends, axis=0)
    if len(parts) > 1:
        lower, upper = np.quantile(sizes, [0.025, 0.975], axis=1)
    flagged = flags.worst(*(part["flag"] for part in parts))
    table = pd.DataFrame({"size": size, "size_lower": lower, "size_upper": upper})
    unknown = np.isin(flagged, _GUESSED) | np.isnan(size)
    table.loc[unknown], sizes[unknown] = np.nan, np.nan
    if unknown.any():
        account.record(source, "left out", f"{spans(years[unknown])}, with too little surveyed")
    if not (table["size"] > 0).any():
        raise InputError(f"{source} has no year with an index above 0.")
    label = "Survey " + quantity.label.lower()
    shown = replace(quantity, label=label, unit="t" if scale else quantity.unit, error_divisor=1.0)
    return History(
        source,
        "",
        "survey index",
        stock_areas([stock_code(parse_code(area))]) if area else None,
        table.assign(year=years, flag=flagged),
        {"size": renamed(shown, "size")},
        sizes,
        source_unit=quantity.unit if scale else "",
    )


def _drawn(ends: Floats, rng: np.random.Generator) -> Floats:
    """Draw each year so that 2.5% of it lies beyond each end of its own interval.

    Each side is lognormal, unless the index or its lower end is 0.
    """
    size, lower, upper = ends
    z = rng.normal(size=(len(size), DRAWS)) / Z_95
    middle = size[:, None]
    end = np.where(z < 0, lower[:, None], upper[:, None])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logged = middle * (end / middle) ** np.abs(z)
    straight = np.maximum(middle + (end - middle) * np.abs(z), 0)
    return np.where((end > 0) & (middle > 0), logged, straight)
