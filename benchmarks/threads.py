"""How the counted work is split among 8 threads: `python -m benchmarks.threads`.

Work is counted and not timed, so the split shows on a machine with fewer cores too.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from unittest.mock import patch

import ammd_opt
from ammd_opt.core.turns import Job, take_turns
from ammd_opt.mis.search.regions import RegionalSearch
from benchmarks.cases import DATA

_THREADS, _LIMIT = 8, 20
_CASES: dict[str, tuple[str, Callable[..., Any], float]] = {
    "airports, k = 500": ("places/airports.csv", ammd_opt.exact, 500),
    "ch71009, k = 10,000": ("tsp/ch71009.tsp", ammd_opt.exact, 10_000),
    "NCI compounds, k = 1,000": ("molecules/nci.fps.gz", ammd_opt.exact, 1_000),
    "ch71009, thin at 190": ("tsp/ch71009.tsp", ammd_opt.thin, 190),
}


def split(solve: Callable[[], Any]) -> Counter[str]:
    """The work of each job. A job counts its first region, and each further one is listed apart."""
    work, lock, run_regions = Counter[str](), threading.Lock(), RegionalSearch.run

    def counted(name: str, job: Job) -> Job:
        try:
            for done in job:
                with lock:
                    work[name] += int(done)
                yield done
        finally:
            job.close()

    def counting(jobs: Iterable[Job], *others: Any) -> None:
        named = [
            counted(f"{getattr(job, '__name__', '')} {at}", job) for at, job in enumerate(jobs)
        ]
        take_turns(named, *others)

    def in_regions(search: RegionalSearch, wanted: float) -> float:
        done = run_regions(search, wanted)
        with lock:
            work.update({f"region {at}": int(wanted) for at in range(1, len(search._regions))})
        return done

    with (
        patch("ammd_opt.solver.dispersion.many.jobs.take_turns", counting),
        patch("ammd_opt.solver.thinning.run.take_turns", counting),
        patch("ammd_opt.mis.driver._weighted", lambda job, _: job),
        patch.object(RegionalSearch, "run", in_regions),
    ):
        solve()
    return work


def main() -> None:
    for name, (file, solve, size) in _CASES.items():
        space = ammd_opt.read(DATA / file)
        work = split(partial(solve, space, size, time_limit=_LIMIT, threads=_THREADS))
        shares = [
            f"{job} {done / work.total():.0%}" for job, done in work.most_common(_THREADS + 2)
        ]
        print(f"{name}: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    main()
