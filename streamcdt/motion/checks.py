"""The compiled pass that gives a batch's samples their times and units, and finds the packets that make no sense."""

import numpy as np

from streamcdt.protocol import MAX_ACCELERATION, MAX_TIME

from .compiler import Floats, Integers, compiled

SOUND, BAD_VALUE, BAD_TIME = range(3)

# The columns of a batch's heads, one row a packet. A rate of 0 says that the packet lists its times.
START, RATE, SEQ, SCALE, COUNT = range(5)


@compiled
def lay_out(heads: Floats, listed_times: Floats, raw: Floats) -> tuple[Integers, Floats, Floats, Integers]:
    """Return the packets' bounds, every sample's time and value in m/s², and each packet's fault."""
    bounds, faults = np.zeros(len(heads) + 1, np.int64), np.zeros(len(heads), np.int64)
    times, xyz = np.empty(len(raw)), np.empty((len(raw), 3), np.float32)
    listed = 0
    for p in range(len(heads)):
        first, rate = bounds[p], heads[p, RATE]
        bounds[p + 1] = first + int(heads[p, COUNT])
        for i in range(first, bounds[p + 1]):
            if rate:
                times[i] = heads[p, START] + (i - first) / rate
            else:
                times[i] = listed_times[listed]
                listed += 1
            if not abs(times[i]) <= MAX_TIME:
                faults[p] = BAD_TIME
            for axis in range(3):
                xyz[i, axis] = raw[i, axis] * heads[p, SCALE]
                if not abs(xyz[i, axis]) <= MAX_ACCELERATION:
                    faults[p] = BAD_VALUE
    return bounds, times, xyz, faults
