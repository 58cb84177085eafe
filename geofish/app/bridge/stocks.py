"""What the stock dialog asks: what a folder holds, whether settings suit it, and to save them."""

import contextlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from geofish.app.bridge.stock_draft import Draft, value_at
from geofish.app.bridge.stock_settings import Field, labelled, models_of, offered
from geofish.app.bridge.watchers import choices_of
from geofish.core import account
from geofish.core.catalogue import COMMANDS
from geofish.core.errors import InputError
from geofish.core.messages import ranked
from geofish.core.spelling import speller
from geofish.core.text import listed, spans
from geofish.population.stocks.fitting import assembled
from geofish.population.stocks.inputs import read_any_stock
from geofish.population.stocks.models.account import record_usage
from geofish.population.stocks.models.protocol import StockModel
from geofish.population.stocks.models.registry import CHOICES, MODELS, usual_model
from geofish.population.stocks.reading.folder import Folder
from geofish.population.stocks.reading.lowestoft import NO_AGES
from geofish.population.stocks.reading.names import STEMS
from geofish.population.stocks.reading.settings import POPULATION, STOCK, Common
from geofish.population.stocks.reading.stock import Stock


class Request(msgspec.Struct):
    """`changes` has what was typed, by setting. With `save`, sound settings are written there.

    With no `config`, they are made to the defaults.
    """

    folder: str
    command: str = "assess"
    config: str | None = None
    model: str = ""
    changes: dict[str, str | bool] = {}
    tables: dict[str, Any] = {}
    save: str | None = None
    replace: bool = False


class Survey(msgspec.Struct):
    name: str
    extent: str = ""
    by_age: bool = True
    gears: int = 1


class Answer(msgspec.Struct):
    """What the dialog shows. A `problem` comes with all that could be found out, to mend it by."""

    model: str
    config: str | None
    files: list[list[str]]
    surveys: list[Survey]
    extent: str = ""
    problem: str = ""
    choices: list[dict[str, object]] = []
    warnings: list[str] = []
    notes: dict[str, list[list[str]]] = {}
    settings: list[dict[str, object]] = []
    kept: list[str] = []
    dropped: list[str] = []


def answer(text: str) -> dict[str, Any]:
    request = msgspec.json.decode(text, type=Request)
    folder, source = Path(request.folder), Path(request.config) if request.config else None
    command = CHOICES[request.model].command if request.model else request.command
    found = Answer(request.model, request.config, *_in_sight(folder))
    draft = model = None
    try:
        draft = Draft(folder, source, request.model, request.tables, command)
        draft.change(request.changes)
        is_new = draft.changed or source is None
        stock = read_any_stock(
            command, folder, draft.anchored() if is_new else source, request.tables
        )
        found.surveys = _surveys(stock)
        model = assembled(stock)
        _describe(model, source, found)
        if request.save and is_new:
            _save(draft, Path(request.save), request.replace)
            draft.before, found.config = draft.document, request.save
    except InputError as error:
        found.problem, found.choices = str(error) + _other_model(folder, command), choices_of(error)
    fields = _offered(draft, found.surveys) if draft else []
    if draft:
        found.model, found.kept, found.dropped = draft.model, _kept(draft, fields), draft.dropped
        found.settings = [_as_option(field, draft, model) for field in fields]
    spell = speller("qgis", COMMANDS[command].options)
    found.problem = labelled(spell(found.problem), fields)
    found.warnings = [labelled(spell(each), fields) for each in found.warnings]
    return msgspec.to_builtins(found, enc_hook=str)


def _save(draft: Draft, path: Path, replace: bool) -> None:
    if replace and draft.dropped:
        raise InputError(
            f"{path.name} is for another model, and would lose {listed(draft.dropped)}. Save the "
            "settings in a new file."
        )
    draft.save(path, replace)


def _other_model(folder: Path, command: str) -> str:
    """Point to the model for a folder's tables. The first is no more than the fallback."""
    with contextlib.suppress(InputError):
        usual = MODELS[usual_model(folder, {})].command
        if usual not in (command, next(iter(MODELS.values())).command):
            return f" This folder has the tables for “{COMMANDS[usual].title}”. Choose that model."
    return ""


def _by_file(sources: dict[str, str]) -> list[list[str]]:
    tables: dict[str, list[str]] = {}
    for key, name in sources.items():
        what = "a covariate" if "|" in key else key.replace("_", " ")
        tables.setdefault(name, []).append(
            what.replace("f before", "F before").replace("m before", "M before")
        )
    return [[name, ", ".join(what)] for name, what in tables.items() if name]


def _in_sight(folder: Path) -> tuple[list[list[str]], list[Survey]]:
    """List tables and surveys by their names alone, for a stock that cannot be read as it is."""
    paths = {}
    with account.paused(), contextlib.suppress(InputError):
        files = Folder(folder, [], Common())
        for key in STEMS:
            with contextlib.suppress(InputError):
                paths[key] = files.find(key)
        paths |= files.own_surveys(["surveys"])
    sources = {key: path.name for key, path in paths.items() if path}
    surveys = [Survey(key.removeprefix("survey_")) for key in sources if key.startswith("survey_")]
    return _by_file(sources), surveys


def _surveys(stock: Stock) -> list[Survey]:
    surveys = []
    for table in (stock.tables[key] for key in ("surveys", "indices") if key in stock.tables):
        for name, rows in table.groupby("survey", sort=False):
            ages = set(rows.get("age", ())) - {NO_AGES}
            gears = [gear for gear in dict.fromkeys(rows.get("gear", ())) if gear]
            parts = [
                spans(set(rows["year"])),
                f"{'ages' if len(ages) > 1 else 'age'} {spans(ages)}" if ages else "no ages",
            ]
            if len(gears) > 1:
                parts.append(f"gears {listed(gears)}")
            surveys.append(Survey(str(name), ", ".join(parts), bool(ages), len(gears)))
    return surveys


def _describe(model: StockModel, source: Path | None, found: Answer) -> None:
    with account.opened() as usage:
        record_usage(model)
    found.notes = {"assumed": [], "left out": [], "not used": []}
    for entry in usage.entries:
        if entry.step in found.notes and not (source and entry.source == source.name):
            what = f"{entry.detail} ({entry.count})" if entry.count else entry.detail
            found.notes[entry.step].append([entry.source, what])
    ages = f", ages {spans(model.ages)}" if len(model.ages) else ""
    found.extent = f"Years {spans(model.years)}{ages}"
    found.files = _by_file(dict(model.stock.sources))
    found.warnings = list(ranked([*model.stock.warnings, *model.warnings]))


def _offered(draft: Draft, surveys: list[Survey]) -> list[Field]:
    """Leave out what a survey has no use for: ages that it lacks, or a second gear."""
    seen = {survey.name: survey for survey in surveys}

    def applies(field: Field) -> bool:
        match field.path:
            case ["surveys", name, "gear_ages"]:
                return seen[name].gears > 1
            case ["surveys", name, setting] if setting != "timing":
                return seen[name].by_age != (setting == "measures")
        return True

    return list(filter(applies, offered(draft.model, list(seen))))


@cache
def _shared(command: str) -> set[str]:
    """Give the settings that mean the same in all the models of an analysis."""
    names = ({field.name for field in offered(model, [])} for model in models_of(command))
    return {name for name in set.intersection(*names) if "." not in name}


def _as_option(field: Field, draft: Draft, model: StockModel | None) -> dict[str, object]:
    """Give it the file's value as its default, and what the model took in place of a blank."""
    value, blank, words = field.shown(value_at(draft.before, field.path)), field.blank, field.words
    is_unset = value_at(draft.document, field.path) is None
    if model is not None and is_unset and field.kind not in ("flag", "choice"):
        taken = msgspec.to_builtins(model.stock.settings) | {"years": model.years[[0, -1]].tolist()}
        if len(model.ages):
            taken["ages"] = model.ages[[0, -1]].tolist()
        blank = str(field.shown(value_at(taken, field.path)) or blank)
    if words and value not in words:
        words = words | {str(value): str(value)}
    return msgspec.structs.asdict(field) | {
        "default": value,
        "blank": "As in the configuration" if value is None else blank,
        "advanced": field.topic not in (STOCK, POPULATION),
        "choices": list(words),
        "words": words,
        "is_setting": True,
        "shared": field.name in _shared(CHOICES[draft.model].command),
    }


def _kept(draft: Draft, fields: list[Field]) -> list[str]:
    """Name what the configuration sets beyond the dialog's settings."""
    shown = {"format_version", "model", *(field.name for field in fields)}

    def others(table: dict[str, object], above: str) -> Iterator[str]:
        for name, value in table.items():
            if any(key.startswith(f"{above}{name}.") for key in shown) and isinstance(value, dict):
                yield from others(value, f"{above}{name}.")
            elif above + name not in shown:
                yield above + name

    return list(others(draft.document, ""))
