"""The decorators that make a function public, and a public function an analysis."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from geofish.core import account, errors
from geofish.core.option import OptionGroup
from geofish.core.parameters import declared, gathered, groups_in, with_shared_help
from geofish.core.spelling import speller
from geofish.results.origins import traced

if TYPE_CHECKING:
    from geofish.results.result import Result

Made = TypeVar("Made")
Found = TypeVar("Found", bound="Result")


def public(**renamed: str) -> Callable[[Callable[..., Made]], Callable[..., Made]]:
    """Complete a function's help, and have its messages name options by their keywords.

    `renamed` gives the keyword of any option that the command line calls otherwise.
    """

    def decorate(function: Callable[..., Made]) -> Callable[..., Made]:
        parameters = declared(function)
        signature = inspect.signature(function).replace(
            parameters=[each.parameter for each in parameters.values()]
        )
        options = [each.option for each in parameters.values()]
        groups = groups_in(inspect.signature(function))
        called = f".{function.__name__}" if "self" in parameters else function.__name__

        @functools.wraps(function)
        def run(*arguments: object, **keywords: object) -> Made:
            try:
                bound = signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            with errors.spelled_by(speller("python", options, **renamed)):
                given = bound.arguments
                given.update({name: parameters[name].checked(given[name]) for name in given})
                passed = gathered(groups, bound.kwargs)
                return traced(called, bound, lambda: function(*bound.args, **passed))

        run.__doc__ = with_shared_help(function.__doc__, parameters)
        vars(run).update(__signature__=signature, options=options)
        return run

    return decorate


def analysis(
    title: str,
    task: str,
    *,
    command: str | None = None,
    default_out: str | None = None,
    preview: str = "",
    repeats: bool = False,
) -> Callable[[Callable[..., Found]], Callable[..., Found]]:
    """Declare an analysis. Its command, QGIS algorithm and reference page come from the function.

    A first parameter that is not keyword-only is the command's input. With a default and
    ``Option(required=True)``, it is optional in Python alone. ``*inputs`` are several. The result
    records the options, the account of the input and its own origin, and its warnings are given.

    Parameters
    ----------
    title, task
        Its name in menus, and the one of `catalogue.TASKS` that it is listed under.
    command
        By default, the function's name with hyphens.
    default_out
        The result folder, if the command may be run without one.
    preview
        The words on a button in QGIS, if the function gives `events.Watcher.set_up` a preview.
    repeats
        Whether it runs another analysis, whose options and origin the result keeps.
    """

    def decorate(function: Callable[..., Found]) -> Callable[..., Found]:
        @functools.wraps(function)
        def recorded(*arguments: object, **keywords: object) -> Found:
            with account.opened() as read, errors.held_back():
                result = function(*arguments, **keywords)
            bound = inspect.signature(run).bind(*arguments, **_spread(keywords))
            contents = replace(result._contents, analysis=result._contents.analysis or name)
            if not repeats:
                options = _options(bound) or contents.options
                contents = replace(contents.accounting_for(read), options=options)
            result._repeated = repeats
            result._describe(contents.respelled(errors.spell))
            errors.warn_all(result.warnings)
            return result

        run = public()(recorded)
        name = command or function.__name__.replace("_", "-")
        vars(run)["command"] = {
            "name": name,
            "title": title,
            "group": task,
            "default_out": default_out,
            "preview": preview,
        }
        return run

    return decorate


def _spread(keywords: Mapping[str, object]) -> dict[str, object]:
    spread: dict[str, object] = {}
    for name, value in keywords.items():
        spread |= value.keywords() if isinstance(value, OptionGroup) else {name: value}
    return spread


def _options(bound: inspect.BoundArguments) -> dict[str, Any]:
    bound.apply_defaults()
    return {
        name if place or name in bound.kwargs else "input": _plain(value)
        for place, (name, value) in enumerate(bound.arguments.items())
        if name not in ("progress", "checkpoint")
    }


def _plain(value: object) -> object:
    """Describe an argument in what JSON can hold."""
    if isinstance(value, pd.DataFrame):
        return f"a data frame of {len(value):,} rows"
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _plain(value.tolist()) if value.size <= 1000 else f"{value.size:,} values"
    if isinstance(value, set | frozenset):
        return _plain(sorted(value, key=str))
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    simple = value is None or isinstance(value, str | int | float | os.PathLike)
    if hasattr(value, "_as_input"):
        return f"the result {value._as_input().name}"
    return value if simple else str(value).partition("\n")[0]
