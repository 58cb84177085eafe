"""The command line, built from the catalogue of analyses."""

import argparse
import gc
import inspect
import io
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import geofish
from geofish.core import process
from geofish.core.catalogue import COMMANDS, TASKS, Command
from geofish.core.errors import FitError, InputError, held_back, spell, spelled_by
from geofish.core.events import Watcher, watched_by
from geofish.core.messages import Message, ranked
from geofish.core.option import Option, by_topic
from geofish.core.progress import portion, silent
from geofish.core.spelling import Caller, speller
from geofish.core.staging import check_destination
from geofish.version import __version__

DONE, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 2, 3, 130
_TYPES = {"integer": int, "number": float}
_PLACEHOLDERS = {
    "table": "FILE",
    "column": "COL",
    "columns": "COL,COL",
    "conditions": "COL=A,B",
    "regions": "CODE|FILE",
    "folder": "DIR",
    "result": "DIR|FILE",
    "integer": "N",
    "number": "X",
}


class Terminal(Watcher):
    """Tells the user of the command how a run goes. The QGIS plugin has a subclass."""

    caller: Caller = "command"
    _shown = (0.0, "")

    def progress(self, share: float, stage: str) -> None:
        if stage != self._shown[1] or share >= self._shown[0] + 0.05:
            self._shown = (share, stage)
            self.show_progress(share, stage)

    def show_progress(self, share: float, stage: str) -> None:
        print(f"[{share:4.0%}] {stage}", file=sys.stderr, flush=True)

    def show_warning(self, warning: Message) -> None:
        print(f"Warning: {warning}", file=sys.stderr)

    def show_error(self, error: InputError | FitError) -> None:
        print(error, file=sys.stderr)

    def show_result(self, folder: Path, converged: bool) -> None:
        state = "Done" if converged else "THE FIT DID NOT CONVERGE"
        print(f"{state}. Open {folder / 'report.html'}")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}\nSee {self.prog} --help.")


class _Once(argparse.Action):
    """Refuses a second value, which argparse would let replace the first in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault(_GIVEN, {})
        if self.dest in given and given[self.dest] != value:
            value = self.combined(given[self.dest], value)
        given[self.dest] = value
        setattr(namespace, self.dest, value)

    def combined(self, first: object, second: object) -> object:
        raise InputError(
            f'{self.option_strings[0]} is given twice, as "{first}" and as "{second}". Give it '
            "once."
        )


class _Joined(_Once):
    def combined(self, first: object, second: object) -> str:
        known = [name.strip() for name in str(first).split(",")]
        added = [name for name in str(second).split(",") if name.strip() not in known]
        return ",".join([str(first), *added])


_GIVEN = "options given"
_ACTIONS: dict[str, str | type[_Once]] = {"conditions": "append", "columns": _Joined}


def build_parser(wanted: str | None = None) -> argparse.ArgumentParser:
    """Give the parser of every command, or of the `wanted` one if there is such a command."""
    # Abbreviations are off because a later option could make one ambiguous and break a script.
    parser = _Parser(
        prog="geofish",
        description=f"From trawl-survey tows to maps and biomass by NAFO division.\n{_by_task()}",
        epilog="geofish COMMAND --help lists a command's options.\n\nExit status: 0 done, 2 bad "
        "input or --out not written, 3 results written but\nthe fit did not converge.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"geofish {__version__}")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, help="One of those above."
    )
    for analysis in [COMMANDS[wanted]] if wanted in COMMANDS else COMMANDS.values():
        command = commands.add_parser(
            analysis.name,
            prog=f"geofish {analysis.name}",
            usage=_usage(analysis),
            description=analysis.summary,
            allow_abbrev=False,
            add_help=False,
        )
        _add_arguments(command, analysis)
    return parser


def _by_task() -> str:
    lines = []
    for task in TASKS:
        lines += [f"\n{task}:"]
        lines += [f"  {c.name:<25}{c.title}" for c in COMMANDS.values() if c.group == task]
    return "\n".join(lines)


def _usage(analysis: Command) -> str:
    words = ["%(prog)s"]
    if analysis.input:
        name = "INPUT ..." if analysis.input.kind == "results" else "INPUT"
        words.append(name if analysis.input.required else f"[{name}]")
    words += [f"{o.flag} {_placeholder(o)}" for o in analysis.options if o.required]
    return " ".join([*words, "[--out DIR]" if analysis.default_out else "--out DIR", "[options]"])


def _placeholder(option: Option) -> str:
    if option.choices:
        return "{" + ",".join(option.choices) + "}"
    return _PLACEHOLDERS.get(str(option.kind), str(option.kind).upper())


def _add_arguments(command: argparse.ArgumentParser, analysis: Command) -> None:
    usual = command.add_argument_group("Main options")
    source = analysis.input
    if source:
        count = "+" if source.kind == "results" else None if source.required else "?"
        text = source.help.replace("%", "%%")
        usual.add_argument("input", metavar="INPUT", help=text, nargs=count)
    for option in analysis.options:
        if not option.advanced:
            usual.add_argument(option.flag, dest=option.name, **_settings(option))
    for topic, options in by_topic(o for o in analysis.options if o.advanced).items():
        group = command.add_argument_group(topic)
        for option in options:
            group.add_argument(option.flag, dest=option.name, **_settings(option))
    default = analysis.default_out
    usual.add_argument(
        "--out",
        action=_Once,
        metavar="DIR",
        default=default,
        required=default is None,
        help="The result folder." + (f" Default: {default}." if default else ""),
    )
    usual.add_argument("--overwrite", action="store_true", help="Replace an earlier result.")
    usual.add_argument("--quiet", action="store_true", help="Do not show progress.")
    usual.add_argument("-h", "--help", action="help", help="Show this help.")


def _settings(option: Option) -> dict[str, Any]:
    text, kind = option.help.replace("%", "%%"), str(option.kind)
    if kind == "flag":
        return {"action": "store_true", "help": text, "default": argparse.SUPPRESS}
    return {
        "action": _ACTIONS.get(kind, _Once),
        "help": text if option.default is None else f"{text} Default: {option.default}.",
        "type": _TYPES.get(kind, str),
        "default": option.default,
        "required": option.required,
        "choices": option.choices or None,
        "metavar": _placeholder(option),
    }


def _with_values_attached(arguments: Sequence[str]) -> list[str]:
    """Write `--formula -1+depth` as `--formula=-1+depth`, or argparse takes it for two options."""
    analysis = COMMANDS.get(arguments[0]) if arguments else None
    options = analysis.options if analysis else ()
    valued = {"--out", *(option.flag for option in options if option.kind != "flag")}
    attached: list[str] = []
    for word in arguments:
        minus = word.startswith("-") and not word.startswith("--") and word not in ("-", "-h")
        if minus and attached and attached[-1] in valued:
            attached[-1] += f"={word}"
        elif minus and analysis and "--" not in attached:
            raise InputError(
                f'"{word}" is neither an option nor the value of one. Options start with two '
                f"hyphens, and a file of that name is written ./{word}."
            )
        else:
            attached.append(word)
    return attached


def main(arguments: Sequence[str] | None = None, terminal: Terminal | None = None) -> int:
    """Run one command and give its exit status."""
    terminal = terminal or Terminal()
    values: dict[str, Any] = {}
    try:
        words = _with_values_attached(sys.argv[1:] if arguments is None else arguments)
        values = vars(build_parser(words[0] if words else None).parse_args(words))
        values.pop(_GIVEN, None)
        analysis = COMMANDS[values.pop("command")]
        with spelled_by(speller(terminal.caller, analysis.options)), watched_by(terminal):
            return _run_analysis(analysis, values, terminal)
    except (InputError, FitError) as error:
        terminal.show_error(error)
        return BAD_INPUT
    except MemoryError:
        shortage = FitError("There is not enough memory. Use fewer knots or a coarser grid.")
        terminal.show_error(shortage)
        return BAD_INPUT
    except KeyboardInterrupt:
        again = " Run the same command again to carry on." if "checkpoint" in values else ""
        print(f"Interrupted. No result was written.{again}", file=sys.stderr)
        return INTERRUPTED


def _run_analysis(analysis: Command, values: dict[str, Any], terminal: Terminal) -> int:
    out, overwrite = Path(values.pop("out")), values.pop("overwrite")
    progress = silent if values.pop("quiet") else terminal.progress
    check_destination(out, overwrite)
    resumable = "checkpoint" in values and values["checkpoint"] is None
    if resumable:
        values["checkpoint"] = out.resolve().with_name(f".{out.resolve().name}.resume")
    progress(0.0, "Reading the input")
    source = [values.pop("input")] if analysis.input else []
    if analysis.input and analysis.input.kind == "results":
        [source] = source
    values |= {o.keyword: values.pop(o.name) for o in analysis.options if o.keyword}
    function = getattr(geofish, analysis.function)
    if "progress" in inspect.signature(function).parameters:
        values["progress"] = portion(progress, 0.0, 0.85)
    with held_back():
        contents = function(*source, **values)._contents

    from geofish.results.folder import deliver

    warnings = list(contents.warnings)
    written = deliver(contents, out, overwrite, portion(progress, 0.85, 1.0), warnings.extend)
    if resumable:
        shutil.rmtree(values["checkpoint"], ignore_errors=True)
    for warning in ranked(warnings):
        terminal.show_warning(Message.of(spell(warning)))
    terminal.show_result(written, contents.converged)
    if written != out:
        return BAD_INPUT  # Or a script would go on to read the earlier result as the new one.
    return DONE if contents.converged else NOT_CONVERGED


def run(arguments: Sequence[str] | None = None, terminal: Terminal | None = None) -> NoReturn:
    """Run as a program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    process.tune()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = main(arguments, terminal)
    gc.freeze()
    sys.exit(status)
