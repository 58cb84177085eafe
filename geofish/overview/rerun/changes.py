"""What changed between two runs of one analysis, in the years that both have."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from textwrap import fill

import numpy as np
import pandas as pd

from geofish.core import flags
from geofish.core.column_names import LAYER_MARK
from geofish.core.text import listed, spans
from geofish.figures.comparison import in_shared_years, runs_picture, stacked
from geofish.figures.contents import Contents, Part, Picture, Section
from geofish.overview.indicators import UNSTATED, Indicator, by_key, long_table
from geofish.overview.reading import charted, indicators_of
from geofish.results.result import Result

COLUMNS = ["region", "subject", "indicator", "year", "earlier", "value", "change"]
COLUMNS += ["relative_change", "unit", "earlier_flag", "flag"]
MOST_DRAWN, _TITLE_WIDTH = 7, 36
Pair = tuple[Indicator, Indicator]


def with_changes(contents: Contents, old: Result, new: Result) -> Contents:
    after = {_name(s): s for s in _named_as(_series(new), old)}
    before = {_name(s): s for s in _placed_as(_series(old), list(after.values()))}
    pairs = [(before[name], after[name]) for name in after if name in before]
    tables = [_compared(*pair) for pair in pairs]
    changes = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    parts: list[Part] = [_inputs(old, new), _tables(old, new)]
    if before and after:
        parts.append(_years(list(before.values()), list(after.values())))
    lone = [s for name, s in (before | after).items() if name not in before or name not in after]
    if lone:
        names = list(dict.fromkeys(f"{s.title} ({s.place.label})" for s in lone))
        parts.append(f"In one run only, and so not compared: {listed(names)}.")
    if len(changes):
        parts += [_picture(pairs, old.name), _largest(pairs, tables)]
    notes = list(contents.warnings)
    if not old.converged:
        notes.append(f"{old.name} did not converge, so the changes from it mean little.")
    return replace(
        contents,
        warnings=notes,
        tables={**contents.tables, "changes": changes},
        sections=[Section(f"What changed since {old.name}", parts), *contents.sections],
    )


def _name(series: Indicator) -> tuple[str, ...]:
    return series.place.name, series.subject, series.name, series.unit


def _placed_as(old: list[Indicator], new: list[Indicator]) -> list[Indicator]:
    """An earlier run that names no area at all is of the one area that this run has."""
    places = {each.place for each in new}
    if len(places) == 1 and all(each.place == UNSTATED for each in old):
        return [replace(each, place=new[0].place) for each in old]
    return old


def _named_as(series: list[Indicator], old: Result) -> Iterator[Indicator]:
    """A series may be named after its input file or its stock's title, which may give the year."""
    for each in series:
        earlier = {each.source.title: old.title, _input_name(each.source): _input_name(old)}
        ending = f", {each.survey}" if each.survey else ""
        subject = each.subject.removesuffix(ending)
        yield replace(each, subject=earlier.get(subject, subject) + ending)


def _input_name(result: Result) -> str:
    path = str(result.options.get("input")).partition(LAYER_MARK)[0]
    return PureWindowsPath(path).stem  # It takes either slash.


def _series(source: Result) -> list[Indicator]:
    return indicators_of(source) or list(charted(source))


def _compared(old: Indicator, new: Indicator) -> pd.DataFrame:
    both = in_shared_years(long_table([old]), long_table([new]))
    change = both["value"] - both["earlier"]
    # A share of a temperature, a latitude or a logarithm means nothing.
    is_amount = new.theme != "environment" or new.unit == "km²"
    is_amount &= not new.unit.startswith(("°", "log scale"))
    return both.assign(
        region=new.place.name,
        subject=new.subject,
        indicator=new.name,
        change=change,
        relative_change=change / both["earlier"].where((both["earlier"] > 0) & is_amount),
        unit=new.unit,
    )[COLUMNS]


def _inputs(old: Result, new: Result) -> str:
    versions = [source.summary.get("geofish_version") for source in (old, new)]
    release = ""
    if versions[0] != versions[1]:
        release = " The earlier run was by geofish {}, and this one by {}.".format(*versions)
    if not old.summary.get("run"):
        return f"The earlier run recorded no checksums, so its input may have differed.{release}"
    known = {each["sha256"] for each in old.summary["run"]["inputs"]} - {None}
    inputs = new.summary["run"]["inputs"]
    count = Counter(each["name"] for each in inputs)
    fresh: list[str] = []
    same: list[str] = []
    for each in inputs:
        name = each["path"] if each["path"] and count[each["name"]] > 1 else each["name"]
        (same if each["sha256"] in known else fresh).append(name)
    marks = {mark for _, mark in new.inputs}
    gone = [name for name, mark in old.inputs if name not in count and mark not in marks]
    kinds = {"New or changed input": fresh, "Unchanged input": same, "No longer read": gone}
    words = [f"{how}: {listed(names, most=30)}." for how, names in kinds.items() if names]
    return (" ".join(words) or "There is no input file.") + release


def _tables(old: Result, new: Result) -> str:
    earlier = set(old.tables) - {"account", "changes"}
    shared = [name for name in new.tables if name in earlier]
    other = [name for name in shared if not _alike(old.tables[name], new.tables[name])]
    if other:
        return f"These tables differ: {listed(other, most=30)}."
    return "Every table that both runs have is the same, to six digits."


def _alike(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    if len(old) != len(new):
        return False
    for name in old.columns.intersection(new.columns):
        one, other = old[name], new[name]
        if one.dtype.kind in "fiu" and other.dtype.kind in "fiu":
            same = np.allclose(one.astype(float), other.astype(float), 1e-6, 1e-12, equal_nan=True)
        else:
            same = _as_text(one) == _as_text(other)
        if not same:
            return False
    return True


def _as_text(column: pd.Series) -> list[str]:
    return ["" if pd.isna(value) else str(value) for value in column]


def _years(before: Sequence[Indicator], after: Sequence[Indicator]) -> str:
    then, now = ({int(year) for s in side for year in s.years} for side in (before, after))
    lost = f" No longer there: {spans(then - now)}." if then - now else ""
    return (
        f"Years in both runs: {spans(then & now) or 'none'}. New years: "
        f"{spans(now - then) or 'none'}.{lost}"
    )


def _largest(pairs: Sequence[Pair], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for (_, series), table in zip(pairs, tables, strict=True):
        if series.drawn and table["change"].notna().any():
            by = "relative_change" if table["relative_change"].notna().any() else "change"
            row, (size, unit) = table.loc[table[by].abs().idxmax()], series.shown_unit
            share = row["relative_change"]
            rows.append(
                {
                    "Series": series.title,
                    "Region": series.place.label,
                    "Year of the largest change": row["year"],
                    "Earlier": row["earlier"] / size,
                    "Now": row["value"] / size,
                    "Unit": unit,
                    "Change": "" if np.isnan(share) else f"{round(share, 3) + 0.0:+.1%}",
                    "Flag": flags.WORDING.get(row["flag"], ""),
                }
            )
    return pd.DataFrame(rows)


def _picture(pairs: Sequence[Pair], old_name: str) -> Picture:
    """Draw each quantity for its widest region."""
    earlier, parts = {new: old for old, new in pairs}, []
    groups = list(by_key([each for each in earlier if each.drawn] or earlier).values())
    drawn = [min(group, key=lambda each: each.place.order) for group in groups[:MOST_DRAWN]]
    labels = Counter(each.quantity.label for each in drawn)
    for new in drawn:
        label = new.quantity.label if labels[new.quantity.label] == 1 else new.title
        if new.place != UNSTATED and new.place.name not in label:
            label += f": {new.place.name}"
        size, unit = new.shown_unit
        runs = {"This run": long_table([new]), "Earlier": long_table([earlier[new]])}
        rows = stacked("run", runs)
        rows[["value", "lower", "upper"]] /= size
        parts.append(rows.assign(panel=fill(f"{label} ({unit})" if unit else label, _TITLE_WIDTH)))
    table, from_zero = pd.concat(parts, ignore_index=True), all(s.charted.from_zero for s in drawn)
    return runs_picture("changes", f"This run and {old_name}", table, from_zero=from_zero)
