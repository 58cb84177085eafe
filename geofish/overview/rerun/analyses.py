"""Running a result again, by making the call that it recorded."""

import inspect
import os
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from geofish.core.column_names import LAYER_MARK
from geofish.core.errors import FitError, InputError
from geofish.core.option import Option
from geofish.core.progress import Progress, silent
from geofish.core.staging import SUMMARY
from geofish.core.text import listed
from geofish.overview.rerun.changes import with_changes
from geofish.overview.rerun.files import InputFiles
from geofish.overview.rerun.records import STEPS, damaged, portable, record_of
from geofish.results import calls
from geofish.results.calls import Call
from geofish.results.declaration import analysis
from geofish.results.result import Result, find_result, named
from geofish.results.result_folders import folder_of
from geofish.tables import checksums
from geofish.tables.sources import Source

_KINDS_OF_PATH = ("table", "file", "folder", "result", "results", "python")


@analysis("Run a result again", "Overview", repeats=True)
def rerun(
    result: Annotated[Result | str | os.PathLike[str], Option("Earlier result", "folder")],
    *,
    input: Annotated[Result | Source | None, Option("Newer input", "result", or_table=True)] = None,
    data: Annotated[str | os.PathLike[str] | None, Option("Folder of its inputs", "folder")] = None,
    progress: Progress = silent,
) -> Result:
    """Run an analysis again with the same options, and show what changed.

    The report shows the changes in the years that both runs have.

    Parameters
    ----------
    result
        The folder of the earlier result.
    input
        A file or folder to read in place of its input, such as next year's tows, or the same
        file with a year added. A file that you do not give is read only if it is unchanged.
    data
        A folder that holds its input files, if they have moved or several have changed. They are
        read as they are now.

    Returns
    -------
    Result
        Of the class that the analysis returns, with the further table ``changes``.

    Examples
    --------
    >>> earlier = geofish.prey("sample_data/simulated_prey.csv")
    >>> bool(geofish.rerun(earlier).tables["changes"]["change"].abs().max() < 1e-6)
    True
    """
    old = find_result(result)
    if old is None:
        raise InputError(f"{result} is not a result folder. Check the name and the folder.")
    old = named(old, Path(old.path).resolve().name if old.path else "the earlier result")
    if data is not None and not os.path.isdir(data):
        raise InputError(f"--data: {data} is not a folder. Give one file with --input.")
    new = _repeated(old, input, None if data is None else Path(data), progress)
    new._describe(with_changes(new._contents, old, named(new, "this run")))
    return new


def _repeated(source: Result, new_input: object, data: Path | None, progress: Progress) -> Result:
    record = record_of(source)
    step = _reading_step(record.call, new_input)
    newer = None
    if isinstance(new_input, str | os.PathLike):
        newer = Path(os.fspath(new_input).partition(LAYER_MARK)[0])
    old = step["arguments"][0] if len(step["arguments"]) == 1 else None
    if new_input is not None:
        _check_new_input(source, record.files, step, new_input)
        step["arguments"] = [{"given": new_input}]
    missing = list(calls.in_memory(record.call))
    if missing:
        only = missing == list(calls.in_memory(old))
        remedy = "Give it again with --input." if only else "Run its script again."
        raise InputError(f"{source.name} was made from {listed(missing)}, in memory. {remedy}")

    first_input = portable(old) if isinstance(old, str) else None
    files = InputFiles(source, record, data, first_input, newer)
    call = _located(record.call, files)
    if files.lost:
        remedy = "the folder that holds its files with --data"
        if files.lost == [old]:
            remedy = "it, or a newer one, with --input"
        raise InputError(
            f"{source.name} was made from {listed(files.lost)}, which is no longer there. Give "
            f"{remedy}."
        )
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
        raise files.question()
    return result


def _is_result(given: object) -> bool:
    return isinstance(given, Result) or folder_of(given) is not None


def _reading_step(call: Call, new_input: object) -> Call:
    """Find the step of a script whose input is replaced.

    New data go to the first analysis of a chain, so that its options hold. A new result takes the
    place of the last.
    """
    first = next(iter(call["arguments"]), None)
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


def _located(value: object, files: InputFiles, may_be_path: bool = False) -> object:
    """Give a call with its paths as they are now."""
    match value:
        case list():
            return [_located(each, files, may_be_path) for each in value]
        case str():
            return files.in_argument(value, may_be_path)
        case {"function": name, "arguments": arguments, "keywords": keywords}:
            paths = _options_of_paths(name)
            return {
                "function": name,
                "arguments": _located(arguments, files, name not in ("divisions", ".index")),
                "keywords": {key: _located(v, files, key in paths) for key, v in keywords.items()},
            }
        case {"mapping": entries}:
            return {"mapping": {key: _located(each, files) for key, each in entries.items()}}
    return value


def _options_of_paths(function: str) -> set[str]:
    owner = import_module("geofish")
    found = owner.DensityFit.index if function == ".index" else getattr(owner, function)
    options = getattr(found, "options", ())
    return {option.name for option in options if option.kind in _KINDS_OF_PATH}


def _evaluated(source: Result, value: object, progress: Progress) -> Any:
    match value:
        case list():
            return [_evaluated(source, each, progress) for each in value]
        case {"function": name, "arguments": arguments, "keywords": keywords}:
            arguments, keywords = _evaluated(source, [arguments, {"mapping": keywords}], progress)
            return _called(source, name, arguments, keywords, progress)
        case {"mapping": entries}:
            return {key: _evaluated(source, each, progress) for key, each in entries.items()}
        case {"number": text}:
            return float(text)
        case {"given": given}:
            return given
    return value


def _called(
    source: Result,
    name: str,
    arguments: list[object],
    keywords: dict[str, object],
    progress: Progress,
) -> object:
    owner = arguments.pop(0) if name.startswith(".") else import_module("geofish")
    function = getattr(owner, name.lstrip("."))
    signature = inspect.signature(function)
    unknown = [key for key in keywords if key not in signature.parameters]
    if unknown:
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
