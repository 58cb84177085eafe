"""The errors and warnings that geofish gives its users."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from geofish.core import running
from geofish.core.messages import AboutRows, options_in, ranked

Speller = Callable[[str], str]
"""Rewrites the command line's flags in a message as some other caller names them."""


class InputError(ValueError, AboutRows):
    """The data or options cannot be used. The message says where, why and what to do.

    Attributes
    ----------
    options : tuple of str
        The keywords of the options that the message is about.
    """

    def __init__(self, *message: object) -> None:
        super().__init__(*message)
        self.options = options_in(str(self))


@dataclass(frozen=True)
class Choice:
    """One answer to a `Question`: its words, and the keyword options that give it."""

    label: str
    options: Mapping[str, object]


class Question(InputError):
    """The input has more than one honest reading, and an option settles which.

    Attributes
    ----------
    choices : tuple
        Each reading, with a `label` in plain words and the keyword `options` that choose it.
    """

    def __init__(self, message: str, choices: Iterable[Choice] = ()) -> None:
        super().__init__(message)
        self.choices = tuple(choices)
        offered = (name for choice in self.choices for name in choice.options)
        self.options = tuple(dict.fromkeys([*offered, *self.options]))


class FitError(RuntimeError):
    """A model could not be evaluated, so there is no result, converged or not."""


class GeofishWarning(UserWarning):
    """A result stands, but the user should know something before relying on it."""


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Respell the errors and warnings from within, unless a caller further out does."""
    outermost = running.now().speller or speller
    try:
        with running.changed(speller=outermost):
            yield
    except (InputError, FitError) as error:
        error.args = (outermost(str(error)),)
        raise


def spell(message: str) -> str:
    """Name the options in a message as the present caller does."""
    speller = running.now().speller
    return message if speller is None else speller(message)


def held_back() -> AbstractContextManager[None]:
    """Give no warnings within, where they go into a result that gives them once."""
    return running.changed(held_back=True)


def warn_all(messages: Iterable[str]) -> None:
    """Warn from the line that called the public function."""
    if running.now().held_back:
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in ranked(messages):
        warnings.warn(str(spell(message)), GeofishWarning, stacklevel=level)
