"""Reading a versioned TOML file into dataclasses, refusing whatever they do not declare."""

import dataclasses
import difflib
import json
import math
import tomllib
import types
import typing
from pathlib import Path
from typing import Any, Literal, TypeVar

from geofish.errors import InputError
from geofish.inputs.text import decode
from geofish.vocabulary import listed

FORMAT_VERSION = 1
Settings = TypeVar("Settings")


def read_settings(source: Any, kind: type[Settings]) -> Settings:
    """Accept a TOML file, a dict laid out like one, or None for the defaults."""
    if source is None or isinstance(source, dict):
        name, values = "The configuration", {"format_version": FORMAT_VERSION, **(source or {})}
    else:
        name = Path(source).name
        try:
            values = tomllib.loads(decode(Path(source)))
        except OSError as error:
            raise InputError(f"{source} cannot be read: {error.strerror}.") from error
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{name} is not valid TOML: {error}.") from error
    version = values.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{name} must begin with the line: format_version = {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} is in format {version}, which is newer than this geofish. Update geofish."
        )
    try:
        return _converted(values, kind, "")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def as_toml(settings: Any) -> str:
    """Write settings as `read_settings` reads them, leaving out those at their defaults."""
    return f"format_version = {FORMAT_VERSION}\n" + "".join(
        f"{line}\n" for line in _entries(settings)
    )


def _entries(record: Any) -> list[str]:
    pairs = [(field, getattr(record, field.name)) for field in dataclasses.fields(record)]
    return [
        f"{field.name} = {_written(value)}"
        for field, value in pairs
        if value not in (field.default, {})
    ]


def _written(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{_written(key)} = {_written(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _converted(value: Any, kind: Any, where: str) -> Any:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _converted(value, parts[0], where)
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _record(value, kind, where)
    if origin is dict and isinstance(value, dict):
        return {key: _converted(item, parts[1], f"{where}.{key}") for key, item in value.items()}
    if (
        origin is tuple
        and isinstance(value, list | tuple)
        and (parts[-1] is ... or len(value) == len(parts))
    ):
        items = tuple(_converted(item, parts[0], where) for item in value)
        if parts[-1] is ... or items[0] <= items[1]:
            return items
    if origin is Literal and isinstance(value, str) and value in parts:
        return value
    if (
        kind is float
        and type(value) in (int, float)
        and abs(value) < 1e300
        and math.isfinite(value)
    ):
        return float(value)
    if (
        type(value) is kind
        and kind in (bool, str, int)
        and not (kind is int and abs(value) > 10**6)
    ):
        return value
    raise InputError(f"{where} is {value!r}, and must be {_described(kind)}.")


def _record(values: dict[str, Any], kind: Any, where: str) -> Any:
    hints, prefix = typing.get_type_hints(kind), f"{where}." * bool(where)
    for key in values:
        if key not in hints:
            close = difflib.get_close_matches(str(key), hints, n=1)
            advice = (
                f'Did you mean "{close[0]}"?'
                if close
                else f"The settings there are {listed(list(hints), most=30)}."
            )
            raise InputError(f'there is no setting "{prefix}{key}". {advice}')
    for field in dataclasses.fields(kind):
        if (
            field.name not in values
            and field.default is field.default_factory is dataclasses.MISSING
        ):
            raise InputError(f"{prefix}{field.name} is missing.")
    return kind(
        **{key: _converted(value, hints[key], prefix + key) for key, value in values.items()}
    )


def _described(kind: Any) -> str:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return listed(parts, last=" or ", quoted=True)
    if origin is tuple:
        return "a list" if parts[-1] is ... else "a first and a last, such as [5, 9]"
    return {
        int: "a whole number",
        float: "a number",
        str: "text in quotation marks",
        bool: "true or false",
    }.get(kind, "a table")
