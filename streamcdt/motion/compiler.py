"""numba's decorator for the motion kernels, and the type names that they share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from streamcdt.transform import compiler

P = ParamSpec("P")
R = TypeVar("R")

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Record = Any  # one row of a structured array, whose fields compiled code reads as attributes

_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HERE = Path(__file__).parent
_ALSO_COMPILED_IN = ("protocol.py", "transform/kernels.py")
_SOURCES = [*sorted(_HERE.rglob("*.py")), *(_HERE.parent / name for name in _ALSO_COMPILED_IN)]
_DIGEST = hashlib.sha256(b"".join(source.read_bytes() for source in _SOURCES)).hexdigest()[:8]


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls, and cache the machine code on disk."""
    # numba checks only the function's own file, so a cached kernel would outlive a change to one that it calls.
    function.__qualname__ += f"_{_DIGEST}"
    return compiler.compiled(function)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that only other compiled code calls. With no wrapper for Python it compiles sooner."""
    return cast(Callable[P, R], njit(**_INNER)(function))


def leaf(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that runs for every sample and allocates nothing: inlined, and with no reference counting."""
    return cast(Callable[P, R], njit(**_INNER, forceinline=True, _nrt=False)(function))


plain = cast(Callable[[int], int], np.int64)
"""Wraps a constant argument in a kernel. numba would otherwise compile the callee once more, for that one value."""
