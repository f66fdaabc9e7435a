"""numba's decorator, with the type of the function it compiles kept for the type checker."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on the first call and cache the machine code on disk. Division follows numpy's rules."""
    return cast(Callable[P, R], njit(cache=True, nogil=True, error_model="numpy")(function))
