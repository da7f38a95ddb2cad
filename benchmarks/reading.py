"""Time and memory of reading a large CSV matrix, beside pandas: python -m benchmarks.reading."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import orjson

READERS = {
    "ammd_opt": ("from ammd_opt.formats import read", "read(path)"),
    "pandas": ("import pandas", "pandas.read_csv(path, index_col=0)"),
}
DIGITS = {"whole numbers": 0, "2 decimals": 2, "all 17 digits": None}
# A new process for each run, so that its peak memory is the reader's alone.
RUN = """
import sys, threading, time, psutil
{load}
path, process = sys.argv[1], psutil.Process()
before = peak = process.memory_info().rss
done = threading.Event()
def watch():
    global peak
    while not done.wait(0.02):
        peak = max(peak, process.memory_info().rss)
threading.Thread(target=watch, daemon=True).start()
started = time.process_time()
result = {call}
seconds = time.process_time() - started
done.set()
print(seconds, max(peak, process.memory_info().rss) - before)
"""


def write_matrix(path: Path, n: int, digits: int | None) -> None:
    """Distances between random points, with labels. The triangle check finds nothing to stop at."""
    places = np.random.default_rng(0).random((n, 2)) * 1000
    with path.open("wb") as file:
        file.write(",".join(["from", *(f"p{at}" for at in range(n))]).encode() + b"\n")
        for at, place in enumerate(places):
            row = np.hypot(*(places - place).T)
            if digits is not None:
                row = np.ceil(row * 10**digits) / 10**digits
            cells = (row.astype(int) if digits == 0 else row).tolist()
            file.write(b"p%d,%b\n" % (at, orjson.dumps(cells)[1:-1]))


def measure(reader: str, path: Path, repeats: int) -> tuple[float, int]:
    """The processor seconds and the added bytes of the fastest run. Both readers use one core."""
    load, call = READERS[reader]
    command = [sys.executable, "-c", RUN.format(load=load, call=call), str(path)]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(repeats)]
    return min((float(seconds), int(memory)) for seconds, memory in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=5000, help="rows and columns")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    n, repeats = arguments.n, arguments.repeats
    print("| cells | seconds | pandas | time / pandas | memory / matrix | time / a tenth |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.csv")
        for name, digits in DIGITS.items():
            write_matrix(path, round(n / 10**0.5), digits)
            tenth, _ = measure("ammd_opt", path, repeats)
            write_matrix(path, n, digits)
            seconds, memory = measure("ammd_opt", path, repeats)
            peer, _ = measure("pandas", path, repeats)
            figures = (seconds, peer, seconds / peer, memory / (8 * n * n), seconds / tenth)
            print(f"| {name} |", " | ".join(f"{figure:.2f}" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    main()
