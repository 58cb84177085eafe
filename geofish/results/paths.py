"""The paths in a result, which is passed on, and so must not tell where its maker keeps things."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd

from geofish.core.column_names import LAYER_MARK
from geofish.core.messages import Message
from geofish.figures.contents import Contents, Part, Picture
from geofish.tables import last_seen

Value = TypeVar("Value")


def relocated(contents: Contents, folder: Path) -> Contents:
    """Give the contents with every path as it is to be written in `folder`.

    A `Path` in a table becomes relative to the result, like the `path` of each input. Paths in
    options and messages start from the record's `directory`, which is itself relative.
    """
    paths = _Paths(contents.run, folder)
    run = paths.rewritten(contents.run)
    if run:
        inputs = [paths.of_input(each) for each in contents.run["inputs"]]
        run = {**run, "directory": paths.directory, "inputs": inputs}
    contents = contents.respelled(paths.rewritten)
    return replace(
        contents,
        run=run,
        title=paths.rewritten(contents.title),
        options=paths.rewritten(contents.options),
        extra=paths.rewritten(contents.extra),
        documents=paths.rewritten(contents.documents),
        tables={name: paths.in_table(table) for name, table in contents.tables.items()},
    ).with_parts(paths.in_part)


class _Paths:
    def __init__(self, run: Mapping[str, Any], folder: Path) -> None:
        self._working = Path(run.get("directory") or Path.cwd())
        self._result = folder.resolve()
        files = [each["path"] for each in run.get("inputs", ()) if each["path"]]
        self._start = self._start_for(files)
        self.directory = self._route(self._start, self._result, into=True)
        self._shown = self._replacements([*self._paths_in(run.get("call")), *files])
        known = sorted(self._shown, key=len, reverse=True)
        patterns = [re.escape(t) + ("" if t.endswith(os.sep) else r"(?![\w-])") for t in known]
        # Any other path in the home folder, as in an earlier result's warning, keeps its last name.
        patterns.append(re.escape(f"{Path.home()}{os.sep}") + r"(?:[^\s/\\]+[/\\])*")
        self._pattern = re.compile(rf"(?<![\w./\\-])(?:{'|'.join(patterns)})")

    def _start_for(self, files: list[str]) -> Path:
        """Keep relative paths as they were typed. Start others from beside the result."""
        beside = self._result.parent
        if not all(map(os.path.isabs, files)):
            return self._working
        if all(self._route(self._located(file), beside) for file in files):
            return beside
        within = all(self._located(file).is_relative_to(self._working) for file in files)
        return self._working if within and not _is_shared(self._working) else beside

    def _located(self, text: str | Path) -> Path:
        path = Path(os.path.normpath(self._working / text))
        return path.parent.resolve() / path.name if os.path.isabs(text) else path

    def _route(self, target: Path, start: Path, into: bool = False) -> str | None:
        """Give the way from `start`, unless it names folders beyond the project.

        With `into`, the target's own name must be fit to show too.
        """
        folder = target if into else target.parent
        if folder.anchor != start.anchor:
            return None
        common = Path(os.path.commonpath([folder, start]))
        named = folder.relative_to(common).parts
        enters_working = bool(named) and self._working.is_relative_to(common / named[0])
        leaves_project = bool(named) and _is_shared(common) and common != self._working
        if enters_working or leaves_project or _names_user(named):
            return None
        return Path(os.path.relpath(target, start)).as_posix()

    def _as_given(self, text: str) -> str | None:
        if not os.path.isabs(text):
            return None if _names_user(Path(text).parts[:-1]) else Path(text).as_posix()
        return self._route(self._located(text), self._start)

    def _paths_in(self, value: object) -> Iterator[str]:
        if isinstance(value, str):
            # An option such as --rasters has paths within it.
            for path in {value.partition(LAYER_MARK)[0], *map(str.strip, re.split("[=,]", value))}:
                if os.sep in path.rstrip(os.sep) and os.path.exists(self._working / path):
                    yield path
        elif isinstance(value, dict | list):
            for each in value.values() if isinstance(value, dict) else value:
                yield from self._paths_in(each)

    def _replacements(self, texts: list[str]) -> dict[str, str]:
        """Give what stands for each path. One with no route has its name, kept distinct."""
        hidden: dict[Path, str] = {}
        shown = {}
        for text in sorted(set(texts), key=lambda text: (len(Path(text).parts), text)):
            path, given = self._located(text), self._as_given(text)
            holder = next((each for each in (path, *path.parents) if each in hidden), None)
            if holder is not None:
                given = Path(hidden[holder], path.relative_to(holder)).as_posix()
            elif given is None:
                twins = sum(each.name == path.name for each in hidden)
                given = hidden[path] = f"{twins + 1}/{path.name}" if twins else path.name
            shown[text] = shown[str(Path(text))] = shown[str(path)] = given
            if len(path.parent.parts) > 1:
                shown.setdefault(f"{path.parent}{os.sep}", given.removesuffix(path.name))
        return {text: given for text, given in shown.items() if text != given}

    def of_input(self, entry: Mapping[str, str | None]) -> dict[str, str | None]:
        path = entry["path"]
        if path is None:
            return dict(entry)
        given = self._shown.get(path, path)
        route = self._route(self._located(path), self._result)
        if route is None:
            last_seen.remember(given, entry["sha256"] or "", self._located(path))
        return {**entry, "path": route or given, "given": given}

    def rewritten(self, value: Value) -> Value:
        return cast(Value, self._rewritten(value))

    def _rewritten(self, value: object) -> object:
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str):
            text = self._pattern.sub(lambda found: self._shown.get(found[0], ""), value)
            return value.reworded(text) if isinstance(value, Message) else text
        if isinstance(value, Mapping):
            return {self._rewritten(key): self._rewritten(each) for key, each in value.items()}
        if isinstance(value, list | tuple) and value and not isinstance(value[0], float):
            return [self._rewritten(each) for each in value]
        return value

    def _cell(self, value: object) -> object:
        if isinstance(value, Path):
            return self._route(self._located(value), self._result) or value.name
        return self._rewritten(value) if isinstance(value, str) else value

    def in_table(self, table: pd.DataFrame) -> pd.DataFrame:
        for place, dtype in enumerate(table.dtypes):
            if dtype.kind == "O":
                column = table.iloc[:, place]
                texts = (each for each in column.unique() if isinstance(each, str | Path))
                others = {text: self._cell(text) for text in texts}
                others = {text: other for text, other in others.items() if other != text}
                if others:
                    table = table.copy()
                    table.isetitem(place, column.replace(others))
        return table

    def in_part(self, part: Part) -> Part:
        if isinstance(part, Picture):
            return replace(part, caption=self.rewritten(part.caption))
        return part if isinstance(part, str) else self.in_table(part)


def _is_shared(folder: Path) -> bool:
    """Tell whether a folder holds more than one project, as the home folder and those above do."""
    temporary = Path(tempfile.gettempdir()).resolve()
    return len(folder.parts) == 1 or folder == temporary or Path.home().is_relative_to(folder)


def _names_user(parts: tuple[str, ...]) -> bool:
    return Path.home().name in parts
