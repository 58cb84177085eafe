"""Finding the files that a record names, and letting a rerun read no others."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath

from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import Choice, InputError, Question
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.overview.rerun.records import Record, portable
from geofish.results.result import Result
from geofish.tables import last_seen
from geofish.tables.checksums import checksum


class InputFiles:
    """The user may give `data`, a folder of inputs, and `newer` in place of the `first_input`."""

    def __init__(
        self,
        source: Result,
        record: Record,
        data: Path | None,
        first_input: str | None,
        newer: Path | None,
    ) -> None:
        self._first_input, self._newer = first_input, newer
        self._name, self._files, self._data = source.name, record.files, data
        self._given = [path.resolve() for path in (data, newer) if path is not None]
        self._of_this_session = not source.path
        self._places = _places(source, record, newer)
        # A result that lies outside its project is run again from there, or from a copy of it.
        self._first_places = [Path.cwd()] if record.directory is None else []
        self._temporary = Path(tempfile.gettempdir()).resolve()
        self._temporary_before = set(os.listdir(self._temporary))
        self._found: dict[str, Path] = {}
        """Where each path of the call is now."""
        self.lost: list[str] = []
        self.refused: list[Path] = []

    def in_argument(self, text: str, may_be_path: bool) -> str:
        """Locate a path, or the recorded files in text such as ``depth=depth.tif,cold=kriged``."""
        path = text.partition(LAYER_MARK)[0]
        # With no list of files, any text that might be a path is taken for one.
        if may_be_path and (not self._files or self._within(portable(path))):
            return self._located(text, self._in_newer(path))
        if self._is_recorded(path):
            return self._located(text)
        pieces = re.split(r"(\s*[=,]\s*)", text)
        return "".join(self._located(p) if p and self._is_recorded(p) else p for p in pieces)

    def _is_recorded(self, text: str) -> bool:
        """Tell whether text names a file that the run read, or a result that it read."""
        return bool({portable(text), portable(f"{text}/{SUMMARY}")} & self._files.keys())

    def _in_newer(self, path: str) -> Path | None:
        """A file that lay in the old input, as a stock's configuration may, is the new one's."""
        old = PurePosixPath(portable(path))
        if (
            self._newer is None
            or self._first_input is None
            or not old.is_relative_to(self._first_input)
        ):
            return None
        twin = self._newer / old.relative_to(self._first_input)
        return twin if twin.exists() else None

    def _within(self, path: str) -> dict[Path, str]:
        return {
            Path(PurePosixPath(file).relative_to(path)): mark
            for file, mark in self._files.items()
            if PurePosixPath(file).is_relative_to(path)
        }

    def _located(self, text: str, instead: Path | None = None) -> str:
        """Give a path of the call as it is now, with any layer that it names."""
        path, mark, layer = text.partition(LAYER_MARK)
        found = instead or next(filter(os.path.exists, self._candidates(portable(path))), None)
        if found is None:
            self.lost.append(path)
            return text
        found = self._found[portable(path)] = _shortened(found)
        return f"{found}{mark}{layer}"

    def _candidates(self, path: str) -> Iterator[Path]:
        """An absolute path of an earlier format is looked for by its ending, in case it moved."""
        windows = PureWindowsPath(path)
        parts = windows.parts[1:] if windows.anchor else windows.parts
        endings = [Path(*parts[first:]) for first in range(len(parts))] or [Path()]
        if self._data is not None:
            yield from (self._data / ending for ending in endings if ".." not in ending.parts)
            if any(os.path.isfile(self._data / file) for file in self._within(path) if file.name):
                yield self._data
        if not windows.anchor:
            yield from (place / path for place in self._first_places)
            yield from self._remembered(path)
            yield from (place / path for place in self._places)
            return
        for ending in endings[:-1]:
            yield from (place / ending for place in self._places)
        # Merely looking for a network share would call on another computer.
        if not path.startswith("//"):
            yield Path(path)
        yield from (place / endings[-1] for place in self._places)

    def _remembered(self, path: str) -> Iterator[Path]:
        for file, mark in self._within(path).items():
            seen = last_seen.recall(portable(f"{path}/{file}"), mark)
            if seen:
                yield Path(*seen.parts[: len(seen.parts) - len(file.parts)])

    def _is_allowed(self, file: Path, mark: str) -> bool:
        paths = (Path(os.path.abspath(file)), file.resolve())
        if self._of_this_session or mark in self._files.values():
            return True
        if any(path.is_relative_to(given) for path in paths for given in self._given):
            return True
        # The run's own scratch files, such as those unpacked from an archive that was allowed.
        if not paths[1].is_relative_to(self._temporary):
            return False
        return paths[1].relative_to(self._temporary).parts[0] not in self._temporary_before

    def guard(self, file: Path, mark: str) -> None:
        if not self._is_allowed(file, mark):
            self.refused.append(file)
            raise InputError(f"{file} is not a file that {self._name} was made from.")

    def check_found(self) -> None:
        """Note every recorded file that has changed, so that one question settles them all."""
        for text, path in self._found.items():
            files = [path / file for file in self._within(text)] if self._files else [path]
            for file in filter(os.path.exists, files):
                if not self._is_allowed(file, checksum(file) if file.is_file() else ""):
                    self.refused.append(file)

    def question(self) -> Question:
        """Ask before reading the files that were refused."""
        files = list(dict.fromkeys(self.refused))
        what = listed([str(file) for file in files], most=10)
        finding = f"Changed or added since {self._name} was made: {what}."
        if not self._files:
            finding = f"{self._name} has no checksums of its input, which it gives as {what}."
        rule = "Only a file that is unchanged, or that you give, is read."
        first_input = self._found.get(self._first_input or "")
        if first_input and all(file.is_relative_to(first_input) for file in files):
            remedy = f'To read it as it is now, give "{first_input}" with --input.'
            choice = Choice(f"Read {first_input} as it is now", {"input": str(first_input)})
        else:
            folder = _holding([*files, *([self._data.resolve()] if self._data else [])])
            remedy = f'To read the files in "{folder}" as they are now, give it with --data.'
            choice = Choice(f"Read the files in {folder} as they are now", {"data": str(folder)})
        return Question(f"{finding} {rule} {remedy}", [choice])


def _places(source: Result, record: Record, newer: Path | None) -> list[Path]:
    """List the folders from which the record's paths may start, the likeliest first."""
    result, start = Path(source.path), portable(record.directory or ".")
    around = [result, *result.parents] if source.path else []
    places = [*around[1:], Path.cwd(), *around[:1], *([newer.parent] if newer else [])]
    if record.directory is None or start.startswith("//"):
        return places
    if not PureWindowsPath(start).anchor:
        return [Path(os.path.normpath(result / start)), *places]
    # A result that still lies under that directory has not moved. Any other may be a copy.
    if not source.path or result.is_relative_to(start):
        return [Path(start), *places]
    return [*places, Path(start)]


def _holding(paths: Sequence[Path]) -> Path:
    folders = [os.path.abspath(path if path.is_dir() else path.parent) for path in paths]
    return _shortened(Path(os.path.commonpath(folders)))


def _shortened(path: Path) -> Path:
    whole = Path(os.path.abspath(path))
    return whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole
