"""BLAS and LAPACK in place on lower triangles, without Python's global lock.

SciPy's Python wrappers hold the lock, so its C entry points are called instead. Every matrix
must be of float64, with each column contiguous.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from scipy.linalg import cython_blas, cython_lapack

from geofish.arrays import Floats

SPLIT_FROM = 64
"""The width from which halving a triangle is quicker than leaving it to the library."""

_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _routine(module: Any, name: str) -> Callable[..., None]:
    capsule = module.__pyx_capi__[name]
    signature = _name(capsule)
    pointers = [ctypes.c_void_p] * signature.count(b"*")
    return ctypes.CFUNCTYPE(None, *pointers)(_address(capsule, signature))


_gemm, _symm, _syrk, _trmm = (
    _routine(cython_blas, name) for name in ("dgemm", "dsymm", "dsyrk", "dtrmm")
)
_lauum, _potrf, _trtri = (_routine(cython_lapack, name) for name in ("dlauum", "dpotrf", "dtrtri"))
_ZERO, _ONE, _MINUS = (ctypes.byref(ctypes.c_double(value)) for value in (0, 1, -1))


@functools.cache
def _int(value: int) -> Any:
    # On a little-endian machine this suits libraries with integers of 32 bits or 64.
    return ctypes.byref(ctypes.c_int64(value))


def _at(matrix: Floats) -> tuple[Any, Any]:
    """Give where a matrix starts, and the distance between its columns."""
    (rows, columns), (down, across) = matrix.shape, matrix.strides
    if matrix.dtype.char != "d" or (rows > 1 and down != 8) or (columns > 1 and across < 8 * rows):
        raise ValueError("The matrix must be of float64 in Fortran order.")
    return ctypes.c_void_p(matrix.ctypes.data), _int(across // 8 if columns > 1 else rows)


def _triangular(side: bytes, how: bytes, scale: Any, triangle: Floats, matrix: Floats) -> None:
    _trmm(side, b"L", how, b"N", *map(_int, matrix.shape), scale, *_at(triangle), *_at(matrix))


def cholesky(matrix: Floats) -> bool:
    """Replace a matrix by its factor L, and tell whether it has one."""
    failed = ctypes.c_int64(0)
    _potrf(b"L", _int(len(matrix)), *_at(matrix), ctypes.byref(failed))
    return not failed.value


def invert(triangle: Floats) -> None:
    """Replace L by L⁻¹."""
    if len(triangle) < SPLIT_FROM:
        _trtri(b"L", b"N", _int(len(triangle)), *_at(triangle), ctypes.byref(ctypes.c_int64()))
        return
    half = len(triangle) // 2
    first, corner, second = triangle[:half, :half], triangle[half:, :half], triangle[half:, half:]
    invert(first)
    invert(second)
    _triangular(b"R", b"N", _ONE, first, corner)
    _triangular(b"L", b"N", _MINUS, second, corner)


def square(triangle: Floats) -> None:
    """Replace L by Lᵀ L."""
    _lauum(b"L", _int(len(triangle)), *_at(triangle), ctypes.byref(ctypes.c_int64()))


def multiply(matrix: Floats, triangle: Floats, transposed: bool = False) -> None:
    """Replace B by B L, or by B Lᵀ."""
    _triangular(b"R", b"T" if transposed else b"N", _ONE, triangle, matrix)


def minus_outer(matrix: Floats, out: Floats) -> None:
    """Set `out` to -B Bᵀ."""
    _syrk(b"L", b"N", *map(_int, matrix.shape), _MINUS, *_at(matrix), _ZERO, *_at(out))


def minus_product(symmetric: Floats, matrix: Floats, out: Floats) -> None:
    """Set `out` to -S B."""
    _symm(
        b"L", b"L", *map(_int, out.shape), _MINUS, *_at(symmetric), *_at(matrix), _ZERO, *_at(out)
    )


def subtract_inner(left: Floats, right: Floats, out: Floats) -> None:
    """Take Aᵀ B from `out`, sparing much of the upper triangle."""
    width = len(out)
    stride = -(-width // 3) if width >= 2 * SPLIT_FROM else width
    for start in range(0, width, stride):
        part = out[start:, start : start + stride]
        _gemm(
            b"T", b"N", *map(_int, part.shape), _int(len(left)), _MINUS, *_at(left[:, start:]),
            *_at(right[:, start : start + stride]), _ONE, *_at(part),
        )  # fmt: skip
