"""Write the command reference from the declarations of the analyses.

An option or a file is described under the first command that has it. Later ones link to that.
"""

import sys
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from geofish.core.catalogue import COMMANDS, Command
from geofish.core.option import Option, by_topic

INTRODUCTION = """\
# Commands

<!-- Made by `make generated` from the functions' docstrings. Do not edit. -->

    geofish COMMAND INPUT [options] --out DIR [--overwrite] [--quiet]

Each command is listed with its options, and with the files that it writes beside those of
[every result](formats.md#result-folders). An option or a file is described under the first command
that has it, and later commands link to that. `geofish COMMAND --help` describes all the options of
one command.

| Exit status | Meaning |
|---|---|
| 0 | The result was written |
| 2 | There was bad input or a question, no fit could be made, or `--out` could not be replaced |
| 3 | The result was written, but the fit did not converge |
| 130 | The command was interrupted, and wrote nothing |
"""
MANY = 20
"""More options than this are divided by topic, or if described elsewhere are not all named."""
SHORT = 100
"""An input whose description has no more letters than this is described again each time."""


def option_row(option: Option) -> str:
    notes = [option.help]
    if option.choices:
        notes.append(f"One of {quoted(option.choices)}.")
    if option.default is not None:
        notes.append(f"Default: `{option.default}`.")
    required = " (required)" if option.required else ""
    return f"| `{option.flag}`{required} | {' '.join(notes)} |"


def file_item(names: str, holds: str) -> str:
    return f"- {quoted(names.split(', '))}: {holds}"


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def link(name: str, home: str) -> str:
    return f"[`{name}`](#{home})"


class Reference:
    """`homes` names the command under which each input, option and file is described."""

    def __init__(self, commands: Iterable[Command]) -> None:
        self.homes: dict[str, str] = {}
        # The demonstration takes nothing, and its files belong under the analysis that it shows.
        for command in sorted(commands, key=lambda each: not (each.input or each.options)):
            texts = [option_row(option) for option in command.options]
            texts += [file_item(names, holds) for names, holds in command.outputs.items()]
            texts += [command.input.help] if command.input else []
            for text in texts:
                self.homes.setdefault(text, command.name)

    def section(self, command: Command) -> list[str]:
        """Give the paragraphs about one command."""
        options = sorted(command.options, key=lambda option: option.advanced)
        own = [option for option in options if self.homes[option_row(option)] == command.name]
        others = [option for option in options if option not in own]
        paragraphs = [f"### {command.name}", command.summary]
        if command.input:
            paragraphs.append(self.input(command.input, command.name))
        if own:
            tables = by_topic(own) if len(own) > MANY else {"Option": own}
            paragraphs += [
                "\n".join([f"| {topic} | Meaning |", "|---|---|", *map(option_row, rows)])
                for topic, rows in tables.items()
            ]
        if others:
            heading = "Other options" if own else "Options"
            paragraphs.append(f"**{heading}:** {self.shared(others, command)}.")
        return paragraphs + self.files(command)

    def input(self, source: Option, command: str) -> str:
        home = self.homes[source.help]
        in_full = home == command or len(source.help) <= SHORT
        heading = "Input" if source.required else "Optional input"
        return f"**{heading}:** {source.help if in_full else f'As for {link(home, home)}.'}"

    def shared(self, options: list[Option], command: Command) -> str:
        """Link each option to its description, or name a command whose options are all taken."""
        flags = {option.flag for option in command.options}
        homes = {option.flag: self.homes[option_row(option)] for option in options}
        whole = [
            home
            for home, count in Counter(homes.values()).items()
            if count > MANY and all(option.flag in flags for option in COMMANDS[home].options)
        ]
        links = [link(flag, home) for flag, home in homes.items() if home not in whole]
        parts = [f"all those of {link(home, home)}" for home in whole]
        return ", and also ".join([*parts, ", ".join(links)] if links else parts)

    def files(self, command: Command) -> list[str]:
        items, links = [], []
        for names, holds in command.outputs.items():
            home = self.homes[file_item(names, holds)]
            if home == command.name:
                items.append(file_item(names, holds))
            else:
                links += [link(name, home) for name in names.split(", ")]
        paragraphs = ["**Files:**", "\n".join(items)] if items else []
        if links:
            paragraphs.append(f"**{'Other files' if items else 'Files'}:** {', '.join(links)}.")
        return paragraphs


def page() -> str:
    reference, paragraphs = Reference(COMMANDS.values()), [INTRODUCTION.rstrip()]
    for task, commands in groupby(COMMANDS.values(), lambda command: command.group):
        paragraphs.append(f"## {task}")
        for command in commands:
            paragraphs += reference.section(command)
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(page(), encoding="utf-8")
