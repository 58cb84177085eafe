"""Settings that make a run faster, and that only a process of our own may change."""

import contextlib
import ctypes
import gc
import os
import sys

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MEGABYTE = 2**20


def tune() -> None:
    """Call before NumPy and JAX are imported."""
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    # The engine limits BLAS to one thread anyway, and idle pools spin while they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing and drawing make millions of objects, and little garbage.
    gc.set_threshold(200_000, 20, 100)
    if sys.platform == "linux":
        # Otherwise glibc hands each freed factor back to the system, only to fault it in again.
        with contextlib.suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 32 * _MEGABYTE)
            mallopt(_TOP_PAD, 16 * _MEGABYTE)
            mallopt(_TRIM_THRESHOLD, 256 * _MEGABYTE)
