"""Keeping BLAS to one thread while the engine works."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def limited_threads(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Use one BLAS thread for the call.

    NumPy and SciPy each bring a pool of spinning threads. On blocks of a few hundred rows the
    pools fight over the cores, and the work takes longer than on one.
    """

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with threadpool_limits(1, user_api="blas"):
            return function(*arguments, **options)

    return run
