"""Reading a versioned TOML file into typed settings, refusing whatever they do not declare."""

import difflib
import json
import os
import re
import reprlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec
from msgspec import Meta

from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.tables.text import decode

FORMAT_VERSION = 1
MOST_BYTES = 200_000
_DEEP_KEY = re.compile(
    r"""^[ \t\[]*+(?:(?:[\w \t-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')++\.){20}""", re.M
)
"""The TOML parser's time and memory grow with the square of a dotted key's length."""
_WORDING = {
    int: "a whole number",
    float: "a number",
    str: "text in quotation marks",
    bool: "true or false",
    list: "a list",
    tuple: "a list",
}

Whole = Annotated[int, Meta(ge=-(10**6), le=10**6, description="a whole number under a million")]
Number = Annotated[float, Meta(ge=-1e300, le=1e300)]
Positive = Annotated[float, Meta(gt=0, le=1e300, description="a positive number")]
Text = Annotated[str, Meta(pattern=r"\A[^\x00]*\Z")]
Config = str | os.PathLike[str] | Mapping[str, Any] | None


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a TOML file. The `description` of a field's `Meta` says what it allows."""


Kind = TypeVar("Kind", bound=Settings)


def between(first: int, last: int) -> Meta:
    return Meta(ge=first, le=last, description=f"a whole number from {first} to {last}")


def read_settings(source: Config, kind: type[Kind]) -> Kind:
    """Accept a TOML file, a dict laid out like one, or None for the defaults."""
    if isinstance(source, str | os.PathLike):
        name, document = Path(source).name, read_toml(Path(source))
    elif source is None or isinstance(source, Mapping):
        name, document = "The configuration", dict(source or {})
    else:
        raise InputError("A configuration is a TOML file, or a dict laid out like one.")
    check_version(document.pop("format_version", FORMAT_VERSION), name)
    return as_settings(document, kind, name)


def check_version(version: object, name: str) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{name} must begin with the line: format_version = {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} is in format {version}, which is newer than this geofish. Update geofish."
        )


def read_toml(path: Path) -> dict[str, Any]:
    if not os.path.isfile(path):
        raise InputError(f"{path} cannot be read: there is no such file. Check its name.")
    try:
        text = decode(path) if path.stat().st_size <= MOST_BYTES else None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if text is None or _DEEP_KEY.search(text):
        raise InputError(f"{path.name} is too large or too deeply nested for a configuration.")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() == ".cfg":
            raise InputError(
                f"{path.name} looks like a configuration of SAM, which this model does not read. "
                "Give the settings in a TOML file."
            ) from error
        raise InputError(f"{path.name} is not valid TOML: {error}.") from error
    check_version(document.get("format_version"), path.name)
    return document


def as_settings(document: Mapping[str, Any], kind: type[Kind], name: str) -> Kind:
    try:
        document = msgspec.to_builtins(document, enc_hook=_plain)
        return msgspec.convert(document, kind)
    except msgspec.ValidationError:
        raise InputError(f"{name}: {_fault(document, kind, '')}") from None
    except (TypeError, RecursionError) as error:
        raise InputError(f"{name}: {error}.") from None


def _plain(value: object) -> object:
    """Take what a script has in place of TOML's text, numbers, lists and tables."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range | Mapping):
        return list(value) if isinstance(value, range) else dict(value)
    if not hasattr(value, "tolist"):
        raise TypeError(f"no setting takes a {type(value).__name__}")
    return value.tolist()


def _fault(value: object, kind: Any, where: str) -> str | None:
    """Find the innermost value that msgspec refuses, since its own message omits a table's key."""
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        cause = error.__cause__
    else:
        return None
    members, parts = _members(kind), list[tuple[Any, Any, str]]()
    container, inner = get_origin(members[0]) or members[0], get_args(members[0])
    prefix = f"{where}." if where else ""
    if container is dict and isinstance(value, dict):
        parts = [(item, inner[1], f"{prefix}{key}") for key, item in value.items()]
    elif isinstance(value, list | tuple) and (container is list or ... in inner):
        parts = [(item, inner[0], f"{where}[{place}]") for place, item in enumerate(value, 1)]
    elif isinstance(value, dict) and issubclass(type(container), type(Settings)):
        fields = {field.name: field for field in msgspec.structs.fields(container)}
        unknown = [key for key in value if key not in fields]
        missing = [key for key in fields if fields[key].required and key not in value]
        if unknown:
            close = difflib.get_close_matches(str(unknown[0]), fields, n=1)
            hint = f"The settings there are {listed(list(fields), most=30)}."
            hint = f'Did you mean "{close[0]}"?' if close else hint
            return f'there is no setting "{prefix}{unknown[0]}". {hint}'
        if missing:
            return f"{prefix}{missing[0]} is missing."
        parts = [(item, fields[key].type, prefix + key) for key, item in value.items()]
    if fault := next(filter(None, (_fault(*part) for part in parts)), None):
        return fault
    if isinstance(cause, InputError):
        return f"in {where}, {cause}" if where else str(cause)
    allowed = listed([_allowed(member) for member in members], last=" or ")
    return f"{where} is {reprlib.repr(value)}, and must be {allowed}."


def _members(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        base, *marks = get_args(kind)
        limits = [mark for mark in marks if isinstance(mark, Meta)]
        kind = Annotated[base, *limits] if limits else base
    union = get_origin(kind) in (Union, UnionType)
    return [member for member in (get_args(kind) if union else [kind]) if member is not NoneType]


def _allowed(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return parts[-1].description or _allowed(parts[0])
    if origin is Literal:
        return listed(parts, last=" or ", quoted=True)
    return _WORDING.get(origin or kind, "a table")


def as_toml(settings: Settings) -> str:
    """Write settings as `read_settings` reads them, leaving out those at their defaults."""
    return "\n".join([f"format_version = {FORMAT_VERSION}", *_entries(settings), ""])


def _entries(settings: Settings) -> list[str]:
    pairs = zip(msgspec.structs.fields(settings), msgspec.structs.astuple(settings), strict=True)
    return [f"{f.name} = {_written(value)}" for f, value in pairs if value not in (f.default, {})]


def _written(value: object) -> str:
    if isinstance(value, Settings):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, dict):
        pairs = (f"{_written(key)} = {_written(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False)
