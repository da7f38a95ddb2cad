"""A sweep over ten spacings beside ten runs of thin: python -m benchmarks.spacings [CASE ...].

Both have the input in memory and the kernels loaded, and run on one thread until they end by
themselves. The times are the processor's, and each is the least of three.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt import Space
from benchmarks.cases import DATA

_REPEATS = 3


def _read(name: str) -> Callable[[], Space]:
    return lambda: ammd_opt.read(DATA / name)


def _texts() -> Space:
    return Space.from_points(np.load(DATA / "large/texts.npy")[:30_000], metric="cosine")


CASES = {
    "molecules": (_read("large/moses.fps.gz"), "0.12:0.3:0.02"),
    "embeddings": (_texts, "0.02:0.2:0.02"),
    "roads": (_read("roads/ChicagoRegional_net.tntp"), "0.1:1:0.1"),
    "records": (_read("occurrences/caretta.csv"), "5km:50km:5km"),
}


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    rows = work()
    return time.process_time() - began, rows


def measure(space: Space, spacing: str) -> list[str]:
    sweeps, runs = [], []
    for _ in range(_REPEATS):
        seconds, rows = timed(lambda: ammd_opt.compare(space, spacing=spacing, threads=1))
        sweeps.append(seconds)
        each = [timed(partial(ammd_opt.thin, space, row.spacing, threads=1)) for row in rows]
        runs.append(sum(seconds for seconds, _ in each))
        alone = [result for _, result in each]
    proved = [str(sum(row.status == "optimal" for row in some)) for some in (rows, alone)]
    times = [f"{each:.2f}" for each in (min(sweeps), min(runs), min(sweeps) / min(runs))]
    return [f"{space.n:,}", spacing, *times, " and ".join(proved)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    print("| input | points | spacings | sweep, s | ten runs, s | ratio | proved |")
    print("| --- | ---: | --- | ---: | ---: | ---: | --- |")
    for name in parser.parse_args().cases:
        load, spacing = CASES[name]
        print(f"| {name} |", " | ".join(measure(load(), spacing)), "|", flush=True)


if __name__ == "__main__":
    main()
