"""Reading a public function's options from its signature, and describing them in its help."""

import inspect
import numbers
import re
import reprlib
import textwrap
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, dataclass, fields
from inspect import Parameter
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from geofish.core.errors import InputError
from geofish.core.option import Kind, Option, OptionGroup, annotations_of, by_topic
from geofish.core.text import listed

_KINDS: dict[object, Kind] = {bool: "flag", int: "integer", float: "number"}
FURTHER = "Further parameters: "
"""Starts the heading of each topic in a function's help."""
_PROGRESS = Option(
    kind="python", advanced=True, help="Called with the share done, from 0 to 1, and a message."
)
_TAKEN: dict[Kind, tuple[Any, str]] = {
    "flag": (numbers.Integral, "True or False"),
    "integer": (numbers.Real, "a whole number"),
    "number": (numbers.Real, "a number"),
}


@dataclass(frozen=True)
class Declared:
    """A parameter with its plain type, and what the other front ends know of it."""

    parameter: Parameter
    option: Option

    def checked(self, value: Any) -> Any:
        """Give a plain value, or refuse one that would be misread, as "no" would be for True."""
        name, kind = self.option.name, self.option.kind
        if self.option.choices and not self._is_offered(value):
            given = f'"{value}"' if isinstance(value, str) else reprlib.repr(value)
            choices = listed(self.option.choices, most=20, last=" or ")
            raise InputError(f"`{name}` cannot be {given}. Use {choices}.")
        if value is None or kind not in _TAKEN:
            return value
        if name == "seed" and isinstance(value, np.random.Generator | np.random.SeedSequence):
            return value
        if getattr(value, "ndim", None) == 0:  # One number out of NumPy or xarray.
            value = value.item()
        kinds, wanted = _TAKEN[kind]
        if not isinstance(value, kinds) or (kind == "integer" and value % 1):
            raise InputError(f"`{name}` takes {wanted}, not {reprlib.repr(value)}.")
        if name == "seed" and value < 0:
            raise InputError("--seed must be at least 0.")
        return bool(value) if kind == "flag" else int(value) if kind == "integer" else value

    def _is_offered(self, value: object) -> bool:
        """Tell whether a value is one of the choices, or of another type that it may have."""
        others = get_args(self.parameter.annotation)
        if isinstance(value, str):
            return value in self.option.choices or str in others
        if value is None:
            return types.NoneType in others
        return any(inspect.isclass(kind) and kind is not types.NoneType for kind in others)


def declared(function: Callable[..., object]) -> dict[str, Declared]:
    """List the parameters, with the fields of each group of options in its place."""
    return {p.name: _declared(p) for p in _spelled_out(inspect.signature(function))}


def _spelled_out(signature: inspect.Signature) -> Iterator[Parameter]:
    groups = groups_in(signature)
    for parameter in signature.parameters.values():
        if parameter.name in groups:
            yield from _fields_of(groups[parameter.name])
        else:
            yield parameter


def groups_in(signature: inspect.Signature) -> dict[str, type[OptionGroup]]:
    annotations = {name: each.annotation for name, each in signature.parameters.items()}
    return {
        name: group
        for name, group in annotations.items()
        if inspect.isclass(group) and issubclass(group, OptionGroup)
    }


def _fields_of(group: type[OptionGroup]) -> Iterator[Parameter]:
    annotations = annotations_of(group)
    for field in fields(group):
        default = Parameter.empty if field.default is MISSING else field.default
        annotation = annotations[field.name]
        yield Parameter(field.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def gathered(
    groups: Mapping[str, type[OptionGroup]], keywords: Mapping[str, object]
) -> dict[str, object]:
    """Put the keywords that are a group's fields into that group."""
    rest = dict(keywords)
    for name, group in groups.items():
        own = [field.name for field in fields(group) if field.name in rest]
        rest[name] = group(**{field: rest.pop(field) for field in own})
    return rest


def _parted(annotation: object) -> tuple[object, Option]:
    """Give the type, and its options merged, the outermost last."""
    option = Option()
    if get_origin(annotation) is Annotated:
        annotation, *stated = get_args(annotation)
        for each in stated:
            option = option.amended(each)
    return annotation, option


def _declared(parameter: Parameter) -> Declared:
    plain, stated = _parted(parameter.annotation)
    union = get_origin(plain) in (Union, types.UnionType)
    members = [m for m in (get_args(plain) if union else [plain]) if m is not types.NoneType]
    choices = tuple(word for m in members if get_origin(m) is Literal for word in get_args(m))
    kind = _KINDS.get(members[0], "text") if len(members) == 1 else "text"
    required = parameter.default is Parameter.empty
    inferred = Option(
        label=parameter.name.replace("_", " ").capitalize(),
        kind="choice" if choices else kind,
        choices=choices,
    )
    fixed = Option(
        name=parameter.name,
        required=required,
        default=None if required or parameter.default is False else parameter.default,
    )
    option = inferred.amended(_PROGRESS if parameter.name == "progress" else stated).amended(fixed)
    return Declared(parameter.replace(annotation=plain), option)


def with_shared_help(docstring: str | None, parameters: dict[str, Declared]) -> str:
    """Describe every parameter: first those that most users need, then the rest by topic."""
    heading = _heading("Parameters")
    summary, *sections = re.split(r"(?=\n\n[A-Z][\w ]*\n---+\n)", inspect.cleandoc(docstring or ""))
    own = sections.pop(0) if sections and sections[0].startswith(heading) else ""
    # One entry may describe several parameters. It goes where the first belongs.
    entries: dict[str, str] = {}
    described: set[str] = set()
    for entry in re.findall(r"^\w.*(?:\n+ .*)*", own.removeprefix(heading), re.M):
        names = re.split(r" :|\n", entry)[0].split(", ")
        entries[names[0]] = entry
        described.update(names)
    for name, each in parameters.items():
        if each.option.help and name not in described:
            entries[name] = f"{name}\n{_indented(each.option.help)}"
    rare = [each.option for name, each in parameters.items() if each.option.advanced]
    topics = by_topic(option for option in rare if option.name in entries)
    further = [
        _heading(FURTHER + topic.lower()) + "\n".join(entries.pop(o.name) for o in options)
        for topic, options in topics.items()
    ]
    usual = heading + "\n".join(entries.values()) if entries else ""
    return "".join([summary, usual, *sections, *further])


def _heading(title: str) -> str:
    return f"\n\n{title}\n{'-' * len(title)}\n"


def _indented(text: str) -> str:
    paragraphs = (textwrap.fill(each, 88, break_on_hyphens=False) for each in text.split("\n\n"))
    return textwrap.indent("\n\n".join(paragraphs), "    ")
