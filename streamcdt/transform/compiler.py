"""numba's decorator, with the type of the function it compiles kept for the type checker."""

import logging
from collections.abc import Callable
from functools import cache
from typing import ParamSpec, TypeVar, cast

from numba import njit

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on the first call and cache the machine code on disk. Division follows numpy's rules."""
    try:
        return cast(Callable[P, R], njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # numba found no folder that it can write
        _warn_of_no_cache()
        return cast(Callable[P, R], njit(nogil=True, error_model="numpy")(function))


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("streamcdt").warning(
        "The compiled kernels cannot be cached, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder"
    )
