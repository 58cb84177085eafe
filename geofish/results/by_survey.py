"""One result from those of several surveys, each of which stays a series of its own."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from geofish.core.account import Account
from geofish.core.messages import Message
from geofish.core.text import slugs
from geofish.figures.contents import Contents, FitSummary, Part, Picture, Section

SURVEY = "survey"


def keys_of(names: Iterable[str]) -> dict[str, str]:
    """Give each survey a word that is safe in the name of a file or a layer.

    >>> keys_of(["Fall", "fall ", "../Q1"])
    {'Fall': 'fall', 'fall ': 'fall_2', '../Q1': 'q1'}
    """
    return slugs(names, blank=SURVEY)


def key_of(summary: Mapping[str, Any], survey: str) -> str:
    """Give the key of one of a result's several surveys. It is empty if it has no such survey."""
    surveys = summary.get("surveys")
    return surveys.get(survey, {}).get("key", "") if isinstance(surveys, dict) else ""


def combined(parts: Mapping[str, Contents]) -> Contents:
    """Stack the surveys' tables, with a `survey` column, and set all else side by side.

    Layers, rasters, datasets and figures end with the survey's key, as in density_fall. Other
    files go in surveys/KEY/. The summary lists each survey's key and own entries under `surveys`,
    and keeps at its top only the entries on which they all agree.
    """
    first = next(iter(parts.values()))
    if len(parts) == 1:
        return first
    keys = keys_of(parts)
    marked = [_marked(part, name, keys[name], shown=part is first) for name, part in parts.items()]
    answers = [section for part in marked for section in part.sections[:1]]
    tables = defaultdict(list)
    for part in marked:
        for name, rows in part.tables.items():
            tables[name].append(rows)
    fits = {name: part.fit for name, part in parts.items() if part.fit is not None}
    agreed = {
        key: value
        for key, value in first.extra.items()
        if all(repr(part.extra.get(key)) == repr(value) for part in marked)
    }
    surveys = {name: {"key": keys[name], **part.extra} for name, part in parts.items()}
    return replace(
        first,
        facts={"Surveys": ", ".join(parts), **_facts(parts)},
        warnings=_warnings(parts),
        tables={name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()},
        # Every survey's answer comes before any survey's evidence.
        sections=[*answers, *(section for part in marked for section in part.sections[1:])],
        layers=[layer for part in marked for layer in part.layers],
        rasters=[raster for part in marked for raster in part.rasters],
        datasets={name: data for part in marked for name, data in part.datasets.items()},
        documents={name: data for part in marked for name, data in part.documents.items()},
        files={name: write for part in marked for name, write in part.files.items()},
        series=[series for part in marked for series in part.series],
        fit=FitSummary.joined(fits, SURVEY) if fits else None,
        extra={**agreed, "surveys": surveys},
        rests_on_unconverged=any(part.rests_on_unconverged for part in marked),
        account=Account.joined(part.account for part in marked),
    )


def _marked(part: Contents, name: str, key: str, shown: bool) -> Contents:
    def titled(title: str) -> str:
        return f"{title}, {name}"

    def picture(item: Part) -> Part:
        if not isinstance(item, Picture):
            return item
        return replace(item, name=f"{item.name}_{key}", caption=f"{name}: {item.caption}")

    layers = [
        replace(
            layer,
            name=f"{layer.name}_{key}",
            title=titled(layer.title),
            features=layer.features.assign(**{SURVEY: name}),
            scale=layer.scale and layer.scale.titled(titled(layer.scale.title)),
            visible=layer.visible and shown,
        )
        for layer in part.layers
    ]
    rasters = [
        replace(
            raster,
            name=f"{raster.name}_{key}",
            scale=raster.scale.titled(titled(raster.scale.title)),
            visible=raster.visible and shown,
        )
        for raster in part.rasters
    ]
    return replace(
        part,
        tables={table: _with_survey(rows, name) for table, rows in part.tables.items()},
        sections=[Section(titled(s.title), list(map(picture, s.parts))) for s in part.sections],
        layers=layers,
        rasters=rasters,
        datasets={f"{stem}_{key}": data for stem, data in part.datasets.items()},
        documents={f"{stem}_{key}": data for stem, data in part.documents.items()},
        files={f"surveys/{key}/{f}": write for f, write in part.files.items()},
        series=[
            replace(series, title=titled(series.title), where={**series.where, SURVEY: name})
            for series in part.series
        ],
    )


def _with_survey(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Put the column after the region and the year, which lead every table."""
    table = table.rename(columns={SURVEY: f"{SURVEY}_original"})
    table.insert(sum(c in ("region", "year") for c in table.columns[:2]), SURVEY, name)
    return table


def _facts(parts: Mapping[str, Contents]) -> dict[str, str]:
    facts = {}
    for heading in dict.fromkeys(heading for part in parts.values() for heading in part.facts):
        stated = {
            name: part.facts[heading] for name, part in parts.items() if heading in part.facts
        }
        if len(stated) == len(parts) and len(set(stated.values())) == 1:
            facts[heading] = next(iter(stated.values()))
        else:
            facts |= {f"{heading}, {name}": fact for name, fact in stated.items()}
    return facts


def _warnings(parts: Mapping[str, Contents]) -> list[str]:
    """Name the survey in each warning that is not about all of them."""
    shared = set.intersection(*(set(part.warnings) for part in parts.values()))
    return [
        warning if warning in shared else Message.of(warning).reworded(f"{name}: {warning}")
        for name, part in parts.items()
        for warning in part.warnings
    ]
