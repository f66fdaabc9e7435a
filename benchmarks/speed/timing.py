"""Timing a call, the same way for streamcdt and for its peers."""

import time


def microseconds_each(call, items, repeats=5):
    """The least CPU time of `repeats` calls, after one that warms up, shared among the `items` that a call handles."""
    call()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return 1e6 * min(times) / items
