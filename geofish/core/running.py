"""What is known of the call that is running, and cannot be passed down as an argument.

Public functions call each other, and their signatures are the user's. They have no place for a
front end, or for the records of a caller further out. This is geofish's one context variable.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from geofish.core.account import Account
    from geofish.core.events import Watcher


class FileWatch(NamedTuple):
    """The checksum of each file `opened`, by path. A `guard` sees both first, and may refuse."""

    opened: dict[str, str]
    guard: Callable[[Path, str], None] | None


@dataclass(frozen=True)
class Running:
    speller: Callable[[str], str] | None = None
    """Names the options in a message as the outermost caller does."""
    held_back: bool = False
    """Whether warnings are kept for a result that will give them once."""
    watcher: "Watcher | None" = None
    """The front end."""
    accounts: tuple["Account", ...] = ()
    """Every open account of the input, the outermost first."""
    files: tuple[FileWatch, ...] = ()
    """Every open record of the files read, the outermost first."""


_OUTSIDE = Running()
_NOW = ContextVar("running", default=_OUTSIDE)
now = _NOW.get


@contextmanager
def changed(**fields: object) -> Iterator[None]:
    token = _NOW.set(replace(now(), **fields))  # type: ignore[arg-type]
    try:
        yield
    finally:
        _NOW.reset(token)


@contextmanager
def aside() -> Iterator[None]:
    """Run a step of geofish's own, unknown to the account, the user and the front end."""
    with changed(accounts=(), held_back=True, watcher=None):
        yield
