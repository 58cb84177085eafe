"""A result's record of its run, which may be damaged or come from someone else."""

from pathlib import PureWindowsPath

import msgspec

from geofish.core.catalogue import COMMANDS
from geofish.core.errors import InputError
from geofish.results import calls
from geofish.results.migrations import runs
from geofish.results.migrations.results import FORMAT_VERSION, first_format
from geofish.results.result import Result

STEPS = (*calls.OPENERS, "read_tows", "fit_density", ".index")
"""What a record may call besides the analyses. None of them writes a file."""


class Input(msgspec.Struct):
    """`given` is the file as the call names it. An input in memory has no path."""

    name: str
    path: str | None
    sha256: str | None
    given: str | None = None


class Record(msgspec.Struct):
    call: calls.Call
    inputs: list[Input]
    directory: str | None = None

    @property
    def files(self) -> dict[str, str]:
        """The checksum of each file, by the path that the call gives it."""
        return {
            portable(each.given or each.path): each.sha256 or ""
            for each in self.inputs
            if each.path
        }


def portable(path: str) -> str:
    r"""Write a path of any system with forward slashes.

    >>> portable(r".\data\tows.csv"), portable("/survey/data/")
    ('data/tows.csv', '/survey/data')
    """
    return PureWindowsPath(path).as_posix()


def damaged(source: Result) -> InputError:
    return InputError(f"{source.name}: its record of the run is damaged. Run the analysis afresh.")


def record_of(source: Result) -> Record:
    try:
        run = source.summary.get("run") or {"call": _from_options(source), "inputs": []}
        record = msgspec.convert(run, Record)
        if not (calls.is_call(record.call) and _is_sound(record.call)):
            raise damaged(source)
    except (msgspec.ValidationError, RecursionError) as error:
        raise damaged(source) from error
    if first_format(source.summary) < FORMAT_VERSION:
        record.call = runs.with_same_formulas(record.call)
    return record


def _from_options(source: Result) -> calls.Call:
    if not isinstance(source.options, dict):
        raise damaged(source)
    if source.summary.get("in_atlas"):
        raise InputError(f"{source.name} is one species of an atlas. Run the whole atlas again.")
    options, command = runs.chosen_options(source.options), COMMANDS.get(source.analysis)
    if command is None or (command.input and "input" not in options):
        raise InputError(
            f"{source.name} was made in Python by geofish {source.summary.get('geofish_version')}, "
            "which did not record its input. Run that script again."
        )
    if command.input is None:  # The demonstration recorded the options of its density model.
        return calls.call_of(command.function, [], {})
    return calls.call_of(command.function, [options.pop("input")], options)


def _is_sound(value: object) -> bool:
    match value:
        case {"function": str(name), "arguments": list(arguments), "keywords": dict(keywords)}:
            is_analysis = calls.command_for(name) is not None and name != "rerun"
            return (
                (name in STEPS or is_analysis)
                and (bool(arguments) or name != ".index")
                and not keywords.keys() & set(calls.OF_THE_MOMENT)
                and _is_sound([*arguments, *keywords.values()])
            )
        case {"function": _}:
            return False
        case {"mapping": dict(entries)}:
            return _is_sound(list(entries.values()))
        case {"number": "nan" | "inf" | "-inf"} | {"in_memory": str()}:
            return True
        case list(parts):
            return all(map(_is_sound, parts))
    return not isinstance(value, dict)
