"""The stock dialog's fields, made from the settings' own marks, and how each is read back."""

import re
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import NamedTuple, Union, get_args, get_origin, get_type_hints

import msgspec
from msgspec.structs import asdict, replace

from geofish.core.errors import InputError
from geofish.core.text import listed
from geofish.population.stocks.models.registry import CHOICES
from geofish.population.stocks.reading.settings import TOPICS, Setting
from geofish.tables.settings import Settings

_WHOLE = "[0-9]{1,9}"
_NUMBER = r"(?:0|[1-9][0-9]{0,8})(?:\.[0-9]*)?|\.[0-9]+"
_DASH = "[-\N{EN DASH}]"


class _Typed(NamedTuple):
    """How numbers are typed: the pattern of each `part`, what is `between` them, and how many."""

    wanted: str
    part: str = _WHOLE
    between: str = "[,;]"
    parts: int | None = None


_SPAN = tuple[int, int]
# A list of numbers needs a space after each comma, lest 0,2 be read as 0 and 2.
_TYPED: dict[object, _Typed] = {
    int: _Typed("a whole number", parts=1),
    float: _Typed("a number such as 0.5", _NUMBER, ";", 1),
    _SPAN: _Typed("a first and a last, such as 2-9", _WHOLE, f"{_DASH}|to|,", 2),
    tuple[int, ...]: _Typed("whole numbers, with commas between them"),
    tuple[float, ...]: _Typed("numbers such as 0.5, 0.3, 0.2", _NUMBER, ", |;"),
    tuple[float, float]: _Typed("two numbers, such as 0.4, 0.3", _NUMBER, ", |;", 2),
    tuple[int | str, ...]: _Typed(
        "groups of ages, such as 1, 2, 3-6", rf"{_WHOLE}(?: *{_DASH} *{_WHOLE}|\+)?"
    ),
}


class Field(Setting, frozen=True):
    """A setting as an option of the dialog. Its `name` is its dotted one in the configuration."""

    holds: object = str
    """Its type there."""

    @property
    def path(self) -> list[str]:
        """Split its name. That of a survey may have dots of its own."""
        first, _, rest = self.name.partition(".")
        return [first, *rest.rsplit(".", 1)] if rest else [first]

    @property
    def title(self) -> str:
        return f"{self.label} ({self.topic})" if self.path[0] == "surveys" else self.label

    def shown(self, value: object) -> object:
        """Give a value as its editor holds it, or None if no editor can."""
        if value is None:
            return self.default
        if self.kind in ("flag", "choice"):
            return value
        if not isinstance(value, list | tuple):
            return None if isinstance(value, dict) else str(value)
        parts = list(map(str, value))
        if any("," in part for part in parts):
            return None
        return ("-" if self.holds == _SPAN else ", ").join(parts)

    def parsed(self, typed: str | bool) -> object:
        """Give the value for the configuration, or None for the default."""
        if typed in ("", self.default):
            return None
        if self.holds not in _TYPED:
            return typed
        wanted, pattern, between, count = _TYPED[self.holds]
        parts = [part.strip() for part in re.split(between, str(typed))]
        if count not in (None, len(parts)) or not all(re.fullmatch(pattern, p) for p in parts):
            raise InputError(f'“{self.title}” is "{typed}", and must be {wanted}.')
        values: list[object] = [int(p) if p.isdigit() else re.sub(_DASH, "-", p) for p in parts]
        if pattern == _NUMBER:
            values = [float(part) for part in parts]
        return values[0] if count == 1 else values


def _fields(table: type[Settings], above: str = "") -> Iterator[Field]:
    """Give the marked settings of a table, and of the tables within it."""
    plain = get_type_hints(table)
    for field in msgspec.structs.fields(table):
        if isinstance(field.default, Settings):
            yield from _fields(type(field.default), f"{above}{field.name}.")
        for mark in [each for each in get_args(field.type) if isinstance(each, Setting)][:1]:
            holds = plain[field.name]
            if get_origin(holds) in (Union, UnionType):
                holds = get_args(holds)[0]
            kind, default = mark.kind or "text", ""
            if mark.words:
                kind, default = "choice", field.default or ""
            elif holds is bool:
                kind, default = "flag", field.default
            when = tuple(above + condition for condition in mark.when)
            own = Field(**asdict(mark), holds=holds)
            yield replace(own, name=above + field.name, kind=kind, default=default, when=when)


def models_of(command: str) -> list[str]:
    """Name the models that an analysis fits, its default first."""
    return [choice for choice, kind in CHOICES.items() if kind.command == command]


def offered(model: str, surveys: list[str]) -> list[Field]:
    kind, found = CHOICES[model], []
    for field in _fields(kind.settings_type):
        if field.path[0] == "mortality" and "mean_m" not in kind.summary_names:
            continue
        if field.name != "mortality.form":
            found.append(field)
        elif len(kind.mortality_forms) > 1:
            words = {str(form): field.words[form] for form in kind.mortality_forms}
            found.append(replace(field, words=words))
    found.sort(key=lambda field: TOPICS.index(field.topic))
    of_a_survey = get_args(get_type_hints(kind.settings_type)["surveys"])[1]
    for name in surveys:
        own = _fields(of_a_survey, f"surveys.{name}.")
        found += [replace(field, topic=f"Survey {name}") for field in own]
    return found


def labelled(message: str, fields: list[Field]) -> str:
    """Name settings in a message as the dialog does. A single plain word may be just a word."""
    for field in sorted(fields, key=lambda each: -len(each.name)):
        after = r"(?![\w\"]|\.\w)" if re.search("[._]", field.name) else r"(?= is \[)"
        title = f"“{field.title}”".replace("\\", r"\\")
        message = re.sub(rf'(?<![\w."]){re.escape(field.name)}{after}', title, message)
    return message


def known(model: str, changes: Mapping[str, object]) -> dict[str, Field]:
    """Give the model's settings, with those of each survey that `changes` names."""
    paths = (Field(name=name).path for name in changes)
    surveys = [path[1] for path in paths if path[0] == "surveys"]
    fields = {each.name: each for each in offered(model, surveys)}
    unknown = [name for name in changes if name not in fields]
    if unknown:
        raise InputError(f"This model has no setting {listed(unknown)}.")
    return fields
