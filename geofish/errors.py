"""The errors and warnings that geofish gives its users."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The data or options cannot be used. The message says where, why and what to do."""


class FitError(RuntimeError):
    """A model could not be evaluated, so there is no result, converged or not."""


class GeofishWarning(UserWarning):
    """A result stands, but the user should know something before relying on it."""


def warn_all(messages: Iterable[str]) -> None:
    """Warn from the line that called the public function."""
    for message in messages:
        warnings.warn(message, GeofishWarning, stacklevel=3)
