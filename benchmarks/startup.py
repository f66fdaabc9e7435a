"""How long `streamcdt --help` takes, and how long a daemon with compiled kernels takes to be ready.

python benchmarks/startup.py [--runs 5]
"""

import argparse
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from urllib.request import ProxyHandler, build_opener

COMMAND = [sys.executable, "-m", "streamcdt"]


@dataclass
class RunningDaemon:
    process: subprocess.Popen
    listen: str
    publish: str
    http: str
    ready_seconds: float = 0.0

    def get(self, path):
        with build_opener(ProxyHandler({})).open(f"http://{self.http}{path}", timeout=30) as response:
            return response.read().decode()


def free_addresses(number):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(number)]
        return [f"127.0.0.1:{each.getsockname()[1]}" for each in sockets]


@contextmanager
def running_daemon():
    """`streamcdt serve` in its own process, on free ports and an empty data folder, once /readyz answers 200."""
    listen, publish, http = free_addresses(3)
    listen, publish = f"tcp://{listen}", f"tcp://{publish}"
    with tempfile.TemporaryDirectory() as data, tempfile.TemporaryFile("w+") as log:
        flags = ["--listen", listen, "--publish", publish, "--http", http, "--data", data]
        started = time.perf_counter()
        with subprocess.Popen([*COMMAND, "serve", *flags], stdout=log, stderr=log) as process:
            daemon = RunningDaemon(process, listen, publish, http)
            try:
                while not daemon.ready_seconds:
                    try:
                        daemon.get("/readyz")
                        daemon.ready_seconds = time.perf_counter() - started
                    except OSError:
                        if process.poll() is not None:
                            log.seek(0)
                            sys.exit(f"The daemon stopped:\n{log.read()}")
                        time.sleep(0.02)
                yield daemon
            finally:
                process.terminate()


def seconds_to_run(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def seconds_to_ready():
    with running_daemon() as daemon:
        return daemon.ready_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    seconds_to_ready()  # fills the compile cache
    measures = {
        "import numba (yardstick)": lambda: seconds_to_run([sys.executable, "-c", "import numba"]),
        "--help (target 0.3 s)": lambda: seconds_to_run([*COMMAND, "--help"]),
        "ready (target 2 s)": seconds_to_ready,
    }
    rounds = [[measure() for measure in measures.values()] for _ in range(runs)]
    yardstick = statistics.median(times[0] for times in rounds)
    for name, times in zip(measures, zip(*rounds, strict=True), strict=True):
        median = statistics.median(times)
        print(f"{name:26} median {median:.2f} s, best {min(times):.2f} s, {median / yardstick:.1f} × the yardstick")


if __name__ == "__main__":
    main()
