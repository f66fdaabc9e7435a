"""Samples in memory, whatever file they came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, eq=False)
class Recording:
    """`t` is (n,) in seconds. `xyz` is (n, 3) in m/s², with gravity unless the reader warned of its lack.

    Where `t` counts from the first sample, `zero` may give that moment on the file's own clock, in seconds.
    """

    t: NDArray[np.float64]
    xyz: NDArray[np.float32]
    zero: float | None = None
