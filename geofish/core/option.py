"""What the command line and QGIS need to know of a parameter, beyond its type and docstring."""

import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal, TypeVar, get_type_hints

import msgspec

Kind = Literal[
    "table",
    "column",
    "columns",
    "conditions",
    "regions",
    "file",
    "folder",
    "result",
    "results",
    "choice",
    "flag",
    "integer",
    "number",
    "text",
    "crs",
    "python",
]
Group = TypeVar("Group", bound=type)


class Option(msgspec.Struct, frozen=True):
    """One setting: ``--swept-area`` in a command, ``swept_area`` in Python, ``SWEPT_AREA`` in QGIS.

    It annotates a parameter, as in ``Annotated[int, Option("Knots")]``. Whatever it leaves out
    comes from the parameter's name, type, default and docstring.

    Attributes
    ----------
    label
        Its name in a dialog.
    kind
        How it is entered. `columns` are several, with commas between. A `result` is an earlier
        result folder, or a table in its place, and `results` are several.
        A `python` option is for scripts alone.
    help
        For an option that several functions share. Others are described in the docstring. Only
        the first paragraph is shown outside Python.
    advanced
        Whether few users need it. It is then folded away in a dialog, and comes later in help.
    default
        Filled in from the parameter.
    of
        The table option that a column belongs to.
    likely
        Parts of the name of the column, or layer, to preselect. For a `result`, also the commands
        whose results it takes.
    results
        The commands whose results a table or folder may be, or hold.
    or_table
        Whether a `result` may be any table, and so a layer.
    topic
        The heading that it stands under, in a dialog and in help.
    words
        How a dialog shows each choice.
    picks
        What a dialog offers for it, from the input.
    when
        Conditions that must all hold for a dialog to show it: another option is given (``grid``)
        or is not (``!grid``), has some value (``intercepts=rw,ar1``) or has none of them
        (``family!=tweedie``). A table's value is ``layer``, ``file`` or ``result``, and that of
        regions is ``divisions`` or ``polygons``.
    keyword
        Its name in Python and on the command line, where the command's input has taken that `name`.
    required
        Whether the command and the dialog need it, even if it has a default in Python.
    """

    label: str = ""
    kind: Kind | None = None
    help: str = ""
    advanced: bool = False
    of: str = "input"
    likely: tuple[str, ...] = ()
    default: Any = None
    name: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    results: tuple[str, ...] = ()
    or_table: bool = False
    topic: str = ""
    words: dict[str, str] = msgspec.field(default_factory=dict)
    picks: Literal["", "species", "years", "covariates"] = ""
    when: tuple[str, ...] = ()
    keyword: str = ""

    def __hash__(self) -> int:
        return hash((self.name, self.label))

    @property
    def flag(self) -> str:
        return "--" + (self.keyword or self.name).replace("_", "-")

    def amended(self, other: "Option") -> "Option":
        """Take whatever `other` states."""
        blank = msgspec.structs.asdict(Option())
        stated = {k: v for k, v in msgspec.structs.asdict(other).items() if v != blank[k]}
        return msgspec.structs.replace(self, **stated)


def by_topic(options: Iterable[Option]) -> dict[str, list[Option]]:
    """Sort options under headings, in order of first appearance. Those with no topic are last."""
    headings: dict[str, list[Option]] = {}
    for option in sorted(options, key=lambda option: not option.topic):
        headings.setdefault(option.topic or "Other settings", []).append(option)
    return headings


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """Options that travel together, each a field with its default.

    A public function takes one as a keyword-only parameter. Its callers give the fields.
    """

    def keywords(self) -> dict[str, object]:
        """Give the fields as a public function's caller does."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def annotations_of(group: type) -> dict[str, object]:
    return get_type_hints(group, include_extras=True)


def described(group: Group) -> Group:
    """Give a group of options the help that its docstring has for each."""
    entries = re.findall(
        r"^(\w+)\n((?:(?: +.*)?\n)+)", inspect.cleandoc(group.__doc__ or "") + "\n", re.M
    )
    annotations = annotations_of(group)
    for name, text in entries:
        if text.strip():
            words = inspect.cleandoc("\n" + text)
            group.__annotations__[name] = Annotated[annotations[name], Option(help=words)]
    return group


def under(topic: str, *names: str, when: tuple[str, ...] = ()) -> Callable[[Group], Group]:
    """Put options of a group under one heading: those named, or all that have none yet."""

    def decorate(group: Group) -> Group:
        annotations = annotations_of(group)
        for name in names or annotations:
            annotation = annotations[name]
            if names or not any(each.topic for each in getattr(annotation, "__metadata__", ())):
                group.__annotations__[name] = Annotated[annotation, Option(topic=topic, when=when)]
        return group

    return decorate
