"""Naming options in a message as the caller does.

Messages name them as `messages.OPTION` says, and are respelled as they leave.
"""

import re
from collections.abc import Callable, Iterable
from typing import Literal

from geofish.core.catalogue import COMMANDS
from geofish.core.errors import Speller
from geofish.core.messages import OPTION, QUOTED, Message
from geofish.core.option import Option

Caller = Literal["python", "command", "qgis"]

_WRITING = (
    Option("Result folder", "folder", name="out"),
    Option("Replace an earlier result", "flag", name="overwrite"),
)
_VALUE = rf"""=(?P<value>{QUOTED}|[^\s,;:"()]+(?:[,:][^\s,;:"()]+)*(?<!\.))"""
_COMMAND = "|".join(COMMANDS)
# A command with arguments is to be typed as it stands.
_MENTION = re.compile(
    rf"{QUOTED}|`geofish (?P<command>{_COMMAND})`|(?:`|^ +)geofish (?:{_COMMAND}) [^\n`]*"
    rf"|{OPTION}(?:{_VALUE}(?: or (?P<other>[a-z][a-z0-9-]*))?)?(?P<next> (?=--))?",
    re.M,
)


def speller(caller: Caller, options: Iterable[Option], **renamed: str) -> Speller:
    """Make the function that respells a message. `renamed` gives a function's own keywords."""
    others = [option for command in COMMANDS.values() for option in command.options]
    known = {option.flag: option for option in (*others, *_WRITING, *options)}
    # One analysis may pass on the message of another, whose option has other choices.
    choices = {(o.flag, word) for o in (*others, *known.values()) for word in o.choices}
    write = _keyword(renamed) if caller == "python" else _label

    def respelled(found: re.Match[str]) -> str:
        if caller == "command":
            return found[0].replace("=", " ", 1) if found["value"] else found[0]
        if found["command"]:
            command = COMMANDS[found["command"]]
            return f"`geofish.{command.function}`" if caller == "python" else f"“{command.title}”"
        option = known.get(found["flag"])
        if option is None:
            return found[0]
        text = write(option, found["value"] and found["value"].strip('"'))
        if (option.flag, found["other"]) in choices and caller == "python":
            text += f' or `"{found["other"]}"`'
        elif found["other"]:
            text += f" or {found['other']}"
        return f"{text} and " if found["next"] else text

    return lambda message: Message.of(message).reworded(_MENTION.sub(respelled, message))


def _keyword(renamed: dict[str, str]) -> Callable[[Option, str | None], str]:
    def write(option: Option, value: str | None) -> str:
        name = renamed.get(option.name, option.name)
        if option.kind == "flag":
            return f"`{name}=True`"
        if value is None:
            return f"`{name}`"
        bare = option.kind in ("integer", "number") and re.fullmatch(r"[-+.e0-9]+|[NX]", value)
        return f"`{name}={value}`" if bare else f'`{name}="{value}"`'

    return write


def _label(option: Option, value: str | None) -> str:
    return f"“{option.label}”" + ("" if value is None else f" set to {value}")
