"""Making again the call that a result recorded."""

import inspect
import os
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import FitError, InputError
from geofish.core.progress import Progress
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.overview.rerun.records import STEPS, damaged, portable, record_of
from geofish.overview.rerun.files import Whereabouts
from geofish.results import calls
from geofish.results.calls import Call
from geofish.results.result import Result
from geofish.results.result_folders import folder_of
from geofish.tables import checksums

_KINDS_OF_PATH = ("table", "file", "folder", "result", "results", "python")


def repeated(source: Result, new_input: Any, data: Path | None, progress: Progress) -> Result:
    record = record_of(source)
    step = _reading_step(record.call, new_input)
    is_path = isinstance(new_input, str | os.PathLike)
    newer = Path(os.fspath(new_input).partition(LAYER_MARK)[0]) if is_path else None
    old = step["arguments"][0] if len(step["arguments"]) == 1 else None
    if new_input is not None:
        _check_new_input(source, record.files, step, new_input)
        step["arguments"] = [{"given": new_input}]
    if missing := list(calls.in_memory(record.call)):
        only = missing == list(calls.in_memory(old))
        remedy = "Give it again with --input." if only else "Run its script again."
        raise InputError(f"{source.name} was made from {listed(missing)}, in memory. {remedy}")

    files = Whereabouts(source, record, data, newer)
    moved = (portable(old), newer) if isinstance(old, str) and newer is not None else None
    call = _located(record.call, files, moved)
    if files.lost:
        remedy = "the folder that holds its files with --data"
        if files.lost == [old]:
            remedy = "it, or a newer one, with --input"
        raise InputError(
            f"{source.name} was made from {listed(files.lost)}, which is no longer there. Give "
            f"{remedy}."
        )
    first_input = files.found.get(portable(old)) if isinstance(old, str) else None
    files.check_found()
    try:
        if not files.refused:
            with checksums.watching(files.guard):
                result = _evaluated(source, call, progress)
    except (InputError, FitError):
        if not files.refused:
            raise
    except (TypeError, ValueError, AttributeError, LookupError, AssertionError) as error:
        if source.edited:
            raise damaged(source) from error
        raise
    if files.refused:  # A reader may have passed over the refusal.
        raise files.question(first_input)
    return result


def _is_result(given: object) -> bool:
    return isinstance(given, Result) or folder_of(given) is not None


def _reading_step(call: Call, new_input: object) -> Call:
    """Find the step of a script whose input is replaced.

    New data go to the first analysis of a chain, so that its options hold. A new result takes the
    place of the last.
    """
    first: Any = next(iter(call["arguments"]), None)
    if not calls.is_call(first) or (len(call["arguments"]) > 1 and call["function"] != ".index"):
        return call
    gives_result = first["function"] in ("open_result", ".index") or first["function"] not in STEPS
    return call if gives_result and _is_result(new_input) else _reading_step(first, new_input)


def _check_new_input(source: Result, files: dict[str, str], step: Call, new_input: object) -> None:
    if len(step["arguments"]) != 1:
        raise InputError(
            f"{source.name} does not have one input for --input to replace. Give the folder that "
            "holds its inputs, as they are now, with --data."
        )
    [old] = step["arguments"]
    was_result = isinstance(old, str) and portable(f"{old}/{SUMMARY}") in files
    if was_result and not (_is_result(new_input) or str(new_input).endswith(".geofish")):
        raise InputError(
            f"{source.name} was made from the result {old}, and --input is not a result, so the "
            f"options that made {old} would be lost. Run {old} again on the new data first, and "
            "give that result."
        )


def _located(
    value: Any, files: Whereabouts, moved: tuple[str, Path] | None, may_be_path: bool = False
) -> Any:
    """Give a call with its paths as they are now. `moved` is the old input and the new."""
    if isinstance(value, list):
        return [_located(each, files, moved, may_be_path) for each in value]
    if isinstance(value, str):
        path = value.partition(LAYER_MARK)[0]
        if not (may_be_path and files.holds_recorded(path)):
            return files.in_text(value)
        return files.located(value, _in_new_input(path, moved))
    if calls.is_call(value):
        name = value["function"]
        paths = _options_of_paths(name)
        takes_path = name not in ("divisions", ".index")
        arguments = _located(value["arguments"], files, moved, takes_path)
        keywords = {
            key: _located(each, files, moved, key in paths)
            for key, each in value["keywords"].items()
        }
        return {**value, "arguments": arguments, "keywords": keywords}
    if isinstance(value, dict) and "mapping" in value:
        entries = value["mapping"].items()
        return {"mapping": {key: _located(each, files, moved) for key, each in entries}}
    return value


def _options_of_paths(function: str) -> set[str]:
    owner = import_module("geofish")
    found = owner.DensityFit.index if function == ".index" else getattr(owner, function)
    options = getattr(found, "options", ())
    return {option.name for option in options if option.kind in _KINDS_OF_PATH}


def _in_new_input(path: str, moved: tuple[str, Path] | None) -> Path | None:
    """A file that lay in the old input, as a stock's configuration may, is now the new one's."""
    if moved is None or not PurePosixPath(portable(path)).is_relative_to(moved[0]):
        return None
    twin = moved[1] / PurePosixPath(portable(path)).relative_to(moved[0])
    return twin if twin.exists() else None


def _evaluated(source: Result, value: Any, progress: Progress) -> Any:
    if isinstance(value, list):
        return [_evaluated(source, each, progress) for each in value]
    if not isinstance(value, dict):
        return value
    if calls.is_call(value):
        arguments = _evaluated(source, value["arguments"], progress)
        keywords = _evaluated(source, {"mapping": value["keywords"]}, progress)
        return _called(source, value["function"], arguments, keywords, progress)
    if "mapping" in value:
        return {key: _evaluated(source, each, progress) for key, each in value["mapping"].items()}
    return float(value["number"]) if "number" in value else value["given"]


def _called(
    source: Result, name: str, arguments: list[Any], keywords: dict[str, Any], progress: Progress
) -> Any:
    owner = arguments.pop(0) if name.startswith(".") else import_module("geofish")
    function = getattr(owner, name.lstrip("."))
    signature = inspect.signature(function)
    if unknown := [key for key in keywords if key not in signature.parameters]:
        raise InputError(
            f"{source.name} was made with {listed(unknown, quoted=True)}, which this geofish does "
            "not have. Run the analysis afresh."
        )
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise damaged(source) from error
    if "progress" in signature.parameters:
        keywords["progress"] = progress
    return function(*arguments, **keywords)
