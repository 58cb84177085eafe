"""The one runner for batches of fits: peels, profiles, simulations, model tables and folds.

A job is a call of a module-level function that returns what JSON can hold. It gets any seed as an
argument, so its result is the same here, in local processes and on a Dask cluster.
"""

import contextlib
import dataclasses
import hashlib
import json
import os
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd
import shapely

from geofish.core import process
from geofish.core.errors import FitError, InputError
from geofish.core.messages import Message, Rank
from geofish.core.process import memory
from geofish.core.progress import Progress, silent
from geofish.core.staging import unwritable
from geofish.core.text import listed
from geofish.version import __version__

Job = Callable[..., object]
Arguments = tuple[object, ...]
Jobs = Mapping[str, Arguments]
Finished = Generator[tuple[str, str], None, None]
_LOST = "its process died, perhaps for want of memory"


@dataclass(frozen=True)
class Outcomes:
    """The `results` by job name, in the order given, and the reason for each job that has none."""

    results: dict[str, Any]
    failures: dict[str, str]

    def warnings(self, unconverged: list[str], fate: str = "left out") -> list[str]:
        total = len(self.results) + len(self.failures)
        notes: list[str] = []
        if self.failures:
            text = (
                f"{len(self.failures)} of {total} fits failed: {listed(list(self.failures))}. Draw "
                f"no conclusion that needs them. The first: {next(iter(self.failures.values()))}"
            )
            notes.append(Message(text, Rank.GRAVE))
        if unconverged:
            text = (
                f"{len(unconverged)} of {total} fits DID NOT CONVERGE, and are {fate}: "
                f"{listed(unconverged)}. Draw no conclusion that needs them, or simplify the model."
            )
            notes.append(Message(text, Rank.NOT_CONVERGED))
        return notes

    def require_any(self) -> "Outcomes":
        if not self.results:
            raise FitError(f"Every fit failed. The first: {next(iter(self.failures.values()))}")
        return self


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None

    def run(self, function: Job, jobs: Jobs, progress: Progress = silent) -> Outcomes:
        """Run whichever jobs the checkpoint folder does not already have."""
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers must be at least 1, not {self.workers}.")
        if self.checkpoint is not None:
            _check_checkpoint(Path(self.checkpoint))
        paths = {name: self._path(function, arguments) for name, arguments in jobs.items()}
        recalled = {name: _recall(path) for name, path in paths.items() if path}
        done = {name: outcome for name, outcome in recalled.items() if outcome}
        progress(len(done) / max(len(jobs), 1), f"{len(done)} of {len(jobs)} fits done")
        waiting = {name: job for name, job in jobs.items() if name not in done}
        # Closing ends the workers at once, even while a traceback keeps this frame alive.
        with contextlib.closing(self._finished(function, waiting)) as finished:
            for name, text in finished:
                done[name] = json.loads(text)
                path = paths[name]
                if path is not None and "result" in done[name]:
                    _remember(path, text)
                failed = sum("failure" in outcome for outcome in done.values())
                stage = f"{len(done)} of {len(jobs)} fits done"
                progress(len(done) / len(jobs), f"{stage}, {failed} failed" if failed else stage)
        results, failures = (
            {name: done[name][kind] for name in jobs if kind in done[name]}
            for kind in ("result", "failure")
        )
        return Outcomes(results, failures)

    def _path(self, function: Job, arguments: Arguments) -> Path | None:
        if self.checkpoint is None:
            return None
        job = [__version__, function.__module__, function.__qualname__, arguments]
        digest = hashlib.sha256(json.dumps(job, default=_described).encode()).hexdigest()
        return Path(self.checkpoint) / f"{digest[:32]}.json"

    def _finished(self, function: Job, jobs: Jobs) -> Finished:
        import loky

        if self.scheduler is not None and jobs:
            return _on_cluster(function, jobs, self.scheduler)
        wanted = self.workers or min(loky.cpu_count(), memory.most_workers())
        workers = min(wanted, len(jobs))
        if workers > 1:
            return _in_processes(function, jobs, workers)
        return ((name, _attempt(function, arguments)) for name, arguments in jobs.items())


def _described(value: object) -> object:
    """Reduce an argument to everything that could change a job's result."""
    if isinstance(value, pd.DataFrame | pd.Series):
        rows = hashlib.sha256(pd.util.hash_pandas_object(value).to_numpy()).hexdigest()
        return [rows, list(map(str, value.axes[-1]))]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, shapely.Geometry):
        return value.wkb_hex
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return msgspec.to_builtins(value) if isinstance(value, msgspec.Struct) else value.__getstate__()


def _check_checkpoint(folder: Path) -> None:
    obstacle = unwritable(folder)
    if obstacle:
        raise InputError(
            f"--checkpoint: {obstacle} is not a folder that can be written to. Name another."
        )


def _remember(path: Path, text: str) -> None:
    """Keep a fit if that can be done. One that is missing or cut short is only run again."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def _recall(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def _attempt(function: Job, arguments: Arguments) -> str:
    try:
        outcome = {"result": function(*arguments)}
    except (FitError, InputError, ArithmeticError, np.linalg.LinAlgError, MemoryError) as error:
        outcome = {
            "failure": str(error) or type(error).__name__,
            "memory": isinstance(error, MemoryError),
        }
    return json.dumps(outcome, default=lambda array: array.tolist())


def _in_processes(function: Job, jobs: Jobs, workers: int) -> Finished:
    """Use loky, whose workers neither fork this process nor run the user's script again.

    joblib would run a lone job in this process, which a fit that kills its worker would then end.
    """
    import loky

    # loky replaces a worker whose memory has grown, which is wanted and is no news to the user.
    warnings.filterwarnings("ignore", category=UserWarning, module="loky.process_executor")
    waiting = dict(jobs)
    while waiting:
        pool = loky.ProcessPoolExecutor(
            workers,
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        try:
            futures = {pool.submit(_attempt, function, job): name for name, job in waiting.items()}
            for future in as_completed(futures):
                # A fit that found too little memory beside others is left to run alone.
                if workers == 1 or not json.loads(future.result()).get("memory"):
                    yield futures[future], future.result()
                    del waiting[futures[future]]
        except loky.BrokenProcessPool:
            # Any running job may be the cause. With one worker, it is the first that is left.
            if workers == 1:
                name = next(iter(waiting))
                yield name, json.dumps({"failure": _LOST})
                del waiting[name]
        finally:
            pool.shutdown(kill_workers=True)
        workers = 1


def _start_worker(parent: int) -> None:
    process.end_with(parent)
    process.tune()


def _on_cluster(function: Job, jobs: Jobs, address: str) -> Finished:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install geofish's cluster extra.") from error
    try:
        client = distributed.Client(address, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error})."
        ) from error
    with client:
        if not client.nthreads():
            raise InputError(f"--scheduler: the cluster at {address} has no workers. Start some.")
        futures = {
            client.submit(_on_worker, __version__, function, job, pure=False): name
            for name, job in jobs.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                yield futures[future], json.dumps({"failure": _LOST})
            except (ImportError, RuntimeError) as error:
                raise InputError(
                    f"--scheduler: every worker needs geofish {__version__} ({error})."
                ) from error


def _on_worker(version: str, function: Job, arguments: Arguments) -> str:
    if version != __version__:
        raise ImportError(f"one has {__version__}")
    return _attempt(function, arguments)
