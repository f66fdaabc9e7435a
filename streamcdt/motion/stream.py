"""The one compiled call that takes a batch of many sensors' packets through timing, segmentation and the sums."""

import numpy as np

from streamcdt.events import SAMPLE_RATE

from . import early, segmenter, timing
from .compiler import Floats, Integers, Record, compiled, kernel, plain
from .signals import extend_sums

ONLINE, LOSS, GAP, RESET, EPISODE, EARLY = range(6)

Finding = tuple[int, int, float, float, float, Floats, Floats]
"""Kind, slot, start, seconds, a number (log odds, a break's seconds, or packets lost), samples and sums."""

NO_SEQ = -1
_MIN_LENGTH = 5
_NOTICE_SECONDS = 1.0

SENSOR = np.dtype(
    [
        ("online", "?"),
        ("seen", "f8"),  # the driver's clock at the last packet
        ("packets", "i8"),
        ("samples", "i8"),
        ("lost", "i8"),
        ("next_seq", "i8"),
        ("next_notice", "f8", 4),  # by kind, so that a broken clock cannot flood consumers
        ("length", "i8"),  # ticks in the track: the open episode, or the pre-roll for the next
        ("track_end", "i8"),  # the clock's tick just after the track
        ("warned", "?"),  # the open episode has had its early verdict
        ("sums_gravity", "f8", 3),
        ("segmenter", segmenter.SEGMENTER),
        ("clock", timing.CLOCK),
    ],
    align=True,
)


@compiled
def advance(
    sensors: Record,
    tracks: Floats,
    sums: Floats,
    slots: Integers,
    bounds: Integers,
    seqs: Integers,
    times: Floats,
    xyz: Floats,
    now: float,
    early_weights: Floats,
) -> tuple[list[Finding], int]:
    """Feed packet p, which is samples `bounds[p]` to `bounds[p + 1]`, to the sensor in `slots[p]`.

    A packet with no samples says that its stream has stopped, and a negative slot skips a packet. Empty
    `early_weights` turn early verdicts off. Returns what was found, in order, and how many packets were lost.
    """
    found = [_notice(plain(ONLINE), plain(0), 0.0) for _ in range(0)]
    ticks = np.empty((8 * timing.TICKS_A_SAMPLE, 3), np.float32)
    lost = 0
    for p in range(len(slots)):
        slot, i, stop = slots[p], bounds[p], bounds[p + 1]
        if slot < 0:
            continue
        sensor, track, track_sums = sensors[slot], tracks[slot], sums[slot]
        clock = sensor.clock
        if i == stop:
            count = timing.release_held(clock, ticks, plain(0))
            _take_ticks(sensor, slot, track, track_sums, ticks, count, i == stop, early_weights, found)
            continue
        lost += _count_packet(sensor, slot, seqs[p], stop - i, now, found)
        while i < stop:
            i, count, fault = timing.resample(clock, times, xyz, i, stop, ticks)
            broken = fault != timing.CONTINUOUS
            _take_ticks(sensor, slot, track, track_sums, ticks, count, broken, early_weights, found)
            if broken:
                sensor.length = sensor.track_end = sensor.segmenter.age = 0
                _notify(sensor, GAP if fault == timing.GAP else RESET, slot, abs(times[i] - clock.time), now, found)
    return found, lost


@kernel
def _count_packet(sensor: Record, slot: int, seq: int, samples: int, now: float, found: list[Finding]) -> int:
    if not sensor.online:
        sensor.online = True
        found.append(_notice(plain(ONLINE), slot, 0.0))
    # A counter that goes back is a restart, and a sensor's first packet may carry any number.
    lost = max(0, seq - sensor.next_seq) if sensor.next_seq > 0 else 0
    if lost:
        sensor.lost += lost
        _notify(sensor, plain(LOSS), slot, float(lost), now, found)
    sensor.next_seq = seq + 1
    sensor.seen = now
    sensor.packets += 1
    sensor.samples += samples
    return lost


@kernel
def _take_ticks(
    sensor: Record,
    slot: int,
    track: Floats,
    sums: Floats,
    ticks: Floats,
    count: int,
    stopped: bool,
    early_weights: Floats,
    found: list[Finding],
) -> None:
    state = sensor.segmenter
    for i in range(count):
        if not state.open and sensor.length >= 3 * segmenter.PRE_ROLL:
            _keep_last(sensor, track, plain(segmenter.PRE_ROLL))
        for axis in range(3):
            track[sensor.length, axis] = ticks[i, axis]
        sensor.length += 1
        sensor.track_end += 1
        segmenter.observe(state, np.float64(ticks[i, 0]), np.float64(ticks[i, 1]), np.float64(ticks[i, 2]))
        if state.open:
            summed = sensor.length - 1
        elif segmenter.opens(state):
            _keep_last(sensor, track, min(sensor.length, segmenter.PRE_ROLL + 1))
            sensor.warned = False
            summed = 0
        else:
            continue
        extend_sums(track, sums, sensor.sums_gravity[:], summed, sensor.length)
        if len(early_weights) and not sensor.warned and early.is_light(sums, sensor.length):
            _warn(sensor, slot, early.log_odds(sums, sensor.length, early_weights), found)
        length = segmenter.closing_length(state, sensor.length)
        if length:
            _close(sensor, slot, track, sums, length, found)
    if stopped and state.open:
        _close(sensor, slot, track, sums, segmenter.interrupt(state, sensor.length), found)


@kernel
def _close(sensor: Record, slot: int, track: Floats, sums: Floats, length: int, found: list[Finding]) -> None:
    if length >= _MIN_LENGTH:
        samples = track[:length].copy()
        found.append(
            (plain(EPISODE), slot, _start_of(sensor), length / SAMPLE_RATE, 0.0, samples, sums[: length + 1].copy())
        )
    _keep_last(sensor, track, sensor.length - length)


@kernel
def _warn(sensor: Record, slot: int, log_odds: float, found: list[Finding]) -> None:
    if log_odds > 0.0:
        sensor.warned = True
        nothing = np.empty((0, 0), np.float32)
        found.append((plain(EARLY), slot, _start_of(sensor), sensor.length / SAMPLE_RATE, log_odds, nothing, nothing))


@kernel
def _start_of(sensor: Record) -> float:
    return float(sensor.clock.origin + (sensor.track_end - sensor.length) / SAMPLE_RATE)


@kernel
def _keep_last(sensor: Record, track: Floats, count: int) -> None:
    dropped = sensor.length - count
    for i in range(count):
        for axis in range(3):
            track[i, axis] = track[dropped + i, axis]
    sensor.length = count


@kernel
def _notify(sensor: Record, kind: int, slot: int, number: float, now: float, found: list[Finding]) -> None:
    if now >= sensor.next_notice[kind]:
        sensor.next_notice[kind] = now + _NOTICE_SECONDS
        found.append(_notice(kind, slot, number))


@kernel
def _notice(kind: int, slot: int, number: float) -> Finding:
    nothing = np.empty((0, 0), np.float32)
    return kind, slot, 0.0, 0.0, number, nothing, nothing
