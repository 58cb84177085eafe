"""The call that made an object, as data, as Python and as a command.

A call is ``{"function": name, "arguments": [...], "keywords": {...}}``. An argument is a plain
value, a list, ``{"mapping": {...}}``, the call that made it, or ``{"in_memory": description}``
for what cannot be written down. A method, such as ``.index``, has its object as first argument.
"""

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from geofish.core.catalogue import COMMANDS, Command
from geofish.core.option import Option
from geofish.geo.nafo import all_divisions, stock_code
from geofish.geo.regions import Regions

Call = dict[str, Any]
OF_THE_MOMENT = ("progress", "checkpoint", "scheduler")
"""Options that say how a run goes, and not what it gives."""
OPENERS = ("open_result", "load_fit", "read_grid", "read_regions", "divisions")
_MOST_VALUES = 1000


def call_of(function: str, arguments: Sequence[object], keywords: Mapping[str, object]) -> Call:
    return {
        "function": function,
        "arguments": [_written(value) for value in arguments],
        "keywords": {k: _written(v) for k, v in keywords.items() if k not in OF_THE_MOMENT},
    }


def is_call(value: object) -> TypeGuard[Call]:
    return isinstance(value, dict) and "function" in value


def _written(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return {"in_memory": f"a data frame of {len(value):,} rows"}
    if hasattr(value, "_origin"):
        return value._origin.call
    if isinstance(value, np.ndarray | np.generic) and value.size <= _MOST_VALUES:
        return _written(value.tolist())
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"mapping": {key: _written(each) for key, each in value.items()}}
    if isinstance(value, set | frozenset):
        return _written(sorted(value, key=str))
    if isinstance(value, list | tuple | range):
        return [_written(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not np.isfinite(value):
        return {"number": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Regions) and value.kind == "division":
        known = all_divisions().names
        if list(value.names) == [name for name in known if name in value.names]:
            return call_of("divisions", [stock_code(value.names)], {})
    return {"in_memory": f"an object of the class {type(value).__name__}"}


def in_memory(value: object) -> Iterator[str]:
    """Describe each argument, at any depth, that was no file and no plain value."""
    if isinstance(value, dict) and isinstance(value.get("in_memory"), str):
        yield value["in_memory"]
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from in_memory(each)


def as_python(value: object) -> str:
    """Write a call as Python. What was in memory is described in angle brackets.

    >>> print(as_python(call_of("krige", ["it's.csv"], {"value": "t", "below": 0})))
    geofish.krige("it's.csv", value='t', below=0)
    """
    if isinstance(value, list):
        return f"[{', '.join(map(as_python, value))}]"
    if not isinstance(value, dict):
        return repr(value)
    if "in_memory" in value:
        return f"<{value['in_memory']}>"
    if "number" in value:
        return f"float({value['number']!r})"
    if "mapping" in value:
        return "{" + ", ".join(f"{k!r}: {as_python(v)}" for k, v in value["mapping"].items()) + "}"
    name, words = value["function"], [as_python(each) for each in value["arguments"]]
    owner = words.pop(0) if name.startswith(".") else "geofish."
    words += [f"{key}={as_python(each)}" for key, each in value["keywords"].items()]
    return f"{owner}{name}({', '.join(words)})"


def command_for(function: str) -> Command | None:
    return next((each for each in COMMANDS.values() if each.function == function), None)


class _NoCommandError(Exception):
    """The command line has no way to say this."""


def as_command(call: Call) -> str | None:
    """Write a call for this system's shell, less its --out, or give None if it cannot be.

    >>> as_command(call_of("prey", ["my prey.csv"], {"divisions": "3NO"})).replace('"', "'")
    "geofish prey 'my prey.csv' --divisions 3NO"
    """
    try:
        words = ["geofish", *_words(_as_one_step(call))]
    except _NoCommandError:
        return None
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _as_one_step(call: Call) -> Call:
    """Join the steps of a script that one command takes together: reading, fitting, summing."""
    function, arguments, keywords = call["function"], call["arguments"], dict(call["keywords"])
    steps = ["read_tows"]
    if function == ".index" and "grid" not in keywords and is_call(arguments[0]):
        for by in [*arguments[1:], *([keywords.pop("by")] if "by" in keywords else [])]:
            keywords["divisions"] = by
        fitted = arguments[0]["function"] == "fit_density"
        function, arguments = "density" if fitted else "predict", arguments[:1]
        steps.append("fit_density")
    while len(arguments) == 1 and is_call(arguments[0]) and arguments[0]["function"] in steps:
        [inner] = arguments
        if inner["keywords"].keys() & keywords.keys():
            raise _NoCommandError
        arguments, keywords = inner["arguments"], inner["keywords"] | keywords
    return {"function": function, "arguments": arguments, "keywords": keywords}


def _words(call: Call) -> list[str]:
    command = command_for(call["function"])
    if command is None:
        raise _NoCommandError
    inputs = [each for given in call["arguments"] for each in _listed(given) if each is not None]
    several = command.input is not None and command.input.kind == "results"
    if len(inputs) > 1 and not several:
        raise _NoCommandError
    words = [command.name, *(f"./{t}" if t[:1] == "-" else t for t in map(_text, inputs))]
    options = {option.keyword or option.name: option for option in command.options}
    for name, value in call["keywords"].items():
        if value is not None:
            if name not in options:
                raise _NoCommandError
            words += _option_words(options[name], value)
    return words


def _option_words(option: Option, value: object) -> list[str]:
    if option.kind == "flag":
        if not value:
            raise _NoCommandError  # A flag can only be turned on.
        return [option.flag]
    if option.kind == "conditions" and isinstance(value, dict) and "mapping" in value:
        texts = [f"{column}={_joined(kept)}" for column, kept in value["mapping"].items()]
    elif option.kind == "conditions":
        texts = [_text(each) for each in _listed(value)]
    elif isinstance(value, list) and option.kind not in ("columns", "column", "text"):
        raise _NoCommandError
    else:
        texts = [_joined(value)]
    pairs = ([f"{option.flag}={t}"] if t[:1] == "-" else [option.flag, t] for t in texts)
    return [word for pair in pairs for word in pair]


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _joined(value: object) -> str:
    return ",".join(map(_text, _listed(value)))


def _text(value: object) -> str:
    if is_call(value) and value["function"] in OPENERS and not value["keywords"]:
        value = next(iter(value["arguments"]), None)
    if isinstance(value, dict) and "number" in value:
        return value["number"]
    if value is None or isinstance(value, dict | list | bool):
        raise _NoCommandError
    return str(value)
