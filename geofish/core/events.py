"""The moments of a run that a front end may want to know of, beyond its progress."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geofish.core import running

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Preview:
    """What an analysis is about to work on.

    `shapes` has a GeoDataFrame by the title of each layer, top first. Its column `label` is shown.
    """

    facts: Sequence[str]
    warnings: Sequence[str] = ()
    shapes: dict[str, "DataFrame"] = field(default_factory=dict)


class Watcher:
    """Attends to nothing. A front end overrides what it wants, and may end the run there."""

    def tows_read(self, reading: Any) -> None:
        """A survey has been read and checked."""

    def set_up(self, preview: Callable[[], Preview]) -> None:
        """All input has been checked, and the slow part is next."""

    def data_written(self, folder: Path, summary: Callable[[], dict[str, Any]]) -> None:
        """The tables and layers are in a hidden folder, and the figures are next."""


def watcher() -> Watcher:
    return running.now().watcher or Watcher()


def watched_by(front_end: Watcher) -> AbstractContextManager[None]:
    return running.changed(watcher=front_end)
