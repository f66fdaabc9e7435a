"""Fuzz the decoder and both engines with atheris, which CI does not run. Arguments go to libFuzzer.

    pip install atheris
    NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=/tmp/checked python -m tests.fuzz.coverage_guided -max_total_time=240

That checks every index in the compiled kernels, whose branches atheris cannot see. With `--scanner`, the packet scanner
alone runs as plain Python, so that its branches guide the search.
"""

import os
import sys
import tempfile
from pathlib import Path

SEPARATOR = b"\xc1\xc1"  # between packets; msgpack never uses this marker


def engine_target():
    from streamcdt.learning import load_model
    from tests.fuzz.victim import TOPIC, Victim

    classifier = load_model().classifier()

    def target(data):
        victim = Victim(classifier)
        for part in data.split(SEPARATOR)[:8]:
            action, rest = sum(part[:1]) % 8, part[1:]
            if action < 2:
                victim.feed([rest])
            elif action < 4:
                victim.deliver_next(rest, run=action)
            elif action == 4:
                victim.deliver(TOPIC, *rest.split(b"\xc1", 2))
            elif action == 5:
                victim.feed([rest[16:]], rest[:16])
            elif action == 6:
                victim.wait(len(rest))
            else:
                victim.crash()
        victim.assert_flags_a_drop(reliable=len(data) % 2)

    target(b"\0")  # compiles
    return target


def scanner_target():
    import numpy as np

    from streamcdt import protocol
    from streamcdt.packets import Messages, unpack

    np.seterr(all="ignore")  # as in compiled code

    def target(data):
        bodies = [part[1:] for part in data.split(SEPARATOR)[:8]]
        # Compiled code widens bytes before it shifts them, and numpy does not.
        messages = Messages.of([b""] * len(bodies), bodies)
        batch = unpack(messages._replace(data=messages.data.astype(np.int64).view(_Widened)))
        assert (np.abs(batch.xyz) <= protocol.MAX_ACCELERATION).all()
        assert (np.abs(batch.times) <= protocol.MAX_TIME).all()
        assert set(batch.refused) == set(np.flatnonzero(np.diff(batch.bounds) == 0))

    class _Widened(np.ndarray):
        def tobytes(self):
            return np.asarray(self, np.uint8).tobytes()

    return target


def seeds():
    import msgpack
    import numpy as np

    shaking = np.random.default_rng(0).normal(0, 30, (12, 3)).astype("<f4").tobytes()
    packets = [
        {"t": 0.0, "rate": 10, "xyz": shaking, "seq": 1},
        {"t": [1.2, 1.5, 1.5], "xyz": [[0, -1, 1.0], [300, -300, 0.5], [0, 0, 0]], "unit": "g"},
        {"t": 2, "xyz": [[1e5, 0, 0]], "unit": "m/s2", "note": {"a": [1]}},
    ]
    bodies = [msgpack.packb(fields) for fields in packets]
    yield from (bytes([action]) + body for action in (0, 2) for body in bodies)
    yield SEPARATOR.join([b"\2" + bodies[0], b"\6.", b"\7", b"\2" + bodies[1], b"\2"])
    yield b"\4" + msgpack.packb({"run": 1, "seq": 0, "base": 0}) + b"\xc1" + bodies[1]
    yield b"\5accel/a-stranger" + bodies[1]


def main():
    import atheris

    scanner = "--scanner" in sys.argv
    if scanner:
        os.environ["NUMBA_DISABLE_JIT"] = "1"
    # numba cannot compile instrumented functions, so only modules that hold none are instrumented.
    plain = ["engine", "sensors", "protocol", "packets.batch", "packets.decoder", "reliable.engine"]
    names = {f"streamcdt.{name}" for name in plain + ["packets.scanner"] * scanner}
    target = scanner_target() if scanner else engine_target()
    for name in names & sys.modules.keys():
        for function in _functions_in(sys.modules[name]):
            atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*(argument for argument in sys.argv if argument != "--scanner"), corpus], target)
        atheris.Fuzz()


def _functions_in(module):
    import inspect

    own = [value for value in vars(module).values() if getattr(value, "__module__", None) == module.__name__]
    members = [member for value in own if inspect.isclass(value) for member in vars(value).values()]
    return [f for f in own + members if inspect.isfunction(f) and f.__code__.co_filename == module.__file__]


if __name__ == "__main__":
    main()
