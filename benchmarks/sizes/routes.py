"""The three ways to run a command's arguments, each timed."""

import importlib
import json
import multiprocessing
import os
import pkgutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache, wraps
from pathlib import Path
from typing import NoReturn

import geofish
from benchmarks.sizes import usage
from geofish.app import cli
from geofish.core.catalogue import COMMANDS
from tests.plugin import launch


class Failure(Exception):
    """The message says why a route gave no time."""


class _Timed(BaseException):
    """Ends a command with the seconds of its public function, before anything is written."""


@cache
def _load_libraries() -> None:
    for module in pkgutil.walk_packages(geofish.__path__, "geofish."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)


def _time_the_function(words: list[str]) -> float:
    """Let the command line make the call, so that the function gets the very same values."""
    name = COMMANDS[words[0]].function
    function = getattr(geofish, name)

    @wraps(function)
    def timed(*source: object, **options: object) -> NoReturn:
        options.pop("checkpoint", None)
        start = usage.cpu_seconds()
        function(*source, **options)
        raise _Timed(usage.cpu_seconds() - start)

    setattr(geofish, name, timed)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            cli.main([*words, "--quiet", f"--out={scratch}/out"])
        except _Timed as done:
            return done.args[0]
    raise Failure("the input was refused")


def in_python(words: list[str]) -> dict[str, float]:
    """Each run has a copy of this process, and so gains nothing from an earlier run's caches."""
    _load_libraries()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as copy:
        try:
            return {"python": copy.submit(_time_the_function, words).result()}
        except Exception as error:
            raise Failure(repr(error)) from error


def as_command(words: list[str]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "geofish", *words, "--quiet", f"--out={scratch}/out"]
        watched = [sys.executable, "-I", usage.__file__, *command]
        done = subprocess.run(watched, capture_output=True, text=True, check=True)
    seconds, peak_gb, status = map(float, done.stdout.split())
    if status == cli.NOT_CONVERGED:
        print(f"{words[0]} did not converge.", file=sys.stderr)
    elif status != cli.DONE:
        raise Failure(f"status {status:.0f}. {done.stderr[-500:]}")
    return {"command": seconds, "peak_gb": peak_gb}


def _parameters(words: list[str]) -> dict[str, object]:
    """Give a command's arguments under the names that Processing has for them."""
    values = vars(cli.build_parser(words[0]).parse_args([*words, "--out=unused"]))
    command = COMMANDS[words[0]]
    return {
        option.name.upper(): values[option.name]
        for option in [command.input, *command.options]
        if option and values.get(option.name, option.default) != option.default
    }


def in_qgis(commands: list[list[str]]) -> list[float | str]:
    """Run them all in one session, and give the seconds of each, or else its fault."""
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        runs = [(words[0], _parameters(words)) for words in commands]
        (work / "runs.json").write_text(json.dumps(runs))
        (work / "seconds.json").write_text("[]")
        os.environ["GEOFISH_STEP_SECONDS"] = str(1800 * len(runs))
        faults, log = launch.run([Path(__file__).with_name("in_qgis.py")], work)
        found = json.loads((work / "seconds.json").read_text())
    ended = f"QGIS ended before this case. {faults or log[-500:]}"
    return found + [ended] * (len(runs) - len(found))
