"""How fast, and in how much memory, a long recording is read: `python benchmarks/reading.py [HOURS]`."""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE, HOUR = 100, 360_000
HEADERS = {
    "plain": "t,x,y,z",
    "gzip": "t,x,y,z",
    "phyphox": "Time (s);" + ";".join(f"Acceleration {axis} (m/s^2)" for axis in "xyz"),
    "dates": "Time,X,Y,Z",
    "faults": "t,x,y,z",
}


def write(path: Path, shape: str, hours: int) -> None:
    xyz = np.random.default_rng(0).normal([0, 0, 9.8], 0.2, (HOUR, 3))
    tails = [f",{x:.4f},{y:.4f},{z:.4f}\n" for x, y, z in xyz.tolist()]
    if shape == "faults":
        tails[5_000::10_000] = [",bus error\n"] * (HOUR // 10_000)
    with gzip.open(path, "wt", compresslevel=1) if shape == "gzip" else path.open("w") as file:
        file.write(HEADERS[shape] + "\n")
        for hour in range(hours):
            ticks = np.arange(hour * HOUR, (hour + 1) * HOUR)
            times = (
                np.datetime64("2024-03-04T12:00:00.000") + ticks * (1000 // RATE) if shape == "dates" else ticks / RATE
            )
            text = "".join(map(str.__add__, times.astype(str).tolist(), tails))
            file.write(text.replace(",", ";").replace(".", ",") if shape == "phyphox" else text)


def measure(reader: str, path: str) -> None:
    """In a process of its own, so that the peak is this reader's. Imports are timed too."""
    start = time.process_time()
    if reader == "streamcdt":
        from streamcdt.recordings import read_chunks

        rows = sum(len(chunk.t) for chunk in read_chunks(path))
    elif reader == "pyarrow":
        from pyarrow import csv

        rows = sum(map(len, csv.open_csv(path, csv.ReadOptions(use_threads=False))))
    else:
        rows = len(np.loadtxt(path, delimiter=",", skiprows=1))
    print(rows / (time.process_time() - start), peak_mib())


def peak_mib() -> float:
    # On Linux, getrusage counts the parent's memory at the fork as well.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(hours: int) -> None:
    print(
        "| file | reader | million rows a second | ratio to numpy.loadtxt | peak MiB |\n| --- | --- | --- | --- | --- |"
    )
    with tempfile.TemporaryDirectory() as folder:
        path, peer = Path(folder) / "recording.csv", 0.0
        for shape in HEADERS:
            write(path, shape, hours)
            for reader in ("numpy.loadtxt", "pyarrow", "streamcdt") if shape == "plain" else ("streamcdt",):
                run = subprocess.run([sys.executable, __file__, reader, path], capture_output=True, check=True)
                speed, peak = map(float, run.stdout.split())
                peer = peer or speed
                print(f"| {shape} | {reader} | {speed / 1e6:.1f} | {speed / peer:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(*sys.argv[1:])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 24)
