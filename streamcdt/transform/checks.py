"""Turns arguments into arrays, or says what is wrong with them."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def as_numbers(values: ArrayLike, name: str) -> NDArray[np.generic]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def as_array(values: ArrayLike, name: str) -> Array:
    """Contiguous float64 with at least one value along the last axis."""
    array = as_numbers(values, name)
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not a single number")
    if array.shape[-1] == 0:
        raise ValueError(f"{name} is empty")
    return np.ascontiguousarray(array, dtype=np.float64)


def as_rising(values: ArrayLike, name: str) -> Array:
    array = as_array(values, name)
    require_1d(array, name)
    require_finite(array, name)
    stalls = np.flatnonzero(array[1:] <= array[:-1])
    if len(stalls):
        at = stalls[0] + 1
        raise ValueError(f"{name} must rise strictly, but {name}[{at}] is {array[at]} after {array[at - 1]}")
    return array


def as_count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def require_1d(array: Array, name: str) -> None:
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")


def require_finite(array: Array, name: str) -> None:
    forbid(array, ~np.isfinite(array), name, "must be finite")


def forbid(array: Array, faults: NDArray[np.bool_], name: str, rule: str) -> None:
    """Name the first value that breaks a rule."""
    if faults.any():
        at = np.argwhere(faults)[0]
        raise ValueError(f"{name} {rule}, but {_element(name, at)} is {array[tuple(at)]}")


def reject_density(array: Array, name: str) -> NoReturn:
    """Find the cause once a fast check has failed, so that good input never pays for the search."""
    require_finite(array, name)
    forbid(array, array < 0, name, "must not be negative")
    blank = ~array.any(axis=-1)
    if blank.any():
        raise ValueError(f"{_element(name, np.argwhere(blank)[0])} is all zero, so it has no distribution")
    raise ValueError(f"the sum of {name} is beyond the range of float64: rescale it")


def _element(name: str, index: NDArray[np.intp]) -> str:
    return f"{name}{index.tolist()}" if len(index) else name
